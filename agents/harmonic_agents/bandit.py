"""Any learner that takes payoff vectors, on rewards alone."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents._learner import Learner
from harmonic_agents._rows import Number, dot, plain
from harmonic_agents.protocol import PAYOFF_VECTOR_FEEDBACK, Agent, Vector, settings_of


class Bandit(Learner):
    """Explore around a learner's strategy x, and hand it an estimate of its payoff vector.

        x′ = (1 − ε) x + ε/A         played at step n, with ε = 1/√n
        v̂  = (r − b) e_a / x′[a]     after drawing a and earning r
        b += (r − b) / min(n, 10√n)  the baseline, which starts at the first reward

    The mean of v̂ is the payoff vector less b, and the learner's reward is ⟨v̂, x⟩. The wrapper
    probes when its learner does, and takes a batch if its learner does.

    Args:
        learner: one of ours, or any agent that learns from payoff vectors.
        action_count: needed only for a learner of pure actions, with no `action_count` or `policy`.

    Attributes:
        learner: the agent inside.
    """

    usable_feedback = ("bandit",)

    def __init__(self, learner: Agent, action_count: int | None = None) -> None:
        _check_wrappable(learner)
        self.learner = learner
        self._unplayed: list[Any] = []  # an action that was asked for only to count its entries
        if action_count is None:
            action_count = getattr(learner, "action_count", None)
        if action_count is None:
            self._unplayed.append(learner.act())
            first = self._weights_or_pure(self._unplayed[0])
            if np.ndim(first) == 0 or _is_pure(first, learner):
                raise ValueError(
                    f"{type(learner).__name__} plays pure actions, so say how many it has: "
                    "Bandit(learner, action_count)"
                )
            action_count = np.shape(first)[-1]
        super().__init__(action_count)
        if isinstance(learner, Learner):
            self._shape = learner._shape
        self._step = 1
        self._baseline: Number = 0.0
        self._strategy: Vector | None = None

    @property
    def probing(self) -> bool:
        """Whether the learner's next action is a probe."""
        return bool(getattr(self.learner, "probing", False))

    @property
    def base_strategy(self) -> Vector | None:
        """The learner's, if it has one, with exploration."""
        base = getattr(self.learner, "base_strategy", None)
        return None if base is None else self._explored(self._as_strategy(base))

    @property
    def settings(self) -> dict[str, Any]:
        """What is stored with a run: the learner's class and its settings."""
        kind, settings = type(self.learner), settings_of(self.learner)
        return {**settings, "learner": f"{kind.__module__}.{kind.__qualname__}"}

    def act(self) -> Vector:
        """Return x′."""
        action = self._unplayed.pop() if self._unplayed else self.learner.act()
        self._strategy = self._as_strategy(action)
        return self._explored(self._strategy)

    def observe(self, observation: ArrayLike, reward: ArrayLike) -> None:
        """Learn from the one-hot of the action drawn, and its reward."""
        drawn, earned = self._drawn_and_reward(observation, reward)
        if self._strategy is None:
            raise ValueError("Bandit weighs a reward by the strategy played: call act() first")
        x, n = self._strategy, self._step
        if n == 1:
            self._baseline = earned
        advantage = earned - self._baseline
        estimate = drawn * (advantage / dot(drawn, self._explored(x)))
        self.learner.observe(estimate, plain(dot(estimate, x)))
        self._baseline = self._baseline + advantage / min(n, 10 * math.sqrt(n))
        self._step += 1

    def _explored(self, strategy: Vector) -> Vector:
        share = 1 / math.sqrt(self._step)
        return (1 - share) * strategy + share / self.action_count

    def _as_strategy(self, action: Any) -> Vector:
        """Exploration would hide a strategy that is off the simplex, so it is checked here."""
        action = self._weights_or_pure(action)
        if _is_pure(action, self.learner):
            action = np.equal.outer(action, np.arange(self.action_count))
        name = f"the strategy of {type(self.learner).__name__}"
        return _checks.strategy(action, self.action_count, name)

    def _weights_or_pure(self, action: Any) -> Any:
        """A learner that samples plays its `policy`, if it has one: the env does the drawing."""
        policy = getattr(self.learner, "policy", None)
        if policy is not None and not callable(policy) and _is_pure(_plain(action), self.learner):
            return _plain(policy)
        return _plain(action)


def _plain(values: Any) -> Any:
    """NumPy refuses a PyTorch tensor that needs gradients."""
    return values.detach().cpu() if hasattr(values, "detach") else values


def _is_pure(action: Any, learner: Agent) -> bool:
    array = np.asarray(action)
    return array.dtype.kind in "iu" and array.ndim <= bool(getattr(learner, "batched", False))


def _check_wrappable(learner: Any) -> None:
    if isinstance(learner, type) or not all(hasattr(learner, m) for m in ("act", "observe")):
        raise TypeError(f"expected a learner such as RestartedFTRLPlus(3), got {learner!r}")
    usable = getattr(learner, "usable_feedback", PAYOFF_VECTOR_FEEDBACK)
    if not any(kind in usable for kind in PAYOFF_VECTOR_FEEDBACK):
        raise ValueError(
            f"{type(learner).__name__} takes no payoff vectors, so it needs no Bandit around it"
        )
