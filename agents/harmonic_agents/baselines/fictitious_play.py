"""Fictitious play (Brown, 1951)."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._learner import Learner, setting
from harmonic_agents.protocol import Vector


class FictitiousPlay(Learner):
    """Play a best reply to the others' past joint play: argmax Σ_{k<n} v(x_k).

    Ties go to the first action. Round 1 plays `start`, by default the uniform strategy.
    """

    def __init__(self, action_count: int, *, start: ArrayLike | None = None) -> None:
        super().__init__(action_count)
        self._strategy = self._strategy_or_uniform(start, "the start")
        self._totals = np.zeros(action_count)
        self.settings = {"start": setting(self._strategy)}

    def act(self) -> Vector:
        """Return the strategy to play."""
        return self._strategy.copy("K")

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Learn from the payoff vector."""
        self._totals = self._totals + self._payoff_differences(observation, reward)
        is_best = np.arange(self.action_count) == self._totals.argmax(axis=-1, keepdims=True)
        self._strategy = is_best.astype(np.float64, order="F")
