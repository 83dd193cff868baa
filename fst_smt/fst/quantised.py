"""A side table with at most a byte a value, which is decoded only where it is read."""

from dataclasses import dataclass

import numpy as np

from fst_smt.arrays import Array
from fst_smt.work.store import allocate, blocks, in_blocks

_CODES = 256
# A column reads one `byte` of a row's codes, and has a value for each code. Columns that have few
# distinct values share a byte.
COLUMN = np.dtype([("byte", "<u4"), ("values", "<f4", _CODES)])

_HALVES = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
_ROWS_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class Quantised:
    """Stands for a matrix of floats, whose rows can be indexed."""

    codes: Array  # [row, byte]
    columns: Array  # There is a COLUMN record for each.

    @classmethod
    def of(cls, table: Array) -> "Quantised":
        """Quantise 16-bit floats. Zeros stay exact, as does a column of at most 256 values."""
        bits, columns = table.view(np.uint16).T, np.zeros(table.shape[1], COLUMN)
        room, shares = np.ones(len(columns), int), np.zeros((len(columns), len(_HALVES)), np.uint8)
        for column, values, share in zip(columns, bits, shares, strict=True):
            levels, level_of = _levels(values)
            # A shared byte is a number in mixed radix, with a digit for each of its columns.
            byte = column["byte"] = np.argmax(room * len(levels) <= _CODES)
            column["values"] = levels[np.arange(_CODES) // room[byte] % len(levels)]
            share[:], room[byte] = level_of * room[byte], room[byte] * len(levels)
        codes = allocate((len(table), int(columns["byte"].max()) + 1), np.uint8)

        def fill(rows: slice) -> None:
            for byte, values, share in zip(columns["byte"], bits, shares, strict=True):
                codes[rows, byte] += share.take(values[rows])

        in_blocks(fill, len(table), _ROWS_AT_ONCE)
        return cls(codes, columns)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.codes), len(self.columns)

    def __getitem__(self, index: Array | slice | tuple[Array, int]) -> Array:
        """Return some rows, or one column of them."""
        rows, columns = index if isinstance(index, tuple) else (index, np.arange(self.shape[1]))
        codes = self.codes[rows][..., self.columns["byte"][columns]]
        return self.columns["values"][columns, codes]

    def weighted_sum(self, rows: slice, factors: Array) -> Array:
        """Return `self[rows] @ factors`, with one look-up for each byte."""
        costs = np.zeros((self.codes.shape[1], _CODES))
        np.add.at(costs, self.columns["byte"], self.columns["values"] * factors[:, None])
        return np.asarray(sum(map(np.take, costs, self.codes[rows].T)))

    def check(self) -> None:
        """Raise ValueError unless every row can be decoded."""
        columns = self.columns
        if columns.dtype != COLUMN or columns.ndim != 1 or self.codes.ndim != 2:
            raise ValueError("it does not describe the columns of a matrix")
        if (columns["byte"] >= self.codes.shape[1]).any():
            raise ValueError("a column has no codes")


def _levels(bits: Array) -> tuple[Array, Array]:
    """Return the levels for a column, and the number of the level of each 16-bit float.

    The squared error is least if levels lie as densely as the cube root of the values' density.
    """
    counts = sum(np.bincount(bits[rows], minlength=len(_HALVES)) for rows in blocks(len(bits)))
    found = np.flatnonzero(counts)
    found = found[np.argsort(_HALVES[found], kind="stable")]
    values, weights = _HALVES[found].astype(float), np.take(counts, found)
    cells = np.arange(len(found))
    if len(found) > _CODES:
        places = np.cumsum(np.cbrt(weights * np.gradient(values) ** 2))
        cells = np.where(values == 0, -1, (places * (_CODES - 2) / places[-1]).astype(int))
        cells = np.unique(cells, return_inverse=True)[1]
    level_of = np.zeros(len(_HALVES), int)
    level_of[found] = cells
    return np.bincount(cells, weights * values) / np.bincount(cells, weights), level_of
