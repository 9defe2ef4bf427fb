"""The scorecard's tables, as plain dicts: by trial, by game, and for all harmonic games."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from harmonic_env.games.suite_games import HARMONIC, Family
from harmonic_env.studies.evaluation import statistics
from harmonic_env.studies.evaluation.statistics import Estimate
from harmonic_env.studies.evaluation.suite_v2 import DrawnSuite
from harmonic_env.studies.evaluation.suites import SELF, Suite
from harmonic_env.studies.evaluation.trial import Scores, Trial, Trials

Row: TypeAlias = dict[str, Any]

HARMONIC_GAMES = "all harmonic"
_SUMMARY = Family(HARMONIC_GAMES, "summary", None, ())


def harmonic(by_game: dict[Family, list[Trial]]) -> list[list[Trial]]:
    return [seeds for family, seeds in by_game.items() if family.group == HARMONIC]


def game_rows(trials: Trials, suite: Suite) -> Iterator[Row]:
    combine = _counting_failures if isinstance(suite, DrawnSuite) else _leaving_failures_out
    for pair, by_game in trials.items():
        yield _heading(pair, _SUMMARY) | combine(harmonic(by_game)) | _settings(suite)
        for family, seeds in by_game.items():
            yield _heading(pair, family) | combine([seeds]) | _settings(suite)


def trial_rows(trials: Trials, suite: Suite) -> Iterator[Row]:
    for pair, by_game in trials.items():
        for family, seeds in by_game.items():
            for seed, trial in enumerate(seeds):
                scores = trial.scores._asdict()
                if not isinstance(suite, DrawnSuite):
                    del scores["score"]
                notes = {"measured_on_draws": bool(trial.unmeasured), "error": trial.error}
                yield _heading(pair, family) | {"seed": seed} | scores | notes | _settings(suite)


def comparison_rows(trials: Trials, agents: Sequence[str]) -> Iterator[Row]:
    """Each of `agents` against every other row of the table, by their scores in self-play."""
    scores = {
        agent: np.array([[trial.scores.score for trial in seeds] for seeds in harmonic(by_game)])
        for (agent, opponent), by_game in trials.items()
        if opponent == SELF
    }
    for agent in agents:
        for rival in scores:
            if rival != agent:
                chance = statistics.probability_of_beating(scores[agent], scores[rival])
                yield {"agent": agent, "baseline": rival} | _cells("probability", chance)


def _counting_failures(games: list[list[Trial]]) -> Row:
    table = np.array([[trial.scores for trial in seeds] for seeds in games])
    row: Row = {}
    for metric, values in zip(Scores._fields, np.moveaxis(table, -1, 0), strict=True):
        if len(games) == 1:
            estimate = statistics.median_and_range(values)
        elif metric == "queries_to_tolerance":  # often infinite, in more than a quarter
            estimate = statistics.bootstrap(values, partial(np.median, axis=-1))
        else:
            estimate = statistics.bootstrap(values)
        row |= _cells(metric, estimate)
    trials = [trial for seeds in games for trial in seeds]
    errors = [trial.error for trial in trials if trial.error]
    count = f"failed in {len(errors)} of {len(trials)} trials, which get the worst score"
    return row | {
        "measured_on_draws": any(trial.unmeasured for trial in trials),
        "failed_trials": len(errors),
        "error": "" if not errors else count if len(games) > 1 else errors[0],
    }


def _leaving_failures_out(games: list[list[Trial]]) -> Row:
    """Suite 1: each seed's median over the games in which no seed failed."""
    errors = [next((trial.error for trial in seeds if trial.error), "") for seeds in games]
    played = [[t.scores for t in seeds] for seeds, e in zip(games, errors, strict=True) if not e]
    by_seed = np.median(played, axis=0) if played else np.full((1, len(Scores._fields)), math.nan)
    row: Row = {}
    for metric, values in zip(Scores._fields, by_seed.T, strict=True):
        if metric != "score":
            row |= _cells(metric, statistics.median_and_range(values))
    if any(errors) and len(games) > 1:
        errors = [f"failed on {len(games) - len(played)} of {len(games)} games, which are left out"]
    return row | {"error": "".join(errors)}


def _cells(metric: str, estimate: Estimate) -> Row:
    return dict(zip((metric, f"{metric}_low", f"{metric}_high"), estimate, strict=True))


def _heading(pair: tuple[str, str], family: Family) -> Row:
    names = ("agent", "opponent", "game", "group", "potentialness")
    return dict(zip(names, (*pair, family.name, family.group, family.potentialness), strict=True))


def _settings(suite: Suite) -> Row:
    track = {"track": suite.track} if isinstance(suite, DrawnSuite) else {}
    return {"suite_version": suite.version, **track, **suite.rules._asdict()}
