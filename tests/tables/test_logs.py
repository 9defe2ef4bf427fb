"""Long tables as experiments leave them: with ids, margins, statistics and mixed spellings."""

import re

import pandas as pd
import pytest

import harmonic_env as he
from helpers import any_game
from table_helpers import read_silently, read_with_warning, refusal

SQUARE = he.Game([[[1, 3], [5, 7]], [[2, 4], [6, 8]]])
DILEMMA = he.Game([[[4, 1], [6, 2]], [[4, 6], [1, 2]]])
ZERO_SUM = he.Game([[[3, -1], [0, 4], [2, 5]], [[-3, 1], [0, -4], [-2, -5]]])


def with_two_spellings(one, other, header="a,b,u1,u2"):
    return (
        f"{header} / {one},1,0,2 / {one},2,3,4 / 7,1,5,6 / 7,2,7,8 / {other},1,2,2 / {other},2,3,4"
    )


@pytest.mark.parametrize("header", ["a,b,u1,u2", "a,b,payoff_a,payoff_b"])
@pytest.mark.parametrize(
    ("one", "other"), [("1", "1.0"), (".5", "0.50"), ("1e-3", "0.001"), ("0", "-0.0"), ("2", "+2")]
)
def test_one_number_is_one_action(saved, one, other, header):
    source = saved(with_two_spellings(one, other, header))
    game = read_silently(source + ":repeats=mean")
    assert (game, game.action_names[0]) == (SQUARE, (one, "7"))
    assert read_with_warning(source, r"another action.*:repeats=mean \(2x2\)").shape == (3, 2)


def test_spellings_that_repeat_no_profile_need_no_option(saved):
    assert read_silently(saved("a;b;u1;u2 / 1;1;1;2 / 1,0;2;3;4 / 2;1,0;5;6 / 2;2;7;8")) == SQUARE


@pytest.mark.parametrize(("one", "other"), [("3.1", "3.10"), ("1", "01")])
def test_a_version_or_a_code_is_taken_for_a_number_aloud(saved, one, other):
    source = saved(with_two_spellings(one, other)) + ":repeats=mean"
    assert read_with_warning(source, rf"is the number.*:keep={other} \(3x2\)") == SQUARE


def test_other_spellings_stay_apart_aloud(saved):
    read_with_warning(saved(with_two_spellings("Up", "up")) + ":repeats=mean", "'up' is another")
    read_with_warning(
        saved(",1,1.0,2 / a,1,2,3 / b,3,4,9") + ":matrix=zero-sum", "'1.0' is another"
    )


def test_one_number_is_one_action_in_a_frame():
    first = pd.Series([1, 1.0, 2, 2], dtype=object)
    frame = pd.DataFrame({"a": first, "b": [1, 2, 1, 2], "x": [1, 3, 5, 7], "y": [2, 4, 6, 8]})
    assert he.Game.from_frame(frame, actions=["a", "b"], payoffs=["x", "y"]) == SQUARE


@pytest.mark.parametrize(
    "names",
    [["1", "1.0", "2"], ["3.1", "3.10", "0.5"], ["0.5", ".5", "1"], ["Some", "None", "All"]],
)
def test_our_own_tables_keep_such_actions(saved, names):
    game, path = he.Game(any_game((3, 3)).payoffs, action_names=[names, names]), saved("")
    he.save_game(game, path)
    loaded = read_silently(path)
    assert (loaded, loaded.action_names) == (game, game.action_names)


def entries(columns):
    """The zero-sum game with a row an entry, under these of a log's columns."""
    log = pd.DataFrame(
        {"row": [1, 1, 2, 2, 3, 3], "col": [1, 2] * 3, "payoff": [3, -1, 0, 4, 2, 5]}
    )
    extras = {"id": range(101, 107), "ms": [9, 4, 7, 1, 8, 6], "value": log["payoff"]}
    return log.assign(**extras)[columns.split()]


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("columns", ["id row col payoff", "row col id payoff", "payoff row col id"])
def test_a_long_table_with_ids_is_no_matrix(saved, columns, index):
    source = saved(entries(columns).to_csv(index=index))
    assert read_silently(source + ":matrix=zero-sum") == ZERO_SUM
    refusal(source, r"add :actions=row,col:payoffs=payoff \(3x2\)")


