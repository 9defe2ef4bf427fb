"""Building, drawing and storing network games."""

import json
import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import harmonic_env as he
from harmonic_env.games.loading import is_drawn_by_seed
from harmonic_env.games.networks import stored
from helpers import close, profiles

A = np.array([[1.0, 2, 3], [4, 5, 6]])
PAIRS = {(1, 2): A.T, (0, 1): A, (1, 0): -2 * A.T}


def test_a_player_earns_the_sum_over_their_matrices():
    game = he.NetworkGame(PAIRS, shape=(2, 3, 2, 4))
    u = game.to_dense().payoffs
    for a, b, c, d in profiles(game.shape):
        assert u[:, a, b, c, d].tolist() == [A[a, b], A[c, b] - 2 * A[a, b], 0, 0]
    assert game.edges.tolist() == [[0, 1], [1, 2]]
    assert repr(game) == "<NetworkGame players=4 edges=2>"


def test_a_network_is_an_immutable_value():
    given = {pair: matrix.copy() for pair, matrix in PAIRS.items()}
    game = he.NetworkGame(given, name="path", player_names=["a", "b", "c"])
    given[0, 1][0, 0] = 9
    same = he.NetworkGame(
        {pair: m.tolist() for pair, m in PAIRS.items()} | {(0, 2): np.zeros((2, 2))}
    )
    assert game == same != he.NetworkGame(given)
    assert hash(game) == hash(same)
    copy = pickle.loads(pickle.dumps(game))
    assert (copy, copy.name, copy.player_names) == (game, "path", ("a", "b", "c"))
    for array in (game.matrices[0, 1], copy.matrices[0, 1], game.edges):
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True


@pytest.mark.parametrize(
    ("matrices", "shape", "message"),
    [
        ({(1, 1): A}, None, r"\(1, 1\) is a self-loop"),
        ({(0, 2): A}, (2, 3), "out of range: players are numbered from 0 to 1"),
        ({(-1, 0): A}, None, "out of range"),
        ({(0, 10**30): A}, None, "out of range"),
        ({(0, 1): A, (1, 0): A}, None, r"player 1 has 3 actions .* \(1, 0\) has 2 rows"),
        ({(0, 1): A}, (2, 2), "2 actions in the shape, but .* 3 columns"),
        ({(0, 1): A, (1, 0): [[0, 0], [0, 0], [0, np.nan]]}, None, "nan in row 2, column 1"),
        ({(0, 1): [[1, 2], [3]]}, None, "rows of one length"),
        ({(0, 1): [1, 2]}, None, "a row for each action"),
        ({(0, 1): [["1"]]}, None, "real numbers"),
        ({(1, 2): A}, None, "player 0 has no edge.*shape="),
        ({("a", "b"): A}, None, "pair of player numbers"),
        ({}, (), "at least one player"),
        ({(0, 1): np.broadcast_to(0.0, (10**4, 10**4))}, None, "too large"),
    ],
)
def test_bad_matrices_are_named(matrices, shape, message):
    with pytest.raises(ValueError, match=message):
        he.NetworkGame(matrices, shape)


@pytest.mark.parametrize(
    "use",
    [
        lambda game: game.payoffs,
        lambda game: he.strategically_equivalent(game, game),
        lambda game: he.preference_equivalent(game.to_dense(), game),
        lambda game: he.absorb_comeasure(game, []),
        he.zero_sum_equivalent,
    ],
)
def test_what_needs_the_dense_form_says_so(use):
    with pytest.raises(TypeError, match=r"needs the dense form.*to_dense\(\)"):
        use(he.NetworkGame(PAIRS))


def test_the_dense_form_has_its_limit():
    with pytest.raises(ValueError, match=r"no dense form.*at most 23 players of two actions"):
        he.random_network("ring", 24, 2).to_dense()


@pytest.mark.parametrize(
    ("graph", "players", "edges"),
    [
        ("ring", 1, []),
        ("ring", 2, [[0, 1]]),
        ("ring", 4, [[0, 1], [0, 3], [1, 2], [2, 3]]),
        ("grid", 5, [[0, 1], [0, 3], [1, 2], [1, 4], [3, 4]]),
        ("complete", 3, [[0, 1], [0, 2], [1, 2]]),
        ([(2, 0), (0, 2), [1, 2]], 4, [[0, 2], [1, 2]]),
        (np.array([[1, 0]]), None, [[0, 1]]),
        (SimpleNamespace(nodes=[2, 0, 1], edges=[(2, 0, "key")]), None, [[0, 2]]),
    ],
)
def test_graphs_have_their_edges(graph, players, edges):
    assert he.random_network(graph, players, seed=0).edges.tolist() == edges


