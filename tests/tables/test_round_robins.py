"""Tournaments have no mirror matches, and often list each pair once."""

import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from helpers import close
from table_helpers import read_silently, read_with_warning, refusal

A = np.array([[9, 1, 2], [4, 9, 0], [3, 7, 9]])
LEAGUE = he.Game([A, A.T])
RATES = np.array([[0.5, 0.75, 0.25], [0.25, 0.5, 0.625], [0.75, 0.375, 0.5]])
LADDER = he.Game([RATES, RATES.T])

EACH_PAIR_ONCE = [
    "p,q,u1,u2 / a,b,1,4 / a,c,2,3 / b,c,0,7",
    "p,q,u1,u2 / a,b,1,4 / b,c,0,7 / c,a,3,2",
    "p,q,payoff_p,payoff_q / a,b,1,4 / b,c,0,7 / c,a,3,2",
    ',a,b,c / a,-,"(1, 4)","(2, 3)" / b,,-,"(0, 7)" / c,,,-',
    ',a,b,c / a,,"(1, 4)","(2, 3)" / b,,,"(0, 7)" / c,,,',
    ',a,b,c / a,,, / b,"(4, 1)",, / c,"(3, 2)","(7, 0)",',
    ',c,a,b / a,,x,"(1, 4)" / b,"(0, 7)",,x / c,x,"(3, 2)",',
]
RATES_ONCE = [
    "p,q,win_rate / a,b,.75 / b,c,.625 / c,a,.75",
    ",a,b,c / a,-,.75,.25 / b,,-,.625 / c,,,-",
    ",a,b,c / a,.5,, / b,.25,.5, / c,.75,.375,.5",
]


@pytest.mark.parametrize(
    "content",
    [
        ',a,b / a,,"(1, 4)" / b,"(5, 3)",',
        ",b,a / a,(1; 4),mirror / b,mirror,(5; 3)",
        ',a,b / a,"(0, 7)","(1, 4)" / b,"(5, 3)","(8, 8)"',
        "p,q,u1,u2 / a,b,1,4 / b,a,5,3",
        "p,q,u1,u2 / a,a,, / a,b,1,4 / b,a,5,3 / b,b,-,-",
        "p,q,u1,u2 / 1,2.0,1,4 / 2,1.0,5,3",
    ],
)
def test_the_diagonal_is_both_players_payoff(saved, content):
    game = read_silently(saved(content) + ":diagonal=2")
    assert game.payoffs.tolist() == [[[2, 1], [5, 2]], [[2, 4], [3, 2]]]
    assert game.action_names[0] == game.action_names[1]


@pytest.mark.parametrize(
    "content", [',a,b / a,,"(1, 4)" / b,"(4, 1)",', "p,q,u1,u2 / a,b,1,4 / b,a,4,1"]
)
def test_without_mirror_matches_the_diagonal_is_asked_for(saved, content):
    refusal(saved(content), "missing.*add :diagonal=")


@pytest.mark.parametrize("content", EACH_PAIR_ONCE)
def test_each_pair_once(saved, content):
    assert read_silently(saved(content) + ":matrix=symmetric:diagonal=9") == LEAGUE
    refusal(saved(content), "missing.*add :matrix=symmetric:diagonal=")
    refusal(saved(content) + ":matrix=symmetric", "earns against itself.*add :diagonal=")


def test_a_constant_sum_gives_the_diagonal(saved):
    content = "p,q,u1,u2 / a,b,.75,.25 / b,c,.625,.375 / c,a,.75,.25"
    assert read_silently(saved(content) + ":matrix=symmetric") == LADDER


def test_both_orders_of_a_pair_must_agree_or_be_averaged(saved):
    source = saved("p,q,u1,u2 / a,b,1,4 / b,a,7,4 / a,b,1,4") + ":matrix=symmetric:diagonal=0"
    assert read_silently(source + ":repeats=mean").payoffs[0].tolist() == [[0, 2], [5, 0]]
    saved("p,q,u1,u2 / a,b,1,4 / b,a,7,4")
    refusal(source, r"not symmetric.*\(a, b\) earns 1 .* and 4 .*add :repeats=mean")


