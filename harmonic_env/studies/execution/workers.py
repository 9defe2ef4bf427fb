"""Running jobs in this process, on local cores, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import random
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from harmonic_env._arguments import whole_number
from harmonic_env.arena.play import available_cores
from harmonic_env.theory.guarantees import NoGuaranteeWarning

if TYPE_CHECKING:
    from harmonic_env.studies.execution.pickling import PickledJob

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")
Jobs: TypeAlias = Mapping[Key, Callable[[], Outcome]]
Finished: TypeAlias = Generator[tuple[Key, Outcome], None, None]

MAX_WORKERS = 1_024
WORKER_DIED = "a worker process died: it ran out of memory, was killed, or an agent crashed it"

_CONNECT_SECONDS = 10
_ROLL_CALL_SECONDS = 2
_PENDING_BYTES = 20_000_000


class WorkerLost(RuntimeError):
    """A job took its worker process down with it."""


def run_jobs(
    jobs: Jobs[Key, Outcome],
    workers: int | None,
    scheduler: str | None = None,
    on_lost: Callable[[Key], Outcome] | None = None,
) -> contextlib.closing[Finished[Key, Outcome]]:
    """Yield each job's key and outcome as it ends. Leaving the context ends the workers.

    A job whose process dies is tried once more, since the cause may lie elsewhere.

    Args:
        on_lost: gives the outcome of a job that kills its process again, which is otherwise a
            `WorkerLost`. With it, even one worker is a process apart, for jobs that can be sent.
    """
    count = min(checked_workers(workers), len(jobs))
    if scheduler is not None:
        return contextlib.closing(_on_dask(jobs, scheduler, on_lost or _give_up))
    may_have_children = not multiprocessing.current_process().daemon
    if count > 1 or (count and on_lost and may_have_children):
        return contextlib.closing(_on_cores(jobs, count, on_lost or _give_up))
    return contextlib.closing((key, _call(job)) for key, job in jobs.items())


def checked_workers(workers: int | None) -> int:
    if workers is None:
        return available_cores()
    return whole_number(workers, "workers", 1, MAX_WORKERS)


def _give_up(key: object) -> Any:
    raise WorkerLost(WORKER_DIED)


def _on_cores(
    jobs: Jobs[Key, Outcome], count: int, on_lost: Callable[[Key], Outcome]
) -> Finished[Key, Outcome]:
    """Each worker is a pool of its own, so that its death names one job and harms no other."""
    from harmonic_env.studies.execution.pickling import CannotBeSent, JobPickler

    pickler, waiting, suspects = JobPickler(), deque(jobs), set()
    workers = [_Worker(continues_streams=count == 1) for _ in range(count)]
    idle, ended = workers.copy(), SimpleQueue[Any]()
    running: dict[Any, tuple[Key, _Worker]] = {}

    def hand_out() -> None:
        while waiting and idle:
            pickled_job, worker = pickler.pack(jobs[waiting[0]]), idle.pop()
            future = worker.submit(pickled_job)
            running[future] = waiting.popleft(), worker
            future.add_done_callback(ended.put)

    try:
        hand_out()
        while running:
            future = ended.get()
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
    except CannotBeSent:
        if count > 1:
            raise
        for key in (*(key for key, _ in running.values()), *waiting):
            yield key, _call(jobs[key])
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A local process, started when it is needed.

    A lone one stands in for this process, so it goes on from any global seeds that were set here.
    """

    def __init__(self, continues_streams: bool) -> None:
        self._pool: Any = None
        self._streams = _global_streams() if continues_streams else None

    def submit(self, pickled_job: "PickledJob") -> Any:
        from loky import ProcessPoolExecutor

        if self._pool is not None:
            with contextlib.suppress(BrokenExecutor):  # it died while idle
                return self._pool.submit(_unpack_and_call, pickled_job.unpack)
        self.stop()
        self._pool = ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),))
        streams, self._streams = self._streams, None
        return self._pool.submit(_unpack_and_call, pickled_job.unpack, streams)

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
        self._pool = None


