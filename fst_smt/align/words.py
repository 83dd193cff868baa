"""One side of a corpus with its spellings, and coarser views of it."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.text.vocabulary import RESERVED
from fst_smt.work.store import looked_up, tally

LONGEST_SENTENCE = 200


class Side(NamedTuple):
    """`symbols` begins with the reserved ones."""

    sentences: Ragged
    symbols: Sequence[str]

    def frequencies(self) -> Array:
        return tally(self.sentences.values, len(self.symbols))

    def folded(self) -> "Side":
        """Without case, and numbered anew from the most frequent word down."""
        labels, symbols = merge(self.symbols, fold, self.frequencies())
        return Side(
            Ragged(looked_up(labels, self.sentences.values), self.sentences.offsets), symbols
        )


def with_empty_side(source: Ragged, target: Ragged) -> Array:
    return np.minimum(source.lengths, target.lengths) == 0


def too_long(source: Ragged, target: Ragged) -> Array:
    return np.maximum(source.lengths, target.lengths) > LONGEST_SENTENCE


def fold(symbol: str) -> str:
    return unicodedata.normalize("NFC", symbol.lower())


def bare(symbol: str) -> str:
    """Without case and accents."""
    if symbol.isascii():
        return symbol.lower()
    letters = unicodedata.normalize("NFD", symbol.lower())
    kept = "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")
    return unicodedata.normalize("NFC", kept) or symbol


def prefix(length: int) -> Callable[[str], str]:
    return lambda symbol: bare(symbol)[:length]


def merge(
    symbols: Sequence[str], form: Callable[[str], str], frequencies: Array
) -> tuple[Array, list[str]]:
    """Each symbol's label among the distinct forms, and those forms, the most frequent first."""
    numbers: dict[str, int] = {}
    forms = (spelt(symbol, form) for symbol in symbols[len(RESERVED) :])
    groups = np.array([numbers.setdefault(name, len(numbers)) for name in forms], np.int64)
    order = np.argsort(-np.bincount(groups, frequencies[len(RESERVED) :]), kind="stable")
    labels = np.concatenate([np.arange(len(RESERVED)), np.argsort(order)[groups] + len(RESERVED)])
    names = list(numbers)
    return labels.astype(np.int32), [*RESERVED, *(names[group] for group in order.tolist())]


def spelt(symbol: str, form: Callable[[str], str]) -> str:
    """A symbol's form, which must not turn into a reserved name as `<UNK>` would."""
    name = form(symbol)
    return f"\\{name}" if name in RESERVED else name
