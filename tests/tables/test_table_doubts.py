"""A table is read in silence only when that is certain, and options say the rest."""

import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from helpers import ROOT
from table_helpers import attempt, check_advice, read_silently, read_with_warning, refusal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = ROOT / "tests" / "data" / "doubtful"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())

RATES = np.array([[0.5, 0.7, 0.2], [0.3, 0.5, 0.6], [0.8, 0.4, 0.5]])
SYMMETRIC = he.Game([RATES, RATES.T])
LADDER = ",a,b,c\na,0.5,0.7,0.2\nb,0.3,0.5,0.6\nc,0.8,0.4,0.5\n"
DILEMMA = he.Game([[[4, 1], [6, 2]], [[4, 6], [1, 2]]])
PROFILES = "l,l,4,4\nl,h,1,6\nh,l,6,1\nh,h,2,2\n"
ZERO_SUM = he.Game([[[3, -1, 0], [-2, 4, 1]], [[-3, 1, 0], [2, -4, -1]]])


@pytest.mark.parametrize("name", EXPECTED)
def test_the_doubtful_samples(name):
    """Each says what happens without its options: a `warning`, a `refusal`, or neither."""
    case, source = EXPECTED[name], str(SAMPLES / name)
    if "refusal" in case:
        refusal(source, re.escape(case["refusal"]))
    elif "warning" in case:
        read_with_warning(source, re.escape(case["warning"]))
    else:
        assert read_silently(source).payoffs.tolist() == case["payoffs"]
    if "options" in case:
        assert read_silently(source + case["options"]).payoffs.tolist() == case["payoffs"]


@pytest.mark.parametrize(
    ("content", "options", "expected", "assumed"),
    [
        (",L,M,R\nT,3,-1,0\nB,-2,4,1", "", ZERO_SUM, r"2x3.*'T', 'B'.*'L', 'M', 'R'.*is zero-sum"),
        ("3,-1,0\n-2,4,1", ":matrix=zero-sum", ZERO_SUM, "first row holds payoffs"),
        ("T,3,-1,0\nB,-2,4,1", ":matrix=zero-sum", ZERO_SUM, "first row holds payoffs"),
        ("L,M,R\n3,-1,0\n-2,4,1", ":matrix=zero-sum", ZERO_SUM, "first column holds payoffs"),
        ("p,1,2,3\n5,3,-1,0\n7,-2,4,1", ":matrix=zero-sum", ZERO_SUM, "first row holds labels"),
        ("Season,3\n" + LADDER, "", SYMMETRIC, "line 1 is a title"),
        (LADDER + "# d,1,1,1", "", SYMMETRIC, "line 5 is a comment"),
        (LADDER + "Mean,0.53,0.53,0.43", "", SYMMETRIC, "'Mean' can be passed over"),
        ("Run,7\n" + LADDER + '"Sum, all",2,2,1\n# 1,2', "", SYMMETRIC, "title.*comment.*Sum"),
        (
            ",Overall,a,b,c\na,.47,.5,.7,.2\nb,.47,.3,.5,.6\nc,.57,.8,.4,.5",
            "",
            SYMMETRIC,
            "'Overall' can be passed over",
        ),
        (",L,M,elo\nT,3,-1,0\nB,-2,4,1", ":matrix=zero-sum", ZERO_SUM, "'elo' is an action"),
        (",T,B,age\nT,3,-1,0\nB,-2,4,1", ":matrix=zero-sum", ZERO_SUM, "'age' is an action"),
        (",L,M,R\nT,3/1,-1/1,0/1\nB,-2/1,4/1,1/1", ":matrix=zero-sum", ZERO_SUM, "are fractions"),
        ("a,b,x,y\n" + PROFILES, "", DILEMMA, "payoffs in 'x', 'y'"),
        ("a,b,x,y\n" + PROFILES, ":layout=profiles", DILEMMA, "payoffs in 'x', 'y'"),
        ("a,b,x,y\n" + PROFILES, ":actions=a,b", DILEMMA, "payoffs in 'x', 'y'"),
        ("a,b,score,score_std\n" + PROFILES, "", DILEMMA, "payoffs in 'score', 'score_std'"),
        (PROFILES.replace("\n", ",fine\n"), "", DILEMMA, "column 5 can be passed over"),
        ("0,1,2,3\n" + PROFILES, "", DILEMMA, "payoffs in '2', '3'"),
        (
            "a,b,u1,u2,map\n" + PROFILES.replace("\n", ",1\n") + PROFILES.replace("\n", ",2\n"),
            ":repeats=mean",
            DILEMMA,
            "'map' can be passed over",
        ),
    ],
)
def test_one_warning_says_what_was_assumed(saved, content, options, expected, assumed):
    assert read_with_warning(saved(content) + options, assumed) == expected


