"""`run_batch`: games of any shapes, each with a line-up of its own."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import cast

from harmonic_agents import FTRL, Agent, FixedStrategy
from harmonic_agents.state import shape_of
from harmonic_env._files import PathLike, make_folder
from harmonic_env.arena.play import begin, drive, play_out, thread_count
from harmonic_env.arena.run_setup import RunSetup, snapshot
from harmonic_env.engines.compiled import eligibility
from harmonic_env.engines.errors import AgentError
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.engines.plan import Plan, make_plan
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.wrapping import PLAIN_ENV
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.loading import load_game
from harmonic_env.lineups.checks import check_seats, check_shape
from harmonic_env.lineups.seating import Lineup, in_player_order
from harmonic_env.results.result import Result, setup_of
from harmonic_env.results.run_log import RunLog

_MOST_BLOCKS_A_JOB = 8


def run_batch(
    games: Sequence[BaseGame | PathLike],
    lineups: Sequence[Sequence[Agent] | Mapping[str, Agent]],
    rounds: int = 10_000,
    record_every: int | None = None,
    *,
    tolerance: float | None = None,
    log_dir: PathLike | None = None,
    threads: int | None = None,
    progress: Callable[[int], object] | None = None,
    swap_regret: bool = False,
) -> list[Result]:
    """Play `games[k]` with `lineups[k]`. Shapes may differ, and agents may be any.

    A game's result is that of `run`, whatever else is in the batch: in the compiled engine, on all
    cores, if that takes the line-up, and else in the env engine, one game after another. For many
    games of one shape, `run_vector` is faster.

    Args:
        record_every: as in `run`. The default's 2,000 records take 400 kB for a 2x2x2 game, so
            set it for thousands of games.
        tolerance: stop each game at its first round with a Nash gap of at most this.
        log_dir: save each run in a folder of its own there, when the batch ends.
        threads: by default, one a core.
        progress: called now and then with the number of games finished.
        swap_regret: as in `run`.

    Raises:
        AgentError: an agent failed. The games finished are saved, and are the error's `results`.

    Examples:
        >>> from harmonic_agents import RegretMatching
        >>> lineups = [[RegretMatching(2) for _ in range(players)] for players in (2, 3)]
        >>> [each.regret.shape for each in he.run_batch(["siege", "cube"], lineups, rounds=10)]
        [(10, 2), (10, 3)]
    """
    if len(games) != len(lineups):
        raise ValueError(f"there are {len(games)} games but {len(lineups)} line-ups")
    plan = make_plan(None, rounds, record_every, tolerance, None, swap_regret)
    threads = thread_count(threads)
    loaded = [load_game(game) for game in games]
    teams, compiled = _checked_lineups(loaded, lineups)
    if log_dir is not None:
        make_folder(Path(log_dir).expanduser())
    results: list[Result | None] = [None] * len(games)

    def play_all(interrupt: Interrupt) -> str:
        _play_compiled(loaded, teams, compiled, plan, threads, results, progress, interrupt)
        for finished, k in enumerate(sorted({*range(len(games))} - {*compiled}), len(compiled) + 1):
            if interrupt.requested:
                break
            own_plan = make_plan(loaded[k], rounds, record_every, tolerance, None, swap_regret)
            _play_in_env(Lineup(HarmonicEnv(loaded[k]), teams[k]), k, own_plan, results, interrupt)
            if progress:
                progress(finished)
        return "completed"

    def conclude(status: str) -> list[Result | None]:
        for result in filter(None, results) if log_dir is not None else ():
            RunLog(cast(PathLike, log_dir), setup_of(result), len(result.rounds)).finish(result)
        return results

    return cast(list[Result], drive(play_all, conclude))


def _play_in_env(
    lineup: Lineup, k: int, plan: Plan, results: list[Result | None], interrupt: Interrupt
) -> None:
    engine, setup = begin(lineup, plan, None, "env")

    def keep(status: str) -> Result:
        results[k] = result = Result(setup, engine.records(final=True), status)
        return result

    try:
        status = play_out(engine, interrupt)
    except BaseException as error:
        result = keep("failed" if isinstance(error, Exception) else "interrupted")
        if isinstance(error, AgentError):
            error.args, error.result = (*error.args[:2], f"line-up {k}: {error.args[2]}"), result
        raise
    keep(status)


def _play_compiled(
    games: Sequence[BaseGame],
    lineups: Sequence[Sequence[Agent]],
    chosen: list[int],
    plan: Plan,
    threads: int,
    results: list[Result | None],
    progress: Callable[[int], object] | None,
    interrupt: Interrupt,
) -> None:
    """Fill in the `results` of the `chosen` games."""
    if not chosen:
        return
    from harmonic_env.engines.compiled.engine import CompiledEngine

    learners = cast(Sequence[Sequence[FTRL]], lineups)

    def play_job(members: list[int]) -> int:
        if interrupt.requested:
            return 0
        starts = [list(map(snapshot, lineups[k])) for k in members]
        batch = GameBatch([games[k] for k in members])
        engine = CompiledEngine(batch, [learners[k] for k in members], plan, apart=True)
        status = play_out(engine, interrupt)
        records = engine.records(final=True)
        records.hold_stopped_games()
        for row, (k, snapshots) in enumerate(zip(members, starts, strict=True)):
            setup = RunSetup(games[k], snapshots, plan, "compiled", PLAIN_ENV)
            results[k] = Result(setup, records.of_row(row), records.status_of_row(row, status))
        return len(members)

    with ThreadPoolExecutor(threads) as pool:
        finished = 0
        try:
            jobs = [pool.submit(play_job, job) for job in _jobs(games, learners, chosen, threads)]
            for job in as_completed(jobs):
                finished += job.result()
                if progress:
                    progress(finished)
        except BaseException:
            interrupt.requested = True
            raise


def _jobs(
    games: Sequence[BaseGame], lineups: Sequence[Sequence[FTRL]], chosen: list[int], threads: int
) -> list[list[int]]:
    """Split the games into runs of one shape and one kind of line-up."""
    from harmonic_env.engines.compiled.engine import lane_count
    from harmonic_env.engines.compiled.packing import role_of

    groups = defaultdict(list)
    for k in chosen:
        groups[games[k].shape, *map(role_of, lineups[k])].append(k)
    jobs = []
    for members in groups.values():
        size = lane_count(games[members[0]].shape, len(members))
        if size > 1:
            size *= min(max(1, len(members) // (4 * size * threads)), _MOST_BLOCKS_A_JOB)
        jobs += [members[first : first + size] for first in range(0, len(members), size)]
    return jobs


def _checked_lineups(
    games: Sequence[BaseGame], lineups: Sequence[Sequence[Agent] | Mapping[str, Agent]]
) -> tuple[list[list[Agent]], list[int]]:
    """Return the line-ups in player order, and which of them the compiled engine takes."""
    checked, compiled = [], []
    for k, (game, agents) in enumerate(zip(games, lineups, strict=True)):
        try:
            lineup = in_player_order(agents, game)
            if not eligibility.takes_lineup(game, lineup):
                check_seats(HarmonicEnv(game), lineup)
            else:
                compiled.append(k)
                for player, (learner, count) in enumerate(zip(lineup, game.shape, strict=True)):
                    if shape_of(learner) != (count,):
                        check_shape(f"player_{player}", learner, (count,))
        except (ValueError, TypeError) as error:
            raise type(error)(f"line-up {k}: {error}") from None
        checked.append(lineup)
    seated = [
        id(agent) for lineup in checked for agent in lineup if type(agent) is not FixedStrategy
    ]
    if len(set(seated)) < len(seated):
        raise ValueError("one agent sits in several seats of the batch: make one agent a seat")
    return checked, compiled
