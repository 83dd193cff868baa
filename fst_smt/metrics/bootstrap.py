"""A score as a function of counts that add up over lines, and the paired bootstrap over those.

Koehn, "Statistical Significance Tests for Machine Translation Evaluation", with the p-value and the
interval as sacrebleu defines them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array

_SEED = 12345  # sacrebleu's, so that both draw the same lines


class Metric(NamedTuple):
    name: str
    counts: Array  # a row for each line; may be a sparse array
    score: Callable[[Array], float]  # of summed rows, in percent
    signature: str = ""

    @classmethod
    def ratio(
        cls, name: str, parts: Array, wholes: Array, signature: str = "", of_nothing: float = 0.0
    ) -> "Metric":
        def percent(totals: Array) -> float:
            return 100 * totals[0] / max(totals[1], 1) if totals.any() else of_nothing

        return cls(name, np.stack([parts, wholes], axis=1).astype(float), percent, signature)

    @property
    def value(self) -> float:
        return float(self.score(self.counts.sum(axis=0)))


class Comparison(NamedTuple):
    """Margins are half the width of a score's 95% interval."""

    baseline: float
    difference: float
    p: float  # how often chance alone gives so large a difference, in either direction
    margin: float
    baseline_margin: float


def compare(system: Sequence[Metric], baseline: Sequence[Metric], draws: int) -> list[Comparison]:
    """Each draw takes as many lines as there are, with replacement, the same for both systems."""
    random, lines = np.random.default_rng(_SEED), system[0].counts.shape[0]
    scores = np.empty((2 * len(system), draws))
    for draw in range(draws):
        uses = np.bincount(random.integers(lines, size=lines), minlength=lines).astype(float)
        scores[:, draw] = [metric.score(uses @ metric.counts) for metric in (*system, *baseline)]
    comparisons = []
    for new, old, ours, theirs in zip(system, baseline, *np.split(scores, 2), strict=True):
        difference, gaps = new.value - old.value, np.abs(ours - theirs)
        # sacrebleu counts only larger gaps, and so finds two equal systems different.
        as_large = np.count_nonzero(gaps - gaps.mean() >= abs(difference) - 1e-9)
        p = (as_large + 1) / (draws + 1)
        comparisons.append(Comparison(old.value, difference, p, _margin(ours), _margin(theirs)))
    return comparisons


def _margin(scores: Array) -> float:
    in_order, tail = np.sort(scores), len(scores) // 40
    return float(in_order[-1 - tail] - in_order[tail]) / 2
