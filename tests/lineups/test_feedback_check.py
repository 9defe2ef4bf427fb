"""An agent that takes one-hots for payoff vectors is warned of, and no other is."""

import warnings

import numpy as np
import pytest

import harmonic_env as he
from helpers import close

SEEN = []


class Hedge:
    def __init__(self, actions):
        self.scores, self.total = np.zeros(actions), 0.0

    def act(self):
        return np.exp(self.scores - self.scores.max(axis=-1, keepdims=True))

    def observe(self, payoffs, reward):
        self.scores, self.total = self.scores + 0.1 * payoffs, self.total + reward


class Sampling(Hedge):
    def act(self):
        self.policy = super().act() / super().act().sum()
        return np.random.choice(len(self.policy), p=self.policy)  # noqa: NPY002


class Logging(Hedge):
    def observe(self, payoffs, reward):
        SEEN.append(payoffs)
        self.scores = self.scores + 0.1 * payoffs


class Patient(Sampling):
    """It learns from rewards, but only at every fiftieth step."""

    steps = 0

    def observe(self, drawn, reward):
        self.steps, self.total = self.steps + 1, self.total + reward * drawn
        self.scores = self.scores - 0.01 * drawn + 0.01 * self.total * (self.steps % 50 == 0)


class Matching(Hedge):
    def observe(self, payoffs, reward):
        self.scores = self.scores + payoffs - reward

    def act(self):
        return np.maximum(self.scores, 0)


class Baselined(Sampling):
    """It heeds no constant in its rewards, nor in its observations."""

    first = None

    def observe(self, drawn, reward):
        self.first = reward if self.first is None else self.first
        self.scores[drawn.argmax()] += 0.1 * (reward - self.first)


class Still(Hedge):
    def observe(self, observation, reward):
        pass


def played(agents, rounds=60):
    np.random.seed(0)  # noqa: NPY002
    return he.run(he.parallel_env("siege", feedback="bandit"), agents, rounds, seed=0)


@pytest.mark.parametrize("kind", [Hedge, Sampling, Logging, Matching])
def test_run_warns_once_and_changes_no_number(kind):
    SEEN.clear()
    with pytest.warns(UserWarning, match=f"{kind.__name__} cannot learn from bandit") as heard:
        result = played([kind(2), kind(2)])
    assert len(heard) == 1
    assert heard[0].filename == __file__
    assert len(SEEN) == 120 * (kind is Logging)
    meant = type("Meant", (kind,), {"usable_feedback": ("bandit",)})
    close(result.regret, played([meant(2), meant(2)]).regret, 0)


@pytest.mark.parametrize("agents", [Patient, Baselined, Still, "bandit-ftrl", "exp3"])
def test_others_are_not_accused(agents):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert played(agents).status == "completed"


def test_run_vector_and_sweep_warn_too(project):
    with pytest.warns(UserWarning, match="Hedge cannot learn from bandit"):
        he.run_vector(he.vector_env("siege", 3, feedback="bandit"), [Hedge(2), Hedge(2)], 9)
    with pytest.warns(UserWarning, match="Hedge cannot learn from bandit"):
        he.sweep("siege", [Hedge], 2, 9, "out", workers=1, feedback="bandit")
