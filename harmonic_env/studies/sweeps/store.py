"""A sweep's folder: `sweep.json` describes the grid, and `chunks/` holds what is finished."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harmonic_env._files import PARTIAL_SUFFIX, PathLike, make_folder, write_json
from harmonic_env.games.shapes import Array
from harmonic_env.results.folders import read_arrays, read_config
from harmonic_env.results.provenance import versions

FORMAT_VERSION = 1
MANIFEST, CHUNKS, TABLE = "sweep.json", "chunks", "results.csv"
CURVES, FIGURE = "tensorboard", "summary.png"


class Chunk(NamedTuple):
    cell: int
    first_seed: int
    stop_seed: int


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
        grid = self.manifest["grid"]
        for index, cell in enumerate(grid["cells"]):
            options = cell["options"]
            settings = {
                "rounds": grid["rounds"],
                "rate": options.get("rate"),
                "extrapolation": options.get("lambda"),
                "regularizer": options.get("regularizer"),
                **grid["env"],
            }
            for arrays in self._stored(index):
                for row, seed in enumerate(arrays["seed"].tolist()):
                    error, regrets = str(arrays["error"][row]), arrays["regret"][row].tolist()
                    yield {
                        "game": cell["game"],
                        "agent": cell["agent"],
                        "seed": seed,
                        "nash_gap": float(arrays["gap_curve"][row, -1]),
                        "regret": max(regrets),
                        "queries": None if error else int(arrays["queries"][row]),
                        **settings,
                        "first_nash_gap": float(arrays["gap_curve"][row, 0]),
                        "engine": str(arrays["engine"]),
                        "error": error,
                        **{f"regret_player_{i}": value for i, value in enumerate(regrets)},
                        **{
                            f"rate_player_{i}": v
                            for i, v in enumerate(arrays["rate"][row].tolist())
                        },
                    }

    def quartiles(self) -> list[Quartiles]:
        """The median and quartiles of the Nash gap and of the largest regret, for each cell."""
        rounds, summaries = self.manifest["curve_rounds"], []
        for index, cell in enumerate(self.manifest["grid"]["cells"]):
            gaps, regrets, runs = [np.empty((0, len(rounds)))], [np.empty((0, len(rounds)))], 0
            for arrays in self._stored(index):
                is_fine = arrays["error"] == ""
                gaps.append(arrays["gap_curve"][is_fine])
                regrets.append(arrays["regret_curve"][is_fine])
                runs += len(is_fine)
            failures = runs - sum(map(len, gaps))
            curves = _quartiles(gaps), _quartiles(regrets)
            summaries.append(
                Quartiles(cell["game"], cell["label"], rounds, *curves, runs, failures)
            )
        return summaries

    def _chunks(self, cell: int) -> list[Chunk]:
        seeds, size = self.manifest["grid"]["seeds"], self.manifest["chunk_sizes"][cell]
        return [Chunk(cell, first, min(first + size, seeds)) for first in range(0, seeds, size)]

    def _path(self, chunk: Chunk) -> Path:
        return self.folder / CHUNKS / f"{chunk.cell}-{chunk.first_seed}.npz"

    def _stored(self, cell: int) -> Iterator[dict[str, Any]]:
        paths = map(self._path, self._chunks(cell))
        return (read_arrays(path) for path in paths if path.is_file())


def load_sweep(folder: PathLike) -> Sweep:
    """Open a sweep's folder, finished or not."""
    path = Path(folder).expanduser()
    if not (path / MANIFEST).is_file():
        raise FileNotFoundError(f"{path} is not a sweep's folder: it has no {MANIFEST}")
    manifest = read_config(path / MANIFEST, FORMAT_VERSION)
    if missing := {"grid", "curve_rounds", "chunk_sizes"} - set(manifest):
        raise ValueError(f"{path / MANIFEST} is damaged: it lacks {', '.join(sorted(missing))}")
    return Sweep(path, manifest)


@contextmanager
def claim(folder: Path, manifest: dict[str, Any]) -> Iterator[Sweep]:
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
        if difference := _difference(stored.manifest["grid"], manifest["grid"]):
            raise ValueError(
                f"{folder} holds a different sweep ({difference}): choose another folder"
            )
        make_folder(folder / CHUNKS)
        for place in (folder, folder / CHUNKS):
            for leftover in place.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink()
        yield stored


def _difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    for key in ("rounds", "seeds", "env"):
        if stored[key] != wanted[key]:
            return f"{key} {stored[key]}, not {wanted[key]}"
    if len(stored["cells"]) != len(wanted["cells"]):
        return f"{len(stored['cells'])} configurations, not {len(wanted['cells'])}"
    for old, new in zip(stored["cells"], wanted["cells"], strict=True):
        if (old["game"], old["label"]) != (new["game"], new["label"]):
            return f"{old['label']} on {old['game']}, not {new['label']} on {new['game']}"
        if old["payoffs_checksum"] != new["payoffs_checksum"]:
            return f"the payoffs of {new['game']} have changed"
        if old["code_checksum"] != new["code_checksum"]:
            return f"the code of {new['label']} has changed"
    return None


def _quartiles(parts: list[Array]) -> Array:
    curves = np.concatenate(parts)
    if len(curves) == 0:
        return np.full((3, curves.shape[1]), np.nan)
    return np.quantile(curves, [0.25, 0.5, 0.75], axis=0, overwrite_input=True)
