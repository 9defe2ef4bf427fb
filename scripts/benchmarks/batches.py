"""The vector environment and `run_vector`. Times are for one round of one game."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import supersuit

import harmonic_env as he
from batched_agent import Hedge
from benchmarks import jax_peer
from benchmarks.engines import Workload
from benchmarks.measuring import Row, duration, peak_bytes, race, repeated, speedup, tenfold

_GAMES, _STEPS = 4_096, 200
_SUPERSUIT_COPIES = 512  # it steps them one by one, so their number does not change its pace


def steps() -> Iterator[Row]:
    for shape in ((3, 3), (3, 3, 3)):
        games = Workload(shape, _GAMES).games
        name = f"vector_env.step, {_GAMES:,} {{}} of {'×'.join(map(str, shape))}"
        generator = np.random.default_rng(0)
        weights = [generator.random((_GAMES, count)) for count in shape]
        for label, distinct in (("games", games), ("copies", games[:1])):
            ours = _our_step(distinct, weights)
            payoffs = np.array([game.payoffs for game in distinct])
            peers = [jax_peer.prepare_step(payoffs, weights, form) for form in ("dot", "fused")]
            observations, rewards, *_ = ours()
            for peer in peers:
                np.testing.assert_allclose(peer()[0], list(observations.values()), atol=1e-12)
                np.testing.assert_allclose(peer()[1], list(rewards.values()), atol=1e-12)
            times = race(*(partial(repeated, work, _STEPS) for work in (ours, *peers)))
            mine, *theirs = (time / _STEPS / _GAMES for time in times)
            yield speedup(name.format(label), mine, "jit(vmap(step))", min(theirs), 2)
        (copies,) = race(_supersuit_step(games[0], [own[:_SUPERSUIT_COPIES] for own in weights]))
        yield speedup(name.format("copies"), mine, "SuperSuit", copies / _SUPERSUIT_COPIES, 500)


def users_agent() -> Iterator[Row]:
    games, rounds = Workload((3, 3), _GAMES).games, 1_000
    batch, alone = race(
        partial(_hedge, games, rounds),
        lambda: he.run(games[0], [Hedge(3), Hedge(3)], 10 * rounds),
    )
    name = f"A user's NumPy Hedge in run_vector, {_GAMES:,} games of 3×3"
    yield speedup(name, batch / rounds / _GAMES, "in run", alone / (10 * rounds), 50)


def scaling() -> Iterator[Row]:
    many = Workload((2, 2, 2), 10 * _GAMES)
    few = Workload((2, 2, 2), _GAMES)
    works: list[tuple[str, Callable[[Workload], object]]] = [
        ("optimistic, 10,000 rounds", lambda work: work.ours(10_000)),
        ("a user's Hedge, 200 rounds", lambda work: _hedge(work.games, 200, 200)),
    ]
    for name, play in works:
        label = f"Ten times the games (4,096 to 40,960 of 2×2×2), {name}"
        yield tenfold(label, partial(play, few), partial(play, many))
        low, high = (peak_bytes(partial(play, work)) for work in (few, many))
        yield Row(
            "Its memory, with two records", f"{high / 1e6:.0f} MB", f"{low / 1e6:.1f} MB",
            f"{high / low:.1f}×", "≤ 11×", high <= 11 * low,
        )  # fmt: skip
    (recorded,) = race(partial(few.ours, 10_000, curves=True))
    yield Row(f"{few.name}, 10,000 rounds, default records", duration(recorded / _GAMES / 10_000))


def _hedge(games: Sequence[he.Game], rounds: int, record_every: int | None = None) -> he.Results:
    agents = [Hedge(count) for count in games[0].shape]
    return he.run_vector(he.vector_env(games), agents, rounds, record_every=record_every)


def _our_step(games: Sequence[he.Game], weights: Sequence[Any]) -> Callable[[], Any]:
    env = he.vector_env(games, _GAMES, max_cycles=10**9)
    env.reset(seed=0)
    return partial(env.step, dict(zip(env.possible_agents, weights, strict=True)))


def _supersuit_step(game: he.Game, weights: Sequence[Any]) -> Callable[[], Any]:
    one = supersuit.pettingzoo_env_to_vec_env_v1(he.parallel_env(game, max_cycles=10**9))
    env = supersuit.concat_vec_envs_v1(one, _SUPERSUIT_COPIES)
    env.reset(seed=0)
    return partial(env.step, np.stack(weights, axis=1).reshape(-1, game.shape[0]))
