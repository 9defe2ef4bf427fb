"""Games as CSV: one row a profile, with each player's action and then each player's payoff."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Sequence
from itertools import product
from typing import BinaryIO

import numpy as np

from harmonic_env._text import spreadsheet_text
from harmonic_env.games.formats.delimited import Row, Table, read_numbers, read_table
from harmonic_env.games.formats.text import FormatError, distinct_names, format_number
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import checked_shape

_INDEX_NAME = re.compile(r"|Unnamed: ?\d+(\.\d+)?")
_NUMBER_LABEL = re.compile(r"-?\d+([.,]\d+)?", re.ASCII)
_ESCAPED = re.compile(r"'[-=+@'\d]")


def parse(text: str, default_name: str, decimal: str | None) -> Game:
    header, rows, delimiter = _without_index(read_table(text))
    width = len(rows[0].cells)
    if width % 2:
        raise FormatError(
            (header or rows[0]).line,
            f"expected an action column and a payoff column for each player, found {width} columns",
        )
    players = width // 2
    # pandas names columns 0, 1, 2, … when nobody else did.
    numbered = header is None and rows[0].cells == [str(column) for column in range(width)]
    if numbered and len(rows) - 1 == math.prod(map(len, _labels(rows[1:], players))):
        rows = rows[1:]

    labels = _labels(rows, players)
    cells = _cells_of_profiles(rows, labels)
    numbers = read_numbers([Row(line, row[players:]) for line, row in rows], delimiter, decimal)
    payoffs = np.empty((players, len(rows)))
    payoffs[:, cells] = np.transpose(numbers)[_payoff_order(header, players)]
    names = header.cells[:players] if header else [""] * players
    return Game(
        payoffs.reshape(players, *map(len, labels)),
        name=default_name,
        player_names=distinct_names(map(_unescape, names), "player_"),
        action_names=[[_unescape(label) for label in own] for own in labels],
    )


def _without_index(table: Table) -> Table:
    """Drop leading columns that only number the rows."""
    header, rows, delimiter = table
    while len(rows[0].cells) > 2:
        first_column = {row.cells[0] for row in rows}
        is_unnamed = header is not None and _INDEX_NAME.fullmatch(header.cells[0])
        has_numbers = all(cell.isdecimal() for cell in first_column - {""})
        is_spare = len(rows[0].cells) % 2 == 1
        numbers_rows = len(first_column) == len(rows) and has_numbers
        # pd.concat repeats index values, so an unnamed spare column may have repeats.
        if not ((numbers_rows and (is_unnamed or is_spare)) or (is_unnamed and is_spare)):
            break
        header = header and Row(header.line, header.cells[1:])
        rows = [Row(line, cells[1:]) for line, cells in rows]
    return Table(header, rows, delimiter)


def _labels(rows: list[Row], players: int) -> list[list[str]]:
    for line, cells in rows:
        if not all(cells[:players]):
            raise FormatError(line, f"the action in column {cells.index('') + 1} is missing")
    return [_in_order(row.cells[player] for row in rows) for player in range(players)]


def _in_order(column: Iterable[str]) -> list[str]:
    """Numbers rise; names keep the order in which they first appear."""
    labels = list(dict.fromkeys(column))
    if all(map(_NUMBER_LABEL.fullmatch, labels)):
        labels.sort(key=lambda label: float(label.replace(",", ".")))
    return labels


def _cells_of_profiles(rows: list[Row], labels: list[list[str]]) -> list[int]:
    """Each row's place in the flat payoff table. Every profile must have exactly one row."""
    lines: dict[tuple[str, ...], int] = {}
    for line, cells in rows:
        profile = tuple(cells[: len(labels)])
        if lines.setdefault(profile, line) != line:
            raise FormatError(
                line, f"the profile {_show(profile)} is repeated from line {lines[profile]}"
            )
    expected = math.prod(map(len, labels))
    if len(lines) < expected:
        missing = next(profile for profile in product(*labels) if profile not in lines)
        raise FormatError(
            rows[-1].line,
            f"the profile {_show(missing)} is missing: the actions make {expected} profiles, "
            f"and the table ends here after {len(lines)}",
        )
    checked_shape(map(len, labels))
    cell_of = {profile: cell for cell, profile in enumerate(product(*labels))}
    return [cell_of[profile] for profile in lines]


def _payoff_order(header: Row | None, players: int) -> list[int]:
    """Follow the header where it names the same players twice: `row,col,u_col,u_row`."""
    if header is not None:
        actors, earners = _stems(header.cells[:players]), _stems(header.cells[players:])
        if len(set(actors)) == players and set(actors) == set(earners):
            return [earners.index(actor) for actor in actors]
    return list(range(players))


def _stems(names: Sequence[str]) -> list[str]:
    """The names without the beginning and the end that they share."""
    stems = [_unescape(name).casefold() for name in names]
    for _ in range(2):
        shared = len(os.path.commonprefix(stems))  # noqa: RUF071 - these are not paths
        stems = [stem[shared:][::-1] for stem in stems]
    return stems


def _show(profile: Sequence[str]) -> str:
    return f"({', '.join(profile):.200})"


def _unescape(cell: str) -> str:
    return cell[1:] if _ESCAPED.match(cell) else cell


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
