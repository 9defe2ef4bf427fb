"""`run` only watches an agent. One that may misread bandit feedback gets one plain warning."""

import numpy as np
import pytest

import harmonic_env as he
from helpers import close


class Hedge:
    def __init__(self, actions):
        self.scores = np.zeros(actions)

    def act(self):
        return np.exp(self.scores - self.scores.max(axis=-1, keepdims=True))

    def observe(self, payoffs, reward):
        self.scores = self.scores + 0.1 * payoffs


class Sampling(Hedge):
    def act(self):
        self.policy = super().act() / super().act().sum()
        return np.random.default_rng().choice(len(self.policy), p=self.policy)


class OneHots(Sampling):
    def act(self):
        return np.eye(2)[super().act()]


def played(agents, rounds=10):
    return he.run(he.parallel_env("siege", feedback="bandit"), agents, rounds, seed=0)


def test_an_agent_with_state_on_its_class_is_called_for_the_rounds_asked():
    class Counting(Hedge):
        acts = steps = 0

        def act(self):
            type(self).acts += 1
            return super().act()

        def observe(self, drawn, reward):
            type(self).steps += 1
            self.scores = self.scores + reward * drawn / self.steps

    with pytest.warns(UserWarning, match="Counting returns strategies") as heard:
        result = played(Counting)
    assert (Counting.acts, Counting.steps) == (20, 20)
    assert [each.filename for each in heard] == [__file__]

    meant = type("Meant", (Counting,), {"usable_feedback": ("bandit",), "steps": 0})
    close(result.regret, played(meant).regret, 0)


@pytest.mark.parametrize("agents", [Sampling, OneHots, "bandit-ftrl", "exp3", "fixed"])
def test_those_that_draw_or_declare_get_no_warning(agents, recwarn):
    assert played(agents).status == "completed"
    assert not recwarn


def test_only_a_seat_with_bandit_feedback_is_doubted(recwarn):
    he.run(he.parallel_env("siege", feedback=["exact", "bandit"]), [Hedge, "exp3"], 5, seed=0)
    assert not recwarn


def test_run_vector_and_sweep_warn_too(project):
    with pytest.warns(UserWarning, match="Hedge returns strategies"):
        he.run_vector(he.vector_env("siege", 3, feedback="bandit"), [Hedge(2), Hedge(2)], 9)
    with pytest.warns(UserWarning, match="Hedge returns strategies"):
        he.sweep("siege", [Hedge], 2, 9, "out", workers=1, feedback="bandit")
