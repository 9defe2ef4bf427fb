import copy
import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import harmonic_env as he
from helpers import any_game, any_profile, close, literal_field, seeds, shapes


@given(shapes, seeds)
def test_field_payoffs_and_gap_match_their_definitions(shape, seed):
    game, x = any_game(shape, seed), any_profile(shape, seed)
    field = literal_field(game, x)
    earned = [v @ own for v, own in zip(field, x, strict=True)]
    close(np.concatenate(game.payoff_field(x)), np.concatenate(field))
    close(game.mixed_payoffs(x), earned)
    close(game.nash_gap(x), sum(v.max() for v in field) - sum(earned))


def test_the_field_of_a_game_large_enough_to_group_axes():
    game, x = any_game((2, 3, 2, 2, 3, 2, 2)), any_profile((2, 3, 2, 2, 3, 2, 2))
    close(np.concatenate(game.payoff_field(x)), np.concatenate(literal_field(game, x)))


def test_a_game_and_its_copies_are_immutable():
    payoffs = np.ones((2, 2, 2))
    game = he.Game(payoffs, name="g", action_names=[["a", "b"], ["c", "d"]])
    payoffs[:] = 0
    for each in (game, copy.deepcopy(game), pickle.loads(pickle.dumps(game))):
        assert (each.payoffs.min(), each.name, each.action_names[1]) == (1, "g", ("c", "d"))
        with pytest.raises(ValueError, match="read-only"):
            each.payoffs[0, 0, 0] = 5


def test_per_player_arrays_and_exact_numbers_are_taken():
    thirds = np.full((2, 3), Fraction(1, 3), dtype=object)
    close(he.Game([thirds, np.ones((2, 3), int)]).payoffs[:, 1, 2], [1 / 3, 1])


@pytest.mark.parametrize(
    ("payoffs", "message"),
    [
        ([[[0, 1], [np.nan, 0]], [[0, 0], [0, 0]]], r"player 0 has nan at the profile \(1, 0\)"),
        ([[[0, 1], [2]], [[0, 0], [0, 0]]], "ragged"),
        ([np.zeros((2, 2)), np.zeros((2, 3))], "ragged"),
        (np.zeros((2, 2)), "one table for each"),
        (np.zeros((2, 0, 2)), "at least 1"),
        ([], "shape"),
        ([["a", "b"]], "real numbers"),
        ([[1j, 0]], "real numbers"),
        ([[10**400, 0]], "real numbers"),
        (np.zeros((25,) + (1,) * 25), "25 players; the limit is 24"),
    ],
)
def test_bad_payoffs_are_named(payoffs, message):
    with pytest.raises(ValueError, match=message):
        he.Game(payoffs)


@pytest.mark.parametrize(
    "make",
    [
        lambda: he.Game(np.broadcast_to(0.0, (2, 10_001, 10_000))),
        lambda: he.Game([np.broadcast_to(0.0, (10_001, 10_000))] * 2),
        lambda: he.load_game("random:1000x1000x1000"),
    ],
)
def test_a_huge_game_is_refused_before_any_allocation(make):
    tracemalloc.start()
    with pytest.raises(ValueError, match="too large"):
        make()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize("function", [he.decompose, he.harmonic_measure, he.safe_learning_rates])
def test_a_name_in_place_of_a_game_is_explained(function):
    with pytest.raises(TypeError, match="load_game"):
        function("siege")


def test_bad_profiles_and_names_are_named():
    game = he.load_game("siege")
    with pytest.raises(ValueError, match="player_1 is off the simplex"):
        game.nash_gap([[1, 0], [0.5, 0.6]])
    with pytest.raises(ValueError, match="each of 2 players"):
        game.nash_gap([[1, 0]])
    with pytest.raises(ValueError, match="repeat 'a'"):
        he.Game(game.payoffs, player_names=["a", "a"])


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("seige", "Did you mean 'siege'"),
        ("siege:cots=2", "Did you mean 'cost'"),
        ("siege:cost=9", "cost below"),
        ("siege:2", "options are written as"),
        ("random:3x", "needs a shape"),
        ("random:2x2:seed=-1", "seed"),
        ("random:2x2:potentialness=2", "from 0 to 1"),
        ("game.xlsx", "extension"),
    ],
)
def test_bad_specs_are_named(spec, message):
    with pytest.raises(ValueError, match=message):
        he.load_game(spec)
