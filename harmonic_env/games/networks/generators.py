"""Seeded random harmonic games on a graph."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from harmonic_env._arguments import whole_number
from harmonic_env.games.base import largest_payoff
from harmonic_env.games.generators import MeasureChoice, drawn_measure, game_generator
from harmonic_env.games.networks.blocks import (
    MAX_NETWORK_ACTIONS,
    MAX_NETWORK_PLAYERS,
    Blocks,
    both_ways,
    check_entries,
    checked_counts,
    zero_blocks,
)
from harmonic_env.games.networks.centering import doubly_centred, masses_and_center
from harmonic_env.games.networks.graphs import (
    NodesAndEdges,
    check_degree,
    fewest_edges,
    given_graph,
    named_graph,
)
from harmonic_env.games.networks.network import NetworkGame, network_of
from harmonic_env.games.shapes import Array, Shape


def random_network(
    graph: str | Iterable[Sequence[int]] | NDArray[np.int64] | NodesAndEdges,
    players: int | None = None,
    actions: int | Sequence[int] = 3,
    seed: int | None = None,
    *,
    degree: int | None = None,
    measure: MeasureChoice = None,
) -> NetworkGame:
    """Return a harmonic game on a graph, scaled so that the largest absolute payoff is 1.

    Each edge gets a uniform random matrix B, centred under the measure, and then

        A_ij = B / m_i,    A_ji = −Bᵀ / m_j

    A regular graph comes from a random pairing whose loops and repeats are traded away, which is
    not exactly uniform.

    Args:
        graph: `"ring"`, `"grid"` (as square as can be), `"complete"`, `"regular"` (random, with
            `degree` neighbours each), a list of edges (i, j), or a networkx graph.
        players: how many. A graph of your own, or a list of action counts, implies it.
        actions: one count for all, or one a player.
        degree: of a regular graph, 3 by default.
        measure: `"random"` (the default: log-uniform weights from 1 to 4), `"uniform"`, or one
            positive array a player.

    Examples:
        >>> he.random_network("ring", players=100, actions=3, seed=0).num_players
        100
    """
    seed, generator = game_generator(seed)
    if degree is not None and not (isinstance(graph, str) and graph == "regular"):
        raise ValueError("only the graph 'regular' takes a degree")
    if players is not None:
        players = whole_number(players, "the number of players", 1, MAX_NETWORK_PLAYERS)
    elif isinstance(actions, Sequence | np.ndarray):
        players = len(checked_counts(actions))
    if isinstance(graph, str):
        kind, neighbours = graph, 3 if degree is None else whole_number(degree, "the degree", 0)
        fewest = fewest_edges(kind, players or 1, neighbours)
        if players is None:
            raise ValueError(f"say how many players the {kind} graph has, as in players=100")
        shape = _shape(actions, players)
        if kind == "regular":
            check_degree(neighbours, players)
            kind += f":degree={neighbours}"
        check_entries(2 * fewest * min(shape) ** 2)
        _, edges, names = named_graph(graph, players, neighbours, generator)
    else:
        players, edges, names = given_graph(graph, players)
        kind, shape = "given", _shape(actions, players)

    blocks = zero_blocks(np.array(shape, np.int64), both_ways(edges, players))
    weights, label = drawn_measure("random" if measure is None else measure, shape, generator)
    masses, center = masses_and_center(blocks, np.concatenate(weights))
    _draw_matrices(blocks, masses, center, generator)
    largest = largest_payoff(network_of(blocks)) or 1.0
    counts = shape[0] if len(set(shape)) == 1 else "given"
    name = f"network:{kind}:players={players}:actions={counts}:seed={seed}{label}"
    return network_of(blocks.holding(blocks.entries / largest), name, names, likely_center=center)


def _shape(actions: int | Sequence[int], players: int) -> Shape:
    if not isinstance(actions, Sequence | np.ndarray):
        actions = [whole_number(actions, "an action count", 1, MAX_NETWORK_ACTIONS)] * players
    shape = checked_counts(actions)
    if len(shape) != players:
        raise ValueError(f"expected one action count, or {players:,}, got {len(shape):,}")
    return shape


def _draw_matrices(
    blocks: Blocks, masses: Array, center: Array, generator: np.random.Generator
) -> None:
    for which, players, others, rows, columns, matrices in blocks.groups():
        once = players < others
        if once.any():
            drawn = generator.uniform(-1, 1, (once.sum(), *matrices.shape[1:]))
            shared = doubly_centred(drawn, center[rows[once]], center[columns[once]])
            first, second = players[once], others[once]
            blocks.put(which[once], shared / masses[first, None, None])
            blocks.put(
                blocks.find(second, first), -shared.swapaxes(1, 2) / masses[second, None, None]
            )
