"""Names in new text, and what else must be copied as it stands."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from fst_smt.text.placeholders import CLOSE, OPEN, TIE
from fst_smt.text.raw.shapes import UNSPACED, WORD
from fst_smt.text.raw.tokens import BRACKET, END_BRACKET, END_QUOTE, SENTENCE_PARTS, token_of
from fst_smt.text.vocabulary import Vocabulary

_COMMON_WORDS = 1000
_NOUN_SHARE = 1 / 6  # If so many common words are only ever capitalised, they are not all names.
_UNSPACED_SHARE = 0.1
_LONGEST_MINOR_WORD = 4  # Title Case leaves words like "of" and "with" in lower case.
_WITHIN_SENTENCE = frozenset(",;&/-'’")
_TRANSPARENT = OPEN, CLOSE, BRACKET, END_BRACKET, END_QUOTE


def kept_as_written(
    symbols: Sequence[str],
    vocabulary: Vocabulary,
    only_in_headings: Callable[[str], bool] = lambda _: False,
) -> list[int]:
    """Return the positions of a sentence's names, and of letters that are foreign to the corpus.

    A name is unknown as written, and has a capital that neither its place, nor a heading's Title
    Case, nor the language's way with nouns explains. A word that the corpus capitalises
    `only_in_headings` counts as unknown.
    """
    if _is_unspaced(vocabulary):
        foreign = []
    else:
        foreign = [at for at, symbol in enumerate(symbols) if _is_unspaced_letter(symbol)]
    if _capitalises_nouns(vocabulary):
        return foreign
    capitals = [at for at, symbol in enumerate(symbols) if is_capitalised(symbol)]
    capitals = [at for at in capitals if _is_within_sentence(symbols, at)]
    if not capitals or is_heading(symbols):
        return foreign
    known = vocabulary.labels
    return foreign + [
        at for at in capitals if symbols[at] not in known or only_in_headings(symbols[at])
    ]


def is_capitalised(symbol: str) -> bool:
    return symbol[0].istitle() and not symbol.isupper() and token_of(symbol).kind == WORD


def _is_within_sentence(symbols: Sequence[str], at: int) -> bool:
    """Return whether a word goes on from the last, and not from a colon or a quotation mark."""
    for before in reversed(range(at)):
        token = token_of(symbols[before])
        if token.kind in _TRANSPARENT:
            continue
        if token.text == "." and before:  # This stop ended no sentence, as in "Dr. Brown".
            return symbols[before - 1].istitle()
        if token.kind in (WORD, UNSPACED):
            return True
        if token.kind not in SENTENCE_PARTS and token.text not in _WITHIN_SENTENCE:
            break
    return False


def is_heading(symbols: Sequence[str]) -> bool:
    """Return whether most words are capitalised, the others are short, and no full stop follows."""
    words = [symbol for symbol in symbols if token_of(symbol).kind == WORD]
    lower = [word for word in words if word.islower()]
    has_stop = symbols[-1].strip(TIE) == "."
    are_minor = all(len(word) <= _LONGEST_MINOR_WORD for word in lower)
    return not has_stop and are_minor and 2 * len(lower) < len(words)


@lru_cache(1 << 16)
def _is_unspaced_letter(symbol: str) -> bool:
    return token_of(symbol).kind == UNSPACED


def _common_words(vocabulary: Vocabulary) -> list[str]:
    """Return the commonest words. In the rarer half of a vocabulary, many are names."""
    common = vocabulary.symbols[: min(_COMMON_WORDS, len(vocabulary) // 2 + 2)]
    return [symbol for symbol in common if symbol[0].isalpha()]


@lru_cache(4)
def _capitalises_nouns(vocabulary: Vocabulary) -> bool:
    words = _common_words(vocabulary)
    nouns = sum(word.istitle() and word.lower() not in vocabulary.labels for word in words)
    return nouns > _NOUN_SHARE * len(words)


@lru_cache(4)
def _is_unspaced(vocabulary: Vocabulary) -> bool:
    words = _common_words(vocabulary)
    return sum(map(_is_unspaced_letter, words)) > _UNSPACED_SHARE * len(words)
