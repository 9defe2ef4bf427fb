"""From a seated line-up to an engine that is ready to play it."""

import os
from dataclasses import replace
from typing import NamedTuple, cast

from harmonic_agents import FTRL
from harmonic_env._arguments import whole_number
from harmonic_env.arena.run_setup import RunSetup, snapshot
from harmonic_env.engines.compiled import eligibility, health
from harmonic_env.engines.env_engine import EnvEngine
from harmonic_env.engines.jax import eligibility as jax_eligibility
from harmonic_env.engines.jax.agent import JaxAgent
from harmonic_env.engines.match import Adversary, StepListener
from harmonic_env.engines.plan import Engine, Plan
from harmonic_env.engines.shared_agent import SharedAgentEngine
from harmonic_env.envs.shared_agent import SharedAgentEnv
from harmonic_env.envs.wrapping import describe_env, game_of
from harmonic_env.games.batch import GameBatch
from harmonic_env.lineups.batching import unwrapped
from harmonic_env.lineups.checks import check_seats
from harmonic_env.lineups.seating import Lineup

ENGINES = ("auto", "env", "compiled", "jax")

_MOST_THREADS = 4_096


class Run(NamedTuple):
    engine: Engine
    setup: RunSetup


def start_run(
    lineup: Lineup,
    plan: Plan,
    engine: str = "auto",
    *,
    name: str | None = None,
    threads: int = 1,
    on_step: StepListener | None = None,
    adversary: Adversary | None = None,
) -> Run:
    """Check the line-up, and pick its engine.

    Args:
        on_step: hears of each step, if the env engine plays. The others take no steps.
        adversary: may replace actions before each step, and so needs the env engine.
    """
    env, agents, seed = lineup
    check_seats(env, agents)
    chosen = "env" if adversary else _choose_engine(engine, lineup, plan)
    snapshots = [snapshot(agent) for agent in agents]
    setup = RunSetup(game_of(env), snapshots, plan, chosen, describe_env(env), seed, name)

    if chosen == "compiled":
        from harmonic_env.engines.compiled.engine import CompiledEngine

        try:
            return Run(CompiledEngine.for_env(env, agents, plan, seed, threads), setup)
        except health.KernelError as error:
            if engine == "compiled":
                raise
            health.give_up(error)
            setup = replace(setup, engine="env")
    if chosen == "jax":
        from harmonic_env.engines.jax.engine import JaxEngine

        rules = [cast(JaxAgent, unwrapped(agent)) for agent in agents]
        return Run(JaxEngine(env, rules, plan, seed), setup)
    kind = SharedAgentEngine if isinstance(env, SharedAgentEnv) else EnvEngine
    scorers = cast(list[FTRL], agents) if setup.constant_rates else []
    return Run(kind(env, agents, plan, seed, scorers, on_step, adversary), setup)


def _choose_engine(wish: str, lineup: Lineup, plan: Plan) -> str:
    env, agents, _ = lineup
    if wish == "env":
        return "env"
    if wish == "compiled":
        if obstacle := eligibility.run_obstacle(env, agents, plan):
            raise ValueError(f"the compiled engine cannot play this run: {obstacle}")
        return "compiled"
    obstacle = jax_eligibility.run_obstacle(env, [unwrapped(agent) for agent in agents], plan)
    if obstacle is None:
        return "jax"
    if wish == "jax":
        raise ValueError(f"the JAX engine cannot play this run: {obstacle}")
    is_worth_it = isinstance(game_of(env), GameBatch) or eligibility.repays_compiling(agents, plan)
    return "compiled" if is_worth_it and eligibility.takes_run(env, agents, plan) else "env"


def thread_count(threads: int | None) -> int:
    if threads is None:
        return available_cores()
    return whole_number(threads, "threads", 1, _MOST_THREADS)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
