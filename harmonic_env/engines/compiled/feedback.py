"""Noisy, sampled and bandit feedback as in `envs/feedback.py`, and the `Bandit` wrapper."""

from typing import NamedTuple

from harmonic_env.engines.compiled.buffers import Buffer
from harmonic_env.engines.compiled.field import LargeGame, SmallGames, large_field_at, small_field
from harmonic_env.engines.compiled.jit import kernel
from harmonic_env.engines.compiled.kinds import BANDIT, EXACT
from harmonic_env.engines.compiled.lanes import multiply_add, sqrt, where_less
from harmonic_env.engines.compiled.offsets import Seats, actions_of


class RandomNumbers(NamedTuple):
    """Those of the next few steps, by block and then in the order in which a game uses them."""

    values: Buffer[float]
    per_block: int
    per_step: int
    first_step: Buffer[int]  # one entry: how many steps of the run came before these


class Feedback(NamedTuple):
    numbers: RandomNumbers
    is_drawn: bool  # someone's feedback is sampled or bandit, so everyone draws
    noise_std: float
    # One entry a player:
    kind: Buffer[int]
    last_probe: Buffer[int]  # the player probes in the rounds up to this one
    baseline: Buffer[float]
    step: Buffer[float]  # a `Bandit`'s n
    # One entry an action:
    drawn: Buffer[float]  # one-hots, followed by what `small_field` needs after strategies
    seen: Buffer[float]


@kernel
def explore(feedback: Feedback, seats: Seats, x: Buffer[float]) -> None:
    """A `Bandit` plays x′ = (1 − ε) x + ε/A in place of its learner's x."""
    for i in range(seats.players):
        if feedback.kind[i] == BANDIT:
            first, stop = actions_of(seats, i)
            share = 1.0 / sqrt(feedback.step[i])
            floor = share / float(stop - first)
            for a in range(first, stop):
                x[a] = multiply_add(1.0 - share, x[a], floor)


@kernel
def observe(
    feedback: Feedback,
    small: SmallGames | None,
    large: LargeGame | None,
    block: int,
    seats: Seats,
    x: Buffer[float],
    v: Buffer[float],
    steps_before: int,
    probe_round: int,
) -> None:
    """Fill `seen` with the vectors that the learners get. `probe_round` is 0 outside a probe."""
    numbers, seen, noise_std = feedback.numbers, feedback.seen, feedback.noise_std
    at = block * numbers.per_block + (steps_before - numbers.first_step[0]) * numbers.per_step
    if feedback.is_drawn:
        for i in range(seats.players):
            first, stop = actions_of(seats, i)
            _draw(x, first, stop, numbers.values[at + i], feedback.drawn)
        at += seats.players
        if small is not None:
            small_field(small, block, seats, feedback.drawn, seen)
        if large is not None:
            large_field_at(large, block, seats, feedback.drawn, seen)
    for i in range(seats.players):
        first, stop = actions_of(seats, i)
        if feedback.kind[i] == BANDIT:
            reward = _at_draw(seen, first, stop, feedback.drawn)
            if noise_std > 0.0:
                reward += noise_std * numbers.values[at]
                at += 1
            if probe_round <= feedback.last_probe[i]:  # of a probe, only the probers hear
                _estimate(feedback, i, first, stop, x, reward)
            continue
        payoffs = v if feedback.kind[i] == EXACT else seen
        for a in range(first, stop):
            seen[a] = payoffs[a]
            if noise_std > 0.0:
                seen[a] += noise_std * numbers.values[at]
                at += 1


@kernel
def _draw(x: Buffer[float], first: int, stop: int, uniform: float, drawn: Buffer[float]) -> None:
    """The one-hot of the first action whose cumulative probability exceeds the uniform number."""
    total = x[first]
    for a in range(first + 1, stop):
        total += x[a]
    threshold, cumulative, was_found = uniform * total, 0.0, 0.0
    for a in range(first, stop):
        cumulative += x[a]
        is_found = where_less(threshold, cumulative, 1.0, 0.0)
        drawn[a], was_found = is_found - was_found, is_found


@kernel
def _at_draw(values: Buffer[float], first: int, stop: int, drawn: Buffer[float]) -> float:
    picked = values[first] * drawn[first]
    for a in range(first + 1, stop):
        picked = multiply_add(values[a], drawn[a], picked)
    return picked


@kernel
def _estimate(
    feedback: Feedback, i: int, first: int, stop: int, x: Buffer[float], reward: float
) -> None:
    """v̂ = (r − b) e_a / x′[a], and b += (r − b) / min(n, 10√n)."""
    n = feedback.step[i]
    baseline = where_less(n, 2.0, reward, feedback.baseline[i])
    advantage = reward - baseline
    weighted = advantage / _at_draw(x, first, stop, feedback.drawn)
    for a in range(first, stop):
        feedback.seen[a] = feedback.drawn[a] * weighted
    window = 10.0 * sqrt(n)
    feedback.baseline[i] = baseline + advantage / where_less(n, window, n, window)
    feedback.step[i] = n + 1.0
