"""Any learner that takes payoff vectors, on rewards alone."""

import math
from typing import Any

from numpy.typing import ArrayLike

from harmonic_agents._rows import Number, dot, plain
from harmonic_agents._weighing import Play, WeighsDraws
from harmonic_agents._wrapping import (
    check_agent,
    count_actions,
    settings_with_class,
    strategy_of,
    takes_payoff_vectors,
)
from harmonic_agents.protocol import Agent, Vector
from harmonic_agents.state import BanditState


class Bandit(WeighsDraws):
    """Explore around a learner's strategy x, and hand it an estimate of its payoff vector.

        x′ = (1 − ε) x + ε/A         played at step n, with ε = 1/√n
        v̂  = (r − b) e_a / x′[a]     after drawing a and earning r
        b += (r − b) / min(n, 10√n)  the baseline, which starts at the first reward

    The mean of v̂ is the payoff vector less b, and the learner's reward is ⟨v̂, x⟩. The wrapper
    probes when its learner does, and takes a batch if its learner does. Gaps and regrets are those
    of x′, exploration included.

    Args:
        learner: one of ours, or any agent that learns from payoff vectors.
        action_count: needed only for a learner of pure actions, with no `action_count` or `policy`.

    Attributes:
        learner: the agent inside.

    Examples:
        >>> from harmonic_agents import DampedFTRLPlus
        >>> env = he.parallel_env("prisoners-dilemma", feedback="bandit")
        >>> agents = [Bandit(DampedFTRLPlus(2)) for _ in range(2)]
        >>> result = he.run(env, agents, 500, seed=0)
        >>> agents[0].act().round(1)  # it has learned to defect
        array([0., 1.])
    """

    usable_feedback = ("bandit",)

    def __init__(self, learner: Agent, action_count: int | None = None) -> None:
        check_agent(learner)
        if not takes_payoff_vectors(learner):
            raise ValueError(
                f"{type(learner).__name__} takes no payoff vectors, so it needs no Bandit around it"
            )
        self.learner = learner
        count, self._unplayed = count_actions(
            learner, action_count, "Bandit(learner, action_count)"
        )
        super().__init__(count)
        self._share_batch_with(learner)
        self._step = 1
        self._baseline: Number = 0.0

    @property
    def probing(self) -> bool:
        """Whether the learner's next action is a probe."""
        return bool(getattr(self.learner, "probing", False))

    @property
    def base_strategy(self) -> Vector | None:
        """The learner's, if it has one, with exploration."""
        base = getattr(self.learner, "base_strategy", None)
        if base is None:
            return None
        return self._explored(strategy_of(self.learner, base, self.action_count))

    @property
    def settings(self) -> dict[str, Any]:
        """What is stored with a run: the learner's class and its settings."""
        return settings_with_class(self.learner, "learner")

    def act(self) -> Vector:
        """Return x′."""
        action = self._unplayed.pop() if self._unplayed else self.learner.act()
        strategy = strategy_of(self.learner, action, self.action_count)
        self._play = Play(strategy, self._explored(strategy))
        return self._play.drawn_from.copy("K")

    def observe(self, observation: ArrayLike, reward: ArrayLike) -> None:
        """Learn from the one-hot of the action drawn, and its reward."""
        drawn, earned = self._drawn_and_reward(observation, reward)
        if self._play is None:
            raise ValueError("Bandit weighs a reward by the strategy played: call act() first")
        x, n = self._play.strategy, self._step
        if n == 1:
            self._baseline = earned
        advantage = earned - self._baseline
        estimate = drawn * (advantage / self._probability_of(drawn, self._play))
        self.learner.observe(estimate, plain(dot(estimate, x)))
        self._baseline = self._baseline + advantage / min(n, 10 * math.sqrt(n))
        self._step += 1

    def _explored(self, strategy: Vector) -> Vector:
        share = 1 / math.sqrt(self._step)
        return (1 - share) * strategy + share / self.action_count

    def _declared_state(self) -> BanditState:
        return BanditState(self._step, self._baseline)

    def _restore(self, state: BanditState) -> None:
        self._step, self._baseline = state
        self._share_batch_with(self.learner)
