"""One trial: an agent, an opponent, a game and a seed."""

import math
import random
from typing import NamedTuple

import numpy as np

from harmonic_agents import Agent, FixedStrategy
from harmonic_env.arena.run import run
from harmonic_env.engines.compiled import eligibility
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array
from harmonic_env.results.result import Result
from harmonic_env.studies.evaluation.adversary import BestResponders
from harmonic_env.studies.specs import AgentSpec, parse_agent
from harmonic_env.studies.tables import error_text

SELF, ADVERSARY = "self-play", "adversary"
_OPENING_ROUNDS = 10


class Rules(NamedTuple):
    queries: int
    seeds: int
    tolerance: float
    feedback: str
    noise_std: float


class Scores(NamedTuple):
    last_gap: float
    average_gap: float
    regret: float
    regret_exponent: float
    queries_to_tolerance: float


def play_trials(spec: AgentSpec, opponent: str, game: Game, rules: Rules) -> list[Scores] | str:
    """Return the scores of each seed, or the first error."""
    try:
        return [_trial(spec, opponent, game, seed, rules) for seed in range(rules.seeds)]
    except (Exception, SystemExit) as error:
        return error_text(error)


def _trial(spec: AgentSpec, opponent: str, game: Game, seed: int, rules: Rules) -> Scores:
    players = range(game.num_players)
    seats = list(players) if opponent == SELF else [seed % game.num_players]
    other = (
        spec if opponent == SELF else parse_agent("fixed" if opponent == ADVERSARY else opponent)
    )
    agents = [(spec if i in seats else other).build(game, i, seed) for i in players]
    env = HarmonicEnv(game, feedback=rules.feedback, noise_std=rules.noise_std)
    _play_opening(env, agents, seed)
    arena = BestResponders(env, seats[0]) if opponent == ADVERSARY else env
    engine = "env" if eligibility.run_obstacle(arena, agents) else "compiled"
    result = run(
        arena,
        agents,
        rules.queries,
        record_every=1,
        seed=seed,
        engine=engine,
        max_queries=rules.queries,
    )
    return score(result, seats, rules.tolerance)


def _play_opening(env: HarmonicEnv, agents: list[Agent], seed: int) -> None:
    """Let each agent first meet the same seeded, fixed opponents.

    Most agents begin at the uniform strategy, which in many harmonic games is the equilibrium.
    This moves them off it, in the same way for all, and without asking them to take a start.
    """
    generator = random.Random(seed)  # unlike NumPy's, its stream is promised never to change
    weights = [np.array([generator.random() ** 2 for _ in range(n)]) for n in env.game.shape]
    fixed: list[Agent] = [FixedStrategy(own.size, own / own.sum()) for own in weights]
    for seat, agent in enumerate(agents):
        lineup = [*fixed[:seat], agent, *fixed[seat + 1 :]]
        run(env, lineup, _OPENING_ROUNDS, seed=generator.getrandbits(32), engine="env")


def score(result: Result, seats: list[int], tolerance: float) -> Scores:
    regret = result.regret[:, seats].max(axis=1)
    unsettled = np.flatnonzero(result.nash_gap > tolerance)
    settled = unsettled[-1] + 1 if unsettled.size else 0
    return Scores(
        last_gap=float(result.nash_gap[-1]),
        average_gap=result.game.nash_gap(result.average_strategies),
        regret=float(regret[-1]),
        regret_exponent=growth_exponent(result.rounds.astype(np.float64), regret),
        queries_to_tolerance=(
            float(result.queries[settled, seats].max()) if settled < len(regret) else math.inf
        ),
    )


def growth_exponent(rounds: Array, regret: Array) -> float:
    """The slope of log(highest regret so far) against log(round), over the last nine tenths.

    Regret under 1, a single round's payoff, counts as 1: it has no logarithm to speak of.
    """
    peak = np.maximum.accumulate(np.maximum(regret, 1.0))
    first = int(rounds.searchsorted(rounds[-1] / 10))
    return math.log(peak[-1] / peak[first]) / math.log(rounds[-1] / rounds[first])
