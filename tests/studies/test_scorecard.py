"""Suite 2: its rules, tracks and files."""

import json
import re
import shutil
import subprocess
import warnings
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from scipy import stats

import harmonic_env as he
import tune_baselines
from batched_agent import Hedge as BatchedHedge
from custom_agent import Hedge
from harmonic_agents import FixedStrategy
from harmonic_env.cli import main
from harmonic_env.games.suite_games import draw_game
from harmonic_env.lineups.specs import parse_agent
from harmonic_env.plots import style
from harmonic_env.studies.evaluation import play
from harmonic_env.studies.evaluation.play import play_trials
from harmonic_env.studies.evaluation.referee import referee
from harmonic_env.studies.evaluation.suite_v2 import TRACKS, DrawnSuite
from harmonic_env.studies.evaluation.suites import Draw, Rules
from harmonic_env.studies.tables import latex_text
from helpers import ROOT, close

QUICK = {"queries": 20, "seeds": 2, "baselines": False, "workers": 1}
METRICS = ["score", "last_gap", "average_gap", "regret", "regret_exponent"]
HOSTILE = [
    r"[1]*a_b&c%d#e$f{g~h^i\input{x}<|>\"--!`",
    "=é λ 智能体 🙂\n\x1b[31m",
    "*" + "long/" * 30,
]


@pytest.fixture(scope="module")
def card():
    return he.evaluate(Hedge, **QUICK | {"queries": 50})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("card")
    agents = [type(name, (BatchedHedge,), {}) for name in HOSTILE]
    agents.append(type("Broken", (BatchedHedge,), {"act": lambda self: "left"}))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of Broken, and of glyphs
        he.evaluate(agents, out=folder, **QUICK)
    return folder


def test_a_trial_is_a_plain_run_of_its_game(card):
    game = draw_game("steep-2x3x4", 1)
    result = he.run(game, [Hedge(count) for count in game.shape], 50)
    here = "agent == 'Hedge' and game == 'steep-2x3x4' and seed == 1"
    ((_, row),) = card.to_frame().query(here).iterrows()
    close(row.score, np.log10(result.nash_gap[0] / result.nash_gap[45:].mean()))
    close([row.average_gap, row.regret], [result.average_gap[-1], result.regret[-1].max()])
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
    scores = trials.query("agent == 'Hedge' and opponent == 'self-play'").score
    assert [(r["baseline"], r["probability"]) for r in card.comparisons] == [
        ("uniform", (scores > 0).mean())
    ]


def test_the_score_is_capped():
    card = he.evaluate("fictitious-play", **QUICK)
    row = next(row for row in card.rows if row["game"] == "prisoners-dilemma")
    assert (row["last_gap"], row["score"]) == (0, 10)


@pytest.mark.parametrize("track", TRACKS)
def test_a_batched_agent_scores_as_it_does_unbatched(track):
    names = [f"{ROOT}/scripts/{kind}_agent.py:Hedge" for kind in ("custom", "batched")]
    names = ["bandit-" * (track == "bandit") + name for name in names]
    card = he.evaluate(names, track=track, **QUICK)
    plain, batched = (card.to_frame().query("agent == @name") for name in names)
    assert not card.failures
    close(plain[METRICS], batched[METRICS], 1e-9)


def test_the_scores_do_not_depend_on_the_workers():
    alone, shared = (he.evaluate("exp3", track="bandit", **QUICK | {"workers": n}) for n in (1, 2))
    assert alone == shared


@pytest.mark.parametrize("track", TRACKS)
def test_each_track_plays_its_baselines_at_settings_from_the_search(track):
    card = he.evaluate(track=track, **QUICK | {"baselines": True, "seeds": 1})
    assert not card.failures
    names = list(dict.fromkeys(row["agent"] for row in card.rows))
    assert {"optimistic", "bandit-optimistic"} & set(names)  # the safe rate
    tuned = dict(name.split(":") for name in names if ":" in name)
    assert tuned.keys() == tune_baselines.GRIDS[track].keys()
    for name, grid in tune_baselines.GRIDS[track].items():
        setting = dict(option.split("=") for option in tuned[name].split(","))
        assert all(float(setting[option]) in values for option, values in grid.items())


