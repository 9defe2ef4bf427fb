"""Seeded random games, scaled so that the largest absolute payoff is 1."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harmonic_env._arguments import non_negative, one_of, whole_number
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, Shape, checked_shape, largest_magnitude, shape_text
from harmonic_env.games.structure.decomposition import Decomposition, decompose, game_norm
from harmonic_env.games.structure.measure import center_of
from harmonic_env.games.validation import checked_measure

MeasureChoice: TypeAlias = str | Sequence[ArrayLike] | None

_GAME_STREAM = 0x67616D65  # keeps a game independent of noise drawn from the same seed


def random_harmonic(
    shape: Sequence[int], seed: int | None = None, measure: MeasureChoice = None
) -> Game:
    """Return a game with uniform random payoffs, less its potential part.

    Args:
        measure: `"random"` (the default: log-uniform weights from 1 to 4), `"uniform"`, or one
            positive array a player.

    Examples:
        >>> game = he.random_harmonic((3, 4, 2), seed=7)
        >>> game.shape, he.harmonic_measure(game) is not None
        ((3, 4, 2), True)
    """
    measure = "random" if measure is None else measure
    parts, _, name = _draw(shape, seed, measure)
    return _scaled(parts.harmonic.payoffs + parts.nonstrategic.payoffs, name)


def random_game(
    shape: Sequence[int],
    potentialness: float,
    seed: int | None = None,
    measure: MeasureChoice = None,
) -> Game:
    """Return a game whose potentialness for `measure` (uniform by default) is the one given.

    One seed gives one pair of parts, so games of rising potentialness form a ladder.

    Examples:
        >>> round(he.decompose(he.random_game((3, 3), 0.25, seed=0)).potentialness, 6)
        0.25
    """
    if non_negative(potentialness, "potentialness") > 1:
        raise ValueError(f"potentialness must be from 0 to 1, got {potentialness}")
    measure = "uniform" if measure is None else measure
    parts, weights, name = _draw(shape, seed, measure)
    payoffs = np.zeros_like(parts.harmonic.payoffs)
    for share, part in ((potentialness, parts.potential), (1 - potentialness, parts.harmonic)):
        if share > 0:
            norm = game_norm(part.payoffs, center_of(weights))
            if norm == 0:
                raise ValueError(f"a {shape_text(shape)} game has no {part.name}")
            payoffs += share / norm * part.payoffs
    return _scaled(payoffs, f"{name}:potentialness={potentialness}")


def _draw(
    shape: Sequence[int], seed: int | None, measure: str | Sequence[ArrayLike]
) -> tuple[Decomposition, list[Array], str]:
    shape = checked_shape(shape)
    seed, generator = game_generator(seed)
    game = Game(generator.uniform(-1, 1, (len(shape), *shape)))
    weights, label = drawn_measure(measure, shape, generator)
    return decompose(game, weights), weights, f"random:{shape_text(shape)}:seed={seed}{label}"


def game_generator(seed: int | None) -> tuple[int, np.random.Generator]:
    """The seed, drawn if there is none, and its stream."""
    if seed is None:
        seed = int(np.random.default_rng().integers(2**32))
    return seed, np.random.default_rng([whole_number(seed, "the seed", 0), _GAME_STREAM])


def drawn_measure(
    measure: str | Sequence[ArrayLike], shape: Shape, generator: np.random.Generator
) -> tuple[list[Array], str]:
    """The weights, and the option that says so in the game's name."""
    if not isinstance(measure, str):
        return checked_measure(measure, shape), ":measure=given"
    if one_of(measure, ("random", "uniform"), "measure") == "uniform":
        return checked_measure(None, shape), ":measure=uniform"
    return [4 ** generator.random(count) for count in shape], ":measure=random"


def _scaled(payoffs: Array, name: str) -> Game:
    payoffs /= largest_magnitude(payoffs) or 1.0
    return Game(payoffs, name=name)
