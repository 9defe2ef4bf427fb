import json
import re

import pytest

from evaluation_helpers import narrowed
from harmonic_env.cli import main
from harmonic_env.studies.evaluation import scorecard
from harmonic_env.studies.evaluation.suite_v2 import DrawnSuite


@pytest.fixture
def command(project, capsys, monkeypatch):
    """`harmonic evaluate` in few games, and without its figures."""

    def call(line, status=0):
        with pytest.raises(SystemExit, match=f"^{status}$"):
            main(f"evaluate --queries 20 --workers 1 {line}".split())
        return capsys.readouterr()

    monkeypatch.setattr(scorecard, "_save_figures", lambda *_: None)
    with narrowed(["mild-3x3", "mild-10x10", "siege"]):
        yield call


@pytest.mark.filterwarnings("always:.*First plays integers")
def test_it_prints_scores_regrets_and_marks(project, command):
    (project / "mine.py").write_text(
        "class First:\n"
        "    def __init__(self, actions): assert actions < 10\n"
        "    def act(self): return 0\n"
        "    def observe(self, observation, reward): pass\n"
    )
    out, err = command("--no-baselines --agent mine.py:First --seeds 2")
    assert out.count("mine.py:First * † (yours)") == 4
    assert re.search(r"uniform +0\.00 +0\.00 +0\.\d\d\d", out)
    assert "Regret a round against" in out
    assert out.index("uniform") < out.index("mine.py:First *")  # by rank
    assert "xponent" not in out
    assert err.count("warning: mine.py:First plays integers") == 1


def test_it_prints_lesser_settings_on_request(command, monkeypatch):
    groups = [["fixed", "magnetic:rate=1,temperature=0.1", "magnetic:rate=0.001,temperature=0.1"]]
    monkeypatch.setattr(DrawnSuite, "baselines", lambda suite: groups)
    out = command("--seeds 1").out
    assert "rate=0.001" not in out
    assert "--all-rows shows them" in out
    assert "rate=0.001" in command("--seeds 1 --all-rows").out


def test_it_prints_suite_1_a_table_for_each_opponent(command):
    out = command("--no-baselines --agent Ours=adaptive --suite 1 --seeds 1").out
    assert out.count(" Ours ") == 4


def test_it_fails_only_an_agent_that_never_played(project, command):
    out, err = command("--no-baselines --agent ftrl --track bandit --seeds 1 --json", status=1)
    assert "ftrl failed on every game" in err
    assert json.loads(out)["summary"][0]["score"] == -2
    assert (project / json.loads(out)["latex"]).is_file()