@pytest.mark.parametrize("track", TRACKS)
def test_baselines_score_side_by_side_as_they_do_alone(track, monkeypatch):
    suite = DrawnSuite(Rules(30, 2, 0.01, *TRACKS[track][:2]))
    draws = [Draw("mild-3x3", 0), Draw("steep-3x3", 1)]
    monkeypatch.setattr(play, "play_trials", None)  # no way back to playing apart
    for names, opponent in product(suite.baselines(), suite.opponents()):
        if len(names) > 1:
            specs = [parse_agent(name.replace("uniform", "fixed")) for name in names]
            together = play.play_group(specs, opponent, draws, suite)
            alone = [each for spec in specs for each in play_trials(spec, opponent, draws, suite)]
            close([each.scores for each in together], [each.scores for each in alone], 1e-9)


def test_the_search_finds_the_better_rate_on_games_that_no_evaluation_draws(monkeypatch):
    monkeypatch.setitem(TRACKS, "exact", TRACKS["exact"]._replace(queries=100))
    found = tune_baselines.tune("exact", "optimistic", {"rate": (1e-4, 1, 1e3)})
    assert found.startswith("exact: optimistic:rate=1 scores")
    with pytest.raises(ValueError, match="seeds must be at most"):
        he.evaluate(seeds=min(tune_baselines.SEEDS) + 1)


@pytest.mark.parametrize(
    ("options", "track", "rules"),
    [
        ({}, "exact", ("mixed", 0)),
        ({"track": "noisy"}, "noisy", ("mixed", 0.1)),
        ({"noise_std": 0.3}, "noisy", ("mixed", 0.3)),
        ({"feedback": "sampled"}, "noisy", ("sampled", 0)),
        ({"feedback": "bandit", "noise_std": 0.2}, "bandit", ("bandit", 0.2)),
    ],
)
def test_the_track_and_the_feedback_follow_each_other(options, track, rules):
    card = he.evaluate("uniform", **QUICK, **options)
    assert (card.rows[0]["track"], card.rules[3:]) == (track, rules)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"queries": 10**12}, "queries must be at most 1,000,000"),
        ({"queries": 19}, "queries must be at least 20"),
        ({"seeds": 10**30}, "seeds must be at most 1,000"),
        ({"suite": 3}, "suite must be at most 2"),
        ({"track": "noisey"}, "Did you mean 'noisy'"),
        ({"track": "exact", "noise_std": 0.1}, "belongs to the noisy track"),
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
        (Hedge, "bandit", "ignores its rewards.*Write bandit-"),
        (BatchedHedge, "bandit", "ignores its rewards.*Write bandit-"),
        ("ftrl", "bandit", "cannot learn from bandit feedback.*Write bandit-"),
        ("exp3", "noisy", "Try the bandit track"),
    ],
)
def test_an_agent_that_cannot_use_the_feedback_is_told_so(agent, track, advice):
    with pytest.warns(UserWarning, match=advice):
        card = he.evaluate(agent, track=track, **QUICK)
    assert card.summary[0]["failed_trials"] == 24
    assert re.search(advice, card.failures[0]["error"])


def test_a_reward_only_agent_that_updates_late_meets_ftrl_plus():
    class Patient:
        def __init__(self, action_count):
            self.weights, self.rewards = np.ones(action_count), []

        def act(self):
            return self.weights * np.exp(self.weights * sum(self.rewards[:15]) * self.is_late)

        @property
        def is_late(self):
            return len(self.rewards) >= 15

        def observe(self, observation, reward):
            assert sorted(observation)[-2:] == [0, 1]
            self.weights, self.rewards = 1 + observation, [*self.rewards, reward]

    card = he.evaluate(Patient, track="bandit", **QUICK)
    assert not card.failures
    assert "optimistic" in {row["opponent"] for row in card.summary}


