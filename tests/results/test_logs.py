import json
import shutil
import sys

import numpy as np
import pytest

import harmonic_env as he
from harmonic_agents import FTRL
from helpers import DATA, close, events, numbers_of, safe_lineup

SIEGE = he.load_game("siege")


@pytest.mark.parametrize("engine", ["env", "compiled"])
def test_tensorboard_reads_back_every_curve(tmp_path, engine):
    result = he.run(SIEGE, safe_lineup(SIEGE), 300, tmp_path, engine=engine)
    reader = events(result.folder)
    for tag, expected in {
        "nash_gap": result.nash_gap,
        "log10_nash_gap": np.log10(result.nash_gap),
        "cce_gap": result.cce_gap,
        "energy": result.energy,
        "regret/player_1": result.regret[:, 1],
        "regret_bound/player_1": np.full(300, result.regret_bound[1]),
        "reward/player_0": result.reward[:, 0],
        "strategy/player_1/0_Defend": result.strategies[1][:, 0],
    }.items():
        assert [event.step for event in reader.Scalars(tag)] == result.rounds.tolist()
        np.testing.assert_allclose([event.value for event in reader.Scalars(tag)], expected, 1e-6)
    assert json.loads(reader.Tensors("config")[0].tensor_proto.string_val[0]) == result.config
    assert b"player_0/learning_rate" in b"".join(reader.PluginTagToContent("hparams").values())


def test_the_gap_and_regret_sort_before_all_other_tags(tmp_path):
    result = he.run(SIEGE, safe_lineup(SIEGE), 3, tmp_path)
    reader = events(result.folder)
    first_two = [reader.Scalars(tag)[-1].value for tag in sorted(reader.Tags()["scalars"])[:2]]
    close(first_two, [result.nash_gap[-1], result.regret[-1].max()], 1e-6)


def test_very_many_records_are_thinned_for_tensorboard_alone(tmp_path):
    result = he.run(SIEGE, safe_lineup(SIEGE), 10**6, tmp_path, record_every=1, tolerance=1e-9)
    steps = [event.step for event in events(result.folder).Scalars("nash_gap")]
    assert steps == sorted(set(steps))
    assert len(steps) < 2_000 < len(he.load_result(result.folder).rounds) == steps[-1]


def test_curves_appear_while_the_run_is_going(tmp_path):
    def stop_once_visible(rounds):
        if "nash_gap" in events(next(tmp_path.iterdir())).Tags()["scalars"]:
            raise KeyboardInterrupt

    with pytest.raises(he.RunInterrupted):
        he.run(SIEGE, safe_lineup(SIEGE), 10**6, tmp_path, engine="env", progress=stop_once_visible)


def test_a_result_is_read_back_exactly_from_a_folder_of_its_own(tmp_path):
    first, second = (he.run(SIEGE, safe_lineup(SIEGE), 50, tmp_path, seed=4) for _ in range(2))
    loaded = he.load_result(first.folder)
    assert first.folder != second.folder
    np.testing.assert_array_equal(numbers_of(loaded), numbers_of(first))
    np.testing.assert_array_equal(loaded.energy, first.energy)
    np.testing.assert_array_equal(loaded.regret_bound, first.regret_bound)
    assert (loaded.game, loaded.game.action_names) == (SIEGE, SIEGE.action_names)
    assert loaded.config == first.config
    assert (loaded.config["seed"], loaded.config["versions"]["numpy"]) == (4, np.__version__)
    assert loaded.config["agents"][0]["settings"]["rounds_played_before"] == 0


def test_names_cannot_escape_the_folder_or_the_tags(tmp_path):
    game = he.Game(SIEGE.payoffs, name="../../x", action_names=[["a/b", "a b"], ["<b>", "\x1b"]])
    result = he.run(game, safe_lineup(game), 3, tmp_path / "logs", name="/etc/../y")
    assert result.folder.parent == tmp_path / "logs"
    tags = [tag for tag in events(result.folder).Tags()["scalars"] if tag.startswith("strategy")]
    assert [tag.split("/")[2] for tag in tags] == ["0_a-b", "1_a-b", "0_b", "1_unnamed"]


def test_an_unwritable_log_folder_is_named_before_play(tmp_path):
    (tmp_path / "file").touch()
    agents = safe_lineup(SIEGE)
    with pytest.raises(OSError, match=r"cannot write to the folder .*file"):
        he.run(SIEGE, agents, 10, tmp_path / "file" / "logs")
    assert agents[0].rounds == 0


def test_a_run_of_format_1_still_opens():
    result = he.load_result(DATA / "run_v1")
    golden = json.loads((DATA / "golden.json").read_text())["cases"][1]["at_round"]["200"]
    close(result.regret[-1], golden["regret"], 1e-9)
    close([x[-1] for x in result.strategies], golden["played"], 1e-9)
    close(result.regret_bound, np.log(2) * np.array([20, 24]))
    assert (result.rounds.tolist(), result.queries[-1, 0]) == ([1, 50, 100, 150, 200], 201)
    assert (result.game, result.engine, len(result.energy)) == (SIEGE, "env", 5)


