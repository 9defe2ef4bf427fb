"""A regularizer from a function of one variable."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents._rows import plain, total
from harmonic_agents.protocol import Reals, Vector
from harmonic_agents.regularizers.base import Regularizer, row_by_row

Elementwise: TypeAlias = Callable[[Vector], Vector]

_TINY = 1e-300
_SECANT_STEPS = 8


class Separable(Regularizer):
    """h(x) = Σ θ(x_a), for a strictly convex θ on [0, 1]. Strategies may have zeros.

    Its choice map takes a root search, which in a batch goes row by row.

    Args:
        theta: θ, applied to an array entry by entry, as NumPy's functions are.
        derivative: θ′, likewise.
        modulus: K for the L1 norm, or a function from the action count to K.
            If θ″ ≥ c then K = c/A holds; if θ″(x) ≥ c/x then K = c does.

    Examples:
        >>> squares = Separable(lambda x: x**2 / 2, lambda x: x, lambda actions: 1 / actions)
        >>> squares.choice(np.array([0.5, 0.0, -1.0])).round(6)
        array([0.75, 0.25, 0.  ])
    """

    batched = True

    def __init__(
        self,
        theta: Elementwise,
        derivative: Elementwise,
        modulus: float | Callable[[int], float],
    ) -> None:
        self._theta, self._derivative, self._modulus = theta, derivative, modulus
        self._check_derivative()
        self._grid, self._slopes = self._tabulate()

    def value(self, strategy: ArrayLike) -> Reals:
        x = np.asarray(strategy, dtype=np.float64)
        with np.errstate(all="ignore"):
            terms, limits = np.asarray(self._theta(x)), np.asarray(self._theta(x + _TINY))
            # x log x and its like have a limit at 0 but no value.
            return plain(total(np.where(np.isnan(terms), limits, terms)))

    def gradient(self, strategy: ArrayLike) -> Vector:
        return np.asarray(self._derivative(np.asarray(strategy, dtype=np.float64)), np.float64)

    def choice(self, scores: ArrayLike) -> Vector:
        """x_a = (θ′)⁻¹(y_a + ν), or 0 where that has no solution, with ν such that Σ x = 1."""
        strategy: Vector = row_by_row(self._solve, np.asarray(scores, dtype=np.float64))
        return strategy

    def _solve(self, y: Vector) -> Vector:
        from scipy.optimize import brentq

        y = y - y.max()
        # The leader's probability lies between 1/A and 1, which brackets ν.
        low = float(self.gradient([0.5 / y.size])[0])
        high = float(np.nextafter(self._slopes[-1], math.inf))
        shift = high
        if self._invert(y + high).sum() > 1:
            shift = brentq(
                lambda nu: self._invert(y + nu).sum() - 1, low, high, xtol=1e-16, maxiter=500
            )
        weights = self._invert(y + shift)
        strategy: Vector = weights / weights.sum()
        return strategy

    def modulus(self, action_count: int) -> float:
        modulus = self._modulus(action_count) if callable(self._modulus) else self._modulus
        return _checks.positive(modulus, "the modulus")

    def _invert(self, targets: Vector) -> Vector:
        """Solve θ′(x) = targets by secant steps inside the table's cell."""
        cells = np.clip(np.searchsorted(self._slopes, targets), 1, self._grid.size - 1)
        low, high = self._grid[cells - 1], self._grid[cells]
        last, last_error = low, self._slopes[cells - 1] - targets
        x, error = high, self._slopes[cells] - targets
        for _ in range(_SECANT_STEPS):
            change = error - last_error
            share = np.divide(error, change, out=np.zeros_like(x), where=change != 0)
            last, last_error, x = x, error, np.clip(x - share * (x - last), low, high)
            if (np.abs(x - last) <= 1e-11 * x).all():
                break
            error = self._derivative(x) - targets
        return np.where(targets <= self._slopes[0], 0.0, x)

    def _tabulate(self) -> tuple[Vector, Vector]:
        near_zero = np.geomspace(_TINY, 1e-2, 8000, endpoint=False)
        near_one = 1 - np.geomspace(1e-3, 1e-16, 400)
        grid = np.unique(np.concatenate([near_zero, np.linspace(1e-2, 1, 2000), near_one]))
        with np.errstate(all="ignore"):
            slopes = self.gradient(grid)
        usable = np.abs(slopes) < 1 / _TINY
        grid, slopes = grid[usable], slopes[usable]
        highest_before = np.maximum.accumulate(slopes)[:-1]
        if (slopes[1:] < highest_before - 1e-9 * (1 + np.abs(highest_before))).any():
            raise ValueError("θ is not convex: its derivative falls somewhere on (0, 1]")
        rising = np.concatenate([[True], slopes[1:] > highest_before])
        if not rising[(grid > 0.05) & (grid < 0.95)].all():
            raise ValueError("θ is not strictly convex: its derivative is flat somewhere")
        return grid[rising], slopes[rising]

    def _check_derivative(self) -> None:
        x, step = np.linspace(0.13, 0.87, 7), 1e-6
        try:
            numeric = (self._theta(x + step) - self._theta(x - step)) / (2 * step)
            given = self.gradient(x).reshape(x.shape)
        except (TypeError, ValueError) as error:
            raise TypeError(
                f"θ and θ′ must map an array to an array (np.log, not math.log): {error}"
            ) from error
        if not np.allclose(given, numeric, rtol=1e-4, atol=1e-4 * np.abs(numeric).max()):
            raise ValueError("the derivative given is not the derivative of θ")

    def __repr__(self) -> str:
        return f"Separable({getattr(self._theta, '__name__', 'θ')})"
