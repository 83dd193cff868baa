"""Anchor links as a prior in the E step: Okita's MAP-EM."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fst_smt.align.grids import Grids
from fst_smt.align.links import Links
from fst_smt.align.priors.spelling import equal_numbers, similarities
from fst_smt.arrays import Array
from fst_smt.text.vocabulary import RESERVED
from fst_smt.work.store import allocate, looked_up, tally

_EXCLUDED = 1e-15  # not 0, so that anchors that contradict the model leave it some alignment
_SURE = 0.5  # the similarity from which a spelling can fix a link


@dataclass(frozen=True)
class Anchors:
    """A soft anchor makes its link `weight` times as probable; a fixed one excludes its rivals.

    `links` are for the pairs of one corpus. The others are found from the words' spellings.
    """

    numbers: bool = False
    spellings: bool = False
    links: Links | None = None
    weight: float = 30.0
    fixed: bool = False

    def likeness(self, symbols: Sequence[Sequence[str]], pairs: Sequence[Array]) -> Array:
        """For each word pair, from 0 to 1, how far it is an anchor wherever it occurs."""
        if self.spellings or self.numbers:
            symbols, pairs = zip(*map(_in_use, symbols, pairs), strict=True)
        found = similarities(symbols, pairs) if self.spellings else allocate(len(pairs[0]), "f4")
        if self.numbers:
            found[equal_numbers(symbols, pairs)] = 1
        return found

    def cells(self, grids: Grids) -> Array:
        """The cells of `links` in a batch."""
        if self.links is None:
            return np.zeros(0, np.int64)
        links = self.links.span(grids.rows)
        return grids.cells_at(links.pairs(), links.source, links.target)

    def prior(self, grids: Grids, likeness: Array) -> Array:
        """A factor for each cell, given the likeness of its words."""
        likeness[self.cells(grids)] = 1
        factors = np.float32(self.weight) ** likeness
        if self.fixed:
            anchored = likeness >= _SURE
            pairs, *places = grids.places_of(np.arange(len(factors)))
            for side, positions in zip((grids.source, grids.target), places, strict=True):
                tokens = np.where(positions < 0, -1, side.offsets[pairs] + positions)
                is_taken = np.zeros(len(side.values) + 1, bool)
                is_taken[tokens[anchored]] = True
                factors[is_taken[tokens] & ~anchored] = _EXCLUDED
        return factors


def _in_use(symbols: Sequence[str], labels: Array) -> tuple[list[str], Array]:
    """Just the symbols that occur, as new sentences have few. Reserved ones are blank."""
    occurs = tally(labels, len(symbols)) > 0
    used = [symbols[label] * (label >= len(RESERVED)) for label in np.flatnonzero(occurs).tolist()]
    return used, looked_up(np.cumsum(occurs, dtype=np.int32) - 1, labels)
