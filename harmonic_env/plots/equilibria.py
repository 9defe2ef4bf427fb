"""The curves of fully mixed equilibria of a 2x2x2 game."""

import numpy as np

from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, largest_magnitude

_SAMPLES = 1_000


def interior_equilibria(game: Game) -> Array:
    """Return first-action probabilities, (K, 3), with rows of NaN between the pieces.

    Fix one player's strategy. Each other player's indifference is then linear in the strategy of
    the third, and the point is an equilibrium if the fixed player is indifferent there too.
    """
    gains = [-np.diff(u, axis=i).squeeze(i) for i, u in enumerate(game.payoffs)]
    pieces = []
    for fixed in range(3):  # a curve may run at right angles to any one axis
        points = np.empty((_SAMPLES, 3))
        points[:, fixed] = np.linspace(0, 1, _SAMPLES)
        others = [player for player in range(3) if player != fixed]
        with np.errstate(all="ignore"):
            for indifferent, mover in (others, others[::-1]):
                table = gains[indifferent] if fixed < mover else gains[indifferent].T
                first, second = (_strategies(points[:, fixed]) @ table).T
                points[:, mover] = second / (second - first)
            left, right = (_strategies(points[:, player]) for player in others)
            imbalance = np.einsum("ka,ab,kb->k", left, gains[fixed], right)
        holds = np.abs(imbalance) <= 1e-8 * largest_magnitude(gains[fixed])
        points[~(holds & (np.abs(points - 0.5) <= 0.5).all(axis=1))] = np.nan
        # Where the curve is steep in this parameter, another one draws it.
        points[np.abs(np.diff(points, axis=0, append=points[-1:])).max(axis=1) > 0.02] = np.nan
        pieces += [points, np.full((1, 3), np.nan)]
    return np.vstack(pieces)


def _strategies(first_probabilities: Array) -> Array:
    return np.column_stack([first_probabilities, 1 - first_probabilities])
