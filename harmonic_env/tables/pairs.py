"""Pairs of payoffs in a matrix's cells, and telling them from numbers such as 1,6 and 1/6."""

import re
from contextlib import suppress

from harmonic_env.tables.cells import (
    PAIRS,
    is_gap,
    is_number,
    is_pair,
    plain,
    read_numbers,
)
from harmonic_env.tables.grid import Row
from harmonic_env.tables.matrix_edges import MatrixTable
from harmonic_env.tables.payoffs import constant_sum
from harmonic_env.tables.reading import OptionNeeded, Options
from harmonic_env.tables.shapes import Array
from harmonic_env.tables.text import FormatError, shorten

_SEPARATOR = re.compile(r"[^-+.\deE%]")
_EITHER = re.compile(r"-?(\d+(,\d+| ?/ ?[1-9]\d*)|[1-9]\d{0,2}([,\s]\d{3}(\.\d+)?|(\.\d{3})+,\d+))")
_ONE_NUMBER = re.compile(r"-0,\d+|[^/]*[,\s]0\d.*|-?\d+,\d+([eE][-+]?\d+|\s?%)")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[,\s]\d{3}(\.\d+)?")
_ENOUGH = 10_000  # cells that could be either, after which the rest will hardly settle it


def holds_pairs(table: MatrixTable, options: Options) -> tuple[bool, str | None]:
    """Whether the cells are pairs, and one of them if that is only the likelier reading."""
    if options.layout:
        return options.layout == "bimatrix", None
    either: list[tuple[int, str]] = []
    singles = sure_pairs = 0
    for line, cells in table.lines():
        if not _SEPARATOR.search("".join(cells)):
            singles += len(cells) - cells.count("")
            continue
        for cell in cells:
            if not is_pair(cell):
                singles += not is_gap(cell)
            elif is_number(cell) and _ONE_NUMBER.fullmatch(plain(cell)):
                return False, None
            elif is_number(cell) and _EITHER.fullmatch(plain(cell)):
                either.append((line, cell))
            else:
                sure_pairs += 1
        if len(either) + sure_pairs + singles > _ENOUGH:
            break
    if len(either) + sure_pairs <= singles:
        return False, None
    if sure_pairs:
        return True, None
    line, cell = either[0]
    are_thousands = all(_THOUSANDS.fullmatch(plain(cell)) for _, cell in either)
    has_comma = "," in cell and not (are_thousands and "." in cell)
    if has_comma and options.decimal:
        return options.decimal == "point" and not are_thousands, None
    may_be_pairs = table.delimiter in (",", "&", "") or len(table.rows) == table.width
    # No game pays the row player 0 everywhere, but rates below 1 all begin so.
    if len(either) > 2 and all(cell.startswith("0,") for _, cell in either):
        if table.delimiter == ";" or _are_win_rates(table):
            return False, None
    # Those who write decimal commas part cells by semicolons, and a sheet stores them as numbers.
    elif not has_comma or table.delimiter == ";":
        if singles or ("/" in cell and _are_win_rates(table)):
            return False, None
        if options.matrix:
            return False, cell if "/" in cell else None
    elif may_be_pairs and not (singles or are_thousands or _are_win_rates(table)):
        return True, cell
    cause = f"{shorten(cell)} could be a pair of payoffs or one number"
    as_numbers = ":decimal=comma" if has_comma else ":layout=matrix"
    raise OptionNeeded(cause, ":layout=bimatrix", as_numbers, line=line)


def _are_win_rates(table: MatrixTable) -> bool:
    with suppress(FormatError):
        total = constant_sum(read_numbers(table.lines, ";", "comma", gaps=True))
        return total is not None and total[0] in (1, 100)
    return False


def read_pairs(table: MatrixTable, options: Options) -> Array:
    """Each row's payoffs end to end. A comma or a slash must mean the same in every cell."""
    faults = []
    for pattern in PAIRS.values():
        halves = []
        for line, cells in table.lines():
            matches = [pattern.fullmatch(plain(cell)) for cell in cells]
            if None in matches:
                faults.append((line, matches.index(None), cells[matches.index(None)]))
                break
            halves.append(Row(line, [half for m in matches if m for half in m.group(2, 3)]))
        else:
            break
    else:
        line, _, cell = max(faults)
        cause = f"{shorten(cell)} is not a pair of payoffs written like the other cells"
        raise FormatError(line, cause if cell else "a pair of payoffs is missing")
    return read_numbers(lambda: ((row.line, row.cells) for row in halves), "", options.decimal)


def read_side_by_side(table: MatrixTable, options: Options) -> Array:
    """The same, where each pair takes two cells."""
    could_be_decimals = table.delimiter == "," and all(
        cell.isdecimal() for _, cells in table.lines() for cell in cells[1::2]
    )
    if options.layout == "matrix" or (could_be_decimals and not options.layout):
        cause = "there are two cells under each label: pairs, or decimal commas that need quotes"
        raise OptionNeeded(cause, ":layout=bimatrix", line=table.rows[0].line)
    return read_numbers(table.lines, table.delimiter, options.decimal)
