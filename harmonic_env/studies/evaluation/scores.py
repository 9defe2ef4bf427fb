"""From the rounds of one trial to its scores and curves."""

import math
from functools import cache

import numpy as np

from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.games.suite_games import uniform_gap
from harmonic_env.results.records import Counts, Records, columns
from harmonic_env.studies.evaluation.suites import Rules
from harmonic_env.studies.evaluation.trial import Curve, Scores, Trial
from harmonic_env.studies.scoring import score

_CHECKPOINTS = 60


def measure(game: Game, records: Records, seats: list[int], rules: Rules) -> Trial:
    """`records` hold every round, and `seats` are the agent's."""
    gaps, queries = records.table[:, 0], records.queries[:, seats].max(axis=1)
    regret = records.table[:, columns(game.shape).regret][:, seats].max(axis=1)
    unsettled = np.flatnonzero(gaps > rules.tolerance)
    settled = unsettled[-1] + 1 if unsettled.size else 0
    floor = uniform_gap(game)
    scores = Scores(
        score=float(score(floor, gaps, queries)),
        last_gap=float(gaps[-1]),
        average_gap=game.nash_gap([records.average[own] for own in player_slices(game.shape)]),
        regret=float(regret[-1]),
        regret_exponent=growth_exponent(records.rounds.astype(np.float64), regret),
        queries_to_tolerance=float(queries[settled]) if settled < len(gaps) else math.inf,
    )
    kept = np.maximum(queries.searchsorted(checkpoints(rules.queries), side="right") - 1, 0)
    return Trial(
        scores, Curve(records.rounds[kept], queries[kept], gaps[kept], regret[kept]), floor
    )


@cache
def checkpoints(queries: int) -> Counts:
    """Half are spaced for a log axis, and half for a linear one."""
    spread = [space(1, queries, _CHECKPOINTS // 2) for space in (np.geomspace, np.linspace)]
    return np.unique(np.concatenate(spread).round().astype(np.int64))


def growth_exponent(rounds: Array, regret: Array) -> float:
    """The slope of log(highest regret so far) against log(round), over the last nine tenths.

    Regret under 1, a single round's payoff, counts as 1: it has no logarithm to speak of.
    """
    peak = np.maximum.accumulate(np.maximum(regret, 1.0))
    first = int(rounds.searchsorted(rounds[-1] / 10))
    return math.log(peak[-1] / peak[first]) / math.log(rounds[-1] / rounds[first])
