"""`harmonic evaluate` with its baselines and files, from process start to exit."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Row, duration, harmonic, seconds, speedup

_SCRIPTS = Path(__file__).resolve().parents[1]
_PLAIN, _BATCHED = (f"{_SCRIPTS}/{kind}_agent.py:Hedge" for kind in ("custom", "batched"))
_LIMIT = 60
_OFF = "off"  # the user's own cache is neither used nor filled


def scorecards() -> Iterator[Row]:
    _evaluate(_OFF, "--queries", 20, "--workers", 1)  # compiles the kernels
    plain = _evaluate(_OFF, "--agent", _PLAIN)
    with tempfile.TemporaryDirectory() as cache:
        first, second = (_evaluate(cache, "--agent", _BATCHED) for _ in range(2))
    noisy = _evaluate(_OFF, "--agent", _BATCHED, "--track", "noisy")
    bandit = _evaluate(_OFF, "--agent", f"bandit-{_BATCHED}", "--track", "bandit")
    for name, time_taken in (
        ("harmonic evaluate, the default track, a plain Python agent", plain),
        ("harmonic evaluate, all three tracks, a batched agent", first + noisy + bandit),
    ):
        yield Row(name, duration(time_taken), target=f"< {_LIMIT} s", met=time_taken < _LIMIT)
    yield speedup(
        "The default track again, a batched agent, cached baselines", second, "first", first, 3
    )


def _evaluate(cache: str, *arguments: object) -> float:
    variables = os.environ | {"HARMONIC_CACHE": cache}
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda: harmonic("evaluate", *arguments, cwd=folder, env=variables))
