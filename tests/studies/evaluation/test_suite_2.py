"""Suite 2: its rules and tracks."""

import re
import warnings
from itertools import chain, combinations, pairwise, product

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from scipy import stats

import harmonic_env as he
import tune_baselines
from batched_agent import Hedge as BatchedHedge
from custom_agent import Hedge
from evaluation_helpers import QUICK, SELF, TWO_SHAPES, evaluate, narrowed, row_of
from harmonic_agents import FixedStrategy, FTRLPlus
from harmonic_env.engines.compiled import health
from harmonic_env.games.suite_games import draw_game
from harmonic_env.lineups.seating import Lineup
from harmonic_env.plots import style
from harmonic_env.studies.evaluation.referee import referee
from harmonic_env.studies.evaluation.suite_v2 import TRACKS
from helpers import ROOT, close

METRICS = ["score", "last_gap", "average_gap", "regret", "regret_exponent", "regret_per_round"]


@pytest.fixture(scope="module")
def card():
    return evaluate(Hedge, [*TWO_SHAPES, "steep-3x3", "shapley"], None, queries=50, seeds=2)


def test_a_trial_is_a_plain_run_of_its_game(card):
    game = draw_game("steep-2x3x4", 1)
    result = he.run(game, [Hedge(count) for count in game.shape], 50)
    here = "agent == 'Hedge' and game == 'steep-2x3x4' and seed == 1"
    ((_, row),) = card.to_frame().query(here).iterrows()
    close(row.score, np.log10(result.nash_gap[0] / result.nash_gap[45:].mean()))
    close([row.average_gap, row.regret], [result.average_gap[-1], result.regret[-1].max()])
    close(row.regret_per_round, result.regret[-1].max() / 50)
    windows = [result.nash_gap[a:b].mean() for a, b in pairwise([1, 3, 6, 12, 25, 50])]
    close(row.anytime_score, np.log10(result.nash_gap[0] / np.array(windows)).mean())
    curve = card.curves().query(here)
    assert curve["round"].is_unique
    assert curve["round"].iloc[[0, -1]].tolist() == [1, 50]
    close(curve.nash_gap, result.nash_gap[curve["round"] - 1])
    close(curve.regret, result.regret.max(axis=1)[curve["round"] - 1])


def test_the_summary_follows_from_the_trials(card):
    trials = card.to_frame().query("group == 'harmonic'")
    assert [row["agent"] for row in card.summary] == ["Hedge"] * 4 + ["uniform"] * 4
    for row in card.summary:
        own = trials[(trials.agent == row["agent"]) & (trials.opponent == row["opponent"])]
        close([row[metric] for metric in METRICS], stats.trim_mean(own[METRICS], 0.25))
        close(row["anytime_score"], own.anytime_score.mean())
    own, (row,) = trials.query("agent == 'Hedge' and opponent == 'self-play'"), card.comparisons
    assert (row["baseline"], row["probability"]) == ("uniform", (own.score > 0).mean())
    assert row["anytime_probability"] == (own.anytime_score > 0).mean()
    close([row["difference"], row["anytime_difference"]], own[["score", "anytime_score"]].mean())


@pytest.mark.parametrize("spec", ["extra-step:rate=1,lambda=0.5", "optimistic:rate=1"])
def test_the_anytime_score_counts_every_step(spec):
    """The learners play in the compiled engine, which measures no probe, and here by hand."""
    trials = evaluate(spec, ["steep-2x3x4"], queries=24, seeds=2).to_frame()
    row = trials.query("game == 'steep-2x3x4' and seed == 1").iloc[0]
    game, extrapolation = draw_game("steep-2x3x4", 1), 0.5 * ("lambda" in spec)
    agents, gaps = [FTRLPlus(count, 1, extrapolation) for count in game.shape], []
    for _ in range(24):
        profile = [agent.act() for agent in agents]
        gaps.append(game.nash_gap(profile))
        for agent, payoffs in zip(agents, game.payoff_field(profile), strict=True):
            agent.observe(payoffs)
    windows = [np.mean(gaps[a:b]) for a, b in pairwise([0, 1, 3, 6, 12, 24])]
    close(row.anytime_score, np.log10(gaps[0] / np.array(windows)).mean(), 1e-10)


