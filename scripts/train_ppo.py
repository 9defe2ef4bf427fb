"""Train Stable-Baselines3's PPO in self-play, and log its policy beside optimistic FTRL+.

Needs the `interop` extra. One network plays every seat in many copies of the game. It sees its
seat and its last payoff vector, and draws a pure action. A round is one step of all copies.
"""

import argparse
from typing import cast

import torch
from stable_baselines3 import PPO

import harmonic_env as he
from harmonic_agents import FTRLPlus

ROUNDS_PER_UPDATE = 8  # training goes on to the next multiple of it
MINIBATCHES = 4


def train(game: str, rounds: int, seed: int, log_dir: str | None, envs: int = 256) -> he.Results:
    torch.set_num_threads(1)  # the network is too small to gain from more
    env = he.vector_env(game, envs, actions="pure", dtype="float32")
    seats = he.sb3_env(env)
    model = PPO(
        "MlpPolicy",
        seats,
        n_steps=ROUNDS_PER_UPDATE,
        batch_size=ROUNDS_PER_UPDATE * seats.num_envs // MINIBATCHES,
        n_epochs=4,
        gamma=0.0,  # each round is a whole game
        seed=seed,
        device="cpu",
    )
    with he.PolicyLog(env, log_dir, rounds=rounds, name="PPO", samples=envs) as log:
        model.learn(rounds * seats.num_envs, callback=seats.recorder(log))
    return cast(he.Results, log.result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--game", default="siege")
    parser.add_argument("--rounds", type=int, default=2_000)
    parser.add_argument("--envs", type=int, default=256)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--log-dir", default="logs")
    options = parser.parse_args()
    print(
        "PPO:  ", train(options.game, options.rounds, options.seed, options.log_dir, options.envs)
    )

    game = he.load_game(options.game)
    rates = he.safe_learning_rates(game)
    learners = [FTRLPlus(count, rate) for count, rate in zip(game.shape, rates, strict=True)]
    print("FTRL+:", he.run(game, learners, options.rounds, options.log_dir))
    print(f"Compare: tensorboard --logdir {options.log_dir} --host 127.0.0.1")


if __name__ == "__main__":
    main()
