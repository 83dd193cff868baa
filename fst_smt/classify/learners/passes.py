"""Epochs over shuffled examples for the online learners: averaging, shrinking and prefetching."""

from collections.abc import Callable, Iterator

import numpy as np

from fst_smt.arrays import Array
from fst_smt.classify.learners.base import Hyperparameters, Linear, Rows, TrainingSet
from fst_smt.jit import inlined, prefetch_row

# A visit updates the weights from the listed examples, and returns a mask of those among them that
# were not yet at their optimum.
Visit = Callable[[Array], Array]

_SNAPSHOTS = 16
_EPOCHS_BETWEEN_UNSHRINKING = 3
_IN_A_CACHE_LINE, _MOST_AHEAD = 16, 96  # These count an example's values.


def epoch_orders(data: TrainingSet, options: Hyperparameters) -> Iterator[Array]:
    """Yield the order of the examples for each epoch. The same array is reshuffled each time."""
    random = np.random.default_rng(options.seed)
    order = np.arange(len(data.labels), dtype=np.int32)
    for _ in range(options.rounds):
        random.shuffle(order)
        yield order


def averaged_pass(visit: Visit, order: Array, weights: Array) -> Array:
    """Visit the examples once, and return the mean of the weights along the way.

    The last examples move the weights of frequent features as far as the first ones did, and
    averaging removes that noise.
    """
    total = np.zeros_like(weights)
    pieces = np.array_split(order, min(_SNAPSHOTS, len(order)))
    for piece in pieces:
        visit(piece)
        total += weights
    total /= len(pieces)
    return total


def shrinking(visit: Visit, weights: Array, data: TrainingSet, options: Hyperparameters) -> Linear:
    """Run a dual learner with the shrinking heuristic, which skips examples at their optimum.

    `visit` must update `weights` in place. Alrajeh drops such examples for good, and so stops short
    of the optimum. Here they return every few epochs, and for the last one, which is averaged.
    """
    is_active = np.ones(len(data.labels), np.bool_)
    for done, order in enumerate(epoch_orders(data, options), 1):
        if done == options.rounds:
            weights = averaged_pass(visit, order, weights)
            break
        active = order[is_active[order]]
        is_active[active] = visit(active)
        if not is_active.any() and len(active) == len(order):
            break
        if done % _EPOCHS_BETWEEN_UNSHRINKING == 0:
            is_active[:] = True
    return Linear.with_bias_last(weights)


@inlined
def prefetch(rows: Rows, order: Array, turn: int, by_feature: Array, by_example: Array) -> None:
    """Prefetch the data of the examples that follow `order[turn]`, which lie all over memory.

    The offsets, the features and the weights are fetched 6, 4 and 2 examples ahead, because each
    address depends on the fetch before. `by_feature` and `by_example` are the arrays that the
    learner indexes by feature and by example.
    """
    if turn + 6 < len(order):
        prefetch_row(rows.offsets, order[turn + 6])
        row = order[turn + 4]
        prefetch_row(by_example, row)
        first, last = rows.offsets[row], rows.offsets[row + 1] - 1
        for at in range(first, min(last + _IN_A_CACHE_LINE, first + _MOST_AHEAD), _IN_A_CACHE_LINE):
            prefetch_row(rows.features, min(at, last))
            prefetch_row(rows.values, min(at, last))
        row = order[turn + 2]
        for at in range(rows.offsets[row], rows.offsets[row + 1]):
            prefetch_row(by_feature, rows.features[np.uint64(at)])
