"""What `harmonic plot` chooses to draw."""

import shlex
import shutil

import pytest

import harmonic_env as he
from harmonic_env import plots
from helpers import DATA
from sweep_helpers import quick_sweeps


@pytest.fixture
def drawn(harmonic, monkeypatch):
    """Run the command, and return its figure, which is not rendered."""

    def draw(line):
        figures = []
        monkeypatch.setattr(plots, "save_figure", lambda figure, path: figures.append(figure))
        harmonic(f"plot {line}")
        return figures[0]

    return draw


def test_runs_against_queries_with_the_average(drawn):
    he.run("siege", "extra-step", 10, "logs", seed=0)
    figure = drawn("logs --against queries --average")
    last, average = figure.axes[1].lines
    assert (last.get_xdata()[-1], average.get_label()) == (20, "extra-step: average")
    assert figure.canvas.manager is None  # pyplot has not heard of it


def test_a_sweep_against_its_axis(drawn, monkeypatch):
    table = quick_sweeps(monkeypatch)("siege", "magnetic", 1, 20, rates=[0.1, 1])
    for line in ("out", "out --against rate"):
        assert drawn(line).axes[0].lines[0].get_ydata().tolist() == table.score.tolist()
    assert drawn("out --average").axes[0].get_xlabel() == "Round"


def test_a_folder_of_scorecards_is_drawn_as_one(drawn, project):
    for name in ("scorecard_v1", "scorecard_v2"):
        shutil.copytree(DATA / name, project / "cards" / name)
    agents = {agent for card in project.glob("cards/*") for agent in he.load_scorecard(card).specs}
    assert len(drawn("cards --all-rows").axes[0].get_yticks()) == len(agents)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("{data}/run_v1 --against rate", "Choose from: round, queries"),
        ("{data}/run_v1 --average", "saved in format 1"),
        ("{data}/run_v1 --all-rows", "--all-rows is for a scorecard"),
        ("{data}/sweep_v2 --against temp", "Choose from: temperature, potent"),
        ("{data}/sweep_v2 --against temperature --mean", "are for the curves"),
        ("{data}/sweep_v2 --against temperature --heat-map", "figures of their own"),
        ("{data}/scorecard_v1 --against round", "not for a scorecard"),
        ("{data}/scorecard_v1 --row Ours --all-rows", "give one of the two"),
        ("{data}/sweep_v2 {data}/scorecard_v1", "alone or with other scorecards"),
    ],
)
def test_bad_input(harmonic, line, message):
    assert message in harmonic(f"plot {line}".format(data=shlex.quote(str(DATA))), status=1)
