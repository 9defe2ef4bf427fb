"""Networks whose edges fit the masses, but whose players cannot all be indifferent."""

import numpy as np
import pytest

import harmonic_env as he
from helpers import ROOT


def star(leaves, actions, seed, spoil):
    """Zero-sum on each edge. One leaf needs the hub at a strategy `spoil` from the others'."""
    generator, matrices = np.random.default_rng(seed), {}
    hub = generator.dirichlet(np.full(actions, 5))
    for leaf in range(1, leaves + 1):
        own, needed = generator.dirichlet(np.full(actions, 5)), hub.copy()
        needed[:2] += np.array([spoil, -spoil]) * (leaf == 1)
        matrix = generator.normal(size=(actions, actions))
        matrix -= own @ matrix
        matrix -= (matrix @ needed)[:, None]
        matrices[leaf, 0], matrices[0, leaf] = matrix, -matrix.T
    return he.NetworkGame(matrices)


def test_leaves_that_need_the_hub_in_two_places_leave_no_measure():
    game = he.load_game(ROOT / "tests" / "data" / "star.json")
    assert he.harmonic_measure(game) is None
    assert he.harmonic_measure(game.to_dense()) is None


@pytest.mark.parametrize("spoil", [0, 1e-2, 1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize(("leaves", "actions"), [(3, 2), (8, 3), (40, 2), (150, 3)])
def test_a_star_is_harmonic_unless_an_edge_is_spoiled(leaves, actions, spoil):
    for seed in range(4):
        assert (he.harmonic_measure(star(leaves, actions, seed, spoil)) is None) == (spoil > 0)
