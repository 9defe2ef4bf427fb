"""The numbers of NumPy's `default_rng`, to rounding, and several times as fast as it gives them.

NumPy calls its bit generator through a pointer for every number, and that would be most of the
cost of a noisy round. Here the generator's state stays in registers. `self_test` holds it to NumPy.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.games.shapes import Array

Words: TypeAlias = tuple[int, int, int, int]  # the state's two halves, then the increment's

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_WORD, _DOUBLE_WORD = ir.IntType(64), ir.IntType(128)

_LAYERS, _TAIL_START = 256, 3.6541528853610088


def _ziggurat() -> tuple[Array, Array, Array]:
    """Cover e^(−x²/2) with layers of equal area, as NumPy does (Marsaglia and Tsang, 2000).

    Return their widths, the widths of their parts that lie wholly under the curve, and the curve's
    height at their edges. Layer 0 is the base, with the tail. The others go from the top down.
    """

    def curve(x: float) -> float:
        return math.exp(-0.5 * x * x)

    tail = math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    area = _TAIL_START * curve(_TAIL_START) + tail
    edges = [_TAIL_START]
    for _ in range(_LAYERS - 2):
        edges.append(math.sqrt(-2 * math.log(curve(edges[-1]) + area / edges[-1])))
    edges.reverse()
    widths = np.array([area / curve(_TAIL_START), *edges])
    inner_widths = np.array([_TAIL_START, 0.0, *edges[:-1]])
    return widths, inner_widths, np.array([1.0, *map(curve, edges)])


# A place in a layer is a whole number of 52 bits.
_WIDTHS, _INNER_WIDTHS, _HEIGHTS = _ziggurat()
_INNER_EDGES = (_INNER_WIDTHS / _WIDTHS * 2.0**52).astype(np.int64)
_SIGNED_WIDTHS = np.concatenate([_WIDTHS, -_WIDTHS]) * 2.0**-52


def words_of(generators: list[np.random.Generator]) -> NDArray[np.int64]:
    """The generators' states, a row each."""
    states = (generator.bit_generator.state["state"] for generator in generators)
    halves = [(*divmod(each["state"], 2**64), *divmod(each["inc"], 2**64)) for each in states]
    return np.array(halves, np.uint64).view(np.int64)


def set_words(generators: list[np.random.Generator], words: NDArray[np.int64]) -> None:
    for generator, (high, low, *_) in zip(generators, words.view(np.uint64).tolist(), strict=True):
        state = generator.bit_generator.state
        state["state"]["state"] = high << 64 | low
        generator.bit_generator.state = state


def fill(
    states: NDArray[np.int64],
    pattern: NDArray[np.int64],
    out: Array,
    row_starts: NDArray[np.int64],
    stride: int,
    first: int,
    stop: int,
) -> None:
    """Draw numbers `first` to `stop` of every row, and move the `states` on.

    The generators share the rows equally. Each repeats the `pattern`, whose entries are draws for
    all its rows: (how many numbers for each row, whether they are normal or uniform). A row's
    number n goes to `out[row_starts[row] + n * stride]`.
    """
    rows = len(row_starts) // len(states)
    for g in range(len(states)):
        words = (states[g, 0], states[g, 1], states[g, 2], states[g, 3])
        n, entry = first, 0
        while n < stop:
            count, is_normal = pattern[entry, 0], pattern[entry, 1]
            for row in range(g * rows, (g + 1) * rows):
                at = row_starts[np.uint64(row)] + n * stride
                for k in range(count):
                    value, words = _normal(words) if is_normal else _uniform(words)
                    out[np.uint64(at + k * stride)] = value  # unsigned, so never from the end
            n, entry = n + count, entry + 1 if entry + 1 < len(pattern) else 0
        states[g, 0], states[g, 1] = words[0], words[1]


@kernel
def _uniform(words: Words) -> tuple[float, Words]:
    bits, words = _next_bits(words)
    return (bits >> 11 & 2**53 - 1) * 2.0**-53, words


@kernel
def _normal(words: Words) -> tuple[float, Words]:
    """The lowest 8 bits choose a layer, the next is the sign, and 52 more a place in the layer."""
    while True:
        bits, words = _next_bits(words)
        layer, place = bits & 255, bits >> 9 & 2**52 - 1
        x = place * _SIGNED_WIDTHS[bits & 511]
        if place < _INNER_EDGES[layer]:
            return x, words
        if layer == 0:
            x, words = _tail(words)
            return -x if place & 256 else x, words
        height, words = _uniform(words)
        bottom = _HEIGHTS[layer]
        if (_HEIGHTS[layer - 1] - bottom) * height + bottom < math.exp(-0.5 * x * x):
            return x, words


@kernel
def _tail(words: Words) -> tuple[float, Words]:
    while True:
        first, words = _uniform(words)
        second, words = _uniform(words)
        beyond = -math.log1p(-first) / _TAIL_START
        if -2.0 * math.log1p(-second) > beyond * beyond:
            return _TAIL_START + beyond, words


def _define_next_bits(typing: Any, words_type: Any) -> Any:
    """Step the 128-bit congruential generator. Its output is its halves' xor, rotated."""
    result_type = types.Tuple((types.int64, words_type))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = [builder.extract_value(arguments[0], k) for k in range(4)]
        wide = [builder.zext(word, _DOUBLE_WORD) for word in words]
        state, increment = (
            builder.or_(builder.shl(wide[k], _DOUBLE_WORD(64)), wide[k + 1]) for k in (0, 2)
        )
        state = builder.add(builder.mul(state, _DOUBLE_WORD(_MULTIPLIER)), increment)
        high = builder.trunc(builder.lshr(state, _DOUBLE_WORD(64)), _WORD)
        low = builder.trunc(state, _WORD)
        mixed, turn = builder.xor(high, low), builder.lshr(high, _WORD(58))
        back = builder.and_(builder.neg(turn), _WORD(63))
        bits = builder.or_(builder.lshr(mixed, turn), builder.shl(mixed, back))
        moved = context.make_tuple(builder, words_type, [high, low, *words[2:]])
        return context.make_tuple(builder, result_type, [bits, moved])

    return result_type(words_type), emit


_next_bits = intrinsic(_define_next_bits)
