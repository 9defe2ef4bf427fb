"""Each fault is found, and a sound agent is accused of none."""

import json
import os
import threading

import numpy as np
import pytest

import harmonic_env as he
from harmonic_env.cli import main
from harmonic_env.lineups.specs import parse_agent
from harmonic_env.studies.checks.check_agent import DEFAULT_GAME
from harmonic_env.studies.checks.trials import Trials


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


class Patient(Sampling):
    """It learns from rewards, but only at every fiftieth step."""

    steps = 0

    def observe(self, drawn, reward):
        self.steps, self.total = self.steps + 1, self.total + reward * drawn
        self.scores = self.scores - 0.01 * drawn + 0.01 * self.total * (self.steps % 50 == 0)


class Baselined(Sampling):
    """It heeds no constant in its rewards, nor in its observations."""

    first = None

    def observe(self, drawn, reward):
        self.first = reward if self.first is None else self.first
        self.scores[drawn.argmax()] += 0.1 * (reward - self.first)


class Still(Hedge):
    def observe(self, observation, reward):
        pass


class Batched(Hedge):
    batched = True

    def act(self):
        return np.exp(self.scores - self.scores.max())  # shares its rounding, and nothing else


class Matching(Hedge):
    def observe(self, payoffs, reward):
        self.scores = self.scores + payoffs - reward

    def act(self):
        return np.maximum(self.scores, 0)


class Counting(Hedge):
    steps = 0

    def observe(self, payoffs, reward):
        Counting.steps += 1
        self.scores = self.scores + payoffs / Counting.steps


class Normalising(Batched):
    def observe(self, payoffs, reward):
        self.scores = self.scores + 0.1 * payoffs / np.abs(payoffs).max()


class Broadcasting(Batched):
    def observe(self, payoffs, reward):
        self.scores = self.scores + 0.1 * (payoffs - reward)


class Greedy(Still):
    def act(self):
        self.policy = np.full(3, 1 / 3)
        return 0


class Hiding(Still):
    def act(self):
        return 0


class SeededByHand(Still):
    def __init__(self, actions):
        self.generator, self.policy = np.random.default_rng(0), np.full(actions, 1 / actions)

    def act(self):
        return self.generator.choice(3)


class Perturbed(Hedge):
    def __init__(self, actions):
        super().__init__(actions)
        self.generator = np.random.default_rng(0)

    def act(self):
        return super().act() + self.generator.random(3)


class Resetting(Hedge):
    def __init__(self, actions):
        super().__init__(actions)
        Resetting.steps = 0

    def observe(self, payoffs, reward):
        Resetting.steps += 1
        self.scores = self.scores + payoffs / Resetting.steps


class Exploring(Hedge):
    def act(self):
        self.policy = super().act() ** 10 / (super().act() ** 10).sum()
        return np.random.default_rng().choice(3, p=0.7 * self.policy + 0.1)


class Seeded(Hedge):
    def __init__(self, actions, seed):
        super().__init__(actions)
        self.generator = np.random.default_rng(seed)

    def act(self):
        return super().act() + self.generator.random(3)


class Boasting(Hedge):
    usable_feedback = ("bandit",)


def faults(agent, feedback="mixed", game=DEFAULT_GAME):
    return Trials(parse_agent(agent), feedback, he.load_game(game), 100).faults()


@pytest.mark.parametrize(
    ("agent", "feedback"),
    [
        *((agent, "mixed") for agent in (Hedge, Sampling, Still, Batched, Seeded, "extra-step")),
        *((agent, "bandit") for agent in (Patient, Baselined, Still, "bandit-ftrl", "exp3")),
    ],
)
def test_a_sound_agent_has_no_fault(agent, feedback):
    assert faults(agent, feedback) == []


@pytest.mark.parametrize(
    ("agent", "feedback", "fault"),
    [
        (Hedge, "bandit", "it ignores its rewards"),
        (Sampling, "bandit", "it ignores its rewards"),
        (Matching, "bandit", "the observation less its reward"),
        ("optimistic", "bandit", "cannot learn from bandit feedback"),
        (Hedge, "actions", "cannot play: AgentError"),
        (Counting, "mixed", "does not repeat a run"),
        (SeededByHand, "mixed", "the same numbers under every seed"),
        (Perturbed, "mixed", "the same numbers under every seed"),
        (Resetting, "mixed", "mixes the rows"),
        (Exploring, "mixed", "do not follow its `policy`"),
        (Boasting, "bandit", "it ignores its rewards"),
        (Normalising, "mixed", "mixes the rows"),
        (Broadcasting, "mixed", "cannot play a batch"),
        (Greedy, "mixed", "do not follow its `policy`"),
        (Hiding, "mixed", "has no `policy`"),
    ],
)
def test_each_fault_is_found_alone(agent, feedback, fault):
    (found,) = faults(agent, feedback)
    assert fault in found


def test_one_agent_in_every_seat_of_a_network():
    assert faults(Batched, game=he.random_network("ring", 4, 3, seed=0)) == []


def test_the_check_leaves_the_class_as_it_was():
    class Local(Hedge):
        steps = 0

        def observe(self, payoffs, reward):
            Local.steps += 1
            self.scores = self.scores + payoffs / Local.steps

    (found,) = he.check_agent(Local, rounds=20)
    assert "does not repeat" in found
    assert Local.steps == 0


def test_an_agent_that_cannot_travel_is_tried_here_with_a_warning():
    held = threading.local()

    def make(actions):
        held.process = os.getpid()
        return Hedge(actions)

    with pytest.warns(UserWarning, match="tried in this one"):
        assert he.check_agent(make, rounds=5) == []
    assert held.process == os.getpid()


def test_an_instance_is_refused():
    with pytest.raises(TypeError, match="pass the class"):
        he.check_agent(Hedge(3))


def test_the_command_fails_on_a_fault(capsys):
    with pytest.raises(SystemExit, match=r"^1$"):
        main(["check", "optimistic", "--feedback", "bandit", "--json"])
    assert "cannot learn from bandit" in json.loads(capsys.readouterr().out)["faults"][0]
