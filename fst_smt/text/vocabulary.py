"""Symbols and their integer labels.

A symbol is a token as symbol tables hold it: it has no white space, and it is never one of the
reserved names, since a user's own `<eps>` or `<unk>` gets a backslash in front.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import repeat

import numpy as np

from fst_smt.arrays import Array

EPSILON, UNKNOWN = 0, 1
RESERVED = ("<eps>", "<unk>")
_COMMON = 40  # At most so many of the most frequent words count as function words.

_LOOKS_RESERVED = re.compile(r"\\*<(?:eps|unk|space|tie|s|/s|number|value|open|close)>")


def escape(token: str) -> str:
    """Return a token's symbol, which has a backslash in front if the token looks reserved."""
    return "\\" + token if _LOOKS_RESERVED.fullmatch(token) else token


def unescape(symbol: str) -> str:
    return symbol[1:] if symbol[:1] == "\\" and _LOOKS_RESERVED.fullmatch(symbol) else symbol


class Vocabulary:
    """The symbols of one side of a model, by label. Labels 0 and 1 are the reserved ones."""

    def __init__(self, symbols: Iterable[str]) -> None:
        self.symbols: list[str] = [*RESERVED, *symbols]

    def __len__(self) -> int:
        return len(self.symbols)

    @cached_property
    def labels(self) -> dict[str, int]:
        return dict(zip(self.symbols, range(len(self.symbols)), strict=True))

    def encode(self, symbols: Sequence[str]) -> Array:
        """Return the label of each symbol, or UNKNOWN."""
        labels = map(self.labels.get, symbols, repeat(UNKNOWN))
        return np.fromiter(labels, np.int32, len(symbols))

    def decode(self, labels: Iterable[int]) -> list[str]:
        return [*map(self.symbols.__getitem__, labels)]

    def to_text(self) -> str:
        """Return the vocabulary in OpenFst's text form of a symbol table."""
        return "".join(map("{}\t{}\n".format, self.symbols, range(len(self.symbols))))

    @classmethod
    def from_text(cls, text: str) -> "Vocabulary":
        """Parse what `to_text` wrote. Raise ValueError if it is anything else."""
        fields = text.replace("\t", "\n").split("\n")[:-1]
        symbols, labels = fields[0::2], fields[1::2]
        if tuple(symbols[:2]) != RESERVED or labels != list(map(str, range(len(symbols)))):
            raise ValueError("it does not list <eps>, <unk> and the other symbols in order")
        return cls(symbols[len(RESERVED) :])


class Extension:
    """A vocabulary plus the few symbols that one sentence adds, such as copied words."""

    def __init__(self, base: Vocabulary) -> None:
        self.base = base
        self._added: dict[str, int] = {}
        self.added: list[str] = []

    def encode(self, symbols: Sequence[str]) -> Array:
        """Return the label of each symbol, adding those that the vocabulary lacks."""
        labels, size = [*map(self.base.labels.get, symbols, repeat(UNKNOWN))], len(self.base)
        for position, symbol in enumerate(symbols):
            if labels[position] == UNKNOWN:
                if symbol not in self._added:
                    self._added[symbol] = size + len(self.added)
                    self.added.append(symbol)
                labels[position] = self._added[symbol]
        return np.array(labels, np.int32)

    def decode(self, labels: Iterable[int]) -> list[str]:
        known, size = self.base.symbols, len(self.base)
        return [known[label] if label < size else self.added[label - size] for label in labels]


class Numbering(dict[str, int]):
    """Gives each token a label when it is first looked up. `spell` makes its symbol."""

    def __init__(self, spell: Callable[[str], str] = escape) -> None:
        super().__init__()
        self._spell = spell
        self._labels: dict[str, int] = {}

    def __missing__(self, token: str) -> int:
        label = self._labels.setdefault(self._spell(token), len(self._labels) + len(RESERVED))
        self[token] = label
        return label

    @property
    def size(self) -> int:
        return len(self._labels) + len(RESERVED)

    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self._labels)


def is_common(labels: Array, vocabulary: Vocabulary) -> Array:
    """Return for each label whether it is so frequent that it is probably a function word."""
    return (labels > UNKNOWN) & (labels < min(_COMMON, len(RESERVED) + len(vocabulary) // 20))
