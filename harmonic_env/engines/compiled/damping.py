"""What `DampedFTRLPlus` adds to a round of FTRL+."""

from typing import NamedTuple

from harmonic_env.engines.compiled.buffers import Buffer
from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.engines.compiled.lanes import where_less
from harmonic_env.engines.compiled.learners import Learners, decayed_rate
from harmonic_env.engines.compiled.offsets import Seats, actions_of, subtract_largest


class Damping(NamedTuple):
    # One entry a player:
    is_damped: Buffer[int]
    has_schedule: Buffer[int]
    pull: Buffer[float]
    follow: Buffer[float]
    meeting_rate: Buffer[float]
    # One entry an action:
    anchor: Buffer[float]


@kernel
def damp(damping: Damping, team: Learners, seats: Seats, round_number: int) -> None:
    """Move the scores and the anchor towards each other, and then take the next round's rate."""
    y, anchor = team.scores, damping.anchor
    for i in range(seats.players):
        if not damping.is_damped[i]:
            continue
        first, stop = actions_of(seats, i)
        rate, most = team.rate[i], damping.meeting_rate[i]
        share = where_less(rate, most, rate, most)
        subtract_largest(anchor, first, stop)
        for a in range(first, stop):
            apart = share * (y[a] - anchor[a])
            y[a] -= damping.pull[i] * apart
            anchor[a] += damping.follow[i] * apart
        if damping.has_schedule[i]:
            team.rate[i] = decayed_rate(team, i, round_number)