@pytest.mark.parametrize("content", ["0,1,2\n3,-1,0\n-2,4,1", "p;0,25;0,5\n1;(1, 2);(3, 4)"])
def test_a_header_of_numbers_is_never_taken_for_payoffs_in_silence(saved, content):
    options = ":matrix=zero-sum" * ("(" not in content)
    with pytest.warns(UserWarning, match="first row holds payoffs.*For another reading.*:labels="):
        he.load_game(saved(content) + options)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (
            "n,y,b,a,x\n" + "1,4,l,l,4\n2,6,h,l,1\n3,1,l,h,6\n4,2,h,h,2",
            ":actions=a,b:payoffs=x,y",
            DILEMMA,
        ),
        (PROFILES, ":actions=column1,column2:payoffs=column3,column4", DILEMMA),
        (PROFILES, ":layout=profiles", DILEMMA),
        (
            "a;b;x;y;at\n" + PROFILES.replace(",", ";").replace("\n", ";12:30\n"),
            ":actions=a,b:payoffs=x,y",
            DILEMMA,
        ),
        ("a,b,x,y\n,,EUR,EUR\n" + PROFILES, ":actions=a,b:payoffs=x,y", DILEMMA),
        ("0,1,2,3\n" + PROFILES * 2, ":actions=0,1:payoffs=2,3:repeats=mean", DILEMMA),
        ('"a, first",b,x,y\n' + PROFILES, ':actions="a, first",b:payoffs=x,y', DILEMMA),
        ("# a b x y\n" + PROFILES.replace(",", " "), ":actions=a,b:payoffs=x,y", DILEMMA),
        ("a,b,u1,u2\n" + PROFILES + "l,z,0,0\nz,h,0,0\nTotal,,9,9", ":drop=z,Total", DILEMMA),
        ("a,b,u1,u2\n" + PROFILES + "h,h,1,5\nh,h,3,-1", ":repeats=mean", DILEMMA),
        (",a,z,b,c\na,.5,1,.7,.2\nb,.3,1,.5,.6\nz,0,0,0,0\nc,.8,1,.4,.5", ":drop=z", SYMMETRIC),
        (",1,9,2,3\n1,.5,1,.7,.2\n2,.3,1,.5,.6\n9,0,0,0,0\n3,.8,1,.4,.5", ":drop=9", SYMMETRIC),
        (
            "L n M R\nT 3 9 -1 0\nB -2 9 4 1\nSource: my own notes",
            ":drop=n:matrix=zero-sum",
            ZERO_SUM,
        ),
        ("Ann \\ Bob L n M R\nT 3 9 -1 0\nB -2 9 4 1", ":drop=n:matrix=zero-sum", ZERO_SUM),
        ("X,1,1,1\nT,3,-1,0\nB,-2,4,1", ":drop=X:matrix=zero-sum:labels=rows", ZERO_SUM),
        (",L,M,R\nT,3,-1,0\n# 2,-2,4,1", ":keep=# 2:matrix=zero-sum", ZERO_SUM),
        (LADDER.replace("c", "# c"), "", SYMMETRIC),
        ("4 1\n6 2\n\n4 6\n1 2", ":layout=bimatrix", DILEMMA),
        (",l,h\nl,4,1\nh,6,2\n,l,h\nl,4,6\nh,1,2", ":layout=bimatrix", DILEMMA),
    ],
)
def test_options_say_exactly_what_is_where(saved, content, options, expected):
    assert he.load_game(saved(content) + options) == expected


