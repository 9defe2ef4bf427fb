"""Moving learners' state into the kernels' buffers and back."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from harmonic_agents import (
    FTRL,
    AdaptiveFTRLPlus,
    Entropic,
    Euclidean,
    FTRLPlus,
    LogBarrier,
    Tsallis,
)
from harmonic_env.engines.compiled import choice
from harmonic_env.engines.compiled.buffers import Buffer, integers, reals
from harmonic_env.engines.compiled.learners import ADAPTIVE, CONSTANT, DECAYING, Learners
from harmonic_env.games.shapes import Array, Shape, player_slices

_CHOICE_MAPS = {
    Entropic: choice.ENTROPIC,
    Euclidean: choice.EUCLIDEAN,
    LogBarrier: choice.LOG_BARRIER,
    Tsallis: choice.TSALLIS,
}
_zeros = cache(np.zeros)  # shared, and only ever read


class Role(NamedTuple):
    """What must be the same for a seat in all games of a block: whatever steers a branch."""

    regularizer: int
    rate_rule: int
    probes_first: bool
    probes_always: bool


def role_of(learner: Any) -> tuple[int, int, bool, bool]:
    """The fields of `Role`, as a plain tuple: a large batch asks this very often."""
    kind = _CHOICE_MAPS[type(learner.regularizer)]
    if kind == choice.TSALLIS and learner.regularizer.q == 0.5:
        kind = choice.TSALLIS_HALF
    rule = CONSTANT if learner.schedule is None else DECAYING
    if type(learner) is FTRL:
        return kind, rule, False, False
    rule = ADAPTIVE if type(learner) is AdaptiveFTRLPlus else rule
    return kind, rule, learner.probing, learner.weights[0] > 0


def pack(lineups: Sequence[Sequence[FTRL]], shape: Shape, width: int) -> Learners:
    roles = [Role(*role_of(learner)) for learner in lineups[0]]
    learners = [learner for lineup in lineups for learner in lineup]

    def by_action(read: Callable[[FTRL], Array]) -> Buffer[float]:
        return reals(sum(shape), width, np.concatenate([read(learner) for learner in learners]))

    numbers = np.array([_numbers(learner) for learner in learners]).T
    return Learners._make(
        [
            integers([role.regularizer for role in roles]),
            integers([role.rate_rule for role in roles]),
            *(reals(len(shape), width, column) for column in numbers),
            by_action(lambda learner: learner._first_scores),
            by_action(lambda learner: learner.scores),
            by_action(_past_signal),
        ]
    )


def unpack(
    team: Learners,
    payoffs: Array,
    lanes: Sequence[int],
    lineups: Sequence[Sequence[FTRL]],
    played: int,
) -> None:
    """Leave the line-ups of `lanes` as `played` more rounds, the last paying `payoffs`, would."""
    for i, own in enumerate(player_slices([learner.action_count for learner in lineups[0]])):
        states = zip(
            lanes,
            team.scores.values[own].T[lanes],
            (payoffs[own] - payoffs[own].max(axis=0)).T[lanes],
            team.rate.values[i, lanes].tolist(),
            team.surprise.values[i, lanes].tolist(),
            strict=True,
        )
        for lane, scores, past, rate, surprise in states:
            learner = lineups[lane][i]
            learner.scores, learner.current_rate = scores, rate
            learner.rounds += played
            if isinstance(learner, FTRLPlus):
                learner._signal, learner.probing = learner.weights[1] * past, learner.weights[0] > 0
                if isinstance(learner, AdaptiveFTRLPlus):
                    learner._surprise = surprise


def _numbers(learner: Any) -> tuple[float, ...]:
    """The per-player fields of `Learners`, from `softness` to `surprise`."""
    present, past = (0.0, 0.0) if type(learner) is FTRL else learner.weights
    is_adaptive = type(learner) is AdaptiveFTRLPlus
    # At first there is no past: FTRL+ lets the probe stand in for it, and adaptive takes s = 0.
    first_weight = 0.0 if is_adaptive else present + past
    return (
        1 - learner.regularizer.q if type(learner.regularizer) is Tsallis else 1.0,
        learner.learning_rate,
        0.0 if learner.schedule is None else learner.schedule.power,
        present,
        past,
        present if learner.rounds else first_weight,
        learner.rounds,
        learner.current_rate,
        learner._surprise if is_adaptive else 0.0,
    )


def _past_signal(learner: FTRL) -> Array:
    if isinstance(learner, FTRLPlus):
        return learner._signal
    return _zeros(learner.action_count)
