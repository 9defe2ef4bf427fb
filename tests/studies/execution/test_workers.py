import os
import subprocess
import sys
import threading
import warnings
from functools import partial

import pytest

from harmonic_env.lineups import plugins
from harmonic_env.studies.execution import dask
from harmonic_env.studies.execution.workers import WorkerLost, run_jobs
from harmonic_env.studies.sweeps.checksums import syntax_checksum

FILES = {
    "awkward.py": """
from __future__ import annotations
import atexit, dataclasses, enum, functools, os, pickle, sqlite3, threading
import tools.ping
from tools.sizes import cached_size

os.environ["SET_UP_BY_AWKWARD"] = "1"
FACTOR, LOCK, LOCAL = 1, threading.Lock(), threading.local()
STORE = {"base": sqlite3.connect(":memory:", check_same_thread=False)}
atexit.register(STORE["base"].close)

@functools.cache
def fibonacci(n):
    return FACTOR * n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

@functools.singledispatch
def kind(value):
    return "other"

@kind.register(int)
def _(value):
    return "int"

class Mood(enum.Enum):
    CALM = 3

@dataclasses.dataclass
class Awkward:
    counter = (n for n in range(9))
    size: int = 2

    @functools.cached_property
    def square(self):
        return self.size**2

    def report(self):
        from late import LATE
        with LOCK:
            LOCAL.seven = STORE["base"].execute("select 7").fetchone()[0]
        return [
            fibonacci(10), self.square, LOCAL.seven, kind(1), Mood.CALM.value, LATE, cached_size(),
            tools.ping.bounce(), pickle.loads(pickle.dumps(self)).size,
            os.environ["SET_UP_BY_AWKWARD"],
        ]

def job():
    return Awkward().report()
""",
    "late.py": "LATE = 'late'",
    "tools/sizes.py": "import functools\n@functools.cache\ndef cached_size():\n    return 5",
    "tools/ping.py": "import tools.pong\ndef bounce():\n    return tools.pong.NAME",
    "tools/pong.py": "import tools.ping\nNAME = 'pong'",
    "reader.py": "with open('data.txt') as f: TEXT = f.read()\ndef job():\n    return TEXT",
    "data.txt": "read at import",
}
REPORT = [110, 4, 7, "int", 3, "late", 5, "pong", 2, "1"]

SCRIPT = """
import functools, inspect, math
from harmonic_env.studies.execution.workers import run_jobs

@functools.cache
def two():
    return 2

root = functools.cache(math.isqrt)

class Box:
    @functools.cached_property
    def four(self):
        return root(two() ** 4)

jobs = {0: lambda: Box().four, 1: lambda: inspect.getsource(two).split()[-1]}
with run_jobs(jobs, 2) as finished:
    print(sorted(finished))
"""


@pytest.fixture
def awkward_jobs(project):
    (project / "tools").mkdir()
    for name, text in FILES.items():
        (project / name).write_text(text)
    jobs = {name: plugins.load(f"{name}.py:job") for name in ("awkward", "reader")}
    del os.environ["SET_UP_BY_AWKWARD"]
    jobs["awkward"].__globals__["FACTOR"] = 2  # a worker's own import would not know of this
    return jobs


def outcomes(*arguments, **options):
    with run_jobs(*arguments, **options) as finished:
        return dict(finished)


def test_whatever_imports_here_runs_in_a_local_worker(awkward_jobs):
    assert outcomes(awkward_jobs, 2) == {"awkward": REPORT, "reader": "read at import"}


def test_and_on_dask_also_after_the_code_has_changed(awkward_jobs, cluster, project):
    address, start_worker = cluster
    start_worker()
    with pytest.warns(UserWarning, match="has no workers"):
        assert outcomes(awkward_jobs, 1, address) == {"awkward": REPORT, "reader": "read at import"}
    (project / "late.py").write_text("LATE = 'later'")
    assert "later" in outcomes(awkward_jobs, 1, address)["awkward"]


