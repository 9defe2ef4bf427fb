"""`Bandit` around our learners and a user's."""

import copy
from pathlib import Path

import numpy as np
import pytest

import harmonic_agents as ha
import harmonic_env as he
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import BUILT_IN, parse_agent
from helpers import close

V = np.array([3.0, -2.0, 1.0])
X = np.array([0.7, 0.0, 0.3])
HEDGE = f"{Path(__file__).parents[2]}/scripts/custom_agent.py:Hedge"


class Listener:
    """A user's agent, with no base class and no `action_count`."""

    def __init__(self, action=X):
        self.action, self.asked, self.heard, self.rate = action, 0, [], 0.5

    def act(self):
        self.asked += 1
        return self.action

    def observe(self, observation, reward):
        self.heard.append((observation, reward))


def pull(agent, action):
    probability = agent.act()[action]
    agent.observe(np.eye(3)[action], V[action])
    return probability


def test_the_estimate_is_the_payoff_vector_less_the_baseline_on_average():
    agent = ha.Bandit(Listener())
    for action in [0, 1, 1]:
        pull(agent, action)
    assert agent.learner.asked == 3
    twins = [copy.deepcopy(agent) for _ in range(3)]
    weights = np.array([pull(twin, action) for action, twin in enumerate(twins)])
    estimates, rewards = zip(*(twin.learner.heard[-1] for twin in twins), strict=True)
    close(weights, X / 2 + 1 / 6)
    close(weights @ estimates, V - V[[0, 1, 1]].mean())
    close(weights @ rewards, X @ V - V[[0, 1, 1]].mean())


def test_the_baseline_forgets_after_a_hundred_steps():
    agent = ha.Bandit(Listener())
    for action in [0] * 399 + [1]:
        pull(agent, action)
    probability = pull(agent, 0)
    close(agent.learner.heard[-1][0] * probability, [5 / 200, 0, 0])


def test_a_learner_may_play_pure_actions():
    agent = ha.Bandit(Listener(2), 3)
    for _ in range(3):
        pull(agent, 0)
    close(agent.act(), [1 / 6, 1 / 6, 2 / 3])


@pytest.mark.parametrize("draw", [2, np.eye(3)[2]])
def test_a_learner_that_samples_plays_its_policy(draw):
    learner = Listener(draw)
    learner.policy = X
    agent = ha.Bandit(learner)
    for _ in range(3):
        pull(agent, 0)
    close(agent.act(), X / 2 + 1 / 6)


def test_a_batch_may_play_pure_actions():
    learner = Listener(np.array([2, 0, 0]))
    learner.batched = True
    agent = ha.Bandit(learner, 3)
    for _ in range(3):
        agent.act()
        agent.observe(np.eye(3), V)
    close(agent.act(), np.eye(3)[[2, 0, 0]] / 2 + 1 / 6)


def test_each_row_is_stored_with_its_own_start():
    starts = [[0.7, 0.3], [0.4, 0.6]]
    agents = [ha.Bandit(ha.RestartedFTRLPlus(2, start=starts)) for _ in range(2)]
    env = he.vector_env("siege", 2, feedback="bandit")
    config = he.run_vector(env, agents, 3, engine="env")[1].config
    assert config["name"] == "bandit-restarted"
    assert config["agents"][0]["settings"]["start"] == starts[1]


def test_probes_pass_through_and_keep_one_clock():
    learners = [ha.FTRLPlus(2, 0.05, 1.0), ha.RestartedFTRLPlus(2), Listener([0.5, 0.5])]
    env = he.parallel_env("cube", feedback="bandit")
    result = he.run(env, [ha.Bandit(each) for each in learners], 50, seed=0)
    assert [learners[0].rounds, learners[1].rounds, len(learners[2].heard)] == [50, 50, 50]
    assert result.config["agents"][2]["settings"]["rate"] == 0.5


@pytest.mark.parametrize(
    "inner", ["restarted", "extra-step:rate=0.1", "regret-matching", f"{HEDGE}:rate=0.1"]
)
def test_a_spec_can_wrap_any_learner(inner):
    game = he.Game([[[3, 0], [5, 1]], [[3, 5], [0, 1]]])  # the second action dominates
    spec = parse_agent(f"bandit-{inner}")
    agents = Seating([spec], 0).agents(game)
    he.run(he.parallel_env(game, feedback="bandit"), agents, 1500, seed=0)
    assert spec.label == f"bandit-{inner}"
    assert min(agent.act()[1] for agent in agents) > 0.9


def test_a_file_whose_name_has_the_prefix_is_not_wrapped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bandit-mine.py").write_text("from harmonic_agents import EXP3 as Mine")
    assert not parse_agent("bandit-mine.py:Mine").wrappers


@pytest.mark.parametrize("name", ["magnetic", "moving-anchor", "policy-gradient", "q-learning"])
def test_a_bare_name_has_the_defaults_of_its_class(name):
    built = parse_agent(name).build(2, seed=0)
    assert built.settings == BUILT_IN[name][0](2).settings


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ha.Bandit(ha.FTRL), "expected a learner such as"),
        (lambda: ha.Bandit(ha.EXP3(2)), "needs no Bandit"),
        (lambda: ha.Bandit(Listener(1)), "say how many it has"),
        (lambda: ha.Bandit(Listener(5), 3).act(), "strategy of Listener is off the simplex"),
        (lambda: ha.Bandit(Listener([1.1, -0.1])).act(), "strategy of Listener is off the"),
        (lambda: ha.Bandit(Listener()).observe([1, 0, 0], 1), r"call act\(\) first"),
        (lambda: ha.Bandit(Listener()).observe(V, 1), "needs bandit feedback"),
        (lambda: parse_agent("bandit-restartd"), "restarted"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
