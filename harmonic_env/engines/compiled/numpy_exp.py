"""NumPy's own exp inside a kernel. Its last digit depends on the processor, so no copy would do."""

import ctypes
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from harmonic_env.engines.compiled.lanes import LANES, lanes_type

_LAYOUT = b"numpy_1.24_ufunc_call_info"  # as in the docstring of `numpy.ufunc._get_strided_loop`


class NumPyExp(NamedTuple):
    """The addresses that calling it takes. They are 0 if this NumPy does not give them out."""

    loop: int = 0
    context: int = 0
    data: int = 0


def numpy_exp() -> NumPyExp:
    return _find_loop()[0]


@cache
def _find_loop() -> tuple[NumPyExp, object]:
    """Also return the capsule, which has to outlive every call."""
    ufunc: Any = np.exp
    reader = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    try:
        _, capsule = ufunc._resolve_dtypes_and_context((np.dtype(np.float64), None))
        ufunc._get_strided_loop(capsule)
        address = reader(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, _LAYOUT)
    except (AttributeError, TypeError, ValueError):  # NumPy calls this interface experimental
        return NumPyExp(), None
    return NumPyExp(*(ctypes.c_ssize_t * 3).from_address(address)), capsule


def _define_exponentiate(typing: Any, exp: Any, buffer: Any, first: Any, stop: Any) -> Any:
    """`exponentiate(exp, x, first, stop)` sets x[a] = e^x[a] for those a."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        addresses, values, low, high = arguments
        pointer, size = cgutils.voidptr_t, cgutils.intp_t
        loop, own_context, data = (
            builder.inttoptr(builder.extract_value(addresses, k), pointer) for k in range(3)
        )
        start = builder.bitcast(builder.gep(values, [low]), pointer)
        count = builder.mul(
            builder.sub(high, low), size(LANES if buffer.dtype == lanes_type else 1)
        )
        arrays, counts, strides = (
            builder.bitcast(
                cgutils.alloca_once_value(builder, cgutils.pack_array(builder, entries)), pointer
            )
            for entries in ([start, start], [count], [size(8), size(8)])
        )
        function = builder.bitcast(
            loop, ir.FunctionType(ir.IntType(32), [pointer] * 5).as_pointer()
        )
        builder.call(function, [own_context, arrays, counts, strides, data])

    return types.none(exp, buffer, types.intp, types.intp), emit


exponentiate = intrinsic(_define_exponentiate)
