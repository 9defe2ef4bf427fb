"""The payoff field: plain loops for small games, BLAS for large ones."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harmonic_env.arena.compiled.buffers import Buffer, integers, reals
from harmonic_env.arena.compiled.jit import kernel
from harmonic_env.arena.compiled.lanes import multiply_add
from harmonic_env.games.contraction import contraction_plan
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, Shape, player_slices

_SMALL_GAME_ENTRIES = 4_096  # a block of such games still fits a core's cache


class SmallGames(NamedTuple):
    """v_i[a] is a row of payoffs times the others' joint probabilities.

    Those follow the strategies in one buffer, and each is the product of two earlier entries.
    """

    payoffs: Buffer[float]  # by player, own action, others' profile
    factors: Buffer[int]  # two indices a product
    products: int
    joint_first: Buffer[int]  # where each player finds the others' joint probabilities
    joint_count: Buffer[int]


class LargeGame(NamedTuple):
    payoffs: Array  # (N, profiles): the game's own memory
    steps: NDArray[
        np.int64
    ]  # the plans of `contraction`: player, first, last, leading, rows, columns
    scratch: Array  # three rows: weights, and two results in turn


def is_small(shape: Shape) -> bool:
    return len(shape) == 1 or len(shape) * math.prod(shape) <= _SMALL_GAME_ENTRIES


@kernel
def small_field(
    games: SmallGames, players: int, firsts: Buffer[int], x: Buffer[float], v: Buffer[float]
) -> None:
    joint = firsts[players] + 1
    for k in range(games.products):
        x[joint + k] = x[games.factors[2 * k]] * x[games.factors[2 * k + 1]]
    row = 0
    for i in range(players):
        first, count = games.joint_first[i], games.joint_count[i]
        for a in range(firsts[i], firsts[i + 1]):
            total = 0.0
            for k in range(count):
                total = multiply_add(games.payoffs[row + k], x[first + k], total)
            v[a] = total
            row += count


@kernel
def large_field(game: LargeGame, firsts: Buffer[int], x: Buffer[float], v: Buffer[float]) -> None:
    for k in range(len(game.steps)):
        player, first, last, leading, rows, columns = game.steps[k]
        is_first_step = k == 0 or game.steps[k - 1, 0] != player
        tensor = game.payoffs[player] if is_first_step else game.scratch[1 + k % 2]
        matrix = tensor[: rows * columns].reshape((rows, columns))
        weights = _joint(game.scratch[0], firsts, x, first, last)
        out = game.scratch[2 - k % 2]
        if leading:
            np.dot(weights, matrix, out[:columns])
        else:
            np.dot(matrix, weights, out[:rows])
        if k + 1 == len(game.steps) or game.steps[k + 1, 0] != player:
            for a in range(firsts[player], firsts[player + 1]):
                v[a] = out[a - firsts[player]]


@kernel
def _joint(out: Array, firsts: Buffer[int], x: Buffer[float], first: int, last: int) -> Array:
    """The outer product of the strategies of players `first` to `last`."""
    out[0], size = 1.0, 1
    for j in range(last, first - 1, -1):
        for b in range(firsts[j + 1] - firsts[j] - 1, -1, -1):
            for k in range(size):
                out[b * size + k] = out[k] * x[firsts[j] + b]
        size *= firsts[j + 1] - firsts[j]
    return out[:size]


def pack_small(games: Sequence[Game], width: int) -> SmallGames:
    shape = games[0].shape
    factors, joints = _product_table(shape)
    stacked = np.array([game.payoffs for game in games])
    tables = [
        np.moveaxis(stacked[:, i], 1 + i, 1).reshape(len(games), -1) for i in range(len(shape))
    ]
    return SmallGames(
        payoffs=reals(stacked[0].size, width, np.hstack(tables)),
        factors=integers(factors),
        products=len(factors) // 2,
        joint_first=integers([joint.start for joint in joints]),
        joint_count=integers([len(joint) for joint in joints]),
    )


def pack_large(game: Game) -> LargeGame:
    steps = np.array(
        [
            (player, first, last, leading, *matrix_shape)
            for player in range(game.num_players)
            for first, last, leading, matrix_shape in contraction_plan(game.shape, player)
        ],
        dtype=np.int64,
    )
    payoffs = game.payoffs.reshape(game.num_players, -1)
    return LargeGame(payoffs, steps, np.empty((3, steps[:, 4:].max())))


@cache
def _product_table(shape: Shape) -> tuple[list[int], list[range]]:
    """Build joint probabilities one player at a time, sharing what players have in common."""
    actions = sum(shape)
    factors: list[int] = []
    # After the strategies comes a constant 1, the joint probability of nobody.
    joints: dict[tuple[int, ...], range] = {(): range(actions, actions + 1)}
    joints |= {(j,): range(own.start, own.stop) for j, own in enumerate(player_slices(shape))}
    groups = [tuple(j for j in range(len(shape)) if j != i) for i in range(len(shape))]
    for group in (others[:size] for others in groups for size in range(2, len(shape))):
        if group not in joints:
            start = actions + 1 + len(factors) // 2
            factors += [k for p in joints[group[:-1]] for q in joints[group[-1:]] for k in (p, q)]
            joints[group] = range(start, actions + 1 + len(factors) // 2)
    return factors, [joints[others] for others in groups]
