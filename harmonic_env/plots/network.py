"""A network game's graph, coloured by how far each player is from a best reply."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm

from harmonic_env.games.base import largest_payoff, title
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.games.shapes import Array
from harmonic_env.plots import style
from harmonic_env.plots.trajectories import Runs, SingleRun, clock, clock_name, of_single_games
from harmonic_env.results.player_gaps import player_gaps

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_PIVOTS = 50
_MOST_EDGES = 50_000  # more only blacken the page
_DECADES = 6


def plot_network(run: SingleRun, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The graph of a network game, with each player coloured by their Nash gap at the end."""
    named = of_single_games(run, None if label is None else [label])
    game = run.game
    if not isinstance(game, NetworkGame):
        raise ValueError(f"only a network game has a graph, and {title(game)} is not one")
    ax, places = style.axes_or_new(ax), _layout(game)
    gaps = _last_gaps(run)
    edges = game.edges[:: max(1, math.ceil(len(game.edges) / _MOST_EDGES))]
    width = float(np.clip(6 / math.sqrt(len(edges) + 1), 0.05, 1))
    is_large = game.num_players > 1_000  # as vectors, these would make a PDF of megabytes
    lines = LineCollection(list(places[edges]), colors=style.GREY, linewidths=width, zorder=1)
    ax.add_collection(lines).set_rasterized(is_large)
    order, top = gaps.argsort(), gaps.max()  # the worst players lie on top
    x, y = places[order].T
    dots = ax.scatter(
        x, y, c=gaps[order], s=np.clip(4_000 / game.num_players, 2, 120), linewidths=0,
        norm=LogNorm(np.clip(gaps.min(), top / 10**_DECADES, top / 10), top), rasterized=is_large,
    )  # fmt: skip
    quantity = f"Player's gap at {clock_name(named).lower()} {clock(run)[-1]:,.10g}"
    ax.figure.colorbar(dots, ax=ax, shrink=0.8, label=quantity)
    ax.set_title(named[0][1], fontsize="small")
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return ax


def plot_gap_histogram(runs: Runs, ax: Axes, labels: Sequence[str] | None) -> None:
    named = of_single_games(runs, labels)
    gaps = [_last_gaps(run) for run, _ in named]
    edges = np.geomspace(min(map(np.min, gaps)) / 1.1, max(map(np.max, gaps)) * 1.1, 31)
    for index, (own, (_, label)) in enumerate(zip(gaps, named, strict=True)):
        ax.stairs(np.histogram(own, edges)[0], edges, label=label, **style.line_style(index))
    ax.set_xscale("log")
    style.finish(ax, "Player's gap at the end", "Players")


def _last_gaps(run: SingleRun) -> Array:
    (gaps,) = player_gaps(run.game, np.hstack([x[-1:] for x in run.strategies]))
    return style.loggable(gaps, largest_payoff(run.game))


def _layout(game: NetworkGame) -> Array:
    """(N, 2). Connected parts lie in rows, the largest first, with areas as their sizes."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    players, (first, second) = game.num_players, game.edges.T
    graph = csr_matrix((np.ones(len(first)), (first, second)), shape=(players, players))
    labels = connected_components(graph, directed=False)[1]
    parts = np.split(labels.argsort(kind="stable"), np.bincount(labels).cumsum()[:-1])
    places, x, y, height = np.empty((players, 2)), 0.0, 0.0, 0.0
    for part in sorted(parts, key=len, reverse=True):
        side = math.sqrt(len(part))
        if x + side > 1.2 * math.sqrt(players):
            x, y, height = 0.0, y - height, 0.0
        inside = _spread(graph[part][:, part]) if len(part) > 1 else 0.0
        places[part] = np.array([x + side / 2, y - side / 2]) + 0.42 * side * inside
        x, height = x + side, max(height, side)
    return places


def _spread(graph: "csr_matrix") -> Array:
    """Places within ±1 whose distances follow the graph's, by pivot MDS (Brandes and Pich)."""
    from scipy.sparse.csgraph import shortest_path

    size = graph.shape[0]
    distances, nearest = [], np.full(size, np.inf)
    for _ in range(min(_PIVOTS, size)):
        distances.append(shortest_path(graph, "D", directed=False, indices=int(nearest.argmax())))
        nearest = np.minimum(nearest, distances[-1])
    squares = np.square(distances).T
    if squares.max() <= 4:  # all are near all, so distances would heap them up
        angles = np.linspace(0, 2 * np.pi, size, endpoint=False)
        return np.column_stack([np.sin(angles), np.cos(angles)])
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    directions, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    places: Array = directions[:, :2] * np.sqrt(strengths[:2])
    places -= (places.max(axis=0) + places.min(axis=0)) / 2
    return places / float(np.abs(places).max())
