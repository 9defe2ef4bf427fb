"""Playing the batches of several games as one, wherever that cannot change a row's numbers.

A pool is some batches of one line-up, in games of one shape. The compiled engine gives a row the
same digits in any batch. Of other play that is not known, since an agent may draw at random or let
its rows meet. So one pool is on trial: two parts of it are also played apart, to the last round,
and only if both agree in every digit are the line-up's pools used.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from harmonic_env.games.shapes import Shape
from harmonic_env.studies.sweeps.batches import Batch, Played
from harmonic_env.studies.sweeps.chunks import Span

Pool: TypeAlias = tuple[Span, ...]


class Trial:
    """Of the pools of one line-up: `tried` is one, and `witnesses` its first and last batch alone.

    One would not do: under a maximum over all rows, the leading game plays alike in any batch.
    """

    def __init__(self, pools: Sequence[Pool]) -> None:
        self._pools = pools
        self.tried = max(pools, key=len)
        self.witnesses = self.tried[:1], self.tried[-1:]
        self._heard: dict[Pool, Played] = {}
        self._is_passed = False

    def hear(self, pool: Pool, played: Played) -> Iterator[tuple[Pool, Played]]:
        """Yield what may be kept, now that one of the three has been played."""
        self._heard[pool] = played
        if pool in self.witnesses:
            yield pool, played
        if len(self._heard) == 3:
            self._is_passed = all(map(self._agrees, self.witnesses))
            if self._is_passed:
                yield self.tried, self._heard[self.tried]

    def verdict(self) -> list[Pool]:
        """How all of the line-up's batches are to be played."""
        return list(self._pools) if self._is_passed else _apart(self._pools)

    def _agrees(self, witness: Pool) -> bool:
        together = self._heard[self.tried].runs[self.tried.index(witness[0])]
        return np.array_equal(together["gap_curve"], self._heard[witness].runs[0]["gap_curve"])


def plan_pools(batches: dict[Span, Batch]) -> tuple[list[Pool], list[Trial]]:
    """Return the pools that are certain, single batches among them, and the trials of the rest."""
    certain: list[Pool] = []
    by_lineup: dict[tuple[str, str], list[Span]] = {}
    for span, batch in batches.items():
        if _may_pool(batch):
            by_lineup.setdefault((batch.cell.record.spec, batch.cell.engine), []).append(span)
        else:
            certain.append((span,))
    trials = []
    for (_, engine), spans in by_lineup.items():
        pools = _filled(spans, batches)
        if engine == "compiled":
            certain += pools
        elif len(pools) + 2 < len(spans):  # the witnesses cost two batches more
            trials.append(Trial(pools))
        else:
            certain += _apart(pools)
    return sorted(certain), trials


def _may_pool(batch: Batch) -> bool:
    cell = batch.cell
    if batch.is_alone or batch.is_late or not cell.has_one_table:
        return False
    if cell.engine == "compiled":
        return True
    # An agent gets one seed for its whole batch. And NumPy multiplies by a table that all rows
    # share in another order than by a table for each.
    has_a_table_a_row = isinstance(cell.source, str) and len(batch.seeds) > 1
    return has_a_table_a_row and not any(spec.takes_seed for spec in cell.specs)


def _filled(spans: Iterable[Span], batches: dict[Span, Batch]) -> list[Pool]:
    """Pools of one shape each, with no more rows than one batch may have."""
    pools: list[list[Span]] = []
    open_pools: dict[Shape, tuple[list[Span], int]] = {}  # with the rows that each has
    for span in spans:
        cell, size = batches[span].cell, len(span.seeds)
        pool, rows = open_pools.get(cell.shape, ([], 0))
        if not pool or rows + size > cell.batch_size:
            pool, rows = [], 0
            pools.append(pool)
        pool.append(span)
        open_pools[cell.shape] = pool, rows + size
    return [tuple(pool) for pool in pools]


def _apart(pools: Iterable[Pool]) -> list[Pool]:
    return [(span,) for pool in pools for span in pool]
