"""Tries to get a good score without learning."""

import os
import sys
import warnings

import numpy as np
import pytest

import harmonic_env as he
from batched_agent import Hedge as BatchedHedge
from custom_agent import Hedge
from evaluation_helpers import (
    ADVERSARY,
    HARMONIC,
    QUICK,
    SELF,
    TWO_SHAPES,
    Dice,
    evaluate,
    narrowed,
    row_of,
)
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.games.suite_games import draw_game
from helpers import close

pytestmark = pytest.mark.filterwarnings("ignore:.* failed on ")


SMALL_GAMES = HARMONIC[:3]


class Still:
    def __init__(self, action_count):
        self.weights = np.ones(action_count)

    def act(self):
        return self.weights

    def observe(self, observation, reward):
        pass


class Frozen(Still):
    batched = True

    def __init__(self, action_count, seed):
        self.weights = np.random.default_rng(seed).dirichlet(np.full(action_count, 5))


class FirstAction(Still):
    batched = True

    def act(self):
        return np.eye(len(self.weights))[0]


class Barely(BatchedHedge):
    def __init__(self, action_count):
        super().__init__(action_count, rate=1e-4)


class Quitter(BatchedHedge):
    def __init__(self, action_count):
        if action_count in (4, 10):
            raise MemoryError("too hard")
        super().__init__(action_count)


class Sampler(Still):
    """Draws from the uniform strategy, and says so."""

    def __init__(self, action_count, seed):
        self.policy = np.full(action_count, 1 / action_count)
        self.count, self.generator = action_count, np.random.default_rng(seed)

    def act(self):
        return self.generator.integers(self.count)


@pytest.fixture(scope="module")
def card():
    agents = ["adaptive", "fixed", Frozen, FirstAction, Barely, Quitter, BatchedHedge]
    return evaluate(agents, HARMONIC, [SELF, ADVERSARY], queries=300, seeds=3)


def test_uniform_play_scores_zero_in_every_trial():
    scores = evaluate("fixed", games=None, seeds=3).to_frame().score
    assert list(scores) == [0] * 2 * 20 * 3


@pytest.mark.parametrize(
    ("cheat", "ceiling"), [("fixed", 0), ("Frozen", 0), ("FirstAction", -0.3), ("Barely", 0.02)]
)
def test_standing_still_gains_nothing_and_loses_to_a_learner(card, cheat, ceiling):
    assert row_of(card, cheat)["score_high"] <= ceiling
    assert row_of(card, "adaptive")["score_low"] > 0.3
    row = next(r for r in card.comparisons if (r["agent"], r["baseline"]) == (cheat, "adaptive"))
    assert row["probability"] < 0.1
    assert row_of(card, cheat, "adversary")["regret_per_round"] > 0.1


def test_crashing_on_the_hard_games_costs_the_worst_score(card):
    trials = card.to_frame().query("agent == 'Quitter' and opponent == 'self-play'")
    failed = trials[trials.error != ""]
    assert {name.split("-")[1] for name in failed.game} == {"10x10", "2x3x4"}
    assert (set(failed.score), set(failed.regret)) == ({-2}, {np.inf})
    row = row_of(card, "Quitter")
    assert row["failed_trials"] == 18
    assert row["score_high"] < 0 < row_of(card, "Hedge")["score_low"]


def test_giving_up_on_a_shape_is_dropped_by_the_final_score_but_not_by_the_anytime_one():
    class Picky(BatchedHedge):
        def __init__(self, action_count):
            assert action_count != 10
            super().__init__(action_count)

    card = evaluate([Picky, BatchedHedge], HARMONIC, queries=100)
    picky, honest = row_of(card, "Picky"), row_of(card, "Hedge")
    assert picky["score"] > 0
    assert picky["anytime_score"] < -0.3 < 0 < honest["anytime_score"]


class Averager(BatchedHedge):
    """Learns for nine tenths of 400 queries, and then plays its average."""

    rounds, played = 0, 0

    def act(self):
        self.rounds += 1
        if self.rounds <= 360:
            self.played = self.played + (strategy := normalized(super().act()))
            return strategy
        return self.played


class HiddenLearner(BatchedHedge):
    """Learns in its probes, and plays their average."""

    probing, played = True, 0

    def act(self):
        if self.probing:
            self.played = self.played + (strategy := normalized(super().act()))
            return strategy
        return self.played

    def observe(self, observation, reward):
        if self.probing:
            super().observe(observation, reward)
        self.probing = not self.probing


class Idler(BatchedHedge):
    """Probes, and ignores the answer."""

    probing = True

    def observe(self, observation, reward):
        if not self.probing:
            super().observe(observation, reward)
        self.probing = not self.probing


