"""Sentence pairs in batches, each pair as a grid with a cell for every possible link.

Row i of a grid belongs to source position i and column j to target position j, counted from 1:
row and column 0 are the empty word's. Values for the cells of a batch are kept in one array of
shape [cell, direction]. Direction 0 generates the target from the source; 1, the reverse.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged, offsets_of
from fst_smt.work.store import row_blocks

DIRECTIONS = (0, 1)

_CELLS_IN_A_BATCH = 1 << 17  # so that its values stay in the processor's cache
_FEWEST_SHARDS, _CELLS_A_ROOT = 16, 512


class View(NamedTuple):
    """One direction of a batch, in which each generated word picks a given position.

    A row of `shapes` is (start, positions, words, position step, word step). The value of word j
    and position i is at `start + i * position step + j * word step` of the flattened values.
    """

    given: Ragged
    generated: Ragged
    shapes: Array


@dataclass(frozen=True)
class Grids:
    """The pairs of a corpus from number `first` on."""

    source: Ragged
    target: Ragged
    first: int = 0

    @property
    def size(self) -> int:
        return self.source.size

    @cached_property
    def widths(self) -> Array:
        return self.target.lengths + 1

    @cached_property
    def areas(self) -> Array:
        return (self.source.lengths + 1) * self.widths

    def view(self, direction: int) -> View:
        return self._views[direction]

    @cached_property
    def _views(self) -> tuple[View, View]:
        shapes = np.full((len(DIRECTIONS), self.size, 5), 2)
        shapes[:, :, 0] = 2 * offsets_of(self.areas)[:-1] + np.array(DIRECTIONS)[:, None]
        shapes[0, :, 1] = shapes[1, :, 2] = self.source.lengths
        shapes[0, :, 2] = shapes[1, :, 1] = self.widths - 1
        shapes[0, :, 3] = shapes[1, :, 4] = 2 * self.widths
        return View(self.source, self.target, shapes[0]), View(self.target, self.source, shapes[1])

    def cells_at(self, pairs: Array, source: Array, target: Array) -> Array:
        """The cells of links, whose positions count from 0."""
        return offsets_of(self.areas)[pairs] + (source + 1) * self.widths[pairs] + target + 1

    def places_of(self, cells: Array) -> tuple[Array, Array, Array]:
        """The reverse of `cells_at`. The empty word's position is -1."""
        starts = offsets_of(self.areas)
        pairs = np.searchsorted(starts, cells, "right") - 1
        rows, columns = np.divmod(cells - starts[pairs], self.widths[pairs])
        return pairs, rows - 1, columns - 1

    def batches(self) -> list["Grids"]:
        return self._cut(_CELLS_IN_A_BATCH)

    def shards(self) -> list["Grids"]:
        """Large, since each brings its own counts of all its word pairs."""
        cells = int(self.areas.sum())
        size = min(cells // _FEWEST_SHARDS + 1, _CELLS_A_ROOT * math.isqrt(cells))
        return self._cut(max(size, _CELLS_IN_A_BATCH))

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + self.size)

    def _cut(self, cells: int) -> list["Grids"]:
        """By size alone, so that sums come out the same on any number of cores."""
        return [
            Grids(self.source.span(rows), self.target.span(rows), self.first + rows.start)
            for rows in row_blocks(offsets_of(self.areas), cells)
        ]
