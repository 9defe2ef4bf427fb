"""Magnetic mirror descent (Sokota et al., 2023)."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._learner import setting
from harmonic_agents._rows import plain
from harmonic_agents.baselines._softmax import SoftmaxLearner


class MagneticMirrorDescent(SoftmaxLearner):
    """Multiplicative weights, drawn towards a fixed magnet ρ.

        x ← (x · ρ^{ηα} · e^{ηv})^{1/(1+ηα)},  normalized

    It rests where x ∝ ρ e^{v/α}. For a uniform magnet that is the logit equilibrium at
    temperature α, and not a Nash equilibrium. The defaults suit payoffs of about 1.

    Args:
        action_count: the number of actions.
        learning_rate: η > 0, or (B,) of them.
        temperature: α > 0, or (B,) of them.
        magnet: ρ, uniform by default.
        start: the first strategy, uniform by default.
    """

    def __init__(
        self,
        action_count: int,
        learning_rate: ArrayLike = 0.1,
        temperature: ArrayLike = 0.1,
        *,
        magnet: ArrayLike | None = None,
        start: ArrayLike | None = None,
    ) -> None:
        super().__init__(action_count, learning_rate, start)
        self._temperature = self._positive(temperature, "the temperature")
        point = self._strategy_or_uniform(magnet, "the magnet")
        if not point.all():
            raise ValueError("the magnet must give every action a positive probability")
        self._log_magnet = np.log(point)
        self.settings |= {"temperature": plain(self._temperature), "magnet": setting(point)}

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Learn from the payoff vector."""
        v = self._payoff_differences(observation, reward)
        pull = self._rate * self._temperature
        logits = self._log_strategy + pull * self._log_magnet + self._rate * v
        self._play_softmax(logits / (1 + pull))
