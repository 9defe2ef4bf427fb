"""Play in games that change."""

import json

import numpy as np
import pytest

import harmonic_env as he
from harmonic_agents import FTRL, FixedStrategy, FTRLPlus
from harmonic_env import plots
from harmonic_env.cli import main
from helpers import any_game, any_profile, close, literal_field, numbers_of

SHAPE = (2, 3, 2)
GAMES = [any_game(SHAPE, seed) for seed in range(3)]
PENNIES = he.load_game("matching-pennies")
FLIPPING = he.ChangingGame([PENNIES, he.Game(-PENNIES.payoffs)], every=1)


def lineup(shape=SHAPE):
    starts = any_profile(shape)
    return [FTRLPlus(len(x), 0.3, i / (len(shape) - 1), start=x) for i, x in enumerate(starts)]


@pytest.mark.parametrize(("extrapolation", "factor"), [(0, 1.015034), (1, 0.995038)])
def test_optimism_diverges_where_the_extra_step_converges(extrapolation, factor):
    start = [0.5 + 1e-7, 0.5 - 1e-7]
    agents = [FTRLPlus(2, 0.1, extrapolation, start=start) for _ in range(2)]
    x, y = he.run(FLIPPING, agents, 301).strategies
    distance = np.hypot(x[:, 0] - 0.5, y[:, 0] - 0.5)
    assert (distance[300] / distance[200]) ** (1 / 100) == pytest.approx(factor, abs=1e-6)


@pytest.mark.parametrize("blend", [False, True])
@pytest.mark.parametrize("options", [{}, {"actions": "pure", "feedback": "sampled"}])
def test_every_metric_is_that_of_the_rounds_own_game(blend, options):
    game = he.ChangingGame(GAMES, 3, blend)
    result = he.run(he.parallel_env(game, max_cycles=4, **options), lineup(), 20, seed=0)
    gains = [np.zeros(count) for count in SHAPE]
    for k in range(20):
        now, x = game.at(k + 1), [own[k] for own in result.strategies]
        field = literal_field(now, x)
        gains = [gain + v - v @ own for gain, v, own in zip(gains, field, x, strict=True)]
        close(result.regret[k], list(map(max, gains)))
        close(result.reward[k], list(map(np.dot, field, x)))
        close(result.nash_gap[k], now.nash_gap(x))
        average = [own[: k + 1].mean(axis=0) for own in result.strategies]
        close(result.average_gap[k], now.nash_gap(average))
    assert (result.regret_bound, result.energy, result.engine) == (None, None, "env")


def test_a_probe_sees_the_game_of_its_round_and_every_run_starts_at_round_1():
    class Prober(FTRLPlus):
        def observe(self, observation, reward):
            seen.append(observation[0])
            super().observe(observation, reward)

    env = he.parallel_env(FLIPPING, max_cycles=3)
    for _ in range(2):
        seen = []
        he.run(env, [Prober(2, 0.1, 1), FixedStrategy(2, [1, 0])], 3)
        assert seen == [1, 1, -1, -1, 1, 1]


@pytest.mark.parametrize("make", [he.parallel_env, lambda game, **k: he.vector_env(game, 2, **k)])
@pytest.mark.parametrize("feedback", ["mixed", "bandit"])
def test_in_a_plain_loop_each_step_is_a_round_whatever_the_episode(make, feedback):
    env, rewards = make(FLIPPING, max_cycles=3, feedback=feedback), []
    for episode in range(2):
        env.reset(seed=episode)
        while env.agents:
            rewards.append(np.mean(env.step({"player_0": 0, "player_1": 0})[1]["player_0"]))
    assert (rewards, env.round) == ([1, -1, 1, -1, 1, -1], 6)


def test_observations_stay_in_their_space_in_the_larger_game():
    env = he.parallel_env(he.ChangingGame([PENNIES, "siege"], 1))
    assert env.observation_space("player_0").high[0] >= 4


