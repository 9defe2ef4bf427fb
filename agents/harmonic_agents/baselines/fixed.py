"""An agent that does not learn."""

from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents.protocol import Vector


class FixedStrategy:
    """Play `strategy` in every round, by default the uniform one."""

    def __init__(self, action_count: int, strategy: ArrayLike | None = None) -> None:
        self.action_count = _checks.action_count_of(action_count)
        self._strategy = _checks.strategy_or_uniform(strategy, action_count, "the strategy")
        self.settings = {"strategy": self._strategy.tolist()}

    def act(self) -> Vector:
        return self._strategy.copy()

    def observe(self, observation: ArrayLike, reward: float = 0.0) -> None:
        pass
