"""HMM alignment, trained by the forward-backward (Baum-Welch) algorithm.

A word's position depends on the jump from the position of the word before. The model is from Vogel,
Ney and Tillmann (1996), "HMM-Based Word Alignment in Statistical Translation"; Civera, section 5.2,
gives the recursions. NULL states follow Och and Ney (2003), "A Systematic Comparison of Various
Statistical Alignment Models": a word aligned to NULL keeps the last position.
"""

from typing import Any, NamedTuple

import numpy as np

from fst_smt.align.grids import DirectedBatch
from fst_smt.align.lexicon import exp_digamma
from fst_smt.align.models.base import EStep, Expectations
from fst_smt.align.models.lanes import LANES, broadcast, lane_sum, load, store
from fst_smt.arrays import Array
from fst_smt.jit import inlined, kernel, non_allocating
from fst_smt.text.vocabulary import UNKNOWN

LONGEST_JUMP = 15  # Longer jumps share one parameter in each direction.
JUMPS = 2 * LONGEST_JUMP + 1

_PSEUDO_COUNTS = 50.0  # Each class gets these, distributed like the jumps of all words.
_TINY = 1e-20  # Adding this avoids denormal numbers, with which processors are slow.


class _Widths(NamedTuple):
    """Vectors indexed by jump width, with width 0 in the middle.

    `near` holds the weights of the short jumps, and `counts` the expected counts, one class after
    another. `far_back` and `far_on` are 1 at the widths that share a parameter.
    """

    near: Array
    far_back: Array
    far_on: Array
    counts: Array


class _Scratch(NamedTuple):
    """The work arrays of forward-backward, flattened, with rows padded by zeros to whole lanes.

    `transition` [from, to] holds the transition probabilities, and `transposed` their transpose.
    `grid` [j, i] holds the emission probabilities and later the posteriors; `null` [j] does so for
    the NULL word. `allowed` [i] is 1 at the positions that a jump can reach.

    `alpha` [j, i] is the scaled forward probability that j words are generated and the last link
    went to i. `linked` [j, i] is the part of the next row of `alpha` in which word j is not aligned
    to NULL, before `scales` [j] is applied. `beta` [i] holds the backward probabilities of the
    current word. `arrival` [j, i] is the probability of word j and all after it, given a jump to i.
    """

    transition: Array
    transposed: Array
    grid: Array
    linked: Array
    alpha: Array
    arrival: Array
    null: Array
    scales: Array
    beta: Array
    allowed: Array


