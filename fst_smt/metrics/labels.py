"""How well predicted classes agree with the true ones."""

from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array


class Matches(NamedTuple):
    """Counts for each class, or for each document. A share of nothing is 0."""

    right: Array
    predicted: Array
    true: Array

    @property
    def precision(self) -> Array:
        return self.right / np.maximum(self.predicted, 1)

    @property
    def recall(self) -> Array:
        return self.right / np.maximum(self.true, 1)

    @property
    def f1(self) -> Array:
        return 2 * self.right / np.maximum(self.predicted + self.true, 1)


class Confusion(NamedTuple):
    counts: Array  # [true class, predicted class]

    @classmethod
    def of(cls, true: Array, predicted: Array, classes: int) -> "Confusion":
        cells = np.bincount(true.astype(np.int64) * classes + predicted, minlength=classes**2)
        return cls(cells.reshape(classes, classes))

    @property
    def accuracy(self) -> float:
        return float(self.counts.trace() / max(self.counts.sum(), 1))

    @property
    def by_class(self) -> Matches:
        return Matches(self.counts.diagonal(), self.counts.sum(axis=0), self.counts.sum(axis=1))
