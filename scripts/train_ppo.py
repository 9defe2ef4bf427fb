"""Train Stable-Baselines3's PPO in self-play, and log it beside optimistic FTRL+.

Needs the `interop` extra. One policy plays every seat, and sees which seat it is in.
"""

import argparse
from pathlib import Path

import supersuit
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.utils import set_random_seed

import harmonic_env as he
from harmonic_agents import FTRLPlus


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--game", default="siege")
    parser.add_argument("--rounds", type=int, default=120_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--log-dir", default="logs")
    options = parser.parse_args()
    torch.set_num_threads(1)  # the network is too small to gain from more

    game = he.load_game(options.game)
    env = he.parallel_env(game, max_cycles=100, dtype="float32")
    # Innermost, so that it records what is really played.
    recorded = he.RecordMetrics(env, options.log_dir, rounds=options.rounds, name="PPO")
    padded = supersuit.pad_action_space_v0(supersuit.pad_observations_v0(recorded))
    vector_env = supersuit.concat_vec_envs_v1(
        supersuit.pettingzoo_env_to_vec_env_v1(supersuit.agent_indicator_v0(padded)),
        num_vec_envs=1,
        base_class="stable_baselines3",
    )
    # PPO(seed=...) would call a seed() that SuperSuit's vector env lacks.
    set_random_seed(options.seed)
    PPO("MlpPolicy", vector_env, n_steps=1_000, batch_size=250, gamma=0.0, device="cpu").learn(
        total_timesteps=options.rounds * game.num_players
    )
    vector_env.close()  # SuperSuit played a copy of the env, which now saves its result
    folder = max(Path(options.log_dir).glob("*_PPO_*"), key=lambda path: path.stat().st_mtime)
    print("PPO:  ", he.load_result(folder))

    rates = he.safe_learning_rates(game)
    learners = [FTRLPlus(count, rate) for count, rate in zip(game.shape, rates, strict=True)]
    print("FTRL+:", he.run(game, learners, options.rounds, options.log_dir))
    print(f"Compare: tensorboard --logdir {options.log_dir} --host 127.0.0.1")


if __name__ == "__main__":
    main()
