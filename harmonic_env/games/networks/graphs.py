"""Graphs by name, from a list of edges, or from networkx."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from harmonic_env._arguments import one_of, whole_number
from harmonic_env.games.networks.blocks import (
    MAX_NETWORK_PLAYERS,
    Indices,
    check_pairs,
    check_player_count,
    one_way,
)
from harmonic_env.games.networks.pairs import numbered_pairs

GRAPH_KINDS = ("ring", "grid", "complete", "regular")


class Graph(NamedTuple):
    players: int
    edges: Indices  # (E, 2), each once as i < j, sorted
    player_names: list[str] | None = None


def fewest_edges(kind: str, players: int, degree: int) -> int:
    """A lower bound, by which an oversize graph is refused before it is built."""
    counts = {"complete": players * (players - 1) // 2, "regular": players * degree // 2}
    return counts.get(one_of(kind, GRAPH_KINDS, "graph"), players - 1)


def check_degree(degree: int, players: int) -> None:
    if whole_number(degree, "the degree", 0) >= players or players * degree % 2:
        raise ValueError(
            f"no graph gives each of {players:,} players {degree:,} neighbours: the degree must "
            "be below the number of players, and one of the two even"
        )


def named_graph(kind: str, players: int, degree: int, generator: np.random.Generator) -> Graph:
    nodes = np.arange(players)
    if kind == "ring":
        edges = np.column_stack([nodes, np.roll(nodes, -1)])
        if players == 1:  # who would be their own neighbour
            edges = edges[:0]
    elif kind == "grid":
        width = math.isqrt(players - 1) + 1
        right, down = nodes[:-1][nodes[1:] % width > 0], nodes[: players - width]
        edges = np.column_stack([np.r_[right, down], np.r_[right + 1, down + width]])
    elif kind == "complete":
        edges = np.column_stack(np.triu_indices(players, 1))
    else:
        edges = _regular(players, degree, generator)
    return Graph(players, one_way(edges, players))


class NodesAndEdges(Protocol):
    """What we need of a networkx graph."""

    @property
    def nodes(self) -> Iterable[Hashable]: ...

    @property
    def edges(self) -> Iterable[Sequence[Hashable]]: ...


def given_graph(graph: object, players: int | None) -> Graph:
    """An edge that is repeated, or given both ways, counts once."""
    names = None
    if hasattr(graph, "nodes") and hasattr(graph, "edges"):
        nodes = list(graph.nodes)
        if players not in (None, len(nodes)):
            raise ValueError(f"the graph has {len(nodes):,} nodes, but there are {players} players")
        players = len(nodes)
        if set(nodes) == set(range(players)):
            nodes = list(range(players))
        else:
            names = list(map(str, nodes))
        number = {node: player for player, node in enumerate(nodes)}
        listed = [(number[first], number[second]) for first, second, *_ in graph.edges]
    elif isinstance(graph, Iterable):
        listed = [edge.tolist() if isinstance(edge, np.ndarray) else edge for edge in graph]
    else:
        raise TypeError(
            f"expected a graph: {', '.join(GRAPH_KINDS)}, a list of edges or a networkx graph; "
            f"got {graph!r:.60}"
        )
    edges = numbered_pairs(listed)
    check_pairs(edges, MAX_NETWORK_PLAYERS if players is None else players)
    players = int(edges.max(initial=-1)) + 1 if players is None else players
    check_player_count(players)
    return Graph(players, one_way(edges, players), names)


def _regular(players: int, degree: int, generator: np.random.Generator) -> Indices:
    """Pair the players' edge ends at random, then trade away loops and repeats."""
    if 2 * degree >= players:  # trades are rare in a crowded graph: draw what it lacks
        absent = one_way(_regular(players, players - 1 - degree, generator), players)
        is_edge = np.triu(np.ones((players, players), bool), 1)
        is_edge[absent[:, 0], absent[:, 1]] = False
        return np.argwhere(is_edge)
    while True:
        ends = generator.permutation(np.repeat(np.arange(players), degree)).reshape(-1, 2)
        edges = [(i, j) for i, j in np.sort(ends, axis=1).tolist()]
        if _untangle(edges, generator):
            return np.array(edges, np.int64).reshape(-1, 2)


def _untangle(edges: list[tuple[int, int]], generator: np.random.Generator) -> bool:
    uses = Counter(edges)
    for index, (a, b) in enumerate(edges):
        if a != b and uses[a, b] == 1:
            continue
        for _ in range(200):
            other, side = divmod(int(generator.integers(2 * len(edges))), 2)
            c, d = edges[other][side], edges[other][1 - side]
            first, second = (min(a, c), max(a, c)), (min(b, d), max(b, d))
            if a != c and b != d and first != second and uses[first] == uses[second] == 0:
                uses.subtract([edges[index], edges[other]])
                uses.update([first, second])
                edges[index], edges[other] = first, second
                break
        else:
            return False
    return True
