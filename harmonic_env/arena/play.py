"""What `run` and its kin share: check the line-up, pick an engine, drive it, and log."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter
from typing import Any, cast

from harmonic_agents import FTRL, Agent
from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env.arena.run_setup import RunSetup, snapshot
from harmonic_env.engines.compiled import eligibility
from harmonic_env.engines.env_engine import EnvEngine
from harmonic_env.engines.errors import AgentError, RunInterrupted
from harmonic_env.engines.interrupts import Interrupt, deferred_interrupt
from harmonic_env.engines.plan import Engine, Plan
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.shared_agent import SharedAgentEnv
from harmonic_env.envs.wrapping import Playable, describe_env, game_of
from harmonic_env.games.batch import GameBatch
from harmonic_env.lineups.checks import check_seats
from harmonic_env.lineups.seating import Lineup
from harmonic_env.results.result import Results, measured
from harmonic_env.results.run_log import RunLog

ENGINES = ("auto", "env", "compiled")

_MOST_THREADS = 4_096
_PLAY_PER_LOGGING = 10  # logging a large batch or network as it goes takes a tenth of the time


def play(
    lineup: Lineup,
    plan: Plan,
    seed: Seed,
    engine: str,
    log_dir: PathLike | None = None,
    name: str | None = None,
    progress: Callable[[int], object] | None = None,
    threads: int = 1,
) -> Any:
    """Return a `Result`, or for a vector environment the `Results`."""
    started, setup = begin(lineup, plan, seed, engine, name, threads)
    log = None if log_dir is None else RunLog(log_dir, setup, len(plan.schedule))
    next_logging = 0.0

    def report(is_over: bool) -> None:
        nonlocal next_logging
        if progress:
            progress(started.rounds_played)
        if log and not is_over and (began := perf_counter()) >= next_logging:
            log.append(started.records(final=False))
            next_logging = began + _PLAY_PER_LOGGING * (perf_counter() - began)

    def conclude(status: str) -> Any:
        result = measured(setup, started.records(final=True), status)
        if log:
            log.finish(result)
        return result

    return drive(partial(play_out, started, report=report), conclude)


def begin(
    lineup: Lineup, plan: Plan, seed: Seed, engine: str, name: str | None = None, threads: int = 1
) -> tuple[Engine, RunSetup]:
    env, agents = lineup
    check_seats(env, agents)
    engine = _choose_engine(engine, env, agents, plan)
    setup = RunSetup(
        game_of(env), list(map(snapshot, agents)), plan, engine, describe_env(env), seed, name,
        has_shared_agent=isinstance(env, SharedAgentEnv),
    )  # fmt: skip
    return _start_engine(env, agents, setup, threads), setup


def play_out(
    engine: Engine, interrupt: Interrupt, report: Callable[[bool], object] | None = None
) -> str:
    """Play slice by slice, and return the status. After each, `report` hears if play is over."""
    status = None
    while status is None:
        status = engine.advance(interrupt) or ("interrupted" if interrupt.requested else None)
        if report:
            report(status is not None)
    return status


def drive(play_all: Callable[[Interrupt], str], conclude: Callable[[str], Any]) -> Any:
    """However play ends, `conclude` saves it, and that is returned or goes with the error."""
    with deferred_interrupt() as interrupt:
        try:
            status = play_all(interrupt)
        except KeyboardInterrupt:
            status, interrupt.requested = "interrupted", True
        except BaseException as error:
            outcome = conclude("failed")
            if isinstance(error, AgentError):
                setattr(error, "results" if isinstance(outcome, list) else "result", outcome)
            raise
        outcome = conclude(status)
    if interrupt.requested:
        raise RunInterrupted(outcome if isinstance(outcome, Results | list) else [outcome])
    return outcome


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
