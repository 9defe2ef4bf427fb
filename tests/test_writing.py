"""Saving over what is there, and under long names."""

import os
import stat
import threading

import pytest

import harmonic_env as he
from harmonic_agents import FixedStrategy
from harmonic_env._files import write_arrays

SIEGE, CUBE = he.load_game("siege"), he.load_game("cube")


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_saving_onto_a_link_updates_its_target(tmp_path, link):
    (tmp_path / "store").mkdir()
    target, name = tmp_path / "store" / "game.json", tmp_path / "link.json"
    he.save_game(SIEGE, target)
    link(target, name)
    he.save_game(CUBE, name)
    assert name.samefile(target)
    assert he.load_game(target) == CUBE
    assert not list(tmp_path.rglob(".*"))


def test_a_link_to_nowhere_gets_its_target_and_a_loop_is_named(tmp_path):
    (tmp_path / "link.json").symlink_to("game.json")
    he.save_game(SIEGE, tmp_path / "link.json")
    assert he.load_game(tmp_path / "game.json") == SIEGE
    (tmp_path / "loop.json").symlink_to("loop.json")
    with pytest.raises(OSError, match=r"cannot write .*loop\.json"):
        he.save_game(SIEGE, tmp_path / "loop.json")


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_saving_over_a_file_keeps_its_permissions(tmp_path, mode):
    (path := tmp_path / "game.csv").touch()
    path.chmod(mode)
    he.save_game(SIEGE, path)
    assert stat.S_IMODE(path.stat().st_mode) == mode


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.nfg")
    received = []
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    he.save_game(SIEGE, pipe)
    assert pipe.is_fifo()
    reader.join()
    assert received[0].startswith("NFG 1 R")


@pytest.mark.parametrize("letter", ["博", "𠀀", "é"])
def test_long_names_in_any_script_fit_a_folder(tmp_path, letter):
    game = he.Game(SIEGE.payoffs, name="a" + letter * 60)
    result = he.run(game, [FixedStrategy(2)] * 2, 2, tmp_path, name=letter * 60)
    assert letter * 20 in result.folder.name
    assert he.load_result(result.folder).config["name"] == letter * 60


def test_nothing_is_ever_pickled(tmp_path):
    with pytest.raises(TypeError, match="odd is not an array of numbers"):
        write_arrays(tmp_path / "a.npz", {"odd": [{}]})
    assert not list(tmp_path.iterdir())
