"""Punctuation at the edge of a literal, under `tokens words`.

The tokeniser marks punctuation with a tie where it touches a neighbour. A literal does not know
its neighbours, so such a token stays an `Edge` until the machine around it is built. A small
transducer then spells each edge as the tokeniser would in that company.
"""

from collections.abc import Iterator
from enum import Enum, IntEnum, auto
from typing import NamedTuple

import regex

from fst_smt.text.tokenisers import TIE, TOKENISERS, UNSPACED_SCRIPTS

_BOTH_WAYS = rf"\-‐‑'’/、。，．！？：；「」『』（）{UNSPACED_SCRIPTS}"
_TOUCHES_LEFT = regex.compile(rf"[{_BOTH_WAYS}\p{{Pe}}\p{{Pf}}\p{{Terminal_Punctuation}}…%‰°]|</")
_TOUCHES_RIGHT = regex.compile(rf"[{_BOTH_WAYS}\p{{Ps}}\p{{Pi}}¿¡]|<\w+>")


class Edge(NamedTuple):
    """Whether a symbol touches on each side; None where its own literal has settled that."""

    symbol: str
    left: bool | None
    right: bool | None

    def spelt(self, left: bool, right: bool) -> str:
        return TIE * left + self.symbol + TIE * right

    def spellings(self) -> list[str]:
        lefts, rights = ([False] if side is None else [False, True] for side in self[1:])
        return [self.spelt(left, right) for left in lefts for right in rights]


class Around(Enum):
    """What stands before and after the strings of a machine."""

    NOTHING = auto()
    WORDS = auto()
    ANYTHING = auto()


class Seam(IntEnum):
    """The states of the spelling transducer: what the token before asks of the next."""

    START = 0
    FREE = 1
    TIED = 2  # it has taken the tie, as it must if a word follows
    OWING = 3  # it has left the tie to the punctuation that follows
    END = 4  # it is tied to something outside the machine


FINAL_SEAMS = {
    Around.NOTHING: (Seam.START, Seam.FREE, Seam.OWING),
    Around.WORDS: (Seam.START, Seam.FREE, Seam.TIED),
    Around.ANYTHING: tuple(Seam),
}


def is_word(symbol: str) -> bool:
    if symbol.isascii() and symbol.isalnum():
        return True
    return TIE not in symbol and TOKENISERS["words"].symbols(f"({symbol}")[0] == f"({TIE}"


def with_edges(text: str) -> list[str | Edge]:
    """The tokens of a literal. At either end, a space keeps them apart and a tie makes them touch.

    Raises ValueError if a tie is asked of a word.
    """
    symbols = TOKENISERS["words"].tokenise(text.strip(TIE) or text)
    tokens: list[str | Edge] = [*symbols]
    if not symbols:
        return tokens
    left = _touches(symbols[0], text[0], _TOUCHES_LEFT)
    right = _touches(symbols[-1], text[-1], _TOUCHES_RIGHT)
    if len(symbols) == 1:
        return tokens if is_word(symbols[0]) else [Edge(symbols[0], left, right)]
    if not is_word(symbols[0]):
        tokens[0] = Edge(symbols[0], left, None)
    if not is_word(symbols[-1]):
        tokens[-1] = Edge(symbols[-1], None, right)
    return tokens


def edge_arcs(edge: Edge, around: Around) -> Iterator[tuple[Seam, str, Seam]]:
    """Each seam that an edge may follow, with its spelling there and the seam that it leaves."""
    if edge.left is None:
        lefts = [(seam, False) for seam in (Seam.START, Seam.FREE, Seam.OWING)]
    else:
        opening = {Around.NOTHING: [False], Around.WORDS: [edge.left]}.get(around, [False, True])
        lefts = [(Seam.FREE, edge.left), (Seam.OWING, True), *((Seam.START, t) for t in opening)]
    rights = [(True, Seam.TIED), (False, Seam.OWING)] if edge.right else [(False, Seam.FREE)]
    if edge.right is False and around is Around.ANYTHING:
        rights.append((True, Seam.END))
    for before, left in lefts:
        for right, after in rights:
            yield before, edge.spelt(left, right), after


def _touches(symbol: str, outermost: str, by_custom: regex.Pattern[str]) -> bool | None:
    if outermost == TIE and is_word(symbol):
        raise ValueError(f"{TIE} cannot stand beside a word")
    if outermost.isspace():
        return None
    return outermost == TIE or bool(by_custom.match(symbol.strip(TIE)))
