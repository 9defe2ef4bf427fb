"""Families of measures, the user's own, and networks, in `inspect` and `flow`."""

import json
import pickle

import numpy as np
import pytest

import harmonic_env as he
from harmonic_env.games.structure import dense_measure
from harmonic_env.games.structure.measure import family_dimension
from helpers import close

OWN = [[1, 2], [3, 1], [2, 5]]


@pytest.fixture
def harmonic(harmonic, project):
    he.save_game(he.random_harmonic((2, 2, 2), seed=0, measure=OWN), "game.json")
    return harmonic


def test_inspect_gives_the_dimension_of_the_family(harmonic):
    assert "the only one, up to scale" in harmonic("inspect siege")
    assert "a family of dimension 1" in harmonic("inspect game.json")
    assert harmonic("inspect coordination --json")["family_dimension"] is None


def test_the_dimension_counts_equations_that_a_sample_misses(monkeypatch):
    monkeypatch.setattr(dense_measure, "_SMALLEST_SAMPLE", 1)
    rows = np.zeros((40, 40))
    rows[:2, :2] = [[1, -1], [-1, 1]]
    # Of 80 weights, the first two of each player must be equal, and so must the masses.
    assert family_dimension(he.Game([rows, -rows])) == 80 - 3 - 1


def test_rates_bounds_and_energy_follow_the_user_s_measure(harmonic, project):
    game, flags = he.load_game("game.json"), "--measure 1,2 --measure 3,1 --measure 2,5"
    found = harmonic(f"inspect game.json {flags} --json")
    assert found["measure"] == OWN != harmonic("inspect game.json --json")["measure"]
    close(found["safe_learning_rates"], he.safe_learning_rates(game, measure=OWN))
    close(found["regret_bounds"], he.regret_bound(game, measure=OWN))
    (project / "found.json").write_text(json.dumps(found))
    assert harmonic("inspect game.json --measure found.json --json") == found
    assert harmonic("inspect game.json:measure=1,2x3,1x2,5 --json") == found
    orbit = harmonic(f"flow game.json {flags} --start uniform --duration 1 --json")
    close(orbit["energy"], sum(w * np.log(2 * w / sum(mu)) for mu in OWN for w in mu))


def test_a_game_keeps_its_measure_and_leaves_the_original_alone():
    for game in (he.load_game("siege"), he.random_network("ring", 3, seed=0)):
        searched = np.array(he.harmonic_measure(game))
        carrier = pickle.loads(pickle.dumps(he.load_game(game, measure=2 * searched)))
        close(he.harmonic_measure(carrier.to_dense()), 2 * searched)
        close(he.harmonic_measure(game), searched)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("uniform", "not harmonic for the measure given, which leaves a defect of"),
        ("1,2 --measure 3,1", "once for each of 3"),
        ("1,2,3", "must have 2 entries"),
        ("1,0", "must be positive"),
        ("1,two", "a weight must be a number"),
        ("game.json", "holds no list of weights"),
        ("absent.json", "absent.json"),
    ],
)
def test_a_bad_measure_is_named(harmonic, flags, message):
    assert message in harmonic(f"inspect game.json --measure {flags}", status=1)


def test_many_players_get_a_summary(harmonic):
    spec = "network:ring:players=200"
    text = harmonic(f"inspect {spec} --save-harmonic part.npz")
    assert "200 players with 3 actions, 200 edges" in text
    assert "Harmonic: yes" in text
    assert len(text.splitlines()) < 20
    found = harmonic("inspect part.npz --json")
    close(found["safe_learning_rates"], he.safe_learning_rates(he.load_game(spec)))
    assert len(harmonic("flow network:ring:players=30 --duration 1").splitlines()) < 20


def test_inspect_says_how_a_table_was_read(harmonic, project):
    (project / "table.csv").write_text('"(1, 6)","(0, 2)"\n"(3, 1)","(2, 2)"\n')
    assert "Read table.csv as" in harmonic("inspect table.csv")
