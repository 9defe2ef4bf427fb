"""A block: games of one shape and one kind of line-up, played in step."""

from collections import defaultdict
from collections.abc import Sequence
from time import perf_counter

import numpy as np

from harmonic_agents import FTRL
from harmonic_env.arena.compiled.buffers import integers, reals
from harmonic_env.arena.compiled.field import is_small, pack_large, pack_small
from harmonic_env.arena.compiled.lanes import LANES
from harmonic_env.arena.compiled.metrics import Tally, TrailBuffers
from harmonic_env.arena.compiled.packing import Role, pack, role_of, unpack
from harmonic_env.arena.compiled.rounds import Course, play_rounds
from harmonic_env.arena.plan import SLICE_SECONDS, Plan
from harmonic_env.arena.records import TRAIL_STEP, Counts, Records, Trail, columns
from harmonic_env.games.game import Game, title

_FEWEST_FOR_LANES = 4  # fewer games are quicker one by one
_FIRST_SLICE_WORK = 2_000_000  # rounds times payoff entries


def group_into_blocks(games: Sequence[Game], lineups: Sequence[Sequence[FTRL]]) -> list[list[int]]:
    """Return the indices of each block's games."""
    groups = defaultdict(list)
    for k, (game, lineup) in enumerate(zip(games, lineups, strict=True)):
        groups[game.shape, *map(role_of, lineup)].append(k)
    blocks: list[list[int]] = []
    for members in groups.values():
        for start in range(0, len(members), LANES):
            block = members[start : start + LANES]
            in_lanes = len(block) >= _FEWEST_FOR_LANES and is_small(games[block[0]].shape)
            blocks += [block] if in_lanes else [[k] for k in block]
    return blocks


class Block:
    def __init__(
        self,
        games: Sequence[Game],
        lineups: Sequence[Sequence[FTRL]],
        plan: Plan,
        trail_capacity: int = 0,
    ) -> None:
        shape, width = games[0].shape, 1 if len(games) == 1 else LANES
        players, actions, records = len(shape), sum(shape), len(plan.schedule)
        roles = [Role(*role_of(learner)) for learner in lineups[0]]
        self._games, self._lineups, self._plan = games, lineups, plan
        self._probes_first = np.array([role.probes_first for role in roles])
        self._probes_always = np.array([role.probes_always for role in roles])
        self._last_round = self._affordable_rounds()
        self.played = self._recorded = 0
        self._slice = max(1, _FIRST_SLICE_WORK // games[0].payoffs.size)
        self._running = list(range(len(games)))
        self._outcomes: dict[int, tuple[Records, str]] = {}

        self._small = pack_small(games, width) if is_small(shape) else None
        self._large = None if self._small else pack_large(games[0])
        self._team = pack(lineups, shape, width)
        sizes = (players, players, actions, actions, (records + 1) * columns(shape).width)
        self._tally = Tally(*(reals(size, width) for size in sizes))
        self._table = self._tally.table.values.reshape(records + 1, -1, width)
        self._trail = TrailBuffers(
            trail_capacity,
            TRAIL_STEP,
            integers([0]),
            integers(np.empty(trail_capacity, np.int64)),
            reals((trail_capacity + 1) * actions, width),
        )
        last_probe = plan.rounds if self._probes_always.any() else int(self._probes_first.any())
        self._course = Course(integers(plan.schedule), records, last_probe, reals(1, width))
        if plan.tolerance is not None:  # no gap is below the 0 that the other lanes keep
            self._course.stop_below.values[0, self._running] = np.nextafter(plan.tolerance, np.inf)
        self._x = reals(actions + 1 + (self._small.products if self._small else 0), width)
        self._x.values[actions] = 1.0
        self._v = reals(actions, width)

    @property
    def is_over(self) -> bool:
        return not self._running

    def advance(self) -> None:
        """Play for about `SLICE_SECONDS`, or until a game converges."""
        until, began = min(self.played + self._slice, self._last_round), perf_counter()
        self.played, self._recorded = play_rounds(
            self._small, self._large, self._team, self._tally, self._trail, self._course,
            self._x, self._v, self.played, until, self._recorded,
        )  # fmt: skip
        if self.played == until and perf_counter() - began < SLICE_SECONDS / 2:
            self._slice *= 2
        gaps, limits = self._table[-1, 0], self._course.stop_below.values[0]
        if not np.isfinite(gaps[self._running]).all():
            game = next(self._games[k] for k in self._running if not np.isfinite(gaps[k]))
            raise OverflowError(
                f"play in {title(game)} overflowed by round {self.played}: "
                "the payoffs or the rates are too large"
            )
        self._retire(np.flatnonzero(gaps < limits).tolist(), "converged")
        if self.played == self._last_round:
            self._retire(self._running, "completed")

    def finish(self) -> list[tuple[Records, str]]:
        """Hand the state back to the agents, and return each game's records and status."""
        self._retire(self._running, "interrupted")
        return [self._outcomes[lane] for lane in range(len(self._games))]

    def records(self, lanes: Sequence[int], final: bool) -> list[Records]:
        rounds = self._plan.schedule[: self._recorded]
        tables = [self._table[: self._recorded, :, lane] for lane in lanes]
        if final and self.played and rounds[-1] != self.played:
            rounds = np.append(rounds, self.played)
            tables = [self._table[[*range(self._recorded), -1], :, lane] for lane in lanes]
        queries, trail = self._queries(rounds), self._kept_trail()
        averages = self._tally.totals.values.T[lanes] / max(self.played, 1)
        pairs = zip(tables, averages, strict=True)
        return [Records(rounds, table, queries, average, trail) for table, average in pairs]

    def _retire(self, lanes: list[int], status: str) -> None:
        if not lanes:
            return
        for lane, records in zip(lanes, self.records(lanes, final=True), strict=True):
            self._outcomes[lane] = records, status
        if self.played:
            unpack(self._team, self._v.values, lanes, self._lineups, self.played)
        self._course.stop_below.values[0, lanes] = 0.0
        self._running = [lane for lane in self._running if lane not in self._outcomes]

    def _queries(self, rounds: Counts) -> Counts:
        so_far = rounds[:, None]
        queries: Counts = so_far + np.where(self._probes_always, so_far, self._probes_first)
        queries.flags.writeable = False  # the block's results share it
        return queries

    def _affordable_rounds(self) -> int:
        budget = self._plan.max_queries
        if budget is None:
            return self._plan.rounds
        if self._probes_always.any():
            return min(self._plan.rounds, budget // 2)
        return min(self._plan.rounds, budget - int(self._probes_first.any()))

    def _kept_trail(self) -> Trail | None:
        count = int(self._trail.kept[0])
        if count == 0:
            return None
        strategies = self._trail.strategies.values.reshape(self._trail.capacity + 1, -1)
        return Trail(self._trail.rounds.values[:count], strategies[1 : count + 1])
