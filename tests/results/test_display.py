"""What results show in a notebook."""

import numpy as np
import pytest

import harmonic_env as he
from harmonic_env.results.result import Measured, copies_remark, last_average_gap
from helpers import ROOT, close


def as_text(result):
    return result._repr_mimebundle_()["text/plain"]


def copies(agents="optimistic", games="siege", **options):
    env = he.vector_env(games, num_envs=4)
    return he.run_vector(env, agents, 20, engine="env", **options)


class Tilted:
    def __init__(self, action_count):
        self.weights = np.arange(1.0, action_count + 1)

    def act(self):
        return self.weights

    def observe(self, payoffs, reward):
        pass


def test_a_result_shows_each_players_numbers():
    # Both play (1/3, 2/3). The matcher earns 1/9 where tails earns 1/3, and the other -1/9 for 1/3.
    result = he.run("matching-pennies", Tilted, 90, name="<b>mine</b>")
    title, header, first, second, note = as_text(result).splitlines()
    assert title == "<b>mine</b> in matching-pennies: completed after 90 rounds, Nash gap 0.667"
    assert header.split()[:3] == ["Player", "Agent", "Regret"]
    assert first.split()[1:5] == ["Tilted", "20", "0.1111", "90"]
    assert second.split()[1:5] == ["Tilted", "40", "-0.1111", "90"]
    assert first.lower().endswith("heads: 0.333, tails: 0.667")
    assert "average strategies: 0.667" in note
    assert "&lt;b&gt;mine" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert repr(result).endswith("2x2>: completed after 90 rounds, Nash gap 0.667>")


def test_a_batch_shows_its_quartiles_and_how_many_stopped():
    results = copies(seed=range(4), tolerance=1.0)
    lines = as_text(results).splitlines()
    assert lines[0].startswith("optimistic in 4 copies of siege: ")
    gaps = np.sort(results.nash_gap[:, -1])
    lowest, _, median, _, highest, mean = map(float, lines[2].split()[2:])
    expected = [gaps[0], gaps[1:3].mean(), gaps[3], gaps.mean()]
    assert [lowest, median, highest, mean] == pytest.approx(expected, rel=1e-3)
    assert lines[-1] == f"{(gaps <= 1).sum()} of 4 games reached the tolerance."


def test_the_last_average_gap_is_that_of_the_curve(tmp_path):
    changing = he.ChangingGame(["siege", "matching-pennies"], 7)
    single = he.run(changing, "optimistic", 20, tmp_path, seed=0)
    for result in (single, he.load_result(single.folder), copies(seed=range(4), tolerance=1.0)):
        close(last_average_gap(result), result.average_gap[..., -1])


def test_a_large_run_is_cut_and_costs_one_record(monkeypatch):
    result = he.run("network:ring:players=100:actions=9", "optimistic", 5, seed=0)
    sizes, player_gaps = [], Measured._player_gaps

    def counted(self, column):
        sizes.append(len(self.rounds))
        return player_gaps(self, column)

    monkeypatch.setattr(Measured, "_player_gaps", counted)
    text = as_text(result)
    assert "The first 12 of 100 rows." in text
    assert len(text) < 2_000
    assert sizes == [1]


def test_a_run_without_a_round_shows_its_status():
    class Broken(Tilted):
        def act(self):
            raise RuntimeError

    with pytest.raises(he.AgentError) as caught:
        he.run("siege", Broken, 5)
    assert as_text(caught.value.result) == "Broken in siege: failed after 0 rounds"


def test_the_runs_of_every_release_show():
    runs = [path.parent for path in (ROOT / "tests" / "data").rglob("result.npz")]
    runs = [folder for folder in runs if '"flow"' not in (folder / "config.json").read_text()]
    assert len(runs) > 2
    for folder in runs:
        assert "Nash gap" in as_text(he.load_result(folder))


@pytest.mark.filterwarnings("ignore:all 4 copies")
def test_copies_that_play_one_run_are_told_how_to_differ():
    alike = copies(seed=0)
    assert "seed=range(4)" in copies_remark(alike)
    assert "All 4 copies played the same run" in as_text(alike)
    assert "All 4 copies played the same run" in alike.plot().get_supxlabel()
    assert "seed=range(4)" in copies_remark(copies(games=["siege"] * 4, seed=0))
    assert "neither draw nor" in copies_remark(copies(Tilted, seed=range(4)))
    assert copies_remark(copies(seed=range(4))) is None
    noisy = he.vector_env("siege", num_envs=4, noise_std=0.1)
    assert copies_remark(he.run_vector(noisy, "optimistic", 20, seed=0, engine="env")) is None
