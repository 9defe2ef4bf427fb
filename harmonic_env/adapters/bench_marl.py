"""A game as a BenchMARL task, and a callback that measures it. `benchmarl_task` is the manual."""

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import torch
from benchmarl.environments.common import TaskClass
from benchmarl.experiment.callback import Callback
from tensordict import TensorDictBase
from torchrl.data import Composite
from torchrl.envs import EnvBase

from harmonic_env._files import PathLike
from harmonic_env._text import slug
from harmonic_env._warnings import warn_caller
from harmonic_env.adapters.groups import split_by_player
from harmonic_env.adapters.policy_log import PolicyLog, recording_of
from harmonic_env.adapters.recording import status_after
from harmonic_env.adapters.torch_rl import TorchRLEnv
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.base import title
from harmonic_env.results.result import Results

_OPTIONS = ("max_cycles", "feedback", "noise_std", "noisy_reward", "actions")


class HarmonicTask(TaskClass):  # type: ignore[misc]  # the library need not be installed
    """What `benchmarl_task` returns."""

    def __init__(self, model: HarmonicEnv) -> None:
        """`model` is never stepped: it has checked the options."""
        config = {option: getattr(model, option) for option in _OPTIONS}
        super().__init__(slug(title(model.game)), config)  # the name goes into a folder's
        self.game = model.game

    def recorder(self, log_dir: PathLike | None = None, *, name: str | None = None) -> "Recorder":
        """A callback for one `Experiment`, which logs the policies of every collected step.

        Args:
            log_dir: where to make the run's folder.
            name: the run's label. By default it is the algorithm's name.
        """
        return Recorder(log_dir, name)

    def get_env_fun(
        self, num_envs: int, continuous_actions: bool, seed: int | None, device: torch.device | str
    ) -> Callable[[], TorchRLEnv]:
        return partial(_TaskEnv, self, num_envs, seed, device)

    def supports_continuous_actions(self) -> bool:
        return not self.supports_discrete_actions()

    def supports_discrete_actions(self) -> bool:
        return bool(self.config["actions"] == "pure")

    def max_steps(self, env: EnvBase) -> int:
        return int(self.config["max_cycles"])

    def has_render(self, env: EnvBase) -> bool:
        return False

    def group_map(self, env: EnvBase) -> dict[str, list[str]]:
        return dict(env.group_map)

    def observation_spec(self, env: EnvBase) -> Composite:
        return env.full_observation_spec_unbatched.clone()

    def action_spec(self, env: EnvBase) -> Composite:
        return env.full_action_spec_unbatched.clone()

    def state_spec(self, env: EnvBase) -> None:
        """There is none, so a central critic sees the observations of its whole group."""

    def info_spec(self, env: EnvBase) -> None:
        """There are no infos."""

    def action_mask_spec(self, env: EnvBase) -> None:
        """Every action is always available."""

    @staticmethod
    def env_name() -> str:
        return "harmonic"

    def __eq__(self, other: object) -> bool:
        return bool(
            isinstance(other, HarmonicTask) and super().__eq__(other) and self.game == other.game
        )


def _vector_env(task: HarmonicTask, num_envs: int) -> HarmonicVectorEnv:
    return HarmonicVectorEnv(task.game, num_envs, dtype="float32", **task.config)


class _TaskEnv(TorchRLEnv):
    """No callback hears of an experiment's end, but every end closes its environments."""

    def __init__(
        self, task: HarmonicTask, num_envs: int, seed: int | None, device: torch.device | str
    ) -> None:
        super().__init__(_vector_env(task, num_envs), None, device)
        self._set_seed(seed)  # set_seed would reseed PyTorch too
        self.on_close: list[Callable[[], None]] = []

    def close(self, **options: object) -> None:
        while self.on_close:
            self.on_close.pop()()
        super().close(**options)


class Recorder(Callback):  # type: ignore[misc]  # the library need not be installed
    """What a task's `recorder` returns. A round is one step of all the experiment's copies."""

    def __init__(self, log_dir: PathLike | None, name: str | None) -> None:
        super().__init__()
        self._log_dir, self._name = log_dir, name
        self._log: PolicyLog | None = None

    @property
    def result(self) -> Results:
        """The `Results` so far, with a row for each copy of the game."""
        return cast(Results, self._opened_log().result)

    def on_setup(self) -> None:
        experiment, config = self.experiment, self.experiment.config
        self._check_policies_are_known()
        copies = config.n_envs_per_worker(experiment.on_policy)
        self._log = PolicyLog(
            _vector_env(experiment.task, copies),
            self._log_dir,
            rounds=math.ceil(config.get_max_n_frames(experiment.on_policy) / copies),
            name=self._name or experiment.algorithm_name.upper(),
            samples=copies,
        )
        experiment.test_env.on_close.append(self._save)

    def on_batch_collected(self, batch: TensorDictBase) -> None:
        experiment, log = self.experiment, self._opened_log()
        if recording_of(log).rounds == 0:
            self._note_earlier_rounds(batch)
        by_group = {
            group: batch[group, "logits"].softmax(-1).transpose(0, 1)  # rounds first
            for group in experiment.group_map
        }
        log.record_all(split_by_player(experiment.group_map, by_group), held_for=1)

    def __getstate__(self) -> dict[str, Any]:
        """An experiment saves its callbacks, and hands them to the one that resumes it."""
        return self.__dict__ | {"experiment": None, "_log": None}

    def _save(self) -> None:
        experiment = self.experiment
        if experiment.n_iters_performed >= experiment.config.get_max_n_iters(experiment.on_policy):
            status = "completed"
        elif error := sys.exception():  # the library closes while it handles the error
            status = status_after(error)
        else:
            status = "interrupted"
        recording_of(self._opened_log()).save(status)

    def _note_earlier_rounds(self, batch: TensorDictBase) -> None:
        copies = len(batch)
        if earlier := (self.experiment.total_frames - batch.numel()) // copies:
            recording_of(self._opened_log()).describe(resumed_after_round=earlier)
            warn_caller(
                f"this experiment resumes after round {earlier:,}, but its recorder begins a new "
                "run: rounds, queries, regret and averages count from here, and so does a changing "
                "game's clock. The Nash gap is still that of the policies"
            )

    def _opened_log(self) -> PolicyLog:
        if self._log is None:
            raise RuntimeError("nothing is recorded yet: pass Experiment(callbacks=[recorder])")
        return self._log

    def _check_policies_are_known(self) -> None:
        experiment = self.experiment
        has_logits = all((g, "logits") in experiment.policy.out_keys for g in experiment.group_map)
        if experiment.continuous_actions:
            raise ValueError(
                'with actions="mixed" there are no probabilities to record: the recorder needs a '
                'task with actions="pure"'
            )
        if not has_logits:
            raise ValueError(
                f"{experiment.algorithm_name.upper()} has no probabilities to record: the recorder "
                "needs IPPO, MAPPO, ISAC or MASAC"
            )
        if not experiment.on_policy and experiment.config.off_policy_init_random_frames:
            raise ValueError(
                "the first frames would not be drawn from the policies that are recorded: set "
                "off_policy_init_random_frames to 0"
            )
