"""What a sweep keeps of a run: a few records, scores and means of all rounds, and its start."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harmonic_env.arena.play import play
from harmonic_env.arena.start import Run, start_run
from harmonic_env.engines.compiled import eligibility, health
from harmonic_env.engines.match import StepListener, StepReport
from harmonic_env.engines.plan import Plan
from harmonic_env.envs.wrapping import game_of
from harmonic_env.games.base import BaseGame, is_changing, largest_payoff
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Array
from harmonic_env.games.suite_games import uniform_gap
from harmonic_env.lineups.seating import Lineup
from harmonic_env.results.records import Counts
from harmonic_env.results.result import (
    Measured,
    by_player,
    measured,
    recorded,
    records_of,
    setup_of,
)
from harmonic_env.studies.scoring import LEAST_BUDGET, WORST_SCORE, anytime_score, score
from harmonic_env.studies.sweeps.chunks import Runs, blank_runs, start_checksum, this_platform
from harmonic_env.studies.sweeps.gaps import GapWatcher, StepGaps, recorded_gaps, rounds_at_edges
from harmonic_env.studies.sweeps.grid import Cell

_NO_GAP = 1e-12  # of the largest payoff


class _Watched(NamedTuple):
    result: Measured
    engine: str
    gaps: StepGaps
    first_strategies: Array  # of the first step, which may be a probe


def curve_rounds(rounds: int) -> Counts:
    """Up to 64 rounds, spaced for a log axis."""
    return np.unique(np.geomspace(1, rounds, 64).round().astype(np.int64))


def play_and_measure(cell: Cell, lineup: Lineup, seeds: Sequence[int], curve: Counts) -> Runs:
    """A row for each of `seeds`, which are those of the line-up."""
    result, engine, gaps, first_strategies = _watched_play(cell, lineup, curve)
    runs = _blank(cell, seeds, curve) | {"engine": np.array(engine)}
    _enter_scores(runs, game_of(lineup.env), gaps)
    _enter_means(runs, result)
    _enter_curves(runs, result, curve)
    for player, rate in enumerate(lineup.rates(cell.record.players)[: runs["rate"].shape[1]]):
        runs["rate"][:, player] = rate
    if result.measured_on_draws:
        runs["measured_on_draws"][...] = True
    else:
        runs["start_checksum"][...] = start_checksum(first_strategies)
    return runs


def failures(cell: Cell, seeds: range, curve: Counts, error: str) -> Runs:
    """They have the worst scores, as in a scorecard, so that failing never raises a mean."""
    runs = _blank(cell, seeds, curve) | {"error": np.array([error] * len(seeds))}
    source = cell.source
    if not cell.record.turns and (isinstance(source, str) or _gap_to_beat(source) > 0):
        runs["score"][...] = WORST_SCORE
        if cell.rules.rounds >= LEAST_BUDGET:
            runs["anytime_score"][...] = WORST_SCORE
    return runs


def _watched_play(cell: Cell, lineup: Lineup, curve: Counts) -> _Watched:
    game, rounds = game_of(lineup.env), cell.rules.rounds
    rows = len(game) if isinstance(game, GameBatch) else None
    watcher, first_profile = GapWatcher(rounds, rows), list[Array]()

    def hear(step: StepReport) -> None:
        watcher.hear(step)
        if not first_profile:
            first_profile.extend(step.profile)

    schedule = curve if cell.engine == "env" else np.union1d(curve, rounds_at_edges(rounds))
    plan = Plan(rounds, schedule, swap_regret=cell.rules.swap_regret, keeps_sums=True)
    first_probes = _first_probes(lineup) if cell.engine == "compiled" else {}
    run = _start(cell.engine, lineup, plan, hear)
    result = play(run)
    if first_profile:  # only the env engine takes steps
        first = np.concatenate(first_profile, axis=-1)
        return _Watched(result, run.setup.engine, watcher.gaps(), first if rows else first.ravel())
    first = recorded(result, "strategies")[..., 0, :].copy()
    for player, probe in first_probes.items():
        by_player(result, first)[player][...] = probe
    return _Watched(result, run.setup.engine, recorded_gaps(records_of(result)), first)


def _start(engine: str, lineup: Lineup, plan: Plan, on_step: StepListener) -> Run:
    """A fault of Numba's in this process is no fault of the run, so the env engine plays it."""
    if engine != "compiled":
        return start_run(lineup, plan, engine, on_step=on_step)
    if eligibility.takes_run(lineup.env, lineup.agents):
        try:
            return start_run(lineup, plan, "compiled")
        except health.KernelError as error:
            health.give_up(error)
    return start_run(lineup, plan, "env", on_step=on_step)


def _first_probes(lineup: Lineup) -> dict[int, Array]:
    """Of our learners, by player. They have left that point when round 1 is recorded."""
    return {
        player: np.array(agent.base_strategy)  # type: ignore[attr-defined]
        for player, agent in enumerate(lineup.agents)
        if getattr(agent, "probing", False)
    }


def _enter_scores(runs: Runs, game: BaseGame, gaps: StepGaps) -> None:
    to_beat, budget = _gap_to_beat(game), int(gaps.moves.queries[-1])
    runs["score"][...] = score(to_beat, *gaps.moves)
    if budget >= LEAST_BUDGET:
        means, queries, counts = gaps.together()
        runs["anytime_score"][...] = anytime_score(to_beat, means, queries, budget, counts)


def _enter_means(runs: Runs, result: Measured) -> None:
    sums = records_of(result).sums
    assert sums is not None
    means = sums.cumsum(axis=-2)[..., -1, :] / result.rounds[-1]  # in one order for any batch
    runs["mean_nash_gap"][...] = means[..., 0]
    runs["mean_reward"][...] = means[..., 1 : 1 + runs["mean_reward"].shape[1]]


def _enter_curves(runs: Runs, result: Measured, curve: Counts) -> None:
    records = records_of(result).picked(result.rounds.searchsorted(curve))
    kept = measured(setup_of(result), records, "completed")
    runs["gap_curve"][...], runs["average_gap_curve"][...] = kept.nash_gap, kept.average_gap
    runs["regret_curve"][...] = kept.regret.max(axis=-1)
    runs["regret"][...] = kept.regret[..., -1, : runs["regret"].shape[1]]
    queries = records.queries.max(axis=-1)
    runs["queries"][...], runs["queries_curve"][...] = queries[-1], queries
    if kept.swap_regret is not None:
        runs["swap_regret_curve"][...] = kept.swap_regret.max(axis=-1)
        runs["ce_gap_curve"][...] = kept.ce_gap


def _blank(cell: Cell, seeds: Sequence[int], curve: Counts) -> Runs:
    runs = blank_runs(seeds, cell.record.players, len(curve), cell.rules.swap_regret)
    return runs | {"engine": np.array(cell.engine), "platform": np.array(this_platform())}


def _gap_to_beat(game: BaseGame) -> Array:
    """That of uniform play. NaN, for no score, where that is an equilibrium or the game changes."""
    if is_changing(game):
        return np.array(np.nan)
    gaps = uniform_gap(game)
    return np.where(gaps > _NO_GAP * largest_payoff(game), gaps, np.nan)
