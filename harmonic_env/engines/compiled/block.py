"""A block: games of one shape and one kind of line-up, played in step."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from time import perf_counter

import numpy as np

from harmonic_agents import FTRL
from harmonic_env.engines.compiled.buffers import integers, reals
from harmonic_env.engines.compiled.field import is_small, pack_large, pack_small
from harmonic_env.engines.compiled.jit import specialised
from harmonic_env.engines.compiled.lanes import LANES
from harmonic_env.engines.compiled.metrics import Tally, TrailBuffers
from harmonic_env.engines.compiled.offsets import Seats
from harmonic_env.engines.compiled.packing import Role, pack, role_of, unpack
from harmonic_env.engines.compiled.rounds import State, play_rounds
from harmonic_env.engines.plan import SLICE_SECONDS, Plan
from harmonic_env.games.base import title
from harmonic_env.games.game import Game
from harmonic_env.results.records import TRAIL_STEP, Counts, Records, Trail, columns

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
        firsts = integers(list(accumulate(shape, initial=0)))
        self._seats = Seats(len(shape), firsts, set(shape) == {2})
        self._state = self._new_state(width, trail_capacity)
        self._table = self._state.tally.table.values.reshape(len(plan.schedule) + 1, -1, width)

    @property
    def is_over(self) -> bool:
        return not self._running

    def advance(self) -> None:
        """Play for about `SLICE_SECONDS`, or until a game converges."""
        until = min(self.played + self._slice, self._last_round)
        arguments = (
            self._small,
            self._large,
            self._seats,
            self._state,
            (self.played, self._recorded),
            until,
        )
        play = specialised(play_rounds, (self._small is None, len(self._games) == 1), arguments)
        began = perf_counter()
        self.played, self._recorded = play(*arguments)
        if self.played == until and perf_counter() - began < SLICE_SECONDS / 2:
            self._slice *= 2
        gaps, limits = self._table[-1, 0], self._state.stop_below.values[0]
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
        averages = self._state.tally.totals.values.T[lanes] / max(self.played, 1)
        pairs = zip(tables, averages, strict=True)
        return [Records(rounds, table, queries, average, trail) for table, average in pairs]

    def _new_state(self, width: int, trail_capacity: int) -> State:
        shape, plan = self._games[0].shape, self._plan
        actions, records = sum(shape), len(plan.schedule)
        x = reals(actions + 1 + (self._small.products if self._small else 0), width)
        x.values[actions] = 1.0
        stop_below = reals(1, width)  # no gap is below 0, so spare and finished lanes never stop
        if plan.tolerance is not None:
            stop_below.values[0, self._running] = np.nextafter(plan.tolerance, np.inf)
        sizes = (actions, actions, (records + 1) * columns(shape).width)
        return State(
            team=pack(self._lineups, shape, width),
            tally=Tally(*(reals(size, width) for size in sizes)),
            trail=TrailBuffers(
                trail_capacity,
                TRAIL_STEP,
                integers([0]),
                integers(np.empty(trail_capacity, np.int64)),
                reals((trail_capacity + 1) * actions, width),
            ),
            x=x,
            v=reals(actions, width),
            schedule=integers(plan.schedule),
            latest_row=records,
            last_probe=plan.rounds if self._probes_always.any() else int(self._probes_first.any()),
            stop_below=stop_below,
        )

    def _retire(self, lanes: list[int], status: str) -> None:
        if not lanes:
            return
        for lane, records in zip(lanes, self.records(lanes, final=True), strict=True):
            self._outcomes[lane] = records, status
        if self.played:
            unpack(self._state.team, self._state.v.values, lanes, self._lineups, self.played)
        self._state.stop_below.values[0, lanes] = 0.0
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
        count = int(self._state.trail.kept[0])
        if count == 0:
            return None
        strategies = self._state.trail.strategies.values.reshape(self._state.trail.capacity + 1, -1)
        return Trail(self._state.trail.rounds.values[:count], strategies[1 : count + 1])
