"""Reading an agent inside a wrapper. It may be anyone's: one that draws, or one in PyTorch."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents.protocol import PAYOFF_VECTOR_FEEDBACK, Agent, Vector, settings_of


def check_agent(agent: object) -> None:
    if isinstance(agent, type) or not all(hasattr(agent, m) for m in ("act", "observe")):
        raise TypeError(f"expected a learner such as RestartedFTRLPlus(3), got {agent!r}")


def takes_payoff_vectors(agent: Agent) -> bool:
    usable = getattr(agent, "usable_feedback", PAYOFF_VECTOR_FEEDBACK)
    return any(kind in usable for kind in PAYOFF_VECTOR_FEEDBACK)


def count_actions(agent: Agent, given: int | None, usage: str) -> tuple[int, list[ArrayLike]]:
    """Its number of actions, and the action that it was asked for to count them, if any."""
    if (count := getattr(agent, "action_count", None) if given is None else given) is not None:
        return count, []
    first = _weights_or_pure(agent, action := agent.act())
    if np.ndim(first) == 0 or _is_pure(agent, first):
        raise ValueError(
            f"{type(agent).__name__} plays pure actions, so say how many it has: {usage}"
        )
    return np.shape(first)[-1], [action]


def strategy_of(agent: Agent, action: ArrayLike, action_count: int) -> Vector:
    """The strategy behind an action: for a draw, the agent's `policy` if it has one."""
    return as_played(agent, _weights_or_pure(agent, action), action_count)


def as_played(agent: Agent, action: ArrayLike, action_count: int) -> Vector:
    """The strategy on which a game would pay. A wrapper would hide a bad one, so we check it."""
    action = _plain(action)
    if _is_pure(agent, action):
        action = np.equal.outer(action, np.arange(action_count))
    name = f"the strategy of {type(agent).__name__}"
    return _checks.strategy(action, action_count, name, has_any_sum=True)


def is_draw(agent: Agent, action: ArrayLike) -> bool:
    """Whether it is an integer, or else a one-hot from an agent with a `policy` of that length."""
    if _is_pure(agent, action := _plain(action)):
        return True
    policy = _policy_of(agent)
    return (
        policy is not None
        and np.shape(policy)[-1:] == np.shape(action)[-1:]
        and _checks.is_one_hot(np.asarray(action))
    )


def settings_with_class(agent: Agent, key: str) -> dict[str, Any]:
    """Its settings, and its class under `key`."""
    return {**settings_of(agent), key: f"{type(agent).__module__}.{type(agent).__qualname__}"}


def _weights_or_pure(agent: Agent, action: ArrayLike) -> Any:
    """An agent that samples plays its `policy`, if it has one: the env does the drawing."""
    policy = _policy_of(agent)
    return policy if policy is not None and is_draw(agent, action) else _plain(action)


def _policy_of(agent: Agent) -> Any:
    policy = getattr(agent, "policy", None)
    return None if callable(policy) else _plain(policy)


def _plain(values: Any) -> Any:
    """NumPy refuses a PyTorch tensor that needs gradients."""
    return values.detach().cpu() if hasattr(values, "detach") else values


def _is_pure(agent: Agent, action: ArrayLike) -> bool:
    array = np.asarray(action)
    return array.dtype.kind in "iu" and array.ndim <= bool(getattr(agent, "batched", False))
