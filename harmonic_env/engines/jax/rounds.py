"""Many rounds in one compiled call. It only plays: the ledger measures what it returns."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp

from harmonic_env.engines.jax.draws import Drawn
from harmonic_env.engines.jax.feedback import FeedbackModel, feedback, field, strategy_of
from harmonic_env.engines.jax.recipe import SEED
from harmonic_env.engines.jax.traced import Leaves, Traced

States: TypeAlias = tuple[Leaves, ...]  # one a seat


class Program(NamedTuple):
    """All that is compiled in, but for the shapes of arrays."""

    acts: tuple[Traced, ...]
    updates: tuple[Traced, ...]
    feedback: FeedbackModel
    room: int  # the most rounds of one call


class Inputs(NamedTuple):
    """What stays the same in all rounds, and may differ between runs that share a compile."""

    payoffs: Sequence[jax.Array]  # from `field_tables`
    numbers: Sequence[dict[str, Any]]  # each seat's
    noise_std: float


@partial(jax.jit, static_argnums=0)
def play_rounds(
    program: Program, inputs: Inputs, states: States, drawn: Drawn | None, rounds: int
) -> tuple[States, jax.Array]:
    """Return also (room, 2 ΣA_i, B): each round's strategies and then its payoff vectors."""

    def play_and_note(step: jax.Array, carried: tuple[States, jax.Array]) -> Any:
        before, played = carried
        own_numbers = jax.tree.map(lambda numbers: numbers[step], drawn)
        after, vectors = _play_round(program, inputs, before, own_numbers)
        return after, jax.lax.dynamic_update_index_in_dim(played, vectors, step, axis=0)

    actions = sum(table.shape[-2] for table in inputs.payoffs)
    rows = len(inputs.numbers[0][SEED])
    blank = jnp.zeros((program.room, 2 * actions, rows))
    outcome: tuple[States, jax.Array] = jax.lax.fori_loop(0, rounds, play_and_note, (states, blank))
    return outcome


def _play_round(
    program: Program, inputs: Inputs, states: States, drawn: Drawn | None
) -> tuple[States, jax.Array]:
    seats = list(zip(inputs.numbers, states, strict=True))
    weights = [act.in_rows(*seat)[0] for act, seat in zip(program.acts, seats, strict=True)]
    profile = list(map(strategy_of, weights))
    exact = field(inputs.payoffs, profile)
    uniform, noise = None, None
    if drawn is not None:
        uniform, noise = drawn.uniform, inputs.noise_std * drawn.normal
    outcomes = feedback(program.feedback, inputs.payoffs, profile, exact, uniform, noise)
    after = tuple(
        update.in_rows(*seat, *outcome)
        for update, seat, outcome in zip(program.updates, seats, outcomes, strict=True)
    )
    return after, jnp.concatenate([*profile, *exact])
