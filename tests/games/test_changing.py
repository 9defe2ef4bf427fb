"""A game that changes: its turns, its spelling, and what it refuses."""

import pickle

import numpy as np
import pytest

import harmonic_env as he
from harmonic_env.games.loading import is_drawn_by_seed
from helpers import any_game, close

THREE = [any_game((2, 3), seed) for seed in range(3)]


def test_games_take_turns_for_ever():
    game = he.ChangingGame(THREE, every=2)
    assert [THREE.index(game.at(n)) for n in range(1, 10)] == [0, 0, 1, 1, 2, 2, 0, 0, 1]
    assert game.at(6 * 10**30 + 3) is THREE[1]


def test_a_blend_moves_linearly_and_from_the_last_game_back_to_the_first():
    game, (a, b, c) = he.ChangingGame(THREE, 4, blend=True), (each.payoffs for each in THREE)
    expected = {1: a, 2: (3 * a + b) / 4, 5: b, 7: (b + c) / 2, 12: (c + 3 * a) / 4, 13: a}
    for n, payoffs in expected.items():
        close(game.at(n).payoffs, payoffs, 1e-15)


def test_it_is_a_value_with_the_first_games_names():
    game = he.ChangingGame(["siege", "matching-pennies"], 5, blend=True)
    assert game.player_names == game.at(3).player_names == ("Army", "Fortress")
    assert len({game, pickle.loads(pickle.dumps(game)), he.load_game(game.name)}) == 1
    assert game not in (
        he.ChangingGame(game.games, 5),
        he.ChangingGame(game.games, 6, True),
        game.at(1),
    )


@pytest.mark.parametrize(
    ("spec", "sources", "every", "blend"),
    [
        ("siege+coordination", ["siege", "coordination"], 1000, False),
        ("siege:cost=2 + siege:every=1e+2", ["siege:cost=2", "siege"], 100, False),
        ("siege:cost=1e+0+coordination:blend=True:every=3", ["siege", "coordination"], 3, True),
        ("siege+random:2x2,every=7", ["siege", "random:2x2:seed=11"], 7, False),
    ],
)
def test_load_game_reads_its_spelling(spec, sources, every, blend):
    assert he.load_game(f"changing:{spec}", seed=5) == he.ChangingGame(sources, every, blend)


@pytest.mark.parametrize(
    "names",
    [{"action_names": [["Hold", "Attack"], ["y", "z"]]}, {"player_names": ["Fortress", "Army"]}],
)
def test_names_in_another_order_bring_a_warning(names):
    with pytest.warns(UserWarning, match="game 1 has .* matched by position, not by name"):
        he.ChangingGame(["siege", he.Game(np.zeros((2, 2, 2)), **names)])


def test_files_take_turns(tmp_path):
    for k, game in enumerate(THREE):
        he.save_game(game, tmp_path / f"{k}.json")
    assert he.load_game(f"changing:{tmp_path}/0.json+{tmp_path}/2.json").games == (*THREE[::2],)


def test_recipes_without_a_seed_all_differ():
    spec = "changing:random:3x3+random:3x3:every=5"
    assert len({game for seed in range(3) for game in he.load_game(spec, seed=seed).games}) == 6
    assert len(set(he.ChangingGame(["random:3x3"] * 2).games)) == 2
    assert is_drawn_by_seed(spec)
    assert not is_drawn_by_seed("changing:random:2x2:seed=1+siege")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: he.ChangingGame(["siege", "shapley"]), "game 0 is 2x2 and game 1 is 3x3"),
        (lambda: he.ChangingGame(["network:ring:players=3"]), r"dense games.*to_dense\(\)"),
        (
            lambda: he.ChangingGame([he.ChangingGame(THREE)]),
            "dense games, and game 0 is <ChangingGame",
        ),
        (lambda: he.ChangingGame([]), "at least one game"),
        (lambda: he.ChangingGame(THREE, 0), "every must be at least 1"),
        (lambda: he.ChangingGame(THREE, 2.5), "every must be a whole number"),
        (lambda: he.ChangingGame(THREE, 2, "no"), "blend must be True or False"),
        (lambda: he.ChangingGame(THREE).at(0), "round must be at least 1"),
        (lambda: he.load_game("changing:random:2x2+random:2x2:seed=0"), "each a seed, or none"),
        (lambda: he.ChangingGame(["random:2x2:seed=1", "random:2x2"]), "each a seed, or none"),
        (lambda: he.load_game("changing"), r"joined by \+"),
        (lambda: he.load_game("changing:every=5:siege+siege"), "options"),
        (lambda: he.load_game("changing:siege+siege:every=1,000"), "every must be a number"),
        (lambda: he.load_game("changing:siege+siege:every=5,blnd=true"), "blend"),
        (lambda: he.load_game("changing:siege+siege:blend=2"), "blend"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.parametrize(
    "ask",
    [
        he.decompose,
        he.harmonic_measure,
        he.harmonic_defect,
        he.strategic_center,
        he.safe_learning_rates,
        he.regret_bound,
        he.lipschitz_moduli,
        he.zero_sum_equivalent,
        lambda game: he.energy(game, np.zeros((2, 2))),
        lambda game: he.flow(game, None, 1.0),
        lambda game: he.load_game(game, measure=np.ones((2, 2))),
        lambda game: he.save_game(game, "game.json"),
        lambda game: he.save_game(game, "game.nfg"),
        lambda game: he.save_game(game, "game.npz"),
        lambda game: he.save_game(game, "game.csv"),
        lambda game: game.nash_gap(np.full((2, 2), 0.5)),
        lambda game: game.payoffs,
    ],
)
def test_what_needs_one_table_says_so(ask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(TypeError, match=r"changes from round to round.*at\(round\)"):
        ask(he.ChangingGame(["siege", "matching-pennies"]))
    assert not list(tmp_path.iterdir())
