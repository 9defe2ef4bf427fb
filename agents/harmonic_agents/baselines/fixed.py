"""An agent that does not learn."""

from numpy.typing import ArrayLike

from harmonic_agents._learner import Learner, setting
from harmonic_agents.protocol import Vector


class FixedStrategy(Learner):
    """Play `strategy` in every round, by default the uniform one. A batch may have one a row."""

    usable_feedback = ("mixed", "sampled", "bandit", "actions")

    def __init__(self, action_count: int, strategy: ArrayLike | None = None) -> None:
        super().__init__(action_count)
        self._strategy = self._strategy_or_uniform(strategy, "the strategy")
        self.settings = {"strategy": setting(self._strategy)}

    def act(self) -> Vector:
        """Return the strategy to play."""
        return self._strategy.copy("K")

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Ignore the feedback."""
