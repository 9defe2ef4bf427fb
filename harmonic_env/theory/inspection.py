"""What there is to say about a game before anyone plays it."""

import warnings
from contextlib import suppress
from dataclasses import dataclass

from harmonic_env.games.base import BaseGame, given_measure
from harmonic_env.games.shapes import Array
from harmonic_env.games.structure.decomposition import decompose
from harmonic_env.games.structure.measure import (
    MeasureSearchTooLarge,
    center_of,
    family_dimension,
    harmonic_defect,
    harmonic_measure,
)
from harmonic_env.theory.guarantees import NoGuaranteeWarning, regret_bound, safe_learning_rates
from harmonic_env.theory.lipschitz import lipschitz_moduli

# Tightest first, which finds the measure that fits best. Two decimals leave up to about 1e-2.
_ROUNDING_DEFECTS = (1e-8, 1e-6, 1e-4, 1e-3, 1e-2)


@dataclass(frozen=True)
class Inspection:
    harmonic: bool | None  # None: the search could not tell
    nearly_harmonic: bool
    defect: float | None
    measure: list[Array] | None
    masses: Array | None
    center: list[Array] | None
    potentialness: float  # for the measure above, or else the uniform one
    uniform_potentialness: float
    lipschitz_moduli: Array
    safe_learning_rates: Array | None
    regret_bounds: Array | None
    measure_is_given: bool
    family_dimension: int | None  # of the harmonic measures up to scale, where it was counted
    undecided: str | None  # why the search could not tell


def inspect_game(game: BaseGame) -> Inspection:
    """Rates and bounds are for entropic learners that start at the uniform strategy."""
    harmonic, measure, rates, undecided = None, None, None, None
    try:
        measure = harmonic_measure(game)
        harmonic = measure is not None
        with suppress(MeasureSearchTooLarge):
            for tolerance in _ROUNDING_DEFECTS:
                measure = measure or harmonic_measure(game, tolerance)
        with warnings.catch_warnings(action="ignore", category=NoGuaranteeWarning):
            rates = safe_learning_rates(game)
    except MeasureSearchTooLarge as error:
        undecided = str(error)
    masses, center = center_of(measure) if measure else (None, None)
    uniform = decompose(game).potentialness
    return Inspection(
        harmonic=harmonic,
        nearly_harmonic=measure is not None and not harmonic,
        defect=harmonic_defect(game, measure) if measure else None,
        measure=measure,
        masses=masses,
        center=center,
        potentialness=decompose(game, measure).potentialness if measure else uniform,
        uniform_potentialness=uniform,
        lipschitz_moduli=lipschitz_moduli(game),
        safe_learning_rates=rates,
        regret_bounds=regret_bound(game) if harmonic else None,
        measure_is_given=given_measure(game) is not None,
        family_dimension=family_dimension(game) if harmonic else None,
        undecided=undecided,
    )
