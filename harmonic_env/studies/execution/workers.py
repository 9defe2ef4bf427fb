"""Running jobs in this process, on local cores, or on a Dask cluster."""

import contextlib
import multiprocessing
from collections.abc import Callable, Iterable
from typing import Any

from harmonic_env._arguments import whole_number
from harmonic_env.arena.start import available_cores
from harmonic_env.lineups import plugins
from harmonic_env.studies.execution.jobs import Finished, Jobs, Key, Outcome, Setup, call
from harmonic_env.studies.execution.same_numbers import FirstRounds, check_repeatable, check_workers

MAX_WORKERS = 1_024
WORKER_DIED = "a worker process died: it ran out of memory, was killed, or an agent crashed it"


class WorkerLost(RuntimeError):
    """A job took its worker process down with it."""


def run_jobs(
    jobs: Jobs[Key, Outcome],
    workers: int | None,
    scheduler: str | None = None,
    on_lost: Callable[[Key], Outcome] | None = None,
    setup: Setup | None = None,
    lineups: Iterable[FirstRounds] = (),
) -> contextlib.closing[Finished[Key, Outcome]]:
    """Yield each job's key and outcome as it ends. Leaving the context ends the workers.

    A job whose process dies is tried once more, since the cause may lie elsewhere.

    Args:
        on_lost: gives the outcome of a job that kills its process again, which is otherwise a
            `WorkerLost`. With it, even one worker is a process apart, for jobs that can be sent.
        setup: from `set_up_here`. Each worker calls it before its first job.
        lineups: those in the jobs, to check first that a worker plays them as this process does.
    """
    count = min(checked_workers(workers), len(jobs))
    may_have_children = not multiprocessing.current_process().daemon
    if scheduler is None and not (count > 1 or (count and on_lost and may_have_children)):
        return contextlib.closing(_here(jobs, lineups))
    return contextlib.closing(_elsewhere(jobs, count, scheduler, on_lost, setup, lineups))


def checked_workers(workers: int | None) -> int:
    if workers is None:
        return available_cores()
    return whole_number(workers, "workers", 1, MAX_WORKERS)


def set_up_here(setup: Setup | str | None) -> Setup | None:
    """Call the user's function here too, since their modules travel as they are in this process."""
    function = plugins.load(setup) if isinstance(setup, str) and ":" in setup else setup
    if function is None:
        return None
    if not callable(function):
        raise TypeError(f"setup must be a function, or my_file.py:my_function; got {setup!r:.80}")
    function()
    return function


def _here(jobs: Jobs[Key, Outcome], lineups: Iterable[FirstRounds]) -> Finished[Key, Outcome]:
    yield from ((key, call(job)) for key, job in jobs.items())
    check_repeatable(lineups)


def _elsewhere(
    jobs: Jobs[Key, Outcome],
    count: int,
    scheduler: str | None,
    on_lost: Callable[[Key], Outcome] | None,
    setup: Setup | None,
    lineups: Iterable[FirstRounds],
) -> Finished[Key, Outcome]:
    from harmonic_env.studies.execution.dask import Cluster
    from harmonic_env.studies.execution.pickling import JobPickler
    from harmonic_env.studies.execution.processes import Processes

    pickler = JobPickler(setup)
    pool = Processes(count, pickler) if scheduler is None else Cluster(scheduler, pickler)
    try:
        check_workers(lineups, lambda checks: dict(pool.run(checks, lambda _: None)), call)
        yield from pool.run(jobs, on_lost or _give_up)
    finally:
        pool.close()


def _give_up(key: object) -> Any:
    raise WorkerLost(WORKER_DIED)
