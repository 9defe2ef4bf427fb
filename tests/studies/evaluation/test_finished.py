"""An evaluation that does not end keeps the agents that it finished."""

import pytest

import harmonic_env as he
from batched_agent import Hedge
from evaluation_helpers import QUICK

pytestmark = pytest.mark.usefixtures("one_game", "no_figures", "project")


class Impatient(Hedge):
    def act(self):
        raise KeyboardInterrupt


def test_an_interrupt_saves_them_and_the_rest_can_be_joined():
    with pytest.raises(KeyboardInterrupt, match=r"1 of your 2 agents and 0 of 1 .* saved in first"):
        he.evaluate([Hedge, Impatient], out="first", **QUICK)
    assert list(he.load_scorecard("first").specs) == ["Hedge"]
    assert "Hedge (yours)" in str(he.load_scorecard("first"))
    he.evaluate("ir-prm", out="rest", **QUICK)
    assert he.load_scorecard(["first", "rest"]) == he.evaluate([Hedge, "ir-prm"], **QUICK)


def test_each_is_on_disk_before_the_next_is_played(project):
    found = []

    class Curious(Hedge):
        def __init__(self, action_count):
            super().__init__(action_count)
            found.append(list(he.load_scorecard("card").specs))

    he.evaluate([Hedge, Curious], out="card", **QUICK)
    assert found[0] == ["Hedge"]


def test_an_earlier_card_is_replaced_only_by_a_whole_one(project):
    earlier = he.evaluate("ir-prm", out="card", **QUICK)
    with pytest.raises(KeyboardInterrupt, match=r"saved in card.unfinished-1"):
        he.evaluate([Hedge, Impatient], out="card", **QUICK)
    assert he.load_scorecard("card") == earlier
    later = he.evaluate(["fixed", "regret-matching"], out="card", **QUICK)
    assert he.load_scorecard("card") == later
    assert [folder.name for folder in project.glob("card/unfinished*")] == ["unfinished-1"]
    assert list(he.load_scorecard("card/unfinished-1").specs) == ["Hedge"]


@pytest.mark.parametrize(
    ("agents", "out", "words"),
    [([Hedge, Impatient], None, "nothing was saved: with `out`"), (Impatient, "card", "no agent")],
)
def test_it_says_so_if_nothing_was_saved(agents, out, words):
    with pytest.raises(KeyboardInterrupt, match=words):
        he.evaluate(agents, out=out, **QUICK)
