"""What a sweep's figures share: the axes' values as numbers, and the legend."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from harmonic_env._arguments import parse_real
from harmonic_env.plots import style
from harmonic_env.studies.sweeps.summaries import Summary

MOST_LINES = 40
_LONGEST_IN_TWO_COLUMNS = 56
_LEGEND_LINE = 0.22  # inches


def as_number(text: str) -> float:
    """Infinite for a word such as `safe`, so that it sorts last."""
    try:
        number = parse_real(text, "a value")
    except ValueError:
        return math.inf
    return number if math.isfinite(number) else math.inf


def by_lineup(cells: Iterable[Summary]) -> dict[str, list[Summary]]:
    """The cells of each line-up, whatever its values on the axes."""
    lineups: dict[str, list[Summary]] = {}
    for cell in cells:
        lineups.setdefault(cell.cell.agent, []).append(cell)
    return lineups


def axis_values(cells: Iterable[Summary]) -> dict[str, set[str]]:
    values: dict[str, set[str]] = {}
    for cell in cells:
        for key, text in cell.axes.items():
            values.setdefault(key, set()).add(text)
    return values


def numeric_axes(cells: Iterable[Summary]) -> list[str]:
    """The axes on which these cells have two numbers or more."""
    return [
        key
        for key, texts in axis_values(cells).items()
        if sum(math.isfinite(as_number(text)) for text in texts) > 1
    ]


def largest_gap(cells: Iterable[Summary]) -> float:
    """It stands in for the size of the payoffs, which a sweep does not keep."""
    return max((float(cell.worst_gap.max()) for cell in cells if cell.has_numbers), default=1.0)


def counted(counts: Iterable[int], noun: str) -> str:
    """Such as `1 seed`, or `4 to 10 seeds`."""
    distinct = sorted(set(counts))
    if len(distinct) > 1:
        return f"{distinct[0]:,} to {distinct[-1]:,} {noun}s"
    return f"1 {noun}" if distinct == [1] else f"{distinct[0]:,} {noun}s"


def legend_label(name: str, cells: Sequence[Summary], failures_are: str) -> str:
    """The name, with what a reader must know of those cells."""
    notes = []
    if any(cell.measured_on_draws for cell in cells):
        notes.append("draws")
    if failures := sum(cell.failures for cell in cells):
        notes.append(f"{failures_are} {failures:,} that failed")
    if all(map(_is_alike_in_all_seeds, cells)):
        notes.append("the same run in every seed")
    label = style.plain(name, 100)
    return f"{label} ({', '.join(notes)})" if notes else label


def legend_below(figure: Figure, entries: Sequence[tuple[str, Artist]], height: float) -> None:
    """`height` is that of the figure without its legend, in inches."""
    labels, lines = zip(*entries, strict=True)
    columns = 2 if max(map(len, labels)) <= _LONGEST_IN_TWO_COLUMNS else 1
    figure.set_figheight(height + _LEGEND_LINE * math.ceil(len(labels) / columns))
    figure.legend(
        lines, labels, loc="outside lower center", ncols=columns, fontsize="small", frameon=False
    )


def _is_alike_in_all_seeds(cell: Summary) -> bool:
    if cell.runs - cell.failures < 2:
        return False
    return np.allclose(cell.curves["nash_gap"], cell.worst_gap, rtol=1e-12, atol=0)
