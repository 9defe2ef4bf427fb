"""Metrics and strategies over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from harmonic_env.games.shapes import Array
from harmonic_env.plots import style
from harmonic_env.plots.cycles import end_of_first_cycles, line_then_band, squeeze_the_rest
from harmonic_env.plots.switches import mark_switches
from harmonic_env.plots.trajectories import (
    Run,
    Runs,
    SingleRun,
    clock,
    clock_name,
    game_of,
    labelled,
    of_single_games,
    player_columns,
    polyline,
)
from harmonic_env.results.result import Result, Results
from harmonic_env.theory.flow import Orbit
from harmonic_env.theory.many_players import are_many

Named = Sequence[tuple[Run, str]]

_MOST_ACTIONS = 8


def plot_nash_gap(
    runs: Runs, ax: Axes | None = None, *, labels: Sequence[str] | None = None
) -> Axes:
    """The Nash gap on a log axis. Of a batch: the mean, the median dashed, and the quartiles.

    Where a run was measured on draws, the gap of its average strategies is dotted beside it.
    """
    ax, named = style.axes_or_new(ax), labelled(runs, labels)
    for index, (run, label) in enumerate(named):
        look = {"linewidth": style.layered_width(index, len(named)), **style.line_style(index)}
        gaps = style.loggable(run.nash_gap)
        if isinstance(run, Orbit) or not run.measured_on_draws:
            _curve(ax, named, run, gaps, label=label, **look)
            continue
        _curve(ax, named, run, gaps, label=f"{label}: draws", alpha=0.4, **look)
        if run.average_gap is not None:
            look |= {"linestyle": "dotted", "label": f"{label}: average"}
            _curve(ax, named, run, style.loggable(run.average_gap), **look)
    ax.set_yscale("log")
    ax.locator_params(axis="x", nbins=5)
    return _finish(ax, named, "Nash gap" + _of_batches(named))


def plot_regret(runs: Runs, ax: Axes | None = None, *, labels: Sequence[str] | None = None) -> Axes:
    """Regret, with its bound dotted: each player's for one run, the largest for several.

    Of many players it shows the mean and the worst, and of a batch the mean and the quartiles.
    Where swap regret was measured, the largest is dash-dotted.
    """
    ax, named = style.axes_or_new(ax), labelled(runs, labels)
    first = named[0][0]
    curves: list[tuple[Run, str, Array, float]]
    if is_by_player := len(named) == 1 and not isinstance(first, Results):
        curves = [(first, *curve) for curve in _players_regrets(first)]
    else:
        curves = [(run, name, run.regret.max(axis=-1), _bounds(run).max()) for run, name in named]
    for index, (run, label, regret, bound) in enumerate(curves):
        width = style.layered_width(index, len(named)) if len(named) > 1 else 1.1
        _curve(ax, named, run, regret, linewidth=width, label=label, **style.line_style(index))
        if np.isfinite(bound):
            # Each bound's dots are shifted, so that equal bounds all show.
            ax.axhline(bound, color=style.color(index), linestyle=(1.5 * index, (1, 3)))
    for index, (run, label) in enumerate(named):
        if not isinstance(run, Orbit) and run.swap_regret is not None:
            color = "black" if is_by_player else style.color(index)
            look = {"color": color, "linewidth": 1, "linestyle": "dashdot"}
            name = "largest swap regret" if len(named) == 1 else f"{label}: swap"
            _curve(ax, named, run, run.swap_regret.max(axis=-1), label=name, **look)
    if any(np.isfinite(curve[-1]) for curve in curves):
        ax.plot([], [], color=style.GREY, linestyle=(0, (1, 3)), label="bound")
    if not any(isinstance(run, Orbit) for run, _ in named):
        ax.set_xscale("log")
    name = "Regret" if is_by_player else "Largest regret"
    return _finish(ax, named, name + _of_batches(named))


def plot_distance(
    runs: Runs, ax: Axes | None = None, *, labels: Sequence[str] | None = None
) -> Axes:
    """The distance to the start, with a flow's returns marked.

    A flow with more than 24 swings is drawn as its first six, and then as the range that it covers.
    """
    ax, named = style.axes_or_new(ax), of_single_games(runs, labels)
    for index, (run, label) in enumerate(named):
        times, profiles, _ = polyline(run)
        distance = np.linalg.norm(profiles - profiles[0], axis=1)
        look = {"linewidth": 1, "label": label, **style.line_style(index)}
        line_then_band(ax, times, distance, _lines_end(named), **look)
    orbits = [run for run, _ in named if isinstance(run, Orbit) and run.return_times.size]
    for index, orbit in enumerate(orbits):
        label = "" if index else "returns"
        times, distances = orbit.return_times, orbit.return_distances
        is_late = times > 1.01 * _lines_end(named)
        ax.plot(times[~is_late], distances[~is_late], "ko", markersize=3.5, label=label)
        if is_late.any():
            ax.plot(times[is_late], distances[is_late], "k.", markersize=1.5)
    return _finish(ax, named, "Distance to the start")


def plot_strategies(run: SingleRun, ax: Axes | None = None, *, player: int = 0) -> Axes:
    """One player's probabilities over time: of many actions, the eight most played."""
    ax, named = style.axes_or_new(ax), of_single_games(run, None)
    own = player_columns(run.game, player)
    times, profiles, joined = polyline(run)
    strategy = profiles[:, own]
    shown = sorted(strategy.mean(axis=0).argsort()[-_MOST_ACTIONS:])
    for index, action in enumerate(shown):
        label, shares = style.plain(run.game.action_names[player][action]), strategy[:, action]
        look = {"linewidth": 1, "color": style.color(index), "label": label}
        line_then_band(ax, times[:joined], shares[:joined], _lines_end(named), **look)
        ax.plot(times[joined:], shares[joined:], ".", markersize=1.5, color=style.color(index))
    ax.set(ylim=(-0.02, 1.02), xscale="log" if isinstance(run, Result) else "linear")
    name = style.plain(run.game.player_names[player])
    return _finish(ax, named, f"Strategy of {name}")


