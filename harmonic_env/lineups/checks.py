"""Checks that agents fit an environment."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from harmonic_agents import Agent, FixedStrategy
from harmonic_env._warnings import warn_caller
from harmonic_env.envs.wrapping import Playable, core_of, seat_of
from harmonic_env.games.base import BaseGame, title
from harmonic_env.games.shapes import Shape

Seating: TypeAlias = Sequence[Agent] | Mapping[str, Agent]


def in_player_order(agents: Seating, game: BaseGame) -> list[Agent]:
    if isinstance(agents, list | tuple) or not isinstance(agents, Mapping):
        if is_one_agent(agents) or not hasattr(agents, "__iter__"):
            raise TypeError(f"expected a list of agents, one a player, got {agents!r}")
        lineup = list(agents)
    else:
        names = [f"player_{player}" for player in range(game.num_players)]
        if set(agents) != set(names):
            raise ValueError(f"expected agents for {names!r:.200}, got {list(agents)!r:.200}")
        lineup = [agents[name] for name in names]
    if len(lineup) != game.num_players:
        raise ValueError(f"{title(game)} has {game.num_players} players, got {len(lineup)} agents")
    return lineup


def is_one_agent(agents: object) -> bool:
    return hasattr(agents, "act")


def is_ours(agent: object) -> bool:
    """Whether it is one of our learners, or of a class derived from one."""
    return any(
        kind.__module__.startswith("harmonic_agents.") and kind is not Agent
        for kind in type(agent).__mro__
    )


def check_seats(env: Playable, agents: Sequence[Agent]) -> None:
    seated: set[int] = set()
    for name, feedback, agent in zip(
        env.possible_agents, core_of(env)._feedback_kinds(), agents, strict=True
    ):
        who = f"{name}'s agent {type(agent).__name__}"
        if isinstance(agent, type):
            raise TypeError(f"{name}'s agent is the class {agent.__name__}: pass an instance")
        for method in ("act", "observe"):
            if not callable(getattr(agent, method, None)):
                raise TypeError(f"{who} has no {method}() method")
        usable = getattr(agent, "usable_feedback", (feedback,))
        if feedback not in usable:
            raise ValueError(
                f"{who} cannot learn from {feedback} feedback: it needs {' or '.join(usable)}"
            )
        if is_ours(agent):
            check_shape(name, agent, seat_of(env, name)[0])
        if id(agent) in seated and type(agent) is not FixedStrategy:
            problem = f"{who} also sits in another seat, so both would share what it learns"
            if is_ours(agent):
                raise ValueError(f"{problem}: make one agent a player")
            warn_caller(problem)
        seated.add(id(agent))


def check_shape(name: str, learner: Any, needed: Shape) -> None:
    """A learner that has no batch size yet takes any."""
    *rows, count = getattr(learner, "_shape", needed)
    if count != needed[-1]:
        raise ValueError(f"{name} has {needed[-1]} actions, but its agent was made for {count}")
    if rows and rows != list(needed[:-1]):
        here = f"there are {needed[0]:,}" if needed[:-1] else "this is one game: use run_vector"
        raise ValueError(f"{name}'s agent was made for a batch of {rows[0]:,} rows, but {here}")
