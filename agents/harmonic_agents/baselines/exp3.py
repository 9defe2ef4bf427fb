"""EXP3 (Auer, Cesa-Bianchi, Freund and Schapire, 2002), in its anytime, loss-based form."""

import math

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._rows import larger, quotient
from harmonic_agents._weighing import Play, WeighsDraws
from harmonic_agents.protocol import Vector
from harmonic_agents.regularizers.entropic import Entropic

_ENTROPIC = Entropic()


class EXP3(WeighsDraws):
    """Play x_n = softmax(−η_n L_n), with η_n = √(log A / (A n)) / (best − worst).

    After drawing action α, L[α] grows by (best − reward) / x_n[α]. Best and worst are the
    extreme rewards seen so far, so the learner needs no bounds on the payoffs.
    """

    usable_feedback = ("bandit",)

    def __init__(self, action_count: int) -> None:
        super().__init__(action_count)
        self._strategy = np.full(action_count, 1 / action_count)
        self._losses = np.zeros(action_count)
        self._best, self._worst = -math.inf, math.inf
        self._round = 1

    def act(self) -> Vector:
        """Return the strategy to play."""
        self._play = Play(self._strategy, self._strategy)
        return self._strategy.copy("K")

    def observe(self, observation: ArrayLike, reward: ArrayLike) -> None:
        """Learn from the one-hot of the action drawn, and its reward."""
        drawn, earned = self._drawn_and_reward(observation, reward)
        play, self._play = self._play or Play(self._strategy, self._strategy), None
        probability = self._probability_of(drawn, play)
        self._best, self._worst = larger(self._best, earned), -larger(-self._worst, -earned)
        self._losses = self._losses + drawn * ((self._best - earned) / probability)
        self._round += 1
        rate = math.sqrt(math.log(self.action_count) / (self.action_count * self._round))
        scores = quotient(-rate, self._best - self._worst, 0.0) * self._losses
        self._strategy = _ENTROPIC.choice(scores)