def test_format_1_has_no_average_gap_and_measured_pure_actions_on_draws(tmp_path):
    folder = shutil.copytree(DATA / "run_v1", tmp_path / "run")
    assert (he.load_result(folder).average_gap, he.load_result(folder).measured_on_draws) == (
        None,
        [],
    )
    config = folder / "config.json"
    config.write_text(config.read_text().replace('"actions": "mixed"', '"actions": "pure"'))
    assert he.load_result(folder).measured_on_draws == ["player_0", "player_1"]


def test_runs_of_format_2_still_open():
    drawn = he.load_result(DATA / "run_v2")  # always attack, against the uniform strategy
    close([drawn.nash_gap, drawn.average_gap], 3)
    assert (drawn.measured_on_draws, drawn.regret[-1].tolist()) == (["player_0"], [5, 25])
    network = he.load_result(DATA / "network_run_v2")  # the mismatcher is stuck on a match
    assert (network.game.edges.tolist(), network.regret[-1].tolist()) == ([[0, 1]], [0, 8, 0])


def test_a_batch_of_format_2_still_opens():
    for saved in he.load_result(DATA / "batch_v2"):
        lineup = safe_lineup(saved.game, start=[[0.5, 0.5]] * 2)
        expected = he.run(saved.game, lineup, 400, record_every=200, tolerance=0.1)
        close(numbers_of(saved), numbers_of(expected), 1e-9)
        for name in ("average_gap", "energy", "regret_bound"):
            close(getattr(saved, name), getattr(expected, name), 1e-9)
        assert saved.status == expected.status


def test_a_flow_of_format_1_still_opens():
    close(he.load_orbit(DATA / "flow_v1").return_times, [7.70339], 1e-5)


@pytest.mark.parametrize("extension", ["json", "npz", "nfg", "csv"])
def test_games_of_format_1_still_open(extension):
    game = he.load_game(DATA / f"game_v1.{extension}")
    assert (game, game.player_names, game.action_names) == (
        SIEGE,
        SIEGE.player_names,
        SIEGE.action_names,
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("config.json", '{"format_version": 99}', "format version 99.*upgrade"),
        ("config.json", "{", "damaged"),
        pytest.param("config.json", "[" * 10**5, "nests over 100 deep", id="unparsable"),
        pytest.param("config.json", "[" * 300 + "]" * 300, "nests over 100 deep", id="deep"),
        ("config.json", '{"format_version": 1}', "damaged"),
        ("result.npz", "PK half", "damaged"),
    ],
)
def test_newer_and_damaged_runs_are_refused(tmp_path, name, content, message):
    folder = shutil.copytree(DATA / "run_v1", tmp_path / "run")
    (folder / name).write_text(content)
    with pytest.raises(ValueError, match=message):
        he.load_result(folder)


def test_arrays_that_do_not_fit_together_are_refused(tmp_path):
    folder = shutil.copytree(DATA / "run_v1", tmp_path / "run")
    with np.load(folder / "result.npz") as archive:
        arrays = dict(archive)
    np.savez(folder / "result.npz", **arrays | {"regret": arrays["regret"][:, :1]})
    with pytest.raises(ValueError, match=r"damaged: .*regret has shape \(5, 1\), not \(5, 2\)"):
        he.load_result(folder)


def test_an_archive_that_would_swell_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr("harmonic_env.results.folders._MOST_CONFIG_BYTES", 10**5)
    folder = shutil.copytree(DATA / "run_v1", tmp_path / "run")
    np.savez_compressed(folder / "result.npz", payoffs=np.zeros(10**6))
    with pytest.raises(ValueError, match="would unpack to over 100 times"):
        he.load_result(folder)


def test_runs_of_format_3_still_open():
    result = he.load_result(DATA / "run_v3")  # heads against heads, while the sign flips
    pennies = he.load_game("matching-pennies")
    assert result.game == he.ChangingGame([pennies, he.Game(-pennies.payoffs)], 2)
    assert (result.swap_regret[-1].tolist(), result.reward[:, 0].tolist()) == ([0, 2], [1, 1, -1])
    for saved in he.load_result(DATA / "batch_v3"):
        lineup = [
            FTRL(2, rate, start=[0.7, 0.3]) for rate in (0.1 * (1 + saved.config["row"]), 0.1)
        ]
        expected = he.run(saved.game, lineup, 40, None, 20, tolerance=0.4, swap_regret=True)
        close(numbers_of(saved), numbers_of(expected), 1e-9)
        close([saved.ce_gap, saved.average_gap], [expected.ce_gap, expected.average_gap], 1e-9)
    close(he.load_orbit(DATA / "flow_v3").return_times, [7.70339], 1e-5)


@pytest.mark.parametrize(
    "module",
    [
        "summary.writer.record_writer",
        "compat.proto.event_pb2",
        "compat.proto.summary_pb2",
        "plugins.hparams.summary_v2",
    ],
)
def test_a_run_is_saved_though_a_module_of_tensorboard_has_moved(tmp_path, monkeypatch, module):
    he.run("siege", "ftrl", 1, tmp_path)  # so that TensorBoard's own imports are done
    monkeypatch.setitem(sys.modules, f"tensorboard.{module}", None)
    with pytest.warns(UserWarning, match="TensorBoard lacks a module"):
        result = he.run("siege", "ftrl", 10, tmp_path)
    close(he.load_result(result.folder).nash_gap, result.nash_gap)
