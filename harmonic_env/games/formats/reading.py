"""What a user can say about a file, and what a reader says back."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from harmonic_env._arguments import check_options, one_of
from harmonic_env.games.networks.network import AnyGame

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "latex": "&", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}
_CHOICES: dict[str, tuple[str, Collection[str]]] = {
    "decimal": ("decimal mark", DECIMAL_MARKS),
    "delimiter": ("delimiter", DELIMITERS),
    "labels": ("place for labels", ("both", "rows", "columns", "none")),
    "layout": ("layout", ("profiles", "matrix", "bimatrix")),
    "matrix": ("kind of matrix", ("zero-sum", "symmetric")),
    "players": ("axis for the players", ("first", "last")),
}


class Options(NamedTuple):
    """The `:key=value` after a file's name. None leaves the matter to the file."""

    decimal: str | None = None
    delimiter: str | None = None
    diagonal: str | None = None
    encoding: str | None = None
    labels: str | None = None
    layout: str | None = None
    matrix: str | None = None
    players: str | None = None
    sheet: str | None = None


class Reading(NamedTuple):
    """A game, how its table was read, and a warning if another reading makes sense too."""

    game: AnyGame
    how: str | None = None
    doubt: str | None = None


def checked_options(given: Mapping[str, str], known: Collection[str]) -> Options:
    check_options(given, known, "file")
    for key in given.keys() & _CHOICES:
        what, choices = _CHOICES[key]
        one_of(given[key], choices, what)
    return Options(**given)


def refuse_matrix_options(options: Options, content: str) -> None:
    """An option that cannot apply shows that the user has another table in mind."""
    for key in ("matrix", "diagonal"):
        if getattr(options, key):
            raise ValueError(f":{key}= is for one matrix, but this is {content}")
