"""Regret matching (Hart and Mas-Colell, 2000)."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._learner import Learner, setting
from harmonic_agents._rows import dot, quotient, total
from harmonic_agents.protocol import Vector


class RegretMatching(Learner):
    """Play x_n ∝ R_n⁺, then set R_{n+1} = R_n + v − ⟨v, x_n⟩.

    While no regret is positive it plays `start`, by default the uniform strategy.
    """

    def __init__(self, action_count: int, *, start: ArrayLike | None = None) -> None:
        super().__init__(action_count)
        self._start = self._strategy = self._strategy_or_uniform(start, "the start")
        self._regrets: Vector = np.zeros(action_count)
        self.settings = {"start": setting(self._start)}

    def act(self) -> Vector:
        """Return the strategy to play."""
        return self._strategy.copy("K")

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Learn from the payoff vector."""
        payoffs = self._payoff_differences(observation, reward)
        weights = np.maximum(self._accumulate(payoffs - dot(payoffs, self._strategy)), 0.0)
        self._strategy = quotient(weights, total(weights), self._start)

    def _accumulate(self, regrets: Vector) -> Vector:
        """Add one round's regrets, and return the vector to match."""
        self._regrets = self._regrets + regrets
        return self._regrets
