"""From what an agent returns to what is played, and to the policy that is measured."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import Agent
from harmonic_env._warnings import warn_caller
from harmonic_env.envs.actions import action_index, as_array, is_index, mixed_strategy
from harmonic_env.envs.chance import Chance, Drawn, draw
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.games.strategies import one_hot

POLICY_SUM_TOLERANCE = 1e-2  # lets a softmax in half precision through, and no scores or logits
_SAME_STRATEGY = 1e-4


class NoPolicyWarning(UserWarning):
    """An agent's gap and regret are those of its draws, since its policy is unknown."""


class FeedbackWarning(UserWarning):
    """An agent may not be able to learn from the feedback that it gets."""


def declared_policy(agent: Agent, shape: Shape) -> Array | str:
    """An agent's `policy` attribute as a strategy of `shape`, or what is wrong with it."""
    return as_policy(getattr(agent, "policy", None), shape)


def as_policy(policy: object, shape: Shape) -> Array | str:
    if policy is None:
        return "has no `policy`"
    if callable(policy):
        return f"has a `policy` that is a {type(policy).__name__}, not an array"
    given = as_array(policy)
    if given.shape not in (shape, shape[-1:]) or given.dtype.kind in "OSUc":
        return f"has a `policy` that is no array of shape {shape}"
    weights = np.empty(shape, order="F")
    weights[...] = given
    totals = weights.sum(axis=-1, keepdims=True)
    if not (weights.min() >= 0 and np.abs(totals - 1).max() <= POLICY_SUM_TOLERANCE):
        return "has a `policy` whose entries are not probabilities that sum to 1"
    weights /= totals
    return weights


class Seat:
    """One agent at the table.

    An agent that returns a strategy is measured by it, also if the arena draws from it. One that
    returns a draw, as an integer or as a one-hot, is measured by its `policy`.

    Attributes:
        policy: what stands behind the last action, or None if the action speaks for itself.
        unmeasured: why a draw has had to be measured in place of a policy, if one has.
        returns_strategies: whether it has returned a vector that is no draw from its `policy`.
    """

    def __init__(
        self, name: str, agent: Agent, shape: Shape, is_pure: bool, chance: Chance
    ) -> None:
        self.name, self.agent = name, agent
        self.policy: Array | None = None
        self.unmeasured: str | None = None
        self._shape, self._is_pure, self._chance = shape, is_pure, chance
        self.returns_strategies = False
        self._drawn: Drawn = 0
        self._may_be_drawing = True  # until it plays a mixed strategy, its vectors may be draws
        self._is_overruled = False

    def hand_in(self, action: ArrayLike) -> ArrayLike:
        """Return the action in the form that the environment wants."""
        self.policy = None
        is_weights = type(action) is np.ndarray and action.dtype.kind == "f"
        if is_weights and not self._may_be_drawing and not self._is_pure:
            return action  # by far the commonest case

        given = as_array(action)
        if self._is_integer_draw(given):
            return self._hand_in_integers(action)
        if self._may_be_drawing:
            self._look_for_policy(given)
        if self._is_pure:
            return self._draw_from(mixed_strategy(self.name, action, self._shape))
        return given if hasattr(action, "shape") else action

    def measured(self, arrived: Array) -> Array:
        """The policy, unless wrappers have changed what was drawn from it into `arrived`."""
        if self.policy is None:
            return arrived
        self._is_overruled = self._is_overruled or not (
            arrived.shape == self._shape
            and np.array_equal(arrived, one_hot(self._drawn, self._shape[-1]))
        )
        if self._is_overruled:
            self.unmeasured = self.unmeasured or "has its draws changed by a wrapper"
            return arrived
        return self.policy

    def _is_integer_draw(self, given: Array) -> bool:
        # Where one action is all there is, [0] is that action to an environment of pure actions.
        has_one_action = self._is_pure and self._shape == (1,)
        return is_index(given, () if has_one_action else self._shape)

    def _hand_in_integers(self, action: ArrayLike) -> ArrayLike:
        self._drawn = action_index(self.name, action, self._shape)
        policy = declared_policy(self.agent, self._shape)
        if isinstance(policy, str):
            self.unmeasured = self.unmeasured or f"plays integers and {policy}"
        else:
            self.policy = policy
        return self._drawn if self._is_pure else one_hot(self._drawn, self._shape[-1])

    def _draw_from(self, strategy: Array) -> ArrayLike:
        self._drawn = draw(strategy, self._chance)
        if self.policy is None:
            self.policy = strategy
        return self._drawn

    def _look_for_policy(self, given: Array) -> None:
        """A one-hot beside a `policy` is a draw from it. Any other vector is a strategy."""
        policy = declared_policy(self.agent, self._shape)
        if isinstance(policy, str) or given.shape != self._shape or given.dtype.kind not in "fiu":
            self.returns_strategies = True
            self._may_be_drawing = hasattr(self.agent, "policy")  # it may fill that in later
        elif (np.count_nonzero(given, axis=-1) == 1).all():
            self.policy, self._drawn = policy, given.argmax(axis=-1)
        else:
            self.returns_strategies, self._may_be_drawing = True, False
            strategy = mixed_strategy(self.name, given, self._shape)
            if np.abs(strategy - policy).max() > _SAME_STRATEGY:
                warn_caller(
                    f"{type(self.agent).__name__} returns a mixed strategy that is not its "
                    "`policy`. The game pays on the strategy returned, so that is what is measured",
                )


def warn_of_bandit_strategies(kind: str) -> None:
    warn_caller(
        f"{kind} returns strategies, and under bandit feedback its observation is only a one-hot "
        "of the action drawn. If it learns from that and the reward, confirm it with "
        '`usable_feedback = ("bandit",)` on your class, or as an argument of jax_agent. If it '
        "expects payoff vectors, write bandit- before its name, or wrap it in Bandit. "
        'he.check_agent(..., feedback="bandit") tries out which it does',
        FeedbackWarning,
    )


def warn_of_draws(kind: str, reason: str) -> None:
    warn_caller(
        f"{kind} {reason}, so the Nash gap and regret are those of its draws, and the gap stays "
        "high even at an equilibrium. Set `self.policy` in act() to the probabilities that it "
        "draws from. Meanwhile, read `average_gap`",
        NoPolicyWarning,
    )
