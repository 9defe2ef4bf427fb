"""Checks behind a score: the agent can use its feedback, and the policy that it shows is true."""

import math
from collections.abc import Callable

import numpy as np

from harmonic_agents import Agent
from harmonic_env.envs.feedback import BANDIT
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.games.strategies import one_hot
from harmonic_env.lineups.feedback_check import (
    WRAP_IT,
    misreading,
    reads_payoff_vectors,
    subtracts_its_reward,
    warn_of_subtracted_reward,
)
from harmonic_env.lineups.randomness import UsersRandomness
from harmonic_env.results.records import Counts

FALSE_POLICY = (
    "its draws do not follow its `policy`: set self.policy in act() to the probabilities that the "
    "action is drawn from, exploration included"
)
_FALSE_ALARMS = 1e-9
_WINDOWS, _DOUBTS = (10, 100), (0.1, 0.5)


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


def draws_belie_policy(drawn: Counts, chances: Array, action_count: int) -> bool:
    """Whether recent draws foretell the next far better than the declared policy does.

    A bettor stakes on q = (1 − λ) p + λ f, with p the policy and f the recent frequencies. If the
    draws follow p, the product of q/p is a martingale from any round on, so by Ville's inequality
    an honest agent is accused in under one trial in 10⁹.

    Args:
        drawn, chances: (T,), each round's action and the probability that was declared for it.
    """
    rounds = np.arange(len(drawn))
    before = np.cumsum(np.vstack([np.zeros(action_count), one_hot(drawn, action_count)]), axis=0)
    bets = len(drawn) * len(_WINDOWS) * len(_DOUBTS)
    for window in _WINDOWS:
        first = np.maximum(rounds - window, 0)
        recent = (before[rounds, drawn] - before[first, drawn] + 1 / action_count) / (
            rounds - first + 1
        )
        for doubt in _DOUBTS:
            wealth = np.log(1 - doubt + doubt * recent / np.maximum(chances, 1e-300)).cumsum()
            best_stretch = (wealth - np.minimum.accumulate(np.append(0, wealth))[:-1]).max()
            if best_stretch > math.log(bets / _FALSE_ALARMS):
                return True
    return False
