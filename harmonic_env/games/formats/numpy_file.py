"""Games as .npy and .npz. Pickles are never loaded."""

import json
import math
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from harmonic_env._files import check_format_version
from harmonic_env.games.base import names_of
from harmonic_env.games.formats import arrays, network_file
from harmonic_env.games.game import Game
from harmonic_env.games.networks import stored
from harmonic_env.games.networks.network import AnyGame
from harmonic_env.games.shapes import MAX_ENTRIES, checked_shape
from harmonic_env.tables.reading import Reading

FORMAT_VERSION = 1


def read(path: Path, reading: Reading) -> AnyGame:
    with path.open("rb") as file:
        try:
            is_archive = file.read(2) == b"PK"
            file.seek(0)
            payoffs, names = _read_archive(file) if is_archive else (_read_array(file), {})
        except ValueError:
            raise
        except Exception as error:  # zip, zlib and NumPy's header parser each have their own
            raise ValueError(f"the file is damaged: {error}") from None
    if isinstance(payoffs, dict):
        return stored.from_arrays(payoffs, names, path.stem)
    return arrays.read(payoffs, names, path.stem, reading)


def _read_archive(file: BinaryIO) -> tuple[Any, dict[str, Any]]:
    with zipfile.ZipFile(file) as archive:
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}

        def read_member(key: str, tables: int = 1) -> NDArray[Any]:
            with archive.open(members[key]) as member:
                return _read_array(member, tables)

        def read_names(newest: int) -> dict[str, Any]:
            names: dict[str, Any] = (
                json.loads(read_member("names_json").item()) if "names_json" in members else {}
            )
            check_format_version(names.get("format_version", 1), newest, "the game")
            return names

        if "payoffs" in members:
            names = read_names(FORMAT_VERSION)
            return read_member("payoffs"), names
        if stored.is_network(members.keys() - {"matrices"}):
            names = read_names(network_file.FORMAT_VERSION)
            return {key: read_member(key) for key in stored.ARRAY_KEYS if key in members}, names
        if len(members) == 1:
            return read_member(next(iter(members))), {}
        if order := arrays.player_order(list(members)):
            tables = [read_member(key, len(order)) for key in order]
            if len({table.shape for table in tables}) > 1:
                shapes = ", ".join(
                    f"{k!r} is {t.shape}" for k, t in zip(order, tables, strict=True)
                )
                raise ValueError(
                    f"every array needs the first player's actions as its rows, but {shapes}"
                )
            return tables, {"player_axis": "first"}
        raise ValueError(
            f"there is no array named 'payoffs', only {list(members)!r:.200}, which give no sure "
            "order of the players: save them as np.savez(path, A=A, B=B)"
        )


def _read_array(file: IO[bytes], tables: int = 1) -> NDArray[Any]:
    """Read one array, after its header has shown that `tables` of its size fit the limit."""
    npy = np.lib.format
    if file.read(len(npy.MAGIC_PREFIX)) != npy.MAGIC_PREFIX:
        raise ValueError("this is not a NumPy file")
    file.seek(0)
    read_header = npy.read_array_header_1_0
    if npy.read_magic(file) != (1, 0):
        read_header = npy.read_array_header_2_0
    with warnings.catch_warnings(action="ignore"):
        try:
            shape, _, dtype = read_header(file)
        except ValueError:
            raise ValueError("the file is damaged: an array's header cannot be read") from None
        if dtype.hasobject:
            raise ValueError("the array holds pickled objects, which are never loaded")
        if tables * math.prod(shape) * max(dtype.itemsize, 8) > 8 * MAX_ENTRIES:
            checked_shape(shape[1:] if tables == 1 and len(shape) > 2 else shape)
            raise ValueError(f"an array of shape {shape} is too large")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


def write_npy(game: Game, file: BinaryIO) -> None:
    np.save(file, game.payoffs, allow_pickle=False)


def write_npz(game: Game, file: BinaryIO) -> None:
    names = {"format_version": FORMAT_VERSION, **names_of(game), **arrays.axis_field(game)}
    np.savez(file, payoffs=game.payoffs, names_json=json.dumps(names))
