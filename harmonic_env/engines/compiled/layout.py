"""What is settled about a compiled run before any memory is set aside for it."""

from collections.abc import Sequence

from harmonic_agents import Agent
from harmonic_env.engines.compiled.field import is_small
from harmonic_env.engines.compiled.kinds import EXACT, FEEDBACK
from harmonic_env.engines.compiled.lanes import LANES
from harmonic_env.engines.compiled.packing import role_of
from harmonic_env.engines.compiled.probes import Probes
from harmonic_env.engines.plan import Plan
from harmonic_env.envs.repeated_game import RepeatedGame, feedback_kinds
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Shape
from harmonic_env.results.records import columns

_FEWEST_FOR_LANES = 4  # fewer games are quicker one by one


def lane_count(shape: Shape, games: int) -> int:
    return LANES if games >= _FEWEST_FOR_LANES and is_small(shape) else 1


class Layout:
    """Which kernel plays, for how long, and what its records hold.

    Attributes:
        width: the number of games in a block.
        feedback: each player's kind, as the kernels number them.
        most_steps: how many moves and probes the run may take.
        sums_at: a record has the columns of `Records.table` up to here, and then any sums.
    """

    def __init__(
        self, games: GameBatch, lineup: Sequence[Agent], plan: Plan, env: RepeatedGame | None
    ) -> None:
        self.games, self.shape, self.plan = games, games.shape, plan
        self.width = lane_count(self.shape, len(games))
        self.roles = [role_of(agent) for agent in lineup]

        self.feedback = [EXACT] * len(self.shape)
        self.noise_std = 0.0
        if env is not None:
            self.feedback = [FEEDBACK[kind] for kind in feedback_kinds(env)]
            self.noise_std = float(env.noise_std)

        self.probes = Probes(self.roles, plan.rounds)
        self.most_steps = self.probes.steps(plan.rounds)
        if plan.max_queries:
            self.most_steps = min(self.most_steps, plan.max_queries)
        self.last_round = self.probes.rounds_within(self.most_steps)

        where = columns(self.shape)
        self.sums_at = where.swap_regret.stop if plan.swap_regret else where.width
        self.record_size = self.sums_at
        if plan.keeps_sums:
            self.record_size += 2 + len(self.shape)

    @property
    def has_draws(self) -> bool:
        """Whether someone's feedback is sampled or bandit, so that everyone draws."""
        return set(self.feedback) != {EXACT}

    @property
    def has_chance(self) -> bool:
        return self.has_draws or self.noise_std > 0

    @property
    def is_extended(self) -> bool:
        """Whether it needs more than FTRL+ under exact feedback, and the usual metrics."""
        is_damped = any(role.is_damped for role in self.roles)
        return self.has_chance or is_damped or bool(self.plan.swap_regret)

    @property
    def kind(self) -> tuple[bool, int, bool]:
        """Runs of one kind share their machine code."""
        return is_small(self.shape), self.width, self.is_extended