@pytest.mark.parametrize(
    ("spec", "track"),
    [
        ("extra-step:regularizer=euclidean", "exact"),
        ("adaptive:lambda=1", "exact"),
        ("ftrl", "exact"),
        ("damped:lambda=1", "noisy"),
        ("bandit-damped", "bandit"),
        ("bandit-damped:lambda=1", "bandit"),
    ],
)
def test_probes_count_alike_in_both_engines(spec, track, monkeypatch):
    options = {"games": TWO_SHAPES, "opponents": [SELF, "optimistic"], "track": track, "seeds": 2}
    compiled = evaluate(spec, **options).to_frame()
    monkeypatch.setattr("harmonic_env.studies.evaluation.referee.takes_run", lambda *run: False)
    assert not any(compiled.error)
    close(compiled.anytime_score, evaluate(spec, **options).to_frame().anytime_score, 1e-9)


def test_a_kernel_that_does_not_compile_fails_no_trial(monkeypatch):
    def fail(*arguments, **options):
        raise health.KernelError(AttributeError("moved"))

    compiled = evaluate("optimistic").to_frame()
    monkeypatch.setattr(health, "_later_faults", [])
    monkeypatch.setattr(health, "_warned_of", set())
    monkeypatch.setattr("harmonic_env.engines.compiled.engine.CompiledEngine.__init__", fail)
    with pytest.warns(UserWarning, match="the env engine plays in place"):
        close(evaluate("optimistic").to_frame()[METRICS], compiled[METRICS], 1e-9)


def test_a_name_replaces_a_baselines_and_changes_no_number():
    agents = {"ftrl": "ftrl:regularizer=euclidean", "Chance": "uniform"}
    named, plain = evaluate(agents), evaluate(list(agents.values()))
    assert named.specs == agents
    assert [row | {"agent": agents[row["agent"]]} for row in named.rows] == plain.rows


def test_the_score_is_capped():
    card = evaluate("fictitious-play", ["mild-3x3", "prisoners-dilemma"], seeds=2)
    row = next(row for row in card.rows if row["game"] == "prisoners-dilemma")
    assert (row["last_gap"], row["score"]) == (0, 10)


@pytest.mark.parametrize("track", TRACKS)
def test_a_batched_agent_scores_as_it_does_unbatched(track):
    names = [f"{ROOT}/scripts/{kind}_agent.py:Hedge" for kind in ("custom", "batched")]
    if track == "bandit":
        names = [f"bandit-{name}" for name in names]
    card = evaluate(names, [*TWO_SHAPES, "steep-3x3"], None, track=track, seeds=2)
    plain, batched = (card.to_frame().query("agent == @name") for name in names)
    assert not card.failures
    close(plain[METRICS], batched[METRICS], 1e-9)


def test_the_scores_do_not_depend_on_the_workers():
    alone, shared = (
        evaluate("exp3", TWO_SHAPES, None, track="bandit", seeds=2, workers=n) for n in (1, 2)
    )
    assert alone == shared


@pytest.mark.parametrize("track", TRACKS)
def test_baselines_score_as_they_do_when_a_user_names_them(track):
    """Some baselines share a batch, and a user's agents never do."""
    options = {"games": TWO_SHAPES, "opponents": None, "track": track, "seeds": 2}
    together = evaluate([], baselines=True, **options)
    assert not together.failures
    shared = [name for group in TRACKS[track].baselines if len(group) > 1 for name in group]
    alone = evaluate(shared, **options).to_frame()
    close(together.to_frame().query("agent in @shared")[METRICS], alone[METRICS], 1e-9)