def test_an_agents_own_warning_comes_once():
    class Worrier(BatchedHedge):
        def observe(self, observation, reward):
            warnings.warn("oh dear", FutureWarning, stacklevel=1)

    with pytest.warns(FutureWarning, match="oh dear") as raised:
        he.evaluate(Worrier, **QUICK)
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
        played = referee(he.parallel_env("rock-paper-scissors"), [FixedStrategy(3), agent], 3, 0, 1)
        return played.records.table[:, 5:8].argmax(axis=1).tolist()

    rock, paper, scissors = range(3)
    assert replies(FixedStrategy(3, [0.6, 0.2, 0.2])) == [paper] * 3
    honest = Script(rock, paper, scissors)
    honest.policy = np.array([0.2, 0.6, 0.2])
    assert replies(honest) == [scissors] * 3
    assert replies(Script(paper, paper, rock)) == [rock, scissors, scissors]


def test_the_files(saved):
    trials = pd.read_csv(saved / "trials.csv")
    assert len(trials) == 5 * (20 + 3 * 6) * 2
    assert not trials.duplicated(["agent", "opponent", "game", "seed"]).any()
    assert f"'{HOSTILE[1]}" in set(trials.agent)
    assert len(pd.read_csv(saved / "scorecard.csv")) == 5 * (21 + 3 * 7)
    assert len(pd.read_csv(saved / "comparisons.csv")) == 4 * 4
    assert all((saved / name).stat().st_size > 10_000 for name in ("scorecard.png", "curves.png"))


def test_users_text_is_text_in_latex():
    assert latex_text("a&b%c{é}λ智") == r"a\&b\%c\{\'{e}\}$\lambda$(U+667A)\allowbreak{}"
    assert latex_text(r"\x_") == r"\texttt{\char92}x\texttt{\char95}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_table_compiles(saved):
    paper = r"\documentclass{article}\begin{document}\input{scorecard}\end{document}"
    (saved / "paper.tex").write_text(paper)
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper"]
    subprocess.run(command, cwd=saved, check=True, capture_output=True)
    assert not re.search("Missing character|Overfull", (saved / "paper.log").read_text())


def test_sixteen_agents_have_colours_far_apart():
    colors = np.array([to_rgb(style.color(index)) for index in range(16)] + [to_rgb(style.GREY)])
    assert min(np.linalg.norm(a - b) for a, b in combinations(colors, 2)) > 0.2


def command(line, capsys, status=0):
    with pytest.raises(SystemExit, match=f"^{status}$"):
        main(f"evaluate --no-baselines --queries 20 --workers 1 {line}".split())
    return capsys.readouterr()


def test_the_command_prints_scores_regrets_and_marks(project, capsys):
    (project / "mine.py").write_text(
        "class First:\n"
        "    def __init__(self, actions): assert actions < 10\n"
        "    def act(self): return 0\n"
        "    def observe(self, observation, reward): pass\n"
    )
    out, err = command("--agent mine.py:First --seeds 2", capsys)
    assert out.count("mine.py:First * †") == 3
    assert re.search(r"uniform +0\.00 +0\.\d\d", out)
    assert "Regret against" in out
    assert err.count("warning: mine.py:First plays integers") == 1


def test_the_command_prints_suite_1_a_table_for_each_opponent(project, capsys):
    assert command("--agent adaptive --suite 1 --seeds 1", capsys).out.count(" adaptive ") == 4


def test_the_command_fails_only_an_agent_that_never_played(project, capsys):
    out, err = command("--agent ftrl --track bandit --seeds 1 --json", capsys, status=1)
    assert "ftrl failed on every game" in err
    assert json.loads(out)["summary"][0]["score"] == -2
    assert (project / json.loads(out)["latex"]).is_file()
