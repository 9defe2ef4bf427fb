"""Tables with one row a profile: each player's action and each player's payoff."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import BinaryIO, NamedTuple

import numpy as np

from harmonic_env._text import spreadsheet_text
from harmonic_env.games.formats.reading import Options, Reading, refuse_matrix_options
from harmonic_env.games.formats.tables.cells import is_number, is_pair, read_numbers
from harmonic_env.games.formats.tables.grid import SAMPLE, Grid, Row, usual_width, without_footnotes
from harmonic_env.games.formats.tables.labels import summary_doubt
from harmonic_env.games.formats.tables.payoffs import matrix_game
from harmonic_env.games.formats.tables.profile_columns import (
    ColumnRoles,
    find_columns,
    is_our_header,
    named_costs,
    names_payoffs,
    unescape,
)
from harmonic_env.games.formats.text import FormatError, distinct_names, format_number, shorten
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import checked_shape, shape_text

_NUMBER_LABEL = re.compile(r"-?\d+([.,]\d+)?", re.ASCII)
_NO_NUMBER = re.compile(r"nan|n/?a|-?inf|#.+|[-?]", re.I)
_NO_TABLE = "no row has actions followed by payoffs"


class ProfileTable(NamedTuple):
    header: Row | None
    rows: list[Row]
    cells: list[list[str]]  # column by column
    columns: ColumnRoles
    delimiter: str

    @property
    def actions(self) -> list[list[str]]:
        return [self.cells[k] for k in self.columns.actions]


def locate(grid: Grid) -> ProfileTable:
    """Find the header and the columns, without judging the rows yet."""
    rows = without_footnotes(grid.rows)
    width = usual_width(row for row in rows[-SAMPLE:] if row.width > 1 and row.has_value())
    if not width:
        raise FormatError(rows[-1].line, _NO_TABLE)
    if width > SAMPLE:
        raise FormatError(rows[0].line, f"{width} columns are too many for actions and payoffs")
    header, first = _find_header(rows, width)
    if header is None and grid.comment and grid.comment.width == width:
        header = grid.comment
    body = [row for row in rows[first:] if not (header and row.repeats(header))]
    if not body:
        raise FormatError(rows[-1].line, _NO_TABLE)
    if header and header.width == width - 1 and _has_index(body, width):
        header = Row(header.line, ["", *header.cells])  # R leaves its index column unnamed
    width = header.width if header else width
    cells = [list(column) for column in zip(*(row.first(width) for row in body), strict=True)]
    columns = find_columns(header.cells if header else None, cells)
    is_sure = columns.are_named and 2 * len(columns.payoffs) == width
    if header is grid.comment and grid.delimiter == " " and not is_sure:
        header, columns = None, find_columns(None, cells)  # it was a sentence
    # pandas names columns 0, 1, 2, … when nobody else did.
    kept = sorted(columns.actions + columns.payoffs)
    if header is None and [cells[k][0] for k in kept] == [str(k) for k in range(len(kept))]:
        below = [column[1:] for column in cells]
        if 0 < len(body) - 1 == math.prod(len(set(below[k])) for k in columns.actions):
            body, cells = body[1:], below
    return ProfileTable(header, body, cells, columns, grid.delimiter)


def _has_index(body: list[Row], width: int) -> bool:
    firsts = {row.first(1)[0] for row in body}
    return len(firsts) == len(body) and (width > 3 or all(map(str.isdecimal, firsts)))


def _find_header(rows: list[Row], width: int) -> tuple[Row | None, int]:
    """Return the header, if there is one, and the index of the first row of data."""
    if is_our_header(rows[0].cells) and not (rows[1:] and not rows[1].has_value()):
        return rows[0], 1
    sample = [row.first(width) for row in rows[-SAMPLE:] if row.has_value()]
    numeric = [k for k in range(width) if 2 * sum(is_number(c[k]) for c in sample) >= len(sample)]
    telling = [k for k in numeric if 2 * k >= width] or numeric or [width - 1]

    def numbers_in(row: Row) -> int:
        cells = row.first(width)
        return sum(is_number(cells[k]) for k in telling)

    def has_known_action(row: Row) -> bool:
        columns = zip(
            *(below.first(width)[: telling[0]] for below in rows[sound:][:SAMPLE]), strict=True
        )
        return any(cell in column for cell, column in zip(row.cells, columns, strict=False))

    sound = next((k for k, row in enumerate(rows) if numbers_in(row) == len(telling)), len(rows))
    wordy = [
        k
        for k in range(min(sound, SAMPLE))
        if rows[k].width >= max(width - 1, 2) and not numbers_in(rows[k])
    ]
    if wordy == [sound - 1] and _NO_NUMBER.fullmatch(rows[sound - 1].cells[-1]):
        return None, sound - 1  # no header, but a first row whose payoff is missing
    if not wordy:
        return None, next((k for k, row in enumerate(rows) if numbers_in(row)), 0)
    # Above the header may be titles; below it, a row of units, or rows whose payoffs are wrong.
    last = max((k for k in wordy if not has_known_action(rows[k])), default=wordy[0])
    if width <= 3:  # one player's actions never repeat, so they cannot tell
        last = max((k for k in wordy if names_payoffs(rows[k].cells[1:])), default=last)
    is_units = last - 1 in wordy and not any(rows[last].cells[: max(telling[0], 1)])
    return rows[last - is_units], last + 1


def read(table: ProfileTable, name: str, options: Options) -> Reading:
    header, rows, cells, (actions, payoffs, _), delimiter = table
    _check_widths(table, options)
    labels = _labels(table)
    places = _places_of_profiles(table, labels)

    def lines() -> Iterator[tuple[int, Sequence[str]]]:
        paid = zip(*(cells[k] for k in payoffs), strict=True)
        return zip((row.line for row in rows), paid, strict=True)

    flat = np.empty((len(payoffs), len(rows)))
    flat[:, places] = read_numbers(lines, delimiter, options.decimal).T
    tensor = flat.reshape(-1, *map(len, labels))
    names = header.cells if header else [""] * len(cells)
    players = distinct_names((unescape(names[k]) for k in actions), "player_")
    labels = [[unescape(label) for label in own] for own in labels]
    if len(payoffs) < len(actions):
        return matrix_game(tensor[0], name, options, labels, players)

    def listing(columns: list[int]) -> str:
        return ", ".join(shorten(names[k]) if names[k] else f"column {k + 1}" for k in columns)

    refuse_matrix_options(options, "one row a profile, with a payoff for each player")
    how = (
        f"one row a profile ({shape_text(tensor.shape[1:])}): actions in {listing(actions)}; "
        f"payoffs in {listing(payoffs)}"
    )
    if spare := [k for k in range(len(cells)) if k not in actions + payoffs]:
        how += f"; passed over {listing(spare)}"
    costs = [] if table.columns.are_named else named_costs(names, payoffs)
    doubt = f"{shorten(costs[0])} was read as a payoff, of which more is better" if costs else None
    if len(labels) == 1 and not is_our_header(names):
        doubt = doubt or summary_doubt(labels)
    return Reading(Game(tensor, name=name, player_names=players, action_names=labels), how, doubt)


def _check_widths(table: ProfileTable, options: Options) -> None:
    actions, payoffs, _ = table.columns
    width, needed = len(table.cells), max(actions + payoffs) + 1
    for row in table.rows:
        if not needed <= row.width <= width:
            fault = "few" if row.width < needed else "many"
            raise FormatError(row.line, f"too {fault} cells: expected {width}, found {row.width}")
    is_long_matrix = (len(actions), len(payoffs)) == (2, 1)
    may_be_pairs = is_long_matrix and table.delimiter != ";" and not options.decimal
    if may_be_pairs and all(is_pair(cell) and "/" not in cell for cell in table.cells[payoffs[0]]):
        raise FormatError(
            table.rows[0].line,
            f"{shorten(table.cells[payoffs[0]][0])} looks like a pair: give each player's payoff a "
            "column of its own, or add :decimal=comma to the file's name if it is one number",
        )
    if len(actions) != len(payoffs) and not (is_long_matrix and options.matrix):
        way_out = (
            ". If these are the entries of one matrix, add :layout=profiles and then "
            ":matrix=zero-sum or :matrix=symmetric to the file's name"
            if is_long_matrix
            else ". Head a player's columns as in row,payoff_row, and any other is passed over"
        )
        raise FormatError(
            (table.header or table.rows[0]).line,
            "expected an action column and a payoff column for each player, "
            f"found {len(actions + payoffs)} columns{way_out}",
        )


def _labels(table: ProfileTable) -> list[list[str]]:
    for k in table.columns.actions:
        if not all(table.cells[k]):
            line = table.rows[table.cells[k].index("")].line
            raise FormatError(line, f"the action in column {k + 1} is missing")
    return [_in_order(column) for column in table.actions]


def _in_order(column: Iterable[str]) -> list[str]:
    """Numbers rise; names keep the order in which they first appear."""
    labels = list(dict.fromkeys(column))
    if all(map(_NUMBER_LABEL.fullmatch, labels)):
        labels.sort(key=lambda label: float(label.replace(",", ".")))
    return labels


def _places_of_profiles(table: ProfileTable, labels: list[list[str]]) -> list[int]:
    """Each row's place in the flat payoff table. Every profile must have exactly one row."""
    lines: dict[tuple[str, ...], int] = {}
    for row, profile in zip(table.rows, zip(*table.actions, strict=True), strict=True):
        if lines.setdefault(profile, row.line) != row.line:
            raise FormatError(
                row.line, f"the profile {_show(profile)} is repeated from line {lines[profile]}"
            )
    expected = math.prod(map(len, labels))
    if len(lines) < expected:
        missing = next(profile for profile in product(*labels) if profile not in lines)
        raise FormatError(
            table.rows[-1].line,
            f"the profile {_show(missing)} is missing: the actions make {expected} profiles, "
            f"and the table ends here after {len(lines)}",
        )
    checked_shape(map(len, labels))
    place_of = {profile: place for place, profile in enumerate(product(*labels))}
    return [place_of[profile] for profile in lines]


def _show(profile: Sequence[str]) -> str:
    return f"({', '.join(profile):.200})"


def _escape(names: Sequence[str]) -> list[str]:
    # Numbers that do not rise are marked as text too, so that their order survives.
    if _in_order(names) != list(names):
        return [f"'{name}" for name in names]
    return [spreadsheet_text(name) for name in names]


def write(game: Game, file: BinaryIO, delimiter: str) -> None:
    names = "".join(game.player_names + sum(game.action_names, ()))
    # Excel takes a file for UTF-8 only if it has the mark.
    text = io.TextIOWrapper(file, "utf-8" if names.isascii() else "utf-8-sig", newline="")
    writer = csv.writer(text, delimiter=delimiter)
    players = game.player_names
    writer.writerow([*map(spreadsheet_text, players), *(f"payoff_{name}" for name in players)])
    profiles = product(*map(_escape, game.action_names))
    for profile, payoffs in zip(profiles, game.payoffs.reshape(len(players), -1).T, strict=True):
        writer.writerow([*profile, *map(format_number, payoffs.tolist())])
    text.detach()
