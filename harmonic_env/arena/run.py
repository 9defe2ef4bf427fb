"""`run`: play agents against each other."""

from collections.abc import Callable, Sequence
from typing import cast

from harmonic_agents import FTRL, Agent
from harmonic_env._arguments import one_of, whole_number
from harmonic_env._files import PathLike
from harmonic_env.arena.lineups import Lineup, check_seats, in_player_order
from harmonic_env.arena.run_setup import RunContext, snapshot
from harmonic_env.engines.compiled import eligibility
from harmonic_env.engines.env_engine import EnvEngine
from harmonic_env.engines.errors import AgentError, RunInterrupted
from harmonic_env.engines.interrupts import deferred_interrupt
from harmonic_env.engines.plan import Engine, Plan, make_plan
from harmonic_env.envs.wrapping import AnyEnv, as_env, core_of, describe_env
from harmonic_env.games.game import Game
from harmonic_env.results.result import Result
from harmonic_env.results.run_log import RunLog

ENGINES = ("auto", "env", "compiled")


def run(
    env_or_game: AnyEnv | Game | PathLike,
    agents: Lineup,
    rounds: int = 10_000,
    log_dir: PathLike | None = None,
    record_every: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    *,
    tolerance: float | None = None,
    max_queries: int | None = None,
    name: str | None = None,
    progress: Callable[[int], object] | None = None,
) -> Result:
    """Play a game repeatedly. The agents are left as play left them, so a run can be continued.

    Args:
        env_or_game: a `parallel_env`, wrapped or not, a `Game`, or anything `load_game` takes.
        agents: a list in player order, or a dict by agent name.
        log_dir: where to make this run's folder, with TensorBoard events and the exact result.
        record_every: keep every so-manyth round. By default about 2,000 rounds are kept.
        seed: for the environment's draws and noise.
        engine: `"env"` steps the environment. `"compiled"` is far faster, for the built-in FTRL
            learners. `"auto"` takes it when it applies and the run is long.
        tolerance: stop at the first round whose Nash gap is at most this.
        max_queries: stop before any player would observe more payoffs than this.
        name: the run's label, in its folder's name and in figures.
        progress: called now and then with the number of rounds played.

    Raises:
        AgentError: an agent failed. What was played is saved, and is the error's `result`.
        RunInterrupted: Ctrl-C, likewise. It is a `KeyboardInterrupt`.
    """
    plan = make_plan(rounds, record_every, tolerance, max_queries)
    seed = None if seed is None else whole_number(seed, "the seed", 0)
    engine = one_of(engine, ENGINES, "engine")
    return play(as_env(env_or_game), agents, plan, seed, engine, log_dir, name, progress)


def play(
    env: AnyEnv,
    agents: Lineup,
    plan: Plan,
    seed: int | None,
    engine: str,
    log_dir: PathLike | None = None,
    name: str | None = None,
    progress: Callable[[int], object] | None = None,
) -> Result:
    """`run`, for a plan that is already made."""
    game = core_of(env).game
    lineup = in_player_order(agents, game)
    check_seats(env, lineup)
    engine = _choose_engine(engine, env, lineup, plan)
    snapshots = [snapshot(agent) for agent in lineup]
    context = RunContext(game, snapshots, plan, engine, describe_env(env), seed, name)
    started = _start_engine(env, lineup, context)
    return _drive(
        started,
        context,
        None if log_dir is None else RunLog(log_dir, context, len(plan.schedule)),
        progress,
    )


def _choose_engine(wish: str, env: AnyEnv, agents: Sequence[Agent], plan: Plan) -> str:
    if wish == "env":
        return wish
    obstacle = eligibility.run_obstacle(env, agents)
    if wish == "auto":
        return "env" if obstacle or not eligibility.repays_compiling(agents, plan) else "compiled"
    if obstacle:
        raise ValueError(f"the compiled engine cannot play this run: {obstacle}")
    return wish


def _start_engine(env: AnyEnv, agents: Sequence[Agent], context: RunContext) -> Engine:
    learners = cast(Sequence[FTRL], agents)
    if context.engine == "env":
        scorers = learners if context.steady_learners else []
        return EnvEngine(env, agents, context.plan, context.seed, scorers)
    from harmonic_env.engines.compiled.engine import CompiledEngine

    return CompiledEngine(context.game, learners, context.plan)


def _drive(
    engine: Engine,
    context: RunContext,
    log: RunLog | None,
    progress: Callable[[int], object] | None,
) -> Result:
    def conclude(status: str) -> Result:
        result = Result(context, engine.records(final=True), status)
        if log:
            log.finish(result)
        return result

    with deferred_interrupt() as interrupt:
        try:
            status = None
            while status is None:
                status = engine.advance(interrupt)
                if progress:
                    progress(engine.rounds_played)
                if status is None and interrupt.requested:
                    raise KeyboardInterrupt
                if log:
                    log.append(engine.records(final=False))
        except KeyboardInterrupt:
            raise RunInterrupted([conclude("interrupted")]) from None
        except BaseException as error:
            result = conclude("failed")
            if isinstance(error, AgentError):
                error.result = result
            raise
        result = conclude(status)
    if interrupt.requested:
        raise RunInterrupted([result])
    return result
