"""Drawing a network game, playing it, and the search for its measure, up to 10⁵ players."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

import harmonic_env as he
from benchmarks.measuring import Row, duration, peak_bytes, race, repeated, seconds
from harmonic_agents import RestartedFTRLPlus
from harmonic_env.games.base import flat_field_of

_ROUNDS = 1_000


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


def rounds() -> Iterator[Row]:
    small, large = (he.random_network("regular", players, seed=0) for players in (10**4, 10**5))
    matrix = scipy.sparse.csr_array(_as_one_matrix(small))
    x = np.full(matrix.shape[1], 1 / 3)
    np.testing.assert_allclose(
        matrix @ x, np.hstack(small.payoff_field(x.reshape(-1, 3))), atol=1e-14
    )
    ours, products = race(
        partial(_play, small, _ROUNDS), partial(repeated, lambda: matrix @ x, _ROUNDS)
    )
    yield Row(
        "A round of restarted, 10,000 players × 3 actions × 3 neighbours",
        duration(ours / _ROUNDS), f"one CSR product: {duration(products / _ROUNDS)}",
        f"{ours / products:.1f}× the time", "≤ 15×", ours <= 15 * products,
    )  # fmt: skip
    (slow,) = race(partial(_play, large, _ROUNDS), repeats=2)
    name = "The same for 100,000 players"
    yield _growth(name, duration(slow / _ROUNDS), duration(ours / _ROUNDS), slow / ours)
    light, heavy = (peak_bytes(partial(_play, game, 20)) for game in (small, large))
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


def _play(game: he.NetworkGame, rounds: int) -> None:
    starts = np.random.default_rng(0).dirichlet([3, 3, 3], game.num_players)
    he.run(game, RestartedFTRLPlus(3, start=starts), rounds, record_every=rounds)


def _as_one_matrix(game: he.NetworkGame) -> Any:
    rows, columns = np.array(list(game.matrices)).T
    firsts = rows.searchsorted(np.arange(game.num_players + 1))
    blocks = np.array(list(game.matrices.values()))
    return scipy.sparse.bsr_array((blocks, columns.astype(np.int32), firsts.astype(np.int32)))


def _ready_to_play(players: int) -> None:
    game = he.random_network("regular", players, actions=3, seed=0)
    flat_field_of(game, np.full(3 * players, 1 / 3))  # builds the sparse matrix


def _growth(work: str, large: str, small: str, ratio: float) -> Row:
    return Row(work, large, f"10,000 players: {small}", f"{ratio:.1f}×", "< 15×", ratio < 15)
