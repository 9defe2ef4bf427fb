import json
import re

import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from harmonic_env.games.formats.files import how_read
from helpers import ROOT

silent = pytest.mark.filterwarnings("error::UserWarning")
may_warn = pytest.mark.filterwarnings("ignore::UserWarning")

SAMPLES = ROOT / "tests" / "data" / "tables"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
WARNINGS = {"cells_2x2.json": ":players=first.*:players=last", "rectangle.csv": ":matrix=zero-sum"}

PAIRS = [[(2, -1), (-12, 0), (0.5, 3)], [(1, 1), (4, -2), (0, 10)]]
BIMATRIX = he.Game(np.moveaxis(PAIRS, -1, 0))
RATES = np.array([[0.5, 0.7, 0.2], [0.3, 0.5, 0.6], [0.8, 0.4, 0.5]])
LADDER = ",rush,turtle,boom\nrush,0.5,0.7,0.2\nturtle,0.3,0.5,0.6\nboom,0.8,0.4,0.5\n"
NAMES = ("rush", "turtle", "boom")
SCORES = np.array([[3, -1, 0.5], [-2, 4, 1]])


@pytest.fixture
def load(tmp_path):
    def load(content, options="", name="g.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return he.load_game(f"{tmp_path / name}{options}")

    return load


@pytest.mark.parametrize("spec", EXPECTED)
@silent
def test_the_samples(spec):
    case, source = EXPECTED[spec], f"{SAMPLES / spec}"
    if "error" in case:
        with pytest.raises(ValueError, match=".*".join(case["error"])):
            he.load_game(source)
        return
    if spec in WARNINGS:
        with pytest.warns(UserWarning, match=WARNINGS[spec]):
            game = he.load_game(source)
    else:
        game = he.load_game(source)
    assert game.payoffs.tolist() == case["payoffs"]
    if "action_names" in case:
        assert list(map(list, game.action_names)) == case["action_names"]


def bimatrix_text(cell, delimiter, corner=None):
    rows = [[cell.format(*pair) for pair in row] for row in PAIRS]
    if corner is not None:
        rows = [[corner, "L", "M", "R"], ["T", *rows[0]], ["B", *rows[1]]]
    return "\n".join(map(delimiter.join, rows))


@pytest.mark.parametrize("corner", [None, "", "Row\\Col"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " ", " | "])
@pytest.mark.parametrize(
    "cell",
    [
        *('"{},{}"', '"{}, {}"', '"{};{}"', '"{} {}"', '"{}|{}"', '"{} / {}"', "{}/{}", "{}\\{}"),
        *("({},{})", "({}, {})", "[{}; {}]", '"( {} , {} )"', "{{{}, {}}}", "<{},{}>", "({} {})"),
    ],
)
@silent
def test_pairs_with_any_bracket_separator_and_labels(load, cell, delimiter, corner):
    text = bimatrix_text(cell, delimiter, corner)
    if delimiter == " | ":
        text = text.replace("| ", "|").replace('" |', '"|')
    game = load(text)
    assert game == BIMATRIX
    assert game.action_names[1] == (("0", "1", "2") if corner is None else ("L", "M", "R"))


LABELLED = bimatrix_text('"{}, {}"', ",", "")
LATEX = r"""\begin{tabular}{cc|c|c|c|}
 & & \multicolumn{3}{c}{Bob} \\ % the column player
 & & $L$ & $M$ & \textbf{R} \\ \cline{3-5}
\multirow{2}{*}{Ann} & $T$ & $(2,-1)$ & $(-12,0)$ & $(\frac{1}{2},\,3)$ \\ \hline
 & $B$ & $(1,1)$ & $(\underline{4},-2)$ & $(0,10)$ \\
\end{tabular}"""
TEXTBOOK = ',,Bob,,\n,,L,M,R\nAnn,T,"2,-1","-12,0","0.5,3"\n,B,"1,1","4,-2","0,10"'


@pytest.mark.parametrize(
    "content",
    [
        *(LABELLED.replace("-", minus) for minus in "−–—"),
        LABELLED.replace('"4,', '"4*,'),
        "Figure 2: a game\n\n" + LABELLED + "\nSource: lecture notes",
        "# made by hand, today\n" + LABELLED + "\n# end",
        "L,M,R" + LABELLED[6:],
        ",L,,M,,R,\nT,2,-1,-12,0,0.5,3\nB,1,1,4,-2,0,10",
        ",L,M,R\nT,2, -1,-12, 0,0.5, 3\nB,1, 1,4, -2,0, 10",
        bimatrix_text("{};{}", ",", ""),
        bimatrix_text("{},{}", ";", ""),
        bimatrix_text("{}, {}", "   ", " "),
        bimatrix_text("({}; {})", "\t", "").replace("0.5", "0,5"),
        "| | L | M | R |\n|---|:-:|---|---|\n| **T** | 2, -1 | -12, 0 | 1/2, 3 |\n"
        "| B | 1, 1 | 4, -2 | 0, 10 |",
        ",Bob,Bob,Bob\nAnn" + LABELLED,
        LATEX,
        TEXTBOOK,
    ],
)
@silent
def test_a_bimatrix_as_people_write_it(load, content):
    game = load(content)
    assert game == BIMATRIX
    assert game.action_names == (("T", "B"), ("L", "M", "R"))


@pytest.mark.parametrize("content", [LATEX, TEXTBOOK, "Ann \\ Bob" + LABELLED])
@silent
def test_the_players_are_named_beside_the_table_or_in_its_corner(load, content):
    assert load(content).player_names == ("Ann", "Bob")


@pytest.mark.parametrize("corner", ["", "price"])
@silent
def test_numbers_as_labels(load, corner):
    labels = (("10", "20"), ("5", "7", "9"))
    pairs = LABELLED.replace("L,M,R", "5,7,9").replace("T", "10").replace("B", "20")
    game = load(corner + pairs)
    assert (game, game.action_names) == (BIMATRIX, labels)
    options = ":matrix=zero-sum" + ":labels=both" * bool(corner)
    game = load(corner + ",5,7,9\n10,3,-1,0.5\n20,-2,4,1", options)
    assert (game, game.action_names) == (he.Game([SCORES, -SCORES]), labels)


@pytest.mark.parametrize(
    "content",
    [
        *(LADDER.replace("0.5", gap) for gap in ("", "-", "—", "x", "NA", "nan")),
        LADDER.replace("0.5", "").replace(",\n", "\n"),
        *(corner + LADDER for corner in ("deck", "win rate", "Unnamed: 0", "#", "payoff")),
        LADDER[1:],
        LADDER.replace(",", " "),
        LADDER.replace(",", ";").replace(".", ","),
        LADDER.replace(",", "\t").replace(".", ","),
        re.sub(r"0\.(\d)", r'"0,\1"', LADDER),
        re.sub(r"0\.(\d)", r"\g<1>0 %", LADDER),
        re.sub(r"0\.(\d)", r"\g<1>0,0%", LADDER.replace(",", ";")),
        re.sub(r"0\.(\d)", r"\1/10", LADDER),
        ",Boom,vs Rush,TURTLE\nrush,0.2,,0.7\nturtle,0.6,0.3,\nboom,,0.8,0.4",
        f"```csv\n{LADDER}```",
        LADDER.replace("0.7", "０．７"),
        LADDER.replace("boom\n", "boom,Notes\n").replace("0.6", "0.6,new in week 3"),
        "Season three\n" + LADDER + "\nfrom 1000 games each",
        "\n".join(f",,{line}" for line in LADDER.splitlines()),
    ],
)
@silent
def test_win_rates_as_people_keep_them(load, content):
    game = load(content)
    assert game == he.Game([RATES, RATES.T])
    assert game.action_names[0] == NAMES


@pytest.mark.parametrize("labels", [None, NAMES])
@pytest.mark.parametrize("diagonal", [0.5, np.nan])
@pytest.mark.parametrize(
    "write",
    [
        pd.DataFrame.to_csv,
        pd.DataFrame.to_string,
        lambda frame: frame.to_csv(sep="\t"),
        lambda frame: frame.to_csv(sep=";", decimal=","),
        lambda frame: frame.to_csv(index=False),
        lambda frame: frame.to_csv(header=False),
        lambda frame: frame.to_csv(index=False, header=False),
        lambda frame: frame.to_csv(index_label=False, quoting=2, sep=" ", na_rep="NA"),  # as R does
        lambda frame: frame.rename_axis(index="me", columns="you").to_csv(),
        lambda frame: frame.rename_axis(index="me", columns="you").to_string(),
        lambda frame: frame.iloc[:, ::-1].to_csv(),
    ],
)
@silent
def test_win_rates_from_pandas(load, write, diagonal, labels):
    frame = pd.DataFrame(np.where(np.eye(3), diagonal, RATES), labels, labels)
    assert load(write(frame)) == he.Game([RATES, RATES.T])


@pytest.mark.parametrize("shape", [(2, 3), (3, 2), (4, 2), (5, 4), (2, 4), (1, 3), (30, 250)])
@pytest.mark.parametrize(
    "options", [{}, {"delimiter": ","}, {"fmt": "%7.2f"}, {"header": "my payoff matrix"}]
)
def test_a_rectangle_from_savetxt_is_zero_sum(tmp_path, shape, options):
    matrix = np.random.default_rng(0).normal(size=shape).round(2)
    np.savetxt(tmp_path / "g.txt", matrix, **options)
    with pytest.warns(UserWarning, match="add :matrix=zero-sum:labels=none to"):
        assert he.load_game(tmp_path / "g.txt") == he.Game([matrix, -matrix])


@silent
def test_rounding_is_allowed_for_rates_alone(load):
    game = load("0.5,0.63,0.2\n0.38,0.5,0.6\n0.8,0.4,0.5")
    assert game.payoffs[:, 0, 1].tolist() == [0.63, 0.38]
    assert "A + Aᵀ = 1 up to rounding" in how_read(game)
    assert load("50,63\n38,50") == he.Game([[[50, 63], [38, 50]], [[50, 38], [63, 50]]])
    for content in (
        "0.5,0.7\n0.4,0.5",
        "0.5,0.625\n0.38,0.5",
        "5,6\n5,5",
        "1e9,1e9\n1000000001,1e9",
    ):
        with pytest.raises(ValueError, match="not constant"):
            load(content)


@silent
def test_constant_sum_pairs_are_not_taken_for_win_rates(load):
    assert load('"50,50","30,70"\n"70,30","50,50"').payoffs[1].tolist() == [[50, 70], [30, 50]]
    with pytest.raises(ValueError, match="'50,0' could be a pair"):
        load('"50,0","29,5"\n"70,5","50,0"')


@may_warn
def test_commas_and_semicolons_together(load):
    assert load(",0,1\n0,3;3,0;5\n1,5;0,1;1").payoffs[1].tolist() == [[3, 5], [0, 1]]
    assert load("1,5;2,5;3\n4,5;0,5;6").payoffs[0].tolist() == [[1.5, 2.5, 3], [4.5, 0.5, 6]]
    assert load(";".join(["50,5%"] * 300)) == he.Game([[[0.505] * 300], [[-0.505] * 300]])


@silent
def test_labels_may_repeat_alike_on_both_sides(load):
    game = load(LADDER.replace("boom", "rush"))
    assert game == he.Game([RATES, RATES.T])
    assert game.action_names == (("rush", "turtle", "rush_2"),) * 2


@silent
def test_percentages_are_exact(load):
    assert load("50%,33.3%\n66.7%,50%").payoffs[0].tolist() == [[0.5, 0.333], [0.667, 0.5]]


@pytest.mark.parametrize(
    ("content", "readings"),
    [
        (
            ";L;R\nT;1,6;2,5\nB;3,1;4,4\nM;1,1;2,2",
            {
                "layout=bimatrix": [[1, 2], [3, 4], [1, 2]],
                "decimal=comma": [[1.6, 2.5], [3.1, 4.4], [1.1, 2.2]],
            },
        ),
        ("1,6\t2,5", {"layout=bimatrix": [[1, 2]], "decimal=comma": [[1.6, 2.5]]}),
        ("1/2,3/4", {"layout=bimatrix": [[1, 3]], "layout=matrix": [[0.5, 0.75]]}),
        ('"1,200","3,400"', {"layout=bimatrix": [[1, 3]], "decimal=comma": [[1.2, 3.4]]}),
        (
            "3;3,0;5\n5;0,1;1",
            {"delimiter=comma": [[3, 0], [5, 1]], "delimiter=semicolon": [[3, 3, 5], [5, 0.1, 1]]},
        ),
        (LADDER.replace("0.5", "0"), {"diagonal=0.5": RATES.tolist()}),
        (",a,b\na,,3\nb,4,", {"diagonal=0.5:matrix=symmetric": [[0.5, 3], [4, 0.5]]}),
        (",L,R\nT,1,6,2,5", {"layout=bimatrix": [[1, 2]]}),
        ("1,2\n3,4\n\n5,6\n7,8", {"matrix=zero-sum": [[1, 2], [3, 4], [5, 6], [7, 8]]}),
        (
            "0,0,1,2\n0,1,3,4\n1,0,5,6",
            {"layout=matrix": [[0, 0, 1, 2], [0, 1, 3, 4], [1, 0, 5, 6]]},
        ),
        (
            "i,j,x\n0,0,1\n0,1,2\n1,0,3\n1,1,4",
            {"actions=i,j:payoffs=x:matrix=zero-sum": [[1, 2], [3, 4]]},
        ),
    ],
)
@may_warn
def test_a_refusal_offers_the_options_that_then_work(load, content, readings):
    with pytest.raises(ValueError, match=r"g\.csv") as refusal:
        load(content)
    for options, rows_payoffs in readings.items():
        assert f":{options.partition(':')[0]}" in str(refusal.value)
        assert load(content, f":{options}").payoffs[0].tolist() == rows_payoffs


@pytest.mark.parametrize(
    ("content", "shape"),
    [
        ("0,0,1,2\n0,1,3,4\n1,0,5,6\n1,1,7,8", (2, 2)),
        ("0,5\n1,7\n2,3", (3,)),
        ("Punish,Reward\n4,5\n1,7", (2,)),
        ("10,5\n20,7\n30,3", (3, 2)),
        ("0,1\n5,7\n2,9", (3, 2)),
        ('T,"1,6"\nB,"2,2"', (2,)),
        ("4,4\t1,6\n6,2\t2,2", (2, 2)),
    ],
)
def test_the_likelier_reading_comes_with_a_warning(load, content, shape):
    with pytest.warns(UserWarning, match="For another reading, add :"):
        assert load(content).shape == shape


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LABELLED.replace("4, -2", "4"), "", "line 3: '4' is not a pair.*Tried as a matrix"),
        (LABELLED.replace('"4, -2"', ""), "", "line 3: a pair of payoffs is missing"),
        (LABELLED.replace("4, -2", "4, -2, 1"), "", "line 3: '4, -2, 1' is not a pair"),
        (LABELLED, ":layout=matrix", "line 2: the payoff '2, -1' is not"),
        (LADDER, ":layout=profiles", "Tried as one row a profile"),
        (LABELLED, ":matrix=zero-sum", "for one matrix, but this is a bimatrix"),
        (',a,b\nc,"4,4","1,6"\nd,6,"2,2"', "", "'4,4' could be a pair"),
        (LADDER.replace("0.6", ""), "", "line 3: a payoff is missing in column 4"),
        (LADDER.replace("0.6", "n/a"), "", "line 3: the payoff 'n/a'"),
        (LADDER.replace("0.6", "0.6 ± 0.1"), "", "line 3: the payoff '0.6 ± 0.1'"),
        (LADDER.replace("0.6", "60%"), "", "lacks the other cells' %"),
        (LADDER.replace("0.6", "0.6,1"), "", "line 3: too many cells"),
        (LADDER.replace("boom,0.8,0.4,0.5", "boom,,,"), "", "line 4: a payoff is missing"),
        (LADDER.replace("\nboom", "\nrush"), "", "line 4: the row label 'rush' is repeated"),
        (LADDER + LADDER, "", "line 5: a second table"),
        (",a,b,c\na,,1,2\nb,,,3\nc,,,", "", "is missing"),
        (",b,a,c\na,1,2,3\nb,4,5,6\nd,7,8,9", ":matrix=symmetric", "the row 'd' has no column"),
        ("1,2,3\n4,5,6", ":matrix=symmetric", "needs a square matrix, but it is 2x3"),
        ("1,2,3\n4,5\n7,8,9", "", "line 2: a payoff is missing"),
        ("1,2\n4,5,6\n7,8,9", "", "line 1: a payoff is missing"),
        ("?,?,?\n4,5,6\n7,8,9", "", "line 1"),
        (",a,b,c\nT,?,?,?\nM,4,5,6\nB,7,8,9", "", "line 2"),
        (",a,b,c\nT,,,\nM,4,5,6\nB,7,8,9", "", "line 2"),
        (",a,b,c\nT,1,,\nM,4,5,6\nB,7,8,9", "", "line 2"),
        ("L,M,R\ninf,2,3\n4,5,6", "", "line 2: the payoff 'inf'"),
        ("1%,5%3,2%", "", "'5%3'"),
        (LADDER.replace("0.4", "0.9"), "", "sum to 1, but those of 'turtle' and 'boom' to 1.5"),
        (",0\n0,1.5\n1,2.5", "", "one column of payoffs"),
        (LADDER, ":matrix=zerosum", "Did you mean 'zero-sum'"),
        (LADDER, ":sheet=one", "unknown file option 'sheet'"),
    ],
)
@silent
def test_faults_name_the_place_and_quote_the_file(load, content, options, message):
    with pytest.raises(ValueError, match=message):
        load(content, options)


