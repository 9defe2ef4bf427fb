"""Several sweeps in one figure."""

import warnings
from collections import Counter
from collections.abc import Sequence

from harmonic_env.studies.sweeps.report import warn_of_starts
from harmonic_env.studies.sweeps.store import Sweep
from harmonic_env.studies.sweeps.summaries import Summary


def side_by_side(sweeps: Sequence[Sweep], of_means: bool) -> list[Summary]:
    """All their cells. A name that would stand for two things gets its folder's name after it."""
    names = [sweep.folder.resolve().name for sweep in sweeps]
    folders = names if len(set(names)) == len(names) else [str(sweep.folder) for sweep in sweeps]
    cells = [
        (folder, cell)
        for folder, sweep in zip(folders, sweeps, strict=True)
        for cell in sweep._summaries(of_means)
    ]
    games = Counter(game for game, _ in {(c.game, c.cell["payoffs_checksum"]) for _, c in cells})
    # A line-up is one line through all games, if it is the same code and plays each game once.
    plays = Counter((cell.game, cell.agent) for _, cell in cells)
    kinds = Counter(
        label
        for label, *_ in {(c.agent, c.cell["spec"], c.cell["code_checksum"]) for _, c in cells}
    )
    twice = {c.cell["agent"] for _, c in cells if max(plays[c.game, c.agent], kinds[c.agent]) > 1}
    summaries = []
    for folder, cell in cells:
        note = f" ({folder})" * (cell.cell["agent"] in twice)
        summaries.append(
            cell._replace(
                game=cell.game + f" ({folder})" * (games[cell.game] > 1),
                agent=cell.agent + note,
                cell={**cell.cell, "agent": cell.cell["agent"] + note},
            )
        )
    _warn_of_settings(sweeps)
    if len(sweeps) > 1:
        warn_of_starts(summaries, {})
    return summaries


def _warn_of_settings(sweeps: Sequence[Sweep]) -> None:
    first, *others = sweeps
    for other in others:
        for key, value in first.manifest["grid"]["env"].items():
            if (own := other.manifest["grid"]["env"][key]) != value:
                warnings.warn(
                    f"{first.folder} has {key} {value}, but {other.folder} has {own}", stacklevel=3
                )
