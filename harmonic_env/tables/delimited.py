"""Splitting text into cells, as spreadsheets, pandas, R, NumPy, Markdown and LaTeX write them."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from harmonic_env.tables.cells import is_number, is_pair, is_value
from harmonic_env.tables.grid import (
    SAMPLE,
    Grid,
    Row,
    tidy_rows,
    usual_width,
    without_margin,
)
from harmonic_env.tables.labels import is_our_header
from harmonic_env.tables.reading import DELIMITERS, OptionNeeded, Options
from harmonic_env.tables.text import FormatError

_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_COMMENT = re.compile(r"(#+|%+|//)(\s|$)|#(?![A-Z/0]+[!?]|N/A)[^\W\d]\S* \S")
_RULE = re.compile(r"(?=.*?[-=]{3})[-=+:|\s]*+|```\w*\s*")
_OPENED = re.compile(r"[(\[{<⟨][^()\[\]{}<>⟩A-DF-Za-df-z]*\d[^()\[\]{}<>⟩]*")
_CLOSED = re.compile(r"[^()\[\]{}<>⟨]*\d[*%$\s]*[)\]}>⟩]\$?")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\$?[(\[{<⟨][^()\[\]{}<>⟩]*[)\]}>⟩]\S*|(?:[,;] (?=\S)|\S)+)')
_SPACED_CORNER = re.compile(r"\s*([^\W\d]\S* (?:\\+|/|vs\.?) [^\W\d]\S*)(\s.*)", re.S)
_TUPLE = re.compile(r"\s*[(\[]((?:[^()\[\];,]*,){2,}+[^()\[\];,]*)[)\]],?\s*")
_STRAY = re.compile(r"[\t;,|&] ?[-(]?\d")
_LATEX = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\\(begin|end|caption|label)\b.*|(?<!\\)%.*|\\\\(\[\w*\])?", ""),
        (r"\\(cline|cmidrule(\(\w*\))?)\{[^{}]*\}|\\(hline|\w+rule|centering|left|right)\b", ""),
        (r"\\[dt]?frac\{(-?\d+)\}\{(\d+)\}", r"\1/\2"),
        (r"\\(?:text\w*|math\w+|emph|underline)\{([^{}]*)\}", r"\1"),
        (r"\\multi(?:column|row)\{\d+\}\{[^{}]*\}\{([^{}]*)\}", r"\1"),
        (r"\\([%_#])", r"\1"),
        (r"\\[,;! ]|\$", ""),
    )
]


class _Fit(NamedTuple):
    """How much of a table one delimiter makes of the text."""

    rows: int = 0
    has_header: bool = False
    has_strays: bool = False  # another delimiter stands before a number inside a label
    is_all_values: bool = False


def split_text(text: str, options: Options) -> Grid:
    declared = re.match(r'"?sep=([^\w"\n])"?\n', text)
    text = "\n" + text[declared.end() :] if declared else text
    if options.delimiter:
        delimiter = DELIMITERS[options.delimiter]
    elif declared:
        delimiter = declared[1]
    elif ours := _our_delimiter(text):  # a name that we saved may look like a comment or a pair
        return Grid(tidy_rows(_quoted_cells(_lines(text), ours)), ours)
    else:
        delimiter = _likeliest_delimiter(_head(text), frozenset(options.actions + options.payoffs))
    return _grid(_lines(text), delimiter, options.keep)


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in _LINE.finditer(text))


def _our_delimiter(text: str) -> str | None:
    for delimiter in ",\t":
        try:
            rows = tidy_rows(islice(_quoted_cells(_lines(text), delimiter), 1))
        except FormatError:
            continue
        if rows and is_our_header(rows[0].cells):
            return delimiter
    return None


def _head(text: str) -> tuple[str, ...]:
    head, size = [], 0
    for line in _lines(text):
        head.append(line)
        if line.strip() and not _COMMENT.match(line):
            size += len(line)
        if size > 20_000 and len(head) > 12:
            break
    return tuple(head)


@lru_cache(maxsize=4)  # a file is read again for each option that we may suggest
def _likeliest_delimiter(head: tuple[str, ...], headers: frozenset[str]) -> str:
    for delimiter in DELIMITERS.values() if len(headers) > 1 else ():
        with suppress(FormatError):
            if any(headers <= set(row.cells) for row in _grid(head, delimiter).rows):
                return delimiter
    text = "".join(head)
    fits = {d: _fit(head, d) for d in DELIMITERS.values() if d == "," or d in text}
    # A few bad rows must not hand the file to a delimiter that only seems to fit.
    most = max(fit.rows for fit in fits.values())
    fits = {delimiter: fit for delimiter, fit in fits.items() if 2 * fit.rows > most}
    if {";", ","} <= fits.keys() and fits[";"] == fits[","] and fits[","].is_all_values:
        cause = "either the commas or the semicolons could part the cells"
        raise OptionNeeded(cause, ":delimiter=comma", ":delimiter=semicolon")

    def rank(delimiter: str) -> tuple[bool, bool, int]:
        fit = fits[delimiter]
        # Spaces part nearly any line, so they are the last resort.
        return not fit.has_strays, *((False, 0) if delimiter == " " else (fit.has_header, fit.rows))

    # The first wins a tie: a semicolon file also splits at its decimal commas.
    best = max(fits, key=rank, default=None)
    if best in (" ", None):
        return _delimiter_of_every_line(head) or best or ","
    return best


def _delimiter_of_every_line(head: Sequence[str]) -> str | None:
    """In `deck,a,b / a,mirror,3-1 (75%)` only spaces give a number, but commas part the cells."""
    for delimiter in "\t;,|":
        try:
            rows = [row for row in _grid(head, delimiter).rows if row.width > 1]
        except FormatError:
            continue
        if len(rows) < 2 or 2 * sum(row.width == rows[0].width for row in rows) <= len(rows) + 1:
            continue
        has_header = not any(map(is_value, _spaced_cells(" ".join(rows[0].cells[-1:]))[1:]))
        # Between spaces, the delimiter may stand inside pairs or as a decimal mark.
        words = (cell for line in head[1:] for cell in _spaced_cells(line) if not is_value(cell))
        if has_header and (delimiter == "\t" or any(delimiter in word for word in words)):
            return delimiter
    return None


def _fit(head: Sequence[str], delimiter: str) -> _Fit:
    try:
        rows = [row for row in _grid(head, delimiter).rows if row.width > 1]
    except FormatError:
        return _Fit()
    good, strays, words = [], 0, 0
    for row in rows:
        cells = [cell for cell in row.cells[:SAMPLE] + row.cells[SAMPLE:][-1:] if cell]
        values = [cell for cell in cells if is_value(cell)]
        # A first cell may be a number that labels a row of pairs.
        is_labelled = len(values) == len(cells) > 2 and all(map(is_pair, values[1:]))
        if values and (all(map(is_number, values)) or all(map(is_pair, values)) or is_labelled):
            good.append(row)
            strays += any(_STRAY.search(cell) for cell in cells if not is_value(cell))
            words += len(cells) - len(values)
            if is_labelled and not is_pair(values[0]):  # a label that looks like a value
                words += 1
    if not good:
        return _Fit()
    above = [row for row in rows[: rows.index(good[0])] if not row.search(_STRAY)]
    has_header = any(row.width - good[-1].width in (0, -1) for row in above)
    return _Fit(len(good), has_header, 2 * strays > len(good), not words)


def _grid(lines: Iterable[str], delimiter: str, keep: Collection[str] = ()) -> Grid:
    marked: list[tuple[int, str, str]] = []
    indented: dict[int, str] = {}

    def table_lines() -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            if (mark := _COMMENT.match(line)) and not (delimiter == "\t" == line[1:2]):
                marked.append((number, line, line[mark.end(1) if mark[1] else 1 :].lstrip(" ")))
                yield "\n"
            else:
                if delimiter == " " and number < SAMPLE and line.startswith("  "):
                    indented[number] = line
                yield "\n" if _RULE.fullmatch(line) else line

    rows, comments = tidy_rows(_cells(table_lines(), delimiter)), []
    width, top = usual_width(rows), rows[0].cells if rows else []
    has_row_labels = bool(rows) and delimiter not in " &" and not is_value(rows[-1].cells[0])
    for k, row in enumerate(rows[:SAMPLE] if len(indented) == 1 else ()):
        # pandas prints a blank corner as an indent, and two spaces between labels of several words.
        labels = re.split(r"\s{2,}", indented.get(row.line, "").strip())
        if row.width > len(labels) == rows[-1].width - 1 > 1:
            rows[k] = Row(row.line, labels)
    for number, *texts in marked:
        parsed = tidy_rows(
            (number, cells) for text in texts for _, cells in _cells([text], delimiter)
        )
        if not parsed:
            continue
        whole, *bare = parsed
        # A label may begin like a comment: "% off".
        label, fits = whole.cells[0], has_row_labels and whole.width == width and whole.has_value(1)
        is_label = fits and (label.startswith("% ") or label in top)
        if is_label or label in keep or f"line{number}" in keep:
            rows.append(whole)
        else:
            comments += bare
    return Grid(without_margin(sorted(rows, key=lambda row: row.line)), delimiter, comments)


def _cells(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        return enumerate(map(_spaced_cells, lines), 1)
    if delimiter == "&":
        return enumerate(map(_latex_cells, lines), 1)
    rows = _quoted_cells(map(_without_tuple, lines) if delimiter == "," else lines, delimiter)
    return ((line, _with_brackets_whole(cells, delimiter)) for line, cells in rows)


def _quoted_cells(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise FormatError(line, f"this is not valid CSV: {error}") from None


def _without_tuple(line: str) -> str:
    """The inside of a row that Python printed: `('x', 'y', 2.5)`."""
    printed = _TUPLE.fullmatch(line)
    return re.sub(r"'([^']*)'", r'"\1"', printed[1]) + "\n" if printed else line


def _with_brackets_whole(cells: list[str], delimiter: str) -> list[str]:
    """Mend `(3, 0)` where it was typed without quotes."""
    if not re.search(r"[(\[{<⟨]", "".join(cells)):
        return cells
    whole: list[str] = []
    for cell in cells:
        if whole and _OPENED.fullmatch(whole[-1].lstrip("$")) and _CLOSED.fullmatch(cell.strip()):
            whole[-1] += delimiter + cell
        else:
            whole.append(cell)
    return whole


def _spaced_cells(line: str) -> list[str]:
    if corner := _SPACED_CORNER.match(line):  # Row \ Column
        line = f'"{corner[1]}"{corner[2]}'
    if not re.search(r'["(\[{<⟨,;]', line):
        return line.split()
    if printed := re.fullmatch(r"\s*\[+([^\[\],]*)\]+\s*", line):  # a row of print(array)
        return printed[1].split()
    return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _latex_cells(line: str) -> list[str]:
    line = re.sub(
        r"\\multicolumn\{(\d\d?)\}[^&]*?(?=&|\\\\|$)", lambda m: m[0] + "&" * (int(m[1]) - 1), line
    )
    for pattern, replacement in _LATEX:
        line = pattern.sub(replacement, line)
    return line.split("&")
