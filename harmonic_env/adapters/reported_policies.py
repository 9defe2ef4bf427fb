"""The policies that a trainer reports to a `PolicyLog`, checked against the game."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harmonic_env._warnings import warn_caller
from harmonic_env.engines.policies import as_policy
from harmonic_env.envs.actions import as_array, is_index
from harmonic_env.games.base import BaseGame, title
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Array, Shape

Policies: TypeAlias = Sequence[ArrayLike] | Mapping[str, ArrayLike]

_BATCH_ADVICE = ". For a batch, give PolicyLog the vector_env"


def checked_profile(game: BaseGame, policies: Policies) -> list[Array]:
    """Each player's strategy in one round: (A_i,), or (B, A_i) in a batch."""
    rows = _rows_of(game)
    # In a batch, one array could have the players on either of two axes.
    by_agent = _by_agent(game, policies, takes_table=not rows)
    return [
        _checked_policy(agent, policy, (*rows, count))
        for (agent, policy), count in zip(by_agent.items(), game.shape, strict=True)
    ]


def checked_profiles(game: BaseGame, policies: Policies) -> list[Array]:
    """Each player's strategies in T rounds: (T, A_i), or (T, B, A_i) in a batch."""
    rows = _rows_of(game)
    by_agent = _by_agent(game, policies, takes_table=False)
    arrays = [as_array(sequence) for sequence in by_agent.values()]
    length = len(arrays[0]) if arrays[0].ndim else 0
    profiles = [
        _checked_sequence(agent, given, (length, *rows, count))
        for agent, given, count in zip(by_agent, arrays, game.shape, strict=True)
    ]
    if length > 1 and rows == (length,) and all(given.ndim == 2 for given in arrays):
        warn_caller(
            f"record_all takes these policies for {length:,} rounds that all rows share. If "
            "they are one round of each row, use record. If not, broadcast them to (T, B, A)"
        )
    return profiles


def _rows_of(game: BaseGame) -> Shape:
    return (len(game),) if isinstance(game, GameBatch) else ()


def _by_agent(game: BaseGame, policies: Policies, takes_table: bool) -> dict[str, ArrayLike]:
    """In player order. A table is one array with a row for each player."""
    agents = [f"player_{player}" for player in range(game.num_players)]
    if isinstance(policies, Mapping):
        if set(policies) != set(agents):
            raise ValueError(f"expected policies for {agents!r:.200}, got {list(policies)!r:.200}")
        return {agent: policies[agent] for agent in agents}
    is_table = takes_table and len(getattr(policies, "shape", ())) == 2
    if not (isinstance(policies, list | tuple) or is_table):
        raise TypeError(f"expected a list of policies, one a player, got {policies!r:.80}")
    if len(policies) != len(agents):
        raise ValueError(f"{title(game)} has {len(agents)} players, got {len(policies)} policies")
    return dict(zip(agents, policies, strict=True))


def _checked_policy(agent: str, policy: ArrayLike, shape: Shape) -> Array:
    given = as_array(policy)
    _refuse_actions(agent, given, shape)
    checked = as_policy(given, shape)
    if not isinstance(checked, str):
        return checked
    on_one_line = " ".join(repr(policy).split())
    message = f"{agent} {checked}: got {on_one_line:.100} of shape {given.shape}"
    if given.ndim == 2 and len(shape) == 1:
        message += _BATCH_ADVICE
    raise ValueError(message)


def _checked_sequence(agent: str, given: Array, shape: Shape) -> Array:
    length, count = shape[0], shape[-1]
    if given.shape not in (shape, (length, count)) or given.dtype.kind in "OSUc":
        wanted = ", ".join(["T", *map(str, shape[1:])])
        raise ValueError(
            f"expected the policies of {agent} in numbers of shape ({wanted}), with time first; "
            f"got {given.dtype} of shape {given.shape}{_advice_on_shape(given.shape, shape)}"
        )
    if not length:
        return given
    _refuse_actions(agent, given[0], shape[1:])
    by_row = given if given.shape == shape else np.broadcast_to(given[:, None], shape)
    checked = as_policy(by_row, shape)
    if isinstance(checked, str):
        first = next(t for t, x in enumerate(given) if isinstance(as_policy(x, x.shape), str))
        raise ValueError(
            f"the policy of {agent} at index {first:,} is not probabilities that sum to 1: got "
            f"{given[first].tolist()!r:.100}"
        )
    return checked


def _advice_on_shape(given: Shape, wanted: Shape) -> str:
    length, rows = wanted[0], wanted[1:-1]
    if len(given) == 1:
        return ". For one round's policies, use record"
    if len(given) == 3 and not rows:
        return _BATCH_ADVICE
    if len(given) == 3 and given[0] == rows[0] and given[1] != rows[0]:
        return ". Give vmap out_axes=1, or take swapaxes(0, 1)"
    if given and given[0] != length:
        return f". Those of player_0 have T = {length:,}"
    return ""


def _refuse_actions(agent: str, given: Array, shape: Shape) -> None:
    if is_index(given, shape):
        raise ValueError(
            f"the policy of {agent} is given as integers, which are actions: pass the "
            "probabilities that they were drawn from, as floats"
        )
