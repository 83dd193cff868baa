"""Shuffled examples and their weights lie all over memory. Asking early hides the wait for them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fst_smt.arrays import Array
from fst_smt.classify.learners.base import Rows
from fst_smt.jit import inlined


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(typing: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        held = context.make_array(array)(context, builder, arguments[0])
        offset = builder.mul(arguments[1], builder.extract_value(held.strides, 0))
        address = builder.gep(builder.bitcast(held.data, ir.IntType(8).as_pointer()), [offset])
        word = ir.IntType(32)
        form = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        call = builder.module.declare_intrinsic("llvm.prefetch", [address.type], form)
        builder.call(call, [address, word(0), word(3), word(1)])  # to read, into every data cache

    return types.void(array, types.int64), emit


@inlined
def look_ahead(rows: Rows, order: Array, turn: int, by_feature: Array, by_example: Array) -> None:
    """Three steps, each of which needs what the one before has fetched."""
    if turn + 6 < len(order):
        _prefetch(rows.offsets, order[turn + 6])
        row = order[turn + 4]
        _prefetch(by_example, row)
        for at in rows.offsets[row], rows.offsets[row + 1] - 1:
            _prefetch(rows.features, at)
            _prefetch(rows.values, at)
        row = order[turn + 2]
        for at in range(rows.offsets[row], rows.offsets[row + 1]):
            _prefetch(by_feature, rows.features[at])
