"""Checks of payoffs, names, profiles and measures."""

from collections import Counter
from collections.abc import Sequence, Sized
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonic_env.games.shapes import MAX_PLAYERS, Array, Shape, checked_shape

Names = tuple[str, ...]

_SUM_TOLERANCE = 1e-6  # lets float32 strategies through
ROUNDING_NEGATIVE = -1e-7


class TracedArray(TypeError):
    """NumPy code was called inside a JAX transformation."""

    def __str__(self) -> str:
        return (
            "got a JAX tracer, but this code runs in NumPy and cannot be traced by jit, vmap, grad "
            "or scan. Use he.jaxmarl_env(game), whose reset, step and nash_gap can be"
        )


def checked_payoffs(payoffs: ArrayLike | Sequence[ArrayLike]) -> Array:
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


def checked_cell(payoffs: ArrayLike, profile: tuple[int, ...]) -> Array:
    """What a payoff function returned at one profile."""
    with suppress(TypeError, ValueError, OverflowError):
        cell = np.atleast_1d(payoffs)
        if cell.shape == (len(profile),) and cell.dtype.kind in "biufO":
            return cell.astype(np.float64)
    raise ValueError(
        f"the payoff function must return {len(profile)} real numbers, one a player, but at the "
        f"profile {profile} it returned {payoffs!r:.80}"
    )


def check_payoff_shape(shape: Shape) -> None:
    if len(shape) >= 2:
        checked_shape(shape[1:])
    if len(shape) < 2 or shape[0] != len(shape) - 1:
        raise ValueError(
            f"the payoffs must have shape (N, A_1, …, A_N), one table for each of N players, "
            f"got shape {shape}"
        )


def _leading_shape(nested: object) -> Shape:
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


def _has_length(items: object, count: int) -> bool:
    return isinstance(items, Sized) and not isinstance(items, str | dict) and len(items) == count


def per_player(
    vectors: Sequence[ArrayLike] | Array, shape: Shape, what: str, batch: bool = False
) -> list[Array]:
    """With `batch`, a player may have (B, A_i) in place of (A_i,)."""
    if not _has_length(vectors, len(shape)):
        raise ValueError(
            f"expected one {what} for each of {len(shape)} players, got {vectors!r:.200}"
        )
    arrays = [np.asarray(plain_array(vector), dtype=np.float64) for vector in vectors]
    for player, (array, count) in enumerate(zip(arrays, shape, strict=True)):
        if array.shape[-1:] != (count,) or array.ndim > (2 if batch else 1):
            given = f"{array.tolist()!r:.200}" if array.ndim < 2 else f"shape {array.shape}"
            raise ValueError(
                f"the {what} of player_{player} must have {count} entries, got {given}"
            )
    return arrays


def checked_profile(
    profile: Sequence[ArrayLike] | Array, shape: Shape, batch: bool = False
) -> list[Array]:
    """With `batch`, any strategy may be (B, A_i), and then all that are returned are."""
    strategies = per_player(profile, shape, "strategy", batch)
    sizes = {len(x) for x in strategies if x.ndim == 2}
    if len(sizes) > 1:
        raise ValueError(f"the players' batches of strategies differ in size: {sorted(sizes)}")
    checked = []
    for player, given in enumerate(strategies):
        x = np.asfortranarray(np.broadcast_to(given, (*sizes, shape[player]))) if sizes else given
        is_fine = (x.min(axis=-1) >= ROUNDING_NEGATIVE) & (
            abs(x.sum(axis=-1) - 1) <= _SUM_TOLERANCE
        )
        if not is_fine.all():
            row = int(is_fine.argmin())
            place = f" in row {row}" if given.ndim == 2 else ""
            raise ValueError(
                f"the strategy of player_{player}{place} is off the "
                f"simplex: {np.atleast_2d(x)[row].tolist()} must be non-negative and sum to 1"
            )
        x = np.maximum(x, 0.0)
        checked.append(x / x.sum(axis=-1, keepdims=True))
    return checked


def plain_array(values: Any) -> NDArray[Any]:
    """`values` in NumPy, also from a PyTorch tensor that needs gradients or is on a GPU."""
    if hasattr(values, "detach"):
        values = values.detach().cpu()
        values = values.double() if values.is_floating_point() else values  # NumPy has no bfloat16
    elif isinstance(values, list | tuple) and values and hasattr(values[0], "detach"):
        values = list(map(plain_array, values))
    try:
        return np.asarray(values)
    except TypeError as error:
        if type(error).__name__ == "TracerArrayConversionError":  # by name, to spare importing JAX
            raise TracedArray from None
        raise


def refuse_tracer(value: object) -> None:
    if any(kind.__name__ == "Tracer" for kind in type(value).__mro__):
        raise TracedArray


def checked_measure(measure: Sequence[ArrayLike] | None, shape: Shape) -> list[Array]:
    """None stands for the uniform measure μ ≡ 1."""
    if measure is None:
        return [np.ones(count) for count in shape]
    weights = per_player(measure, shape, "measure")
    for player, mu in enumerate(weights):
        if not (np.isfinite(mu).all() and mu.min() > 0):
            raise ValueError(f"the measure of player_{player} must be positive, got {mu.tolist()}")
    return weights
