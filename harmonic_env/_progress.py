"""Progress: a bar in a terminal or a notebook, and lines in the command line's log."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from html import escape
from typing import Protocol, TypeAlias

from harmonic_env._text import printable

Report: TypeAlias = Callable[..., object]  # takes how much is done, and perhaps the total

BAR_DELAY = 2.0  # seconds for which a call from Python shows nothing
# Seconds between the lines of progress in a log. The pause doubles from the first to the longest.
FIRST_PAUSE, LONGEST_PAUSE = 5.0, 300.0
_REDRAW_PAUSE = 0.5

_SCREEN = threading.Lock()  # bars of several threads, or of a run inside a run, would overlap


@contextmanager
def reporting(
    progress: Report | bool | None, label: str, total: int | None = None
) -> Iterator[Report]:
    """Turn a public function's `progress` argument into the function that it reports to.

    That is the user's callback if there is one. Else, unless `progress` is False, it moves a bar,
    which appears after a few seconds if somebody is there to see it.
    """
    if callable(progress):
        yield progress
        return
    if progress not in (None, True, False):
        raise TypeError(f"progress must be True, False or a function, got {progress!r:.60}")
    is_wanted = progress is None or progress
    view = _view_for_python() if is_wanted else None
    if view is None or not _SCREEN.acquire(blocking=False):
        yield _ignore
        return
    try:
        with _shown(Task(label, total), view, BAR_DELAY) as report:
            yield report
    finally:
        _SCREEN.release()


@contextmanager
def reporting_command(label: str, total: int | None = None) -> Iterator[Report]:
    """For the command line: a bar at once, or lines now and then if standard error is a log."""
    task = Task(label, total)
    view: View
    if _is_terminal():
        view, first_pause = _TerminalBar(keeps_output_above=True), _REDRAW_PAUSE
        view.draw(task)
    else:
        view, first_pause = _LogLines(), FIRST_PAUSE
    with _shown(task, view, first_pause) as report:
        yield report


class Task:
    """How far some work has come."""

    def __init__(self, label: str, total: int | None) -> None:
        self.label, self.done, self.total = printable(label), 0, total
        self._began = time.monotonic()

    def report(self, done: int, total: int | None = None) -> None:
        if total is not None:
            self.total = total
        self.done = done

    def status(self) -> str:
        elapsed = timedelta(seconds=round(time.monotonic() - self._began))
        if not self.total:
            return f"still at work after {elapsed}"
        return f"{self.done:,} of {self.total:,} ({100 * self.done // self.total}%) after {elapsed}"


class View(Protocol):
    def draw(self, task: Task) -> float:
        """Show the task as it stands, and return the seconds until it is to be shown again."""

    def clear(self) -> None: ...


@contextmanager
def _shown(task: Task, view: View, first_pause: float) -> Iterator[Report]:
    """A thread draws, since one long job may report nothing for hours."""
    is_over = threading.Event()

    def keep_drawing() -> None:
        pause = first_pause
        while not is_over.wait(pause):
            pause = view.draw(task)

    thread = threading.Thread(target=keep_drawing, daemon=True)
    thread.start()
    try:
        yield task.report
    finally:
        is_over.set()
        thread.join()
        view.clear()


def _view_for_python() -> View | None:
    if multiprocessing.parent_process() is not None:  # a worker shares its parent's screen
        return None
    if _is_notebook():
        return _NotebookBar()
    if _is_terminal():
        return _TerminalBar(keeps_output_above=False)
    return None


def _is_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, it is a logger, or it is closed
        return False


def _is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _ignore(done: int, total: int | None = None) -> None:
    pass


class _TerminalBar:
    """To keep other output above the bar, rich replaces `sys.stdout` and `sys.stderr`. That is
    right for our own commands, but not for a user's program."""

    def __init__(self, keeps_output_above: bool) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

        self._bar = Progress(
            TextColumn("{task.fields[label]}", markup=False),
            BarColumn(),
            TextColumn("{task.description},", markup=False),
            TimeRemainingColumn(),
            TextColumn("left"),
            console=Console(file=sys.stderr),
            auto_refresh=False,
            transient=True,
            redirect_stdout=keeps_output_above,
            redirect_stderr=keeps_output_above,
        )
        self._row = self._bar.add_task("", total=None, label="")

    def draw(self, task: Task) -> float:
        self._bar.update(
            self._row,
            completed=task.done,
            total=task.total,
            description=task.status(),
            label=task.label,
        )
        self._bar.start()
        self._bar.refresh()
        return _REDRAW_PAUSE

    def clear(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


class _NotebookBar:
    """The browser's own `<progress>`, which needs no widgets and suits every theme."""

    def __init__(self) -> None:
        self._output: _Output | None = None

    def draw(self, task: Task) -> float:
        from IPython.display import display

        extent = f' value="{task.done}" max="{task.total}"' if task.total else ""
        content = {
            "text/html": f"{escape(task.label)} <progress{extent}></progress> {task.status()}",
            "text/plain": f"{task.label}: {task.status()}",
        }
        if self._output is None:
            self._output = display(content, raw=True, display_id=True)
        else:
            self._output.update(content, raw=True)
        return _REDRAW_PAUSE

    def clear(self) -> None:
        if self._output is not None:
            self._output.update({"text/html": "", "text/plain": ""}, raw=True)


class _Output(Protocol):
    """IPython's `DisplayHandle`."""

    def update(self, content: dict[str, str], *, raw: bool) -> None: ...


class _LogLines:
    def __init__(self) -> None:
        self._pause = FIRST_PAUSE

    def draw(self, task: Task) -> float:
        print(f"{task.label}: {task.status()}", file=sys.stderr, flush=True)
        self._pause = min(2 * self._pause, LONGEST_PAUSE)
        return self._pause

    def clear(self) -> None:
        pass
