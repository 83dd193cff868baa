"""Smoothed word probabilities from counts (Andrés-Ferrer, chapter 2).

Each estimate takes counts [distribution, word], which need not be whole, an amount of smoothing,
and the probabilities of the words in all classes together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array


def _shares(counts: Array) -> Array:
    return counts / counts.sum(axis=1, keepdims=True)


def _laplace(counts: Array, added: float, overall: Array) -> Array:
    return _shares(counts + added)


def _absolute(counts: Array, discount: float, takers: Array) -> Array:
    """Each count gives up the discount, which is handed out in proportion to `takers`."""
    given = np.minimum(counts, discount)
    return _shares(counts - given + given.sum(axis=1, keepdims=True) * _shares(takers))


def _interpolated(counts: Array, discount: float, overall: Array) -> Array:
    return _absolute(counts, discount, overall[None])


def _backoff(counts: Array, discount: float, overall: Array) -> Array:
    is_unseen = counts <= discount
    is_unseen[~is_unseen.any(axis=1)] = True
    return _absolute(counts, discount, overall * is_unseen)


def _constrained(counts: Array, share: float, overall: Array) -> Array:
    """The likeliest distributions with no probability below that share of the uniform one."""
    floor = share / counts.shape[1]
    is_fixed = np.zeros(counts.shape, np.bool_)
    while True:
        free = np.where(is_fixed, 0, counts)
        left = 1 - floor * is_fixed.sum(axis=1, keepdims=True)
        scaled = free * left / free.sum(axis=1, keepdims=True).clip(1e-300)
        if not (~is_fixed & (scaled < floor)).any():
            return np.maximum(scaled, floor)
        is_fixed |= scaled < floor


def _uniform(counts: Array, share: float, overall: Array) -> Array:
    return (1 - share) * _shares(counts) + share / counts.shape[1]


ESTIMATES: dict[str, Callable[[Array, float, Array], Array]] = {
    "laplace": _laplace,
    "absolute": _interpolated,
    "absolute-backoff": _backoff,
    "constrained": _constrained,
    "uniform": _uniform,  # Civera's, 2.21
}


class Estimate(NamedTuple):
    name: str
    amount: float

    def probabilities(self, counts: Array, overall: Array) -> Array:
        """A distribution with no counts at all is taken to have seen one word of the corpus."""
        is_empty = counts.sum(axis=1, keepdims=True) < 1e-9
        return ESTIMATES[self.name](np.where(is_empty, overall, counts), self.amount, overall)
