"""Our metrics under someone else's training loop."""

import weakref
from typing import Any

import numpy as np
from pettingzoo.utils.wrappers import BaseParallelWrapper

from harmonic_env._files import PathLike
from harmonic_env.arena.run_setup import RunSetup
from harmonic_env.engines.metrics import Ledger
from harmonic_env.engines.plan import make_plan
from harmonic_env.envs.wrapping import AnyEnv, as_env, core_of, describe_env
from harmonic_env.results.result import Result
from harmonic_env.results.run_log import RunLog


class RecordMetrics(BaseParallelWrapper[str, Any, Any]):
    """Records the Nash gap and regret of whatever plays in `env`, under the tags of `run`.

    Each step is a round, and regret accumulates across episodes. The result is saved by `close()`,
    or when the program ends. A copy, such as SuperSuit makes, logs to a folder of its own.

    Args:
        log_dir: where to make the run's folder, at the first step.
        rounds: about how many steps to expect. The records thin out beyond that.
        name: the run's label.
    """

    def __init__(
        self,
        env: AnyEnv,
        log_dir: PathLike | None = None,
        *,
        rounds: int = 100_000,
        name: str = "external",
    ) -> None:
        super().__init__(as_env(env))
        self._core, self._log_dir = core_of(self.env), log_dir
        game, plan = self._core.game, make_plan(self._core.game, rounds, None, None)
        overtime = np.geomspace(plan.rounds, 1e12, 4_000).astype(np.int64)
        agents: list[dict[str, Any]] = [
            {"class": None, "label": name, "settings": {}}
        ] * game.num_players
        self._setup = RunSetup(game, agents, plan, "env", describe_env(self.env))
        self._ledger = Ledger(game, np.union1d(plan.schedule, overtime))
        self._no_probes = [0] * game.num_players
        self._log: RunLog | None = None
        self._finalizer: weakref.finalize[..., Any] | None = None

    @property
    def result(self) -> Result:
        """The metrics so far."""
        result = _result(self._setup, self._ledger)
        result.folder = self._log.folder if self._log else None
        return result

    @property
    def max_cycles(self) -> int:
        return self._core.max_cycles

    @max_cycles.setter
    def max_cycles(self, cycles: int) -> None:
        self._core.max_cycles = cycles

    def step(self, actions: dict[str, Any]) -> Any:
        if self._log_dir is not None and not (self._finalizer and self._finalizer.alive):
            self._log = RunLog(self._log_dir, self._setup, len(self._setup.plan.schedule))
            self._finalizer = weakref.finalize(self, _save, self._log, self._setup, self._ledger)
        step = self.env.step(actions)
        self._ledger.add(self._core.profile, self._core.field, [], self._no_probes)
        if self._log and self._ledger.rounds % 100 == 0:
            self._log.append(self._ledger.records(final=False))
        return step

    def close(self) -> None:
        if self._finalizer:
            self._finalizer()
        super().close()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_log": None, "_finalizer": None}


def _result(setup: RunSetup, ledger: Ledger) -> Result:
    records = ledger.records(final=True)
    # The ledger goes on writing over its latest row.
    return Result(setup, records._replace(table=records.table.copy()), "completed")


def _save(log: RunLog, setup: RunSetup, ledger: Ledger) -> None:
    log.finish(_result(setup, ledger))
