"""The outcome of a run: of one game, or of a batch."""

import copy
import operator
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np

from harmonic_env._display import ShortTable, ShownAsTable
from harmonic_env.games.base import BaseGame, game_in_round, largest_payoff
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.results.player_gaps import player_gaps
from harmonic_env.results.provenance import describe_game
from harmonic_env.results.records import Counts, Records, columns
from harmonic_env.results.setup import Config, KnownSetup, Setup, agents_in_row

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_ENTRIES_AT_ONCE = 1_000_000
_Piece: TypeAlias = slice | tuple[slice, int]

BEGAN_AT_EQUILIBRIUM = "play began at an equilibrium, so a small gap says little about the agents."


class Measured(ShownAsTable):
    """What `Result` and `Results` share. In a batch, all but `rounds` gain a leading axis."""

    def __init__(
        self, setup: Setup, records: Records, status: str, folder: Path | None = None
    ) -> None:
        self._setup, self._records = setup, records
        self.status, self.folder = status, folder

    @property
    def config(self) -> Config:
        """The game's names, the agents, the environment, the seed and library versions."""
        return self._setup.config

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
        """(K,), at that round's policies."""
        return self._records.table[..., 0]

    @cached_property
    def average_gap(self) -> Array | None:
        """(K,), the Nash gap of the average strategies so far. None for a run of format 1.

        If the game changes, the average is over all rounds, and the game is that round's own.
        """
        gaps: Array = self._player_gaps("averages").sum(axis=-1)
        return gaps

    @property
    def regret(self) -> Array:
        """(K, N), cumulative over every round, recorded or not. It can be negative, and probes do
        not count."""
        return self._column("regret")

    @property
    def reward(self) -> Array:
        """(K, N), the mixed payoff ⟨v_i(x), x_i⟩ of that round."""
        return self._column("reward")

    @property
    def strategies(self) -> list[Array]:
        """One (K, A_i) array a player: that round's policy."""
        return self._by_player(self._column("strategies"))

    @property
    def average_strategies(self) -> list[Array]:
        """One (A_i,) array a player: the mean over every round."""
        return self._by_player(self._records.average)

    @property
    def queries(self) -> Counts:
        """(K, N), the payoff observations so far: one a round, and one a probe."""
        return self._records.queries

    @property
    def cce_gap(self) -> Array:
        """(K,), the ε for which the joint play so far is a coarse correlated equilibrium.

        It is the largest over players, where OpenSpiel reports their sum. If the game changes, it
        is only the largest regret a round, and `ce_gap` likewise.
        """
        gaps: Array = self.regret.max(axis=-1, initial=0.0) / self._rounds_played
        return gaps

    @property
    def swap_regret(self) -> Array | None:
        """(K, N), cumulative over every round, or None unless the run had `swap_regret=True`.

        It is Σ_a max_b Σ_n x_n[a] (v_n[b] − v_n[a]): never below 0, nor below `regret`.
        """
        regrets = self._column("swap_regret")
        return regrets if regrets.shape[-1] else None

    @property
    def ce_gap(self) -> Array | None:
        """(K,), the ε for which the joint play so far is a correlated equilibrium, or None.

        It is the largest `swap_regret` a round, where OpenSpiel reports the sum over players.
        """
        regrets = self.swap_regret
        return None if regrets is None else regrets.max(axis=-1) / self._rounds_played

    @property
    def measured_on_draws(self) -> list[str]:
        """The agents, such as `player_0`, that drew actions without showing a policy.

        Unless it is empty, `nash_gap` is that of draws, and `average_gap` is the one to read. In
        a run of format 1 with pure actions it names all players.
        """
        return [f"player_{player}" for player in self._records.drawing_players]

    def curves(self) -> "pd.DataFrame":
        """A row a record, as a sweep's `curves()` has them: `game`, `agent`, `seed`, `round`,
        `nash_gap`, the largest `regret` and `average_gap`. A batch also has `row`, and a run
        that measured swap regret has the largest `swap_regret` and `ce_gap`."""
        from harmonic_env.results.frames import curve_frame

        return curve_frame(self)

    def to_frame(self) -> "pd.DataFrame":
        """`curves()` with `cce_gap`, `queries`, `measured_on_draws` and, for up to 24 players,
        each one's regret, reward and any swap regret."""
        from harmonic_env.results.frames import full_frame

        return full_frame(self)

    def plot(self, *, against: str = "round", average: bool = False) -> "Figure":
        """The `plots.overview` of this run. The arguments are those of `plots.plot_nash_gap`."""
        from harmonic_env.plots.figures import overview

        return overview(cast(Result | Results, self), against=against, average=average)

    @property
    def _rounds_played(self) -> Counts:
        return self.rounds

    def _column(self, name: str) -> Array:
        return self._records.table[..., getattr(columns(self._setup.game.shape), name)]

    def _by_player(self, values: Array) -> list[Array]:
        return [values[..., own] for own in player_slices(self._setup.game.shape)]

    def _player_gaps(self, column: str) -> Array:
        """(K, N): each player's gap at the profiles in a column."""
        profiles, gaps = self._column(column), np.empty(self.regret.shape)
        rounds = np.broadcast_to(self._rounds_played, self.nash_gap.shape)
        for piece in self._pieces():
            gaps[piece] = player_gaps(
                game_in_round(self._setup.game, rounds[piece]), profiles[piece]
            )
        return gaps

    def _pieces(self) -> Sequence[_Piece]:
        """Indices that cut the records into batches of profiles."""
        size = max(1, _ENTRIES_AT_ONCE // sum(self._setup.game.shape))
        return [slice(first, first + size) for first in range(0, len(self.rounds), size)]

    def _short_table(self) -> ShortTable:
        from harmonic_env.results.display import table_of

        return table_of(cast(Result | Results, self))

    def __repr__(self) -> str:
        from harmonic_env.results.display import outcome

        return f"<{type(self).__name__} of {self._setup.game!r}: {outcome(self)}>"


class Result(Measured):
    """Exact float64 metrics at K recorded rounds, for N players.

    They come from the agents' policies and their true payoffs, whatever feedback agents saw.

    Attributes:
        status: `completed`, `converged` (to the tolerance), `interrupted` or `failed`.
        folder: where the run is saved, if it is.

    Examples:
        >>> result = he.run("siege", "optimistic:start=uniform", rounds=100, seed=0)
        >>> result.nash_gap.shape, result.regret.shape, result.status
        ((100,), (100, 2), 'completed')
    """

    @property
    def game(self) -> BaseGame:
        """The game that was played."""
        return self._setup.game

    @cached_property
    def regret_bound(self) -> Array | None:
        """(N,), or None unless the run meets every condition of the paper's theorem.

        Those are a harmonic game, exact feedback, no wrapper, and all players fresh FTRL+ learners
        with a + b = 1, safe constant rates and regularizers of finite range.
        """
        constant_rates = self._setup.constant_rates
        return constant_rates.regret_bound if constant_rates else None

    @cached_property
    def energy(self) -> Array | None:
        """(K,), at the base scores. None unless FTRL learners with constant rates play a
        harmonic game."""
        constant_rates = self._setup.constant_rates
        return constant_rates.energy(self._column("scores")) if constant_rates else None


class Results(Measured):
    """The metrics of B games on one clock. `results[b]` is the `Result` of one of them.

    The arrays are those of a `Result` with a leading axis: `nash_gap` is (B, K), and `regret`
    (B, K, N). After a game has reached the tolerance, they repeat its last record.

    Attributes:
        status: as for a `Result`. It is `converged` when all games have.
        folder: where the batch is saved, if it is.
    """

    @property
    def games(self) -> GameBatch:
        """The game of each row."""
        return cast(GameBatch, self._setup.game)

    @property
    def queries(self) -> Counts:
        """(B, K, N), the payoff observations so far."""
        queries, stops = self._records.queries, self._records.stops
        if stops is None:
            return np.broadcast_to(queries, (len(self), *queries.shape))
        return np.minimum(queries, stops.queries[:, None])

    def __len__(self) -> int:
        return len(self.games)

    def __iter__(self) -> Iterator[Result]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, row: int) -> Result:
        if not -len(self) <= operator.index(row) < len(self):
            raise IndexError(f"there is no row {row} in a batch of {len(self):,}")
        game, setup, seed = self.games[row], self._setup, self.config["seed"]
        config: Config = copy.deepcopy(
            self.config | {"seed": seed[row] if isinstance(seed, list) else seed, "game": None}
        )
        config["game"], config["row"] = describe_game(game), int(row) % len(self)
        config["agents"] = agents_in_row(config["agents"], setup.row_settings, row)
        return Result(
            KnownSetup(game, config, setup.constant_rates and setup.constant_rates.row(row, game)),
            self._records.of_row(row),
            self._records.status_of_row(row, self.status),
        )

    @property
    def _rounds_played(self) -> Counts:
        stops = self._records.stops
        return self.rounds if stops is None else np.minimum(self.rounds, stops.rounds[:, None])

    def _pieces(self) -> Sequence[_Piece]:
        return [(slice(None), k) for k in range(len(self.rounds))]


