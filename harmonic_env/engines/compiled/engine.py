"""The engine that plays games of one shape, with one kind of line-up, in the kernels."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise
from time import perf_counter
from typing import Self, cast

import numpy as np

from harmonic_agents import FTRL, Agent
from harmonic_env.engines.compiled.buffers import integers, reals
from harmonic_env.engines.compiled.field import is_small, pack_large, pack_small
from harmonic_env.engines.compiled.jit import specialised
from harmonic_env.engines.compiled.lanes import LANES
from harmonic_env.engines.compiled.memory import Memory
from harmonic_env.engines.compiled.metrics import Tally, TrajectoryBuffers
from harmonic_env.engines.compiled.offsets import Seats
from harmonic_env.engines.compiled.packing import Role, pack, role_of, team_of, unpack
from harmonic_env.engines.compiled.rounds import BlockRecords, State, play_blocks
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.engines.plan import SLICE_SECONDS, Plan
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.wrapping import Playable, game_of
from harmonic_env.games.base import BaseGame, title
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Shape
from harmonic_env.results.records import (
    NEVER,
    TRAJECTORY_STEP,
    Counts,
    Records,
    Stops,
    Trajectory,
    columns,
    trajectory_capacity,
)

_FEWEST_FOR_LANES = 4  # fewer games are quicker one by one
_FIRST_SLICE_WORK = 2_000_000  # rounds times payoff entries, in each thread


def lane_count(shape: Shape, games: int) -> int:
    return LANES if games >= _FEWEST_FOR_LANES and is_small(shape) else 1


class CompiledEngine:
    """Plays one game, or a `GameBatch`, whose records then have a leading axis.

    Args:
        lineups: one for all games, or with `apart` one for each.
        apart: leave each line-up as it was when its own game stopped. Otherwise all games keep
            one clock, until the last has stopped.
    """

    def __init__(
        self,
        game: BaseGame,
        lineups: Sequence[Sequence[FTRL]],
        plan: Plan,
        threads: int = 1,
        apart: bool = False,
    ) -> None:
        self._is_batch = isinstance(game, GameBatch)
        self._games = games = game if isinstance(game, GameBatch) else GameBatch([game])
        self._lineups, self._plan, self._apart = lineups, plan, apart
        shape, stack, width = games.shape, games.stacked, lane_count(games.shape, len(games))
        roles = [Role(*role_of(learner)) for learner in lineups[0]]
        self._probes_first = np.array([role.probes_first for role in roles])
        self._probes_always = np.array([role.probes_always for role in roles])
        self._last_round = self._affordable_rounds()
        self._has_handed_back = False

        self._memory = self._new_memory(width)
        self._blocks = self._new_blocks(width, 0 if self._is_batch else trajectory_capacity(shape))
        self._small = pack_small(stack, width) if is_small(shape) else None
        self._seats = Seats(len(shape), integers([0, *accumulate(shape)]), set(shape) == {2})
        edges = np.linspace(0, self._memory.blocks, min(threads, self._memory.blocks) + 1)
        self._spans = list(pairwise(edges.astype(int).tolist()))
        self._workers = [
            (None if self._small else pack_large(stack), self._new_state(width))
            for _ in self._spans
        ]
        self._kind = (self._small is None, width)
        self._slice = max(1, _FIRST_SLICE_WORK // (stack[0].size * self._spans[0][1]))

    @classmethod
    def for_env(
        cls, env: Playable, agents: Sequence[Agent], plan: Plan, seed: Seed, threads: int = 1
    ) -> Self:
        """Play what `EnvEngine` would, where `eligibility` has found no obstacle."""
        return cls(game_of(env), [cast(Sequence[FTRL], agents)], plan, threads)

    @property
    def rounds_played(self) -> int:
        return int(self._blocks.played.values.max())

    def advance(self, interrupt: Interrupt) -> str | None:
        until, can_stop = min(self.rounds_played + self._slice, self._last_round), self._can_stop
        seconds = self._play(until, waits_for_stops=can_stop)
        if can_stop and not self._apart and self._memory.blocks > 1:
            seconds += self._play(self.rounds_played, waits_for_stops=False)
        self._slice = max(1, int(self._slice * min(16, SLICE_SECONDS / max(seconds, 1e-6))))
        is_finite = np.isfinite(self._memory.read("latest", at_stops=True)[0])
        if not is_finite.all():
            self._has_handed_back = True  # what overflowed is of no use to the agents
            raise OverflowError(
                f"play in {title(self._games[int(is_finite.argmin())])} overflowed by round "
                f"{self.rounds_played}: the payoffs or the rates are too large"
            )
        if can_stop and self._memory.stops().all():
            return "converged"
        return "completed" if self.rounds_played == self._last_round else None

    def records(self, final: bool) -> Records:
        """The final ones also hand the state back to the agents."""
        blocks, where = self._blocks, columns(self._games.shape)
        table = blocks.table.values.reshape(len(self._plan.schedule) + 1, where.width, -1)
        table = table[..., : len(self._games)]
        latest = self._memory.read("latest", at_stops=True)
        rounds = self._plan.schedule[: blocks.recorded.values.max()]
        if final and self.rounds_played and self.rounds_played not in rounds[-1:]:
            table[len(rounds)] = latest
            rounds = np.append(rounds, self.rounds_played)
        if final:
            self._hand_back()
        stops = None
        if self._is_batch and self._memory.stops().any():
            last = self._memory.stops().astype(np.int64)
            queries = np.where(last[:, None], self._queries(last), NEVER)
            stops = Stops(np.where(last, last, NEVER), queries, latest.T)
        records = Records(
            rounds,
            table[: len(rounds)].transpose(2, 0, 1),
            self._queries(rounds),
            latest[where.averages].T.copy(),
            self._kept_trajectory(),
            stops,
        )
        return records if self._is_batch else records.of_row(0)

    @property
    def _can_stop(self) -> bool:
        return self._plan.tolerance is not None

    def _play(self, until: int, waits_for_stops: bool) -> float:
        """Return the seconds that it took."""
        calls = [
            (self._small, large, self._seats, state, self._blocks, span, until, waits_for_stops)
            for (large, state), span in zip(self._workers, self._spans, strict=True)
        ]
        play, began = specialised(play_blocks, self._kind, calls[0]), perf_counter()
        if len(calls) == 1:
            play(*calls[0])
        else:
            with ThreadPoolExecutor(len(calls)) as pool:
                list(pool.map(play, *zip(*calls, strict=True)))
        return perf_counter() - began

    def _hand_back(self) -> None:
        if self._has_handed_back or not self.rounds_played:
            return
        self._has_handed_back = True
        state = self._memory.read_all(at_stops=self._apart)
        if self._is_batch and not self._apart:
            unpack(state, self._lineups[0], None, self.rounds_played)
            return
        last_rounds = np.where(self._memory.stops(), self._memory.stops(), self.rounds_played)
        for game, played in enumerate(last_rounds.astype(int).tolist()):
            unpack(state, self._lineups[game], game, played)

    def _new_memory(self, width: int) -> Memory:
        shape, tolerance = self._games.shape, self._plan.tolerance
        sizes = {"regrets": sum(shape), "totals": sum(shape), "latest": columns(shape).width}
        parts = pack(self._lineups, len(self._games))
        parts |= {name: np.zeros((size, 1)) for name, size in sizes.items()}
        limit = 0.0 if tolerance is None else np.nextafter(tolerance, np.inf)
        return Memory(parts | {"stop_below": np.full((1, 1), limit)}, len(self._games), width)

    def _new_blocks(self, width: int, trajectory_points: int) -> BlockRecords:
        memory, plan, shape = self._memory, self._plan, self._games.shape
        record_size = columns(shape).width
        return BlockRecords(
            blocks=memory.blocks,
            memory_size=memory.size,
            live=memory.live,
            stopped=memory.stopped,
            stop_rounds=memory.stop_rounds,
            played=integers(np.zeros(memory.blocks, np.int64)),
            recorded=integers(np.zeros(memory.blocks, np.int64)),
            schedule=integers(plan.schedule),
            record_size=record_size,
            table=reals((len(plan.schedule) + 1) * record_size * memory.blocks, width),
            last_probe=plan.rounds if self._probes_always.any() else int(self._probes_first.any()),
            trajectory=TrajectoryBuffers(
                trajectory_points,
                TRAJECTORY_STEP,
                integers([0]),
                integers(np.empty(trajectory_points, np.int64)),
                reals((trajectory_points + 1) * sum(shape), width),
            ),
        )

    def _new_state(self, width: int) -> State:
        actions = sum(self._games.shape)
        memory, parts = self._memory.scratch()
        x = reals(actions + 1 + (self._small.products if self._small else 0), width)
        x.values[actions] = 1.0
        team, tally = (
            team_of(self._lineups[0], parts),
            Tally(*map(parts.__getitem__, Tally._fields)),
        )
        return State(memory, team, tally, parts["stop_below"], x, reals(actions, width))

    def _queries(self, rounds: Counts) -> Counts:
        so_far = rounds[:, None]
        queries: Counts = so_far + np.where(self._probes_always, so_far, self._probes_first)
        queries.flags.writeable = False  # the games' results share it
        return queries

    def _affordable_rounds(self) -> int:
        budget = self._plan.max_queries
        if budget is None:
            return self._plan.rounds
        if self._probes_always.any():
            return min(self._plan.rounds, budget // 2)
        return min(self._plan.rounds, budget - int(self._probes_first.any()))

    def _kept_trajectory(self) -> Trajectory | None:
        trajectory = self._blocks.trajectory
        count = int(trajectory.kept[0])
        if count == 0:
            return None
        strategies = trajectory.strategies.values.reshape(trajectory.capacity + 1, -1)
        return Trajectory(trajectory.rounds.values[:count], strategies[1 : count + 1])
