"""Follow the regularized leader."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents.protocol import PAYOFF_VECTOR_FEEDBACK, Vector
from harmonic_agents.regularizers.base import Regularizer
from harmonic_agents.regularizers.entropic import Entropic
from harmonic_agents.schedules import Schedule

_ENTROPIC = Entropic()


class FTRL:
    """Play x_n = Q(y_n), then set y_{n+1} = y_n + η v(x_n).

    Args:
        action_count: the number of actions.
        learning_rate: η > 0.
        regularizer: the h whose choice map is Q. Entropic by default.
        start: the first strategy, meaning y_1 = ∇h(start). By default y_1 = 0.
        schedule: n ↦ a factor on η. The rate scales the whole sum of past payoffs:
            y_n = y_1 + η_n Σ_{k<n} v(x_k).

    Attributes:
        scores: y_n, up to a constant.
        rounds: the number of rounds played.
        current_rate: η_n.
    """

    usable_feedback = PAYOFF_VECTOR_FEEDBACK

    def __init__(
        self,
        action_count: int,
        learning_rate: float,
        *,
        regularizer: Regularizer | None = None,
        start: ArrayLike | None = None,
        schedule: Schedule | None = None,
    ) -> None:
        if regularizer is None:
            regularizer = _ENTROPIC
        elif not isinstance(regularizer, Regularizer):
            raise TypeError(f"expected a regularizer such as Entropic(), got {regularizer!r}")
        if schedule is not None and not callable(schedule):
            raise TypeError(f"expected a schedule such as PowerDecay(), got {schedule!r}")
        self.action_count = _checks.action_count_of(action_count)
        self._learning_rate = _checks.positive(learning_rate, "the learning rate")
        self._regularizer, self._schedule = regularizer, schedule
        if start is None:
            self._start, self._first_scores = None, np.zeros(self.action_count)
        else:
            self._start = _checks.strategy(start, self.action_count, "the start")
            self._first_scores = regularizer.scores_of(self._start)
        self.scores: Vector = self._first_scores
        self.rounds = 0
        self.current_rate = self._rate()

    @property
    def learning_rate(self) -> float:
        return self._learning_rate

    @property
    def regularizer(self) -> Regularizer:
        return self._regularizer

    @property
    def schedule(self) -> Schedule | None:
        return self._schedule

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "learning_rate": self._learning_rate,
            "regularizer": repr(self._regularizer),
            "start": None if self._start is None else self._start.tolist(),
            "schedule": None if self._schedule is None else repr(self._schedule),
            "rounds_played_before": self.rounds,
        }

    def act(self) -> Vector:
        return self._regularizer.choice(self.scores)

    def observe(self, observation: ArrayLike, reward: float = 0.0) -> None:
        self._finish_round(_checks.payoff_differences(observation, reward, self.action_count))

    def _finish_round(self, payoffs: Vector) -> None:
        self.rounds += 1
        scores, rate = self.scores, self._rate()
        if rate != self.current_rate and self.current_rate > 0:
            scores = self._first_scores + rate / self.current_rate * (scores - self._first_scores)
        scores = scores + rate * payoffs  # a new array: others may hold the old one
        scores -= scores[scores.argmax()]  # raw scores drift without bound and eat precision
        self.scores, self.current_rate = scores, rate

    def _rate(self) -> float:
        if self._schedule is None:
            return self._learning_rate
        factor = _checks.positive(self._schedule(self.rounds + 1), "the schedule's factor")
        return self._learning_rate * factor
