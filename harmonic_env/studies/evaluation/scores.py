"""From the rounds of one trial to its scores and curves."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.games.suite_games import uniform_gap
from harmonic_env.results.records import Counts, Records, columns
from harmonic_env.studies.evaluation.suites import Rules
from harmonic_env.studies.evaluation.trial import Curve, Scores, Trial
from harmonic_env.studies.scoring import anytime_score, score

_CHECKPOINTS = 60


def measure(game: Game, records: Records, probes: Array, seats: list[int], rules: Rules) -> Trial:
    """Score the agent in `seats`.

    Args:
        records: of every round.
        probes: (P, ΣA_i), the profile of each probe step, whoever probed.
    """
    gaps, queries = records.table[:, 0], records.queries[:, seats].max(axis=1)
    regret = records.table[:, columns(game.shape).regret][:, seats].max(axis=1)
    unsettled = np.flatnonzero(gaps > rules.tolerance)
    settled = unsettled[-1] + 1 if unsettled.size else 0
    floor = uniform_gap(game)
    scores = Scores(
        score=float(score(floor, gaps, queries)),
        last_gap=float(gaps[-1]),
        average_gap=float(
            game.nash_gap([records.average[own] for own in player_slices(game.shape)])
        ),
        regret=float(regret[-1]),
        regret_exponent=growth_exponent(records.rounds.astype(np.float64), regret),
        queries_to_tolerance=float(queries[settled]) if settled < len(gaps) else math.inf,
        anytime_score=float(
            anytime_score(floor, *_every_step(game, records, probes, seats), rules.queries)
        ),
        regret_per_round=float(regret[-1] / records.rounds[-1]),
    )
    kept = np.maximum(queries.searchsorted(checkpoints(rules.queries), side="right") - 1, 0)
    return Trial(
        scores, Curve(records.rounds[kept], queries[kept], gaps[kept], regret[kept]), floor
    )


def who_probed(records: Records) -> NDArray[np.bool_]:
    """(K, N), from the records of every round."""
    return np.diff(records.queries, axis=0, prepend=0) > 1


def _every_step(
    game: Game, records: Records, probes: Array, seats: list[int]
) -> tuple[Array, Counts]:
    """The Nash gap at each step that the agent observed, and its count of queries by then."""
    gaps, queries = records.table[:, 0], records.queries[:, seats].max(axis=1)
    probers = who_probed(records)
    has_probed = probers[:, seats].any(axis=1)
    if not has_probed.any():
        return gaps, queries
    shown = probes[np.compress(probers.any(axis=1), has_probed)]
    probe_gaps = game.nash_gap([shown[:, own] for own in player_slices(game.shape)])
    return np.append(gaps, probe_gaps), np.append(queries, queries[has_probed] - 1)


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
