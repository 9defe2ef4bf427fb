import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harmonic_env as he
from helpers import any_game, any_measure, any_profile, close, literal_violation, seeds, shapes

PENNIES = np.array([[1.0, -1], [-1, 1]])
parameter = st.floats(0.05, 20)


def flat_measure(game):
    return np.concatenate(he.harmonic_measure(game))


@given(parameter, parameter, parameter, parameter, parameter)
def test_sieges_measure_is_the_papers_closed_form(c, margin, a_f, d_s, excess):
    a_s, d_f = c + margin, c + excess
    options = f"cost={c},attack_success={a_s},attack_failure={a_f},defense_success={d_s}"
    game = he.load_game(f"siege:{options},defense_failure={d_f}")
    expected = np.array([c, d_f + d_s - c, a_s - c, a_f + c])
    np.testing.assert_allclose(flat_measure(game), expected / expected.min(), rtol=1e-9)


def test_the_catalog():
    close(flat_measure(he.load_game("siege")), [1, 5, 2, 3])
    for name in ("matching-pennies", "rock-paper-scissors", "cube"):
        close(flat_measure(he.load_game(name)), 1)
    for name in ("coordination", "prisoners-dilemma", "shapley"):
        assert he.harmonic_measure(he.load_game(name)) is None


@given(shapes, seeds, st.sampled_from(["uniform", "random"]))
def test_a_random_harmonic_game_has_a_measure_and_a_center(shape, seed, kind):
    game = he.random_harmonic(shape, seed, kind)
    measure, (masses, center) = he.harmonic_measure(game), he.strategic_center(game)
    assert np.abs(game.payoffs).max() == 1
    assert game == he.random_harmonic(shape, seed, kind) == he.load_game(game.name)
    close(min(mu.min() for mu in measure), 1)
    close(literal_violation(game, measure) / masses.sum(), 0, 1e-10)
    close(game.nash_gap(center), 0, 1e-10)
    x = any_profile(shape, seed)
    terms = zip(masses, game.payoff_field(x), x, center, strict=True)
    close(sum(m * v @ (own - q) for m, v, own, q in terms) / masses.sum(), 0, 1e-10)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("shape", [(3, 3, 3), (2, 3, 2, 3), (7, 7, 7, 7)])
def test_weights_far_apart_at_any_scale(shape, scale):
    measure = [np.geomspace(1, 1e4, count) for count in shape]
    game = he.Game(scale * he.random_harmonic(shape, 1, measure).payoffs)
    np.testing.assert_allclose(flat_measure(game), np.concatenate(measure), rtol=1e-7)


@pytest.mark.parametrize("shape", [(2, 5), (3, 7), (2, 2, 9)])
@pytest.mark.parametrize("seed", range(5))
def test_a_measure_that_is_not_unique(shape, seed):
    weights = [np.geomspace(1, 1e4, count) for count in shape]
    game = he.random_harmonic(shape, seed, weights)
    measure = he.harmonic_measure(game)
    close(literal_violation(game, measure) / np.concatenate(measure).sum(), 0, 1e-10)
    np.testing.assert_allclose(flat_measure(he.Game(1e9 * game.payoffs)), flat_measure(game), 1e-5)


def test_offsets_and_each_players_own_scale_do_not_fool_it():
    siege = he.load_game("siege").payoffs
    close(flat_measure(he.Game(siege + 1e9)), [1, 5, 2, 3])
    rescaled = he.Game([1e9 * siege[0], 1e-9 * siege[1]])
    np.testing.assert_allclose(flat_measure(rescaled), [1, 5, 2e18, 3e18])
    for offset in (1e9, 1e14):
        assert he.harmonic_measure(he.Game(he.load_game("coordination").payoffs + offset)) is None
    assert he.harmonic_measure(he.Game(1e-12 * any_game((3, 3, 3)).payoffs)) is None


@pytest.mark.parametrize("stake", [1, 1e-12])
def test_a_weight_of_zero_is_not_a_measure(stake):
    pennies = np.repeat(PENNIES[..., None], 2, axis=2)
    dominant = np.broadcast_to([0, stake], (2, 2, 2))
    assert he.harmonic_measure(he.Game([pennies, -pennies, dominant])) is None


def test_one_wrong_payoff_outside_the_sample_is_found():
    payoffs = he.random_harmonic((10,) * 5, 0).payoffs.copy()
    payoffs[2, 3, 1, 4, 1, 5] += 1e-6
    assert he.harmonic_measure(he.Game(payoffs)) is None


def test_structure_that_the_first_sample_misses_is_found():
    payoffs = np.zeros((5, 2, 2, 40, 40, 40))
    payoffs[:2, :, :, 7, 8, 9] = he.load_game("siege").payoffs
    game = he.Game(payoffs)
    measure = np.concatenate(he.harmonic_measure(game)[:2])
    close(measure / measure[0], [1, 5, 2, 3], 1e-9)


@given(seeds)
def test_a_zero_sum_game_with_an_interior_equilibrium_is_harmonic(seed):
    p, q = any_profile((3, 3), seed)
    row = (np.eye(3) - np.outer(np.ones(3), p)) @ any_game((3, 3), seed).payoffs[0]
    row = row - (row @ q)[:, None]
    close(he.harmonic_defect(he.Game([row, -row]), [p, q]), 0)


def test_rounded_payoffs_are_harmonic_within_a_tolerance():
    measure = any_measure((3, 3, 3))
    game = he.Game(he.random_harmonic((3, 3, 3), 0, measure).payoffs.round(5))
    assert he.harmonic_measure(game) is None
    assert 1e-7 < he.harmonic_defect(game, he.harmonic_measure(game, tolerance=1e-4)) < 1e-5


def test_a_wrong_measure_is_refused():
    with pytest.raises(ValueError, match="not harmonic for the measure"):
        he.strategic_center(he.load_game("siege"), [[1, 1], [1, 1]])
    with pytest.raises(ValueError, match="must be positive"):
        he.decompose(he.load_game("siege"), [[1, 0], [1, 1]])


def test_a_lopsided_game_with_hundreds_of_free_weights():
    game = he.random_harmonic((2, 400), seed=0)
    close(he.harmonic_defect(game, he.harmonic_measure(game)), 0)
    assert he.harmonic_measure(any_game((2, 400))) is None
