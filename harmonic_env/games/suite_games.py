"""The games of the evaluation's suite 2, drawn afresh for each seed, and more like them to tune on.

They are the same everywhere, bit for bit. Chance comes from `random.random` alone, whose stream
Python promises to keep, and payoffs from elementwise arithmetic in a fixed order: no BLAS, no
NumPy sum, no power.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from itertools import combinations, count
from random import Random
from typing import Any, NamedTuple

import numpy as np

from harmonic_env._arguments import one_of, whole_number
from harmonic_env.games.base import BaseGame
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, Shape, largest_magnitude, shape_text

HARMONIC, CONTRAST, LADDER = "harmonic", "contrast", "ladder"
SMALL = (3, 3)
LEAST_UNIFORM_GAP = 0.1

_SHAPES = (SMALL, (10, 10), (2, 3, 4), (2, 2, 3, 3))
_SKEWS = {"mild": 4, "skewed": 10, "steep": 25}  # a player's heaviest weight over their lightest
_RUNGS = (0.0, 0.25, 0.5, 0.75, 1.0)

Measure = list[list[int]]


class Family(NamedTuple):
    """A row of the scorecard: one game for each seed."""

    name: str
    group: str
    potentialness: float | None  # the rung, on the ladder
    shape: Shape


def uniform_gap(game: BaseGame) -> Any:
    """The Nash gap of uniform play: a float, or (B,) for a batch of games."""
    return game.nash_gap([np.full(actions, 1 / actions) for actions in game.shape])


@lru_cache(maxsize=4_096)
def draw_game(name: str, seed: int) -> Game:
    """The game that an evaluation plays."""
    return _draw(name, seed, "suite 2", name)


def tuning_game(name: str, seed: int) -> Game:
    """The game of the recipe `suite:NAME:seed=SEED`, from a stream that no evaluation draws."""
    one_of(name, _RECIPES, "suite family")
    seed = whole_number(seed, "the seed", 0)
    return _draw(name, seed, "suite 2 tuning", f"suite:{name}:seed={seed}")


def _draw(name: str, seed: int, purpose: str, title: str) -> Game:
    """Redraws until uniform play is far from an equilibrium. The largest absolute payoff is 1."""
    family, recipe = _RECIPES[name]
    stream = LADDER if family.group == LADDER else name  # the rungs draw the same two parts
    for attempt in count():
        chance = Random(f"{purpose}/{stream}/{seed}/{attempt}")
        payoffs = recipe(chance)
        orders = [_shuffled(chance, list(range(actions))) for actions in family.shape]
        shuffled = payoffs[np.ix_(range(len(orders)), *orders)]
        game = Game(shuffled / largest_magnitude(payoffs), name=title)
        if uniform_gap(game) >= LEAST_UNIFORM_GAP:
            break
    return game


def _harmonic(shape: Shape, skew: int, chance: Random) -> Array:
    payoffs = _harmonic_part(chance, _measure(chance, shape, skew))
    payoffs /= largest_magnitude(payoffs)
    for player in range(len(shape)):  # a part that no choice of one's own changes
        payoffs[player] += _noise(chance, (*shape[:player], 1, *shape[player + 1 :])) / 4
    return payoffs


def _harmonic_part(chance: Random, measure: Measure) -> Array:
    """For each pair, u_i += C / m_i and u_j −= C / m_j with C = P_i P_j B. So Σ m_i P_i u_i = 0."""
    shape = tuple(map(len, measure))
    payoffs = np.zeros((len(shape), *shape))
    for i, j in combinations(range(len(shape)), 2):
        conflict = _centred(_centred(_noise(chance, shape), i, measure), j, measure)
        payoffs[i] += conflict / sum(measure[i])
        payoffs[j] -= conflict / sum(measure[j])
    return payoffs


def _ladder(rung: float, chance: Random) -> Array:
    measure = _measure(chance, SMALL, _SKEWS["skewed"])
    harmonic, phi = _harmonic_part(chance, measure), _noise(chance, SMALL)
    potential = np.array([_centred(phi, player, measure) for player in range(len(SMALL))])
    harmonic, potential = (part / _norm(part, measure) for part in (harmonic, potential))
    payoffs: Array = rung * potential + (1 - rung) * harmonic
    return payoffs


def _coordination(chance: Random) -> Array:
    """Both earn the same on a match, and some matches are better."""
    return np.array([np.diag(0.6 + 0.4 * _noise(chance, (3,)))] * 2)


def _dilemma(chance: Random) -> Array:
    """Each gives nothing, a half or all, which helps the other more than it costs."""
    gifts, (first, second) = np.array([0, 0.5, 1]), 0.5 + 0.25 * _noise(chance, (2,))
    return np.array([gifts - first * gifts[:, None], gifts[:, None] - second * gifts])


def _shapley(chance: Random) -> Array:
    """Shapley's cycle of best replies, with prizes of different sizes."""
    cycle = np.roll(np.eye(3), 1, axis=1)
    return np.array([cycle, cycle.T]) * (0.6 + 0.4 * _noise(chance, (2, *SMALL)))


def _measure(chance: Random, shape: Shape, skew: int) -> Measure:
    """Whole weights, with a lightest and a heaviest for each player. Masses differ threefold."""
    measure = []
    for actions in shape:
        skews = [1.0, skew * (0.75 + chance.random() / 4)]
        for _ in range(actions - 2):
            share = chance.random()
            skews.append(1 + (skews[1] - 1) * share * share * share)
        mass = 10_000 * (1 + 2 * chance.random())
        measure.append([round(mass * each / math.fsum(skews)) for each in skews])
    return measure


def _centred(tensor: Array, player: int, measure: Measure) -> Array:
    """P_i f: less its mean over the player's actions."""
    terms = (weight * tensor.take([a], player) for a, weight in enumerate(measure[player]))
    centred: Array = tensor - reduce(np.add, terms) / sum(measure[player])
    return centred


def _norm(payoffs: Array, measure: Measure) -> float:
    masses = np.array([sum(own) for own in measure], np.float64)
    weights = reduce(np.multiply.outer, measure, masses)
    return math.sqrt(math.fsum((weights * payoffs * payoffs).flat))


def _noise(chance: Random, shape: Shape) -> Array:
    return np.reshape([2 * chance.random() - 1 for _ in range(math.prod(shape))], shape)


def _shuffled(chance: Random, items: list[int]) -> list[int]:
    return sorted(items, key=lambda _: chance.random())  # `shuffle` is not promised to stay


_TABLE: list[tuple[Family, Callable[[Random], Array]]] = [
    *(
        (Family(f"{name}-{shape_text(shape)}", HARMONIC, None, shape), partial(_harmonic, shape, k))
        for shape in _SHAPES
        for name, k in _SKEWS.items()
    ),
    (Family("coordination", CONTRAST, None, SMALL), _coordination),
    (Family("prisoners-dilemma", CONTRAST, None, SMALL), _dilemma),
    (Family("shapley", CONTRAST, None, SMALL), _shapley),
    *(
        (Family(f"ladder-{rung:.2f}", LADDER, rung, SMALL), partial(_ladder, rung))
        for rung in _RUNGS
    ),
]
_RECIPES = {family.name: (family, recipe) for family, recipe in _TABLE}
FAMILIES = tuple(family for family, _ in _TABLE)