LOG = "a,b,won\nx,y,1\nx,y,0\ny,x,0.5\n"


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (LOG, ":actions=a,b:payoffs=won", r"\(x, y\) is repeated.*:repeats=mean:diagonal=0.5"),
        (LOG, ":actions=a,b:payoffs=won:repeats=mean", r"\(x, x\) is missing"),
        (LOG + "z,x,1\nx,z,0", ":actions=a,b:payoffs=won:repeats=mean:diagonal=0.5", r"\(y, z\)"),
        (LOG, ":actions=a,b:payoffs=Won", "unknown column 'Won'. Did you mean 'won'"),
        ("a,b,won\nx,y,True\ny,x,False", ":actions=a,b:payoffs=won:diagonal=0", "payoff 'True'"),
        (",b,c\na,1,-1\nb,-1,1", ":diagonal=0:matrix=zero-sum", "the row 'a' has no column"),
        ("a,b,w\nx,y,1\nx,z,1\ny,z,0", ":actions=a,b:payoffs=w:diagonal=0.5", r"\(y, x\) is miss"),
        (
            "seed,a,b,u1,u2\n" + "".join(f"{k},{row}\n" for k in "01" for row in PROFILES.split()),
            "",
            "add :actions=a,b:payoffs=u1,u2:repeats=mean",
        ),
        ("a,b,x,y\n" + PROFILES, ":payoffs=x", "add :actions=a,b:matrix=zero-sum"),
        (LOG, ":actions=a,a:payoffs=won", "named twice"),
        (LOG, ":actions=:payoffs=won", "needs one or more labels"),
        (LOG, ":repeats=median", "Choose from: mean"),
        (LOG, ":actions=a,b:layout=matrix", "for one row a profile"),
        (LADDER, ":drop=d", "unknown row or column 'd'"),
        ("a,b,x,x\n" + PROFILES, ":actions=a,b:payoffs=x", "several columns are headed 'x'"),
        ("1 2 3\n4 5 6\n#REF! #REF! #REF!", "", "line 3: the payoff '#REF!'"),
    ],
)
def test_a_refusal_names_its_cause(saved, content, options, cause):
    source = saved(content) + options
    with pytest.raises(ValueError, match=cause):
        he.load_game(source)


@pytest.mark.parametrize(
    ("content", "options", "doubt"),
    [
        (",a,b,vs field\na,.5,.7,.6\nb,.3,.5,.4\nvs field,.4,.6,.5", "", "'vs field' is an action"),
        (",L,R,Σ\nT,1,2,3\nB,3,4,7", ":matrix=zero-sum", "'Σ' is an action"),
        (",a,b,All\na,0,-1,-1\nb,1,0,1\nAll,1,-1,0", "", "'All' can be passed over"),
    ],
)
def test_a_line_that_adds_up_may_be_a_total_or_an_action(saved, content, options, doubt):
    read_with_warning(saved(content) + options, doubt)


@pytest.mark.parametrize("title", ["Table 1: payoffs, season 3", "Scores,home,away", "Rewards,all"])
def test_the_advice_holds_below_a_title_that_could_be_a_header(saved, title):
    source = saved(
        f"{title} / ,1,2,Mean / 1,0.5,0.63,0.565 / 2,0.37,0.5,0.435 / Mean,0.435,0.565,0.5"
    )
    game = read_with_warning(source, "To confirm this, add :drop=Mean to")
    assert game.payoffs[0].tolist() == [[0.5, 0.63], [0.37, 0.5]]


def test_a_row_without_its_label_is_not_taken_for_a_header(saved):
    refusal(saved("p,L,R / ,1,2 / B,3,4 / C,5,7") + ":matrix=zero-sum", "a row has no label")


