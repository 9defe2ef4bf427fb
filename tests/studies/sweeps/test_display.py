import pytest

import harmonic_env as he
from harmonic_env._display import cell_text
from harmonic_env.studies.sweeps import display
from sweep_helpers import skip_pictures, skip_workers


@pytest.fixture
def sweep(project, monkeypatch):
    skip_pictures(monkeypatch)
    agents = {"<b>Still</b>": "fictitious-play", "MMD": "magnetic"}
    return he.sweep(["siege", "cube"], agents, 4, 16, "out", workers=1, chunk_size=2)


def lines(sweep):
    return sweep._repr_mimebundle_()["text/plain"].splitlines()


def test_it_shows_the_lineups_by_their_anytime_score(sweep):
    assert repr(sweep) == "<Sweep in out: 2 games, 2 line-ups, 4 seeds, 16 rounds>"
    by_agent = sweep.to_frame().groupby("agent")
    best = by_agent.anytime_score.mean().idxmax()
    runs = by_agent.get_group(best)
    numbers = [runs.anytime_score.mean(), runs.score.mean(), *runs.nash_gap.quantile([0.5, 1])]
    assert lines(sweep)[2].split() == [best, *map(cell_text, numbers), "8", "0"]
    assert "&lt;b&gt;Still" in sweep._repr_html_()


def test_an_unfinished_or_a_large_sweep_says_what_it_shows(sweep, project, monkeypatch):
    for path in project.glob("out/chunks/*-2.npz"):
        path.unlink()
    assert "8 of these 16 runs are finished." in lines(sweep)
    monkeypatch.setattr(display, "_MOST_CHUNKS", 4)
    assert any("only the first seeds" in line for line in lines(sweep))
    for path in project.glob("out/chunks/*"):
        path.unlink()
    assert lines(sweep)[2].split()[1:] == ["-", "-", "-", "-", "0", "0"]
    monkeypatch.setattr(display, "_MOST_CHUNKS", 3)
    assert "too large to rank" in lines(sweep)[-1]


@pytest.mark.filterwarnings("ignore:.*runs failed")
def test_failing_in_a_game_without_a_score_does_not_rank_first(project, monkeypatch):
    skip_pictures(monkeypatch)
    skip_workers(monkeypatch)
    games = ["siege", "changing:siege+matching-pennies", "random:2x2:measure=uniform"]
    sweep = he.sweep(games, {"Broken": lambda actions: 1 / 0, "MMD": "magnetic"}, 2, 16, "out")
    means = sweep.to_frame().query("game == 'siege'").groupby("agent").anytime_score.mean()
    shown = lines(sweep)
    assert [line.split()[:2] for line in shown[2:4]] == [
        ["MMD", cell_text(means["MMD"])],
        ["Broken", "-2"],
    ]
    assert "of the 1 of 3 games" in shown[-1]
