"""Real RL libraries drive our environments. `make interop` runs these."""

import numpy as np
import pytest
import torch
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from stable_baselines3 import PPO
from torchrl.envs import PettingZooWrapper
from torchrl.envs.utils import check_env_specs

import harmonic_env as he
from harmonic_agents import FixedStrategy
from helpers import close

games = pytest.mark.parametrize("game", ["cube", "random:2x3x4:seed=1"])


@games
@pytest.mark.parametrize("actions", ["mixed", "pure"])
def test_torchrl_rolls_out_two_episodes(game, actions):
    ours = he.parallel_env(game, max_cycles=5, dtype="float32", actions=actions)
    groups = None if game == "cube" else {name: [name] for name in ours.possible_agents}
    env = PettingZooWrapper(ours, group_map=groups, categorical_actions=actions == "pure", seed=0)
    check_env_specs(env)
    rollout = env.rollout(10, break_when_any_done=False)
    assert rollout["next", "truncated"].flatten().tolist() == ([False] * 4 + [True]) * 2
    first = next(iter(env.group_map))
    played = [a for group in env.group_map for a in rollout[group, "action"][2].numpy()]
    if actions == "pure":
        expected = ours.game.payoffs[0][tuple(map(int, played))]
    else:
        expected = ours.game.mixed_payoffs([weights / weights.sum() for weights in played])[0]
    close(rollout["next", first, "reward"][2, 0].item(), expected, 1e-4)


@games
def test_rllib_steps_through_two_episodes(game):
    env = ParallelPettingZooEnv(he.parallel_env(game, max_cycles=3))
    for _ in range(2):
        observations, _ = env.reset(seed=0)
        ends = []
        for _ in range(3):
            observations, _, _, truncations, _ = env.step(
                {n: env.action_space[n].sample() for n in observations}
            )
            ends.append(truncations["__all__"])
            assert all(seen in env.observation_space[name] for name, seen in observations.items())
        assert ends == [False, False, True]


@pytest.mark.filterwarnings("ignore:a seat plays integers")
def test_ppo_learns_the_best_reply_to_a_fixed_opponent():
    torch.set_num_threads(1)
    rocky = FixedStrategy(3, [0.8, 0.1, 0.1])
    env = he.SingleAgentEnv(
        "rock-paper-scissors", [rocky], max_cycles=50, actions="pure", dtype="float32"
    )
    model = PPO("MlpPolicy", env, n_steps=256, gamma=0.0, seed=0, device="cpu").learn(5_000)
    observation, rewards = env.reset(seed=1)[0], []
    for _ in range(50):
        observation, *_ = env.step(action := model.predict(observation)[0])
        rewards.append(he.load_game("rock-paper-scissors").payoffs[0][action] @ rocky.act())
    assert np.mean(rewards) > 0.6  # Paper earns 0.7, Rock 0 and Scissors −0.7
