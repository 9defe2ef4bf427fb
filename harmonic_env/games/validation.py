"""Checks of payoffs, names, profiles and measures."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_env.games.shapes import MAX_PLAYERS, Array, Shape, checked_shape

Names = tuple[str, ...]

_SUM_TOLERANCE = 1e-6  # lets float32 strategies through
ROUNDING_NEGATIVE = -1e-7


def checked_payoffs(payoffs: Any) -> Array:
    """Return a float64 copy of shape (N, A_1, …, A_N)."""
    check_payoff_shape(_leading_shape(payoffs))
    try:
        given = np.asarray(payoffs)
    except ValueError:
        raise ValueError(
            "the payoffs are ragged: every player needs a full table of the same shape"
        ) from None
    if given.dtype.kind not in "biufO":
        raise ValueError(f"the payoffs must be real numbers, got values of type {given.dtype}")
    try:
        array = given.astype(np.float64, order="C", copy=not isinstance(payoffs, list | tuple))
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"the payoffs must be real numbers: {error}") from None
    if not np.isfinite([array.min(), array.max()]).all():
        player, *actions = map(int, np.unravel_index(np.isfinite(array).argmin(), array.shape))
        raise ValueError(
            f"the payoffs must be finite, but player {player} has "
            f"{array[player, *actions]} at the profile {tuple(actions)}"
        )
    return array


def check_payoff_shape(shape: Shape) -> None:
    if len(shape) >= 2:
        checked_shape(shape[1:])
    if len(shape) < 2 or shape[0] != len(shape) - 1:
        raise ValueError(
            f"the payoffs must have shape (N, A_1, …, A_N), one table for each of N players, "
            f"got shape {shape}"
        )


def _leading_shape(nested: Any) -> Shape:
    """The shape that the first entries imply, found without copying anything."""
    shape: list[int] = []
    while isinstance(nested, list | tuple) and len(shape) <= 2 * MAX_PLAYERS:
        shape.append(len(nested))
        nested = nested[0] if nested else None
    return (*shape, *getattr(nested, "shape", ()))


def checked_names(
    shape: Shape, players: Sequence[str] | None, actions: Sequence[Sequence[str]] | None
) -> tuple[Names | None, tuple[Names, ...] | None]:
    player_names = None if players is None else _names(players, len(shape), "player names")
    if actions is None:
        return player_names, None
    if not _has_length(actions, len(shape)):
        raise ValueError(f"expected {len(shape)} lists of action names, one for each player")
    return player_names, tuple(
        _names(names, count, f"action names for player {player}")
        for player, (names, count) in enumerate(zip(actions, shape, strict=True))
    )


def _names(given: Sequence[str], count: int, what: str) -> Names:
    if not _has_length(given, count):
        raise ValueError(f"expected a list of {count} {what}, got {given!r:.80}")
    names = tuple(str(name).strip() for name in given)
    commonest, uses = Counter(names).most_common(1)[0]
    if not all(names):
        raise ValueError(f"the {what} include a blank one")
    if uses > 1:
        raise ValueError(f"the {what} repeat {commonest!r}")
    return names


def _has_length(items: Any, count: int) -> bool:
    return not isinstance(items, str | dict) and hasattr(items, "__len__") and len(items) == count


def per_player(vectors: Sequence[ArrayLike], shape: Shape, what: str) -> list[Array]:
    if not _has_length(vectors, len(shape)):
        raise ValueError(f"expected one {what} for each of {len(shape)} players, got {vectors!r}")
    arrays = [np.asarray(vector, dtype=np.float64) for vector in vectors]
    for player, (array, count) in enumerate(zip(arrays, shape, strict=True)):
        if array.shape != (count,):
            raise ValueError(
                f"the {what} of player_{player} must have {count} entries, got {array.tolist()}"
            )
    return arrays


def checked_profile(profile: Sequence[ArrayLike], shape: Shape) -> list[Array]:
    strategies = per_player(profile, shape, "strategy")
    for player, x in enumerate(strategies):
        if not (x.min() >= ROUNDING_NEGATIVE and abs(x.sum() - 1) <= _SUM_TOLERANCE):
            raise ValueError(
                f"the strategy of player_{player} is off the simplex: {x.tolist()} must be "
                "non-negative and sum to 1"
            )
    return [x / x.sum() for x in (np.maximum(x, 0.0) for x in strategies)]


def checked_measure(measure: Sequence[ArrayLike] | None, shape: Shape) -> list[Array]:
    """None stands for the uniform measure μ ≡ 1."""
    if measure is None:
        return [np.ones(count) for count in shape]
    weights = per_player(measure, shape, "measure")
    for player, mu in enumerate(weights):
        if not (np.isfinite(mu).all() and mu.min() > 0):
            raise ValueError(f"the measure of player_{player} must be positive, got {mu.tolist()}")
    return weights
