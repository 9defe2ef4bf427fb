import re
import shutil
import sys
import time
from pathlib import Path

import pytest

from harmonic_env.cli import output
from harmonic_env.cli.names import read_names


def test_a_log_gets_lines_of_progress_and_a_quick_command_gets_none(monkeypatch, capsys):
    with output.working("Sweeping") as progress:
        progress(1, 2)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("harmonic_env._progress.FIRST_PAUSE", 0.01)
    log, deadline = "", time.monotonic() + 30
    with output.working("Sweeping") as progress:
        progress(1_500, 6_000)
        while log.count("%) after") < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
            log += capsys.readouterr().err
    assert len(re.findall(r"Sweeping: 1,500 of 6,000 \(25%\) after 0:00:\d\d", log)) >= 2


@pytest.mark.parametrize(
    ("platform", "folder", "written"),
    [
        ("win32", r"C:\logs\run", r"C:\logs\run"),
        ("win32", r"C:\my logs\run", r'"C:\my logs\run"'),
        ("win32", r"logs\R&D", r'"logs\R&D"'),
        ("linux", "my logs", "'my logs'"),
    ],
)
def test_the_tensorboard_command_has_its_shells_quotes(monkeypatch, platform, folder, written):
    monkeypatch.setattr(shutil, "which", lambda name: name)
    monkeypatch.setattr(sys, "platform", platform)
    command = output.tensorboard_command(Path(folder))
    assert command == f"tensorboard --logdir {written} --host 127.0.0.1"


def test_a_name_comes_before_its_spec(project):
    (project / "lr=1").mkdir()
    (project / "lr=1" / "mine.py").touch()
    plain = ["ftrl:rate=1", "lr=1/mine.py:A"]
    assert read_names(plain) == plain
    assert read_names(["OMWU (η=1) = optimistic:rate=1", "Ours=lr=1/mine.py:A:k=2", "exp3"]) == {
        "OMWU (η=1)": "optimistic:rate=1",
        "Ours": "lr=1/mine.py:A:k=2",
        "exp3": "exp3",
    }
    with pytest.raises(ValueError, match="two agents are named 'A'"):
        read_names(["A=ftrl", "A=exp3"])
    with pytest.raises(ValueError, match="is written as 'Ours="):
        read_names(["=ftrl"])
