"""Checks that a stored run or flow is whole. Each raises a `ValueError` that names the fault."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harmonic_env.games.base import BaseGame
from harmonic_env.games.shapes import Shape
from harmonic_env.results.setup import Config

# A layout is a type, a dict of the layouts of its keys, or a list of the layout of its entries.
_NAMES = {"name": str, "player_names": [str], "action_names": [[str]]}
_GAME = _NAMES | {"shape": [int]}
_CHANGES = {"changes": {"every": int, "blend": bool, "games": [_NAMES]}}
_ANY_FOLDER = {"kind": str, "name": object, "game": _GAME, "versions": dict}
_LAYOUTS: dict[str, Mapping[str, object]] = {
    "run": {
        "agents": [{"class": str | None, "label": object, "settings": dict}],
        "env": dict.fromkeys(("feedback", "noise_std", "actions", "dtype", "wrappers"), object),
        "engine": str,
        "seed": int | list | None,
        "rounds": int,
        "record_every": int | None,
        "tolerance": int | float | None,
        "max_queries": int | None,
    },
    "flow": {"regularizers": [str], "start": [list]}
    | dict.fromkeys(("duration", "return_radius", "tolerance"), int | float),
}
_KINDS = {"f": "real numbers", "i": "whole numbers", "b": "truth values", "U": "text", "u": "bytes"}


def check_config(config: Config, version: int) -> None:
    _check_layout(config, _ANY_FOLDER)
    if config["kind"] not in _LAYOUTS:
        raise ValueError(f"the kind in config.json is {config['kind']!r:.40}")
    _check_layout(config, _LAYOUTS[config["kind"]])
    if "changes" in config["game"]:
        _check_layout(config, {"game": _CHANGES})
    if config["kind"] == "run":
        _check_layout(config, {"swap_regret": bool} if version >= 3 else {})
        if len(config["agents"]) != len(config["game"]["shape"]):
            raise ValueError("config.json does not have one agent a player")


def check_contents(arrays: Mapping[str, object]) -> None:
    """From format 3 on, `contents` names all the other arrays."""
    if length_of(arrays, "contents") < len(arrays) - 1:
        raise ValueError("result.npz has arrays that its contents do not list")
    for name in required(arrays, "contents").tolist():
        required(arrays, name)


def check_game(game: BaseGame, config: Config) -> None:
    if list(game.shape) != config["game"]["shape"]:
        raise ValueError("the payoffs do not have the shape that config.json gives the game")


def check_arrays(
    arrays: Mapping[str, object], shapes: Mapping[str, Shape], kind: str = "f"
) -> None:
    """`kind` is NumPy's letter for the type of the entries."""
    for name, shape in shapes.items():
        array = required(arrays, name)
        if array.shape != shape:
            raise ValueError(f"{name} has shape {array.shape}, not {shape}")
        if array.dtype.kind != kind:
            raise ValueError(f"{name} holds {array.dtype}, not {_KINDS[kind]}")


def length_of(arrays: Mapping[str, object], name: str) -> int:
    """That of an array which must have one axis."""
    if (array := required(arrays, name)).ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}, not one axis")
    return len(array)


def required(arrays: Mapping[str, object], name: str) -> NDArray[Any]:
    array = arrays.get(name)
    if not isinstance(array, np.ndarray):
        raise ValueError(f"result.npz has no array {name!r:.80}")
    return array


def _check_layout(content: Any, layout: Any, path: str = "") -> None:
    kind = type(layout) if isinstance(layout, dict | list) else layout
    if not isinstance(content, kind):
        raise ValueError(f"{path} in config.json cannot be {content!r:.40}")
    if isinstance(layout, dict):
        for key, inner in layout.items():
            where = f"{path}.{key}" if path else key
            if key not in content:
                raise ValueError(f"config.json has no {where!r}")
            _check_layout(content[key], inner, where)
    elif isinstance(layout, list):
        for index, entry in enumerate(content):
            _check_layout(entry, layout[0], f"{path}[{index}]")
