"""The E step: link posteriors and expected counts under a fixed model.

Training and the alignment of new text both run it. The responsibilities of a mixture's components
follow Civera, section 1.9.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from fst_smt.align.grids import DIRECTIONS, Grids
from fst_smt.align.models.base import AlignmentModel, EStep
from fst_smt.align.pairs import number_pairs, sides_of
from fst_smt.align.priors.anchors import Anchors
from fst_smt.align.words import Side
from fst_smt.arrays import Array
from fst_smt.jit import non_allocating, prefetch_row
from fst_smt.work import shard_map, spill
from fst_smt.work.runs import unite

Result = TypeVar("Result")

AHEAD = 48  # Tables of word pairs are read at random, so rows are fetched so many cells early.
_BYTES_A_CELL = 12  # This estimates the memory that the work on a shard takes.


@dataclass
class Component:
    """The parameters of one mixture component in both directions.

    `lexicon` is the translation table t(generated | given), `positions` has each direction's
    alignment model, and `shares` are the mixture weights. A plain model is a mixture of one.
    """

    lexicon: Array  # [word pair, direction]
    positions: list[AlignmentModel]
    shares: Array  # [direction]


class BatchPosteriors(NamedTuple):
    """The result of the E step on one batch.

    Each component's posteriors are multiplied by its responsibility. `likelihoods` are logarithms.
    """

    grids: Grids
    cells: Array  # [cell], the word pair's number within the shard
    posteriors: list[Array]  # [component][cell, direction]
    counts: list[list[Array]]  # [component][direction], for the alignment models
    responsibilities: Array  # [component, direction, pair]
    likelihoods: Array  # [direction, pair]
    components: Sequence[Component]
    emissions: Sequence[Array]  # [component][cell, direction], as the components were given them


class Shard(NamedTuple):
    """Sentence pairs with their own numbering of word pairs, which keeps their tables small.

    `cells` gives each cell's word pair in that numbering, and `numbers` gives each of those word
    pairs its number in the whole corpus. The few word pairs that are `anchored` have `scores`.
    """

    grids: Grids
    cells: Array
    numbers: Array
    anchored: Array
    scores: Array


class FrozenModel(NamedTuple):
    """All that a worker needs to run the E step on a shard."""

    components: Sequence[Component]
    anchors: Anchors

    def batches(self, shard: Shard) -> Iterator[BatchPosteriors]:
        """Yield the posteriors of each batch of the shard, with anchors applied as a prior."""
        anchors, scores = self.anchors, np.zeros(len(shard.numbers), np.float32)
        lexicons = [_rows(component.lexicon, shard.numbers) for component in self.components]
        # Anchors that depend on the words alone go into the lexicon once, and not into each cell.
        by_cell = anchors.fixed or anchors.links is not None
        if by_cell:
            scores[shard.anchored] = shard.scores
        for lexicon in [] if by_cell else lexicons:
            lexicon[shard.anchored] *= np.float32(anchors.weight) ** shard.scores[:, None]
        rest = shard.cells
        for grids in shard.grids.batches():
            cells, rest = np.split(rest, [grids.areas.sum()])
            emissions = [_rows(lexicon, cells) for lexicon in lexicons]
            if by_cell:
                prior = anchors.prior(grids, scores[cells])[:, None]
                emissions = [emission * prior for emission in emissions]
            yield _infer(grids, cells, self.components, emissions)

    def run(self, finish: Callable[[BatchPosteriors], Result], shard: Shard) -> list[Result]:
        return [*map(finish, self.batches(shard))]


class Batches:
    """A corpus split into shards, with its co-occurring word pairs numbered.

    No sentence may be empty. `keys` lists the word pairs, and `anchor_scores` has a value for each.
    """

    def __init__(self, sides: Sequence[Side], anchors: Anchors, jobs: int | None = None) -> None:
        self.sides, self.anchors, self.jobs = sides, anchors, jobs
        grids = Grids(sides[0].sentences, sides[1].sentences).shards()
        self._bytes_each = _BYTES_A_CELL * int(grids[0].areas.sum())
        numbered = shard_map(number_pairs, grids, bytes_each=self._bytes_each, jobs=jobs)
        keys, cells = zip(*map(spill, numbered), strict=True)
        self.keys, numbers = unite(keys, jobs)
        del keys
        self.anchor_scores = anchors.scores([side.symbols for side in sides], sides_of(self.keys))
        anchored = shard_map(partial(_anchored, self.anchor_scores), numbers, jobs=jobs)
        self.shards = [*map(Shard, grids, cells, numbers, *zip(*map(spill, anchored), strict=True))]

    def frozen(self, components: Sequence[Component]) -> FrozenModel:
        return FrozenModel(components, self.anchors)

    def map(self, function: Callable[[Shard], Result]) -> Iterator[Result]:
        """Apply `function` to the shards in parallel, and yield the results in order."""
        return shard_map(function, self.shards, bytes_each=self._bytes_each, jobs=self.jobs)

    def run(
        self, components: Sequence[Component], finish: Callable[[BatchPosteriors], Result]
    ) -> Iterator[Result]:
        """Run the E step, and yield the result of `finish` on each batch, in order."""
        return chain.from_iterable(self.map(partial(self.frozen(components).run, finish)))


def _anchored(scores: Array, numbers: Array) -> tuple[Array, Array]:
    anchored = np.flatnonzero(scores.take(numbers))
    return anchored, scores[numbers[anchored]]


def _rows(lexicon: Array, cells: Array) -> Array:
    """Return `lexicon[cells]`, copying both directions' float32 values as one 64-bit word."""
    gathered = np.empty((len(cells), len(DIRECTIONS)), np.float32)
    _gather(lexicon.view(np.int64).ravel(), cells.view(np.uint32), gathered.view(np.int64).ravel())
    return gathered


@non_allocating
def _gather(table: Array, indices: Array, gathered: Array) -> None:
    for at in range(len(indices)):
        prefetch_row(table, indices[min(at + AHEAD, len(indices) - 1)])
        gathered[at] = table[indices[at]]


def _infer(
    grids: Grids, cells: Array, components: Sequence[Component], emissions: Sequence[Array]
) -> BatchPosteriors:
    """Run the E step on a batch, given each component's t(generated | given) of every cell."""
    posteriors = [np.zeros_like(emission) for emission in emissions]

    def expect(weights: Array) -> tuple[Array, list[list[Array]]]:
        results = [
            [
                model.expect(EStep(grids.views[d], emission.ravel(), weight[d], posterior.ravel()))
                for d, model in enumerate(component.positions)
            ]
            for component, emission, weight, posterior in zip(
                components, emissions, weights, posteriors, strict=True
            )
        ]
        likelihoods = np.array([[sums.likelihoods for sums in both] for both in results])
        return likelihoods, [[sums.counts for sums in both] for both in results]

    weights = np.ones((len(components), len(DIRECTIONS), grids.size))
    joint, counts = expect(weights)
    joint += np.log([component.shares for component in components])[:, :, None]
    likelihoods = np.logaddexp.reduce(joint, axis=0)
    if len(components) > 1:
        # The counts are weighted by the responsibilities (Civera 1.45), which take a first pass.
        weights = np.exp(joint - likelihoods)
        _, counts = expect(weights)
        for posterior, weight in zip(posteriors, weights, strict=True):
            posterior *= np.repeat(weight.T, grids.areas, axis=0)
    return BatchPosteriors(
        grids, cells, posteriors, counts, weights, likelihoods, components, emissions
    )
