import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.lineups import plugins
from helpers import DATA, close
from sweep_helpers import quick_sweeps, skip_pictures, skip_workers

pytestmark = pytest.mark.filterwarnings("ignore:.*have no score")


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    skip_pictures(monkeypatch)
    skip_workers(monkeypatch)


NUMBERS = ["seed", "nash_gap", "regret", "queries", "regret_player_1", "first_nash_gap"]
VERSION_2 = {
    "games": "random:2x3",
    "agents": [("exp3", "magnetic")],
    "seeds": 3,
    "rounds": 20,
    "axes": {"temperature": [0.1, 1]},
    "feedback": ["bandit", "mixed"],
}
VERSION_3 = {  # grown from 2 seeds and without MWU
    "games": ["random:2x3", "changing:siege+matching-pennies:every=6"],
    "agents": {"MWU": "ftrl", "MMD": "magnetic"},
    "seeds": 3,
    "rounds": 20,
    "cross_play": True,
    "start": "random",
    "swap_regret": True,
}
VERSION_1 = {
    "games": "siege",
    "agents": ["optimistic", "regret-matching"],
    "seeds": 3,
    "rounds": 100,
}


def sample(name, project):
    folder = shutil.copytree(DATA / name, project / "old")
    # A drawn game's last digits, and so its checksum, follow NumPy's version and the processor.
    manifest = json.loads((folder / "sweep.json").read_text())
    for cell in manifest["grid"]["cells"]:
        if cell["game"] == "random:2x3":
            payoffs = he.load_game(cell["game"]).payoffs
            cell["payoffs_checksum"] = hashlib.sha256(b"(2, 3)" + payoffs.tobytes()).hexdigest()
    (folder / "sweep.json").write_text(json.dumps(manifest))
    return folder, pd.read_csv(folder / "results.csv")


@pytest.mark.parametrize(("name", "grid"), [("sweep_v1", VERSION_1), ("sweep_v2", VERSION_2)])
def test_a_stored_sweep_opens_and_resumes(project, name, grid):
    folder, expected = sample(name, project)
    opened = he.load_sweep(folder)
    close(opened.to_frame()[NUMBERS], expected[NUMBERS])
    close(opened.curves().query(f"round == {grid['rounds']}").nash_gap, expected.nash_gap)
    assert list(next(opened.rows()))[: expected.shape[1]] == list(expected)
    assert opened.to_frame().average_gap.isna().tolist() == [name == "sweep_v1"] * 6
    for chunk in ("0-2", "1-0"):
        (folder / "chunks" / f"{chunk}.npz").unlink()
    he.sweep(**grid, out=folder, workers=1)
    resumed = pd.read_csv(folder / "results.csv")
    close(resumed[NUMBERS], expected[NUMBERS], 1e-9)
    assert list(resumed)[: expected.shape[1]] == list(expected)


def test_format_3_opens_and_resumes(project):
    folder, expected = sample("sweep_v3", project)
    numbers = expected.select_dtypes("float").dropna(axis=1, how="all").columns
    assert {"score", "swap_regret", "mean_reward_player_1"} <= {*numbers}
    opened = he.load_sweep(folder).to_frame()[numbers]
    np.testing.assert_allclose(opened, expected[numbers], 0, 1e-12)  # with NaN where there is none
    for chunk in ("0-2", "1-0", "3-0"):
        (folder / "chunks" / f"{chunk}.npz").unlink()
    with pytest.warns(UserWarning, match="have no anytime_score"):
        he.sweep(**VERSION_3, out=folder, workers=1)
    resumed = pd.read_csv(folder / "results.csv")
    pd.testing.assert_frame_equal(resumed.iloc[:, : expected.shape[1]], expected, atol=1e-9)
    assert resumed.anytime_score.notna().sum() == 4  # those played now, in the fixed game


