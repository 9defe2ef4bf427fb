"""The arena's metrics, as `Ledger` computes them."""

from typing import NamedTuple

from harmonic_env.engines.compiled.buffers import Buffer
from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.engines.compiled.lanes import any_less, magnitude, multiply_add
from harmonic_env.engines.compiled.offsets import Seats, actions_of, largest


class Tally(NamedTuple):
    regrets: Buffer[float]  # an action
    totals: Buffer[float]  # an action: the sum of its probabilities
    table: Buffer[float]  # the records, row after row


class TrailBuffers(NamedTuple):
    capacity: int
    step: float
    kept: Buffer[int]
    rounds: Buffer[int]
    strategies: Buffer[float]


@kernel
def measure(tally: Tally, seats: Seats, x: Buffer[float], v: Buffer[float]) -> float:
    """Add a round to the regrets, and return its Nash gap."""
    nash_gap = 0.0
    for i in range(seats.players):
        first, stop = actions_of(seats, i)
        best, gap = largest(v, first, stop), 0.0
        for a in range(first, stop):
            gap = multiply_add(best - v[a], x[a], gap)
        for a in range(first, stop):
            tally.regrets[a] += gap - (best - v[a])
            tally.totals[a] += x[a]
        nash_gap += gap
    return nash_gap


@kernel
def record(
    tally: Tally,
    seats: Seats,
    x: Buffer[float],
    v: Buffer[float],
    y: Buffer[float],
    nash_gap: float,
    row: int,
) -> None:
    """Write a row in the layout of `records.columns`."""
    players, actions = seats.players, seats.firsts[seats.players]
    gap_at = row * (1 + 2 * players + 2 * actions)
    regret_at, reward_at, strategy_at = gap_at + 1, gap_at + 1 + players, gap_at + 1 + 2 * players
    tally.table[gap_at] = nash_gap
    for i in range(players):
        first, stop = actions_of(seats, i)
        reward = 0.0
        for a in range(first, stop):
            reward = multiply_add(v[a], x[a], reward)
            tally.table[strategy_at + a] = x[a]
            tally.table[strategy_at + actions + a] = y[a]
        tally.table[regret_at + i] = largest(tally.regrets, first, stop)
        tally.table[reward_at + i] = reward


@kernel
def extend_trail(trail: TrailBuffers, x: Buffer[float], actions: int, round_number: int) -> None:
    """Keep the profile if it is a step away from the last one kept. Row 0 is far from all."""
    last = trail.kept[0] * actions
    distance = 0.0
    for a in range(actions):
        distance += magnitude(x[a] - trail.strategies[last + a])
    if any_less(trail.step, distance):
        for a in range(actions):
            trail.strategies[last + actions + a] = x[a]
        trail.rounds[trail.kept[0]] = round_number
        trail.kept[0] += 1
