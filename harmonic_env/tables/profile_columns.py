"""Which columns of a long table hold the actions, and whose payoffs are where."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from harmonic_env._text import printable, unknown
from harmonic_env.tables.cells import is_number, is_word
from harmonic_env.tables.grid import (
    Row,
    place_of,
)
from harmonic_env.tables.headings import (
    actor_of,
    in_order_of,
    names_a_players_mean,
    names_id,
    names_only_payoff_of,
    names_payoffs,
    names_spread,
    names_winner,
    payoff_owner,
)
from harmonic_env.tables.labels import (
    NOTE,
    UNNAMED,
    are_distinct,
    counts_up,
    is_our_header,
    label_of,
)
from harmonic_env.tables.reading import Options, list_option
from harmonic_env.tables.text import shorten

_MOST_COLUMNS = 20  # in which to look for two that list all pairs
_ROW_AND_COLUMN = (["row", "col"], ["row", "column"])


class ColumnRoles(NamedTuple):
    actions: list[int]
    payoffs: list[int]  # in the players' order, if there is one for each
    are_named: bool = False  # the header says that these are payoffs
    are_owned: bool = False  # and whose each is

    @property
    def are_one_each(self) -> bool:
        return len(self.actions) == len(self.payoffs)

    @property
    def are_one_matrix(self) -> bool:
        return (len(self.actions), len(self.payoffs)) == (2, 1)


class ProfileTable(NamedTuple):
    titles: list[Row]
    header: Row | None
    rows: list[Row]
    cells: list[list[str]]  # column by column
    columns: ColumnRoles

    @property
    def actions(self) -> list[list[str]]:
        return [self.cells[k] for k in self.columns.actions]

    @property
    def names(self) -> list[str]:
        return self.header.first(len(self.cells)) if self.header else [""] * len(self.cells)

    def listing(self, columns: Sequence[int]) -> str:
        names = self.names
        return ", ".join(shorten(names[k]) if names[k] else f"column {k + 1}" for k in columns)

    def roles(self) -> str:
        actions, payoffs = self.listing(self.columns.actions), self.listing(self.columns.payoffs)
        return f"the actions are in {actions} and the payoffs in {payoffs}"

    def options_for(self, actions: Sequence[int], payoffs: Sequence[int]) -> str:
        names = list(map(label_of, self.names))
        names = [n if n and names.count(n) == 1 else f"column{k}" for k, n in enumerate(names, 1)]
        roles = ("actions", actions), ("payoffs", payoffs)
        return "".join(list_option(key, [names[k] for k in columns]) for key, columns in roles)

    def holds_ids(self, k: int) -> bool:
        """Whole numbers under `id`, or ones that rise by 1 beside the index that pandas writes."""
        name, column = self.names[k], self.cells[k]
        if not (is_word(name) and all(cell.isdecimal() and len(cell) < 20 for cell in column)):
            return False
        if names_id(name):
            return True
        steps = {int(below) - int(above) for above, below in pairwise(column)}
        is_indexed = counts_up(self.cells[0])
        return steps == {1} and len(column) > 4 and is_indexed and not names_payoffs([name])

    def names_the_winner(self, k: int) -> bool:
        names = self.names
        return k not in self.columns.actions[:2] and names_winner(names[k], self.cells[k], names)


def columns_of_pairs(names: list[str], columns: list[list[str]]) -> list[int] | None:
    """The first two named columns that list all pairs of their values, each as often as the rest.

    Mirror matches may be missing. The payoffs of a matrix would hardly do so.
    """
    if len(columns) > _MOST_COLUMNS or len(columns[0]) < 4:
        return None
    if len(columns[0]) == 4 and any(map(is_word, columns[0])):
        return None  # four named actions with payoffs of 0 and 1 do so by chance
    values = [set(column) for column in columns]
    # As a heading, x is a name, and not a cell that is struck out.
    named = [k for k, name in enumerate(names) if is_word(name) or name.isalpha()]
    named = [k for k in named if not names_payoffs([names[k]])]
    for i, j in combinations([k for k in named if 1 < len(values[k]) < len(columns[k])], 2):
        counts = Counter(zip(columns[i], columns[j], strict=True))
        expected = len(values[i]) * len(values[j])
        if values[i] == values[j] and len(values[i]) > 2 and all(a != b for a, b in counts):
            expected -= len(values[i])
        if len(counts) == expected and len(set(counts.values())) == 1:
            return [i, j]
    return None


def given_columns(table: ProfileTable, options: Options) -> ColumnRoles:
    """The columns that the options name. Where one option is left out, it takes the rest."""
    names = list(map(label_of, table.names))

    def find(name: str) -> int:
        if names.count(name) > 1:
            raise ValueError(f"several columns are headed {shorten(name)}: write column3, say")
        number = names.index(name) + 1 if name in names else place_of(name, "column")
        if number and number <= len(names):
            return number - 1
        known = [own or f"column{k}" for k, own in enumerate(names[:40], 1)]
        raise ValueError(printable(unknown("column", name, known)))

    actions, payoffs = list(map(find, options.actions)), list(map(find, options.payoffs))
    if len({*actions, *payoffs}) < len(actions + payoffs):
        raise ValueError("a column is named twice among the actions and payoffs")
    if actions and payoffs:
        return ColumnRoles(actions, payoffs, True, True)
    found = table.columns
    if found.are_named and (actions or payoffs) in (found.actions, found.payoffs):
        return found
    if (
        found.are_named
        and len(payoffs) == len(found.actions) > 1
        and not {*payoffs} & {*found.actions}
    ):
        return ColumnRoles(found.actions, payoffs)
    rest = [k for k in range(len(names)) if k not in actions + payoffs]
    rest = [k for k in rest if not (table.header and UNNAMED.fullmatch(names[k]))]
    return ColumnRoles(actions or rest, payoffs or rest)


def found_columns(names: list[str] | None, columns: list[list[str]]) -> ColumnRoles:
    """Go by the header where it names the payoffs. Otherwise actions come first."""
    kept = list(range(len(columns)))
    if names is None:
        return _by_position(None, columns, kept)
    if is_our_header(names):
        return ColumnRoles(kept[: len(kept) // 2], kept[len(kept) // 2 :], True, True)
    if named := _by_name(names, columns):
        return _in_place_of_spreads(named, names, columns) or named
    if entries := _as_entries_of_a_matrix(names, columns):
        return entries
    without_notes = [k for k in kept if not NOTE.fullmatch(names[k])]
    found = _by_position(names, columns, without_notes if without_notes[1:] else kept)
    # A player may be called "source".
    return found if found.are_one_each else _by_position(names, columns, kept)


def _by_name(names: list[str], columns: list[list[str]]) -> ColumnRoles | None:
    """None unless the headings name payoffs, and one column of actions is left for each."""
    owners = {
        k: owner
        for k, name in enumerate(names)
        if (owner := payoff_owner(name)) is not None and not _is_text(columns[k])
    }
    others = [k for k in range(len(names)) if k not in owners]
    if not owners or not others:
        return None
    payoffs_of = _matched_by_name(owners, {k: names[k] for k in others})
    if len(payoffs_of) == len(owners):
        actions = sorted(payoffs_of)
        return ColumnRoles(actions, [payoffs_of[k] for k in actions], True, True)
    actions = _without_spare_columns(others, list(owners), payoffs_of, names, columns)
    if len(actions) != len(owners):
        return None
    payoffs = _matched_by_order(actions, owners, payoffs_of, names)
    are_owned = _tell_the_order([owners[k] for k in payoffs]) or all(
        names_only_payoff_of(names[k], names[a]) for a, k in zip(actions, payoffs, strict=True)
    )
    return ColumnRoles(actions, payoffs, True, are_owned)


def _in_place_of_spreads(
    named: ColumnRoles, names: list[str], columns: list[list[str]]
) -> ColumnRoles | None:
    """`ann,bo,ann_score_std,bo_score_std,ann_mean,bo_mean`: the other columns are the payoffs."""
    players = [names[k] for k in named.actions]
    if not all(names_spread(names[k], players) for k in named.payoffs):
        return None
    means = [
        k
        for k, name in enumerate(names)
        if names_a_players_mean(name, players) and not _is_text(columns[k])
    ]
    if len(means) != len(named.actions):
        return None
    return ColumnRoles(named.actions, in_order_of(named.actions, means, names), are_named=True)


def _as_entries_of_a_matrix(names: list[str], columns: list[list[str]]) -> ColumnRoles | None:
    """`id,row,col,payoff`: one column of payoffs, two that list all pairs, and one that counts."""
    payoffs = [k for k, name in enumerate(names) if names_payoffs([name])]
    if len(payoffs) != 1 or not (pair := columns_of_pairs(names, columns)):
        return None
    spare = [k for k in range(len(names)) if k not in pair + payoffs]
    named = [k for k in spare if not UNNAMED.fullmatch(names[k])]
    if named and all(names_id(names[k]) for k in named):
        return ColumnRoles(pair, payoffs, are_named=True)
    return None


def _matched_by_name(owners: dict[int, list[str]], headings: dict[int, str]) -> dict[int, int]:
    """`ann,bo,payoff_bo,payoff_ann`: the payoff column of each action column that has one."""
    actors = {k: actor_of(owner, headings) for k, owner in owners.items()}
    return {actor: k for k, actor in actors.items() if actor is not None}


def _without_spare_columns(
    others: list[int],
    payoffs: list[int],
    surely_actions: Collection[int],
    names: list[str],
    columns: list[list[str]],
) -> list[int]:
    """`,a,b,u1,u2,note`: leave out kinds of column in turn, while there are too many."""
    leading = [k for k in others if k < max(payoffs) and not UNNAMED.fullmatch(names[k])]

    def is_index(k: int) -> bool:
        return UNNAMED.fullmatch(names[k]) is not None

    def is_note(k: int) -> bool:
        return NOTE.fullmatch(names[k]) is not None

    def has_blanks(k: int) -> bool:
        return not all(columns[k])

    def follows_a_whole_table(k: int) -> bool:
        return k > max(payoffs) and 1 < len(payoffs) == len(leading)

    def is_id(k: int) -> bool:
        """A lone player's actions never repeat either."""
        return are_distinct(columns[k]) and (len(payoffs) > 1 or k == 0)

    for is_spare in (is_index, is_note, has_blanks, follows_a_whole_table, is_id):
        if len(others) > len(payoffs):
            others = [k for k in others if k in surely_actions or not is_spare(k)]
    return others


