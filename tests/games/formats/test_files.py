import io
import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harmonic_env as he
from helpers import ROOT, any_game, seeds, shapes

GAMBIT = ROOT.parent / "shared" / "data" / "nfg"
NAMED = (".nfg", ".json", ".csv", ".tsv", ".npz")
HEADER = 'NFG 1 R "t" { "a" "b" } { 2 1 }\n'


def load(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return he.load_game(folder / name)


@pytest.mark.skipif(not GAMBIT.is_dir(), reason="Gambit's sample games are not beside the checkout")
def test_gambits_sample_games():
    expected = json.loads((GAMBIT / "expected.json").read_text())
    assert len(expected) == 30
    for name, payoffs in expected.items():
        np.testing.assert_array_equal(he.load_game(GAMBIT / name).payoffs, payoffs, name)


@pytest.mark.parametrize("extension", [*NAMED, ".npy", ".NFG", ".Csv"])
@pytest.mark.filterwarnings("ignore:.*npy.*either the first or the last axis")
@given(shape=shapes, seed=seeds, exponent=st.integers(-300, 300))
def test_payoffs_round_trip_exactly(tmp_path_factory, extension, shape, seed, exponent):
    game = he.Game(any_game(shape, seed).payoffs * 10.0**exponent)
    path = tmp_path_factory.getbasetemp() / f"game{extension}"
    he.save_game(game, path)
    assert he.load_game(path) == game


@pytest.mark.parametrize("extension", NAMED)
@pytest.mark.parametrize(
    "actions",
    [
        ["=1+1", "@x", "'q"],
        ['say "hi"', "a\\", "two\nlines"],
        ["10", "2", "-1"],
        ["é;ü", "中,文", "a\tb"],
    ],
)
def test_names_round_trip(tmp_path, extension, actions):
    names = {"player_names": ["=cmd", "7"], "action_names": [actions, ["x", "y"]]}
    game = he.Game(any_game((3, 2)).payoffs, **names)
    he.save_game(game, tmp_path / f"g{extension}")
    loaded = he.load_game(tmp_path / f"g{extension}")
    assert (loaded, loaded.player_names, loaded.action_names) == (
        game,
        game.player_names,
        game.action_names,
    )


def test_nfg_outcomes_exponents_quotes_and_no_last_newline(tmp_path):
    text = (
        'NFG 1 D "a \\"quoted\\"\ntitle" { "A" "" } { { "x" "x" } { "l" "r" } } "comment"\n'
        '{ { "one" 1e-3, -5/2 } { "two" .5 2E2, } } 1 0 2 1'
    )
    game = load(tmp_path, "g.nfg", text)
    assert game.name == 'a "quoted"\ntitle'
    assert (game.player_names, game.action_names[0]) == (("A", "player_1"), ("x", "x_1"))
    assert game.payoffs.tolist() == [[[0.001, 0.5], [0, 0.001]], [[-2.5, 200], [0, -2.5]]]


def test_nfg_labels_are_the_ascii_that_gambit_takes(tmp_path):
    names = (("é  中", "a\\", "&#65;"),)
    he.save_game(he.Game([[1, 2, 3]], action_names=names), tmp_path / "g.nfg")
    assert '"&#233; &#32;&#20013;" "a&#92;" "&#38;#65;"' in (tmp_path / "g.nfg").read_text("ascii")
    assert he.load_game(tmp_path / "g.nfg").action_names == names


def test_the_bare_nfg_has_counts_no_comment_and_no_plus(tmp_path):
    he.save_game(he.Game([[[1e16], [2]], [[0.5], [4]]], name="t"), tmp_path / "g.nfg", bare=True)
    expected = 'NFG 1 R "t" { "player_0" "player_1" } { 2 1 }\n\n1e16 0.5\n2 4\n'
    assert (tmp_path / "g.nfg").read_text() == expected


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.nfg", HEADER + "1 2\n3", "line 3: too few payoffs: expected 4, found 3"),
        ("g.nfg", HEADER + "1 2 3 4 5", "line 2: too many payoffs: expected 4, found 5"),
        ("g.nfg", HEADER + "1 2\n3/0 4", "line 3: .*zero denominator"),
        ("g.nfg", HEADER + "1,5 2,5", "line 2: expected a payoff, found ','"),
        ("g.nfg", HEADER + "1 2 3 1e999999999999", "line 2: the exponent"),
        ("g.nfg", HEADER + '{ { "" 1 2 } } 1 2', "line 2: there is no outcome 2"),
        (
            "g.nfg",
            HEADER + '{ { "" 1 2 3 } } 1 1',
            "line 2: expected 2 payoffs in an outcome, found 3",
        ),
        ("g.nfg", 'NFG 1 R "t" { "a" "b" } { 99999 99999 }', "line 1: the game is too large"),
        ("g.nfg", 'NFG 1 R "t', "line 1: a quote is never closed"),
        ("g.nfg", "", "empty"),
        ("g.json", "[" * 100_000, "line 1: the nesting is too deep"),
        ("g.json", '{"payoffs":\n[[1,\nNaN]]}', "line 3: .*NaN"),
        ("g.json", '{"payoffs": [[1, true]]}', "line 1: .*true"),
        ("g.json", '{"payoffs": [[1]], "payoffs": [[2]]}', "appears twice"),
        ("g.json", '{"payofs": [[1]]}', "no 'payoffs' key"),
        ("g.json", '{"payoffs": [[1]],\nname: 1}', "line 2: this is not valid JSON"),
        ("g.json", '{"format_version": 2, "payoffs": [[1]]}', "version 2.*upgrade"),
        ("g.npy", b"\x80\x04junk", "not a NumPy file"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(tmp_path, name, content, message):
    with pytest.raises(ValueError, match=f"{name}.*{message}"):
        load(tmp_path, name, content)


def test_numpy_files_are_never_unpickled_and_their_headers_are_checked(tmp_path):
    np.save(tmp_path / "g.npy", np.array([[{}, {}]]), allow_pickle=True)
    with pytest.raises(ValueError, match="pickled"):
        he.load_game(tmp_path / "g.npy")
    header = io.BytesIO()
    shape = (2, 10**5, 10**5)
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    with pytest.raises(ValueError, match="too large"):
        load(tmp_path, "g.npy", header.getvalue())


def test_an_npz_of_one_array_a_player(tmp_path):
    game = any_game((2, 3))
    np.savez(tmp_path / "g.npz", *game.payoffs)
    assert he.load_game(tmp_path / "g.npz") == game


def test_unknown_json_keys_are_not_dropped_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="'players'"):
        assert load(tmp_path, "g.json", '{"payoffs": [["1/2", 2]], "players": ["a"]}') == he.Game(
            [[0.5, 2]]
        )


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere\.csv"):
        he.load_game(tmp_path / "nowhere.csv")


@pytest.mark.parametrize("extension", [*NAMED, ".npy"])
def test_mutated_files_give_a_game_or_our_error(tmp_path, extension):
    path = tmp_path / f"g{extension}"
    he.save_game(he.load_game("siege"), path)
    clean, generator, refusals = path.read_bytes(), np.random.default_rng(0), []
    pieces = [bytes([byte]) for byte in b'{}[]",;:/\\-.e0 9\n\t\x00\xff()'] + [
        b"",
        b"null",
        b"1e999",
    ]
    for _ in range(600):
        data = clean
        for at in generator.integers(len(clean), size=generator.integers(1, 4)):
            data = (
                data[:at]
                + pieces[generator.integers(len(pieces))]
                + data[at + generator.integers(6) :]
            )
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                load(tmp_path, path.name, data)
        except ValueError as error:
            refusals.append(str(error))
    assert len(refusals) > 200
    assert all(message.startswith(str(path)) for message in refusals)
