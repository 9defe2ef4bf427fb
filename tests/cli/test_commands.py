import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import harmonic_env as he
from helpers import close, events

PLUGIN = """
import numpy as np
from harmonic_agents import Entropic

class Mine:
    def __init__(self, actions, seed, lean=1.0):
        print("chatter")
        self.seed, self.lean, self.weights = seed, lean, np.arange(actions) * lean + 1
    def act(self):
        return self.weights
    def observe(self, observation, reward):
        pass

class Broken(Mine):
    def act(self):
        return "left"

class Warm(Entropic):
    def __init__(self, heat=1):
        self.heat = heat
    def choice(self, scores):
        return super().choice(scores / self.heat)
"""


@pytest.fixture
def harmonic(harmonic, project):
    (project / "agents").mkdir()
    (project / "agents" / "mine.py").write_text(PLUGIN)
    return harmonic


def test_the_demo(harmonic, project):
    ftrl, *plus = harmonic("demo --json")["runs"]
    assert ftrl["nash_gap"] > 0.1
    assert [run["nash_gap"] < 1e-8 for run in plus] == [True, True]
    assert len(list(project.glob("logs/*/result.npz"))) == 3
    assert (project / "logs" / "demo.png").is_file()


def test_run_reports_gap_regret_bound_queries_and_the_tensorboard_command(harmonic):
    report = harmonic("run siege --rounds 200 --start uniform")
    for expected in ("4.982", "13.86", "201", "tensorboard --logdir logs", "--agent accelerated"):
        assert expected in report
    assert "accelerated" not in harmonic("run siege")


def test_run_starts_at_a_seeded_point_off_the_equilibrium(harmonic):
    gaps = [harmonic(f"run cube --rounds 1 --seed {seed} --json")["nash_gap"] for seed in (0, 0, 1)]
    assert gaps[0] == gaps[1] != gaps[2]
    assert min(gaps) > 0.1


def test_each_agent_has_its_own_options(harmonic):
    agents = "--agent ftrl:rate=1/4,decay=0.5 --agent optimistic:lambda=0.5,start=0.1,0.9"
    last = "--agent extra-step:regularizer=tsallis,q=0.3"
    summary = harmonic(f"run cube {agents} {last} --regularizer euclidean --rounds 5 --json")
    first, second, third = (agent["settings"] for agent in summary["agents"])
    assert (first["learning_rate"], first["schedule"]) == (0.25, "PowerDecay(power=0.5)")
    assert (second["weights"], second["start"], second["regularizer"]) == (
        [0.5, 0.5],
        [0.1, 0.9],
        "Euclidean()",
    )
    assert third["regularizer"] == "Tsallis(q=0.3)"
    close(third["learning_rate"], 2 * second["learning_rate"])
    assert summary["queries"] == [5, 10, 10]


def test_a_flag_given_for_each_player_goes_to_each(harmonic):
    agents = harmonic("run siege --rate 0.1 --rate 0.2 --lambda 1 --rounds 1 --json")["agents"]
    assert [agent["settings"]["learning_rate"] for agent in agents] == [0.1, 0.2]
    assert [agent["label"] for agent in agents] == ["extra-step"] * 2


@pytest.mark.parametrize(
    "flags",
    [
        "--feedback sampled --noise-std 0.1",
        "--feedback bandit --agent exp3",
        "--actions pure --dtype float32",
    ],
)
def test_harder_feedback_is_seeded(harmonic, flags):
    regrets = [
        harmonic(f"run siege {flags} --rounds 50 --seed {s} --json")["regret"] for s in (1, 1, 2)
    ]
    assert regrets[0] == regrets[1] != regrets[2]


