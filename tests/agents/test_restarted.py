"""`RestartedFTRLPlus`, in harmonic games and outside them."""

import numpy as np
import pytest

import harmonic_agents as ha
import harmonic_env as he
from helpers import BUILT_IN_REGULARIZERS, close

regularizers = pytest.mark.parametrize("h", BUILT_IN_REGULARIZERS, ids=repr)
PAYOFFS = np.random.default_rng(0).uniform(-1, 1, (120, 3))
START = np.array([0.2, 0.5, 0.3])


def feed(agent, observations):
    played = []
    for observation in observations:
        played.append(agent.act())
        agent.observe(observation)
    return np.array(played)


def literally(h, start, payoffs):
    """The rule as the manual states it, from whole histories."""
    errors = np.ptp(np.diff(payoffs, axis=0, prepend=0), axis=1) / 2
    played, began, anchor, weights = [start], 0, start, np.ones_like(errors)
    for n in range(1, len(payoffs)):
        peak, t = errors[:n].max(), n - began
        rate = 2 * (weights[:n] @ errors[:n] ** 2 / peak**2) ** -0.7 / peak
        scores = h.gradient(anchor) + rate * np.arange(1, t + 1) @ payoffs[began:n] / (t + 1)
        if n in (16, 35, 58, 85, 118):
            raised = np.maximum(h.choice(scores), 1 / (3 * n**2))
            began, anchor = n, raised / raised.sum()
            scores = h.gradient(anchor)
            weights[:n] *= 1.05**2 if errors[n - 1] > np.ptp(payoffs[n - 1]) / 4 else 1
        played.append(h.choice(scores + rate * payoffs[n - 1]))
    return played


@regularizers
@pytest.mark.parametrize("bias", [0, 9], ids=["mixed", "down to the floor"])
def test_it_follows_its_rule(h, bias):
    payoffs = PAYOFFS + bias * np.eye(3)[0]
    close(feed(ha.RestartedFTRLPlus(3, h, START), payoffs), literally(h, START, payoffs))


@pytest.mark.parametrize("scale", [1e-200, 1e-3, 1e3, 1e200])
def test_play_ignores_scale_and_offset(scale):
    played = feed(ha.RestartedFTRLPlus(3), scale * (PAYOFFS + 7))
    close(played, feed(ha.RestartedFTRLPlus(3), PAYOFFS))


@regularizers
def test_it_converges_in_siege(h):
    agents = [ha.RestartedFTRLPlus(2, h) for _ in range(2)]
    assert he.run("siege", agents, 2000).nash_gap[-1] < 1e-10


def last_strategies(game, h, starts, rounds=500):
    agents = [ha.RestartedFTRLPlus(2, h, start) for start in starts]
    he.run(game, agents, rounds)
    return np.array([agent.act() for agent in agents])


@regularizers
def test_it_defects_in_the_prisoners_dilemma(h):
    game = he.Game([[[3, 0], [5, 1]], [[3, 5], [0, 1]]])
    assert last_strategies(game, h, [[0.99, 0.01]] * 2)[:, 1].min() > 0.99


@regularizers
def test_it_settles_in_a_coordination_game(h):
    played = last_strategies(he.Game([np.eye(2)] * 2), h, [[0.8, 0.2], [0.3, 0.7]])
    assert played[0] @ played[1] > 0.99


@pytest.mark.parametrize("h", [ha.Entropic(), ha.Euclidean()], ids=repr)
@pytest.mark.parametrize("change", [1000, 1100, 1200])
def test_it_recovers_within_an_epoch_when_a_fixed_opponent_changes(h, change):
    played = feed(ha.RestartedFTRLPlus(2, h), [[1, 0]] * change + [[0, 1]] * 600)
    assert played[change - 1, 0] > 0.999
    assert played[change + 16 + change // 5 :, 1].min() > 0.999


@regularizers
@pytest.mark.parametrize(
    "payoffs",
    [
        np.zeros((60, 3)),
        np.full((60, 1), 5.0),
        np.tile([1e300, 0, -1e300], (60, 1)),
        PAYOFFS * 1e-300,
        PAYOFFS * np.logspace(-150, 150, 120)[:, None],
        PAYOFFS * np.logspace(150, -150, 120)[:, None],
        np.vstack([np.zeros((40, 3)), PAYOFFS * 1e-300, PAYOFFS * 1e300]),
    ],
    ids=["zero", "one action", "huge", "tiny", "growing", "shrinking", "jumps"],
)
def test_it_always_plays_a_strategy(h, payoffs):
    played = feed(ha.RestartedFTRLPlus(payoffs.shape[1], h), payoffs)
    assert played.min() >= 0
    close(played.sum(axis=1), 1)


def test_regret_against_an_adversary_grows_more_slowly_than_the_rounds():
    agent, totals, regrets = ha.RestartedFTRLPlus(2, start=[0.6, 0.4]), np.zeros(2), []
    for _ in range(10_000):
        x = agent.act()
        v = -np.eye(2)[x.argmax()]
        agent.observe(v)
        totals += v - v @ x
        regrets.append(totals.max())
    assert max(regrets) < 10**0.8 * max(regrets[:1000])


def test_noise_does_not_stop_it():
    games = [he.random_harmonic((2, 2, 2), seed) for seed in range(16)]
    env = he.vector_env(games, noise_std=0.1)
    results = he.run_vector(env, [ha.RestartedFTRLPlus(2) for _ in range(3)], 4000, seed=0)
    rivals = he.run_vector(env, [ha.AdaptiveFTRLPlus(2) for _ in range(3)], 4000, seed=0)
    assert np.median(results.nash_gap[:, -1]) < np.median(rivals.nash_gap[:, -1]) / 2
