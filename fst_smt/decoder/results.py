"""A translation and its segments, as programs get them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from html import escape

from fst_smt.memory.memory import Match
from fst_smt.text import html


@dataclass(frozen=True)
class Segment:
    """One step of a translation. `source` is a span [start, end) of the source's tokens."""

    source: tuple[int, int]
    source_text: str
    target: str
    unknown: bool = False
    confidence: float | None = None


@dataclass(frozen=True)
class Translation:
    """`cost` is the weighted sum of `features`, in natural-log units; lower is better.

    `segments` are in target order. `id` numbers the input line and `rank` the result, from 0.
    `posterior`, if asked for, is the share of all the lattice's paths that write this text.
    A phrase model gives the closest pair of its corpus as `match`. If it is tuned, it also gives
    `confidence`, the chance that the text needs no edit.
    """

    id: int
    rank: int
    text: str
    cost: float
    features: dict[str, float]
    segments: tuple[Segment, ...]
    posterior: float | None = None
    confidence: float | None = None
    match: Match | None = None

    def _repr_html_(self) -> str:
        """Show the text in Jupyter, above each phrase and its translation."""
        sources = [html.cell(segment.source_text) for segment in self.segments]
        targets = [html.cell(segment.target) for segment in self.segments]
        heading = f'<p dir="auto"><b>{escape(self.text)}</b> (cost {self.cost:.2f})</p>'
        return heading + html.table([], [sources, targets])


def ranked(results: Iterable[Translation], sort: bool = True) -> list[Translation]:
    """Return the first result for each text, numbered, and if `sort` the cheapest first."""
    distinct: dict[str, Translation] = {}
    for result in sorted(results, key=lambda result: result.cost) if sort else results:
        distinct.setdefault(result.text, result)
    return [replace(r, rank=n) if r.rank != n else r for n, r in enumerate(distinct.values())]
