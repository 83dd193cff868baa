"""Maximum entropy (multinomial logistic regression) in the primal.

The model is that of Alrajeh, section 5.4: the softmax (5.11), with the gradient (5.14).
"""

import numpy as np

from fst_smt.arrays import Array
from fst_smt.classify.learners.base import Hyperparameters, Linear, TrainingSet, softmax
from fst_smt.classify.learners.ftrl import FTRL, final_weights, predict, step
from fst_smt.classify.learners.passes import epoch_orders, prefetch
from fst_smt.jit import inlined, non_allocating


def learn_l2(data: TrainingSet, options: Hyperparameters) -> Linear:
    """Minimise strength × log loss + half the sum of the squared weights."""
    return _learn(data, options, l1=0.0, l2=1 / options.strength)


def learn_l1(data: TrainingSet, options: Hyperparameters) -> Linear:
    """Minimise strength × log loss + the sum of the absolute weights, which zeroes most of them."""
    return _learn(data, options, l1=1 / options.strength, l2=0.0)


def _learn(data: TrainingSet, options: Hyperparameters, l1: float, l2: float) -> Linear:
    ftrl = FTRL.start(data, data.classes, l1, l2)
    scores = np.zeros(data.classes, np.float32)
    for done, order in enumerate(epoch_orders(data, options)):
        _epoch(ftrl, data, order, done, scores)
    return Linear.with_bias_last(final_weights(ftrl, float(options.rounds)))


@non_allocating
def _epoch(ftrl: FTRL, data: TrainingSet, order: Array, done: int, scores: Array) -> None:
    """Take a step on each example in `order`, after `done` earlier epochs.

    The commonest numbers of classes are given as constants, so that the short loops are unrolled.
    """
    if data.classes == 2:
        _steps(ftrl, 2, data, order, done, scores)
    elif data.classes == 4:
        _steps(ftrl, 4, data, order, done, scores)
    else:
        _steps(ftrl, data.classes, data, order, done, scores)


@inlined
def _steps(
    ftrl: FTRL, classes: int, data: TrainingSet, order: Array, done: int, scores: Array
) -> None:
    rows, labels, _, _ = data
    for turn in range(len(order)):
        prefetch(rows, order, turn, ftrl.sums, labels)
        row = order[turn]
        predict(ftrl, classes, rows, row, done + turn / len(order), scores)
        softmax(scores[:classes])
        scores[labels[row]] -= 1
        step(ftrl, classes, rows, row, scores)
