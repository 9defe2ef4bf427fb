"""Reading a text file or a workbook, in the layout that it has."""

import re
from contextlib import suppress
from pathlib import Path

from harmonic_env.tables.cells import is_number
from harmonic_env.tables.delimited import split_text
from harmonic_env.tables.dropping import without_dropped
from harmonic_env.tables.grid import SAMPLE, Grid, refuse_bad_cells
from harmonic_env.tables.layout import is_mostly_words, is_one_row_a_profile, sign_of_profiles
from harmonic_env.tables.matrix_table import read_matrix
from harmonic_env.tables.other_columns import other_columns
from harmonic_env.tables.payoffs import LabelledPayoffs
from harmonic_env.tables.profile_columns import ProfileTable
from harmonic_env.tables.profile_header import locate_profiles
from harmonic_env.tables.profile_table import read_profiles
from harmonic_env.tables.reading import Options, Reading
from harmonic_env.tables.text import FormatError, decode, shorten
from harmonic_env.tables.workbook import read_sheet

_MEANT_AS_NUMBER = re.compile(r"\W*\d")


def read_text(path: Path, reading: Reading) -> LabelledPayoffs:
    return _read_grid(split_text(decode(path, reading.options.encoding), reading.options), reading)


def read_workbook(path: Path, reading: Reading) -> LabelledPayoffs:
    sheet, grid = read_sheet(path, reading)
    parts = _read_grid(grid, reading)
    reading.facts.append(f"sheet {shorten(sheet)}")
    return parts


def _read_grid(grid: Grid, reading: Reading) -> LabelledPayoffs:
    options = reading.options
    if options.asks_for_profiles and options.layout not in (None, "profiles"):
        raise ValueError("the options actions, payoffs and repeats are for one row a profile")
    if options.drop and grid.rows:
        grid = without_dropped(grid, options)
    _check_has_payoffs(grid, options)
    table = _as_profiles(grid, options)
    reading.alternatives += _other_readings(table)
    if table and (options.asks_for_profiles or is_one_row_a_profile(table, options)):
        try:
            return read_profiles(table, grid, reading)
        except ValueError as error:
            error.args = (f"{error}. Tried as one row a profile, where {table.roles()}",)
            raise
    try:
        parts = read_matrix(grid, reading)
    except ValueError as error:
        error.args = (f"{error}. Tried as a matrix",)
        reading.alternatives += [":labels=both", ":labels=columns"]
        raise
    if table and is_number(table.cells[-1][-1]) and (sign := sign_of_profiles(table)):
        reading.assume(f"this is a matrix, though {sign}", ":layout=matrix", *other_columns(table))
    return parts


def _check_has_payoffs(grid: Grid, options: Options) -> None:
    if not grid.delimiter and not (options.actions and options.payoffs):
        refuse_bad_cells(grid.rows)
    if any(row.width > 1 and (options.payoffs or row.has_value()) for row in grid.rows):
        return
    cause = "no row has actions followed by payoffs, or is a row of a matrix of numbers or pairs"
    for row in grid.rows[1:SAMPLE]:
        for cell in row.cells[1:]:
            if _MEANT_AS_NUMBER.match(cell):
                raise FormatError(row.line, f"the cell {shorten(cell)} is no number, and {cause}")
    raise FormatError(grid.rows[-1].line if grid.rows else 1, cause)


def _as_profiles(grid: Grid, options: Options) -> ProfileTable | None:
    """The table's columns if it had one row a profile. None if it cannot have."""
    if options.asks_for_profiles:
        return locate_profiles(grid, options)
    if not (options.layout or options.labels):
        with suppress(FormatError):
            return locate_profiles(grid, options)
    return None


def _other_readings(table: ProfileTable | None) -> list[str]:
    """Options to try, the likeliest first."""
    layouts = [":layout=matrix", ":layout=bimatrix"]
    if table is None:
        return layouts
    if not is_mostly_words(table.cells[0]):
        layouts.append(":layout=profiles")
    columns = list(other_columns(table))
    return columns[:1] + layouts + columns[1:]