class HMM:
    """The HMM alignment model, with a distribution over jump widths for each class of word.

    The class is that of the given word that a jump leaves. Words are numbered by frequency, and
    each label below `classes` is a class of its own. Row 0 is for all other words. The start of the
    sentence has the row of the unknown word, which no training text contains.

    `p_null` is the fixed probability of aligning to NULL (Och and Ney's p0), and `uniform` is the
    weight of the uniform distribution over jumps. `variational` chooses variational Bayes (Okita,
    section 3.6.4).
    """

    def __init__(
        self, classes: int = 1, p_null: float = 0.1, uniform: float = 0.0, variational: bool = False
    ) -> None:
        initial = 0.7 ** np.abs(np.arange(JUMPS) - LONGEST_JUMP - 1)
        self.tables = {"jumps": np.tile(initial, (classes, 1)), "empty": np.full((1, 1), p_null)}
        self.uniform, self.variational = uniform, variational

    def _work_arrays(self, view: DirectedBatch) -> tuple[Array, _Widths, _Scratch]:
        """Return each jump width's parameter, and the arrays that the kernels work in."""
        jumps, longest = self.tables["jumps"], int(view.shapes[:, 1:3].max())
        reach = (longest // LANES + 2) * LANES
        # Each row of the transition matrix is a slice of one vector over all jump widths.
        buckets = np.arange(-reach, reach).clip(-LONGEST_JUMP, LONGEST_JUMP) + LONGEST_JUMP
        far = np.array([buckets == 0, buckets == JUMPS - 1], np.float32)
        near = np.where(far.any(axis=0), 0, jumps[:, buckets]).astype(np.float32, order="C")
        widths = _Widths(near.ravel(), far[0], far[1], np.zeros(near.size, np.float32))
        # Lanes that begin on a cache line are loaded twice as fast.
        room = np.empty(len(_Scratch._fields) * reach * reach + LANES, np.float32)
        room = room[-room.ctypes.data // room.itemsize % LANES :][: len(room) - LANES]
        return buckets, widths, _Scratch(*room.reshape(-1, reach * reach))

    def viterbi(self, view: DirectedBatch, emission: Array) -> tuple[Array, Array]:
        """Return the best alignment, by Civera (5.22), and each pair's log-probability with it.

        The alignment has each generated word's position, counted from 0, or -1 for NULL.
        """
        _, widths, scratch = self._work_arrays(view)
        p_null = float(self.tables["empty"][0, 0])
        return _viterbi(self.tables["jumps"], p_null, view, emission, widths, scratch)

    def expect(self, step: EStep) -> Expectations:
        jumps, (buckets, widths, scratch) = self.tables["jumps"], self._work_arrays(step.view)
        likelihoods, p_null = np.zeros(len(step.weights)), float(self.tables["empty"][0, 0])
        _posteriors(jumps, p_null, step, likelihoods, widths, scratch)
        firsts = np.searchsorted(buckets, np.arange(JUMPS))
        counts = np.add.reduceat(widths.counts.reshape(len(jumps), -1), firsts, axis=1, dtype=float)
        return Expectations(likelihoods, counts)

    def maximise(self, counts: Array) -> None:
        shared = counts.sum(axis=0) + 1
        jumps = counts + _PSEUDO_COUNTS * shared / shared.sum() if len(counts) > 1 else shared[None]
        if self.variational:
            exp_digamma(jumps.ravel())
        self.tables["jumps"] = mixed_with_uniform(np.maximum(jumps, 1e-6), self.uniform)


def mixed_with_uniform(rows: Array, uniform: float) -> Array:
    """Normalise each row, and interpolate it with the uniform distribution at weight `uniform`.

    On a small corpus, unsmoothed EM ends up forbidding nearly all jumps.
    """
    return (1 - uniform) * rows / rows.sum(axis=1, keepdims=True) + uniform / rows.shape[1]


@inlined
def _padded_width(positions: int) -> int:
    """Return the length, in whole lanes, of a row over the start, the positions and the end."""
    return (positions + 1 + LANES) // LANES * LANES


@inlined
def _class_of(view: DirectedBatch, pair: int, origin: int, classes: int) -> int:
    """Return the row of the jump table for jumps from position `origin`, where 0 is the start."""
    word = view.given.values[view.given.offsets[pair] + origin - 1] if origin else UNKNOWN
    return word if word < classes else 0


@inlined
def _times_matrix(
    weights: Array, first: int, step: int, matrix: Array, column: int, width: int, rows: int
) -> Any:
    """Return LANES columns, from `column` on, of the product of a vector and a flat matrix.

    The vector is `weights[first::step]`. Two running sums let the processor overlap additions.
    """
    even = odd = broadcast(0.0)
    for _ in range(rows >> 1):
        even = even + broadcast(weights[np.uint64(first)]) * load(matrix, column)
        odd = odd + broadcast(weights[np.uint64(first + step)]) * load(matrix, column + width)
        first, column = first + 2 * step, column + 2 * width
    if rows & 1:
        even = even + broadcast(weights[first]) * load(matrix, column)
    return even + odd


@non_allocating
def _posteriors(
    jumps: Array, p_null: float, step: EStep, likelihoods: Array, widths: _Widths, scratch: _Scratch
) -> None:
    """Run forward-backward on each pair, and fill the posteriors, likelihoods and jump counts."""
    view, emission, weights, posterior = step
    shapes, grid, length = view.shapes, scratch.grid, len(widths.far_on)
    for pair in range(len(shapes)):
        start, positions, words = shapes[pair, 0], shapes[pair, 1], shapes[pair, 2]
        position_step, word_step, width = shapes[pair, 3], shapes[pair, 4], _padded_width(positions)
        _fill_transitions(jumps, view, pair, widths, scratch)
        for j in range(words):
            cell = start + (j + 1) * word_step
            store(grid, (j + 1) * width - LANES, broadcast(0.0))
            scratch.null[j], grid[j * width] = emission[cell], 0
            for i in range(1, positions + 1):
                grid[np.uint64(j * width + i)] = emission[np.uint64(cell + i * position_step)]
        likelihoods[pair] = _forward(words, positions, p_null, scratch)
        _backward(words, positions, p_null, scratch)
        for j in range(words):
            cell = start + (j + 1) * word_step
            posterior[cell] = scratch.null[j]
            for i in range(1, positions + 1):
                posterior[np.uint64(cell + i * position_step)] = grid[np.uint64(j * width + i)]
        for origin in range(positions + 1):
            window = _class_of(view, pair, origin, len(jumps)) * length + length // 2 - origin
            for to in range(0, width, LANES):
                expected = broadcast(weights[pair]) * load(scratch.transition, origin * width + to)
                expected = expected * _times_matrix(
                    scratch.alpha, origin, width, scratch.arrival, to, width, words + 1
                )
                store(widths.counts, window + to, load(widths.counts, window + to) + expected)


@non_allocating
def _fill_transitions(
    jumps: Array, view: DirectedBatch, pair: int, widths: _Widths, into: _Scratch
) -> None:
    """Fill one pair's transition matrix, from the start (0) and each position to each position and
    the end. The jumps that share a parameter divide its weight equally.
    """
    positions, length = view.shapes[pair, 1], len(widths.far_on)
    transition, transposed, width = into.transition, into.transposed, _padded_width(positions)
    for to in range(width):
        into.allowed[to] = 1 <= to <= positions + 1
        store(transposed, (to + 1) * width - LANES, broadcast(0.0))
    for origin in range(positions + 1):
        row, window = _class_of(view, pair, origin, len(jumps)), length // 2 - origin
        far_back = broadcast(jumps[row, 0] / max(origin - LONGEST_JUMP, 1))
        far_on = broadcast(jumps[row, JUMPS - 1] / max(positions + 2 - origin - LONGEST_JUMP, 1))
        total = broadcast(0.0)
        for to in range(0, width, LANES):
            weights = load(widths.near, row * length + window + to)
            weights = weights + far_back * load(widths.far_back, window + to)
            weights = weights + far_on * load(widths.far_on, window + to)
            weights = weights * load(into.allowed, to)
            store(transition, origin * width + to, weights)
            total = total + weights
        scale = broadcast(1 / lane_sum(total))
        for at in range(origin * width, (origin + 1) * width, LANES):
            store(transition, at, load(transition, at) * scale)
        for to in range(positions + 2):
            transposed[np.uint64(to * width + origin)] = transition[np.uint64(origin * width + to)]


@non_allocating
def _forward(words: int, positions: int, p_null: float, scratch: _Scratch) -> float:
    """Run the forward pass, and return the log-likelihood, which includes a jump to the end."""
    transition, transposed, grid, linked, alpha, arrival, null, scales, beta, _ = scratch
    width, end, likelihood, growth = _padded_width(positions), positions + 1, 0.0, 1.0
    for i in range(width):
        alpha[i], arrival[words * width + i] = i == 0, 0
    for j in range(words):
        row, stay, total = j * width, broadcast(p_null * null[j]), broadcast(0.0)
        for i in range(0, width, LANES):
            link = _times_matrix(alpha, row, 1, transition, i, width, positions + 1)
            link = link * broadcast(1 - p_null) * load(grid, row + i)
            rest = link + stay * load(alpha, row + i)
            store(linked, row + i, link)
            store(alpha, row + width + i, rest)
            total = total + rest
        scales[j] = 1 / lane_sum(total)
        for at in range(row + width, row + 2 * width, LANES):
            store(alpha, at, load(alpha, at) * broadcast(scales[j]) + broadcast(_TINY))
        growth *= scales[j]
        if not 1e-200 < growth < 1e200:  # A logarithm for each word would be slow.
            likelihood, growth = likelihood - np.log(growth), 1.0
    total = broadcast(0.0)
    for i in range(0, width, LANES):
        total = total + load(alpha, words * width + i) * load(transposed, end * width + i)
    arrival[words * width + end] = scale = 1 / lane_sum(total)
    for i in range(0, width, LANES):
        store(beta, i, load(transposed, end * width + i) * broadcast(scale))
    return likelihood - np.log(growth * scale)


@non_allocating
def _backward(words: int, positions: int, p_null: float, scratch: _Scratch) -> None:
    """Run the backward pass, and turn the emissions in `grid` and `null` into posteriors."""
    _, transposed, grid, linked, alpha, arrival, null, scales, beta, _ = scratch
    width = _padded_width(positions)
    for j in range(words - 1, -1, -1):
        row, stay, null_mass = j * width, p_null * null[j] * scales[j], broadcast(0.0)
        scale, moving = broadcast(scales[j]), broadcast((1 - p_null) * scales[j])
        for i in range(0, width, LANES):
            later = load(beta, i)
            store(arrival, row + i, load(grid, row + i) * moving * later)
            store(grid, row + i, load(linked, row + i) * scale * later)
            null_mass = null_mass + load(alpha, row + i) * later
        null[j] = stay * lane_sum(null_mass)
        for i in range(0, width, LANES):
            moved = _times_matrix(arrival, row, 1, transposed, i, width, positions + 1)
            store(beta, i, moved + broadcast(stay) * load(beta, i))


@kernel
def _viterbi(
    jumps: Array, p_null: float, view: DirectedBatch, emission: Array, widths: _Widths,
    scratch: _Scratch,
) -> tuple[Array, Array]:  # fmt: skip
    links, scores = np.empty(len(view.generated.values), np.int32), np.zeros(len(view.shapes))
    done = 0
    for pair in range(len(scores)):
        start, positions, words, position_step, word_step = view.shapes[pair]
        into, width = scratch.transposed, _padded_width(positions)
        _fill_transitions(jumps, view, pair, widths, scratch)
        # best[j, i] is scaled like `alpha`. came_from[j, i] is -1 if word j is aligned to NULL.
        best, came_from = np.zeros((words + 1, width)), np.full((words, width), -1)
        best[0, 0] = 1
        for j in range(words):
            cell, highest = start + (j + 1) * word_step, 1e-300
            for to in range(positions + 1):
                best[j + 1, to] = best[j, to] * p_null * emission[cell]
                link = (1 - p_null) * emission[cell + to * position_step]
                for origin in range(positions + 1 if to else 0):
                    path = best[j, origin] * into[to * width + origin] * link
                    if path > best[j + 1, to]:
                        best[j + 1, to], came_from[j, to] = path, origin
                highest = max(highest, best[j + 1, to])
            for to in range(positions + 1):
                best[j + 1, to] /= highest
            scores[pair] += np.log(highest)
        at, highest = 0, 0.0
        for origin in range(positions + 1):
            path = best[words, origin] * into[(positions + 1) * width + origin]
            if path > highest:
                at, highest = origin, path
        scores[pair] += np.log(highest)
        for j in range(words - 1, -1, -1):
            links[done + j] = at - 1 if came_from[j, at] >= 0 else -1
            at = came_from[j, at] if came_from[j, at] >= 0 else at
        done += words
    return links, scores
