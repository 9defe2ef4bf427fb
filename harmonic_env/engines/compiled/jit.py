"""How kernels are compiled and cached."""

import hashlib
import sys
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from harmonic_agents.regularizers import power

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it would let floats and lanes round differently.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_NOT_COMPILED = ("eligibility", "engine", "health", "memory", "packing", "probes", "streams")
_SPECIALISED: dict[Hashable, Any] = {}


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    compiled = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    return cast(Function, compiled)


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. It is cached on disk, wherever there is a place to write."""
    # Numba notices changes to the function's own file only, so the cache's name covers the rest.
    function.__qualname__ += f"_{_source_digest()}"
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


def announced(entry: Function) -> Function:
    """An entry point that takes long enough to compile for the wait to need explaining."""
    event.register("numba:compile", _Announcer(entry))
    return entry


def specialised(entry: Function, kind: Hashable, arguments: tuple[Any, ...]) -> Function:
    """Return the machine code for such arguments, whose types must follow from `kind`.

    Numba would work out their types at every call, which takes as long as a short run.
    """
    if (entry, kind) not in _SPECIALISED:
        dispatcher: Any = entry
        _SPECIALISED[entry, kind] = dispatcher.compile(tuple(map(numba.typeof, arguments)))
    return cast(Function, _SPECIALISED[entry, kind])


def _source_digest() -> str:
    # The constants of `power` are compiled into the choice maps.
    own = [path for path in Path(__file__).parent.glob("*.py") if path.stem not in _NOT_COMPILED]
    sources = [*sorted(own), Path(power.__file__)]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache that is damaged, or cannot be written, costs a compile and never the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # whatever unpickling a damaged file may raise
            self._forget()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            self._forget()
            message = f"The engine could not be cached in {self.cache_path}: {error}"
            print(message, file=sys.stderr, flush=True)

    def _forget(self) -> None:
        """All files go, since an index left beside other code would load the wrong kernel."""
        for path in Path(self.cache_path).glob(f"{self._impl.filename_base}.*"):
            with suppress(OSError):
                path.unlink()


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._dispatcher:
            print(
                "Compiling the engine; this takes some seconds, once.", file=sys.stderr, flush=True
            )

    def on_end(self, ended: Any) -> None:
        pass
