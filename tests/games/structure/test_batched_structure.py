import numpy as np
import pytest

import harmonic_env as he
from harmonic_agents import Entropic, Euclidean
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.batch_loading import load_games
from harmonic_env.lineups.starts import random_start
from harmonic_env.theory.batched_rates import batched_safe_rates, sure_rates
from helpers import any_game, close

pytestmark = pytest.mark.filterwarnings("ignore::harmonic_env.NoGuaranteeWarning")

SHAPES = ["2x2", "2x2x2", "2x3", "5x2", "3x3x3", "2x3x4", "2x2x2x2", "1x3", "4", "20x20"]
OPTIONS = ["", ":measure=uniform", ":potentialness=0", ":potentialness=0.3,measure=random"]
RECIPES = [f"random:{shape}{options}" for shape in SHAPES[:7] for options in OPTIONS]
RECIPES += [f"random:{shape}" for shape in SHAPES[7:]] + ["random:3x3:potentialness=1"]


def same_rates(games, regularizer=None):
    expected = [he.safe_learning_rates(game, regularizer) for game in games]
    np.testing.assert_allclose(
        batched_safe_rates(GameBatch(games), regularizer), expected, rtol=1e-10
    )


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_batch_has_the_games_and_the_rates_of_single_draws(recipe):
    seeds = range(5, 25)
    games = [he.load_game(recipe, seed=seed) for seed in seeds]
    drawn = load_games(recipe, seeds)
    close([game.payoffs for game in drawn], [game.payoffs for game in games], 1e-13)
    same_rates(games, Euclidean())


@pytest.mark.parametrize("recipe", ["random:2x2x2", "random:2x3", "random:3x3:potentialness=0.5"])
def test_nearly_all_random_games_take_the_fast_way(recipe):
    games = GameBatch(load_games(recipe, range(200)))
    assert np.isnan(sure_rates(games.stacked, Entropic())).mean() < 0.05


def test_a_batch_has_the_starts_of_single_runs():
    shape, seeds = (2, 1, 19), range(3, 9)
    alone = [np.hstack(random_start(shape, seed)) for seed in seeds]
    close(np.hstack(random_start(shape, seeds)), alone, 1e-16)


def test_games_near_a_tolerance_go_to_the_one_game_functions():
    u, noise = he.random_harmonic((3, 3), 0).payoffs, any_game((3, 3)).payoffs
    stakes = np.array([1, 1e-9])[:, None, None]
    awkward = [u + 1e-11 * noise, u + 1e-9 * noise, u + 1e7, u * stakes, u * (stakes == 1), 0 * u]
    awkward.append(he.random_harmonic((3, 3), 0, [[1, 1, 1e-6], [1, 2, 3]]).payoffs)
    assert np.isnan(sure_rates(np.array(awkward), Entropic())).all()
    same_rates([*map(he.Game, awkward), he.Game(u), he.Game(noise)])
