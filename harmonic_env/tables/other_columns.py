"""Other columns of a long table that could be its actions and payoffs, to offer as options."""

from collections.abc import Iterator

from harmonic_env.tables.cells import is_number
from harmonic_env.tables.headings import (
    in_order_of,
    names_a_players_mean,
    names_id,
    names_payoffs,
    names_second_player,
    names_spread,
)
from harmonic_env.tables.labels import UNNAMED, are_distinct
from harmonic_env.tables.profile_columns import ProfileTable, columns_of_pairs

_MOST_MATRICES = 3


def other_columns(table: ProfileTable) -> Iterator[str]:
    """Options such as `:actions=a,b:payoffs=x,y`, the likeliest first."""
    names = table.names
    numeric = [k for k, column in enumerate(table.cells) if is_number(column[-1])]
    repeating = [k for k, own in enumerate(table.cells) if not are_distinct(own)]
    words = [k for k in repeating if k not in numeric]
    players = [names[k] for k in words]
    payable = _could_be_payoffs(table, numeric, players)
    named = [k for k in payable if names_payoffs([names[k]])]
    means = [k for k in payable if names_a_players_mean(names[k], players)]
    if 1 < len(words) == len(means):
        yield table.options_for(words, in_order_of(words, means, names))
    if len(words) < 2 and (pair := columns_of_pairs(names, table.cells)):
        rest = [k for k in named or payable if k not in pair and len(set(table.cells[k])) > 1]
        if len(rest) <= 2:
            yield from _with_payoffs(table, pair, rest)
    before = [k for k in repeating if named and k < named[0]][-max(len(named), 2) :]
    choices = [words] if words[1:] else [before, repeating[:2], repeating[:3]]
    if table.columns.are_one_matrix:
        choices.append(table.columns.actions)
    for actions in choices:
        later = [k for k in payable if k > max(actions, default=0)]
        yield from _with_payoffs(table, actions, named or later)


def _could_be_payoffs(table: ProfileTable, numeric: list[int], players: list[str]) -> list[int]:
    """Not an index, a deviation or a winner's number. Beside that, only named payoffs."""
    names = table.names
    if any(map(table.names_the_winner, numeric)):
        numeric = [k for k in numeric if names_payoffs([names[k]])]
    return [
        k
        for k in numeric
        if not (table.header and UNNAMED.fullmatch(names[k]))
        and not (names_id(names[k]) or table.holds_ids(k))
        and not names_spread(names[k], players)
    ]


def _with_payoffs(table: ProfileTable, actions: list[int], paid: list[int]) -> Iterator[str]:
    if 1 < len(actions) <= len(paid):
        yield table.options_for(actions, paid[: len(actions)])
    if len(actions) == 2:
        names = table.names
        for k in paid[:_MOST_MATRICES]:
            is_seconds = names_second_player(names[k], names[actions[0]], names[actions[1]])
            yield table.options_for(actions[::-1] if is_seconds else actions, [k])
