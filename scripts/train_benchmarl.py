"""Train BenchMARL's IPPO or MAPPO, and log the policies' Nash gap. Needs the `benchmarl` extra."""

import argparse
from pathlib import Path

from benchmarl.algorithms import IppoConfig, MappoConfig
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models.mlp import MlpConfig

import harmonic_env as he

ALGORITHMS = {"ippo": IppoConfig, "mappo": MappoConfig}
ENVS, ROUNDS_PER_UPDATE = 64, 10  # training goes on to the next multiple of the latter


def train(
    game: str, rounds: int, seed: int, log_dir: str, algorithm: str, learning_rate: float = 1e-3
) -> he.Results:
    config = ExperimentConfig.get_from_yaml()
    config.loggers, config.save_folder = ["csv"], Path(log_dir, "benchmarl")  # nothing online
    config.save_folder.mkdir(parents=True, exist_ok=True)
    config.share_policy_params, config.evaluation = False, False
    config.gamma, config.lr = 0.0, learning_rate  # each round is a whole game
    config.max_n_frames, config.on_policy_n_envs_per_worker = rounds * ENVS, ENVS
    config.on_policy_collected_frames_per_batch = ROUNDS_PER_UPDATE * ENVS
    config.on_policy_minibatch_size, config.on_policy_n_minibatch_iters = 320, 2
    model = MlpConfig.get_from_yaml()
    model.num_cells = [32]

    task = he.benchmarl_task(game, max_cycles=ROUNDS_PER_UPDATE, feedback="actions")
    recorder = task.recorder(log_dir)
    learner = ALGORITHMS[algorithm].get_from_yaml()
    Experiment(task, learner, model, seed, config, callbacks=[recorder]).run()
    results: he.Results = recorder.result
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--game", default="siege")
    parser.add_argument("--algorithm", choices=ALGORITHMS, default="ippo")
    parser.add_argument("--rounds", type=int, default=2_000)
    parser.add_argument("--learning-rate", type=float, default=1e-3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--log-dir", default="logs")
    options = parser.parse_args()
    print(train(**vars(options)))
    print(f"Curves: tensorboard --logdir {options.log_dir} --host 127.0.0.1")


if __name__ == "__main__":
    main()
