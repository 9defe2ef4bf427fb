"""Results and orbits in one form for drawing."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from harmonic_env._arguments import one_of
from harmonic_env.games.base import BaseGame, title
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.plots.style import plain
from harmonic_env.results.records import TRAJECTORY_STEP
from harmonic_env.results.result import Result, Results, records_of
from harmonic_env.theory.flow import Orbit

SingleRun: TypeAlias = Result | Orbit
Run: TypeAlias = SingleRun | Results
Runs: TypeAlias = Run | Sequence[Run]

ROUND, QUERIES = CLOCKS = ("round", "queries")


class Polyline(NamedTuple):
    """Profiles, end to end, over time. Points after the first `joined` are too far apart to join:
    a line through them would zigzag across the true curve."""

    clock: Array
    profiles: Array
    joined: int


def labelled(runs: Runs, labels: Sequence[str] | None) -> list[tuple[Run, str]]:
    each = [runs] if isinstance(runs, Result | Results | Orbit) else list(runs)
    if not each or any(run.nash_gap.size == 0 for run in each):
        raise ValueError("there is nothing to draw: no round was played")
    if labels is None:
        labels = ["flow" if isinstance(run, Orbit) else run.config["name"] for run in each]
        if len({title(game_of(run)) for run in each}) > 1:
            labels = [
                f"{title(game_of(run))}: {name}" for run, name in zip(each, labels, strict=True)
            ]
        uses = Counter(labels)
        labels = [f"{name} ({k})" if uses[name] > 1 else name for k, name in enumerate(labels, 1)]
    if len(labels) != len(each):
        raise ValueError(f"expected {len(each)} labels, got {len(labels)}")
    return list(zip(each, map(plain, labels), strict=True))


def of_single_games(runs: Runs, labels: Sequence[str] | None) -> list[tuple[SingleRun, str]]:
    named = labelled(runs, labels)
    singles = [(run, label) for run, label in named if not isinstance(run, Results)]
    if len(singles) < len(named):
        raise ValueError("strategies are drawn for one game: take a row of the batch, results[b]")
    return singles


def game_of(run: Run) -> BaseGame:
    return run.games if isinstance(run, Results) else run.game


def clock(run: Run, against: str = ROUND) -> Array:
    """Queries are those of the player who made the most."""
    if isinstance(run, Orbit):
        return run.times
    counts = records_of(run).queries.max(axis=-1) if against == QUERIES else run.rounds
    return np.asarray(counts, np.float64)


def clock_name(runs: Sequence[tuple[Run, str]], against: str = ROUND) -> str:
    names = ("time" if isinstance(run, Orbit) else against for run, _ in runs)
    return " or ".join(dict.fromkeys(names)).capitalize()


def checked_clock(against: str, runs: Sequence[tuple[Run, str]]) -> str:
    against = one_of(against, CLOCKS, "x axis")
    if against == QUERIES and any(isinstance(run, Orbit) for run, _ in runs):
        raise ValueError("a flow makes no queries, so it is drawn only against its time")
    return against


def player_columns(game: BaseGame, player: int) -> slice:
    """Where a player's strategy lies in a polyline's profiles."""
    if not 0 <= player < game.num_players:
        raise ValueError(f"the player must be from 0 to {game.num_players - 1}, got {player}")
    return player_slices(game.shape)[player]


def polyline(run: SingleRun) -> Polyline:
    times, profiles = clock(run), np.hstack(run.strategies)
    if isinstance(run, Orbit):
        return Polyline(times, profiles, len(times))
    trajectory = records_of(run).trajectory
    if trajectory is not None:
        times, firsts = np.unique(np.append(times, trajectory.rounds), return_index=True)
        profiles = np.vstack([profiles, trajectory.strategies])[firsts]
    leaps = (np.diff(times) > 1) & (
        np.abs(np.diff(profiles, axis=0)).sum(axis=1) > 2 * TRAJECTORY_STEP
    )
    if trajectory is not None:
        leaps &= times[1:] > trajectory.rounds[-1]
    return Polyline(times, profiles, int(leaps.argmax()) + 1 if leaps.any() else len(times))
