"""`harmonic evaluate` with its baselines and files, from process start to exit."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Row, duration, harmonic, seconds

_SCRIPTS = Path(__file__).resolve().parents[1]
_PLAIN, _BATCHED = (f"{_SCRIPTS}/{kind}_agent.py:Hedge" for kind in ("custom", "batched"))
_LIMIT = 60


def scorecards() -> Iterator[Row]:
    _evaluate("--queries", 20, "--workers", 1)  # warms the cache
    plain = _evaluate("--agent", _PLAIN)
    agents = {"exact": _BATCHED, "noisy": _BATCHED, "bandit": f"bandit-{_BATCHED}"}
    batched = sum(_evaluate("--agent", agent, "--track", track) for track, agent in agents.items())
    for name, time_taken in (
        ("harmonic evaluate, the default track, a plain Python agent", plain),
        ("harmonic evaluate, all three tracks, a batched agent", batched),
    ):
        yield Row(name, duration(time_taken), target=f"< {_LIMIT} s", met=time_taken < _LIMIT)


def _evaluate(*arguments: object) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda: harmonic("evaluate", *arguments, cwd=folder))
