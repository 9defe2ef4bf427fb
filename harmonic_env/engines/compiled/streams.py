"""An environment's random numbers, drawn ahead for the kernels in the order that it would."""

import numpy as np

from harmonic_env.engines.compiled import pcg64
from harmonic_env.engines.compiled.buffers import integers, reals
from harmonic_env.engines.compiled.feedback import RandomNumbers
from harmonic_env.engines.compiled.jit import machine_code
from harmonic_env.engines.compiled.kinds import BANDIT
from harmonic_env.engines.compiled.layout import Layout
from harmonic_env.envs.chance import Chance, RowGenerators

_NUMBERS_AHEAD = 2**17  # in all rows together, so that they stay in the processor's cache
_FEWEST_STEPS_AHEAD = 16  # or the kernels would spend their time in moving from block to block


def _step_pattern(layout: Layout) -> list[tuple[int, bool]]:
    """A step's draws, in order: how many numbers each takes a game, and whether they are normal."""
    pattern = []
    if layout.has_draws:
        pattern += [(1, False) for _ in layout.shape]
    if layout.noise_std > 0:
        seats = zip(layout.feedback, layout.shape, strict=True)
        pattern += [(1 if kind == BANDIT else count, True) for kind, count in seats]
    return pattern


class Streams:
    """Takes over from `chance`, until `hand_back` leaves that where the env engine would have."""

    def __init__(self, chance: Chance, layout: Layout) -> None:
        pattern, rows, width = _step_pattern(layout), len(layout.games), layout.width
        self._chance, self._rows, self._width = chance, rows, width
        per_step, blocks = sum(count for count, _ in pattern), -(-rows // width)
        ahead = max(_FEWEST_STEPS_AHEAD, _NUMBERS_AHEAD // (per_step * blocks * width))
        self.capacity = min(ahead, layout.most_steps)
        per_block = self.capacity * per_step
        self.numbers = RandomNumbers(
            reals(blocks * per_block, width), per_block, per_step, integers([0])
        )
        self._by_block = self.numbers.values.values.reshape(blocks, per_block, width)
        block, lane = np.divmod(np.arange(rows), width)
        self._row_starts = block * per_block * width + lane

        if isinstance(chance, RowGenerators):
            self._generators, self._stock = chance.generators, chance.stock
        else:
            self._generators, self._stock = [chance], np.empty((0, rows))
        self._pattern = np.array(pattern, np.int64)
        # Then a row's numbers are one long draw. Only then can there be a stock.
        self._is_one_draw = len(self._generators) == rows and len(set(self._pattern[:, 1])) == 1
        self._states = pcg64.words_of(self._generators)
        self._before_drawing = self._states.copy(), self._stock
        self._steps_drawn = 0

    def draw(self, first_step: int, stop_step: int) -> None:
        """Make ready the numbers of these steps, which follow the last that were drawn."""
        self._before_drawing = self._states.copy(), self._stock
        self.numbers.first_step[0], self._steps_drawn = first_step, stop_step
        count = (stop_step - first_step) * self.numbers.per_step
        stocked, self._stock = self._stock[:count], self._stock[count:]
        out = self._by_block.reshape(-1)
        if len(stocked):
            out[self._row_starts + self._width * np.arange(len(stocked))[:, None]] = stocked
        pattern = self._pattern
        if self._is_one_draw:
            pattern = np.array([(count - len(stocked), pattern[0, 1])], np.int64)
        call = self._states, pattern, out, self._row_starts, self._width, len(stocked), count
        machine_code(pcg64.fill, None, call)(*call)
        # Spare lanes repeat the last game, and so stop when it does.
        if last := self._rows % self._width:
            self._by_block[-1, :count, last:] = self._by_block[-1, :count, last - 1 : last]

    def hand_back(self, steps_played: int) -> None:
        if steps_played < self._steps_drawn:
            self._states, self._stock = self._before_drawing
            self.draw(int(self.numbers.first_step[0]), steps_played)
        pcg64.set_words(self._generators, self._states)
        if isinstance(self._chance, RowGenerators):
            self._chance.stock = self._stock
