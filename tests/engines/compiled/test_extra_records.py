"""What a run records only if asked, swap regret and sums between records, in both engines."""

import numpy as np
import pytest

import harmonic_env as he
from harmonic_agents import FTRL, FTRLPlus
from harmonic_env.arena.play import play
from harmonic_env.arena.start import start_run
from harmonic_env.engines.plan import Plan
from harmonic_env.lineups.seating import Lineup
from helpers import any_game, any_profile, close, numbers_of


def lineup(shape):
    first, *others = any_profile(shape)
    return [
        FTRL(first.size, 0.2, start=first),
        *(FTRLPlus(x.size, 0.1, 1, start=x) for x in others),
    ]


@pytest.mark.parametrize("shape", [(3, 3), (2, 2), (2, 1, 4)], ids=str)
@pytest.mark.parametrize("tolerance", [None, 0.2])
def test_the_engines_agree_on_swap_regret(shape, tolerance):
    env = he.vector_env([any_game(shape, seed) for seed in range(5)])
    options = {"record_every": 7, "tolerance": tolerance, "swap_regret": True}
    compiled, expected = (
        he.run_vector(env, lineup(shape), 30, engine=engine, **options)
        for engine in ("compiled", "env")
    )
    for result, reference in zip(compiled, expected, strict=True):
        close(result.swap_regret, reference.swap_regret, 1e-9)
        close(numbers_of(result), numbers_of(reference), 1e-9)


@pytest.mark.parametrize(("rows", "swap_regret"), [(1, False), (5, False), (5, True)])
def test_sums_cover_the_rounds_between_records(rows, swap_regret):
    shape, schedule = (2, 3, 2), np.array([1, 2, 9, 30])
    env = he.vector_env([any_game(shape, seed) for seed in range(rows)])
    plan = Plan(30, schedule, swap_regret=swap_regret, keeps_sums=True)
    sums = play(start_run(Lineup(env, lineup(shape)), plan, "compiled"))._records.sums
    full = he.run_vector(env, lineup(shape), 30, record_every=1, engine="env")
    terms = np.concatenate([full.nash_gap[..., None], full.reward], axis=-1)
    close(sums[..., :-1], np.add.reduceat(terms, [0, *schedule[:-1]], axis=1), 1e-9)


@pytest.mark.parametrize("rows", [1, 5])
def test_the_last_sum_is_of_the_probes_gaps(rows):
    """Extra-step learners probe with their base strategies, in every round."""
    games = [any_game((2, 3), seed) for seed in range(rows)]

    def team():
        return [FTRLPlus(x.size, 0.1, 1, start=x) for x in any_profile((2, 3))]

    plan = Plan(9, np.array([1, 4, 9]), keeps_sums=True)
    sums = play(start_run(Lineup(he.vector_env(games), team()), plan, "compiled"))._records.sums
    for game, own in zip(games, sums, strict=True):
        learners, gaps = team(), []
        for _ in range(9):
            gaps.append(game.nash_gap([learner.base_strategy for learner in learners]))
            he.run(game, learners, 1, engine="env")
        close(own[:, -1], np.add.reduceat(gaps, [0, 1, 4]), 1e-9)
