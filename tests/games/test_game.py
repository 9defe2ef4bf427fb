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
        (np.zeros((25,) + (1,) * 25), "25 players; a table of payoffs holds at most 23"),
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
        ("game.docx", "extension"),
    ],
)
def test_bad_specs_are_named(spec, message):
    with pytest.raises(ValueError, match=message):
        he.load_game(spec)


@given(shapes, seeds)
def test_a_batch_of_profiles_gives_each_ones_definition(shape, seed):
    game, rows = any_game(shape, seed), [any_profile(shape, seed + k) for k in range(3)]
    batch = [np.array(strategies) for strategies in zip(*rows, strict=True)]
    field, payoffs, gaps = (
        f(batch) for f in (game.payoff_field, game.mixed_payoffs, game.nash_gap)
    )
    for b, x in enumerate(rows):
        literal = literal_field(game, x)
        earned = [v_i @ x_i for v_i, x_i in zip(literal, x, strict=True)]
        close(np.hstack(field)[b], np.hstack(literal))
        close(payoffs[b], earned)
        close(gaps[b], sum(map(max, literal)) - sum(earned))


def test_a_batch_may_meet_one_strategy_and_goes_through_a_large_game_in_pieces(monkeypatch):
    monkeypatch.setattr("harmonic_env.games.contraction._MOST_PARTIAL_SUMS", 8)
    game, (_, y, z) = any_game((3, 2, 2)), any_profile((3, 2, 2))
    close(game.mixed_payoffs([np.eye(3), y, z]), (game.payoffs @ z @ y).T)


def test_a_bad_batch_of_profiles_names_the_row():
    game = he.load_game("siege")
    with pytest.raises(ValueError, match=r"player_1 in row 1 is off the simplex: \[0.5, 0.6\]"):
        game.nash_gap([[1, 0], [[1, 0], [0.5, 0.6]]])
    with pytest.raises(ValueError, match=r"differ in size: \[1, 2\]"):
        game.nash_gap([[[1, 0]], np.eye(2)])


def test_a_game_from_a_function():
    game = he.Game.from_function((2, 3), lambda a, b: (a - b, a * b), name="made")
    assert game.payoffs.tolist() == [[[0, -1, -2], [1, 0, -1]], [[0, 0, 0], [0, 1, 2]]]
    assert game.name == "made"
    assert he.Game.from_function([3], lambda a: a / 2).payoffs.tolist() == [[0, 0.5, 1]]


@pytest.mark.parametrize(
    ("shape", "function", "message"),
    [
        ((2, 2), lambda a, b: a - b, r"2 real numbers.* profile \(0, 0\) it returned 0"),
        ((2, 2), lambda a, b: ("1", "2") if a else (0, 0), r"profile \(1, 0\)"),
        ((2, 2), lambda a, b: (0, np.nan if b else 0), r"player 1 has nan at the profile \(0, 1\)"),
        ((10**5, 10**5), None, "too large"),
    ],
)
def test_a_bad_payoff_function_is_named(shape, function, message):
    with pytest.raises(ValueError, match=message):
        he.Game.from_function(shape, function)
