"""Tables, JSON, notes and progress bars. Users' text is never read as markup."""

import json
import re
import shlex
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from harmonic_env._display import cell_text
from harmonic_env._progress import Report, reporting_command
from harmonic_env._text import printable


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


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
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
        grid.add_row(*(Text(printable(cell_text(value))) for value in row))
    if console.measure(grid).maximum >= console.width:
        for column in grid.columns:  # headers break between words, to leave the width to entries
            texts = [" ", *str(column.header).split(), *map(str, column.cells)]
            column.max_width = max(map(cell_len, texts))
    console.print(grid)


def emit_json(content: object) -> None:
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
def working(label: str, total: int | None = None) -> Iterator[Report]:
    """Show progress, and keep what users' agents print out of the report."""
    with redirect_stdout(sys.stderr), reporting_command(label, total) as report:
        yield report