def _curve(ax: Axes, named: Named, run: Run, values: Array, **look: Any) -> None:
    if values.ndim == 2:
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
        ax.plot(clock(run), median, color=look["color"], linewidth=0.7, linestyle=(0, (2, 2)))
        ax.fill_between(clock(run), low, high, color=look["color"], alpha=0.18, linewidth=0)
    line_then_band(ax, clock(run), np.atleast_2d(values).mean(axis=0), _lines_end(named), **look)


def _finish(ax: Axes, named: Named, ylabel: str) -> Axes:
    runs = [run for run, _ in named]
    mark_switches(ax, list(map(game_of, runs)), max(clock(run)[-1] for run in runs))
    style.finish(ax, clock_name(named), ylabel)
    squeeze_the_rest(ax, _lines_end(named))
    return ax


def _lines_end(named: Named) -> float:
    return end_of_first_cycles([run for run, _ in named])


def _of_batches(named: Named) -> str:
    return ": mean, and dashed median" * any(isinstance(run, Results) for run, _ in named)


def _players_regrets(run: Run) -> list[tuple[str, Array, float]]:
    game, regret, bounds = game_of(run), run.regret, _bounds(run)
    if are_many(game.num_players):
        worst = ("worst player", regret.max(axis=1), bounds.max())
        return [worst, ("mean over players", regret.mean(axis=1), np.inf)]
    return list(zip(map(style.plain, game.player_names), regret.T, bounds, strict=True))


def _bounds(run: Run) -> Array:
    bounds = None if isinstance(run, Results) else run.regret_bound
    return np.full(game_of(run).num_players, np.inf) if bounds is None else bounds
