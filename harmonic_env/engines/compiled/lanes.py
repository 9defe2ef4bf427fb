"""A Numba type that holds one float for each game of a block, and behaves like a float.

It is an LLVM vector, so its arithmetic is SIMD by construction, whatever the game's shape. The
functions at the end work on floats and on lanes alike; their Python bodies say what they do.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

Function = TypeVar("Function", bound=Callable[..., Any])

# Several registers wide, so that the processor has independent work while it waits for results.
LANES = 32

# Adding this rounds a float to a whole number, and leaves that number in the lowest bits.
PADDING = 1.5 * 2.0**52
_PADDING_BITS = int(np.float64(PADDING).view(np.int64))
_BIAS, _MANTISSA_BITS = 1023, 52


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(f"lanes{LANES}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == types.float64 else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if other == types.float64 else None


lanes_type = LanesType()
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


lower_cast(types.float64, LanesType)(_broadcast)


def _define(
    function: Any, emit: Callable[..., Any], *, lanes_only: bool = False, result: Any = None
) -> None:
    """Teach Numba `function`: floats are widened if any argument is lanes, then `emit` runs."""

    def infer(template: Any, kinds: Any, keywords: Any) -> Any:
        if lanes_type in kinds and set(kinds) <= {lanes_type, types.float64}:
            return (result or lanes_type)(*[lanes_type] * len(kinds))
        if set(kinds) == {types.float64} and not lanes_only:
            return (result or types.float64)(*kinds)
        return None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    template = type(function.__name__, (AbstractTemplate,), {"key": function, "generic": infer})
    infer_global(function, types.Function(template))
    lower_builtin(function, types.VarArg(LanesType))(lower)
    if not lanes_only:
        lower_builtin(function, types.VarArg(types.float64))(lower)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (_name, f"i{_name}"):
        _define(getattr(operator, _operator), getattr(ir.IRBuilder, _instruction), lanes_only=True)
_define(operator.neg, ir.IRBuilder.fneg, lanes_only=True)


def _emits(emit: Callable[..., Any], result: Any = None) -> Callable[[Function], Function]:
    def define(function: Function) -> Function:
        _define(function, emit, result=result)
        return function

    return define


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = f"v{LANES}f64" if kind == _VECTOR else "f64"
        signature = ir.FunctionType(kind, [kind] * len(values))
        function = cgutils.get_or_insert_function(
            builder.module, signature, f"llvm.{name}.{suffix}"
        )
        return builder.call(function, values)

    return emit


def _emit_any_less(builder: Any, a: Any, b: Any) -> Any:
    flags = builder.fcmp_ordered("<", a, b)
    if a.type != _VECTOR:
        return flags
    return builder.icmp_unsigned(
        "!=", builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(LANES)(0)
    )


def _on_bits(*steps: tuple[str, int]) -> Callable[..., Any]:
    """Apply integer instructions, each with a constant, to the bits of a float."""

    def emit(builder: Any, value: Any) -> Any:
        is_vector = value.type == _VECTOR
        integers = ir.VectorType(ir.IntType(64), LANES) if is_vector else ir.IntType(64)
        bits = builder.bitcast(value, integers)
        for instruction, operand in steps:
            constant = integers([operand] * LANES if is_vector else operand)
            bits = getattr(builder, instruction)(bits, constant)
        return builder.bitcast(bits, value.type)

    return emit


@_emits(_intrinsic("fmuladd"))
def multiply_add(a: float, b: float, c: float) -> float:
    return a * b + c


@_emits(_intrinsic("sqrt"))
def sqrt(a: float) -> float:
    return math.sqrt(a)


@_emits(_intrinsic("fabs"))
def magnitude(a: float) -> float:
    return abs(a)


@_emits(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
def larger(a: float, b: float) -> float:
    return a if a > b else b


@_emits(lambda builder, a, b, *choices: builder.select(builder.fcmp_ordered("<", a, b), *choices))
def where_less(a: float, b: float, then: float, otherwise: float) -> float:
    return then if a < b else otherwise


@_emits(_emit_any_less, result=types.boolean)
def any_less(a: float, b: float) -> bool:
    """Whether a < b in any lane."""
    return a < b


@_emits(_on_bits(("add", _BIAS), ("shl", _MANTISSA_BITS)))
def power_of_two(padded: float) -> float:
    """2^k, from a whole k plus `PADDING`."""
    return math.ldexp(1.0, int(padded - PADDING))


@_emits(_on_bits(("lshr", _MANTISSA_BITS), ("add", _PADDING_BITS - _BIAS)))
def padded_exponent(a: float) -> float:
    """⌊log₂ a⌋ plus `PADDING`, for a > 0."""
    return math.frexp(a)[1] - 1 + PADDING
