"""The check that a user's agent gives a worker the numbers that it gives this process.

No list of what a program may have set is complete, so a few rounds are played in both places.
"""

import platform
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from harmonic_env._warnings import warn_caller
from harmonic_env.arena.play import play
from harmonic_env.arena.start import start_run
from harmonic_env.engines.plan import make_plan
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.loading import LoadedGame, load_game
from harmonic_env.games.shapes import Array
from harmonic_env.lineups.registry import Factory
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import AgentSpec, lineup_label, randomness_of
from harmonic_env.lineups.starts import OURS_AT_RANDOM, Start
from harmonic_env.studies.execution.counters import counters_kept, moved, read_counters
from harmonic_env.studies.tables import error_text

Strategies: TypeAlias = Array | str  # of every round, or the error that ended play
Jobs: TypeAlias = Mapping[int, Callable[[], "_Twice | None"]]

_ROUNDS = 32
_MOST_SETTINGS = 3  # of one line-up's code
_MOST_NAMES = 3  # of counters, in a warning
_ROUNDING, _SINGLE_ROUNDING = 1e-12, 1e-5
_ADVICE = (
    "Something that this program has set does not reach the workers, such as jax_enable_x64, "
    "PyTorch's default dtype, or a value in a module that the agent imports inside a function. Set "
    "it in a function, and pass that as setup= (--setup on the command line). An agent that seeds "
    "itself from the clock or its process should take a `seed` argument instead"
)


class WorkerDiffers(ValueError):
    """A repeatable agent plays otherwise in a worker than here."""


@dataclass(frozen=True)
class FirstRounds:
    """A line-up in one of the games of a study."""

    specs: Sequence[AgentSpec]
    game: LoadedGame | str
    env_options: Mapping[str, Any]
    rounds: int
    start: Start = OURS_AT_RANDOM

    @property
    def label(self) -> str:
        return lineup_label(self.specs)

    @property
    def users_code(self) -> tuple[Factory, ...]:
        return tuple(dict.fromkeys(each for spec in self.specs for each in spec.users_code))

    def __call__(self) -> Strategies:
        plan = make_plan(None, min(self.rounds, _ROUNDS), 1, None)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the study itself gives them
                env = HarmonicEnv(load_game(self.game), **self.env_options)
                with Seating(self.specs, 0, self.start).at(env) as lineup:
                    return np.hstack(play(start_run(lineup, plan, "env")).strategies)
        except (Exception, SystemExit) as error:
            return error_text(error)


class _Twice(NamedTuple):
    first: Strategies
    second: Strategies
    machine: str
    counters: list[str]  # the paths of those that the second run left elsewhere than the first
    logs: list[str]  # likewise, of lists that have grown


def check_workers(
    lineups: Iterable[FirstRounds],
    send: Callable[[Jobs], Mapping[int, _Twice | None]],
    call_here: Callable[[FirstRounds], Strategies],
) -> None:
    """Workers play first, since an agent may end its process. `send` gives None for such a job."""
    chosen = _with_users_code(lineups)
    found = send({k: partial(_twice, lineup) for k, lineup in enumerate(chosen)})
    for k, lineup in enumerate(chosen):
        if (there := found[k]) and _repeats(lineup, there):
            paths = [*there.counters, *there.logs]
            with redirect_stdout(sys.stderr), counters_kept(lineup.users_code, paths):
                _compare(lineup.label, call_here(lineup), there)


def check_repeatable(lineups: Iterable[FirstRounds]) -> None:
    """For a study without workers, once it is over, so that its own runs are not disturbed."""
    for lineup in _with_users_code(lineups):
        with redirect_stdout(sys.stderr):
            _repeats(lineup, _twice(lineup))


def _repeats(lineup: FirstRounds, played: _Twice) -> bool:
    if randomness_of(lineup.specs).holds_a_seeded_one:
        warn_caller(
            f"{lineup.label} seeds a generator outside its instances. That seed is not used: each "
            "run's own takes its place, or else all runs would draw alike"
        )
    if not (repeats := _agree(played.first, played.second)):
        warn_caller(
            f"{lineup.label} does not repeat a run under the same seed, so it cannot be checked or "
            "replayed. If it keeps state outside its instances, a run depends on those played "
            "before it, and two seeds may be one run. Keep all state in the instance, and take a "
            "`seed` argument"
        )
    elif played.counters:
        names = dict.fromkeys(path.rpartition("/")[2] for path in played.counters)
        warn_caller(
            f"{lineup.label} keeps state outside its instances, which each run leaves changed: "
            f"{', '.join(list(names)[:_MOST_NAMES])}. If its play reads that, however late, a run "
            "depends on those played before it and cannot be replayed. Keep all state in the "
            "instance"
        )
    return repeats


def _compare(label: str, here: Strategies, worker: _Twice) -> None:
    there = worker.first
    if _agree(here, there):
        return
    if isinstance(here, str) or isinstance(there, str):
        where = f"only here ({here})" if isinstance(here, str) else f"only in a worker ({there})"
        raise WorkerDiffers(f"{label} fails {where}. {_ADVICE}")
    size = np.abs(here - there).max()
    problem = f"{label} plays otherwise in a worker: within {len(here)} rounds, by {size:.1e}"
    if size > _SINGLE_ROUNDING or worker.machine == platform.node():
        raise WorkerDiffers(f"{problem}. {_ADVICE}")
    warn_caller(f"{problem}. Another processor may round so in float32. Or else: {_ADVICE}")


def _agree(first: Strategies, second: Strategies) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return isinstance(first, str) and isinstance(second, str)
    return bool(np.abs(first - second).max() <= _ROUNDING)


def _with_users_code(lineups: Iterable[FirstRounds]) -> list[FirstRounds]:
    chosen: dict[str, FirstRounds] = {}
    settings = Counter[tuple[Factory, ...]]()
    for lineup in lineups:
        code = lineup.users_code
        if code and lineup.label not in chosen and settings[code] < _MOST_SETTINGS:
            chosen[lineup.label] = lineup
            settings[code] += 1
    return list(chosen.values())


def _twice(lineup: FirstRounds) -> _Twice:
    # The first run may fill a cache, and a counter that each run resets does no harm.
    first, between = lineup(), read_counters(lineup.users_code)
    second, after = lineup(), read_counters(lineup.users_code)
    paths = moved(between, after)
    counters = [path for path in paths if not after[path].is_log]
    logs = [path for path in paths if after[path].is_log]
    return _Twice(first, second, platform.node(), counters, logs)
