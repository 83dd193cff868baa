"""What every tokeniser does, and the tokeniser `space`.

A line is first cut into chunks, which word alignments count, and each chunk into symbols. A
corpus needs the second, slower step only once for each distinct chunk.
"""

from collections.abc import Iterable, Sequence
from itertools import chain, compress

from fst_smt.arrays import Array
from fst_smt.text import casing, pieces, placeholders
from fst_smt.text.subwords import is_word
from fst_smt.text.vocabulary import UNKNOWN, Vocabulary, escape, unescape


class Tokeniser:
    """The base class, and the tokeniser `space`: the words between white space, unchanged."""

    name = "space"  # A stored model names its tokeniser so.
    option = "space"  # This is its `--tokens`, which a coarser and a finer tokeniser may share.
    is_raw_text = False  # It reads text as people write it, with case, punctuation and values.
    finds_markup = False  # It has classes for frames and for the ends of pairs, which then nest.

    def writes_symbols_of(self, other: "Tokeniser") -> bool:
        """Return whether the other tokeniser can take this one's symbols as they are."""
        return self is other

    def normalise(self, line: str) -> str:
        return line

    def chunks(self, line: str) -> list[str]:
        """Split a line into the units that word alignments count."""
        return line.split()

    def symbols(self, chunk: str) -> Sequence[str]:
        """Split one chunk into symbols."""
        return (escape(chunk),)

    def tokenise(self, line: str) -> list[str]:
        return list(chain.from_iterable(map(self.symbols, self.chunks(line))))

    def read(self, line: str) -> list[str]:
        """Tokenise a line as a model's input, which a lexicon treats unlike its output."""
        return self.tokenise(line)

    def join_read(self, symbols: Sequence[str]) -> str:
        """Return a line that `read` cuts into these symbols."""
        return self.join(symbols)

    def join(self, symbols: Sequence[str]) -> str:
        """Detokenise symbols into a line."""
        return " ".join(map(unescape, symbols))

    def encode(self, symbols: Sequence[str], vocabulary: Vocabulary, opens: bool = True) -> Array:
        """Return the labels of symbols. Raw text is truecased, and values become their classes.

        `opens` says whether the symbols begin a sentence.
        """
        return vocabulary.encode(symbols)

    def truecase(self, symbols: Sequence[str], vocabulary: Vocabulary, opens: bool = True) -> Array:
        """Return labels as `encode` does, but with no classes."""
        return vocabulary.encode(symbols)

    def cut_points(self, symbols: Sequence[str], longest: int = pieces.LONGEST_PIECE) -> list[int]:
        """Return the positions, from 0 to the length, between which a line is searched."""
        return pieces.with_short_pieces(symbols, [], longest)

    def keys(self, symbols: Iterable[str]) -> list[str]:
        """Return the keys by which symbols are matched. In raw text they lack case and spacing."""
        return [*symbols]

    def key(self, symbol: str) -> str:
        return self.keys([symbol])[0]

    def bare(self, symbol: str) -> str:
        """Return a value or a pair's end without what its context added, or prose as it is."""
        return symbol

    def term_keys(self, symbols: Sequence[str]) -> list[str]:
        """Return the keys by which a glossary's terms are matched."""
        return self.keys(symbols)

    def prose(self, symbols: Sequence[str]) -> list[str]:
        """Return the symbols without frames and accelerators."""
        return [*symbols]

    def in_fixed_order(self, symbols: Sequence[str], may_move: bool | None = False) -> list[str]:
        """Return the symbols such that fields like `%s` keep their order, unless they `may_move`.

        With None, they may if the corpus' translators number such fields.
        """
        return [*symbols]

    def class_of(self, symbol: str) -> str | None:
        """Return the class of a value, of a pair's end or of a frame, or None for prose."""
        return placeholders.class_of(symbol)

    def values(self, symbols: Sequence[str]) -> list[str]:
        """Return the texts that a translation of these symbols must have, byte for byte."""
        return []

    def unknown_words(self, symbols: Sequence[str], vocabulary: Vocabulary) -> list[str]:
        """Return the words among some symbols that a vocabulary lacks, in any spelling."""
        known = vocabulary.labels
        words = [s for s in symbols if s not in known and is_word(s) and not self.class_of(s)]
        return [*compress(words, self.truecase(words, vocabulary, False) == UNKNOWN)]

    def abbreviates(self, word: str) -> bool:
        """Return whether a full stop after this word is part of it."""
        return False

    def opens_sentence(self, symbol: str) -> bool:
        """Return whether a symbol can be a sentence's first word, unlike punctuation and tags."""
        return casing.opens_sentence(symbol)

    def opening(self, symbols: Sequence[str]) -> str:
        """Return the case in which a sentence begins, as one of `casing.OPENINGS`."""
        return casing.opening(self.join(symbols[:8]))

    def capitalise(self, symbols: list[str]) -> list[str]:
        """Return the symbols with the first word capitalised, if it is all in lower case."""
        return casing.capitalise_symbols(symbols)

    def shouted(self, symbols: Sequence[str]) -> list[bool]:
        """Return whether each token's translation is to be in capitals, or nothing if none is."""
        return []

    def in_capitals(self, symbols: Sequence[str]) -> list[str]:
        return [symbol.upper() for symbol in symbols]
