"""A run's game, or a batch's games, as arrays of `result.npz`, and back."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harmonic_env.games.base import BaseGame, fixed_games, is_changing
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.changing import ChangingGame
from harmonic_env.games.game import require_dense, with_names
from harmonic_env.games.networks import stored
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.games.shapes import Array
from harmonic_env.results.integrity import check_arrays, length_of
from harmonic_env.results.provenance import describe_game
from harmonic_env.results.setup import Config

Arrays = dict[str, Any]  # as `result.npz` names them


def game_arrays(game: BaseGame) -> Arrays:
    """`payoffs` has a leading axis where it holds several tables: by row, and then by turn."""
    if isinstance(game, NetworkGame):
        return stored.to_arrays(game)
    if isinstance(game, ChangingGame):
        return {"payoffs": _tables_of([game])}
    if not isinstance(game, GameBatch):
        return {"payoffs": require_dense(game, "saving").payoffs}
    described = {"games": packed(list(map(describe_game, game.distinct)))}
    if len(game.distinct) == 1:
        return game_arrays(game[0]) | described
    return {"payoffs": _tables_of(game.distinct) if is_changing(game) else game.stacked} | described


def game_from(arrays: Arrays, described: Config) -> BaseGame:
    """`described` is what `describe_game` gave."""
    if stored.is_network(arrays):
        return stored.from_arrays(arrays, described)
    if "changes" in described:
        return _games_from(arrays["payoffs"], [described])[0]
    return with_names(arrays["payoffs"], described)


def batch_from(arrays: Arrays, size: int) -> GameBatch:
    described = unpacked(arrays, "games")
    if len(described) == 1:
        return GameBatch([game_from(arrays, described[0])], size)
    return GameBatch(_games_from(arrays["payoffs"], described), size)


def packed(content: object) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(content).encode(), np.uint8)


def unpacked(arrays: Arrays, name: str) -> Any:
    check_arrays(arrays, {name: (length_of(arrays, name),)}, "u")
    return json.loads(arrays[name].tobytes())


def _tables_of(games: list[BaseGame]) -> Array:
    turns = (turn for game in games for turn in fixed_games(game))
    return np.array([require_dense(turn, "saving").payoffs for turn in turns])


def _games_from(tables: Array, described: list[Config]) -> list[BaseGame]:
    needed = sum(len(each["changes"]["games"]) if "changes" in each else 1 for each in described)
    if len(tables) != needed:
        raise ValueError(f"payoffs holds {len(tables):,} tables, not {needed:,}")
    unread = iter(tables)
    return [_next_game(unread, each) for each in described]


def _next_game(tables: Iterator[Array], described: Config) -> BaseGame:
    if "changes" not in described:
        return with_names(next(tables), described)
    changes = described["changes"]
    games = [with_names(next(tables), names) for names in changes["games"]]
    return ChangingGame(games, changes["every"], changes["blend"], name=described["name"])
