"""Run folders: `config.json`, written first, and `result.npz`, written atomically at the end."""

import json
from dataclasses import fields
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from harmonic_env._files import (
    PathLike,
    check_format_version,
    make_folder,
    write_arrays,
    write_json,
)
from harmonic_env._text import slug
from harmonic_env.games.base import BaseGame, title
from harmonic_env.games.shapes import Shape, player_slices
from harmonic_env.results import integrity
from harmonic_env.results.arrays import result_arrays, result_from
from harmonic_env.results.result import Result, Results
from harmonic_env.results.setup import Config
from harmonic_env.results.stored_games import Arrays, game_arrays, game_from
from harmonic_env.theory.flow import Orbit

FORMAT_VERSION = 3  # adds games that change, swap regret, and the list of arrays
CONFIG_FILE = "config.json"
RESULT_FILE = "result.npz"

_MOST_CONFIG_BYTES, _DEEPEST_CONFIG = 1_000_000_000, 100
_MOST_GROWTH = 100  # we never compress, but a user may have

_ORBIT_ARRAYS = [f.name for f in fields(Orbit) if f.name not in ("game", "strategies", "config")]


def create_folder(log_dir: PathLike, game: BaseGame, config: Config, kind: str = "run") -> Path:
    """Make a folder that no other run has: runs that share one draw backward curves."""
    parent = Path(log_dir).expanduser()
    make_folder(parent)
    stem = f"{slug(title(game))}_{slug(config['name'])}_{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in count(1):
        folder = parent / (stem if attempt == 1 else f"{stem}_{attempt}")
        try:
            folder.mkdir()
            break
        except FileExistsError:
            continue
        except OSError as error:
            message = f"cannot write to the folder {parent}: {error.strerror}"
            raise OSError(error.errno, message) from error
    write_json(folder / CONFIG_FILE, {"format_version": FORMAT_VERSION, "kind": kind, **config})
    return folder


def write_result(result: Result | Results, folder: Path) -> None:
    _write(result_arrays(result), folder)


def write_orbit(orbit: Orbit, folder: Path) -> None:
    arrays = {name: getattr(orbit, name) for name in _ORBIT_ARRAYS}
    arrays |= game_arrays(orbit.game) | {"strategies": np.hstack(orbit.strategies)}
    _write(arrays, folder)


def _write(arrays: Arrays, folder: Path) -> None:
    """Many arrays are optional, so only a list of them can tell when one has been lost."""
    write_arrays(folder / RESULT_FILE, arrays | {"contents": np.array(list(arrays))})


def load_result(folder: PathLike) -> Result | Results:
    """Read back the `Result` that `run` saved, or the `Results` that `run_vector` did.

    Folders of every earlier release open too. A row of a batch that is read back has no energy or
    bound if a regularizer was your own.

    Raises:
        ValueError: the folder is damaged, or is of a newer release.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as logs:
        ...     folder = he.run("siege", ["optimistic"] * 2, 100, log_dir=logs).folder
        ...     he.load_result(folder).regret.shape
        (100, 2)
    """
    saved = load_saved(folder)
    if isinstance(saved, Orbit):
        raise ValueError(f"{folder} holds a flow: read it with load_orbit")
    return saved


def load_orbit(folder: PathLike) -> Orbit:
    """Read back what `log_orbit` or `harmonic flow` saved."""
    saved = load_saved(folder)
    if not isinstance(saved, Orbit):
        raise ValueError(f"{folder} holds a run: read it with load_result")
    return saved


def load_saved(location: PathLike) -> Result | Results | Orbit:
    folder = Path(location).expanduser()
    if folder.name in (CONFIG_FILE, RESULT_FILE):
        folder = folder.parent
    if not (folder / CONFIG_FILE).is_file():
        inside = sorted(path.parent for path in folder.glob(f"*/{RESULT_FILE}"))
        hint = f". It holds {len(inside)} runs, such as {inside[0]}" if inside else ""
        raise FileNotFoundError(f"{folder} is not a run folder: it has no {CONFIG_FILE}{hint}")
    config, version = _read_versioned(folder / CONFIG_FILE, FORMAT_VERSION)
    if not (folder / RESULT_FILE).is_file():
        raise FileNotFoundError(
            f"{folder} has no {RESULT_FILE}: the run is still going, or was killed"
        )
    arrays = read_arrays(folder / RESULT_FILE)
    try:
        integrity.check_config(config, version)
        if version >= 3:
            integrity.check_contents(arrays)
        if config.pop("kind") == "flow":
            return _orbit(game_from(arrays, config["game"]), config, arrays)
        return result_from(arrays, config, folder, version)
    except ValueError as error:
        raise ValueError(f"{folder} is damaged: {error}") from None
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"{folder} is damaged: {type(error).__name__}: {error}") from None


def read_config(path: Path, supported_version: int) -> Config:
    return _read_versioned(path, supported_version)[0]


def _read_versioned(path: Path, supported_version: int) -> tuple[Config, int]:
    if path.stat().st_size > _MOST_CONFIG_BYTES:
        raise ValueError(f"{path} is damaged: it is over {_MOST_CONFIG_BYTES:,} bytes long")
    try:
        config = json.loads(path.read_bytes())
        _check_depth(config)
    except RecursionError:
        raise ValueError(f"{path} is damaged: it nests over {_DEEPEST_CONFIG} deep") from None
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    version = config.pop("format_version", None) if isinstance(config, dict) else None
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"{path} is damaged: it has no valid format version")
    check_format_version(version, supported_version, path.parent)
    return dict(config), version


def read_arrays(path: Path) -> Arrays:
    with path.open("rb") as file:
        try:
            archive: Any = np.lib.npyio.NpzFile(file, allow_pickle=False)
            unpacked = sum(member.file_size for member in archive.zip.infolist())
            if unpacked > max(_MOST_CONFIG_BYTES, _MOST_GROWTH * path.stat().st_size):
                raise ValueError(f"it would unpack to over {_MOST_GROWTH} times its size")
            return dict(archive)
        except Exception as error:  # zip, zlib and NumPy's header parser each have their own
            raise ValueError(f"{path} is damaged: {error}") from None


def _check_depth(content: object) -> None:
    level = [content]
    for _ in range(_DEEPEST_CONFIG + 1):
        parts = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        level = [entry for part in parts for entry in part]
    if level:
        raise RecursionError


def _orbit(game: BaseGame, config: Config, arrays: Arrays) -> Orbit:
    integrity.check_game(game, config)
    times, returns = (integrity.length_of(arrays, name) for name in ("times", "return_times"))
    shapes: dict[str, Shape] = {
        **dict.fromkeys(("times", "nash_gap", "energy", "distance"), (max(times, 1),)),
        **dict.fromkeys(("return_times", "return_distances"), (returns,)),
        "strategies": (times, sum(game.shape)),
        "regret": (times, game.num_players),
        "regret_bound": (game.num_players,),
    }
    integrity.check_arrays(arrays, shapes)
    return Orbit(
        game=game,
        config=config,
        strategies=[arrays["strategies"][:, own] for own in player_slices(game.shape)],
        **{name: arrays[name] for name in _ORBIT_ARRAYS},
    )
