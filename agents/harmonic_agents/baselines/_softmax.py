"""What the baselines that play a softmax share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._learner import Learner, setting
from harmonic_agents._rows import plain, top, total
from harmonic_agents.protocol import Vector
from harmonic_agents.regularizers.entropic import Entropic


class SoftmaxLearner(Learner):
    """Keeps log x beside x, so that a probability too small for a float can still come back."""

    def __init__(
        self, action_count: int, learning_rate: ArrayLike, start: ArrayLike | None
    ) -> None:
        super().__init__(action_count)
        self._rate = self._positive(learning_rate, "the learning rate")
        self._strategy = self._strategy_or_uniform(start, "the start")
        self._log_strategy = Entropic().scores_of(self._strategy)
        self.settings: dict[str, Any] = {
            "learning_rate": plain(self._rate),
            "start": setting(self._strategy),
        }

    def act(self) -> Vector:
        """Return the strategy to play."""
        return self._strategy.copy("K")

    def _play_softmax(self, logits: Vector) -> None:
        logits = logits - top(logits)
        weights = np.exp(logits)
        mass = total(weights)
        self._strategy, self._log_strategy = weights / mass, logits - np.log(mass)
