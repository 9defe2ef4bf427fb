from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given

import harmonic_env as he
from harmonic_agents import FTRL, Euclidean, LogBarrier
from harmonic_env.theory import lipschitz
from helpers import any_game, any_profile, close, deviate, profiles, safe_lineup, seeds, shapes

SIEGE = he.load_game("siege")


def test_sieges_known_values():
    close(he.lipschitz_moduli(SIEGE), [1.25, 1.5])
    close(he.safe_learning_rates(SIEGE), [1 / 10, 1 / 12])
    close(he.safe_learning_rates(SIEGE, Euclidean()), [1 / 20, 1 / 24])
    # The paper's formula: H_i/η_i + 2 G_i/(N + 2) · Σ H_j/(η_j G_j), where the sum is 16 log 2.
    close(he.regret_bound(SIEGE), np.log(2) * np.array([10 + 10, 12 + 12]))
    from_start = np.log([5, 2]) * [10, 12]
    expected = from_start + np.array([1.25, 1.5]) / 2 * (from_start / [1.25, 1.5]).sum()
    close(he.regret_bound(SIEGE, start=[(0.2, 0.8), (0.5, 0.5)]), expected)
    assert np.isinf(he.regret_bound(SIEGE, regularizers=LogBarrier())).all()


def test_the_energy_is_the_weighted_divergence_from_the_center():
    divergences = [np.dot(q, np.log(2 * np.array(q))) for q in ([1 / 6, 5 / 6], [0.4, 0.6])]
    close(he.energy(SIEGE, [[0, 0], [7, 7]], [0.1, 0.5]), np.dot([60, 10], divergences))


@given(shapes, seeds)
def test_moduli_match_their_definition_and_bound_the_field(shape, seed):
    game, squares = any_game(shape, seed), np.zeros((len(shape), len(shape)))
    for a, pair in product(profiles(shape), combinations(range(len(shape)), 2)):
        for (i, j), b, c in product((pair, pair[::-1]), range(4), range(4)):
            if b < shape[i] and c < shape[j]:
                u, moved = game.payoffs[i], deviate(a, i, b)
                twist = u[a] - u[moved] - u[deviate(a, j, c)] + u[deviate(moved, j, c)]
                squares[i, j] = max(squares[i, j], (twist / 4) ** 2)
    moduli = he.lipschitz_moduli(game)
    close(moduli, np.sqrt(squares.sum(axis=1)))
    x, y = any_profile(shape, seed), any_profile(shape, seed + 7)
    distance = np.linalg.norm([np.abs(p - q).sum() for p, q in zip(x, y, strict=True)])
    changes = [
        np.ptp(v - w) / 2 for v, w in zip(game.payoff_field(x), game.payoff_field(y), strict=True)
    ]
    assert (changes <= moduli * distance + 1e-12).all()


def test_the_shortcut_for_large_games_errs_on_the_safe_side(monkeypatch):
    exact = he.lipschitz_moduli(any_game((4, 5, 3)))
    monkeypatch.setattr(lipschitz, "_EXACT_WORK_LIMIT", 0)
    bound = he.lipschitz_moduli(any_game((4, 5, 3)))
    assert (exact < bound).all()
    assert (bound < 4 * exact).all()


def test_outside_the_theorem_there_is_a_warning():
    with pytest.warns(he.NoGuaranteeWarning, match="not harmonic"):
        close(he.safe_learning_rates(he.load_game("coordination")), [0.25, 0.25])
    with pytest.warns(he.NoGuaranteeWarning, match="exceed"):
        he.regret_bound(SIEGE, 0.2)


@pytest.mark.parametrize("engine", ["env", "compiled"])
@pytest.mark.parametrize(
    "payoffs",
    [
        np.zeros((2, 2, 3)),
        np.zeros((1, 1)),
        np.zeros((1, 3)),
        np.concatenate([SIEGE.payoffs[..., None], np.ones((1, 2, 2, 1))]),
    ],
)
def test_games_with_players_who_do_not_matter(payoffs, engine):
    game = he.Game(payoffs)
    rounds, tolerance = (8_000, 1e-8) if payoffs.any() else (10, None)
    result = he.run(game, safe_lineup(game), rounds, tolerance=tolerance, engine=engine)
    assert result.nash_gap[-1] < 1e-8
    assert np.isfinite(result.regret_bound).all()
    assert (result.regret <= result.regret_bound).all()


def test_on_random_harmonic_games_ftrl_plus_converges_under_its_bound_and_ftrl_does_not():
    games = [he.random_harmonic(s, seed) for s in ((2, 2), (2, 3), (2, 2, 2)) for seed in range(4)]
    for lam in (0, 0.5, 1):
        lineups = [safe_lineup(game, extrapolation=lam) for game in games]
        for result in he.run_batch(games, lineups, 5 * 10**6, tolerance=1e-8):
            assert result.status == "converged"
            assert (result.regret <= result.regret_bound).all()
    for result in he.run_batch(games, [safe_lineup(game, FTRL) for game in games], 200_000):
        assert result.nash_gap[-100:].mean() > result.nash_gap[0] / 2
        assert result.energy[-1] > result.energy[0]
