"""Short tables, as text and as HTML: what an object shows as the last value of a cell."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import islice

import numpy as np

from harmonic_env._text import printable

MOST_ROWS, MOST_COLUMNS = 12, 10
_MOST_LISTED = 8  # entries of a list in one cell
_LONGEST_CELL, _LONGEST_LINE = 72, 300
# Notebooks would set what stands between two dollar signs as mathematics.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


@dataclass(frozen=True)
class ShortTable:
    """Make one with `short_table`. The first cell of a row names it."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]

    def text(self) -> str:
        from rich.cells import cell_len, set_cell_size

        grid = [self.header, *self.rows] if self.rows else []
        widths = [max(map(cell_len, column)) for column in zip(*grid, strict=True)]
        lines = ["  ".join(map(set_cell_size, row, widths)).rstrip() for row in grid]
        return "\n".join([self.title, *lines, *self.notes])

    def html(self) -> str:
        """It sets no colour, so that it takes those of the notebook's theme."""
        parts = [f"<div><strong>{escape(self.title)}</strong></div>"]
        if self.rows:
            head = _html_row(self.header, "th")
            body = "".join(_html_row(row, "td") for row in self.rows)
            parts.append(
                '<table class="dataframe" style="margin-left: 0">'
                f"<thead>{head}</thead><tbody>{body}</tbody></table>"
            )
        parts += [f"<div><small>{escape(note)}</small></div>" for note in self.notes]
        return f'<div class="{_NO_MATHEMATICS}">{"".join(parts)}</div>'


class ShownAsTable:
    """A class that has a `_short_table` shows it in a notebook, and in IPython's terminal."""

    def _short_table(self) -> ShortTable:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self._short_table().html()

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        table = self._short_table()
        return {"text/plain": table.text(), "text/html": table.html()}


def short_table(
    title: str,
    header: Sequence[str],
    rows: Iterable[Iterable[object]],
    row_count: int,
    notes: Iterable[str] = (),
    most_rows: int = MOST_ROWS,
) -> ShortTable:
    """Keep the first rows and columns, and say how many there are.

    No more is taken from `rows`, or from a row, than is shown, so generators keep a large object
    cheap. Any text may be a user's. Other values are written by `cell_text`.
    """
    shown = [_cells(row) for row in islice(rows, most_rows)]
    cuts = []
    if row_count > len(shown):
        cuts.append(f"{len(shown):,} of {row_count:,} rows")
    if len(header) > MOST_COLUMNS:  # the first one only names the rows
        cuts.append(f"{MOST_COLUMNS - 1} of {len(header) - 1:,} columns")
    if cuts:
        notes = [f"The first {' and '.join(cuts)}.", *notes]
    return ShortTable(_line(title), _cells(header), shown, list(map(_line, notes)))


def cell_text(value: object) -> str:
    """A value as our tables write it: four digits of a number, and `-` for None or NaN."""
    if isinstance(value, list | tuple | np.ndarray):
        more = ", ..." if len(value) > _MOST_LISTED else ""
        return ", ".join(map(cell_text, value[:_MOST_LISTED])) + more
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:z.4g}"
    return str(value)


def shortened(text: str, limit: int) -> str:
    """It keeps more of the end, which tells the most of a path or a spec."""
    if len(text) <= limit:
        return text
    return f"{text[: limit // 3]}…{text[limit // 3 + 1 - limit :]}"


def _cells(values: Iterable[object]) -> list[str]:
    texts = map(cell_text, islice(values, MOST_COLUMNS))
    return [printable(shortened(text, _LONGEST_CELL)) for text in texts]


def _line(text: str) -> str:
    return printable(shortened(text, _LONGEST_LINE))


def _html_row(cells: list[str], tag: str) -> str:
    name = f'<th style="text-align: left">{escape(cells[0])}</th>'
    values = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells[1:])
    return f"<tr>{name}{values}</tr>"
