"""The games that one recipe draws for many seeds."""

from collections.abc import Sequence

import numpy as np

from harmonic_env._arguments import parse_real
from harmonic_env.games.game import Game, variant_of
from harmonic_env.games.generators import drawn_measure, game_generator
from harmonic_env.games.loading import LoadedGame, load_game, split_source
from harmonic_env.games.structure.batched import BatchedMeasure, suits_batched_forms


def load_games(recipe: str, seeds: Sequence[int]) -> Sequence[LoadedGame]:
    """`load_game(recipe, seed=seed)` for each seed, to rounding, and without their names."""
    first = load_game(recipe, seed=seeds[0])
    is_random = recipe.startswith("random:")
    if not (is_random and isinstance(first, Game) and suits_batched_forms(first.shape)):
        return [first, *(load_game(recipe, seed=seed) for seed in seeds[1:])]
    options, shape = split_source(recipe)[1], first.shape
    choice = options.get("measure", "uniform" if "potentialness" in options else "random")
    payoffs, measures = np.empty((len(seeds), *first.payoffs.shape)), []
    for table, seed in zip(payoffs, seeds, strict=True):
        generator = game_generator(seed)[1]
        table[...] = generator.uniform(-1, 1, table.shape)
        measures.append(drawn_measure(choice, shape, generator)[0])
    measure = BatchedMeasure([np.array(weights) for weights in zip(*measures, strict=True)])
    potential = measure.potential_part(payoffs)
    if "potentialness" in options:
        share = parse_real(options["potentialness"], "potentialness")
        harmonic = measure.strategic_part(payoffs) - potential
        payoffs = share * measure.unit(potential) + (1 - share) * measure.unit(harmonic)
    else:
        payoffs -= potential
    payoffs /= np.abs(payoffs).max(axis=tuple(range(1, payoffs.ndim)), keepdims=True)
    blank = Game(first.payoffs)
    return [variant_of(blank, table, recipe) for table in payoffs]
