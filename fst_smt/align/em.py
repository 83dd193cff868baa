"""Training of alignment models by expectation maximisation (EM), both directions at once.

The IBM models are those of Brown et al. (1993), "The Mathematics of Statistical Machine
Translation: Parameter Estimation". Mixtures of IBM model 1, IBM model 2 and the HMM follow Civera,
sections 3.3, 4.3 and 5.3. Joint training of the two directions follows Liang, Taskar and Klein
(2006), "Alignment by Agreement".
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter

import numpy as np

from fst_smt.align.grids import DIRECTIONS
from fst_smt.align.inference import AHEAD, Batches, Component, FrozenModel, Shard
from fst_smt.align.lexicon import FLOOR, LexiconEstimator, Prior
from fst_smt.align.models.base import AlignmentModel
from fst_smt.align.models.fertility import IBM4, IBM5, FertilityModel
from fst_smt.align.models.hmm import HMM
from fst_smt.align.models.independent import IBM1, IBM2, DiagonalIBM2
from fst_smt.align.pairs import NULL
from fst_smt.arrays import Array, offsets_of
from fst_smt.jit import non_allocating, prefetch_row
from fst_smt.progress import stage
from fst_smt.work import shard_map
from fst_smt.work.space import current
from fst_smt.work.store import allocate, in_blocks, row_blocks, tally

_UNIFORM_WEIGHT = 1e-4  # This is ε in Civera (3.30).


@dataclass(frozen=True)
class Schedule:
    """A training scheme, such as five iterations of IBM model 1 and then five of the HMM.

    `stages` lists each model's name and number of EM iterations. With `agree`, a link's expected
    count is the product of its two posteriors. `jump_classes`, `p_null` and `jump_smoothing` are
    passed to `HMM`. `components` is the size of the mixture, and `sharing` is α and β of its
    smoothing, Civera (3.31) and (4.15).
    """

    stages: tuple[tuple[str, int], ...]
    prior: Prior = field(default_factory=Prior)
    agree: bool = False
    jump_classes: int = 1
    p_null: float = 0.1
    jump_smoothing: float = 0.0
    components: int = 1
    sharing: float = 1e-3
    seed: int = 0


class Trainer:
    """EM training on one corpus.

    `components` holds the current parameters, and `counts` the expected counts of the last E step,
    as [component, word pair, direction].
    """

    def __init__(self, batches: Batches, schedule: Schedule) -> None:
        self.batches, self.schedule = batches, schedule
        self.lexicon = LexiconEstimator(batches.sides, batches.keys, schedule.prior)
        shape, count = (len(batches.keys), len(DIRECTIONS)), schedule.components
        self.counts = allocate((count, *shape), np.float64)
        self.components = [
            Component(allocate(shape, np.float32), [IBM1(), IBM1()], np.full(2, 1 / count))
            for _ in range(count)
        ]
        for component in self.components:
            component.lexicon.fill(1)
        if count > 1:  # EM cannot separate components that start out equal.
            random = np.random.default_rng(schedule.seed)
            for component in self.components:
                component.lexicon += random.random(shape, np.float32)

    def train(self) -> None:
        """Run every iteration of every stage of the schedule."""
        stages = self.schedule.stages
        steps = len(self.batches.shards) * sum(iterations for _, iterations in stages)
        with stage("training the aligner", steps) as advance:
            for model, iterations in stages:
                self.begin(model)
                for _ in range(iterations):
                    self.iterate(advance)

    def begin(self, model: str) -> None:
        """Switch to the named alignment model, and keep the translation probabilities."""
        for component in self.components:
            component.positions = [
                self._next_model(model, last, len(side.symbols))
                for last, side in zip(component.positions, self.batches.sides, strict=True)
            ]

    def _next_model(self, model: str, last: AlignmentModel, words: int) -> AlignmentModel:
        """Return the named model. IBM model 3 starts from the HMM, 4 from 3, and 5 from 4."""
        schedule = self.schedule
        if model == "hmm":
            classes, variational = min(schedule.jump_classes, words), schedule.prior.variational
            return HMM(classes, schedule.p_null, schedule.jump_smoothing, variational)
        if isinstance(last, HMM):
            return FertilityModel(last, words)
        if isinstance(last, FertilityModel):
            last.tables["relative"][:] = IBM5 if model == "ibm5" else IBM4
            return last
        if model == "diagonal":
            return DiagonalIBM2()
        return IBM2() if model == "ibm2" else IBM1()

    def iterate(self, advance: Callable[[int], object] = int) -> Array:
        """Run one E step and one M step. Return each direction's log-likelihood before them."""
        batches, sums = self.batches, list[Array]()
        e_step = partial(_expected_counts, batches.frozen(self.components), self.schedule.agree)

        def runs() -> Iterator[Array]:
            for counts, *others in batches.map(e_step):
                sums[:] = map(np.add, sums, others) if sums else others
                yield counts
                advance(1)

        self._add_up([shard.numbers for shard in batches.shards], runs())
        likelihoods, shares, *positions = sums
        self._maximise(positions, shares)
        return likelihoods

    def _add_up(self, numbers: list[Array], runs: Iterable[Array]) -> None:
        """Let the workers set `counts` to the sum of the shards', each for some of the word pairs.

        Adding in the order of the shards makes the rounding the same on any number of workers.
        """
        if not current().cluster:  # Threads share `counts`, so no shard's need be kept.
            in_blocks(lambda block: self.counts[:, block].fill(0), self.counts.shape[1])
            for pairs, run in zip(numbers, runs, strict=True):
                in_blocks(partial(_add_rows, pairs, run, self.counts), len(pairs))
            return
        # A shard's word pairs are sorted only by source word, so no range may divide a word's.
        starts = offsets_of(tally(self.lexicon.words.pairs[0], 1 + self.lexicon.words.pairs[0][-1]))
        ranges = [slice(int(starts[s.start]), int(starts[s.stop])) for s in row_blocks(starts)]
        totals = shard_map(partial(_range_counts, numbers, [*runs]), ranges)
        for span, total in zip(ranges, totals, strict=True):
            self.counts[:, span] = total

    def _maximise(self, positions: list[Array], shares: Array) -> None:
        """Run the M step, given the counts of the alignment models and of the components."""
        is_mixture = len(self.components) > 1
        if is_mixture:
            positions = [_smooth_positions(counts, self.schedule.sharing) for counts in positions]
        for at, component in enumerate(self.components):
            self.lexicon.probabilities(self.counts[at], component.lexicon)
            component.shares = np.maximum(shares[at] / shares.sum(axis=0), FLOOR)
            for model, counts in zip(component.positions, positions, strict=True):
                model.maximise(counts[at])
        if is_mixture:
            self._smooth_lexicons()

    def _smooth_lexicons(self) -> None:
        """Interpolate each component's translation probabilities with those of all components
        pooled, the more so for rarer words (Civera 3.31), and then with the uniform distribution
        (3.30).
        """
        words, pooled = self.lexicon.words, self.lexicon.probabilities(self.counts.sum(axis=0))
        for direction in DIRECTIONS:
            frequencies = words.frequencies[direction].copy()
            frequencies[NULL] = self.batches.sides[direction].sentences.size
            weight = _pooled_weight(frequencies, self.schedule.sharing)[words.pairs[direction]]
            uniform = 1 / np.count_nonzero(words.frequencies[1 - direction])
            for component in self.components:
                table = component.lexicon[:, direction]
                table += weight * (pooled[:, direction] - table)
                table += _UNIFORM_WEIGHT * (uniform - table)


