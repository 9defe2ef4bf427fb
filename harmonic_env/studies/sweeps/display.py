"""What a sweep shows as the last value of a cell: its line-ups, the best first."""

from collections.abc import Sequence

import numpy as np

from harmonic_env._display import ShortTable, short_table
from harmonic_env.studies.sweeps.chunks import Runs, Span
from harmonic_env.studies.sweeps.manifest import Grid
from harmonic_env.studies.sweeps.store import Store
from harmonic_env.studies.sweeps.summaries import best_first, mean_scores, scored_games, summarise

_MOST_CHUNKS = 400  # about a second of reading
_HEADER = ["Agent", "Anytime score", "Score", "Median gap", "Worst gap", "Runs", "Failed"]


def describe_grid(grid: Grid) -> str:
    counts = {
        "game": len({cell.game for cell in grid.cells}),
        "line-up": len({cell.label for cell in grid.cells}),
        "seed": grid.seeds,
        "round": grid.rounds,
    }
    return ", ".join(f"1 {noun}" if n == 1 else f"{n:,} {noun}s" for noun, n in counts.items())


def sweep_table(store: Store) -> ShortTable:
    grid = store.grid
    title, notes = f"Sweep of {describe_grid(grid)}", [f"It is stored in {store.folder}."]
    if len(grid.cells) > _MOST_CHUNKS:
        notes.append("It is too large to rank here: see to_frame() and plot().")
        return short_table(title, _HEADER, [], 0, notes)

    wanted = _first_chunks(store)
    chunks = [[store.read(chunk) for chunk in own if store.has(chunk)] for own in wanted]
    last_round = store.manifest.curve_rounds[-1:]
    cells = [
        summarise(grid, cell, last_round, own) for cell, own in zip(grid.cells, chunks, strict=True)
    ]
    expected = sum(len(chunk.seeds) for own in wanted for chunk in own)
    if expected < grid.seeds * len(grid.cells):
        notes.append("The table has only the first seeds: see to_frame() for all.")
    if (finished := sum(cell.runs for cell in cells)) < expected:
        notes.append(f"{finished:,} of these {expected:,} runs are finished.")
    scored, games = len(scored_games(cells)), len({cell.game for cell in cells})
    if 0 < scored < games:
        notes.append(f"The scores are of the {scored:,} of {games:,} games that have one.")
    if drawing := dict.fromkeys(cell.agent for cell in cells if cell.measured_on_draws):
        notes.append(f"Measured on draws, not on policies: {', '.join(drawing)}.")

    by_agent: dict[str, list[Runs]] = {}
    for cell, own in zip(cells, chunks, strict=True):
        by_agent.setdefault(cell.agent, []).extend(own)
    anytime, final = mean_scores(cells, "anytime_score"), mean_scores(cells)
    rows = (
        [agent, anytime.get(agent), final.get(agent), *_outcomes(by_agent[agent])]
        for agent in best_first(cells)
    )
    return short_table(title, _HEADER, rows, len(by_agent), notes)


def _first_chunks(store: Store) -> list[list[Span]]:
    """Of each cell: all, or in a large sweep those of as many first seeds as are quickly read."""
    grid, sizes = store.grid, [layout.chunk_size for layout in store.manifest.layouts]
    seeds = grid.seeds
    while seeds > 1 and sum(-(-seeds // size) for size in sizes) > _MOST_CHUNKS:
        seeds //= 2
    return [store.chunks(cell, Span(cell, 0, seeds)) for cell in range(len(grid.cells))]


def _outcomes(chunks: Sequence[Runs]) -> list[float | None]:
    """The median and the worst last gap over all games and seeds, the runs, and the failures."""
    gaps = np.concatenate([[], *(runs["gap_curve"][runs["error"] == "", -1] for runs in chunks)])
    count = sum(len(runs["seed"]) for runs in chunks)
    if not gaps.size:
        return [None, None, count, count]
    return [float(np.median(gaps)), float(gaps.max()), count, count - gaps.size]
