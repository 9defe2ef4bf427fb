"""The engine that plays games of one shape, with one kind of line-up, in the kernels."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from time import perf_counter
from typing import Self

import numpy as np

from harmonic_agents import Agent
from harmonic_env.engines.compiled.arguments import empty_records, first_memory, share_out
from harmonic_env.engines.compiled.jit import machine_code
from harmonic_env.engines.compiled.layout import Layout
from harmonic_env.engines.compiled.packing import unpack
from harmonic_env.engines.compiled.rounds import play_blocks
from harmonic_env.engines.compiled.streams import Streams
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.engines.plan import SLICE_SECONDS, Plan
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.feedback import MIXED
from harmonic_env.envs.repeated_game import RepeatedGame, chance_of, leave_as_if_stepped
from harmonic_env.envs.wrapping import Playable, core_of
from harmonic_env.games.base import BaseGame, title
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import player_slices
from harmonic_env.results.records import NEVER, Records, Stops, Trajectory, columns

_FIRST_SLICE_WORK = 2_000_000  # rounds times payoff entries, in each thread


class CompiledEngine:
    """Plays one game, or a `GameBatch`, whose records then have a leading axis.

    Args:
        lineups: one for all games, or with `apart` one for each.
        apart: leave each line-up as it was when its own game stopped. Otherwise all games keep
            one clock, until the last has stopped.
        env: whose feedback and random numbers to play with. By default feedback is exact.

    Raises:
        KernelError: Numba could not compile the kernel. No agent has changed.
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
        self._games = game if isinstance(game, GameBatch) else GameBatch([game])
        self._lineups, self._plan, self._apart, self._env = lineups, plan, apart, env
        self._has_handed_back = False

        self._layout = layout = Layout(self._games, lineups[0], plan, env)
        self._probes = layout.probes
        self._streams = Streams(chance_of(env), layout) if env and layout.has_chance else None
        self._memory = first_memory(layout, lineups)
        self._blocks = empty_records(layout, self._memory, keeps_trajectory=not self._is_batch)
        self._shares = share_out(layout, self._memory, self._blocks, self._streams, threads)

        example = (*self._shares[0], 0, False)
        self._play_blocks = machine_code(play_blocks, layout.kind, example, is_slow=True)
        work_a_round = self._games.stacked[0].size * self._memory.blocks // len(self._shares)
        self._slice = max(1, _FIRST_SLICE_WORK // work_a_round)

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
        until = min(self.rounds_played + self._slice, self._layout.last_round)
        began, helpers = perf_counter(), len(self._shares) - 1
        with ThreadPoolExecutor(helpers) if helpers else nullcontext() as pool:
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
        return "completed" if self.rounds_played == self._layout.last_round else None

    def records(self, final: bool) -> Records:
        """The final ones also hand the state back to the agents."""
        blocks, where, sums_at = self._blocks, columns(self._games.shape), self._layout.sums_at
        table = blocks.table.values.reshape(
            len(self._plan.schedule) + 1, self._layout.record_size, -1
        )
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
            stops = Stops(np.where(last, last, NEVER), queries, latest[:sums_at].T)
        table = table[: len(rounds)].transpose(2, 0, 1)
        records = Records(
            rounds,
            table[..., :sums_at],
            self._probes.queries(rounds),
            latest[where.averages].T.copy(),
            self._kept_trajectory(),
            stops,
            sums=table[..., sums_at:] if self._plan.keeps_sums else None,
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
        first, *rest = [(*share, until, waits_for_stops) for share in self._shares]
        others = [pool.submit(self._play_blocks, *call) for call in rest] if pool else []
        self._play_blocks(*first)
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

    def _kept_trajectory(self) -> Trajectory | None:
        trajectory = self._blocks.trajectory
        count = int(trajectory.kept[0])
        if count == 0:
            return None
        strategies = trajectory.strategies.values.reshape(trajectory.capacity + 1, -1)
        return Trajectory(trajectory.rounds.values[:count], strategies[1 : count + 1])
