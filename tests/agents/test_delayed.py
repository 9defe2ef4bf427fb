"""Feedback that comes late, and its cure."""

import copy
import pickle

import numpy as np
import pytest
from scipy.special import softmax

import harmonic_agents as ha
import harmonic_env as he
from helpers import close, numbers_of


class Listener:
    """A user's agent that does not learn. It probes in the rounds that it is given."""

    def __init__(self, probes_before=()):
        self.heard, self._probes_before, self._moves = [], set(probes_before), 0

    @property
    def probing(self):
        return self._moves + 1 in self._probes_before

    def act(self):
        return [0.5, 0.5]

    def observe(self, observation, reward):
        self.heard.append((observation, reward))
        if self.probing:
            self._probes_before.remove(self._moves + 1)
        else:
            self._moves += 1


class Sampler:
    usable_feedback = ("mixed", "bandit")

    def __init__(self):
        self.generator = np.random.default_rng(0)

    def act(self):
        self.policy = np.array([0.5, 0.5])
        return int(self.generator.integers(2))

    def observe(self, observation, reward):
        pass


def heard_by(listener, delay, rounds):
    agent = ha.Delayed(listener, delay)
    for n in range(1, rounds + 1):
        if agent.probing:
            agent.observe(f"probe {n}", 0)
        assert not agent.probing
        agent.observe(f"move {n}", 0)
    return [observation for observation, _ in listener.heard]


def test_each_observation_comes_late_with_its_reward_though_arrays_are_reused():
    agent, observation, reward = ha.Delayed(Listener(), 3), np.zeros((4, 2)), np.zeros(4)
    for n in range(1, 7):
        observation[:], reward[:] = n, -n
        agent.observe(observation, reward)
        assert len(agent.agent.heard) == max(0, n - 3)
    assert [(v[0, 0], r[0]) for v, r in agent.agent.heard] == [(1, -1), (2, -2), (3, -3)]


def test_probes_are_answered_late_too():
    assert heard_by(Listener(range(9)), 2, 4) == ["probe 1", "move 1", "probe 2", "move 2"]
    assert heard_by(Listener([1]), 2, 5) == ["probe 1", "move 1", "move 2", "move 3"]
    assert heard_by(Listener([2]), 2, 5) == ["move 1", "move 2", "move 2", "move 3"]


@pytest.mark.parametrize("lam", [0, 0.5])
def test_no_delay_changes_nothing(lam):
    plain, late = ([ha.FTRLPlus(2, 0.1, lam) for _ in range(2)] for _ in range(2))
    late = [ha.Delayed(learner, 0) for learner in late]
    close(numbers_of(he.run("siege", late, 20)), numbers_of(he.run("siege", plain, 20)))


def test_a_late_extra_step_follows_its_formula():
    game, delay, rate = he.load_game("siege"), 2, 0.1
    scores, seen, played = np.zeros((2, 2)), [], []
    for n in range(12):
        probe = game.payoff_field(list(softmax(scores, axis=1)))
        old_probe, old_move = seen[n - delay] if n >= delay else np.zeros((2, 2, 2))
        played.append(softmax(scores + rate * old_probe, axis=1))
        seen.append(np.array([probe, game.payoff_field(list(played[-1]))]))
        scores = scores + rate * old_move
    agents = [ha.Delayed(ha.FTRLPlus(2, rate, 1), delay) for _ in range(2)]
    close(np.stack(he.run(game, agents, 12).strategies, axis=1), played)


@pytest.mark.parametrize(("weight", "stated"), [(4, 0.505), (5, -0.497), (6, -1.503)])
def test_the_distance_grows_at_the_rate_that_the_delay_and_the_weight_predict(weight, stated):
    """η² (m − b + ½) a round in Matching Pennies, for a delay of m and weights (0, b)."""
    learners = [ha.FTRLPlus(2, 0.01, (0, weight), start=[0.501, 0.499]) for _ in range(2)]
    agents = [ha.Delayed(learner, 4) for learner in learners]
    first, second = he.run("matching-pennies", agents, 400, record_every=1).strategies
    log_distance = np.log(np.hypot(first[:, 0] - 0.5, second[:, 0] - 0.5))
    growth = (log_distance[399] - log_distance[99]) / 300 / 0.01**2
    close(growth, 4 - weight + 0.5, 0.01)
    close(growth, stated, 0.002)


def test_weights_beyond_the_theorem_show_no_bound():
    assert he.run("siege", [ha.FTRLPlus(2, 0.01, (0, 1)) for _ in "ab"], 2).regret_bound is not None
    assert he.run("siege", [ha.FTRLPlus(2, 0.01, (0, 5)) for _ in "ab"], 2).regret_bound is None


def test_an_agent_that_draws_is_measured_by_its_policy():
    result = he.run("matching-pennies", [ha.Delayed(Sampler(), 2) for _ in range(2)], 5)
    close(result.nash_gap, 0)
    assert not hasattr(ha.Delayed(Listener(), 2), "policy")


