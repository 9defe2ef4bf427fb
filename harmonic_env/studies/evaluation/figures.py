"""The scorecard as one figure, and the learning curves as another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harmonic_env.games.shapes import Array
from harmonic_env.games.suite_games import LADDER
from harmonic_env.plots import style
from harmonic_env.studies.evaluation.report import Report
from harmonic_env.studies.evaluation.rows import Row, harmonic
from harmonic_env.studies.evaluation.scores import checkpoints
from harmonic_env.studies.evaluation.statistics import bootstrap
from harmonic_env.studies.evaluation.suite_v2 import UNIFORM
from harmonic_env.studies.evaluation.suites import ADVERSARY, SELF
from harmonic_env.studies.evaluation.trial import Trial, Trials
from harmonic_env.studies.scoring import WORST_SCORE, digits_gained

_SCORE = ("score", SELF, "Digits gained over uniform, self-play")
_LAST_GAP = ("last_gap", SELF, "Last-iterate gap, self-play")
_PANELS = (
    ("average_gap", SELF, "Gap of the average, self-play"),
    ("queries_to_tolerance", SELF, "Median queries to a gap of {:g}"),
    ("regret", None, "Regret"),
    ("regret_exponent", None, "Growth exponent of regret"),
)
_MARKERS = "os^D"
_AGENTS_A_PANEL = 11  # more make the figure taller
_BAND_RESAMPLES = 400


def draw_scorecard(report: Report) -> Figure:
    figure, agents = style.new_figure(3, 2), report.agents
    figure.set_figheight(figure.get_figheight() * max(1, len(agents) / _AGENTS_A_PANEL))
    *axes, ladder_ax = figure.subplots(2, 3).flat
    lead, names = _SCORE if report.has_scores else _LAST_GAP, _names(report)
    for index, (ax, (metric, only, heading)) in enumerate(zip(axes, (lead, *_PANELS), strict=True)):
        for k, opponent in enumerate([only] if only else report.opponents):
            shift = 0 if only else 0.18 * (k - (len(report.opponents) - 1) / 2)
            _intervals(ax, [report.summary[agent, opponent] for agent in agents], metric, k, shift)
        ax.set_yticks(range(len(agents)), names if index % 3 == 0 else [""] * len(agents))
        ax.set_ylim(len(agents) - 0.4, -0.6)
        style.finish(ax, heading.format(report.rules.tolerance), "", with_legend=False)
    axes[2].set_xlim(0, report.rules.queries)
    axes[3].set_xscale("symlog", linthresh=1)
    axes[3].set_xlim(left=min(0, axes[3].get_xlim()[0]))
    for marker, opponent in zip(_MARKERS, report.opponents, strict=False):
        label = f"against {'the ' * (opponent == ADVERSARY)}{opponent}"
        label = SELF if opponent == SELF else label
        axes[3].plot([], [], marker, color=style.GREY, markersize=4, label=label)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    _ladder(ladder_ax, report, lead[0], lead[2])
    figure.suptitle(_title(report))
    return figure


def draw_curves(report: Report, trials: Trials) -> Figure:
    figure, queries = style.new_figure(3), checkpoints(report.rules.queries)
    figure.set_figheight(max(4.8, 0.22 * len(report.agents) + 1))
    gain_ax, regret_ax = figure.subplots(1, 2)
    for index, (agent, name) in enumerate(zip(report.agents, _names(report), strict=True)):
        look = _look(index, agent) | {"linewidth": 2.4 if agent in report.own else 1.2}
        for ax, opponent in (gain_ax, SELF), (regret_ax, ADVERSARY):
            games = harmonic(trials[agent, opponent])
            table = np.array([[_curve(t, opponent, len(queries)) for t in own] for own in games])
            bands = [bootstrap(at, resamples=_BAND_RESAMPLES) for at in np.moveaxis(table, -1, 0)]
            middle, low, high = np.where(np.isfinite(bands), bands, np.nan).T
            ax.fill_between(queries, low, high, color=look["color"], alpha=0.18, linewidth=0)
            ax.plot(queries, middle, label=name if opponent == SELF else None, **look)
    gain_ax.set_xlim(0, report.rules.queries)
    regret_ax.set(xscale="log", xlim=(1, report.rules.queries))
    regret_ax.set_yscale("symlog", linthresh=1)
    style.finish(gain_ax, "Queries", "Digits gained over uniform, self-play", with_legend=False)
    style.finish(regret_ax, "Queries", "Regret against the adversary", with_legend=False)
    regret_ax.set_ylim(bottom=min(0, regret_ax.dataLim.ymin))
    figure.legend(loc="outside right center", frameon=False, fontsize="small", handlelength=3)
    figure.suptitle(_title(report))
    return figure


def _curve(trial: Trial, opponent: str, points: int) -> Array:
    if trial.curve is None:
        return np.full(points, WORST_SCORE if opponent == SELF else np.inf)
    if opponent == SELF:
        return digits_gained(trial.uniform_gap, trial.curve.nash_gap)
    return trial.curve.regret


def _title(report: Report) -> str:
    return f"{report.heading()}: {report.method()}\n{report.key_to_marks()}".strip()


def _names(report: Report) -> list[str]:
    return [style.plain(agent) + report.marks(agent) for agent in report.agents]


def _look(index: int, agent: str) -> dict[str, Any]:
    return {"color": style.GREY, "linestyle": ":"} if agent == UNIFORM else style.line_style(index)


def _intervals(ax: Axes, rows: Sequence[Row], metric: str, marker: int, shift: float) -> None:
    table = np.array([[row[metric + end] for end in ("_low", "", "_high")] for row in rows])
    finite = table[np.isfinite(table)]
    if metric.endswith("gap") and finite.size:
        table = style.loggable(table)
        finite = table[np.isfinite(table)]
        ax.set_xscale("log")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        decades = np.log10([finite.min() / 1.1, finite.max() * 1.1])
        ax.set_xlim(10 ** np.floor(decades[0]), 10 ** np.ceil(decades[1]))  # two labels at least
    is_count = metric == "queries_to_tolerance"
    for index, (row, (low, middle, high)) in enumerate(zip(rows, table, strict=True)):
        color, height = _look(index, row["agent"])["color"], index + shift
        if np.isfinite(middle):
            edge = row["queries"] if is_count else finite.max()
            ax.plot([low, min(high, edge)], [height, height], color=color, linewidth=1)
            ax.plot(middle, height, _MARKERS[marker], color=color, markersize=4)
        elif marker == 0:
            word = "not reached" if is_count and np.isinf(middle) else "failed"
            place = ax.get_yaxis_transform()
            ax.text(0.98, index, word, transform=place, ha="right", va="center", color=color)


def _ladder(ax: Axes, report: Report, metric: str, heading: str) -> None:
    rungs = [row for row in report.rows if row["group"] == LADDER and row["opponent"] == SELF]
    values = np.array([row[metric] for row in rungs]).reshape(len(report.agents), -1)
    if metric != "score" and np.isfinite(values).any():
        values = np.maximum(style.loggable(values), 1e-17)
        ax.set_yscale("log")
    for index, (agent, own) in enumerate(zip(report.agents, values, strict=True)):
        steps = [row["potentialness"] for row in rungs[: len(own)]]
        ax.plot(steps, own, marker="o", markersize=3, linewidth=1, **_look(index, agent))
    style.finish(ax, "Potentialness, on the ladder (medians)", heading, with_legend=False)
