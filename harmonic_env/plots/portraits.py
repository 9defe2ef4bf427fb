"""Phase portraits: the square, the simplex and the cube."""

from collections.abc import Callable, Sequence
from itertools import combinations, product
from typing import TYPE_CHECKING, cast

import numpy as np
from matplotlib.axes import Axes

from harmonic_env.games.base import BaseGame, fixed_games, is_changing, title
from harmonic_env.games.changing import ChangingGame
from harmonic_env.games.networks.network import AnyGame
from harmonic_env.games.shapes import Array, Shape, shape_text
from harmonic_env.games.structure.measure import center_of, harmonic_measure
from harmonic_env.plots import style
from harmonic_env.plots.curves import plot_strategies
from harmonic_env.plots.equilibria import interior_equilibria
from harmonic_env.plots.switches import switch_label, switch_rounds
from harmonic_env.plots.trajectories import (
    Runs,
    SingleRun,
    of_single_games,
    player_columns,
    polyline,
)

if TYPE_CHECKING:
    from mpl_toolkits.mplot3d import Axes3D

SQUARE, CUBE = (2, 2), (2, 2, 2)
_TRIANGLE = np.array([[0.5, np.sqrt(3) / 2], [0.0, 0.0], [1.0, 0.0]])

Named = Sequence[tuple[SingleRun, str]]


def has_portrait(shape: Shape) -> bool:
    return shape in (SQUARE, CUBE) or set(shape) == {3}


def plot_portrait(
    runs: Runs, ax: Axes | None = None, *, player: int = 0, labels: Sequence[str] | None = None
) -> Axes:
    """Draw play in strategy space, for runs of one game.

    A 2x2 game gets the square; 2x2x2 the cube, which needs an `ax` with `projection="3d"`; three
    actions each, `player`'s simplex. For any other shape, one run gets `player`'s time series.

    For smooth curves, `run` also keeps up to 20,000 profiles spaced by distance travelled, in games
    of up to 32 actions in all. Where those run out, records too far apart to join become dots.
    """
    named = of_single_games(runs, labels)
    game = named[0][0].game
    if any(run.game != game for run, _ in named):
        raise ValueError("a portrait shows runs of one game, and these are of several")
    if not has_portrait(game.shape):
        if len(named) > 1:
            raise ValueError(f"a {shape_text(game.shape)} game has no portrait for several runs")
        return plot_strategies(named[0][0], ax, player=player)
    if game.shape == CUBE:
        ax = style.axes_or_new(ax, "3d")
        _cube(ax, game, named)
    elif game.shape == SQUARE:
        ax = _square(style.axes_or_new(ax), game) if is_changing(game) else plot_field(game, ax)
        _trajectories(ax, named, lambda profiles: profiles[:, ::2])
    else:
        own = player_columns(game, player)
        ax = style.axes_or_new(ax)
        _simplex(ax, game, named, player, own)
    style.legend_above(ax)
    return ax


def plot_field(game: BaseGame, ax: Axes | None = None) -> Axes:
    """The payoff field of a 2x2 game, as each first action's advantage, and the center."""
    if game.shape != SQUARE:
        raise ValueError(f"only a 2x2 game's field can be drawn, and {title(game)} is not one")
    ax = style.axes_or_new(ax)
    grid = np.array(list(product(np.linspace(0.05, 0.95, 11), repeat=2)))
    fields = np.array([game.payoff_field([(p, 1 - p), (q, 1 - q)]) for p, q in grid])
    arrows = fields[..., 0] - fields[..., 1]
    longest = np.linalg.norm(arrows, axis=1).max() or 1.0
    ax.quiver(
        *grid.T, *(arrows / longest).T, color=style.GREY, alpha=0.6, width=0.004, pivot="mid",
        angles="xy", scale_units="xy", scale=10,
    )  # fmt: skip
    return _square(ax, game)


def _square(ax: Axes, game: BaseGame) -> Axes:
    _center(ax, game, lambda profiles: profiles[:, ::2])
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
    ax.set(xlabel=_axis_name(game, 0), ylabel=_axis_name(game, 1))
    return ax


