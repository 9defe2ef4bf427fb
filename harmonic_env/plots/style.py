"""The look that all figures share. Nothing here touches matplotlib's global settings."""

import textwrap
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harmonic_env._display import shortened
from harmonic_env._text import printable
from harmonic_env.games.shapes import Array
from harmonic_env.plots.screen import HarmonicFigure, on_screen
from harmonic_env.results.curves import gap_floor

Look: TypeAlias = dict[str, Any]  # keywords of matplotlib's `plot`

# Okabe and Ito's colours, which stay apart under colour blindness, then Tol's wine and indigo.
_SAFE = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#332288")
# Each of these is the farthest in CIELAB from all before it, of the colours that show on white.
_MORE = ("#000000", "#88BB22", "#555500", "#FF4466", "#BB77FF", "#770000", "#EE9977", "#DD33AA")
_COLORS = _SAFE + _MORE
_DASHES = ("solid", (0, (5, 1.5)), (0, (4, 1, 1, 1)), (0, (2, 1)), (0, (7, 1, 1, 1, 1, 1)))
_LONGEST_LEGEND = 16  # a longer one would leave no room for the axes
GREY = "#8C8C8C"
PANEL = (4.6, 3.8)  # inches


def color(index: int) -> str:
    return _COLORS[index % len(_COLORS)]


def line_style(index: int) -> Look:
    """Dashes help out once the colours no longer stay apart under colour blindness."""
    return {"color": color(index), "linestyle": _DASHES[index // len(_SAFE) % len(_DASHES)]}


def plain(text: str, limit: int = 48) -> str:
    """Users' text as a label: no mathematics, and no leading `_`, which legends would drop."""
    text = printable(shortened(text, limit)).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def new_figure(columns: int = 1, rows: int = 1) -> Figure:
    """Off the screen, until `on_screen` gets it."""
    return HarmonicFigure(figsize=(PANEL[0] * columns, PANEL[1] * rows), layout="constrained")


def axes_or_new(ax: Axes | None, projection: str | None = None) -> Axes:
    """Check the arguments first: a new figure is on the screen at once, even if it stays empty."""
    if ax is not None:
        return ax
    return on_screen(new_figure()).add_subplot(projection=projection)


def finish(ax: Axes, xlabel: str, ylabel: str, with_legend: bool = True) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.5)
    if with_legend:
        legend_above(ax)
    return ax


def footnote(figure: Figure, text: str) -> None:
    letters_a_line = int(14 * figure.get_figwidth())
    figure.supxlabel(textwrap.fill(text, letters_a_line), fontsize="small")


def legend_above(ax: Axes) -> None:
    """Above the axes it hides no data."""
    labels = ax.get_legend_handles_labels()[1]
    if len(labels) > _LONGEST_LEGEND:
        return
    longest = max(map(len, labels), default=1)
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=max(1, 62 // (longest + 5)),
        fontsize="small", frameon=False, columnspacing=1, handlelength=1.4, handletextpad=0.5,
    )  # fmt: skip


def layered_width(index: int, count: int) -> float:
    """Earlier curves are wider, so that one still shows under a later one that matches it."""
    return 1.1 if count == 1 else 0.8 + min(0.9, 1.8 / (count - 1)) * (count - 1 - index) ** 0.5


def loggable(gaps: Array, payoff_size: float = 1.0) -> Array:
    """A log axis has no 0, and what lies far below rounding would only stretch it."""
    return np.maximum(gaps, gap_floor(payoff_size))
