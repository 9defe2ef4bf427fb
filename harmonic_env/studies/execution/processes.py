"""Running jobs in other processes on this machine."""

import contextlib
import copy
import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import cache
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import Empty, SimpleQueue
from typing import Any, cast

from loky import ProcessPoolExecutor

from harmonic_env.studies.execution.jobs import Finished, Jobs, Key, Outcome, call
from harmonic_env.studies.execution.pickling import CannotBeSent, JobPickler, PickledJob

_WAIT_SECONDS = 0.2  # on Windows, Ctrl-C cannot end a wait that has no limit
# loky restarts a worker that has grown by 300 MB, and warns of a leak. JAX alone takes that much.
_GROWTH_SETTING, _MOST_GROWTH = "LOKY_MAX_MEMORY_LEAK_SIZE", "4e9"


class Processes:
    """Each worker is a pool of its own, so that its death names one job and harms no other."""

    def __init__(self, count: int, pickler: JobPickler) -> None:
        # Without psutil or pgrep, loky cannot find a worker's own children. It says so with a
        # traceback, from a thread of its own, and then ends only the worker.
        warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
        self._workers, self._pickler = [_Worker() for _ in range(count)], pickler

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()

    def run(
        self, jobs: Jobs[Key, Outcome], on_lost: Callable[[Key], Outcome]
    ) -> Finished[Key, Outcome]:
        """A lone worker leaves to this process the jobs that cannot be sent to it."""
        waiting, suspects = deque(jobs), set()
        idle, ended = self._workers.copy(), SimpleQueue[Future[Outcome]]()
        running: dict[Future[Outcome], tuple[Key, _Worker]] = {}

        def hand_out() -> None:
            while waiting and idle:
                pickled, worker = self._pickler.pack(jobs[waiting[0]]), idle.pop()
                future = worker.submit(pickled)
                running[future] = waiting.popleft(), worker
                future.add_done_callback(ended.put)

        try:
            hand_out()
            while running:
                future = _next(ended)
                key, worker = running[future]
                try:
                    outcomes = [future.result()]
                except BrokenExecutor:
                    worker.stop()
                    outcomes = [on_lost(key)] if key in suspects else []
                    waiting.extendleft([] if outcomes else [key])
                    suspects.add(key)
                del running[future]
                idle.append(worker)
                with contextlib.suppress(CannotBeSent):  # first hand over what is finished
                    hand_out()
                yield from ((key, outcome) for outcome in outcomes)
                hand_out()
        except CannotBeSent as error:
            if isinstance(error.__cause__, NameError):  # Python 3.14 evaluates annotations
                error.args = (f"{error}. If that name is in an annotation, put it in quotes",)
            if min(len(self._workers), len(jobs)) > 1:
                raise
            for key in (*(key for key, _ in running.values()), *waiting):
                yield key, call(jobs[key])


@cache
def _context() -> object:
    """loky's own, but for `kill`, which it calls without psutil and pgrep, and which raises.

    None, for loky's own as it is, if that has moved.
    """
    try:
        from loky.backend import get_context

        context = copy.copy(get_context("loky"))
        make_process = context.Process
    except (ImportError, AttributeError, ValueError):
        return None

    def make_killable(*arguments: object, **options: object) -> BaseProcess:
        process = make_process(*arguments, **options)
        process.kill = process.terminate
        return cast(BaseProcess, process)

    context.Process = make_killable
    return context


class _Worker:
    """A local process, started when it is needed."""

    def __init__(self) -> None:
        self._pool: Executor | None = None
        self._pipe: tuple[Connection, ...] = ()

    def submit(self, pickled: PickledJob) -> Future[Any]:
        if self._pool is not None:
            with contextlib.suppress(BrokenExecutor):  # it died while idle
                return self._pool.submit(pickled.run)
        self.stop()
        self._pipe = Pipe(duplex=False)
        limit = {_GROWTH_SETTING: os.environ.get(_GROWTH_SETTING, _MOST_GROWTH)}
        pool: Executor = ProcessPoolExecutor(
            1, context=_context(), env=limit, initializer=_start_worker, initargs=self._pipe[:1]
        )
        self._pool = pool
        return pool.submit(pickled.run)

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)  # type: ignore[call-arg]
        for end in self._pipe:
            end.close()
        self._pool, self._pipe = None, ()


def _next(ended: SimpleQueue[Future[Outcome]]) -> Future[Outcome]:
    while True:
        with contextlib.suppress(Empty):
            return ended.get(timeout=_WAIT_SECONDS)


def _start_worker(from_parent: Connection) -> None:
    def follow_parent() -> None:
        # Nothing is ever sent, but the pipe closes with the parent. Windows keeps a dead one's id.
        with contextlib.suppress(EOFError, OSError):
            from_parent.recv_bytes()
        os._exit(1)  # nobody waits for this work

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    sys.stdout = sys.stderr  # what agents print must not mix with the parent's report
    threading.Thread(target=follow_parent, daemon=True).start()
