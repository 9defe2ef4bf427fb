"""FTRL+ that finds its own rate, and now and then starts again from its average."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._rows import Number, half_spread, hypot, larger, quotient, total
from harmonic_agents.ftrl_plus import FTRLPlus
from harmonic_agents.protocol import Vector
from harmonic_agents.regularizers.base import Regularizer

FIRST_EPOCH, EPOCH_GROWTH = 16, 1.3
DECAY = 0.7


class RestartedFTRLPlus(FTRLPlus):
    """Optimistic FTRL+ with nothing to tune, for exact and for noisy payoff vectors.

    Near an equilibrium play circles it, and the average over a circle is close to its middle. So
    the learner plays in epochs, and starts each from the average x̄ of the one before.

        x = Q(∇h(x̄) + η (S + s))       S: the sum of this epoch's payoff vectors; s: the last
        η = (Σ d² / D²)^−0.7 / D       d: half the spread of v − s; D: the largest d so far

    Epoch k has ⌊16 · 1.3^k⌋ rounds. Play ignores the payoffs' scale and offset. No theorem covers
    this rule: its behaviour is measured, not proved.

    The arguments are those of `FTRL`.
    """

    def __init__(
        self,
        action_count: int,
        regularizer: Regularizer | None = None,
        start: ArrayLike | None = None,
    ) -> None:
        self._surprise: Number = 0.0  # √Σ d²
        self._peak: Number = 0.0  # D
        super().__init__(action_count, 1.0, regularizer=regularizer, start=start)
        self.probing = False
        self._epoch, self._age = 0, 0
        self._played_sum: Vector = np.zeros(self.action_count)
        self._played: Vector | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """What is stored with a run."""
        settings = super().settings
        return {key: settings[key] for key in ("regularizer", "start", "rounds_played_before")}

    def act(self) -> Vector:
        """Return the strategy to play."""
        self._played = super().act()
        return self._played.copy("K")

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Learn from the payoff vector."""
        v = self._payoff_differences(observation, reward)
        played = super().act() if self._played is None else self._played
        self._played_sum, self._played = self._played_sum + played, None
        error = half_spread(v - self._signal)
        self._surprise, self._peak = hypot(self._surprise, error), larger(self._peak, error)
        self._step(v)
        self._signal = v
        self._age += 1
        if self._age == int(FIRST_EPOCH * EPOCH_GROWTH**self._epoch):
            self._restart()

    def _restart(self) -> None:
        # The floor keeps an action that was bad for long within reach, should the others change.
        average = np.maximum(self._played_sum / self._age, 1 / (self.action_count * self.rounds**2))
        self.scores = self._first_scores = self._h.scores_of(average / total(average))
        self._signal = self._played_sum = np.zeros_like(self.scores)
        self._epoch, self._age = self._epoch + 1, 0

    def _rate(self) -> Number:
        shrinkage = quotient(self._peak, self._surprise, 0.0) ** (2 * DECAY)
        return quotient(shrinkage, self._peak, 0.0)
