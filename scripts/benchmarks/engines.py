"""The engines against JAX and noregret. Times are for one round of one game."""

import warnings
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

import harmonic_env as he
from benchmarks import jax_peer
from benchmarks.measuring import Row, duration, peak_bytes, race, speedup, tenfold
from harmonic_agents import Entropic, Euclidean, FTRLPlus, Tsallis

_REGULARIZERS = {"entropic": Entropic(), "euclidean": Euclidean(), "tsallis": Tsallis()}
_MOST_SEEDS = 4_096  # a larger batch repeats its games, and stores and plays each anew

_game = cache(he.random_harmonic)


@cache
def _safe_rates(shape: tuple[int, ...], seed: int, regularizer: str) -> Any:
    return he.safe_learning_rates(_game(shape, seed), _REGULARIZERS[regularizer])


class Workload:
    """Random harmonic games, and their safe rates, which both sides are handed."""

    def __init__(self, shape: tuple[int, ...], count: int, regularizer: str = "entropic") -> None:
        self.shape, self.regularizer = shape, regularizer
        seeds = [row % _MOST_SEEDS for row in range(count)]
        self.games = [_game(shape, seed) for seed in seeds]
        self.rates = np.array([_safe_rates(shape, seed, regularizer) for seed in seeds])
        games = f"{count:,} games" if count > 1 else "One game"
        kind = "" if regularizer == "entropic" else f", {regularizer.capitalize()}"
        self.name = f"{games} of {'×'.join(map(str, shape))}{kind}"

    def ours(self, rounds: int, engine: str = "compiled", curves: bool = False) -> Any:
        """Return the last regrets, (games, N)."""
        h = _REGULARIZERS[self.regularizer]
        agents = [
            FTRLPlus(count, rates, regularizer=h)
            for count, rates in zip(self.shape, self.rates.T, strict=True)
        ]
        if len(self.games) == 1:
            return he.run(self.games[0], agents, rounds, engine=engine).regret[-1:]
        env, every = he.vector_env(self.games), None if curves else rounds
        return he.run_vector(env, agents, rounds, record_every=every).regret[:, -1]

    def jax(self, rounds: int, form: str) -> Any:
        payoffs = np.array([game.payoffs for game in self.games])
        return jax_peer.prepare(payoffs, self.rates, rounds, self.regularizer, form)

    def fastest_form(self, rounds: int, forms: Sequence[str]) -> str:
        """Check that each form computes what we do, then race them on a shorter run."""
        trial = max(20, rounds // 50)
        expected = self.ours(trial)
        peers = [self.jax(trial, form) for form in forms]
        for peer in peers:
            np.testing.assert_allclose(np.reshape(peer(), expected.shape), expected, atol=1e-8)
        return forms[int(np.argmin(race(*peers)))]


def against_jax() -> Iterator[Row]:
    for shape, count, regularizer, rounds, target in (
        ((2, 2, 2), 4096, "entropic", 10_000, 8),
        ((2, 2, 2), 1, "entropic", 10**6, 3),
        ((2, 2, 2), 4096, "euclidean", 10_000, None),
        ((2, 2, 2), 4096, "tsallis", 10_000, None),
        ((3, 3, 3), 4096, "entropic", 5_000, None),
        ((10, 10), 4096, "entropic", 5_000, None),
        ((2, 2, 2), 1, "euclidean", 10**6, None),
        ((2, 2, 2), 1, "tsallis", 10**6, None),
        ((3, 3, 3), 1, "entropic", 10**6, None),
        ((10, 10), 1, "entropic", 10**6, None),
    ):
        work = Workload(shape, count, regularizer)
        forms = [work.fastest_form(rounds, jax_peer.forms_for(shape))]
        if target and forms[0] != "dot":
            forms.append("dot")  # the usual way to write it
        ours, *theirs = race(
            partial(work.ours, rounds), *(work.jax(rounds, form) for form in forms)
        )
        for form, time, goal in zip(forms, theirs, (target, None), strict=False):
            label, size = f"{work.name}, {rounds:,} rounds", count * rounds
            yield speedup(label, ours / size, f"JAX ({form})", time / size, goal)


def large_game() -> Iterator[Row]:
    work, rounds = Workload((10,) * 6, 1), 500
    form = work.fastest_form(rounds, jax_peer.forms_for(work.shape))
    matrix, vector = work.games[0].payoffs.reshape(-1, 1_000), np.ones(1_000)

    def passes() -> None:
        for _ in range(rounds):
            matrix.dot(vector)

    times = race(partial(work.ours, rounds), work.jax(rounds, form), passes)
    ours, jax, limit = (time / rounds for time in times)
    name = "6 players × 10 actions"
    yield speedup(name, ours, f"JAX ({form})", jax, 1.5)
    peer = f"one pass over the payoffs: {duration(limit)}"
    yield Row(
        name, duration(ours), peer, f"{ours / limit:.2f}× the time", "≤ 1.3×", ours <= 1.3 * limit
    )


def against_noregret() -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore"):
        from noregret.regret_minimizers import MultiplicativeWeightsUpdate

    work, rounds = Workload((3, 3), 1), 10_000
    row, column = work.games[0].payoffs

    def peer() -> list[float]:
        first, second = (MultiplicativeWeightsUpdate(3, rate) for rate in work.rates[0])
        first.previous_utility, second.previous_utility = row.mean(axis=1), column.mean(axis=0)
        for _ in range(rounds):
            x, y = first.next_strategy(prediction=True), second.next_strategy(prediction=True)
            first.observe_utility(row @ y)
            second.observe_utility(x @ column)
        return [first.cumulative_regret, second.cumulative_regret]

    for engine in ("env", "compiled"):
        np.testing.assert_allclose(work.ours(rounds, engine)[0], peer(), atol=1e-7)
    compiled, env, theirs = race(partial(work.ours, 10**6), partial(work.ours, rounds, "env"), peer)
    yield speedup(work.name, compiled / 10**6, "noregret", theirs / rounds, 150)
    yield speedup(f'{work.name}, engine="env"', env / rounds, "noregret", theirs / rounds, 1)


def scaling() -> Iterator[Row]:
    one = Workload((2, 2, 2), 1)
    one.ours(10)
    short, long = partial(one.ours, 10**6), partial(one.ours, 10**7)
    yield tenfold("Ten times the rounds (10⁶ to 10⁷)", short, long)
    for engine, rounds in (("compiled", 10**6), ("env", 4_000)):
        low, high = (peak_bytes(partial(one.ours, n, engine)) for n in (rounds, 10 * rounds))
        yield Row(
            f"Memory at ten times {rounds:,} rounds, {engine}", f"{high / 1e6:.2f} MB",
            f"{low / 1e6:.2f} MB", f"{high / low:.2f}×", "flat", high < 1.1 * low,
        )  # fmt: skip