def test_an_agent_that_draws_is_warned_once_that_bandit_rewards_are_for_earlier_draws():
    env = he.parallel_env("siege", feedback="bandit")
    with pytest.warns(UserWarning, match="Sampler draws its actions") as caught:
        he.run(env, [ha.Delayed(Sampler(), 2), ha.Delayed(Sampler(), 0)], 5)
    assert len(caught) == 1


def bandit_play(agent, rewards):
    """Its strategies, and the actions drawn from them."""
    generator, played, actions = np.random.default_rng(0), [], []
    for reward in rewards:
        played.append(agent.act())
        actions.append(generator.choice(2, p=played[-1]))
        agent.observe(np.eye(2)[actions[-1]], reward)
    return played, actions


DELAYS_OF_3 = [lambda own: ha.Delayed(own, 3), lambda own: ha.Delayed(ha.Delayed(own, 1), 2)]


@pytest.mark.parametrize("delayed", DELAYS_OF_3, ids=["once", "twice"])
def test_exp3_weighs_a_late_reward_by_the_probability_of_its_own_draw(delayed):
    rewards = np.array([1.0, 0.0, *np.random.default_rng(1).random(28)])
    played, actions = bandit_play(agent := delayed(ha.EXP3(2)), rewards)
    losses = np.zeros(2)
    for x, action, reward in zip(played, actions, rewards[:27], strict=False):
        losses[action] += (1 - reward) / x[action]
    close(agent.act(), softmax(-np.sqrt(np.log(2) / (2 * 28)) * losses))


@pytest.mark.parametrize("delayed", DELAYS_OF_3, ids=["once", "twice"])
def test_bandit_weighs_a_late_reward_by_the_probability_of_its_own_draw(delayed):
    listener = Listener()
    listener.act = lambda: [0.9, 0.1]
    rewards = np.arange(10.0)
    played, actions = bandit_play(delayed(ha.Bandit(listener)), rewards)
    assert len(listener.heard) == 7
    for n, (estimate, _) in enumerate(listener.heard):
        advantage = rewards[n] - rewards[: max(n, 1)].mean()
        close(estimate, np.eye(2)[actions[n]] * advantage / played[n][actions[n]])


@pytest.mark.parametrize(
    "spec", ["exp3", "q-learning", "bandit-ftrl", "bandit-extra-step", "bandit-blum-mansour-ftrl"]
)
@pytest.mark.filterwarnings("ignore:play began at an equilibrium")
def test_late_rewards_leave_every_bandit_learner_finite(spec):
    env = he.parallel_env("matching-pennies", feedback="bandit")
    result = he.run(env, f"delayed-{spec}:delay=10", 500, seed=2)
    assert np.isfinite(numbers_of(result)).all()


def test_exp3_refuses_a_reward_that_something_else_has_delayed_past_all_chance():
    agent, second = ha.EXP3(2), np.eye(2)[1]
    agent.observe([1, 0], 1.0)
    while agent.act()[1] > 1e-100:
        agent.observe(second, 0.0)
    with pytest.raises(ValueError, match=r"could not have drawn.*directly around EXP3"):
        agent.observe(second, 0.0)


def test_each_row_of_a_batch_is_delayed_alone():
    rates = [0.05, 0.2]
    agents = [ha.Delayed(ha.FTRLPlus(2, rates, (0, 3)), 2) for _ in range(2)]
    results = he.run_vector(he.vector_env("siege", 2), agents, 15)
    for result, rate in zip(results, rates, strict=True):
        alone = [ha.Delayed(ha.FTRLPlus(2, rate, (0, 3)), 2) for _ in range(2)]
        close(numbers_of(result), numbers_of(he.run("siege", alone, 15)))
        settings = result.config["agents"][0]["settings"]
        assert (settings["learning_rate"], settings["delay"]) == (rate, 2)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda agent: pickle.loads(pickle.dumps(agent))])
def test_a_copy_keeps_what_is_still_untold(clone):
    agent = ha.Delayed(ha.FTRL(2, 1.0), 1)
    agent.observe([2, 0], 0)
    (twin := clone(agent)).observe([0, 0], 0)
    close(twin.act(), softmax([2, 0]))
    close(agent.act(), [0.5, 0.5])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ha.Delayed(ha.FTRL, 1), "expected a learner such as"),
        (lambda: ha.Delayed(Listener(), -1), "delay must be at least 0"),
        (lambda: ha.Delayed(Listener(), 1.5), "delay must be a whole number"),
        (lambda: he.run("siege", [ha.Delayed(ha.EXP3(2), 1), Listener()]), "it needs bandit"),
        (lambda: he.run("siege", [ha.Delayed(ha.FTRL(3, 1), 1), Listener()]), "made for 3"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
