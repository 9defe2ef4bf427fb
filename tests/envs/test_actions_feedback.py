"""`feedback="actions"`: everyone's drawn actions, and one's own reward."""

import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test

import harmonic_env as he
from harmonic_agents import EXP3, FTRL, Bandit
from helpers import any_game, any_profile, close

SHAPE = (2, 3, 4)
GAME = any_game(SHAPE)
MIXED_PLAY = {f"player_{i}": x for i, x in enumerate(any_profile(SHAPE))}


def drawn(observation, shape=SHAPE):
    one_hots = np.split(observation, np.cumsum(shape)[:-1])
    assert all(sorted(own) == [0] * (len(own) - 1) + [1] for own in one_hots)
    return tuple(int(own.argmax()) for own in one_hots)


def first_step(env, actions=MIXED_PLAY, seed=3):
    env.reset(seed=seed)
    return env.step(actions)[:2]


def test_all_see_one_draw_and_earn_their_own_payoff_at_it():
    env = he.parallel_env(GAME, feedback="actions")
    observations, rewards = first_step(env, {"player_0": 1, "player_1": 0, "player_2": 2})
    for i, agent in enumerate(env.possible_agents):
        assert observations[agent].tolist() == [0, 1, 1, 0, 0, 0, 0, 1, 0]
        assert rewards[agent] == GAME.payoffs[i, 1, 0, 2]
    assert not np.shares_memory(observations["player_0"], observations["player_1"])


@pytest.mark.parametrize("noise_std", [0, 0.5])
def test_draws_and_rewards_are_those_of_bandit_feedback(noise_std):
    seen, earned = first_step(he.parallel_env(GAME, feedback="actions", noise_std=noise_std))
    own, paid = first_step(he.parallel_env(GAME, feedback="bandit", noise_std=noise_std))
    assert seen["player_1"].tolist() == np.concatenate(list(own.values())).tolist()
    assert earned == paid
    assert (earned["player_0"] == GAME.payoffs[0][drawn(seen["player_0"])]) == (noise_std == 0)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(
    ("feedback", "sizes"), [("actions", [9, 9, 9]), (["mixed", "actions", "bandit"], [2, 9, 4])]
)
def test_observations_lie_in_their_spaces(feedback, sizes, dtype):
    small = he.Game(GAME.payoffs / 100)
    env = he.parallel_env(small, feedback=feedback, dtype=dtype)
    assert [env.observation_space(agent).shape[0] for agent in env.possible_agents] == sizes
    for observations in (env.reset(seed=0)[0], env.step(MIXED_PLAY)[0]):
        assert all(env.observation_space(agent).contains(x) for agent, x in observations.items())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pettingzoo_accepts_both_forms():
    parallel_api_test(he.parallel_env("siege", 5, feedback="actions", actions="pure"), 12)
    api_test(he.env("siege", 5, feedback="actions", actions="pure"), 12)


def test_a_row_of_a_batch_sees_what_its_game_alone_would():
    options = {"feedback": ["actions", "sampled", "actions"], "noise_std": 0.1}
    env = he.vector_env(GAME, 3, **options)
    assert env.reset()[0]["player_0"].shape == env.observation_space("player_0").shape == (3, 9)
    seen, earned = first_step(env, seed=[4, 5, 6])
    for row, seed in enumerate([4, 5, 6]):
        alone, paid = first_step(he.parallel_env(GAME, **options), seed=seed)
        for agent in alone:
            close(seen[agent][row], alone[agent])
            close(earned[agent][row], paid[agent])


class Watcher:
    def __init__(self, strategies):
        self.strategies, self.seen = strategies, []

    def act(self):
        return self.strategies

    def observe(self, observation, reward):
        self.seen.append((observation, reward))


def test_an_agent_in_every_seat_sees_all_draws_in_each_row():
    game = any_game((2, 2, 2))
    agent = Watcher(np.array(any_profile(game.shape)))
    he.run(he.parallel_env(game, feedback="actions"), agent, 20, seed=0)
    for observation, reward in agent.seen:
        assert observation.shape == (3, 6)
        (profile,) = {drawn(row, game.shape) for row in observation}
        close(reward, game.payoffs[:, *profile])
    assert len({drawn(observation[0], game.shape) for observation, _ in agent.seen}) > 1


@pytest.mark.parametrize("learner", [FTRL(2, 0.1), EXP3(2), Bandit(FTRL(2, 0.1))])
def test_our_learners_refuse_it(learner):
    env = he.parallel_env("siege", feedback="actions")
    with pytest.raises(ValueError, match="cannot learn from actions feedback: it needs"):
        he.run(env, [learner, Watcher([0.5, 0.5])], 5)