def _matched_by_order(
    actions: list[int], owners: dict[int, list[str]], payoffs_of: dict[int, int], names: list[str]
) -> list[int]:
    """`a,b,u2,u1`: the payoffs that name no action column go by their numbers, or as they stand."""
    rest = [k for k in owners if k not in payoffs_of.values()]
    if all(len(owners[k]) == 1 and owners[k][0].isdecimal() for k in rest):
        rest.sort(key=lambda k: int(owners[k][0]))
    elif not payoffs_of:
        rest = in_order_of(actions, rest, names)
    return [payoffs_of[k] if k in payoffs_of else rest.pop(0) for k in actions]


def _tell_the_order(owners: list[list[str]]) -> bool:
    """Whether the owners are 1, 2, … or a, b, … or row and column, or there is only one payoff."""
    whose = [" ".join(words) for words in owners]
    return counts_up(whose) or whose in ([*"abcdefgh"][: len(whose)], [""], *_ROW_AND_COLUMN)


def _is_text(column: list[str]) -> bool:
    return not any(map(is_number, column))


def _by_position(names: list[str] | None, columns: list[list[str]], kept: list[int]) -> ColumnRoles:
    kept = list(kept)
    while len(kept) > 2 and _is_text(columns[kept[-1]]):
        kept.pop()
    while len(kept) > 2:
        first = columns[kept[0]]
        is_unnamed = names is not None and UNNAMED.fullmatch(names[kept[0]])
        is_spare = len(kept) % 2 == 1
        numbers_rows = are_distinct(first) and all(c.isdecimal() for c in first if c)
        # pd.concat repeats index values, so an unnamed spare column may have repeats.
        if not ((numbers_rows and (is_unnamed or is_spare)) or (is_unnamed and is_spare)):
            break
        kept.pop(0)
    actions, payoffs = kept[: (len(kept) + 1) // 2], kept[(len(kept) + 1) // 2 :]
    return ColumnRoles(actions, in_order_of(actions, payoffs, names) if names else payoffs)
