"""BenchMARL's own algorithms train on `benchmarl_task`. Nothing is logged online."""

import numpy as np
import pytest
from benchmarl import algorithms
from benchmarl.experiment import Callback, Experiment, ExperimentConfig
from benchmarl.models.mlp import MlpConfig

import harmonic_env as he
import train_benchmarl
from helpers import close


class Keeper(Callback):
    batches = ()

    def on_batch_collected(self, batch):
        self.batches = [*self.batches, batch.clone()]


@pytest.fixture
def experiment(tmp_path):
    """Three updates, each after 4 rounds of 6 copies."""

    def make(task, algorithm, *callbacks, **settings):
        config = ExperimentConfig.get_from_yaml()
        config.loggers, config.save_folder, config.max_n_frames = ["csv"], tmp_path, 72
        config.on_policy_n_envs_per_worker = config.off_policy_n_envs_per_worker = 6
        config.on_policy_collected_frames_per_batch = config.on_policy_minibatch_size = 24
        config.off_policy_collected_frames_per_batch = config.off_policy_memory_size = 24
        config.on_policy_n_minibatch_iters = config.off_policy_n_optimizer_steps = 1
        vars(config).update(settings)
        learner = getattr(algorithms, f"{algorithm}Config").get_from_yaml()
        return Experiment(task, learner, MlpConfig.get_from_yaml(), 0, config, None, [*callbacks])

    return make


@pytest.mark.parametrize("algorithm", ["ippo", "mappo"])
def test_ppo_finds_the_equilibrium(solvable, algorithm, tmp_path):
    game, equilibrium = solvable
    results = train_benchmarl.train(game, 250, 0, tmp_path, algorithm, learning_rate=0.02)
    assert results.nash_gap[:, -2].mean() < 0.05 < 0.5 < results.nash_gap[:, 0].mean()
    assert tuple(x[:, -2].mean(axis=0).argmax() for x in results.strategies) == equilibrium
    saved = he.load_result(results.folder)
    assert (saved.config["name"], saved.rounds[-1]) == (algorithm.upper(), 250)


@pytest.mark.parametrize(
    ("algorithm", "game"), [("Ippo", "random:2x3"), ("Mappo", "cube"), ("Masac", "cube")]
)
def test_the_recorder_logs_the_chance_of_each_draw(experiment, algorithm, game):
    task, keeper = he.benchmarl_task(game, 3, feedback="actions"), Keeper()
    played = experiment(task, algorithm, recorder := task.recorder(), keeper)
    played.run()
    seats = [(group, k) for group, agents in played.group_map.items() for k in range(len(agents))]
    for logged, (group, k) in zip(recorder.result.strategies, seats, strict=True):
        drawn, chances = (
            np.hstack([batch[group, key][:, :, k] for batch in keeper.batches])
            for key in ("action", "log_prob")
        )
        close(np.take_along_axis(logged, drawn[..., None], -1)[..., 0], np.exp(chances), 1e-6)


def test_the_log_and_the_experiment_are_in_the_same_round_of_a_changing_game(experiment):
    game = he.ChangingGame([he.Game(np.full((2, 2, 2), pay)) for pay in (1, 2, 3)], every=2)
    task, keeper = he.benchmarl_task(game, 3), Keeper()
    experiment(task, "Ippo", recorder := task.recorder(), keeper).run()
    earned = np.hstack([batch["next", "agents", "reward"][..., 0] for batch in keeper.batches])
    close(earned[0, :, 0], [1, 1, 2, 2, 3, 3] * 2)
    close(recorder.result.reward, earned)


def test_an_experiment_resumes_from_its_checkpoint(experiment, tmp_path):
    task = he.benchmarl_task(he.Game(he.load_game("siege").payoffs, name="../a/b"), 4)
    experiment(task, "Ippo", task.recorder(), checkpoint_at_end=True).run()
    (checkpoint,) = tmp_path.glob("*/checkpoints/*")
    resumed = Experiment.reload_from_file(str(checkpoint), {"max_n_frames": 96})
    with pytest.warns(UserWarning, match="resumes after round 12.*regret"):
        resumed.run()
    assert resumed.task == task != he.benchmarl_task(he.Game(np.ones((2, 2, 2)), name="../a/b"), 4)
    results = resumed.callbacks[0].result
    assert (results.rounds[-1], results.status) == (4, "completed")
    assert results.config["agents"][0]["settings"] == {"samples": 6, "resumed_after_round": 12}


class Crash(Callback):
    def __init__(self, error, iteration):
        self.error, self.iteration = error, iteration

    def on_train_end(self, training_td, group):
        if self.experiment.n_iters_performed == self.iteration:
            raise self.error


@pytest.mark.parametrize(
    ("error", "iteration", "status"),
    [(ZeroDivisionError, 2, "failed"), (KeyboardInterrupt, 1, "interrupted")],
)
def test_an_experiment_that_stops_early_is_saved_as_such(
    experiment, error, iteration, status, tmp_path
):
    task = he.benchmarl_task("siege", 4)
    recorder = task.recorder(tmp_path / "logs")
    with pytest.raises(error):
        experiment(task, "Ippo", recorder, Crash(error, iteration)).run()
    for results in (recorder.result, he.load_result(recorder.result.folder)):
        assert (results.status, results.rounds[-1]) == (status, 4 * (iteration + 1))


def test_a_noisy_reward_is_the_entry_that_was_shown(experiment):
    task, keeper = he.benchmarl_task("siege", 4, noise_std=1.0, noisy_reward=True), Keeper()
    experiment(task, "Ippo", recorder := task.recorder(), keeper).run()
    step, drawn = keeper.batches[0]["next", "agents"], keeper.batches[0]["agents", "action"]
    close(step["reward"], step["observation"].gather(-1, drawn[..., None]), 1e-6)
    assert recorder.result.config["env"]["noisy_reward"]


@pytest.mark.parametrize(
    ("algorithm", "actions"), [("Iql", "pure"), ("Qmix", "pure"), ("Maddpg", "mixed")]
)
def test_other_algorithms_train_but_have_no_policy_to_record(experiment, algorithm, actions):
    task = he.benchmarl_task("siege", 4, actions=actions)
    (played := experiment(task, algorithm)).run()
    assert played.total_frames == 72
    with pytest.raises(ValueError, match="no probabilities to record"):
        experiment(task, algorithm, task.recorder())


def test_random_first_frames_are_not_recorded_as_the_policys(experiment):
    task = he.benchmarl_task("siege", 4)
    with pytest.raises(ValueError, match="init_random_frames"):
        experiment(task, "Masac", task.recorder(), off_policy_init_random_frames=24)
