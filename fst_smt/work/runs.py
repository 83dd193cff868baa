"""Sorting more records than memory holds.

Each shard orders its records by ranges of their key, and spills them as a run: a Ragged with a row
for each range. One range of all runs is then small enough to be merged in memory, by any worker.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fst_smt.arrays import Array, Ragged, offsets_of
from fst_smt.work.shards import shard_map, shard_size
from fst_smt.work.store import Spool, allocate

_SAMPLES_A_RANGE = 256


def sample_step(records: int, ranges: int) -> int:
    """Every so-manyth key is enough for `splitters`."""
    return max(1, records // (_SAMPLES_A_RANGE * ranges))


def splitters(sample: Array, ranges: int) -> Array:
    """The keys at which all ranges but the first begin, for at most so many of about one size."""
    places = np.arange(1, ranges if len(sample) else 0) * len(sample) // ranges
    return np.unique(np.sort(sample)[places])


def as_run(records: Array, keys: Array, bounds: Array) -> Ragged:
    """Within a range, records keep their order."""
    numbers = np.searchsorted(bounds, keys, "right").astype(np.min_scalar_type(len(bounds)))
    order = np.argsort(numbers, kind="stable")
    return Ragged(records.take(order), offsets_of(np.bincount(numbers, minlength=len(bounds) + 1)))


class Ranges(Sequence[list[Array]]):
    """For each range, its slice of every run."""

    def __init__(self, runs: Sequence[Ragged]) -> None:
        self._runs = runs

    def __len__(self) -> int:
        return self._runs[0].size

    def __getitem__(self, number: int) -> list[Array]:  # type: ignore[override]
        return [run.row(number) for run in self._runs]

    def __iter__(self) -> Iterator[list[Array]]:
        return map(self.__getitem__, range(len(self)))


def joined(slices: Sequence[Array]) -> Array:
    """As `np.concatenate`, which copies records slowly, field by field."""
    return np.concatenate([part.view(np.uint8) for part in slices]).view(slices[0].dtype)


def unite(runs: Sequence[Array], jobs: int | None = None) -> tuple[Array, list[Array]]:
    """The distinct keys of some runs in rising order, and each run's keys as indices of those.

    The keys have 64 bits, and a run need be sorted only by the upper 32.
    """
    total = sum(map(len, runs))
    count = total // shard_size(total) + 1
    sample = np.concatenate([run[:: sample_step(total, count)] for run in runs])
    bounds = splitters(sample >> 32 << 32, count)
    cut = [Ragged(run, np.r_[0, np.searchsorted(run, bounds), len(run)]) for run in runs]
    keys, numbers = Spool(np.int64), [allocate(len(run), np.int32) for run in runs]
    for at, (distinct, inverse) in enumerate(shard_map(_distinct, Ranges(cut), jobs=jobs)):
        inverse += keys.size
        for run, own in zip(cut, numbers, strict=True):
            begin, end = run.offsets[at : at + 2]
            own[begin:end], inverse = inverse[: end - begin], inverse[end - begin :]
        keys.append(distinct)
    return keys.close(), numbers


def _distinct(slices: Sequence[Array]) -> tuple[Array, Array]:
    distinct, inverse = np.unique(np.concatenate(slices), return_inverse=True)
    return distinct, inverse.astype(np.int32)
