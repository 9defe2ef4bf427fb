"""Moving agents' declared state into the kernels' buffers and back."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import (
    FTRL,
    Agent,
    Bandit,
    DampedFTRLPlus,
    FTRLPlus,
    PowerDecay,
    Tsallis,
    restarted,
)
from harmonic_agents.protocol import Reals
from harmonic_agents.state import BanditState, FTRLState, restore, state_of
from harmonic_env.engines.compiled.buffers import Buffer, integers
from harmonic_env.engines.compiled.damping import Damping
from harmonic_env.engines.compiled.kinds import (
    CONSTANT,
    DECAYING,
    LEARNERS,
    REGULARIZERS,
    TSALLIS_HALF,
    learner_of,
)
from harmonic_env.engines.compiled.learners import Learners, RestartRule
from harmonic_env.games.shapes import Array

# An agent's real numbers, under the names of the kernels' buffers: for one game, or for each row.
Numbers: TypeAlias = dict[str, ArrayLike]

_BY_ACTION = ("first_scores", "scores", "signal", "anchor")  # the others have an entry a player
_RESTART_RULE = RestartRule(
    restarted.DECAY, float(restarted.FIRST_EPOCH), float(restarted.EPOCH_DIVISOR), restarted.CAUTION
)
_NO_BANDIT = BanditState(step=0, baseline=0.0)
_zeros = cache(np.zeros)  # shared, and only ever read


class Role(NamedTuple):
    """What must be the same for a seat in all games of a block: whatever steers a branch."""

    regularizer: int
    rate_rule: int
    is_damped: bool
    probes_first: bool
    probes_always: bool


def role_of(agent: Agent) -> Role:
    learner = _ftrl_in(agent)
    choice_map = REGULARIZERS[type(learner.regularizer)]
    if type(learner.regularizer) is Tsallis and learner.regularizer.q == 0.5:
        choice_map = TSALLIS_HALF
    rule = LEARNERS[type(learner)]
    if rule is None:
        rule = CONSTANT if learner.schedule is None else DECAYING
    if not isinstance(learner, FTRLPlus):
        return Role(choice_map, rule, False, False, False)
    is_damped = type(learner) is DampedFTRLPlus
    return Role(choice_map, rule, is_damped, learner.probing, learner.weights[0] > 0)


def pack(lineups: Sequence[Sequence[Agent]], games: int, is_extended: bool) -> dict[str, Array]:
    """The kernels' real numbers by name, each (entries, games), or (entries, 1) if all are alike.

    There is a line-up for each game, or one for all, whose agents may be batched.
    """
    read = _extended_numbers if is_extended else _learner_numbers
    seats = [[read(agent) for agent in seat] for seat in zip(*lineups, strict=True)]
    parts = {}
    for name in seats[0][0]:
        by_seat = [_by_game(seat, name) for seat in seats]
        if any(len(values) > 1 for values in by_seat):
            by_seat = [np.broadcast_to(values, (games, values.shape[1])) for values in by_seat]
        parts[name] = np.concatenate([values.T for values in by_seat])
    return parts


def _by_game(seat: Sequence[Numbers], name: str) -> Array:
    """One seat's numbers of that name, as (games, entries) or (1, entries)."""
    values = np.array([numbers[name] for numbers in seat], np.float64)
    return values.reshape(-1, values.shape[-1] if name in _BY_ACTION else 1)


def _learner_numbers(agent: Agent) -> Numbers:
    learner = _ftrl_in(agent)
    state, h, decay = state_of(learner), learner.regularizer, learner.schedule
    present, past = _weights(learner)
    if state.rounds:
        probe_weight = present
    elif LEARNERS[type(learner)] is None:
        probe_weight = present + past  # there is no past yet, and the probe stands in for it
    else:
        probe_weight = 0.0  # a learner that finds its own rate begins with s = 0
    return {
        "softness": 1 - h.q if type(h) is Tsallis else 1.0,
        "learning_rate": learner.learning_rate,
        "decay": decay.power if isinstance(decay, PowerDecay) else 0.0,
        "decay_pace": 1 / decay.after if isinstance(decay, PowerDecay) else 0.0,
        "present_weight": present,
        "past_weight": past,
        "probe_weight": probe_weight,
        "rounds_before": state.rounds,
        "rate": state.rate,
        "surprise": state.surprise,
        "peak": state.peak,
        "restarted_at": state.restarted_at,
        "first_scores": state.first_scores,
        "scores": state.scores,
        "signal": _zeros(learner.action_count) if state.signal is None else state.signal,
    }


