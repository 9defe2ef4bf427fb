"""The scripts and the manual's examples that need JaxMARL or BenchMARL."""

import numpy as np
import pytest

import harmonic_env as he
import train_jax_ppo
from benchmarks import adapters
from helpers import close, events


def test_ppo_in_jax_finds_the_equilibrium_in_every_seed(solvable):
    game, equilibrium = solvable
    results = train_jax_ppo.train(game, 400, 0, None, seeds=2, envs=32, learning_rate=0.01)
    assert results.nash_gap[:, -1].max() < 0.05
    assert [x[:, -1].argmax(axis=1).tolist() for x in results.strategies] == [
        [action] * 2 for action in equilibrium
    ]


def test_ppo_in_jax_cycles_unless_it_is_damped():
    runs = (train_jax_ppo.train("siege", 4_000, 0, None, 1, damping=on) for on in (False, True))
    plain, damped = (results.nash_gap[0, results.rounds > 3_000].mean() for results in runs)
    assert damped < 0.1 < 0.5 < plain


@pytest.mark.parametrize(
    ("script", "flags", "name", "copies"),
    [
        ("train_jax_ppo.py", ["--damping", "--seeds", 2], "damped IPPO", 256),
        ("train_benchmarl.py", ["--algorithm", "mappo"], "MAPPO", 64),
    ],
)
def test_the_scripts_log_under_our_tags(script, flags, name, copies, tmp_path, run_script):
    run_script(script, "--game", "random:2x3", "--rounds", 20, "--log-dir", tmp_path, *flags)
    (config,) = tmp_path.glob("*/config.json")
    results = he.load_result(config.parent)
    assert results.config["name"] == name
    assert (results.queries[:, -1] == 20 * copies).all()
    for tag in ("nash_gap", "regret/player_1"):
        assert events(config.parent).Scalars(tag)[-1].step == 20


def test_the_figure_is_drawn(tmp_path, run_script, capsys):
    run_script("training_figure.py", "--rounds", 8, "--seeds", 2, "--out", tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    table = capsys.readouterr().out
    for row in ("Policy gradient | 8", "PPO, damped | 16", "bandit-damped, equal samples | 2,047"):
        assert f"| {row} | 2,048 |" in table


def test_the_manuals_examples_run(run_manual):
    assert {"Hedge", "IPPO"} <= run_manual("jaxmarl", "benchmarl")


@pytest.mark.parametrize("feedback", ["mixed", "bandit"])
def test_the_benchmarks_learners_agree(feedback):
    ours, *by_hand = (scan() for scan in adapters.scanned_learners("random:3x3", feedback, 4, 20))
    close(np.array(by_hand), np.array([ours] * 2), 1e-5)
