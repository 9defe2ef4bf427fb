"""The moving anchor of R-NaD (Perolat et al.) and of APMD (Abe et al.)."""

from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents._rows import anywhere, plain
from harmonic_agents.baselines._softmax import SoftmaxLearner


class MovingAnchor(SoftmaxLearner):
    """Multiplicative weights on payoffs that are pulled towards an anchor r, at first x_1.

        x ← x · exp(η (v − μ log(x / r))),  normalized
        r ← x                               every T rounds

    The defaults are those of [APMD's code](https://github.com/CyberAgentAILab/adaptively-perturbed-md)
    for payoffs of about 1 under noise of 0.1. Without noise that code takes η = 0.1 and T = 100.
    Its first anchor is the uniform strategy, where ours is the start.

    Args:
        action_count: the number of actions.
        learning_rate: η > 0, or (B,) of them.
        pull: μ > 0, or (B,) of them, with ημ < 2.
        period: T.
        start: the first strategy, uniform by default.
    """

    def __init__(
        self,
        action_count: int,
        learning_rate: ArrayLike = 0.01,
        pull: ArrayLike = 0.1,
        period: int = 1000,
        *,
        start: ArrayLike | None = None,
    ) -> None:
        super().__init__(action_count, learning_rate, start)
        self._pull = self._positive(pull, "the pull")
        if anywhere(self._rate * self._pull >= 2):
            raise ValueError("the rate times the pull must be under 2, or log x grows without end")
        self._period = _checks.count(period, "the period")
        self._log_anchor = self._log_strategy
        self._rounds = 0
        self.settings |= {"pull": plain(self._pull), "period": self._period}

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Learn from the payoff vector."""
        v = self._payoff_differences(observation, reward)
        pulled = v - self._pull * (self._log_strategy - self._log_anchor)
        self._play_softmax(self._log_strategy + self._rate * pulled)
        self._rounds += 1
        if self._rounds % self._period == 0:
            self._log_anchor = self._log_strategy