@pytest.mark.parametrize("source", ["agents/mine.py", "agents.mine"])
def test_users_agents_and_regularizers_plug_in(harmonic, source):
    summary = harmonic(f"run siege --agent {source}:Mine:lean=2 --rounds 3 --json")
    close(summary["strategies"], [[0.25, 0.75]] * 2)
    assert len({agent["settings"]["seed"] for agent in summary["agents"]}) == 2
    flags = "--agent ftrl --start uniform --rounds 9 --json"
    warm = harmonic(f"run siege --rate 0.2 --regularizer {source}:Warm:heat=2 {flags}")
    close(warm["regret"], harmonic(f"run siege --rate 0.1 {flags}")["regret"])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run seige", "Did you mean 'siege'"),
        ("run nan.json", "NaN"),
        ("run ragged.json", "ragged"),
        ("run missing.nfg", "cannot read missing.nfg"),
        ("run random:1000x1000x1000", "too large"),
        ("run cube --agent ftrl --agent ftrl", "3 players"),
        ("run siege --agent optimstic", "Did you mean 'optimistic'"),
        ("run siege --agent ftrl:rate=0", "rate must be positive"),
        ("run siege --agent ftrl:lambda=1", "unknown ftrl option 'lambda'"),
        ("run siege --agent adaptive --rate 0.1", "none of the agents takes --rate"),
        ("run siege --agent ftrl:start=0.5,0.6", "off the simplex"),
        ("run siege --start 1,0 --start 0.5,0.5", "boundary"),
        ("run siege --regularizer entropic:q=1", "cannot make the regularizer"),
        ("run siege --rounds 0", "at least 1"),
        ("run siege --feedback bandit", "cannot learn from bandit"),
        ("run siege --log-dir nan.json/logs", "cannot write to the folder"),
        ("run siege --agent nowhere.py:A", "no file nowhere.py"),
        ("run siege --agent agents/mine.py:Mien", "Did you mean 'Mine'"),
        ("run siege --agent agents/mine.py:Mine:typo=1", "typo"),
        (
            "run siege --agent agents/mine.py:Broken",
            "played 'left', but an action is a vector of 2",
        ),
        ("flow siege --duration -1", "duration"),
        ("plot agents", "not a run folder"),
        ("inspect siege --save-harmonic x.txt", "extension"),
        ("sweep --game siege --agent ftrl:rate=-1 --out s", "rate must be positive"),
        (
            "sweep --game siege --agent agents/mine.py:Broken --seeds 2 --out s",
            "2 of 2 runs failed",
        ),
        (
            "evaluate --agent agents/mine.py:Broken --no-baselines --workers 1 --seeds 1",
            "failed on every game",
        ),
    ],
)
def test_bad_input_gets_one_line(harmonic, project, line, cause):
    (project / "nan.json").write_text("[[1, NaN]]")
    (project / "ragged.json").write_text("[[[1, 2], [3]], [[1, 2], [3, 4]]]")
    (message,) = harmonic(line, status=1).replace("chatter\n", "").splitlines()
    assert message.startswith("error: ")
    assert cause in message


@pytest.mark.filterwarnings("default::harmonic_env.NoPolicyWarning")
def test_feedback_may_differ_by_player_and_draws_are_pointed_out(harmonic, project):
    (project / "stuck.py").write_text(
        "class Stuck:\n def __init__(self, n): pass\n def act(self): return 0\n"
        " def observe(self, seen, reward): assert seen.tolist() == [1, 0]\n"
    )
    line = "run siege --agent stuck.py:Stuck --agent fixed --feedback bandit --feedback mixed"
    report = harmonic(f"{line} --rounds 9 --json")
    assert (report["measured_on_draws"], report["average_gap"]) == (["player_0"], 3.0)
    assert "showed no policy" in report["notes"][0]


def test_run_takes_a_measure_of_the_users(harmonic, project):
    row = np.array([[1, -1], [-1, 1]])  # two separate duels, whose masses are free
    he.save_game(he.NetworkGame({(0, 1): row, (1, 0): -row, (2, 3): row, (3, 2): -row}), "g.npz")
    flags = "--measure 1,1 --measure 1,1 --measure 3,3 --measure 3,3"
    agents = harmonic(f"run g.npz --rounds 2 {flags} --json")["agents"]
    close([agent["settings"]["learning_rate"] for agent in agents], np.array([1, 1, 3, 3]) / 36)


@pytest.mark.filterwarnings("default::harmonic_env.NoGuaranteeWarning")
def test_run_says_how_a_table_was_read(harmonic, project):
    (project / "t.csv").write_text(',a,b\na,"4,4","1,6"\nb,"6,1","2,2"\n')
    assert "Read t.csv as a 2x2 bimatrix" in harmonic("run t.csv --rounds 2")


