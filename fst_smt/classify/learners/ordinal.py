"""Ordinal regression with a logit link (Alrajeh, section 5.5, (5.18) to (5.27))."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import log_expit, logit

from fst_smt.arrays import Array
from fst_smt.classify.learners.base import Hyperparameters, TrainingSet
from fst_smt.classify.learners.ftrl import FTRL, final_weights, predict, step
from fst_smt.classify.learners.passes import epoch_orders, prefetch
from fst_smt.jit import kernel

_RATE = 0.2
_LEAST_GAP = 1e-3


@dataclass(frozen=True)
class Ordinal:
    """One score for each example, and thresholds that cut its range into the ordered classes."""

    weights: Array  # [feature, 1], float32
    thresholds: Array  # [class - 1], rising

    def log_probabilities(self, examples: csr_array) -> Array:
        scores = examples @ self.weights
        edges = np.concatenate([[-np.inf], self.thresholds, [np.inf]])
        # Written as a product, the difference of two logistic functions keeps its precision.
        widths = np.log(-np.expm1(-np.diff(edges)))
        return log_expit(edges[1:] - scores) + log_expit(scores - edges[:-1]) + widths


def learn(data: TrainingSet, options: Hyperparameters) -> Ordinal:
    """Minimise strength × log loss + half the sum of the squared weights."""
    sizes = np.bincount(data.labels, minlength=data.classes) + 0.5
    edges = np.concatenate([[-np.inf], logit(sizes.cumsum()[:-1] / sizes.sum()), [np.inf]])
    squares = np.ones(len(edges))
    ftrl = FTRL.start(data, 1, 0.0, 1 / options.strength)
    for done, order in enumerate(epoch_orders(data, options)):
        _epoch(ftrl, data, order, done, edges, squares)
    weights = final_weights(ftrl, float(options.rounds))
    return Ordinal(weights[:-1], edges[1:-1] - weights[-1])


@kernel
def _epoch(
    ftrl: FTRL, data: TrainingSet, order: Array, done: int, edges: Array, squares: Array
) -> None:
    """Take a step on each example in `order`, after `done` earlier epochs.

    `edges` holds the thresholds between -inf and inf. They take AdaGrad steps, for which `squares`
    sums their squared gradients, and they stay in order.
    """
    rows, labels, scores = data.rows, data.labels, np.zeros(1)
    for turn in range(len(order)):
        prefetch(rows, order, turn, ftrl.sums, labels)
        row = order[turn]
        label = labels[row]
        predict(ftrl, 1, rows, row, done + turn / len(order), scores)
        below = 1 / (1 + np.exp(scores[0] - edges[label]))
        above = 1 / (1 + np.exp(edges[label + 1] - scores[0]))
        widening = 1 / np.expm1(edges[label + 1] - edges[label])
        for edge, gradient in ((label + 0, below + widening), (label + 1, -above - widening)):
            if 0 < edge < len(edges) - 1:
                squares[edge] += gradient * gradient
                moved = edges[edge] - _RATE * gradient / np.sqrt(squares[edge])
                low, high = edges[edge - 1] + _LEAST_GAP, edges[edge + 1] - _LEAST_GAP
                if low < high:
                    edges[edge] = min(max(moved, low), high)
        scores[0] = above - below
        step(ftrl, 1, rows, row, scores)
