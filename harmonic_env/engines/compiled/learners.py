"""FTRL, and FTRL+ in all its kinds, as one rule: plain FTRL is FTRL+ with a = b = 0."""

from typing import NamedTuple

from harmonic_env.engines.compiled import choice
from harmonic_env.engines.compiled.buffers import Buffer
from harmonic_env.engines.compiled.elementary import log, power
from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.engines.compiled.kinds import (
    ADAPTIVE,
    CONSTANT,
    DECAYING,
    ENTROPIC,
    EUCLIDEAN,
    RESTARTED,
)
from harmonic_env.engines.compiled.lanes import any_less, larger, multiply_add, sqrt, where_less
from harmonic_env.engines.compiled.offsets import Seats, actions_of, largest


class RestartRule(NamedTuple):
    """The constants of `RestartedFTRLPlus`. Compiled in, they could outlive a change in a cache."""

    decay: float
    first_epoch: float
    epoch_divisor: float
    caution: float


class Learners(NamedTuple):
    restart_rule: RestartRule
    # One entry a player:
    regularizer: Buffer[int]
    rate_rule: Buffer[int]
    softness: Buffer[float]
    learning_rate: Buffer[float]
    decay: Buffer[float]
    decay_pace: Buffer[float]  # 1 / after
    present_weight: Buffer[float]  # a
    past_weight: Buffer[float]  # b
    probe_weight: Buffer[float]  # a, except in a learner's first round
    rounds_before: Buffer[float]
    rate: Buffer[float]
    surprise: Buffer[float]
    peak: Buffer[float]
    restarted_at: Buffer[float]
    # One entry an action:
    first_scores: Buffer[float]
    scores: Buffer[float]
    signal: Buffer[float]


@kernel
def choose(team: Learners, seats: Seats, is_probe: bool, x: Buffer[float]) -> None:
    """x = Q(y) in a probe, else Q(y + η s)."""
    y, s = team.scores, team.signal
    for i in range(seats.players):
        first, stop = actions_of(seats, i)
        reach, kind = 0.0 if is_probe else team.rate[i], team.regularizer[i]
        if kind == ENTROPIC and stop - first == 2:
            lead = multiply_add(reach, s[first] - s[first + 1], y[first] - y[first + 1])
            x[first], x[first + 1] = choice.logistic(lead)
            continue
        for a in range(first, stop):
            x[a] = multiply_add(reach, s[a], y[a])
        _to_strategy(x, first, stop, kind, team.softness[i])


@kernel
def _to_strategy(x: Buffer[float], first: int, stop: int, kind: int, softness: float) -> None:
    """x = Q(x)."""
    top = largest(x, first, stop)
    if kind == ENTROPIC:
        choice.softmax(x, first, stop, top)
    elif kind == EUCLIDEAN:
        choice.project(x, first, stop, top)
    else:
        choice.power_choice(x, first, stop, top, kind, softness)


@kernel
def _gradient(probability: float, kind: int, softness: float) -> float:
    """An entry of ∇h, up to a constant."""
    if kind == EUCLIDEAN:
        return probability
    if kind == ENTROPIC:
        return log(probability)
    return -power(probability, -softness) / softness


@kernel
def hear_probe(team: Learners, seats: Seats, v: Buffer[float]) -> None:
    """s += a · v(x_n)."""
    for i in range(seats.players):
        first, stop = actions_of(seats, i)
        best = largest(v, first, stop)
        for a in range(first, stop):
            team.signal[a] = multiply_add(team.probe_weight[i], v[a] - best, team.signal[a])
        team.probe_weight[i] = team.present_weight[i]


@kernel
def learn(team: Learners, seats: Seats, v: Buffer[float], round_number: int) -> None:
    """y += η v, and s = b · v for the next round. Both drop their common parts. Spoils v."""
    for i in range(seats.players):
        first, stop = actions_of(seats, i)
        best, error = largest(v, first, stop), 0.0
        if team.rate_rule[i] != CONSTANT:
            error = _half_spread(v, best, team.signal, first, stop)
            _change_rate(team, i, first, stop, error, round_number)
        rate, past_weight = team.rate[i], team.past_weight[i]
        top = largest(team.scores, first, stop)
        for a in range(first, stop):
            payoff = v[a] - best
            team.scores[a] = multiply_add(rate, payoff, team.scores[a] - top)
            team.signal[a] = past_weight * payoff
        if team.rate_rule[i] == RESTARTED:
            rounds = team.rounds_before[i] + float(round_number)
            _follow_anchor(team, i, first, stop, v, error, rounds)


