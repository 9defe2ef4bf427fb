"""The exact policy gradient of a softmax policy."""

import math

from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents._rows import dot
from harmonic_agents.baselines._softmax import SoftmaxLearner


class SoftmaxPolicyGradient(SoftmaxLearner):
    """Play x = softmax(θ), and climb ⟨v, x⟩ + τ · entropy(x) in θ.

        θ += η x ⊙ (g − ⟨x, g⟩),  with g = v − τ log x

    Without the factor x this is NeuRD, which in a normal-form game is entropic `FTRL`.

    Args:
        action_count: the number of actions.
        learning_rate: η > 0, or (B,) of them.
        entropy_bonus: τ ≥ 0.
        start: the first strategy, uniform by default.
    """

    def __init__(
        self,
        action_count: int,
        learning_rate: ArrayLike = 0.1,
        entropy_bonus: float = 0.0,
        *,
        start: ArrayLike | None = None,
    ) -> None:
        super().__init__(action_count, learning_rate, start)
        self._bonus = _checks.number(entropy_bonus, "the entropy bonus")
        if not 0 <= self._bonus < math.inf:
            raise ValueError(f"the entropy bonus must be finite and at least 0, got {self._bonus}")
        self.settings["entropy_bonus"] = self._bonus

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Learn from the payoff vector."""
        x = self._strategy
        g = self._payoff_differences(observation, reward) - self._bonus * self._log_strategy
        self._play_softmax(self._log_strategy + self._rate * x * (g - dot(x, g)))