def _expected_counts(model: FrozenModel, agrees: bool, shard: Shard) -> list[Array]:
    """Run the E step on one shard.

    Return the expected counts of the shard's word pairs, then the log-likelihoods, the summed
    responsibilities of the components, and each direction's counts for its alignment model.
    """
    counts = np.zeros((len(model.components), len(shard.numbers), len(DIRECTIONS)), np.float32)
    sums: list[Array] = []
    for batch in model.batches(shard):
        if agrees:
            agree(batch.grids.views[0].shapes, batch.posteriors[0])
        for posterior, component_counts in zip(batch.posteriors, counts, strict=True):
            _add_counts(batch.cells.view(np.uint32), posterior, component_counts)
        positions = (np.array([both[d] for both in batch.counts]) for d in DIRECTIONS)
        batch_sums = [batch.likelihoods.sum(axis=1), batch.responsibilities.sum(axis=2), *positions]
        sums = [*map(np.add, sums, batch_sums)] if sums else batch_sums
    return [counts, *sums]


def _range_counts(numbers: list[Array], runs: list[Array], pairs: slice) -> Array:
    """Sum the counts of some word pairs over all shards, given each one's `numbers`."""
    totals = np.zeros((len(runs[0]), pairs.stop - pairs.start, len(DIRECTIONS)))
    for of_shard, run in zip(numbers, runs, strict=True):
        rows = slice(*of_shard.searchsorted(np.array([pairs.start, pairs.stop], np.int32)))
        _add_rows(of_shard[rows] - pairs.start, run[:, rows], totals)
    return totals


