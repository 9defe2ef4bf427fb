"""Quick trials of what a new Numba or NumPy could change in silence."""

import numpy as np

from harmonic_env.engines.compiled import pcg64
from harmonic_env.engines.compiled.buffers import Buffer, reals
from harmonic_env.engines.compiled.jit import kernel, machine_code
from harmonic_env.engines.compiled.lanes import (
    LANES,
    PADDING,
    any_less,
    larger,
    magnitude,
    multiply_add,
    padded_exponent,
    power_of_two,
    sqrt,
    where_less,
)

_DRAWS = 30_000  # enough to reach the normal distribution's tail, which has a rule of its own


def _every_operation(a: float) -> float:
    size = magnitude(-a) + 0.5
    blend = multiply_add(sqrt(size), larger(a, 0.25), where_less(a, 1.0, a / size, a * a))
    powers = power_of_two(padded_exponent(size)) + (padded_exponent(size) - PADDING)
    return blend + powers if any_less(0.0, size) else blend


_compiled_operations = kernel(_every_operation)


def _apply(one: Buffer[float], block: Buffer[float]) -> None:
    one[0] = _compiled_operations(one[0])
    block[0] = _compiled_operations(block[0])


def lanes_compute_as_python() -> bool:
    points = np.linspace(-5, 5, 1 + LANES)
    one, block = reals(1, 1), reals(1, LANES)
    one.values[0], block.values[0] = points[0], points[1:]
    machine_code(_apply, None, (one, block))(one, block)
    expected = [_every_operation(a) for a in points.tolist()]
    return np.allclose(np.append(one.values, block.values), expected, rtol=0, atol=1e-12)


def stream_is_numpys() -> bool:
    """Whether `pcg64` draws what environments do, and leaves their generator where they would."""
    numpys, ours = np.random.default_rng(0), np.random.default_rng(0)
    if type(numpys.bit_generator) is not np.random.PCG64:
        return False
    expected = [numpys.random(_DRAWS), numpys.normal(0, 1, _DRAWS), numpys.standard_normal(_DRAWS)]

    states, drawn = pcg64.words_of([ours]), np.empty(3 * _DRAWS)
    pattern = np.array([(_DRAWS, False), (2 * _DRAWS, True)], np.int64)
    call = states, pattern, drawn, np.zeros(1, np.int64), 1, 0, len(drawn)
    machine_code(pcg64.fill, None, call)(*call)
    pcg64.set_words([ours], states)
    is_alike = np.allclose(drawn, np.concatenate(expected), rtol=0, atol=1e-12)
    return is_alike and ours.bit_generator.state == numpys.bit_generator.state