def test_a_vector_envs_gap_is_that_of_the_last_step():
    env = he.vector_env([he.ChangingGame([PENNIES, "coordination"], 1), PENNIES])
    env.reset()
    gaps = [env.nash_gap([[1, 0], [1, 0]]).tolist()]
    for _ in range(2):
        env.step({"player_0": 0, "player_1": 0})
        gaps.append(env.nash_gap([[1, 0], [1, 0]]).tolist())
    assert gaps == [[2, 2], [2, 2], [0, 2]]


@pytest.mark.parametrize("tolerance", [None, 0.3])
@pytest.mark.parametrize(
    "games",
    [
        [he.ChangingGame(GAMES, 4, True)],
        [he.ChangingGame(GAMES, 3), he.ChangingGame(GAMES[1:], 5, True), GAMES[2]],
    ],
)
def test_a_row_has_the_numbers_of_its_game_alone_also_when_stored(games, tolerance, tmp_path):
    options = {"tolerance": tolerance, "swap_regret": True}
    played = he.run_vector(he.vector_env(games, 3), lineup(), 25, tmp_path, **options)
    for results in (played, he.load_result(played.folder)):
        for row, result in enumerate(results):
            game = games[row % len(games)]
            alone = he.run(game, lineup(), 25, **options)
            assert (result.game, result.game.name) == (game, game.name)
            close(numbers_of(result), numbers_of(alone))
            close(result.average_gap, alone.average_gap)
            close(result.swap_regret, alone.swap_regret)
            close(results.average_gap[row, -1], alone.average_gap[-1])
            close(results.ce_gap[row, -1], alone.ce_gap[-1])


def test_one_agent_may_fill_every_seat():
    game, starts = he.ChangingGame(["siege", PENNIES], 3, True), any_profile((2, 2))
    shared = he.run(game, FTRL(2, 0.2, start=starts), 12)
    close(numbers_of(shared), numbers_of(he.run(game, [FTRL(2, 0.2, start=x) for x in starts], 12)))


def test_run_batch_takes_one_and_the_compiled_engine_does_not():
    game = he.ChangingGame(GAMES, 2)
    (result,) = he.run_batch([game], [lineup()], 9)
    close(numbers_of(result), numbers_of(he.run(game, lineup(), 9)))
    with pytest.raises(ValueError, match="compiled engine cannot"):
        he.run(game, lineup(), 9, engine="compiled")


def test_it_is_stored_whole_with_its_run(tmp_path):
    game = he.ChangingGame(["siege", PENNIES, "coordination"], 4, True, name="seasons")
    result = he.run(game, lineup((2, 2)), 15, tmp_path)
    loaded = he.load_result(result.folder)
    assert (loaded.game, loaded.game.name, loaded.config) == (game, "seasons", result.config)
    assert loaded.game.games[1].action_names == PENNIES.action_names
    np.testing.assert_array_equal(loaded.average_gap, result.average_gap)


def test_the_default_rate_is_the_smallest_safe_one_and_the_command_says_so(project, capsys):
    words = "run changing:matching-pennies+siege:every=4 --rounds 6 --swap-regret --json"
    with pytest.raises(SystemExit, match=r"^0$"):
        main(words.split())
    summary = json.loads(capsys.readouterr().out)
    close([agent["settings"]["learning_rate"] for agent in summary["agents"]], [1 / 10, 1 / 12])
    assert "the smallest of its games" in summary["notes"][-1]
    result = he.load_result(summary["folder"])
    close(summary["average_gap"], he.load_game("siege").nash_gap(result.average_strategies))
    close(
        [*summary["swap_regret"], summary["ce_gap"]], [*result.swap_regret[-1], result.ce_gap[-1]]
    )


@pytest.mark.parametrize("shape", [(2, 2), (3, 3), (2, 2, 2), (2, 4)])
def test_figures_mark_the_switches(shape):
    game = he.ChangingGame([he.random_harmonic(shape, seed) for seed in range(2)], 10)
    for ax in plots.overview(he.run(game, lineup(shape), 35)).axes:
        handles, labels = ax.get_legend_handles_labels()
        marks = handles[labels.index("switch every 10")]
        if ax.get_xlabel().startswith("Round"):
            assert [line[0, 0] for line in marks.get_segments()] == [11, 21, 31]
        else:
            assert len(marks.get_xdata()) == 3
