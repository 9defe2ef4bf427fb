"""`run_batch`: many games at once in the compiled engine."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import cast

from harmonic_agents import FTRL
from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike, make_folder
from harmonic_env.arena.lineups import Lineup, check_action_count, in_player_order
from harmonic_env.arena.run_setup import RunContext, snapshot
from harmonic_env.engines.compiled import eligibility
from harmonic_env.engines.errors import RunInterrupted
from harmonic_env.engines.interrupts import deferred_interrupt
from harmonic_env.engines.plan import Plan, make_plan
from harmonic_env.envs.wrapping import PLAIN_ENV
from harmonic_env.games.game import Game
from harmonic_env.games.loading import load_game
from harmonic_env.results.result import Result
from harmonic_env.results.run_log import RunLog


def run_batch(
    games: Sequence[Game | PathLike],
    lineups: Sequence[Lineup],
    rounds: int = 10_000,
    record_every: int | None = None,
    *,
    tolerance: float | None = None,
    log_dir: PathLike | None = None,
    threads: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> list[Result]:
    """Play `games[k]` with `lineups[k]`, for built-in FTRL learners. Shapes may differ.

    A game's result is that of `run(..., engine="compiled")`, whatever else is in the batch.

    Args:
        record_every: as in `run`. The default's 2,000 records take 300 kB for a 2x2x2 game, so
            set it for thousands of games.
        tolerance: stop each game at its first round with a Nash gap of at most this.
        log_dir: save each run in a folder of its own there, when the batch ends.
        threads: by default, one a core.
        progress: called now and then with the number of games finished.
    """
    if len(games) != len(lineups):
        raise ValueError(f"there are {len(games)} games but {len(lineups)} line-ups")
    plan = make_plan(rounds, record_every, tolerance)
    threads = available_cores() if threads is None else whole_number(threads, "threads", 1)
    loaded = [load_game(game) for game in games]
    learners = _checked_lineups(loaded, lineups)
    if log_dir is not None:
        make_folder(Path(log_dir).expanduser())
    results, interrupted = play_batch(loaded, learners, plan, threads, progress)
    if log_dir is not None:
        for result in filter(None, results):
            RunLog(log_dir, result._context, len(plan.schedule)).finish(result)
    if interrupted:
        raise RunInterrupted(results)
    return cast(list[Result], results)


def play_batch(
    games: Sequence[Game],
    lineups: Sequence[Sequence[FTRL]],
    plan: Plan,
    threads: int,
    progress: Callable[[int], object] | None = None,
) -> tuple[list[Result | None], bool]:
    """Return the results, and whether Ctrl-C cut them short."""
    from harmonic_env.engines.compiled.block import Block, group_into_blocks

    results: list[Result | None] = [None] * len(games)

    def play(members: list[int]) -> int:
        if interrupt.requested:
            return 0
        starts = [list(map(snapshot, lineups[k])) for k in members]
        block = Block([games[k] for k in members], [lineups[k] for k in members], plan)
        while not (block.is_over or interrupt.requested):
            block.advance()
        for k, snapshots, (records, status) in zip(members, starts, block.finish(), strict=True):
            context = RunContext(games[k], snapshots, plan, "compiled", PLAIN_ENV)
            results[k] = Result(context, records, status)
        return len(members)

    with deferred_interrupt() as interrupt, ThreadPoolExecutor(threads) as pool:
        finished = 0
        try:
            jobs = [pool.submit(play, members) for members in group_into_blocks(games, lineups)]
            for job in as_completed(jobs):
                finished += job.result()
                if progress:
                    progress(finished)
        except BaseException as error:
            interrupt.requested = True
            if not isinstance(error, KeyboardInterrupt):
                raise
    return results, interrupt.requested


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _checked_lineups(games: Sequence[Game], lineups: Sequence[Lineup]) -> list[list[FTRL]]:
    checked = []
    for k, (game, agents) in enumerate(zip(games, lineups, strict=True)):
        try:
            lineup = cast(list[FTRL], in_player_order(agents, game))
            if obstacle := eligibility.lineup_obstacle(lineup):
                raise ValueError(f"run_batch cannot compile it, so use run: {obstacle}")
            if game.shape != tuple([learner.action_count for learner in lineup]):
                for player, learner in enumerate(lineup):
                    check_action_count(f"player_{player}", learner.action_count, game.shape[player])
        except ValueError as error:
            raise ValueError(f"line-up {k}: {error}") from None
        checked.append(lineup)
    if len({id(learner) for lineup in checked for learner in lineup}) < sum(map(len, checked)):
        raise ValueError("one agent sits in several seats of the batch: make one agent a seat")
    return checked
