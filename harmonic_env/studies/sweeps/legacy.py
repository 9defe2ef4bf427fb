"""All that sweeps of earlier formats need. No other file knows of them.

| Format | Lacks | And |
| --- | --- | --- |
| 1 | `average_gap`, axes of any option | Pure actions were measured on draws |
| 2 | `score`, means, starts, growth | Seeds shared the draws of a module's generator |
| 3 | `anytime_score`, `noisy_reward`, the platform | |

They are upgraded in memory, on opening. Only a grid that has changed is written back.
"""

import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from harmonic_env._files import make_folder
from harmonic_env._warnings import warn_caller
from harmonic_env.lineups.registry import Factory
from harmonic_env.lineups.specs import randomness_of
from harmonic_env.lineups.user_modules import sources_of
from harmonic_env.results.folders import read_arrays
from harmonic_env.studies.sweeps.axes import FLAG_AXES
from harmonic_env.studies.sweeps.checksums import syntax_checksum, without_partial
from harmonic_env.studies.sweeps.chunks import Runs, Span
from harmonic_env.studies.sweeps.manifest import FORMAT_VERSION, Json, field

if TYPE_CHECKING:
    from harmonic_env.studies.sweeps.grid import Cell
    from harmonic_env.studies.sweeps.store import Store

ON_DRAWS, NOT_INDEPENDENT = "chunks_on_draws", "chunks_not_independent"

_MANIFEST_SINCE_FORMAT_3 = {"begun_in_format", "cell_numbers", "earlier_seeds"}
_ARRAYS_SINCE_FORMAT_2 = {"measured_on_draws", "average_gap_curve"}
_ARRAYS_SINCE_FORMAT_3 = {"score", "mean_nash_gap", "mean_reward", "start_checksum"}
_ARRAYS_SINCE_FORMAT_4 = {"anytime_score", "queries_curve", "platform"}
_FORMAT_1_BATCH = 32


class Conventions(NamedTuple):
    """A folder keeps those that it was begun with, so that its grid and its numbers stay."""

    code_checksum: Callable[[Factory], str] = syntax_checksum
    gives_axes_to_users: bool = True
    compiles_chance: bool = True  # play with noise or draws


def conventions_of(begun_in_format: int) -> Conventions:
    if begun_in_format == 1:
        return Conventions(_format_1_checksum, gives_axes_to_users=False, compiles_chance=False)
    if begun_in_format == 2:
        return Conventions(_format_2_checksum, compiles_chance=False)
    return Conventions()


def upgrade_manifest(content: Json) -> None:
    """Fill in what a later format has added. What is damaged is left to the manifest's reader."""
    grid = field(content, "grid", dict)
    field(grid, "env", dict).setdefault("noisy_reward", False)
    if _MANIFEST_SINCE_FORMAT_3 & content.keys():
        return
    cells = field(grid, "cells", list)
    for cell in cells:
        cell["spec"] = field(cell, "label", str)
    grid |= {"start": None, "swap_regret": False, "setup": None}
    content["cell_numbers"] = list(range(len(cells)))
    content["earlier_seeds"] = [[] for _ in cells]
    content["begun_in_format"] = 2
    if "batch_sizes" not in content and "axes" not in grid:
        content["begun_in_format"] = 1
        grid["axes"] = list(FLAG_AXES)
        # The rows of our learners do not depend on their batch. A user's agent played alone.
        content["batch_sizes"] = [
            1 if cell.get("code_checksum") else _FORMAT_1_BATCH for cell in cells
        ]


def upgrade_chunk(arrays: Runs, blank: Runs, has_pure_actions: bool) -> None:
    """What its format did not measure is taken from `blank`, and so is NaN."""
    version = _format_of(arrays)
    if version < 4:
        arrays |= {key: blank[key] for key in _ARRAYS_SINCE_FORMAT_4}
    if version < 3:
        arrays |= {key: blank[key] for key in _ARRAYS_SINCE_FORMAT_3}
    if version < 2:
        arrays["average_gap_curve"] = blank["average_gap_curve"]
        arrays["measured_on_draws"] = np.full(len(blank["seed"]), has_pure_actions)


def _format_of(arrays: Runs) -> int:
    if _ARRAYS_SINCE_FORMAT_4 & arrays.keys():
        return 4
    if _ARRAYS_SINCE_FORMAT_3 & arrays.keys():
        return 3
    return 2 if _ARRAYS_SINCE_FORMAT_2 & arrays.keys() else 1


class Outdated(NamedTuple):
    """Chunks that today's runs would not be comparable with."""

    chunks: list[Span]
    reason: str
    kept_in: str


def outdated_chunks(store: "Store", cells: Sequence["Cell"]) -> Outdated | None:
    if store.manifest.begun_in_format >= 3:
        return None
    return _measured_on_draws(store) or _not_independent(store, cells)


def set_aside(store: "Store", outdated: Outdated) -> None:
    """Move them, so that they are played again."""
    warn_caller(
        f"{outdated.reason}. So those runs in {store.folder} are played again, and the old ones "
        f"are kept in {outdated.kept_in}"
    )
    make_folder(store.folder / outdated.kept_in)
    for path in map(store.path, outdated.chunks):
        path.replace(store.folder / outdated.kept_in / path.name)


