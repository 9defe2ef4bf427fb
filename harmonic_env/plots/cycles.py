"""Flows with more cycles than a panel can show: the first few as a line, the rest as a band."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, StrMethodFormatter

from harmonic_env.games.shapes import Array
from harmonic_env.plots import style
from harmonic_env.theory.flow import Orbit

_MOST_CYCLES, _CYCLES_DRAWN = 24, 6
_LINEAR_SHARE = 2.0  # the width of the cycles drawn, over that of the band


def end_of_first_cycles(runs: Sequence[object]) -> float:
    """The time up to which curves are drawn as lines. Infinite if they all can be."""
    ends = [np.inf]
    for run in runs:
        if not isinstance(run, Orbit):
            return np.inf
        rises = np.diff(run.distance) > 1e-9
        dips = run.times[1:-1][~rises[:-1] & rises[1:]]
        if len(dips) > _MOST_CYCLES:
            ends.append(float(dips[_CYCLES_DRAWN - 1]))
    return min(ends)


def line_then_band(ax: Axes, times: Array, values: Array, end: float, **look: Any) -> None:
    count = int(times.searchsorted(end, side="right"))
    ax.plot(times[:count], values[:count], **look)
    if count < len(times):
        # Each step of the band spans as long as the cycles drawn, so that it holds whole ones.
        edges = np.linspace(end, times[-1], int(np.clip(times[-1] / end, 2, 200)))
        firsts = np.minimum(times.searchsorted(edges[:-1]), len(times) - 1)
        low, high = (f.reduceat(values, firsts) for f in (np.minimum, np.maximum))
        band = np.append(low, low[-1]), np.append(high, high[-1])
        ax.fill_between(edges, *band, step="post", color=look["color"], alpha=0.15, linewidth=0)
        for border in band:
            ax.step(edges, border, where="post", color=look["color"], linewidth=0.6)


def squeeze_the_rest(ax: Axes, end: float) -> None:
    """Put the time after `end` on a log scale, and say so."""
    if np.isinf(end):
        return
    last = float(ax.dataLim.x1)
    ax.set_xscale("symlog", linthresh=end, linscale=_LINEAR_SHARE * np.log10(last / end))
    early = np.asarray(MaxNLocator(3).tick_values(0, end))
    late = np.asarray(LogLocator(subs=(1, 3) if last < 30 * end else (1,)).tick_values(end, last))
    ax.xaxis.set_major_locator(FixedLocator([*early[early <= end], *late[late > 1.5 * end]]))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.set_xlim(-0.03 * end, 1.05 * last)
    ax.axvline(end, color=style.GREY, linewidth=0.6)
    ax.set_xlabel(f"Time; after {end:.3g}, the range on a log scale")
