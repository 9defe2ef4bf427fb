"""Where the kernels' state lies: one run of named parts for each block."""

from collections.abc import Mapping

import numpy as np

from harmonic_env.engines.compiled.buffers import Buffer, in_blocks, reals
from harmonic_env.games.shapes import Array, player_slices


class Memory:
    """`parts` has the first values of each: (entries, games), or (entries, 1) for all alike."""

    def __init__(self, parts: Mapping[str, Array], games: int, width: int) -> None:
        self._games, self._width = games, width
        self.blocks = -(-games // width)
        self._places = dict(zip(parts, player_slices(list(map(len, parts.values()))), strict=True))
        self.size = sum(map(len, parts.values()))
        self.live, self.stopped = (reals(self.blocks * self.size, width) for _ in range(2))
        self.stop_rounds = reals(self.blocks, width)
        for name, values in parts.items():
            self._by_block(self.live, name)[...] = in_blocks(values, self.blocks, width)

    def scratch(self) -> tuple[Buffer[float], dict[str, Buffer[float]]]:
        """Room for one block, and its parts."""
        whole = reals(self.size, self._width)
        return whole, {name: whole.part(place) for name, place in self._places.items()}

    def stops(self) -> Array:
        """Each game's last round, or 0 while it is running."""
        return self.stop_rounds.values.ravel()[: self._games]

    def read(self, name: str, at_stops: bool) -> Array:
        """A part of every game, (entries, games): as it is now, or as it was at its stop."""
        values = self._by_block(self.live, name)
        if at_stops and self.stop_rounds.values.any():
            has_stopped = self.stop_rounds.values[:, None] > 0
            values = np.where(has_stopped, self._by_block(self.stopped, name), values)
        by_lane = values.swapaxes(0, 1).reshape(-1, self.blocks * self._width)
        return by_lane[:, : self._games]

    def read_all(self, at_stops: bool) -> dict[str, Array]:
        return {name: self.read(name, at_stops) for name in self._places}

    def _by_block(self, buffer: Buffer[float], name: str) -> Array:
        return buffer.values.reshape(self.blocks, self.size, self._width)[:, self._places[name]]
