"""Whether the kernels work with the Numba and the NumPy that are installed."""

from functools import cache

from harmonic_env._warnings import warn_caller

_SWITCHED_OFF = "NUMBA_DISABLE_JIT has switched Numba off"


@cache
def obstacle(has_chance: bool) -> str | None:
    """Why no kernel may be used, for a run with or without noise and draws."""
    try:
        import numba
    except ImportError as error:  # as beside a NumPy that is newer than Numba
        return f"Numba cannot be imported: {error}"
    return _SWITCHED_OFF if numba.config.DISABLE_JIT else None


def works_or_warns(has_chance: bool) -> bool:
    reason = obstacle(has_chance)
    if reason and reason != _SWITCHED_OFF:
        _warn_once(reason)
    return reason is None


@cache
def _warn_once(reason: str) -> None:
    warn_caller(f"the env engine plays in place of the much faster compiled one, since {reason}")
