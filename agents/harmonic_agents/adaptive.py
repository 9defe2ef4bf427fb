"""FTRL+ that finds its own rate."""

from typing import Any

from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents._rows import Number, half_spread, hypot, quotient
from harmonic_agents.ftrl_plus import FTRLPlus
from harmonic_agents.protocol import Vector
from harmonic_agents.regularizers.base import Regularizer
from harmonic_agents.state import FTRLState


class AdaptiveFTRLPlus(FTRLPlus):
    """Play Q(y_1 + η_n (S_n + s_n)), with S_n the sum of past payoff vectors and s_1 = 0.

        η_n = c / √(Σ_{k<n} ‖v(x_{k+½}) − s_k‖²),    or 0 while that sum is 0

    The norm is half the spread, (max − min)/2, so play ignores the payoffs' scale and offset.
    The paper's theorems do not cover this rule: its behaviour is measured, not proved.
    Under noise its gap stops falling. Like `RestartedFTRLPlus` it takes rounding errors for a
    signal, so from an equilibrium it may step away and come back.

    Args:
        scale: c, or (B,) of them.

    The other arguments are those of `FTRLPlus`.

    Examples:
        >>> result = he.run("siege", [AdaptiveFTRLPlus(2), AdaptiveFTRLPlus(2)], 500)
        >>> bool(result.nash_gap[-1] < 1e-8)
        True
    """

    def __init__(
        self,
        action_count: int,
        *,
        extrapolation: float | tuple[float, float] = 0.0,
        regularizer: Regularizer | None = None,
        start: ArrayLike | None = None,
        scale: ArrayLike = 1.0,
    ) -> None:
        self._surprise: Number = 0.0  # the root in η_n
        _checks.positive_by_row(scale, "the scale")
        super().__init__(action_count, scale, extrapolation, regularizer=regularizer, start=start)
        self.probing = self.weights[0] > 0

    @property
    def settings(self) -> dict[str, Any]:
        """What is stored with a run."""
        settings = super().settings
        settings["scale"] = settings.pop("learning_rate")
        return settings

    def _step(self, payoffs: Vector) -> None:
        errors = payoffs - self._signal if self.rounds else payoffs
        self._surprise = hypot(self._surprise, half_spread(errors))
        super()._step(payoffs)

    def _rate(self) -> Number:
        return quotient(self._learning_rate, self._surprise, 0.0)

    def _declared_state(self) -> FTRLState:
        return super()._declared_state()._replace(surprise=self._surprise)

    def _restore(self, state: FTRLState) -> None:
        super()._restore(state)
        self._surprise = state.surprise
