"""A sweep's figure: the Nash gap and the regret of each line-up, in a row for each game."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harmonic_env.games.changing import ChangingGame
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array
from harmonic_env.plots import style
from harmonic_env.plots.switches import mark_switches
from harmonic_env.studies.sweeps.summaries import Summary

_MOST_GAMES, _MOST_LINEUPS = 8, 40
_MOST_WITH_WORST = 8  # line-ups; the worst runs of more would bury the medians
_LONGEST_IN_TWO_COLUMNS = 56
_PANELS = {"nash_gap": "Nash gap", "regret": "Largest regret", "swap_regret": "Largest swap regret"}
_WORST: dict[str, Any] = {"linewidth": 0.6, "alpha": 0.8}


def draw_sweep(summaries: Sequence[Summary], of_means: bool = False) -> Figure:
    all_games = list(dict.fromkeys(cell.game for cell in summaries))
    all_agents = list(dict.fromkeys(cell.agent for cell in summaries))
    games, agents = all_games[:_MOST_GAMES], all_agents[:_MOST_LINEUPS]
    drawn = [cell for cell in summaries if cell.game in games and cell.agent in agents]
    panels = [key for key in _PANELS if any(key in cell.curves for cell in drawn)]
    figure, marks = style.new_figure(len(panels), len(games)), dict[str, Any]()
    grid = figure.subplots(len(games), len(panels), squeeze=False)
    for game, row in zip(games, grid, strict=True):
        for ax, key in zip(row, panels, strict=True):
            cells = [c for c in drawn if c.game == game and c.has_numbers and key in c.curves]
            if cells:
                (_draw_gaps if key == "nash_gap" else _draw_regrets)(ax, key, cells, agents)
                _mark_turns(ax, cells)
            ax.set_title(style.plain(game), fontsize="medium")
            style.finish(ax, "Round", _PANELS[key], with_legend=False)
            marks |= {
                label: line for line, label in zip(*ax.get_legend_handles_labels(), strict=True)
            }

    labels = [_label([cell for cell in drawn if cell.agent == agent]) for agent in agents]
    lines: list[Any] = [Line2D([], [], **style.line_style(index)) for index in range(len(agents))]
    if any(_shows_worst(cell, agents) for cell in drawn):
        marks["the worst seed in each round"] = Line2D([], [], color=style.GREY, **_WORST)
    if any(map(_shows_average, drawn)):
        marks["gap of the average strategies"] = Line2D(
            [], [], color=style.GREY, linestyle="dotted"
        )
    labels, lines = [*labels, *marks], [*lines, *marks.values()]
    columns = 2 if max(map(len, labels)) <= _LONGEST_IN_TWO_COLUMNS else 1
    figure.set_figheight(3 * len(games) + 0.6 + 0.22 * -(-len(labels) // columns))
    figure.legend(
        lines, labels, loc="outside lower center", ncols=columns, fontsize="small", frameon=False
    )
    counts = sorted({cell.runs for cell in drawn})
    seeds = " to ".join(f"{count:,}" for count in dict.fromkeys((counts[0], counts[-1])))
    cuts = [
        f", the first {len(shown)} of {len(every):,} {what}"
        for shown, every, what in ((games, all_games, "games"), (agents, all_agents, "line-ups"))
        if len(shown) < len(every)
    ]
    band = "Mean and 95% interval" if of_means else "Median and quartiles"
    figure.suptitle(f"{band} over {seeds} seed{'s' * (seeds != '1')}{''.join(cuts)}")
    return figure


def _draw_gaps(ax: Axes, key: str, cells: Sequence[Summary], agents: list[str]) -> None:
    for cell in cells:
        look = style.line_style(agents.index(cell.agent))
        _line_and_band(ax, cell.rounds, style.loggable(cell.curves[key]), look)
        if _shows_worst(cell, agents):
            ax.plot(cell.rounds, style.loggable(cell.worst_gap), **look, **_WORST)
        if _shows_average(cell):
            averages = style.loggable(cell.curves["average_gap"])[1]
            ax.plot(cell.rounds, averages, color=look["color"], linestyle="dotted")
    # An interval that reaches down to 0 runs off the axis, and does not stretch it.
    lowest = min(np.min(line.get_ydata()) for line in ax.lines)
    ax.set(xscale="log", yscale="log")
    ax.set_ylim(bottom=max(ax.get_ylim()[0], lowest / 10))


def _draw_regrets(ax: Axes, key: str, cells: Sequence[Summary], agents: list[str]) -> None:
    for cell in cells:
        _line_and_band(
            ax, cell.rounds, cell.curves[key], style.line_style(agents.index(cell.agent))
        )
    ax.set_xscale("log")


def _mark_turns(ax: Axes, cells: Sequence[Summary]) -> None:
    if turns := cells[0].cell.turns:
        # The folder keeps no payoffs, and the marks need none.
        game = ChangingGame([Game(np.zeros((1, 1)))], turns.every, turns.blend)
        mark_switches(ax, [game], max(cell.rounds[-1] for cell in cells))


def _line_and_band(ax: Axes, rounds: list[int], curves: Array, look: dict[str, Any]) -> None:
    ax.plot(rounds, curves[1], **look)
    ax.fill_between(rounds, curves[0], curves[2], color=look["color"], alpha=0.15, linewidth=0)


def _shows_worst(cell: Summary, agents: list[str]) -> bool:
    return cell.runs - cell.failures > 1 and len(agents) <= _MOST_WITH_WORST


def _shows_average(cell: Summary) -> bool:
    return cell.measured_on_draws and not np.isnan(cell.curves["average_gap"][1]).any()


def _label(cells: Sequence[Summary]) -> str:
    notes = ["draws"] * any(cell.measured_on_draws for cell in cells)
    if failures := sum(cell.failures for cell in cells):
        notes.append(f"without {failures:,} that failed")
    return style.plain(cells[0].agent, 100) + (f" ({', '.join(notes)})" if notes else "")
