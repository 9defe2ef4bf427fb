"""Reading the user's dict of pairs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from harmonic_env.games.networks.blocks import (
    MAX_NETWORK_PLAYERS,
    Blocks,
    Indices,
    check_pairs,
    checked_counts,
    zero_blocks,
)
from harmonic_env.games.validation import plain_array


def read_pairs(matrices: Mapping[Any, Any], shape: Sequence[int] | None) -> Blocks:
    if not isinstance(matrices, Mapping):
        raise TypeError(
            f"expected a dict from pairs of players to matrices, such as {{(0, 1): A}}, got "
            f"{matrices!r:.60}"
        )
    stated = None if shape is None else np.array(checked_counts(shape), np.int64)
    pairs = numbered_pairs(list(matrices))
    check_pairs(pairs, MAX_NETWORK_PLAYERS if stated is None else stated.size)
    arrays = list(map(_matrix, pairs.tolist(), matrices.values()))
    sizes = np.array([array.shape for array in arrays], np.int64).reshape(-1, 2)
    counts = _implied_counts(pairs, sizes) if stated is None else stated
    _check_sizes(pairs, sizes, counts, is_stated=stated is not None)
    order = np.lexsort(pairs.T[::-1])
    blocks = zero_blocks(counts, pairs[order])
    if arrays:
        np.concatenate([arrays[index].ravel() for index in order], out=blocks.entries)
    return blocks


def numbered_pairs(given: Sequence[object]) -> Indices:
    for pair in given:
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and all(map(_is_number, pair))):
            raise ValueError(f"expected a pair of player numbers, such as (0, 1), got {pair!r:.60}")
    try:
        return np.array(given, np.int64).reshape(-1, 2)
    except OverflowError:
        raise ValueError(
            f"a player is out of range: a network has at most {MAX_NETWORK_PLAYERS:,}"
        ) from None


def _is_number(player: object) -> bool:
    return isinstance(player, int | np.integer) and not isinstance(player, bool)


def _matrix(pair: list[int], given: Any) -> Any:
    try:
        matrix = plain_array(given.toarray() if hasattr(given, "toarray") else given)
        if matrix.dtype.kind == "O":
            matrix = matrix.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"the matrix of {tuple(pair)} must be real numbers in rows of one length"
        ) from None
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"the matrix of {tuple(pair)} must be real numbers, got {matrix.dtype}")
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(
            f"the matrix of {tuple(pair)} needs a row for each action of player {pair[0]} and a "
            f"column for each of player {pair[1]}, got shape {matrix.shape}"
        )
    return matrix


def _implied_counts(pairs: Indices, sizes: Indices) -> Indices:
    """Each player's action count in the first matrix that shows it."""
    players, first = np.unique(pairs, return_index=True)
    if players.size == 0 or players[-1] >= players.size:
        missing = np.setdiff1d(np.arange(players.size + 1), players)[0]
        raise ValueError(
            f"player {missing} has no edge, so no matrix shows their actions: number the players "
            "from 0, or give every action count as shape=(A_0, A_1, …)"
        )
    return np.array(checked_counts(sizes.ravel()[first].tolist()), np.int64)


def _check_sizes(pairs: Indices, sizes: Indices, counts: Indices, is_stated: bool) -> None:
    wrong = np.argwhere(sizes != counts[pairs])
    if wrong.size:
        index, side = wrong[0]
        player = pairs[index, side]
        first = tuple(pairs[(pairs == player).any(axis=1).argmax()].tolist())
        raise ValueError(
            f"the sizes disagree: player {player} has {counts[player]} actions in "
            f"{'the shape' if is_stated else f'the matrix of {first}'}, but the matrix of "
            f"{tuple(pairs[index].tolist())} has {sizes[index, side]} {('rows', 'columns')[side]}"
        )
