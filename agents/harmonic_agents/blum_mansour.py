"""From low regret to low swap regret (Blum and Mansour, 2007)."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._learner import Learner
from harmonic_agents._rows import dot, plain, quotient
from harmonic_agents._wrapping import (
    as_played,
    check_agent,
    count_actions,
    settings_with_class,
    strategy_of,
    takes_payoff_vectors,
)
from harmonic_agents.protocol import Agent, Vector

_MOST_ACTIONS = 2_000  # a round takes some seconds there, and grows with the cube
_MOST_ENTRIES = 200_000_000  # of P, in all rows of a batch together


class BlumMansour(Learner):
    """One learner for each action a, which learns what to play in place of a.

        x = xP                 is played, where row a of P is the strategy of learner a
        learner a sees x[a] v  and the reward x[a] ⟨v, P[a]⟩

    Its swap regret is the sum of the learners' regrets, so if all players use it, their joint play
    approaches the correlated equilibria. Where several x satisfy x = xP, it plays one that P leads
    to from the first action. It probes when its learners do, and takes a batch if they do.
    A round with A actions takes about A³ steps, so more than 2,000 are refused.

    Args:
        make_learner: called with no arguments, once for each action. It returns a new learner of
            ours, or any agent that learns from payoff vectors. If it draws, its `policy` is its row
            of P, and its reward is x[a] times the payoff of its draw.
        action_count: needed only for a learner of pure actions, with no `action_count` or `policy`.

    Attributes:
        learners: the agents inside, by action.

    Examples:
        >>> from harmonic_agents import FTRL
        >>> agent = BlumMansour(lambda: FTRL(3, 1.0))
        >>> for payoffs in [(1, 0, 0), (0, 1, -1), (0, 0, 1)]:
        ...     _ = agent.act()
        ...     agent.observe(payoffs)
        >>> agent.act().round(4)
        array([0.3664, 0.3681, 0.2655])
    """

    def __init__(self, make_learner: Callable[[], Agent], action_count: int | None = None) -> None:
        first = _new_learner(make_learner)
        count, self._unplayed = count_actions(
            first, action_count, "BlumMansour(make_learner, action_count)"
        )
        super().__init__(count)
        self._share_batch_with(first)
        self._check_size()
        self.learners = [first, *(_new_learner(make_learner) for _ in range(count - 1))]
        if len(set(map(id, self.learners))) < count:
            raise ValueError("make_learner returned one learner twice: it must make a new one")
        self._played: tuple[list[Vector], Vector] | None = None  # what each is paid on, and x

    @property
    def probing(self) -> bool:
        """Whether the learners' next action is a probe."""
        answers = {bool(getattr(learner, "probing", False)) for learner in self.learners}
        if len(answers) > 1:
            raise ValueError("the learners inside BlumMansour must probe in the same rounds")
        return answers.pop()

    @property
    def base_strategy(self) -> Vector | None:
        """The x of the learners' base strategies, if they have them."""
        bases = [getattr(learner, "base_strategy", None) for learner in self.learners]
        return None if any(base is None for base in bases) else _stationary(self._rows(bases))

    @property
    def settings(self) -> dict[str, Any]:
        """What is stored with a run: the first learner's class and its settings."""
        return settings_with_class(self.learners[0], "learners")

    def act(self) -> Vector:
        """Return x."""
        return self._play()[1].copy("K")

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Hand each learner its share of the payoff vector."""
        self._payoff_differences(observation, reward)  # checks them, and finds any batch's size
        self._check_size()
        payoffs = np.asarray(observation, np.float64, "F")
        (played, x), self._played = self._played or self._play(), None
        for action, learner in enumerate(self.learners):
            share = x[..., action, None] * payoffs
            learner.observe(share, plain(dot(share, played[action])))

    def _check_size(self) -> None:
        count, entries = self.action_count, math.prod(self._shape) * self.action_count
        if count > _MOST_ACTIONS:
            raise ValueError(
                f"BlumMansour takes up to {_MOST_ACTIONS:,} actions, not {count:,}: it keeps a "
                "learner for each, and a round's time grows with the cube of their number"
            )
        if entries > _MOST_ENTRIES:
            raise ValueError(
                "BlumMansour keeps a probability for each pair of actions in each game: that is "
                f"{entries:,} in this batch, and the limit is {_MOST_ENTRIES:,}"
            )

    def _play(self) -> tuple[list[Vector], Vector]:
        actions, self._unplayed = self._unplayed, []
        actions += [learner.act() for learner in self.learners[len(actions) :]]
        rows = self._rows(actions)
        played = [
            as_played(learner, action, self.action_count) if hasattr(learner, "policy") else row
            for learner, action, row in zip(self.learners, actions, rows, strict=True)
        ]
        self._played = played, _stationary(rows)
        return self._played

    def _rows(self, actions: Sequence[Any]) -> list[Vector]:
        return [
            strategy_of(learner, action, self.action_count)
            for learner, action in zip(self.learners, actions, strict=True)
        ]


def _new_learner(make_learner: Callable[[], Agent]) -> Agent:
    if not callable(make_learner) or (
        hasattr(make_learner, "act") and not isinstance(make_learner, type)
    ):
        raise TypeError(
            "BlumMansour needs a learner for each action, so give it a function that makes one, "
            f"such as lambda: FTRL(3, 0.1). Got {make_learner!r}"
        )
    check_agent(learner := make_learner())
    if not takes_payoff_vectors(learner):
        raise ValueError(
            f"{type(learner).__name__} takes no payoff vectors, which BlumMansour hands out. For "
            "rewards alone, use Bandit(BlumMansour(...)) around a learner that takes them"
        )
    return learner


def _stationary(rows: Sequence[Vector]) -> Vector:
    """x = xP, by the state reduction of Grassmann, Taksar and Heyman.

    It never subtracts, so it stays exact where a linear solve fails: when P is nearly reducible,
    as it is once the learners have made up their minds.
    """
    chain = np.array([row.T for row in np.broadcast_arrays(*rows)])  # (from, to) or (from, to, B)
    outflows = np.empty_like(chain[0])
    for k in range(len(chain) - 1, 0, -1):  # skip the visits to action k
        outflows[k] = chain[k, :k].sum(axis=0)
        chain[:k, :k] += chain[:k, k, None] * quotient(chain[k, :k], outflows[k], 0.0)
    x = np.ones_like(outflows)
    for k in range(1, len(chain)):  # bring it back, with as much flowing in as out
        inflow = (x[:k] * chain[:k, k]).sum(axis=0)
        x[:k] *= quotient(outflows[k], inflow + outflows[k], 1.0)
        x[k] = quotient(inflow, inflow + outflows[k], 0.0)
    stationary: Vector = x.T
    return stationary
