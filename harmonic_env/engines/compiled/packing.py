"""Moving learners' state into the kernels' buffers and back."""

from collections.abc import Callable, Mapping, Sequence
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
    RestartedFTRLPlus,
    Tsallis,
    restarted,
)
from harmonic_env.engines.compiled import choice
from harmonic_env.engines.compiled.buffers import Buffer, integers
from harmonic_env.engines.compiled.learners import (
    ADAPTIVE,
    CONSTANT,
    DECAYING,
    RESTARTED,
    Learners,
    RestartRule,
)
from harmonic_env.games.shapes import Array, player_slices

_CHOICE_MAPS = {
    Entropic: choice.ENTROPIC,
    Euclidean: choice.EUCLIDEAN,
    LogBarrier: choice.LOG_BARRIER,
    Tsallis: choice.TSALLIS,
}
_OWN_RATES = {AdaptiveFTRLPlus: ADAPTIVE, RestartedFTRLPlus: RESTARTED}
_RESTART_RULE = RestartRule(
    restarted.DECAY, float(restarted.FIRST_EPOCH), float(restarted.EPOCH_DIVISOR), restarted.CAUTION
)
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
    return kind, _OWN_RATES.get(type(learner), rule), learner.probing, learner.weights[0] > 0


def _weights(learner: Any) -> tuple[float, float]:
    return (0.0, 0.0) if type(learner) is FTRL else learner.weights


def _probe_weight(learner: Any) -> float:
    """At first there is no past: FTRL+ lets the probe stand in for it, or else takes s = 0."""
    present, past = _weights(learner)
    if learner.rounds:
        return present
    return 0.0 if type(learner) in _OWN_RATES else present + past


# Where the fields of `Learners` come from: a number or a vector, for one game or for each.
_BY_PLAYER: dict[str, Callable[[Any], Any]] = {
    "softness": lambda own: 1 - own.regularizer.q if type(own.regularizer) is Tsallis else 1.0,
    "learning_rate": lambda own: own._learning_rate,
    "decay": lambda own: 0.0 if own.schedule is None else own.schedule.power,
    "present_weight": lambda own: _weights(own)[0],
    "past_weight": lambda own: _weights(own)[1],
    "probe_weight": _probe_weight,
    "rounds_before": lambda own: own.rounds,
    "rate": lambda own: own.current_rate,
    "surprise": lambda own: getattr(own, "_surprise", 0.0),
    "peak": lambda own: getattr(own, "_peak", 0.0),
    "restarted_at": lambda own: getattr(own, "_restarted_at", 0),
}
_BY_ACTION: dict[str, Callable[[Any], Any]] = {
    "first_scores": lambda own: own._first_scores,
    "scores": lambda own: own.scores,
    "signal": lambda own: _zeros(own.action_count) if type(own) is FTRL else own._signal,
}


def pack(lineups: Sequence[Sequence[FTRL]], games: int) -> dict[str, Array]:
    """The real fields of `Learners`, each (entries, games), or (entries, 1) if all are alike.

    There is a line-up for each game, or one for all, whose learners may be batched.
    """
    seats = list(zip(*lineups, strict=True))

    def gather(read: Callable[[Any], Any]) -> Array:
        if len(lineups) > 1:
            by_seat = [np.array(list(map(read, seat)), np.float64) for seat in seats]
            return np.column_stack(by_seat).T
        values = [np.array(read(learner), np.float64, ndmin=2) for learner in lineups[0]]
        if any(len(own) > 1 for own in values):
            values = [np.broadcast_to(own, (games, own.shape[1])) for own in values]
        return np.concatenate([own.T for own in values])

    return {name: gather(read) for name, read in (_BY_PLAYER | _BY_ACTION).items()}


def team_of(lineup: Sequence[FTRL], parts: Mapping[str, Buffer[float]]) -> Learners:
    roles = [Role(*role_of(learner)) for learner in lineup]
    return Learners(
        restart_rule=_RESTART_RULE,
        regularizer=integers([role.regularizer for role in roles]),
        rate_rule=integers([role.rate_rule for role in roles]),
        **{name: parts[name] for name in (*_BY_PLAYER, *_BY_ACTION)},
    )


def unpack(
    state: Mapping[str, Array], lineup: Sequence[FTRL], game: int | None, played: int
) -> None:
    """Give a line-up the `state` of one game, or of all for None, after `played` more rounds."""

    def number(name: str, player: int) -> Any:
        values = state[name][player]
        return values[:, None].copy() if game is None else float(values[game])

    def vector(name: str, own: slice) -> Array:
        return (state[name][own].T if game is None else state[name][own, game]).copy("F")

    slices = player_slices([learner.action_count for learner in lineup])
    for player, (learner, own) in enumerate(zip(lineup, slices, strict=True)):
        learner.scores, learner.rounds = vector("scores", own), learner.rounds + played
        learner._shape = learner.scores.shape
        if role_of(learner)[1] != CONSTANT:
            learner.current_rate = number("rate", player)
        if isinstance(learner, FTRLPlus):
            learner._signal, learner.probing = vector("signal", own), learner.weights[0] > 0
        if isinstance(learner, AdaptiveFTRLPlus | RestartedFTRLPlus):
            learner._surprise = number("surprise", player)
        if isinstance(learner, RestartedFTRLPlus):
            learner._peak = number("peak", player)
            learner._first_scores = vector("first_scores", own)
            learner._restarted_at = int(state["restarted_at"][player, game or 0])
