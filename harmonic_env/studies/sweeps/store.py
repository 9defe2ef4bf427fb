"""A sweep's folder: `sweep.json` describes the grid, and `chunks/` holds what is finished."""

import errno
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

from harmonic_env._files import PARTIAL_SUFFIX, make_folder, write_json
from harmonic_env.results.folders import read_arrays, read_config
from harmonic_env.studies.sweeps import legacy
from harmonic_env.studies.sweeps.chunks import Runs, Span, blank_runs, check_like, cut
from harmonic_env.studies.sweeps.growth import grown
from harmonic_env.studies.sweeps.manifest import (
    FORMAT_VERSION,
    CellRecord,
    Grid,
    Manifest,
    from_json,
    to_json,
)
from harmonic_env.studies.sweeps.summaries import Summary, summarise

MANIFEST, CHUNKS, TABLE = "sweep.json", "chunks", "results.csv"
CURVES, FIGURE = "tensorboard", "summary.png"
HEAT_MAP, CROSS_PLAY = "heat_map.png", "cross_play.png"

_LOCK = ".lock"
_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS)


@dataclass(frozen=True)
class Store:
    """The files of one sweep. A cell is known by its place in the grid."""

    folder: Path
    manifest: Manifest

    @property
    def grid(self) -> Grid:
        return self.manifest.grid

    def chunks(self, cell: int, around: Span | None = None) -> list[Span]:
        """The seeds that are stored together: all, or those that overlap `around`."""
        layout = self.manifest.layouts[cell]
        return cut(cell, self.grid.seeds, layout.chunk_size, layout.earlier_seeds, around)

    def batches(self, around: Span) -> list[Span]:
        """The seeds that play together, as far as they overlap `around`."""
        layout = self.manifest.layouts[around.cell]
        return cut(around.cell, self.grid.seeds, layout.batch_size, layout.earlier_seeds, around)

    def all_chunks(self) -> list[Span]:
        return [chunk for cell in range(len(self.grid.cells)) for chunk in self.chunks(cell)]

    def path(self, chunk: Span) -> Path:
        number = self.manifest.layouts[chunk.cell].number
        return self.folder / CHUNKS / f"{number}-{chunk.first_seed}.npz"

    def has(self, chunk: Span) -> bool:
        return self.path(chunk).is_file()

    def read(self, chunk: Span) -> Runs:
        grid, path, records = self.grid, self.path(chunk), len(self.manifest.curve_rounds)
        blank = blank_runs(chunk.seeds, grid.cells[chunk.cell].players, records, grid.swap_regret)
        try:
            runs = read_arrays(path)
            legacy.upgrade_chunk(runs, blank, grid.env.actions == "pure")
            check_like(runs, blank, path)
        except ValueError as error:
            advice = "Delete it, and the same sweep plays its runs again"
            raise ValueError(f"{error}. {advice}") from None
        return runs

    def runs_of(self, cell: int) -> Iterator[Runs]:
        """Its finished chunks, read one at a time."""
        return map(self.read, filter(self.has, self.chunks(cell)))

    def all_runs(self) -> Iterator[tuple[CellRecord, Runs]]:
        for index, cell in enumerate(self.grid.cells):
            for runs in self.runs_of(index):
                yield cell, runs

    def summaries(self, of_means: bool = False, at_the_end: bool = False) -> list[Summary]:
        """One a cell. With `at_the_end`, their curves have only the last round."""
        rounds = self.manifest.curve_rounds[-1:] if at_the_end else self.manifest.curve_rounds
        return [
            summarise(self.grid, cell, rounds, self.runs_of(index), of_means)
            for index, cell in enumerate(self.grid.cells)
        ]


def open_store(folder: Path) -> Store:
    path = folder / MANIFEST
    if not path.is_file():
        raise FileNotFoundError(f"{folder} is not a sweep's folder: it has no {MANIFEST}")
    content = read_config(path, FORMAT_VERSION)
    try:
        legacy.upgrade_manifest(content)
        return Store(folder, from_json(content))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


@contextmanager
def claim(folder: Path, manifest: Manifest) -> Iterator[Store]:
    """Hold the folder, as it will be with this grid. Only `save_grid` makes it so."""
    make_folder(folder)
    with _locked(folder):
        if not (folder / MANIFEST).exists():
            for name in (CHUNKS, TABLE, CURVES, FIGURE, HEAT_MAP, CROSS_PLAY):
                if (folder / name).exists():
                    raise ValueError(
                        f"{folder} has a {name} that no sweep made: choose another folder"
                    )
        # A sweep that was stopped before its first run, as by a mistake in it, binds nobody.
        if not (any((folder / CHUNKS).glob("*.npz")) or (folder / TABLE).exists()):
            _write_manifest(folder, manifest)
        larger = grown(open_store(folder).manifest, manifest, folder)
        make_folder(folder / CHUNKS)
        for place in (folder, folder / CHUNKS):
            for leftover in place.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink()
        yield Store(folder, larger)


def save_grid(store: Store) -> None:
    stored = open_store(store.folder).grid
    if (store.grid.seeds, store.grid.cells) != (stored.seeds, stored.cells):
        _write_manifest(store.folder, store.manifest)


def _locked(folder: Path) -> AbstractContextManager[object]:
    """The system frees the lock if the process dies, though a cluster's may fail to."""
    from filelock import FileLock, Timeout

    path = folder / _LOCK
    try:
        return FileLock(path).acquire(timeout=0)
    except Timeout:
        raise ValueError(
            f"another sweep is running in {folder}, or a job that was killed on another host has "
            f"left its lock. If you are sure that none is running, delete {path}"
        ) from None
    except (OSError, NotImplementedError) as error:  # the latter is filelock's word for ENOSYS
        number = getattr(error, "errno", errno.ENOSYS)
        if number not in _NO_LOCKS:
            raise OSError(number, f"cannot lock {path}: {os.strerror(number)}") from error
        raise OSError(
            number,
            f"cannot lock {path}, since its file system has no locks. Choose a folder on one that "
            "has, such as this machine's own disk, which the workers need not see, and copy the "
            "sweep afterwards",
        ) from error


def _write_manifest(folder: Path, manifest: Manifest) -> None:
    write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION} | to_json(manifest))
