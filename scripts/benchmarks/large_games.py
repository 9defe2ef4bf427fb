"""The decomposition and the search for a measure, at 10⁷ profiles."""

from collections.abc import Iterator

import numpy as np

import harmonic_env as he
from benchmarks.measuring import Row, duration, peak_bytes, race, seconds


def structure() -> Iterator[Row]:
    measure = [np.geomspace(1, 10 + player, 10) for player in range(7)]
    game = he.random_harmonic((10,) * 7, seed=0, measure=measure)
    name = "7 players × 10 actions"
    ours, copy = race(lambda: he.decompose(game), game.payoffs.copy, repeats=3)
    yield Row(
        f"decompose, {name}",
        duration(ours),
        f"copying the payoffs: {duration(copy)}",
        f"{ours / copy:.1f}× the time",
        "< 40×",
        ours < 40 * copy,
    )
    peak, size = peak_bytes(lambda: he.decompose(game)), game.payoffs.nbytes
    yield Row(
        "Its peak memory, beyond the game",
        f"{peak / 1e9:.2f} GB",
        f"the payoffs: {size / 1e9:.2f} GB",
        f"{peak / size:.1f}×",
        "< 6×",
        peak < 6 * size,
    )
    search = seconds(lambda: he.harmonic_measure(game))
    np.testing.assert_allclose(np.array(he.harmonic_measure(game)), measure, rtol=1e-8)
    yield Row(f"harmonic_measure, {name}", duration(search), target="< 60 s", met=search < 60)
