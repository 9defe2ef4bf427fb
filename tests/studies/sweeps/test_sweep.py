import errno
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import filelock
import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from harmonic_env.studies.execution import dask
from helpers import close, events
from sweep_helpers import skip_pictures, skip_workers

pytestmark = pytest.mark.filterwarnings("ignore:.*(began at different points|runs failed)")

AGENT = """
import os, time
import numpy as np
from sweep_helper import softmax

class Mine:
    def __init__(self, actions, seed, pause=0.0, trap=""):
        if os.path.exists(trap):
            os.remove(trap)
            os.kill(os.getpid(), 9)
        time.sleep(pause)
        self.scores = np.random.default_rng(seed).random(actions)
    def act(self):
        return softmax(self.scores)
    def observe(self, observation, reward):
        self.scores += 0.1 * observation

class Moody(Mine):
    def act(self):
        if len(self.scores) == 3:
            raise SystemExit("=three")
        return super().act()
"""
HELPER = "import numpy as np\ndef softmax(y):\n    return np.exp(y - y.max())\n"
GRID = (["random:2x3", "siege"], ["optimistic", "mine.py:Mine"], 6, 50)


@pytest.fixture
def project(project, monkeypatch):
    skip_pictures(monkeypatch)
    (project / "mine.py").write_text(AGENT)
    (project / "sweep_helper.py").write_text(HELPER)
    return project


