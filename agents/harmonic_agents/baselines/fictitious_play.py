"""Fictitious play (Brown, 1951)."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents.protocol import PAYOFF_VECTOR_FEEDBACK, Vector


class FictitiousPlay:
    """Play a best reply to the others' past joint play: argmax Σ_{k<n} v(x_k).

    Ties go to the first action. Round 1 plays `start`, by default the uniform strategy.
    """

    usable_feedback = PAYOFF_VECTOR_FEEDBACK

    def __init__(self, action_count: int, *, start: ArrayLike | None = None) -> None:
        self.action_count = _checks.action_count_of(action_count)
        self._strategy = _checks.strategy_or_uniform(start, action_count, "the start")
        self._totals = np.zeros(action_count)
        self.settings = {"start": self._strategy.tolist()}

    def act(self) -> Vector:
        return self._strategy.copy()

    def observe(self, observation: ArrayLike, reward: float = 0.0) -> None:
        self._totals = self._totals + _checks.payoff_differences(
            observation, reward, self.action_count
        )
        self._strategy = np.zeros(self.action_count)
        self._strategy[self._totals.argmax()] = 1.0
