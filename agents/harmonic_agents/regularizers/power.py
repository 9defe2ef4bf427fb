"""Regularizers whose choice map is a negative power of the scores."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents._rows import Number, anywhere, plain, top, total
from harmonic_agents.protocol import Reals, Vector
from harmonic_agents.regularizers.base import Regularizer

NEWTON_STEPS = 60
# Newton's error is about the square of its last step, so this leaves only rounding.
NEWTON_TOLERANCE = 1e-9


class Tsallis(Regularizer):
    """h(x) = Σ (x − x^q) / (q(1 − q)), for 0 < q < 1."""

    batched = True

    def __init__(self, q: float = 0.5) -> None:
        self.q = _checks.number(q, "Tsallis's q")
        if not 0 < self.q < 1:
            raise ValueError(f"Tsallis's q must be strictly between 0 and 1, got {q}")

    def value(self, strategy: ArrayLike) -> Reals:
        x = np.asarray(strategy, dtype=np.float64)
        return plain(total(x - x**self.q)) / (self.q * (1 - self.q))

    def gradient(self, strategy: ArrayLike) -> Vector:
        x = np.asarray(strategy, dtype=np.float64)
        return (1 - self.q * x ** (self.q - 1)) / (self.q * (1 - self.q))

    def choice(self, scores: ArrayLike) -> Vector:
        return _power_choice(scores, softness=1 - self.q)

    def modulus(self, action_count: int) -> float:
        return 1.0


class LogBarrier(Regularizer):
    """h(x) = −Σ log x. Its range is infinite, so it gives no finite regret bound."""

    batched = True

    def value(self, strategy: ArrayLike) -> Reals:
        x = np.asarray(strategy, dtype=np.float64)
        with np.errstate(divide="ignore"):
            return -plain(total(np.log(x)))

    def gradient(self, strategy: ArrayLike) -> Vector:
        return -1 / np.asarray(strategy, dtype=np.float64)

    def choice(self, scores: ArrayLike) -> Vector:
        return _power_choice(scores, softness=1.0)

    def modulus(self, action_count: int) -> float:
        return 1.0


def _power_choice(scores: ArrayLike, softness: float) -> Vector:
    """x = (t + r (max y − y))^(−1/r) for the softness r, with the t ≥ 1 that makes Σ x = 1.

    (Σ x)^(−r) is concave and nearly linear in t, so Newton's method climbs to it from t = 1.
    """
    y = np.asarray(scores, dtype=np.float64)
    bases = 1 + softness * (top(y) - y)
    moving: Number = True  # a row that has converged stands still while the others finish
    for _ in range(NEWTON_STEPS):
        weights = bases ** (-1 / softness)
        mass = total(weights)
        step = moving * (mass**softness - 1) * mass / total(weights / bases)
        bases += step
        if not anywhere(moving := step >= NEWTON_TOLERANCE * softness):
            break
    strategy: Vector = bases ** (-1 / softness)
    strategy /= total(strategy)
    return strategy
