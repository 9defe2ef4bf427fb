"""Scores by agent, opponent and game, with intervals over seeds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harmonic_env._files import PathLike, make_folder
from harmonic_env.studies.evaluation import stored_games as suite
from harmonic_env.studies.evaluation.trial import Rules, Scores
from harmonic_env.studies.tables import write_csv

Outcomes = dict[tuple[str, str, str], list[Scores] | str]  # by agent, opponent and game

HARMONIC_GAMES = "all harmonic"
TABLE, FIGURE = "scorecard.csv", "scorecard.png"


@dataclass(frozen=True)
class Scorecard:
    """The outcome of `evaluate`.

    Attributes:
        rows: a dict for each agent, opponent and game. Each metric has its median over seeds, with
            the lowest and highest as `_low` and `_high`. Rows whose game is `"all harmonic"` take
            each seed's median over the harmonic games first. `error` says what failed, if anything.
    """

    rules: Rules
    rows: list[dict[str, Any]]

    @property
    def summary(self) -> list[dict[str, Any]]:
        """The rows for all harmonic games together."""
        return [row for row in self.rows if row["game"] == HARMONIC_GAMES]

    @property
    def failures(self) -> list[dict[str, Any]]:
        return [row for row in self.rows if row["error"] and row["game"] != HARMONIC_GAMES]

    def save(self, folder: PathLike) -> None:
        """Write `scorecard.csv` and `scorecard.png`."""
        from harmonic_env.plots import save_figure
        from harmonic_env.studies.evaluation.figure import draw_scorecard

        path = Path(folder).expanduser()
        make_folder(path)
        write_csv(path / TABLE, list(self.rows[0]), self.rows)
        save_figure(draw_scorecard(self.summary, self.rows, self.rules), path / FIGURE)


def tabulate(
    outcomes: Outcomes, agents: Sequence[str], opponents: Sequence[str], rules: Rules
) -> Iterator[dict[str, Any]]:
    entries = suite.load_suite()
    harmonic = [entry.game.name for entry in entries if entry.group == "harmonic"]
    settings = {"suite_version": suite.VERSION, **rules._asdict()}
    for agent in agents:
        for opponent in opponents:
            pair = {"agent": agent, "opponent": opponent}
            together = _intervals([outcomes[agent, opponent, name] for name in harmonic])
            yield (
                pair
                | {"game": HARMONIC_GAMES, "group": "summary", "potentialness": None}
                | together
                | settings
            )
            for game, group, rung in entries:
                alone = _intervals([outcomes[agent, opponent, game.name]])
                yield (
                    pair
                    | {"game": game.name, "group": group, "potentialness": rung}
                    | alone
                    | settings
                )


def _intervals(games: Sequence[list[Scores] | str]) -> dict[str, Any]:
    played = [scores for scores in games if not isinstance(scores, str)]
    by_seed = np.median(played, axis=0) if played else np.full((1, len(Scores._fields)), np.nan)
    row: dict[str, Any] = {}
    for metric, values in zip(Scores._fields, by_seed.T, strict=True):
        row[metric] = float(np.median(values))
        row[f"{metric}_low"], row[f"{metric}_high"] = float(values.min()), float(values.max())
    errors = [scores for scores in games if isinstance(scores, str)]
    if errors and len(games) > 1:
        errors = [f"failed on {len(errors)} of {len(games)} games, which are left out"]
    return row | {"error": "".join(errors)}
