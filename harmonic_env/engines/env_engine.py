"""The engine that plays any agents through real `env.step` calls."""

from collections.abc import Sequence
from time import perf_counter

import numpy as np

from harmonic_agents import FTRL, Agent
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.engines.ledger import Ledger
from harmonic_env.engines.match import Match
from harmonic_env.engines.plan import SLICE_SECONDS, Plan
from harmonic_env.engines.policies import warn_of_draws
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.shared_agent import SharedAgentEnv
from harmonic_env.envs.wrapping import Playable, core_of, game_of
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.strategies import nash_gap
from harmonic_env.results.records import Records


class EnvEngine:
    def __init__(
        self,
        env: Playable,
        agents: Sequence[Agent],
        plan: Plan,
        seed: Seed,
        scorers: Sequence[FTRL],
    ) -> None:
        """`scorers` are the agents again if their scores are to be recorded, else empty."""
        core = core_of(env)
        self._plan, self._scorers = plan, scorers
        self._match = Match(env, agents, seed)
        self._shared_seats = (
            range(core.whole_game.num_players) if isinstance(core, SharedAgentEnv) else None
        )
        self._ledger = Ledger(
            game_of(env), plan.schedule, bool(self._shared_seats), plan.swap_regret, plan.keeps_sums
        )
        self._is_running = (
            np.ones(len(core.game), bool) if isinstance(core.game, GameBatch) else None
        )
        self._has_warned = False

    @property
    def rounds_played(self) -> int:
        return self._ledger.rounds

    def advance(self, interrupt: Interrupt) -> str | None:
        status = self._play_slice(interrupt)
        seat = next((seat for seat in self._match.seats if seat.unmeasured), None)
        if seat and not self._has_warned:
            self._has_warned = True
            warn_of_draws(type(seat.agent).__name__, str(seat.unmeasured))
        return status

    def records(self, final: bool) -> Records:
        drawing = [i for i, seat in enumerate(self._match.seats) if seat.unmeasured]
        players = tuple(self._shared_seats if drawing and self._shared_seats else drawing)
        return self._ledger.records(final)._replace(drawing_players=players)

    def _play_slice(self, interrupt: Interrupt) -> str | None:
        match, ledger, plan = self._match, self._ledger, self._plan
        deadline = perf_counter() + SLICE_SECONDS
        while perf_counter() < deadline and not interrupt.requested:
            if plan.max_queries is not None and match.queries_after_next() > plan.max_queries:
                return "completed"
            feedback = match.play()
            scores = [agent.scores for agent in self._scorers]
            ledger.add(match.profile, match.field, scores, match.probes)
            match.deliver(feedback)
            if plan.tolerance is not None and self._has_converged(plan.tolerance):
                return "converged"
            if ledger.rounds == plan.rounds:
                return "completed"
        return None

    def _has_converged(self, tolerance: float) -> bool:
        gaps = nash_gap(self._match.profile, self._match.field)
        if self._is_running is None:
            return bool((gaps.sum() if self._shared_seats else gaps) <= tolerance)
        if (arrivals := np.flatnonzero(self._is_running & (gaps <= tolerance))).size:
            self._ledger.stop(arrivals)
            self._is_running[arrivals] = False
        return not self._is_running.any()
