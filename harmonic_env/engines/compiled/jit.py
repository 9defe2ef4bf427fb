"""How kernels are compiled and cached."""

import hashlib
import sys
import threading
from collections.abc import Callable, Hashable
from contextlib import nullcontext, suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeAlias, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import event

from harmonic_agents.regularizers import power
from harmonic_env.engines.compiled.health import KernelError

Function = TypeVar("Function", bound=Callable[..., Any])
Signature: TypeAlias = tuple[numba.types.Type, ...]

# No fastmath: it would let floats and lanes round differently.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_NOT_COMPILED = (
    "__init__", "arguments", "eligibility", "engine", "health", "layout", "memory", "packing",
    "probes", "streams",
)  # fmt: skip

_machine_codes: dict[Hashable, Callable[..., Any]] = {}
_loading = threading.Lock()


def kernel(function: Function) -> Function:
    """A function that only compiled code calls."""
    compiled = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    return cast(Function, compiled)


def machine_code(
    function: Function, kind: Hashable, arguments: tuple[object, ...], is_slow: bool = False
) -> Function:
    """Compile it for such arguments, or load it from the disk, for Python to call.

    Args:
        kind: the arguments' types must follow from it. Numba would work them out at every call,
            which takes as long as a short run.
        is_slow: it takes long enough to compile for the wait to need explaining.
    """
    with _loading:
        if (function, kind) not in _machine_codes:
            announcing = event.install_listener("numba:compile", _Announcer())
            try:
                with announcing if is_slow else nullcontext():
                    signature = tuple(map(numba.typeof, arguments))
                    _machine_codes[function, kind] = _load_or_compile(function, signature)
            except Exception as error:
                raise KernelError(error) from error
    return cast(Function, _machine_codes[function, kind])


def _load_or_compile(function: Function, signature: Signature) -> Function:
    """A cache that is damaged, or cannot be written, costs a compile and never the run.

    Numba saves a function's variants in numbered files, without a lock, so two processes can leave
    one under the other's number. Here each variant is a function of its own, with its own files,
    and its name says what it is. That name is compiled in, and so proves what has been loaded.
    """
    name = f"{function.__name__}_{_fingerprint(signature)}"
    variant = FunctionType(function.__code__, function.__globals__, name)
    variant.__qualname__ = name
    for begins_afresh in (False, True):
        with suppress(Exception):  # a damaged file, or nowhere to write. A real fault comes again
            code = _through_cache(variant, signature, begins_afresh)
            if code.__name__ == name:
                return cast(Function, code)
    return cast(Function, numba.njit(**_OPTIONS)(variant).compile(signature))


def _through_cache(
    variant: FunctionType, signature: Signature, begins_afresh: bool
) -> Callable[..., Any]:
    dispatcher = numba.njit(cache=True, **_OPTIONS)(variant)
    if begins_afresh:
        dispatcher.recompile()  # it has nothing to compile yet, so this only empties its cache
    try:
        code: Callable[..., Any] = dispatcher.compile(signature)
    except OSError as error:
        if not dispatcher.signatures:
            raise
        print(f"A compiled kernel could not be cached: {error}", file=sys.stderr, flush=True)
        code = dispatcher.compile(signature)  # it has it by now
    return code


def _fingerprint(signature: Signature) -> str:
    """Of all that the machine code depends on. Machines of several kinds may share one cache."""
    return hashlib.sha256(f"{signature} {_toolchain()} {_SOURCES}".encode()).hexdigest()[:16]


@cache
def _toolchain() -> tuple[object, ...]:
    processor = numba.config.CPU_NAME or binding.get_host_cpu_name()
    features = numba.config.CPU_FEATURES
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        features = features or binding.get_host_cpu_features().flatten()
    return numba.__version__, processor, features


def _source_digest() -> str:
    """Numba notices changes to a function's own file only, and not to those of its callees."""
    own = [path for path in Path(__file__).parent.glob("*.py") if path.stem not in _NOT_COMPILED]
    sources = [*sorted(own), Path(power.__file__)]  # its constants are in the choice maps
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


_SOURCES = _source_digest()  # now, as they are imported: an upgrade may replace them later


class _Announcer(event.Listener):  # type: ignore[misc]
    """Speaks at the first compile that it hears of."""

    has_spoken = False

    def on_start(self, started: object) -> None:
        if not self.has_spoken:
            message = "Compiling the engine; this takes some seconds, once."
            print(message, file=sys.stderr, flush=True)
        self.has_spoken = True

    def on_end(self, ended: object) -> None:
        pass