def table(folder):
    return (folder / "results.csv").read_text()


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def process(*words, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    started = subprocess.Popen([sys.executable, "-m", *map(str, words)], **quiet, **options)
    try:
        yield started
    finally:
        started.kill()
        started.wait()


def test_each_row_is_the_run_that_it_names(project):
    sweep = he.sweep(
        "random:2x3",
        ["optimistic", "regret-matching"],
        5,
        100,
        "out",
        rates=[0.1, "safe"],
        extrapolations=[0, 1],
        workers=1,
    )
    frame = pd.read_csv(project / "out" / "results.csv")
    assert frame.groupby("agent").size().to_dict() == {"optimistic": 20, "regret-matching": 5}
    for row in frame.itertuples():
        game = he.load_game(f"random:2x3:seed={row.seed}")
        options = (
            f":rate={row.rate},lambda={row.extrapolation}" if row.agent == "optimistic" else ""
        )
        result = he.run(game, row.agent + options, 100, seed=row.seed)
        close(
            [row.nash_gap, row.regret, row.queries],
            [result.nash_gap[-1], result.regret[-1].max(), result.queries.max()],
            1e-9,
        )
    quartiles = np.quantile(frame.nash_gap[:5], [0.25, 0.5, 0.75])
    close(sweep.quartiles()[0].nash_gap[:, -1], quartiles)
    (folder,) = (project / "out" / "tensorboard").glob("0_*")
    close(events(folder).Scalars("nash_gap/median")[-1].value, quartiles[1], 1e-7)


def test_the_numbers_do_not_depend_on_workers_or_chunks(project, monkeypatch):
    he.sweep(*GRID, "b", workers=2, chunk_size=1)
    skip_workers(monkeypatch)
    he.sweep(*GRID, "a")
    assert table(project / "a") == table(project / "b")
    assert pd.read_csv(project / "a" / "results.csv").error.isna().all()


def test_a_run_that_raises_becomes_a_row(project, monkeypatch):
    skip_workers(monkeypatch)
    huge = he.Game(1e300 * he.load_game("siege").payoffs, name="=huge")
    he.sweep(
        ["random:2x3", huge], ["mine.py:Moody", "optimistic:rate=1e300"], 4, 5, "out", workers=1
    )
    frame = pd.read_csv(project / "out" / "results.csv")
    assert frame.error.fillna("").str.split(":").str[0].tolist()[::4] == [
        "SystemExit",
        "",
        "",
        "OverflowError",
    ]
    assert frame.nash_gap.isna().equals(frame.error.notna())
    assert frame.game.iloc[-1] == "'=huge"


def test_a_killed_sweep_resumes_and_a_second_one_is_refused_meanwhile(project, monkeypatch):
    grid = (["siege"], ["mine.py:Mine:pause=0.03"], 20, 20)
    words = f"harmonic_env sweep --game siege --agent {grid[1][0]} --seeds 20 --rounds 20 --out out"
    with process(*words.split(), "--chunk-size", 1, "--workers", 1):
        wait_for(lambda: list(project.glob("out/chunks/*.npz")))
        with pytest.raises(ValueError, match=r"another sweep is running.*delete out.\.lock"):
            he.sweep(*grid, "out")
    kept = {path: path.stat().st_mtime_ns for path in project.glob("out/chunks/*.npz")}
    assert 0 < len(kept) < 20
    skip_workers(monkeypatch)
    he.sweep(*grid, "out")
    he.sweep(*grid, "whole", chunk_size=20)
    assert table(project / "out") == table(project / "whole")
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


@pytest.mark.parametrize(
    "error",
    [OSError(errno.ENOLCK, "No locks"), OSError(errno.EOPNOTSUPP, "No"), NotImplementedError()],
)
def test_a_file_system_without_locks_is_named(project, monkeypatch, error):
    def refuse(*arguments, **options):
        raise error

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with pytest.raises(
        OSError, match=r"cannot lock out.\.lock, since .* no locks. Choose a folder"
    ):
        he.sweep("siege", "ftrl", 1, 5, "out")


def test_an_interrupt_says_what_is_saved(project):
    def press(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match="2 of 5 runs are saved in out, and the same sweep"):
        he.sweep("siege", "ftrl", 5, 5, "out", chunk_size=2, progress=press)


def test_a_different_grid_is_refused(project, monkeypatch):
    skip_workers(monkeypatch)
    he.save_game(he.load_game("siege"), "g.csv")
    grid = ("g.csv", "mine.py:Mine", 2, 5, "out")
    he.sweep(*grid)
    with pytest.raises(ValueError, match="seeds 2, not 1"):
        he.sweep(*grid[:2], 1, 5, "out")
    (project / "sweep_helper.py").write_text(HELPER + "CHANGED = True\n")
    with pytest.raises(ValueError, match=r"code of .* has changed"):
        he.sweep(*grid)
    he.save_game(he.load_game("matching-pennies"), "g.csv")
    with pytest.raises(ValueError, match=r"payoffs of g\.csv have changed"):
        he.sweep(*grid)


def test_a_users_own_results_file_is_not_overwritten(project):
    (project / "results.csv").write_text("mine")
    with pytest.raises(ValueError, match="no sweep made"):
        he.sweep("siege", "ftrl", 1, 5, ".")
    assert table(project) == "mine"


def test_a_full_disk_is_named_and_the_sweep_resumes(project, monkeypatch):
    def fill_disk(done, total):
        def full(descriptor):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        patch.setattr(os, "fsync", full)

    skip_workers(monkeypatch)
    with (
        monkeypatch.context() as patch,
        pytest.raises(OSError, match=r"cannot write .*No space left"),
    ):
        he.sweep(*GRID, "out", workers=1, progress=fill_disk)
    assert len(list((project / "out" / "chunks").iterdir())) == 1
    assert len(list(he.sweep(*GRID, "out", workers=1).rows())) == 24


@pytest.mark.filterwarnings("ignore:.*has no workers")  # they may join a moment later
def test_dask_gives_the_same_table_though_a_worker_dies(project, cluster, monkeypatch):
    address, start_worker = cluster
    started, trap = [start_worker(), start_worker()], project / "trap"
    agents = ["optimistic", f"mine.py:Mine:trap={trap}", ("restarted", "magnetic")]
    with monkeypatch.context() as patch:
        skip_workers(patch)
        he.sweep(GRID[0], agents, 6, 50, "local")
    trap.touch()
    he.sweep(GRID[0], agents, 6, 50, "remote", scheduler=address, chunk_size=2)
    assert {worker.poll() for worker in started} == {None, -9}
    assert table(project / "remote") == table(project / "local")


def test_an_unreachable_scheduler_is_named(project, monkeypatch):
    monkeypatch.setattr(dask, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:  # bound but not listening, so nothing else can be there
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"cannot reach the Dask scheduler at {address}"):
            he.sweep("siege", "ftrl", 1, 5, "out", scheduler=address)
