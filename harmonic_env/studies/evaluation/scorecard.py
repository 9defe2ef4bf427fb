"""Scores by agent, opponent and game, with intervals over seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from harmonic_env._arguments import listed, one_of
from harmonic_env._display import ShortTable, ShownAsTable, short_table
from harmonic_env._files import PathLike, atomic_write, make_folder
from harmonic_env.studies.evaluation.contents import Contents, renamed
from harmonic_env.studies.evaluation.joining import joined
from harmonic_env.studies.evaluation.latex import latex_table
from harmonic_env.studies.evaluation.report import PYTHON_WAY_TO_ALL_ROWS, Report
from harmonic_env.studies.evaluation.rows import HARMONIC_GAMES, shape_rows, trial_rows
from harmonic_env.studies.evaluation.store import (
    STORED,
    TABLE,
    is_scorecard,
    read_scorecard,
    stored_file,
    write_scorecard,
)
from harmonic_env.studies.evaluation.suites import Rules
from harmonic_env.studies.evaluation.trial import Curve, Trials
from harmonic_env.studies.tables import write_csv

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FIGURE, CURVES, LATEX = "scorecard.png", "curves.png", "scorecard.tex"
TRIALS, COMPARISONS, SHAPES = "trials.csv", "comparisons.csv", "shapes.csv"
_MOST_ROWS_DISPLAYED = 40  # the baselines, and more than twenty of the user's agents

Choice: TypeAlias = str | Sequence[str] | Mapping[str, str] | None


@dataclass(frozen=True, repr=False)
class Scorecard(ShownAsTable):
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
            **Against the adversary, a row that is `measured_on_draws` is no result.**
        comparisons: a dict for each `agent` given and each other row, its `baseline`: the
            `anytime_probability`, with `_low` and `_high`, that the agent has the higher anytime
            score in a harmonic game in self-play, and the mean `anytime_difference` in those games.
            `probability` and `difference` are those for `score`. Suite 1 has none.
        specs: the spec or class behind each agent's name.
        versions: for each agent, those of Python and the libraries that played it.
    """

    rules: Rules
    rows: list[dict[str, Any]]
    comparisons: list[dict[str, Any]] = field(default_factory=list)
    _trials: Trials = field(default_factory=dict, repr=False, compare=False)
    specs: dict[str, str] = field(default_factory=dict)
    versions: dict[str, dict[str, str]] = field(default_factory=dict, compare=False)
    _own: tuple[str, ...] = field(default=(), compare=False)
    _leaked_rewards: bool = field(default=False, compare=False)

    def __repr__(self) -> str:
        card = contents_of(self)
        return f"<Scorecard of {len(card.agents)} agents: {Report(card).heading()}>"

    def __str__(self) -> str:
        return self.to_text()

    @property
    def summary(self) -> list[dict[str, Any]]:
        """The rows for all harmonic games together."""
        return [row for row in self.rows if row["game"] == HARMONIC_GAMES]

    @property
    def by_shape(self) -> list[dict[str, Any]]:
        """Each `agent`'s mean `anytime_score` in self-play, in the harmonic games of each `shape`.

        The 95% interval is in `_low` and `_high`. Suite 1 has none.
        """
        return list(shape_rows(self._trials)) if contents_of(self).suite.has_ranking else []

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The rows of the games in which a trial failed."""
        return [row for row in self.rows if row["error"] and row["game"] != HARMONIC_GAMES]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each trial: its `agent`, `opponent`, `game` and `seed`, and its metrics."""
        import pandas as pd

        return pd.DataFrame(trial_rows(self._trials, contents_of(self).suite))

    def curves(self) -> "pd.DataFrame":
        """A row for each of up to 60 rounds of each trial that did not fail.

        The columns are `agent`, `opponent`, `game`, `group`, `seed`, `round`, `queries`,
        `nash_gap`, `regret` and `measured_on_draws`, which is as in `rows`.
        """
        import pandas as pd

        keys, blocks, on_draws = [], [], []
        for pair, by_game in self._trials.items():
            for family, seeds in by_game.items():
                for seed, trial in enumerate(seeds):
                    if trial.curve:
                        _, distinct = np.unique(trial.curve.round, return_index=True)
                        keys.append((*pair, family.name, family.group, seed))
                        blocks.append([column[distinct] for column in trial.curve])
                        on_draws += [bool(trial.unmeasured)] * len(distinct)
        frame = pd.DataFrame(keys, columns=["agent", "opponent", "game", "group", "seed"])
        frame = frame.loc[frame.index.repeat([len(block[0]) for block in blocks])]
        for index, name in enumerate(Curve._fields):
            frame[name] = np.concatenate([block[index] for block in blocks] or [np.empty(0)])
        frame["measured_on_draws"] = np.array(on_draws, dtype=bool)
        return frame.reset_index(drop=True)

    def to_text(self, agents: Choice = None) -> str:
        """The tables that `print` shows.

        Args:
            agents: the names of the rows to show. By default: yours, the paper's learners, and the
                best setting of each baseline. `list(card.specs)` names all. A dict renames them
                too, as in `{"OMWU": "optimistic"}`.
        """
        return self._report(agents).text()

    def plot(self, agents: Choice = None) -> "Figure":
        """The summary as a figure, with your agents in bold. `agents` is as for `to_text`.

        `plots.save_figure` writes PNG, PDF or SVG.
        """
        from harmonic_env.plots.screen import on_screen
        from harmonic_env.studies.evaluation.figures import draw_scorecard

        return on_screen(draw_scorecard(self._report(agents)))

    def plot_curves(self, agents: Choice = None) -> "Figure":
        """The learning curves, with 95% bands. `agents` is as for `to_text`."""
        from harmonic_env.plots.screen import on_screen
        from harmonic_env.studies.evaluation.figures import draw_curves

        self._check_ranked("figure of curves")
        return on_screen(draw_curves(self._report(agents)))

    def to_latex(self, agents: Choice = None, *, wide: bool = False) -> str:
        """The summary as a LaTeX `table` that needs no package, with your agents in bold.

        Names are set as text, never read as LaTeX. Write `λ` or `⁺`, which become mathematics.

        Args:
            agents: as for `to_text`.
            wide: show every interval, and compare your first agent with each row. That takes two
                tabulars, on a landscape page. By default only the anytime score has its interval.
        """
        self._check_ranked("LaTeX table")
        return latex_table(self._report(agents), wide)

    def save(self, folder: PathLike) -> None:
        """Write `scorecard.npz` for `load_scorecard`, and the tables and figures.

        Those are `scorecard.csv` (the rows), `trials.csv` (every seed) and `scorecard.png`. Suite 2
        adds `scorecard.tex`, `comparisons.csv`, `shapes.csv` and the learning curves, `curves.png`.
        """
        path, card = Path(folder).expanduser(), contents_of(self)
        make_folder(path)
        replaces_a_card = is_scorecard(path)
        write_scorecard(card, path / STORED)
        if replaces_a_card:  # whose files would pass for this one's
            for name in TABLE, TRIALS, COMPARISONS, SHAPES, LATEX, FIGURE, CURVES:
                (path / name).unlink(missing_ok=True)
        _save_tables(self, path)
        _save_figures(Report(card), path)

    def _short_table(self) -> ShortTable:
        report = self._report(None)
        _, header, rows = next(report.tables())
        notes = [
            f"Shown: {report.suite.method()}.",
            *report.notes(PYTHON_WAY_TO_ALL_ROWS),
            "print(card) shows every table.",
        ]
        return short_table(report.heading(), header, rows, len(rows), notes, _MOST_ROWS_DISPLAYED)

    def _check_ranked(self, wish: str) -> None:
        suite = contents_of(self).suite
        if not suite.has_ranking:
            raise ValueError(f"suite {suite.version} has no score to rank by, so no {wish}")

    def _report(self, agents: Choice) -> Report:
        card = contents_of(self)
        if agents is None:
            return Report(card)
        pairs = agents.items() if isinstance(agents, Mapping) else ((a, a) for a in listed(agents))
        names = {one_of(old, card.agents, "agent"): str(new) for new, old in pairs}
        if not names:
            raise ValueError(f"expected one or more agents to show, from: {', '.join(card.agents)}")
        return Report(renamed(card, names), all_rows=True)


