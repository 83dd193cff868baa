"""Walking a back-off acceptor along many phrases at once, as a search does.

One walk waits for memory at each arc. Walks that take turns wait together, and those that read the
same word in the same state share one look-up.
"""

from typing import Any, NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.fst.hashing import table_size
from fst_smt.fst.lookup import NO_ARC, find_arc
from fst_smt.fst.machine import Machine
from fst_smt.jit import inlined, int64, kernel, non_allocating, prefetch_row, select
from fst_smt.lm.scoring import unigram_arc
from fst_smt.text.vocabulary import UNKNOWN

# A walk reads `labels[at:end]` from a `state`, and adds to its `cost`.
_WALK = np.dtype([("state", "i4"), ("at", "i4"), ("end", "i4"), ("cost", "f8")], align=True)
# A step's `key` is a state above a word. It has that word's `cost`, and the `state` after it.
_STEP = np.dtype([("key", "i8"), ("cost", "f4"), ("state", "i4")])
_MOST_CACHED = 1 << 13


class Batch(NamedTuple):
    """Room for some walks in each of several language models."""

    walks: Array  # [language model, walk]
    caches: Array  # [language model, hash of a key]: steps that were taken before
    steps: Array  # those that are being looked up
    open_walks: Array  # the numbers of the walks that have words left
    open_steps: Array


@kernel
def empty_batch(lms: int, walks: int, cached: int) -> Batch:
    return Batch(
        np.empty((lms, walks), _WALK),
        np.zeros((lms, min(table_size(cached), _MOST_CACHED)), _STEP),
        np.empty(walks + 1, _STEP),
        np.empty(walks + 1, np.uint32),
        np.empty(walks + 1, np.uint32),
    )


@inlined
def _slot(cache: Array, key: int) -> int:
    return key * 0x1E3779B97F4A7C15 >> 40 & len(cache) - 1


@inlined
def _key(walk: Any, labels: Array) -> int:
    return int64(walk["state"]) << 32 | labels[np.uint32(walk["at"])]


@non_allocating
def walk_all(lm: Machine, labels: Array, batch: Batch, number: int, count: int) -> None:
    """Take the first `count` walks of language model `number` to their ends, as `advance` would."""
    walks, cache, steps = batch.walks[number], batch.caches[number], batch.steps
    open_walks, left = batch.open_walks, 0
    for index in range(count):
        open_walks[np.uint64(left)] = index
        left += walks[index]["at"] < walks[index]["end"]
    while left:
        missing = 0
        for index in open_walks[:left]:
            key = _key(walks[index], labels)
            steps[np.uint64(missing)]["key"] = key
            missing += cache[_slot(cache, key)]["key"] != key
            cache[_slot(cache, key)]["key"] = key
        _take_steps(lm, steps[:missing], batch.open_steps)
        for step in steps[:missing]:
            cache[_slot(cache, step["key"])] = step
        before, left = left, 0
        for index in open_walks[:before]:
            walk = walks[index]
            key = _key(walk, labels)
            entry = cache[_slot(cache, key)]
            if entry["key"] == key:  # Otherwise another step took its place, and it tries again.
                walk["cost"] += entry["cost"]
                walk["state"] = entry["state"]
                walk["at"] += 1
            open_walks[np.uint64(left)] = index
            left += walk["at"] < walk["end"]


@inlined
def _take_steps(lm: Machine, steps: Array, open_steps: Array) -> None:
    """Fill in each step's cost and state. In each turn, a step reads its word or backs off."""
    (states, arcs, _), left = lm, len(steps)
    for index in range(left):
        step, open_steps[index] = steps[index], index
        step["cost"], step["state"] = 0, step["key"] >> 32
        prefetch_row(states, step["state"])
    while left:
        for index in open_steps[:left]:
            state = states[np.uint32(steps[index]["state"])]
            prefetch_row(arcs, state["first"])
            prefetch_row(arcs, state["first"] + state["count"] // 2)
        before, left = left, 0
        for index in open_steps[:before]:
            step = steps[index]
            history, word = int64(step["state"]), step["key"] & 0xFFFFFFFF
            arc = unigram_arc(states, arcs, word)
            if history != 0:
                arc = find_arc(states, arcs, history, word if arc != NO_ARC else UNKNOWN)
            # A state's first arc is its failure arc, or in state 0 that of `<unk>`.
            taken = arcs[np.uint64(select(arc != NO_ARC, arc, states[np.uint64(history)]["first"]))]
            step["cost"] += taken["weight"]
            step["state"] = taken["next"]
            prefetch_row(states, taken["next"])
            open_steps[np.uint64(left)] = index
            left += (arc == NO_ARC) & (history != 0)
