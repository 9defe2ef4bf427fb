import json

import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from helpers import ROOT, any_game

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RATES = np.array([[0.5, 0.7, 0.2], [0.3, 0.5, 0.6], [0.8, 0.4, 0.5]])
A, B = any_game((2, 3)).payoffs


@pytest.fixture(params=[".npy", ".npz", ".json"])
def load(request, tmp_path):
    path = tmp_path / f"g{request.param}"

    def load(array, options=""):
        if path.suffix == ".json":
            path.write_text(json.dumps(array.tolist()))
        else:
            (np.save if path.suffix == ".npy" else np.savez)(path, array)
        return he.load_game(f"{path}{options}")

    return load


def test_one_matrix(load):
    with pytest.warns(UserWarning, match="2x3 matrix.*add :matrix=zero-sum to"):
        assert load(A) == load(A, ":matrix=zero-sum") == he.Game([A, -A])
    assert load(RATES) == load(np.where(np.eye(3), np.nan, RATES)) == he.Game([RATES, RATES.T])
    assert load(RATES, ":matrix=zero-sum") == he.Game([RATES, -RATES])
    single = RATES.astype(np.float32)
    assert load(single) == he.Game([single, single.T])
    assert load(np.array([[1, 2, 3]], np.uint8), ":matrix=zero-sum").payoffs[1, 0, 0] == -1
    with pytest.raises(ValueError, match=r":matrix=zero-sum.*:matrix=symmetric"):
        load(np.eye(2))
    with pytest.raises(ValueError, match="no payoff in row 1, column 3"):
        load(np.where(RATES == 0.2, np.nan, RATES))


def test_one_row_is_a_game_of_one_player(load):
    assert load(A[:1]) == he.Game(A[:1])


@pytest.mark.parametrize("shape", [(3, 2), (3, 4), (2, 3, 3)])
def test_players_on_the_last_axis(load, shape):
    game = any_game(shape)
    assert load(np.moveaxis(game.payoffs, 0, -1)) == game
    with pytest.raises(ValueError, match="must have shape"):
        load(np.moveaxis(game.payoffs, 0, -1), ":players=first")


def test_where_either_axis_fits_the_first_is_taken_aloud(load):
    array = any_game((3, 2)).payoffs
    with pytest.warns(UserWarning, match=":players=last") as caught:
        assert load(array) == he.Game(array)
    assert caught[0].filename == __file__
    assert load(array, ":players=first") == he.Game(array)
    assert load(array, ":players=last") == he.Game([array[..., 0], array[..., 1]])


@pytest.mark.parametrize("extension", [".json", ".npz"])
def test_saved_files_need_no_warning(tmp_path, extension):
    game, path = he.load_game("siege"), tmp_path / f"g{extension}"
    he.save_game(game, path)
    assert he.load_game(path) == he.load_game(ROOT / f"tests/data/game_v1{extension}") == game
    with pytest.raises(ValueError, match="on the first axis"):
        he.load_game(f"{path}:players=last")


CELLS = np.stack([A, B], axis=-1).tolist()


@pytest.mark.parametrize(
    "content",
    [
        {"payoffs": CELLS, "player_axis": "last"},
        {"payoffs": CELLS, "action_names": [["T", "B"], ["L", "M", "R"]]},
        {"B": B.tolist(), "A": A.tolist(), "name": "duel"},
    ],
)
def test_json_that_tells_its_axes(tmp_path, content):
    (tmp_path / "g.json").write_text(json.dumps(content))
    assert he.load_game(tmp_path / "g.json") == he.Game([A, B])


def test_a_frame_as_json(tmp_path):
    frame = pd.DataFrame(RATES, list("abc"), list("abc"))[list("cab")]
    frame.to_json(tmp_path / "g.json", orient="split")
    assert he.load_game(tmp_path / "g.json") == he.Game([RATES, RATES.T])
    frame.to_json(tmp_path / "g.json")
    with pytest.raises(ValueError, match="orient='split'"):
        he.load_game(tmp_path / "g.json")


@pytest.mark.parametrize("keys", [("A", "B"), ("u1", "u2"), ("p_0", "p_1"), ("R", "C")])
def test_an_npz_is_ordered_by_its_names(tmp_path, keys):
    np.savez(tmp_path / "g.npz", **{keys[1]: B.T, keys[0]: A.T})
    assert he.load_game(tmp_path / "g.npz") == he.Game([A.T, B.T])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [({"mine": A, "yours": B}, "no sure order"), ({"A": A, "B": B.T}, r"'B' is \(3, 2\)")],
)
def test_an_npz_that_does_not_tell_is_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "g.npz", **arrays)
    with pytest.raises(ValueError, match=message):
        he.load_game(tmp_path / "g.npz")
