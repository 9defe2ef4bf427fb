"""The arena's metrics, as `Ledger` computes them."""

from typing import NamedTuple

from harmonic_env.engines.compiled.buffers import Buffer
from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.engines.compiled.lanes import any_less, magnitude, multiply_add
from harmonic_env.engines.compiled.offsets import Seats, actions_of, largest


class Tally(NamedTuple):
    regrets: Buffer[float]  # an action
    totals: Buffer[float]  # an action: the sum of its probabilities
    latest: Buffer[float]  # one record, which ends with any `swap_regrets` and `sums`
    keeps_swaps: bool
    swap_gains: Buffer[float]  # by player, action a and action b: Σ x[a] (v[b] − v[a])
    swap_regrets: Buffer[float]  # a player
    keeps_sums: bool
    # Since the last record: the Nash gaps, each player's rewards, and the probes' Nash gaps.
    sums: Buffer[float]


class TrajectoryBuffers(NamedTuple):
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
        if tally.keeps_sums:
            tally.sums[0] += gap
            tally.sums[1 + i] += best - gap
    return nash_gap


@kernel
def measure_probe(tally: Tally, seats: Seats, x: Buffer[float], v: Buffer[float]) -> None:
    """Add a probe's Nash gap to its sum."""
    for i in range(seats.players):
        first, stop = actions_of(seats, i)
        best = largest(v, first, stop)
        for a in range(first, stop):
            tally.sums[1 + seats.players] += (best - v[a]) * x[a]


@kernel
def measure_swaps(
    tally: Tally, seats: Seats, x: Buffer[float], v: Buffer[float], is_recorded: bool
) -> None:
    """Add a round to what each swap of one action for another would have gained."""
    at = 0
    for i in range(seats.players):
        first, stop = actions_of(seats, i)
        regret = 0.0
        for a in range(first, stop):
            for b in range(first, stop):
                tally.swap_gains[at] = multiply_add(x[a], v[b] - v[a], tally.swap_gains[at])
                at += 1
            if is_recorded:
                regret += largest(tally.swap_gains, at - (stop - first), at)
        if is_recorded:
            tally.swap_regrets[i] = regret


@kernel
def record(
    tally: Tally,
    seats: Seats,
    x: Buffer[float],
    v: Buffer[float],
    y: Buffer[float],
    nash_gap: float,
    round_number: int,
) -> None:
    """Write the latest record, in the layout of `records.columns`."""
    players, actions, latest = seats.players, seats.firsts[seats.players], tally.latest
    strategy_at = 1 + 2 * players
    latest[0] = nash_gap
    for i in range(players):
        first, stop = actions_of(seats, i)
        reward = 0.0
        for a in range(first, stop):
            reward = multiply_add(v[a], x[a], reward)
            latest[strategy_at + a] = x[a]
            latest[strategy_at + actions + a] = tally.totals[a] / float(round_number)
            latest[strategy_at + 2 * actions + a] = y[a]
        latest[1 + i] = largest(tally.regrets, first, stop)
        latest[1 + players + i] = reward


@kernel
def extend_trajectory(
    trajectory: TrajectoryBuffers, x: Buffer[float], actions: int, round_number: int
) -> None:
    """Keep the profile if it is a step away from the last one kept. Row 0 is far from all."""
    last = trajectory.kept[0] * actions
    distance = 0.0
    for a in range(actions):
        distance += magnitude(x[a] - trajectory.strategies[last + a])
    if any_less(trajectory.step, distance):
        for a in range(actions):
            trajectory.strategies[last + actions + a] = x[a]
        trajectory.rounds[trajectory.kept[0]] = round_number
        trajectory.kept[0] += 1
