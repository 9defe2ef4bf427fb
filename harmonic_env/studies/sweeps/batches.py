"""What a worker does with some seeds of a cell."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TextIO

from harmonic_env.engines.policies import FeedbackWarning, NoPolicyWarning
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.envs.wrapping import Playable
from harmonic_env.games.base import BaseGame, is_changing
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.batch_loading import load_games
from harmonic_env.lineups.seating import RateFinder, Seating
from harmonic_env.lineups.starts import OURS_AT_RANDOM, Seeds
from harmonic_env.results.records import Counts
from harmonic_env.studies.sweeps.chunks import Runs, joined, rows_of
from harmonic_env.studies.sweeps.drawn_games import game_of_seed
from harmonic_env.studies.sweeps.grid import Cell
from harmonic_env.studies.sweeps.measuring import failures, play_and_measure
from harmonic_env.studies.tables import error_text
from harmonic_env.theory.batched_rates import batched_safe_rates

# Chaotic play magnifies a game's last digit, so that is only traded for speed in large sweeps.
SEEDS_DRAWN_SINGLY = 1_024


class Batch(NamedTuple):
    """Some seeds of one cell.

    Attributes:
        curve: the rounds to keep.
        is_alone: each seed plays by itself, as in `run`.
        is_late: its games, and their safe rates, are computed together.
        seeds_generators: as for `Seating`.
    """

    cell: Cell
    seeds: range
    curve: Counts
    is_alone: bool
    is_late: bool = False
    seeds_generators: bool = True


class Played(NamedTuple):
    runs: list[Runs]  # of each batch
    warnings: Sequence[Warning] = ()  # for the parent to give, each once


class _BatchWarning(UserWarning):
    """An agent fails in a batch, though none of its runs fails alone."""


_PASSED_ON = (NoPolicyWarning, FeedbackWarning, _BatchWarning)


def play_job(batches: Sequence[Batch]) -> Played | None:
    """Several batches play as one. If that fails, the answer is None: each must play by itself."""
    with _warnings_kept() as kept:
        if len(batches) == 1:
            return Played([play_batch(batches[0])], list(kept.values()))
        try:
            return Played(_pooled(batches), list(kept.values()))
        except (Exception, SystemExit):
            return None


def play_batch(batch: Batch) -> Runs:
    """A run that raises gets its message under `error`, and NaN for its numbers."""
    return _one_by_one(batch) if batch.is_alone else _salvaged(batch)


@contextmanager
def _warnings_kept() -> Iterator[dict[str, Warning]]:
    """Those that are passed on are kept, by their text. All others are shown."""
    show, kept = warnings.showwarning, dict[str, Warning]()

    def keep_or_show(
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if isinstance(message, _PASSED_ON):
            kept[str(message)] = message
        else:
            show(message, category, filename, lineno, file, line)

    with warnings.catch_warnings():
        for category in _PASSED_ON:
            warnings.simplefilter("always", category)
        warnings.showwarning = keep_or_show
        yield kept


def _salvaged(batch: Batch) -> Runs:
    """Play together, and if that fails, in smaller groups until the bad rows stand alone."""
    try:
        return _together(batch)
    except (Exception, SystemExit) as error:
        cause = error_text(error)
    if len(batch.seeds) == 1:
        return _one_by_one(batch)
    if not any(spec.needs_batches for spec in batch.cell.specs):
        half = len(batch.seeds) // 2
        halves = (batch.seeds[:half], batch.seeds[half:])
        return joined([_salvaged(batch._replace(seeds=seeds)) for seeds in halves])
    # Not by halves: a mistake in broadcasting would pass once there are as many rows as actions.
    runs = _one_by_one(batch)
    if (runs["error"] == "").all():
        warnings.warn(
            f"{batch.cell.record.agent} failed in a batch, but not in any of its runs alone, "
            f"which were kept: {cause}",
            _BatchWarning,
            stacklevel=1,
        )
    return runs


def _pooled(batches: Sequence[Batch]) -> list[Runs]:
    """They have one line-up, and games of one shape."""
    games = GameBatch([game for batch in batches for game in _games_of(batch)])
    seeds = [seed for batch in batches for seed in batch.seeds]
    env = HarmonicVectorEnv(games, **batches[0].cell.rules.env._asdict())
    runs, parts, first = _play(batches[0], env, seeds), [], 0
    for batch in batches:
        parts.append(rows_of(runs, slice(first, first + len(batch.seeds))))
        first += len(batch.seeds)
    return parts


def _together(batch: Batch) -> Runs:
    source = batch.cell.source
    if not isinstance(source, str):
        games = GameBatch([source], len(batch.seeds))
    elif batch.is_late:
        games = GameBatch(load_games(source, batch.seeds))
    else:
        games = GameBatch(_games_of(batch))
    env = HarmonicVectorEnv(games, **batch.cell.rules.env._asdict())
    find_rates = batched_safe_rates if batch.is_late and not is_changing(games) else None
    return _play(batch, env, list(batch.seeds), find_rates)


def _one_by_one(batch: Batch) -> Runs:
    cell, parts = batch.cell, []
    for seed in batch.seeds:
        try:
            env = HarmonicEnv(game_of_seed(cell, seed), **cell.rules.env._asdict())
            parts.append(_play(batch, env, seed))
        except (Exception, SystemExit) as error:
            parts.append(failures(cell, range(seed, seed + 1), batch.curve, error_text(error)))
    return joined(parts)


def _games_of(batch: Batch) -> list[BaseGame]:
    return [game_of_seed(batch.cell, seed) for seed in batch.seeds]


def _play(batch: Batch, env: Playable, seed: Seeds, find_rates: RateFinder | None = None) -> Runs:
    cell, seeds = batch.cell, [seed] if isinstance(seed, int) else seed
    start = cell.rules.start or OURS_AT_RANDOM
    with Seating(cell.specs, seed, start, find_rates, batch.seeds_generators).at(env) as lineup:
        return play_and_measure(cell, lineup, seeds, batch.curve)
