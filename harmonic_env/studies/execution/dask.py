"""Running jobs on the workers of a Dask scheduler."""

import contextlib
import platform
import sys
import time
import warnings
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any

from harmonic_env.studies.execution.jobs import Finished, Jobs, Key, Outcome
from harmonic_env.studies.execution.pickling import JobPickler

_CONNECT_SECONDS = 10
_ROLL_CALL_SECONDS = 2
_PENDING_BYTES = 20_000_000


def _this_python() -> str:
    return f"{platform.python_implementation()} {sys.version_info.major}.{sys.version_info.minor}"


def _run_if_alike(job: Callable[[], Outcome], packed_with: str) -> Outcome:
    """A job holds bytecode, and that of another Python can crash the process that loads it."""
    if packed_with != _this_python():
        raise ImportError(
            f"a worker runs {_this_python()}, and this machine {packed_with}: code cannot be sent "
            "from one to the other, so start the workers with the same Python"
        )
    return job()


class Cluster:
    def __init__(self, address: str, pickler: JobPickler) -> None:
        try:
            import distributed
        except ImportError:
            raise ImportError("a scheduler needs the dask extra: pip install '.[dask]'") from None
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            message = f"cannot reach the Dask scheduler at {address}: {error}"
            raise ConnectionError(message) from None
        self._client, self._address, self._pickler = client, address, pickler
        self._threads = 1

    def close(self) -> None:
        self._client.close()

    def run(
        self, jobs: Jobs[Key, Outcome], on_lost: Callable[[Key], Outcome]
    ) -> Finished[Key, Outcome]:
        import distributed

        try:
            suspects = []
            for key, future in self._feed(jobs):
                try:
                    yield key, future.result()
                except distributed.KilledWorker:
                    suspects.append(key)
            # Dask also blames the jobs that were queued on a dying worker, so each goes alone.
            for suspect in suspects:
                for key, future in self._feed({suspect: jobs[suspect]}):
                    try:
                        yield key, future.result()
                    except distributed.KilledWorker:
                        yield key, on_lost(key)
        except (distributed.CancelledError, Exception) as error:
            # What a closed client raises differs between Dask's releases.
            is_cancelled = isinstance(error, distributed.CancelledError)
            if self._client.status == "running" and not is_cancelled:
                raise
            raise ConnectionError(f"lost the Dask scheduler at {self._address}") from None

    def _feed(self, jobs: Jobs[Key, Outcome]) -> Finished[Key, Any]:
        """Keep the workers busy without holding every job's copy of a large game at once."""
        ended = SimpleQueue[Any]()
        pending: dict[Any, tuple[Key, int]] = {}
        pending_bytes = 0

        def collect() -> tuple[Key, Any]:
            nonlocal pending_bytes
            while True:
                with contextlib.suppress(Empty):
                    future = ended.get(timeout=_ROLL_CALL_SECONDS)
                    key, size = pending.pop(future)
                    pending_bytes -= size
                    return key, future
                self._call_the_roll()

        self._call_the_roll()
        for key, job in jobs.items():
            while not ended.empty() or (
                len(pending) > self._threads and pending_bytes > _PENDING_BYTES
            ):
                yield collect()
            pickled = self._pickler.pack(job)
            future = self._client.submit(_run_if_alike, pickled.run, _this_python(), pure=False)
            pending[future] = key, pickled.size
            pending_bytes += pickled.size
            future.add_done_callback(ended.put)
        while pending:
            yield collect()

    def _call_the_roll(self) -> None:
        try:
            before, self._threads = self._threads, sum(self._client.nthreads().values())
        except (OSError, AttributeError):  # a client that is reconnecting has no scheduler
            raise ConnectionError(f"lost the Dask scheduler at {self._address}") from None
        if before and not self._threads:  # with the time, since a repeated warning is not shown
            warnings.warn(
                f"the scheduler at {self._address} has no workers at {time.strftime('%H:%M:%S')}: "
                "waiting for one to join. If you stop with Ctrl-C, what is finished is kept",
                stacklevel=2,
            )
