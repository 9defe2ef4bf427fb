"""The baselines' trials, kept for the user's next evaluation. Any fault here costs only time."""

import hashlib
import json
import os
import platform
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

import harmonic_agents
from harmonic_env.results.folders import read_arrays
from harmonic_env.results.provenance import versions
from harmonic_env.studies.evaluation.contents import Contents
from harmonic_env.studies.evaluation.store import unpacked, write_scorecard
from harmonic_env.studies.evaluation.suites import Suite

VARIABLE, OFF = "HARMONIC_CACHE", "off"

_PACKAGES = (Path(__file__).parents[2], Path(harmonic_agents.__file__).parent)
_IMPORTED_AT = time.time()
_KEPT_UNUSED_SECONDS = 30 * 24 * 3_600
_NAME = "baselines-{}.npz"


class BaselineCache:
    """A file for each group of baselines, named by all that its numbers depend on."""

    def __init__(self, suite: Suite) -> None:
        self._folder = _folder()
        source = _source_digest() if self._folder else None
        if source is None:
            self._folder = None
        self._setting = [suite.version, suite.track, suite.rules, source, versions(), _processor()]

    def read(self, group: Sequence[str]) -> Contents | None:
        if self._folder is None:
            return None
        key = self._key(group)
        path = self._folder / _NAME.format(key)
        try:
            arrays = read_arrays(path)
            card = unpacked(arrays, path)
        except (OSError, ValueError):
            return None
        with suppress(OSError):
            path.touch()
        return card if str(arrays.get("key")) == key else None

    def write(self, card: Contents) -> None:
        # A failure may have a passing cause, such as memory.
        if self._folder is None or any(row["error"] for row in card.rows):
            return
        key = self._key(card.agents)
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            write_scorecard(card, self._folder / _NAME.format(key), key=np.array(key))
            for path in self._folder.glob(_NAME.format("[0-9a-f]" * len(key))):
                if path.stat().st_mtime < time.time() - _KEPT_UNUSED_SECONDS:
                    path.unlink()

    def _key(self, group: Sequence[str]) -> str:
        return hashlib.sha256(json.dumps([self._setting, list(group)]).encode()).hexdigest()[:32]


def _folder() -> Path | None:
    from platformdirs import user_cache_path

    chosen = os.environ.get(VARIABLE)
    if chosen == OFF:
        return None
    try:
        return Path(chosen).expanduser() if chosen else user_cache_path("harmonic-env", False)
    except (OSError, RuntimeError):  # the user has no home
        return None


def _source_digest() -> str | None:
    """None if the files may not be the code that runs: one was edited after the import."""
    digest = hashlib.sha256()
    try:
        for package in _PACKAGES:
            paths = sorted(package.rglob("*.py"))
            if not paths or any(path.stat().st_mtime > _IMPORTED_AT for path in paths):
                return None
            for path in paths:
                digest.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    except OSError:
        return None
    return digest.hexdigest()


@cache
def _processor() -> list[object]:
    """Machines may share a home folder, and round differently."""
    return [platform.system(), platform.machine(), np.show_config("dicts").get("SIMD Extensions")]
