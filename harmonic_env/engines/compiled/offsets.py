"""Where each player's actions lie in the kernels' buffers."""

from typing import NamedTuple

from harmonic_env.engines.compiled.buffers import Buffer
from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.engines.compiled.lanes import larger


class Seats(NamedTuple):
    players: int
    firsts: Buffer[int]  # player i owns actions firsts[i] to firsts[i + 1]
    is_binary: bool  # everyone has two actions


@kernel
def actions_of(seats: Seats, i: int) -> tuple[int, int]:
    """The first action and the one after the last."""
    if seats.is_binary:
        return 2 * i, 2 * i + 2
    return seats.firsts[i], seats.firsts[i + 1]


@kernel
def largest(values: Buffer[float], first: int, stop: int) -> float:
    top = values[first]
    for a in range(first + 1, stop):
        top = larger(values[a], top)
    return top


@kernel
def subtract_largest(values: Buffer[float], first: int, stop: int) -> None:
    top = largest(values, first, stop)
    for a in range(first, stop):
        values[a] -= top