def test_cached_helpers_of_the_running_script_travel(project):
    (project / "script.py").write_text(SCRIPT)
    printed = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert printed.stdout == "[(0, 4), (1, '2')]\n", printed.stderr


@pytest.mark.parametrize("name", ["late.py", "tools/sizes.py", "tools/pong.py"])
def test_the_checksum_covers_every_import(awkward_jobs, project, name):
    before = syntax_checksum(awkward_jobs["awkward"])
    (project / "reader.py").write_text("NO_PART_OF_IT = True")
    assert syntax_checksum(awkward_jobs["awkward"]) == before
    (project / name).write_text(FILES[name] + "\nCHANGED = True")
    assert syntax_checksum(awkward_jobs["awkward"]) != before


@pytest.mark.parametrize("count", [1, 2])
def test_a_job_that_kills_its_process_is_the_only_one_lost(count):
    jobs = {0: partial(abs, -1), 1: partial(os._exit, 0), 2: partial(abs, -3)}
    assert outcomes(jobs, count, on_lost="lost {}".format) == {0: 1, 1: "lost 1", 2: 3}


def test_without_on_lost_it_is_an_error():
    with pytest.raises(WorkerLost, match="worker process died"):
        outcomes({0: partial(abs, -1), 1: partial(os._exit, 1)}, 2)


def test_a_lone_worker_leaves_here_what_cannot_be_sent():
    unsendable = (n for n in [7])
    jobs = {"there": os.getpid, "here": lambda: next(unsendable)}
    there, here = outcomes(jobs, 1, on_lost=str).values()
    assert (there != os.getpid(), here) == (True, 7)
    with pytest.raises(TypeError, match=r"cannot be sent.*generator.*use one worker"):
        outcomes(jobs, 2)


def test_dask_says_when_its_last_worker_has_left_and_loses_only_the_killer(cluster, monkeypatch):
    address, start_worker = cluster
    monkeypatch.setattr(dask, "_ROLL_CALL_SECONDS", 0.05)
    heard = []

    def send_a_worker(message, *where):
        if "no workers" in str(message) and threading.current_thread() is threading.main_thread():
            heard.append(str(message))
            start_worker()

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = send_a_worker
        jobs = {0: partial(os._exit, 1), 1: partial(abs, -2)}
        assert outcomes(jobs, 1, address, on_lost=str) == {0: "0", 1: 2}
    assert len(heard) in (2, 3)  # at first, and after each death that leaves a job to do
    assert all(address in text and "waiting for one to join" in text for text in heard)


@pytest.mark.filterwarnings("ignore:.*has no workers")
def test_a_worker_on_another_python_refuses_the_job(cluster, monkeypatch):
    address, start_worker = cluster
    start_worker()
    own = "CPython {}.{}".format(*sys.version_info)
    monkeypatch.setattr(dask, "_this_python", lambda: "CPython 3.99")
    with pytest.raises(ImportError, match=f"worker runs {own}, and this machine CPython 3.99"):
        outcomes({0: partial(abs, -1)}, 1, address)


def test_workers_end_in_silence_without_psutil_and_pgrep(project):
    script = """
import os, sys
from functools import partial
sys.modules["psutil"] = None
from harmonic_env.studies.execution.workers import run_jobs
with run_jobs({0: partial(abs, -1), 1: partial(os._exit, 1)}, 1, on_lost=str) as finished:
    print(dict(finished))
"""
    slim = os.environ | {"PATH": str(project)}
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=slim)
    assert (ended.stdout, ended.stderr) == ("{0: 1, 1: '1'}\n", "")


def test_a_worker_may_grow_by_more_than_loky_allows(monkeypatch):
    monkeypatch.delenv("LOKY_MAX_MEMORY_LEAK_SIZE", raising=False)
    job = partial(os.getenv, "LOKY_MAX_MEMORY_LEAK_SIZE")
    assert outcomes({0: job}, 1, on_lost=str) == {0: "4e9"}
