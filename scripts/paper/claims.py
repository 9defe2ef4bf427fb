"""The paper's claims as measurements. The tests run them at the size `SMALL`."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import harmonic_env as he
from harmonic_agents import (
    FTRL,
    Entropic,
    Euclidean,
    FTRLPlus,
    LogBarrier,
    Regularizer,
    Separable,
    Tsallis,
)

Array = NDArray[np.float64]

BOUNDED = (Entropic(), Euclidean(), Tsallis())  # those of finite range
SIEGE_PERIOD = 7.70339


class Size(NamedTuple):
    games: tuple[str, ...]  # harmonic ones
    duration: float  # in units of 1 / (the largest payoff)
    rounds: int


FULL = Size(
    ("matching-pennies", "siege", "cube", "random:3x3:seed=1", "random:2x3x2:seed=2"), 200, 5_000
)
SMALL = Size(("siege", "random:2x2x2:seed=3"), 25, 1_000)


class Finding(NamedTuple):
    claim: str
    predicted: str
    measured: str
    holds: bool | None  # None marks an observation


def continuous_regret(size: Size) -> Iterator[Finding]:
    others = ("coordination", "prisoners-dilemma", "shapley")
    for kind, names in (("harmonic", size.games), ("other", others)):
        orbits = (_flow(name, size.duration / 4, h) for name, h in product(names, BOUNDED))
        worst = max((orbit.regret / orbit.regret_bound).max() for orbit in orbits)
        # A player who settles on a pure strategy can meet the bound; 1e-9 is the solver's error.
        yield Finding(
            f"Flow: regret / H, {kind} games", "≤ 1", f"{worst:.6f}", bool(worst <= 1 + 1e-9)
        )


def recurrence(size: Size) -> Iterator[Finding]:
    drift = max(_flow(name, size.duration).energy_drift for name in size.games)
    yield Finding(
        "Flow: drift of the constant of motion", "0 (< 1e-8)", f"{drift:.1e}", drift < 1e-8
    )
    control = _flow("shapley", size.duration).energy_drift
    yield Finding("  in a non-harmonic control (Shapley)", "> 0.1", f"{control:.2f}", control > 0.1)
    period = he.flow("siege", None, 10).return_times[0]
    is_right = bool(abs(period - SIEGE_PERIOD) < 5e-6)
    yield Finding("Flow: Siege's period", f"{SIEGE_PERIOD}", f"{period:.7f}", is_right)
    for name in ("cube", "rock-paper-scissors"):
        orbit = _flow(name, 3 * size.duration)
        closest = orbit.return_distances.min(initial=np.inf) / orbit.distance.max()
        yield Finding(
            f"Flow: closest return / farthest, {name}",
            "→ 0 (< 0.1)",
            f"{closest:.1e}",
            bool(closest < 0.1),
        )


def divergence(size: Size) -> Iterator[Finding]:
    rate = 0.05
    starts = ((0.52, 0.48), (0.5, 0.5))
    agents = [FTRL(2, rate, regularizer=Euclidean(), start=start) for start in starts]
    result = he.run("matching-pennies", agents, min(size.rounds, 500))  # still in the interior
    squares = ((np.hstack(result.strategies) - 0.5) ** 2).sum(axis=1)
    factors, predicted = squares[1:] / squares[:-1], 1 + 4 * rate**2
    worst = factors[np.abs(factors - predicted).argmax()]
    yield Finding(
        "FTRL: growth of squared distance a round", f"1 + 4η² = {predicted}", f"{worst:.12f}",
        bool(abs(worst - predicted) < 1e-10),
    )  # fmt: skip


def constant_regret(size: Size) -> Iterator[Finding]:
    cases = product(size.games, zip(BOUNDED, (0.0, 0.5, 1.0), strict=True))
    ratios = np.max([_bound_ratios(name, h, lam, size.rounds) for name, (h, lam) in cases], axis=0)
    claims = (
        "regret / bound, leading states",
        "regret / bound, base states",
        "Σ step² / its bound",
    )
    for claim, ratio in zip(claims, ratios, strict=True):
        yield Finding(f"FTRL+: {claim}", "≤ 1", f"{ratio:.3f}", bool(ratio <= 1))


def convergence(size: Size) -> Iterator[Finding]:
    every = (*BOUNDED, LogBarrier())
    line_ups: dict[str, list[tuple[Sequence[Regularizer], Sequence[float]]]] = {
        type(h).__name__: [([h], [0]), ([h], [0.5]), ([h], [1]), ([h], [0, 1, 0.5])] for h in every
    }
    line_ups["mixed regularizers"] = [(every, [1, 0, 0.5]), (every[::-1], [0])]
    for label, options in line_ups.items():
        cases = [
            (he.load_game(name).to_dense(), option) for name, option in product(size.games, options)
        ]
        teams = [safe_team(game, *option) for game, option in cases]
        results = he.run_batch([game for game, _ in cases], teams, 10**8, 10**8, tolerance=1e-8)
        yield _converged(f"{label}; λ = 0, ½, 1, mixed", results)
    own = Separable(
        lambda x: np.exp(x) / 4, lambda x: np.exp(x) / 4, lambda actions: 0.25 / actions
    )
    game = he.load_game("matching-pennies").to_dense()
    # Each of its choices is a root search, so the small size seats it once.
    seats: list[Regularizer] = [own] if size is FULL else [own, Euclidean()]
    team = safe_team(game, seats, [0, 1])
    yield _converged("θ = eˣ/4", [he.run(game, team, 10**5, tolerance=1e-8)])


def coarse_correlation(size: Size) -> Iterator[Finding]:
    game = he.load_game("siege").to_dense()
    rounds = 10 * size.rounds
    result = he.run(game, safe_team(game, [Entropic()], [0]), rounds, record_every=1)
    horizons = np.geomspace(rounds / 5, rounds, 20).astype(int)
    gaps = np.array(
        [_cce_gap(game, [x[:horizon] for x in result.strategies]) for horizon in horizons]
    )
    slope = np.polyfit(np.log(horizons), np.log(gaps), 1)[0]
    yield Finding(
        "Joint play: exponent of the CCE gap in T",
        "−1",
        f"{slope:.4f}",
        bool(abs(slope + 1) < 0.01),
    )
    ratio = (gaps * horizons).max() / he.regret_bound(game, start=start_of(game)).max()
    yield Finding("Joint play: T · CCE gap / regret bound", "≤ 1", f"{ratio:.3f}", bool(ratio <= 1))


def rate_of_convergence(size: Size) -> Iterator[Finding]:
    for name in size.games:
        game = he.load_game(name).to_dense()
        team = safe_team(game, [Entropic()], [0])
        result = he.run(game, team, 10**8, record_every=10, engine="compiled", tolerance=1e-11)
        half = len(result.rounds) // 2
        rounds, logs = result.rounds[half:], np.log(result.nash_gap[half:])
        slope, fit = np.polyfit(rounds, logs, 1)[0], np.corrcoef(rounds, logs)[0, 1] ** 2
        yield Finding(
            f"Gap ∝ exp(−c n), {name}",
            "linear (Lazarsfeld et al.)",
            f"c = {-slope:.2e}, R² = {fit:.3f}",
            None,
        )


CLAIMS = (
    continuous_regret,
    recurrence,
    divergence,
    constant_regret,
    convergence,
    coarse_correlation,
)


def start_of(game: he.Game) -> list[Array]:
    weights = [np.roll(np.linspace(1, 2, count), player) for player, count in enumerate(game.shape)]
    return [own / own.sum() for own in weights]


def safe_team(
    game: he.Game, regularizers: Sequence[Regularizer], lambdas: Sequence[float]
) -> list[FTRLPlus]:
    """FTRL+ at the safe rates. Players take the regularizers and the λ in turn."""
    each = [regularizers[i % len(regularizers)] for i in range(game.num_players)]
    seats = zip(he.safe_learning_rates(game, each), each, start_of(game), strict=True)
    return [
        FTRLPlus(x.size, rate, lambdas[i % len(lambdas)], regularizer=h, start=x)
        for i, (rate, h, x) in enumerate(seats)
    ]


def _flow(name: str, duration: float, regularizer: Regularizer | None = None) -> he.Orbit:
    game = he.load_game(name).to_dense()
    with warnings.catch_warnings(action="ignore", category=he.NoGuaranteeWarning):
        return he.flow(game, start_of(game), duration / np.abs(game.payoffs).max(), regularizer)


def _converged(label: str, results: Sequence[he.Result]) -> Finding:
    gap = max(result.nash_gap[-1] for result in results)
    longest = max(result.rounds[-1] for result in results)
    return Finding(
        f"FTRL+ reaches Nash: {label}",
        "→ 0 (≤ 1e-8)",
        f"{gap:.2e} by round {longest:,}",
        bool(gap <= 1e-8),
    )


def _bound_ratios(name: str, h: Regularizer, lam: float, rounds: int) -> tuple[float, float, float]:
    """Play by hand, since a `Result` holds the leading states only."""
    game = he.load_game(name).to_dense()
    team, rates = safe_team(game, [h], [lam]), he.safe_learning_rates(game, h)
    strongest = (he.strategic_center(game).masses * he.lipschitz_moduli(game)).max()
    first_energy = he.energy(game, [agent.scores for agent in team], rates, h)
    states: list[list[Array]] = []  # x_1, x_{1+½}, x_2, …
    for _ in range(rounds):
        states.append([agent.base_strategy for agent in team])
        if team[0].probing:
            _tell(team, game.payoff_field(states[-1]))
        states.append([agent.act() for agent in team])
        _tell(team, game.payoff_field(states[-1]))

    bounds = he.regret_bound(game, rates, h, start_of(game))
    leading, base = (max(_peak_regrets(game, states[k::2]) / bounds) for k in (1, 0))
    steps = sum(
        (np.abs(np.diff(x, axis=0)).sum(axis=1) ** 2).sum() for x in zip(*states, strict=True)
    )
    return leading, base, steps / (2 * first_energy / ((game.num_players + 2) * strongest))


def _tell(team: Sequence[FTRLPlus], field: Sequence[Array]) -> None:
    for agent, payoffs in zip(team, field, strict=True):
        agent.observe(payoffs)


def _peak_regrets(game: he.Game, profiles: Sequence[Sequence[Array]]) -> Array:
    fields = zip(*map(game.payoff_field, profiles), strict=True)
    pairs = zip(map(np.array, fields), map(np.array, zip(*profiles, strict=True)), strict=True)
    return np.array(
        [(v - (v * x).sum(axis=1, keepdims=True)).cumsum(axis=0).max() for v, x in pairs]
    )


def _cce_gap(game: he.Game, strategies: Sequence[Array]) -> float:
    """The most that a player of a two-player game gains by leaving the joint distribution."""
    joint = strategies[0].T @ strategies[1] / len(strategies[0])
    row, column = game.payoffs
    deviations = (row @ joint.sum(axis=0)).max(), (joint.sum(axis=1) @ column).max()
    return float(max(0, *(np.array(deviations) - (game.payoffs * joint).sum(axis=(1, 2)))))
