"""Which setting is best: a sweep's scores over one axis, or over the games' potentialness."""

import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harmonic_env.games.shapes import Array
from harmonic_env.plots import style
from harmonic_env.studies.sweeps.chunks import SCORES
from harmonic_env.studies.sweeps.figure_parts import (
    MOST_LINES,
    counted,
    largest_gap,
    legend_below,
    legend_label,
)
from harmonic_env.studies.sweeps.score_lines import (
    Line,
    last_gap,
    lines_over_axis,
    lines_over_potentialness,
    mean_gap,
    mean_score,
)
from harmonic_env.studies.sweeps.summaries import Summary, scored_games

_SCORE_NAMES = {"score": "Final score", "anytime_score": "Anytime score"}
_MOST_GAMES = 4  # without a score, each has a panel
_LETTERS_AN_AXIS, _LETTERS_A_TITLE = 40, 48


class _Panel(NamedTuple):
    quantity: str
    estimates: list[Array]  # for each line, (3, points): low, middle and high
    is_gap: bool = False
    title: str = ""

    @property
    def has_numbers(self) -> bool:
        return any(np.isfinite(line).any() for line in self.estimates)


def draw_over_axis(summaries: Sequence[Summary], axis: str) -> Figure:
    """Where no game has a score, each game gets a panel of its gaps."""
    lines = lines_over_axis(summaries, axis)
    shown, games = lines[:MOST_LINES], list(dict.fromkeys(cell.game for cell in summaries))
    if all(line.is_level for line in lines):
        raise ValueError(f"the axis {axis} has no numbers to draw the score over")
    scored = _scored_games(shown) & _common_games(shown)
    if panels := _score_panels(shown, scored):
        title = _scores_title(shown, scored, games)
    else:
        panels = [_gap_panel(shown, {game}, style.plain(game)) for game in games[:_MOST_GAMES]]
        drawn = set(games[:_MOST_GAMES])
        title = _gaps_title(shown, drawn, games)
    figure = _draw(lines, panels, axis, title)
    for ax, panel in zip(figure.axes, panels, strict=True):
        _mark_the_best(ax, shown, panel)
        _scale_for_values(ax, shown)
    return figure


def draw_over_potentialness(summaries: Sequence[Summary]) -> Figure:
    """The gap is drawn too: at 0 uniform play is often an equilibrium, which leaves no score."""
    lines = lines_over_potentialness(summaries)
    if not lines:
        raise ValueError(
            "no game of the sweep has a potentialness in its recipe, as random:3x3:potentialness="
            "0.25 and suite:ladder-0.25 have"
        )
    shown, games = lines[:MOST_LINES], list(dict.fromkeys(cell.game for cell in summaries))
    ladder, scored = {cell.game for line in shown for cell in line.cells}, _scored_games(shown)
    panels = _score_panels(shown, scored)
    if scored < ladder:
        caveat = "No score where uniform play is an equilibrium"
        panels = [panel._replace(title=caveat) for panel in panels]
    title = _scores_title(shown, ladder, games) if panels else _gaps_title(shown, ladder, games)
    panels.append(_gap_panel(shown, ladder))
    figure = _draw(lines, panels, "Potentialness: 0 is harmonic, 1 potential", title)
    for ax in figure.axes:
        ax.set_xlim(-0.04, 1.04)
    return figure


def _scored_games(lines: Sequence[Line], kind: str = "score") -> set[str]:
    return scored_games([cell for line in lines for cell in line.cells], kind)


def _common_games(lines: Sequence[Line]) -> set[str]:
    """Those that were played at every point, as the games of several sweeps may not be."""
    points = (cells for line in lines for cells in line.points.values())
    return set.intersection(*({cell.game for cell in cells} for cells in points))


def _score_panels(lines: Sequence[Line], games: set[str]) -> list[_Panel]:
    panels = []
    for kind in SCORES:
        scored = games & _scored_games(lines, kind)
        estimates = [line.estimates(partial(mean_score, kind=kind), scored) for line in lines]
        panels.append(_Panel(f"{_SCORE_NAMES[kind]} (digits gained)", estimates))
    return [panel for panel in panels if panel.has_numbers]


def _gap_panel(lines: Sequence[Line], games: set[str], title: str = "") -> _Panel:
    """The last gap says little of a game that changes, so there it is the mean of all rounds."""
    cells = [cell for line in lines for cell in line.cells if cell.game in games]
    if any(cell.cell.turns for cell in cells):
        quantity, estimate = "Mean gap of all rounds", mean_gap
    else:
        quantity, estimate = "Last gap: median and quartiles", last_gap
    if len(games) > 1 and any(len(own) > 1 for line in lines for own in line.points.values()):
        quantity += ",\neach as its median over the games"
    gaps = [style.loggable(line.estimates(estimate, games), largest_gap(cells)) for line in lines]
    return _Panel(quantity, gaps, is_gap=True, title=title)