def began_at_equilibrium(result: Measured) -> bool:
    """Of a batch, whether every row did."""
    largest = largest_payoff(setup_of(result).game)
    return bool(result.nash_gap[..., 0].max() <= 1e-15 * largest)


def copies_remark(results: Results) -> str | None:
    """What to tell the user if all rows are one game, and were played alike."""
    games = results.games.distinct
    if len(results) == 1 or not results.rounds.size:
        return None
    for values in (records_of(results).average, results.regret[:, -1]):
        if not np.allclose(values, values[0], rtol=1e-9, atol=0):
            return None
    if any(game != games[0] for game in games[1:]):
        return None
    remark = f"all {len(results):,} copies played the same run, so their quartiles have no width."
    seed = results.config["seed"]
    if isinstance(seed, list) and len(set(seed)) > 1:
        return f"{remark} These agents neither draw nor start from a seed: give each row a start."
    return f"{remark} Give each a seed, as in seed=range({len(results)}), or else a start."


def measured(setup: Setup, records: Records, status: str) -> Result | Results:
    if isinstance(setup.game, GameBatch):
        records.hold_stopped_games()
        return Results(setup, records, status)
    return Result(setup, records, status)


# The contract between a result and the rest of the package. These are functions, since every member
# of a result without an underscore is public for ever.


def setup_of(result: Measured) -> Setup:
    """What the run was started with. Its `game` is a `GameBatch` for `Results`."""
    return result._setup


def records_of(result: Measured) -> Records:
    """The records as the engine gave them."""
    return result._records


def rounds_played(result: Measured) -> Counts:
    """`rounds`, or (B, K) for a batch whose games stop at a tolerance: each one's own."""
    return result._rounds_played


def recorded(result: Measured, column: str) -> Array:
    """One of the records' `Columns`, with all players end to end."""
    return result._column(column)


def by_player(result: Measured, values: Array) -> list[Array]:
    """Views of each player's part of values that have all players' actions end to end."""
    return result._by_player(values)


def last_average_gap(result: Measured) -> Array | None:
    """The last of `average_gap`, without the cost of all the others."""
    if "average_gap" not in vars(result):  # where a run that was read back has it
        last_record = records_of(result).picked(slice(-1, None))
        result = type(result)(setup_of(result), last_record, result.status)
    return None if result.average_gap is None else result.average_gap[..., -1]


def recorded_player_gaps(result: Measured) -> Array:
    """(K, N): what each player would gain by a best reply, at that round's policies."""
    return result._player_gaps("strategies")
