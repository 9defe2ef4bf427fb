"""`run_batch`: games of any shapes, each with a line-up of its own."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from harmonic_agents import FTRL, Agent, FixedStrategy
from harmonic_agents.state import shape_of
from harmonic_env._files import PathLike, make_folder
from harmonic_env._progress import reporting
from harmonic_env.arena.play import finish, play
from harmonic_env.arena.run_setup import RunSetup, snapshot
from harmonic_env.arena.start import Run, start_run, thread_count
from harmonic_env.engines.compiled import eligibility, health
from harmonic_env.engines.errors import AgentError, RunInterrupted
from harmonic_env.engines.interrupts import Interrupt, deferred_interrupt
from harmonic_env.engines.plan import Plan, make_plan
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.wrapping import PLAIN_ENV
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.loading import load_game
from harmonic_env.lineups.checks import check_seats, check_shape
from harmonic_env.lineups.members import in_player_order
from harmonic_env.lineups.seating import Lineup
from harmonic_env.results.result import Result, Results, records_of, setup_of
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
    progress: Callable[[int], object] | bool | None = None,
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
        progress: as in `run`, but it counts the games finished.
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

    with reporting(progress, "Playing", len(games)) as report, deferred_interrupt() as interrupt:
        batch = _Batch(loaded, teams, [None] * len(games), report)
        try:
            batch.play_compiled(compiled, plan, threads, interrupt)
            for k in batch.unplayed():
                own_plan = make_plan(loaded[k], rounds, record_every, tolerance, None, swap_regret)
                batch.play_in_env(k, own_plan, interrupt)
        except KeyboardInterrupt:
            interrupt.requested = True
        except AgentError as error:
            error.results = batch.results
            raise
        finally:
            if log_dir is not None:
                batch.save(log_dir)
    if interrupt.requested:
        raise RunInterrupted(batch.results)
    return cast(list[Result], batch.results)


@dataclass
class _Batch:
    games: Sequence[BaseGame]
    lineups: Sequence[list[Agent]]
    results: list[Result | None]  # None until a game has begun
    progress: Callable[[int], object]
    finished: int = 0

    def play_in_env(self, k: int, plan: Plan, interrupt: Interrupt) -> None:
        if interrupt.requested:
            return
        run = start_run(Lineup(HarmonicEnv(self.games[k]), self.lineups[k]), plan, "env")
        try:
            self.results[k] = cast(Result, _play_or_stop(run, interrupt))
        except AgentError as error:
            self.results[k] = cast(Result, error.result)
            error.args = (*error.args[:2], f"line-up {k}: {error.args[2]}")
            raise
        except BaseException:
            self.results[k] = cast(Result, finish(run, "failed"))
            raise
        self._count(1)

    def play_compiled(
        self, chosen: list[int], plan: Plan, threads: int, interrupt: Interrupt
    ) -> None:
        if not chosen:
            return
        with ThreadPoolExecutor(threads) as pool:
            try:
                jobs = [
                    pool.submit(self._play_together, members, plan, interrupt)
                    for members in _jobs(self.games, self.lineups, chosen, threads)
                ]
                for job in as_completed(jobs):
                    try:
                        self._count(job.result())
                    except health.KernelError as error:  # its games are left to the env engine
                        health.give_up(error)
            except BaseException:
                interrupt.requested = True
                raise

    def unplayed(self) -> list[int]:
        return [k for k, result in enumerate(self.results) if result is None]

    def save(self, log_dir: PathLike) -> None:
        for result in self.results:
            if result is not None:
                RunLog(log_dir, setup_of(result), len(result.rounds)).finish(result)

    def _play_together(self, members: list[int], plan: Plan, interrupt: Interrupt) -> int:
        """Games of one shape and one kind of line-up. Return how many were played."""
        from harmonic_env.engines.compiled.engine import CompiledEngine

        if interrupt.requested:
            return 0
        games = GameBatch([self.games[k] for k in members])
        lineups = [self.lineups[k] for k in members]
        setups = [
            RunSetup(self.games[k], list(map(snapshot, lineup)), plan, "compiled", PLAIN_ENV)
            for k, lineup in zip(members, lineups, strict=True)
        ]
        engine = CompiledEngine(games, lineups, plan, apart=True)
        played = _play_or_stop(Run(engine, replace(setups[0], game=games)), interrupt)
        records = records_of(played)
        for row, (k, setup) in enumerate(zip(members, setups, strict=True)):
            status = records.status_of_row(row, played.status)
            self.results[k] = Result(setup, records.of_row(row), status)
        return len(members)

    def _count(self, games: int) -> None:
        self.finished += games
        self.progress(self.finished)


def _play_or_stop(run: Run, interrupt: Interrupt) -> Result | Results:
    """What was played, also if Ctrl-C came. The batch raises that once, for all its games."""
    try:
        return play(run, interrupt=interrupt)
    except RunInterrupted as stop:
        return cast(Result | Results, stop.result)


def _jobs(
    games: Sequence[BaseGame], lineups: Sequence[Sequence[Agent]], chosen: list[int], threads: int
) -> list[list[int]]:
    """Split the games into runs of one shape and one kind of line-up."""
    from harmonic_env.engines.compiled.layout import lane_count
    from harmonic_env.engines.compiled.packing import role_of

    groups = defaultdict(list)
    for k in chosen:
        groups[games[k].shape, *map(role_of, cast(list[FTRL], lineups[k]))].append(k)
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
