"""Walks that take turns against the plain walk."""

import numpy as np
import pytest
from lm_support import SIZE, corpus

from fst_smt.arrays import Ragged
from fst_smt.lm.batches import empty_batch, walk_all
from fst_smt.lm.estimation import estimate
from fst_smt.lm.scoring import advance


@pytest.mark.parametrize("cached", [1, 4000])
def test_walks_in_turns_end_where_single_ones_do(cached):
    """A cache of a few entries makes the steps of one turn take each other's places."""
    lm, random = estimate(Ragged.of(corpus(0)), SIZE, 4, "witten-bell"), np.random.default_rng(1)
    phrases = Ragged.of([*corpus(2, 200), [SIZE + 5, 2], []])
    batch = empty_batch(2, phrases.size, cached)
    walks = batch.walks[1]
    for starts in random.integers(len(lm.states), size=(2, phrases.size)):
        walks["state"], walks["cost"] = starts, 0
        walks["at"], walks["end"] = phrases.offsets[:-1], phrases.offsets[1:]
        walk_all(lm, phrases.values, batch, 1, phrases.size)
        for walk, state, words in zip(walks, starts.tolist(), phrases.rows(), strict=True):
            total = 0
            for word in words:
                cost, state = advance(lm.states, lm.arcs, state, word)
                total += cost
            assert (walk["state"], walk["cost"]) == (state, pytest.approx(total, abs=1e-4))
