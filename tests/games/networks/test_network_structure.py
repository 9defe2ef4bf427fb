"""On the edges, everything equals the dense game's result; and the search holds up at size."""

import warnings
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harmonic_env as he
from harmonic_env.games.base import largest_payoff
from harmonic_env.games.networks import potential, spreads
from harmonic_env.games.networks.measure import elimination
from harmonic_env.games.networks.measure import search as network_measure
from harmonic_env.games.networks.network import blocks_of, likely_center, network_of
from harmonic_env.games.structure.measure import MeasureSearchTooLarge, family_dimension
from helpers import any_measure, any_profile, close, seeds

KINDS = ["drawn", "low rank", "zero-sum", "nudged", "arbitrary"]
kinds = pytest.mark.parametrize("kind", KINDS)


def small_network(kind, seed):
    """On any graph, connected or not, with unequal actions, scales and a nonstrategic part."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 5, rng.integers(2, 6)).tolist()
    edges = [pair for pair in combinations(range(len(shape)), 2) if rng.random() < 0.7]
    mu = any_measure(shape, seed)
    matrices = dict(he.random_network(edges, actions=shape, seed=seed, measure=mu).matrices)
    for i, j in edges:
        if kind == "low rank":
            a, b = (rng.normal(size=shape[k]) * (shape[k] > 1) for k in (i, j))
            a, b = a - np.average(a, weights=mu[i]), b - np.average(b, weights=mu[j])
            shared = np.outer(a, b) * (rng.random() < 0.7)
            matrices[i, j], matrices[j, i] = shared / mu[i].sum(), -shared.T / mu[j].sum()
        elif kind == "zero-sum":
            matrices[i, j] = rng.integers(-2, 3, (shape[i], shape[j]))
            matrices[j, i] = -matrices[i, j].T
        elif kind == "nudged":
            matrices[i, j] = matrices[i, j] + rng.normal(size=(shape[i], 1)) / 20
        elif kind == "arbitrary":
            matrices[j, i] = rng.normal(size=(shape[j], shape[i]))
            del matrices[i, j]
    scales = 10.0 ** rng.integers(-1, 2, len(shape))
    return he.NetworkGame(
        {(i, j): scales[i] * (m + rng.normal(size=shape[j])) for (i, j), m in matrices.items()},
        shape,
    )


def near(actual, expected, tolerance=1e-7):
    np.testing.assert_allclose(np.hstack(actual), np.hstack(expected), rtol=tolerance, atol=1e-11)


@given(st.sampled_from(KINDS), seeds)
def test_play_and_parts_equal_the_dense_game_s(kind, seed):
    game = small_network(kind, seed)
    dense, x, mu = game.to_dense(), any_profile(game.shape, seed), any_measure(game.shape, seed)
    batch = [np.array([own, own[::-1]]) for own in x]
    for profile in (x, batch):
        near(game.payoff_field(profile), dense.payoff_field(profile), 1e-12)
        close(game.mixed_payoffs(profile), dense.mixed_payoffs(profile))
        close(game.nash_gap(profile), dense.nash_gap(profile))
    close(largest_payoff(game), largest_payoff(dense))
    close(he.harmonic_defect(game, mu), he.harmonic_defect(dense, mu))
    close(he.lipschitz_moduli(game), he.lipschitz_moduli(dense))
    ours, theirs = he.decompose(game, mu), he.decompose(dense, mu)
    for part in ("potential", "harmonic", "nonstrategic"):
        close(getattr(ours, part).to_dense().payoffs, getattr(theirs, part).payoffs)
    close(ours.potentialness, theirs.potentialness)
    close(ours.potential_function.to_dense(), theirs.potential_function)
    last = tuple(count - 1 for count in game.shape)
    close(ours.potential_function[last], theirs.potential_function[last])
    assert he.harmonic_measure(ours.harmonic) is not None


@kinds
@given(seed=seeds)
def test_the_measure_and_the_guarantees_equal_the_dense_game_s(kind, seed):
    game = small_network(kind, seed)
    dense, x = game.to_dense(), any_profile(game.shape, seed)
    measure = he.harmonic_measure(dense)
    assert (he.harmonic_measure(game) is None) == (measure is None)
    if measure is not None:
        near(he.harmonic_measure(game), measure)
        near(he.strategic_center(game).masses, he.strategic_center(dense).masses)
        assert family_dimension(game) == family_dimension(dense)
    with warnings.catch_warnings(action="ignore", category=he.NoGuaranteeWarning):
        near(he.safe_learning_rates(game), he.safe_learning_rates(dense))
        near(he.regret_bound(game, start=x), he.regret_bound(dense, start=x))
        near([he.energy(game, x)], [he.energy(dense, x)])


@pytest.mark.parametrize("kind", ["low rank", "zero-sum", "nudged"])
def test_the_search_for_large_parts_gives_the_dense_verdict(kind, monkeypatch):
    monkeypatch.setattr(network_measure, "SMALL_PART", 0)
    for seed in range(15):
        game = small_network(kind, seed)
        dense, measure = game.to_dense(), he.harmonic_measure(game)
        assert (measure is None) == (he.harmonic_measure(dense) is None)
        assert measure is None or he.harmonic_defect(dense, measure) < 1e-10


def test_the_three_player_cycle_of_lazarsfeld_and_others():
    """Player 1 loses r_1 (m_2 r_2 − m_3 r_3), and so on, where r = 2 x[0] − 1."""
    m, product = np.array([3, 6, 4]), np.array([[1, -1], [-1, 1]])
    game = he.NetworkGame(
        {(i, (i + k) % 3): (-1) ** k * m[(i + k) % 3] * product for i in range(3) for k in (1, 2)}
    )
    masses, center = he.strategic_center(game)
    close(masses / masses[0], m / 3)
    close(center, 0.5)
    assert family_dimension(game) == 1
    for t in (-3, 0.5, 2):
        close(game.nash_gap([((1 + r) / 2, (1 - r) / 2) for r in t / m]), 0)
    assert game.nash_gap([(0.6, 0.4)] * 3) > 1


def harmonic_residual(game, measure):
    """Σ m_i ⟨v_i(x), x_i − q_i⟩ at some x, which is 0 in a harmonic game."""
    x = any_profile(game.shape)
    terms = zip(game.payoff_field(x), x, measure, strict=True)
    return sum(v @ (mu.sum() * own - mu) for v, own, mu in terms) / np.hstack(measure).sum()


GRAPHS = {
    "ring": "ring",
    "grid": "grid",
    "regular": "regular",
    "star": [(0, i) for i in range(1, 200)],
}


@pytest.mark.parametrize("graph", GRAPHS)
def test_large_networks_with_light_weights_and_many_centers(graph):
    rng = np.random.default_rng(0)
    shape = rng.integers(2, 5, 200).tolist()
    mu = [10 ** rng.uniform(-4, 0, count) for count in shape]
    matrices = dict(he.random_network(GRAPHS[graph], actions=shape, seed=0, measure=mu).matrices)
    game = he.NetworkGame({pair: m + rng.normal(size=m.shape[1]) for pair, m in matrices.items()})
    masses, center = he.strategic_center(game)
    drawn = np.array([own.sum() for own in mu])
    near(masses / masses[0], drawn / drawn[0])
    assert game.nash_gap(center) < 1e-8
    assert abs(harmonic_residual(game, he.harmonic_measure(game))) < 1e-12

    pair = next(reversed(matrices))
    dominant = matrices[pair] + 9 * np.eye(len(matrices[pair]), 1)
    assert he.harmonic_measure(he.NetworkGame(matrices | {pair: dominant})) is None


def test_one_bad_edge_is_not_lost_in_a_crowd():
    matrices = dict(he.random_network("ring", 2_000, seed=0, measure="uniform").matrices)
    game = he.NetworkGame(matrices | {(7, 8): matrices[7, 8] + 1e-7 * np.eye(3)})
    assert he.harmonic_defect(game) < 1e-10
    assert he.harmonic_measure(game) is None


def test_a_weakly_dominated_action_is_not_harmonic():
    rows = np.array([[1, -1], [-1, 1], [-1, 0.5]])
    assert he.harmonic_measure(he.NetworkGame({(0, 1): rows, (1, 0): -rows.T})) is None


def test_rounded_payoffs_are_harmonic_within_a_tolerance():
    drawn = he.random_network("grid", 12, seed=0)
    game = he.NetworkGame({pair: m.round(6) for pair, m in drawn.matrices.items()})
    assert he.harmonic_measure(game) is None
    near(he.harmonic_measure(game, 1e-4), he.harmonic_measure(drawn), 1e-3)


def test_past_its_limit_the_search_says_so_unless_the_center_is_known(monkeypatch, tmp_path):
    monkeypatch.setattr(elimination, "MAX_WORK", 1e3)
    drawn = he.random_network("regular", 200, seed=0)
    with pytest.raises(MeasureSearchTooLarge, match=r"200 players.*give the measure"):
        he.harmonic_measure(he.NetworkGame(drawn.matrices))
    assert abs(harmonic_residual(drawn, he.harmonic_measure(drawn))) < 1e-14
    for name in ("game.npz", "game.json"):
        he.save_game(drawn, tmp_path / name)
        near(he.harmonic_measure(he.load_game(tmp_path / name)), he.harmonic_measure(drawn), 0)


def test_one_factorisation_refutes_a_unique_center_outside_the_simplex(monkeypatch):
    budgets = iter([True])
    monkeypatch.setattr(elimination.Elimination, "has_budget", lambda self: next(budgets))
    matrices = dict(he.random_network("ring", 200, seed=0).matrices)
    matrices[0, 1] = matrices[0, 1] + 9 * np.eye(3, 1)
    assert he.harmonic_measure(he.NetworkGame(matrices)) is None


def test_a_wrong_stored_center_is_not_believed():
    game = he.random_network("ring", 200, seed=0)
    misled = network_of(blocks_of(game), likely_center=likely_center(game)[::-1])
    near(he.harmonic_measure(misled), he.harmonic_measure(game))


@given(seeds)
def test_the_bounds_for_huge_networks_are_upper_bounds(seed):
    game = small_network("nudged", seed)
    defect, gains = he.harmonic_defect(game), spreads.largest_gains(blocks_of(game))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(potential, "_MOST_LISTED_PROFILES", 0)
        assert he.harmonic_defect(game) >= defect - 1e-15
        patch.setattr(spreads, "_EXACT_WORK_LIMIT", 0)
        assert (spreads.largest_gains(blocks_of(game)) >= gains - 1e-13).all()
