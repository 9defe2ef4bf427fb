"""Checks that agents fit an environment."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from harmonic_agents import Agent, FixedStrategy
from harmonic_env.envs.wrapping import AnyEnv, action_count, core_of
from harmonic_env.games.base import title
from harmonic_env.games.game import Game

Lineup: TypeAlias = Sequence[Agent] | Mapping[str, Agent]


def in_player_order(agents: Lineup, game: Game) -> list[Agent]:
    if isinstance(agents, list | tuple) or not isinstance(agents, Mapping):
        if not hasattr(agents, "__iter__"):
            raise TypeError(f"expected a list of agents, one a player, got {agents!r}")
        lineup = list(agents)
    else:
        names = [f"player_{player}" for player in range(game.num_players)]
        if set(agents) != set(names):
            raise ValueError(f"expected agents for {names}, got them for {list(agents)}")
        lineup = [agents[name] for name in names]
    if len(lineup) != game.num_players:
        raise ValueError(f"{title(game)} has {game.num_players} players, got {len(lineup)} agents")
    return lineup


def check_seats(env: AnyEnv, agents: Sequence[Agent]) -> None:
    feedback = core_of(env).feedback
    for player, (name, agent) in enumerate(zip(env.possible_agents, agents, strict=True)):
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
        is_ours = any(
            kind.__module__.startswith("harmonic_agents.") for kind in type(agent).__mro__
        )
        if is_ours and hasattr(agent, "action_count"):
            check_action_count(name, agent.action_count, action_count(env, name))
        if any(agent is other for other in agents[:player]) and type(agent) is not FixedStrategy:
            problem = f"{who} also sits in another seat, so both would share what it learns"
            if is_ours:
                raise ValueError(f"{problem}: make one agent a player")
            warnings.warn(problem, stacklevel=3)


def check_action_count(name: str, has: int, needs: int) -> None:
    if has != needs:
        raise ValueError(f"{name} has {needs} actions, but its agent was made for {has}")
