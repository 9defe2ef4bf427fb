"""Regret matching (Hart and Mas-Colell, 2000)."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents.protocol import PAYOFF_VECTOR_FEEDBACK, Vector


class RegretMatching:
    """Play x_n ∝ R_n⁺, then set R_{n+1} = R_n + v − ⟨v, x_n⟩.

    While no regret is positive it plays `start`, by default the uniform strategy.
    """

    usable_feedback = PAYOFF_VECTOR_FEEDBACK

    def __init__(self, action_count: int, *, start: ArrayLike | None = None) -> None:
        self.action_count = _checks.action_count_of(action_count)
        self._start = self._strategy = _checks.strategy_or_uniform(start, action_count, "the start")
        self._regrets: Vector = np.zeros(action_count)
        self.settings = {"start": self._start.tolist()}

    def act(self) -> Vector:
        return self._strategy.copy()

    def observe(self, observation: ArrayLike, reward: float = 0.0) -> None:
        payoffs = _checks.payoff_differences(observation, reward, self.action_count)
        weights = np.maximum(self._accumulate(payoffs - payoffs.dot(self._strategy)), 0.0)
        total = sum(weights.tolist())
        self._strategy = weights / total if total > 0 else self._start

    def _accumulate(self, regrets: Vector) -> Vector:
        """Add one round's regrets, and return the vector to match."""
        self._regrets = self._regrets + regrets
        return self._regrets
