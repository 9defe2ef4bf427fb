"""Checks behind a score: the agent can use its feedback, and the policy that it shows is true."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from harmonic_agents import Agent
from harmonic_env.envs.actions import as_array
from harmonic_env.envs.feedback import BANDIT
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.games.strategies import one_hot
from harmonic_env.results.records import Counts

FALSE_POLICY = (
    "its draws do not follow its `policy`: set self.policy in act() to the probabilities that the "
    "action is drawn from, exploration included"
)
_FALSE_ALARMS = 1e-9
_WINDOWS, _DOUBTS = (10, 100), (0.1, 0.5)
_WRAP_IT = "Write bandit- before its name, or wrap it in Bandit, to estimate payoff vectors for it"


def check_feedback(make: Callable[[], Agent], feedback: str, shape: Shape, steps: int) -> None:
    """Refuse an agent that would play on, and learn nothing, under this feedback."""
    agent = make()
    name, usable = type(agent).__name__, getattr(agent, "usable_feedback", None)
    if usable is not None and feedback not in usable:
        advice = _WRAP_IT if feedback == BANDIT else "Try the bandit track" * (BANDIT in usable)
        problem = f"{name} cannot learn from {feedback} feedback: it needs {' or '.join(usable)}"
        raise ValueError(f"{problem}. {advice}".strip())
    if usable is None and feedback == BANDIT and _reads_payoff_vectors(agent, make, shape, steps):
        raise ValueError(
            f"{name} cannot learn from bandit feedback: it ignores its rewards, and the "
            f"observation only names the action drawn. {_WRAP_IT}"
        )


def _reads_payoff_vectors(
    agent: Agent, make: Callable[[], Agent], shape: Shape, steps: int
) -> bool:
    """Whether twins part when their observations differ, and never when their rewards do."""
    generator, heeds_observations = np.random.default_rng(0), False
    with contextlib.suppress(Exception):  # the trial itself reports an agent that fails
        paid_otherwise, shown_otherwise = make(), make()
        for _ in range(steps):
            action = as_array(agent.act())
            if not np.array_equal(action, as_array(paid_otherwise.act())):
                return False
            heeds_observations |= not np.array_equal(action, as_array(shown_otherwise.act()))
            seen, other = (
                one_hot(drawn, shape[-1])
                for drawn in generator.integers(shape[-1], size=(2, *shape[:-1]))
            )
            reward, other_reward = generator.uniform(-1, 1, (2, *shape[:-1]))
            agent.observe(seen.copy(), reward)
            paid_otherwise.observe(seen, other_reward)
            shown_otherwise.observe(other, reward)
        return heeds_observations
    return False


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
