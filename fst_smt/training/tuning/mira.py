"""Batch MIRA (the margin-infused relaxed algorithm) on n-best lists.

Cherry and Foster (2012), "Batch Tuning Strategies for Statistical Machine Translation". Their
"hope" is a candidate that is both cheap and good, and their "fear" one that is cheap but bad.
"""

from functools import partial

import numpy as np

from fst_smt.arrays import Array
from fst_smt.jit import kernel
from fst_smt.metrics.counts import quality
from fst_smt.training.tuning.pool import Pool, cheapest_row, cost_of, pool_quality
from fst_smt.work.store import in_blocks
from fst_smt.workers import thread_map

_EPOCHS = 30
_EPOCHS_A_BACKGROUND = 5
_LONGEST_STEP = 0.01
_SENTENCES_AT_ONCE = 128


def optimise(
    pool: Pool, metric: int, weights: Array, free: Array, random: np.random.Generator, jobs: int
) -> Array:
    """Return the running average of the weights, after the epoch at which it scores best."""
    point, total = weights.copy(), np.zeros(len(weights))
    averages = [weights]
    for epoch in range(_EPOCHS):
        if epoch % _EPOCHS_A_BACKGROUND == 0:
            gains = gains_of(pool, metric, averages[-1])
        order = random.permutation(len(pool.offsets) - 1)
        _run_epoch(pool, gains, order, free.astype(float), point, total)
        averages.append(np.where(free, total / ((epoch + 1) * len(order)), weights))
    scores = [*thread_map(partial(pool_quality, pool, metric), averages[1:], jobs)]
    return averages[1 + scores.index(max(scores))]


def gains_of(pool: Pool, metric: int, weights: Array) -> Array:
    """Return the corpus' score if each candidate replaced its sentence's present best.

    Scaled by the corpus' length, a gain of 1 is about one word put right.
    """
    chosen, gains = pool.offsets[:-1].copy(), np.empty(len(pool.features))

    def part(sentences: slice) -> tuple[Pool, Array]:
        offsets = pool.offsets[sentences.start : sentences.stop + 1]
        return pool._replace(offsets=offsets), chosen[sentences]

    in_blocks(lambda block: _choose(*part(block), weights), len(chosen), _SENTENCES_AT_ONCE)
    corpus = pool.counts[chosen].sum(axis=0, dtype=float)
    in_blocks(
        lambda block: _gains(*part(block), metric, corpus, gains), len(chosen), _SENTENCES_AT_ONCE
    )
    return gains


@kernel
def _choose(pool: Pool, chosen: Array, weights: Array) -> None:
    for sentence in range(len(chosen)):
        chosen[sentence] = cheapest_row(pool, sentence, weights)


@kernel
def _gains(pool: Pool, chosen: Array, metric: int, corpus: Array, gains: Array) -> None:
    changed = np.empty(len(corpus))
    for sentence in range(len(chosen)):
        for row in range(pool.offsets[sentence], pool.offsets[sentence + 1]):
            for column in range(len(corpus)):
                changed[column] = corpus[column] + pool.counts[row, column]
                changed[column] -= pool.counts[chosen[sentence], column]
            gains[row] = corpus[0] * quality(metric, changed)


@kernel
def _run_epoch(
    pool: Pool, gains: Array, order: Array, free: Array, point: Array, total: Array
) -> None:
    """Move towards each sentence's hope and away from its fear. Adds every point to `total`."""
    change = np.empty(len(point))
    for sentence in order:
        hope = fear = pool.offsets[sentence]
        lowest_hope = lowest_fear = np.inf
        for row in range(pool.offsets[sentence], pool.offsets[sentence + 1]):
            cost = cost_of(pool.features, row, point)
            if cost - gains[row] < lowest_hope:
                hope, lowest_hope = row, cost - gains[row]
            if cost + gains[row] < lowest_fear:
                fear, lowest_fear = row, cost + gains[row]
        loss, norm = gains[hope] - gains[fear], 0.0
        for column in range(len(point)):
            change[column] = pool.features[fear, column] - pool.features[hope, column]
            loss -= change[column] * point[column]
            norm += free[column] * change[column] ** 2
        step = min(_LONGEST_STEP, loss / norm) if loss > 0 and norm > 0 else 0.0
        for column in range(len(point)):
            point[column] += step * free[column] * change[column]
            total[column] += point[column]
