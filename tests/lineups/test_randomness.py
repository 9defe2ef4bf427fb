"""Each run has draws of its own, wherever the user's code keeps its generator."""

import json
import random
import sys
from types import ModuleType

import numpy as np
import pytest

import harmonic_env as he
from evaluation_helpers import TWO_SHAPES, evaluate
from harmonic_env.cli import main

AGENT = """
import functools, random
import numpy as np
{top}

class Drifter:
    {member}
    def __init__(self, actions{argument}):
        {lazy}
        self.strategy = np.array([1.0] * (actions - 1) + [0.1 + {draw}])
    def act(self):
        return self.strategy
    def observe(self, observation, reward):
        pass
"""
PLACES = {
    "module": {"top": "rng = np.random.default_rng()", "draw": "rng.random()"},
    "seeded": {"top": "rng = np.random.default_rng(0)", "draw": "rng.random()"},
    "spawned": {"top": "rng = np.random.default_rng(0)", "draw": "rng.spawn(1)[0].random()"},
    "sequence": {
        "top": "root = np.random.SeedSequence(0)",
        "draw": "np.random.default_rng(root.spawn(1)[0]).random()",
    },
    "legacy": {"top": "rng = np.random.RandomState(0)", "draw": "rng.rand()"},
    "python": {"top": "rng = random.Random(0)", "draw": "rng.random()"},
    "numpy global": {"top": "np.random.seed(0)", "draw": "np.random.rand()"},
    "python global": {"top": "from random import uniform", "draw": "uniform(0, 1)"},
    "bound": {"top": "draw = np.random.default_rng(0).random", "draw": "draw()"},
    "class": {"member": "rng = np.random.default_rng(0)", "draw": "self.rng.random()"},
    "default": {"argument": ", rng=np.random.default_rng(0)", "draw": "rng.random()"},
    "nested": {"top": "ALL = {'a': [random.Random(0)]}", "draw": "ALL['a'][0].random()"},
    "closure": {"top": "draw = (lambda g: lambda: g.random())(random.Random(0))", "draw": "draw()"},
    "slots": {
        "top": "class Box: __slots__ = ['g']\nbox = Box()\nbox.g = random.Random(0)",
        "draw": "box.g.random()",
    },
    "made afresh": {"draw": "np.random.default_rng().random()"},
    "imported": {"top": "import helper", "draw": "helper.rng.random()"},
    "in a lambda": {"top": "rng = random.Random(0)", "draw": "(lambda: rng.random())()"},
}
IMPORTED_LATE = {"lazy": "from helper import rng", "draw": "rng.random()"}


def write(project, name, place):
    blank = dict.fromkeys(("top", "member", "argument", "lazy"), "")
    (project / "helper.py").write_text("import numpy as np\nrng = np.random.default_rng(0)")
    (project / f"{name}.py").write_text(AGENT.format(**blank | PLACES.get(place, IMPORTED_LATE)))
    return f"{name}.py:Drifter"


def gap(spec, seed):
    return he.run("siege", spec, 1, seed=seed).nash_gap[0]


@pytest.mark.parametrize("place", PLACES)
def test_the_seed_alone_sets_the_draws(project, place):
    spec = write(project, "mine", place)
    gaps = [gap(spec, seed) for seed in (0, 1, 2, 0)]
    assert len(set(gaps)) == 3
    assert gaps[0] == gaps[3]


def test_a_generator_out_of_reach_is_found_by_the_check(project):
    (fault,) = he.check_agent(write(project, "mine", "imported late"), rounds=2)
    assert "imports inside a function" in fault


def test_no_module_is_imported_for_an_agent(project):
    (project / "unused.py").write_text("raise SystemError('imported')")
    spec = write(project, "mine", "module")
    with (project / "mine.py").open("a") as file:
        file.write("    def plot(self):\n        import unused, helper\n")
    gap(spec, 0)
    assert not {"unused", "helper"} & set(sys.modules)


def test_a_numpy_that_asks_elsewhere_for_entropy_gets_a_warning(project, monkeypatch):
    spec = write(project, "mine", "made afresh")
    monkeypatch.setitem(sys.modules, "numpy.random.bit_generator", ModuleType("moved"))
    with pytest.warns(UserWarning, match=r"default_rng\(\) without a seed does not follow"):
        gap(spec, 0)


def test_the_program_gets_its_generators_back(project):
    spec = write(project, "mine", "imported")
    np.random.seed(1)  # noqa: NPY002
    random.seed(1)
    gap(spec, 0)
    import helper

    assert helper.rng.random() == np.random.default_rng(0).random()
    assert helper.rng.spawn(1)[0].random() == np.random.default_rng(0).spawn(1)[0].random()
    assert np.random.rand() == np.random.RandomState(1).rand()  # noqa: NPY002
    assert random.random() == random.Random(1).random()
    assert np.random.default_rng().random() != np.random.default_rng().random()


def test_a_sweep_has_those_draws_whatever_its_workers_and_chunks(project):
    specs = [write(project, f"mine{n}", place) for n, place in enumerate(PLACES)]
    expected = [gap(spec, seed) for spec in specs for seed in range(3)]
    for workers, size in (1, 3), (2, 1):
        with pytest.warns(UserWarning, match="seed is not used|different points") as heard:
            swept = he.sweep("siege", specs, 3, 1, f"out{size}", workers=workers, chunk_size=size)
        named = {str(each.message).partition(" ")[0] for each in heard if "not used" in str(each)}
        assert specs[1] in named
        assert specs[0] not in named
        assert swept.to_frame().nash_gap.tolist() == expected


def test_so_has_an_evaluation(project):
    spec = write(project, "mine", "module")
    one, two = (evaluate(spec, games=TWO_SHAPES, seeds=2, workers=n).to_frame() for n in (1, 2))
    assert one.equals(two)


def test_the_command_leaves_alone_what_the_user_has_seeded(project, capsys):
    def played(spec):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(["run", "siege", "--agent", spec, "--rounds", "1", "--seed", "4", "--json"])
        return json.loads(capsys.readouterr().out)

    np.random.seed()  # noqa: NPY002 - as in a new process
    unseeded = write(project, "unseeded", "module")
    assert played(unseeded)["nash_gap"] == gap(unseeded, 4)
    for name, place, draw in (
        ("own", "seeded", np.random.default_rng(0).random()),
        ("shared", "numpy global", np.random.RandomState(0).rand()),
    ):
        printed = played(write(project, name, place))
        assert printed["strategies"][0][0] == pytest.approx(1 / (1.1 + draw), abs=1e-15)
        assert "--seed leaves that alone" in printed["notes"][-1]
