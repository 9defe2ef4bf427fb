import numba
import numpy as np

from harmonic_env.engines.compiled import elementary


def test_exp_and_log_are_good_to_a_few_ulps():
    exp, log = numba.njit(lambda x: elementary.exp(x)), numba.njit(lambda x: elementary.log(x))
    points = np.concatenate([np.linspace(-708, 709, 5_001), np.linspace(-1, 1, 5_001)])
    np.testing.assert_array_max_ulp(np.array([*map(exp, points)]), np.exp(points), 2)
    np.testing.assert_array_max_ulp(
        np.array([*map(log, np.exp(points))]), np.log(np.exp(points)), 4
    )
    assert (exp(0.0), exp(-1e9), exp(-np.inf), log(1.0)) == (1, 0, 0, 0)