@kernel
def _change_rate(
    team: Learners, i: int, first: int, stop: int, error: float, round_number: int
) -> None:
    """Take the next round's rate, which scales the whole sum of past payoffs."""
    if team.rate_rule[i] == DECAYING:
        rate = decayed_rate(team, i, round_number)
    else:
        surprise = team.surprise[i] = _hypot(team.surprise[i], error)
        if team.rate_rule[i] == ADAPTIVE:
            rate = team.learning_rate[i] / surprise
        else:
            peak = team.peak[i] = larger(team.peak[i], error)
            rate = (
                team.learning_rate[i] * power(peak / surprise, 2.0 * team.restart_rule.decay) / peak
            )
        rate = where_less(0.0, surprise, rate, 0.0)
    _rescale(team, first, stop, where_less(0.0, team.rate[i], rate / team.rate[i], 1.0))
    team.rate[i] = rate


@kernel
def decayed_rate(team: Learners, i: int, round_number: int) -> float:
    """The rate that a `PowerDecay` gives the next round."""
    age = multiply_add(team.rounds_before[i] + float(round_number), team.decay_pace[i], 1.0)
    return team.learning_rate[i] * power(age, -team.decay[i])


@kernel
def _rescale(team: Learners, first: int, stop: int, ratio: float) -> None:
    for a in range(first, stop):
        travelled = team.scores[a] - team.first_scores[a]
        team.scores[a] = multiply_add(ratio, travelled, team.first_scores[a])


@kernel
def _follow_anchor(
    team: Learners, i: int, first: int, stop: int, spare: Buffer[float], error: float, rounds: float
) -> None:
    """Draw the scores towards the anchor, and move it in the lanes whose epoch is over."""
    rule, began = team.restart_rule, team.restarted_at[i]
    age = rounds - began
    _rescale(team, first, stop, age / (age + 1.0))
    limit = rule.first_epoch + began / rule.epoch_divisor - 1.0  # ages are whole: no need to round
    if not any_less(limit, age):
        return
    kind, softness = team.regularizer[i], team.softness[i]
    spread = 0.0  # of the signal, which is now v − max v
    for a in range(first, stop):
        spare[a], spread = team.scores[a], larger(spread, -team.signal[a])
    caution = where_less(spread / 4.0, error, rule.caution, 1.0)
    _to_strategy(spare, first, stop, kind, softness)
    floor, total = 1.0 / (float(stop - first) * rounds * rounds), 0.0
    for a in range(first, stop):
        spare[a] = larger(spare[a], floor)
        total += spare[a]
    for a in range(first, stop):
        anchor = _gradient(spare[a] / total, kind, softness)
        team.scores[a] = where_less(limit, age, anchor, team.scores[a])
        team.first_scores[a] = where_less(limit, age, anchor, team.first_scores[a])
    team.surprise[i] *= where_less(limit, age, caution, 1.0)
    team.restarted_at[i] = where_less(limit, age, rounds, began)


@kernel
def _half_spread(v: Buffer[float], best: float, s: Buffer[float], first: int, stop: int) -> float:
    """(max − min) / 2 of v − s."""
    above = v[first] - best - s[first]
    below = -above
    for a in range(first + 1, stop):
        error = v[a] - best - s[a]
        above, below = larger(error, above), larger(-error, below)
    return 0.5 * (above + below)


@kernel
def _hypot(a: float, b: float) -> float:
    """√(a² + b²) for a, b ≥ 0, without the squares' overflow."""
    large = larger(a, b)
    ratio = where_less(0.0, large, where_less(a, b, a, b) / large, 0.0)
    return large * sqrt(multiply_add(ratio, ratio, 1.0))
