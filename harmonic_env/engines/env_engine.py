"""The engine that plays any agents through real `env.step` calls."""

from collections.abc import Sequence
from time import perf_counter

from harmonic_agents import FTRL, Agent
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.engines.match import Match
from harmonic_env.engines.metrics import Ledger
from harmonic_env.engines.plan import SLICE_SECONDS, Plan
from harmonic_env.envs.wrapping import AnyEnv, core_of
from harmonic_env.games.strategies import nash_gap
from harmonic_env.results.records import Records


class EnvEngine:
    def __init__(
        self,
        env: AnyEnv,
        agents: Sequence[Agent],
        plan: Plan,
        seed: int | None,
        scorers: Sequence[FTRL],
    ) -> None:
        """`scorers` are the agents again if their scores are to be recorded, else empty."""
        self._core, self._plan, self._scorers = core_of(env), plan, scorers
        self._names = list(env.possible_agents)
        self._match = Match(env, agents, seed)
        self._ledger = Ledger(self._core.game.shape, plan.schedule)

    @property
    def rounds_played(self) -> int:
        return self._ledger.rounds

    def advance(self, interrupt: Interrupt) -> str | None:
        core, match, ledger, plan = self._core, self._match, self._ledger, self._plan
        deadline = perf_counter() + SLICE_SECONDS
        while perf_counter() < deadline and not interrupt.requested:
            if plan.max_queries is not None and self._queries_after_next() > plan.max_queries:
                return "completed"
            feedback = match.play()
            scores = [agent.scores for agent in self._scorers]
            ledger.add(core.profile, core.field, scores, match.probes)
            match.deliver(feedback)
            if plan.tolerance is not None and nash_gap(core.profile, core.field) <= plan.tolerance:
                return "converged"
            if ledger.rounds == plan.rounds:
                return "completed"
        return None

    def records(self, final: bool) -> Records:
        return self._ledger.records(final)

    def _queries_after_next(self) -> int:
        probers, probes = self._match.probers(), self._match.probes
        most = max(n + (name in probers) for name, n in zip(self._names, probes, strict=True))
        return self._ledger.rounds + 1 + most
