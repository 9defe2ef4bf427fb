"""Metrics and strategies over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from harmonic_env.games.base import largest_payoff
from harmonic_env.games.shapes import Array
from harmonic_env.plots import style
from harmonic_env.plots.cycles import end_of_first_cycles, line_then_band, squeeze_the_rest
from harmonic_env.plots.switches import mark_switches, paces_of
from harmonic_env.plots.trajectories import (
    ROUND,
    Run,
    Runs,
    SingleRun,
    checked_clock,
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
    runs: Runs,
    ax: Axes | None = None,
    *,
    labels: Sequence[str] | None = None,
    against: str = ROUND,
    average: bool = False,
) -> Axes:
    """The Nash gap on a log axis. Of a batch: the mean, the median dashed, and the quartiles.

    A gap below 1e-17 of the payoffs' size, where float64 ends, is drawn at that level.

    Args:
        against: `"round"`, or `"queries"`, which also counts probes: those of the player who made
            the most. A changing game's switches are marked only against rounds.
        average: also draw the gap of the average strategies, dotted. A run that was measured on
            draws always has it.
    """
    named = labelled(runs, labels)
    against = checked_clock(against, named)
    averages = [_average_gaps(run, label, is_asked=average) for run, label in named]
    ax = style.axes_or_new(ax)
    for index, (run, label) in enumerate(named):
        look = {"linewidth": style.layered_width(index, len(named)), **style.line_style(index)}
        times, payoff_size = clock(run, against), largest_payoff(game_of(run))
        gaps = style.loggable(run.nash_gap, payoff_size)
        if isinstance(run, Orbit) or not run.measured_on_draws:
            _curve(ax, named, times, gaps, label=label, **look)
        else:
            _curve(ax, named, times, gaps, label=f"{label}: draws", alpha=0.4, **look)
        if (average_gaps := averages[index]) is not None:
            look |= {"linestyle": "dotted", "label": f"{label}: average"}
            _curve(ax, named, times, style.loggable(average_gaps, payoff_size), **look)
    ax.set_yscale("log")
    ax.locator_params(axis="x", nbins=5)
    return _finish(ax, named, _of_batches("Nash gap", named), against)


def plot_regret(
    runs: Runs, ax: Axes | None = None, *, labels: Sequence[str] | None = None, against: str = ROUND
) -> Axes:
    """Regret, with its bound dotted: each player's for one run, the largest for several.

    Of many players it shows the mean and the worst, and of a batch the mean and the quartiles.
    Where swap regret was measured, the largest is dash-dotted. `against` is as in `plot_nash_gap`.
    """
    named = labelled(runs, labels)
    against = checked_clock(against, named)
    ax, first = style.axes_or_new(ax), named[0][0]
    curves: list[tuple[Run, str, Array, float]]
    if is_by_player := len(named) == 1 and not isinstance(first, Results):
        curves = [(first, *curve) for curve in _players_regrets(first)]
    else:
        curves = [(run, name, run.regret.max(axis=-1), _bounds(run).max()) for run, name in named]
    for index, (run, label, regret, bound) in enumerate(curves):
        width = style.layered_width(index, len(named)) if len(named) > 1 else 1.1
        look = {"linewidth": width, "label": label, **style.line_style(index)}
        _curve(ax, named, clock(run, against), regret, **look)
        if np.isfinite(bound):
            # Each bound's dots are shifted, so that equal bounds all show.
            ax.axhline(bound, color=style.color(index), linestyle=(1.5 * index, (1, 3)))
    for index, (run, label) in enumerate(named):
        if not isinstance(run, Orbit) and run.swap_regret is not None:
            color = "black" if is_by_player else style.color(index)
            name = "largest swap regret" if len(named) == 1 else f"{label}: swap"
            look = {"color": color, "linewidth": 1, "linestyle": "dashdot", "label": name}
            _curve(ax, named, clock(run, against), run.swap_regret.max(axis=-1), **look)
    if any(np.isfinite(curve[-1]) for curve in curves):
        ax.plot([], [], color=style.GREY, linestyle=(0, (1, 3)), label="bound")
    if not any(isinstance(run, Orbit) for run, _ in named):
        ax.set_xscale("log")
    name = "Regret" if is_by_player else "Largest regret"
    return _finish(ax, named, _of_batches(name, named), against)


def plot_distance(
    runs: Runs, ax: Axes | None = None, *, labels: Sequence[str] | None = None
) -> Axes:
    """The distance to the start, with a flow's returns marked.

    A flow with more than 24 swings is drawn as its first six, and then as the range that it covers.
    """
    named = of_single_games(runs, labels)
    ax = style.axes_or_new(ax)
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
    named, own = of_single_games(run, None), player_columns(run.game, player)
    ax = style.axes_or_new(ax)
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


def _average_gaps(run: Run, label: str, is_asked: bool) -> Array | None:
    if isinstance(run, Orbit):
        gaps = None
    elif is_asked or run.measured_on_draws:
        gaps = run.average_gap
    else:
        return None
    if is_asked and gaps is None:
        raise ValueError(
            f"{label} has no gap of the average strategies: a flow keeps none, nor does a run "
            "that was saved in format 1"
        )
    return gaps


def _curve(ax: Axes, named: Named, times: Array, values: Array, **look: Any) -> None:
    if values.ndim == 2:
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
        ax.plot(times, median, color=look["color"], linewidth=0.7, linestyle=(0, (2, 2)))
        ax.fill_between(times, low, high, color=look["color"], alpha=0.18, linewidth=0)
    line_then_band(ax, times, np.atleast_2d(values).mean(axis=0), _lines_end(named), **look)


def _finish(ax: Axes, named: Named, ylabel: str, against: str = ROUND) -> Axes:
    runs = [run for run, _ in named]
    if against == ROUND:  # in queries, each run would have its switches elsewhere
        mark_switches(ax, paces_of(map(game_of, runs)), max(clock(run)[-1] for run in runs))
    style.finish(ax, clock_name(named, against), ylabel)
    squeeze_the_rest(ax, _lines_end(named))
    return ax


def _lines_end(named: Named) -> float:
    return end_of_first_cycles([run for run, _ in named])


def _of_batches(quantity: str, named: Named) -> str:
    if any(isinstance(run, Results) for run, _ in named):
        return f"{quantity}: mean, and dashed median"
    return quantity


def _players_regrets(run: Run) -> list[tuple[str, Array, float]]:
    game, regret, bounds = game_of(run), run.regret, _bounds(run)
    if are_many(game.num_players):
        worst = ("worst player", regret.max(axis=1), bounds.max())
        return [worst, ("mean over players", regret.mean(axis=1), np.inf)]
    return list(zip(map(style.plain, game.player_names), regret.T, bounds, strict=True))


def _bounds(run: Run) -> Array:
    bounds = None if isinstance(run, Results) else run.regret_bound
    return np.full(game_of(run).num_players, np.inf) if bounds is None else bounds
