"""The check behind a score that the agent can use its feedback."""

from collections.abc import Callable

from harmonic_agents import Agent
from harmonic_env.envs.feedback import BANDIT
from harmonic_env.games.shapes import Shape
from harmonic_env.lineups.randomness import UsersRandomness
from harmonic_env.studies.checks.feedback import (
    WRAP_IT,
    misreading,
    reads_payoff_vectors,
    subtracts_its_reward,
    warn_of_subtracted_reward,
)


def check_feedback(
    make: Callable[[], Agent], feedback: str, shape: Shape, steps: int, randomness: UsersRandomness
) -> None:
    """Refuse an agent that would play on, and learn nothing, under this feedback."""
    with randomness.seeded(0):
        agent = make()
    name, usable = type(agent).__name__, getattr(agent, "usable_feedback", None)
    if usable is not None and feedback not in usable:
        advice = WRAP_IT if feedback == BANDIT else "Try the bandit track" * (BANDIT in usable)
        problem = f"{name} cannot learn from {feedback} feedback: it needs {' or '.join(usable)}"
        raise ValueError(f"{problem}. {advice}".strip())
    is_unknown = usable is None and feedback == BANDIT
    if is_unknown and reads_payoff_vectors(make, shape, steps, randomness):
        raise ValueError(misreading(name))
    if is_unknown and subtracts_its_reward(make, shape, randomness):
        warn_of_subtracted_reward(name)
