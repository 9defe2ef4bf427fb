"""Each adapter measures the round's own game, or refuses."""

import pytest
from pettingzoo.utils.wrappers import BaseParallelWrapper

import harmonic_env as he
from harmonic_agents import FixedStrategy, FTRLPlus
from helpers import close

GAME = he.ChangingGame(["siege", "matching-pennies"], every=3)
FIRST = [1.0, 0.0]
GAPS = [3, 3, 3, 2, 2, 2, 3, 3]  # where both play their first action


@pytest.mark.parametrize("rows", [{}, {"num_envs": 2}], ids=str)
def test_one_seats_episodes_do_not_turn_the_clock_back(rows):
    kind = he.SingleAgentVectorEnv if rows else he.SingleAgentEnv
    env, gaps = kind(GAME, [FixedStrategy(2, FIRST)], max_cycles=5, **rows), []
    for _ in range(2):
        env.reset()
        gaps += [env.step(FIRST)[4]["nash_gap"] for _ in range(4)]
    close(gaps, [[gap, gap] for gap in GAPS] if rows else GAPS)


@pytest.mark.parametrize("rows", [{}, {"num_envs": 2}], ids=str)
def test_a_seed_repeats_one_seats_episode_and_a_log_notices(rows):
    kind = he.SingleAgentVectorEnv if rows else he.SingleAgentEnv
    log = he.PolicyLog(env := kind(GAME, [FixedStrategy(2, FIRST)], max_cycles=5, **rows))
    env.reset(seed=0)
    for _ in range(4):
        env.step(FIRST)
        log.record(env.profile_with(FIRST), held_for=1)
    close(log.result.nash_gap, [GAPS[:4]] * 2 if rows else GAPS[:4])
    env.reset(seed=0)
    close(env.step(FIRST)[4]["nash_gap"], [3, 3] if rows else 3)
    with pytest.raises(ValueError, match="rounds 5 to 5, but the environment has played 1"):
        log.record(env.profile_with(FIRST), held_for=1)


def test_an_opponents_probes_are_no_rounds():
    env = he.SingleAgentEnv(GAME, [FTRLPlus(2, 0.1, 1)])
    env.reset()
    expected = he.run(GAME, [FixedStrategy(2, FIRST), FTRLPlus(2, 0.1, 1)], 8)
    close([env.step(FIRST)[4]["nash_gap"] for _ in range(8)], expected.nash_gap)


def test_record_metrics_follows_the_game_across_episodes(tmp_path):
    env = he.RecordMetrics(he.parallel_env(GAME, max_cycles=4), tmp_path)
    for _ in range(2):
        env.reset()
        while env.agents:
            env.step(dict.fromkeys(env.agents, FIRST))
    env.close()
    close(he.load_result(*tmp_path.iterdir()).nash_gap, GAPS)


def test_record_metrics_refuses_a_clock_that_is_not_its_own():
    (bare := he.parallel_env(GAME)).reset()
    bare.step(actions := dict.fromkeys(bare.agents, FIRST))
    with pytest.raises(ValueError, match="its round 2 as round 1"):
        he.RecordMetrics(bare).step(actions)


def test_record_metrics_refuses_play_that_went_to_another_game():
    class Diverting(BaseParallelWrapper):
        def step(self, actions):
            return other.step(actions)

    (other := he.parallel_env("matching-pennies")).reset()
    (env := he.RecordMetrics(Diverting(he.parallel_env("siege")))).reset()
    with pytest.raises(ValueError, match="siege, which was not played"):
        env.step(dict.fromkeys(env.agents, FIRST))


def test_the_jax_environment_refuses_it():
    with pytest.raises(TypeError, match=r"changes from round to round.*use vector_env"):
        he.jaxmarl_env(GAME)