@pytest.mark.parametrize("columns", ["id row col value", "ms row col payoff", "id value row col"])
def test_a_matrix_that_could_be_a_long_table_says_so(saved, columns):
    source = saved(entries(columns).sample(frac=1, random_state=0).to_csv()) + ":matrix=zero-sum"
    read_with_warning(
        source, r"list all pairs.*add :actions=row,col:payoffs=(value|payoff) \(3x2\)"
    )


def test_so_does_one_that_could_be_an_incomplete_log(saved):
    source = saved(entries("id row col payoff")[:5].to_csv()) + ":matrix=zero-sum"
    read_with_warning(source, "this is a matrix, though a column is headed 'payoff'")


@pytest.mark.parametrize(
    ("summary", "name"), [("mean", "All"), ("sum", "Total"), ("median", "All"), ("sum", "Gesamt")]
)
def test_margins_are_not_taken_for_actions_in_silence(saved, summary, name):
    rows = [("l", "l", 4, 4), ("l", "h", 1, 6), ("h", "l", 6, 1), ("h", "h", 2, 2)]
    log = pd.DataFrame(rows, columns=["a", "b", "payoff_a", "payoff_b"])
    pivot = log.pivot_table(
        index="a", columns="b", aggfunc=summary, margins=True, margins_name=name, sort=False
    )
    lines = [
        f"{a},{b},{pivot['payoff_a', b][a]},{pivot['payoff_b', b][a]}"
        for a in ("l", "h", name)
        for b in ("l", "h", name)
    ]
    source = saved("\n".join([",".join(log.columns), *lines]))
    read_with_warning(source, rf"'{name}' is an action.*add :drop={name} \(2x2\)")
    assert read_silently(f"{source}:drop={name}") == DILEMMA


def test_a_grand_total_is_offered_to_be_dropped(saved):
    source = saved("a,b,u1,u2 / x,x,1,2 / x,y,3,4 / y,x,5,6 / y,y,7,8 / All,,4,5")
    refusal(source, r"add :drop=All \(2x2\)")


def statistics(kind):
    header = f"ann,bo,ann_score_{kind},bo_score_{kind},ann_mean,bo_mean"
    return f"{header} / l,l,.1,.2,4,4 / l,h,.1,.3,1,6 / h,l,.2,.2,6,1 / h,h,.3,.1,2,2"


@pytest.mark.parametrize("kind", ["std", "sem", "var", "max", "ci95"])
def test_deviations_are_no_payoffs(saved, kind):
    source = saved(statistics(kind))
    assert read_with_warning(source, "payoffs in 'ann_mean', 'bo_mean'") == DILEMMA
    read_with_warning(source + ":drop=ann_mean,bo_mean", f"payoffs in 'ann_score_{kind}'")
    asked = read_with_warning(f"{source}:payoffs=ann_score_{kind},bo_score_{kind}", "passed over")
    assert asked.payoffs[0, 0, 0] == 0.1


def test_an_unknown_statistic_is_taken_aloud(saved):
    source = saved(statistics("jitter"))
    read_with_warning(source, "For another reading, add :actions=ann,bo:payoffs=ann_mean,bo_mean")
    read_with_warning(source + ":drop=ann_mean,bo_mean", "payoffs in 'ann_score_jitter'")


def test_a_player_may_be_called_max(saved):
    assert (
        read_silently(saved("max,min,u_max,u_min / l,l,4,4 / l,h,1,6 / h,l,6,1 / h,h,2,2"))
        == DILEMMA
    )


@pytest.mark.parametrize("options", ["", ":matrix=zero-sum", ":actions=p1,p2"])
@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("winner", 1, 2), ("Winner", 0, 1), ("result", 1.0, 2.0), ("loser", 2, 1)],
)
def test_the_number_of_the_winner_is_no_payoff(saved, heading, first, second, options):
    source = saved(
        f"p1,p2,{heading} / a,b,{first} / b,a,{second} / a,a,{first} / b,b,{second} / a,b,draw"
    )
    assert f"payoffs={heading}" not in refusal(source + options, "which player won.*1 for a win")


def test_a_winner_that_is_named_as_the_payoff_is_doubted(saved):
    source = saved("p1,p2,winner / a,b,1 / b,a,2 / a,a,1 / b,b,2")
    read_with_warning(
        source + ":actions=p1,p2:payoffs=winner:matrix=zero-sum", "largest is the best"
    )