@pytest.mark.parametrize("track", TRACKS)
def test_the_tuning_script_plays_by_the_tracks_rules_and_covers_its_settings(track):
    usual = TRACKS[track]
    assert tune_baselines.TRACKS[track] == (usual.queries, usual.feedback, usual.noise_std)
    tuned = [set(re.split("[:,]", spec)) for spec in chain(*usual.baselines) if ":" in spec]
    for learner, grid in tune_baselines.GRIDS[track].items():
        name, *fixed = re.split("[:,]", learner)
        tried = [{name, *fixed, *map("{}={:g}".format, grid, v)} for v in product(*grid.values())]
        assert any(spec in tried for spec in tuned)
    names = {spec.partition(":")[0] for spec in chain(*usual.baselines) if ":" in spec}
    assert names == {learner.partition(":")[0] for learner in tune_baselines.GRIDS[track]}


def test_the_tuning_script_finds_the_better_rate(tmp_path, monkeypatch):
    monkeypatch.setattr(tune_baselines, "GAMES", ["suite:steep-3x3"])
    found = tune_baselines.tune("exact", "optimistic", {"rate": [1e-4, 1, 1e3]}, tmp_path, 1)
    assert found.startswith("exact: optimistic with rate=1 scores")


def test_a_track_keeps_its_budget_and_baselines_under_other_noise():
    with narrowed(["mild-10x10"], [SELF, "adversary"]):
        card = he.evaluate("uniform", track="exact", noise_std=0.001, **QUICK | {"queries": None})
        assert "exact track, noise 0.001" in card.to_latex()
    assert card.rules.queries == 1_000
    assert "mild-10x10" in {row["game"] for row in card.rows if row["opponent"] == "adversary"}


@pytest.mark.parametrize(
    ("options", "track", "rules"),
    [
        ({}, "exact", ("mixed", 0)),
        ({"track": "noisy"}, "noisy", ("mixed", 0.1)),
        ({"noise_std": 0.3}, "noisy", ("mixed", 0.3)),
        ({"feedback": "sampled"}, "noisy", ("sampled", 0)),
        ({"track": "exact", "noise_std": 0.001}, "exact", ("mixed", 0.001)),
        ({"track": "exact", "feedback": "sampled"}, "exact", ("sampled", 0)),
        ({"track": "noisy", "noise_std": 0}, "noisy", ("mixed", 0)),
        ({"feedback": "bandit", "noise_std": 0.2}, "bandit", ("bandit", 0.2)),
    ],
)
def test_the_track_and_the_feedback_follow_each_other(options, track, rules):
    card = evaluate("uniform", **options)
    assert (card.rows[0]["track"], card.rules[3:]) == (track, rules)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"queries": 10**12}, "queries must be at most 1,000,000"),
        ({"queries": 19}, "queries must be at least 20"),
        ({"seeds": 10**30}, "seeds must be at most 1,000"),
        ({"suite": 3}, "suite must be at most 2"),
        ({"track": "noisey"}, "Did you mean 'noisy'"),
        ({"track": "exact", "feedback": "bandit"}, "belongs to the bandit track"),
        ({"track": "bandit", "feedback": "mixed"}, "belongs to the exact track"),
        ({"feedback": "actions"}, "no track for"),
        ({"feedback": "actions", "suite": 1}, "no track for"),
        ({"agents": {"optimistic": "ftrl"}}, "'optimistic' would name two rows"),
        ({"agents": {Hedge: "Ours"}}, "names as keys"),
        ({"track": "bandit", "suite": 1}, "no tracks"),
        ({"baselines": False}, "one or more agents"),
    ],
)
def test_bad_settings_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        he.evaluate(**options)


@pytest.mark.parametrize(
    ("agent", "track", "advice"),
    [
        ("ftrl", "bandit", "cannot learn from bandit feedback.*Write bandit-"),
        ("exp3", "noisy", "Try the bandit track"),
    ],
)
def test_an_agent_that_says_it_cannot_use_the_feedback_gets_advice(agent, track, advice):
    with pytest.warns(UserWarning, match=advice):
        card = evaluate(agent, TWO_SHAPES, track=track, seeds=2)
    assert card.summary[0]["failed_trials"] == 4
    assert re.search(advice, card.failures[0]["error"])


