"""What a cell of a table holds: a number, a pair of numbers, or nothing."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import numpy as np

from harmonic_env.tables.reading import DECIMAL_MARKS, OptionNeeded
from harmonic_env.tables.shapes import Array
from harmonic_env.tables.text import FormatError, parse_number, plain_numbers, shorten

Lines = Callable[[], Iterable[tuple[int, Sequence[str]]]]  # each line's number and cells, afresh

_PLAIN = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣", "-")
    | dict.fromkeys("$*", "")  # LaTeX's math mode; Markdown's bold, or a best reply's star
    | dict(zip("０１２３４５６７８９．，；（）％＋－", "0123456789.,;()%+-", strict=True))
)
_DIGITS = r"[.,]?\d(?:[\d.,'’]|\s(?=\d{3}(?!\d))| ?/ ?)*+(?:[eE][-+]?\d+)?\s?%?"
_NUMBER = re.compile(rf"(?:[-+] ?)?{_DIGITS}|\({_DIGITS}\)")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}'’\s]\d{{3}})+([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_GAP = re.compile(r"-*|[x×.·/\\]|#?n/?a|nan|none|null|mirror", re.I)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?-[A-Z][a-z]{2}|\d\d:\d\d:\d\d")

_HALF = r"([-+]? ?(?:\d+(?:{0}\d+)*\.?|\.\d+)(?:[eE][-+]?\d+|/\d+)?(?: ?%)?)"
# In the order of trial: what can be part of a number comes last.
PAIRS = {
    name: re.compile(rf"([(\[{{<⟨]\s*+)?{half}{separator}{half}(?(1)\s*+[)\]}}>⟩])")
    for name, separator, half in (
        ("semicolon", r"\s*[;|\\:&]\s*", _HALF.format("[.,]")),
        ("comma", r"\s*,\s*", _HALF.format(r"\.")),
        ("comma and space", r"\s*,\s+", _HALF.format("[.,]")),
        ("space", r"\s+", _HALF.format("[.,]")),
        ("slash", r"\s*/\s*", _HALF.format("[.,]")),
    )
}
# Every rule, and every option that is tried, asks about the same few cells again.
_remembered = lru_cache(maxsize=4_096)


def plain(cell: str) -> str:
    """The cell with ASCII signs and without markup."""
    is_plain = cell.isascii() and "$" not in cell and "*" not in cell
    return cell if is_plain else cell.translate(_PLAIN)


@_remembered
def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(plain(cell)) is not None


@_remembered
def is_pair(cell: str) -> bool:
    text = plain(cell)
    return any(pattern.fullmatch(text) for pattern in PAIRS.values())


@_remembered
def is_value(cell: str) -> bool:
    return is_number(cell) or is_pair(cell)


@_remembered
def is_gap(cell: str) -> bool:
    """Whether the cell is blank or struck out, as the diagonal of a table of win rates often is."""
    return _GAP.fullmatch(plain(cell)) is not None


def is_word(cell: str) -> bool:
    return not is_value(cell) and not is_gap(cell)


def read_numbers(lines: Lines, delimiter: str, decimal: str | None, gaps: bool = False) -> Array:
    """Read every cell with one decimal mark: the one given, or the only one that fits.

    With `gaps`, a cell without a payoff is NaN.
    """
    if decimal is not None:
        return _read_with(lines, DECIMAL_MARKS[decimal], gaps)
    has_comma = any("," in "".join(cells) for _, cells in lines())
    if not has_comma and delimiter != ";":
        return _read_with(lines, ".", gaps)
    readings, errors = [], []
    for mark in ",." if has_comma else ".,":
        try:
            readings.append(_read_with(lines, mark, gaps))
        except FormatError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.line)
    # Spreadsheets write semicolons because their decimal mark is the comma.
    if len(readings) == 2 and not (has_comma and delimiter == ";"):
        for (line, cells), first, second in zip(lines(), *readings, strict=True):
            for k in np.flatnonzero((first != second) & ~np.isnan(first)):
                cause = f"{shorten(cells[k])} could be {first[k]:g} or {second[k]:g}"
                raise OptionNeeded(cause, ":decimal=point", ":decimal=comma", line=line)
    return readings[0]


def _read_with(lines: Lines, mark: str, gaps: bool) -> Array:
    rows = []
    for line, cells in lines():
        try:
            rows.append(np.array(_read_row(cells, mark, gaps)))
        except ValueError as error:
            raise FormatError(line, str(error)) from None
    return np.array(rows)


def _read_row(cells: Sequence[str], mark: str, gaps: bool) -> list[float]:
    if (numbers := plain_numbers(cells, mark)) is not None:
        return numbers
    with_exponents = [f"{cell[:-1]}e-2" if cell.endswith("%") else cell for cell in cells]
    if (numbers := plain_numbers(with_exponents, mark)) is not None:
        return numbers
    # Rates and scores repeat, so a wide row has few different cells.
    known = {
        cell: math.nan if gaps and is_gap(cell) else read_cell(cell, mark)
        for cell in dict.fromkeys(cells)
    }
    return [known[cell] for cell in cells]


def read_cell(cell: str, mark: str = ".") -> float:
    if not cell:
        raise ValueError("a payoff is missing")
    text = plain(cell)
    if not _NUMBER.fullmatch(text):
        if _DATE.fullmatch(cell):
            raise ValueError(f"the payoff {shorten(cell)} is a date or time: type it as text")
        raise ValueError(f"the payoff {shorten(cell)} is not a finite number")
    if text[0] + text[-1] == "()":  # an accountant's minus
        text = f"-{text[1:-1]}"
    is_percentage = text.endswith("%")
    text = re.sub(r"^([-+]) ", r"\1", text.removesuffix("%").strip())
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-+\d{mark}]", "", text)
    elif ("," if mark == "." else ".") in text:
        raise ValueError(f"{shorten(cell)} does not fit the other payoffs' decimal mark {mark!r}")
    text = text.replace(mark, ".")
    value = parse_number(text, written=cell)
    if not is_percentage:
        return value
    # Moving the point is exact, where 33.3 / 100 is not 0.333.
    return value / 100 if re.search("[eE/]", text) else float(f"{text}e-2")
