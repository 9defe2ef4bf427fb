"""Checks that agents fit an environment."""

from collections.abc import Sequence
from typing import Any

from harmonic_agents import Agent, FixedStrategy
from harmonic_agents.state import shape_of
from harmonic_env._warnings import warn_caller
from harmonic_env.envs.repeated_game import feedback_kinds
from harmonic_env.envs.wrapping import Playable, core_of, seat_of
from harmonic_env.games.shapes import Shape
from harmonic_env.lineups.registry import class_name


def is_ours(agent: object) -> bool:
    """Whether it is one of our learners, or of a class derived from one."""
    return any(
        kind.__module__.startswith("harmonic_agents.") and kind is not Agent
        for kind in type(agent).__mro__
    )


def check_seats(env: Playable, agents: Sequence[Agent]) -> None:
    seated: set[int] = set()
    for name, feedback, agent in zip(
        env.possible_agents, feedback_kinds(core_of(env)), agents, strict=True
    ):
        who = f"{name}'s agent {class_name(agent)}"
        if isinstance(agent, type | str):
            named = getattr(agent, "__name__", agent)
            raise TypeError(f"{name}'s agent is only the name or class {named}: pass an instance")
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
    *rows, count = shape_of(learner) or needed
    if count != needed[-1]:
        raise ValueError(f"{name} has {needed[-1]} actions, but its agent was made for {count}")
    if rows and rows != list(needed[:-1]):
        here = f"there are {needed[0]:,}" if needed[:-1] else "this is one game: use run_vector"
        raise ValueError(f"{name}'s agent was made for a batch of {rows[0]:,} rows, but {here}")
