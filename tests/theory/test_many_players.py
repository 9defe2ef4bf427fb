"""Players taken in batches get what they would get one by one."""

import numpy as np

import harmonic_env as he
from harmonic_agents import Entropic, Euclidean, Tsallis
from harmonic_env.theory import many_players as crowds
from helpers import any_profile, close


class Warm(Entropic):
    def choice(self, scores):
        assert scores.ndim == 1
        return super().choice(scores)


def test_batches_equal_single_players(monkeypatch):
    game = he.random_network("ring", actions=[2, 3, 3] * 10, seed=0)
    kinds = [Entropic, Euclidean, Tsallis, lambda: Tsallis(0.3), Warm]
    each, start = [make() for make in kinds * 6], any_profile(game.shape)

    def figures(flowing):
        energy, bound = he.energy(game, start, 0.1, each), he.regret_bound(game, None, each, start)
        orbit = he.flow(game, start, 0.05, flowing)
        ends = [x[-1] for x in (orbit.nash_gap, orbit.energy, orbit.regret, *orbit.strategies)]
        return np.hstack([energy / 1e3, bound / 1e3, orbit.regret_bound, *ends])

    monkeypatch.setattr("harmonic_env.theory.flow._FEWEST_SAMPLES", 5)
    together = figures([Entropic(), Entropic(), Warm()] * 10)
    monkeypatch.setattr(crowds, "MAX_PLAYERS", 100)
    close(together, figures(Warm()), 1e-10)


def test_the_flow_on_a_network_is_the_dense_game_s():
    game = he.random_network("ring", actions=(2, 3, 2), seed=0)
    ours, dense = (he.flow(each, any_profile(game.shape), 3) for each in (game, game.to_dense()))
    close(ours.regret[-1], dense.regret[-1], 1e-10)
    assert ours.energy_drift < 1e-10
