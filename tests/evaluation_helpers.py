"""Evaluations cut down to the games and opponents that a test looks at."""

from contextlib import contextmanager

import numpy as np
import pytest

import harmonic_env as he
from harmonic_env.games.suite_games import FAMILIES
from harmonic_env.studies.evaluation.contents import SUITES

QUICK = {"queries": 20, "seeds": 1, "baselines": False, "workers": 1}
SELF, ADVERSARY = "self-play", "adversary"
ONE_GAME = ["mild-3x3"]
TWO_SHAPES = ["mild-3x3", "steep-2x3x4"]
HARMONIC = [family.name for family in FAMILIES if family.group == "harmonic"]


class Dice:
    """Draws uniformly, and shows no policy."""

    def __init__(self, action_count, seed):
        self.count, self.generator = action_count, np.random.default_rng(seed)

    def act(self):
        return self.generator.integers(self.count)

    def observe(self, observation, reward):
        pass


@contextmanager
def narrowed(games=None, opponents=None):
    """None keeps them all. Each opponent must be left a harmonic game."""

    def narrow(kind):
        all_families, all_opponents = kind.families, kind.opponents

        def families(suite, opponent):
            return [each for each in all_families(suite, opponent) if each.name in games]

        def fewer_opponents(suite):
            return tuple(each for each in all_opponents(suite) if each in opponents)

        if games is not None:
            patch.setattr(kind, "families", families)
        if opponents is not None:
            patch.setattr(kind, "opponents", fewer_opponents)

    with pytest.MonkeyPatch.context() as patch:
        for kind in SUITES.values():
            narrow(kind)
        yield


def evaluate(agents, games=ONE_GAME, opponents=(SELF,), **options):
    with narrowed(games, opponents):
        return he.evaluate(agents, **QUICK | options)


def row_of(card, agent, opponent=SELF, game="all harmonic"):
    key = agent, opponent, game
    return next(row for row in card.rows if (row["agent"], row["opponent"], row["game"]) == key)
