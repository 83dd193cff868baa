"""The candidate translations that an optimiser chooses among."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, offsets_of
from fst_smt.fst.hashing import mix, slot_of, table_size
from fst_smt.jit import kernel, non_allocating, vectorised
from fst_smt.metrics.counts import quality
from fst_smt.work.store import allocate

_ODD = 0x1E3779B97F4A7C15


class Pool(NamedTuple):
    """The candidates of sentence n are the rows from `offsets[n]` to `offsets[n + 1]`."""

    features: Array
    counts: Array  # These are the metric's counts, such as matching n-grams.
    offsets: Array

    @classmethod
    def of(cls, lists: Sequence[tuple[Array, Array]], among: Array | None = None) -> "Pool":
        """Take a list for each sentence, or only for those that the mask `among` marks."""
        features, counts = zip(*lists, strict=True)
        sizes = np.zeros(len(lists if among is None else among), int)
        sizes[slice(None) if among is None else among] = [*map(len, features)]
        joined = np.concatenate(features, dtype=np.float32), np.concatenate(counts)
        return cls(*joined, offsets_of(sizes))

    def sentences(self) -> Array:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def merged(self, other: "Pool") -> "Pool":
        """Return the candidates of both, without repeats."""
        size = len(self.features) + len(other.features)
        features, counts = (allocate((size, old.shape[1]), old.dtype) for old in self[:2])
        offsets = np.zeros_like(self.offsets)
        _merge((self, other), Pool(features, counts, offsets))
        return Pool(features[: offsets[-1]], counts[: offsets[-1]], offsets)

    def first_counts(self) -> Array:
        return self.counts[self.offsets[:-1]]


@kernel
def _merge(pools: tuple[Pool, Pool], merged: Pool) -> None:
    """Fill `merged`. Candidates are the same if their counts are, and their features nearly."""
    size = 0
    for sentence in range(len(merged.offsets) - 1):
        rows = 0
        for pool in pools:
            rows += pool.offsets[sentence + 1] - pool.offsets[sentence]
        seen = np.zeros(table_size(rows), np.int64)
        for features, counts, offsets in pools:
            for row in range(offsets[sentence], offsets[sentence + 1]):
                key = 0
                for column in range(features.shape[1]):
                    merged.features[size, column] = value = features[row, column]
                    key = key * _ODD + int(np.rint(1000 * value))
                for column in range(counts.shape[1]):
                    merged.counts[size, column] = value = counts[row, column]
                    key = key * _ODD + int(value)
                key = mix(key, 0)
                slot = slot_of(seen, key)
                size, seen[slot] = size + (seen[slot] == 0), key
        merged.offsets[sentence + 1] = size


@vectorised
def cost_of(features: Array, row: int, weights: Array) -> float:
    cost = 0.0
    for column in range(len(weights)):
        cost += features[row, column] * weights[column]
    return cost


@non_allocating
def cheapest_row(pool: Pool, sentence: int, weights: Array) -> int:
    best, least = pool.offsets[sentence], np.inf
    for row in range(pool.offsets[sentence], pool.offsets[sentence + 1]):
        cost = cost_of(pool.features, row, weights)
        if cost < least:
            best, least = row, cost
    return best


@kernel
def pool_quality(pool: Pool, metric: int, weights: Array) -> float:
    """Return the score of the candidates that these weights would choose."""
    total = np.zeros(pool.counts.shape[1])
    for sentence in range(len(pool.offsets) - 1):
        best = cheapest_row(pool, sentence, weights)
        for column in range(len(total)):
            total[column] += pool.counts[best, column]
    return quality(metric, total)
