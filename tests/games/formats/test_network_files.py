import numpy as np
import pytest

import harmonic_env as he
from helpers import DATA

NAMED = he.NetworkGame(
    {(0, 1): [[0.1, -2, 1 / 3], [0, 1e-300, 5]], (1, 0): np.ones((3, 2))},
    (2, 3, 1),
    name="=démo",
    player_names=["a", "b", "alone"],
    action_names=[["1.0", "x"], ["p", "q", "r"], ["only"]],
)
formats = pytest.mark.parametrize("extension", ["json", "npz"])


@formats
@pytest.mark.filterwarnings("error")
def test_a_network_comes_back_exactly_and_the_stored_one_still_opens(tmp_path, extension):
    he.save_game(NAMED, tmp_path / f"g.{extension}")
    for path in (tmp_path / f"g.{extension}", DATA / f"network_v2.{extension}"):
        game = he.load_game(path)
        assert (game, game.name, game.action_names) == (NAMED, NAMED.name, NAMED.action_names)


def test_a_dense_format_is_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(ValueError, match=r"to_dense\(\).*\.json or \.npz"):
        he.save_game(NAMED, tmp_path / "g.nfg")
    assert not list(tmp_path.iterdir())


def test_a_newer_network_is_refused(tmp_path):
    (tmp_path / "g.json").write_text('{"format_version": 3, "matrices": []}')
    with pytest.raises(ValueError, match=r"format version 3.*upgrade"):
        he.load_game(tmp_path / "g.json")
