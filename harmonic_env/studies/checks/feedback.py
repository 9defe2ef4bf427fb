"""Catching an agent that would take bandit feedback, a one-hot, for a payoff vector."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from harmonic_agents import Agent
from harmonic_env.envs.actions import as_array
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.games.strategies import one_hot
from harmonic_env.lineups.randomness import UsersRandomness

WRAP_IT = "Write bandit- before its name, or wrap it in Bandit, to estimate payoff vectors for it"
SUBTRACTS = "it takes the observation less its reward for what each action would have gained"
IF_MEANT = '. If it is meant to, set its `usable_feedback` to ("bandit",)'
_SHIFTED_STEPS = 16
_SHORTER_TRIALS = (8, 300)  # most agents that heed their rewards show it at once


def misreading(name: str, reason: str = "it ignores its rewards") -> str:
    return (
        f"{name} cannot learn from bandit feedback: {reason}, and the observation "
        f"only names the action drawn. {WRAP_IT}"
    )


def reads_payoff_vectors(
    make: Callable[[], Agent], shape: Shape, steps: int, randomness: UsersRandomness
) -> bool:
    """Whether twins part when their observations differ, and never when their rewards do."""

    def are_alike(length: int, shown: int, paid: int) -> bool:
        with randomness.seeded(0):
            first = list(_actions(make(), shape, length, 0, 0))
        with randomness.seeded(0):
            return all(map(np.array_equal, first, _actions(make(), shape, length, shown, paid)))

    with suppress(Exception):  # the run itself reports an agent that fails
        lengths = [length for length in _SHORTER_TRIALS if length < steps] + [steps]
        return all(are_alike(n, 0, 1) for n in lengths) and not are_alike(steps, 1, 0)
    return False


def subtracts_its_reward(
    make: Callable[[], Agent], shape: Shape, randomness: UsersRandomness
) -> bool:
    """Whether it heeds a constant added to its rewards, unless the observations get it too."""

    def played(shifts: tuple[float, float]) -> Array:
        with randomness.seeded(0):
            return np.array(list(_actions(make(), shape, _SHIFTED_STEPS, 0, 0, shifts)))

    with suppress(Exception):  # one that needs a one-hot may well refuse anything else
        plain = played((0, 0))
        return not np.allclose(played((0, 0.5)), plain) and np.allclose(played((0.5, 0.5)), plain)
    return False


def subtracted_reward(name: str) -> str:
    return misreading(name, SUBTRACTS) + IF_MEANT


def _actions(
    agent: Agent,
    shape: Shape,
    steps: int,
    shown: int,
    paid: int,
    shifts: tuple[float, float] = (0, 0),
) -> Iterator[Array]:
    """Its policies or actions under random bandit feedback, from a seed for each part."""
    draws, rewards = np.random.default_rng([0, shown]), np.random.default_rng([1, paid])
    rows = shape[:-1] or None
    for _ in range(steps):
        action, policy = as_array(agent.act()), getattr(agent, "policy", None)
        yield action.copy() if policy is None or callable(policy) else as_array(policy).copy()
        seen = one_hot(draws.integers(shape[-1], size=rows), shape[-1])
        agent.observe(seen + shifts[0], rewards.uniform(-1, 1, rows) + shifts[1])
