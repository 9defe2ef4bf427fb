"""`Sweep`: what `sweep` returns and `load_sweep` opens."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from harmonic_env._display import ShortTable, ShownAsTable
from harmonic_env._files import PathLike
from harmonic_env.games.shapes import Array
from harmonic_env.studies.sweeps.display import describe_grid, sweep_table
from harmonic_env.studies.sweeps.manifest import from_json, to_json
from harmonic_env.studies.sweeps.store import Store, open_store
from harmonic_env.studies.sweeps.tables import Row, Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Quartiles(NamedTuple):
    """Over a cell's runs that did not fail: each curve is (3, K), lower quartile first."""

    game: str
    agent: str
    rounds: list[int]
    nash_gap: Array
    regret: Array
    runs: int
    failures: int


@dataclass(frozen=True, repr=False)
class Sweep(ShownAsTable):
    """A sweep as its folder holds it. It is read a chunk at a time, whatever its size.

    Attributes:
        manifest: what `sweep.json` says: the `grid`, and the `versions` of Python and libraries.
    """

    folder: Path
    manifest: dict[str, Any]

    def rows(self) -> Iterator[Row]:
        """One dict a finished run, as in `results.csv`."""
        store = store_of(self)
        table = Table(store.grid)
        for cell, runs in store.all_runs():
            yield from table.rows(cell, runs)

    def to_frame(self) -> "pd.DataFrame":
        """A row a finished run, with the columns of `results.csv`."""
        store = store_of(self)
        return Table(store.grid).final_frame(store.all_runs())

    def curves(self) -> "pd.DataFrame":
        """A row for each finished run and recorded round.

        The columns are `game`, `agent`, `seed`, `round`, `nash_gap`, the largest `regret`,
        `average_gap`, the largest `swap_regret` and `ce_gap` if they were asked for,
        `measured_on_draws`, and the options and axes as in `to_frame()`. A run that failed has NaN
        for its numbers.
        """
        store = store_of(self)
        return Table(store.grid).curve_frame(store.all_runs(), store.manifest.curve_rounds)

    def quartiles(self) -> list[Quartiles]:
        """The median and quartiles of the Nash gap and of the largest regret, for each cell."""
        return [
            Quartiles(
                cell.game, cell.agent, cell.rounds, cell.curves["nash_gap"], cell.curves["regret"],
                cell.runs, cell.failures,
            )
            for cell in store_of(self).summaries()
        ]  # fmt: skip

    def plot(
        self, against: str | None = None, *, average: bool = False, mean: bool = False
    ) -> "Figure":
        """The scores over the sweep's one numeric axis, the heat map of two, or else the curves.

        Args:
            against: an axis or `"potentialness"`, for the scores over it; `"round"` or
                `"queries"`, for the curves.
            average: draw the curves, with the gap of the average strategies dotted beside the last
                iterate's.
            mean: draw the curves, with the mean and its 95% interval in place of the quartiles.
        """
        from harmonic_env.plots.screen import on_screen
        from harmonic_env.studies.sweeps.figures import draw_sweep

        summaries = store_of(self).summaries(of_means=mean)
        return on_screen(draw_sweep(summaries, against, average=average, of_means=mean))

    def __repr__(self) -> str:
        return f"<Sweep in {self.folder}: {describe_grid(store_of(self).grid)}>"

    def _short_table(self) -> ShortTable:
        return sweep_table(store_of(self))


def load_sweep(folder: PathLike) -> Sweep:
    """Open a sweep's folder, finished or not, and of any release so far.

    What an older release did not measure is NaN.

    Examples:
        >>> _ = he.sweep("siege", "optimistic", seeds=2, rounds=50, out="logs/stored", workers=1)
        >>> he.load_sweep("logs/stored").to_frame()[["game", "agent", "seed"]].values.tolist()
        [['siege', 'optimistic', 0], ['siege', 'optimistic', 1]]
    """
    return sweep_of(open_store(Path(folder).expanduser()))


def sweep_of(store: Store) -> Sweep:
    return Sweep(store.folder, to_json(store.manifest))


def store_of(sweep: Sweep) -> Store:
    """For the rest of the package, since a member without an underscore is public for ever."""
    return Store(sweep.folder, from_json(sweep.manifest))
