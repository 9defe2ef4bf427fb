"""Our learners and wrappers, spelled as on the command line."""

import pytest

import harmonic_agents as ha
import harmonic_env as he
from helpers import close, numbers_of

START = [0.7, 0.3]


@pytest.mark.parametrize(
    ("spec", "make"),
    [
        ("damped", lambda: ha.DampedFTRLPlus(2, start=START)),
        (
            "damped:rate=0.05,lambda=1,decay=none,pull=0.5,follow=0",
            lambda: ha.DampedFTRLPlus(2, 0.05, 1, start=START, schedule=None, pull=0.5, follow=0),
        ),
        (
            "damped:after=3",
            lambda: ha.DampedFTRLPlus(2, start=START, schedule=ha.PowerDecay(1, 3)),
        ),
        (
            "ftrl:rate=0.1,after=3,decay=0.5",
            lambda: ha.FTRL(2, 0.1, start=START, schedule=ha.PowerDecay(0.5, 3)),
        ),
        ("ir-prm", lambda: ha.IRPRMPlus(2, start=START)),
        (
            "delayed-optimistic:rate=0.1,weights=0,3,delay=2",
            lambda: ha.Delayed(ha.FTRLPlus(2, 0.1, (0, 3), start=START), 2),
        ),
        (
            "delayed-blum-mansour-ftrl:delay=1,rate=1",
            lambda: ha.Delayed(ha.BlumMansour(lambda: ha.FTRL(2, 1, start=START)), 1),
        ),
    ],
)
def test_a_spec_plays_as_the_instance_that_it_spells(spec, make):
    spec += f"{',' if ':' in spec else ':'}start=0.7,0.3"
    spelled, made = he.run("siege", [spec, spec], 10), he.run("siege", [make(), make()], 10)
    close(numbers_of(spelled), numbers_of(made))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ftrl:after=10", "give one too, as in decay=0.5"),
        ("optimistic:lambda=1,weights=0,5", "lambda or weights, not both"),
        ("optimistic:weights=5", "two finite weights"),
        ("optimistic:lambda=5", "give the two weights"),
        ("delayed-ftrl", "say how many rounds late"),
        ("delayed-ftrl:delay=0.5", "delay must be a whole number"),
        ("blum-mansour-exp3", "takes no payoff vectors"),
    ],
)
def test_mistakes_are_named(spec, message):
    with pytest.raises((TypeError, ValueError), match=message):
        he.run("siege", [spec, spec], 1)
