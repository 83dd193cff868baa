"""Truecasing new text: which known word each token is, and which capitals its translation gets."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from fst_smt.arrays import Array
from fst_smt.text.placeholders import NUMBER, TIE, VALUE
from fst_smt.text.raw.spellings import known_variant
from fst_smt.text.raw.tokens import SENTENCE_PARTS, class_of, token_of
from fst_smt.text.vocabulary import UNKNOWN, Vocabulary

_SHORTEST_SHOUT = 4  # A single word in capitals that is shorter is taken for an acronym.


def truecased(
    symbols: Sequence[str], vocabulary: Vocabulary, opens: bool, as_classes: bool = False
) -> Array:
    """Return each symbol's label. `opens` says whether the symbols begin a sentence.

    With `as_classes`, a symbol gets the label of its class, if the vocabulary has that.
    """
    as_written, in_any_case = _labellers(vocabulary, as_classes)
    labels = [*map(as_written, symbols)]
    for at, symbol in enumerate(symbols) if opens else ():
        if token_of(symbol).kind in SENTENCE_PARTS:
            if symbol.isupper() and "".join(symbols).isupper():
                labels = [*map(in_any_case, symbols)]
            elif not symbol.startswith(TIE):
                labels[at] = in_any_case(symbol)
            break
    return np.array(labels, np.int32)


@lru_cache(8)
def _labellers(vocabulary: Vocabulary, as_classes: bool) -> list[Callable[[str], int]]:
    def label_of(doubts_case: bool, symbol: str) -> int:
        known = vocabulary.labels
        if as_classes and (name := class_of(symbol, known)) in known:
            return known[name]
        label = known.get(symbol, UNKNOWN)
        if (doubts_case or label == UNKNOWN) and class_of(symbol, ()) not in (NUMBER, VALUE):
            return known_variant(symbol, vocabulary) or label
        return label

    return [lru_cache(1 << 14)(partial(label_of, doubts_case)) for doubts_case in (False, True)]


def shouted(symbols: Sequence[str], vocabulary: Vocabulary) -> list[bool]:
    """Return whether each token's translation is to be in capitals, or nothing if none is."""
    if not any(map(str.isupper, symbols)):
        return []
    known = vocabulary.labels
    words = {at: s for at, s in enumerate(symbols) if s.isalpha() and not class_of(s, known)}
    capitals = [at for at, word in words.items() if word.isupper()]
    # An acronym is known in capitals, and has no commoner spelling.
    unusual = {
        at for at in capitals if len(words[at]) > 1 and _is_usually_lower(words[at], vocabulary)
    }
    if all(word.upper() == word for word in words.values()) and unusual:
        is_long = len(capitals) > 1 or len(words[capitals[0]]) >= _SHORTEST_SHOUT
        if is_long:
            return [True] * len(symbols)
    unknown = {at for at in unusual if words[at] not in known}
    return [at in unknown for at in range(len(symbols))] if unknown else []


def _is_usually_lower(word: str, vocabulary: Vocabulary) -> bool:
    """Return whether the corpus has a word more often in another case than in capitals."""
    usual = known_variant(word, vocabulary)
    return bool(usual and not vocabulary.symbols[usual].isupper())
