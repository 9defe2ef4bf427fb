"""The compiled loops over blocks and rounds."""

from typing import NamedTuple

from harmonic_env.engines.compiled.buffers import Buffer
from harmonic_env.engines.compiled.damping import Damping, damp
from harmonic_env.engines.compiled.feedback import Feedback, explore, observe
from harmonic_env.engines.compiled.field import LargeGame, SmallGames, large_field, small_field
from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.engines.compiled.lanes import any_less, where_less
from harmonic_env.engines.compiled.learners import Learners, choose, hear_probe, learn
from harmonic_env.engines.compiled.metrics import (
    Tally,
    TrajectoryBuffers,
    extend_trajectory,
    measure,
    measure_probe,
    measure_swaps,
    record,
)
from harmonic_env.engines.compiled.offsets import Seats


class State(NamedTuple):
    """One thread's copy of the block that it is playing."""

    memory: Buffer[float]  # holds the next three
    team: Learners
    tally: Tally
    stop_below: Buffer[float]  # one entry: the Nash gap that stops a game, or 0 if none can
    x: Buffer[float]
    v: Buffer[float]


class Extensions(NamedTuple):
    """What goes beyond FTRL+ under exact feedback. With None in its place, none is compiled."""

    feedback: Feedback
    damping: Damping


class BlockRecords(NamedTuple):
    """What all blocks keep between calls. A block is one game, or one in each lane."""

    blocks: int
    memory_size: int
    live: Buffer[float]  # each block's memory
    stopped: Buffer[float]  # each game's memory at its stop
    stop_rounds: Buffer[float]  # 0 for a game that is running
    played: Buffer[int]
    recorded: Buffer[int]
    schedule: Buffer[int]
    record_size: int
    table: Buffer[float]  # by record, column and block
    last_probe: int  # rounds up to this one begin with a probe
    trajectory: TrajectoryBuffers


def play_blocks(
    small: SmallGames | None,
    large: LargeGame | None,
    seats: Seats,
    state: State,
    extensions: Extensions | None,
    kept: BlockRecords,
    span: tuple[int, int],
    until: int,
    waits_for_stops: bool,
) -> None:
    """Play the blocks in `span` on to round `until`.

    With `waits_for_stops`, a block ends sooner if all its games have stopped.
    """
    memory, limit = state.memory, state.stop_below
    for block in range(span[0], span[1]):
        at = block * kept.memory_size
        for k in range(kept.memory_size):
            memory[k] = kept.live[at + k]
        while kept.played[block] < until and (not waits_for_stops or any_less(0.0, limit[0])):
            # The plain loop is inlined twice. In the first copy LLVM knows that each player has
            # two actions.
            if large is None and extensions is None and seats.is_binary:
                binary = Seats(seats.players, seats.firsts, True)
                _loop(small, large, binary, state, extensions, kept, block, until)
            else:
                general = Seats(seats.players, seats.firsts, False)
                _loop(small, large, general, state, extensions, kept, block, until)
            gap, below = state.tally.latest[0], limit[0]
            if any_less(gap, below):
                for k in range(kept.memory_size):
                    kept.stopped[at + k] = where_less(gap, below, memory[k], kept.stopped[at + k])
                now = float(kept.played[block])
                kept.stop_rounds[block] = where_less(gap, below, now, kept.stop_rounds[block])
                limit[0] = where_less(gap, below, 0.0, below)
        for k in range(kept.memory_size):
            kept.live[at + k] = memory[k]


@kernel
def _loop(
    small: SmallGames | None,
    large: LargeGame | None,
    seats: Seats,
    state: State,
    extensions: Extensions | None,
    kept: BlockRecords,
    block: int,
    until: int,
) -> None:
    """Play on to round `until`, or until a game stops."""
    team, tally, trajectory, x, v = state.team, state.tally, kept.trajectory, state.x, state.v
    seen = v if extensions is None else extensions.feedback.seen
    played, recorded = kept.played[block], kept.recorded[block]
    is_probe, is_last = played < kept.last_probe, False
    while not is_last:
        choose(team, seats, is_probe, x)
        if extensions is not None:
            explore(extensions.feedback, seats, x)
        if small is not None:
            small_field(small, block, seats, x, v)
        if large is not None:
            large_field(large, block, seats.firsts, x, v)
        if extensions is not None:
            probes = min(played if is_probe else played + 1, kept.last_probe)
            steps, probe_round = played + probes, played + 1 if is_probe else 0
            observe(extensions.feedback, small, large, block, seats, x, v, steps, probe_round)
        if is_probe:
            if tally.keeps_sums:
                measure_probe(tally, seats, x, v)
            hear_probe(team, seats, seen)
            is_probe = False
            continue

        played += 1
        nash_gap = measure(tally, seats, x, v)
        is_last = played == until or any_less(nash_gap, state.stop_below[0])
        is_scheduled = played == kept.schedule[recorded]
        if is_last or is_scheduled:
            record(tally, seats, x, v, team.scores, nash_gap, played)
        if extensions is not None and tally.keeps_swaps:  # unused, it would slow the plain loop
            measure_swaps(tally, seats, x, v, is_last or is_scheduled)
        if is_scheduled:
            row = recorded * kept.record_size
            for k in range(kept.record_size):
                kept.table[(row + k) * kept.blocks + block] = tally.latest[k]
            for k in range(2 + seats.players if tally.keeps_sums else 0):
                tally.sums[k] = 0.0
            recorded += 1
        if trajectory.kept[0] < trajectory.capacity:
            extend_trajectory(trajectory, x, seats.firsts[seats.players], played)
        learn(team, seats, seen, played)
        if extensions is not None:
            damp(extensions.damping, team, seats, played)
        is_probe = played < kept.last_probe
    kept.played[block], kept.recorded[block] = played, recorded