def _add_rows(pairs: Array, run: Array, totals: Array, rows: slice = slice(None)) -> None:
    for counts, total in zip(run, totals, strict=True):
        _add_counts(pairs[rows].view(np.uint32), counts[rows], total)


def _pooled_weight(frequencies: Array, sharing: float) -> Array:
    """Return α / (α + p) of Civera (3.31), where p is each event's relative frequency."""
    return sharing / np.maximum(sharing + frequencies / max(frequencies.sum(), FLOOR), FLOOR)


def _smooth_positions(counts: Array, sharing: float) -> Array:
    """Interpolate counts [component, row, outcome] with their pooled rows (Civera 4.15)."""
    pooled = counts.sum(axis=0)
    totals = pooled.sum(axis=1, keepdims=True)
    rescaled = pooled * counts.sum(axis=2, keepdims=True) / np.maximum(totals, FLOOR)
    return counts + _pooled_weight(totals, sharing) * (rescaled - counts)


@non_allocating
def _add_counts(cells: Array, posterior: Array, counts: Array) -> None:
    """Add each row of `posterior` [cell, direction] to the row of `counts` that `cells` names."""
    for cell in range(len(cells)):
        prefetch_row(counts, cells[min(cell + AHEAD, len(cells) - 1)])
        pair = cells[cell]
        forward = counts[pair, 0] + posterior[cell, 0]
        reverse = counts[pair, 1] + posterior[cell, 1]
        counts[pair, 0], counts[pair, 1] = forward, reverse


@non_allocating
def agree(shapes: Array, posterior: Array) -> None:
    """Apply alignment by agreement to `posterior` [cell, direction] in place.

    Each link gets the product of its two posteriors, and the NULL word gets the mass that the links
    lose. `shapes` are those of direction 0.
    """
    for pair in range(len(shapes)):
        first, width = shapes[pair, 0] // 2, shapes[pair, 2] + 1
        for i in range(1, shapes[pair, 1] + 1):
            row = first + i * width
            lost = np.float32(0)
            for j in range(1, width):
                cell, top = np.uint64(row + j), np.uint64(first + j)
                forward, reverse = posterior[cell, 0], posterior[cell, 1]
                posterior[cell, 0] = posterior[cell, 1] = both = forward * reverse
                posterior[top, 0] += forward - both
                lost += reverse - both
            posterior[row, 1] += lost


def fit_scores(trained: Trainer) -> Array:
    """Return a score for each sentence pair of how well its sides translate each other.

    The score is the log-likelihood ratio of the alignment model to a unigram model, in nats per
    word. The worse direction counts, because a truncated sentence is likely given its full
    translation, though the reverse is not true.
    """
    batches = trained.batches
    with stage("scoring the pairs"):
        parts = batches.run(trained.components, attrgetter("likelihoods"))
        gains = np.concatenate(list(parts), axis=1)
    for direction in DIRECTIONS:
        side = batches.sides[1 - direction]
        text = side.sentences
        unigram = np.log(side.frequencies()[text.values] / len(text.values))
        gains[direction] -= np.add.reduceat(unigram, text.offsets[:-1])
        gains[direction] /= text.lengths
    return gains.min(axis=0)
