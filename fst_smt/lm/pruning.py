"""Making a model smaller.

Stolcke, "Entropy-based Pruning of Backoff Language Models".
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from fst_smt.arrays import Array, offsets_of
from fst_smt.lm.backoff import Level, left_over, renormalised
from fst_smt.lm.counting import Ngrams
from fst_smt.lm.occurrences import occurrences
from fst_smt.progress import log
from fst_smt.work.store import allocate, blocks, looked_up, masked


def restricted(levels: Sequence[Level], survivors: Iterable[Array]) -> list[Level]:
    """The unigrams and the marked longer n-grams, whose contexts and suffixes are marked too."""
    result, renumbered = [levels[0]], np.arange(len(levels[0].ngrams), dtype=np.int32)
    for level, keep in zip(levels[1:], survivors, strict=True):
        old = level.ngrams
        context, suffix = (
            looked_up(renumbered, masked(own, keep)) for own in (old.context, old.suffix)
        )
        count = masked(old.count, keep) if len(old.count) else old.count
        ngrams = Ngrams(context, masked(old.word, keep), suffix, count)
        result.append(Level(ngrams, masked(level.cost, keep), masked(level.backoff, keep)))
        renumbered, size = allocate(len(keep), np.int32), 0
        for block in blocks(len(keep)):
            renumbered[block] = size + np.cumsum(keep[block]) - 1
            size += int(np.count_nonzero(keep[block]))
    return result


def prune(levels: Sequence[Level], most: int) -> list[Level]:
    """The `most` n-grams whose loss would change the model most. Unigrams always stay."""
    unigrams = np.count_nonzero(~np.isnan(levels[0].cost[:-1])) + 1
    if most < unigrams:
        log.warning(
            "the %d unigrams alone are more than --max-ngrams %d; keeping them and no others.",
            unigrams, most,
        )  # fmt: skip
    sizes = np.array([len(level.cost) for level in levels[1:]], np.int64)
    if not len(sizes) or unigrams + sizes.sum() <= most:
        return list(levels)
    worth = [*map(np.nan_to_num, relative_entropies(levels))]
    # An n-gram is worth as much as any that it begins or ends, and wins a tie with it.
    for depth in range(len(worth) - 1, 0, -1):
        ngrams = levels[depth + 1].ngrams
        np.maximum.at(worth[depth - 1], ngrams.context, worth[depth])
        np.maximum.at(worth[depth - 1], ngrams.suffix, worth[depth])
    keep = np.zeros(sizes.sum(), bool)
    keep[np.argsort(-np.concatenate(worth), kind="stable")[: max(most - unigrams, 0)]] = True
    return renormalised(restricted(levels, np.split(keep, offsets_of(sizes)[1:-1])))


def relative_entropies(levels: Sequence[Level]) -> Iterator[Array]:
    """For each order above the first, how far the model moves if one n-gram alone is removed."""
    for (below, level), history in zip(pairwise(levels), occurrences(levels), strict=False):
        context, lower_cost = level.ngrams.context, below.cost[level.ngrams.suffix]
        left, left_below = (mass[context] for mass in left_over(below, level))
        probability = np.exp(-level.cost)
        backoff = np.log((left_below + np.exp(-lower_cost)) / (left + probability))
        of_word = probability * (backoff + lower_cost - level.cost)
        yield history[context] * (of_word + left * (backoff - below.backoff[context]))
