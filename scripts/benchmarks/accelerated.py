"""The accelerated learner beside `restarted`: rounds, scores and seconds."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import harmonic_env as he
from benchmarks.learning import FIRST_SEED, GAMES_BY_SHAPE, RACE_ROUNDS, held_out, rounds_summary
from benchmarks.measuring import REPEATS, Row, duration, race
from harmonic_env.games.shapes import Array, Shape, shape_text

ENTROPIC = "accelerated:metric=entropic"

_TOLERANCE = 1e-8
_TARGETS: dict[Shape, tuple[int, int]] = {  # for the median and the worst
    (3, 3): (120, 300),
    (3, 3, 3): (300, 4_000),
    (10, 10): (200, 400),
    (30, 30): (300, 500),
}
_LEAST_SCORE = 3.3
_BATCH, _TIMED_ROUNDS, _MOST_SECONDS = 256, 300, 40e-6


def rounds() -> Iterator[Row]:
    for shape in _TARGETS:
        yield _rounds_row("accelerated", shape)


def rounds_in_all_shapes() -> Iterator[Row]:
    for shape in GAMES_BY_SHAPE:
        for spec in ("accelerated", ENTROPIC):
            yield _rounds_row(spec, shape)


def scores() -> Iterator[Row]:
    card = he.evaluate(["accelerated", ENTROPIC, "restarted"], track="exact", baselines=False)
    for row in card.summary:
        if row["opponent"] == "self-play" and row["agent"] != "uniform":
            score = row["anytime_score"]
            has_target = row["agent"] == "accelerated"
            goal = (f"≥ {_LEAST_SCORE}", score >= _LEAST_SCORE) if has_target else ("", None)
            yield Row(f"Anytime score, exact track, {row['agent']}", f"{score:.2f}", "", "", *goal)


def seconds() -> Iterator[Row]:
    games = held_out((10, 10), _BATCH)[0]
    for batch, repeats in ((games[:1], REPEATS), (games, 1)):
        he.run_vector(he.vector_env(batch), "restarted", 1, engine="compiled")  # compiles
        needed: dict[str, Array] = {}
        ours, theirs = race(
            partial(_note_rounds, needed, "accelerated", batch),
            partial(_note_rounds, needed, "restarted", batch),
            repeats=repeats,
        )
        yield Row(
            f"Accelerated: time until all are at 1e-8, 10x10, batch of {len(batch)}",
            f"{duration(ours)}, {rounds_summary(needed['accelerated'])}",
            f"compiled restarted: {duration(theirs)}, {rounds_summary(needed['restarted'])}",
            f"{ours / theirs:.3g}× the time",
        )
    (taken,) = race(
        partial(he.run_vector, he.vector_env(games), "accelerated", _TIMED_ROUNDS, seed=0)
    )
    each = taken / (_BATCH * 2 * _TIMED_ROUNDS)
    work = f"Accelerated: a game, player and round, 10x10, batch of {_BATCH}"
    yield Row(work, duration(each), "", "", f"≤ {duration(_MOST_SECONDS)}", each <= _MOST_SECONDS)


def _note_rounds(needed: dict[str, Array], spec: str, games: Sequence[he.Game]) -> None:
    needed[spec] = _converge(spec, games)


def _rounds_row(spec: str, shape: Shape) -> Row:
    needed = _converge(spec, held_out(shape, GAMES_BY_SHAPE[shape])[0])
    row = Row(f"Rounds to 1e-8, {shape_text(shape)}, {spec}", rounds_summary(needed))
    if spec != "accelerated" or shape not in _TARGETS:
        return row
    median_under, worst_under = _TARGETS[shape]
    is_met = bool(np.median(needed) < median_under and needed.max() < worst_under)
    return row._replace(target=f"< {median_under}, < {worst_under:,}", met=is_met)


def _converge(spec: str, games: Sequence[he.Game]) -> Array:
    """The rounds that each game needs, from the starts of `held_out`."""
    results = he.run_vector(
        he.vector_env(games),
        spec,
        RACE_ROUNDS,
        record_every=RACE_ROUNDS,
        seed=list(range(FIRST_SEED, FIRST_SEED + len(games))),
        tolerance=_TOLERANCE,
    )
    return np.array([result.rounds[-1] for result in results])
