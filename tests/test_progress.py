import io
import sys
import threading
import time

import pytest

from harmonic_env import _progress
from harmonic_env._progress import reporting


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, text):
        deadline = time.monotonic() + 30
        while text not in self.getvalue() and time.monotonic() < deadline:
            time.sleep(0.005)


def use_terminal(monkeypatch, delay):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr(_progress, "BAR_DELAY", delay)
    monkeypatch.setattr(_progress, "_REDRAW_PAUSE", 0.005)
    return terminal


def test_a_slow_call_gets_a_bar_and_keeps_its_streams(monkeypatch):
    terminal, stdout = use_terminal(monkeypatch, delay=0), sys.stdout
    with reporting(None, "[red]Sweeping") as report:
        report(1_500, 6_000)
        terminal.wait_for("1,500")
        assert (sys.stdout, sys.stderr) == (stdout, terminal)
    assert "[red]Sweeping" in terminal.getvalue()
    assert "1,500 of 6,000 (25%) after 0:00:" in terminal.getvalue()
    assert "\x1b[?25h" in terminal.getvalue()  # the cursor is back


def test_a_quick_call_writes_nothing(monkeypatch):
    terminal = use_terminal(monkeypatch, delay=3_600)
    with reporting(None, "Playing", 10) as report:
        report(5)
    assert terminal.getvalue() == ""


def test_nothing_draws_when_turned_off_or_in_a_log_or_inside_another_bar(monkeypatch):
    def starts_drawing(progress):
        before = set(threading.enumerate())
        with reporting(progress, "Playing", 10) as report:
            report(5)
            return bool(set(threading.enumerate()) - before)

    monkeypatch.setattr(sys, "stderr", io.StringIO())
    assert not starts_drawing(None)
    use_terminal(monkeypatch, delay=3_600)
    heard = []
    assert not starts_drawing(False)
    assert not starts_drawing(heard.append)
    assert heard == [5]
    with reporting(None, "Outer"):
        assert not starts_drawing(None)
    assert starts_drawing(None)
    assert starts_drawing(True)


def test_other_values_are_refused():
    with pytest.raises(TypeError, match="True, False or a function"), reporting("bar", "Playing"):
        pass
