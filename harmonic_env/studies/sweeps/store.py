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
from harmonic_env.studies.sweeps.chunks import Runs, Span, cut, read_chunk
from harmonic_env.studies.sweeps.manifest import FORMAT_VERSION, Manifest, difference, read_manifest
from harmonic_env.studies.sweeps.tables import (
    Summary,
    mean_and_interval,
    median_and_quartiles,
    summarise,
)

if TYPE_CHECKING:
    import pandas as pd

MANIFEST, CHUNKS, TABLE = "sweep.json", "chunks", "results.csv"
CURVES, FIGURE = "tensorboard", "summary.png"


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
        for settings, runs in self._all_stored():
            own = tables.outcomes(runs)
            shared = {name: settings.get(name) for name in names if name in settings or name in own}
            for values in zip(*own.values(), strict=True):
                yield shared | dict(zip(own, values, strict=True))

    def to_frame(self) -> "pd.DataFrame":
        """A row a finished run, with the columns of `results.csv`."""
        return tables.final_frame(self.manifest, self._all_stored())

    def curves(self) -> "pd.DataFrame":
        """A row for each finished run and recorded round.

        The columns are `game`, `agent`, `seed`, `round`, `nash_gap`, the largest `regret`,
        `average_gap`, `measured_on_draws`, and the options and axes as in `to_frame()`. A run that
        failed has NaN for its numbers.
        """
        return tables.curve_frame(self.manifest, self._all_stored())

    def quartiles(self) -> list[Quartiles]:
        """The median and quartiles of the Nash gap and of the largest regret, for each cell."""
        return [
            Quartiles(*(getattr(summary, name) for name in Quartiles._fields))
            for summary in self._summaries()
        ]

    def _summaries(self, of_means: bool = False, at_the_end: bool = False) -> list[Summary]:
        rounds = self.manifest["curve_rounds"][-1 if at_the_end else 0 :]
        band = mean_and_interval if of_means else median_and_quartiles
        return [
            summarise(cell, rounds, self._stored(index), band)
            for index, cell in enumerate(self.manifest["grid"]["cells"])
        ]

    def _chunks(self, cell: int, around: Span | None = None) -> list[Span]:
        return cut(cell, self.manifest["grid"]["seeds"], self.manifest["chunk_sizes"][cell], around)

    def _all_chunks(self) -> list[Span]:
        cells = range(len(self.manifest["chunk_sizes"]))
        return [chunk for cell in cells for chunk in self._chunks(cell)]

    def _path(self, chunk: Span) -> Path:
        return self.folder / CHUNKS / f"{chunk.cell}-{chunk.first_seed}.npz"

    def _stored(self, cell: int) -> Iterator[Runs]:
        grid, records = self.manifest["grid"], len(self.manifest["curve_rounds"])
        players, is_pure = grid["cells"][cell]["players"], grid["env"]["actions"] == "pure"
        for chunk in self._chunks(cell):
            if (path := self._path(chunk)).is_file():
                yield read_chunk(path, chunk.seeds, players, records, is_pure)

    def _all_stored(self) -> Iterator[tuple[dict[str, Any], Runs]]:
        grid = self.manifest["grid"]
        options = tables.option_columns(grid)
        for index, cell in enumerate(grid["cells"]):
            settings = tables.settings(grid, cell, options)
            yield from ((settings, runs) for runs in self._stored(index))


def load_sweep(folder: PathLike) -> Sweep:
    """Open a sweep's folder, finished or not."""
    path = Path(folder).expanduser()
    if not (path / MANIFEST).is_file():
        raise FileNotFoundError(f"{path} is not a sweep's folder: it has no {MANIFEST}")
    return Sweep(path, read_manifest(path / MANIFEST))


@contextmanager
def claim(folder: Path, manifest: Manifest) -> Iterator[Sweep]:
    """Hold the folder for this grid alone. The system frees the lock if the process dies."""
    from filelock import FileLock, Timeout

    make_folder(folder)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise ValueError(f"another sweep is running in {folder}") from None
    with lock:
        if not (folder / MANIFEST).exists():
            for name in (CHUNKS, TABLE, CURVES, FIGURE):
                if (folder / name).exists():
                    raise ValueError(
                        f"{folder} has a {name} that no sweep made: choose another folder"
                    )
            stamp = {"format_version": FORMAT_VERSION, "versions": versions()}
            write_json(folder / MANIFEST, stamp | manifest)
        stored = load_sweep(folder)
        if found := difference(stored.manifest["grid"], manifest["grid"]):
            raise ValueError(f"{folder} holds a different sweep ({found}): choose another folder")
        make_folder(folder / CHUNKS)
        for place in (folder, folder / CHUNKS):
            for leftover in place.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink()
        yield stored
