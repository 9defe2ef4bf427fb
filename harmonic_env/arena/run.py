"""`run` and `run_vector`: play agents against each other, in one game or in many."""

from collections.abc import Callable
from typing import cast

from harmonic_agents import Agent
from harmonic_env._arguments import one_of
from harmonic_env._files import PathLike
from harmonic_env.arena.play import ENGINES, play, thread_count
from harmonic_env.engines.plan import make_plan
from harmonic_env.envs.chance import Seed, checked_seed
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.envs.wrapping import AnyEnv, Playable, as_env, as_shared_agent_env, game_of
from harmonic_env.games.base import BaseGame
from harmonic_env.lineups.checks import Seating, is_one_agent
from harmonic_env.results.result import Result, Results


def run(
    env_or_game: AnyEnv | BaseGame | PathLike,
    agents: Seating | Agent,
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
    swap_regret: bool = False,
) -> Result:
    """Play a game repeatedly. The agents are left as play left them, so a run can be continued.

    Args:
        env_or_game: a `parallel_env`, wrapped or not, a game, or anything `load_game` takes.
        agents: a list in player order, or a dict by agent name. Where action counts are equal, one
            batched agent may fill every seat: row i is player i.
        log_dir: where to make this run's folder, with TensorBoard events and the exact result.
        record_every: keep every so-manyth round. By default about 2,000 rounds are kept, and of a
            large network as many as fit in 250 MB.
        seed: for the environment's draws and noise.
        engine: `"env"` steps the environment. `"compiled"` is far faster, for the built-in FTRL
            learners. `"auto"` takes it when it applies and the run is long.
        tolerance: stop at the first round whose Nash gap is at most this.
        max_queries: stop before any player would observe more payoffs than this.
        name: the run's label, in its folder's name and in figures.
        progress: called now and then with the number of rounds played.
        swap_regret: also measure `swap_regret` and `ce_gap`, which takes the env engine.

    Raises:
        AgentError: an agent failed. What was played is saved, and is the error's `result`.
        RunInterrupted: Ctrl-C, likewise. It is a `KeyboardInterrupt`.
    """
    env: Playable
    if is_one_agent(agents):
        env, lineup = as_shared_agent_env(env_or_game), cast(Seating, [agents])
    else:
        env, lineup = as_env(env_or_game), cast(Seating, agents)
    plan = make_plan(game_of(env), rounds, record_every, tolerance, max_queries, swap_regret)
    engine = one_of(engine, ENGINES, "engine")
    result: Result = play(
        env, lineup, plan, checked_seed(seed, None), engine, log_dir, name, progress
    )
    return result


def run_vector(
    env: HarmonicVectorEnv,
    agents: Seating,
    rounds: int = 10_000,
    log_dir: PathLike | None = None,
    record_every: int | None = None,
    seed: Seed = None,
    engine: str = "auto",
    *,
    tolerance: float | None = None,
    max_queries: int | None = None,
    name: str | None = None,
    progress: Callable[[int], object] | None = None,
    threads: int | None = None,
    swap_regret: bool = False,
) -> Results:
    """`run` for a `vector_env`: each agent plays its seat in all B games at once.

    Under exact feedback, row b has the numbers of that game played alone, to rounding.

    Args:
        agents: batched ones. `act()` returns (B, A) weights, (B,) integers, or (A,) for all alike,
            and `observe` gets (B, A) and (B,).
        log_dir: where to make the batch's one folder, with mean and quartile curves.
        record_every: by default about 2,000 rounds are kept, or as many as fit in 250 MB.
        seed: one for the batch, or one for each row, which then draws what `run` would.
        engine: `"auto"` takes the compiled engine whenever it applies.
        tolerance: each game's result ends at its first round with a Nash gap of at most this. The
            agents play on in all rows, until the last game has ended.
        threads: for the compiled engine. By default, one a core.

    The other arguments and the errors are those of `run`. An error's `result` is the `Results`.
    """
    if not isinstance(env, HarmonicVectorEnv):
        raise TypeError(f"expected an environment from vector_env(games), got {env!r:.80}")
    plan = make_plan(env.games, rounds, record_every, tolerance, max_queries, swap_regret)
    seed, engine = checked_seed(seed, env.num_envs), one_of(engine, ENGINES, "engine")
    threads = thread_count(threads)
    results: Results = play(env, agents, plan, seed, engine, log_dir, name, progress, threads)
    return results
