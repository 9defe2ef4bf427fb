"""The game in an array of payoffs: one matrix, or a table with an axis for the players."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonic_env._arguments import one_of
from harmonic_env.games.game import Game, with_names
from harmonic_env.games.shapes import Shape
from harmonic_env.games.validation import checked_names
from harmonic_env.tables.payoffs import from_matrix
from harmonic_env.tables.reading import Options, Reading, refuse_matrix_options


def read(payoffs: ArrayLike, fields: Mapping[str, Any], name: str, reading: Reading) -> Game:
    """`fields` are the rest of the file: names, `player_axis` and `format_version`."""
    try:
        array = np.asarray(payoffs)
    except ValueError:
        raise ValueError(
            "the payoffs are ragged: all rows and tables need the same shape"
        ) from None
    options = reading.options
    axis = _stated_axis(fields, options)
    if array.ndim == 2 and (options.matrix or (len(array) > 1 and not axis)):
        return _matrix(array, fields, fields.get("name") or name, reading)
    refuse_matrix_options(options, f"an array of shape {array.shape}")
    if axis is None and array.ndim > 2:
        axis = _axis_by_shape(array, fields.get("action_names"), reading)
    if axis == "last" or options.players or reading.assumptions:
        reading.facts.append(f"an array with the players on its {axis} axis")
    if axis != "last":
        return with_names(array, fields, name)
    if array.ndim < 2 or array.shape[-1] != array.ndim - 1:
        raise ValueError(f"players on the last axis need shape (A_1, …, A_N, N), got {array.shape}")
    return with_names(np.moveaxis(array, -1, 0), fields, name)


def axis_field(game: Game) -> dict[str, str]:
    """What a file must say so that its axes cannot be mistaken, which is mostly nothing."""
    return {"player_axis": "first"} if game.shape[-1] == game.num_players > 1 else {}


def player_order(keys: Sequence[str]) -> list[str] | None:
    """The names of one table a player, in order, if they tell it: A, B or u1, u2 or row, col."""
    by_name = {key.casefold(): key for key in keys}
    stem = re.sub(r"\d+$", "", next(iter(by_name), ""))
    for names in (
        list("abcdefgh"[: len(keys)]),
        *([f"{stem}{k + start}" for k in range(len(keys))] for start in (0, 1)),
        ["r", "c"],
        ["row", "col"],
        ["row", "column"],
    ):
        if len(names) == len(keys) > 1 and by_name.keys() == set(names):
            return [by_name[name] for name in names]
    return None


def _stated_axis(fields: Mapping[str, Any], options: Options) -> str | None:
    stated = fields.get("player_axis", "first" if "format_version" in fields else None)
    if stated is None:
        return options.players
    one_of(str(stated), ("first", "last"), "player_axis")
    if options.players not in (None, stated):
        raise ValueError(
            f"the file has its players on the {stated} axis, not the {options.players}"
        )
    return str(stated)


def _axis_by_shape(
    array: NDArray[Any], action_names: Sequence[Sequence[str]] | None, reading: Reading
) -> str:
    players = array.ndim - 1
    if array.shape[-1] != players:
        return "first"
    if array.shape[0] != players:
        return "last"
    first, last = _fit(action_names, array.shape[1:]), _fit(action_names, array.shape[:-1])
    if first != last:
        return "first" if first else "last"
    if not np.array_equal(array, np.moveaxis(array, -1, 0)):
        reading.assume(
            f"the players come first, though in shape {array.shape} either the first or the last "
            "axis could be the player",
            ":players=first",
            ":players=last",
        )
    return "first"


def _fit(action_names: Sequence[Sequence[str]] | None, shape: Shape) -> bool:
    try:
        checked_names(shape, None, action_names)
    except ValueError:
        return False
    return True


def _matrix(array: NDArray[Any], fields: Mapping[str, Any], name: str, reading: Reading) -> Game:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the payoffs must be real numbers, got values of type {array.dtype}")
    if np.isinf(array).any():
        raise ValueError("the payoffs must be finite, but the matrix has an infinite entry")
    labels = fields.get("action_names")
    if isinstance(labels, list) and all(isinstance(label, str) for label in labels):
        labels = [labels, labels]
    players, labels = checked_names(array.shape, fields.get("player_names"), labels)
    parts = from_matrix(array.astype(float), labels or (None, None), players, reading)
    return Game(name=name, **parts)
