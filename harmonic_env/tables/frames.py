"""A pandas frame as a game. The caller says what is where, and nothing is guessed."""

import numbers
from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harmonic_env._text import printable, unknown
from harmonic_env.tables.payoffs import LabelledPayoffs, from_matrix
from harmonic_env.tables.profiles import from_profiles
from harmonic_env.tables.reading import OptionNeeded, Reading, checked_options
from harmonic_env.tables.shapes import Array
from harmonic_env.tables.spellings import may_be_name, respelt
from harmonic_env.tables.text import distinct_names

if TYPE_CHECKING:
    import pandas as pd

_Column: TypeAlias = "pd.Series | pd.Index"
_Names = Sequence[Hashable]


def read_frame(
    frame: "pd.DataFrame", actions: _Names, payoffs: _Names, drop: _Names, **options: object
) -> LabelledPayoffs:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"expected a pandas DataFrame, got {type(frame).__name__}")
    given = {key: str(value) for key, value in options.items() if value is not None}
    reading = Reading(checked_options(given, options))
    try:
        if actions or payoffs or reading.options.repeats:
            parts = _long(frame, actions, payoffs, drop, reading)
        else:
            parts = _wide(frame, drop, reading)
        for choice in reading.assumptions.values():
            if choice.startswith(":sum="):
                raise OptionNeeded("each pair of actions has only one entry", choice)
            raise OptionNeeded("the matrix is not square, so it does not tell the game", choice)
    except OptionNeeded as error:
        if error.choices[0].startswith(":sum="):
            advice = 'Give the second player a column of payoffs too, and pass matrix="symmetric"'
            raise ValueError(f"{error}. {advice}") from None
        keywords = (choice[1:].partition("=") for choice in error.choices)
        calls = (f"{k}={v}" if k == "diagonal" else f'{k}="{v}"' for k, _, v in keywords)
        raise ValueError(f"{error}. Pass {' or '.join(calls)}") from None
    return parts


def _wide(frame: "pd.DataFrame", drop: _Names, reading: Reading) -> LabelledPayoffs:
    frame = frame.loc[_kept(drop, frame.index, frame.columns)]
    labels = _labels(frame.index, "the index"), _labels(frame.columns, "the columns")
    matrix = np.array([_numbers(column) for _, column in frame.items()]).T.reshape(frame.shape)
    names = frame.index.name, frame.columns.name
    players = None if None in names else distinct_names(map(str, names), "player_")
    return from_matrix(matrix, labels, players, reading)


def _long(
    frame: "pd.DataFrame", actions: _Names, payoffs: _Names, drop: _Names, reading: Reading
) -> LabelledPayoffs:
    if not actions or not (len(payoffs) == len(actions) or (len(actions), len(payoffs)) == (2, 1)):
        raise ValueError(
            "name an action column and a payoff column for each player, or two action columns and "
            f"one with the entries of a matrix; got {len(actions)} and {len(payoffs)}"
        )
    if len({*actions, *payoffs}) < len(actions) + len(payoffs):
        raise ValueError("a column is named twice among the actions and payoffs")
    *played, _ = _kept(drop, *(_column(frame, name) for name in actions), frame.columns)
    frame = frame.loc[np.all(played, axis=0)]
    if frame.empty:
        raise ValueError("the frame has no rows")
    columns = [_labels(_column(frame, name), f"the column {name!r}") for name in actions]
    columns = [
        _with_one_spelling(own, _column(frame, name), reading)
        for own, name in zip(columns, actions, strict=True)
    ]
    values = np.array([_numbers(_column(frame, name)) for name in payoffs]).T
    is_missing = np.isnan(values)
    if len(actions) == 2 and reading.options.diagonal:  # which replaces the mirror matches
        is_missing[np.equal(*map(np.array, columns)) & is_missing.all(axis=1)] = False
    if len(payoffs) == len(actions) and is_missing.any():
        row, k = np.argwhere(is_missing)[0]
        raise ValueError(f"the column {payoffs[k]!r} has no payoff in the row {frame.index[row]}")
    players = distinct_names(map(str, actions), "player_")
    return from_profiles(
        columns, lambda: values, players, reading, [0] * len(frame), len(payoffs) < len(actions)
    )


def _with_one_spelling(labels: list[str], values: _Column, reading: Reading) -> list[str]:
    """The numbers 1 and 1.0 are one action. As text they are too, if repeats are expected."""
    spelling = {label: short for label, short in respelt(labels).items() if not may_be_name(label)}
    if not spelling:
        return labels
    if not reading.options.repeats and all(isinstance(value, str) for value in values):
        return labels
    return [spelling.get(label, label) for label in labels]


def _kept(drop: _Names, *axes: _Column) -> tuple[NDArray[np.bool_], ...]:
    """For each axis, a mask of the labels that stay."""
    for label in drop:
        if not any(label in list(axis) for axis in axes):
            raise ValueError(f"there is no row, column or action {label!r} to drop")
    return tuple(~np.asarray(axis.isin(list(drop))) for axis in axes)


def _column(frame: "pd.DataFrame", name: Hashable) -> _Column:
    """A column, or a level of the index as `groupby` leaves it."""
    if (count := list(frame.columns).count(name)) > 1:
        raise ValueError(f"the frame has {count} columns named {name!r}")
    if not count and name not in frame.index.names:
        raise ValueError(printable(unknown("column", name, map(str, frame.columns[:40]))))
    return frame[name] if count else frame.index.get_level_values(name)


def _labels(values: _Column, where: str) -> list[str]:
    if getattr(values, "nlevels", 1) > 1:
        raise ValueError(f"there are several levels in {where}: name the actions and the payoffs")
    if values.isna().any():
        raise ValueError(f"an action is missing in {where}")
    return [str(value).strip() for value in values.astype(str)]


def _numbers(column: _Column) -> Array:
    """A missing value is NaN. Text is refused, since a number can be written in several ways."""
    for value in column.dropna() if column.dtype.kind not in "biuf" else ():
        if not isinstance(value, numbers.Real | Decimal | np.bool_):
            raise ValueError(f"the column {column.name!r} holds {value!r:.60}, which is no number")
    values: Array = column.to_numpy(dtype=np.float64, na_value=np.nan)
    if np.isinf(values).any():
        raise ValueError(f"the column {column.name!r} holds an infinite payoff")
    return values
