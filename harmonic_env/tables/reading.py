"""What a user can say about a file, and what a reader says back."""

import csv
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from harmonic_env._arguments import check_options, one_of
from harmonic_env.tables.text import FormatError

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "latex": "&", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}
_LISTS = ("actions", "payoffs", "drop", "keep")
_CHOICES: dict[str, tuple[str, Collection[str]]] = {
    "decimal": ("decimal mark", DECIMAL_MARKS),
    "delimiter": ("delimiter", DELIMITERS),
    "labels": ("place for labels", ("both", "rows", "columns", "none")),
    "layout": ("layout", ("profiles", "matrix", "bimatrix")),
    "matrix": ("kind of matrix", ("zero-sum", "symmetric")),
    "players": ("axis for the players", ("first", "last")),
    "repeats": ("rule for repeats", ("mean",)),
}


class Options(NamedTuple):
    """The `:key=value` after a file's name. What is not given is left to the file."""

    actions: tuple[str, ...] = ()
    decimal: str | None = None
    delimiter: str | None = None
    diagonal: str | None = None
    drop: tuple[str, ...] = ()
    encoding: str | None = None
    keep: tuple[str, ...] = ()
    labels: str | None = None
    layout: str | None = None
    matrix: str | None = None
    payoffs: tuple[str, ...] = ()
    players: str | None = None
    repeats: str | None = None
    sheet: str | None = None
    sum: str | None = None

    @property
    def asks_for_profiles(self) -> bool:
        return bool(self.actions or self.payoffs or self.repeats or self.layout == "profiles")


@dataclass
class Reading:
    """One attempt to read a file. Options to suggest are written as typed: `:matrix=zero-sum`."""

    options: Options
    facts: list[str] = field(default_factory=list)  # how it was read, the layout first
    assumptions: dict[str, str] = field(default_factory=dict)  # and the options that confirm each
    alternatives: list[str] = field(default_factory=list)  # options that may read it otherwise

    def assume(self, what: str, confirmation: str, *alternatives: str) -> None:
        """Record something that the file does not prove. The user will be warned of it."""
        self.assumptions[what] = confirmation
        self.alternatives[:0] = alternatives


class OptionNeeded(FormatError):
    """A refusal that any one of some options would settle."""

    def __init__(self, cause: str, *choices: str, line: int = 0) -> None:
        super().__init__(line, cause)
        self.choices = choices


def checked_options(given: Mapping[str, str], known: Collection[str]) -> Options:
    check_options(given, known, "file")
    values: dict[str, Any] = dict(given)
    for key, value in given.items():
        if key in _CHOICES:
            what, choices = _CHOICES[key]
            one_of(value, choices, what)
        elif key in _LISTS:
            (names,) = csv.reader([" ".join(value.splitlines())], skipinitialspace=True)
            values[key] = tuple(name.strip() for name in names if name.strip())
            if not values[key]:
                raise ValueError(f"the option {key} needs one or more labels, parted by commas")
    return Options(**values)


def list_option(key: str, names: Iterable[str]) -> str:
    """Such as `:drop=Points,Games`."""
    quoted = (
        '"{}"'.format(name.replace('"', '""')) if set(name) & set(' ,="') else name
        for name in names
    )
    return f":{key}={','.join(quoted)}"


def refuse_matrix_options(options: Options, content: str) -> None:
    """An option that cannot apply shows that the user has another table in mind."""
    for key in ("matrix", "diagonal", "sum"):
        if getattr(options, key):
            raise ValueError(f"the option {key} is for one matrix, but this is {content}")


def refuse_one_matrix_options(options: Options, content: str) -> None:
    """Two players' matrices can still lack their diagonal, or be symmetric."""
    kind = None if options.matrix == "symmetric" else options.matrix
    refuse_matrix_options(options._replace(matrix=kind, diagonal=None), content)
