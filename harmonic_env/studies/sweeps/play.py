"""Playing a sweep's missing chunks: the jobs, and what a worker does with each.

Which seeds play together is fixed by the cell, and which are stored together by the chunk size.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from harmonic_env._files import write_arrays
from harmonic_env.engines.policies import FeedbackWarning, NoPolicyWarning
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.envs.wrapping import Playable
from harmonic_env.games.base import is_changing
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.batch_loading import load_games
from harmonic_env.games.loading import load_game
from harmonic_env.lineups.seating import RateFinder, Seating
from harmonic_env.lineups.starts import OURS_AT_RANDOM
from harmonic_env.results.records import Counts
from harmonic_env.studies.execution.jobs import Setup
from harmonic_env.studies.execution.same_numbers import FirstRounds
from harmonic_env.studies.execution.workers import WORKER_DIED, run_jobs
from harmonic_env.studies.sweeps.chunks import Runs, Span, joined, within
from harmonic_env.studies.sweeps.grid import Cell
from harmonic_env.studies.sweeps.measuring import failures, play_and_measure
from harmonic_env.studies.sweeps.store import Store
from harmonic_env.studies.tables import error_text
from harmonic_env.theory.batched_rates import batched_safe_rates

# Chaotic play magnifies a game's last digit, so that is only traded for speed in large sweeps.
_SEEDS_DRAWN_SINGLY = 1_024


class JobOutcome(NamedTuple):
    runs: Runs
    warnings: Sequence[Warning] = ()  # for the parent to give, each once


def play_missing(
    store: Store,
    cells: Sequence[Cell],
    workers: int | None,
    scheduler: str | None,
    setup: Setup | None,
    progress: Callable[[int, int], object] | None,
) -> list[Warning]:
    """Return the warnings that the runs gave, which have been passed on."""
    missing = {chunk for chunk in store.all_chunks() if not store.has(chunk)}
    total = len(cells) * store.grid.seeds
    done = total - sum(len(chunk.seeds) for chunk in missing)
    pieces: dict[Span, list[Runs]] = defaultdict(list)
    given: dict[str, Warning] = {}
    outcomes = _outcomes(store, cells, sorted(missing), workers, scheduler, setup)
    try:
        for span, played in outcomes:
            for chunk in filter(missing.__contains__, store.chunks(span.cell, span)):
                pieces[chunk].append(within(played.runs, chunk))
                if sum(len(piece["seed"]) for piece in pieces[chunk]) == len(chunk.seeds):
                    in_order = sorted(pieces.pop(chunk), key=lambda piece: piece["seed"][0])
                    write_arrays(store.path(chunk), joined(in_order))
                    done += len(chunk.seeds)
                    if progress:
                        progress(done, total)
            for warning in played.warnings:
                if given.setdefault(str(warning), warning) is warning:
                    warnings.warn(warning, stacklevel=3)
    finally:
        outcomes.close()
    return list(given.values())


def _outcomes(
    store: Store,
    cells: Sequence[Cell],
    missing: Sequence[Span],
    workers: int | None,
    scheduler: str | None,
    setup: Setup | None,
) -> Generator[tuple[Span, JobOutcome], None, None]:
    curve = np.array(store.manifest.curve_rounds)
    sizes = [layout.batch_size for layout in store.manifest.layouts]
    spans: dict[Span, None] = {}
    for chunk in missing:
        batches = store.batches(chunk)
        spans |= dict.fromkeys(batches if sizes[chunk.cell] > 1 else [chunk])

    def whole_batch(span: Span) -> range:
        first = span.first_seed - span.first_seed % sizes[span.cell]
        return range(first, min(first + sizes[span.cell], store.grid.seeds))

    def lose(span: Span) -> JobOutcome | None:
        if len(span.seeds) > 1:
            apart.extend(Span(span.cell, seed, seed + 1) for seed in span.seeds)
            return None
        return JobOutcome(
            failures(cells[span.cell], span.seeds, curve, f"WorkerLost: {WORKER_DIED}")
        )

    # Without a user's code a death says nothing of the run, so it stops the sweep, to be resumed.
    has_users_code = any(spec.users_code for cell in cells for spec in cell.specs)
    waiting, on_lost = list(spans), lose if has_users_code else None
    playing = [cells[index] for index in dict.fromkeys(span.cell for span in waiting)]
    lineups = [
        FirstRounds(
            c.specs,
            c.source,
            c.rules.env._asdict(),
            c.rules.rounds,
            c.rules.start or OURS_AT_RANDOM,
        )
        for c in playing
    ]
    while waiting:
        apart: list[Span] = []
        jobs: dict[Span, Callable[[], JobOutcome | None]] = {
            span: partial(play_seeds, cells[span.cell], span.seeds, curve, whole_batch(span))
            for span in waiting
        }
        with run_jobs(jobs, workers, scheduler, on_lost, setup, lineups) as finished:
            yield from ((span, played) for span, played in finished if played)
        waiting, lineups = apart, []


def play_seeds(cell: Cell, seeds: range, curve: Counts, batch: range) -> JobOutcome:
    """A run that raises gets its message under `error`, and NaN for its numbers.

    Args:
        curve: the rounds to keep.
        batch: the seeds that a fresh sweep would play together with the first. A sweep that has
            grown plays only the new ones, but in the same way.
    """
    show = warnings.showwarning
    kept: dict[str, Warning] = {}

    def keep_or_show(message: Warning | str, *where: Any, **more: Any) -> None:
        if isinstance(message, _PASSED_ON):
            kept[str(message)] = message
        else:
            show(message, *where, **more)

    with warnings.catch_warnings():
        for category in _PASSED_ON:
            warnings.simplefilter("always", category)
        warnings.showwarning = keep_or_show
        if len(batch) > 1:
            runs = _salvaged(cell, seeds, curve, batch[0] >= _SEEDS_DRAWN_SINGLY)
        else:
            runs = _one_by_one(cell, seeds, curve)
    return JobOutcome(runs, list(kept.values()))


class _BatchWarning(UserWarning):
    """An agent fails in a batch, though none of its runs fails alone."""


_PASSED_ON = (NoPolicyWarning, FeedbackWarning, _BatchWarning)


def _salvaged(cell: Cell, seeds: range, curve: Counts, is_late: bool) -> Runs:
    """Play together, and if that fails, in smaller groups until the bad rows stand alone."""
    try:
        return _together(cell, seeds, curve, is_late)
    except (Exception, SystemExit) as error:
        cause = error_text(error)
    if len(seeds) == 1:
        return _one_by_one(cell, seeds, curve)
    if not any(spec.needs_batches for spec in cell.specs):
        half = len(seeds) // 2
        return joined(
            [_salvaged(cell, part, curve, is_late) for part in (seeds[:half], seeds[half:])]
        )
    # Not by halves: a mistake in broadcasting would pass once there are as many rows as actions.
    runs = _one_by_one(cell, seeds, curve)
    if (runs["error"] == "").all():
        warnings.warn(
            f"{cell.record.agent} failed in a batch, but not in any of its runs alone, "
            f"which were kept: {cause}",
            _BatchWarning,
            stacklevel=1,
        )
    return runs


def _together(cell: Cell, seeds: range, curve: Counts, is_late: bool) -> Runs:
    source = cell.source
    if not isinstance(source, str):
        games = GameBatch([source], len(seeds))
    elif is_late:
        games = GameBatch(load_games(source, seeds))
    else:
        games = GameBatch([load_game(source, seed=seed) for seed in seeds])
    env = HarmonicVectorEnv(games, **cell.rules.env._asdict())
    return _play(
        cell, env, seeds, curve, batched_safe_rates if is_late and not is_changing(games) else None
    )


def _one_by_one(cell: Cell, seeds: range, curve: Counts) -> Runs:
    parts = []
    for seed in seeds:
        try:
            parts.append(_alone(cell, seed, curve))
        except (Exception, SystemExit) as error:
            parts.append(failures(cell, range(seed, seed + 1), curve, error_text(error)))
    return joined(parts)


def _alone(cell: Cell, seed: int, curve: Counts) -> Runs:
    """As `run` plays it."""
    env = HarmonicEnv(load_game(cell.source, seed=seed), **cell.rules.env._asdict())
    return _play(cell, env, range(seed, seed + 1), curve)


def _play(
    cell: Cell, env: Playable, seeds: range, curve: Counts, find_rates: RateFinder | None = None
) -> Runs:
    seed = list(seeds) if isinstance(env, HarmonicVectorEnv) else seeds[0]
    with Seating(cell.specs, seed, cell.rules.start or OURS_AT_RANDOM, find_rates).at(
        env
    ) as lineup:
        return play_and_measure(cell, lineup, seeds, curve)
