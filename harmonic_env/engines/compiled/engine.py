"""The engine that plays games of one shape, with one kind of line-up, in the kernels."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from itertools import accumulate, pairwise
from time import perf_counter
from typing import Any, Self

import numpy as np

from harmonic_agents import Agent
from harmonic_env.engines.compiled.buffers import Buffer, integers, reals
from harmonic_env.engines.compiled.feedback import Feedback, RandomNumbers
from harmonic_env.engines.compiled.field import is_small, pack_large, pack_small
from harmonic_env.engines.compiled.jit import specialised
from harmonic_env.engines.compiled.kinds import EXACT, FEEDBACK
from harmonic_env.engines.compiled.lanes import LANES
from harmonic_env.engines.compiled.memory import Memory
from harmonic_env.engines.compiled.metrics import Swaps, Tally, TrajectoryBuffers
from harmonic_env.engines.compiled.offsets import Seats
from harmonic_env.engines.compiled.packing import damping_of, pack, role_of, team_of, unpack
from harmonic_env.engines.compiled.probes import Probes
from harmonic_env.engines.compiled.rounds import BlockRecords, Extensions, State, play_blocks
from harmonic_env.engines.compiled.streams import Streams, step_pattern
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.engines.plan import SLICE_SECONDS, Plan
from harmonic_env.engines.swap_regret import check_swaps_fit
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.feedback import MIXED
from harmonic_env.envs.repeated_game import (
    RepeatedGame,
    chance_of,
    feedback_kinds,
    leave_as_if_stepped,
)
from harmonic_env.envs.wrapping import Playable, core_of
from harmonic_env.games.base import BaseGame, title
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Shape, player_slices
from harmonic_env.results.records import (
    NEVER,
    TRAJECTORY_STEP,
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
        env: whose feedback and random numbers to play with. By default feedback is exact.
    """

    def __init__(
        self,
        game: BaseGame,
        lineups: Sequence[Sequence[Agent]],
        plan: Plan,
        threads: int = 1,
        apart: bool = False,
        env: RepeatedGame | None = None,
    ) -> None:
        self._is_batch = isinstance(game, GameBatch)
        self._games = games = game if isinstance(game, GameBatch) else GameBatch([game])
        self._lineups, self._plan, self._apart, self._env = lineups, plan, apart, env
        shape, stack, width = games.shape, games.stacked, lane_count(games.shape, len(games))
        self._roles = [role_of(agent) for agent in lineups[0]]
        self._probes = Probes(self._roles, plan.rounds)
        most_steps = min(self._probes.steps(plan.rounds), plan.max_queries or 2 * plan.rounds)
        self._last_round = self._probes.rounds_within(most_steps)
        self._has_handed_back = False

        kinds = feedback_kinds(env) if env else [MIXED] * len(shape)
        self._feedback = [FEEDBACK[kind] for kind in kinds]
        self._noise_std, self._streams = env.noise_std if env else 0.0, None
        if env and (pattern := step_pattern(shape, self._feedback, self._noise_std > 0)):
            self._streams = Streams(chance_of(env), pattern, len(games), width, most_steps)
        is_damped = any(role.is_damped for role in self._roles)
        self._is_extended = bool(self._streams) or is_damped

        # The kernels' record has the columns of `Records.table`, and then any sums.
        self._sums_at = (
            columns(shape).swap_regret.stop if plan.swap_regret else columns(shape).width
        )
        self._record_size = self._sums_at + (1 + len(shape)) * plan.keeps_sums
        self._memory = self._new_memory(width)
        self._blocks = self._new_blocks(width, 0 if self._is_batch else trajectory_capacity(shape))
        self._small = pack_small(stack, width) if is_small(shape) else None
        self._seats = Seats(len(shape), integers([0, *accumulate(shape)]), set(shape) == {2})
        edges = np.linspace(0, self._memory.blocks, min(threads, self._memory.blocks) + 1)
        self._spans = list(pairwise(edges.astype(int).tolist()))
        self._workers = [
            (None if self._small else pack_large(stack), *self._new_state(width))
            for _ in self._spans
        ]
        self._kind = (self._small is None, width, self._is_extended, plan.swap_regret)
        self._slice = max(1, _FIRST_SLICE_WORK // (stack[0].size * self._spans[0][1]))

    @classmethod
    def for_env(
        cls, env: Playable, agents: Sequence[Agent], plan: Plan, seed: Seed, threads: int = 1
    ) -> Self:
        """Play what `EnvEngine` would, where `eligibility` has found no obstacle."""
        core = core_of(env)
        if core.feedback != MIXED or core.noise_std > 0:
            core.reset(seed=seed)
        return cls(core.game, [agents], plan, threads, env=core)

    @property
    def rounds_played(self) -> int:
        return int(self._blocks.played.values.max())

    def advance(self, interrupt: Interrupt) -> str | None:
        until, began = min(self.rounds_played + self._slice, self._last_round), perf_counter()
        is_threaded = len(self._spans) > 1
        with ThreadPoolExecutor(len(self._spans) - 1) if is_threaded else nullcontext() as pool:
            while self.rounds_played < until and not self._has_converged:
                self._play(self._draw_ahead(until), self._can_stop, pool)
                if self._can_stop and not self._apart and self._memory.blocks > 1:
                    self._play(self.rounds_played, False, pool)
        seconds = perf_counter() - began
        self._slice = max(1, int(self._slice * min(16, SLICE_SECONDS / max(seconds, 1e-6))))
        is_finite = np.isfinite(self._memory.read("latest", at_stops=True)[0])
        if not is_finite.all():
            self._has_handed_back = True  # what overflowed is of no use to the agents
            raise OverflowError(
                f"play in {title(self._games[int(is_finite.argmin())])} overflowed by round "
                f"{self.rounds_played}: the payoffs or the rates are too large"
            )
        if self._has_converged:
            return "converged"
        return "completed" if self.rounds_played == self._last_round else None

    def records(self, final: bool) -> Records:
        """The final ones also hand the state back to the agents."""
        blocks, where = self._blocks, columns(self._games.shape)
        table = blocks.table.values.reshape(len(self._plan.schedule) + 1, self._record_size, -1)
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
            queries = np.where(last[:, None], self._probes.queries(last), NEVER)
            stops = Stops(np.where(last, last, NEVER), queries, latest[: self._sums_at].T)
        table = table[: len(rounds)].transpose(2, 0, 1)
        records = Records(
            rounds,
            table[..., : self._sums_at],
            self._probes.queries(rounds),
            latest[where.averages].T.copy(),
            self._kept_trajectory(),
            stops,
            sums=table[..., self._sums_at :] if self._plan.keeps_sums else None,
        )
        return records if self._is_batch else records.of_row(0)

    @property
    def _can_stop(self) -> bool:
        return self._plan.tolerance is not None

    @property
    def _has_converged(self) -> bool:
        return self._can_stop and bool(self._memory.stops().all())

    def _draw_ahead(self, until: int) -> int:
        """Draw for as many of the rounds up to `until` as there is room for. Return the last."""
        if self._streams:
            first_step = self._probes.steps(self.rounds_played)
            until = min(until, self._probes.rounds_within(first_step + self._streams.capacity))
            self._streams.draw(first_step, self._probes.steps(until))
        return until

    def _play(self, until: int, waits_for_stops: bool, pool: ThreadPoolExecutor | None) -> None:
        small, seats, blocks = self._small, self._seats, self._blocks
        calls: list[tuple[Any, ...]] = [
            (small, large, seats, *own, blocks, span, until, waits_for_stops)
            for (large, *own), span in zip(self._workers, self._spans, strict=True)
        ]
        play = specialised(play_blocks, self._kind, calls[0])
        others = [pool.submit(play, *call) for call in calls[1:]] if pool else []
        play(*calls[0])
        for job in others:
            job.result()

    def _hand_back(self) -> None:
        if self._has_handed_back or not self.rounds_played:
            return
        self._has_handed_back = True
        if self._env and self._streams:
            self._leave_as_if_stepped(self._env, self._streams)
        state = self._memory.read_all(at_stops=self._apart)
        if self._is_batch and not self._apart:
            unpack(state, self._lineups[0], None, self.rounds_played)
            return
        last_rounds = np.where(self._memory.stops(), self._memory.stops(), self.rounds_played)
        for game, played in enumerate(last_rounds.astype(int).tolist()):
            unpack(state, self._lineups[game], game, played)

    def _leave_as_if_stepped(self, env: RepeatedGame, streams: Streams) -> None:
        """Set its generators, its clocks and its last step to what the env engine would leave."""
        shape, steps = self._games.shape, self._probes.steps(self.rounds_played)
        streams.hand_back(steps)
        last = self._memory.read("latest", at_stops=False)[columns(shape).strategies].T
        played = last if self._is_batch else last[0]
        profile = [played[..., own].copy("F") for own in player_slices(shape)]
        leave_as_if_stepped(env, self.rounds_played, steps, profile)

    def _new_memory(self, width: int) -> Memory:
        shape, tolerance = self._games.shape, self._plan.tolerance
        sizes = {"regrets": sum(shape), "totals": sum(shape), "latest": self._record_size}
        if self._plan.swap_regret:
            check_swaps_fit(shape, len(self._games))
            sizes["gains"] = sum(count**2 for count in shape)
        parts = pack(self._lineups, len(self._games), self._is_extended)
        parts |= {name: np.zeros((size, 1)) for name, size in sizes.items()}
        limit = 0.0 if tolerance is None else np.nextafter(tolerance, np.inf)
        return Memory(parts | {"stop_below": np.full((1, 1), limit)}, len(self._games), width)

    def _new_blocks(self, width: int, trajectory_points: int) -> BlockRecords:
        memory, plan, shape = self._memory, self._plan, self._games.shape
        return BlockRecords(
            blocks=memory.blocks,
            memory_size=memory.size,
            live=memory.live,
            stopped=memory.stopped,
            stop_rounds=memory.stop_rounds,
            played=integers(np.zeros(memory.blocks, np.int64)),
            recorded=integers(np.zeros(memory.blocks, np.int64)),
            schedule=integers(plan.schedule),
            record_size=self._record_size,
            table=reals((len(plan.schedule) + 1) * self._record_size * memory.blocks, width),
            last_probe=self._probes.last,
            trajectory=TrajectoryBuffers(
                trajectory_points,
                TRAJECTORY_STEP,
                integers([0]),
                integers(np.empty(trajectory_points, np.int64)),
                reals((trajectory_points + 1) * sum(shape), width),
            ),
        )

    def _new_state(self, width: int) -> tuple[State, Extensions | None, Swaps | None]:
        memory, parts = self._memory.scratch()
        team, latest = team_of(self._roles, parts), parts["latest"]
        sums = latest.part(slice(self._sums_at, None))
        tally = Tally(parts["regrets"], parts["totals"], latest, self._plan.keeps_sums, sums)
        state = State(memory, team, tally, parts["stop_below"], *self._new_vectors(width))
        extensions = self._new_extensions(parts, width) if self._is_extended else None
        swap_regrets = latest.part(columns(self._games.shape).swap_regret)
        swaps = Swaps(parts["gains"], swap_regrets) if self._plan.swap_regret else None
        return state, extensions, swaps

    def _new_extensions(self, parts: dict[str, Buffer[float]], width: int) -> Extensions:
        no_numbers = RandomNumbers(reals(0, width), 0, 0, integers([0]))
        feedback = Feedback(
            self._streams.numbers if self._streams else no_numbers,
            set(self._feedback) != {EXACT},
            float(self._noise_std),
            integers(self._feedback),
            integers(self._probes.last_by_player),
            parts["baseline"],
            parts["step"],
            *self._new_vectors(width),
        )
        return Extensions(feedback, damping_of(self._roles, parts))

    def _new_vectors(self, width: int) -> tuple[Buffer[float], Buffer[float]]:
        """Room for a profile, with what `small_field` keeps behind it, and for its payoffs."""
        actions = sum(self._games.shape)
        x = reals(actions + 1 + (self._small.products if self._small else 0), width)
        x.values[actions] = 1.0
        return x, reals(actions, width)

    def _kept_trajectory(self) -> Trajectory | None:
        trajectory = self._blocks.trajectory
        count = int(trajectory.kept[0])
        if count == 0:
            return None
        strategies = trajectory.strategies.values.reshape(trajectory.capacity + 1, -1)
        return Trajectory(trajectory.rounds.values[:count], strategies[1 : count + 1])
