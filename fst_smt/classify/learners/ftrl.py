"""Stochastic gradient descent by FTRL-Proximal (follow the regularised leader).

The method is from McMahan et al. (2013), "Ad Click Prediction: a View from the Trenches". Each
feature has its own step size, and an L1 penalty gives exact zeros. A weight is a closed-form
function of two running sums and of the penalty so far, so a step touches only the features of its
example.
"""

from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.classify.learners.base import Rows, TrainingSet
from fst_smt.jit import inlined, kernel


class FTRL(NamedTuple):
    """The state of the optimiser.

    A row of `sums` holds a feature's summed gradient for each column of weights, and then the root
    of its summed squared gradients. `current` holds the weights of the current example's features.
    In both, the last row is the bias. `l1` and `l2` are the penalties for one epoch.
    """

    sums: Array
    current: Array
    rate: float
    l1: float
    l2: float

    @classmethod
    def start(cls, data: TrainingSet, columns: int, l1: float, l2: float) -> "FTRL":
        """Return the initial state for `columns` weights a feature."""
        rows = data.rows
        sums = np.zeros((data.features + 1, columns + 1), np.float32)
        sums[:, -1] = _FIRST_ROOT
        longest = int(np.diff(rows.offsets).max())
        rate = _RATE / np.sqrt(mean_squared_length(rows))
        return cls(sums, np.zeros((longest + 1, columns), np.float32), rate, l1, l2)


_RATE = 1.0
_FIRST_ROOT = 0.3


@kernel
def mean_squared_length(rows: Rows) -> float:
    """Return the mean squared norm of the examples, including the bias feature."""
    total = 0.0
    for value in rows.values:
        total += value * value
    return max(rows.bias + total / (len(rows.offsets) - 1), 1e-12)


@inlined
def _fill_weights(
    ftrl: FTRL, columns: int, feature: int, epochs: float, weights: Array, row: int
) -> None:
    """Write the weights that a feature has after `epochs` epochs to `weights[row]`."""
    sums, threshold = ftrl.sums, np.float32(ftrl.l1 * epochs)
    penalty = np.float32(ftrl.rate * ftrl.l2 * epochs)
    scale = np.float32(ftrl.rate) / (sums[np.uint64(feature), columns] + penalty)
    for k in range(columns):
        total = sums[np.uint64(feature), k]
        weights[np.uint64(row), k] = scale * (min(max(total, -threshold), threshold) - total)


@inlined
def predict(ftrl: FTRL, columns: int, rows: Rows, row: int, epochs: float, scores: Array) -> None:
    """Fill `scores` for one example after `epochs` epochs, and keep its weights for `step`."""
    first, current = rows.offsets[row], ftrl.current
    size = rows.offsets[row + 1] - first
    _fill_weights(ftrl, columns, len(ftrl.sums) - 1, epochs, current, size)
    for at in range(size):
        _fill_weights(ftrl, columns, rows.features[np.uint64(first + at)], epochs, current, at)
    for k in range(columns):
        total = current[size, k]
        for at in range(size):
            total += rows.values[np.uint64(first + at)] * current[at, k]
        scores[k] = total


@inlined
def step(ftrl: FTRL, columns: int, rows: Rows, row: int, gradient: Array) -> None:
    """Update the sums, given the gradient of one example's loss with respect to its scores."""
    sums, first, slowness = ftrl.sums, rows.offsets[row], np.float32(1 / ftrl.rate)
    size, squared = rows.offsets[row + 1] - first, np.float32(0)
    for k in range(columns):
        squared += gradient[k] * gradient[k] / np.float32(columns)
    for at in range(size + 1):
        feature, value = np.uint64(len(sums) - 1), np.float32(rows.bias)
        if at < size:
            place = np.uint64(first + at)
            feature, value = np.uint64(rows.features[place]), rows.values[place]
        before = np.float64(sums[feature, columns])
        after = np.float32(np.sqrt(before * before + value * value * squared))
        sums[feature, columns], sigma = after, (after - np.float32(before)) * slowness
        for k in range(columns):
            sums[feature, k] += value * gradient[k] - sigma * ftrl.current[at, k]


@kernel
def final_weights(ftrl: FTRL, epochs: float) -> Array:
    """Return all weights [feature, column] after `epochs` epochs, with the bias last."""
    weights = np.empty((len(ftrl.sums), ftrl.current.shape[1]), np.float32)
    for feature in range(len(weights)):
        _fill_weights(ftrl, weights.shape[1], feature, epochs, weights, feature)
    return weights
