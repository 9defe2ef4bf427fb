"""Scores, mean rewards, starts, swap regret and changing games, against runs recorded in full."""

import warnings

import numpy as np
import pytest

import harmonic_env as he
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import parse_agent
from harmonic_env.studies.sweeps import gaps
from helpers import close, events
from sweep_helpers import quick_sweeps

AGENTS = """
import numpy as np

class Hedge:
    def __init__(self, actions, start=None):
        self.scores = np.zeros(actions) if start is None else np.log(start)
    def act(self):
        weights = np.exp(self.scores - self.scores.max())
        return weights / weights.sum()
    def observe(self, observation, reward):
        self.scores = self.scores + 0.2 * observation

class Stubborn(Hedge):
    def __init__(self, actions):
        super().__init__(actions)

class ExtraGradient(Hedge):
    '''Probes in its first round, and in every `period`-th from then on.'''
    def __init__(self, actions, start=None, period=1):
        super().__init__(actions, start)
        self.probing, self.period, self.round, self.base = True, period, 0, self.scores
    def observe(self, observation, reward):
        self.scores = self.base + 0.2 * observation
        if not self.probing:
            self.base, self.round = self.scores, self.round + 1
        self.probing = not self.probing and self.round % self.period == 0

class LateProber(Hedge):
    def observe(self, observation, reward):
        super().observe(observation, reward)
        self.steps = getattr(self, "steps", 0) + 1
        self.probing = self.steps > 300 and self.steps % 2 == 0

class Rewarded(Hedge):
    def observe(self, observation, reward):
        super().observe(reward * observation, reward)

class Broken(Hedge):
    def act(self):
        raise RuntimeError("broken")
"""
APART = "began at different points"


@pytest.fixture
def swept(project, monkeypatch):
    (project / "mine.py").write_text(AGENTS)
    return quick_sweeps(monkeypatch)


def in_full(game, agents, seed, rounds, **options):
    game = he.load_game(game, seed=seed)
    return he.run(game, [*agents, ...], rounds, seed=seed, record_every=1, **options)


def literal_score(result):
    game, queries = result.game, result.queries.max(axis=1)
    uniform = game.nash_gap([np.ones(count) / count for count in game.shape])
    late = result.nash_gap[10 * queries > 9 * queries[-1]]
    return np.clip(np.log10(uniform / late.mean()), -2, 10)


