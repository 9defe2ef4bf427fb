"""Drawing a network game, and the search for its measure, up to 10⁵ players."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import harmonic_env as he
from benchmarks.measuring import Row, duration, peak_bytes, race, seconds


def drawing() -> Iterator[Row]:
    small, large = partial(_ready_to_play, 10_000), partial(_ready_to_play, 100_000)
    quick, slow = race(small, large, repeats=3)
    name = "random_network, 10,000 players × 3 actions × 3 neighbours"
    yield Row(name, duration(quick), target="< 2 s", met=quick < 2)
    yield _growth("The same for 100,000 players", duration(slow), duration(quick), slow / quick)
    light, heavy = peak_bytes(small), peak_bytes(large)
    yield _growth(
        "Its peak memory", f"{heavy / 1e6:.0f} MB", f"{light / 1e6:.0f} MB", heavy / light
    )


def measure_search() -> Iterator[Row]:
    he.harmonic_measure(he.NetworkGame(he.random_network("ring", 200, seed=0).matrices))  # imports
    for graph in ("ring", "grid", "regular"):
        for players in (1_000, 10_000):
            drawn = he.random_network(graph, players, seed=0)
            bare = he.NetworkGame(drawn.matrices)  # it does not know its center
            search, check = (seconds(partial(he.harmonic_measure, game)) for game in (bare, drawn))
            found, known = (he.strategic_center(game).strategies for game in (bare, drawn))
            np.testing.assert_allclose(found, known, rtol=1e-6)
            yield Row(
                f"harmonic_measure, {graph} graph of {players:,} players",
                duration(search),
                f"as drawn, with its center: {duration(check)}",
            )


def _ready_to_play(players: int) -> None:
    game = he.random_network("regular", players, actions=3, seed=0)
    game._flat_field(np.full(3 * players, 1 / 3))  # builds the sparse matrix


def _growth(work: str, large: str, small: str, ratio: float) -> Row:
    return Row(work, large, f"10,000 players: {small}", f"{ratio:.1f}×", "< 15×", ratio < 15)
