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
from harmonic_env.arena.play import play
from harmonic_env.engines.plan import Plan
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.envs.wrapping import Playable
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.batch_loading import load_games
from harmonic_env.games.loading import load_game
from harmonic_env.lineups.builder import RateFinder, seat
from harmonic_env.lineups.feedback_check import FeedbackWarning, warn_of_ignored_rewards
from harmonic_env.lineups.specs import randomness_of
from harmonic_env.results.records import Counts
from harmonic_env.results.result import Measured
from harmonic_env.studies.execution.workers import WORKER_DIED, run_jobs
from harmonic_env.studies.sweeps.chunks import Runs, Span, cut, failed_runs, joined, within
from harmonic_env.studies.sweeps.grid import Cell
from harmonic_env.studies.sweeps.store import Sweep
from harmonic_env.studies.tables import error_text
from harmonic_env.theory.batched_rates import batched_safe_rates

# Chaotic play magnifies a game's last digit, so that is only traded for speed in large sweeps.
_SEEDS_DRAWN_SINGLY = 1_024


class JobOutcome(NamedTuple):
    runs: Runs
    warnings: Sequence[Warning] = ()  # for the parent to give, each once


def play_missing(
    sweep: Sweep,
    cells: Sequence[Cell],
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], object] | None,
) -> list[Warning]:
    """Return the warnings that the runs gave, which have been passed on."""
    missing = {chunk for chunk in sweep._all_chunks() if not sweep._path(chunk).is_file()}
    total = len(cells) * sweep.manifest["grid"]["seeds"]
    done = total - sum(len(chunk.seeds) for chunk in missing)
    pieces: dict[Span, list[Runs]] = defaultdict(list)
    given: dict[str, Warning] = {}
    outcomes = _outcomes(sweep, cells, sorted(missing), workers, scheduler)
    try:
        for span, played in outcomes:
            for chunk in filter(missing.__contains__, sweep._chunks(span.cell, span)):
                pieces[chunk].append(within(played.runs, chunk))
                if sum(len(piece["seed"]) for piece in pieces[chunk]) == len(chunk.seeds):
                    in_order = sorted(pieces.pop(chunk), key=lambda piece: piece["seed"][0])
                    write_arrays(sweep._path(chunk), joined(in_order))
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
    sweep: Sweep,
    cells: Sequence[Cell],
    missing: Sequence[Span],
    workers: int | None,
    scheduler: str | None,
) -> Generator[tuple[Span, JobOutcome], None, None]:
    manifest, schedule = sweep.manifest, np.array(sweep.manifest["curve_rounds"])
    # Format 1 played nothing together but compiled runs.
    sizes = manifest.get("batch_sizes") or [c.batch_size if c.is_compiled else 1 for c in cells]
    spans: dict[Span, None] = {}
    for chunk in missing:
        batches = cut(chunk.cell, manifest["grid"]["seeds"], sizes[chunk.cell], chunk)
        spans |= dict.fromkeys(batches if sizes[chunk.cell] > 1 else [chunk])

    def lose(span: Span) -> JobOutcome | None:
        if len(span.seeds) > 1:
            apart.extend(Span(span.cell, seed, seed + 1) for seed in span.seeds)
            return None
        return JobOutcome(
            failures(cells[span.cell], span.seeds, schedule, f"WorkerLost: {WORKER_DIED}")
        )

    # Without a user's code a death says nothing of the run, so it stops the sweep, to be resumed.
    has_users_code = any(spec.users_code for cell in cells for spec in cell.specs)
    waiting = list(spans)
    while waiting:
        apart: list[Span] = []
        jobs: dict[Span, Callable[[], JobOutcome | None]] = {
            span: partial(play_seeds, cells[span.cell], span.seeds, schedule, sizes[span.cell] > 1)
            for span in waiting
        }
        with run_jobs(jobs, workers, scheduler, lose if has_users_code else None) as finished:
            yield from ((span, played) for span, played in finished if played)
        waiting = apart


def curve_rounds(rounds: int) -> Counts:
    """Up to 64 rounds, spaced for a log axis."""
    return np.unique(np.geomspace(1, rounds, 64).round().astype(np.int64))