@pytest.mark.parametrize("header", ["p1,p2,winner", "p1,p2,winner_id"])
def test_nor_is_the_winning_action_offered_as_one(saved, header):
    source = saved(f"{header} / 1,2,1 / 1,3,3 / 2,3,2 / 2,1,2 / 3,1,1 / 3,2,3")
    assert "payoffs=winner" not in refusal(source + ":matrix=zero-sum:diagonal=0", "square")


def test_ones_and_twos_under_any_heading_are_doubted(saved):
    source = saved("p1,p2,Sieger / a,b,1 / b,a,2 / a,a,1 / b,b,2") + ":matrix=zero-sum"
    read_with_warning(source, "not who won")


@pytest.mark.parametrize("results", ["result1,result2", "won,lost"])
def test_a_result_for_each_player_is_a_payoff(saved, results):
    source = saved(f"a,b,{results} / l,l,1,2 / l,h,2,0 / h,l,2,1 / h,h,1,3")
    game = read_with_warning(source, "the payoffs in")
    assert game.payoffs.tolist() == [[[1, 2], [2, 1]], [[2, 0], [1, 3]]]


@pytest.mark.parametrize(
    ("content", "sign"),
    [
        (",run,x,y,v / 0,9,1,1,3 / 1,4,1,2,-1 / 2,7,2,1,0 / 3,5,2,2,4", "'x', 'y' list all pairs"),
        (",id,i,j,v / 0,107,1,2,3 / 1,102,1,3,-1 / 2,103,2,3,0", "'id' seems to number"),
        (
            ",run,i,j,v / 0,11,1,1,3 / 1,12,1,2,-1 / 2,13,2,1,0 / 3,14,2,2,4 / 4,15,3,1,2",
            "'run' seems to number",
        ),
    ],
)
def test_ids_are_not_taken_for_payoffs_in_silence(saved, content, sign):
    read_with_warning(saved(content) + ":matrix=zero-sum", sign)


@pytest.mark.parametrize(
    ("payoffs", "name"),
    [
        ("u1,u2", "Gesamt"),
        ("u1,u2", "**Total**"),
        ("payoff_a,payoff_b", "(all)"),
        ("payoff_a,payoff_b", "*"),
        ("payoff_a,payoff_b", "NULL"),
    ],
)
def test_one_players_margin_is_doubted_too(saved, payoffs, name):
    source = saved(
        f"a,b,{payoffs} / t,l,1,2 / t,r,3,4 / d,l,5,6 / d,r,7,8 / {name},l,3,4 / {name},r,5,6"
    )
    read_with_warning(source, rf"is an action.*:drop={re.escape(name)} \(2x2\)")
    assert read_silently(f"{source}:drop={name}") == SQUARE


def test_a_saved_game_may_have_an_action_that_mixes_the_others(saved):
    hedged = [[1, 0], [0, 1], [0.5, 0.5]]
    game = he.Game([hedged, hedged], action_names=[["Up", "Down", "Hedge"], ["Left", "Right"]])
    he.save_game(game, path := saved(""))
    assert read_silently(path) == game


@pytest.mark.parametrize(("one", "other"), [("0.5", "1/2"), ("0.3", repr(0.1 + 0.2))])
def test_numbers_that_only_look_alike_stay_apart_aloud(saved, one, other):
    source = saved(with_two_spellings(one, other)) + ":repeats=mean"
    assert read_with_warning(source, f"'{other}' is another action").shape == (3, 2)


def test_a_numbered_action_can_be_dropped(saved):
    square = "1,1,1,2 / 1,2,3,4 / 2,1,5,6 / 2,2,7,8"
    source = saved(f"a,b,u1,u2 / {square} / 3,1,0,0 / 3.0,2,0,0 / 1,3,0,0")
    assert read_silently(source + ":drop=3") == SQUARE  # whose payoff of 3 stays
    refusal(source + ":drop=8", "unknown row or column '8'")
    refusal(saved(",l,r / t,1,3 / d,5,7 / e,2,9") + ":drop=3", "unknown row or column '3'")
    source = saved(f"a,b,x,y / {square} / 3,1,0,0 / 3,2,0,0") + ":drop=3"
    refusal(source, "add :layout=profiles")
    assert read_with_warning(source + ":layout=profiles", "the payoffs in 'x', 'y'") == SQUARE


def test_ids_are_not_offered_as_payoffs(saved):
    log = entries("id row col value").rename(columns={"id": "run", "row": "x", "col": "y"})
    source = saved(log.to_csv()) + ":matrix=zero-sum"
    read_with_warning(source, r"reading, add :actions=x,y:payoffs=value \(3x2\)\. ")
