"""A sweep's heat maps: over two numeric axes, and over the pairs of cross-play."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from harmonic_env.plots import style
from harmonic_env.results.curves import gap_floor
from harmonic_env.studies.sweeps.figure_parts import (
    as_number,
    axis_values,
    by_lineup,
    largest_gap,
    numeric_axes,
)
from harmonic_env.studies.sweeps.summaries import Summary, mean_scores

_MOST_PANELS, _PANELS_A_ROW = 16, 4
_MOST_WRITTEN, _MOST_TICKS = 10, 24  # cells along a side
_LONGEST_TICK = 24
_GAP, _SCORE = "Median Nash gap (worst)", "Mean score"
_REWARD = "Mean reward of player 0 (of player 1)"


class _Panel(NamedTuple):
    title: str
    quantity: str
    sides: tuple[str, str]  # what the rows and the columns are
    ticks: tuple[list[str], list[str]]
    entries: dict[tuple[str, str], tuple[float, str]]  # a value, and its text


def draw_heat_maps(summaries: Sequence[Summary]) -> Figure | None:
    """A panel for each line-up with two numeric axes and each game. None if there is no such."""
    scores, gaps = [], []
    for title, sides, cells in _planes(summaries):
        rows, columns = (_in_order({cell.axes[key] for cell in cells}) for key in sides)
        places = {cell.agent: (cell.axes[sides[0]], cell.axes[sides[1]]) for cell in cells}
        games = list(dict.fromkeys(cell.game for cell in cells))
        if means := mean_scores(cells):
            entries = {places[agent]: (mean, f"{mean:.2f}") for agent, mean in means.items()}
            where = "all games" if len(games) > 1 else games[0]
            scores.append(_Panel(f"{title}\n{where}", _SCORE, sides, (rows, columns), entries))
        for game in games[: _MOST_PANELS + 1]:
            own = [cell for cell in cells if cell.game == game]
            floor = gap_floor(largest_gap(own))
            entries = {places[cell.agent]: _gap(cell, floor) for cell in own}
            gaps.append(_Panel(f"{title}\n{game}", _GAP, sides, (rows, columns), entries))
    return _draw([*scores, *gaps])


def draw_cross_play(summaries: Sequence[Summary]) -> Figure | None:
    """A matrix for each game and each value of the axes. None for a sweep without cross-play."""
    return _draw(_matrices([cell for cell in summaries if cell.cell.pair]))


def _planes(summaries: Sequence[Summary]) -> Iterator[tuple[str, tuple[str, str], list[Summary]]]:
    """The cells that differ only in their game and in their line-up's first two numeric axes."""
    for name, cells in by_lineup(summaries).items():
        values, numeric = axis_values(cells), numeric_axes(cells)
        if len(numeric) < 2:
            continue
        sides, planes = (numeric[0], numeric[1]), dict[str, list[Summary]]()
        for cell in cells:
            if all(key in cell.axes for key in sides):
                others = [key for key in cell.axes if key not in sides and len(values[key]) > 1]
                title = ", ".join([name, *(f"{key}={cell.axes[key]}" for key in others)])
                planes.setdefault(title, []).append(cell)
        yield from ((title, sides, own) for title, own in planes.items())


def _matrices(pairs: Sequence[Summary]) -> Iterator[_Panel]:
    """A pair that takes no axis is played once, and shown at each of its values."""
    names = list(dict.fromkeys(name for cell in pairs for name in _pair(cell)))
    by_pair: dict[tuple[str, str], list[Summary]] = {}
    for cell in pairs:
        by_pair.setdefault(_pair(cell), []).append(cell)
    varied = {
        pair: [k for k, own in axis_values(cells).items() if len(own) > 1]
        for pair, cells in by_pair.items()
    }
    settings = [
        frozenset(item for item in cell.axes.items() if item[0] in varied[_pair(cell)])
        for cell in pairs
    ]
    points = list(dict.fromkeys(settings))
    for game in dict.fromkeys(cell.game for cell in pairs):
        for point in (own for own in points if not any(own < other for other in points)):
            entries = {
                _pair(cell): _rewards(cell)
                for cell, own in zip(pairs, settings, strict=True)
                if cell.game == game and own <= point
            }
            title = "\n".join([game, ", ".join(map("=".join, sorted(point)))]).strip()
            yield _Panel(title, _REWARD, ("Player 0", "All other players"), (names, names), entries)


