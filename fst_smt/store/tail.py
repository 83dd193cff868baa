"""What people add to a finished model: a tail of later pairs, and a glossary."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fst_smt.formats.sides import Original

# A link has a source position, a target position, and a confidence from 0 to 1.
Link = tuple[int, int, float]

CERTAIN = 1.0  # This is the confidence of a word that a person has put right.
BY_GLOSSARY = -1.0  # The glossary chose this word, so it teaches nothing.


class TailPair(NamedTuple):
    """A later pair, which was given to a model of so many `stages`, perhaps from a `database`.

    If it `is_counted`, the model has since been estimated with it too.
    """

    source: str
    target: str
    context: str = ""
    plural: str = ""
    links: Sequence[Link] = ()
    stages: int = 1
    database: str = ""
    is_counted: bool = False

    @property
    def original(self) -> Original:
        return Original(*self[:4])

    @property
    def place(self) -> tuple[str, str, str]:
        """A pair supersedes earlier ones that have the same place."""
        return self.source.strip(), self.context, self.plural


def checksum(pair: Original) -> int:
    return zlib.crc32(json.dumps([text.strip() for text in pair]).encode())


def latest_of(pairs: Iterable[TailPair]) -> list[TailPair]:
    """Return the pairs that no later one supersedes, in their order."""
    latest: dict[tuple[str, ...], TailPair] = {}
    for pair in pairs:
        latest.pop(pair.place, None)
        latest[pair.place] = pair
    return [*latest.values()]


def unheard(tail: Sequence[TailPair], pairs: Sequence[TailPair]) -> list[TailPair]:
    """Return the pairs, but for the places where their database says what it told the tail."""
    told, says = _wordings(tail), _wordings(pairs)
    return [
        p for p in pairs if not p.database or told[p.database, p.place] != says[p.database, p.place]
    ]


def _wordings(pairs: Sequence[TailPair]) -> dict[tuple[object, ...], list[str]]:
    """Return the distinct targets for each database and place, the latest first."""
    found: dict[tuple[object, ...], list[str]] = defaultdict(list)
    for pair in reversed(pairs):
        if pair.target.strip() not in (targets := found[pair.database, pair.place]):
            targets.append(pair.target.strip())
    return found


def as_lines(rows: Iterable[Sequence[object]]) -> bytes:
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


def read_tail(data: bytes) -> tuple[TailPair, ...]:
    pairs = (TailPair(*json.loads(line)) for line in data.splitlines())
    return (*(pair._replace(links=(*((i, j, c) for i, j, c in pair.links),)) for pair in pairs),)


def read_terms(data: bytes) -> tuple[tuple[str, str], ...]:
    return (*((source, target) for source, target in map(json.loads, data.splitlines())),)
