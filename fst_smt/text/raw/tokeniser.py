"""The tokeniser `words`."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain

import numpy as np

from fst_smt.arrays import Array
from fst_smt.text import casing, fields
from fst_smt.text.patterns import lazy_pattern
from fst_smt.text.pieces import LONGEST_PIECE, with_short_pieces
from fst_smt.text.placeholders import NUMBER, TIE, VALUE
from fst_smt.text.raw import spellings, truecasing
from fst_smt.text.raw.conventions import GROUPED, Conventions, sample
from fst_smt.text.raw.joining import join_symbols
from fst_smt.text.raw.sentences import is_title, sentence_starts
from fst_smt.text.raw.shapes import UNIT_SIGN, VALUES, WORD
from fst_smt.text.raw.spans import find_spans, is_plain
from fst_smt.text.raw.tokens import (
    ACCELERATOR,
    FIELD,
    FRAME,
    QUOTE,
    SENTENCE_PARTS,
    Token,
    class_of,
    pairs_among,
    symbols_of,
    token_of,
)
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.text.vocabulary import Vocabulary, is_common
from fst_smt.text.words import Words

_LAYOUT = FRAME, ACCELERATOR
_NO_WORDS = Vocabulary([])
_MAY_HAVE_AFFIX, _UNIT_SIGN = lazy_pattern(r"[\p{N}%}\p{Hangul}]"), lazy_pattern(UNIT_SIGN)
_OPTIONAL_ENDING = lazy_pattern(r"(\p{L}\p{Ll}{2,})\((\p{Ll}{1,2})\)")


@dataclass(frozen=True, eq=False)
class RawText(Words):
    """A model's tokeniser also has its `conventions`, and knows the words of its two sides."""

    conventions: Conventions = field(default_factory=Conventions)
    source: Vocabulary = _NO_WORDS
    target: Vocabulary = _NO_WORDS

    name = "words"
    finds_markup = True

    @classmethod
    def for_corpus(cls, lines: Sequence[str]) -> "RawText":
        """Return a tokeniser that knows the words of a text, if it may have accelerators."""
        text = "\n".join(sample(lines))
        is_marked = "_" in text or "&" in text
        words = {chunk.strip(".,:;!?…()") for chunk in set(text.split())} if is_marked else ()
        return cls(target=Vocabulary(sorted(words)))

    def writes_symbols_of(self, other: Tokeniser) -> bool:
        return isinstance(other, RawText)

    def chunks(self, line: str) -> list[str]:
        """Split a line for training, which sees no frames or accelerators.

        A chunk whose symbols depend on the line is those symbols, each after a space.
        """
        words = line.split()
        if is_plain(line):
            return words
        rows = [" " + " ".join(self.prose(row)) for row in find_spans(line, self.target.labels)]
        if len(rows) > len(words):
            rows = [row for row in rows if row != " "]
        rows[len(words) - 1 :] = ["".join(rows[len(words) - 1 :]) or " "] if words else []
        return rows + [" "] * (len(words) - len(rows))

    def symbols(self, chunk: str) -> Sequence[str]:
        return chunk.split() if chunk[0] == " " else symbols_of(chunk)

    def tokenise(self, line: str) -> list[str]:
        return _symbols(line, self.target.labels)

    def read(self, line: str) -> list[str]:
        """Tokenise a source line, with its quotes and digits as the translation will have them."""
        symbols = _symbols(line, self.source.labels)
        if _MAY_HAVE_AFFIX.search(line):
            symbols = self._with_known_affixes(symbols)
        if "(" in line:
            symbols = [*map(self._as_plural, symbols)]
        if self.conventions.pairs and not is_plain(line):
            self._convert_pairs(symbols)
        if self.conventions.grouping:
            symbols = [self._regrouped(s) if s[-1].isdigit() else s for s in symbols]
        return symbols

    def join(self, symbols: Sequence[str]) -> str:
        return join_symbols(symbols, self.conventions)

    def prose(self, symbols: Sequence[str]) -> list[str]:
        return [s for s in symbols if s[:1] != "<" or not s.startswith(_LAYOUT)]

    def in_fixed_order(self, symbols: Sequence[str], may_move: bool | None = False) -> list[str]:
        signs = self.conventions.numbered_fields if may_move is None else "%{" * may_move
        return [
            _unnumbered(symbol) if FIELD in symbol and not {*signs} & {*symbol} else symbol
            for symbol in symbols
        ]

    def class_of(self, symbol: str) -> str | None:
        return class_of(symbol, self.source.labels)

    def values(self, symbols: Sequence[str]) -> list[str]:
        others = (s for s in symbols if not s.isalpha() and self.class_of(s) in (NUMBER, VALUE))
        return [token.text for token in map(token_of, others) if token.kind != FIELD]

    def keys(self, symbols: Iterable[str]) -> list[str]:
        return [_text_of(s).lower() if "<" in s else s.strip(TIE).lower() for s in symbols]

    def bare(self, symbol: str) -> str:
        token = token_of(symbol)
        if token.kind == ACCELERATOR:
            return ACCELERATOR
        return Token(WORD, token.text).symbol if token.kind[0] == "<" and token.text else symbol

    def term_keys(self, symbols: Sequence[str]) -> list[str]:
        keys = (spellings.plain_spelling(key) or key for key in self.keys(symbols))
        return [key.replace("i̇", "i").replace("ı", "i").casefold() for key in keys]

    def opens_sentence(self, symbol: str) -> bool:
        return token_of(symbol).kind in SENTENCE_PARTS

    def opening(self, symbols: Sequence[str]) -> str:
        first = token_of(next(filter(self.opens_sentence, symbols), "0"))
        return casing.opening(first.text) if first.kind == WORD else "uncased"

    def capitalise(self, symbols: list[str]) -> list[str]:
        for at, token in enumerate(map(token_of, symbols)):
            if token.kind in SENTENCE_PARTS:
                is_word = token.kind == WORD or not class_of(symbols[at], self.target.labels)
                if not (is_word and token.text.islower()):
                    break
                first = _capitalised(token, self.conventions.dotted_capital_i)
                return [*symbols[:at], first, *symbols[at + 1 :]]
        return symbols

    def in_capitals(self, symbols: Sequence[str]) -> list[str]:
        dotted_i = self.conventions.dotted_capital_i
        return [
            t._replace(text=spellings.upper(t.text, dotted_i)).symbol if t.kind == WORD else symbol
            for symbol, t in zip(symbols, map(token_of, symbols), strict=True)
        ]

    def shouted(self, symbols: Sequence[str]) -> list[bool]:
        return truecasing.shouted(symbols, self.source)

    def truecase(self, symbols: Sequence[str], vocabulary: Vocabulary, opens: bool = True) -> Array:
        return truecasing.truecased(symbols, vocabulary, opens)

    def encode(self, symbols: Sequence[str], vocabulary: Vocabulary, opens: bool = True) -> Array:
        return truecasing.truecased(symbols, vocabulary, opens, as_classes=True)

    def cut_points(self, symbols: Sequence[str], longest: int = LONGEST_PIECE) -> list[int]:
        starts = sentence_starts([*map(token_of, symbols)], self._is_abbreviation, self._opens)
        return with_short_pieces(symbols, sorted({*starts} - {0, len(symbols)}), longest)

    @cached_property
    def _abbreviations(self) -> frozenset[str]:
        return frozenset(self.conventions.abbreviations)

    def abbreviates(self, word: str) -> bool:
        return len(word) > 1 and (word.lower() in self._abbreviations or is_title(word))

    def _is_abbreviation(self, word: str) -> bool | None:
        if self.abbreviates(word):
            return True
        return False if word in self.source.labels or word.lower() in self.source.labels else None

    def _opens(self, word: str) -> bool:
        """Return whether a word is a function word that only a sentence's start capitalises."""
        label = self.source.labels.get(word.lower(), 0)
        return len(word) > 1 and word.istitle() and bool(is_common(np.array(label), self.source))

    def _as_plural(self, symbol: str) -> str:
        """Read `file(s)` as `files`, if the corpus has both words and does not translate it."""
        token, known = token_of(symbol), self.source.labels
        parts = _OPTIONAL_ENDING.fullmatch(token.text)
        if not parts or symbol in known:
            return symbol
        stem, whole = parts[1], parts[1] + parts[2]
        is_known = all(word in known or word.lower() in known for word in (stem, whole))
        return token._replace(kind=WORD, text=whole).symbol if is_known else symbol

    def _with_known_affixes(self, symbols: list[str]) -> list[str]:
        """Join each value with the letters or the unit on it, unless the corpus has that affix."""
        tokens, known = [*map(token_of, symbols)], self.source.labels
        for at, token in enumerate(tokens):
            if (token.kind not in VALUES and token.kind != FIELD) or "<" in token.text:
                continue
            for side in (n for n in (at - 1, at + 1) if 0 <= n < len(tokens) and symbols[n]):
                affix, text = tokens[side], token_of(symbols[at]).text
                is_glued = affix.right if side < at else affix.left
                if not (is_glued and (affix.kind == WORD or _UNIT_SIGN.fullmatch(affix.text))):
                    continue
                tied = affix.text + TIE if side < at else TIE + affix.text
                if tied not in known and symbols[side] not in known:
                    text = affix.text + text if side < at else text + affix.text
                    kind = FIELD if token.kind == FIELD else VALUE
                    symbols[at], symbols[side] = Token(kind, text).symbol, ""
        return [*filter(None, symbols)]

    def _convert_pairs(self, symbols: list[str]) -> None:
        """Respell brackets and the outermost quotes, in place."""
        tokens, spellings, quoted_until = [*map(token_of, symbols)], self.conventions.pairs, 0
        for start, end in sorted(pairs_among([token.kind for token in tokens])):
            opener, closer = tokens[start], tokens[end]
            ends = spellings.get(f"{opener.text} {closer.text}")
            if opener.kind == QUOTE:
                ends = (ends or spellings.get("quote")) if end > quoted_until else None
                quoted_until = max(quoted_until, end)
            if ends:
                symbols[start] = token_of(ends[0])._replace(left=opener.left).symbol
                symbols[end] = token_of(ends[1])._replace(right=closer.right).symbol

    def _regrouped(self, symbol: str) -> str:
        token = token_of(symbol)
        grouped = GROUPED.fullmatch(token.text)
        if not grouped or grouped[1] not in self.conventions.grouping:
            return symbol
        text = token.text.replace(grouped[1], self.conventions.grouping[grouped[1]])
        return Token(NUMBER, text).symbol


@lru_cache(1 << 12)
def _capitalised(token: Token, dotted_i: bool) -> str:
    return token._replace(text=spellings.capitalised(token.text, dotted_i)).symbol


def _symbols(line: str, known: Container[str]) -> list[str]:
    rows = map(symbols_of, line.split()) if is_plain(line) else find_spans(line, known)
    return [*chain.from_iterable(rows)]


def _unnumbered(symbol: str) -> str:
    if (token := token_of(symbol)).kind != FIELD:
        return symbol
    return token._replace(kind=VALUE, text=fields.unnumbered(token.text)).symbol


def _text_of(symbol: str) -> str:
    token = token_of(symbol)
    if token.kind == FIELD:
        return fields.unnumbered(token.text)
    return ACCELERATOR if token.kind == ACCELERATOR else token.text.strip() or symbol
