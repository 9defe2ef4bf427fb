"""Tables, JSON, notes and progress bars. Users' text is never read as markup."""

import json
import math
import re
import shlex
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from harmonic_env._text import printable

# Seconds between the lines of progress in a log. The pause doubles from the first to the longest.
FIRST_PAUSE, LONGEST_PAUSE = 5.0, 300.0


def say(line: str = "") -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(line).encode(encoding, "backslashreplace").decode(encoding))


def aside(line: str) -> None:
    print(printable(" ".join(line.splitlines())), file=sys.stderr, flush=True)


def warning_printer() -> Callable[..., None]:
    shown = set()

    def show(message: Warning | str, *where: object) -> None:
        # What one library says of its use of another is nothing that the user can mend.
        if str(message) not in shown and not isinstance(message, DeprecationWarning):
            shown.add(str(message))
            aside(f"warning: {message}")

    return show


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=None if sys.stdout.isatty() else 1_000)
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in header:
        grid.add_column(Text(printable(name)), overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell(value))) for value in row))
    if console.measure(grid).maximum >= console.width:
        for column in grid.columns:  # headers break between words, to leave the width to entries
            texts = [" ", *str(column.header).split(), *map(str, column.cells)]
            column.max_width = max(map(cell_len, texts))
    console.print(grid)


def cell(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        more = ", ..." if len(value) > 8 else ""
        return ", ".join(map(cell, value[:8])) + more
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    return f"{value + 0.0:.4g}" if isinstance(value, float) else str(value)


def emit_json(content: Any) -> None:
    """NaN and infinity, which JSON lacks, become null."""
    text = json.dumps(content, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
    print(json.dumps(json.loads(text, parse_constant=lambda name: None), indent=2))


def tensorboard_command(log_dir: Path) -> str:
    # The one beside this Python, since `make demo` leaves its environment unactivated.
    is_windows = sys.platform == "win32"
    beside = Path(sys.executable).with_name("tensorboard.exe" if is_windows else "tensorboard")
    program = Path("tensorboard") if shutil.which("tensorboard") or not beside.exists() else beside
    if program.is_relative_to(Path.cwd()):
        program = program.relative_to(Path.cwd())
    words = [str(program), "--logdir", str(log_dir), "--host", "127.0.0.1"]
    return " ".join(map(_quote_for_windows if is_windows else shlex.quote, words))


def _quote_for_windows(word: str) -> str:
    """`subprocess.list2cmdline` would leave bare what a shell reads, such as `&` and `(`."""
    return word if re.fullmatch(r"[\w.:/\\-]+", word) else f'"{word}"'


@contextmanager
def working(label: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show progress, and keep what users' agents print out of the report."""
    show = _progress_bar if sys.stderr.isatty() else _progress_lines
    with redirect_stdout(sys.stderr), show(label, total) as update:
        yield update


@contextmanager
def _progress_bar(label: str, total: int | None) -> Iterator[Callable[..., None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    columns = [*Progress.get_default_columns(), MofNCompleteColumn()]
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(printable(label)), total=total)
        yield lambda done, total=total: bar.update(task, completed=done, total=total)


@contextmanager
def _progress_lines(label: str, total: int | None) -> Iterator[Callable[..., None]]:
    """For a log. They come from a thread, since one long job may report nothing for hours."""
    began, is_over = time.monotonic(), threading.Event()
    counts: tuple[int, int | None] = (0, total)

    def update(done: int, total: int | None = total) -> None:
        nonlocal counts
        counts = done, total

    def report() -> None:
        pause = FIRST_PAUSE
        while not is_over.wait(pause):
            (done, total), elapsed = counts, timedelta(seconds=round(time.monotonic() - began))
            share = f"{done:,} of {total:,} ({100 * done // total}%)" if total else "still at work"
            aside(f"{label}: {share} after {elapsed}")
            pause = min(2 * pause, LONGEST_PAUSE)

    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield update
    finally:
        is_over.set()
        thread.join()
