"""CSV files that pandas and spreadsheets open as they are, and text that LaTeX takes as text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from harmonic_env._files import atomic_write
from harmonic_env._text import printable, spreadsheet_text

_GREEK = "αβγδεζηθικμνξπρστυφχψω"
_LATEX = {
    **{char: f"\\{char}" for char in "#$%&{}"},
    # The default fonts have other glyphs in these places.
    **{char: rf"\texttt{{\char{ord(char)}}}" for char in '\\^~<>|"_'},
    **{char: f"{{{char}}}" for char in "[]*`'"},  # neither options of `\\` nor ligatures
    **{char: rf"{char}\allowbreak{{}}" for char in ":,/"},
    **{char: f"$\\{unicodedata.name(char).split()[-1].lower()}$" for char in _GREEK},
    "λ": r"$\lambda$",  # Unicode spells it LAMDA
    "-": "-{}",
    "†": r"\dag{}",
    "×": r"$\times$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_LONG_WORD = re.compile(r"[^\s:,/-]{18}(?=[^\s:,/-])")
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with atomic_write(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
        writer = csv.writer(text)
        writer.writerow(columns)
        writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
        text.detach()


def error_text(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:500]


def latex_text(text: str) -> str:
    """ASCII that any LaTeX sets as `text`. A letter that it has no glyph for is spelt U+XXXX."""
    # A long word gets places to break, or it would run into the next column.
    pieces = _LONG_WORD.sub("\\g<0>\n", unicodedata.normalize("NFC", printable(text))).split("\n")
    return r"\allowbreak{}".join("".join(map(_latex_letter, piece)) for piece in pieces)


def _latex_letter(char: str) -> str:
    if char in _LATEX or char.isascii():
        return _LATEX.get(char, char)
    parts = unicodedata.normalize("NFD", char)
    base, mark = parts[0], parts[1:]
    if base.isascii() and base.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{base}}}"
    return rf"(U+{ord(char):04X})\allowbreak{{}}"


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return None if isinstance(value, float) and math.isnan(value) else value