def test_a_network_gets_one_agent_and_a_short_report(harmonic):
    line = "run network:ring:players=30 --rounds 20 --noise-std 0.1 --json"
    crowd = harmonic(f"{line} --agent adaptive")
    listed = harmonic(f"{line} {'--agent adaptive ' * 29} --agent adaptive:scale=1")
    close(crowd["regret"], listed["regret"], 1e-9)
    assert harmonic(f"{line.removesuffix('--json')} --agent adaptive").count(" player_") == 5


def test_a_wrong_flag_gets_one_line_too(harmonic):
    assert harmonic("run siege --round 5", status=2).count("\n") == 1


def test_games_and_inspect(harmonic):
    assert [game["harmonic"] for game in harmonic("games --json")] == [True] * 4 + [False] * 3
    facts = harmonic("inspect siege --json")
    close(facts["measure"], [[1, 5], [2, 3]])
    close(facts["safe_learning_rates"], [1 / 10, 1 / 12])
    assert (facts["harmonic"], facts["potentialness"]) == (True, 0)
    assert harmonic("inspect shapley --json")["regret_bounds"] is None
    assert "Harmonic: no\n" in harmonic("inspect coordination")


@pytest.mark.parametrize("options", ["", ":decimal=point"])
def test_inspect_never_saves_over_the_game_itself(harmonic, options):
    he.save_game(he.load_game("shapley"), "g.csv")
    assert "the game itself" in harmonic(
        f"inspect g.csv{options} --save-harmonic ./g.csv", status=1
    )
    assert he.load_game("g.csv") == he.load_game("shapley")


@pytest.mark.parametrize("decimals", [2, 4, 8])
def test_inspect_recognises_and_repairs_rounding(harmonic, decimals):
    exact = he.random_harmonic((3, 3, 3), seed=0)
    he.save_game(he.Game(exact.payoffs.round(decimals)), "g.csv")
    assert "rounding" in harmonic("inspect g.csv --save-harmonic h.nfg")
    assert 0 < harmonic("inspect g.csv --json")["defect"] < 10.0**-decimals
    repaired = he.load_game("h.nfg")
    assert he.harmonic_measure(repaired) is not None
    close(
        np.diff(repaired.payoffs[0], axis=0), np.diff(exact.payoffs[0], axis=0), 3 * 10.0**-decimals
    )


@pytest.mark.parametrize(
    "command", ["inspect g.json", "run g.json --rounds 2", "flow g.json --duration 1"]
)
def test_names_stay_text_in_the_terminal(harmonic, command):
    names = {"name": "\x1b[2J", "player_names": ["[/bold]", ":smile:"]}
    he.save_game(he.Game(he.load_game("siege").payoffs, **names), "g.json")
    report = harmonic(command)
    assert "\x1b" not in report
    assert "[/bold]" in report
    assert ":smile:" in report


def test_flow_and_plot(harmonic, project):
    summary = harmonic("flow siege --start uniform --duration 10 --portrait --json")
    close(summary["return_times"], [7.70339], 1e-5)
    assert events(summary["folder"]).Tags()["images"] == ["portrait"]
    harmonic("run siege --rounds 50")
    assert len(harmonic("plot logs --out both.svg --json")["runs"]) == 2
    assert b"<svg" in (project / "both.svg").read_bytes()


def test_ctrl_c_says_where_the_play_is_saved(project):
    command = [
        sys.executable,
        "-m",
        "harmonic_env",
        "run",
        "siege",
        "--rounds",
        "1000000000",
        "--engine",
        "env",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not any(
            p.stat().st_size > 10_000 for p in project.glob("logs/*/events*")
        ):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        message = process.stderr.read()
    assert process.returncode == 130
    assert he.load_result(message.split("saved in ")[1].strip()).status == "interrupted"


def test_heavy_libraries_load_only_when_used():
    code = "import sys, harmonic_env.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"numba", "scipy", "matplotlib", "tensorboard", "distributed"}.isdisjoint(loaded)
