"""From what an agent returns to what is played, and to the policy that is measured."""

from typing import Any

import numpy as np

from harmonic_agents import Agent
from harmonic_env._warnings import warn_caller
from harmonic_env.envs.actions import action_index, as_array, is_index, mixed_strategy
from harmonic_env.envs.chance import Chance, draw
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.games.strategies import one_hot

POLICY_SUM_TOLERANCE = 1e-2  # lets a softmax in half precision through, and no scores or logits
_SAME_STRATEGY = 1e-4


class NoPolicyWarning(UserWarning):
    """An agent's gap and regret are those of its draws, since its policy is unknown."""


def declared_policy(agent: Agent, shape: Shape) -> Array | str:
    """An agent's `policy` attribute as a strategy of `shape`, or what is wrong with it."""
    return as_policy(getattr(agent, "policy", None), shape)


def as_policy(policy: Any, shape: Shape) -> Array | str:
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
    """

    def __init__(self, name: str, agent: Any, shape: Shape, is_pure: bool, chance: Chance) -> None:
        self.name, self.agent = name, agent
        self.policy: Array | None = None
        self.unmeasured: str | None = None
        self._shape, self._is_pure, self._chance = shape, is_pure, chance
        self._drawn: Any = None
        self._plays_strategies = self._passes_through = self._is_overruled = False

    def hand_in(self, action: Any) -> Any:
        """Return the action in the form that the environment wants."""
        self.policy = None
        if self._passes_through and type(action) is np.ndarray and action.dtype.kind == "f":
            return action
        given = as_array(action)
        # Where one action is all there is, [0] is that action to an environment of pure actions.
        if is_index(given, () if self._is_pure and self._shape == (1,) else self._shape):
            self._drawn = action_index(self.name, action, self._shape)
            policy = declared_policy(self.agent, self._shape)
            if isinstance(policy, str):
                self.unmeasured = self.unmeasured or f"plays integers and {policy}"
            else:
                self.policy = policy
            return self._drawn if self._is_pure else one_hot(self._drawn, self._shape[-1])
        if not self._plays_strategies:
            self._look_for_policy(given)
            self._passes_through = self._plays_strategies and not self._is_pure
        if self._is_pure:
            strategy = mixed_strategy(self.name, action, self._shape)
            self._drawn = draw(strategy, self._chance)
            self.policy = strategy if self.policy is None else self.policy
            return self._drawn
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

    def _look_for_policy(self, given: Array) -> None:
        """Until an agent has played a mixed strategy, its vectors may be draws."""
        policy = declared_policy(self.agent, self._shape)
        if isinstance(policy, str) or given.shape != self._shape or given.dtype.kind not in "fiu":
            self._plays_strategies = not hasattr(self.agent, "policy")
        elif (np.count_nonzero(given, axis=-1) == 1).all():
            self.policy, self._drawn = policy, given.argmax(axis=-1)
        else:
            self._plays_strategies = True
            if (
                np.abs(mixed_strategy(self.name, given, self._shape) - policy).max()
                > _SAME_STRATEGY
            ):
                warn_caller(
                    f"{type(self.agent).__name__} returns a mixed strategy that is not its "
                    "`policy`. The game pays on the strategy returned, so that is what is measured",
                )


def warn_of_draws(kind: str, reason: str) -> None:
    warn_caller(
        f"{kind} {reason}, so the Nash gap and regret are those of its draws, and the gap stays "
        "high even at an equilibrium. Set `self.policy` in act() to the probabilities that it "
        "draws from. Meanwhile, read `average_gap`",
        NoPolicyWarning,
    )
