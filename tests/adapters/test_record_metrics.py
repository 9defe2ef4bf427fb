import pickle
import warnings

import numpy as np
import pytest

import harmonic_env as he
from harmonic_agents import FTRL
from harmonic_env.engines.policies import NoPolicyWarning
from helpers import close, events, numbers_of


def drive(env, agents, episodes):
    for _ in range(episodes):
        env.reset()
        while env.agents:
            actions = dict(zip(env.agents, (agent.act() for agent in agents), strict=True))
            for agent, seen in zip(agents, env.step(actions)[0].values(), strict=True):
                agent.observe(seen)


def test_the_wrapper_records_what_run_would(tmp_path):
    env = he.RecordMetrics(he.parallel_env("siege", max_cycles=50), tmp_path, rounds=250)
    drive(env, [FTRL(2, 0.1), FTRL(2, 0.1)], episodes=5)
    assert len(events(env.result.folder).Scalars("regret/player_0")) == 200
    env.close()
    expected = he.run("siege", [FTRL(2, 0.1), FTRL(2, 0.1)], 250)
    close(numbers_of(he.load_result(env.result.folder)), numbers_of(expected))


def test_the_wrapper_outlasts_its_estimate_and_its_copy_logs_apart(tmp_path):
    env = he.RecordMetrics(he.parallel_env("siege", max_cycles=333), tmp_path, rounds=10)
    drive(env, [FTRL(2, 0.1), FTRL(2, 0.1)], episodes=1)
    twin = pickle.loads(pickle.dumps(env))
    drive(twin, [FTRL(2, 0.1), FTRL(2, 0.1)], episodes=1)
    env.close()
    twin.close()
    assert sorted(he.load_result(folder).rounds[-1] for folder in tmp_path.iterdir()) == [333, 666]


def test_a_batch_gets_one_folder_with_the_mean_and_quartiles(tmp_path):
    games = [he.load_game(f"random:2x3:seed={seed}") for seed in range(5)]
    env = he.RecordMetrics(he.vector_env(games, max_cycles=20), tmp_path, rounds=40)
    drive(env, [FTRL(2, 0.1), FTRL(3, 0.1)], episodes=2)
    env.close()
    (folder,) = tmp_path.iterdir()
    alone = [he.run(game, [FTRL(2, 0.1), FTRL(3, 0.1)], 40) for game in games]
    for row, expected in zip(he.load_result(folder), alone, strict=True):
        close(numbers_of(row), numbers_of(expected))
        assert row.measured_on_draws == []
    gaps, logged = sorted(result.nash_gap[-1] for result in alone), events(folder)
    close(logged.Scalars("nash_gap")[-1].value, np.mean(gaps), 1e-6)
    close(logged.Scalars("nash_gap/upper_quartile")[-1].value, gaps[3], 1e-6)


@pytest.mark.parametrize(
    ("env", "actions", "drawing"),
    [
        (he.parallel_env("siege", actions="pure"), (0, 1), ["player_0", "player_1"]),
        (he.parallel_env("siege"), ([1, 3], np.int64(1)), ["player_1"]),
        (he.vector_env("siege", 2), (np.array([0, 1]), [0.5, 0.5]), ["player_0"]),
    ],
)
def test_integers_are_known_for_draws(env, actions, drawing, tmp_path):
    env = he.RecordMetrics(env, tmp_path)
    env.reset()
    with pytest.warns(NoPolicyWarning, match="PolicyLog") as caught:
        [env.step(dict(zip(env.agents, actions, strict=True))) for _ in range(3)]
    assert [warning.filename for warning in caught] == [__file__]
    env.close()
    assert he.load_result(env.result.folder).measured_on_draws == drawing


def test_the_wrapper_counts_samples():
    env = he.RecordMetrics(he.vector_env("siege", 4, max_cycles=3), samples=4)
    drive(env, [FTRL(2, 0.1), FTRL(2, 0.1)], episodes=1)
    assert env.result[0].queries[:, 0].tolist() == [4, 8, 12]


def test_many_copies_get_one_pointer_to_the_vector_env(tmp_path):
    original = he.RecordMetrics(he.parallel_env("siege", max_cycles=2), tmp_path, rounds=2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for copies in range(1, 5):
            twin = pickle.loads(pickle.dumps(original))
            drive(twin, [FTRL(2, 0.1), FTRL(2, 0.1)], episodes=1)
            twin.close()
            assert sum("vector_env(" in str(each.message) for each in caught) == (copies > 1)
