"""FTRL+ with a moving anchor, for noisy payoffs."""

import math
from typing import Any

from numpy.typing import ArrayLike

from harmonic_agents._rows import plain, quotient, smaller, top
from harmonic_agents.ftrl_plus import FTRLPlus
from harmonic_agents.protocol import Reals, Vector
from harmonic_agents.regularizers.base import Regularizer
from harmonic_agents.schedules import PowerDecay, Schedule
from harmonic_agents.state import FTRLState

_DEFAULT_DECAY = PowerDecay(1, after=500)


class DampedFTRLPlus(FTRLPlus):
    """FTRL+ whose scores y and an anchor ρ move towards each other, which damps cycles.

    A round is that of `FTRLPlus`, probes included, at the rate η_n. Then, with ρ = y_1 at first:

        d  = min(η_n, 1/(pull + follow)) (y − ρ)
        y −= pull · d
        ρ += follow · d

    Each payoff vector keeps the rate of its own round: unlike in `FTRL`, a schedule never rescales
    past payoffs. The defaults suit noisy or sampled feedback, or `Bandit`, and payoffs of about 1.
    For payoffs c times as large, divide the rate by c and multiply `pull` and `follow` by c.
    It is not a no-regret learner: with the default decay, a switch of payoffs makes its regret
    linear.

    Args:
        learning_rate: η > 0, or (B,) of them.
        schedule: n ↦ a factor on η. The default is a decay; None means a constant rate.
        pull: how fast the scores move to the anchor: a number ≥ 0, or (B,) of them.
        follow: how fast the anchor moves to the scores: likewise.

    The other arguments are those of `FTRLPlus`.

    Attributes:
        anchor: ρ, up to a constant.

    Examples:
        >>> env = he.parallel_env("matching-pennies", noise_std=0.1)
        >>> learners = [DampedFTRLPlus(2, start=[0.9, 0.1]) for _ in range(2)]
        >>> result = he.run(env, learners, 3000, seed=0)
        >>> bool(result.nash_gap[-1] < 0.1 < result.nash_gap[0])
        True
    """

    def __init__(
        self,
        action_count: int,
        learning_rate: ArrayLike = 0.12,
        extrapolation: float | tuple[float, float] = 0.0,
        *,
        regularizer: Regularizer | None = None,
        start: ArrayLike | None = None,
        schedule: Schedule | None = _DEFAULT_DECAY,
        pull: ArrayLike = 0.08,
        follow: ArrayLike = 0.04,
    ) -> None:
        super().__init__(
            action_count,
            learning_rate,
            extrapolation,
            regularizer=regularizer,
            start=start,
            schedule=schedule,
        )
        self._pull = self._positive(pull, "the pull", or_zero=True)
        self._follow = self._positive(follow, "follow", or_zero=True)
        # At this rate the scores and the anchor meet. Any further, and they would cross.
        self._meeting_rate = quotient(1.0, self._pull + self._follow, math.inf)
        self.scores = self._first_scores = self._for_all_rows(self.scores)
        self.anchor: Vector = self.scores

    @property
    def pull(self) -> Reals:
        """A float, or (B,)."""
        return plain(self._pull)

    @property
    def follow(self) -> Reals:
        """A float, or (B,)."""
        return plain(self._follow)

    @property
    def settings(self) -> dict[str, Any]:
        """What is stored with a run."""
        return {**super().settings, "pull": self.pull, "follow": self.follow}

    def _step(self, payoffs: Vector) -> None:
        scores = self.scores + self.current_rate * payoffs
        apart = smaller(self.current_rate, self._meeting_rate) * (scores - self.anchor)
        scores, anchor = scores - self._pull * apart, self.anchor + self._follow * apart
        self.scores, self.anchor = scores - top(scores), anchor - top(anchor)
        self.rounds += 1
        self.current_rate = self._rate()

    def _declared_state(self) -> FTRLState:
        return super()._declared_state()._replace(anchor=self.anchor)

    def _restore(self, state: FTRLState) -> None:
        assert state.anchor is not None
        super()._restore(state)
        self.anchor = state.anchor
