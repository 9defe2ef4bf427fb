"""From one row a profile to a table of payoffs, for files and frames alike."""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import islice, product

import numpy as np

from harmonic_env.tables.bimatrix import from_bimatrix
from harmonic_env.tables.cells import read_cell
from harmonic_env.tables.labels import in_order, unescape
from harmonic_env.tables.payoffs import (
    DIAGONALS,
    SUMS,
    LabelledPayoffs,
    check_scale_of_rates,
    from_matrix,
    labelled_payoffs,
    profile_text,
)
from harmonic_env.tables.reading import (
    OptionNeeded,
    Options,
    Reading,
    refuse_matrix_options,
    refuse_one_matrix_options,
)
from harmonic_env.tables.shapes import Array, checked_shape, shape_text
from harmonic_env.tables.spellings import respelt
from harmonic_env.tables.text import FormatError

_Columns = Sequence[Sequence[str]]
_Profiles = Collection[tuple[str, ...]]
_MOST_NAMED = 4  # missing profiles


def from_profiles(
    actions: _Columns,
    paid: Callable[[], Array],
    players: Sequence[str],
    reading: Reading,
    lines: Sequence[int],
    is_one_matrix: bool,
) -> LabelledPayoffs:
    """One row a profile: a column of actions a player, and each row's payoffs and line.

    The payoffs are asked for last, since a fault among the profiles says more about columns that
    were mistaken. With `is_one_matrix`, each row has only the first of two players' payoffs.
    """
    options = reading.options
    is_round_robin = len(actions) == 2 and _is_round_robin(actions, options, is_one_matrix)
    if is_round_robin:
        actions = _spelt_alike(actions)
        labels = [in_order([*actions[0], *actions[1]])] * 2
    else:
        labels = list(map(in_order, actions))
    played = _played_profiles(actions, lines, options)
    _check_is_complete(played, labels, options, is_one_matrix, lines[-1])
    checked_shape(map(len, labels))
    values = paid()
    if len(played) < len(lines):
        reading.facts.append(f"the means of {len(lines):,} rows")
    if is_round_robin and options.matrix and options.repeats and not is_one_matrix:
        actions, values = _in_both_seats(actions, values)
    elif is_one_matrix and options.sum and options.repeats and not np.isnan(values).any():
        total = read_cell(options.sum)
        check_scale_of_rates(values, total)
        actions, values = _in_both_seats(actions, np.hstack([values, total - values]))
    tensor = _mean_payoffs(actions, labels, values)
    names = [list(map(unescape, own)) for own in labels]
    if is_one_matrix:
        return from_matrix(tensor[0], names, players, reading)
    content = "one row a profile, with a payoff for each player"
    reading.facts.insert(0, f"one row a profile ({shape_text(tensor.shape[1:])})")
    if len(actions) == 2:
        refuse_one_matrix_options(options, content)
        return from_bimatrix(tensor, names, players, reading)
    refuse_matrix_options(options, content)
    return labelled_payoffs(tensor, names, players)


def _is_round_robin(actions: _Columns, options: Options, is_one_matrix: bool) -> bool:
    """Whether the options say that two players have one list of actions."""
    if options.diagonal or options.sum:
        return True
    if options.matrix != "symmetric":
        return False
    # One matrix may call the same actions T and B on one side, and L and R on the other.
    return not is_one_matrix or _lacks_profiles(actions)


def _lacks_profiles(actions: _Columns) -> bool:
    return len(set(zip(*actions, strict=True))) < math.prod(len(set(own)) for own in actions)


def _spelt_alike(actions: _Columns) -> _Columns:
    """pandas may write an action as 1 in one column, and as 1.0 in the other."""
    first, second = actions
    only_first, only_second = set(first) - set(second), set(second) - set(first)
    spelling = respelt(only_first | only_second)
    return [[spelling.get(label, label) for label in own] for own in actions]


def _played_profiles(actions: _Columns, lines: Sequence[int], options: Options) -> _Profiles:
    first_lines: dict[tuple[str, ...], int] = {}
    for profile, line in zip(zip(*actions, strict=True), lines, strict=True):
        if profile not in first_lines:
            first_lines[profile] = line
        elif not options.repeats:
            cause = f"the profile {profile_text(profile)} is repeated"
            if line:
                cause += f" from line {first_lines[profile]}"
            raise OptionNeeded(cause, ":repeats=mean", line=line)
    return first_lines.keys()


def _check_is_complete(
    played: _Profiles, labels: list[list[str]], options: Options, is_one_matrix: bool, line: int
) -> None:
    is_square = len(labels) == 2 and set(labels[0]) == set(labels[1])
    is_symmetric = options.matrix == "symmetric"
    if is_one_matrix:
        tells_mirrors = bool(options.diagonal or options.sum)
        tells_other_half = bool(options.sum or (is_symmetric and options.diagonal))
    else:
        tells_mirrors, tells_other_half = bool(options.diagonal) or is_symmetric, is_symmetric

    def is_known(profile: tuple[str, ...]) -> bool:
        if profile in played or not is_square:
            return profile in played
        if profile[0] == profile[1]:
            return tells_mirrors
        return tells_other_half and profile[::-1] in played

    unknown = (profile for profile in product(*labels) if not is_known(profile))
    if not (missing := list(islice(unknown, _MOST_NAMED))):
        return
    cause = f"the profile {profile_text(missing[0])} is missing"
    if others := missing[1:]:
        cause += f", as {'are' if others[1:] else 'is'} {', '.join(map(profile_text, others))}"
    expected = math.prod(map(len, labels))
    cause += f": the actions make {expected:,} profiles, and the table has {len(played):,}"
    if is_square and not tells_mirrors and all(a == b for a, b in missing):
        raise OptionNeeded(cause, *DIAGONALS, line=line)
    if len(labels) == 2 and not tells_other_half and _has_every_match(played):
        raise OptionNeeded(cause, *(SUMS if is_one_matrix else [":matrix=symmetric"]), line=line)
    raise FormatError(line, cause)


def _has_every_match(played: _Profiles) -> bool:
    """Whether each two different actions meet, in one order or the other."""
    matches = {frozenset(profile) for profile in played if profile[0] != profile[1]}
    return len(matches) == math.comb(len({a for profile in played for a in profile}), 2)


def _in_both_seats(actions: _Columns, values: Array) -> tuple[_Columns, Array]:
    """In a symmetric game, a match of a against b is one of b against a too."""
    first, second = actions
    return [[*first, *second], [*second, *first]], np.vstack([values, values[:, ::-1]])


def _mean_payoffs(actions: _Columns, labels: list[list[str]], values: Array) -> Array:
    """A table for each column of `values`, with NaN where no row has the profile."""
    shape = tuple(map(len, labels))
    numbers = [{label: k for k, label in enumerate(own)} for own in labels]
    indices = [[number[a] for a in own] for number, own in zip(numbers, actions, strict=True)]
    places = np.ravel_multi_index(indices, shape)
    counts = np.bincount(places)
    if counts.max() > 1:
        sums = np.array([np.bincount(places, own) for own in values.T])
        values = (sums[:, places] / counts[places]).T
    flat = np.full((values.shape[1], math.prod(shape)), np.nan)
    flat[:, places] = values.T
    return flat.reshape(-1, *shape)
