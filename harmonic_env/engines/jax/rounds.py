"""Many rounds in one compiled call: play, measure as `Ledger` does, and record."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from harmonic_env.engines.jax.draws import Drawn
from harmonic_env.engines.jax.feedback import (
    FeedbackModel,
    feedback,
    field,
    strategy_of,
    top,
    total,
)
from harmonic_env.engines.jax.traced import Leaves, Traced
from harmonic_env.engines.plan import Plan
from harmonic_env.games.shapes import Shape
from harmonic_env.results.records import NEVER


class Program(NamedTuple):
    """All that is compiled in, but for the shapes of arrays."""

    acts: tuple[Traced, ...]
    updates: tuple[Traced, ...]
    feedback: FeedbackModel


class Inputs(NamedTuple):
    """What stays the same in all rounds, and may differ between runs that share a compile."""

    payoffs: Sequence[jax.Array]  # from `field_tables`
    numbers: Sequence[dict[str, Any]]  # each seat's
    noise_std: float
    tolerance: float | None


class Tally(NamedTuple):
    """One seat's last round, and its sums over all rounds."""

    strategy: jax.Array  # (A, B)
    payoffs: jax.Array  # (A, B)
    regrets: jax.Array  # (A, B), for each action
    totals: jax.Array  # (A, B), of the strategies
    swap_gains: jax.Array | None  # (A, A, B): [b, a] for "where I played a, play b"


class Position(NamedTuple):
    """Where play stands. What a run does not need is None, and is not compiled."""

    round: jax.Array
    states: Sequence[Leaves]
    tallies: Sequence[Tally]
    sums: jax.Array | None  # (1 + N, B): see `Records.sums`
    stop_rounds: jax.Array | None  # (B,): when each row reached the tolerance
    stop_records: jax.Array | None
    path: jax.Array | None  # (rounds, ΣA_i): the strategies of this call's rounds, in one game


def first_position(
    shape: Shape,
    rows: int,
    states: Sequence[Leaves],
    record_size: int,
    path_rounds: int,
    plan: Plan,
) -> Position:
    can_stop, tallies = plan.tolerance is not None, []
    for count in shape:
        zeros = np.zeros((count, rows))
        swap_gains = np.zeros((count, count, rows)) if plan.swap_regret else None
        tallies.append(Tally(zeros, zeros, zeros, zeros, swap_gains))
    return Position(
        round=np.int64(0),
        states=tuple(states),
        tallies=tuple(tallies),
        sums=np.zeros((1 + len(shape), rows)) if plan.keeps_sums else None,
        stop_rounds=np.full(rows, NEVER) if can_stop else None,
        stop_records=np.zeros((record_size, rows)) if can_stop else None,
        path=np.zeros((path_rounds, sum(shape))) if path_rounds else None,
    )


@partial(jax.jit, static_argnums=0)
def play_rounds(
    program: Program,
    inputs: Inputs,
    position: Position,
    drawn: Drawn | None,
    schedule: jax.Array,
    until: int,
) -> tuple[Position, jax.Array]:
    """Play up to round `until`, or until every row has stopped.

    Return also a record for each entry of the `schedule`. Those of the rounds played are filled
    in, and then that of the last round, if it is not among them.
    """
    first_round = position.round

    def goes_on(last_round: Any, now: Position) -> Any:
        if now.stop_rounds is None:
            return now.round < last_round
        return (now.round < last_round) & (now.stop_rounds.max() == NEVER)

    def play_round(now: Position) -> Position:
        return _play_round(program, inputs, now, drawn, now.round - first_round)

    def play_to_next_record(carried: tuple[Position, jax.Array, int]) -> Any:
        now, records, slot = carried
        now = jax.lax.while_loop(
            partial(goes_on, jnp.minimum(schedule[slot], until)), play_round, now
        )
        records = jax.lax.dynamic_update_index_in_dim(records, _record(now), slot, axis=0)
        if now.sums is not None:
            now = now._replace(sums=jnp.where(now.round == schedule[slot], 0.0, now.sums))
        return now, records, slot + 1

    blank = jnp.zeros((len(schedule), *jax.eval_shape(_record, position).shape))
    position, records, _ = jax.lax.while_loop(
        lambda carried: goes_on(until, carried[0]), play_to_next_record, (position, blank, 0)
    )
    return position, records


def _play_round(
    program: Program, inputs: Inputs, now: Position, drawn: Drawn | None, step: jax.Array
) -> Position:
    seats = list(zip(inputs.numbers, now.states, strict=True))
    weights = [act.in_rows(*seat)[0] for act, seat in zip(program.acts, seats, strict=True)]
    profile = list(map(strategy_of, weights))
    exact = field(inputs.payoffs, profile)
    uniform, noise = None, None
    if drawn is not None:
        uniform, noise = drawn.uniform[step], inputs.noise_std * drawn.normal[step]
    outcomes = feedback(program.feedback, inputs.payoffs, profile, exact, uniform, noise)
    now = now._replace(
        round=now.round + 1,
        states=tuple(
            update.in_rows(*seat, *outcome)
            for update, seat, outcome in zip(program.updates, seats, outcomes, strict=True)
        ),
        tallies=tuple(map(_measure, now.tallies, profile, exact)),
    )
    if now.sums is not None:
        terms = [_nash_gap(now.tallies), *map(_reward, now.tallies)]
        now = now._replace(sums=now.sums + jnp.stack(terms))
    if now.path is not None:
        now = now._replace(path=now.path.at[step].set(jnp.concatenate(profile)[:, 0]))
    if now.stop_rounds is not None:
        arrives = (now.stop_rounds == NEVER) & (_nash_gap(now.tallies) <= inputs.tolerance)
        now = now._replace(
            stop_rounds=jnp.where(arrives, now.round, now.stop_rounds),
            stop_records=jnp.where(arrives, _record(now), now.stop_records),
        )
    return now


def _measure(before: Tally, x: jax.Array, v: jax.Array) -> Tally:
    # Everything is measured from the best payoff, so that a large common part cancels first.
    shortfalls = top(v) - v
    regrets = before.regrets + (total(shortfalls * x) - shortfalls)
    swap_gains = None
    if before.swap_gains is not None:
        swap_gains = before.swap_gains + x * (v[:, None] - v)
    return Tally(x, v, regrets, before.totals + x, swap_gains)


def _gap(seat: Tally) -> jax.Array:
    return total((top(seat.payoffs) - seat.payoffs) * seat.strategy)


def _nash_gap(seats: Sequence[Tally]) -> jax.Array:
    return sum(map(_gap, seats))


def _reward(seat: Tally) -> jax.Array:
    return top(seat.payoffs) - _gap(seat)


def _record(now: Position) -> jax.Array:
    """The columns of `Records.table`, and then any sums."""
    seats = now.tallies
    columns = [
        _nash_gap(seats),
        *(top(seat.regrets) for seat in seats),
        *map(_reward, seats),
        *(seat.strategy for seat in seats),
        *(seat.totals / now.round for seat in seats),
        *(jnp.zeros_like(seat.strategy) for seat in seats),  # only our learners have scores
        *(total(top(seat.swap_gains)) for seat in seats if seat.swap_gains is not None),
    ]
    if now.sums is not None:
        columns.append(now.sums)
    return jnp.vstack(columns)
