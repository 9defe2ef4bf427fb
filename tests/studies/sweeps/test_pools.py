"""Games of one shape play together, but only where each row keeps its numbers."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from harmonic_env.engines.compiled import health
from harmonic_env.games import suite_games
from harmonic_env.studies.sweeps import batches, drawn_games
from sweep_helpers import quick_sweeps

GAMES = ["suite:mild-3x3", "random:2x3", "suite:steep-3x3", "random:3x3", "suite:ladder-0.50"]


class Hedge:
    batched = True

    def __init__(self, actions, batch_size, rate=0.3):
        self.rate, self.scores, self.round = rate, np.zeros((batch_size, actions)), 0

    def act(self):
        weights = np.exp(self.scores - self.scores.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def observe(self, observation, reward):
        self.scores, self.round = self.scores + self.rate * observation, self.round + 1


class LateSampler(Hedge):
    def observe(self, observation, reward):
        noise = np.random.random(observation.shape) if self.round > 35 else 0  # noqa: NPY002
        super().observe(observation + noise, reward)


class RowsMeet(Hedge):
    def observe(self, observation, reward):
        super().observe(observation / np.abs(observation).mean(), reward)


class LedByOneRow(Hedge):
    """As under a maximum over all rows, the leading game plays alike in any batch."""

    def __init__(self, actions, batch_size, leader):
        super().__init__(actions, batch_size)
        self.leader = leader

    def observe(self, observation, reward):
        super().observe(observation / np.abs(observation[self.leader]).max(), reward)


class Seeded(Hedge):
    def __init__(self, actions, batch_size, seed):
        super().__init__(actions, batch_size)


class SmallBatchesOnly(Hedge):
    def act(self):
        assert len(self.scores) <= 3
        return super().act()


@pytest.fixture
def swept(project, monkeypatch):
    return quick_sweeps(monkeypatch)


@pytest.fixture
def rows_played(monkeypatch):
    sizes, play = [], batches.play_and_measure

    def counted(cell, lineup, seeds, curve):
        sizes.append(len(seeds))
        return play(cell, lineup, seeds, curve)

    monkeypatch.setattr(batches, "play_and_measure", counted)
    return sizes


@pytest.mark.parametrize(
    ("agent", "options", "sizes"),
    [
        ("extra-step:rate=0.2", {}, [3, 12]),
        ("damped", {"noise_std": 0.1}, [3, 12]),
        ("magnetic", {"feedback": "sampled"}, [3, 3, 3, 12]),
        (Hedge, {}, [3, 3, 3, 12]),
        (LateSampler, {}, [3] * 5 + [12]),
        (RowsMeet, {}, [3] * 5 + [12]),
        (partial(LedByOneRow, leader=0), {}, [3] * 5 + [12]),
        (partial(LedByOneRow, leader=-1), {}, [3] * 5 + [12]),
        (SmallBatchesOnly, {}, [3] * 5 + [12]),
        (Seeded, {}, [3] * 5),
    ],
)
def test_each_game_has_the_rows_that_it_has_alone(swept, rows_played, agent, options, sizes):
    together = swept(GAMES, agent, 3, 40, **options)
    assert sorted(rows_played) == sizes
    apart = [swept(game, agent, 3, 40, out=str(k), **options) for k, game in enumerate(GAMES)]
    pd.testing.assert_frame_equal(together, pd.concat(apart, ignore_index=True), check_exact=True)


def test_a_kernel_that_does_not_compile_fails_no_run(swept, monkeypatch):
    def fail(*arguments, **options):
        raise health.KernelError(AttributeError("moved"))

    compiled = swept(GAMES, "extra-step:rate=0.2", 2, 20)
    monkeypatch.setattr(health, "_later_faults", [])
    monkeypatch.setattr(health, "_warned_of", set())
    monkeypatch.setattr("harmonic_env.engines.compiled.engine.CompiledEngine.__init__", fail)
    with pytest.warns(UserWarning, match="the env engine plays in place"):
        in_env = swept(GAMES, "extra-step:rate=0.2", 2, 20, out="env")
    pd.testing.assert_frame_equal(in_env, compiled.assign(engine="env"), atol=1e-9)


def test_each_game_is_drawn_once_for_all_lineups(swept, monkeypatch):
    seeds, draw = [], suite_games._draw
    monkeypatch.setattr(suite_games, "_draw", lambda *own: seeds.append(own[1]) or draw(*own))
    drawn_games._drawn.cache_clear()
    swept("suite:mild-3x3", "magnetic", 3, 5, rates=[0.1, 0.2, 0.3])
    assert (seeds.count(1), seeds.count(2)) == (1, 1)
