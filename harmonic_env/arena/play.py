"""What `run` and `run_vector` share: check the line-up, pick an engine, drive it, and log."""

import os
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, cast

from harmonic_agents import FTRL, Agent
from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env.arena.run_setup import RunSetup, snapshot
from harmonic_env.engines.compiled import eligibility
from harmonic_env.engines.env_engine import EnvEngine
from harmonic_env.engines.errors import AgentError, RunInterrupted
from harmonic_env.engines.interrupts import deferred_interrupt
from harmonic_env.engines.plan import Engine, Plan
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.shared_agent import SharedAgentEnv
from harmonic_env.envs.wrapping import Playable, core_of, describe_env, game_of
from harmonic_env.games.batch import GameBatch
from harmonic_env.lineups.checks import Seating, check_seats, in_player_order
from harmonic_env.results.result import Results, measured
from harmonic_env.results.run_log import RunLog

ENGINES = ("auto", "env", "compiled")

_MOST_THREADS = 4_096
_PLAY_PER_LOGGING = 10  # logging a large batch or network as it goes takes a tenth of the time


def play(
    env: Playable,
    agents: Seating,
    plan: Plan,
    seed: Seed,
    engine: str,
    log_dir: PathLike | None = None,
    name: str | None = None,
    progress: Callable[[int], object] | None = None,
    threads: int = 1,
) -> Any:
    """Return a `Result`, or for a vector environment the `Results`."""
    lineup = in_player_order(agents, core_of(env).game)
    check_seats(env, lineup)
    engine = _choose_engine(engine, env, lineup, plan)
    setup = RunSetup(
        game_of(env), list(map(snapshot, lineup)), plan, engine, describe_env(env), seed, name,
        has_shared_agent=isinstance(env, SharedAgentEnv),
    )  # fmt: skip
    started = _start_engine(env, lineup, setup, threads)
    log = None if log_dir is None else RunLog(log_dir, setup, len(plan.schedule))
    return _drive(started, setup, log, progress)


def thread_count(threads: int | None) -> int:
    return (
        available_cores() if threads is None else whole_number(threads, "threads", 1, _MOST_THREADS)
    )


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _choose_engine(wish: str, env: Playable, agents: Sequence[Agent], plan: Plan) -> str:
    is_worth_it = isinstance(game_of(env), GameBatch) or eligibility.repays_compiling(agents, plan)
    if wish == "env" or (wish == "auto" and not is_worth_it):
        return "env"
    obstacle = eligibility.run_obstacle(env, agents, plan)
    if obstacle and wish == "compiled":
        raise ValueError(f"the compiled engine cannot play this run: {obstacle}")
    return "env" if obstacle else "compiled"


def _start_engine(env: Playable, agents: Sequence[Agent], setup: RunSetup, threads: int) -> Engine:
    learners = cast(Sequence[FTRL], agents)
    if setup.engine == "env":
        return EnvEngine(
            env, agents, setup.plan, setup.seed, learners if setup.constant_rates else []
        )
    from harmonic_env.engines.compiled.engine import CompiledEngine

    return CompiledEngine.for_env(env, agents, setup.plan, setup.seed, threads)


def _drive(
    engine: Engine, setup: RunSetup, log: RunLog | None, progress: Callable[[int], object] | None
) -> Any:
    def conclude(status: str) -> Any:
        result = measured(setup, engine.records(final=True), status)
        if log:
            log.finish(result)
        return result

    def interrupted(result: Any) -> RunInterrupted:
        return RunInterrupted(result if isinstance(result, Results) else [result])

    with deferred_interrupt() as interrupt:
        try:
            status, next_logging = None, 0.0
            while status is None:
                status = engine.advance(interrupt)
                if progress:
                    progress(engine.rounds_played)
                if status is None and interrupt.requested:
                    raise KeyboardInterrupt
                if log and status is None and (began := perf_counter()) >= next_logging:
                    log.append(engine.records(final=False))
                    next_logging = began + _PLAY_PER_LOGGING * (perf_counter() - began)
        except KeyboardInterrupt:
            raise interrupted(conclude("interrupted")) from None
        except BaseException as error:
            result = conclude("failed")
            if isinstance(error, AgentError):
                error.result = result
            raise
        result = conclude(status)
    if interrupt.requested:
        raise interrupted(result)
    return result
