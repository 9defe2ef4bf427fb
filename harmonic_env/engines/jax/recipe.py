"""All that a JAX agent is made from, and what can be wrong with it."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Function: TypeAlias = Callable[..., Any]
Factory: TypeAlias = Callable[..., tuple[Function, Function, Function]]

SEED, START = "seed", "start"


class RuleError(ValueError):
    """A user's JAX functions cannot be played."""


class Recipe(NamedTuple):
    """The user's function and its arguments.

    Attributes:
        kind: the agent's class. It has taken the function's name, by which a pickle finds it.
        options: as given, with the defaults.
        by_row: the `seed` (B,), and the `start` (A, B) if there is one.
        takes_seed: whether the function asks for the seed itself, beside the key of `init`.
    """

    kind: type
    action_count: int
    options: dict[str, Any]
    by_row: dict[str, NDArray[Any]]
    takes_seed: bool

    @property
    def factory(self) -> Factory:
        factory: Factory = self.kind.__wrapped__  # type: ignore[attr-defined]
        return factory

    @property
    def rows(self) -> int:
        return len(self.by_row[SEED])

    def floats(self) -> dict[str, float]:
        return {
            name: float(value)
            for name, value in self.options.items()
            if isinstance(value, float | np.floating)
        }

    def numbers(self) -> dict[str, NDArray[Any]]:
        """The arguments that need no compile of their own, each with the rows on a last axis."""
        floats = {name: np.full(self.rows, value) for name, value in self.floats().items()}
        return floats | self.by_row

    def taken_by_row(self) -> list[str]:
        """Those names in `by_row` that the user's function is given."""
        return [name for name in self.by_row if name != SEED or self.takes_seed]

    def functions(self, traced: dict[str, Any]) -> tuple[Function, Function, Function]:
        """Call the user's function. Arguments that are not `traced` are those of the first row."""
        arguments = dict(self.options)
        if START in self.by_row:
            arguments[START] = self.by_row[START][:, 0]
        if self.takes_seed:
            arguments[SEED] = int(self.by_row[SEED][0])
        arguments |= {name: value for name, value in traced.items() if name in arguments}
        made: Any = self.factory(self.action_count, **arguments)
        if not (isinstance(made, tuple | list) and len(made) == 3 and all(map(callable, made))):
            raise RuleError(
                f"{self.factory.__name__} must return three functions, as in `return init, act, "
                f"update`, but returned {made!r:.80}"
            )
        init, act, update = made
        return init, act, update

    def is_like(self, other: "Recipe") -> bool:
        """Whether they differ at most in their seeds and starts."""
        return (
            (self.factory, self.action_count) == (other.factory, other.action_count)
            and (self.options.keys(), self.by_row.keys())
            == (other.options.keys(), other.by_row.keys())
            and all(value is other.options[name] for name, value in self.options.items())
        )

    def differing(self, names: Collection[str]) -> list[str]:
        """Those of these arguments that are not the same in all rows."""
        return [
            name
            for name, values in self.by_row.items()
            if name in names and (values != values[..., :1]).any()
        ]

    def copied_to(self, rows: int) -> "Recipe":
        """From one row to so many."""
        by_row = {name: values.repeat(rows, axis=-1) for name, values in self.by_row.items()}
        return self._replace(by_row=by_row)
