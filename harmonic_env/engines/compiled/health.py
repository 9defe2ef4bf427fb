"""Whether the kernels work with the Numba and the NumPy that are installed.

They lean on parts of Numba that any release may move, and hold a copy of NumPy's generator. So they
are tried before their first use. Importing this needs no Numba.
"""

from functools import cache

from harmonic_env._warnings import warn_caller

_SWITCHED_OFF = "NUMBA_DISABLE_JIT has switched Numba off"

_later_faults: list[str] = []
_warned_of: set[str] = set()


class KernelError(RuntimeError):
    """Numba could not compile a kernel. Its argument is the cause."""

    def __str__(self) -> str:
        return _describe(self.args[0])


def obstacle(has_chance: bool) -> str | None:
    """Why no kernel may be used, for a run with or without noise and draws."""
    if _later_faults:
        return _later_faults[0]
    return _numba_fault() or (_stream_fault() if has_chance else None)


def works_or_warns(has_chance: bool) -> bool:
    """Each fault is told once, or a sweep would repeat it for every run."""
    reason = obstacle(has_chance)
    if reason and reason != _SWITCHED_OFF and reason not in _warned_of:
        _warned_of.add(reason)
        warn_caller(f"the env engine plays in place of the far faster compiled one: {reason}")
    return reason is None


def give_up(error: KernelError) -> None:
    """Warn, and leave all later runs of this process to the env engine."""
    _later_faults.append(str(error))
    works_or_warns(has_chance=False)


@cache
def _numba_fault() -> str | None:
    try:
        import numba

        if numba.config.DISABLE_JIT:
            return _SWITCHED_OFF
        from harmonic_env.engines.compiled import engine, self_test  # noqa: F401

        if not self_test.lanes_compute_as_python():
            return f"this Numba, {numba.__version__}, computes wrong numbers with our kernels"
    except Exception as error:  # as beside a NumPy that is newer than Numba
        return _describe(error)
    return None


@cache
def _stream_fault() -> str | None:
    from harmonic_env.engines.compiled import self_test

    try:
        if not self_test.stream_is_numpys():
            return "this NumPy draws other random numbers than our kernels do"
    except Exception as error:
        return _describe(error)
    return None


def _describe(error: BaseException) -> str:
    if isinstance(error, KernelError):
        return str(error)
    first_line = str(error).strip().partition("\n")[0]
    return f"our kernels do not work with this Numba ({type(error).__name__}: {first_line})"
