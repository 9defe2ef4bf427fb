"""The engine that plays any agents through real `env.step` calls."""

from collections.abc import Sequence
from time import perf_counter

import numpy as np

from harmonic_agents import FTRL, Agent
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.engines.ledger import Ledger
from harmonic_env.engines.match import Adversary, Match, StepListener
from harmonic_env.engines.plan import SLICE_SECONDS, Plan
from harmonic_env.engines.policies import warn_of_bandit_strategies, warn_of_draws
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.feedback import BANDIT
from harmonic_env.envs.repeated_game import feedback_kinds
from harmonic_env.envs.wrapping import Playable, core_of, game_of
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Array
from harmonic_env.games.strategies import nash_gap
from harmonic_env.results.records import Records


class EnvEngine:
    """`scorers` are the agents again if their scores are to be recorded, and else none."""

    _match_kind: type[Match] = Match
    _ledger_kind: type[Ledger] = Ledger

    def __init__(
        self,
        env: Playable,
        agents: Sequence[Agent],
        plan: Plan,
        seed: Seed,
        scorers: Sequence[FTRL],
        on_step: StepListener | None = None,
        adversary: Adversary | None = None,
    ) -> None:
        self._game = game = game_of(env)
        self._plan, self._scorers = plan, scorers
        self._match = self._match_kind(env, agents, seed, on_step=on_step, adversary=adversary)
        self._ledger = self._ledger_kind(game, plan.schedule, plan.swap_regret, plan.keeps_sums)
        self._is_running = np.ones(len(game), bool) if isinstance(game, GameBatch) else None
        self._has_warned_of_draws = False
        self._doubtful_seats = [
            seat
            for seat, feedback in zip(self._match.seats, feedback_kinds(core_of(env)), strict=True)
            if feedback == BANDIT and not hasattr(seat.agent, "usable_feedback")
        ]
        self._doubted: set[str] = set()

    @property
    def rounds_played(self) -> int:
        return self._ledger.rounds

    def advance(self, interrupt: Interrupt) -> str | None:
        status = self._play_slice(interrupt)
        self._warn_of_what_was_seen()
        return status

    def records(self, final: bool) -> Records:
        drawing = [i for i, seat in enumerate(self._match.seats) if seat.unmeasured]
        return self._ledger.records(final)._replace(drawing_players=tuple(drawing))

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

    def _warn_of_what_was_seen(self) -> None:
        for seat in self._match.seats:
            if seat.unmeasured and not self._has_warned_of_draws:
                self._has_warned_of_draws = True
                warn_of_draws(type(seat.agent).__name__, seat.unmeasured)
        for seat in self._doubtful_seats:
            kind = type(seat.agent).__name__
            if seat.returns_strategies and kind not in self._doubted:
                self._doubted.add(kind)
                warn_of_bandit_strategies(kind)

    def _nash_gaps(self) -> Array:
        """Of the last round: one, or one for each game."""
        return np.asarray(nash_gap(self._match.profile, self._match.field))

    def _has_converged(self, tolerance: float) -> bool:
        gaps = self._nash_gaps()
        if self._is_running is None:
            return bool(gaps <= tolerance)
        if (arrivals := np.flatnonzero(self._is_running & (gaps <= tolerance))).size:
            self._ledger.stop(arrivals)
            self._is_running[arrivals] = False
        return not self._is_running.any()
