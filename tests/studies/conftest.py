import subprocess
import sys
from contextlib import ExitStack

import pytest


@pytest.fixture
def cluster(tmp_path_factory):
    """A Dask scheduler's address, and a function that starts a worker far from the user's files."""
    from distributed import LocalCluster

    def start_worker():
        words = f"distributed.cli.dask_worker {address} --host 127.0.0.1 --nthreads 1 --no-nanny"
        words += " --no-dashboard --dashboard-address 127.0.0.1:0"
        worker = subprocess.Popen(
            [sys.executable, "-m", *words.split()],
            cwd=tmp_path_factory.mktemp("elsewhere"),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        stack.callback(worker.wait)
        stack.callback(worker.kill)
        return worker

    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 0}
    with ExitStack() as stack:
        local = LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=scheduler
        )
        address = stack.enter_context(local).scheduler_address
        yield address, start_worker
