"""The scorecard as one figure, and the learning curves as another."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from harmonic_env.games.shapes import Array
from harmonic_env.games.suite_games import LADDER
from harmonic_env.plots import style
from harmonic_env.studies.evaluation.report import Report
from harmonic_env.studies.evaluation.rows import harmonic
from harmonic_env.studies.evaluation.scores import checkpoints
from harmonic_env.studies.evaluation.statistics import bootstrap
from harmonic_env.studies.evaluation.suites import ADVERSARY, SELF, UNIFORM, Column
from harmonic_env.studies.evaluation.trial import Trial
from harmonic_env.studies.scoring import WORST_SCORE, digits_gained

_MARKERS = "os^D"
_AGENTS_A_PANEL = 11  # more make the figure taller
_BAND_RESAMPLES = 400
_LONGEST_NAME = 64  # every baseline's spec fits


def draw_scorecard(report: Report) -> Figure:
    figure, agents, panels = style.new_figure(3, 2), report.agents, report.suite.panels()
    figure.set_figheight(figure.get_figheight() * max(0.7, len(agents) / _AGENTS_A_PANEL))
    for index, columns in enumerate(panels):
        ax, metric = figure.add_subplot(2, 3, index + 1), columns[0].metric
        for k, column in enumerate(columns):
            _intervals(ax, report, column, k, shift=0.18 * (k - (len(columns) - 1) / 2))
        ax.set_yticks(range(len(agents)), _names(report) if index % 3 == 0 else [""] * len(agents))
        _embolden_own(ax.get_yticklabels(), report)
        ax.set_ylim(len(agents) - 0.4, -0.6)
        style.finish(ax, columns[0].heading, "", with_legend=False)
        if metric == "queries_to_tolerance":
            ax.set_xlim(0, report.rules.queries)
        elif metric.startswith("regret"):
            _scale_regret(ax, "x", 1 if metric == "regret" else _least_regret(report))
            _key_to_opponents(ax, [column.opponent for column in columns])
        elif metric.endswith("score"):
            ax.locator_params(axis="x", nbins=5)  # more labels such as −0.125 would touch
    _ladder(figure.add_subplot(2, 3, len(panels) + 1), report, panels[0][0])
    figure.suptitle(_title(report, f"{report.heading()}\nShown: {report.suite.method()}."))
    return figure


def draw_curves(report: Report) -> Figure:
    figure, queries = style.new_figure(3), checkpoints(report.rules.queries)
    figure.set_figheight(max(3.8, 0.22 * len(report.agents) + 1))
    gain_ax, regret_ax = figure.subplots(1, 2)
    for index, (agent, name) in enumerate(zip(report.agents, _names(report), strict=True)):
        look = _look(index, agent) | {"linewidth": 2.4 if agent in report.own else 1.2}
        for ax, opponent in (gain_ax, SELF), (regret_ax, ADVERSARY):
            if report.blinds(agent, opponent):
                continue
            games = harmonic(report.trials[agent, opponent])
            table = np.array([[_curve(t, opponent, len(queries)) for t in own] for own in games])
            bands = [bootstrap(at, resamples=_BAND_RESAMPLES) for at in np.moveaxis(table, -1, 0)]
            middle, low, high = np.where(np.isfinite(bands), bands, np.nan).T
            ax.fill_between(queries, low, high, color=look["color"], alpha=0.18, linewidth=0)
            ax.plot(queries, middle, label=name if opponent == SELF else None, **look)
    gain_ax.set_xlim(0, report.rules.queries)
    regret_ax.set(xscale="log", xlim=(1, report.rules.queries))
    _scale_regret(regret_ax, "y", _least_regret(report))
    style.finish(gain_ax, "Queries", "Digits gained over uniform, self-play", with_legend=False)
    style.finish(regret_ax, "Queries", "Regret a round, against the adversary", with_legend=False)
    legend = figure.legend(
        loc="outside right center", frameon=False, fontsize="small", handlelength=3
    )
    _embolden_own(legend.get_texts(), report)
    bands_shown = " with 95% bands" if report.rules.seeds > 1 else ""
    figure.suptitle(_title(report, f"{report.heading()}: interquartile means{bands_shown}."))
    return figure


def _title(report: Report, first_lines: str) -> str:
    return f"{first_lines}\n{' '.join(report.key())}".strip()


def _embolden_own(labels: Sequence[Text], report: Report) -> None:
    for label, agent in zip(labels, report.agents, strict=True):
        if agent in report.own:
            label.set_fontweight("bold")


def _curve(trial: Trial, opponent: str, points: int) -> Array:
    if trial.curve is None:
        return np.full(points, WORST_SCORE if opponent == SELF else np.inf)
    if opponent == SELF:
        return digits_gained(trial.uniform_gap, trial.curve.nash_gap)
    return trial.curve.regret / trial.curve.round


def _least_regret(report: Report) -> float:
    """The regret a round that makes about 1 in all."""
    return 10.0 ** (1 - len(str(report.rules.queries)))


def _scale_regret(ax: Axes, axis: Literal["x", "y"], least: float) -> None:
    """Logarithmic, but linear below `least` if anything lies there, and then down to 0."""
    lowest, highest = ax.dataLim.intervalx if axis == "x" else ax.dataLim.intervaly
    set_scale = ax.set_xscale if axis == "x" else ax.set_yscale
    if not np.isfinite(lowest):  # every trial failed
        return
    if lowest > least and axis == "x":
        _span_decades(ax, lowest, highest)
    elif lowest > least:
        ax.set(yscale="log", ylim=(lowest / 1.3, highest * 1.3))
    else:
        set_scale("symlog", linthresh=least)
        ax.update_datalim([(0, 0), (least, least)], updatex=axis == "x", updatey=axis == "y")
        ax.autoscale(axis=axis)


def _key_to_opponents(ax: Axes, opponents: Sequence[str]) -> None:
    for marker, opponent in zip(_MARKERS, opponents, strict=False):
        label = SELF if opponent == SELF else f"vs {opponent}"
        ax.plot([], [], marker, color=style.GREY, markersize=4, label=label)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize="small", frameon=False)


def _names(report: Report) -> list[str]:
    return [style.plain(agent, _LONGEST_NAME) + report.marks(agent) for agent in report.agents]


def _look(index: int, agent: str) -> dict[str, Any]:
    return {"color": style.GREY, "linestyle": ":"} if agent == UNIFORM else style.line_style(index)


def _intervals(ax: Axes, report: Report, column: Column, marker: int, shift: float) -> None:
    metric, table = column.metric, np.full((len(report.agents), 3), np.nan)
    for index, agent in enumerate(report.agents):
        if row := report.row(agent, column):
            table[index] = [row[metric + end] for end in ("_low", "", "_high")]
    finite = table[np.isfinite(table)]
    if metric.endswith("gap") and finite.size:
        table = style.loggable(table)
        finite = table[np.isfinite(table)]
        _span_decades(ax, finite.min(), finite.max())
    is_count = metric == "queries_to_tolerance"
    for index, (agent, (low, middle, high)) in enumerate(zip(report.agents, table, strict=True)):
        color, height = _look(index, agent)["color"], index + shift
        if np.isfinite(middle):
            edge = report.rules.queries if is_count else finite.max()
            ax.plot([low, min(high, edge)], [height, height], color=color, linewidth=1)
            ax.plot(middle, height, _MARKERS[marker], color=color, markersize=4)
        elif marker == 0:
            word = "not reached" if is_count and np.isinf(middle) else "failed"
            place = ax.get_yaxis_transform()
            ax.text(0.98, index, word, transform=place, ha="right", va="center", color=color)


def _span_decades(ax: Axes, lowest: float, highest: float) -> None:
    """A log axis with two labels at least."""
    decades = np.log10([lowest / 1.1, highest * 1.1])
    limits = 10 ** np.floor(decades[0]), 10 ** np.ceil(decades[1])
    ax.set(xscale="log", xlim=limits)
    ax.tick_params(axis="x", which="minor", labelbottom=False)


def _ladder(ax: Axes, report: Report, column: Column) -> None:
    rungs = [row for row in report.rows if row["group"] == LADDER and row["opponent"] == SELF]
    values = np.array(
        [[row[column.metric] for row in rungs if row["agent"] == agent] for agent in report.agents]
    )
    if column.metric.endswith("gap") and np.isfinite(values).any():
        values = np.maximum(style.loggable(values), 1e-17)
        ax.set_yscale("log")
    for index, (agent, own) in enumerate(zip(report.agents, values, strict=True)):
        steps = [row["potentialness"] for row in rungs[: len(own)]]
        ax.plot(steps, own, marker="o", markersize=3, linewidth=1, **_look(index, agent))
    style.finish(ax, "Potentialness (ladder medians)", column.heading, with_legend=False)
