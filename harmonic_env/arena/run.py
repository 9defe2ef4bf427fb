"""`run` and `run_vector`: play agents against each other, in one game or in many."""

import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import cast

from harmonic_agents import Agent
from harmonic_env._arguments import one_of
from harmonic_env._files import PathLike
from harmonic_env._progress import reporting
from harmonic_env._warnings import warn_caller
from harmonic_env.arena.play import play
from harmonic_env.arena.start import ENGINES, start_run, thread_count
from harmonic_env.engines.plan import make_plan
from harmonic_env.envs.chance import Seed, checked_seed
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.envs.wrapping import AnyEnv, as_env, game_of
from harmonic_env.games.base import BaseGame
from harmonic_env.games.loading import is_drawn_by_seed, load_game
from harmonic_env.lineups.members import Members, is_one_agent, read_members
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import AgentLike, AgentSpec, is_spec, lineup_label
from harmonic_env.results.result import (
    BEGAN_AT_EQUILIBRIUM,
    Result,
    Results,
    began_at_equilibrium,
    copies_remark,
)


def run(
    env_or_game: AnyEnv | BaseGame | PathLike,
    agents: Members | AgentLike | Agent,
    rounds: int = 10_000,
    log_dir: PathLike | None = None,
    record_every: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    *,
    tolerance: float | None = None,
    max_queries: int | None = None,
    name: str | None = None,
    progress: Callable[[int], object] | bool | None = None,
    swap_regret: bool = False,
) -> Result:
    """Play a game repeatedly. The agents are left as play left them, so a run can be continued.

    Args:
        env_or_game: a `parallel_env`, wrapped or not, a game, or anything `load_game` takes. A
            `ChangingGame` begins at its round 1 in every run.
        agents: a list in player order, or a dict by agent name. Each is an instance, a spec such as
            `"optimistic:rate=0.1"`, or a class that takes the action count. One spec or class takes
            every seat, and a list that ends with `...` gives its last one the other seats. Where
            action counts are equal, one batched instance, in no list, fills every seat: row i is
            player i.
        log_dir: where to make this run's folder, with TensorBoard events and the exact result.
        record_every: keep one round in so many. By default about 2,000 rounds are kept, and of a
            large network as many as fit in 250 MB.
        seed: for the environment's draws and noise. With specs or classes it also sets our
            learners' start, your agent's draws, and a game whose recipe has no seed, as in a sweep
            or `harmonic run`. Without a seed they get a fresh one, kept in `config["seed"]`.
        engine: `"env"` steps the environment. `"compiled"` is far faster, for the built-in FTRL
            learners, and `"jax"` for a line-up of `jax_agent`s. `"auto"` takes the first where it
            applies and the run is long, and the second wherever it applies.
        tolerance: stop at the first round whose Nash gap is at most this.
        max_queries: stop before any player would observe more payoffs than this.
        name: the run's label, in its folder's name and in figures.
        progress: by default a bar appears after a few seconds, in a terminal or a notebook. False
            turns it off. So does a function, which is called with the number of rounds played.
        swap_regret: also measure `swap_regret` and `ce_gap`.

    Raises:
        AgentError: an agent failed. What was played is saved, and is the error's `result`.
        RunInterrupted: Ctrl-C, likewise. It is a `KeyboardInterrupt`. A second Ctrl-C does not wait
            for the round to end.

    Examples:
        >>> result = he.run("siege", ["restarted", "restarted"], rounds=1000, seed=0)
        >>> result.regret.shape
        (1000, 2)
        >>> bool(result.nash_gap[-1] < 1e-6)
        True
    """
    engine, chosen_seed = one_of(engine, ENGINES, "engine"), checked_seed(seed, None)
    if isinstance(agents, Iterator):
        agents = list(agents)
    env = as_env(_game_for(env_or_game, seed, _has_specs(agents)))
    members = [cast(Agent, agents)] if is_one_agent(agents) else read_members(agents, game_of(env))
    plan = make_plan(game_of(env), rounds, record_every, tolerance, max_queries, swap_regret)

    seating = _seating(members, chosen_seed)
    with reporting(progress, "Playing", plan.rounds) as report, seating.at(env) as lineup:
        started = start_run(lineup, plan, engine, name=_label(seating, name))
        result = cast(Result, play(started, log_dir, report))
    _warn_of_idle_play(seating, result)
    return result


