import numpy as np
import pytest
from scipy.special import softmax

import harmonic_env as he
from harmonic_agents import (
    EXP3,
    FictitiousPlay,
    FixedStrategy,
    PredictiveRegretMatchingPlus,
    RegretMatching,
)
from helpers import close


@pytest.mark.parametrize(
    ("kind", "second", "third"),
    [
        # The rounds' regrets are (1, 0, -1) and (0, 3, 1).
        (RegretMatching, [1, 0, 0], [1 / 4, 3 / 4, 0]),
        # R = (1, 0, 0), then (1, 3, 1); the prediction adds (0, 3, 1).
        (PredictiveRegretMatchingPlus, [1, 0, 0], [1 / 9, 6 / 9, 2 / 9]),
        (FictitiousPlay, [1, 0, 0], [0, 1, 0]),
    ],
)
def test_two_rounds_by_hand(kind, second, third):
    agent = kind(3)
    close(agent.act(), [1 / 3] * 3)
    agent.observe([2, 1, 0], 1)
    close(agent.act(), second)
    agent.observe([0, 3, 1], 0)
    close(agent.act(), third)


@pytest.mark.parametrize("kind", [RegretMatching, PredictiveRegretMatchingPlus, FictitiousPlay])
def test_averages_approach_the_equilibrium_of_a_zero_sum_game(kind):
    row = np.array([[2, -1], [-1, 1]])
    result = he.run(he.Game([row, -row]), [kind(2), kind(2)], 5_000)
    close(result.average_strategies, [[0.4, 0.6], [0.4, 0.6]], 0.02)


def test_exp3_weighs_losses_by_their_probability():
    agent = EXP3(2)
    agent.observe([1, 0], 3.0)
    agent.observe([0, 1], 1.0)
    close(agent.act(), softmax(-np.sqrt(np.log(2) / (2 * 3)) / 2 * np.array([0, 2 / 0.5])))


def test_exp3_learns_the_best_reply_within_its_bound():
    env = he.parallel_env("rock-paper-scissors", feedback="bandit")
    result = he.run(env, [EXP3(3), FixedStrategy(3, [0.8, 0.1, 0.1])], 5_000, seed=0)
    assert result.strategies[0][-1, 1] > 0.95
    assert result.regret[-1, 0] < 2 * 2 * np.sqrt(5_000 * 3 * np.log(3))


def test_exp3_refuses_a_payoff_vector():
    with pytest.raises(ValueError, match="bandit feedback"):
        EXP3(2).observe([0.3, -1.0], 0.0)
