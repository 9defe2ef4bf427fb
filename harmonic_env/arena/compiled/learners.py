"""FTRL, FTRL+ and adaptive FTRL+ as one rule: plain FTRL is FTRL+ with a = b = 0."""

from typing import NamedTuple

from harmonic_env.arena.compiled.buffers import Buffer
from harmonic_env.arena.compiled.choice import ENTROPIC, EUCLIDEAN, power_choice, project, softmax
from harmonic_env.arena.compiled.elementary import power
from harmonic_env.arena.compiled.jit import kernel
from harmonic_env.arena.compiled.lanes import larger, multiply_add, sqrt, where_less

CONSTANT, DECAYING, ADAPTIVE = range(3)

_LOWEST = -float("inf")


class Learners(NamedTuple):
    players: int
    firsts: Buffer[int]  # player i owns actions firsts[i] to firsts[i + 1]
    # One entry a player:
    regularizer: Buffer[int]
    rate_rule: Buffer[int]
    softness: Buffer[float]
    learning_rate: Buffer[float]
    decay: Buffer[float]
    present_weight: Buffer[float]  # a
    past_weight: Buffer[float]  # b
    probe_weight: Buffer[float]  # a, but in a learner's first round
    rounds_before: Buffer[float]
    rate: Buffer[float]
    surprise: Buffer[float]
    # One entry an action:
    first_scores: Buffer[float]
    scores: Buffer[float]
    signal: Buffer[float]


@kernel
def choose(team: Learners, lead: float, x: Buffer[float]) -> None:
    """x = Q(y + lead · η s): the base state for lead = 0, the leading state for lead = 1."""
    for i in range(team.players):
        first, stop = team.firsts[i], team.firsts[i + 1]
        reach, top = lead * team.rate[i], _LOWEST
        for a in range(first, stop):
            x[a] = multiply_add(reach, team.signal[a], team.scores[a])
            top = larger(x[a], top)
        if team.regularizer[i] == ENTROPIC:
            softmax(x, first, stop, top)
        elif team.regularizer[i] == EUCLIDEAN:
            project(x, first, stop, top)
        else:
            power_choice(x, first, stop, top, team.regularizer[i], team.softness[i])


@kernel
def subtract_best(team: Learners, v: Buffer[float], best: Buffer[float]) -> None:
    """Turn payoffs into differences from each player's best."""
    for i in range(team.players):
        top = _LOWEST
        for a in range(team.firsts[i], team.firsts[i + 1]):
            top = larger(v[a], top)
        for a in range(team.firsts[i], team.firsts[i + 1]):
            v[a] -= top
        best[i] = top


@kernel
def hear_probe(team: Learners, v: Buffer[float]) -> None:
    """s += a · v(x_n)."""
    for i in range(team.players):
        for a in range(team.firsts[i], team.firsts[i + 1]):
            team.signal[a] = multiply_add(team.probe_weight[i], v[a], team.signal[a])
        team.probe_weight[i] = team.present_weight[i]


@kernel
def learn(team: Learners, v: Buffer[float], round_number: int) -> None:
    """y += η v, re-centred, and s = b · v for the next round."""
    for i in range(team.players):
        if team.rate_rule[i] != CONSTANT:
            _change_rate(team, i, v, round_number)
        rate, past_weight, top = team.rate[i], team.past_weight[i], _LOWEST
        for a in range(team.firsts[i], team.firsts[i + 1]):
            team.scores[a] = multiply_add(rate, v[a], team.scores[a])
            team.signal[a] = past_weight * v[a]
            top = larger(team.scores[a], top)
        for a in range(team.firsts[i], team.firsts[i + 1]):
            team.scores[a] -= top


@kernel
def _change_rate(team: Learners, i: int, v: Buffer[float], round_number: int) -> None:
    """Take the next round's rate, which scales the whole sum of past payoffs."""
    if team.rate_rule[i] == ADAPTIVE:
        team.surprise[i] = _hypot(team.surprise[i], _prediction_error(team, i, v))
        rate = where_less(0.0, team.surprise[i], team.learning_rate[i] / team.surprise[i], 0.0)
    else:
        next_round = team.rounds_before[i] + float(round_number + 1)
        rate = team.learning_rate[i] * power(next_round, -team.decay[i])
    ratio = where_less(0.0, team.rate[i], rate / team.rate[i], 1.0)
    for a in range(team.firsts[i], team.firsts[i + 1]):
        travelled = team.scores[a] - team.first_scores[a]
        team.scores[a] = multiply_add(ratio, travelled, team.first_scores[a])
    team.rate[i] = rate


@kernel
def _prediction_error(team: Learners, i: int, v: Buffer[float]) -> float:
    """Half the spread of v − s."""
    above, below = _LOWEST, _LOWEST
    for a in range(team.firsts[i], team.firsts[i + 1]):
        above, below = larger(v[a] - team.signal[a], above), larger(team.signal[a] - v[a], below)
    return 0.5 * (above + below)


@kernel
def _hypot(a: float, b: float) -> float:
    """√(a² + b²) for a, b ≥ 0, without the squares' overflow."""
    large = larger(a, b)
    ratio = where_less(0.0, large, where_less(a, b, a, b) / large, 0.0)
    return large * sqrt(multiply_add(ratio, ratio, 1.0))