def test_format_4_opens_and_resumes(project):
    folder, expected = sample("sweep_v4", project)
    shutil.copy(folder / "mine.py.txt", project / "mine.py")
    close(he.load_sweep(folder).to_frame().anytime_score, expected.anytime_score)
    assert he.load_sweep(folder).manifest["versions"]["python"] == "3.11.7"
    for chunk in ("0-2", "1-0"):
        (folder / "chunks" / f"{chunk}.npz").unlink()
    options = {"noise_std": 0.1, "noisy_reward": True, "start": "uniform"}
    he.sweep("siege", ["extra-step", "mine.py:Mine"], 3, 20, folder, **options)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "results.csv"), expected, atol=1e-9)


@pytest.mark.filterwarnings("ignore:the axis rate does not apply")
@pytest.mark.parametrize(
    ("name", "grid", "options"),
    [
        (
            "sweep_v1_rates",
            ("random:2x3", ["optimistic", "mine.py:Mine"], 4, 20),
            {"rates": [0.1, "safe"]},
        ),
        ("sweep_v2_noisy", ("siege", ["optimistic", "mine.py:Mine"], 3, 20), {"noise_std": 0.1}),
    ],
)
def test_an_older_folder_refuses_an_agent_that_plays_otherwise(project, name, grid, options):
    folder, _ = sample(name, project)
    for source in folder.glob("*.py.txt"):
        shutil.copy(source, project / source.stem)
    plugins.load("mine.py:Mine").observe = lambda *feedback: None
    with pytest.raises(ValueError, match=r"Mine has changed: on .* in round 2"):
        he.sweep(*grid, folder, **options)


def test_older_runs_that_drew_from_a_global_generator_cannot_be_compared(project):
    folder, _ = sample("sweep_v2_noisy", project)
    shutil.copy(folder / "mine.py.txt", project / "mine.py")
    plugins.load("mine.py:Mine").act = lambda self: np.random.dirichlet([1, 1])  # noqa: NPY002
    with pytest.warns(UserWarning, match="cannot tell whether mine.py:Mine .* seeded otherwise"):
        he.sweep("siege", ["optimistic", "mine.py:Mine"], 3, 20, folder, noise_std=0.1)


def test_format_2_grows_by_its_own_rules_and_in_its_own_engine(project):
    folder, expected = sample("sweep_v2_noisy", project)
    source = (folder / "mine.py.txt").read_text()
    (project / "mine.py").write_text(source)
    (folder / "chunks" / "0-2.npz").unlink()
    grid = {"games": "siege", "agents": ["optimistic", "mine.py:Mine"], "rounds": 20, "out": folder}
    grid |= {"noise_std": 0.1, "workers": 1}
    manifest = (folder / "sweep.json").read_bytes()
    close(he.sweep(**grid, seeds=3).to_frame()[NUMBERS], expected[NUMBERS])
    assert (folder / "sweep.json").read_bytes() == manifest
    with pytest.warns(UserWarning) as heard:  # noqa: PT030
        grown = he.sweep(**grid, seeds=4).to_frame()
    assert any("have no score" in str(warning.message) for warning in heard)
    close(grown.query("seed < 3")[NUMBERS], expected[NUMBERS])
    assert set(grown.engine) == {"env"}
    assert grown.score.notna().tolist() == [False, False, True, True, False, False, False, True]
    (project / "mine.py").write_text(source + "# a comment\n")
    with pytest.raises(ValueError, match="has changed"):
        he.sweep(**grid, seeds=4)


def test_play_on_draws_is_compiled_only_where_it_keeps_its_digits(project, monkeypatch):
    options = {"feedback": "bandit", "rates": [0.3], "regularizers": ["entropic", "euclidean"]}
    frame = quick_sweeps(monkeypatch)("random:3x3", "bandit-optimistic", 4, 1_000, **options)
    assert frame.engine.tolist() == ["compiled"] * 4 + ["env"] * 4
    env = he.vector_env([f"random:3x3:seed={seed}" for seed in range(4)], feedback="bandit")
    agents = ["bandit-optimistic:rate=0.3", ...]
    in_env = he.run_vector(env, agents, 1_000, seed=[0, 1, 2, 3], engine="env")
    close(frame.nash_gap[:4], in_env.nash_gap[:, -1], 1e-9)