def contents_of(card: Scorecard) -> Contents:
    return Contents(*(getattr(card, each.name) for each in fields(Scorecard)))


def _save_tables(scorecard: Scorecard, folder: Path) -> None:
    card = contents_of(scorecard)
    tables = {
        TABLE: card.rows,
        TRIALS: list(trial_rows(card.trials, card.suite)),
        COMPARISONS: card.comparisons,
        SHAPES: scorecard.by_shape,
    }
    for name, rows in tables.items():
        if rows:
            write_csv(folder / name, list(rows[0]), rows)
    if card.suite.has_ranking:
        with atomic_write(folder / LATEX) as file:
            file.write(latex_table(Report(card), wide=False).encode("ascii"))


def _save_figures(report: Report, folder: Path) -> None:
    from harmonic_env.plots import save_figure
    from harmonic_env.studies.evaluation.figures import draw_curves, draw_scorecard

    save_figure(draw_scorecard(report), folder / FIGURE)
    if report.suite.has_ranking and report.trials:
        save_figure(draw_curves(report), folder / CURVES)


def load_scorecard(folder: PathLike | Sequence[PathLike]) -> Scorecard:
    """Read back what `evaluate(out=folder)` or `Scorecard.save` wrote, curves included.

    Several folders give one card, in which all your agents are compared. Their suite, track and
    `rules` must agree. An agent that played alike in two is listed once. Different agents of yours
    under one name get their folders' names, with a warning.

    Examples:
        >>> rules = {"queries": 20, "seeds": 1, "baselines": False, "workers": 1}
        >>> for agent in "ir-prm", "uniform":
        ...     card = he.evaluate(agent, out=agent, **rules)
        >>> list(he.load_scorecard(["ir-prm", "uniform"]).specs)
        ['ir-prm', 'uniform']
    """
    files = {file.resolve(): file for file in map(stored_file, listed(folder))}
    cards = {file: read_scorecard(file) for file in files.values()}
    if not cards:
        raise ValueError("expected the folders of one or more scorecards")
    if len(cards) == 1:
        return Scorecard(*cards.popitem()[1])
    return Scorecard(*joined(cards))
