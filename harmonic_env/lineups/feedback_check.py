"""Catching an agent that would take bandit feedback, a one-hot, for a payoff vector."""

import copy
import inspect
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout, suppress
from functools import partial
from typing import Any

import numpy as np

from harmonic_agents import Agent
from harmonic_env._warnings import warn_caller
from harmonic_env.envs.actions import as_array
from harmonic_env.envs.feedback import BANDIT
from harmonic_env.envs.repeated_game import feedback_kinds, strategy_shapes
from harmonic_env.envs.wrapping import Playable, core_of, describe_env
from harmonic_env.games.shapes import Shape
from harmonic_env.games.strategies import one_hot
from harmonic_env.lineups.batching import unwrapped
from harmonic_env.lineups.randomness import UsersRandomness, is_generator
from harmonic_env.lineups.reachable import held_by, instructions, is_plain_code

WRAP_IT = "Write bandit- before its name, or wrap it in Bandit, to estimate payoff vectors for it"

_IF_MEANT = '. If it is meant to, set its `usable_feedback` to ("bandit",)'
_SHIFTED_STEPS, _FEWEST_STEPS, _MOST_STEPS = 16, 300, 3_000


class FeedbackWarning(UserWarning):
    """An agent learns from what is not what it takes it for."""


def misreading(name: str, reason: str = "it ignores its rewards") -> str:
    return (
        f"{name} cannot learn from bandit feedback: {reason}, and the observation "
        f"only names the action drawn. {WRAP_IT}"
    )


def warn_of_misread_feedback(env: Playable, agents: Sequence[Agent], rounds: int) -> None:
    """The agents, and all that they hold, are left as they were."""
    core, checked = core_of(env), set()
    if BANDIT not in feedback_kinds(core) or describe_env(env)["wrappers"]:
        return
    for agent, kind, shape in zip(
        agents, feedback_kinds(core), strategy_shapes(core).values(), strict=True
    ):
        own = type(unwrapped(agent))
        if kind == BANDIT and own not in checked and not hasattr(agent, "usable_feedback"):
            checked.add(own)
            _check(agent, own, shape, min(max(rounds, _FEWEST_STEPS), _MOST_STEPS))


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
        lengths = sorted(
            {min(steps, length) for length in (8, _FEWEST_STEPS, steps)}
        )  # most part at once
        return all(are_alike(n, 0, 1) for n in lengths) and not are_alike(steps, 1, 0)
    return False


def subtracts_its_reward(
    make: Callable[[], Agent], shape: Shape, randomness: UsersRandomness
) -> bool:
    """Whether it heeds a constant added to its rewards, unless the observations get it too."""

    def played(shifts: tuple[float, float]) -> Any:
        with randomness.seeded(0):
            return np.array(list(_actions(make(), shape, _SHIFTED_STEPS, 0, 0, shifts)))

    with suppress(Exception):  # one that needs a one-hot may well refuse anything else
        plain = played((0, 0))
        return not np.allclose(played((0, 0.5)), plain) and np.allclose(played((0.5, 0.5)), plain)
    return False


def warn_of_subtracted_reward(name: str) -> None:
    reason = "it takes the observation less its reward for what each action would have gained"
    warn_caller(misreading(name, reason) + _IF_MEANT, FeedbackWarning)


def _actions(
    agent: Agent,
    shape: Shape,
    steps: int,
    shown: int,
    paid: int,
    shifts: tuple[float, float] = (0, 0),
) -> Iterator[Any]:
    """Its policies or actions under random bandit feedback, from a seed for each part."""
    draws, rewards = np.random.default_rng([0, shown]), np.random.default_rng([1, paid])
    rows = shape[:-1] or None
    for _ in range(steps):
        action, policy = as_array(agent.act()), getattr(agent, "policy", None)
        yield action.copy() if policy is None or callable(policy) else as_array(policy).copy()
        seen = one_hot(draws.integers(shape[-1], size=rows), shape[-1])
        agent.observe(seen + shifts[0], rewards.uniform(-1, 1, rows) + shifts[1])


def _check(agent: Agent, kind: type, shape: Shape, steps: int) -> None:
    """Copies are played only where that cannot touch the agent. Otherwise its code is read."""
    original = None
    if all(is_plain_code(each.value) or is_generator(each.value) for each in held_by([kind])):
        with suppress(Exception):
            original = copy.deepcopy(agent)
    if original is None:
        ignores, subtracts = _never_reads_its_reward(kind), False
    else:
        make, randomness = partial(copy.deepcopy, original), UsersRandomness([kind])
        with redirect_stdout(io.StringIO()):
            ignores = reads_payoff_vectors(make, shape, steps, randomness)
            subtracts = not ignores and subtracts_its_reward(make, shape, randomness)
    if ignores:
        warn_caller(misreading(kind.__name__) + _IF_MEANT, FeedbackWarning)
    elif subtracts:
        warn_of_subtracted_reward(kind.__name__)


def _never_reads_its_reward(kind: type) -> bool:
    code = getattr(inspect.unwrap(getattr(kind, "observe", len)), "__code__", None)
    if code is None or code.co_argcount < 3:
        return False
    loads = (step.argval for step in instructions(code) if step.opname.startswith("LOAD_"))
    read = {name for each in loads for name in (each if type(each) is tuple else [each])}
    return code.co_varnames[1] in read and code.co_varnames[2] not in read
