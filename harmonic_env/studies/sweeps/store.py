"""A sweep's folder: `sweep.json` describes the grid, and `chunks/` holds what is finished."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from harmonic_env._files import PARTIAL_SUFFIX, PathLike, make_folder, write_json
from harmonic_env.games.shapes import Array
from harmonic_env.results.provenance import versions
from harmonic_env.studies.sweeps import tables
from harmonic_env.studies.sweeps.chunks import Runs, Span, blank_runs, cut, read_chunk
from harmonic_env.studies.sweeps.growth import grown
from harmonic_env.studies.sweeps.manifest import FORMAT_VERSION, Manifest, read_manifest
from harmonic_env.studies.sweeps.summaries import (
    Summary,
    mean_and_interval,
    median_and_quartiles,
    summarise,
)

if TYPE_CHECKING:
    import pandas as pd

MANIFEST, CHUNKS, TABLE = "sweep.json", "chunks", "results.csv"
CURVES, FIGURE = "tensorboard", "summary.png"
HEAT_MAP, CROSS_PLAY = "heat_map.png", "cross_play.png"


class Quartiles(NamedTuple):
    """Over a cell's runs that did not fail: each curve is (3, K), lower quartile first."""

    game: str
    agent: str
    rounds: list[int]
    nash_gap: Array
    regret: Array
    runs: int
    failures: int


@dataclass(frozen=True)
class Sweep:
    """A sweep as its folder holds it. It is read a chunk at a time, whatever its size."""

    folder: Path
    manifest: dict[str, Any]

    def rows(self) -> Iterator[dict[str, Any]]:
        """One dict a finished run, as in `results.csv`."""
        names = tables.table_columns(self.manifest["grid"])
        for settings, own in tables.entries(self.manifest["grid"], self._all_stored()):
            shared = {name: settings.get(name) for name in names if name in settings or name in own}
            for values in zip(*own.values(), strict=True):
                yield shared | dict(zip(own, values, strict=True))

    def to_frame(self) -> "pd.DataFrame":
        """A row a finished run, with the columns of `results.csv`."""
        return tables.final_frame(self.manifest, self._all_stored())

    def curves(self) -> "pd.DataFrame":
        """A row for each finished run and recorded round.

        The columns are `game`, `agent`, `seed`, `round`, `nash_gap`, the largest `regret`,
        `average_gap`, the largest `swap_regret` and `ce_gap` if they were asked for,
        `measured_on_draws`, and the options and axes as in `to_frame()`. A run that failed has NaN
        for its numbers.
        """
        return tables.curve_frame(self.manifest, self._all_stored())

    def quartiles(self) -> list[Quartiles]:
        """The median and quartiles of the Nash gap and of the largest regret, for each cell."""
        return [
            Quartiles(
                cell.game, cell.agent, cell.rounds, cell.curves["nash_gap"], cell.curves["regret"],
                cell.runs, cell.failures,
            )
            for cell in self._summaries()
        ]  # fmt: skip

    def _summaries(self, of_means: bool = False, at_the_end: bool = False) -> list[Summary]:
        rounds = self.manifest["curve_rounds"][-1 if at_the_end else 0 :]
        band = mean_and_interval if of_means else median_and_quartiles
        return [
            summarise(self.manifest["grid"], cell, rounds, self._stored(index), band)
            for index, cell in enumerate(self.manifest["grid"]["cells"])
        ]

    def _chunks(self, cell: int, around: Span | None = None) -> list[Span]:
        return self._cut(cell, self.manifest["chunk_sizes"][cell], around)

    def _cut(self, cell: int, size: int, around: Span | None) -> list[Span]:
        seeds, earlier_seeds = self.manifest["grid"]["seeds"], self.manifest["earlier_seeds"][cell]
        return cut(cell, seeds, size, earlier_seeds, around)

    def _all_chunks(self) -> list[Span]:
        cells = range(len(self.manifest["chunk_sizes"]))
        return [chunk for cell in cells for chunk in self._chunks(cell)]

    def _path(self, chunk: Span) -> Path:
        number = self.manifest["cell_numbers"][chunk.cell]
        return self.folder / CHUNKS / f"{number}-{chunk.first_seed}.npz"

    def _stored(self, cell: int) -> Iterator[Runs]:
        grid, records = self.manifest["grid"], len(self.manifest["curve_rounds"])
        players, is_pure = grid["cells"][cell]["players"], grid["env"]["actions"] == "pure"
        for chunk in self._chunks(cell):
            if (path := self._path(chunk)).is_file():
                model = blank_runs(chunk.seeds, players, records, grid["swap_regret"])
                yield read_chunk(path, model, is_pure)

    def _all_stored(self) -> Iterator[tuple[dict[str, Any], Runs]]:
        for index, cell in enumerate(self.manifest["grid"]["cells"]):
            yield from ((cell, runs) for runs in self._stored(index))


def load_sweep(folder: PathLike) -> Sweep:
    """Open a sweep's folder, finished or not, and of any format version so far.

    A sweep of format 1 has no `average_gap`, and runs that were stored in format 1 or 2 have no
    `score` and no means over all rounds: those columns are NaN.

    Examples:
        >>> _ = he.sweep("siege", "optimistic", seeds=2, rounds=50, out="logs/stored", workers=1)
        >>> he.load_sweep("logs/stored").to_frame()[["game", "agent", "seed"]].values.tolist()
        [['siege', 'optimistic', 0], ['siege', 'optimistic', 1]]
    """
    path = Path(folder).expanduser()
    if not (path / MANIFEST).is_file():
        raise FileNotFoundError(f"{path} is not a sweep's folder: it has no {MANIFEST}")
    return Sweep(path, read_manifest(path / MANIFEST))


@contextmanager
def claim(folder: Path, manifest: Manifest) -> Iterator[Sweep]:
    """Hold the folder, grown to this grid. The system frees the lock if the process dies."""
    from filelock import FileLock, Timeout

    make_folder(folder)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise ValueError(f"another sweep is running in {folder}") from None
    with lock:
        if not (folder / MANIFEST).exists():
            for name in (CHUNKS, TABLE, CURVES, FIGURE, HEAT_MAP, CROSS_PLAY):
                if (folder / name).exists():
                    raise ValueError(
                        f"{folder} has a {name} that no sweep made: choose another folder"
                    )
        # A sweep that was stopped before its first run, as by a mistake in it, binds nobody.
        if not (any((folder / CHUNKS).glob("*.npz")) or (folder / TABLE).exists()):
            _write_manifest(folder, {"versions": versions()} | manifest)
        stored = load_sweep(folder)
        if (larger := grown(stored.manifest, manifest, folder)) is not stored.manifest:
            _write_manifest(folder, larger)
            stored = load_sweep(folder)
        make_folder(folder / CHUNKS)
        for place in (folder, folder / CHUNKS):
            for leftover in place.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink()
        yield stored


def _write_manifest(folder: Path, manifest: Manifest) -> None:
    write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION} | manifest)