def test_old_runs_that_shared_a_modules_generator_are_played_again(project):
    folder, stored = sample("sweep_v2_generator", project)
    shutil.copy(folder / "mine.py.txt", project / "mine.py")
    assert stored.query("agent != 'ftrl'").nash_gap.nunique() == 1  # one run, three times
    kept, grid = (folder / "chunks" / "0-0.npz").stat(), ("siege", ["ftrl", "mine.py:Mine"], 3, 20)
    with pytest.warns(UserWarning, match="Mine holds a random generator.*played again"):
        resumed = he.sweep(*grid, folder, workers=1).to_frame()
    alone = [he.run("siege", ["mine.py:Mine", ...], 20, seed=s).nash_gap[-1] for s in range(3)]
    close(resumed.nash_gap, [*stored.nash_gap[:3], *alone])
    assert resumed.nash_gap.nunique() == 6
    assert (folder / "chunks" / "0-0.npz").stat().st_mtime_ns == kept.st_mtime_ns
    assert len(list(folder.glob("chunks_not_independent/1-*.npz"))) == 3


def test_format_1_grows(project):
    folder, expected = sample("sweep_v1", project)
    grown = he.sweep(**VERSION_1 | {"seeds": 4}, out=folder, workers=1).to_frame()
    close(grown.query("seed < 3")[NUMBERS], expected[NUMBERS])
    fresh = he.sweep(**VERSION_1 | {"seeds": 4}, out="new", workers=1).to_frame()
    close(he.load_sweep(folder).to_frame()[NUMBERS], fresh[NUMBERS], 1e-9)


def test_format_1_resumes_with_a_users_agent_that_its_rates_skipped(project):
    folder, expected = sample("sweep_v1_rates", project)
    for name in ("mine.py", "constants.py"):  # its checksum covered only the first
        shutil.copy(folder / f"{name}.txt", project / name)
    for chunk in ("1-0", "2-2"):
        (folder / "chunks" / f"{chunk}.npz").unlink()
    grid = ("random:2x3", ["optimistic", "mine.py:Mine"], 4, 20, folder)
    with pytest.warns(UserWarning, match="rate does not apply to mine.py:Mine: .* begun without"):
        resumed = he.sweep(*grid, rates=[0.1, "safe"], workers=1).to_frame()
    close(resumed[NUMBERS], expected[NUMBERS], 1e-9)
    (project / "mine.py").write_text((project / "mine.py").read_text() + "# changed")
    with pytest.warns(UserWarning, match="begun"), pytest.raises(ValueError, match="has changed"):
        he.sweep(*grid, rates=[0.1, "safe"])


def test_a_new_sweep_has_the_numbers_that_format_1_had(project):
    expected = pd.read_csv(DATA / "sweep_v1_rates" / "results.csv")[:8]
    fresh = he.sweep("random:2x3", "optimistic", 4, 20, "new", rates=[0.1, "safe"], workers=1)
    close(
        fresh.to_frame()[[*NUMBERS, "rate_player_0"]], expected[[*NUMBERS, "rate_player_0"]], 1e-10
    )


def test_runs_measured_on_draws_are_never_pooled_with_new_ones(project):
    folder, on_draws = sample("sweep_v1_pure", project)
    options = {"actions": "pure", "workers": 1}
    with pytest.warns(NoPolicyWarning, match="those of draws.*a new folder"):
        finished = he.sweep("siege", "ftrl", 4, 20, folder, **options).to_frame()
    assert finished.measured_on_draws.all()
    close(finished.nash_gap, on_draws.nash_gap)

    (folder / "chunks" / "0-2.npz").unlink()
    with pytest.warns(UserWarning, match="on their draws.*played again"):
        resumed = he.sweep("siege", "ftrl", 4, 20, folder, **options).to_frame()
    assert not resumed.measured_on_draws.any()
    close(resumed[NUMBERS], he.sweep("siege", "ftrl", 4, 20, "new", **options).to_frame()[NUMBERS])
    kept = (folder / "chunks_on_draws" / "0-0.npz").read_bytes()
    assert kept == (DATA / "sweep_v1_pure" / "chunks" / "0-0.npz").read_bytes()


