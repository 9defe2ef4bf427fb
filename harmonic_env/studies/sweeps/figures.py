"""A sweep's figure: the Nash gap and the regret of each line-up, in a row for each game."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harmonic_env.games.shapes import Array
from harmonic_env.plots import style
from harmonic_env.studies.sweeps.tables import Summary

_MOST_GAMES, _MOST_LINEUPS = 8, 40
_LONGEST_IN_TWO_COLUMNS = 56


def draw_sweep(summaries: Sequence[Summary], of_means: bool = False) -> Figure:
    all_games = list(dict.fromkeys(cell.game for cell in summaries))
    all_agents = list(dict.fromkeys(cell.agent for cell in summaries))
    games, agents = all_games[:_MOST_GAMES], all_agents[:_MOST_LINEUPS]
    drawn = [cell for cell in summaries if cell.game in games and cell.agent in agents]
    figure = style.new_figure(2, len(games))
    for game, (gap_ax, regret_ax) in zip(
        games, figure.subplots(len(games), 2, squeeze=False), strict=True
    ):
        cells = [cell for cell in drawn if cell.game == game and cell.failures < cell.runs]
        _draw_game(gap_ax, regret_ax, cells, agents)
        for ax, name in ((gap_ax, "Nash gap"), (regret_ax, "Largest regret")):
            ax.set_title(style.plain(game), fontsize="medium")
            style.finish(ax, "Round", name, with_legend=False)

    labels = [_label([cell for cell in drawn if cell.agent == agent]) for agent in agents]
    lines = [Line2D([], [], **style.line_style(index)) for index in range(len(agents))]
    if any(map(_shows_average, drawn)):
        labels.append("gap of the average strategies")
        lines.append(Line2D([], [], color=style.GREY, linestyle="dotted"))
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


def _draw_game(gap_ax: Axes, regret_ax: Axes, cells: Sequence[Summary], agents: list[str]) -> None:
    if not cells:
        return
    for cell in cells:
        look = style.line_style(agents.index(cell.agent))
        _line_and_band(gap_ax, cell.rounds, style.loggable(cell.nash_gap), look)
        _line_and_band(regret_ax, cell.rounds, cell.regret, look)
        if _shows_average(cell):
            averages = style.loggable(cell.average_gap)[1]
            gap_ax.plot(cell.rounds, averages, color=look["color"], linestyle="dotted")
    # An interval that reaches down to 0 runs off the axis, and does not stretch it.
    lowest = min(np.min(line.get_ydata()) for line in gap_ax.lines)
    gap_ax.set(xscale="log", yscale="log")
    gap_ax.set_ylim(bottom=max(gap_ax.get_ylim()[0], lowest / 10))
    regret_ax.set_xscale("log")


def _line_and_band(ax: Axes, rounds: list[int], curves: Array, look: dict[str, Any]) -> None:
    ax.plot(rounds, curves[1], **look)
    ax.fill_between(rounds, curves[0], curves[2], color=look["color"], alpha=0.15, linewidth=0)


def _shows_average(cell: Summary) -> bool:
    return cell.measured_on_draws and not np.isnan(cell.average_gap[1]).any()


def _label(cells: Sequence[Summary]) -> str:
    notes = ["draws"] * any(cell.measured_on_draws for cell in cells)
    if failures := sum(cell.failures for cell in cells):
        notes.append(f"without {failures:,} that failed")
    return style.plain(cells[0].agent, 100) + (f" ({', '.join(notes)})" if notes else "")
