"""A folder that has lost anything is called damaged when it is loaded, not when it is used."""

import copy
import json
import shutil

import numpy as np
import pytest

from harmonic_env.results.folders import load_saved
from helpers import DATA

SAMPLES = sorted(path.parent.name for path in DATA.glob("*/result.npz"))
# Before format 3 nothing told whether a run had these.
OPTIONAL = ("regret_bound", "energy", "network_center")
FREE_FORM = ("settings", "versions")


@pytest.fixture(params=SAMPLES)
def folder(request, tmp_path):
    load_saved(DATA / request.param)
    return shutil.copytree(DATA / request.param, tmp_path / "run")


def is_called_damaged(folder):
    try:
        load_saved(folder)
    except ValueError as error:
        return "is damaged" in str(error)
    return False


def key_paths(content, path=()):
    entries = enumerate(content[:1]) if isinstance(content, list) else ()
    for key, inner in content.items() if isinstance(content, dict) else entries:
        if isinstance(key, str):
            yield (*path, key)
        if key not in FREE_FORM:
            yield from key_paths(inner, (*path, key))


def test_any_missing_key(folder):
    config = json.loads((folder / "config.json").read_text())
    for *path, key in key_paths(config):
        inner = damaged = copy.deepcopy(config)
        for step in path:
            inner = inner[step]
        del inner[key]
        (folder / "config.json").write_text(json.dumps(damaged))
        assert is_called_damaged(folder), (*path, key)


def test_any_missing_or_misshapen_array(folder):
    with np.load(folder / "result.npz") as archive:
        arrays = dict(archive)
    for name, array in arrays.items():
        others = {key: arrays[key] for key in arrays if key != name}
        if "contents" in arrays or name not in OPTIONAL or "times" in arrays:
            np.savez(folder / "result.npz", **others)
            assert is_called_damaged(folder), name
        shorter = [np.delete(array, -1, axis) for axis in range(array.ndim) if array.size]
        # Any number of players may have drawn.
        for wrong in [array[None], *([] if name == "drawing_players" else shorter)]:
            np.savez(folder / "result.npz", **others, **{name: wrong})
            assert is_called_damaged(folder), (name, wrong.shape)
