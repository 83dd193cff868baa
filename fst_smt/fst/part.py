"""A machine of a model, with the separate feature values that its weights are made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fst_smt.arrays import Array
from fst_smt.fst.machine import Machine
from fst_smt.work.store import allocate, in_blocks

Weights = Mapping[str, float]

_ROWS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Part:
    """`role` says where the part stands in the cascade; `reads` and `writes` name vocabularies.

    Side tables have one row for each arc, up to the last arc that has any value:
    `features` has a column for each feature name, and an arc's weight is their weighted sum.
    `finals` is the same for the final weights, one row a state.
    `orientations` holds what a reordering model charges for the phrase that an arc stands for.

    The `machine` is the `skeleton`, with weights made by `factors` if there are any. That copy is
    made only when it is needed.
    """

    role: str
    reads: str
    writes: str
    skeleton: Machine
    features: tuple[str, ...] = ()
    tables: Mapping[str, Array] = field(default_factory=dict)
    factors: tuple[float, ...] | None = None

    @classmethod
    def weighable(cls, role: str, symbols: str, acceptor: Machine, feature: str) -> "Part":
        """An acceptor whose present weights become the values of one feature."""
        tables = {
            "features": _copied(acceptor.arcs["weight"][:, None]),
            "finals": _copied(acceptor.states["final"][:, None]),
        }
        return cls(role, symbols, symbols, acceptor, (feature,), tables)

    def unweighted(self) -> Machine:
        """The machine with its first feature's values as weights: a language model's own."""
        return self.refilled({name: name == self.features[0] for name in self.features}).machine

    def refilled(self, weights: Weights) -> "Part":
        """The same part with its weights made anew from its side tables."""
        if not self.features:
            return self
        factors = tuple(float(weights[name]) for name in self.features)
        return self if factors == self.factors else replace(self, factors=factors)

    @cached_property
    def machine(self) -> Machine:
        if self.factors is None:
            return self.skeleton
        states, arcs, start = self.skeleton
        if "finals" in self.tables:
            states = _filled(states, "final", self.tables["finals"], self.factors)
        return Machine(
            states, _filled(arcs, "weight", self.tables["features"], self.factors), start
        )


def _copied(values: Array) -> Array:
    copy = allocate(values.shape, values.dtype)
    in_blocks(lambda block: np.copyto(copy[block], values[block]), len(values))
    return copy


def _filled(records: Array, name: str, values: Array, factors: Sequence[float]) -> Array:
    """A copy of arcs or states, with new weights in place of the finite ones that have values."""
    filled = allocate(len(records), records.dtype)

    def fill(block: slice) -> None:
        filled[block].view(np.uint8)[:] = records[block].view(np.uint8)
        weights = filled[name][block][: len(values[block])]
        with np.errstate(invalid="ignore"):
            np.copyto(weights, weighted_sum(values[block], factors), where=np.isfinite(weights))

    in_blocks(fill, len(records), _ROWS_AT_ONCE)
    return filled


def weighted_sum(values: Array, factors: Sequence[float]) -> Array:
    """`values @ factors`, column by column: BLAS rounds differently from machine to machine."""
    total = np.zeros(len(values))
    for column, factor in zip(values.T, factors, strict=True):
        total += column * np.float64(factor)
    return total
