"""How long a run lasts, and what an engine does."""

from typing import NamedTuple, Protocol

from harmonic_env._arguments import non_negative, whole_number
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.game import Game
from harmonic_env.results.records import (
    DEFAULT_RECORDS,
    Counts,
    Records,
    affordable_records,
    check_records_fit,
    record_schedule,
)

# Engines come up for air this often: to log, to show progress and to heed Ctrl-C.
SLICE_SECONDS = 0.1
MAX_ROUNDS = 2**53  # float64 counts exactly up to here


class Plan(NamedTuple):
    rounds: int
    schedule: Counts
    record_every: int | None = None
    tolerance: float | None = None
    max_queries: int | None = None
    swap_regret: bool = False
    keeps_sums: bool = False  # see `Records.sums`


def make_plan(
    game: BaseGame | None,
    rounds: int,
    record_every: int | None,
    tolerance: float | None,
    max_queries: int | None = None,
    swap_regret: bool = False,
) -> Plan:
    """`game` is what will be recorded: a batch or a network may get fewer default records."""
    rounds, most = checked_rounds(rounds), DEFAULT_RECORDS
    games = len(game) if isinstance(game, GameBatch) else 1
    if game is not None and not isinstance(game, Game):
        most = affordable_records(game.shape, games)
    schedule = record_schedule(rounds, record_every, most)
    if game is not None and len(schedule) > most:
        check_records_fit(len(schedule), game.shape, games)
    schedule.flags.writeable = False  # results share it
    return Plan(
        rounds,
        schedule,
        None if record_every is None else int(record_every),
        None if tolerance is None else non_negative(tolerance, "the tolerance"),
        None if max_queries is None else whole_number(max_queries, "max_queries", 2),
        bool(swap_regret),
    )


def checked_rounds(rounds: int) -> int:
    return whole_number(rounds, "the number of rounds", 1, MAX_ROUNDS)


class Engine(Protocol):
    @property
    def rounds_played(self) -> int: ...

    def advance(self, interrupt: Interrupt) -> str | None:
        """Play for about `SLICE_SECONDS`. Return the run's status if it is over."""

    def records(self, final: bool) -> Records:
        """The scheduled records so far. The final ones include the last round played."""
