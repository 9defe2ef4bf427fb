"""Running jobs in this process, on local cores, or on a Dask cluster."""

import contextlib
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor
from functools import partial
from pickle import PicklingError
from queue import SimpleQueue
from typing import Any, TypeAlias, TypeVar

from harmonic_env._arguments import whole_number
from harmonic_env._version import __version__
from harmonic_env.arena.play import available_cores
from harmonic_env.theory.guarantees import NoGuaranteeWarning

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")
Finished: TypeAlias = Generator[tuple[Key, Outcome], None, None]

_CONNECT_SECONDS = 10
_PENDING_BYTES = 20_000_000


class WorkerLost(RuntimeError):
    """A job took its worker process down with it."""


def run_jobs(
    jobs: Mapping[Key, Callable[[], Outcome]], workers: int | None, scheduler: str | None = None
) -> contextlib.closing[Finished[Key, Outcome]]:
    """Yield each job's key and outcome as it ends. Leaving the context ends the workers."""
    count = available_cores() if workers is None else whole_number(workers, "workers", 1)
    if scheduler is not None:
        return contextlib.closing(_on_dask(jobs, scheduler))
    if min(count, len(jobs)) <= 1:
        return contextlib.closing((key, _call(job)) for key, job in jobs.items())
    return contextlib.closing(_on_cores(jobs, min(count, len(jobs))))


def _on_cores(jobs: Mapping[Key, Callable[[], Outcome]], count: int) -> Finished[Key, Outcome]:
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_start_worker, initargs=(os.getpid(),))
    try:
        yield from _feed(jobs, pool.submit, count)
    except BrokenExecutor:
        raise WorkerLost(
            "a worker process died: it ran out of memory, was killed, or an agent crashed it"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _on_dask(jobs: Mapping[Key, Callable[[], Outcome]], address: str) -> Finished[Key, Outcome]:
    try:
        import distributed
    except ImportError:
        raise ImportError("a scheduler needs the dask extra: pip install '.[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            warnings.warn(f"the scheduler at {address} has no workers yet: waiting", stacklevel=2)
        try:
            yield from _feed(jobs, partial(client.submit, pure=False), threads)
        except distributed.KilledWorker as error:
            raise WorkerLost(f"one chunk took several Dask workers down: {error}") from None
        except (distributed.CancelledError, distributed.client.ClosedClientError):
            raise ConnectionError(f"lost the Dask scheduler at {address}") from None


def _feed(
    jobs: Mapping[Key, Callable[[], Outcome]], submit: Callable[..., Any], slots: int
) -> Finished[Key, Outcome]:
    """Keep the workers busy without holding every job's copy of a large game at once."""
    import cloudpickle

    ended: SimpleQueue[Any] = SimpleQueue()
    pending: dict[Any, tuple[Key, int]] = {}
    pending_bytes = 0

    def collect() -> tuple[Key, Outcome]:
        nonlocal pending_bytes
        future = ended.get()
        key, size = pending.pop(future)
        pending_bytes -= size
        return key, future.result()

    for key, job in jobs.items():
        while not ended.empty() or (len(pending) > slots and pending_bytes > _PENDING_BYTES):
            yield collect()
        try:
            payload = cloudpickle.dumps(job)
        except (TypeError, PicklingError) as error:
            raise TypeError(
                f"an agent cannot be sent to workers ({error}): use one worker"
            ) from None
        future = submit(_unpack_and_call, payload, __version__)
        pending[future] = key, len(payload)
        pending_bytes += len(payload)
        future.add_done_callback(ended.put)
    while pending:
        yield collect()


def _unpack_and_call(payload: bytes, version: str) -> Any:
    import cloudpickle

    if version != __version__:
        raise ImportError(f"a worker has harmonic-env {__version__}, and this machine {version}")
    return _call(cloudpickle.loads(payload))


def _call(job: Callable[[], Outcome]) -> Outcome:
    import scipy.linalg  # noqa: F401 - loads the kernels' BLAS, so that the limit reaches it
    from threadpoolctl import threadpool_limits

    # BLAS may split a sum differently for each number of threads; one thread gives one answer.
    with threadpool_limits(1, "blas"), warnings.catch_warnings():
        warnings.simplefilter("ignore", NoGuaranteeWarning)
        return job()


def _start_worker(parent: int) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)  # the parent was killed, and nobody waits for this work

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    sys.stdout = sys.stderr  # what agents print must not mix with the parent's report
    threading.Thread(target=follow_parent, daemon=True).start()
