"""A batched agent in one game, and agents for one game in a batch."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import Agent
from harmonic_agents.protocol import settings_of
from harmonic_env.envs.actions import as_array
from harmonic_env.games.shapes import Array

_STRATEGIES = ("policy", "base_strategy")


def says_batched(kind: object) -> bool:
    """Whether a user's class, or a `functools.partial` of one, asks to be given batches."""
    return getattr(getattr(kind, "func", kind), "batched", False) is True


def in_a_batch_of_one(agent: Agent, is_certain: bool = True) -> Agent:
    """Unless it `is_certain` that the agent was made for a batch, its first action decides."""
    return _named_after(agent, _BatchOfOne)(agent, is_certain)


def one_a_row(agents: Sequence[Agent]) -> Agent:
    return _named_after(agents[0], _OneARow)(agents)


def unwrapped(agent: Agent) -> Agent:
    """The user's own object, or the first of them."""
    return agent.agents[0] if isinstance(agent, _BatchOfOne | _OneARow) else agent


def _named_after(agent: Agent, adapter: type) -> Callable[..., Agent]:
    """Messages and stored runs call an agent by the name of its class."""
    kind = type(agent)
    names = {"__module__": kind.__module__, "__qualname__": kind.__qualname__}
    return type(kind.__name__, (adapter,), names)


class _BatchOfOne:
    def __init__(self, agent: Agent, is_certain: bool) -> None:
        self.agents = [agent]
        self._wants_rows = True if is_certain else None  # None until its first action

    @property
    def settings(self) -> dict[str, Any]:
        return settings_of(self.agents[0])

    def act(self) -> ArrayLike:
        action = self.agents[0].act()
        if self._wants_rows is None:
            given = as_array(action)
            self._wants_rows = given.ndim == 2 or (given.shape == (1,) and given.dtype.kind in "iu")
        return _only_row(action) if self._wants_rows else action

    def observe(self, observation: ArrayLike, reward: ArrayLike) -> None:
        if self._wants_rows:
            observation, reward = np.asarray(observation)[None], np.array([reward])
        try:
            self.agents[0].observe(observation, reward)
        except (TypeError, ValueError, IndexError, AssertionError) as error:
            if self._wants_rows:
                raise
            hint = "It acted for one game, and was answered so. Pass its class to give it batches"
            raise ValueError(f"{type(error).__name__}: {error}. {hint}") from error

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "agents":
            raise AttributeError(name)
        member = getattr(self.agents[0], name)
        return _only_row(member) if name in _STRATEGIES else member


def _only_row(values: ArrayLike) -> ArrayLike:
    array = None if callable(values) else as_array(values)
    if array is None or array.ndim != 2 or len(array) != 1:
        return values
    row: Array = array[0]
    return row


class _OneARow:
    def __init__(self, agents: Sequence[Agent]) -> None:
        self.agents = agents

    @property
    def settings(self) -> dict[str, Any]:
        first, *others = map(settings_of, self.agents)
        return {
            key: value
            for key, value in first.items()
            if all(np.array_equal(value, other.get(key)) for other in others)  # type: ignore[arg-type]
        }

    @property
    def probing(self) -> bool:
        answers = {bool(getattr(agent, "probing", False)) for agent in self.agents}
        if len(answers) > 1:
            raise ValueError(f"all rows share one clock, but only some {type(self).__name__} probe")
        return answers.pop()

    def act(self) -> ArrayLike:
        actions = [as_array(agent.act()) for agent in self.agents]
        return np.array([a.item() if a.size == 1 and a.dtype.kind in "iu" else a for a in actions])

    def observe(self, observation: Array, reward: Array) -> None:
        for agent, seen, earned in zip(self.agents, observation, reward.tolist(), strict=True):
            agent.observe(np.array(seen), earned)

    def __getattr__(self, name: str) -> Any:
        if name == "usable_feedback":
            return getattr(self.agents[0], name)
        if name not in _STRATEGIES:
            raise AttributeError(name)
        rows = [getattr(agent, name) for agent in self.agents]
        if any(row is None or callable(row) for row in rows):
            return next(row for row in rows if row is None or callable(row))
        return np.array(list(map(as_array, rows)))
