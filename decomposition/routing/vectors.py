"""Short vectors of integers for kernels, which the processor handles in one instruction.

numba does not vectorise the loops over lanes by itself.
An array keeps a vector in each *cell*, a record with one field. In a kernel, vectors take
+ - & << >> == < min and max lane by lane, also with an integer for one operand. The functions
below say in numpy what is compiled for them.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from tightgap.core.arrays import Records

Vector = Any


def cells(values: Any) -> Records:
    """The array as cells, whose lanes are its last axis. Contiguous memory is shared."""
    values = np.ascontiguousarray(values, np.int64)
    return values.view([("lanes", values.dtype, values.shape[-1:])])[..., 0]


def load(cell: Records) -> Vector:
    return cell["lanes"].copy()


def store(cell: Records, value: Vector) -> None:
    cell["lanes"] = value


def lane(vector: Vector, index: int) -> int:
    return int(vector[index])


def where(condition: Vector, chosen: Vector, otherwise: Vector) -> Vector:
    return np.where(condition, chosen, otherwise)


def largest(vector: Vector) -> int:
    return int(vector.max())


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Vector({width})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(_WORD, kind.width))


_WORD = ir.IntType(64)


def _width(cell: Any) -> int:
    return int(cell.typeof("lanes").shape[0])


def _spread(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    """The value as a vector. An integer fills every lane."""
    if isinstance(kind, _VectorType):
        return value
    empty = ir.Constant(ir.VectorType(_WORD, width), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, types.int64), _WORD(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), width)([0] * width))


def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = ir.VectorType(_WORD, signature.return_type.width)
    return builder.load(builder.bitcast(values[0], vector.as_pointer()), align=8)


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = _spread(context, builder, values[1], signature.args[1], _width(signature.args[0]))
    builder.store(vector, builder.bitcast(values[0], vector.type.as_pointer()), align=8)
    return context.get_dummy_value()


def _lower_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


def _lower_largest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    name = f"llvm.vector.reduce.smax.v{signature.args[0].width}i64"
    kind = ir.FunctionType(_WORD, [values[0].type])
    reduce = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(reduce, values)


def _by_lane(function: Any, count: int, emit: Callable[..., Any]) -> None:
    """Teach numba a function of `count` vectors or integers, of which one at least is a vector."""

    def result(*kinds: Any) -> Any:
        return next((kind for kind in kinds if isinstance(kind, _VectorType)), None)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width, pairs = signature.return_type.width, zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair, width) for pair in pairs))

    typer = (lambda a, b: result(a, b)) if count == 2 else (lambda a, b, c: result(a, b, c))
    _define(function, typer, lower, _VectorType, *[types.Any] * (count - 1))
    if count == 2:
        lower_builtin(function, types.Integer, _VectorType)(lower)


def _define(function: Any, typer: Any, lower: Any, *kinds: Any) -> None:
    """Tell numba the type that a function gives, and how to compile it for `kinds` of argument."""
    type_callable(function)(lambda context: typer)
    lower_builtin(function, *kinds)(lower)


_define(load, lambda cell: _VectorType(_width(cell)), _lower_load, types.Record)
_define(store, lambda cell, value: types.none, _lower_store, types.Record, types.Any)
_define(lane, lambda vector, index: types.int64, _lower_lane, _VectorType, types.Integer)
_define(largest, lambda vector: types.int64, _lower_largest, _VectorType)
_by_lane(operator.add, 2, ir.IRBuilder.add)
_by_lane(operator.sub, 2, ir.IRBuilder.sub)
_by_lane(operator.and_, 2, ir.IRBuilder.and_)
_by_lane(operator.lshift, 2, ir.IRBuilder.shl)
_by_lane(operator.rshift, 2, ir.IRBuilder.ashr)
_by_lane(operator.eq, 2, lambda code, a, b: code.zext(code.icmp_signed("==", a, b), a.type))
_by_lane(operator.lt, 2, lambda code, a, b: code.zext(code.icmp_signed("<", a, b), a.type))
_by_lane(min, 2, lambda code, a, b: code.select(code.icmp_signed("<", a, b), a, b))
_by_lane(max, 2, lambda code, a, b: code.select(code.icmp_signed(">", a, b), a, b))
_by_lane(where, 3, lambda code, c, a, b: code.select(code.icmp_signed("!=", c, c.type(None)), a, b))
