from functools import reduce
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given

import harmonic_env as he
from helpers import any_game, any_measure, close, literal_violation, seeds, shapes


def inner(first, second, measure):
    joint = reduce(np.multiply.outer, measure)
    triples = zip(measure, first.payoffs, second.payoffs, strict=True)
    return sum(mu.sum() * (joint * u * w).sum() for mu, u, w in triples)


@given(shapes, seeds)
def test_the_parts_sum_up_are_orthogonal_and_lie_in_their_classes(shape, seed):
    game, measure = any_game(shape, seed), any_measure(shape, seed)
    parts = he.decompose(game, measure)
    three = (parts.potential, parts.harmonic, parts.nonstrategic)
    close(sum(part.payoffs for part in three), game.payoffs)
    for pair in combinations(three, 2):
        close(inner(*pair, measure) / inner(game, game, measure), 0)
    close(literal_violation(parts.harmonic, measure), 0)
    assert he.harmonic_measure(parts.harmonic) is not None
    for i in range(len(shape)):
        close(
            np.diff(parts.potential.payoffs[i], axis=i), np.diff(parts.potential_function, axis=i)
        )
        assert not np.diff(parts.nonstrategic.payoffs[i], axis=i).any()
    potential, harmonic = (np.sqrt(inner(part, part, measure)) for part in three[:2])
    close(parts.potentialness * (potential + harmonic), potential, 1e-9)


def test_known_potentialness():
    assert he.decompose(he.load_game("cube")).potentialness == 0
    assert he.decompose(he.load_game("prisoners-dilemma")).potentialness == 1
    assert he.decompose(he.load_game("siege"), [[1, 5], [2, 3]]).potentialness == 0
    assert he.decompose(he.Game(np.zeros((2, 2, 2)))).potentialness == 0


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_potentialness_ignores_scale(scale):
    game = any_game((3, 2, 2))
    close(
        he.decompose(he.Game(scale * game.payoffs)).potentialness, he.decompose(game).potentialness
    )


@pytest.mark.parametrize("offset", [1e9, 1e14])
@pytest.mark.parametrize("name", ["coordination", "shapley", "matching-pennies"])
def test_a_large_common_payoff_changes_no_strategic_part(name, offset):
    game = he.load_game(name)
    plain, shifted = he.decompose(game), he.decompose(he.Game(game.payoffs + offset))
    close(shifted.potential.payoffs, plain.potential.payoffs)
    close(shifted.harmonic.payoffs, plain.harmonic.payoffs)


@pytest.mark.parametrize("wanted", [0, 0.01, 0.3, 0.99, 1])
def test_a_game_of_chosen_potentialness(wanted):
    game = he.load_game(f"random:3x4x2:seed=7:potentialness={wanted}")
    close(he.decompose(game).potentialness, wanted)
    assert np.abs(game.payoffs).max() == 1
    measure = any_measure((3, 3))
    close(he.decompose(he.random_game((3, 3), wanted, 1, measure), measure).potentialness, wanted)


def test_a_lone_player_has_no_harmonic_part_to_mix_in():
    with pytest.raises(ValueError, match="no harmonic part"):
        he.random_game((1, 4), 0.5, seed=0)


def test_equivalences():
    game = any_game((3, 2, 2))
    stripped = he.Game(game.payoffs - he.decompose(game).nonstrategic.payoffs)
    assert he.strategically_equivalent(game, stripped)
    assert not he.strategically_equivalent(game, he.Game(2 * game.payoffs))
    assert not he.strategically_equivalent(game, any_game((3, 2)))
    assert he.preference_equivalent(game, he.Game(np.exp(game.payoffs)))
    assert not he.preference_equivalent(game, he.Game(-game.payoffs))
    assert not he.preference_equivalent(he.Game([[0, 0, 1]]), he.Game([[0, 0.5, 1]]))


def test_absorbing_a_comeasure_gives_a_harmonic_game_with_the_same_preferences():
    harmonic = he.random_harmonic((2, 3, 2), 0)
    generator = np.random.default_rng(0)
    comeasure = [generator.uniform(0.5, 2, np.delete(harmonic.shape, i)) for i in range(3)]
    game = he.Game([u / np.expand_dims(comeasure[i], i) for i, u in enumerate(harmonic.payoffs)])
    absorbed = he.absorb_comeasure(game, comeasure)
    assert he.harmonic_measure(game) is None
    close(absorbed.payoffs, harmonic.payoffs)
    assert he.preference_equivalent(game, absorbed)


def test_a_comeasure_cannot_make_a_payoff_infinite():
    with pytest.raises(ValueError, match="must be finite"):
        he.absorb_comeasure(he.Game([[1e300, 1]]), [1e300])


def test_equal_masses_give_a_zero_sum_equivalent():
    cube = he.load_game("cube")
    zero_sum = he.zero_sum_equivalent(cube)
    close(zero_sum.payoffs.sum(axis=0), 0)
    assert he.strategically_equivalent(cube, zero_sum)
    with pytest.raises(ValueError, match=r"equal masses.*6, 5"):
        he.zero_sum_equivalent(he.load_game("siege"))
