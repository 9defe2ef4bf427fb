"""exp and log from plain arithmetic, so that they run in lanes. Both are good to a few ulps."""

import math

from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.engines.compiled.lanes import (
    PADDING,
    multiply_add,
    padded_exponent,
    power_of_two,
    where_less,
)

_LOG2_E, _SQRT_2 = 1 / math.log(2), math.sqrt(2)
# log 2 in two parts. The first has few digits, so its whole multiples are exact.
_LOG_2_HIGH, _LOG_2_LOW = 0.693359375, -2.1219444005469057e-4
_UNDERFLOW = -708.0

_EXP = tuple(1 / math.factorial(n) for n in range(2, 14))  # (e^r − 1 − r) / r²
_ATANH = tuple(2 / (2 * n + 1) for n in range(12))  # 2 atanh(t) / t, in powers of t²


@kernel
def _polynomial(c: tuple[float, ...], x: float) -> float:
    """Σ c[n] x^n for twelve coefficients, in Estrin's order, whose chain of waits is short."""
    x2 = x * x
    low = multiply_add(multiply_add(c[3], x, c[2]), x2, multiply_add(c[1], x, c[0]))
    middle = multiply_add(multiply_add(c[7], x, c[6]), x2, multiply_add(c[5], x, c[4]))
    high = multiply_add(multiply_add(c[11], x, c[10]), x2, multiply_add(c[9], x, c[8]))
    return multiply_add(multiply_add(high, x2 * x2, middle), x2 * x2, low)


@kernel
def exp(x: float) -> float:
    """e^x = 2^k e^r with |r| ≤ ½ log 2, for x up to 709."""
    padded = multiply_add(x, _LOG2_E, PADDING)
    k, scale = padded - PADDING, power_of_two(padded)
    r = multiply_add(k, -_LOG_2_LOW, multiply_add(k, -_LOG_2_HIGH, x))
    value = multiply_add(multiply_add(_polynomial(_EXP, r), r * r, r), scale, scale)
    return where_less(x, _UNDERFLOW, 0.0, value)


@kernel
def log(x: float) -> float:
    """log x = k log 2 + 2 atanh((m − 1)/(m + 1)), with x = 2^k m and m near 1."""
    padded = padded_exponent(x * _SQRT_2)
    k, scale = padded - PADDING, power_of_two(padded)
    ratio = (x - scale) / (x + scale)
    small = multiply_add(ratio, _polynomial(_ATANH, ratio * ratio), k * _LOG_2_LOW)
    return multiply_add(k, _LOG_2_HIGH, small)


@kernel
def power(base: float, exponent: float) -> float:
    return exp(exponent * log(base))
