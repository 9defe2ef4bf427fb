"""FTRL with an extrapolation step (Legacci et al., 2024)."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents.ftrl import FTRL
from harmonic_agents.protocol import Vector
from harmonic_agents.regularizers.base import Regularizer
from harmonic_agents.schedules import Schedule
from harmonic_agents.state import FTRLState


class FTRLPlus(FTRL):
    """FTRL that plays ahead of its base state x_n = Q(y_n).

        s_n     = a·v(x_n) + b·v(x_{n−½})      with x_½ = x_1
        x_{n+½} = Q(y_n + η s_n)               the strategy played
        y_{n+1} = y_n + η v(x_{n+½})

    The learner gets v(x_n) by playing x_n for one step, a probe: in every round if a > 0, else
    in round 1 alone. `probing` is true when the next action is one. It alternates probe and move
    by itself, so a plain PettingZoo loop works if all players probe alike. `run` takes any mix.

    Args:
        extrapolation: λ in [0, 1], meaning (a, b) = (λ, 1 − λ): 0 is optimistic, 1 is
            extra-step. Or a pair (a, b) of weights ≥ 0. The paper's theorems need a + b = 1, so
            other pairs have no bound. With feedback that is m rounds late, take (0, m + 1)
            (Fujimoto, Abe and Ariu, 2025).

    The other arguments are those of `FTRL`.

    Examples:
        >>> rates = he.safe_learning_rates(he.load_game("siege"))
        >>> result = he.run("siege", [FTRLPlus(2, rate) for rate in rates], 2000)
        >>> bool(result.nash_gap[-1] < 0.01), bool((result.regret <= result.regret_bound).all())
        (True, True)
    """

    def __init__(
        self,
        action_count: int,
        learning_rate: ArrayLike,
        extrapolation: float | tuple[float, float] = 0.0,
        *,
        regularizer: Regularizer | None = None,
        start: ArrayLike | None = None,
        schedule: Schedule | None = None,
    ) -> None:
        super().__init__(
            action_count, learning_rate, regularizer=regularizer, start=start, schedule=schedule
        )
        self._weights = _signal_weights(extrapolation)
        self.probing = True
        self._signal: Vector = np.zeros_like(self.scores)

    @property
    def weights(self) -> tuple[float, float]:
        """(a, b): the weights of the present and the past payoff vector."""
        return self._weights

    @property
    def settings(self) -> dict[str, Any]:
        """What is stored with a run."""
        return {**super().settings, "weights": list(self._weights)}

    @property
    def base_strategy(self) -> Vector:
        """x_n = Q(y_n)."""
        return self._h.choice(self.scores)

    def act(self) -> Vector:
        """Return x_n in a probe, and else x_{n+½}."""
        if self.probing:
            return self.base_strategy
        return self._h.choice(self.scores + self.current_rate * self._signal)

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Learn from v(x_n) after a probe, and else from v(x_{n+½})."""
        a, b = self._weights
        v = self._payoff_differences(observation, reward)
        if self.probing:
            self._signal = a * v + (self._signal if self.rounds else b * v)
        else:
            self._step(v)
            self._signal = v if b == 1 else b * v  # the next signal, until a probe adds to it
        self.probing = a > 0 and not self.probing

    def _declared_state(self) -> FTRLState:
        return super()._declared_state()._replace(probing=self.probing, signal=self._signal)

    def _restore(self, state: FTRLState) -> None:
        assert state.signal is not None
        super()._restore(state)
        self.probing, self._signal = state.probing, state.signal


def _signal_weights(extrapolation: float | tuple[float, float]) -> tuple[float, float]:
    if isinstance(extrapolation, (tuple, list)):
        weights = [_checks.number(weight, "extrapolation") for weight in extrapolation]
        if len(weights) != 2 or not all(0 <= weight < math.inf for weight in weights):
            raise ValueError(f"extrapolation (a, b) needs two finite weights ≥ 0, got {weights}")
        return weights[0], weights[1]
    present = _checks.number(extrapolation, "extrapolation")
    if not 0 <= present <= 1:
        raise ValueError(
            f"extrapolation λ must be in [0, 1], got {extrapolation}. To look further "
            "ahead, give the two weights (a, b)"
        )
    return present, 1 - present
