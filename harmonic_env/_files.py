"""Writing files so that a crash leaves the old one or the new one, never half."""

import json
import os
import secrets
import shutil
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

PathLike: TypeAlias = str | os.PathLike[str]

PARTIAL_SUFFIX = ".partial"


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    """A full disk's error does not say which file it struck."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror or error}") from error


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that is there stays the same file: its links, permissions and owner are kept."""
    with naming_failures(path):
        target = Path(os.path.realpath(path))
        old = target.stat() if os.path.lexists(target) else None
        if old and not stat.S_ISREG(old.st_mode):  # such as a pipe, which a rename would destroy
            with target.open("wb") as file:
                yield file
            return
        partial = target.with_name(f".{secrets.token_hex(6)}{PARTIAL_SUFFIX}")
        try:
            with partial.open("xb") as file:
                if old:
                    _take_after(old, partial)
                yield file
                file.flush()
                os.fsync(file.fileno())
            if old and old.st_nlink > 1:  # a rename would leave its other names stale
                shutil.copyfile(partial, target)
            else:
                partial.replace(target)
        finally:
            if partial.exists():
                partial.unlink()


def _take_after(old: os.stat_result, new: Path) -> None:
    # Only root may give a file away, and some file systems know neither owners nor modes.
    for owner in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(new, *owner)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(old.st_mode))


def write_json(path: Path, content: Any) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    with atomic_write(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    for name, values in arrays.items():
        if np.asarray(values).dtype.hasobject:  # before NumPy 2.2, savez would pickle it unasked
            raise TypeError(f"cannot write {path}: {name} is not an array of numbers or text")
    with atomic_write(path) as file:
        np.savez(file, **arrays)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise OSError(error.errno, f"cannot write to the folder {path}: {reason}") from error


def check_format_version(found: object, supported: int, what: object) -> None:
    if not isinstance(found, int) or found < 1:
        raise ValueError(f"{what} has no valid format version")
    if found > supported:
        raise ValueError(
            f"{what} has format version {found}, but this harmonic-env reads up to version "
            f"{supported}: upgrade it"
        )
