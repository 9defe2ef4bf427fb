"""A block of one game, as `run` drives it."""

from collections.abc import Sequence

from harmonic_agents import FTRL
from harmonic_env.engines.compiled.block import Block
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.engines.plan import Plan
from harmonic_env.games.game import Game
from harmonic_env.results.records import Records, trail_capacity


class CompiledEngine:
    def __init__(self, game: Game, learners: Sequence[FTRL], plan: Plan) -> None:
        self._block = Block([game], [learners], plan, trail_capacity(game.shape))

    @property
    def rounds_played(self) -> int:
        return self._block.played

    def advance(self, interrupt: Interrupt) -> str | None:
        self._block.advance()
        return self._block.finish()[0][1] if self._block.is_over else None

    def records(self, final: bool) -> Records:
        if final:
            return self._block.finish()[0][0]
        return self._block.records([0], final)[0]
