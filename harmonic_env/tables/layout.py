"""Whether a table is meant as one row a profile or as a matrix. In examples, / ends a line."""

import math
from collections import Counter
from itertools import product

from harmonic_env.tables.cells import is_value, is_word
from harmonic_env.tables.grid import heads_a_square, is_title_of
from harmonic_env.tables.headings import names_payoffs
from harmonic_env.tables.labels import (
    are_distinct,
    counts_up,
    in_order,
    is_our_header,
    matching_order,
)
from harmonic_env.tables.profile_columns import ProfileTable, columns_of_pairs
from harmonic_env.tables.reading import Options


def is_one_row_a_profile(table: ProfileTable, options: Options) -> bool:
    """The first rule that applies decides, even if the table has faults in that layout."""
    header = table.names if any(map(is_word, table.names)) else []
    if header and is_our_header(header):
        return True
    if _has_same_labels_on_both_sides(table, header):
        return False
    if table.header and is_title_of(table.header, table.rows):
        return False
    if _header_names_payoffs(table):
        return True
    if header and _action_columns_have_no_names(table):
        return False
    if _is_one_word_and_one_number(table):
        return _is_one_players_list(table, options)
    if any(map(is_mostly_words, table.actions[1:])):
        return _later_words_are_actions(table)
    if header and _begins_with_profiles(table):
        return True
    if options.matrix or options.diagonal or options.sum:
        return False
    if len(table.actions) == 1:
        return _is_numbered_list(table)
    return _nearly_lists_every_profile(table)


def sign_of_profiles(table: ProfileTable) -> str | None:
    """What speaks for one row a profile in a table of numbers that was read as a matrix."""
    names, height = table.names, len(table.rows)
    if not table.header or _has_same_labels_on_both_sides(table, names):
        return None
    if pair := columns_of_pairs(names, table.cells):
        return f"the columns {table.listing(pair)} list all pairs of their values"
    # A log of matches need not be complete or even, but it is long and its actions recur.
    recurring = [k for k, own in enumerate(table.cells) if 1 < len(set(own)) <= height / 2 + 1]
    payoffs = [k for k, name in enumerate(names) if names_payoffs([name])]
    if height >= len(names) and payoffs and len(set(recurring) - set(payoffs)) > 1:
        return f"a column is headed {table.listing(payoffs[:1])}"
    if height > 4 * len(names) and len(recurring) > 1 and not any(map(is_word, table.cells[0])):
        return f"values recur in {table.listing(recurring[:2])} as actions do"
    if ids := [k for k in range(1, len(names)) if table.holds_ids(k)]:
        return f"the column {table.listing(ids[:1])} seems to number the rows"
    return None


def is_mostly_words(column: list[str]) -> bool:
    words = sum(map(is_word, set(column)))
    return 2 * words > len(set(column) - {""}) or not any(map(is_value, column))


def _has_same_labels_on_both_sides(table: ProfileTable, header: list[str]) -> bool:
    """`deck,a,b / a,0,1 / b,1,0`, with or without the corner."""
    if table.header:  # a row of `mirror` and faults may have been taken for the header
        rows = [*table.titles, table.header, *table.rows]
        if any(heads_a_square(rows, at) for at in range(len(table.titles))):
            return True
    side = table.cells[0]
    return bool(matching_order(side, header) or matching_order(side, header[1:]))


def _header_names_payoffs(table: ProfileTable) -> bool:
    """`a,b,u1,u2`. But in `,Wait,Pay / T,1,2 / B,3,4`, Pay is an action of a matrix."""
    if not table.columns.are_named:
        return False
    if len(table.actions) > 1 or 0 in table.columns.actions:
        return True
    has_row_labels = is_mostly_words(table.cells[0]) and are_distinct(table.cells[0])
    return not has_row_labels


def _action_columns_have_no_names(table: ProfileTable) -> bool:
    """`,L / T,1 / B,2` has the blank corner of a matrix."""
    return not any(table.names[k] for k in table.columns.actions)


def _is_one_word_and_one_number(table: ProfileTable) -> bool:
    has_one_player = len(table.actions) == len(table.columns.payoffs) == 1
    return has_one_player and is_mostly_words(table.actions[0])


def _is_one_players_list(table: ProfileTable, options: Options) -> bool:
    """`route,gain / north,3 / south,5`, and not R's `L,R / T,1,2 / B,3,4`, which has no corner."""
    is_wider_than_header = all(row.width > len(table.cells) for row in table.rows)
    if options.matrix or is_wider_than_header:
        return False
    return table.columns.actions[0] == len(table.cells) - 2


def _later_words_are_actions(table: ProfileTable) -> bool:
    """`l,l,4,4 / l,h,1,6`. But in `Ann,T,1,2 / ,B,3,4`, a player's name spans a matrix's labels."""
    if 2 * table.actions[0].count("") >= len(table.rows):
        return False
    has_repeats = not all(map(are_distinct, table.actions))
    return has_repeats or all(map(is_mostly_words, table.actions))


def _begins_with_profiles(table: ProfileTable) -> bool:
    """Whether two first columns list all pairs in order, with or without mirror matches."""
    named = [own for own, name in zip(table.cells, table.names, strict=True) if name][:2]
    if len(named) < 2:
        return False
    counts, labels = Counter(zip(*named, strict=True)), list(map(in_order, named))
    if min(map(len, labels)) < 2 or math.prod(map(len, labels)) > 1.5 * len(counts):
        return False
    every = list(product(*labels))
    orders = every, [(a, b) for a, b in every if a != b]
    return len(counts) > 3 and len(set(counts.values())) == 1 and list(counts) in orders


def _is_numbered_list(table: ProfileTable) -> bool:
    """`0,3.5 / 1,2 / 2,7` gives each of one player's actions its payoff."""
    return len(table.cells) == 2 and len(table.rows) > 2 and counts_up(table.actions[0])


def _nearly_lists_every_profile(table: ProfileTable) -> bool:
    """`0,0,4,4 / 0,1,1,6 / 1,0,6,1 / 1,1,2,2`, with a few rows missing or repeated at most."""
    counts = [len(set(column)) for column in table.actions]
    listed, rows = len(set(zip(*table.actions, strict=True))), len(table.rows)
    if sum(count > 1 for count in counts) < 2 or rows < 3:
        return False
    missing, repeated = math.prod(counts) - listed, rows - listed
    if table.columns.are_one_each and not (missing or repeated):
        return True
    return missing + repeated <= max(1, rows // 4) and (_are_indices(table) or rows > 6)


def _are_indices(table: ProfileTable) -> bool:
    return all(counts_up(sorted(set(own), key=lambda c: (len(c), c))) for own in table.actions)
