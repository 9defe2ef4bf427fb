"""Pairs of payoffs in a matrix's cells, and telling them from numbers such as 1,6 and 1/6."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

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


class Verdict(NamedTuple):
    are_pairs: bool
    doubtful_cell: str | None = None  # one of them, if this is only the likelier reading


_PAIRS, _NUMBERS = Verdict(True), Verdict(False)


@dataclass
class _Census:
    """What the cells of a matrix could be."""

    singles: int = 0
    sure_pairs: int = 0  # such as (1, 6)
    either: list[tuple[int, str]] = field(default_factory=list)  # such as 1,6, with their lines
    has_sure_number: bool = False  # such as 1,05, which looks like a pair but can be none


def holds_pairs(table: MatrixTable, options: Options) -> Verdict:
    if options.layout:
        return Verdict(options.layout == "bimatrix")
    census = _census(table)
    if census.has_sure_number or len(census.either) + census.sure_pairs <= census.singles:
        return _NUMBERS
    if census.sure_pairs:
        return _PAIRS
    return _settle_doubt(census, table, options)


def _census(table: MatrixTable) -> _Census:
    census = _Census()
    for line, cells in table.lines():
        if not _SEPARATOR.search("".join(cells)):
            census.singles += len(cells) - cells.count("")
            continue
        for cell in cells:
            if not is_pair(cell):
                census.singles += not is_gap(cell)
            elif is_number(cell) and _ONE_NUMBER.fullmatch(plain(cell)):
                return _Census(has_sure_number=True)
            elif is_number(cell) and _EITHER.fullmatch(plain(cell)):
                census.either.append((line, cell))
            else:
                census.sure_pairs += 1
        if len(census.either) + census.sure_pairs + census.singles > _ENOUGH:
            break
    return census


def _settle_doubt(census: _Census, table: MatrixTable, options: Options) -> Verdict:
    """Most cells are like 1,6 or 1/6 or 1 600, and none is surely a pair."""
    line, cell = census.either[0]
    are_thousands = all(_THOUSANDS.fullmatch(plain(own)) for _, own in census.either)
    may_have_decimal_comma = "," in cell and not (are_thousands and "." in cell)
    if may_have_decimal_comma and options.decimal:
        return Verdict(options.decimal == "point" and not are_thousands)
    if _all_begin_with_zero(census):
        verdict = _as_rates(table)
    elif may_have_decimal_comma and table.delimiter != ";":
        verdict = None if are_thousands else _as_typed_pairs(census, table)
    else:
        verdict = _as_plain_numbers(census, table, options)
    if verdict is None:
        cause = f"{shorten(cell)} could be a pair of payoffs or one number"
        as_numbers = ":decimal=comma" if may_have_decimal_comma else ":layout=matrix"
        raise OptionNeeded(cause, ":layout=bimatrix", as_numbers, line=line)
    return verdict


def _all_begin_with_zero(census: _Census) -> bool:
    return len(census.either) > 2 and all(cell.startswith("0,") for _, cell in census.either)


def _as_rates(table: MatrixTable) -> Verdict | None:
    """`0,5;0,7`: no game pays the row player 0 everywhere, but rates below 1 all begin so."""
    return _NUMBERS if table.delimiter == ";" or _are_win_rates(table) else None


def _as_typed_pairs(census: _Census, table: MatrixTable) -> Verdict | None:
    """`"4,4","1,6"`: decimal commas would come between semicolons, or as a sheet's numbers."""
    may_be_pairs = table.delimiter in (",", "&", "") or len(table.rows) == table.width
    if may_be_pairs and not census.singles and not _are_win_rates(table):
        return Verdict(True, doubtful_cell=census.either[0][1])
    return None


def _as_plain_numbers(census: _Census, table: MatrixTable, options: Options) -> Verdict | None:
    """`1/2,3` or `1,5;2`: they stand among other numbers, or the user speaks of one matrix."""
    _, cell = census.either[0]
    is_fraction = "/" in cell
    if census.singles or (is_fraction and _are_win_rates(table)):
        return _NUMBERS
    if options.matrix:
        return Verdict(False, doubtful_cell=cell if is_fraction else None)
    return None


def _are_win_rates(table: MatrixTable) -> bool:
    with suppress(FormatError):
        total = constant_sum(read_numbers(table.lines, ";", "comma", gaps=True))
        return total is not None and total.value in (1, 100)
    return False


def read_pairs(table: MatrixTable, options: Options) -> Array:
    """Each row's payoffs end to end, with NaN for a gap. All pairs must be written alike."""
    faults = []
    for pattern in PAIRS.values():
        try:
            halves = [_split_pairs(line, cells, pattern) for line, cells in table.lines()]
        except _NoPair as fault:
            faults.append(fault.args)
        else:
            return _read_halves(halves, 2 * table.width, options)
    line, _, cell = max(faults)
    raise FormatError(
        line, f"{shorten(cell)} is not a pair of payoffs written like the other cells"
    )


class _NoPair(Exception):
    """With the line, the column and the cell."""


def _split_pairs(line: int, cells: list[str], pattern: re.Pattern[str]) -> Row:
    halves: list[str] = []
    for column, cell in enumerate(cells):
        if pair := pattern.fullmatch(plain(cell)):
            halves += pair.group(2, 3)
        elif is_gap(cell):
            halves += ["", ""]
        else:
            raise _NoPair(line, column, cell)
    return Row(line, halves)


def _read_halves(rows: list[Row], width: int, options: Options) -> Array:
    return read_numbers(
        lambda: ((row.line, row.first(width)) for row in rows), "", options.decimal, gaps=True
    )


def read_side_by_side(table: MatrixTable, options: Options) -> Array:
    """The same, where each pair takes two cells."""
    could_be_decimals = table.delimiter == "," and all(
        cell.isdecimal() for _, cells in table.lines() for cell in cells[1::2]
    )
    if options.layout == "matrix" or (could_be_decimals and not options.layout):
        cause = "there are two cells under each label: pairs, or decimal commas that need quotes"
        raise OptionNeeded(cause, ":layout=bimatrix", line=table.rows[0].line)
    return read_numbers(table.lines, table.delimiter, options.decimal, gaps=True)
