"""The scorecard as one figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harmonic_env.plots import style
from harmonic_env.studies.evaluation.trial import ADVERSARY, SELF, Rules

Rows = Sequence[dict[str, Any]]

_PANELS = (
    ("last_gap", SELF, "Last-iterate gap, self-play"),
    ("average_gap", SELF, "Gap of the average, self-play"),
    ("queries_to_tolerance", SELF, "Queries to the tolerance, self-play"),
    ("regret", None, "Regret"),
    ("regret_exponent", None, "Growth exponent of regret"),
)
_MARKERS = "os^D"


def draw_scorecard(summary: Rows, rows: Rows, rules: Rules) -> Figure:
    figure = style.new_figure(3, 2)
    *axes, ladder_ax = figure.subplots(2, 3).flat
    agents = list(dict.fromkeys(row["agent"] for row in summary))
    opponents = list(dict.fromkeys(row["opponent"] for row in summary))
    failed = {row["agent"] for row in summary if row["error"]}
    names = [
        style.plain(agent, 28) + (" (failures)" if agent in failed else "") for agent in agents
    ]
    for index, (ax, (metric, only, heading)) in enumerate(zip(axes, _PANELS, strict=True)):
        for k, opponent in enumerate([only] if only else opponents):
            shift = 0 if only else 0.18 * (k - (len(opponents) - 1) / 2)
            _intervals(
                ax, [row for row in summary if row["opponent"] == opponent], metric, k, shift
            )
        ax.set_yticks(range(len(agents)), names if index % 3 == 0 else [""] * len(agents))
        ax.set_ylim(len(agents) - 0.4, -0.6)
        style.finish(ax, heading, "", with_legend=False)
    axes[2].set_xlim(0, rules.queries)
    axes[3].set_xscale("symlog", linthresh=1)
    for marker, opponent in zip(_MARKERS, opponents, strict=False):
        label = (
            opponent
            if opponent == SELF
            else f"against {'the ' * (opponent == ADVERSARY)}{opponent}"
        )
        axes[3].plot([], [], marker, color=style.GREY, markersize=4, label=label)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    _ladder(ladder_ax, rows, agents)
    figure.suptitle(
        f"Harmonic games, {rules.queries:,} queries, tolerance {rules.tolerance:g}: "
        f"median and range over {rules.seeds} seeds"
    )
    return figure


def _intervals(ax: Axes, rows: Rows, metric: str, marker: int, shift: float) -> None:
    table = np.array([[row[metric + end] for end in ("_low", "", "_high")] for row in rows])
    if metric.endswith("gap") and np.isfinite(table).any():
        table = style.loggable(table)
        ax.set_xscale("log")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        decades = np.log10([np.nanmin(table) / 1.1, np.nanmax(table) * 1.1])
        ax.set_xlim(10 ** np.floor(decades[0]), 10 ** np.ceil(decades[1]))  # two labels at least
    for index, (low, median, high) in enumerate(table):
        color, height = style.color(index), index + shift
        if np.isinf(median):
            place = ax.get_yaxis_transform()
            ax.text(
                0.98, height, "not reached", transform=place, ha="right", va="center", color=color
            )
        else:
            ax.plot([low, min(high, 1e12)], [height, height], color=color, linewidth=1)
            ax.plot(median, height, _MARKERS[marker], color=color, markersize=4)


def _ladder(ax: Axes, rows: Rows, agents: Sequence[str]) -> None:
    rungs = [row for row in rows if row["group"] == "ladder" and row["opponent"] == SELF]
    gaps = style.loggable(np.array([row["last_gap"] for row in rungs])).reshape(len(agents), -1)
    for index, own in enumerate(np.maximum(gaps, 1e-17)):
        steps = [row["potentialness"] for row in rungs[: len(own)]]
        ax.plot(steps, own, "o-", color=style.color(index), markersize=3, linewidth=1)
    if np.isfinite(gaps).any():
        ax.set_yscale("log")
    style.finish(
        ax, "Potentialness, on the ladder", "Last-iterate gap, self-play", with_legend=False
    )
