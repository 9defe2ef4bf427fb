"""Follow the regularized leader."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents._learner import Learner, setting
from harmonic_agents._rows import Number, anywhere, plain, quotient, top
from harmonic_agents.protocol import Reals, Vector
from harmonic_agents.regularizers.base import Regularizer, for_batches
from harmonic_agents.regularizers.entropic import Entropic
from harmonic_agents.schedules import Schedule
from harmonic_agents.state import FTRLState

_ENTROPIC = Entropic()


class FTRL(Learner):
    """Play x_n = Q(y_n), then set y_{n+1} = y_n + η v(x_n).

    Args:
        action_count: the number of actions.
        learning_rate: η > 0, or (B,) of them for a batch.
        regularizer: the h whose choice map is Q. Entropic by default.
        start: the first strategy, or (B, A) of them, meaning y_1 = ∇h(start).
            By default y_1 = 0, which in many harmonic games is already an equilibrium. A steep
            regularizer refuses a start on the boundary, which it could never leave.
        schedule: n ↦ a factor on η. The rate scales the whole sum of past payoffs:
            y_n = y_1 + η_n Σ_{k<n} v(x_k).

    Attributes:
        scores: y_n, up to a constant.
        rounds: the number of rounds played.
        current_rate: η_n. Where it differs along a batch, a column (B, 1).

    Examples:
        >>> hedge = FTRL(2, learning_rate=1.0)
        >>> hedge.observe([np.log(3), 0.0])
        >>> hedge.act()
        array([0.75, 0.25])
    """

    def __init__(
        self,
        action_count: int,
        learning_rate: ArrayLike,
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
        super().__init__(action_count)
        self._learning_rate = self._positive(learning_rate, "the learning rate")
        self._regularizer, self._schedule = regularizer, schedule
        self._h = for_batches(regularizer)
        if start is None:
            self._start, first_scores = None, np.zeros(self.action_count)
        else:
            self._start = self._strategy_or_uniform(start, "the start")
            first_scores = self._h.scores_of(self._start)
        self._first_scores = self._for_all_rows(first_scores)
        self.scores: Vector = self._first_scores
        self.rounds = 0
        self.current_rate: Number = self._rate()

    @property
    def learning_rate(self) -> Reals:
        """η: a float, or (B,)."""
        return plain(self._learning_rate)

    @property
    def regularizer(self) -> Regularizer:
        """h."""
        return self._regularizer

    @property
    def schedule(self) -> Schedule | None:
        """The factor on η by round, if there is one."""
        return self._schedule

    @property
    def settings(self) -> dict[str, Any]:
        """What is stored with a run."""
        return {
            "learning_rate": self.learning_rate,
            "regularizer": repr(self._regularizer),
            "start": setting(self._start),
            "schedule": None if self._schedule is None else repr(self._schedule),
            "rounds_played_before": self.rounds,
        }

    def act(self) -> Vector:
        """Return the strategy to play."""
        return self._h.choice(self.scores)

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Learn from the payoff vector."""
        self._step(self._payoff_differences(observation, reward))

    def _step(self, payoffs: Vector) -> None:
        """y_{n+1} = y_n + η v."""
        self.rounds += 1
        scores, rate = self.scores, self._rate()
        if rate is not self.current_rate:
            scores = self._rescaled(quotient(rate, self.current_rate, 1.0))
        scores = scores + rate * payoffs
        scores -= top(scores)  # raw scores drift without bound and eat precision
        self.scores, self.current_rate = scores, rate

    def _rescaled(self, ratio: Number) -> Vector:
        """The scores, had the rate been `ratio` times as large all along."""
        # Where the rate stands still, the way to y_1 and back would only add rounding.
        if not anywhere(has_changed := ratio != 1):
            return self.scores
        rescaled: Vector = self._first_scores + ratio * (self.scores - self._first_scores)
        return np.where(has_changed, rescaled, self.scores) if anywhere(ratio == 1) else rescaled

    def _rate(self) -> Number:
        if self._schedule is None:
            return self._learning_rate
        factor = _checks.positive(self._schedule(self.rounds + 1), "the schedule's factor")
        return self._learning_rate * factor

    def _declared_state(self) -> FTRLState:
        return FTRLState(self.rounds, self.current_rate, self.scores, self._first_scores)

    def _restore(self, state: FTRLState) -> None:
        self.rounds, self.current_rate = state.rounds, state.rate
        self.scores, self._first_scores = state.scores, state.first_scores
        self._shape = state.scores.shape
