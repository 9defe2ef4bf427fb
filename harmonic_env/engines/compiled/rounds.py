"""The compiled loop over rounds."""

from typing import NamedTuple

from harmonic_env.engines.compiled.buffers import Buffer
from harmonic_env.engines.compiled.field import LargeGame, SmallGames, large_field, small_field
from harmonic_env.engines.compiled.jit import entry_point, kernel
from harmonic_env.engines.compiled.lanes import any_less
from harmonic_env.engines.compiled.learners import Learners, choose, hear_probe, learn
from harmonic_env.engines.compiled.metrics import Tally, TrailBuffers, extend_trail, measure, record
from harmonic_env.engines.compiled.offsets import Seats


class State(NamedTuple):
    """Everything that play reads and writes, except the payoffs."""

    team: Learners
    tally: Tally
    trail: TrailBuffers
    x: Buffer[float]
    v: Buffer[float]
    schedule: Buffer[int]
    latest_row: int  # the spare record, for the last round that a call plays
    last_probe: int  # rounds up to this one begin with a probe
    stop_below: Buffer[float]  # one entry: the Nash gap that ends a call


@entry_point
def play_rounds(
    small: SmallGames | None,
    large: LargeGame | None,
    seats: Seats,
    state: State,
    progress: tuple[int, int],
    until: int,
) -> tuple[int, int]:
    """Play on to round `until`, or until a game converges.

    `progress`, and the result, count the rounds played and the rounds recorded.
    """
    # The loop is inlined twice. In the first copy LLVM knows that each player has two actions.
    if large is None and seats.is_binary:
        return _loop(small, large, Seats(seats.players, seats.firsts, True), state, progress, until)
    return _loop(small, large, Seats(seats.players, seats.firsts, False), state, progress, until)


@kernel
def _loop(
    small: SmallGames | None,
    large: LargeGame | None,
    seats: Seats,
    state: State,
    progress: tuple[int, int],
    until: int,
) -> tuple[int, int]:
    team, tally, trail, x, v = state.team, state.tally, state.trail, state.x, state.v
    played, recorded = progress
    is_probe, is_last = played < state.last_probe, False
    while not is_last:
        choose(team, seats, is_probe, x)
        if small is not None:
            small_field(small, seats, x, v)
        if large is not None:
            large_field(large, seats.firsts, x, v)
        if is_probe:
            hear_probe(team, seats, v)
            is_probe = False
            continue

        played += 1
        nash_gap = measure(tally, seats, x, v)
        is_last = played == until or any_less(nash_gap, state.stop_below[0])
        if played == state.schedule[recorded]:
            record(tally, seats, x, v, team.scores, nash_gap, recorded)
            recorded += 1
        if is_last:
            record(tally, seats, x, v, team.scores, nash_gap, state.latest_row)
        if trail.kept[0] < trail.capacity:
            extend_trail(trail, x, seats.firsts[seats.players], played)
        learn(team, seats, v, played)
        is_probe = played < state.last_probe
    return played, recorded
