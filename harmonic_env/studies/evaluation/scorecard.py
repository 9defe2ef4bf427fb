"""Scores by agent, opponent and game, with intervals over seeds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from harmonic_env._files import PathLike, atomic_write, make_folder
from harmonic_env.studies.evaluation.report import Report
from harmonic_env.studies.evaluation.rows import HARMONIC_GAMES, trial_rows
from harmonic_env.studies.evaluation.suite_v1 import StoredSuite
from harmonic_env.studies.evaluation.suite_v2 import DrawnSuite
from harmonic_env.studies.evaluation.suites import Rules, Suite
from harmonic_env.studies.evaluation.trial import Curve, Trials
from harmonic_env.studies.tables import write_csv

if TYPE_CHECKING:
    import pandas as pd

SUITES: dict[int, type[Suite]] = {1: StoredSuite, 2: DrawnSuite}
TABLE, FIGURE = "scorecard.csv", "scorecard.png"
TRIALS, COMPARISONS, LATEX, CURVES = "trials.csv", "comparisons.csv", "scorecard.tex", "curves.png"


@dataclass(frozen=True)
class Scorecard:
    """The outcome of `evaluate`.

    Attributes:
        rules: the `queries`, `seeds`, `tolerance`, `feedback` and `noise_std` that were used.
        rows: a dict for each agent, opponent and game. Each metric has its median over seeds, with
            the lowest and highest as `_low` and `_high`. Rows whose game is `"all harmonic"` have
            the interquartile mean (of `queries_to_tolerance`, the median) and its 95% interval; in
            suite 1, the median and range of each seed's median over the games.
            `error` says what failed, if anything.
        comparisons: a dict for each `agent` given and each other row, its `baseline`: the
            `probability`, with `_low` and `_high`, that the agent has the higher score in a
            harmonic game in self-play. Suite 1 has none.
    """

    rules: Rules
    rows: list[dict[str, Any]]
    comparisons: list[dict[str, Any]] = field(default_factory=list)
    _trials: Trials = field(default_factory=dict, repr=False, compare=False)

    @property
    def summary(self) -> list[dict[str, Any]]:
        """The rows for all harmonic games together."""
        return [row for row in self.rows if row["game"] == HARMONIC_GAMES]

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The rows of the games in which a trial failed."""
        return [row for row in self.rows if row["error"] and row["game"] != HARMONIC_GAMES]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each trial: its `agent`, `opponent`, `game` and `seed`, and its metrics."""
        import pandas as pd

        return pd.DataFrame(trial_rows(self._trials, self._suite))

    def curves(self) -> "pd.DataFrame":
        """A row for each of up to 60 rounds of each trial that did not fail.

        The columns are `agent`, `opponent`, `game`, `group`, `seed`, `round`, `queries`,
        `nash_gap` and `regret`.
        """
        import pandas as pd

        keys, blocks = [], []
        for pair, by_game in self._trials.items():
            for family, seeds in by_game.items():
                for seed, trial in enumerate(seeds):
                    if trial.curve:
                        _, distinct = np.unique(trial.curve.round, return_index=True)
                        keys.append((*pair, family.name, family.group, seed))
                        blocks.append([column[distinct] for column in trial.curve])
        frame = pd.DataFrame(keys, columns=["agent", "opponent", "game", "group", "seed"])
        frame = frame.loc[frame.index.repeat([len(block[0]) for block in blocks])]
        for index, name in enumerate(Curve._fields):
            frame[name] = np.concatenate([block[index] for block in blocks] or [np.empty(0)])
        return frame.reset_index(drop=True)

    def save(self, folder: PathLike) -> None:
        """Write `scorecard.csv` (the rows), `trials.csv` (every seed) and `scorecard.png`.

        Suite 2 adds `scorecard.tex`, `comparisons.csv` and the learning curves, `curves.png`.
        """
        from harmonic_env.plots import save_figure
        from harmonic_env.studies.evaluation.figures import draw_curves, draw_scorecard

        path, report = Path(folder).expanduser(), self._report()
        make_folder(path)
        trials = list(trial_rows(self._trials, self._suite))
        for name, rows in (TABLE, self.rows), (TRIALS, trials), (COMPARISONS, self.comparisons):
            if rows:
                write_csv(path / name, list(rows[0]), rows)
        if report.has_scores:
            with atomic_write(path / LATEX) as file:
                file.write(report.latex().encode("ascii"))
        save_figure(draw_scorecard(report), path / FIGURE)
        if report.has_scores and self._trials:
            save_figure(draw_curves(report, self._trials), path / CURVES)

    @property
    def _suite(self) -> Suite:
        return SUITES[self.rows[0]["suite_version"]](self.rules)

    def _report(self) -> Report:
        return Report(self._suite, self.rows, self.comparisons, set(self._unmeasured()))

    def _unmeasured(self) -> dict[str, str]:
        """The agents that were measured by their draws, and why."""
        return {
            agent: trial.unmeasured
            for (agent, _), by_game in self._trials.items()
            for seeds in by_game.values()
            for trial in seeds
            if trial.unmeasured
        }
