"""Q-learning without states, with Boltzmann exploration."""

from numpy.typing import ArrayLike

from harmonic_agents._rows import anywhere, plain, top
from harmonic_agents.baselines._softmax import SoftmaxLearner
from harmonic_agents.protocol import Vector


class BoltzmannQLearning(SoftmaxLearner):
    """Play x = softmax(Q / τ). After drawing a and earning r,

        Q[a] += α (r − Q[a])

    It rests near the logit equilibrium at temperature τ. The defaults suit payoffs of about 1.

    Args:
        action_count: the number of actions.
        learning_rate: α in (0, 1], or (B,) of them.
        temperature: τ > 0, or (B,) of them.
        start: the first strategy, meaning Q = τ log(start / max start). By default Q = 0.
    """

    usable_feedback = ("bandit",)

    def __init__(
        self,
        action_count: int,
        learning_rate: ArrayLike = 0.01,
        temperature: ArrayLike = 0.1,
        *,
        start: ArrayLike | None = None,
    ) -> None:
        super().__init__(action_count, learning_rate, start)
        if anywhere(self._rate > 1):
            raise ValueError(f"Q-learning's rate must be at most 1, got {plain(self._rate)}")
        self._temperature = self._positive(temperature, "the temperature")
        self._values: Vector = self._temperature * (self._log_strategy - top(self._log_strategy))
        self.settings["temperature"] = plain(self._temperature)

    def observe(self, observation: ArrayLike, reward: ArrayLike) -> None:
        """Learn from the one-hot of the action drawn, and its reward."""
        drawn, earned = self._drawn_and_reward(observation, reward)
        self._values = self._values + self._rate * drawn * (earned - self._values)
        self._play_softmax(self._values / self._temperature)
