"""The scorecard's tables, as plain dicts: by trial, by game, and for all harmonic games."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from harmonic_env.games.shapes import Array, Shape, shape_text
from harmonic_env.games.suite_games import HARMONIC, Family
from harmonic_env.studies.evaluation.statistics import (
    bootstrap,
    mean,
    mean_difference,
    probability_of_beating,
)
from harmonic_env.studies.evaluation.suites import SELF, Row, Suite
from harmonic_env.studies.evaluation.trial import Trial, Trials

HARMONIC_GAMES = "all harmonic"
_SUMMARY = Family(HARMONIC_GAMES, "summary", None, ())
_LAST_COLUMNS = ("anytime_score", "regret_per_round")  # so that older ones keep their places
_COMPARISONS = {"probability": probability_of_beating, "difference": mean_difference}


def harmonic(by_game: dict[Family, list[Trial]]) -> list[list[Trial]]:
    return [seeds for family, seeds in by_game.items() if family.group == HARMONIC]


def game_rows(trials: Trials, suite: Suite) -> Iterator[Row]:
    for pair, by_game in trials.items():
        yield _row(pair, _SUMMARY, suite.summarize(harmonic(by_game)), suite)
        for family, seeds in by_game.items():
            yield _row(pair, family, suite.summarize([seeds]), suite)


def trial_rows(trials: Trials, suite: Suite) -> Iterator[Row]:
    for pair, by_game in trials.items():
        for family, seeds in by_game.items():
            for seed, trial in enumerate(seeds):
                scores = {metric: getattr(trial.scores, metric) for metric in suite.metrics}
                notes = {"measured_on_draws": bool(trial.unmeasured), "error": trial.error}
                yield _row(pair, family, {"seed": seed} | scores | notes, suite)


def blank_rows(games: Mapping[tuple[str, str], list[Family]], suite: Suite) -> Iterator[Row]:
    """`game_rows` with NaN in place of all that is measured."""
    blank = dict.fromkeys(suite.summarize([[Trial()]]), np.nan)
    for pair, families in games.items():
        for family in (_SUMMARY, *families):
            yield _row(pair, family, blank, suite)


def comparison_rows(trials: Trials, agents: Sequence[str], suite: Suite) -> Iterator[Row]:
    """Each of `agents` against every other row of the table, by their scores in self-play."""

    def table(agent: str, metric: str) -> Array:
        return metric_table(harmonic(trials[agent, SELF]), metric)

    for agent, (rival, opponent) in product(agents, trials):
        if opponent == SELF and rival != agent and suite.comparisons:
            row: Row = {"agent": agent, "baseline": rival}
            for name, compare in _COMPARISONS.items():
                for prefix, metric in suite.comparisons.items():
                    row |= compare(table(agent, metric), table(rival, metric)).cells(prefix + name)
            yield row


def shape_rows(trials: Trials) -> Iterator[Row]:
    """Each agent's anytime score in self-play, by shape of game."""
    for (agent, opponent), by_game in trials.items():
        if opponent == SELF:
            for shape in dict.fromkeys(each.shape for each in by_game if each.group == HARMONIC):
                scores = shape_row(by_game, shape, "anytime_score")
                yield {"agent": agent, "shape": shape_text(shape), **scores}


def shape_row(by_game: dict[Family, list[Trial]], shape: Shape, metric: str) -> Row:
    """The mean of a metric over the harmonic games of one shape."""
    games = harmonic({family: own for family, own in by_game.items() if family.shape == shape})
    return bootstrap(metric_table(games, metric), mean).cells(metric)


def metric_table(games: list[list[Trial]], metric: str) -> Array:
    """(games, seeds)."""
    return np.array([[getattr(trial.scores, metric) for trial in seeds] for seeds in games])


def _row(pair: tuple[str, str], family: Family, numbers: Row, suite: Suite) -> Row:
    names = ("agent", "opponent", "game", "group", "potentialness")
    row = dict(zip(names, (*pair, family.name, family.group, family.potentialness), strict=True))
    track = {"track": suite.track} if suite.track else {}
    row |= numbers | {"suite_version": suite.version, **track, **suite.rules._asdict()}
    for key in [key for key in numbers if key.startswith(_LAST_COLUMNS)]:
        row[key] = row.pop(key)
    return row
