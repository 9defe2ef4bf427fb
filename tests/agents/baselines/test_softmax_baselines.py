"""The regularized baselines, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime, fsolve
from scipy.special import entr, softmax

import harmonic_agents as ha
import harmonic_env as he
from helpers import close

V = np.array([0.3, -0.2, 0.1])
START = np.array([0.2, 0.5, 0.3])
GAME = he.Game([[[0.9, -0.3], [-0.5, 0.2]], [[-0.9, 0.3], [0.5, -0.2]]])


def after(agent, rounds):
    for _ in range(rounds):
        agent.observe(V)
    return agent.act()


def logit_equilibrium(temperature):
    def residual(p):
        field = GAME.payoff_field([[p[0], 1 - p[0]], [p[1], 1 - p[1]]])
        return [softmax(v / temperature)[0] - own for v, own in zip(field, p, strict=True)]

    return fsolve(residual, [0.4, 0.3], xtol=1e-13)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ha.MagneticMirrorDescent(2, 0.3, 0.5),
        lambda: ha.SoftmaxPolicyGradient(2, 0.5, 0.5),
        lambda: ha.MovingAnchor(2, 0.2, 0.5, period=10**9),
    ],
)
def test_a_fixed_uniform_pull_reaches_the_logit_equilibrium(make):
    agents = [make(), make()]
    he.run(GAME, agents, 600)
    close([agent.act()[0] for agent in agents], logit_equilibrium(0.5))


def test_the_magnet_draws_the_logits_in_geometrically():
    magnet, left = np.array([0.6, 0.1, 0.3]), (1 + 0.4 * 0.5) ** -7
    agent = ha.MagneticMirrorDescent(3, 0.4, 0.5, magnet=magnet, start=START)
    close(after(agent, 7), softmax(left * np.log(START) + (1 - left) * (np.log(magnet) + V / 0.5)))


def test_each_period_of_the_anchor_adds_the_same_logits():
    def gain(rounds):
        return (1 - (1 - 0.4 * 0.5) ** rounds) * V / 0.5

    agent = ha.MovingAnchor(3, 0.4, 0.5, period=5, start=START)
    close(after(agent, 17), softmax(np.log(START) + 3 * gain(5) + gain(2)))


def test_the_moving_anchor_goes_on_to_the_nash_equilibrium():
    result = he.run(GAME, [ha.MovingAnchor(2, 0.2, 0.5, period=50) for _ in range(2)], 5000)
    assert result.nash_gap[-1] < 1e-9


def test_the_policy_gradient_is_the_gradient():
    def objective(logits):
        return softmax(logits) @ V + 0.3 * entr(softmax(logits)).sum()

    expected = softmax(np.log(START) + 2 * approx_fprime(np.log(START), objective))
    played = after(ha.SoftmaxPolicyGradient(3, 2, 0.3, start=START), 1)
    np.testing.assert_allclose(played, expected, atol=1e-7)  # a forward difference has 8 digits


def test_q_values_approach_the_rewards_at_each_draw():
    agent = ha.BoltzmannQLearning(3, 0.25, 0.5, start=START)
    for action in [0, 1, 0, 0, 1]:
        agent.observe(np.eye(3)[action], V[action])
    left = 0.75 ** np.array([3, 2, 0])
    close(agent.act(), softmax(left * np.log(START / 0.5) + (1 - left) * V / 0.5))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ha.MagneticMirrorDescent(2, temperature=0), "temperature must be positive"),
        (lambda: ha.MagneticMirrorDescent(2, magnet=[1, 0]), "magnet must give every action"),
        (lambda: ha.MovingAnchor(2, period=0), "period must be at least 1"),
        (lambda: ha.MovingAnchor(2, 4, 0.5), "must be under 2"),
        (lambda: ha.MovingAnchor(2, start=[1, 0]), "on the boundary"),
        (lambda: ha.SoftmaxPolicyGradient(2, entropy_bonus=-1), "bonus must be finite and at"),
        (lambda: ha.BoltzmannQLearning(2, 1.5), "at most 1"),
        (lambda: ha.BoltzmannQLearning(2).observe([0.3, 0.1], 0.2), "needs bandit feedback"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
