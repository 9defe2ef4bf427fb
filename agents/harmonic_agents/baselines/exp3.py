"""EXP3 (Auer, Cesa-Bianchi, Freund and Schapire, 2002), in its anytime, loss-based form."""

import math

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents.protocol import Vector
from harmonic_agents.regularizers.entropic import Entropic


class EXP3:
    """Play x_n = softmax(−η_n L_n), with η_n = √(log A / (A n)) / (best − worst).

    After drawing action α, L[α] grows by (best − reward) / x_n[α]. Best and worst are the
    extreme rewards seen so far, so the learner needs no bounds on the payoffs.
    """

    usable_feedback = ("bandit",)

    def __init__(self, action_count: int) -> None:
        self.action_count = _checks.action_count_of(action_count)
        self._strategy = np.full(action_count, 1 / action_count)
        self._losses = np.zeros(action_count)
        self._best, self._worst = -math.inf, math.inf
        self._round = 1

    def act(self) -> Vector:
        return self._strategy.copy()

    def observe(self, observation: ArrayLike, reward: float) -> None:
        action = self._drawn_action(observation)
        if not math.isfinite(reward):
            raise ValueError(f"the reward is not finite: {reward}")
        self._best, self._worst = max(self._best, reward), min(self._worst, reward)
        self._losses[action] += (self._best - reward) / self._strategy[action]
        self._round += 1
        if self._best > self._worst:
            rate = math.sqrt(math.log(self.action_count) / (self.action_count * self._round))
            self._strategy = Entropic().choice(-rate / (self._best - self._worst) * self._losses)

    def _drawn_action(self, observation: ArrayLike) -> int:
        entries: list[float] = np.ravel(observation).tolist()
        if sorted(entries) != [0] * (self.action_count - 1) + [1]:
            raise ValueError(
                f"EXP3 needs bandit feedback, the one-hot of its drawn action, but got {entries}"
            )
        return entries.index(1)
