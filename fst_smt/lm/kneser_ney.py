"""The statistics of Kneser-Ney smoothing, which several smoothers and the phrase table share.

Chen and Goodman, "An Empirical Study of Smoothing Techniques for Language Modeling".
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from fst_smt.arrays import Array
from fst_smt.lm.counting import Ngrams

FIXED_DISCOUNTS = (0.5, 1.0, 1.5)


def continuation_counts(orders: Sequence[Ngrams]) -> Iterator[Array]:
    """Below the top order, the number of distinct words seen before each n-gram."""
    for ngrams, longer in pairwise(orders):
        counts = np.bincount(longer.suffix, minlength=len(ngrams))
        # Nothing precedes an n-gram that opens a sentence, so it keeps its own count.
        np.copyto(counts, ngrams.count, where=counts == 0)
        yield counts
    yield orders[-1].count


def counts_of_counts(counts: Array, highest: int) -> Array:
    """How many n-grams were seen 0, 1, ..., `highest` times."""
    return np.bincount(np.minimum(counts, highest + 1), minlength=highest + 2)[:-1]


def estimate_discount(counts: Array) -> tuple[float] | None:
    """One discount for all counts, or None if the counts cannot give it."""
    _, once, twice = counts_of_counts(counts, 2)
    return (once / (once + 2 * twice),) if once and twice else None


def estimate_discounts(counts: Array) -> tuple[float, ...] | None:
    """The discounts of counts 1, 2 and 3 or more, or None if the counts cannot give them."""
    return discounts_from(counts_of_counts(counts, 4))


def discounts_from(seen: Array) -> tuple[float, ...] | None:
    """The same from the counts of counts."""
    if not seen[1:4].all():
        return None
    ratio = seen[1] / (seen[1] + 2 * seen[2])
    discounts = tuple(k - (k + 1) * ratio * seen[k + 1] / seen[k] for k in (1, 2, 3))
    return discounts if min(discounts) > 0 else None
