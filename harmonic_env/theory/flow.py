"""FTRL in continuous time: dy/dt = v(Q(y))."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from harmonic_env._arguments import non_negative
from harmonic_env._files import PathLike
from harmonic_env.games.base import BaseGame, Profile
from harmonic_env.games.loading import load_game
from harmonic_env.games.shapes import Array
from harmonic_env.theory.dynamics import Dynamics
from harmonic_env.theory.guarantees import (
    Regularizers,
    center_or_uniform,
    each_regularizer,
    energies,
    first_scores,
    ranges,
)
from harmonic_env.theory.lipschitz import lipschitz_moduli

_SAMPLES_PER_STEP = 3  # the solver's steps are too long to draw as straight lines
_FEWEST_SAMPLES = 1_000
_LONGEST = 2.0**53  # in units of 1/G: beyond it, float64 cannot add a step to the time


@dataclass(frozen=True, eq=False, repr=False)
class Orbit:
    """A solution of the flow, at K times that follow the solver's steps.

    Attributes:
        times: (K,), from 0 to the duration.
        strategies: one (K, A_i) array a player.
        nash_gap: (K,).
        regret: (K, N), max_a ∫ (v_i[a] − ⟨v_i, x_i⟩) dt.
        regret_bound: (N,), the ranges H_i, which bound regret in any game.
        energy: (K,), Σ m_i F_i(q_i, y_i), constant in a harmonic game.
        distance: (K,), the Euclidean distance from the strategies to the start.
        return_times: the local minima of that distance that lie within the return radius.
        return_distances: the distances there.
        config: the regularizers, start, duration and tolerances.
    """

    game: BaseGame
    times: Array
    strategies: list[Array]
    nash_gap: Array
    regret: Array
    regret_bound: Array
    energy: Array
    distance: Array
    return_times: Array
    return_distances: Array
    config: dict[str, Any]

    @property
    def energy_drift(self) -> float:
        """The energy's largest change, relative to its first value (absolute if that is 0)."""
        first = float(self.energy[0])
        return float(np.abs(self.energy - first).max()) / (first if first > 1e-14 else 1.0)

    def __repr__(self) -> str:
        return f"<Orbit of {self.game!r} to time {self.times[-1]:g}>"


def flow(
    game: BaseGame | PathLike,
    start: Profile | None,
    duration: float,
    regularizers: Regularizers = None,
    *,
    return_radius: float | None = None,
    tolerance: float = 1e-12,
) -> Orbit:
    """Integrate continuous-time FTRL.

    Args:
        start: one strategy a player, or None for y = 0.
        regularizers: one for all or one each. Entropic by default.
        return_radius: how near the start counts as a return. By default a tenth of the farthest
            distance reached.
        tolerance: the solver's error a step, relative and absolute.

    Examples:
        >>> orbit = he.flow("siege", [(0.7, 0.3), (0.4, 0.6)], duration=10)
        >>> bool(np.ptp(orbit.energy) < 1e-6)
        True
    """
    from scipy.integrate import solve_ivp

    game = load_game(game)
    if non_negative(duration, "the duration") == 0 or non_negative(tolerance, "tolerance") == 0:
        raise ValueError("the duration and the tolerance must be positive")
    if duration * (speed := float(lipschitz_moduli(game).max())) > _LONGEST:
        raise ValueError(f"in this game the duration must be at most {_LONGEST / speed:.3g}")
    if return_radius is not None:
        non_negative(return_radius, "the return radius")
    each = each_regularizer(game, regularizers)
    scores = first_scores(game, each, start)
    center = center_or_uniform(game, None)
    dynamics = Dynamics(game, each, scores)
    solution = solve_ivp(
        dynamics.velocity,
        (0.0, duration),
        dynamics.first_state,
        method="DOP853",
        rtol=tolerance,
        atol=tolerance,
        dense_output=True,
    )
    if not solution.success or solution.sol is None:
        raise ArithmeticError(f"the flow stopped at time {solution.t[-1]:g}: {solution.message}")

    steps = len(solution.t) - 1
    samples = steps * max(_SAMPLES_PER_STEP, -(-_FEWEST_SAMPLES // steps)) + 1
    times = np.interp(np.linspace(0, steps, samples), np.arange(steps + 1), solution.t)
    states = solution.sol(times).T
    played = np.array([dynamics.strategies(state) for state in states])
    distance = np.linalg.norm(played - dynamics.origin, axis=1)
    radius = distance.max() / 10 if return_radius is None else return_radius
    return_times, return_distances = _find_returns(dynamics, solution.sol, times, distance, radius)
    return Orbit(
        game=game,
        times=times,
        strategies=[x.copy() for x in dynamics.by_player(played)],
        nash_gap=np.array([dynamics.nash_gap(x) for x in played]),
        regret=dynamics.regret(states),
        regret_bound=ranges(each, scores),
        energy=energies(center, each, np.ones(len(each)), dynamics.by_player(states)),
        distance=distance,
        return_times=return_times,
        return_distances=return_distances,
        config={
            "regularizers": [repr(regularizer) for regularizer in each],
            "start": [x.tolist() for x in dynamics.by_player(played[0])],
            "duration": float(duration),
            "return_radius": float(radius),
            "tolerance": float(tolerance),
        },
    )


def _find_returns(
    dynamics: Dynamics,
    state_at: Callable[[float], Array],
    times: Array,
    distance: Array,
    radius: float,
) -> tuple[Array, Array]:
    """Refine each sampled dip of the distance to a root of ⟨x − x(0), dx/dt⟩."""
    from scipy.optimize import brentq

    def recession(time: float, half_step: float) -> float:
        before, now, after = (dynamics.offset(state_at(time + k * half_step)) for k in (-1, 0, 1))
        return float(now @ (after - before))

    returns = []
    if distance.max() > 1e-9:  # an orbit that rests has only rounding noise for dips
        padded = np.append(distance, np.inf)
        is_dip = (padded[1:-1] < padded[:-2]) & (padded[1:-1] <= padded[2:])
        for dip in (1 + np.flatnonzero(is_dip)).tolist():
            low, high = times[dip - 1], times[min(dip + 1, len(times) - 1)]
            half_step = 1e-4 * (high - low)
            if recession(low, half_step) < 0 <= recession(high, half_step):
                time = brentq(recession, low, high, args=(half_step,), xtol=1e-14)
                returns.append((time, np.linalg.norm(dynamics.offset(state_at(time)))))
    found = np.array([pair for pair in returns if pair[1] <= radius]).reshape(-1, 2)
    return found[:, 0], found[:, 1]
