"""Moving agents' state into the kernels' buffers and back."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from harmonic_agents import FTRL, Agent, restarted
from harmonic_env.engines.compiled.buffers import Buffer, integers
from harmonic_env.engines.compiled.damping import Damping
from harmonic_env.engines.compiled.kinds import (
    BANDIT_STATE,
    CONSTANT,
    DECAYING,
    LEARNERS,
    REGULARIZERS,
    TSALLIS,
    TSALLIS_HALF,
    learner_of,
)
from harmonic_env.engines.compiled.learners import Learners, RestartRule
from harmonic_env.games.shapes import Array

Readers: TypeAlias = dict[str, Callable[[Any], Any]]

_RESTART_RULE = RestartRule(
    restarted.DECAY, float(restarted.FIRST_EPOCH), float(restarted.EPOCH_DIVISOR), restarted.CAUTION
)
_zeros = cache(np.zeros)  # shared, and only ever read


class Role(NamedTuple):
    """What must be the same for a seat in all games of a block: whatever steers a branch."""

    regularizer: int
    rate_rule: int
    is_damped: bool
    probes_first: bool
    probes_always: bool


def role_of(learner: Any) -> tuple[int, int, bool, bool, bool]:
    """The fields of `Role`, as a plain tuple: a large batch asks this very often."""
    choice_map = REGULARIZERS[type(learner.regularizer)]
    if choice_map == TSALLIS and learner.regularizer.q == 0.5:
        choice_map = TSALLIS_HALF
    _, rule, is_damped = LEARNERS[type(learner)]
    if rule is None:
        rule = CONSTANT if learner.schedule is None else DECAYING
    if type(learner) is FTRL:
        return choice_map, rule, is_damped, False, False
    return choice_map, rule, is_damped, learner.probing, learner.weights[0] > 0


def _weights(learner: Any) -> tuple[float, float]:
    return (0.0, 0.0) if type(learner) is FTRL else learner.weights


def _probe_weight(learner: Any) -> float:
    """At first there is no past: FTRL+ lets the probe stand in for it, or else takes s = 0."""
    present, past = _weights(learner)
    if learner.rounds:
        return present
    return present + past if LEARNERS[type(learner)].own_rate is None else 0.0


# Where the kernels' real numbers come from: a number or a vector, for one game or for each.
_OF_LEARNERS: Readers = {
    "softness": lambda own: 1 - getattr(own.regularizer, "q", 0.0),
    "learning_rate": lambda own: own._learning_rate,
    "decay": lambda own: 0.0 if own.schedule is None else own.schedule.power,
    "decay_pace": lambda own: 0.0 if own.schedule is None else 1 / own.schedule.after,
    "present_weight": lambda own: _weights(own)[0],
    "past_weight": lambda own: _weights(own)[1],
    "probe_weight": _probe_weight,
    "rounds_before": lambda own: own.rounds,
    "rate": lambda own: own.current_rate,
    "surprise": lambda own: getattr(own, "_surprise", 0.0),
    "peak": lambda own: getattr(own, "_peak", 0.0),
    "restarted_at": lambda own: getattr(own, "_restarted_at", 0),
    "first_scores": lambda own: own._first_scores,
    "scores": lambda own: own.scores,
    "signal": lambda own: _zeros(own.action_count) if type(own) is FTRL else own._signal,
}
_OF_DAMPING: Readers = {
    "pull": lambda own: getattr(own, "_pull", 0.0),
    "follow": lambda own: getattr(own, "_follow", 0.0),
    "meeting_rate": lambda own: getattr(own, "_meeting_rate", 0.0),
    "anchor": lambda own: own.anchor if LEARNERS[type(own)].is_damped else own.scores,
}
_OF_BANDITS: Readers = {
    "baseline": lambda own: 0.0 if learner_of(own) is own else own._baseline,
    "step": lambda own: 0 if learner_of(own) is own else own._step,
}
_BY_ACTION = ("first_scores", "scores", "signal", "anchor")  # the others have an entry a player


def pack(lineups: Sequence[Sequence[Agent]], games: int, is_extended: bool) -> dict[str, Array]:
    """The kernels' real numbers by name, each (entries, games), or (entries, 1) if all are alike.

    There is a line-up for each game, or one for all, whose agents may be batched.
    """

    def gather(read: Callable[[Any], Any], seats: Sequence[Sequence[Any]]) -> Array:
        if len(lineups) > 1:
            by_seat = [np.array(list(map(read, seat)), np.float64) for seat in seats]
            return np.column_stack(by_seat).T
        values = [np.array(read(only), np.float64, ndmin=2) for (only,) in seats]
        if any(len(own) > 1 for own in values):
            values = [np.broadcast_to(own, (games, own.shape[1])) for own in values]
        return np.concatenate([own.T for own in values])

    agents = list(zip(*lineups, strict=True))
    if not is_extended:
        return {name: gather(read, agents) for name, read in _OF_LEARNERS.items()}
    learners = [list(map(learner_of, seat)) for seat in agents]
    parts = {name: gather(read, learners) for name, read in (_OF_LEARNERS | _OF_DAMPING).items()}
    return parts | {name: gather(read, agents) for name, read in _OF_BANDITS.items()}


def team_of(roles: Sequence[Role], parts: Mapping[str, Buffer[float]]) -> Learners:
    return Learners(
        restart_rule=_RESTART_RULE,
        regularizer=integers([role.regularizer for role in roles]),
        # A damped learner never rescales its past, and `damp` changes its rate.
        rate_rule=integers([CONSTANT if role.is_damped else role.rate_rule for role in roles]),
        **{name: parts[name] for name in _OF_LEARNERS},
    )


def damping_of(roles: Sequence[Role], parts: Mapping[str, Buffer[float]]) -> Damping:
    return Damping(
        is_damped=integers([role.is_damped for role in roles]),
        has_schedule=integers([role.rate_rule == DECAYING for role in roles]),
        **{name: parts[name] for name in _OF_DAMPING},
    )


def unpack(
    state: Mapping[str, Array], lineup: Sequence[Any], game: int | None, played: int
) -> None:
    """Give a line-up the `state` of one game, or of all for None, after `played` more rounds."""
    stop = 0
    for player, agent in enumerate(lineup):
        learner, own = learner_of(agent), slice(stop, stop + agent.action_count)
        stop = own.stop
        kind = LEARNERS[type(learner)]
        learner.scores, learner.rounds = (
            _vector(state["scores"], own, game),
            learner.rounds + played,
        )
        agent._shape = learner._shape = learner.scores.shape
        if kind.own_rate is not None or learner.schedule is not None:
            learner.current_rate = _number(state["rate"], player, game)
        if type(learner) is not FTRL:
            learner.probing = learner.weights[0] > 0
        _restore(learner, kind.state, state, player, own, game)
        if learner is not agent:
            _restore(agent, BANDIT_STATE, state, player, own, game)


def _restore(
    holder: Any,
    attributes: Sequence[str],
    state: Mapping[str, Array],
    player: int,
    own: slice,
    game: int | None,
) -> None:
    for attribute in attributes:
        name = attribute.lstrip("_")
        if name in _BY_ACTION:
            setattr(holder, attribute, _vector(state[name], own, game))
        elif type(getattr(holder, attribute)) is int:  # a count, which all rows share
            setattr(holder, attribute, int(state[name][player, game or 0]))
        else:
            setattr(holder, attribute, _number(state[name], player, game))


def _vector(values: Array, own: slice, game: int | None) -> Array:
    return (values[own].T if game is None else values[own, game]).copy("F")


def _number(values: Array, player: int, game: int | None) -> Any:
    return values[player, :, None].copy() if game is None else float(values[player, game])
