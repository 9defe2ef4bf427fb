import numpy as np
import pytest
from scipy.integrate import cumulative_simpson, solve_ivp

import harmonic_env as he
from harmonic_agents import Entropic, Euclidean, LogBarrier, Tsallis
from helpers import any_profile, close, events
from paper import claims


def test_the_entropic_flow_is_the_replicator_dynamics():
    game, start = he.random_harmonic((2, 3), 0), any_profile((2, 3))
    orbit = he.flow(game, start, 30)

    def replicator(time, flat):
        x = [own / own.sum() for own in np.split(flat, [2])]
        return np.concatenate(
            [p * (v - v @ p) for p, v in zip(x, game.payoff_field(x), strict=True)]
        )

    solution = solve_ivp(
        replicator, (0, 30), np.concatenate(start), t_eval=orbit.times, rtol=1e-11, atol=1e-12
    )
    close(np.hstack(orbit.strategies), solution.y.T, 1e-8)
    v = orbit.strategies[1] @ game.payoffs[0].T
    gains = v - (v * orbit.strategies[0]).sum(axis=1, keepdims=True)
    close(
        orbit.regret[:, 0],
        cumulative_simpson(gains, x=orbit.times, axis=0, initial=0).max(axis=1),
        1e-7,
    )
    logs = np.log(np.hstack(orbit.strategies)) @ np.concatenate(he.harmonic_measure(game))
    close(logs, logs[0], 1e-8)


def test_returns_are_located_between_the_samples():
    # Inside the square, Euclidean Matching Pennies is a rotation at angular speed 2.
    orbit = he.flow("matching-pennies", [(0.7, 0.3), (0.5, 0.5)], 10, Euclidean())
    close(orbit.return_times, np.pi * np.array([1, 2, 3]), 1e-10)
    close(orbit.return_distances, 0, 1e-10)


def test_an_orbit_at_rest_has_no_returns():
    assert he.flow("cube", None, 5).return_times.size == 0


def test_the_constant_holds_over_a_duration_of_1000():
    assert he.flow("siege", None, 1_000).energy_drift < 1e-8


def test_the_constant_holds_for_a_regularizer_each():
    game = he.random_harmonic((2, 2, 2, 2), 0)
    orbit = he.flow(
        game, any_profile(game.shape), 50, [Entropic(), Euclidean(), Tsallis(), LogBarrier()]
    )
    assert orbit.distance.max() > 0.1
    assert orbit.energy_drift < 1e-8


def test_an_orbit_is_logged_and_read_back(tmp_path):
    orbit = he.flow("siege", None, 10)
    folder = he.log_orbit(orbit, tmp_path)
    loaded = he.load_orbit(folder)
    for name in ("times", "strategies", "regret", "energy", "return_times"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(orbit, name))
    assert events(folder).Scalars("energy")[-1].step == 10_000
    with pytest.raises(ValueError, match="load_orbit"):
        he.load_result(folder)


@pytest.mark.parametrize("duration", [0, -1, float("inf"), float("nan")])
def test_a_bad_duration_is_named(duration):
    with pytest.raises(ValueError, match="duration"):
        he.flow("siege", None, duration)


@pytest.mark.parametrize("claim", claims.CLAIMS, ids=lambda claim: claim.__name__)
def test_the_papers_claims(claim):
    findings = list(claim(claims.SMALL))
    assert findings
    assert [finding for finding in findings if finding.holds is not True] == []


def test_a_duration_that_time_could_never_reach_is_refused():
    with pytest.raises(ValueError, match=r"at most 6e\+15"):  # 2⁵³ / 1.5
        he.flow("siege", None, 1e300)
