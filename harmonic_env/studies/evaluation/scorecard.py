"""Scores by agent, opponent and game, with intervals over seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from harmonic_env._arguments import listed, one_of
from harmonic_env._files import PathLike, atomic_write, make_folder
from harmonic_env.studies.evaluation.latex import latex_table
from harmonic_env.studies.evaluation.report import Report
from harmonic_env.studies.evaluation.rows import HARMONIC_GAMES, trial_rows
from harmonic_env.studies.evaluation.store import TABLE, Stored, read_scorecard, write_scorecard
from harmonic_env.studies.evaluation.suite_v1 import StoredSuite
from harmonic_env.studies.evaluation.suite_v2 import DrawnSuite
from harmonic_env.studies.evaluation.suites import Row, Rules, Suite
from harmonic_env.studies.evaluation.trial import Curve, Trials
from harmonic_env.studies.tables import write_csv

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SUITES: dict[int, type[Suite]] = {1: StoredSuite, 2: DrawnSuite}
FIGURE, CURVES, LATEX = "scorecard.png", "curves.png", "scorecard.tex"
TRIALS, COMPARISONS = "trials.csv", "comparisons.csv"

Choice: TypeAlias = str | Sequence[str] | Mapping[str, str] | None


@dataclass(frozen=True, repr=False)
class Scorecard:
    """The outcome of `evaluate`. `print(card)` shows the command's tables.

    | Metric | Meaning |
    | --- | --- |
    | `anytime_score` | The mean of the digits gained over uniform play in five windows |
    | `score` | The digits gained in the last tenth of the queries: the final score |
    | `last_gap`, `average_gap` | The Nash gap of the last round, and of the average strategies |
    | `regret` | The agent's regret at the end; in self-play, the largest of its seats' |
    | `regret_per_round` | That, divided by the rounds played |
    | `queries_to_tolerance` | The queries after which the gap stays at or below the tolerance |
    | `regret_exponent` | The growth of regret over the last nine tenths: 0 constant, 1 linear |

    The exponent is the slope of log(highest regret so far, at least 1) against log(round). An agent
    lowers it by wasting its first rounds, so no table or figure shows it. Suite 1 has neither
    score, and no `regret_per_round`.

    Attributes:
        rules: the `queries`, `seeds`, `tolerance`, `feedback` and `noise_std` that were used.
        rows: a dict for each agent, opponent and game, your agents first. Each metric has its
            median over seeds, with the lowest and highest as `_low` and `_high`. Rows whose game is
            `"all harmonic"` have the interquartile mean (of `anytime_score`, the mean; of
            `queries_to_tolerance`, the median) and its 95% interval; in suite 1, the median and
            range of each seed's median over the games. `error` says what failed, if anything.
        comparisons: a dict for each `agent` given and each other row, its `baseline`: the
            `anytime_probability`, with `_low` and `_high`, that the agent has the higher anytime
            score in a harmonic game in self-play. `probability` is that for `score`. Suite 1 has
            none.
        specs: the spec or class behind each agent's name.
    """

    rules: Rules
    rows: list[dict[str, Any]]
    comparisons: list[dict[str, Any]] = field(default_factory=list)
    _trials: Trials = field(default_factory=dict, repr=False, compare=False)
    specs: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        report = self._report()
        return f"<Scorecard of {len(report.agents)} agents: {report.heading()}>"

    def __str__(self) -> str:
        return self._report().text()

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

    def plot(self, agents: Choice = None) -> "Figure":
        """The summary as a figure, sorted by rank. `plots.save_figure` writes PNG, PDF or SVG.

        Args:
            agents: the names of the rows to show, by default all. A dict renames them too, as in
                `{"OMWU": "optimistic"}`.
        """
        from harmonic_env.studies.evaluation.figures import draw_scorecard

        return draw_scorecard(self._chosen(agents)._report())

    def plot_curves(self, agents: Choice = None) -> "Figure":
        """The learning curves, with 95% bands. `agents` is as for `plot`."""
        from harmonic_env.studies.evaluation.figures import draw_curves

        self._check_ranked("figure of curves")
        card = self._chosen(agents)
        return draw_curves(card._report(), card._trials)

    def to_latex(self, agents: Choice = None, *, wide: bool = False) -> str:
        """The summary as a LaTeX `table` that needs no package, sorted by rank.

        Names are set as text, never read as LaTeX. Write `λ` or `⁺`, which become mathematics.

        Args:
            agents: as for `plot`.
            wide: show every interval, and the probability that your first agent beats each row.
                That takes a landscape page. By default only the anytime score has its interval.
        """
        self._check_ranked("LaTeX table")
        return latex_table(self._chosen(agents)._report(), wide)

    def save(self, folder: PathLike) -> None:
        """Write `scorecard.npz` for `load_scorecard`, and the tables and figures.

        Those are `scorecard.csv` (the rows), `trials.csv` (every seed) and `scorecard.png`. Suite 2
        adds `scorecard.tex`, `comparisons.csv` and the learning curves, `curves.png`.
        """
        from harmonic_env.plots import save_figure

        path, suite = Path(folder).expanduser(), self._suite
        make_folder(path)
        write_scorecard(
            Stored(self.rules, self.rows, self.comparisons, self._trials, self.specs), path
        )
        trials = list(trial_rows(self._trials, suite))
        for name, rows in (TABLE, self.rows), (TRIALS, trials), (COMPARISONS, self.comparisons):
            if rows:
                write_csv(path / name, list(rows[0]), rows)
        if suite.has_ranking:
            with atomic_write(path / LATEX) as file:
                file.write(self.to_latex().encode("ascii"))
        save_figure(self.plot(), path / FIGURE)
        if suite.has_ranking and self._trials:
            save_figure(self.plot_curves(), path / CURVES)

    @property
    def _suite(self) -> Suite:
        return SUITES[self.rows[0]["suite_version"]](self.rules, self.rows[0].get("track"))

    def _check_ranked(self, wish: str) -> None:
        if not self._suite.has_ranking:
            raise ValueError(f"suite {self._suite.version} has no score to rank by, so no {wish}")

    def _chosen(self, agents: Choice) -> "Scorecard":
        if agents is None:
            return self
        known = list(dict.fromkeys(row["agent"] for row in self.rows))
        pairs = agents.items() if isinstance(agents, Mapping) else ((a, a) for a in listed(agents))
        names = {one_of(old, known, "agent"): str(new) for new, old in pairs}
        if not names:
            raise ValueError(f"expected one or more agents to show, from: {', '.join(known)}")

        def renamed(rows: list[Row], *keys: str) -> list[Row]:
            kept = [row for row in rows if all(row[key] in names for key in keys)]
            return [row | {key: names[row[key]] for key in keys} for row in kept]

        return Scorecard(
            self.rules,
            renamed(self.rows, "agent"),
            renamed(self.comparisons, "agent", "baseline"),
            {(names[a], other): own for (a, other), own in self._trials.items() if a in names},
        )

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


def load_scorecard(folder: PathLike) -> Scorecard:
    """Read back what `evaluate(out=folder)` or `Scorecard.save` wrote, curves included.

    Examples:
        >>> card = he.evaluate("uniform", queries=20, seeds=1, baselines=False, workers=1, out="c")
        >>> he.load_scorecard("c").summary[0]["anytime_score"]
        0.0
    """
    return Scorecard(*read_scorecard(folder))