def test_a_newer_sweep_is_refused(project):
    (project / "sweep.json").write_text('{"format_version": 5}')
    with pytest.raises(ValueError, match=r"format version 5.*upgrade"):
        he.load_sweep(project)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rounds": 10**19}, "rounds must be at most 9,007,199,254,740,992"),
        ({"rounds": 10**400}, "rounds must be at most"),
        ({"seeds": 10**12}, "seeds must be at most 100,000,000"),
        ({"seeds": 10**8, "agents": ["ftrl", "adaptive"]}, "200,000,000 runs; the limit"),
        ({"seeds": 10**7, "chunk_size": 1}, "10,000,000 chunks; the limit is 1,000,000"),
        ({"seeds": 10**7, "chunk_size": 10**30}, "chunk size must be at most 100,000"),
        ({"chunk_size": 0}, "chunk_size must be at least 1"),
        ({"workers": 10**6}, "workers must be at most 1,024"),
        ({"rates": range(1, 10**12)}, "at most 100,000 values"),
        ({"rates": range(1, 1001), "axes": {"decay": range(1000)}}, "1,000,000 configurations"),
    ],
)
def test_too_large_a_sweep_is_refused_before_it_starts(project, change, message):
    grid = {"games": "siege", "agents": "ftrl", "seeds": 2, "rounds": 5, "out": "out"}
    with pytest.raises(ValueError, match=message):
        he.sweep(**grid | change)
    assert not (project / "out").exists()


def places(content, trajectory=()):
    for key in content if isinstance(content, dict) else range(len(content))[:2]:
        yield (*trajectory, key)
        if isinstance(content[key], dict | list):
            yield from places(content[key], (*trajectory, key))


@pytest.mark.parametrize("name", ["sweep_v2", "sweep_v3"])
def test_any_damage_to_the_manifest_is_refused_or_harmless(project, name):
    folder, expected = sample(name, project)
    intact = he.load_sweep(folder).manifest
    text, refusals = (folder / "sweep.json").read_text(), []
    for *parents, key in places(json.loads(text)):
        for value in (None, -1, 10**30, "x", [], [[]], {}, 2.5, "gone"):
            content = holder = json.loads(text)
            for parent in parents:
                holder = holder[parent]
            holder[key] = value
            if value == "gone":
                del holder[key]
            (folder / "sweep.json").write_text(json.dumps(content))
            try:
                opened = he.load_sweep(folder)
                if opened.manifest | {"versions": intact["versions"]} != intact:
                    assert len(list(opened.rows())) == len(expected)
            except ValueError as error:
                refusals.append(str(error))
    assert len(refusals) > 300
    assert all("is damaged" in text or "format version" in text for text in refusals)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": np.array([1, 2])},
        {"gap_curve": np.zeros((2, 3))},
        {"error": np.zeros(2)},
        {"regret": None},
        {"measured_on_draws": None},
        b"PK",
    ],
)
def test_a_damaged_chunk_is_named(project, change):
    path = sample("sweep_v2", project)[0] / "chunks" / "0-0.npz"
    if isinstance(change, bytes):
        path.write_bytes(change)
    else:
        with np.load(path) as stored:
            arrays = dict(stored) | change
        np.savez(path, **{key: values for key, values in arrays.items() if values is not None})
    with pytest.raises(ValueError, match=r"0-0\.npz is damaged.*Delete it"):
        he.load_sweep(project / "old").to_frame()
