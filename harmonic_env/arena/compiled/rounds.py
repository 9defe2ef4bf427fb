"""The compiled loop over rounds."""

from typing import NamedTuple

from harmonic_env.arena.compiled.buffers import Buffer
from harmonic_env.arena.compiled.field import LargeGame, SmallGames, large_field, small_field
from harmonic_env.arena.compiled.jit import entry_point
from harmonic_env.arena.compiled.lanes import any_less
from harmonic_env.arena.compiled.learners import Learners, choose, hear_probe, learn, subtract_best
from harmonic_env.arena.compiled.metrics import Tally, TrailBuffers, extend_trail, measure, record


class Course(NamedTuple):
    schedule: Buffer[int]
    latest_row: int  # the table's spare row, for the last round that a call plays
    last_probe: int  # rounds up to this one begin with a probe
    stop_below: Buffer[float]  # one entry: the Nash gap that ends the call


@entry_point
def play_rounds(
    small: SmallGames | None,
    large: LargeGame | None,
    team: Learners,
    tally: Tally,
    trail: TrailBuffers,
    course: Course,
    x: Buffer[float],
    v: Buffer[float],
    played: int,
    until: int,
    recorded: int,
) -> tuple[int, int]:
    """Play on to round `until`, or until a game converges. Return `played` and `recorded` anew."""
    is_last = False
    while not is_last:
        played += 1
        # Step 0 is the probe, at the base states; step 1 is the move, at the leading states.
        for step in range(0 if played <= course.last_probe else 1, 2):
            choose(team, float(step), x)
            if small is not None:
                small_field(small, team.players, team.firsts, x, v)
            if large is not None:
                large_field(large, team.firsts, x, v)
            subtract_best(team, v, tally.best)
            if step == 0:
                hear_probe(team, v)

        nash_gap = measure(team, tally, x, v)
        is_last = played == until or any_less(nash_gap, course.stop_below[0])
        if played == course.schedule[recorded]:
            record(team, tally, x, nash_gap, recorded)
            recorded += 1
        if is_last:
            record(team, tally, x, nash_gap, course.latest_row)
        if trail.kept[0] < trail.capacity:
            extend_trail(trail, x, team.firsts[team.players], played)
        learn(team, v, played)
    return played, recorded
