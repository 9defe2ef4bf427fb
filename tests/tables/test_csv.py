import csv
from itertools import permutations

import pandas as pd
import pytest

import harmonic_env as he
from helpers import any_game

CLEAN = "row,col,u_row,u_col\nÉté,L,1.5,-2\nÉté,R,0.25,4\nB,L,-1000.5,0\nB,R,3,0.5\n"
EXPECTED = he.Game([[[1.5, 0.25], [-1000.5, 3]], [[-2, 4], [0, 0.5]]])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()
HEADLESS = "\n".join(LINES[1:])


def load(folder, content, options=""):
    (folder / "g.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return he.load_game(f"{folder / 'g.csv'}{options}")


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,,,\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("0.25", "1/4").replace("-2", "−2"),
        CLEAN.replace("-1000.5", '"-1,000.5"'),
        CLEAN.rstrip(),
        CLEAN.replace("Été", "E\u0301te\u0301", 1),
        CLEAN.replace("\n", "\n,,EUR,EUR\n", 1),
        EUROPEAN,
        EUROPEAN.replace("-1000,5", "-1.000,5"),
        "sep=;\n" + EUROPEAN,
        "Results,2024\n\n" + CLEAN,
        "My game, run twice, on Monday, by hand\n" + CLEAN,
        "Run,3,of,4\n" + CLEAN,
        HEADLESS,
        "\n".join(LINES[k] for k in (0, 1, 4, 3, 2)),
        "\n".join(f",{line}" for line in LINES),
        "\n".join(f"{k - 1 if k else ''},{line}" for k, line in enumerate(LINES)),
        "\n".join([LINES[0], *(f"{k},{line}" for k, line in enumerate(LINES[1:]))]),
        "\n".join(",".join(line.split(",")[k] for k in (0, 1, 3, 2)) for line in LINES),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(is a title|actions are in column 1)")
def test_a_file_as_people_save_it(tmp_path, content):
    game = load(tmp_path, content)
    assert game == EXPECTED
    assert game.player_names == (
        ("player_0", "player_1") if content == HEADLESS else ("row", "col")
    )
    assert game.action_names == (("Été", "B"), ("L", "R"))


def test_a_code_page_is_guessed_aloud_or_given(tmp_path):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert load(tmp_path, CLEAN.encode("cp1252")).action_names[0][0] == "Été"
    cyrillic = CLEAN.replace("Été", "Да").encode("cp1251")
    assert load(tmp_path, cyrillic, ":encoding=cp1251").action_names[0][0] == "Да"


@pytest.mark.parametrize("columns", [["a", "b", "u", "v"], None])
@pytest.mark.parametrize(
    "options", [{}, {"index": False}, {"sep": ";", "decimal": ","}, {"header": False}]
)
@pytest.mark.filterwarnings("ignore:.*assumed that the actions are in")
def test_shuffled_frames_from_pandas(tmp_path, columns, options):
    game = he.random_harmonic((3, 12), seed=0)
    rows = [(a, b, *game.payoffs[:, a, b]) for a in range(3) for b in range(12)]
    pd.DataFrame(rows, columns=columns).sample(frac=1, random_state=0).to_csv(
        tmp_path / "g.csv", **options
    )
    assert he.load_game(tmp_path / "g.csv") == game


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n".join(LINES[:-1]), r"line 4: the profile \(B, R\) is missing"),
        (CLEAN + "B,L,1,1", r"line 6: the profile \(B, L\) is repeated from line 4"),
        (CLEAN.replace("0.25,4", "0.25"), "line 3: too few cells: expected 4, found 3"),
        (CLEAN.replace("0.25", "0,25"), "line 3: too many cells: expected 4, found 5"),
        (CLEAN.replace(".", ",").replace(",3,", ",3,0,"), "too many cells"),
        (CLEAN.replace("0.25", "1/0"), "line 3: .*zero denominator"),
        (CLEAN.replace("0.25", ""), "line 3: a payoff is missing"),
        (CLEAN.replace("1.5,-2", "n/a,n/a"), "line 2: the payoff 'n/a'"),
        (CLEAN.replace("0.25", "nan"), "line 3: the payoff 'nan'"),
        (EUROPEAN.replace("0,25", "0.25"), "line 3: '0.25' does not fit"),
        ("a,b,u\nx,y,1\nx,z,2", "line 1: .*found 3 columns"),
        ("a,b,u,v\nx,y,?,?\nz,y,1,2", r"line 2: the payoff '\?'"),
        ("action,payoff\nstay,about 1\ngo,2\nwait,3", "line 2: the payoff 'about 1'"),
        ("stay,NaN\ngo,2\nwait,3", "line 1: the payoff 'NaN'"),
        (CLEAN.replace("1.5", '"-12, 0"'), "line 2: the payoff '-12, 0'"),
        ('a,b,u\nx,y,"1,6"\nx,z,"2,2"', "line 2: '1,6' looks like a pair"),
        ("just words", "no row has actions followed by payoffs"),
    ],
)
def test_faults_name_the_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"g.csv.*{message}"):
        load(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [("a;u\nx;1.234\ny;2", 1.234, 1234), ("a\tu\nx\t1,234\ny\t2", 1234, 1.234)],
)
def test_an_ambiguous_number_is_not_guessed(tmp_path, content, point, comma):
    with pytest.raises(ValueError, match=r"line 2: .* could be .*decimal=point"):
        load(tmp_path, content)
    assert load(tmp_path, content, ":decimal=point").payoffs[0, 0] == point
    assert load(tmp_path, content, ":decimal=comma").payoffs[0, 0] == comma


