"""What a sweep keeps of a run: a few records, sums over all rounds, and where it began."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from harmonic_agents import FTRL, Agent, Bandit
from harmonic_env.engines.plan import Plan
from harmonic_env.engines.policies import as_policy, declared_policy
from harmonic_env.envs.wrapping import game_of, seat_of
from harmonic_env.games.base import BaseGame, is_changing, largest_payoff
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.games.suite_games import uniform_gap
from harmonic_env.lineups.registry import is_built_in
from harmonic_env.lineups.seating import Lineup
from harmonic_env.results.records import Counts, affordable_records
from harmonic_env.results.result import (
    Measured,
    by_player,
    measured,
    recorded,
    records_of,
    setup_of,
)
from harmonic_env.studies.scoring import WORST_SCORE, score
from harmonic_env.studies.sweeps.chunks import Runs, blank_runs, start_checksum
from harmonic_env.studies.sweeps.grid import Cell

_NO_GAP = 1e-12  # of the largest payoff


def curve_rounds(rounds: int) -> Counts:
    """Up to 64 rounds, spaced for a log axis."""
    return np.unique(np.geomspace(1, rounds, 64).round().astype(np.int64))


def plan_for(cell: Cell, lineup: Lineup, curve: Counts) -> Plan:
    """Also records the round after which the last tenth of the queries begins, for the score.

    That is round 0.9 T, or the one before, if agents probe never, always or only at first. For
    others it lies between 0.8 T and 0.95 T.
    """
    rounds = int(curve[-1])
    ends = np.array([9 * rounds // 10 - 1, 9 * rounds // 10])
    game = game_of(lineup.env)
    # A user's agent may gain `probing` only later, and the records of one dense game cost little.
    is_cheap = isinstance(game, Game) and any(spec.is_users for spec in cell.specs)
    if is_cheap or any(map(_may_probe_at_will, lineup.agents)):
        first, last = 4 * rounds // 5 - 1, 19 * rounds // 20 + 1
        most = affordable_records(game.shape, cell.batch_size)
        ends = np.append(ends, np.arange(first, last, -(-(last - first) // most)))
    schedule = np.union1d(curve, ends.clip(1, rounds))
    return Plan(rounds, schedule, swap_regret=cell.rules.swap_regret, keeps_sums=True)


def watch_first_probes(lineup: Lineup, is_compiled: bool) -> list[Array | None]:
    """For each seat that opens with a probe, an array that will hold it once play has begun.

    Such a seat has left its start by the time that round 1 is recorded.
    """
    probes: list[Array | None] = []
    for name, agent in zip(lineup.env.possible_agents, lineup.agents, strict=True):
        shape = seat_of(lineup.env, name)[0]
        if not getattr(agent, "probing", False):
            probes.append(None)
        elif is_compiled:  # the kernels never call act()
            probes.append(np.broadcast_to(agent.base_strategy, shape).copy())  # type: ignore[attr-defined]
        else:
            probes.append(_next_strategy(agent, shape))
    return probes


def numbers(
    cell: Cell,
    seeds: range,
    result: Measured,
    curve: Counts,
    rates: Sequence[Any],
    first_probes: Sequence[Array | None],
) -> Runs:
    runs, records = _blank(cell, seeds, curve), records_of(result)
    assert records.sums is not None
    counts = np.diff(records.rounds, prepend=0)
    gaps, queries = records.sums[..., 0] / counts, records.queries.max(axis=-1)
    runs["score"][...] = score(_gap_to_beat(setup_of(result).game), gaps, queries, counts)
    means = records.sums.cumsum(axis=-2)[..., -1, :] / curve[-1]  # in one order for any batch
    runs["mean_nash_gap"][...] = means[..., 0]
    runs["mean_reward"][...] = means[..., 1 : 1 + runs["mean_reward"].shape[1]]
    runs["queries"][...] = queries[-1]
    runs["measured_on_draws"][...] = bool(result.measured_on_draws)
    if not result.measured_on_draws:
        runs["start_checksum"][...] = start_checksum(_first_strategies(result, first_probes))

    kept = measured(
        setup_of(result), records.picked(records.rounds.searchsorted(curve)), "completed"
    )
    runs["gap_curve"][...], runs["average_gap_curve"][...] = kept.nash_gap, kept.average_gap
    runs["regret_curve"][...] = kept.regret.max(axis=-1)
    if kept.swap_regret is not None:
        runs["swap_regret_curve"][...] = kept.swap_regret.max(axis=-1)
        runs["ce_gap_curve"][...] = kept.ce_gap
    for player in range(runs["regret"].shape[1]):
        runs["regret"][:, player] = kept.regret[..., -1, player]
        runs["rate"][:, player] = rates[player]
    return runs


def failures(cell: Cell, seeds: range, curve: Counts, error: str) -> Runs:
    """They have the worst score, as in a scorecard, so that failing never raises a mean."""
    runs = _blank(cell, seeds, curve) | {"error": np.array([error] * len(seeds))}
    is_drawn = isinstance(cell.source, str)
    if not cell.record.turns and (is_drawn or _gap_to_beat(cell.source) > 0):  # type: ignore[arg-type]
        runs["score"][...] = WORST_SCORE
    return runs


def _blank(cell: Cell, seeds: range, curve: Counts) -> Runs:
    runs = blank_runs(seeds, cell.record.players, len(curve), cell.rules.swap_regret)
    return runs | {"engine": np.array(cell.engine)}


def _gap_to_beat(game: BaseGame) -> Any:
    """That of uniform play. NaN, for no score, where that is an equilibrium or the game changes."""
    if is_changing(game):
        return np.nan
    gaps = uniform_gap(game)
    return np.where(gaps > _NO_GAP * largest_payoff(game), gaps, np.nan)


def _may_probe_at_will(agent: Agent) -> bool:
    learner = agent.learner if isinstance(agent, Bandit) else agent
    is_ours = isinstance(learner, FTRL) and is_built_in(type(learner))
    return hasattr(learner, "probing") and not is_ours


def _next_strategy(agent: Any, shape: Shape) -> Array:
    """Filled in at the agent's next `act()`. A call of our own could use up its random draws."""
    strategy = np.full(shape, np.nan)
    act, had_its_own = agent.act, "act" in getattr(agent, "__dict__", ())

    def act_and_note() -> Any:
        del agent.act
        if had_its_own:
            agent.act = act
        action = act()
        found = (declared_policy(agent, shape), as_policy(action, shape))
        strategy[...] = next((each for each in found if not isinstance(each, str)), np.nan)
        return action

    with suppress(Exception):  # it takes no new attributes, and its start stays unknown
        agent.act = act_and_note
    return strategy


def _first_strategies(result: Measured, first_probes: Sequence[Array | None]) -> Array:
    profile = recorded(result, "strategies")[..., 0, :].copy()
    has_shared_agent = len(first_probes) < setup_of(result).game.num_players
    seats = [profile] if has_shared_agent else by_player(result, profile)
    for own, probe in zip(seats, first_probes, strict=True):
        if probe is not None:
            own[...] = probe.reshape(own.shape)
    return profile
