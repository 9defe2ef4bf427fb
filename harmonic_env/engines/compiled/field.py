"""The payoff field: plain loops for small games, BLAS for large ones."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harmonic_env.engines.compiled.buffers import Buffer, in_blocks, integers, reals
from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.engines.compiled.lanes import multiply_add
from harmonic_env.engines.compiled.offsets import Seats, actions_of
from harmonic_env.games.contraction import Product, contraction_plan
from harmonic_env.games.shapes import Array, Shape, player_slices

_SMALL_GAME_ENTRIES = 4_096  # a block of such games still fits a core's cache


class SmallGames(NamedTuple):
    """v_i[a] sums over the actions of one other player, the partner, and then over the rest.

    The joint probabilities of the rest follow the strategies in one buffer, and each is the
    product of two earlier entries.
    """

    payoffs: Buffer[float]  # by player, own action, profile of the rest, partner's action
    partner: Buffer[int]
    rest_first: Buffer[int]  # where each player finds those joint probabilities
    rest_count: Buffer[int]
    factors: Buffer[int]  # two indices a product
    products: int
    stride: int  # from one block's payoffs to the next: 0 if all play one game


class LargeGame(NamedTuple):
    payoffs: Array  # (games, N, profiles): for one game, its own memory
    steps: NDArray[np.int64]  # a row a `Product`: player, first, last, leading, rows, columns
    scratch: Array  # three rows: weights, and two results in turn


def is_small(shape: Shape) -> bool:
    """A lone player has no partner, and takes the general path."""
    return len(shape) > 1 and len(shape) * math.prod(shape) <= _SMALL_GAME_ENTRIES


@kernel
def small_field(
    games: SmallGames, block: int, seats: Seats, x: Buffer[float], v: Buffer[float]
) -> None:
    joint = seats.firsts[seats.players] + 1
    for k in range(games.products):
        x[joint + k] = x[games.factors[2 * k]] * x[games.factors[2 * k + 1]]
    row = block * games.stride
    for i in range(seats.players):
        first, stop = actions_of(seats, i)
        partner, partner_stop = actions_of(seats, games.partner[i])
        rest, width = games.rest_first[i], partner_stop - partner
        for a in range(first, stop):
            total = _dot(games.payoffs, row, x, partner, width) * x[rest]
            for k in range(1, games.rest_count[i]):
                part = _dot(games.payoffs, row + k * width, x, partner, width)
                total = multiply_add(part, x[rest + k], total)
            v[a] = total
            row += games.rest_count[i] * width


@kernel
def _dot(u: Buffer[float], row: int, x: Buffer[float], first: int, count: int) -> float:
    total = u[row] * x[first]
    for k in range(1, count):
        total = multiply_add(u[row + k], x[first + k], total)
    return total


@kernel
def large_field(
    game: LargeGame, block: int, firsts: Buffer[int], x: Buffer[float], v: Buffer[float]
) -> None:
    for k in range(len(game.steps)):
        player, first, last, leading, rows, columns = game.steps[k]
        is_first_step = k == 0 or game.steps[k - 1, 0] != player
        tensor = (
            game.payoffs[block % len(game.payoffs), player]
            if is_first_step
            else game.scratch[1 + k % 2]
        )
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
def large_field_at(
    game: LargeGame, block: int, seats: Seats, drawn: Buffer[float], v: Buffer[float]
) -> None:
    """The field at a profile of one-hots, which only has to be looked up."""
    profile = 0
    for i in range(seats.players):
        first, stop = actions_of(seats, i)
        profile *= stop - first
        for a in range(first, stop):
            profile += a - first if drawn[a] else 0
    stride = game.payoffs.shape[2]
    for i in range(seats.players):
        first, stop = actions_of(seats, i)
        stride //= stop - first
        start = profile - profile // stride % (stop - first) * stride
        for a in range(first, stop):
            v[a] = game.payoffs[block % len(game.payoffs), i, start + (a - first) * stride]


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


def pack_small(stack: Array, width: int) -> SmallGames:
    """`stack` is (games, N, A_1, …, A_N)."""
    order, layout = _small_layout(stack.shape[2:])
    blocks = -(-len(stack) // width)
    payoffs = reals(blocks * len(order), width)
    by_game = stack.reshape(len(stack), -1).T[order]
    payoffs.values.reshape(blocks, -1, width)[...] = in_blocks(by_game, blocks, width)
    return layout._replace(payoffs=payoffs, stride=len(order) if len(stack) > 1 else 0)


def pack_large(stack: Array) -> LargeGame:
    shape = stack.shape[2:]
    nobody = [Product(0, -1, False, (shape[0], 1))]  # a lone player's payoffs times 1
    steps = np.array(
        [
            (player, first, last, leading, *matrix_shape)
            for player in range(len(shape))
            for first, last, leading, matrix_shape in contraction_plan(shape, player) or nobody
        ],
        dtype=np.int64,
    )
    payoffs = stack.reshape(len(stack), len(shape), -1)
    return LargeGame(payoffs, steps, np.empty((3, steps[:, 4:].max())))


@cache
def _small_layout(shape: Shape) -> tuple[NDArray[np.int64], SmallGames]:
    """Return the order in which the kernel reads a game's payoffs, and its tables of indices."""
    players, actions = range(len(shape)), sum(shape)
    others = [tuple(j for j in players if j != i) for i in players]
    # After the strategies comes a constant 1, the joint probability of nobody.
    joints: dict[tuple[int, ...], range] = {(): range(actions, actions + 1)}
    joints |= {(j,): range(own.start, own.stop) for j, own in enumerate(player_slices(shape))}
    factors: list[int] = []
    for group in (own[:size] for own in others for size in range(2, len(own))):
        if group not in joints:
            start = actions + 1 + len(factors) // 2
            factors += [k for p in joints[group[:-1]] for q in joints[group[-1:]] for k in (p, q)]
            joints[group] = range(start, actions + 1 + len(factors) // 2)
    places = np.arange(len(shape) * math.prod(shape)).reshape(-1, *shape)
    order = np.concatenate([places[i].transpose(i, *others[i]).ravel() for i in players])
    return order, SmallGames(
        payoffs=reals(0, 1),
        partner=integers([own[-1] for own in others]),
        rest_first=integers([joints[own[:-1]].start for own in others]),
        rest_count=integers([len(joints[own[:-1]]) for own in others]),
        factors=integers(factors),
        products=len(factors) // 2,
        stride=0,
    )
