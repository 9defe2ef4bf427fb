"""Our metrics under someone else's training loop, from the actions that it hands in."""

import uuid
import warnings
from collections import Counter
from typing import Any, cast

from pettingzoo.utils.wrappers import BaseParallelWrapper

from harmonic_env._files import PathLike
from harmonic_env.adapters.recording import Recording
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.envs.actions import as_array, is_index
from harmonic_env.envs.checked_step import checked_step
from harmonic_env.envs.repeated_game import Step, strategy_shapes
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.envs.wrapping import AnyEnv, as_env, core_of, describe_env
from harmonic_env.games.base import is_changing
from harmonic_env.results.result import Result, Results

_logging_copies: Counter[uuid.UUID] = Counter()  # in this process, by their original


class RecordMetrics(BaseParallelWrapper[str, Any, Any]):
    """Records the Nash gap and regret of whatever plays in `env`, under the tags of `run`.

    Each step is a round, and regret accumulates across episodes. The result is saved by `close()`,
    or when the program ends. A copy, such as SuperSuit makes, logs to a folder of its own.

    It sees only actions. Integers are draws, whose gap says nothing of the policy behind them: it
    then warns, and names the players in the result's `measured_on_draws`. `PolicyLog` measures
    policies. It cannot tell that weights or one-hots of floats were drawn, so the curves of a
    Gaussian policy include its exploration noise. Put it inside any other wrappers.

    Args:
        env: a `parallel_env`, or a `vector_env`, whose one folder gets mean and quartile curves.
        log_dir: where to make the run's folder, at the first step.
        rounds: about how many steps to expect. The records thin out beyond that.
        name: the run's label.
        samples: as for `PolicyLog`: `num_envs`, if one policy learns from all of a `vector_env`.

    Examples:
        >>> env = he.RecordMetrics(he.parallel_env("siege", max_cycles=10), name="stubborn")
        >>> observations, infos = env.reset(seed=0)
        >>> while env.agents:
        ...     step = env.step({"player_0": [1.0, 0.0], "player_1": [1.0, 0.0]})
        >>> env.close()
        >>> env.result.regret[-1].tolist()
        [30.0, 0.0]
    """

    def __init__(
        self,
        env: AnyEnv | HarmonicVectorEnv,
        log_dir: PathLike | None = None,
        *,
        rounds: int = 100_000,
        name: str = "external",
        samples: int | None = None,
    ) -> None:
        super().__init__(cast(AnyEnv, env) if isinstance(env, HarmonicVectorEnv) else as_env(env))
        self._core = core_of(self.env)
        options = describe_env(self.env)
        self._recording = Recording(self._core.game, options, log_dir, rounds, name, samples)
        self._original, self._is_uncounted_copy = uuid.uuid4(), False

    @property
    def result(self) -> Result | Results:
        """The metrics so far: a `Result`, or of a `vector_env` the `Results`."""
        return self._recording.result()

    @property
    def max_cycles(self) -> int:
        return self._core.max_cycles

    @max_cycles.setter
    def max_cycles(self, cycles: int) -> None:
        self._core.max_cycles = cycles

    def step(self, actions: dict[str, Any]) -> Step:
        if self._recording.needs_folder:
            self._count_copy()
            self._recording.open_folder()
        game, due = self._recording.game, self._recording.rounds + 1
        step = checked_step(self.env, self._core, game, actions)
        if is_changing(game) and self._core.round != due:
            raise ValueError(
                f"the game changes, and RecordMetrics would log its round {self._core.round:,} as "
                f"round {due:,}. Wrap an environment that has not been stepped, and in which each "
                "step is a round"
            )
        self._recording.add(self._core.profile, self._core.field)
        self._note_draws(actions)
        if "agents" in vars(self):  # an older PettingZoo's wrappers keep a copy
            self.agents = self.env.agents
        return step

    def close(self) -> None:
        self._recording.save()
        super().close()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_is_uncounted_copy": True}

    def _note_draws(self, actions: dict[str, Any]) -> None:
        core, known = self._core, self._recording.drawing_players
        has_warned = bool(known)
        for player, (agent, shape) in enumerate(strategy_shapes(core).items()):
            if player not in known and (
                core.actions == "pure" or is_index(as_array(actions.get(agent)), shape)
            ):
                known.add(player)
        if known and not has_warned:
            warnings.warn(
                f"player_{min(known)} plays integers, so RecordMetrics logs the Nash gap and "
                "regret of draws, and that gap stays high even at an equilibrium. Give the "
                "probabilities that they are drawn from to a PolicyLog, or read `average_gap`",
                NoPolicyWarning,
                stacklevel=3,
            )

    def _count_copy(self) -> None:
        if not self._is_uncounted_copy:
            return
        self._is_uncounted_copy = False
        _logging_copies[self._original] += 1
        if _logging_copies[self._original] == 2:
            warnings.warn(
                "each copy of a RecordMetrics logs to a folder of its own. For one folder, with "
                "the mean and quartiles, wrap vector_env(game, num_envs) in place of copying; "
                "sb3_env and torchrl_env take that",
                stacklevel=3,
            )
