"""Estimates of p(phrase | the other side's phrase) from the counts of phrase pairs.

Each needs only a pair's own count, sums over the pairs of its two phrases, and a few numbers of
the whole table, so that it can be applied to any part of a table alone. Foster, Kuhn and Johnson,
"Phrasetable Smoothing for Statistical Machine Translation".
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.lm.kneser_ney import FIXED_DISCOUNTS, discounts_from

HIGHEST_COUNT = 11
_GOOD_TURING_LIMIT = 10
_STRENGTH = 1.0


class Totals(NamedTuple):
    seen: Array  # how many pairs have each count; the last stands for all higher ones
    occurrences: int

    @property
    def discounts(self) -> tuple[float, ...]:
        return discounts_from(self.seen) or FIXED_DISCOUNTS


class Phrases(NamedTuple):
    """Sums over the distinct phrases of one side, for the smoother that needs them."""

    number: float = 0.0
    customers: float = 0.0
    tables: float = 0.0

    @classmethod
    def sum(cls, parts: Sequence["Phrases"]) -> "Phrases":
        return cls(*np.sum(parts, axis=0).tolist())


class Smoother:
    """Relative frequencies.

    `given` and `predicted` have, for each pair, sums over all pairs with that phrase: `count`,
    the number of `pairs`, and `weighed`, which is the sum of what `weigh` gives.
    """

    sums_over_phrases = False

    def weigh(self, counts: Array, totals: Totals) -> Array:
        return counts.astype(float)

    def over_phrases(self, sums: Array, totals: Totals) -> Phrases:
        return Phrases()

    def probabilities(
        self, counts: Array, given: Array, predicted: Array, totals: Totals, phrases: Phrases
    ) -> Array:
        """`phrases` are those of the predicted side."""
        return counts / given["count"]


class KneserNey(Smoother):
    """What is discounted goes to the predicted phrases that pair with many different others."""

    def weigh(self, counts: Array, totals: Totals) -> Array:
        return np.array([0, *totals.discounts]).take(counts, mode="clip")

    def probabilities(
        self, counts: Array, given: Array, predicted: Array, totals: Totals, phrases: Phrases
    ) -> Array:
        lower = predicted["pairs"] / totals.seen.sum()
        return (counts - self.weigh(counts, totals) + given["weighed"] * lower) / given["count"]


class GoodTuring(Smoother):
    """Small counts shrink as Good and Turing say. What they lose is shared out over unseen pairs,
    each given phrase taking its part, and so only enlarges the denominator.
    """

    def weigh(self, counts: Array, totals: Totals) -> Array:
        small, seen = np.arange(1, _GOOD_TURING_LIMIT), totals.seen
        shrunk = (small + 1) * seen[small + 1] / np.maximum(seen[small], 1)
        factors = np.ones(_GOOD_TURING_LIMIT + 1)
        factors[small] = np.where((shrunk > 0) & (shrunk < small), shrunk / small, 1)
        return counts * factors.take(counts, mode="clip")

    def probabilities(
        self, counts: Array, given: Array, predicted: Array, totals: Totals, phrases: Phrases
    ) -> Array:
        each = np.arange(len(totals.seen))
        lost = ((each - self.weigh(each, totals)) * totals.seen).sum() / totals.occurrences
        return np.minimum(
            self.weigh(counts, totals) / (given["weighed"] + lost * given["count"]), 1
        )


class PitmanYor(Smoother):
    """One restaurant for each given phrase, under one for all, under the uniform distribution.

    A pair seen c times sits at c ** discount tables, the seating's expected growth (Huang and
    Renals, "Power Law Discounting for N-gram Language Models").
    """

    sums_over_phrases = True

    def weigh(self, counts: Array, totals: Totals) -> Array:
        return counts.astype(float) ** self._discount(totals)

    def over_phrases(self, sums: Array, totals: Totals) -> Phrases:
        """Each pair brings its share of its phrase."""
        customers, shares = sums["weighed"].astype(float), 1 / sums["pairs"]
        tables = self.weigh(customers, totals)
        return Phrases(shares.sum(), (shares * customers).sum(), (shares * tables).sum())

    def probabilities(
        self, counts: Array, given: Array, predicted: Array, totals: Totals, phrases: Phrases
    ) -> Array:
        discount = self._discount(totals)

        def seated(
            own: Array, customers: Array | float, tables: Array | float, parent: Array | float
        ) -> Array:
            spare = _STRENGTH + discount * tables
            kept = own - discount * self.weigh(own, totals)
            return (kept + spare * parent) / (_STRENGTH + customers)

        shared = seated(predicted["weighed"], phrases.customers, phrases.tables, 1 / phrases.number)
        return seated(counts, given["count"], given["weighed"], shared)

    def _discount(self, totals: Totals) -> float:
        return min(totals.discounts[0], 0.95)


SMOOTHERS = {
    "none": Smoother(),
    "good-turing": GoodTuring(),
    "kneser-ney": KneserNey(),
    "pitman-yor": PitmanYor(),
}