def _pair(cell: Summary) -> tuple[str, str]:
    assert cell.cell.pair is not None
    return cell.cell.pair


def _in_order(texts: set[str]) -> list[str]:
    return sorted(texts, key=lambda text: (as_number(text), text))


def _gap(cell: Summary, floor: float) -> tuple[float, str]:
    median = float(cell.curves["nash_gap"][1, -1])
    worst = f"{cell.failures:,} failed" if cell.failures else f"{cell.worst_gap[-1]:.2g}"
    if not cell.has_numbers:
        return median, "failed" if cell.runs else ""
    return max(median, floor), f"{median:.2g}\n({worst})"


def _rewards(cell: Summary) -> tuple[float, str]:
    first, second = cell.mean_rewards[:2].tolist()
    lines = [f"{first:.3g}", f"({second:.3g})"] if cell.has_numbers else []
    if cell.failures:
        lines.append(f"{cell.failures:,} failed")
    return first, "\n".join(lines)


def _draw(all_panels: Iterable[_Panel]) -> Figure | None:
    panels = list(islice(all_panels, _MOST_PANELS + 1))
    if not panels:
        return None
    shown, columns = panels[:_MOST_PANELS], min(len(panels), _PANELS_A_ROW)
    rows, figure = -(-len(shown) // columns), style.new_figure()
    tall, wide = (min(_MOST_WRITTEN, max(len(p.ticks[side]) for p in shown)) for side in (0, 1))
    names = 0.07 * min(_LONGEST_TICK, max(len(_short(text)) for p in shown for text in p.ticks[0]))
    width, height = max(4.6, 2.2 + 0.65 * wide) + names, max(3.6, 1.6 + 0.45 * tall) + names / 2
    figure.set_size_inches(columns * width, rows * height)
    gaps = [value for p in shown if p.quantity == _GAP for value, _ in p.entries.values()]
    positive = [gap for gap in gaps if 0 < gap < math.inf] or [1.0]
    for index, panel in enumerate(shown, 1):
        is_gap = panel.quantity == _GAP
        scale = LogNorm(min(positive), max(positive)) if is_gap else Normalize()
        _draw_panel(figure.add_subplot(rows, columns, index), panel, scale)
    if len(panels) > len(shown):
        figure.suptitle(f"The first {len(shown)} panels")
    return figure


def _draw_panel(ax: Axes, panel: _Panel, scale: Normalize) -> None:
    rows, columns = panel.ticks
    entries = [[panel.entries.get((r, c), (np.nan, "")) for c in columns] for r in rows]
    values = np.array([[value for value, _ in row] for row in entries])
    is_gap = panel.quantity == _GAP
    colors = colormaps["viridis_r" if is_gap else "viridis"].with_extremes(bad="#EEEEEE")
    origin = "upper" if panel.quantity == _REWARD else "lower"
    image = ax.imshow(values, colors, scale, aspect="auto", origin=origin)  # type: ignore[arg-type]
    ax.figure.colorbar(image, ax=ax, label=panel.quantity)
    if max(values.shape) <= _MOST_WRITTEN:
        for (row, column), value in np.ndenumerate(values):
            is_dark = np.isfinite(value) and colors(scale(value))[1] < 0.62
            look = {"color": "white" if is_dark else "black", "fontsize": "x-small"}
            ax.text(column, row, entries[row][column][1], look, ha="center", va="center")
    for axis, side, ticks in zip((ax.yaxis, ax.xaxis), panel.sides, panel.ticks, strict=True):
        step = -(-len(ticks) // _MOST_TICKS)
        labels = [style.plain(_short(text), _LONGEST_TICK) for text in ticks[::step]]
        axis.set_ticks(range(0, len(ticks), step), labels, fontsize="small")
        axis.set_label_text(style.plain(side))
    if len(columns) * max(len(_short(text)) + 1 for text in columns) > 42:
        for label in ax.get_xticklabels():
            label.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")
    ax.set_title("\n".join(map(style.plain, panel.title.splitlines())), fontsize="medium")


def _short(tick: str) -> str:
    """A value from `np.logspace` has 17 digits."""
    return f"{as_number(tick):.4g}" if len(tick) > 8 and math.isfinite(as_number(tick)) else tick
