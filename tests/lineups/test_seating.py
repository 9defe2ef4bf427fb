"""`run` and `run_vector` with specs and classes."""

import json
import warnings

import numpy as np
import pytest

import harmonic_agents as ha
import harmonic_env as he
from harmonic_env.cli import main
from helpers import close

AGENTS = """
import numpy as np

def softmax(scores):
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)

class Hedge:
    def __init__(self, actions, start=None):
        self.scores = np.zeros(actions) if start is None else np.log(start)
    def act(self):
        return softmax(self.scores)
    def observe(self, payoffs, reward):
        assert payoffs.ndim == 1
        self.scores = self.scores + 0.1 * payoffs

class OnlyBatches(Hedge):
    batched = True
    def __init__(self, actions, batch_size):
        self.scores = np.zeros((batch_size, actions))
    def observe(self, payoffs, reward):
        self.scores[:, :] += 0.1 * payoffs[:, :] + 0 * reward[:, None]

class EitherForm(Hedge):
    batched = True

class Sampler(Hedge):
    def __init__(self, actions, seed):
        self.scores, self.generator = np.zeros(actions), np.random.default_rng(seed)
    def act(self):
        self.policy = softmax(self.scores)
        return self.generator.choice(len(self.policy), p=self.policy)
"""


@pytest.fixture
def mine(project):
    (project / "mine.py").write_text(AGENTS)
    exec(AGENTS, names := {"__name__": "__main__"})
    return type("mine", (), names)


def command(capsys, words):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["run", *words.split(), "--rounds", "30", "--json"])
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("other", ["optimistic:rate=0.1", "mine.py:Sampler", "mine.py:OnlyBatches"])
@pytest.mark.parametrize("game", ["random:3x2", "network:ring:players=4"])
def test_specs_are_seated_as_the_command_seats_them(mine, capsys, game, other):
    seats = ["restarted", *[other] * (he.load_game(game).num_players - 1)]
    printed = command(capsys, f"{game} --seed 5 --agent {' --agent '.join(seats)}")
    result = he.run(game, ["restarted", other, ...], 30, seed=5)
    assert result.game == he.load_game(game, seed=5)
    close(result.regret[-1], printed["regret"], 1e-14)
    assert result.config["name"] == printed["name"] == f"restarted vs {other}"


def test_a_class_is_made_with_the_action_count_beside_an_instance(mine):
    expected = he.run("siege", [ha.FTRL(2, 0.1), ha.FTRL(2, 0.1)], 20).regret
    for agents in ([mine.Hedge, ha.FTRL(2, 0.1)], mine.Hedge, mine.OnlyBatches):
        close(he.run("siege", agents, 20).regret, expected)
    by_name = {"player_1": mine.Hedge, "player_0": "ftrl:rate=0.1,start=uniform"}
    close(he.run("siege", by_name, 20).regret, expected)


def test_a_batched_instance_is_fed_in_the_form_in_which_it_acts(mine):
    agents = [mine.OnlyBatches(2, 1), mine.EitherForm(2)]
    result = he.run("siege", agents, 20)
    close(result.regret, he.run("siege", mine.Hedge, 20).regret)
    assert [agent.scores.shape for agent in agents] == [(1, 2), (2,)]
    assert result.config["agents"][0]["class"] == "__main__.OnlyBatches"


def test_without_a_seed_runs_differ_and_each_can_be_replayed():
    first, second = (he.run("cube", "optimistic", 5) for _ in range(2))
    assert first.nash_gap[0] != second.nash_gap[0]
    close(he.run("cube", "optimistic", 5, seed=first.config["seed"]).regret, first.regret, 0)


def test_instances_keep_the_game_of_seed_zero_and_are_told_so():
    with pytest.warns(UserWarning, match="game of seed 0.*seed=3"):
        result = he.run("random:2x2", [ha.FixedStrategy(2)] * 2, 2, seed=3)
    assert result.game == he.load_game("random:2x2")


@pytest.mark.parametrize("kind", ["Hedge", "Sampler", "OnlyBatches"])
def test_each_row_of_a_vector_is_the_run_of_its_seed(mine, kind):
    games, seats = [he.random_harmonic((3, 2), n) for n in range(3)], [f"mine.py:{kind}", "ftrl"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = he.run_vector(he.vector_env(games), seats, 20, seed=[4, 9, 2])
    for row, seed in enumerate([4, 9, 2]):
        close(results[row].regret, he.run(games[row], seats, 20, seed=seed).regret)


def test_rows_that_share_a_seed_do_not_share_their_draws(mine):
    results = he.run_vector(he.vector_env("siege", 4), mine.Sampler, 40, seed=0)
    assert len(set(results.nash_gap[:, -1])) == 4


def test_a_start_on_the_command_line_reaches_every_agent_that_takes_one(mine, capsys):
    for start in ("random", "0.7,0.3"):
        ours = command(capsys, f"siege --agent ftrl:rate=0.1 --start {start}")
        theirs = command(capsys, f"siege --agent mine.py:Hedge --start {start}")
        close(theirs["regret"], ours["regret"])
    close(he.run("siege", "mine.py:Hedge", 1, seed=0).strategies, np.full((2, 1, 2), 0.5))


def test_a_short_lineup_is_told_how_to_fill_up():
    with pytest.raises(ValueError, match=r"3 players, got 2 agents: end the line-up with \.\.\."):
        he.run("cube", ["ftrl", "optimistic"])


def test_a_class_that_begins_at_an_equilibrium_is_told_so(mine):
    with pytest.warns(UserWarning, match="began at an equilibrium"):
        assert he.run("matching-pennies", mine.Hedge, 5).nash_gap.max() == 0
