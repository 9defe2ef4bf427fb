"""The records and the folder of play that someone else drives."""

import dataclasses
import sys
import threading
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env.arena.run_setup import RunSetup
from harmonic_env.engines.ledger import Ledger
from harmonic_env.engines.plan import make_plan
from harmonic_env.games.base import BaseGame, field_of, game_in_round
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array
from harmonic_env.results.records import (
    DEFAULT_RECORDS,
    Counts,
    Records,
    affordable_records,
    record_schedule,
)
from harmonic_env.results.result import Result, Results, measured
from harmonic_env.results.run_log import RunLog

_LAST_ROUND = 1e12
_MOST_SAMPLES = 10**9
_OVERTIME_RECORDS = 4_000
_ROUNDS_PER_LOGGING = 100
_ENTRIES_AT_ONCE = 200_000


class Recording:
    """Opens its folder at the first round, and saves at `save()` or when the program ends.

    A copy, and one that goes on after saving, opens a new folder with all rounds so far.
    """

    def __init__(
        self,
        game: BaseGame,
        env: dict[str, Any],
        log_dir: PathLike | None,
        rounds: int,
        name: str,
        samples: int | None,
    ) -> None:
        plan = make_plan(game, rounds, None, None)
        self._setup = RunSetup(game, [], plan, "env", env)
        self._name = name
        self.settings: dict[str, int] = {}
        if samples is not None:
            self.settings["samples"] = whole_number(samples, "samples", 1, _MOST_SAMPLES)
        self.describe()
        self._ledger = Ledger(game, _open_ended_schedule(game, plan.rounds))
        self.game, self._log_dir, self._no_probes = game, log_dir, [0] * game.num_players
        self._log: RunLog | None = None
        self._finalizer: weakref.finalize[..., Any] | None = None
        self._status = "completed"
        self.drawing_players: set[int] = set()

    @property
    def rounds(self) -> int:
        return self._ledger.rounds

    @property
    def needs_folder(self) -> bool:
        return self._log_dir is not None and not (self._finalizer and self._finalizer.alive)

    def describe(self, **settings: int) -> None:
        """Add to the settings that the result's config gives each player, before any round."""
        self.settings |= settings
        agent = {"class": None, "label": self._name, "settings": self.settings}
        self._setup = dataclasses.replace(
            self._setup, snapshots=[agent] * self._setup.game.num_players
        )

    def open_folder(self) -> None:
        if self._log_dir is not None and self.needs_folder:
            self._log = RunLog(self._log_dir, self._setup, len(self._setup.plan.schedule))
            self._finalizer = weakref.finalize(
                self, _save, self._log, self._setup, self._ledger, self.drawing_players
            )

    def add(self, profile: list[Array], field: list[Array], rounds: int = 1) -> None:
        """Enter so many rounds of one profile. Its arrays must not change afterwards."""
        before = self.rounds
        for _ in range(rounds):
            self._ledger.add(profile, field, [], self._no_probes)
        self._log_since(before)

    def add_all(self, profiles: list[Array], held_for: int) -> None:
        """Enter the profiles along a first axis, each for so many rounds of the round's game."""
        before, total = self.rounds, len(profiles[0]) * held_for
        length = max(1, _ENTRIES_AT_ONCE // sum(x[0].size for x in profiles))
        for first in range(0, total, length):
            offsets = np.arange(first, min(first + length, total))
            # With the actions first in memory, NumPy sums over them far faster.
            played = [x.T.take(offsets // held_for, axis=-1).T for x in profiles]
            self._ledger.add_all(played, _fields(self.game, before + 1 + offsets, played))
        self._log_since(before)

    def result(self) -> Result | Results:
        records = _records(self._setup, self._ledger, self.drawing_players)
        # The ledger goes on writing over its latest row.
        result = measured(self._setup, records._replace(table=records.table.copy()), self._status)
        result.folder = self._log.folder if self._log else None
        return result

    def save(self, status: str = "completed") -> None:
        self._status = status
        if self._log and self._finalizer and self._finalizer.detach():
            _save(self._log, self._setup, self._ledger, self.drawing_players, status)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_log": None, "_finalizer": None}

    def _log_since(self, before: int) -> None:
        self._status = "completed"
        if self._log and self.rounds // _ROUNDS_PER_LOGGING > before // _ROUNDS_PER_LOGGING:
            self._log.append(self._ledger.records(final=False))


def status_after(error: BaseException | None) -> str:
    """That of play which this error ended."""
    if error is None:
        return "completed"
    return "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"


def _fatal_error() -> BaseException | None:
    """What is ending the program, if anything. An interactive session outlives its errors."""
    is_interactive = hasattr(sys, "ps1")
    if is_interactive or threading.main_thread().is_alive():
        return None
    return getattr(sys, "last_value", None)


def _fields(game: BaseGame, rounds: Counts, profiles: list[Array]) -> list[Array]:
    """v(x) in each of Q rounds, for strategies (Q, A_i), or (Q, B, A_i) in a batch."""
    if not isinstance(game, GameBatch):
        return field_of(game_in_round(game, rounds), profiles)
    fields = [np.empty_like(x) for x in profiles]
    parts: Iterator[tuple[BaseGame, tuple[int | slice, ...]]]
    if len(rounds) < len(game):  # take the shorter loop
        parts = ((game_in_round(game, n), np.s_[k, :]) for k, n in enumerate(rounds.tolist()))
    else:
        parts = ((game_in_round(game[row], rounds), np.s_[:, row]) for row in range(len(game)))
    for each, part in parts:
        for whole, own in zip(fields, field_of(each, [x[part] for x in profiles]), strict=True):
            whole[part] = own
    return fields


def _open_ended_schedule(game: BaseGame, rounds: int) -> Counts:
    """The records of a run of `rounds`, and ever sparser ones in case play goes on."""
    if isinstance(game, Game):
        most, overtime = DEFAULT_RECORDS, _OVERTIME_RECORDS
    else:  # each part gets half of the memory that a run's records may take
        rows = len(game) if isinstance(game, GameBatch) else 1
        most = overtime = affordable_records(game.shape, 2 * rows)
    expected = record_schedule(rounds, None, most)
    return np.union1d(expected, np.geomspace(rounds, _LAST_ROUND, overtime).astype(np.int64))


def _records(setup: RunSetup, ledger: Ledger, drawing_players: set[int]) -> Records:
    records = ledger.records(final=True)
    samples = setup.config["agents"][0]["settings"].get("samples", 1)
    return records._replace(
        queries=samples * records.queries, drawing_players=tuple(sorted(drawing_players))
    )


def _save(
    log: RunLog,
    setup: RunSetup,
    ledger: Ledger,
    drawing_players: set[int],
    status: str | None = None,
) -> None:
    status = status or status_after(_fatal_error())
    log.finish(measured(setup, _records(setup, ledger, drawing_players), status))
