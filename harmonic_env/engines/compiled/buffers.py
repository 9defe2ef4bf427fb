"""Arrays that kernels see as bare pointers.

A pointer has no reference count and no negative indices, so small kernel functions cost nothing
to call. Its entries are floats or lanes, depending on the array's last axis.
"""

from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from numba import types
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox
from numpy.typing import NDArray

from harmonic_env.engines.compiled.lanes import LANES, lanes_type

Entry = TypeVar("Entry", int, float)

_ALIGNMENT = 8 * LANES  # what LLVM assumes of a pointer to lanes


class _PointerType(types.CPointer):  # type: ignore[misc]
    pass


_TO_INTEGERS, _TO_FLOATS = _PointerType(types.int64), _PointerType(types.float64)
_TO_LANES = _PointerType(lanes_type)


class Buffer(Generic[Entry]):
    """`values` for Python, `buffer[k]` for kernels."""

    def __init__(self, values: NDArray[Any], pointer_type: _PointerType) -> None:
        self.values, self.pointer_type = values, pointer_type
        self.address = values.__array_interface__["data"][0]

    def part(self, entries: slice) -> "Buffer[Entry]":
        return Buffer(self.values[entries], self.pointer_type)

    def __getitem__(self, index: int) -> Entry:
        entry: Entry = self.values[index]
        return entry

    def __setitem__(self, index: int, entry: Entry) -> None:
        self.values[index] = entry


def integers(values: Sequence[int] | NDArray[np.int64]) -> Buffer[int]:
    return Buffer(np.ascontiguousarray(values, dtype=np.int64), _TO_INTEGERS)


def reals(size: int, width: int) -> Buffer[float]:
    """Return `size` entries of `width` lanes, all zeros."""
    raw = np.zeros(size * width + LANES)
    skip = -raw.__array_interface__["data"][0] % _ALIGNMENT // 8
    values = raw[skip : skip + size * width].reshape(size, width)
    return Buffer(values, _TO_FLOATS if width == 1 else _TO_LANES)


def in_blocks(by_game: NDArray[Any], blocks: int, width: int) -> NDArray[Any]:
    """Turn (size, games) into (blocks, size, width).

    Spare lanes repeat the last game, so that they compute something harmless.
    """
    size, games = by_game.shape
    if games == 1:
        return np.broadcast_to(by_game, (blocks, size, width))
    if games < blocks * width:
        by_game = by_game[:, np.minimum(np.arange(blocks * width), games - 1)]
    return by_game.reshape(size, blocks, width).swapaxes(0, 1)


def _unbox(pointer_type: _PointerType, buffer: Any, boxer: Any) -> Any:
    address = boxer.pyapi.object_getattr_string(buffer, "address")
    pointer = boxer.pyapi.long_as_voidptr(address)
    boxer.pyapi.decref(address)
    return NativeValue(boxer.builder.bitcast(pointer, boxer.context.get_value_type(pointer_type)))


register_model(_PointerType)(models.PointerModel)
typeof_impl.register(Buffer)(lambda buffer, context: buffer.pointer_type)
unbox(_PointerType)(_unbox)