def _extended_numbers(agent: Agent) -> Numbers:
    """With those of damping and of `Bandit`, which are zeros for an agent without."""
    learner = _ftrl_in(agent)
    anchor = state_of(learner).anchor
    pull: Reals = 0.0
    follow: Reals = 0.0
    if isinstance(learner, DampedFTRLPlus):
        pull, follow = learner.pull, learner.follow
    bandit = state_of(agent) if isinstance(agent, Bandit) else _NO_BANDIT
    with np.errstate(divide="ignore"):
        meeting_rate = np.divide(1.0, pull + follow)
    return _learner_numbers(agent) | {
        "pull": pull,
        "follow": follow,
        "meeting_rate": meeting_rate,
        "anchor": _zeros(learner.action_count) if anchor is None else anchor,
        "baseline": bandit.baseline,
        "step": bandit.step,
    }


def team_of(roles: Sequence[Role], parts: Mapping[str, Buffer[float]]) -> Learners:
    return Learners(
        restart_rule=_RESTART_RULE,
        regularizer=integers([role.regularizer for role in roles]),
        # A damped learner never rescales its past, and `damp` changes its rate.
        rate_rule=integers([CONSTANT if role.is_damped else role.rate_rule for role in roles]),
        **{name: parts[name] for name in Learners._fields if name in parts},
    )


def damping_of(roles: Sequence[Role], parts: Mapping[str, Buffer[float]]) -> Damping:
    return Damping(
        is_damped=integers([role.is_damped for role in roles]),
        has_schedule=integers([role.rate_rule == DECAYING for role in roles]),
        **{name: parts[name] for name in Damping._fields if name in parts},
    )


class _Seat(NamedTuple):
    """One player's share of the kernels' numbers, in one game or, for None, in all."""

    parts: Mapping[str, Array]
    player: int
    actions: slice
    game: int | None

    def vector(self, name: str) -> Array:
        if self.game is None:
            return self.parts[name][self.actions].T.copy("F")
        return self.parts[name][self.actions, self.game].copy()

    def number(self, name: str) -> Array | float:
        if self.game is None:
            return self.parts[name][self.player, :, None].copy()
        return self.parts[name].item(self.player, self.game)

    def whole_number(self, name: str) -> int:
        """All rows of a batch share it."""
        return int(self.parts[name].item(self.player, self.game or 0))


def unpack(
    parts: Mapping[str, Array], lineup: Sequence[Agent], game: int | None, played: int
) -> None:
    """Give a line-up the state of one game, or of all for None, after `played` more rounds."""
    first = 0
    for player, agent in enumerate(lineup):
        learner = _ftrl_in(agent)
        seat = _Seat(parts, player, slice(first, first + learner.action_count), game)
        first += learner.action_count
        restore(learner, _state_after(learner, seat, played))
        if isinstance(agent, Bandit):
            restore(agent, BanditState(seat.whole_number("step"), seat.number("baseline")))


def _state_after(learner: FTRL, seat: _Seat, played: int) -> FTRLState:
    has_constant_rate = LEARNERS[type(learner)] is None and learner.schedule is None
    return FTRLState(
        rounds=learner.rounds + played,
        rate=learner.current_rate if has_constant_rate else seat.number("rate"),
        scores=seat.vector("scores"),
        first_scores=seat.vector("first_scores"),
        probing=_weights(learner)[0] > 0,
        signal=seat.vector("signal") if isinstance(learner, FTRLPlus) else None,
        anchor=seat.vector("anchor") if isinstance(learner, DampedFTRLPlus) else None,
        surprise=seat.number("surprise"),
        peak=seat.number("peak"),
        restarted_at=seat.whole_number("restarted_at"),
    )


def _ftrl_in(agent: Agent) -> FTRL:
    """`eligibility` lets no other learner through."""
    return cast(FTRL, learner_of(agent))


def _weights(learner: FTRL) -> tuple[float, float]:
    return learner.weights if isinstance(learner, FTRLPlus) else (0.0, 0.0)
