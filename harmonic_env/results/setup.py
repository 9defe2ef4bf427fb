"""What a run was started with, as its result needs to know it."""

import copy
from dataclasses import dataclass, field
from typing import Any, Protocol

from harmonic_env.games.base import BaseGame
from harmonic_env.games.shapes import Array
from harmonic_env.results.constant_rates import ConstantRatePlay

BY_ROW = "differs by row"  # in a batch's config, for a setting that `row_settings` holds

Config = dict[str, Any]  # what `config.json` holds, or one of its parts
RowSettings = dict[tuple[int, str], Array]  # by player and name


class Setup(Protocol):
    @property
    def game(self) -> BaseGame: ...
    @property
    def config(self) -> Config: ...
    @property
    def constant_rates(self) -> ConstantRatePlay | None: ...
    @property
    def row_settings(self) -> RowSettings: ...


@dataclass(frozen=True)
class KnownSetup:
    game: BaseGame
    config: Config
    constant_rates: ConstantRatePlay | None = None
    row_settings: RowSettings = field(default_factory=dict)


def agents_in_row(agents: list[Config], row_settings: RowSettings, row: int) -> list[Config]:
    """The descriptions of batched agents, with one row's own settings."""
    own = [agent | {"settings": copy.copy(agent["settings"])} for agent in agents]
    for (player, name), values in row_settings.items():
        own[player]["settings"][name] = values[row].tolist()
    return own
