"""A sweep's curves: the Nash gap and the regret of each line-up, in a row for each game."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harmonic_env.games.shapes import Array
from harmonic_env.plots import style
from harmonic_env.plots.switches import mark_switches
from harmonic_env.plots.trajectories import ROUND
from harmonic_env.studies.sweeps.figure_parts import (
    MOST_LINES,
    counted,
    largest_gap,
    legend_below,
    legend_label,
)
from harmonic_env.studies.sweeps.summaries import Summary

_MOST_GAMES = 8
_MOST_WITH_WORST = 8  # line-ups; the worst runs of more would bury the medians
_PANELS = {"nash_gap": "Nash gap", "regret": "Largest regret", "swap_regret": "Largest swap regret"}
_WORST: style.Look = {"linewidth": 0.6, "alpha": 0.8}


class _Curves(NamedTuple):
    """How one cell is drawn."""

    cell: Summary
    clock: Array
    look: style.Look
    shows_worst: bool
    shows_average: bool


def draw_curves(
    summaries: Sequence[Summary],
    against: str = ROUND,
    average: bool = False,
    of_means: bool = False,
) -> Figure:
    all_games = list(dict.fromkeys(cell.game for cell in summaries))
    all_agents = list(dict.fromkeys(cell.agent for cell in summaries))
    games, agents = all_games[:_MOST_GAMES], all_agents[:MOST_LINES]
    cells = [cell for cell in summaries if cell.game in games and cell.agent in agents]
    drawn = [_curves_of(cell, agents, against, average) for cell in cells if cell.has_numbers]
    panels = [key for key in _PANELS if any(key in cell.curves for cell in cells)]
    figure = style.new_figure(len(panels), len(games))
    grid = figure.subplots(len(games), len(panels), squeeze=False)
    for game, row in zip(games, grid, strict=True):
        for ax, key in zip(row, panels, strict=True):
            own = [each for each in drawn if each.cell.game == game and key in each.cell.curves]
            if own:
                _draw_panel(ax, key, own, against)
            ax.set_title(style.plain(game), fontsize="medium")
            style.finish(ax, against.capitalize(), _PANELS[key], with_legend=False)

    entries: list[tuple[str, Artist]] = []
    for index, agent in enumerate(agents):
        label = legend_label(agent, [cell for cell in cells if cell.agent == agent], "without")
        entries.append((label, Line2D([], [], **style.line_style(index))))
    legend_below(figure, [*entries, *_marks(figure, drawn).items()], 3 * len(games) + 0.6)
    band = "Mean and 95% interval" if of_means else "Median and quartiles"
    title = f"{band} over {counted((cell.runs for cell in cells), 'seed')}"
    if len(games) < len(all_games):
        title += f", the first {len(games)} of {len(all_games):,} games"
    if len(agents) < len(all_agents):
        title += f", the first {len(agents)} of {len(all_agents):,} line-ups"
    figure.suptitle(title)
    return figure


def _curves_of(cell: Summary, agents: list[str], against: str, average: bool) -> _Curves:
    clock = np.array(cell.rounds, np.float64) if against == ROUND else cell.queries
    has_average = not np.isnan(cell.curves["average_gap"][1]).any()
    if np.isnan(clock).any():
        raise _not_stored("the queries of each round", cell)
    if average and not has_average:
        raise _not_stored("the gap of the average strategies", cell)
    return _Curves(
        cell,
        clock,
        style.line_style(agents.index(cell.agent)),
        shows_worst=cell.runs - cell.failures > 1 and len(agents) <= _MOST_WITH_WORST,
        shows_average=has_average and (average or cell.measured_on_draws),
    )


def _not_stored(what: str, cell: Summary) -> ValueError:
    return ValueError(
        f"an older harmonic-env stored runs of {cell.agent} without {what}: sweep into a new folder"
    )


def _draw_panel(ax: Axes, key: str, drawn: Sequence[_Curves], against: str) -> None:
    if key == "nash_gap":
        _draw_gaps(ax, drawn)
    else:
        for each in drawn:
            _line_and_band(ax, each, each.cell.curves[key])
    ax.set_xscale("log")
    turns = drawn[0].cell.cell.turns
    if turns and against == ROUND:
        mark_switches(ax, [turns], max(each.clock[-1] for each in drawn))


def _draw_gaps(ax: Axes, drawn: Sequence[_Curves]) -> None:
    payoff_size = largest_gap(each.cell for each in drawn)
    for each in drawn:
        _line_and_band(ax, each, style.loggable(each.cell.curves["nash_gap"], payoff_size))
        if each.shows_worst:
            worst = style.loggable(each.cell.worst_gap, payoff_size)
            ax.plot(each.clock, worst, **each.look, **_WORST)
        if each.shows_average:
            averages = style.loggable(each.cell.curves["average_gap"][1], payoff_size)
            ax.plot(each.clock, averages, color=each.look["color"], linestyle="dotted")
    # An interval that reaches down to 0 runs off the axis, and does not stretch it.
    heights = np.concatenate([np.asarray(line.get_ydata(), np.float64) for line in ax.lines])
    lowest, highest = np.fmin.reduce(heights), np.fmax.reduce(heights)
    ax.set_yscale("log")
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(bottom, lowest / 10), min(top, highest * 10))


def _line_and_band(ax: Axes, curves: _Curves, values: Array) -> None:
    low, middle, high = values
    ax.plot(curves.clock, middle, **curves.look)
    ax.fill_between(curves.clock, low, high, color=curves.look["color"], alpha=0.15, linewidth=0)


def _marks(figure: Figure, drawn: Sequence[_Curves]) -> dict[str, Artist]:
    """What the legend explains besides the line-ups."""
    marks: dict[str, Artist] = {}
    for ax in figure.axes:
        lines, labels = ax.get_legend_handles_labels()
        marks.update(zip(labels, lines, strict=True))
    if any(each.shows_worst for each in drawn):
        marks["the worst seed in each round"] = Line2D([], [], color=style.GREY, **_WORST)
    if any(each.shows_average for each in drawn):
        dotted = Line2D([], [], color=style.GREY, linestyle="dotted")
        marks["gap of the average strategies"] = dotted
    return marks
