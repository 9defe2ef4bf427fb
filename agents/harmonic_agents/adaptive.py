"""FTRL+ that finds its own rate."""

import math
from typing import Any

from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents.ftrl_plus import FTRLPlus
from harmonic_agents.protocol import Vector
from harmonic_agents.regularizers.base import Regularizer


class AdaptiveFTRLPlus(FTRLPlus):
    """Play Q(y_1 + η_n (S_n + s_n)), with S_n the sum of past payoff vectors and s_1 = 0.

        η_n = c / √(Σ_{k<n} ‖v(x_{k+½}) − s_k‖²),    or 0 while that sum is 0

    The norm is half the spread, (max − min)/2, so play ignores the payoffs' scale and offset.
    The paper's theorems do not cover this rule: its behaviour is measured, not proved.

    Args:
        scale: c.

    The other arguments are those of `FTRLPlus`.
    """

    def __init__(
        self,
        action_count: int,
        *,
        extrapolation: float | tuple[float, float] = 0.0,
        regularizer: Regularizer | None = None,
        start: ArrayLike | None = None,
        scale: float = 1.0,
    ) -> None:
        self._surprise = 0.0  # the root in η_n
        scale = _checks.positive(scale, "the scale")
        super().__init__(action_count, scale, extrapolation, regularizer=regularizer, start=start)
        self.probing = self.weights[0] > 0

    @property
    def settings(self) -> dict[str, Any]:
        settings = super().settings
        settings["scale"] = settings.pop("learning_rate")
        return settings

    def _extrapolate(self, present: Vector) -> Vector | None:
        return super()._extrapolate(present) if self.rounds else None

    def _finish_round(self, payoffs: Vector) -> None:
        errors = (payoffs if self._signal is None else payoffs - self._signal).tolist()
        self._surprise = math.hypot(self._surprise, (max(errors) - min(errors)) / 2)
        super()._finish_round(payoffs)

    def _rate(self) -> float:
        return self.learning_rate / self._surprise if self._surprise > 0 else 0.0
