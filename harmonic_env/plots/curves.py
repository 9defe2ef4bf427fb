"""Metrics and strategies over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from harmonic_env.plots import style
from harmonic_env.plots.tracks import (
    Played,
    Runs,
    clock,
    clock_name,
    labelled,
    player_columns,
    track,
)
from harmonic_env.results.result import Result
from harmonic_env.theory.flow import Orbit

_MOST_ACTIONS = 8


def plot_nash_gap(
    runs: Runs, ax: Axes | None = None, *, labels: Sequence[str] | None = None
) -> Axes:
    """The Nash gap on a log axis."""
    ax, named = style.axes_or_new(ax), labelled(runs, labels)
    for index, (run, label) in enumerate(named):
        gaps = style.loggable(run.nash_gap)
        width = style.layered_width(index, len(named))
        ax.semilogy(clock(run), gaps, linewidth=width, label=label, **style.line_style(index))
    ax.locator_params(axis="x", nbins=5)
    return style.finish(ax, clock_name(named), "Nash gap")


def plot_regret(runs: Runs, ax: Axes | None = None, *, labels: Sequence[str] | None = None) -> Axes:
    """Regret, with its bound dotted: each player's for one run, the largest for several."""
    ax, named = style.axes_or_new(ax), labelled(runs, labels)
    if len(named) == 1:
        run = named[0][0]
        names = map(style.plain, run.game.player_names)
        bounds = [np.inf] * run.game.num_players if run.regret_bound is None else run.regret_bound
        curves = list(zip([run] * len(bounds), names, run.regret.T, bounds, strict=True))
    else:
        curves = [
            (
                run,
                label,
                run.regret.max(axis=1),
                np.inf if run.regret_bound is None else run.regret_bound.max(),
            )
            for run, label in named
        ]
    for index, (run, label, regret, bound) in enumerate(curves):
        width = style.layered_width(index, len(named)) if len(named) > 1 else 1.1
        ax.plot(clock(run), regret, linewidth=width, label=label, **style.line_style(index))
        if np.isfinite(bound):
            # Each bound's dots are shifted, so that equal bounds all show.
            ax.axhline(bound, color=style.color(index), linestyle=(1.5 * index, (1, 3)))
    if any(np.isfinite(curve[-1]) for curve in curves):
        ax.plot([], [], color=style.GREY, linestyle=(0, (1, 3)), label="bound")
    if all(isinstance(run, Result) for run, _ in named):
        ax.set_xscale("log")
    return style.finish(ax, clock_name(named), "Regret" if len(named) == 1 else "Largest regret")


def plot_distance(
    runs: Runs, ax: Axes | None = None, *, labels: Sequence[str] | None = None
) -> Axes:
    """The distance to the start, with a flow's returns marked."""
    ax, named = style.axes_or_new(ax), labelled(runs, labels)
    for index, (run, label) in enumerate(named):
        times, profiles, _ = track(run)
        distance = np.linalg.norm(profiles - profiles[0], axis=1)
        ax.plot(times, distance, linewidth=1, label=label, **style.line_style(index))
    orbits = [run for run, _ in named if isinstance(run, Orbit) and run.return_times.size]
    for index, orbit in enumerate(orbits):
        label = "" if index else "returns"
        ax.plot(orbit.return_times, orbit.return_distances, "ko", markersize=3.5, label=label)
    return style.finish(ax, clock_name(named), "Distance to the start")


def plot_strategies(run: Played, ax: Axes | None = None, *, player: int = 0) -> Axes:
    """One player's probabilities over time: of many actions, the eight most played."""
    ax, named = style.axes_or_new(ax), labelled(run, None)
    own = player_columns(run.game, player)
    times, profiles, joined = track(run)
    strategy = profiles[:, own]
    shown = sorted(strategy.mean(axis=0).argsort()[-_MOST_ACTIONS:])
    for index, action in enumerate(shown):
        label, shares = style.plain(run.game.action_names[player][action]), strategy[:, action]
        ax.plot(times[:joined], shares[:joined], linewidth=1, color=style.color(index), label=label)
        ax.plot(times[joined:], shares[joined:], ".", markersize=1.5, color=style.color(index))
    ax.set(ylim=(-0.02, 1.02), xscale="log" if isinstance(run, Result) else "linear")
    name = style.plain(run.game.player_names[player])
    return style.finish(ax, clock_name(named), f"Strategy of {name}")
