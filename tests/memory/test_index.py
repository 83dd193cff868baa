"""The kernels of fuzzy matching against their definitions."""

from functools import cache

import numpy as np
import pytest

from fst_smt.arrays import Ragged
from fst_smt.memory.index import (
    UNLINKED,
    Index,
    consistent_stretches,
    matching_positions,
    near_pairs,
    postings_of,
)


@cache
def distance(first, second):
    if not (first and second):
        return len(first) + len(second)
    changed = distance(first[1:], second[1:]) + (first[0] != second[0])
    return min(changed, distance(first[1:], second) + 1, distance(first, second[1:]) + 1)


@pytest.mark.parametrize("seed", range(3))
def test_every_pair_with_a_word_in_common_gets_its_edit_distance(seed):
    random, folded = np.random.default_rng(seed), np.arange(24, dtype=np.int32) // 2
    rows = [random.integers(24, size=random.integers(1, 7)).tolist() for _ in range(80)]
    index = Index(Ragged.of(rows), folded, postings_of(Ragged.of(rows), folded))
    words = [tuple(folded[row].tolist()) for row in rows]
    for _ in range(10):
        query = random.integers(-1, 12, 5).astype(np.int32)
        wanted = {
            pair: 1 - distance(tuple(query.tolist()), own) / max(5, len(own))
            for pair, own in enumerate(words)
            if set(own) & set(query.tolist())
        }
        assert dict(zip(*near_pairs(index, query), strict=True)) == pytest.approx(wanted)
        for pair in wanted:
            matched = matching_positions(index, query, pair)
            places = matched[matched >= 0]
            assert [words[pair][at] for at in places] == query[matched >= 0].tolist()
            assert (np.diff(places) > 0).all()
            assert len(places) >= round(wanted[pair] * max(5, len(words[pair])))


def test_the_closest_of_many_pairs_is_among_the_candidates():
    random, folded = np.random.default_rng(0), np.arange(40, dtype=np.int32)
    rows = Ragged.of(random.integers(40, size=(3000, 8)).tolist())
    query = rows.row(1234).copy()
    query[3] = -1
    pairs, similarities = near_pairs(Index(rows, folded, postings_of(rows, folded)), query)
    assert len(pairs) == 100 and pairs[similarities.argmax()] == 1234
    shared = np.array([sum(word in row for word in query) for row in rows.rows()])
    assert sorted(shared[pairs]) == sorted(shared)[-100:]


@pytest.mark.parametrize("seed", range(20))
def test_stretches_are_the_longest_consistent_runs(seed):
    random = np.random.default_rng(seed)
    matched = np.where(random.random(8) < 0.8, np.arange(8), -1)
    targets = np.clip(np.arange(9) + random.integers(-1, 2, 9), 0, 7)
    links = np.where(random.random(9) < 0.2, UNLINKED, targets).astype(np.uint8)
    consistent = {}
    for start, end in ((a, b) for a in range(8) for b in range(a + 2, 9)):
        own = np.flatnonzero((start <= links) & (links < end))
        if len(own) and (matched[start:end] >= 0).all():
            between = links[own[0] : own[-1]]
            if all(start <= link < end or link == UNLINKED for link in between):
                consistent[start, end] = [start, end, own[0], own[-1] + 1]
    longest = [
        row
        for (a, b), row in consistent.items()
        if not any(c <= a and b <= d and (c, d) != (a, b) for c, d in consistent)
    ]
    assert consistent_stretches(matched, np.column_stack([links, links])).tolist() == longest