def _simplex(ax: Axes, game: BaseGame, named: Named, player: int, own: slice) -> None:
    def place(profiles: Array) -> Array:
        return np.asarray(profiles[:, own] @ _TRIANGLE)

    ax.fill(*_TRIANGLE.T, fill=False, edgecolor=style.GREY, linewidth=0.8)
    for corner, name, shift in zip(
        _TRIANGLE, game.action_names[player], (8, -10, -10), strict=True
    ):
        ax.annotate(
            style.plain(name, 20),
            corner,
            (0, shift),
            textcoords="offset points",
            ha="center",
            va="center",
        )
    ax.text(0.5, -0.13, style.plain(game.player_names[player]), ha="center", fontstyle="italic")
    _center(ax, game, place)
    _trajectories(ax, named, place)
    ax.set(xlim=(-0.1, 1.1), ylim=(-0.15, 0.96), aspect="equal")
    ax.set_axis_off()


def _cube(ax: "Axes3D", game: BaseGame, named: Named) -> None:
    if ax.name != "3d":
        raise ValueError('a 2x2x2 portrait needs an ax made with projection="3d"')
    for edge in map(np.array, combinations(product((0, 1), repeat=3), 2)):
        if np.abs(edge[0] - edge[1]).sum() == 1:
            ax.plot(*edge.T, color=style.GREY, linewidth=0.6)
    _trajectories(ax, named, lambda profiles: profiles[:, ::2])
    turns = cast(Sequence[AnyGame], fixed_games(game))
    equilibria = np.vstack([interior_equilibria(turn.to_dense()) for turn in turns])
    if np.isfinite(equilibria).any():
        ax.plot(*equilibria.T, color="black", linewidth=2, label="equilibria", zorder=5)
    for player, axis in enumerate((ax.xaxis, ax.yaxis, ax.zaxis)):
        axis.set_label_text(_axis_name(game, player), fontsize="small")
        axis.set_ticks([0.2, 0.8])
        axis.set_pane_color((1, 1, 1, 0))
        axis.line.set_color(style.GREY)
        axis.labelpad = -6
    ax.tick_params(labelsize="small", pad=-2)
    ax.set(xlim=(0, 1), ylim=(0, 1), zlim=(0, 1))
    ax.set_box_aspect((1, 1, 1), zoom=1.0)
    ax.view_init(elev=18, azim=-62)
    ax.grid(False)


def _trajectories(ax: Axes, named: Named, place: Callable[[Array], Array]) -> None:
    for index, (run, label) in enumerate(named):
        times, profiles, joined = polyline(run)
        points, color = place(profiles), style.color(index)
        # The longer a curve, the thinner its line, so that its windings stay apart.
        length = np.linalg.norm(np.diff(points[:joined], axis=0), axis=1).sum()
        width = np.clip(4 / np.sqrt(1 + length), 0.2, 1) * style.layered_width(index, len(named))
        ax.plot(*points[:joined].T, color=color, linewidth=width)
        ax.plot(*points[joined:].T, ".", color=color, markersize=1)
        ax.plot(*points[:0].T, color=color, label=label)
        ax.plot(*points[:1].T, "o", color="black", markerfacecolor="white", markersize=5, zorder=6)
        _switches(ax, run, times[:joined], points[:joined], is_labelled=not index)
    ax.plot(*points[:0].T, "o", color="black", markerfacecolor="white", markersize=5, label="start")


def _switches(ax: Axes, run: SingleRun, times: Array, points: Array, is_labelled: bool) -> None:
    if not isinstance(run.game, ChangingGame):
        return
    if (rounds := switch_rounds(run.game.every, times[-1])).size:
        label = switch_label(run.game.every, run.game.blend, times[-1]) if is_labelled else ""
        at_switches = (np.interp(rounds, times, axis) for axis in points.T)
        look: style.Look = {"color": "black", "markerfacecolor": "white", "markersize": 3}
        ax.plot(*at_switches, "D", label=label, zorder=8, **look)


def _center(ax: Axes, game: BaseGame, place: Callable[[Array], Array]) -> None:
    """Of a changing game, that of each harmonic game in it."""
    measures = filter(None, map(harmonic_measure, fixed_games(game)))
    if centers := [np.concatenate(center_of(measure).strategies) for measure in measures]:
        ax.plot(
            *place(np.array(centers)).T, "*", color="black", markersize=9, label="center", zorder=7
        )


def _axis_name(game: BaseGame, player: int) -> str:
    who, action = game.player_names[player], game.action_names[player][0]
    return f"{style.plain(who, 20)}: P({style.plain(action, 20)})"
