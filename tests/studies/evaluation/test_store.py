"""`scorecard.npz`: older formats open, and damage is called so."""

import copy
import json
import platform

import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from evaluation_helpers import QUICK, evaluate, narrowed
from harmonic_env.studies.evaluation.store import unpacked
from helpers import DATA, close

FORMATS = [1, 2]
pytestmark = pytest.mark.usefixtures("no_figures")


def stored(version):
    with np.load(DATA / f"scorecard_v{version}" / "scorecard.npz") as file:
        arrays = dict(file)
    return json.loads(arrays["header"].tobytes()), arrays


def with_header(header, arrays):
    return arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}


@pytest.fixture(scope="module")
def fresh():
    return evaluate({"Ours": "extra-step:rate=1"}, games=None, opponents=None, seeds=2)


@pytest.mark.parametrize("version", FORMATS)
def test_every_format_opens(version, fresh, tmp_path):
    card = he.load_scorecard(DATA / f"scorecard_v{version}")
    assert card.specs == {"Ours": "extra-step:rate=1", "uniform": "uniform"}
    for table in ("to_frame", "curves"):
        found = getattr(card, table)()
        pd.testing.assert_frame_equal(found, getattr(fresh, table)()[list(found)], atol=1e-9)
    close(card.summary[0]["anytime_score"], fresh.summary[0]["anytime_score"], 1e-9)
    assert card.comparisons[0] == pytest.approx(fresh.comparisons[0])
    assert str(card) == str(fresh)
    assert card.versions["Ours"]["python"].startswith("3.11")


def test_a_card_keeps_the_versions_that_played_it(fresh, tmp_path):
    assert fresh.versions["Ours"]["python"] == platform.python_version()
    header, arrays = stored(1)
    header["versions"]["python"] = "3.0.1"
    np.savez(tmp_path / "old.npz", **with_header(header, arrays))
    he.load_scorecard(tmp_path / "old.npz").save(tmp_path / "again")
    assert he.load_scorecard(tmp_path / "again").versions["uniform"]["python"] == "3.0.1"


def test_a_card_made_from_rows_alone_prints_and_comes_back(fresh, tmp_path):
    card = he.Scorecard(fresh.rules, fresh.summary)
    card.save(tmp_path)
    assert he.load_scorecard(tmp_path) == card
    assert "Regret a round against" in str(card)


def test_a_card_in_which_every_trial_failed_comes_back(tmp_path):
    with narrowed(["siege"]):
        with pytest.warns(UserWarning, match="exp3 failed"):
            card = he.evaluate("exp3", out=tmp_path, **QUICK | {"suite": 1})
        assert he.load_scorecard(tmp_path).to_frame().equals(card.to_frame())


def without_each_key(content):
    """Copies that lack one key or entry, at any depth. Of a list, only the last entry is tried."""
    keys = list(content) if isinstance(content, dict) else [len(content) - 1]
    for key in keys:
        smaller = copy.copy(content)
        del smaller[key]
        yield [key], smaller
        if isinstance(content[key], dict | list) and content[key]:
            for path, inner in without_each_key(content[key]):
                changed = copy.copy(content)
                changed[key] = inner
                yield [key, *path], changed


@pytest.mark.parametrize("version", FORMATS)
def test_a_header_that_lacks_anything_is_damaged(version):
    header, arrays = stored(version)
    opened = []
    for path, smaller in without_each_key(header):
        try:
            unpacked(with_header(smaller, arrays), "card")
            opened.append(path[-1])
        except ValueError as error:
            assert "card is damaged" in str(error), path  # noqa: PT017
    # Which libraries are named may change.
    assert set(opened) <= {"harmonic-env", "python", "numpy", "scipy", "numba", "pettingzoo"}


@pytest.mark.parametrize(
    "change",
    [
        lambda array: None,
        lambda array: array[..., None],
        lambda array: array[None],
        lambda array: array[1:],
        lambda array: array[..., 1:],
        lambda array: array.astype("U8"),
    ],
)
def test_an_array_that_is_missing_or_misshapen_is_damage(change):
    _, arrays = stored(2)
    for name, array in arrays.items():
        changed = {key: each for key, each in arrays.items() if key != name}
        if change(array) is not None:
            changed[name] = change(array)
        with pytest.raises(ValueError, match="card is damaged"):
            unpacked(changed, "card")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda header: header.update(format_version=3), "format version 3.*upgrade"),
        (lambda header: header.update(games=[]), "damaged: it has notes on 152 trials, not 0"),
        (lambda header: header["rows"][0].update(score="1"), "damaged: score cannot be '1'"),
        (lambda header: header["rules"].update(tolerance=1), "damaged.*tolerance 0.01, not 1"),
        (lambda header: header["rules"].update(queries=10**30), "damaged"),
        (lambda header: header.update(own=["Theirs"]), "damaged"),
    ],
)
def test_a_newer_or_altered_card_is_refused(tmp_path, change, cause):
    header, arrays = stored(2)
    change(header)
    np.savez(tmp_path / "scorecard.npz", **with_header(header, arrays))
    with pytest.raises(ValueError, match=cause):
        he.load_scorecard(tmp_path)


def test_a_noisy_card_of_format_1_says_that_its_rewards_were_exact_and_joins_no_other(tmp_path):
    header, arrays = stored(1)
    for each in header["rules"], *header["rows"]:
        each["noise_std"] = 0.1
    np.savez(tmp_path / "old.npz", **with_header(header, arrays))
    he.load_scorecard(tmp_path / "old.npz").save(tmp_path / "old")
    assert "noise 0.1, exact rewards" in str(he.load_scorecard(tmp_path / "old"))
    options = {"track": "exact", "noise_std": 0.1, "seeds": 2, "out": tmp_path / "new"}
    he.evaluate("uniform", **QUICK | options)
    with pytest.raises(ValueError, match=r"old has reward exact, as in release 0\.2, but new"):
        he.load_scorecard([tmp_path / "old", tmp_path / "new"])


def test_a_folder_of_tables_alone_gets_advice(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"no scorecard\.npz$"):
        he.load_scorecard(tmp_path)
    (tmp_path / "scorecard.csv").touch()
    with pytest.raises(FileNotFoundError, match="read them with pandas"):
        he.load_scorecard(tmp_path)
