"""The choice maps. Each turns x[first:stop], scores whose maximum is `top`, into a strategy."""

from harmonic_agents.regularizers.power import NEWTON_STEPS, NEWTON_TOLERANCE
from harmonic_env.engines.compiled.buffers import Buffer
from harmonic_env.engines.compiled.elementary import exp, power
from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.engines.compiled.kinds import LOG_BARRIER, TSALLIS
from harmonic_env.engines.compiled.lanes import (
    any_less,
    larger,
    magnitude,
    multiply_add,
    sqrt,
    where_less,
)


@kernel
def softmax(x: Buffer[float], first: int, stop: int, top: float) -> None:
    total = 0.0
    for a in range(first, stop):
        x[a] = exp(x[a] - top)
        total += x[a]
    _normalise(x, first, stop, total)


@kernel
def logistic(lead: float) -> tuple[float, float]:
    """The softmax of two scores, of which the first leads by `lead`. One exp does."""
    odds = exp(-magnitude(lead))
    favourite = 1.0 / (1.0 + odds)
    outsider = odds * favourite
    return where_less(lead, 0.0, outsider, favourite), where_less(lead, 0.0, favourite, outsider)


@kernel
def project(x: Buffer[float], first: int, stop: int, top: float) -> None:
    """Raise the threshold τ until Σ (y − τ)⁺ = 1 (Michelot's method, which needs no sort)."""
    threshold = -1.0
    for _ in range(first, stop):
        total, count = -1.0, 0.0
        for a in range(first, stop):
            total += where_less(threshold, x[a] - top, x[a] - top, 0.0)
            count += where_less(threshold, x[a] - top, 1.0, 0.0)
        if not any_less(threshold, total / count):
            break
        threshold = larger(total / count, threshold)
    for a in range(first, stop):
        x[a] = larger(0.0, x[a] - top - threshold)


@kernel
def power_choice(
    x: Buffer[float], first: int, stop: int, top: float, kind: int, softness: float
) -> None:
    """x = (t + r (max y − y))^(−1/r), with t found as in the plain `Tsallis` and `LogBarrier`."""
    shift, moving = 1.0, 1.0
    for _ in range(NEWTON_STEPS):
        total, slope = 0.0, 0.0
        for a in range(first, stop):
            inverse = 1.0 / multiply_add(softness, top - x[a], shift)
            weight = _weight(inverse, kind, softness)
            total += weight
            slope = multiply_add(weight, inverse, slope)
        step = moving * (_softened(total, kind, softness) - 1.0) * total / slope
        shift += step
        # A lane that has converged stands still while the others finish.
        moving = where_less(step, NEWTON_TOLERANCE * softness, 0.0, 1.0)
        if not any_less(0.0, moving):
            break
    total = 0.0
    for a in range(first, stop):
        x[a] = _weight(1.0 / multiply_add(softness, top - x[a], shift), kind, softness)
        total += x[a]
    _normalise(x, first, stop, total)


@kernel
def _weight(inverse: float, kind: int, softness: float) -> float:
    """inverse^(1/r)."""
    if kind == TSALLIS:
        return power(inverse, 1.0 / softness)
    return inverse if kind == LOG_BARRIER else inverse * inverse


@kernel
def _softened(total: float, kind: int, softness: float) -> float:
    """total^r."""
    if kind == TSALLIS:
        return power(total, softness)
    return total if kind == LOG_BARRIER else sqrt(total)


@kernel
def _normalise(x: Buffer[float], first: int, stop: int, total: float) -> None:
    scale = 1.0 / total
    for a in range(first, stop):
        x[a] *= scale
