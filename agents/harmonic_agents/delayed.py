"""Any agent, with feedback that comes late."""

import copy
import warnings
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents._weighing import Play, WeighsDraws, last_play, recall
from harmonic_agents._wrapping import check_agent, is_draw, settings_with_class
from harmonic_agents.protocol import Agent

# An arena asks whether these exist, so the wrapper has each only if its agent does.
_PASSED_ON = ("policy", "base_strategy", "usable_feedback", "batched", "action_count", "_shape")


class _Feedback(NamedTuple):
    observation: ArrayLike
    reward: ArrayLike
    play: Play | None  # that earned it, if the agent weighs rewards by that


class _Round(NamedTuple):
    probe: _Feedback
    move: _Feedback


class Delayed:
    """Tell an agent each observation and reward `rounds` rounds late.

    After round n it is told the feedback of round n − `rounds`, and before there is any it only
    acts. Its actions and its `policy` pass through unchanged. It takes a batch if its agent does.

    **Probes** are answered late too: by the probe of `rounds` rounds ago, or by that round's move
    if it had no probe. Until its first answer comes, an agent that asks probes once in each round.

    **An agent that draws** is not told that the feedback is old. If it credits a reward to its
    latest draw, it credits the wrong one: it should read the action from the bandit observation,
    which comes with its reward. Under bandit feedback a warning says so.

    **`EXP3` and `Bandit`** weigh a late reward by the probability that its own draw had, but only
    directly inside `Delayed`. Any other agent, even one that holds them, must itself remember what
    it played. So delay the learners inside a `BlumMansour`, which shares payoffs by its last play.

    Args:
        agent: one of ours, or anyone's.
        rounds: the delay, 0 or more.

    Attributes:
        agent: the agent inside.
        delay: the number of rounds.

    Examples:
        The cure for a delay of m rounds is to look m + 1 rounds ahead.

        >>> from harmonic_agents import FTRLPlus
        >>> def last_gap(weights):
        ...     agents = [Delayed(FTRLPlus(2, 0.05, weights, start=[0.7, 0.3]), 4) for _ in "ab"]
        ...     return he.run("matching-pennies", agents, 1000).nash_gap[-1]
        >>> bool(last_gap((0, 5)) < 0.3 < 1 < last_gap((0, 1)))
        True
    """

    def __init__(self, agent: Agent, rounds: int) -> None:
        check_agent(agent)
        self.agent, self.delay = agent, _checks.count(rounds, "the delay", least=0)
        self._untold: deque[_Round] = deque()
        self._probe: _Feedback | None = None  # of the round under way
        self._drew_first = False

    def __getattr__(self, name: str) -> Any:
        if name in _PASSED_ON:
            return getattr(self.agent, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def probing(self) -> bool:
        """Whether the next action is a probe."""
        return self._probe is None and bool(getattr(self.agent, "probing", False))

    @property
    def settings(self) -> dict[str, Any]:
        """What is stored with a run: the agent's class, its settings, and the delay."""
        return {**settings_with_class(self.agent, "agent"), "delay": self.delay}

    def act(self) -> ArrayLike:
        """Return the agent's action."""
        action = self.agent.act()
        if self.delay and not self._untold:
            self._drew_first = is_draw(self.agent, action)
        return action

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Keep this feedback, and pass on what is due."""
        weigher = _weigher_in(self.agent)
        feedback = _Feedback(
            copy.deepcopy(observation),  # a loop may reuse its arrays
            copy.deepcopy(reward),
            last_play(weigher) if weigher else None,
        )
        if self._drew_first:
            self._warn_of_late_rewards(observation)
        if self.probing:
            self._probe = feedback
            if len(self._untold) == self.delay:
                self._tell(self._untold[0].probe if self.delay else feedback)
        else:
            self._untold.append(_Round(self._probe or feedback, feedback))
            self._probe = None
            if len(self._untold) > self.delay:
                self._tell(self._untold.popleft().move)

    def _tell(self, feedback: _Feedback) -> None:
        if weigher := _weigher_in(self.agent):
            recall(weigher, feedback.play)
        self.agent.observe(feedback.observation, feedback.reward)

    def _warn_of_late_rewards(self, observation: ArrayLike) -> None:
        self._drew_first = False
        if _checks.is_one_hot(np.asarray(observation)):
            warnings.warn(
                f"{type(self.agent).__name__} draws its actions, and gets each reward late. If it "
                "credits a reward to its latest draw, it credits the wrong one. It should read the "
                "action from the observation, a one-hot that comes with its reward",
                stacklevel=3,
            )


def _weigher_in(agent: Agent) -> WeighsDraws | None:
    if isinstance(agent, Delayed):
        return _weigher_in(agent.agent)
    return agent if isinstance(agent, WeighsDraws) else None
