"""A chunk: some seeds of one cell, played by a worker and returned as arrays."""

import copy
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from harmonic_agents import FTRL, AdaptiveFTRLPlus, Agent
from harmonic_env.arena.play import play
from harmonic_env.arena.run_batch import _play_compiled
from harmonic_env.engines.plan import Plan
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.game import Game
from harmonic_env.games.loading import load_game
from harmonic_env.results.records import Counts
from harmonic_env.results.result import Result
from harmonic_env.studies.specs import build_lineup
from harmonic_env.studies.sweeps.grid import Cell
from harmonic_env.studies.tables import error_text

Setups = dict[int, tuple[Game, list[Agent]]]


def curve_rounds(rounds: int) -> Counts:
    """Up to 64 rounds, spaced for a log axis."""
    return np.unique(np.geomspace(1, rounds, 64).round().astype(np.int64))


def play_chunk(cell: Cell, seeds: Sequence[int], schedule: Counts) -> dict[str, Any]:
    """A run that raises gets its message under `error`, and NaN for its numbers."""
    plan, players = Plan(int(schedule[-1]), schedule), cell.description["players"]
    errors, setups = [""] * len(seeds), {}
    for row, seed in enumerate(seeds):
        try:
            game = load_game(cell.source, seed=seed)
            setups[row] = game, build_lineup(game, [cell.agent], seed)
        except (Exception, SystemExit) as error:
            errors[row] = error_text(error)

    arrays: dict[str, Any] = {
        "seed": np.array(seeds),
        "engine": "compiled" if cell.is_compiled else "env",
        "queries": np.zeros(len(seeds), np.int64),
        **{key: np.full((len(seeds), players), np.nan) for key in ("regret", "rate")},
        **{
            key: np.full((len(seeds), len(schedule)), np.nan)
            for key in ("gap_curve", "regret_curve")
        },
    }
    results = _play_together(setups, plan) if cell.is_compiled else {}
    for row, (game, lineup) in setups.items():
        try:
            result = results.get(row) or play(
                HarmonicEnv(game, **cell.env_options), lineup, plan, seeds[row], arrays["engine"]
            )
        except (Exception, SystemExit) as error:
            errors[row] = error_text(error)
            continue
        arrays["queries"][row], arrays["regret"][row] = result.queries[-1].max(), result.regret[-1]
        arrays["gap_curve"][row], arrays["regret_curve"][row] = (
            result.nash_gap,
            result.regret.max(axis=1),
        )
        arrays["rate"][row] = [_rate(agent) for agent in lineup]
    return arrays | {"error": np.array(errors)}


def _play_together(setups: Setups, plan: Plan) -> dict[int, Result | None]:
    """Play copies, so that if one game overflows each can still be played alone."""
    games = [game for game, _ in setups.values()]
    lineups = [[copy.copy(cast(FTRL, agent)) for agent in lineup] for _, lineup in setups.values()]
    results: list[Result | None] = [None] * len(games)
    try:
        _play_compiled(games, lineups, list(range(len(games))), plan, 1, results, None)
    except OverflowError:
        return {}
    return dict(zip(setups, results, strict=True))


def _rate(agent: Agent) -> float:
    has_rate = isinstance(agent, FTRL) and not isinstance(agent, AdaptiveFTRLPlus)
    return cast(FTRL, agent).learning_rate if has_rate else np.nan
