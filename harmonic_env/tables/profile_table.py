"""Tables with one row a profile: each player's action and each player's payoff."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import BinaryIO

from harmonic_env._text import spreadsheet_text
from harmonic_env.tables.cells import is_gap, is_number, is_pair, is_word, read_numbers
from harmonic_env.tables.grid import Grid, Row, assume_not_data, refuse_bad_cells
from harmonic_env.tables.headings import (
    names_a_players_mean,
    names_id,
    names_losses,
    names_payoffs,
    names_second_player,
    names_spread,
)
from harmonic_env.tables.labels import (
    UNNAMED,
    are_distinct,
    assume_actions,
    in_order,
    is_our_header,
    unescape,
)
from harmonic_env.tables.payoffs import LabelledPayoffs
from harmonic_env.tables.profile_columns import ProfileTable
from harmonic_env.tables.profiles import from_profiles
from harmonic_env.tables.reading import OptionNeeded, Options, Reading, list_option
from harmonic_env.tables.shapes import Array
from harmonic_env.tables.spellings import respelt, with_one_spelling
from harmonic_env.tables.text import FormatError, distinct_names, format_number, shorten
from harmonic_env.tables.totals import margins_in, margins_of_one_player, totals_in, unnamed_margins


def read_profiles(table: ProfileTable, grid: Grid, reading: Reading) -> LabelledPayoffs:
    options, names, (actions, payoffs, *_) = reading.options, table.names, table.columns
    used, is_one_matrix = actions + payoffs, table.columns.are_one_matrix
    if not grid.delimiter:
        refuse_bad_cells(Row(row.line, [row.first(k + 1)[k] for k in used]) for row in table.rows)
    if totals := totals_in([in_order(own) for own in table.actions]):
        reading.alternatives.insert(0, list_option("drop", dict.fromkeys(totals)))
    _check_winners(table, reading)
    if len(actions) == len(payoffs) == 2:
        table = _without_blank_mirror_matches(table)
    _check_columns(table, grid.delimiter, options)
    if is_one_matrix:
        _doubt_whose_payoffs(table, reading)
    lines = [row.line for row in table.rows]

    def rows() -> Iterator[tuple[int, Sequence[str]]]:
        return zip(lines, zip(*(table.cells[k] for k in payoffs), strict=True), strict=True)

    def paid() -> Array:
        return read_numbers(rows, grid.delimiter, options.decimal, gaps=is_one_matrix)

    are_numbered = all(is_number(names[k]) for k in used)
    players = distinct_names(
        ("" if are_numbered else unescape(names[k]) for k in actions), "player_"
    )
    reading.facts.append(table.roles())
    if spare := [k for k in range(len(names)) if k not in used]:
        reading.facts.append(f"passed over {table.listing(spare)}")
    played = with_one_spelling(table.actions, reading)
    parts = from_profiles(played, paid, players, reading, lines, is_one_matrix)
    assume_not_data(table.titles, grid.comments, reading)
    if not _are_certain(table, spare, options):
        what = table.roles()
        if spare:
            what += f", and {table.listing(spare)} can be passed over"
        reading.assume(what, table.options_for(actions, payoffs))
    elif are_numbered and not (options.labels or set(options.payoffs) & set(names)):
        reading.assume("the first row is a header", ":labels=columns", ":labels=none")
    assume_actions(_possible_totals(parts, is_our_header(names)), reading)
    return parts


def _without_blank_mirror_matches(table: ProfileTable) -> ProfileTable:
    """`a,a,,` says no more than a row that is left out."""
    first, second = table.actions
    blank = {
        row
        for row, (a, b) in enumerate(zip(first, second, strict=True))
        if a == b != "" and all(is_gap(table.cells[k][row]) for k in table.columns.payoffs)
    }
    if len(blank) in (0, len(first)):
        return table
    kept = [row for row in range(len(first)) if row not in blank]
    cells = [[column[row] for row in kept] for column in table.cells]
    return table._replace(rows=[table.rows[row] for row in kept], cells=cells)


def _possible_totals(parts: LabelledPayoffs, may_be_saved_game: bool) -> list[str]:
    """A game that we saved may have an action `All`, so there the numbers must agree too."""
    payoffs, labels = parts["payoffs"], parts["action_names"]
    named = margins_in(payoffs, labels) if may_be_saved_game else totals_in(labels)
    one_sided = margins_of_one_player(payoffs, labels, may_be_saved_game)
    return named + unnamed_margins(payoffs, labels) + one_sided


def _check_winners(table: ProfileTable, reading: Reading) -> None:
    """Read as payoffs, a column in which 1 or 2 is the winner pays the first player for losing."""
    options = reading.options
    for k, name in enumerate(table.names):
        if not table.names_the_winner(k) or name in options.keep:
            continue
        if name in options.payoffs or f"column{k + 1}" in options.payoffs:
            if {"2", "2.0", "3", "3.0"} & set(table.cells[k]):
                _assume_not_who_won(name, reading)
        elif k in table.columns.payoffs:
            raise FormatError(
                (table.header or table.rows[0]).line,
                f"the column {shorten(name)} seems to say which player won, which is no payoff: "
                "add a column with the first player's, such as 1 for a win and 0 for a loss",
            )


def _assume_not_who_won(name: str, reading: Reading) -> None:
    what = f"{shorten(name)} holds payoffs, of which the largest is the best, and not who won"
    reading.assume(what, list_option("keep", [name]))


def _doubt_whose_payoffs(table: ProfileTable, reading: Reading) -> None:
    """A single column pays the first player, which its heading or its numbers may belie."""
    names, options = table.names, reading.options
    (first, second), (k,) = table.columns.actions, table.columns.payoffs
    name, confirmation = names[k], list_option("keep", [names[k]])
    if not name or name in options.keep:
        return
    if names_second_player(name, names[first], names[second]):
        what = f"{shorten(name)} is what {shorten(names[first])} earns"
        reading.assume(what, confirmation, table.options_for([second, first], [k]))
    elif names_losses(name):
        reading.assume(f"more of {shorten(name)} is better for the first player", confirmation)
    elif not (options.payoffs or names_payoffs([name])) and set(table.cells[k]) == {"1", "2"}:
        _assume_not_who_won(name, reading)


def _are_certain(table: ProfileTable, spare: list[int], options: Options) -> bool:
    """Whether the options or the table leave no doubt about the columns."""
    names, (actions, payoffs, _, are_owned) = table.names, table.columns
    if (options.actions and options.payoffs) or is_our_header(names):
        return True
    if not options.payoffs and _may_be_other_statistics(table, spare):
        return False
    spare = [k for k in spare if not (table.header and UNNAMED.fullmatch(names[k]))]
    if table.columns.are_one_matrix:
        spare = [k for k in spare if not (names_id(names[k]) and are_distinct(table.cells[k]))]
    if are_owned and actions[1:]:  # a column that is averaged over may be one more player's
        return not options.repeats or all(are_distinct(table.cells[k]) for k in spare)
    if spare or payoffs[1:]:
        return not (spare or table.header) and options.layout is not None
    # One column of payoffs. Alone, "Pay" or "Return" may also be an action of a matrix.
    are_words = all(any(map(is_word, set(column))) for column in table.actions)
    is_plain = are_words or re.search(r"(?i:payoff|util)|^u$", names[payoffs[0]])
    is_given = options.layout or options.actions or options.payoffs
    return bool(is_given or (is_plain and (are_owned or actions[1:])))


def _may_be_other_statistics(table: ProfileTable, spare: list[int]) -> bool:
    """Whether the payoffs are headed like `score_std`, or a column such as `ann_mean` is left."""
    names, players = table.names, [table.names[k] for k in table.columns.actions]
    are_spreads = any(names_spread(names[k], players) for k in table.columns.payoffs)
    return are_spreads or any(names_a_players_mean(names[k], players) for k in spare)


def _check_columns(table: ProfileTable, delimiter: str, options: Options) -> None:
    actions, payoffs, *_ = table.columns
    is_one_matrix = table.columns.are_one_matrix
    filled = actions if is_one_matrix else actions + payoffs  # a matrix may have gaps
    width, needed = len(table.cells), max(filled) + 1
    for row in table.rows:
        if not needed <= row.width <= width:
            fault = "few" if row.width < needed else "many"
            raise FormatError(row.line, f"too {fault} cells: expected {width}, found {row.width}")
    if is_one_matrix and delimiter != ";" and not options.decimal:
        cells = table.cells[payoffs[0]]
        if all(is_pair(cell) and "/" not in cell for cell in cells):
            cause = f"{shorten(cells[0])} looks like a pair, but each payoff needs its own column"
            raise OptionNeeded(cause, ":decimal=comma", line=table.rows[0].line)
    is_meant = any(
        (options.matrix, options.diagonal, options.sum, options.actions, options.payoffs)
    )
    if not table.columns.are_one_each and not (is_one_matrix and is_meant):
        cause = (
            "expected an action column and a payoff column for each player, "
            f"found {len(actions + payoffs)} columns"
        )
        if is_one_matrix:
            cause += ". One matrix in this form needs options"
        raise FormatError((table.header or table.rows[0]).line, cause)
    for k in actions:
        if not all(table.cells[k]):
            line = table.rows[table.cells[k].index("")].line
            hint = "" if delimiter else ", perhaps because cells were merged"
            raise FormatError(line, f"the action in column {k + 1} is missing{hint}")


def write_text(
    payoffs: Array,
    players: Sequence[str],
    actions: Sequence[Sequence[str]],
    file: BinaryIO,
    delimiter: str,
) -> None:
    is_ascii = all(name.isascii() for names in (players, *actions) for name in names)
    # Excel takes a file for UTF-8 only if it has the mark.
    text = io.TextIOWrapper(file, "utf-8" if is_ascii else "utf-8-sig", newline="")
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow([*map(spreadsheet_text, players), *(f"payoff_{name}" for name in players)])
    profiles = product(*map(_escape, actions))
    for profile, paid in zip(profiles, payoffs.reshape(len(players), -1).T, strict=True):
        writer.writerow([*profile, *map(format_number, paid.tolist())])
    text.detach()


def _escape(names: Sequence[str]) -> list[str]:
    # Numbers that do not rise are marked as text too, so that their order survives.
    if in_order(names) != list(names):
        return [f"'{name}" for name in names]
    twins = respelt(names)  # and so is 1.10 beside 1.1
    return [f"'{name}" if name in twins else spreadsheet_text(name) for name in names]
