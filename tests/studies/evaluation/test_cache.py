"""The baselines' trials are played once."""

import os
import time
from pathlib import Path

import pytest

from batched_agent import Hedge
from evaluation_helpers import evaluate
from harmonic_env.studies.evaluation import cache, jobs
from harmonic_env.studies.evaluation.suite_v2 import DrawnSuite

GROUPS = [["ir-prm", "uniform"], ["fictitious-play"]]
EVERYONE = {"Hedge", "ir-prm", "uniform", "fictitious-play"}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The cache's, with a package of one file standing for our source."""
    (tmp_path / "source").mkdir()
    (tmp_path / "source" / "rule.py").write_text("RATE = 1")
    monkeypatch.setattr(cache, "_PACKAGES", [tmp_path / "source"])
    monkeypatch.setattr(cache, "_IMPORTED_AT", time.time() + 3_600)
    monkeypatch.setattr(DrawnSuite, "baselines", lambda suite: GROUPS)
    monkeypatch.setenv("HARMONIC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def played(monkeypatch):
    """Evaluate, and return the card and the agents that took a seat."""
    play_group, labels = jobs.play_group, set()

    def watched(specs, *trials):
        labels.update(spec.label for spec in specs)
        return play_group(specs, *trials)

    def call(agents=Hedge, **options):
        labels.clear()
        return evaluate(agents, baselines=True, **options), labels.copy()

    monkeypatch.setattr(jobs, "play_group", watched)
    return call


def test_a_second_evaluation_plays_only_the_users_agents_and_gives_the_same_card(folder, played):
    (first, everyone), (second, some) = played(), played()
    assert (everyone, some) == (EVERYONE, {"Hedge"})
    assert first == second
    assert first.to_frame().equals(second.to_frame())
    assert first.curves().equals(second.curves())
    assert played([])[1] == set()
    assert played(["fictitious-play", "ftrl"])[1] == {"fictitious-play", "ftrl"}


@pytest.mark.parametrize(
    "options",
    [
        {"queries": 21},
        {"seeds": 2},
        {"tolerance": 0.5},
        {"track": "noisy", "noise_std": 0},
        {"track": "exact", "noise_std": 0.1},
        {"track": "exact", "feedback": "sampled"},
    ],
)
def test_other_settings_are_played_afresh(folder, played, options):
    played()
    assert played(**options)[1] == EVERYONE


def test_so_is_other_source_or_another_library(folder, played, monkeypatch):
    played()
    (folder.parent / "source" / "rule.py").write_text("RATE = 2")
    assert played()[1] == EVERYONE
    monkeypatch.setattr(cache, "versions", lambda: {"numpy": "9"})
    assert played()[1] == EVERYONE


def test_the_source_is_both_packages():
    assert [package.name for package in cache._PACKAGES] == ["harmonic_env", "harmonic_agents"]


def test_source_that_was_edited_after_the_import_is_not_what_played(folder, played, monkeypatch):
    monkeypatch.setattr(cache, "_IMPORTED_AT", time.time() - 3_600)
    played()
    assert not folder.exists()


def swap(first, second):
    contents = first.read_bytes(), second.read_bytes()
    second.write_bytes(contents[0])
    first.write_bytes(contents[1])


def flip_a_bit(*files):
    for file in files:
        content = bytearray(file.read_bytes())
        content[100] ^= 1
        file.write_bytes(content)


@pytest.mark.parametrize(
    "damage", [swap, flip_a_bit, lambda *files: [file.write_bytes(b"") for file in files]]
)
def test_a_damaged_cache_costs_only_time_and_only_once(folder, played, damage):
    card, _ = played()
    damage(*folder.iterdir())
    assert played() == (card, EVERYONE)
    assert played() == (card, {"Hedge"})


def test_so_does_one_that_cannot_be_written_or_is_off(folder, played, monkeypatch):
    folder.write_text("a file in its place")
    assert played()[1] == played()[1] == EVERYONE
    monkeypatch.chdir(folder.parent)
    monkeypatch.setenv("HARMONIC_CACHE", "off")
    assert played()[1] == played()[1] == EVERYONE
    assert not Path("off").exists()


def test_a_failure_is_not_kept(folder, played, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("harmonic_agents.FictitiousPlay.act", lambda self: 1 / 0)
        with pytest.warns(UserWarning, match="fictitious-play failed"):
            played()
    assert played()[1] == {"Hedge", "fictitious-play"}


def test_it_lies_in_the_users_cache_folder_and_forgets_what_is_long_unused(
    folder, played, monkeypatch
):
    monkeypatch.delenv("HARMONIC_CACHE")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name, author: folder / name)
    played()
    (folder / "harmonic-env" / "baselines-mine.npz").touch()
    old = set((folder / "harmonic-env").iterdir())
    for file in old:
        os.utime(file, (0, 0))
    played(queries=21)
    assert {file.name for file in old if file.exists()} == {"baselines-mine.npz"}
