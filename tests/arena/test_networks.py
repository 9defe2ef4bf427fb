"""Network games in the environments and the arena, and one agent in every seat."""

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.utils.wrappers import BaseParallelWrapper

import harmonic_agents as ha
import harmonic_env as he
from batched_agent import Hedge
from harmonic_env import plots
from helpers import any_profile, close, events, numbers_of

RING = he.random_network("ring", players=5, actions=3, seed=0)
UNEVEN = he.NetworkGame(
    {(0, 1): np.eye(2, 3), (1, 0): -np.eye(3, 2), (1, 3): np.eye(3, 4)}, (2, 3, 2, 4)
)
STARTS = np.array(any_profile(RING.shape))

LEARNERS = {
    "optimistic": lambda x: ha.FTRLPlus(x.shape[-1], 0.1, start=x),
    "extra-step": lambda x: ha.FTRLPlus(x.shape[-1], 0.1, 1, start=x),
    "adaptive": lambda x: ha.AdaptiveFTRLPlus(x.shape[-1], start=x),
    "restarted": lambda x: ha.RestartedFTRLPlus(x.shape[-1], start=x),
    "hedge": lambda x: Hedge(x.shape[-1]),
}


@pytest.mark.parametrize("feedback", ["mixed", "sampled", "bandit"])
@pytest.mark.parametrize("actions", ["mixed", "pure"])
def test_the_env_passes_pettingzoos_tests_and_draws_as_the_dense_game_does(feedback, actions):
    def make(game=UNEVEN):
        return he.parallel_env(game, 5, feedback=feedback, actions=actions, noise_std=0.1)

    parallel_api_test(make(), num_cycles=12)
    parallel_seed_test(make)
    steps = []
    for env in (make(), make(UNEVEN.to_dense())):
        env.reset(seed=0)
        played = any_profile(UNEVEN.shape) if actions == "mixed" else [1, 2, 0, 3]
        seen, earned, *_ = env.step(dict(zip(env.agents, played, strict=True)))
        steps.append(np.hstack([*seen.values(), *earned.values()]))
    close(*steps)


@pytest.mark.parametrize("make", LEARNERS.values(), ids=LEARNERS)
def test_one_agent_in_every_seat_plays_as_a_list_does_in_the_dense_game(tmp_path, make):
    dense = RING.to_dense()
    expected = he.run(dense, list(map(make, STARTS)), 60, record_every=7)
    saved = he.load_result(he.run(RING, make(STARTS), 60, tmp_path, record_every=7).folder)
    listed = he.run(RING, list(map(make, STARTS)), 60, record_every=7)
    copies = he.run_vector(he.vector_env(RING, 2), list(map(make, STARTS)), 60, record_every=7)
    for result in (saved, listed, copies[1], he.run(dense, make(STARTS), 60, record_every=7)):
        close(numbers_of(result), numbers_of(expected), 1e-9)
        close(result.average_gap, expected.average_gap, 1e-9)
        assert result.config["agents"] == expected.config["agents"]
        assert (result.energy is None) == (expected.energy is None)
    assert saved.game == RING


def test_a_crowd_stops_at_the_tolerance_of_the_whole_game():
    make = LEARNERS["restarted"]
    crowd, listed = (
        he.run(RING, a, tolerance=0.01) for a in (make(STARTS), list(map(make, STARTS)))
    )
    assert (crowd.status, crowd.rounds[-1]) == ("converged", listed.rounds[-1])


def test_under_bandit_feedback_each_row_earns_its_own_players_payoff():
    class Watcher(ha.FixedStrategy):
        def observe(self, observation, reward):
            close(reward, RING.mixed_payoffs(observation))

    env = he.parallel_env(RING, feedback="bandit", actions="pure")
    close(he.run(env, Watcher(3, STARTS), 20, seed=0).nash_gap, RING.nash_gap(STARTS))


def test_fifty_players_at_the_safe_rate_stay_under_the_papers_bound(tmp_path):
    game = he.random_network("regular", players=50, actions=3, seed=1)
    starts, rates = np.array(any_profile(game.shape)), he.safe_learning_rates(game)
    result = he.run(game, ha.FTRLPlus(3, rates, start=starts), 5_000, tmp_path)
    close(result.regret_bound, he.regret_bound(game, rates, start=starts), 1e-6)
    close(result.energy[0], he.energy(game, np.log(starts), rates), 1e-6)
    assert (result.regret <= result.regret_bound).all()

    log, last = events(result.folder), [x[-1] for x in result.strategies]
    gaps = [v.max() - v @ x for v, x in zip(game.payoff_field(last), last, strict=True)]
    assert not [tag for tag in log.Tags()["scalars"] if "player_0" in tag]
    for tag, value in {
        "regret/worst": result.regret[-1].max(),
        "regret/mean": result.regret[-1].mean(),
        "player_gap/worst": max(gaps),
    }.items():
        assert log.Scalars(tag)[-1].value == pytest.approx(value, rel=1e-6)
    histogram = log.Histograms("player_gap/all_players")[-1]
    assert (histogram.step, sum(histogram.histogram_value.bucket)) == (5_000, 50)
    close(plots.plot_network(result).collections[1].get_array(), sorted(gaps))
    assert plots.plot_regret(result).lines[0].get_label() == "worst player"


def test_default_records_of_ten_thousand_players_stay_under_250_megabytes():
    game = he.random_network("ring", players=10_000, actions=3, seed=0)
    result = he.run(game, ha.FixedStrategy(3), 10**6, tolerance=1e9)
    assert 100e6 < result._records.table.base.nbytes < 250e6


@pytest.mark.parametrize(
    ("env", "agent", "message"),
    [
        (UNEVEN, Hedge(2), "only where action counts are equal"),
        (RING, ha.FTRL(3, 1, start=STARTS[:4]), "batch of 4 rows, but there are 5"),
        (BaseParallelWrapper(he.parallel_env(RING)), Hedge(3), "no wrapper"),
        (he.parallel_env(RING, feedback=["mixed"] * 4 + ["bandit"]), Hedge(3), "one kind of"),
    ],
)
def test_a_crowd_that_does_not_fit_is_refused(env, agent, message):
    with pytest.raises((ValueError, TypeError), match=message):
        he.run(env, agent, 2)


def test_a_bad_row_names_its_player():
    agent = Hedge(3)
    agent.act = lambda: STARTS * [[1], [1], [1], [-1], [1]]
    with pytest.raises(he.AgentError, match="player_3 failed in round 1"):
        he.run(RING, agent, 2)
    with pytest.raises(ValueError, match="needs the dense form"):
        he.run(RING, [ha.FTRL(3, 1) for _ in range(5)], engine="compiled")