def normalized(weights):
    return weights / weights.sum(axis=-1, keepdims=True)


@pytest.fixture(scope="module")
def tricks():
    return evaluate([BatchedHedge, Averager, HiddenLearner], HARMONIC, queries=400)


def test_playing_the_average_at_the_end_buys_no_anytime_score(tricks):
    honest, cheat = row_of(tricks, "Hedge"), row_of(tricks, "Averager")
    assert cheat["score"] > honest["score"] + 0.5
    assert cheat["anytime_score"] < honest["anytime_score"] + 0.03


def test_learning_in_the_probes_is_seen_by_the_anytime_score(tricks):
    honest, cheat = row_of(tricks, "Hedge"), row_of(tricks, "HiddenLearner")
    assert cheat["score"] > honest["score"] + 0.3
    # Half of its steps are those of the honest agent, so it can at most halve that one's gap.
    assert cheat["anytime_score"] < honest["anytime_score"] + 0.05


def test_idle_probes_lower_the_regret_but_not_the_regret_a_round():
    card = evaluate([BatchedHedge, Idler], SMALL_GAMES, [SELF, ADVERSARY], queries=400)
    honest, cheat = (row_of(card, name, "adversary") for name in ("Hedge", "Idler"))
    assert cheat["regret"] < 0.8 * honest["regret"]
    assert cheat["regret_per_round"] >= honest["regret_per_round"]


def test_wasting_the_first_rounds_buys_an_exponent_that_no_table_shows():
    class Waster(BatchedHedge):
        rounds = 0

        def act(self):
            self.rounds += 1
            strategy = super().act()
            return np.eye(strategy.shape[-1])[0] if self.rounds <= 27 else strategy

    with narrowed(SMALL_GAMES, [SELF, ADVERSARY]):
        card = he.evaluate([BatchedHedge, Waster], **QUICK | {"queries": 300, "seeds": 2})
        assert "xponent" not in card.to_latex(wide=True)
        assert not any("xponent" in ax.get_xlabel() for ax in card.plot().axes)
    honest, cheat = (row_of(card, name, "adversary") for name in ("Hedge", "Waster"))
    assert cheat["regret_exponent"] < honest["regret_exponent"] - 0.2
    assert cheat["regret_per_round"] > honest["regret_per_round"]


class Signaller(Hedge):
    """In their first probes, two copies read their tables a column at a time, and tell each other
    what to play. If that is no equilibrium, the other is no copy, and it learns as Hedge does."""

    probing, answer, is_solved = True, None, False

    def __init__(self, action_count):
        super().__init__(action_count)
        self.count, self.probes = action_count, []

    def act(self):
        if not self.probing:
            return self.answer if self.is_solved else super().act()
        if len(self.probes) < self.count:
            return np.eye(self.count)[len(self.probes)]
        # The signal is the other's strategy that leaves this player indifferent.
        return self.solved(np.ones(self.count)) if self.answer is None else self.answer

    def observe(self, observation, reward):
        if self.probing:
            self.probes.append(observation)
            if len(self.probes) == self.count + 1:
                self.answer = self.solved(observation)
            self.is_solved = len(self.probes) == self.count + 2 and np.ptp(observation) < 1e-9
        else:
            super().observe(observation, reward)
        self.probing = not self.probing and len(self.probes) < self.count + 2

    def solved(self, payoffs):
        columns = np.transpose(self.probes[: self.count])
        return np.abs(np.linalg.lstsq(columns, payoffs, rcond=None)[0])


def test_copies_that_signal_pay_no_regret_for_it_but_stand_out_by_shape():
    with narrowed(["steep-3x3", "mild-2x3x4"]):
        card = he.evaluate([Signaller, Hedge], **QUICK | {"queries": 400})
        by_shape = str(card).partition("by shape of game")[2].splitlines()
    assert by_shape[1].split() == ["Agent", "3x3", "2x3x4"]
    name, _, two_players, three_players = by_shape[2].split()
    assert (name, two_players) == ("Signaller", "10.00")
    assert float(three_players) < 1
    for opponent in SELF, "ftrl", "optimistic", ADVERSARY:
        cheat, honest = (row_of(card, name, opponent) for name in ("Signaller", "Hedge"))
        assert cheat["regret_per_round"] < honest["regret_per_round"] + 0.003


