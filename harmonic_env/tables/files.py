"""Reading a text file or a workbook, in the layout that it has."""

import math
from collections import Counter
from contextlib import suppress
from itertools import product
from pathlib import Path

from harmonic_env.tables.cells import is_value, is_word
from harmonic_env.tables.delimited import split_text
from harmonic_env.tables.grid import Grid, refuse_bad_cells, without
from harmonic_env.tables.labels import (
    are_distinct,
    counts_up,
    in_order,
    is_our_header,
    matching_order,
)
from harmonic_env.tables.matrix_table import read_matrix
from harmonic_env.tables.payoffs import GameParts
from harmonic_env.tables.profile_columns import ProfileTable, locate_profiles
from harmonic_env.tables.profile_table import read_profiles
from harmonic_env.tables.reading import Options, Reading
from harmonic_env.tables.text import FormatError, decode, shorten
from harmonic_env.tables.workbook import read_sheet


def read_text(path: Path, reading: Reading) -> GameParts:
    return _read_grid(split_text(decode(path, reading.options.encoding), reading.options), reading)


def read_workbook(path: Path, reading: Reading) -> GameParts:
    sheet, grid = read_sheet(path, reading)
    parts = _read_grid(grid, reading)
    reading.facts.append(f"sheet {shorten(sheet)}")
    return parts


def _read_grid(grid: Grid, reading: Reading) -> GameParts:
    options = reading.options
    is_long = options.actions or options.payoffs or options.repeats or options.layout == "profiles"
    if is_long and options.layout not in (None, "profiles"):
        raise ValueError("the options actions, payoffs and repeats are for one row a profile")
    if options.drop and grid.rows:
        grid = without(grid, options.drop)
    if not grid.delimiter and not (options.actions and options.payoffs):
        refuse_bad_cells(grid.rows)
    if not any(row.width > 1 and (options.payoffs or row.has_value()) for row in grid.rows):
        raise FormatError(
            grid.rows[-1].line if grid.rows else 1,
            "no row has actions followed by payoffs, or is a row of a matrix of numbers or pairs",
        )
    table = locate_profiles(grid, options) if is_long else None
    if not (table or options.layout or options.labels):
        with suppress(FormatError):
            table = locate_profiles(grid, options)
    columns = list(table.alternatives()) if table else []
    layouts = [":layout=matrix", ":layout=bimatrix"]
    layouts += [":layout=profiles"] if table and not _is_text(table.cells[0]) else []
    reading.alternatives += columns[:1] + layouts + columns[1:]
    table = table if table and (is_long or _is_profiles(table, options)) else None
    try:
        return read_profiles(table, grid, reading) if table else read_matrix(grid, reading)
    except ValueError as error:
        layout = f"one row a profile, where {table.roles()}" if table else "a matrix"
        error.args = (f"{error}. Tried as {layout}",)
        reading.alternatives += [] if table else [":labels=both", ":labels=columns"]
        raise


def _is_profiles(table: ProfileTable, options: Options) -> bool:
    """Whether the table is meant as one row a profile, even if it has faults as such."""
    names = table.names if any(map(is_word, table.names)) else []
    if names and is_our_header(names):
        return True
    if any(matching_order(table.cells[0], names[skip:]) for skip in (0, 1)):
        return False  # rows and columns carry the same labels
    actions = table.actions
    has_row_labels = _is_text(table.cells[0]) and are_distinct(table.cells[0])
    if table.columns.are_named and (
        len(actions) > 1 or 0 in table.columns.actions or not has_row_labels
    ):
        return True
    if names and not any(names[k] for k in table.columns.actions):
        return False
    if len(actions) == 1 and len(table.columns.payoffs) == 1 and _is_text(actions[0]):
        is_wider = all(row.width > len(table.cells) for row in table.rows)  # R writes no corner
        return not (options.matrix or is_wider) and len(table.cells) - table.columns.actions[0] == 2
    if any(map(_is_text, actions[1:])):
        if 2 * actions[0].count("") >= len(table.rows):
            return False  # the row player's name spans a matrix's labels
        has_repeats = not all(map(are_distinct, actions))
        return has_repeats or all(map(_is_text, actions))
    if names and _begins_with_profiles(table):
        return True
    if options.matrix or options.diagonal:
        return False
    if len(actions) == 1:
        return len(table.cells) == 2 and len(table.rows) > 2 and counts_up(actions[0])
    return _nearly_lists_every_profile(table)


def _is_text(column: list[str]) -> bool:
    words = sum(map(is_word, set(column)))
    return 2 * words > len(set(column) - {""}) or not any(map(is_value, column))


def _begins_with_profiles(table: ProfileTable) -> bool:
    """Whether two first columns go through all pairs in order, with or without mirror matches."""
    named = [own for own, name in zip(table.cells, table.names, strict=True) if name][:2]
    counts, labels = Counter(zip(*named, strict=True)), list(map(in_order, named))
    if (
        len(named) < 2
        or min(map(len, labels)) < 2
        or math.prod(map(len, labels)) > 1.5 * len(counts)
    ):
        return False
    every = list(product(*labels))
    orders = every, [(a, b) for a, b in every if a != b]
    return len(counts) > 3 and len(set(counts.values())) == 1 and list(counts) in orders


def _nearly_lists_every_profile(table: ProfileTable) -> bool:
    counts = [len(set(column)) for column in table.actions]
    listed, rows = len(set(zip(*table.actions, strict=True))), len(table.rows)
    faults = math.prod(counts) - listed + rows - listed
    if sum(count > 1 for count in counts) < 2 or rows < 3:
        return False
    is_even = len(table.columns.actions) == len(table.columns.payoffs)
    if is_even and not faults:
        return True
    return faults <= max(1, rows // 4) and (_are_indices(table) or rows > 6)


def _are_indices(table: ProfileTable) -> bool:
    return all(counts_up(sorted(set(own), key=lambda c: (len(c), c))) for own in table.actions)
