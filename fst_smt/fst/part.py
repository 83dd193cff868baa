"""A machine of a model, with the separate feature values that its weights are made from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from fst_smt.arrays import Array
from fst_smt.fst.machine import Machine
from fst_smt.fst.quantised import Quantised
from fst_smt.work.store import allocate, in_blocks

Weights = Mapping[str, float]

_ROWS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Part:
    """One machine of a model, and the feature values of the log-linear model on its arcs.

    `role` says where the part stands in the cascade; `reads` and `writes` name its vocabularies.

    The side `tables` have one row for each arc, up to the last arc that has any value. The table
    "features" has a column for each name in `features`, and an arc's weight is the weighted sum of
    its row. "finals" does the same for final weights, with one row for each state. "orientations"
    holds the reordering model's costs for the phrase that an arc stands for. A large table's
    "features" are `Quantised`, and so can only be measured and indexed by row.

    `skeleton` is the machine as it is stored, and `factors` are the feature weights if they have
    been set anew. `machine` applies the factors to a copy, which is made on first use.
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
        """Return a part whose one feature has the acceptor's present weights as its values."""
        tables = {
            "features": _copied(acceptor.arcs["weight"][:, None]),
            "finals": _copied(acceptor.states["final"][:, None]),
        }
        return cls(role, symbols, symbols, acceptor, (feature,), tables)

    def quantised(self) -> "Part":
        """Return the part with at most a byte for each feature value, which had two."""
        features = cast(Array, Quantised.of(self.tables["features"]))
        return replace(self, tables={**self.tables, "features": features})

    def unweighted(self) -> Machine:
        """Return the machine weighted by its first feature alone, such as an LM's own costs."""
        weights = {name: 1.0 if name == self.features[0] else 0.0 for name in self.features}
        return self.refilled(weights).machine

    def refilled(self, weights: Weights) -> "Part":
        """Return this part under other feature weights."""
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
        arcs = _filled(arcs, "weight", self.tables["features"], self.factors)
        return Machine(states, arcs, start)


class ValuesFromWeights(Mapping[str, Array]):
    """The side tables of a machine with one feature, worked out from its weights when needed."""

    def __init__(self, machine: Machine, factor: float) -> None:
        self._weights = {"features": machine.arcs["weight"], "finals": machine.states["final"]}
        self._factor, self._values = np.float32(factor), dict[str, Array]()

    def __getitem__(self, name: str) -> Array:
        if name not in self._values:
            self._values[name] = self._weights[name][:, None] / self._factor
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._weights)

    def __len__(self) -> int:
        return len(self._weights)


def _copied(values: Array) -> Array:
    copy = allocate(values.shape, values.dtype)
    in_blocks(lambda block: np.copyto(copy[block], values[block]), len(values))
    return copy


def _filled(
    records: Array, name: str, values: Array | Quantised, factors: Sequence[float]
) -> Array:
    """Copy arcs or states, with the weighted sum of `values` in the field `name` where it is
    finite.
    """
    filled = allocate(len(records), records.dtype)

    def fill(block: slice) -> None:
        filled[block].view(np.uint8)[:] = records[block].view(np.uint8)
        if isinstance(values, Quantised):
            sums = values.weighted_sum(block, np.array(factors))
        else:
            with np.errstate(invalid="ignore"):
                sums = weighted_sum(values[block], factors)
        weights = filled[name][block][: len(sums)]
        np.copyto(weights, sums, where=np.isfinite(weights))

    in_blocks(fill, len(records), _ROWS_AT_ONCE)
    return filled


def weighted_sum(values: Array, factors: Sequence[float]) -> Array:
    """Return `values @ factors` column by column, since BLAS rounds differently on each CPU."""
    total = np.zeros(len(values))
    for column, factor in zip(values.T, factors, strict=True):
        total += column * np.float64(factor)
    return total
