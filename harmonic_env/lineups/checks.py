"""Checks that agents fit an environment."""

from collections.abc import Sequence

from harmonic_agents import Agent, FixedStrategy
from harmonic_agents.state import shape_of
from harmonic_env._arguments import listed
from harmonic_env._warnings import warn_caller
from harmonic_env.engines.jax.agent import optimizer_hint
from harmonic_env.engines.policies import FeedbackWarning
from harmonic_env.envs.feedback import MIXED
from harmonic_env.envs.repeated_game import feedback_kinds
from harmonic_env.envs.wrapping import Playable, core_of, seat_of
from harmonic_env.games.shapes import Shape
from harmonic_env.lineups.batching import unwrapped
from harmonic_env.lineups.registry import class_name, noise_warning


def is_ours(agent: object) -> bool:
    """Whether it is one of our learners, or of a class derived from one."""
    return any(
        kind.__module__.startswith("harmonic_agents.") and kind is not Agent
        for kind in type(agent).__mro__
    )


def check_seats(env: Playable, agents: Sequence[Agent]) -> None:
    core, seated, advice = core_of(env), set[int](), set[str]()
    for name, feedback, agent in zip(
        env.possible_agents, feedback_kinds(core), agents, strict=True
    ):
        _check_methods(name, agent)
        _check_feedback(name, agent, feedback)
        if is_ours(agent):
            check_shape(name, agent, seat_of(env, name)[0])
        if id(agent) in seated:
            _object_to_a_second_seat(name, agent)
        seated.add(id(agent))
        has_noise = feedback != MIXED or core.noise_std > 0 or core.actions == "pure"
        if has_noise and (warning := noise_warning(unwrapped(agent))):
            advice.add(warning)
    for warning in sorted(advice):
        warn_caller(warning, FeedbackWarning)


def _check_methods(name: str, agent: object) -> None:
    if isinstance(agent, type | str):
        named = getattr(agent, "__name__", agent)
        raise TypeError(f"{name}'s agent is only the name or class {named}: pass an instance")
    for method in ("act", "observe"):
        if not callable(getattr(agent, method, None)):
            problem = f"{name}'s agent {class_name(agent)} has no {method}() method"
            raise TypeError(problem + optimizer_hint(agent))


def _check_feedback(name: str, agent: Agent, feedback: str) -> None:
    usable = listed(getattr(agent, "usable_feedback", feedback))
    if feedback in usable or (feedback == MIXED and "exact" in usable):
        return
    problem = f"cannot learn from {feedback} feedback: it needs {' or '.join(usable)}"
    if MIXED in (feedback, *usable):
        problem += '. "mixed" is another name for exact feedback'
    raise ValueError(f"{name}'s agent {class_name(agent)} {problem}")


def _object_to_a_second_seat(name: str, agent: Agent) -> None:
    if type(agent) is FixedStrategy:
        return
    problem = (
        f"{name}'s agent {class_name(agent)} also sits in another seat, so both would share what "
        "it learns"
    )
    if is_ours(agent):
        raise ValueError(f"{problem}: make one agent a player")
    warn_caller(f"{problem}. A batched one keeps its seats apart if you pass it with no list")


def check_shape(name: str, learner: Agent, needed: Shape) -> None:
    """A learner that has no batch size yet takes any."""
    *rows, count = shape_of(learner) or needed
    if count != needed[-1]:
        raise ValueError(f"{name} has {needed[-1]} actions, but its agent was made for {count}")
    if rows and rows != list(needed[:-1]):
        here = f"there are {needed[0]:,}" if needed[:-1] else "this is one game: use run_vector"
        raise ValueError(f"{name}'s agent was made for a batch of {rows[0]:,} rows, but {here}")