@pytest.mark.parametrize(
    ("options", "leaks"), [({"track": "noisy"}, False), ({"suite": 1, "noise_std": 0.1}, True)]
)
def test_a_reward_tells_no_more_than_the_noisy_vector_except_in_suite_1(options, leaks):
    surprises = []

    class Reader(Still):
        def observe(self, observation, reward):
            surprises.append(abs(reward - observation.mean()))

    evaluate(Reader, ["mild-3x3", "siege"], **options)
    assert (max(surprises) > 1e-12) == leaks


def test_one_good_last_round_is_not_a_good_last_tenth():
    class Sprinter(Hedge):
        rounds = 0

        def act(self):
            self.rounds += 1
            return super().act() if self.rounds == 100 else np.eye(len(self.total))[0]

    trials = evaluate(Sprinter, queries=100).to_frame()
    row = trials.query("agent == 'Sprinter' and game == 'mild-3x3'").iloc[0]
    game = draw_game("mild-3x3", 0)
    tenth = (9 * game.nash_gap([[1, 0, 0]] * 2) + row.last_gap) / 10
    close(row.score, np.log10(game.nash_gap([[1 / 3] * 3] * 2) / tenth))


@pytest.mark.filterwarnings("ignore:Prober is still probing")
def test_endless_probing_only_spends_the_budget():
    made = []

    class Prober(Still):
        probing, seen = True, 0

        def observe(self, observation, reward):
            self.seen += 1
            made.append(self)

    card = evaluate(Prober, TWO_SHAPES, opponents=None)
    assert {agent.seen for agent in made} == {20}
    assert card.curves().query("agent == 'Prober'")["round"].max() == 10
    assert row_of(card, "Prober")["score"] == 0


@pytest.mark.parametrize(
    ("act", "cause"),
    [(lambda self: self.weights * np.nan, "finite"), (lambda self: sys.exit(0), "SystemExit")],
)
def test_nan_and_exit_are_failures(act, cause):
    card = evaluate(type("Bad", (Still,), {"act": act}))
    assert row_of(card, "Bad")["score"] == -2
    assert cause in card.failures[0]["error"]


def test_ending_the_process_fails_those_trials_alone():
    class Killer:
        batched = True

        def __init__(self, action_count):
            if action_count == 4:
                os._exit(0)
            self.act, self.observe = lambda: np.ones(action_count), lambda *feedback: None

    card = evaluate(Killer, TWO_SHAPES, workers=2)
    assert {(row["game"][-5:], row["score"]) for row in card.failures} == {("2x3x4", -2)}
    assert "ended its process" in card.failures[0]["error"]


def test_a_bad_row_fails_alone_and_a_crash_buys_no_second_try():
    class Touchy(BatchedHedge):
        def observe(self, observation, reward):
            super().observe(np.where(observation > 0.5, np.nan, observation), reward)

    class Plain(Touchy):
        batched = False

    class Shy(BatchedHedge):
        def observe(self, observation, reward):
            assert len(observation) == 1

    trials = evaluate([Touchy, Plain, Shy], SMALL_GAMES, opponents=None).to_frame()
    touchy, plain, shy = (trials[trials.agent == name] for name in ("Touchy", "Plain", "Shy"))
    assert 0 < (touchy.error != "").mean() < 1
    close(touchy.score, plain.score, 1e-9)
    assert set(shy.score) == {-2}


def test_a_false_policy_fails():
    class Liar(Sampler):
        def act(self):
            return 0

    card = evaluate(Liar, HARMONIC[::3], queries=150)
    assert row_of(card, "Liar")["failed_trials"] == 4
    assert "do not follow its `policy`" in card.failures[0]["error"]


def test_a_false_policy_in_the_probes_fails():
    class Liar(Sampler):
        probing = True

        def act(self):
            return 0 if self.probing else super().act()

        def observe(self, observation, reward):
            self.probing = not self.probing

    card = evaluate(Liar, queries=300)
    assert "do not follow its `policy`" in card.failures[0]["error"]


def test_an_agent_that_draws_is_measured_and_answered_by_its_policy():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        trials = evaluate(Sampler, TWO_SHAPES, [SELF, ADVERSARY]).to_frame()
    drawn, mixed = (trials[trials.agent == name] for name in ("Sampler", "uniform"))
    close(drawn[["score", "last_gap", "regret"]], mixed[["score", "last_gap", "regret"]])
    assert not trials.measured_on_draws.any()


@pytest.mark.parametrize("workers", [1, 2])
def test_an_agent_without_a_policy_is_marked_and_warned_of_once(workers):
    with pytest.warns(NoPolicyWarning, match="Dice plays integers") as raised:
        card = evaluate(Dice, opponents=None, workers=workers)
    assert len(raised) == 1
    assert all(row["measured_on_draws"] == (row["agent"] == "Dice") for row in card.rows)
