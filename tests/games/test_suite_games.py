import hashlib
from collections import Counter
from itertools import product

import numpy as np
import pytest

import harmonic_env as he
from harmonic_env.games.suite_games import FAMILIES, draw_game
from helpers import close, literal_violation

SEEDS = range(10)
HARMONIC = [family for family in FAMILIES if family.group == "harmonic"]


def uniform(game):
    return [np.full(count, 1 / count) for count in game.shape]


def test_the_games_are_pinned_to_the_bit_and_take_no_chance_from_numpy(monkeypatch):
    monkeypatch.setattr(np, "random", None)
    games = [draw_game.__wrapped__(family.name, seed) for family in FAMILIES for seed in SEEDS]
    tables = [game.payoffs.astype("<f8").tobytes() for game in games]
    assert len(set(tables)) == 200
    assert hashlib.sha256(b"".join(tables)).hexdigest() == (
        "f5e8c2bba1e11219cde66046e54d22df8d89e2e91c343a66b5f1ab95663bf16c"
    )


def test_the_games_are_what_their_groups_say():
    assert {(10, 10), (2, 2, 3, 3)} <= {family.shape for family in HARMONIC}
    for family, seed in product(FAMILIES, range(3)):
        game = draw_game(family.name, seed)
        assert (game.shape, np.abs(game.payoffs).max()) == (family.shape, 1)
        measure = he.harmonic_measure(game)
        assert (measure is not None) == (family in HARMONIC or family.potentialness == 0)
        if measure is not None:
            assert literal_violation(game, measure) < 1e-10


@pytest.mark.parametrize("rung", [0.25, 0.5, 0.75, 1])
def test_the_ladder_has_its_potentialness_for_the_measure_of_its_foot(rung):
    measure = he.harmonic_measure(draw_game("ladder-0.00", 0))
    close(he.decompose(draw_game(f"ladder-{rung:.2f}", 0), measure).potentialness, rung, 1e-9)


def test_uniform_play_is_far_from_every_equilibrium():
    for family, seed in product(FAMILIES, range(30)):
        game = draw_game(family.name, seed)
        assert game.nash_gap(uniform(game)) >= 0.1


@pytest.mark.parametrize("shape", {family.shape for family in HARMONIC}, ids=str)
def test_no_fixed_profile_is_near_an_equilibrium_in_more_than_a_few_games(shape):
    """Near is a digit better than uniform. Each game's own equilibrium is among the tries."""
    games = [draw_game(f.name, seed) for f in HARMONIC if f.shape == shape for seed in SEEDS]
    generator = np.random.default_rng(0)
    pure = np.array(list(product(*map(range, shape))))
    tries = [
        np.vstack([
            [weights[i] / weights[i].sum() for weights in map(he.harmonic_measure, games)],
            np.eye(count)[pure[:, i]],
            generator.dirichlet(np.ones(count), 5_000),
        ])
        for i, count in enumerate(shape)
    ]  # fmt: skip
    near = sum(game.nash_gap(tries) < game.nash_gap(uniform(game)) / 10 for game in games)
    assert near[: len(games)].min() >= 1
    assert near.max() <= 4


def test_the_actions_are_shuffled():
    games = [draw_game("prisoners-dilemma", seed) for seed in range(90)]
    dominant = Counter((g.payoffs[0][:, 0].argmax(), g.payoffs[1][0].argmax()) for g in games)
    assert len(dominant) == 9
    assert max(dominant.values()) < 20


def test_recipes_give_games_like_the_suites_that_no_evaluation_draws():
    played = {draw_game(f.name, seed).payoffs.tobytes() for f in FAMILIES for seed in SEEDS}
    for family, seed in product(FAMILIES, range(3)):
        game = he.load_game(f"suite:{family.name}:seed={seed}")
        assert game == he.load_game(f"suite:{family.name}", seed=seed) == he.load_game(game.name)
        assert (game.shape, np.abs(game.payoffs).max()) == (family.shape, 1)
        assert game.payoffs.tobytes() not in played
        assert game.nash_gap(uniform(game)) >= 0.1
        assert family not in HARMONIC or he.harmonic_measure(game) is not None


@pytest.mark.parametrize(
    ("recipe", "cause"),
    [
        ("suite:step-3x3", "Did you mean 'steep-3x3'"),
        ("suite:mild-3x3:sed=1", "Did you mean 'seed'"),
    ],
)
def test_a_misspelt_recipe_is_refused(recipe, cause):
    with pytest.raises(ValueError, match=cause):
        he.load_game(recipe)