def test_no_confirmation_is_given_that_reads_another_game(saved):
    source = saved("p,0,1,2,Total / 1,-3,0,1,7 / 2,2,0,2,5 / Total,-1,0,3,12") + ":matrix=zero-sum"
    game, message = attempt(source)
    assert game.shape == (2, 4)
    assert "It was assumed" in message
    assert "To confirm" not in message


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("cell", ["3-1-0 (75%)", "0.7 ± 0.1", "75% (n=4)", "3 of 4"])
def test_a_cell_with_spaces_is_named_whole(saved, cell, delimiter):
    content = f"deck,a,b / a,mirror,{cell} / b,{cell},mirror".replace(",", delimiter)
    refusal(saved(content), f"line 2: the cell '{re.escape(cell)}' is no number")


def test_pandas_prints_labels_of_several_words(saved):
    frame = pd.DataFrame(ZERO_SUM.payoffs[0], [*"TB"], ["left", "middle", "far right"])
    game = he.load_game(saved(frame.to_string()) + ":matrix=zero-sum")
    assert (game, game.action_names[1]) == (ZERO_SUM, tuple(frame.columns))


def numeric_labels(generator, count):
    starts_and_steps = [(0, 1), (1, 1), (10, 10), (0.25, 0.25)]
    start, step = starts_and_steps[generator.integers(4)]
    return [start + step * k for k in range(count)]


def as_matrix(generator):
    """A known game, a frame of it with totals or other columns, and options that are true of it."""
    height, width = generator.integers(2, 5, 2)
    matrix = generator.integers(-3, 6, (height, width)).astype(float)
    game, options = he.Game([matrix, -matrix]), generator.choice(["", ":matrix=zero-sum"])
    if height == width and not options:
        matrix = matrix - matrix.T + 1
        game = he.Game([matrix, matrix.T])
    frame = pd.DataFrame(matrix, *(numeric_labels(generator, n) for n in (height, width)))
    extra = generator.choice(["", "", "All", "Total", "Points", "games", "std"])
    if extra:
        frame[extra] = frame.std(axis=1) if extra == "std" else frame.sum(axis=1)
    if extra in ("All", "Total"):
        frame.loc[extra] = frame.sum()
    return game, frame.rename_axis([None, "price", "player"][generator.integers(3)]), options


def as_profiles(generator):
    shape = generator.integers(2, 4, generator.integers(2, 4))
    game = he.Game(generator.integers(-3, 6, (len(shape), *shape)))
    profiles = product(*(numeric_labels(generator, count) for count in shape))
    frame = pd.DataFrame(profiles, columns=[*"abc"][: len(shape)])
    stem = generator.choice(["payoff", "value"])
    for player, payoffs in zip("abc", game.payoffs, strict=False):
        frame[f"{stem}_{player}"] = payoffs.ravel()
    for extra in generator.choice(["games", "sd", "points", "total"], generator.integers(3), False):
        at = generator.choice([len(shape), frame.shape[1]])
        frame.insert(int(at), str(extra), generator.integers(1, 9, len(frame)))
    return game, frame, generator.choice(["", ":layout=profiles"])


@pytest.mark.parametrize("make", [as_matrix, as_profiles])
def test_no_table_from_pandas_is_misread_in_silence(saved, make):
    generator, right = np.random.default_rng(0), 0
    for _ in range(100):
        expected, frame, options = make(generator)
        style = [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}][generator.integers(3)]
        content = frame.to_csv(index=bool(generator.integers(3)), **style)
        source = saved(content) + str(options)
        game, message = attempt(source)
        assert message or game == expected, content
        right += game == expected
        if message:
            check_advice(source, game, message)
    assert right > 25  # refusing everything would be no cure


@pytest.mark.parametrize(
    "rest", ["a,0.5,3-1 (75%) / b,1-3 (25%),0.5", "a,mirror,3-1 (75%) / b,0.25,mirror"]
)
def test_a_faulty_row_is_not_taken_for_the_header(saved, rest):
    refusal(saved(f"deck,a,b / {rest}"), r"line 2: the payoff '3-1 \(75%\)' is not a finite number")
