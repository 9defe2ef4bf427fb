"""Network games as .json and .npz, the two formats that need no dense table."""

import json
from typing import Any, BinaryIO

import numpy as np

from harmonic_env.games.base import names_of
from harmonic_env.games.formats.json_text import json_lines
from harmonic_env.games.networks import stored
from harmonic_env.games.networks.network import NetworkGame

EXTENSIONS = (".json", ".npz")
FORMAT_VERSION = 2  # adds networks. Dense games stay at 1, which every release reads


def write(game: NetworkGame, file: BinaryIO, extension: str) -> None:
    names = {"format_version": FORMAT_VERSION, **names_of(game)}
    if extension == ".npz":
        arrays: dict[str, Any] = stored.to_arrays(game)
        np.savez(file, names_json=json.dumps(names), **arrays)
    else:
        file.write(json_lines(names | stored.to_content(game)).encode())
