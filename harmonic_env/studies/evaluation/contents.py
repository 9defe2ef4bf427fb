"""All that a scorecard holds, and cards made from trials or from other cards."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from harmonic_env.results.provenance import versions
from harmonic_env.studies.evaluation.rows import comparison_rows, game_rows
from harmonic_env.studies.evaluation.suite_v1 import StoredSuite
from harmonic_env.studies.evaluation.suite_v2 import DrawnSuite
from harmonic_env.studies.evaluation.suites import Row, Rules, Suite
from harmonic_env.studies.evaluation.trial import Trials

SUITES: dict[int, type[Suite]] = {1: StoredSuite, 2: DrawnSuite}


class Contents(NamedTuple):
    """The fields of a `Scorecard`, in its order."""

    rules: Rules
    rows: list[Row]
    comparisons: list[Row]
    trials: Trials
    specs: dict[str, str]
    versions: dict[str, dict[str, str]]
    own: tuple[str, ...]  # the agents that the user gave; the others are baselines
    leaked_rewards: bool  # release 0.2 paid suite 2's rewards exactly, beside noisy vectors

    @property
    def suite(self) -> Suite:
        return suite_of(self.rules, self.rows)

    @property
    def agents(self) -> list[str]:
        return agents_in(self.rows)

    def unmeasured(self) -> dict[tuple[str, str], str]:
        """Each agent and opponent for which draws were measured in place of a policy, and why."""
        return {
            pair: trial.unmeasured
            for pair, by_game in self.trials.items()
            for seeds in by_game.values()
            for trial in seeds
            if trial.unmeasured
        }


def suite_of(rules: Rules, rows: Sequence[Row]) -> Suite:
    kind = SUITES[rows[0]["suite_version"]]
    return kind(rules, rows[0]["track"] if kind is DrawnSuite else None)


def agents_in(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(row["agent"] for row in rows))


def just_played(trials: Trials, specs: dict[str, str], suite: Suite) -> Contents:
    """A card that compares nobody yet."""
    rows, played_with = list(game_rows(trials, suite)), dict.fromkeys(specs, versions())
    return Contents(suite.rules, rows, [], trials, specs, played_with, (), leaked_rewards=False)


def combined(parts: Sequence[Contents], own: Sequence[str]) -> Contents:
    """One card, from cards of the same rules and different agents."""
    trials = {pair: by_game for part in parts for pair, by_game in part.trials.items()}
    return parts[0]._replace(
        rows=[row for part in parts for row in part.rows],
        comparisons=list(comparison_rows(trials, own, parts[0].suite)),
        trials=trials,
        specs={agent: spec for part in parts for agent, spec in part.specs.items()},
        versions={agent: found for part in parts for agent, found in part.versions.items()},
        own=tuple(own),
    )


def renamed(card: Contents, names: Mapping[str, str]) -> Contents:
    """Only the agents in `names`, each under its new name."""

    def kept(rows: list[Row], *keys: str) -> list[Row]:
        theirs = [row for row in rows if all(row[key] in names for key in keys)]
        return [row | {key: names[row[key]] for key in keys} for row in theirs]

    return card._replace(
        rows=kept(card.rows, "agent"),
        comparisons=kept(card.comparisons, "agent", "baseline"),
        trials={
            (names[agent], opponent): by_game
            for (agent, opponent), by_game in card.trials.items()
            if agent in names
        },
        specs={names[agent]: spec for agent, spec in card.specs.items() if agent in names},
        versions={names[agent]: found for agent, found in card.versions.items() if agent in names},
        own=tuple(names[agent] for agent in card.own if agent in names),
    )
