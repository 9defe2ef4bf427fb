import sys
from functools import partial

import pytest

import harmonic_agents as ha
import harmonic_env as he
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import parse_agent
from helpers import close

SIEGE = he.load_game("siege")


class Mine:
    batched = True

    def __init__(self, actions, lr=0.3, heat=1, start="own", batch_size=None, regularizer=None):
        vars(self).update(locals())


class OneGameAtATime(ha.FTRL):
    def __init__(self, actions, batch_size=32):
        super().__init__(actions, 0.1)
        self.batch_size = batch_size


def test_shared_options_reach_a_users_agent_unless_it_sets_its_own():
    spec = parse_agent(
        Mine, {"rate": "1/4", "heat": "2", "lambda": "1", "regularizer": "euclidean"}
    )
    agent = Seating([spec], 0).agents(SIEGE)[0]
    assert (agent.lr, agent.heat, agent.start, agent.batch_size) == (0.25, 2, "own", 1)
    assert type(agent.regularizer) is ha.Euclidean
    assert spec.label == "Mine:rate=1/4,heat=2,regularizer=euclidean"
    assert parse_agent(partial(Mine, lr=5), {"rate": "1"}).build(2, 0).lr == 5


def test_a_batched_agent_is_built_for_all_games_at_once():
    games = he.vector_env([SIEGE, he.Game(2 * SIEGE.payoffs)]).games
    agent = Seating([parse_agent(Mine, {"rate": "safe"})], 0).agents(games)[1]
    close([*agent.lr, agent.batch_size], [1 / 12, 1 / 24, 2])
    close(Seating([parse_agent("optimistic")], 0).agents(games)[0].learning_rate, [1 / 10, 1 / 20])


def test_only_a_class_that_says_so_is_taken_for_batched():
    agents = [Mine, "bandit-restarted", ha.RegretMatching, OneGameAtATime]
    assert [parse_agent(agent).is_batched for agent in agents] == [True, True, True, False]
    assert "batch_size" in parse_agent(OneGameAtATime).settable


def test_on_a_network_a_users_agent_gets_its_safe_rate_as_one_number():
    game = he.random_network("ring", 3, seed=0)
    with Seating([parse_agent(Mine, {"rate": "safe"})], 0).at(he.parallel_env(game)) as lineup:
        agents = lineup.agents
    close([agent.lr for agent in agents], he.safe_learning_rates(game))
    with Seating([parse_agent(Mine)], 0).at(he.parallel_env(game)) as lineup:
        assert lineup.agents[0].batch_size == 3


@pytest.mark.skipif(sys.version_info < (3, 14), reason="older Pythons evaluate annotations at once")
def test_an_annotation_may_name_what_was_never_imported():
    class Annotated(Mine):
        def __init__(self, actions: NeverImported, seed: NeverImported = None):  # noqa: F821
            super().__init__(actions)

    assert parse_agent(Annotated).takes_seed
