"""The env engine where one agent fills every seat: it has one seat, with a row for each player."""

from collections.abc import Sequence

import numpy as np

from harmonic_env.engines.env_engine import EnvEngine
from harmonic_env.engines.ledger import Ledger, Rounds
from harmonic_env.engines.match import Match
from harmonic_env.games.shapes import Array
from harmonic_env.results.records import Records


class _SharedAgentMatch(Match):
    def _culprit(self, seat_name: str, row: int | None) -> str:
        return "every player" if row is None else f"player_{row}"


class _SharedAgentLedger(Ledger):
    def _seat_count(self) -> int:
        return 1

    def _own_columns(self, of_all_players: Array, own: slice) -> Array:
        return of_all_players.reshape(len(of_all_players), len(self._shape), -1)

    def _nash_gaps(self, seats: Sequence[Rounds]) -> Array:
        gaps: Array = seats[0].gaps.sum(axis=1)
        return gaps

    def _rewards(self, seats: Sequence[Rounds]) -> Array:
        return seats[0].rewards[..., 0]


class SharedAgentEngine(EnvEngine):
    _match_kind, _ledger_kind = _SharedAgentMatch, _SharedAgentLedger

    def records(self, final: bool) -> Records:
        records, players = super().records(final), self._game.num_players
        return records._replace(
            queries=np.broadcast_to(records.queries, (len(records.rounds), players)),
            drawing_players=tuple(range(players)) if records.drawing_players else (),
        )

    def _nash_gaps(self) -> Array:
        return np.asarray(super()._nash_gaps().sum())
