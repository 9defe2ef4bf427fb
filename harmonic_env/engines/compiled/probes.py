"""When the built-in learners probe, which is known before a run begins."""

from collections.abc import Sequence

import numpy as np

from harmonic_env.engines.compiled.packing import Role
from harmonic_env.results.records import Counts


class Probes:
    """Converts between rounds and steps: a round in which anyone probes takes two.

    Attributes:
        last_by_player: each player probes in the rounds up to this one.
        last: the last round with a probe.
    """

    def __init__(self, roles: Sequence[Role], rounds: int) -> None:
        lasts = [rounds if role.probes_always else int(role.probes_first) for role in roles]
        self.last_by_player, self.last = np.array(lasts), max(lasts)

    def queries(self, rounds: Counts) -> Counts:
        """(K, N): how many payoffs each player has observed after each of the K `rounds`."""
        queries: Counts = rounds[:, None] + np.minimum(rounds[:, None], self.last_by_player)
        queries.flags.writeable = False  # the games' results share it
        return queries

    def steps(self, rounds: int) -> int:
        return rounds + min(rounds, self.last)

    def rounds_within(self, steps: int) -> int:
        return max(steps // 2, steps - self.last)