def test_one_that_does_not_say_is_tried_out_where_that_changes_no_score():
    class Patient:
        """Learns from rewards, but late. It counts its steps on its class."""

        seen = []  # noqa: RUF012

        def __init__(self, action_count):
            self.weights, self.rewards = np.ones(action_count), []

        def act(self):
            is_late = len(self.rewards) >= 15
            return self.weights * np.exp(self.weights * sum(self.rewards[:15]) * is_late)

        def observe(self, observation, reward):
            assert sorted(observation)[-2:] == [0, 1]
            self.weights, self.rewards = 1 + observation, [*self.rewards, reward]
            self.seen.append(self)

    class Matcher(Hedge):
        def observe(self, observation, reward):
            super().observe(observation - reward, reward)
            self.total[0] += (observation - reward)[0] ** 2

    agents = {"Plain": Hedge, "Batched": BatchedHedge, "Patient": Patient, "Matcher": Matcher}
    with pytest.warns(UserWarning, match="bandit") as raised:
        card = evaluate(agents, opponents=None, track="bandit")
    assert {row["agent"] for row in card.failures} == {"Plain", "Batched"}
    for row in card.failures:
        assert re.search("ignores its rewards.*Write bandit-", row["error"])
    assert row_of(card, "Patient", "optimistic")["failed_trials"] == 0
    # Its first agents are those of the first trial, which sit down in two seats.
    assert Patient.seen[0] is Patient.seen[2] is not Patient.seen[1]
    messages = [str(each.message) for each in raised]
    assert sum(text.startswith("Patient returns strategies") for text in messages) == 1
    assert sum(bool(re.match("Matcher .* less its reward", text)) for text in messages) == 1


def test_an_agents_own_warning_comes_once():
    class Worrier(BatchedHedge):
        def observe(self, observation, reward):
            warnings.warn("oh dear", FutureWarning, stacklevel=1)

    with pytest.warns(FutureWarning, match="oh dear") as raised:
        evaluate(Worrier, TWO_SHAPES)
    assert len(raised) == 1


def test_the_adversary_answers_the_policy_or_the_earlier_draws():
    class Script:
        def __init__(self, *actions):
            self.actions = list(actions)

        def act(self):
            return self.actions.pop(0)

        def observe(self, observation, reward):
            pass

    def replies(agent):
        lineup = Lineup(he.parallel_env("rock-paper-scissors"), [FixedStrategy(3), agent], 0)
        return referee(lineup, 3, prey=1).records.table[:, 5:8].argmax(axis=1).tolist()

    rock, paper, scissors = range(3)
    assert replies(FixedStrategy(3, [0.6, 0.2, 0.2])) == [paper] * 3
    honest = Script(rock, paper, scissors)
    honest.policy = np.array([0.2, 0.6, 0.2])
    assert replies(honest) == [scissors] * 3
    with pytest.warns(UserWarning, match="has no `policy`"):
        assert replies(Script(paper, paper, rock)) == [rock, scissors, scissors]


def test_sixteen_agents_have_colours_far_apart():
    colors = np.array([to_rgb(style.color(index)) for index in range(16)] + [to_rgb(style.GREY)])
    assert min(np.linalg.norm(a - b) for a, b in combinations(colors, 2)) > 0.2


def test_a_rule_in_jax_scores_as_it_does_in_numpy():
    jax = pytest.importorskip("jax")

    @he.jax_agent
    def Softmax(action_count):
        def update(scores, observation, reward):
            return scores + observation

        return lambda key: jax.numpy.zeros(action_count), jax.nn.softmax, update

    agents = {"JAX": Softmax, "NumPy": "ftrl:rate=1"}
    trials = evaluate(agents, opponents=[SELF, "adversary"], track="noisy", seeds=2).to_frame()
    close(*(trials[trials.agent == name][METRICS] for name in agents), 1e-4)


def test_an_optimizer_is_not_taken_for_two_agents():
    optax = pytest.importorskip("optax")
    with pytest.raises(TypeError, match="jax_agent"):
        he.evaluate(optax.adam(0.1))
