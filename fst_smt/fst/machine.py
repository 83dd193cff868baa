"""A weighted transducer as the two arrays of OpenFst's `const` format."""

from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, offsets_of
from fst_smt.errors import Error

STATE = np.dtype(
    [
        ("final", "<f4"),
        ("first", "<i4"),
        ("count", "<i4"),
        ("input_epsilons", "<i4"),
        ("output_epsilons", "<i4"),
    ]
)
ARC = np.dtype([("input", "<i4"), ("output", "<i4"), ("weight", "<f4"), ("next", "<i4")])

NOT_FINAL = np.inf
_MOST_ARCS = 2**31 - 1


class Machine(NamedTuple):
    """Tropical weights. The arcs of a state are consecutive, and sorted by input label."""

    states: Array
    arcs: Array
    start: int

    @classmethod
    def chain(cls, labels: Array) -> "Machine":
        """The acceptor of one string."""
        origins = np.arange(len(labels))
        finals = only_final(len(labels) + 1, len(labels))
        return assemble(origins, make_arcs(labels, labels, 0, origins + 1), finals)

    def origins(self) -> Array:
        """For each arc, the state that it leaves."""
        return np.repeat(np.arange(len(self.states), dtype=np.int32), self.states["count"])


def check_size(size: int, remedy: str = "Use less text.") -> None:
    """Of a machine's arcs or states, before they are made. Past this, their numbers would wrap."""
    if size > _MOST_ARCS:
        raise Error(
            f"a machine needs {size:,} arcs or states, and OpenFst's 32 bits number at most "
            f"{_MOST_ARCS:,}. {remedy}"
        )


def make_arcs(
    inputs: Array | int, outputs: Array | int, weights: Array | float, nexts: Array | int
) -> Array:
    """Arcs from their columns; a single number stands for a whole column."""
    arcs = np.empty(np.broadcast(inputs, outputs, weights, nexts).shape, ARC)
    arcs["input"], arcs["output"], arcs["weight"], arcs["next"] = inputs, outputs, weights, nexts
    return arcs


def arc_order(origins: Array, arcs: Array) -> Array:
    """The order in which `assemble` stores arcs. Arcs that tie keep their order."""
    return np.argsort(origins.astype(np.int64) << 32 | arcs["input"], kind="stable")


def assemble(origins: Array, arcs: Array, finals: Array, start: int = 0) -> Machine:
    """A machine from arcs in any order and the final weight of every state."""
    check_size(max(len(arcs), len(finals)))
    size = len(finals)
    states = np.empty(size, STATE)
    states["final"] = finals
    states["count"] = np.bincount(origins, minlength=size)
    states["first"] = offsets_of(states["count"])[:-1]
    states["input_epsilons"] = np.bincount(origins[arcs["input"] == 0], minlength=size)
    states["output_epsilons"] = np.bincount(origins[arcs["output"] == 0], minlength=size)
    return Machine(states, arcs[arc_order(origins, arcs)], int(start))


def from_start(arcs: Array, final: int = 0) -> Machine:
    """A machine whose arcs all leave state 0. By default that is its only state."""
    return assemble(np.zeros(len(arcs), np.int32), arcs, only_final(final + 1, final))


def only_final(size: int, state: int) -> Array:
    finals = np.full(size, NOT_FINAL, np.float32)
    finals[state] = 0
    return finals