@pytest.mark.parametrize("content", ["a,u\nx,1\ny,2\nTotal,3", ",L,R\nT,1,2\nB,3,4\nTotal,9,9"])
def test_a_total_that_is_read_as_an_action_is_named(load, content):
    with pytest.warns(UserWarning, match="'Total' is an action"):
        assert load(content).shape[0] == 3


@may_warn
@pytest.mark.parametrize("clean", [LADDER, LABELLED, LATEX, TEXTBOOK, "0 1 2\n3 4 5\n6 7 9\n1 1 0"])
def test_mutated_tables_give_a_game_or_our_error(load, clean):
    generator, refusals = np.random.default_rng(0), []
    pieces = [*'",;:/\\-.e0 9%#&|\n\t()', "", ",,", "Total"]
    for _ in range(150):
        text = clean
        for at in generator.integers(len(clean), size=generator.integers(1, 5)):
            text = text[:at] + generator.choice(pieces) + text[at + generator.integers(9) :]
        try:
            load(text)
        except ValueError as error:
            refusals.append(str(error))
    assert len(refusals) > 50
    assert not [message for message in refusals if re.search(r"zip\(|max\(|unpack|array", message)]


@silent
def test_one_line_says_how_a_table_was_read():
    def how(name):
        return how_read(he.load_game(SAMPLES / name))

    assert "2x2 bimatrix" in how("pairs.csv")
    assert "zero-sum game (A, −A), as asked" in how("rectangle.csv:matrix=zero-sum")
    assert "matched to rows by label" in how("win_rates_shuffled.csv")
    assert "percentages" in how("win_rates_excel.csv")
    assert "passed over 'note'" in how("profiles_with_notes.csv")
    assert "last axis" in how("cells_3x2.json")
    assert how_read(he.load_game("siege")) is None
