import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

from harmonic_agents import FTRL, Entropic, Euclidean, LogBarrier, Separable, Tsallis
from helpers import BUILT_IN_REGULARIZERS, any_profile, close, seeds

SEPARABLE_TWINS = [
    (Entropic(), Separable(lambda x: x * np.log(x), lambda x: np.log(x) + 1, 1)),
    (Euclidean(), Separable(lambda x: x**2 / 2, lambda x: x, lambda actions: 1 / actions)),
    (Tsallis(), Separable(lambda x: 4 * (x - np.sqrt(x)), lambda x: 4 - 2 / np.sqrt(x), 1)),
    (LogBarrier(), Separable(lambda x: -np.log(x), lambda x: -1 / x, 1)),
]
QUARTIC = Separable(lambda x: x**4 + x**2 / 2, lambda x: 4 * x**3 + x, lambda actions: 1 / actions)
every = pytest.mark.parametrize("h", [*BUILT_IN_REGULARIZERS, Tsallis(0.95), QUARTIC], ids=repr)
scores = st.lists(st.floats(-30, 30), min_size=1, max_size=7).map(np.array)


@every
@given(y=scores, seed=seeds)
def test_the_choice_beats_every_other_strategy(h, y, seed):
    x, other = h.choice(y), any_profile([y.size], seed)[0]
    assert x.min() >= 0
    close(x.sum(), 1)
    close(h.conjugate(y), y @ x - h.value(x), 1e-10)
    for p in (other, 0.999 * x + 0.001 * other):
        assert y @ p - h.value(p) <= h.conjugate(y) + 1e-10


@every
@given(y=scores, seed=seeds)
def test_the_fenchel_coupling_bounds_the_squared_distance(h, y, seed):
    p = any_profile([y.size], seed)[0]
    coupling = h.fenchel_coupling(p, y)
    close(coupling, h.value(p) + h.conjugate(y) - y @ p, 1e-10)
    assert coupling >= h.modulus(y.size) / 2 * np.abs(h.choice(y) - p).sum() ** 2 - 1e-10
    close(h.fenchel_coupling(h.choice(y), y), 0)


@every
@given(y=scores, seed=seeds)
def test_the_choice_is_the_conjugates_gradient_and_ignores_constants(h, y, seed):
    direction = 1e-6 * np.random.default_rng(seed).normal(size=y.size)
    close(
        (h.conjugate(y + direction) - h.conjugate(y - direction)) / 2,
        h.choice(y) @ direction,
        1e-11,
    )
    close(h.choice(y + 1000), h.choice(y))


@every
@given(count=st.integers(1, 7), seed=seeds)
def test_the_gradient_inverts_the_choice(h, count, seed):
    x = any_profile([count], seed)[0]
    close(h.choice(h.gradient(x)), x)


@every
@pytest.mark.parametrize("y", [[1e9, -1e9, 0], [1e9, 1e9, 1e9], [-1e9, -1e9 + 1, -1e9], [1e9]])
def test_huge_scores_stay_on_the_simplex(h, y):
    x = h.choice(np.array(y, dtype=float))
    assert x.min() >= 0
    assert x.argmax() == np.argmax(y)
    close(x.sum(), 1)


def test_closed_forms():
    close(Entropic().choice([1, 2, 4]), softmax([1, 2, 4]))
    close(Euclidean().choice([0.5, 0.3, -2]), [0.6, 0.4, 0])
    close(LogBarrier().choice([0, 1]), [(3 - 5**0.5) / 2, (5**0.5 - 1) / 2])
    close(Entropic().range(5), math.log(5))
    close(Euclidean().range(5), (1 - 1 / 5) / 2)
    close(Tsallis().range(9), 4 * (3 - 1))
    close(Entropic().range(2, np.log([0.1, 0.9])), math.log(10))
    assert LogBarrier().range(2) == math.inf


@pytest.mark.parametrize(("h", "twin"), SEPARABLE_TWINS, ids=lambda h: type(h).__name__)
@given(y=scores)
def test_a_separable_regularizer_matches_its_built_in_twin(h, twin, y):
    close(twin.choice(y), h.choice(y))
    assert twin.range(y.size) == pytest.approx(h.range(y.size))


def test_a_wrong_theta_is_refused():
    with pytest.raises(ValueError, match="not convex"):
        Separable(lambda x: -(x**2), lambda x: -2 * x, 1)
    with pytest.raises(ValueError, match="not the derivative"):
        Separable(lambda x: x**2, lambda x: x, 1)
    with pytest.raises(TypeError, match="array"):
        Separable(math.exp, math.exp, 1)


@pytest.mark.parametrize(
    "h", [Entropic(), Tsallis(), LogBarrier(), SEPARABLE_TWINS[0][1]], ids=repr
)
def test_a_steep_regularizer_refuses_a_start_on_the_boundary(h):
    with pytest.raises(ValueError, match=r"boundary.*never be played"):
        FTRL(2, 0.1, regularizer=h, start=[1, 0])


@pytest.mark.parametrize("h", [Euclidean(), QUARTIC], ids=repr)
def test_others_may_start_there(h):
    close(FTRL(3, 0.1, regularizer=h, start=[0.25, 0, 0.75]).act(), [0.25, 0, 0.75])
