"""The option `drop`: leaving rows and columns out of a grid, by their labels or their places."""

from typing import NamedTuple

from harmonic_env._text import printable, unknown
from harmonic_env.tables.cells import is_value
from harmonic_env.tables.grid import Grid, Row, column_of, place_of, split, without_footnotes
from harmonic_env.tables.labels import are_distinct, label_of
from harmonic_env.tables.layout import is_one_row_a_profile
from harmonic_env.tables.profile_header import locate_profiles
from harmonic_env.tables.reading import Options
from harmonic_env.tables.spellings import may_be_name, respelt
from harmonic_env.tables.text import FormatError, shorten


class _Places(NamedTuple):
    columns: set[int]
    lines: set[int]


def without_dropped(grid: Grid, options: Options) -> Grid:
    """Leave out the rows and the columns that have these labels or places."""
    edges = _Edges(grid)
    numbers = []  # that label no row or column, but may be actions of a long table
    columns: set[int] = set()
    lines: set[int] = set()
    for name in options.drop:
        if found := edges.find(name):
            columns |= found.columns
            lines |= found.lines
        elif is_value(name):
            numbers.append(name)
        else:
            raise edges.unknown(name)

    def cut(row: Row) -> Row:
        if row.line < edges.top.line:
            return row  # a title does not stand in the table's columns
        cells = edges.top.cells if row.line == edges.top.line else row.cells
        return Row(row.line, [cell for k, cell in enumerate(cells) if k not in columns])

    rows = [cut(row) for row in without_footnotes(grid.rows) if row.line not in lines]
    comments = [cut(row) for row in grid.comments if row.line not in lines]
    grid = Grid([row for row in rows if row.width], grid.delimiter, comments)
    played: set[int] = set()
    for number in numbers:
        if not (own := _lines_with_action(grid, number, options)):
            raise edges.unknown(number)
        played |= own
    return grid._replace(rows=[row for row in grid.rows if row.line not in played])


def _lines_with_action(grid: Grid, number: str, options: Options) -> set[int]:
    """Where anyone plays this number, if the table has one row a profile."""
    if not grid.rows or options.layout not in (None, "profiles"):
        return set()
    try:
        table = locate_profiles(grid, options)
    except FormatError:
        return set()
    is_headed = table.columns.are_named and is_one_row_a_profile(table, options)
    if not (options.asks_for_profiles or is_headed):  # what is left might pass for a matrix
        return set()
    labels = {cell for own in table.actions for cell in own if cell not in options.keep}
    spelling = respelt({number, *labels})
    same = {own for own in labels if spelling.get(own, own) == spelling.get(number, number)}
    same = {own for own in same if own == number or not (may_be_name(own) or may_be_name(number))}
    profiles = zip(*table.actions, strict=True)
    return {row.line for row, own in zip(table.rows, profiles, strict=True) if same & set(own)}


class _Edges:
    """The first row and the first column of a table, where labels stand."""

    def __init__(self, grid: Grid) -> None:
        _, header, body = split(grid)
        self._grid, self._has_header = grid, header is not None
        self.top, *self._below = [header, *body] if header else body
        self._side = column_of(self._below, 0)
        self._has_row_labels = are_distinct(self._side)
        self._width = max(row.width for row in (self.top, *self._below))
        if self._has_row_labels and self.top.cells[0] and self.top.width == self._width - 1:
            self.top = Row(self.top.line, ["", *self.top.cells])  # R writes no corner
        self._labels = list(map(label_of, self.top.cells))

    def find(self, name: str) -> _Places | None:
        """A label comes first, since a column may be headed `line1`."""
        for rule in (self._by_label, self._by_place):
            found = rule(name)
            if found.columns or found.lines:
                return found
        return None

    def unknown(self, name: str) -> ValueError:
        known = [label for label in dict.fromkeys(self._labels + self._side) if label]
        if self._side.count(name) > 1:
            advice = "If it is an action of a long table, add :layout=profiles"
            return ValueError(f"{shorten(name)} begins several rows, so it labels none. {advice}")
        return ValueError(printable(unknown("row or column", name, known[:40])))

    def _by_label(self, name: str) -> _Places:
        if name.startswith("**"):  # as a warning quotes a label in bold
            name = label_of(name)
        columns = {
            k for k, label in enumerate(self._labels) if label == name and self._is_heading(k)
        }
        if not columns and not is_value(name):
            # A word labels its row wherever it stands, as an action of a long table does.
            rows = [row for row in self._grid.rows if name in map(label_of, row.cells)]
        elif self._has_row_labels:
            rows = [row for row in self._below if label_of(row.cells[0]) == name]
        else:
            rows = []
        return _Places(columns, {row.line for row in rows})

    def _is_heading(self, k: int) -> bool:
        """Where no header was found, the first row may be one, or hold actions like any other."""
        if self._has_header:
            return True
        if is_value(self._labels[k]):
            return self._has_row_labels
        if self._labels[k] in column_of(self._below, k):
            return False
        return k > 0 or any(map(is_value, self._side))

    def _by_place(self, name: str) -> _Places:
        """`column3`, `line1` or `comments`."""
        if name == "comments":
            return _Places(set(), {row.line for row in self._grid.comments})
        if (number := place_of(name, "column")) and number <= self._width:
            return _Places({number - 1}, set())
        line, rows = place_of(name, "line", "row"), (*self._grid.rows, *self._grid.comments)
        return _Places(set(), {row.line for row in rows if row.line == line})
