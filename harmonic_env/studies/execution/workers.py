"""Running jobs in this process, on local cores, or on a Dask cluster."""

import contextlib
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, NoReturn

from harmonic_env._arguments import whole_number
from harmonic_env.arena.start import available_cores
from harmonic_env.lineups import plugins
from harmonic_env.studies.execution.jobs import Finished, Jobs, Key, Outcome, Setup, call
from harmonic_env.studies.execution.same_numbers import FirstRounds, check_repeatable, check_workers

if TYPE_CHECKING:
    from harmonic_env.studies.execution.dask import Cluster
    from harmonic_env.studies.execution.processes import Processes

MAX_WORKERS = 1_024
WORKER_DIED = "a worker process died: it ran out of memory, was killed, or an agent crashed it"


class WorkerLost(RuntimeError):
    """A job took its worker process down with it."""


class Workers:
    """They start when they are first needed, and serve until they are closed.

    Args:
        count: of local processes, unless there is a `scheduler`.
        setup: from `set_up_here`. Each worker calls it before its first job.
    """

    def __init__(
        self, count: int | None, scheduler: str | None = None, setup: Setup | None = None
    ) -> None:
        self._count, self._scheduler, self._setup = checked_workers(count), scheduler, setup
        self._pool: Processes | Cluster | None = None

    def run(
        self,
        jobs: Jobs[Key, Outcome],
        on_lost: Callable[[Key], Outcome] | None = None,
        lineups: Iterable[FirstRounds] = (),
    ) -> Finished[Key, Outcome]:
        """Yield each job's key and outcome as it ends.

        A job whose process dies is tried once more, since the cause may lie elsewhere.

        Args:
            on_lost: gives the outcome of a job that kills its process again, which is otherwise a
                `WorkerLost`. With it, even one worker is a process apart, for jobs that can be
                sent.
            lineups: those in the jobs, to check first that a worker plays them as this process
                does.
        """
        if not self._needs_others(len(jobs), isolates=on_lost is not None):
            for key, job in jobs.items():
                yield key, call(job)
            check_repeatable(lineups)
            return
        pool = self._pool = self._pool or self._start()
        check_workers(lineups, lambda checks: dict(pool.run(checks, lambda _: None)), call)
        yield from pool.run(jobs, on_lost or _give_up)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.close()

    def _needs_others(self, jobs: int, isolates: bool) -> bool:
        if self._scheduler is not None or min(self._count, jobs) > 1:
            return True
        may_have_children = not multiprocessing.current_process().daemon
        return jobs > 0 and isolates and may_have_children

    def _start(self) -> "Processes | Cluster":
        from harmonic_env.studies.execution.dask import Cluster
        from harmonic_env.studies.execution.pickling import JobPickler
        from harmonic_env.studies.execution.processes import Processes

        pickler = JobPickler(self._setup)
        if self._scheduler is None:
            return Processes(self._count, pickler)
        return Cluster(self._scheduler, pickler)


@contextlib.contextmanager
def run_jobs(
    jobs: Jobs[Key, Outcome],
    workers: int | None,
    scheduler: str | None = None,
    on_lost: Callable[[Key], Outcome] | None = None,
    setup: Setup | None = None,
    lineups: Iterable[FirstRounds] = (),
) -> Iterator[Finished[Key, Outcome]]:
    """`Workers.run`, on workers that end with the context."""
    with contextlib.closing(Workers(workers, scheduler, setup)) as own:
        yield own.run(jobs, on_lost, lineups)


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


def _give_up(key: object) -> NoReturn:
    raise WorkerLost(WORKER_DIED)