def play_seeds(cell: Cell, seeds: range, schedule: Counts, together: bool) -> JobOutcome:
    """A run that raises gets its message under `error`, and NaN for its numbers."""
    plan, show = Plan(int(schedule[-1]), schedule), warnings.showwarning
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
        runs = (_salvaged if together else _one_by_one)(cell, seeds, plan)
    return JobOutcome(runs, list(kept.values()))


def failures(cell: Cell, seeds: range, schedule: Counts, error: str) -> Runs:
    return failed_runs(seeds, cell.description["players"], len(schedule), _engine(cell), error)


class _BatchWarning(UserWarning):
    """An agent fails in a batch, though none of its runs fails alone."""


_PASSED_ON = (NoPolicyWarning, FeedbackWarning, _BatchWarning)


def _salvaged(cell: Cell, seeds: range, plan: Plan) -> Runs:
    """Play together, and if that fails, in smaller groups until the bad rows stand alone."""
    if len(seeds) == 1:
        return _one_by_one(cell, seeds, plan)
    try:
        return _together(cell, seeds, plan)
    except (Exception, SystemExit) as error:
        cause = error_text(error)
    if not any(spec.needs_batches for spec in cell.specs):
        half = len(seeds) // 2
        return joined([_salvaged(cell, part, plan) for part in (seeds[:half], seeds[half:])])
    # Not by halves: a mistake in broadcasting would pass once there are as many rows as actions.
    runs = _one_by_one(cell, seeds, plan)
    if (runs["error"] == "").all():
        warnings.warn(
            f"{cell.description['agent']} failed in a batch, but not in any of its runs alone, "
            f"which were kept: {cause}",
            _BatchWarning,
            stacklevel=1,
        )
    return runs


def _together(cell: Cell, seeds: range, plan: Plan) -> Runs:
    source, is_late = cell.source, seeds[0] >= _SEEDS_DRAWN_SINGLY
    if not isinstance(source, str):
        games = GameBatch([source], len(seeds))
    elif is_late:
        games = GameBatch(load_games(source, seeds))
    else:
        games = GameBatch([load_game(source, seed=seed) for seed in seeds])
    env = HarmonicVectorEnv(games, **cell.env_options)
    return _play(cell, env, seeds, plan, batched_safe_rates if is_late else None)


def _one_by_one(cell: Cell, seeds: range, plan: Plan) -> Runs:
    parts = []
    for seed in seeds:
        try:
            parts.append(_alone(cell, seed, plan))
        except (Exception, SystemExit) as error:
            parts.append(failures(cell, range(seed, seed + 1), plan.schedule, error_text(error)))
    return joined(parts)


def _alone(cell: Cell, seed: int, plan: Plan) -> Runs:
    """As `run` plays it."""
    env = HarmonicEnv(load_game(cell.source, seed=seed), **cell.env_options)
    return _play(cell, env, range(seed, seed + 1), plan)


def _play(
    cell: Cell, env: Playable, seeds: range, plan: Plan, find_rates: RateFinder | None = None
) -> Runs:
    seed = list(seeds) if isinstance(env, HarmonicVectorEnv) else seeds[0]
    with randomness_of(cell.specs).seeded(seeds[0]):
        lineup = seat(env, cell.specs, seed, find_rates=find_rates)
        if seeds[0] == 0:
            warn_of_ignored_rewards(*lineup, plan.rounds)
        result = play(lineup, plan, seed, _engine(cell))
    return _numbers(cell, seeds, result, lineup.rates(cell.description["players"]))


def _numbers(cell: Cell, seeds: range, result: Measured, rates: Sequence[Any]) -> Runs:
    runs = failures(cell, seeds, result.rounds, "")
    runs["gap_curve"][...], runs["average_gap_curve"][...] = result.nash_gap, result.average_gap
    runs["regret_curve"][...] = result.regret.max(axis=-1)
    runs["queries"][...] = result.queries[..., -1, :].max(axis=-1)
    runs["measured_on_draws"][...] = bool(result.measured_on_draws)
    for player in range(runs["regret"].shape[1]):
        runs["regret"][:, player] = result.regret[..., -1, player]
        runs["rate"][:, player] = rates[player]
    return runs


def _engine(cell: Cell) -> str:
    return "compiled" if cell.is_compiled else "env"
