"""exp and log from plain arithmetic, so that they run in lanes. Both are good to a few ulps."""

import math

from harmonic_env.arena.compiled.jit import kernel
from harmonic_env.arena.compiled.lanes import (
    PADDING,
    larger,
    multiply_add,
    padded_exponent,
    power_of_two,
    where_less,
)

_LOG2_E, _SQRT_2 = 1 / math.log(2), math.sqrt(2)
# log 2 in two parts. The first has few digits, so its whole multiples are exact.
_LOG_2_HIGH, _LOG_2_LOW = 0.693359375, -2.1219444005469057e-4
_UNDERFLOW = -708.0

# Highest power first. The even and the odd terms of exp are two chains that run side by side.
_EXP_EVEN = tuple(1 / math.factorial(n) for n in range(12, 1, -2))
_EXP_ODD = tuple(1 / math.factorial(n) for n in range(13, 2, -2))
_ATANH = tuple(2 / n for n in range(21, 0, -2))


@kernel
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = coefficients[0]
    for k in range(1, len(coefficients)):
        total = multiply_add(total, x, coefficients[k])
    return total


@kernel
def exp(x: float) -> float:
    """e^x = 2^k e^r with |r| ≤ ½ log 2, for x up to 709."""
    padded = multiply_add(larger(_UNDERFLOW, x), _LOG2_E, PADDING)
    k = padded - PADDING
    r = multiply_add(k, -_LOG_2_LOW, multiply_add(k, -_LOG_2_HIGH, x))
    square = r * r
    tail = multiply_add(r, _polynomial(_EXP_ODD, square), _polynomial(_EXP_EVEN, square))
    return where_less(
        x, _UNDERFLOW, 0.0, (1.0 + multiply_add(square, tail, r)) * power_of_two(padded)
    )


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
