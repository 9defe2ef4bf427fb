"""The memory and the arguments with which `play_blocks` is called."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from harmonic_agents import Agent
from harmonic_env.engines.compiled.buffers import Buffer, integers, reals
from harmonic_env.engines.compiled.feedback import Feedback, RandomNumbers
from harmonic_env.engines.compiled.field import (
    LargeGame,
    SmallGames,
    is_small,
    pack_large,
    pack_small,
)
from harmonic_env.engines.compiled.layout import Layout
from harmonic_env.engines.compiled.memory import Memory
from harmonic_env.engines.compiled.metrics import Tally, TrajectoryBuffers
from harmonic_env.engines.compiled.offsets import Seats
from harmonic_env.engines.compiled.packing import damping_of, pack, team_of
from harmonic_env.engines.compiled.rounds import BlockRecords, Extensions, State
from harmonic_env.engines.compiled.streams import Streams
from harmonic_env.engines.swap_regret import check_swaps_fit
from harmonic_env.results.records import TRAJECTORY_STEP, columns, trajectory_capacity


class Share(NamedTuple):
    """One thread's part of the work: the arguments of `play_blocks` that stay the same."""

    small: SmallGames | None
    large: LargeGame | None
    seats: Seats
    state: State
    extensions: Extensions | None
    kept: BlockRecords
    span: tuple[int, int]


def first_memory(layout: Layout, lineups: Sequence[Sequence[Agent]]) -> Memory:
    """The agents' state, with the metrics at zero."""
    shape, plan, games = layout.shape, layout.plan, len(layout.games)
    swaps = 0
    if plan.swap_regret:
        check_swaps_fit(shape, games)
        swaps = sum(count**2 for count in shape)
    stop_below = 0.0 if plan.tolerance is None else np.nextafter(plan.tolerance, np.inf)
    metrics = {
        "regrets": np.zeros((sum(shape), 1)),
        "totals": np.zeros((sum(shape), 1)),
        "latest": np.zeros((layout.record_size, 1)),
        "swap_gains": np.zeros((swaps, 1)),
        "stop_below": np.full((1, 1), stop_below),
    }
    return Memory(pack(lineups, games, layout.is_extended) | metrics, games, layout.width)


def empty_records(layout: Layout, memory: Memory, keeps_trajectory: bool) -> BlockRecords:
    schedule, width = layout.plan.schedule, layout.width
    points = trajectory_capacity(layout.shape) if keeps_trajectory else 0
    return BlockRecords(
        blocks=memory.blocks,
        memory_size=memory.size,
        live=memory.live,
        stopped=memory.stopped,
        stop_rounds=memory.stop_rounds,
        played=integers(np.zeros(memory.blocks, np.int64)),
        recorded=integers(np.zeros(memory.blocks, np.int64)),
        schedule=integers(schedule),
        record_size=layout.record_size,
        table=reals((len(schedule) + 1) * layout.record_size * memory.blocks, width),
        last_probe=layout.probes.last,
        trajectory=TrajectoryBuffers(
            capacity=points,
            step=TRAJECTORY_STEP,
            kept=integers([0]),
            rounds=integers(np.empty(points, np.int64)),
            strategies=reals((points + 1) * sum(layout.shape), width),
        ),
    )


def share_out(
    layout: Layout, memory: Memory, kept: BlockRecords, streams: Streams | None, threads: int
) -> list[Share]:
    """Divide the blocks among at most so many threads, each with room of its own to work in."""
    shape, stack = layout.shape, layout.games.stacked
    small = pack_small(stack, layout.width) if is_small(shape) else None
    seats = Seats(len(shape), integers([0, *accumulate(shape)]), is_binary=set(shape) == {2})
    edges = np.linspace(0, memory.blocks, min(threads, memory.blocks) + 1).astype(int).tolist()
    shares = []
    for span in pairwise(edges):
        large = None if small else pack_large(stack)
        block, parts = memory.scratch()
        state = State(
            memory=block,
            team=team_of(layout.roles, parts),
            tally=_tally(layout, parts),
            stop_below=parts["stop_below"],
            x=_room_for_profile(layout, small),
            v=reals(sum(shape), layout.width),
        )
        extensions = None
        if layout.is_extended:
            feedback = _feedback(layout, parts, small, streams)
            extensions = Extensions(feedback, damping_of(layout.roles, parts))
        shares.append(Share(small, large, seats, state, extensions, kept, span))
    return shares


def _tally(layout: Layout, parts: dict[str, Buffer[float]]) -> Tally:
    latest = parts["latest"]
    return Tally(
        regrets=parts["regrets"],
        totals=parts["totals"],
        latest=latest,
        keeps_swaps=bool(layout.plan.swap_regret),
        swap_gains=parts["swap_gains"],
        swap_regrets=latest.part(columns(layout.shape).swap_regret),
        keeps_sums=layout.plan.keeps_sums,
        sums=latest.part(slice(layout.sums_at, None)),
    )


def _feedback(
    layout: Layout,
    parts: dict[str, Buffer[float]],
    small: SmallGames | None,
    streams: Streams | None,
) -> Feedback:
    no_numbers = RandomNumbers(reals(0, layout.width), 0, 0, integers([0]))
    return Feedback(
        numbers=streams.numbers if streams else no_numbers,
        is_drawn=layout.has_draws,
        noise_std=layout.noise_std,
        kind=integers(layout.feedback),
        last_probe=integers(layout.probes.last_by_player),
        baseline=parts["baseline"],
        step=parts["step"],
        drawn=_room_for_profile(layout, small),
        seen=reals(sum(layout.shape), layout.width),
    )


def _room_for_profile(layout: Layout, small: SmallGames | None) -> Buffer[float]:
    """With what `small_field` keeps behind the strategies: a 1, and their products."""
    actions = sum(layout.shape)
    x = reals(actions + 1 + (small.products if small else 0), layout.width)
    x.values[actions] = 1.0
    return x
