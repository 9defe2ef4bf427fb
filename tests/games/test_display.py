"""What a game shows in a notebook."""

import numpy as np
import pytest

import harmonic_env as he


def lines(game):
    return [" ".join(line.split()) for line in game._repr_mimebundle_()["text/plain"].splitlines()]


def test_two_players_show_their_bimatrix():
    assert lines(he.load_game("siege"))[:4] == [
        "siege: 2 players, shape 2x2",
        "Army \\ Fortress Defend Rest",
        "Attack -3, 1 2, -4",
        "Hold 0, -1 0, 0",
    ]


def test_more_players_show_a_row_a_profile():
    game = he.Game.from_function((2, 3, 3), lambda a, b, c: (a, 10 * b, c / 4))
    shown = lines(game)
    assert shown[1] == "Actions player_0 player_1 player_2"
    assert shown[2 + 7] == "0, 2, 1 0 20 0.25"
    assert "The first 12 of 18 rows." in shown


def test_a_network_shows_each_players_neighbours():
    shown = lines(he.random_network([(0, 1), (2, 1)], players=4, actions=[2, 3, 4, 2], seed=0))
    assert shown[0].endswith("4 players, 2 edges")
    assert shown[2:] == [
        "player_0 2 1 player_1",
        "player_1 3 2 player_0, player_2",
        "player_2 4 1 player_1",
        "player_3 2 0",
    ]
    assert lines(he.NetworkGame({}, shape=(2,)))[2] == "player_0 2 0"


def test_a_changing_game_and_a_batch_show_their_games():
    game = he.ChangingGame(["siege", "matching-pennies"], every=500)
    assert lines(game)[2:4] == ["siege 1", "matching-pennies 501"]
    assert lines(he.vector_env(game.games).games)[2:] == ["0 siege", "1 matching-pennies"]


@pytest.mark.parametrize("shape", [(300, 300), (1, 100_000), (2,) * 12])
def test_a_large_game_is_cut(shape):
    game = he.Game(np.zeros((len(shape), *shape)), name="long " * 500)
    assert len(game._repr_html_()) < 5_000
    assert len(repr(game)) < 100


def test_names_stay_text():
    name = "<b>\x1b[1m"
    game = he.Game([[1, 2]], name=name, player_names=[name], action_names=[[name, "b"]])
    assert game._repr_html_().count("&lt;b&gt;") == 3
    assert "\x1b" not in "".join(lines(game))
