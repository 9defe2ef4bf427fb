"""Swap regret, and the gap to a correlated equilibrium."""

from itertools import count, product

import numpy as np
import pytest

import harmonic_env as he
from harmonic_agents import FTRL, BlumMansour, FTRLPlus
from harmonic_env import plots
from helpers import any_game, any_profile, close, events, literal_field, numbers_of


class Cycler:
    def __init__(self):
        self.turns = count()

    def act(self):
        return np.eye(3)[next(self.turns) % 3]

    def observe(self, observation, reward):
        pass


def lineup(shape):
    return [FTRLPlus(len(x), 0.8, 0.5, start=x) for x in any_profile(shape)]


def test_the_diagonal_of_rock_paper_scissors_has_1_a_round_and_no_external_regret():
    result = he.run("rock-paper-scissors", [Cycler(), Cycler()], 1200, None, 300, swap_regret=True)
    assert result.swap_regret.tolist() == [[n, n] for n in result.rounds]
    assert (result.ce_gap.tolist(), result.cce_gap[-1]) == ([1] * 5, 0)


def test_it_is_the_gain_of_the_best_of_all_swap_rules():
    game = any_game((3, 2, 4))
    result = he.run(game, lineup(game.shape), 30, swap_regret=True)
    fields = [literal_field(game, x) for x in zip(*result.strategies, strict=True)]
    for i, x in enumerate(result.strategies):
        v, actions = np.array([field[i] for field in fields]), range(game.shape[i])
        rules = product(actions, repeat=len(actions))
        gains = [(x * (v[:, rule] - v)).sum(axis=1).cumsum() for rule in rules]
        close(result.swap_regret[:, i], np.max(gains, axis=0))


@pytest.mark.parametrize("shape", [(3, 3), (90, 2)])
def test_neither_it_nor_the_other_numbers_depend_on_what_is_recorded(shape):
    game = any_game(shape)
    every, few = (he.run(game, lineup(shape), 600, None, k, swap_regret=True) for k in (1, 250))
    close(few.swap_regret, every.swap_regret[few.rounds - 1], 1e-10)
    x, v = every.strategies[0], game.payoff_field(every.strategies)[0]
    close(few.swap_regret[-1, 0], (x.T @ v).max(axis=1).sum() - (x * v).sum(), 1e-10)
    plain = he.run(game, lineup(shape), 600, None, 250)
    close(numbers_of(plain), numbers_of(few))
    assert (plain.swap_regret, plain.ce_gap) == (None, None)
    assert "ce_gap" not in plain.to_frame()


def test_one_agent_in_every_seat_of_a_network():
    game = he.load_game("network:ring:players=4")
    starts = any_profile(game.shape)
    shared = he.run(game, FTRL(3, 0.5, start=starts), 40, swap_regret=True)
    apart = he.run(game, [FTRL(3, 0.5, start=x) for x in starts], 40, swap_regret=True)
    close(shared.swap_regret, apart.swap_regret)


def test_on_shapley_it_falls_for_blum_mansour_and_not_for_ftrl():
    def ce_gaps(make):
        agents = [make(start) for start in ([0.6, 0.3, 0.1], [0.5, 0.2, 0.3])]
        return he.run("shapley", agents, 4000, record_every=1000, swap_regret=True).ce_gap[[1, -1]]

    early, late = ce_gaps(lambda start: BlumMansour(lambda: FTRL(3, 0.2, start=start)))
    assert late < early / 2
    assert late < 0.01
    assert ce_gaps(lambda start: FTRL(3, 0.2, start=start)).min() > 0.1


def test_it_reaches_the_folder_the_frames_and_tensorboard(tmp_path):
    result = he.run("shapley", lineup((3, 3)), 20, tmp_path, swap_regret=True)
    loaded, reader = he.load_result(result.folder), events(result.folder)
    np.testing.assert_array_equal(loaded.swap_regret, result.swap_regret)
    close(loaded.curves().swap_regret, result.swap_regret.max(axis=1))
    close(loaded.to_frame().swap_regret_player_1, result.swap_regret[:, 1])
    close(loaded.to_frame().ce_gap, result.ce_gap)
    for tag, values in (
        ("ce_gap", result.ce_gap),
        ("swap_regret/player_1", result.swap_regret[:, 1]),
    ):
        close([event.value for event in reader.Scalars(tag)], values, 1e-6)


def test_the_regret_figure_shows_it():
    result = he.run("shapley", lineup((3, 3)), 20, swap_regret=True)
    lines = {line.get_label(): line for line in plots.plot_regret(result).lines}
    close(lines["largest swap regret"].get_ydata(), result.swap_regret.max(axis=1))


def test_too_many_pairs_of_actions_are_refused_before_play():
    with pytest.raises(ValueError, match="a sum for each pair of a player's actions"):
        he.run(he.Game(np.zeros((1, 20_000))), [FTRL(20_000, 1)], 1, swap_regret=True)


def test_run_batch_measures_it_in_either_engine():
    lineups = [lineup((3, 3)), [Cycler(), Cycler()]]
    ours, cyclers = he.run_batch(["shapley", "rock-paper-scissors"], lineups, 30, swap_regret=True)
    close(ours.swap_regret, he.run("shapley", lineup((3, 3)), 30, swap_regret=True).swap_regret)
    assert (ours.engine, cyclers.swap_regret[-1].tolist()) == ("compiled", [30, 30])
