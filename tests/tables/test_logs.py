"""Long tables as experiments leave them: with ids, margins, statistics and mixed spellings."""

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
    read_with_warning(source + ":actions=p1,p2:payoffs=winner:matrix=zero-sum", "2 is the best")