def _draw(lines: Sequence[Line], panels: Sequence[_Panel], xlabel: str, title: str) -> Figure:
    shown, columns = lines[:MOST_LINES], 2 if len(panels) == 4 else len(panels)
    rows = math.ceil(len(panels) / columns)
    figure = style.new_figure(max(2, columns), rows)
    for place, panel in enumerate(panels, 1):
        ax = figure.add_subplot(rows, columns, place)
        for index, (line, estimates) in enumerate(zip(shown, panel.estimates, strict=True)):
            _draw_line(ax, line, estimates, index)
        if panel.is_gap and panel.has_numbers:
            ax.set_yscale("log")
        ax.set_title(panel.title, fontsize="medium")
        style.finish(ax, style.plain(xlabel), panel.quantity, with_legend=False)
    failures_are = "without" if panels[0].is_gap else "with"
    entries: list[tuple[str, Artist]] = [
        (legend_label(line.name, line.cells, failures_are), Line2D([], [], **_look(line, index)))
        for index, line in enumerate(shown)
    ]
    legend_below(figure, entries, style.PANEL[1] * rows + 0.4)
    if len(shown) < len(lines):
        title += f", the first {len(shown)} of {len(lines):,} lines"
    figure.suptitle(title)
    return figure


def _look(line: Line, index: int) -> style.Look:
    if line.is_level:
        return style.line_style(index) | {"linewidth": 1}
    return style.line_style(index) | {"marker": "o", "markersize": 3.5}


def _draw_line(ax: Axes, line: Line, estimates: Array, index: int) -> None:
    low, middle, high = estimates
    color = style.color(index)
    if not line.is_level:
        x = list(line.points)
        ax.plot(x, middle, **_look(line, index))
        if len(x) > 1:
            ax.fill_between(x, low, high, color=color, alpha=0.15, linewidth=0)
        else:
            ax.vlines(x, low, high, color=color, alpha=0.3, linewidth=5)
    elif np.isfinite(middle[0]):
        ax.axhline(middle[0], **_look(line, index))
        if np.isfinite(low[0]):
            ax.axhspan(low[0], high[0], color=color, alpha=0.08, linewidth=0)


def _mark_the_best(ax: Axes, lines: Sequence[Line], panel: _Panel) -> None:
    """A star on each line, and the best of all in the title."""
    sign = -1 if panel.is_gap else 1  # scores should be high, and gaps low
    candidates = []
    for index, (line, (_, middle, _)) in enumerate(zip(lines, panel.estimates, strict=True)):
        own = [(y, x) for x, y in zip(line.points, middle, strict=True) if np.isfinite(y)]
        name = style.plain(line.name, 32)
        for y, x in own:
            candidates.append((y, name if line.is_level else f"{name} at {x:.4g}"))
        if len(own) > 1:
            y, x = max(own, key=lambda point: sign * point[0])
            ax.plot(x, y, "*", color=style.color(index), markersize=12, markeredgecolor="white")
    title = [panel.title] if panel.title else []
    if candidates:
        best, name = max(candidates, key=lambda candidate: sign * candidate[0])
        verdict = f"Best: {name}, with {best:.3g}"
        if ties := sum(y == best for y, _ in candidates) - 1:
            verdict += f", tied with {ties:,} more"
        title += textwrap.wrap(verdict, _LETTERS_A_TITLE, break_on_hyphens=False)
    ax.set_title("\n".join(title), fontsize="medium")


def _scale_for_values(ax: Axes, lines: Sequence[Line]) -> None:
    """Logarithmic where that spaces the values more evenly."""
    values = np.unique([x for line in lines if not line.is_level for x in line.points])
    if not values.size:  # the lines that have numbers were cut
        return
    # So that the axis spans them all, even those at which every run has failed.
    ax.update_datalim([(value, 1.0) for value in values], updatey=False)
    positive = values[values > 0]
    if (
        values[0] >= 0
        and len(positive) > 2
        and _unevenness(np.log(positive)) < _unevenness(positive)
    ):
        if values[0] == 0:
            ax.set_xscale("symlog", linthresh=positive[0], linscale=0.5)
        else:
            ax.set_xscale("log")
    _tick_the_values(ax, values)


def _tick_the_values(ax: Axes, values: Array) -> None:
    """Those whose label would touch the one before get a bare tick."""
    labels = [f"{value:.3g}" for value in values]
    places = ax.xaxis.get_transform().transform(values)
    letter = (places[-1] - places[0]) / _LETTERS_AN_AXIS
    labelled = [0]
    for index in range(1, len(values)):
        before = labelled[-1]
        letters_between = 1 + (len(labels[before]) + len(labels[index])) / 2
        if places[index] - places[before] >= letters_between * letter:
            labelled.append(index)
    ax.set_xticks(values[labelled], [labels[index] for index in labelled])
    bare = np.delete(values, labelled)
    ax.set_xticks(bare, [""] * len(bare), minor=True)


def _unevenness(places: Array) -> float:
    return float(np.diff(places).max() / (places[-1] - places[0]))


def _seeds(lines: Sequence[Line]) -> str:
    return counted((cell.runs for line in lines for cell in line.cells), "seed")


def _scores_title(lines: Sequence[Line], drawn: set[str], games: Sequence[str]) -> str:
    if all(cell.runs <= 1 for line in lines for cell in line.cells):
        return f"Scores of one seed, in {_games_text(drawn, games)}"
    return f"Mean scores and 95% intervals over {_seeds(lines)}, in {_games_text(drawn, games)}"


def _gaps_title(lines: Sequence[Line], drawn: set[str], games: Sequence[str]) -> str:
    return f"Nash gaps over {_seeds(lines)}, in {_games_text(drawn, games)}, for want of scores"


def _games_text(drawn: set[str], games: Sequence[str]) -> str:
    if len(drawn) < len(games):
        return f"{len(drawn):,} of {len(games):,} games"
    return style.plain(games[0]) if len(games) == 1 else f"{len(games):,} games"