@pytest.mark.parametrize("content", RATES_ONCE)
def test_one_payoff_for_each_pair_needs_the_sum(saved, content):
    assert read_silently(saved(content) + ":sum=1") == LADDER
    source = saved(content) + ":matrix=symmetric:diagonal=0.5"
    assert read_with_warning(source, "add up to 1.*add :sum=1") == LADDER
    refusal(saved(content), r":sum=1 \(3x3\)")


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("p,q,u1,u2 / a,b,1,4 / a,c,2,3", ":matrix=symmetric:diagonal=0", r"\(b, c\) is missing"),
        (',a,b,c / a,,"(1, 4)","(2, 3)" / b,,, / c,,,', ":matrix=symmetric:diagonal=0", "line 3"),
        (',a,b / a,,"(1, 4)" / b,"(4, 1)",', ":matrix=zero-sum:diagonal=0", "for one matrix"),
        (',a,b,c / a,,"(1, 4)","(1, 1)" / b,"(4, 1)",,"(1, 1)"', ":diagonal=0", "square"),
        (",a,b / a,,.7 / b,.6,", ":sum=1", "add up to 1.3, against the option sum"),
        ("p,q,u1,u2 / a,b,1,4 / b,a,4,1", ":sum=5:diagonal=0", "for one matrix"),
    ],
)
def test_what_a_round_robin_cannot_leave_out(saved, content, options, cause):
    refusal(saved(content) + options, cause)


def test_a_round_robin_in_a_frame():
    rows = [("a", "b", 1, 4), ("b", "c", 0, 7), ("c", "a", 3, 2), ("c", "c", None, None)]
    frame, told = pd.DataFrame(rows), {"actions": [0, 1], "matrix": "symmetric", "diagonal": 9}
    close(he.Game.from_frame(frame, payoffs=[2, 3], **told).payoffs, LEAGUE.payoffs)
    with pytest.raises(ValueError, match="Give the second player a column of payoffs"):
        he.Game.from_frame(frame, payoffs=2, **told)


def test_rates_must_be_on_the_scale_of_their_sum(saved):
    source = saved("p,q,win_rate / a,b,75 / b,c,62.5 / c,a,75")
    assert ":sum=1 " not in refusal(source, r":sum=100 \(3x3\)")
    refusal(source + ":sum=1", "an entry is 75")
    close(read_silently(source + ":sum=100").payoffs, 100 * LADDER.payoffs)
    refusal(saved(",a,b / a,,75% / b,,") + ":sum=100", "70% is 0.7")


def test_matches_in_either_seat_are_pooled_by_their_sum(saved):
    source = saved("p,q,won / a,b,1 / a,b,1 / a,b,1 / b,a,1") + ":sum=1:repeats=mean"
    assert read_silently(source).payoffs[0].tolist() == [[0.5, 0.75], [0.25, 0.5]]


def test_a_single_column_may_be_the_second_players(saved):
    source = saved("home,away,away_wins / b,a,.75 / c,b,.625 / a,c,.75")
    refusal(source, "add :actions=away,home:payoffs=away_wins:sum=1 ")
    read_with_warning(source + ":sum=1", "'away_wins' is what 'home' earns.*:actions=away,home")
    assert read_silently(source + ":sum=1:actions=away,home:payoffs=away_wins") == LADDER
    rows = "a,b,.75 / b,c,.625 / c,a,.75"
    read_with_warning(saved(f"p,q,loss_rate / {rows}") + ":sum=1", "more of 'loss_rate' is better")
    assert read_silently(saved(f"me,foe,rate_vs_foe / {rows}") + ":sum=1") == LADDER