def test_no_name_is_written_as_a_formula(tmp_path):
    names = {"player_names": ["=a", "@b"], "action_names": [["+c", "-d"], ["=e", "f"]]}
    he.save_game(he.Game(abs(EXPECTED.payoffs), **names), tmp_path / "g.csv")
    cells = [
        cell for row in csv.reader((tmp_path / "g.csv").read_text().splitlines()) for cell in row
    ]
    assert len(cells) == 20
    assert not any(cell[0] in "=+-@" for cell in cells)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("note", ["note", "why"])
@pytest.mark.parametrize(
    "names",
    [
        ("row", "col", "payoff_row", "payoff_col"),
        ("Row action", "Column action", "Row's payoff", "Col payoff"),
        ("a1", "a2", "u1", "u2"),
        ("agent", "opponent", "reward_agent", "reward_opponent"),
        ("me", "you", "Utility 1", "Utility 2"),
        ("player_0", "player_1", "reward_0", "reward_1"),
    ],
)
def test_columns_are_found_by_their_headers_in_any_order(tmp_path, names, note):
    notes = [note, "", "ask Ann; twice", "", "3"]
    rows = [names, *(line.split(",") for line in LINES[1:])]
    for order in permutations(range(5)):
        if order.index(0) < order.index(1):
            lines = (
                ",".join([*row, n][k] for k in order) for row, n in zip(rows, notes, strict=True)
            )
            game = load(tmp_path, "\n".join(lines))
            assert (game, game.player_names) == (EXPECTED, names[:2]), order


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "content",
    [
        "# a duel\n" + CLEAN + "# the end\nSource: my notes",
        "# " + CLEAN.replace(",", " "),
        CLEAN.replace("u_row,u_col", "u1,u2,remarks").replace("0.25,4", "0.25,4,sure"),
        CLEAN.replace("\n", ",7\n").replace("u_row,u_col,7", "u1,u2,welfare"),
        CLEAN.replace("\n", ",7\n").replace("u_col,7", "u_col,total_payoff"),
    ],
)
def test_comments_and_notes_are_passed_over(tmp_path, content):
    assert load(tmp_path, content) == EXPECTED


@pytest.mark.parametrize("header", ["a,b,u,v\n", "a,b,x,y\n", ",a,b,u_a,u_b\n", ""])
def test_a_table_that_lacks_a_profile_is_not_taken_for_a_matrix(tmp_path, header):
    rows = ["0,0,1,2", "0,1,3,4", "1,0,5,6"]
    rows = [f"{k},{row}" for k, row in enumerate(rows)] if header[:1] == "," else rows
    with pytest.raises(ValueError, match=r"the profile \(1, 1\) is missing"):
        load(tmp_path, header + "\n".join(rows))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("extension", [".csv", ".tsv"])
@pytest.mark.parametrize("shape", [(1,), (2,), (3,), (1, 1), (1, 3), (2, 2), (3, 1, 1)])
@pytest.mark.parametrize(
    "names", [("note", "payoff", "u"), ("# a", "% b", "---"), ("1,6", "(2", "3)"), ("0", "1", "2")]
)
def test_no_name_makes_a_saved_table_another_layout(tmp_path, extension, shape, names):
    game = he.Game(
        any_game(shape).payoffs.round(),
        player_names=names[: len(shape)],
        action_names=[names[:count] for count in shape],
    )
    he.save_game(game, tmp_path / f"g{extension}")
    loaded = he.load_game(tmp_path / f"g{extension}")
    assert loaded == game
    assert (loaded.player_names, loaded.action_names) == (game.player_names, game.action_names)