def literal_anytime_score(game, agent, seed, rounds):
    """From a loop of its own, in which both seats probe at the same time."""
    game = he.load_game(game, seed=seed)
    agents, gaps = Seating([parse_agent(agent)], seed).agents(game), []
    for _ in range(rounds):
        for _ in range(1 + getattr(agents[0], "probing", False)):
            profile = [own.act() for own in agents]
            gaps.append(game.nash_gap(profile))
            for own, payoffs in zip(agents, game.payoff_field(profile), strict=True):
                own.observe(payoffs, 0.0)
    uniform, budget = game.nash_gap([np.ones(count) / count for count in game.shape]), len(gaps)
    means = [np.mean(gaps[budget // 2 ** (k + 1) : budget // 2**k]) for k in range(5)]
    return np.log10(uniform / np.array(means)).clip(-2, 10).mean()


@pytest.mark.filterwarnings(f"ignore:.*{APART}")
@pytest.mark.parametrize("rounds", [16, 409])
def test_the_anytime_score_counts_every_step_and_probes_too(swept, rounds):
    agents = ["ftrl", "optimistic", "extra-step", "magnetic", "mine.py:ExtraGradient:period=3"]
    frame = swept("suite:mild-2x3x4", [*agents, "mine.py:LateProber"], 2, rounds)
    assert set(frame.engine[:6]) == {"compiled"}
    expected = [literal_anytime_score(r.game, r.agent, r.seed, rounds) for r in frame.itertuples()]
    close(frame.anytime_score, expected, 1e-9)


def test_in_a_long_run_the_steps_are_grouped_and_regular_probing_stays_exact(swept, monkeypatch):
    monkeypatch.setattr(gaps, "_MOST_GROUPS", 7)
    frame = swept("siege", [f"mine.py:ExtraGradient:period={n}" for n in (1, 1_000)], 1, 203)
    for row in frame.itertuples():
        close(row.anytime_score, literal_anytime_score("siege", row.agent, 0, 203), 1e-9)
        close(row.score, literal_score(in_full("siege", [row.agent], 0, 203)), 1e-9)


def test_the_anytime_score_needs_16_queries_and_a_failure_has_the_worst(swept):
    assert swept("siege", "ftrl", 1, 15).anytime_score.isna().all()
    with pytest.warns(UserWarning, match="runs failed"):
        frame = swept("siege", ["fixed", "mine.py:Broken"], 1, 16, out="longer")
    close(frame.anytime_score, [0, -2])


@pytest.mark.parametrize("noisy_reward", [False, True])
def test_a_noisy_reward_reaches_the_agent_and_the_table(swept, noisy_reward):
    options = {"noise_std": 0.5, "noisy_reward": noisy_reward}
    row = swept("siege", "mine.py:Rewarded", 1, 20, **options).iloc[0]
    result = he.run(he.parallel_env("siege", **options), "mine.py:Rewarded", 20, seed=0)
    close(row.nash_gap, result.nash_gap[-1])
    assert row.noisy_reward == noisy_reward
    with pytest.raises(ValueError, match=f"noisy_reward {noisy_reward}, not {not noisy_reward}"):
        swept("siege", "mine.py:Rewarded", 1, 20, noise_std=0.5, noisy_reward=not noisy_reward)


@pytest.mark.filterwarnings(f"ignore:.*{APART}")
@pytest.mark.parametrize("rounds", [1, 9, 409])
def test_the_score_and_the_mean_rewards_count_every_round(swept, rounds):
    agents = ["ftrl", "optimistic", "extra-step", "magnetic", "mine.py:ExtraGradient:period=3"]
    frame = swept("suite:mild-2x3x4", [*agents, "mine.py:LateProber"], 2, rounds)
    rewards = frame.filter(like="mean_reward").to_numpy()
    for row in frame.itertuples():
        result = in_full(row.game, [row.agent], row.seed, rounds)
        close(row.score, literal_score(result), 1e-9)
        close(row.mean_nash_gap, result.nash_gap.mean(), 1e-10)
        close(rewards[row.Index], result.reward.mean(axis=0), 1e-10)


def test_a_small_gap_keeps_its_digits_in_a_long_run(swept):
    row = swept("siege", "optimistic:rate=0.2", 1, 1_000).iloc[0]
    result = in_full(row.game, [row.agent], 0, 1_000, engine="compiled")
    assert 5 < row.score < 10
    close(row.score, literal_score(result), 1e-6)


def test_a_large_network_has_a_score_and_two_seats_rewards(swept):
    frame = swept("network:ring:players=30", "optimistic", 1, 50)
    result = in_full("network:ring:players=30", ["optimistic"], 0, 50)
    close(frame.score[0], literal_score(result), 1e-9)
    close(frame.filter(like="mean_reward").iloc[0], result.reward.mean(axis=0)[:2])


@pytest.mark.filterwarnings("ignore:.*runs failed")
def test_uniform_play_scores_0_a_failure_the_worst_and_an_equilibrium_nothing(swept):
    with pytest.warns(UserWarning, match="began at an equilibrium"):
        frame = swept(["siege", "matching-pennies"], ["fixed", "mine.py:Broken"], 1, 20)
    np.testing.assert_array_equal(frame.score, [0, -2, np.nan, np.nan])


def test_an_axis_keeps_its_column_when_a_new_one_has_its_name(swept):
    with pytest.warns(UserWarning, match=APART):
        frame = swept("siege", "ftrl", 1, 5, axes={"start": ["uniform", [0.2, 0.8]]})
    assert frame.start.tolist() == ["uniform", "[0.2, 0.8]"]
    assert frame.run_start.isna().all()


@pytest.mark.parametrize("start", ["uniform", "random"])
def test_from_one_start_the_same_algorithm_has_the_same_numbers(swept, start):
    agents = ["ftrl:rate=0.2", "mine.py:Hedge", "extra-step:rate=0.2", "mine.py:ExtraGradient"]
    agents += ["optimistic", "magnetic", "regret-matching", "delayed-optimistic:delay=2"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        frame = swept("random:3x3", agents, 3, 30, start=start)
    gaps = frame.nash_gap.to_numpy().reshape(-1, 3)
    close(gaps[[0, 2]], gaps[[1, 3]], 1e-10)
    assert set(frame.start) == {start}


@pytest.mark.parametrize(
    ("agents", "start"),
    [
        (["ftrl", "mine.py:Hedge"], None),
        (["optimistic", "mine.py:ExtraGradient"], None),
        (["ftrl", "mine.py:Stubborn"], "random"),
        (["ftrl", ("ftrl", "ftrl:start=0.2,0.3,0.5")], "uniform"),
    ],
)
def test_lineups_that_began_apart_are_named_also_when_stored(swept, agents, start):
    for _ in range(2):
        with pytest.warns(UserWarning, match=f"{agents[0]} and .* {APART} of random:3x3"):
            swept("random:3x3", agents, 2, 5, start=start)


@pytest.mark.parametrize("agents", [["ftrl", "mine.py:Stubborn"], ["mine.py:Stubborn", "ftrl"]])
def test_the_agent_that_did_not_take_the_start_is_named(swept, agents):
    with pytest.warns(UserWarning, match=r"better\. mine.py:Stubborn did not begin at the sweep's"):
        swept("random:3x3", agents, 2, 5, start="random")


def test_failed_runs_are_counted_in_a_warning(swept):
    with pytest.warns(UserWarning, match="2 of 4 runs failed. The first: .*RuntimeError: broken"):
        swept("siege", ["ftrl", "mine.py:Broken"], 2, 5)


@pytest.mark.parametrize(
    ("agents", "options", "message"),
    [
        ("ftrl", {"start": "zero"}, "uniform"),
        ("mine.py:Stubborn", {"start": "random"}, "none of the agents takes a start"),
        ([("ftrl", "ftrl")], {"cross_play": True}, "give it single agents"),
        ({"": "ftrl"}, {}, "name must be text"),
        ({"A": "ftrl", "B": "ftrl"}, {}, "ftrl on siege twice"),
    ],
)
def test_bad_input(swept, agents, options, message):
    with pytest.raises(ValueError, match=message):
        swept("siege", agents, 1, 5, **options)


def test_cross_play_has_every_ordered_pair(swept):
    agents = {"MWU": "ftrl", "Ours": "mine.py:Hedge"}
    frame = swept("random:2x3x2", agents, 1, 20, cross_play=True, start="random")
    assert frame.agent.tolist() == ["MWU vs MWU", "MWU vs Ours", "Ours vs MWU", "Ours vs Ours"]
    game = he.load_game("random:2x3x2")
    start = [x[0] for x in in_full(game, ["ftrl"], 0, 1).strategies]
    for row in frame.itertuples():
        seats = [agents[row.first_agent], *[agents[row.second_agent]] * 2]
        told = [f"{seat}:start={x.tolist()}" for seat, x in zip(seats, start, strict=True)]
        rewards = [getattr(row, f"mean_reward_player_{seat}") for seat in range(3)]
        close(rewards, in_full(game, told, 0, 20).reward.mean(axis=0))


@pytest.mark.parametrize("game", ["random:3x3", "changing:random:3x3+shapley:every=7"])
@pytest.mark.filterwarnings("ignore::harmonic_env.NoGuaranteeWarning")
def test_swap_regret_reaches_the_table_the_curves_and_tensorboard(swept, project, game):
    frame = swept(game, ["ftrl", "magnetic"], 3, 30, swap_regret=True)
    curves = he.load_sweep("out").curves().groupby(["agent", "seed"])
    for row in frame.itertuples():
        result = in_full(game, [row.agent], row.seed, 30, swap_regret=True)
        expected = np.array([result.swap_regret.max(axis=1), result.ce_gap, result.nash_gap]).T
        close([row.swap_regret, row.ce_gap, row.nash_gap], expected[-1], 1e-10)
        close(row.mean_nash_gap, result.nash_gap.mean(), 1e-10)
        own = curves.get_group((row.agent, row.seed))
        close(own[["swap_regret", "ce_gap", "nash_gap"]], expected[own["round"] - 1], 1e-10)
    assert frame.score.isna().all() == game.startswith("changing")
    logged = events(next(project.glob("out/tensorboard/0_*")))
    close(logged.Scalars("ce_gap/median")[-1].value, frame.ce_gap[:3].median(), 1e-6)
    close(logged.Scalars("nash_gap/worst")[-1].value, frame.nash_gap[:3].max(), 1e-6)
    assert "swap_regret" not in swept(game, "ftrl", 1, 5, out="plain")


def test_a_changing_game_at_another_pace_is_another_game(swept):
    games = [he.ChangingGame(["siege", "matching-pennies"], every, name="g") for every in (3, 4)]
    swept([games[0]], "ftrl", 2, 5)
    with pytest.raises(ValueError, match="payoffs of g have changed"):
        swept([games[1]], "ftrl", 2, 5)
