"""An environment's own random numbers, drawn ahead for many rounds in the order that it would."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harmonic_env.envs.chance import Chance, RowGenerators
from harmonic_env.games.shapes import Array, player_slices


class Drawn(NamedTuple):
    """Each is (rounds, count, B), where the count may be 0."""

    uniform: Array  # one a player, from which its action is drawn
    normal: Array  # the players' noise, end to end


class Draws:
    """In a round the environment draws for each player's action, and then each player's noise.

    Args:
        actions: how many actions are drawn in a round: one a player, or none.
        noise: how many numbers each player's noise takes.
    """

    def __init__(self, chance: Chance, rows: int, actions: int, noise: Sequence[int]) -> None:
        self._chance, self._rows = chance, rows
        self._generators = chance.generators if isinstance(chance, RowGenerators) else [chance]
        self._uniform_sizes, self._normal_sizes = (1,) * actions, tuple(noise)

    def draw(self, rounds: int, room: int) -> Drawn:
        """The next rounds' numbers, in arrays that are filled up to `room` rounds."""
        uniform, normal = self._in_stream_order(rounds)
        return Drawn(
            self._by_round(uniform, self._uniform_sizes, room),
            self._by_round(normal, self._normal_sizes, room),
        )

    def note_position(self) -> None:
        self._states = [generator.bit_generator.state for generator in self._generators]
        if isinstance(self._chance, RowGenerators):
            self._stock = self._chance.stock

    def go_back_and_skip(self, rounds: int) -> None:
        """Leave the generators so many rounds after the position that was noted."""
        for generator, state in zip(self._generators, self._states, strict=True):
            generator.bit_generator.state = state
        if isinstance(self._chance, RowGenerators):
            self._chance.stock = self._stock
        self._in_stream_order(rounds)

    def _in_stream_order(self, rounds: int) -> tuple[Array, Array]:
        """Each is (generators, rounds, what one generator gives in a round)."""
        streams = len(self._generators)
        uniform, normal = (
            np.empty((streams, rounds, sum(sizes) * self._rows // streams))
            for sizes in (self._uniform_sizes, self._normal_sizes)
        )
        if not normal.size:
            return self._chance.random((streams, uniform[0].size)).reshape(uniform.shape), normal
        if not uniform.size:
            flat = self._chance.normal(0.0, 1.0, (streams, normal[0].size))
            return uniform, flat.reshape(normal.shape)
        # The two kinds take turns in one stream, and a normal number takes no fixed share of it.
        for generator, own_uniform, own_normal in zip(
            self._generators, uniform, normal, strict=True
        ):
            for for_actions, for_noise in zip(own_uniform, own_normal, strict=True):
                generator.random(out=for_actions)
                generator.standard_normal(out=for_noise)
        return uniform, normal

    def _by_round(self, numbers: Array, sizes: tuple[int, ...], room: int) -> Array:
        """A generator that serves all rows gives a player's numbers for one row after another."""
        streams, rounds, _ = numbers.shape
        served = self._rows // streams
        arranged = np.zeros((room, sum(sizes), self._rows))
        for own, size in zip(player_slices(sizes), sizes, strict=True):
            part = numbers[..., own.start * served : own.stop * served]
            by_row = part.reshape(streams, rounds, served, size).transpose(1, 3, 0, 2)
            arranged[:rounds, own] = by_row.reshape(rounds, size, self._rows)
        return arranged