def _measured_on_draws(store: "Store") -> Outdated | None:
    """A finished sweep of them is left as it is."""
    if not _may_hold_draws(store):
        return None
    chunks = store.all_chunks()
    old = _stored_before(2, store, chunks)
    if len(old) in (0, len(chunks)):
        return None
    reason = "an older harmonic-env measured runs on their draws, and not on policies"
    return Outdated(old, reason, ON_DRAWS)


def _not_independent(store: "Store", cells: Sequence["Cell"]) -> Outdated | None:
    """Each job got a copy of a generator in the user's module, so its seeds repeated draws."""
    chunks = [
        chunk
        for index, cell in enumerate(cells)
        if randomness_of(cell.specs).holds_a_generator
        for chunk in store.chunks(index)
    ]
    if not (old := _stored_before(3, store, chunks)):
        return None
    agents = ", ".join(dict.fromkeys(cells[chunk.cell].record.agent for chunk in old))
    reason = (
        f"the code of {agents:.200} holds a random generator, whose draws an older harmonic-env "
        "did not make independent for each seed"
    )
    return Outdated(old, reason, NOT_INDEPENDENT)


def _may_hold_draws(store: "Store") -> bool:
    return store.manifest.begun_in_format == 1 and store.grid.env.actions == "pure"


def _stored_before(version: int, store: "Store", chunks: Iterable[Span]) -> list[Span]:
    stored = filter(store.has, chunks)
    return [chunk for chunk in stored if _format_of(read_arrays(store.path(chunk))) < version]


def why_not_comparable(store: "Store", chunk: Span) -> str | None:
    """Why playing its runs again would tell nothing of their agent."""
    if _may_hold_draws(store) and _stored_before(2, store, [chunk]):
        return "an older harmonic-env measured them on draws"
    return None


def why_draws_differ(store: "Store", cell: "Cell", chunk: Span) -> str | None:
    """For an agent that draws from outside its instances, and now plays the chunk otherwise.

    Global generators have had today's seeds since format 3, and those in modules since format 4.
    """
    since = 4 if randomness_of(cell.specs).holds_a_generator else 3
    if _stored_before(since, store, [chunk]):
        return "it draws from a generator that an older harmonic-env seeded otherwise"
    return None


def advice_on_draws(store: "Store") -> str | None:
    """For runs that were measured on draws through no fault of the agent's."""
    if _may_hold_draws(store):
        return "An older harmonic-env made them, and a new folder would measure policies"
    return None


def warn_of_missing_columns(store: "Store") -> None:
    if store.manifest.begun_in_format == FORMAT_VERSION:
        return
    for witness, lack in (
        ("mean_nash_gap", "no score and no means over all rounds"),
        ("queries_curve", "no anytime_score"),
    ):
        kinds = set()
        for _, runs in store.all_runs():
            kinds.update(np.unique(np.isnan(runs[witness][runs["error"] == ""])).tolist())
        if len(kinds) > 1:
            warn_caller(
                f"the runs that an older harmonic-env stored in {store.folder} have {lack}, so a "
                "mean of such a column covers only the new runs"
            )
            return


def _format_2_checksum(factory: Factory) -> str:
    """Of the bytes of the user's files, comments included."""
    factory = without_partial(factory)
    found = sources_of([str(getattr(factory, "__module__", ""))])
    return _bytes_checksum([source.code for source in found.values() if source.file], factory)


def _format_1_checksum(factory: Factory) -> str:
    """It misses modules that give only constants or cached functions, or are imported late."""
    factory = without_partial(factory)
    modules = _local_modules(sys.modules.get(getattr(factory, "__module__", "")))
    return _bytes_checksum([Path(str(each.__file__)).read_bytes() for each in modules], factory)


def _bytes_checksum(sources: list[bytes], factory: Factory) -> str:
    """Without any `sources`, as for a class in the running script, that of the class alone."""
    if not sources:
        with suppress(OSError, TypeError):  # typed at a prompt, or built in
            sources = [inspect.getsource(factory).encode()]
    return hashlib.sha256(b"\0".join(sorted(sources))).hexdigest()


def _local_modules(start: ModuleType | None) -> list[ModuleType]:
    """`start` and the modules that it uses, as far as they are the user's own."""
    found: list[ModuleType] = []
    waiting = [start]
    while waiting:
        module = waiting.pop()
        if module is not None and module not in found and _is_local(module):
            found.append(module)
            for value in list(vars(module).values()):
                if inspect.ismodule(value):
                    waiting.append(value)
                elif inspect.isclass(value) or inspect.isfunction(value):
                    waiting.append(sys.modules.get(value.__module__))
    return found


def _is_local(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None) or ""
    package = module.__name__.partition(".")[0]
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return (
        file.endswith(".py")
        and sys.modules.get(module.__name__) is module
        and package not in ("__main__", "harmonic_env", "harmonic_agents")
        and not any(Path(file).is_relative_to(folder) for folder in installed)
    )
