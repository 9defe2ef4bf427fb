"""Telling a table's layout: one row a profile, or a matrix."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from harmonic_env.games.formats.reading import Options, Reading
from harmonic_env.games.formats.tables import matrix_edges, matrix_table, profile_table
from harmonic_env.games.formats.tables.cells import is_gap, is_pair, is_value
from harmonic_env.games.formats.tables.grid import Grid, counts_up
from harmonic_env.games.formats.tables.labels import matching_order
from harmonic_env.games.formats.tables.profile_columns import is_our_header
from harmonic_env.games.formats.tables.profile_table import ProfileTable
from harmonic_env.games.formats.text import FormatError

_AS_PROFILES = "Tried as one row a profile; :layout=matrix or :layout=bimatrix reads a matrix"
_AS_MATRIX = "Tried as a matrix; :layout=profiles reads one row a profile"
_COULD_BE_MATRIX = (
    "the first columns were read as actions, one row a profile, but the table could be a matrix: "
    "add :layout=profiles, :layout=matrix or :layout=bimatrix to the file's name"
)


def read(grid: Grid, name: str, options: Options) -> Reading:
    if not any(row.width > 1 and row.has_value() for row in grid.rows):
        raise FormatError(
            grid.rows[-1].line if grid.rows else 1,
            "no row has actions followed by payoffs, or is a row of a matrix of numbers or pairs",
        )
    if options.layout == "profiles":
        with _tried(_AS_PROFILES):
            return profile_table.read(profile_table.locate(grid), name, options)
    table = None
    if not (options.layout or options.labels):
        with suppress(FormatError):
            table = profile_table.locate(grid)
    if table and _is_profiles(table, options):
        with _tried(_AS_PROFILES):
            reading = profile_table.read(table, name, options)
        return reading._replace(doubt=_COULD_BE_MATRIX) if _may_be_chance(table) else reading
    with _tried(_AS_MATRIX):
        return matrix_table.read(matrix_edges.locate(grid, options), name, options)


@contextmanager
def _tried(layout: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        error.args = (f"{error}. {layout}",)
        raise


def _is_profiles(table: ProfileTable, options: Options) -> bool:
    """Whether the table is meant as one row a profile, even if it has faults as such."""
    names = table.header.cells if table.header else []
    if names and is_our_header(names):
        return True
    if any(matching_order(table.cells[0], names[skip:]) for skip in (0, 1)):
        return False  # rows and columns carry the same labels
    actions = table.actions
    has_row_labels = _is_text(table.cells[0]) and len(set(table.cells[0])) == len(table.rows)
    if table.columns.are_named and (
        len(actions) > 1 or 0 in table.columns.actions or not has_row_labels
    ):
        return True
    if names and not any(names[k] for k in table.columns.actions):
        return False
    if len(actions) == 1 and len(table.columns.payoffs) == 1 and _is_text(actions[0]):
        return not options.matrix and len(table.cells) - table.columns.actions[0] == 2
    if any(map(_is_text, actions[1:])):
        if 2 * actions[0].count("") >= len(table.rows):
            return False  # the row player's name spans a matrix's labels
        has_repeats = any(len(set(own)) < len(own) for own in actions)
        return has_repeats or all(map(_is_text, actions))
    if options.matrix or options.diagonal:
        return False
    if len(actions) == 1:
        return len(table.cells) == 2 and len(table.rows) > 2 and counts_up(actions[0])
    return _nearly_lists_every_profile(table)


def _is_text(column: list[str]) -> bool:
    words = sum(not is_value(cell) and not is_gap(cell) for cell in set(column))
    return 2 * words > len(set(column) - {""}) or not any(map(is_value, column))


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


def _may_be_chance(table: ProfileTable) -> bool:
    """Whether the first columns of a matrix might look like these actions by accident."""
    if len(table.actions) == 1:
        (paid,) = table.columns.payoffs
        if table.header and re.search(r"(?i:payoff|util)|^u$", table.header.cells[paid]):
            return False  # "Pay" and "Return" may be actions
        has_pairs = table.delimiter != ";" and all(map(is_pair, table.cells[paid]))
        return has_pairs or not _is_text(table.actions[0])
    if table.columns.are_named or any(map(_is_text, table.actions)):
        return False
    if _are_indices(table):
        return table.header is None and len(table.rows) == len(table.cells)
    return len(table.rows) <= 8