def _on_dask(
    jobs: Jobs[Key, Outcome], address: str, on_lost: Callable[[Key], Outcome]
) -> Finished[Key, Outcome]:
    try:
        import distributed
    except ImportError:
        raise ImportError("a scheduler needs the dask extra: pip install '.[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            suspects = []
            for key, future in _feed(jobs, client, address):
                try:
                    yield key, future.result()
                except distributed.KilledWorker:
                    suspects.append(key)
            # Dask also blames the jobs that were queued on a dying worker, so each goes alone.
            for suspect in suspects:
                for key, future in _feed({suspect: jobs[suspect]}, client, address):
                    try:
                        yield key, future.result()
                    except distributed.KilledWorker:
                        yield key, on_lost(key)
        except (distributed.CancelledError, distributed.client.ClosedClientError):
            raise ConnectionError(f"lost the Dask scheduler at {address}") from None


def _feed(jobs: Jobs[Key, Outcome], client: Any, address: str) -> Finished[Key, Any]:
    """Keep the workers busy without holding every job's copy of a large game at once."""
    from harmonic_env.studies.execution.pickling import JobPickler

    pickler, ended = JobPickler(), SimpleQueue[Any]()
    pending: dict[Any, tuple[Key, int]] = {}
    pending_bytes, threads = 0, 1

    def call_the_roll() -> None:
        nonlocal threads
        try:
            before, threads = threads, sum(client.nthreads().values())
        except (OSError, AttributeError):  # a client that is reconnecting has no scheduler
            raise ConnectionError(f"lost the Dask scheduler at {address}") from None
        if before and not threads:  # with the time, since a repeated warning is not shown
            warnings.warn(
                f"the scheduler at {address} has no workers at {time.strftime('%H:%M:%S')}: "
                "waiting for one to join. If you stop with Ctrl-C, what is finished is kept",
                stacklevel=2,
            )

    def collect() -> tuple[Key, Any]:
        nonlocal pending_bytes
        while True:
            with contextlib.suppress(Empty):
                future = ended.get(timeout=_ROLL_CALL_SECONDS)
                key, size = pending.pop(future)
                pending_bytes -= size
                return key, future
            call_the_roll()

    call_the_roll()
    for key, job in jobs.items():
        while not ended.empty() or (len(pending) > threads and pending_bytes > _PENDING_BYTES):
            yield collect()
        pickled_job = pickler.pack(job)
        future = client.submit(_unpack_and_call, pickled_job.unpack, pure=False)
        pending[future] = key, pickled_job.size
        pending_bytes += pickled_job.size
        future.add_done_callback(ended.put)
    while pending:
        yield collect()


def _unpack_and_call(unpack: Callable[[], Any], streams: dict[str, Any] | None = None) -> Any:
    job = unpack()
    if streams:
        _set_global_streams(streams)
    return _call(job)


def _call(job: Callable[[], Outcome]) -> Outcome:
    import scipy.linalg  # noqa: F401 - loads the kernels' BLAS, so that the limit reaches it
    from threadpoolctl import threadpool_limits

    # BLAS may split a sum differently for each number of threads; one thread gives one answer.
    with threadpool_limits(1, "blas"), warnings.catch_warnings():
        warnings.simplefilter("ignore", NoGuaranteeWarning)
        return job()


def _global_streams() -> dict[str, Any]:
    streams = {"random": random.getstate(), "numpy": np.random.get_state()}  # noqa: NPY002
    if "torch" in sys.modules:
        streams["torch"] = sys.modules["torch"].get_rng_state().numpy()
    return streams


def _set_global_streams(streams: dict[str, Any]) -> None:
    random.setstate(streams["random"])
    np.random.set_state(streams["numpy"])  # noqa: NPY002
    if "torch" in streams and (torch := sys.modules.get("torch")):
        torch.set_rng_state(torch.tensor(streams["torch"]))


def _start_worker(parent: int) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)  # the parent was killed, and nobody waits for this work

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    sys.stdout = sys.stderr  # what agents print must not mix with the parent's report
    threading.Thread(target=follow_parent, daemon=True).start()
