"""What each token of an aligned text adds to the lexical weights of its phrases."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fst_smt.align.pairs import NULL, keys_of, sides_of
from fst_smt.arrays import Array, offsets_of
from fst_smt.translation.bitext import Bitext
from fst_smt.work.runs import unite
from fst_smt.work.shards import shard_map
from fst_smt.work.store import allocate, spill


class Tokens(NamedTuple):
    """Of one side of a shard."""

    costs: Array  # -log of a token's mean probability given the words that it is linked to
    is_unlinked: Array


class LinkCounts(NamedTuple):
    """Of a whole corpus. An unlinked token is given the empty word, and gives it in turn."""

    counts: Array  # of each pair of words
    totals: tuple[Array, Array]  # by source word, and by target word
    stands_alone: Array  # whether a source word is ever a whole phrase

    @classmethod
    def of(
        cls, shards: Sequence[Bitext], sizes: tuple[int, int], longest: int
    ) -> tuple["LinkCounts", list[Array]]:
        """With the numbers of each shard's word pairs. `sizes` are those of the vocabularies."""
        found = [*map(spill, shard_map(partial(_count, longest), shards, "counting links"))]
        keys, numbers = unite([keys for keys, _, _ in found])
        totals = np.zeros(sizes[0], np.int64), np.zeros(sizes[1], np.int64)
        whole = cls(allocate(len(keys), np.int64), totals, np.zeros(sizes[0], bool))
        for (keys, counts, alone), own in zip(found, numbers, strict=True):
            whole.counts[own] += counts
            whole.stands_alone[alone] = True
            for total, words in zip(totals, sides_of(keys), strict=True):
                np.add.at(total, words, counts)
        return whole, numbers

    def tokens(self, shard: Bitext, numbers: Array) -> tuple[Tokens, Tokens]:
        *ends, keys = _links(shard)
        counts = self.counts[numbers][np.unique(keys, return_inverse=True)[1]]

        def of_side(side: int) -> Tokens:
            words, given = sides_of(keys)[side], sides_of(keys)[1 - side]
            own = words != NULL
            tokens, shares = ends[side][own], counts[own] / self.totals[1 - side][given[own]]
            is_unlinked = np.bincount(tokens, given[own] == NULL) > 0
            return Tokens(-np.log(np.bincount(tokens, shares) / np.bincount(tokens)), is_unlinked)

        return of_side(0), of_side(1)


def _links(shard: Bitext) -> tuple[Array, Array, Array]:
    """The two tokens and the key of each link, and then of each link to the empty word."""
    (i, j), source, target = shard.linked_tokens(), shard.source.values, shard.target.values
    lone_i = np.flatnonzero(np.bincount(i, minlength=len(source)) == 0)
    lone_j = np.flatnonzero(np.bincount(j, minlength=len(target)) == 0)
    keys = keys_of(source[i], target[j]), keys_of(source[lone_i], np.array(NULL)), target[lone_j]
    return np.r_[i, lone_i, 0 * lone_j], np.r_[j, 0 * lone_i, lone_j], np.concatenate(keys)


def _count(longest: int, shard: Bitext) -> tuple[Array, Array, Array]:
    """A shard's word pairs, their counts, and the source words that stand alone in it."""
    i, j = shard.linked_tokens()
    first = np.flatnonzero(np.diff(i, prepend=-1))
    links = np.diff(first, append=len(i))
    low, high = j[first], j[first + links - 1] + 1
    before = offsets_of(np.bincount(j))
    is_alone = (high - low <= longest) & (before[high] - before[low] == links)
    alone = np.unique(shard.source.values[i[first[is_alone]]])
    return *np.unique(_links(shard)[2], return_counts=True), alone
