"""Tables, JSON, notes and progress bars. Users' text is never read as markup."""

import json
import math
import shlex
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from harmonic_env._text import printable


def say(line: str = "") -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(line).encode(encoding, "backslashreplace").decode(encoding))


def aside(line: str) -> None:
    print(printable(" ".join(line.splitlines())), file=sys.stderr)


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
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in header:
        grid.add_column(Text(printable(name)), overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell(value))) for value in row))
    Console(width=None if sys.stdout.isatty() else 1_000).print(grid)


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
    beside = Path(sys.executable).with_name("tensorboard")
    program = Path("tensorboard") if shutil.which("tensorboard") or not beside.exists() else beside
    if program.is_relative_to(Path.cwd()):
        program = program.relative_to(Path.cwd())
    return shlex.join([str(program), "--logdir", str(log_dir), "--host", "127.0.0.1"])


@contextmanager
def working(label: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show a bar on terminals, and keep what users' agents print out of the report."""
    with redirect_stdout(sys.stderr):
        if not sys.stderr.isatty():
            yield lambda *counts: None
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import MofNCompleteColumn, Progress

        columns = [*Progress.get_default_columns(), MofNCompleteColumn()]
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(escape(printable(label)), total=total)
            yield lambda done, total=total: bar.update(task, completed=done, total=total)
