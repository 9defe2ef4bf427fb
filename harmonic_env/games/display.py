"""What a game shows as the last value of a notebook's cell. It costs little in a huge game too."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from harmonic_env._display import MOST_ROWS, ShortTable, short_table
from harmonic_env.games.base import BaseGame, given_names, title
from harmonic_env.games.shapes import Array, shape_text

LONGEST_NAME = 60  # in a `repr`
_WIDEST_MATRIX = 10_000  # its header lists every column


def table_of_payoffs(game: BaseGame, payoffs: Array) -> ShortTable:
    if game.num_players == 2 and game.shape[1] <= _WIDEST_MATRIX:
        return _as_bimatrix(game, payoffs)

    def row(index: int) -> list[object]:
        profile = map(int, np.unravel_index(index, game.shape))
        names = (_action_name(game, player, action) for player, action in enumerate(profile))
        return [", ".join(names), *payoffs.reshape(game.num_players, -1)[:, index]]

    profiles = math.prod(game.shape)
    note = "A row has each player's action, and then their payoffs."
    header = ["Actions", *game.player_names]
    return short_table(_heading(game), header, map(row, range(profiles)), profiles, [note])


def _as_bimatrix(game: BaseGame, payoffs: Array) -> ShortTable:
    def row(action: int) -> Iterator[object]:
        yield _action_name(game, 0, action)
        yield from payoffs[:, action].T

    (height, width), (first, second) = game.shape, game.player_names
    header = [f"{first} \\ {second}", *(_action_name(game, 1, b) for b in range(width))]
    note = "A cell has the row player's payoff, and then the column player's."
    return short_table(_heading(game), header, map(row, range(height)), height, [note])


def table_of_players(game: BaseGame, edges: NDArray[np.int64]) -> ShortTable:
    """Of a network, whose edges are (E, 2)."""
    shown = min(game.num_players, MOST_ROWS)
    near = edges[edges.min(axis=1) < shown]

    def row(player: int) -> list[object]:
        neighbours = np.sort(near[:, ::-1][near == player])
        names = [_player_name(game, other) for other in neighbours[:MOST_ROWS].tolist()]
        return [_player_name(game, player), game.shape[player], len(neighbours), names]

    heading = f"{title(game)}: {_count(game.num_players, 'player')}, {_count(len(edges), 'edge')}"
    header = ["Player", "Actions", "Degree", "Neighbours"]
    return short_table(heading, header, map(row, range(shown)), game.num_players)


def table_of_turns(
    game: BaseGame, games: Sequence[BaseGame], every: int, blend: bool
) -> ShortTable:
    rows = ([title(own), 1 + turn * every] for turn, own in enumerate(games))
    how = "blends into the next over" if blend else "is played for"
    note = f"Each game {how} {_count(every, 'round')}. After the last comes the first again."
    return short_table(_heading(game), ["Game", "From round"], rows, len(games), [note])


def table_of_rows(batch: BaseGame, games: Sequence[BaseGame], size: int) -> ShortTable:
    """Of a batch of `size` rows, which share one game or have one each."""
    rows = ([row, title(games[row % len(games)])] for row in range(size))
    heading = f"A batch of {_count(size, 'game')} of shape {shape_text(batch.shape)}"
    return short_table(heading, ["Row", "Game"], rows, size)


def _heading(game: BaseGame) -> str:
    size = f"{_count(game.num_players, 'player')}, shape {shape_text(game.shape)}"
    return f"{game.name or 'A game'}: {size}"


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _player_name(game: BaseGame, player: int) -> str:
    names, _ = given_names(game)
    return names[player] if names else f"player_{player}"


def _action_name(game: BaseGame, player: int, action: int) -> str:
    _, names = given_names(game)
    return names[player][action] if names else str(action)