def test_labelled_nodes_name_the_players():
    game = he.random_network(SimpleNamespace(nodes=["b", "a", "c"], edges=[("c", "b")]))
    assert (game.player_names, game.edges.tolist()) == (("b", "a", "c"), [[0, 2]])


@pytest.mark.parametrize(
    ("players", "degree"), [(4, 3), (5, 2), (6, 0), (9, 4), (40, 19), (40, 30)]
)
def test_regular_graphs_are_regular(players, degree):
    for seed in range(10):
        edges = he.random_network("regular", players, 2, seed, degree=degree).edges
        assert np.bincount(edges.ravel(), minlength=players).tolist() == [degree] * players


def test_a_drawn_game_is_harmonic_for_its_measure_and_scaled():
    measure = [[1, 2], [3, 1, 1], [2, 5], [1, 2, 3, 4]]
    dense = he.random_network("ring", actions=(2, 3, 2, 4), seed=1, measure=measure).to_dense()
    assert he.harmonic_defect(dense, measure) < 1e-15 < 0.01 < he.harmonic_defect(dense)
    close(np.abs(dense.payoffs).max(), 1)


def test_recipes_draw_by_seed():
    game = he.random_network("regular", 10, 2, seed=5, degree=4)
    spec = "network:regular:players=10:actions=2:degree=4"
    assert he.load_game(game.name) == he.load_game(spec, seed=5) == game != he.load_game(spec)
    assert is_drawn_by_seed(spec)
    assert not is_drawn_by_seed(game.name)
    assert he.load_game("network:ring:actions=2x3x4").shape == (2, 3, 4)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("network", "needs a graph"),
        ("network:rign:players=3", "ring"),
        ("network:ring", "how many players"),
        ("network:ring:players=ten", "whole number"),
        ("network:ring:players=3:actions=2x2", "one action count, or 3"),
        ("network:ring:players=4:degree=2", "only the graph 'regular'"),
        ("network:regular:players=5", "one of the two even"),
        ("network:ring:players=2000000", "at most 1,000,000"),
        ("network:complete:players=100000", "too large"),
        ("network:ring:players=3:actions=100000", "too large"),
    ],
)
def test_bad_recipes_are_named(spec, message):
    with pytest.raises(ValueError, match=message):
        he.load_game(spec)


@pytest.mark.parametrize(
    ("edges", "message"), [([(0, 0)], "self-loop"), ([(0, 3)], "out of range")]
)
def test_bad_edges_are_named(edges, message):
    with pytest.raises(ValueError, match=message):
        he.random_network(edges, players=3)


@pytest.mark.parametrize(
    "game", [he.random_network([(0, 2)], actions=[2, 1, 3, 2], seed=0), he.NetworkGame({}, [2])]
)
def test_stored_forms_are_exact(game):
    content = json.loads(json.dumps(stored.to_content(game)))
    assert stored.is_network(content)
    assert stored.from_content(content) == stored.from_arrays(stored.to_arrays(game), {}) == game


@pytest.mark.parametrize(
    ("key", "damaged", "message"),
    [
        ("shape", [2, 0, 2], "at least 1"),
        ("shape", [2.0, 3, 2], "whole numbers"),
        ("shape", [2, 3, 2**62], "at most 10,000,000"),
        ("pairs", [[0, 1], [0, 1], [1, 2]], "no pair twice"),
        ("pairs", [[0, 1], [1, 0], [1, 3]], "out of range"),
        ("pairs", [[0, 1, 2]], "two columns"),
        ("entries", np.zeros(17), "17 numbers, but the pairs need 18"),
        ("entries", np.full(18, np.inf), "finite"),
        ("center", [1.0], "7 positive probabilities"),
    ],
)
def test_damaged_arrays_are_named(key, damaged, message):
    arrays = stored.to_arrays(he.NetworkGame(PAIRS)) | {f"network_{key}": damaged}
    with pytest.raises(ValueError, match=message):
        stored.from_arrays(arrays, {})


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ({}, "must be lists"),
        ([[0, 1]], "has a 'pair' and 'payoffs'"),
        ([{"pair": [0, 1.5], "payoffs": [[1]]}], "whole numbers"),
        ([{"pair": [0, 1], "payoffs": [[None]]}], "no number"),
        ([{"pair": [0, 1], "payoffs": [[1]]}] * 2, "appears twice"),
    ],
)
def test_damaged_content_is_named(matrices, message):
    with pytest.raises(ValueError, match=message):
        stored.from_content({"matrices": matrices})
