"""Stochastic descent with a step size for each feature, and exact zeros under an L1 penalty.

This is McMahan's FTRL-Proximal. A weight is a closed function of two running sums and of the
penalty so far, so a step touches only the example's own features. A row of `sums` holds a feature's
summed gradient for each class, then the root of its summed squares. The last row is the bias.
"""

from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.classify.learners.base import Problem, Rows
from fst_smt.jit import inlined, kernel


class Descent(NamedTuple):
    sums: Array
    current: Array  # the weights of the example in hand: [its features and the bias, column]
    rate: float
    l1: float  # the penalties of one pass over all examples
    l2: float

    @classmethod
    def start(cls, problem: Problem, columns: int, l1: float, l2: float) -> "Descent":
        rows = problem.rows
        sums = np.zeros((problem.features + 1, columns + 1), np.float32)
        sums[:, -1] = _FIRST_ROOT
        longest = int(np.diff(rows.offsets).max())
        rate = _RATE / np.sqrt(mean_squared_length(rows))
        return cls(sums, np.zeros((longest + 1, columns), np.float32), rate, l1, l2)


_RATE = 1.0
_FIRST_ROOT = 0.3


@kernel
def mean_squared_length(rows: Rows) -> float:
    """With the bias."""
    total = 0.0
    for value in rows.values:
        total += value * value
    return max(rows.bias + total / (len(rows.offsets) - 1), 1e-12)


@inlined
def _fill(descent: Descent, feature: int, passes: float, weights: Array, row: int) -> None:
    sums, threshold = descent.sums, np.float32(descent.l1 * passes)
    scale = np.float32(descent.rate / (sums[feature, -1] + descent.rate * descent.l2 * passes))
    for k in range(weights.shape[1]):
        total = sums[feature, k]
        weights[row, k] = scale * (min(max(total, -threshold), threshold) - total)


@inlined
def predict(descent: Descent, rows: Rows, row: int, passes: float, scores: Array) -> None:
    """Fills `scores`, after so many passes, and keeps the weights for `step`."""
    first, current = rows.offsets[row], descent.current
    _fill(descent, -1, passes, current, -1)
    for at in range(first, rows.offsets[row + 1]):
        _fill(descent, rows.features[at], passes, current, at - first)
    for k in range(len(scores)):
        total = current[-1, k]
        for at in range(first, rows.offsets[row + 1]):
            total += rows.values[at] * current[at - first, k]
        scores[k] = total


@inlined
def step(descent: Descent, rows: Rows, row: int, gradient: Array) -> None:
    """`gradient` is that of the example's loss by its scores."""
    sums, first, end = descent.sums, rows.offsets[row], rows.offsets[row + 1]
    squared = 0.0
    for k in range(len(gradient)):
        squared += gradient[k] * gradient[k] / len(gradient)
    for at in range(first, end + 1):
        feature, value, kept = -1, np.float32(rows.bias), -1
        if at < end:
            feature, value, kept = rows.features[at], rows.values[at], at - first
        before = np.float64(sums[feature, -1])
        sums[feature, -1] = np.sqrt(before * before + value * value * squared)
        pull = (sums[feature, -1] - before) / descent.rate
        for k in range(len(gradient)):
            sums[feature, k] += value * gradient[k] - pull * descent.current[kept, k]


@kernel
def final_weights(descent: Descent, passes: float) -> Array:
    weights = np.empty((len(descent.sums), descent.current.shape[1]), np.float32)
    for feature in range(len(weights)):
        _fill(descent, feature, passes, weights, feature)
    return weights
