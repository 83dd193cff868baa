"""Finding arcs from inside a kernel."""

import numpy as np

from fst_smt.arrays import Array
from fst_smt.jit import non_allocating, prefetch_row, select

NO_ARC = -1


@non_allocating
def find_arc(states: Array, arcs: Array, state: int, label: int) -> int:
    """Return the index of the first arc of `state` with this input label, or NO_ARC."""
    low = states[state]["first"]
    size = states[state]["count"]
    if size == 0:
        return NO_ARC
    while size > 1:  # This binary search has no branch but the loop's own.
        half = size >> 1
        prefetch_row(arcs, low + (half >> 1))
        prefetch_row(arcs, low + half + (half >> 1))
        low = select(arcs[np.uint64(low + half - 1)]["input"] < label, low + half, low)
        size -= half
    return low if arcs[np.uint64(low)]["input"] == label else NO_ARC
