"""Sequences of unequal length in two flat arrays, and other small array tools."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_ROWS_AT_ONCE = 1 << 16


def offsets_of(lengths: Array) -> Array:
    """Return where each of some consecutive runs starts, and then where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, dtype=np.int64, out=offsets[1:])
    return offsets


def ranges(starts: Array, lengths: Array) -> Array:
    """Return the indices start, ..., start + length - 1 of each run, one run after another."""
    offsets = offsets_of(lengths)
    return (starts - offsets[:-1]).repeat(lengths) + np.arange(offsets[-1])


def rank_in_group(groups: Array, costs: Array) -> Array:
    """Return each item's rank by cost within its group, from 0. Ties go to the earlier item."""
    order = np.lexsort((costs, groups))
    in_order = groups[order]
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(in_order, in_order)
    return rank


class Ragged(NamedTuple):
    """Rows of unequal length, where row i is `values[offsets[i]:offsets[i + 1]]`.

    It is a tuple, so that kernels can take it as one argument.
    """

    values: Array
    offsets: Array

    @classmethod
    def of(cls, rows: Iterable[Sequence[int]]) -> "Ragged":
        rows = list(rows)
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        return cls(np.fromiter(chain.from_iterable(rows), np.int32), offsets_of(lengths))

    @classmethod
    def slices(cls, values: Array, starts: Array, lengths: Array) -> "Ragged":
        """Copy `values[start:start + length]` into a row for each start and length."""
        offsets = offsets_of(lengths)
        taken = np.empty(offsets[-1], values.dtype)
        # The indices take more memory than the values, so they are made a block at a time.
        for row in range(0, len(lengths), _ROWS_AT_ONCE):
            rows = slice(row, row + _ROWS_AT_ONCE)
            indices = ranges(starts[rows], lengths[rows])
            taken[offsets[row] : offsets[row] + len(indices)] = values[indices]
        return cls(taken, offsets)

    @classmethod
    def singles(cls, values: Array) -> "Ragged":
        """Make a row of each value."""
        return cls(values.astype(np.int32), np.arange(len(values) + 1))

    @classmethod
    def stack(cls, parts: Sequence["Ragged"]) -> "Ragged":
        """Concatenate the rows of all parts."""
        lengths = np.concatenate([part.lengths for part in parts])
        return cls(np.concatenate([part.values for part in parts]), offsets_of(lengths))

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def row(self, index: int) -> Array:
        return self.values[self.offsets[index] : self.offsets[index + 1]]

    def span(self, rows: slice) -> "Ragged":
        """Return consecutive rows without copying their values."""
        offsets = self.offsets[rows.start : rows.stop + 1]
        return Ragged(self.values[offsets[0] : offsets[-1]], offsets - offsets[0])

    def rows(self) -> Iterator[list[Any]]:
        values = self.values.tolist()
        return (values[begin:end] for begin, end in pairwise(self.offsets.tolist()))

    def take(self, rows: Array) -> "Ragged":
        """Return the rows picked by an array of indices or by a mask."""
        starts = self.offsets[:-1][rows]
        return Ragged.slices(self.values, starts, self.offsets[1:][rows] - starts)

    def thinned(self, most: int) -> "Ragged":
        """Return an evenly spaced sample of the rows, with at most about `most` values."""
        return self if len(self.values) <= most else self.take(self.spaced_rows(most))

    def spaced_rows(self, most: int) -> Array:
        """Return the numbers of evenly spaced rows that hold at most about `most` values."""
        count = min(self.size, max(self.size * most // max(len(self.values), 1), 1))
        return np.arange(count) * self.size // max(count, 1)

    def row_numbers(self) -> Array:
        """Return the number of the row that holds each value."""
        return np.arange(self.size).repeat(self.lengths)

    def positions(self) -> Array:
        """Return each value's position within its row."""
        return np.arange(len(self.values)) - np.repeat(self.offsets[:-1], self.lengths)

    def substitute(self, table: "Ragged") -> "Ragged":
        """Replace each value v by the whole of the table's row v."""
        replaced = table.take(self.values)
        return Ragged(replaced.values, replaced.offsets[self.offsets])

    def mirrored(self) -> "Ragged":
        """Return the rows with each one reversed."""
        return Ragged(
            self.values[self.offsets[1:][self.row_numbers()] - 1 - self.positions()], self.offsets
        )

    def filtered(self, is_kept: Array) -> "Ragged":
        """Return the same rows with only the values for which `is_kept` is true."""
        return Ragged(self.values[is_kept], offsets_of(is_kept)[self.offsets])

    def row_ids(self) -> Array:
        """Return a dense id for each row, equal for equal rows, in order of length, then values."""
        lengths = self.lengths
        base = int(self.values.max(initial=0)) + 1
        ids = np.zeros(self.size, np.int64)
        for depth in range(int(lengths.max(initial=0))):
            rows = np.flatnonzero(lengths > depth)
            keys = ids[rows] * base + self.values[self.offsets[rows] + depth]
            ids[rows] = np.unique(keys, return_inverse=True)[1]
        return np.unique(lengths * self.size + ids, return_inverse=True)[1]
