"""`BlumMansour` around our learners and a user's."""

from itertools import product

import numpy as np
import pytest

import harmonic_agents as ha
import harmonic_env as he
from helpers import close

PAYOFFS = np.random.default_rng(0).uniform(-1, 1, (25, 2, 4))


class Row:
    """A user's agent, with no `action_count`, that keeps to one action or strategy."""

    def __init__(self, action):
        self.action, self.asked, self.heard = action, 0, []

    def act(self):
        self.asked += 1
        return self.action

    def observe(self, observation, reward):
        self.heard.append((observation, reward))


def over(rows, *count):
    return ha.BlumMansour(map(Row, rows).__next__, *count)


def test_three_rounds_over_hedge():
    agent = ha.BlumMansour(lambda: ha.FTRL(3, 1.0))
    for payoffs in [(1, 0, 0), (0, 1, -1), (0, 0, 1)]:
        agent.observe(payoffs)
    close(agent.act(), [0.366406, 0.368074, 0.265520], 5e-7)  # as in the noregret package


def test_each_learner_acts_once_and_hears_its_share():
    agent = over([[0.9, 0.1], [0.3, 0.7]])
    close(agent.act(), [0.75, 0.25])
    agent.observe([4, 8], 5)
    assert [learner.asked for learner in agent.learners] == [1, 1]
    close([learner.heard[0][0] for learner in agent.learners], [[3, 6], [1, 2]])
    close([learner.heard[0][1] for learner in agent.learners], [3.3, 1.7])


@pytest.mark.parametrize(
    "make",
    [lambda: ha.FTRL(4, 3.0), lambda: ha.RegretMatching(4), lambda: ha.FictitiousPlay(4)],
)
def test_swap_regret_is_the_sum_of_the_learners_regrets(make):
    agent, swaps, regrets = ha.BlumMansour(make), np.zeros((4, 4)), np.zeros((4, 4))
    for v in PAYOFFS[:, 0]:
        x, rows = agent.act(), np.array([learner.act() for learner in agent.learners])
        swaps += np.outer(x, v)
        regrets += x[:, None] * (v - (rows @ v)[:, None])
        agent.observe(v)
    close((swaps.max(axis=1) - swaps.diagonal()).sum(), regrets.max(axis=1).sum())


def test_every_chain_of_pure_actions_gets_a_stationary_strategy():
    for targets in product(range(4), repeat=4):
        x = over(targets, 4).act()
        close(x @ np.eye(4)[list(targets)], x)
        close(x.sum(), 1)
        assert x.min() >= 0


def test_a_chain_that_hardly_mixes_keeps_its_digits():
    close(over([[1, 1e-200], [3e-200, 1]]).act(), [0.75, 0.25])


@pytest.mark.parametrize("draws", [(1, 0), ([0.0, 1.0], [1.0, 0.0]), ([0, 1], [1, 0])])
def test_a_learner_that_draws_counts_by_its_policy_and_is_paid_on_its_draw(draws):
    learners = list(map(Row, draws))
    learners[0].policy, learners[1].policy = [0.9, 0.1], [0.3, 0.7]
    agent = ha.BlumMansour(iter(learners).__next__)
    close(agent.act(), [0.75, 0.25])
    agent.observe([4, 8], 5)
    close([learner.heard[0][1] for learner in learners], [0.75 * 8, 0.25 * 4])


def test_weights_are_divided_by_their_sum_as_the_environment_would():
    close(over([[9.0, 1.0], [0.6, 1.4]]).act(), [0.75, 0.25])


@pytest.mark.parametrize("h", [ha.Entropic(), ha.Euclidean()], ids=repr)
def test_each_row_of_a_batch_plays_alone(h):
    def played(rate, payoffs):
        agent, strategies = ha.BlumMansour(lambda: ha.FTRLPlus(4, rate, regularizer=h)), []
        for v in payoffs:
            strategies.append(agent.act())
            agent.observe(v)
        return np.array(strategies)

    both = played([0.5, 9.0], PAYOFFS)
    close(both[:, 0], played(0.5, PAYOFFS[:, 0]))
    close(both[:, 1], played(9.0, PAYOFFS[:, 1]))


def test_probes_pass_through_and_keep_one_clock():
    agents = [ha.BlumMansour(lambda lam=lam: ha.FTRLPlus(2, 0.1, lam)) for lam in (1, 0)]
    result = he.run("siege", agents, 10)
    assert [learner.rounds for agent in agents for learner in agent.learners] == [10] * 4
    assert result.queries[-1].tolist() == [20, 11]


def test_inside_bandit_it_learns_from_rewards():
    agents = [ha.Bandit(ha.BlumMansour(lambda: ha.FTRL(2, 0.1))) for _ in range(2)]
    he.run(he.parallel_env("prisoners-dilemma", feedback="bandit"), agents, 300, seed=0)
    assert min(agent.act()[1] for agent in agents) > 0.85


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ha.BlumMansour(ha.FTRL(3, 1)), "give it a function that makes one"),
        (lambda: ha.BlumMansour(lambda: ha.FTRL), "expected a learner such as"),
        (lambda: ha.BlumMansour(lambda one=ha.FTRL(3, 1): one), "one learner twice"),  # noqa: B008
        (lambda: ha.BlumMansour(lambda: ha.EXP3(2)), "takes no payoff vectors"),
        (lambda: ha.BlumMansour([ha.FTRL(50_000, 1)].pop), "up to 2,000 actions, not 50,000"),
        (lambda: ha.BlumMansour([ha.FTRL(1_000, np.ones(201))].pop), "201,000,000 in this batch"),
        (
            lambda: ha.BlumMansour(lambda: ha.FTRL(1_000, 1)).observe(np.zeros((201, 1_000))),
            "201,000,000 in this batch",
        ),
        (lambda: over([0, 1]), "say how many it has"),
        (lambda: over([[0.5, 0.5], [2, -1.0]]).act(), "strategy of Row is off the simplex"),
        (lambda: over([0, 1], 2).observe([1, 0], -3), "is bandit feedback"),
        (
            lambda: ha.BlumMansour([ha.FTRL(2, 1), ha.FTRLPlus(2, 1)].pop).probing,
            "probe in the same rounds",
        ),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
