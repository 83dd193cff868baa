"""A small stand-in for a large acceptor, for work that would read all of it at random."""

import numpy as np

from fst_smt.arrays import Array, offsets_of, ranges
from fst_smt.fst.machine import ARC, STATE, Machine
from fst_smt.fst.part import Part
from fst_smt.jit import tight
from fst_smt.work.store import Spool, allocate, blocks

_MOST_SUCCESSORS = 1 << 10  # states with more are never dropped


def abridged(lm: Part, most_arcs: int, is_needed: Array | None = None) -> Part:
    """The model itself, if it has at most so many arcs. Otherwise it forgets the histories that
    have the fewest successors, which are the rarest, and takes the shorter ones in their place.

    `is_needed` marks the only labels that will be read.
    """
    states, arcs, start = lm.skeleton
    if len(arcs) <= most_arcs:
        return lm
    if is_needed is None:
        is_needed = np.ones(0, bool)
    sizes, weights = allocate(len(states), np.int32), np.zeros(_MOST_SUCCESSORS + 1, np.int64)
    _measure(lm.skeleton, is_needed, sizes, weights)
    too_many = np.cumsum(weights[::-1])[::-1] > most_arcs
    least = min(int(too_many.sum()), _MOST_SUCCESSORS)
    numbers = allocate(len(states), np.int32)
    _choose(lm.skeleton, least, sizes, numbers)

    spools = {name: Spool(np.float32, *table.shape[1:]) for name, table in lm.tables.items()}
    new_states, new_arcs = Spool(STATE), Spool(ARC)
    for block in blocks(len(states), 1 << 16):
        chosen = np.flatnonzero(sizes[block]) + block.start
        own = states[chosen]
        rows, origins = ranges(own["first"], own["count"]), chosen.repeat(own["count"])
        labels = arcs["input"][rows]
        if len(is_needed):
            rows = rows[is_needed[labels] | (labels == 0) | (origins == 0)]
        own["count"] = sizes[chosen]
        own["first"] = offsets_of(own["count"])[:-1] + new_arcs.size
        leaving = arcs[rows]
        leaving["next"] = numbers[leaving["next"]]
        new_states.append(own)
        new_arcs.append(leaving)
        for name, spool in spools.items():
            spool.append(lm.tables[name][chosen if name == "finals" else rows])
    machine = Machine(new_states.close(), new_arcs.close(), int(numbers[start]))
    tables = {name: spool.close() for name, spool in spools.items()}
    return Part(lm.role, lm.reads, lm.writes, machine, lm.features, tables, lm.factors)


@tight
def _measure(lm: Machine, is_needed: Array, sizes: Array, weights: Array) -> None:
    """How many arcs each state would keep, 0 if no needed label leads there; and the sum of those
    by the number of arcs that a state has now. A history's state comes after its prefix's.
    """
    states, arcs, start = lm
    sizes[0] = sizes[start] = 1
    for number in range(len(states)):
        if sizes[number]:
            state, size = states[number], 0
            for arc in range(state["first"], state["first"] + state["count"]):
                label = arcs[arc]["input"]
                is_read = label == 0 or not len(is_needed) or is_needed[label]
                size += is_read or number == 0
                if is_read and arcs[arc]["next"] > number:
                    sizes[arcs[arc]["next"]] = 1
            sizes[number] = size
            weights[min(state["count"], len(weights) - 1)] += size


@tight
def _choose(lm: Machine, least: int, sizes: Array, numbers: Array) -> None:
    """Sets the sizes of the states to drop to 0, and gives each state its stand-in's number."""
    states, arcs, start = lm
    for number in range(len(states) - 1, 0, -1):
        state = states[number]
        if sizes[number] and state["count"] < least and number != start:
            is_passed = False  # on the way to a longer history that stays
            for arc in range(state["first"], state["first"] + state["count"]):
                is_passed |= arcs[arc]["next"] > number and sizes[arcs[arc]["next"]] > 0
            sizes[number] *= is_passed
    count = 0
    for number in range(len(states)):
        numbers[number] = count if sizes[number] else numbers[arcs[states[number]["first"]]["next"]]
        count += sizes[number] > 0
