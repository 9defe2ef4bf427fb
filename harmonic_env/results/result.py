"""The outcome of a run."""

from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.results.records import Counts, Records, columns


class Context(Protocol):
    @property
    def game(self) -> Game: ...
    @property
    def config(self) -> dict[str, Any]: ...
    @property
    def regret_bound(self) -> Array | None: ...
    def energy(self, table: Array, /) -> Array | None: ...


class Result:
    """Exact float64 metrics at K recorded rounds, for N players.

    They come from the strategies played and their true payoffs, whatever feedback agents saw.

    Attributes:
        status: `completed`, `converged` (to the tolerance), `interrupted` or `failed`.
        folder: where the run is saved, if it is.
    """

    def __init__(
        self, context: Context, records: Records, status: str, folder: Path | None = None
    ) -> None:
        self._context, self._records = context, records
        self.status, self.folder = status, folder

    @property
    def game(self) -> Game:
        return self._context.game

    @property
    def config(self) -> dict[str, Any]:
        """The game's names, the agents, the environment, the seed and library versions."""
        return self._context.config

    @property
    def engine(self) -> str:
        """`env` or `compiled`."""
        return str(self.config["engine"])

    @property
    def rounds(self) -> Counts:
        """(K,), from 1. The last round played is always among them."""
        return self._records.rounds

    @property
    def nash_gap(self) -> Array:
        """(K,), at the strategies played."""
        return self._records.table[:, 0]

    @property
    def regret(self) -> Array:
        """(K, N), cumulative over every round, recorded or not. Probes do not count."""
        return self._records.table[:, columns(self.game.shape).regret]

    @property
    def reward(self) -> Array:
        """(K, N), the mixed payoff ⟨v_i(x), x_i⟩ of that round."""
        return self._records.table[:, columns(self.game.shape).reward]

    @property
    def strategies(self) -> list[Array]:
        """One (K, A_i) array a player, as played."""
        table = self._records.table[:, columns(self.game.shape).strategies]
        return [table[:, own] for own in player_slices(self.game.shape)]

    @property
    def average_strategies(self) -> list[Array]:
        """One (A_i,) array a player: the mean over every round."""
        return [self._records.average[own] for own in player_slices(self.game.shape)]

    @property
    def queries(self) -> Counts:
        """(K, N), the payoff observations so far: one a round, and one a probe."""
        return self._records.queries

    @property
    def cce_gap(self) -> Array:
        """(K,), the ε for which the joint play so far is a coarse correlated equilibrium."""
        gaps: Array = self.regret.max(axis=1, initial=0.0) / self.rounds
        return gaps

    @property
    def regret_bound(self) -> Array | None:
        """(N,), or None unless the run meets every condition of the paper's theorem."""
        return self._context.regret_bound

    @cached_property
    def energy(self) -> Array | None:
        """(K,), at the base scores. None unless FTRL learners with constant rates play a
        harmonic game."""
        return self._context.energy(self._records.table)

    def __repr__(self) -> str:
        played = int(np.max(self.rounds, initial=0))
        gap = f", Nash gap {self.nash_gap[-1]:.3g}" if played else ""
        return f"<Result of {self.game!r}: {self.status} after {played:,} rounds{gap}>"
