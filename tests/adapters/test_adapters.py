import pickle

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import harmonic_env as he
from harmonic_agents import FTRL, FixedStrategy, FTRLPlus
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


@pytest.mark.filterwarnings("ignore::UserWarning")  # advice, such as to centre the action space
@pytest.mark.parametrize(
    "options",
    [{}, {"actions": "pure", "dtype": "float32"}, {"feedback": "sampled", "noise_std": 0.1}],
)
def test_the_single_agent_env_passes_gymnasiums_check(options):
    opponents = [FTRLPlus(2, 0.1, 1), FTRL(4, 0.1)]
    check_env(
        he.SingleAgentEnv("random:2x3x4", opponents, seat=1, **options), skip_render_check=True
    )


def test_each_episode_is_a_run_against_fresh_opponents():
    env = he.SingleAgentEnv("siege", [FTRLPlus(2, 0.1, 0.5)], seat=1, max_cycles=20)
    expected = he.run("siege", [FTRLPlus(2, 0.1, 0.5), FixedStrategy(2, [0.9, 0.1])], 20)
    for _ in range(2):
        env.reset()
        steps = [env.step(np.array([0.9, 0.1])) for _ in range(20)]
        close([step[1] for step in steps], expected.reward[:, 1])
        close([step[4]["nash_gap"] for step in steps], expected.nash_gap)
        assert [step[3] for step in steps] == [False] * 19 + [True]