def run_vector(
    env: HarmonicVectorEnv,
    agents: Members | AgentLike,
    rounds: int = 10_000,
    log_dir: PathLike | None = None,
    record_every: int | None = None,
    seed: Seed = None,
    engine: str = "auto",
    *,
    tolerance: float | None = None,
    max_queries: int | None = None,
    name: str | None = None,
    progress: Callable[[int], object] | bool | None = None,
    threads: int | None = None,
    swap_regret: bool = False,
) -> Results:
    """`run` for a `vector_env`: each agent plays its seat in all B games at once.

    Under exact feedback, row b has the numbers of that game played alone, to rounding.

    Args:
        agents: batched ones. `act()` returns (B, A) weights, (B,) integers, or (A,) for all alike,
            and `observe` gets (B, A) and (B,). Specs and classes are taken as in `run`. Of a class
            that does not say `batched = True`, each row gets an instance of its own.
        log_dir: where to make the batch's one folder, with mean and quartile curves.
        record_every: by default about 2,000 rounds are kept, or as many as fit in 250 MB.
        seed: one for the batch, or one for each row, which then starts and draws as in `run`.
            Generators outside an agent's instances serve all rows, and follow the first seed.
        engine: `"auto"` takes a faster engine whenever one applies.
        tolerance: each game's result ends at its first round with a Nash gap of at most this. The
            agents play on in all rows, until the last game has ended.
        threads: for the compiled engine. By default, one a core.

    The other arguments and the errors are those of `run`. An error's `result` is the `Results`.

    Examples:
        >>> env = he.vector_env([f"random:3x3:seed={seed}" for seed in range(8)])
        >>> results = he.run_vector(env, "restarted", rounds=100, seed=0, engine="env")
        >>> results.nash_gap.shape, results[3].nash_gap.shape
        ((8, 100), (100,))
    """
    if not isinstance(env, HarmonicVectorEnv):
        raise TypeError(f"expected an environment from vector_env(games), got {env!r:.80}")
    plan = make_plan(env.games, rounds, record_every, tolerance, max_queries, swap_regret)
    seed, engine = checked_seed(seed, env.num_envs), one_of(engine, ENGINES, "engine")
    threads = thread_count(threads)

    seating = _seating(read_members(agents, env.games), seed)
    with reporting(progress, "Playing", plan.rounds) as report, seating.at(env) as lineup:
        started = start_run(lineup, plan, engine, name=_label(seating, name), threads=threads)
        results = cast(Results, play(started, log_dir, report))
    _warn_of_idle_play(seating, results)
    has_one_seed = not isinstance(seed, list)
    if seating.specs and has_one_seed and (remark := copies_remark(results)):
        warn_caller(remark)
    return results


def _seating(members: Sequence[AgentSpec | Agent], seed: Seed) -> Seating:
    if seed is None and any(isinstance(member, AgentSpec) for member in members):
        seed = secrets.randbits(32)  # drawn here, so that the result can say which it was
    return Seating(members, seed)


def _label(seating: Seating, name: str | None) -> str | None:
    if name is None and len(seating.specs) == len(seating.members):
        return lineup_label(seating.specs)
    return name


def _warn_of_idle_play(seating: Seating, result: Result | Results) -> None:
    # Whoever makes instances chooses their start, but here we have made them.
    if seating.specs and began_at_equilibrium(result):
        warn_caller(BEGAN_AT_EQUILIBRIUM)


def _has_specs(agents: object) -> bool:
    if is_spec(agents) or is_one_agent(agents):
        return is_spec(agents)
    given = agents.values() if isinstance(agents, Mapping) else agents
    return isinstance(given, Iterable) and any(map(is_spec, given))


def _game_for(
    source: AnyEnv | BaseGame | PathLike, seed: int | None, has_specs: bool
) -> AnyEnv | BaseGame | PathLike:
    """Instances were made for a game that their maker knew, so the seed must not change it."""
    if not (seed and isinstance(source, str) and is_drawn_by_seed(source)):
        return source
    if not has_specs:
        warn_caller(
            f"{source} has no seed of its own, so this is the game of seed 0. For that of seed "
            f"{seed}, pass he.load_game({source!r}, seed={seed})"
        )
    return load_game(source, seed=seed if has_specs else 0)
