"""Several sweeps in one figure."""

import warnings
from collections import Counter
from collections.abc import Sequence

from harmonic_env.studies.sweeps.manifest import EnvOptions
from harmonic_env.studies.sweeps.report import warn_of_starts
from harmonic_env.studies.sweeps.result import Sweep, store_of
from harmonic_env.studies.sweeps.summaries import Summary


def side_by_side(sweeps: Sequence[Sweep], of_means: bool) -> list[Summary]:
    """All their cells. A name that would stand for two things gets its folder's name after it."""
    names = [sweep.folder.resolve().name for sweep in sweeps]
    folders = names if len(set(names)) == len(names) else [str(sweep.folder) for sweep in sweeps]
    by_folder = [store_of(sweep).summaries(of_means) for sweep in sweeps]
    cells = [summary.cell for own in by_folder for summary in own]
    games = Counter(game for game, _ in {(cell.game, cell.payoffs_checksum) for cell in cells})
    # A line-up is one line through all games, if it is the same code and plays each game once.
    plays = Counter((cell.game, cell.label) for cell in cells)
    kinds = Counter(label for label, *_ in {(c.label, c.spec, c.code_checksum) for c in cells})
    ambiguous = {c.agent for c in cells if plays[c.game, c.label] > 1 or kinds[c.label] > 1}
    summaries = []
    for folder, own in zip(folders, by_folder, strict=True):
        for summary in own:
            game, agent, cell = summary.game, summary.agent, summary.cell
            if games[game] > 1:
                game = f"{game} ({folder})"
            if cell.agent in ambiguous:
                agent, cell = f"{agent} ({folder})", cell._replace(agent=f"{cell.agent} ({folder})")
            summaries.append(summary._replace(game=game, agent=agent, cell=cell))
    _warn_of_settings(sweeps)
    if len(sweeps) > 1:
        warn_of_starts(summaries, {})
    return summaries


def _warn_of_settings(sweeps: Sequence[Sweep]) -> None:
    first, *others = map(store_of, sweeps)
    for other in others:
        for key, value, own in zip(EnvOptions._fields, first.grid.env, other.grid.env, strict=True):
            if own != value:
                warnings.warn(
                    f"{first.folder} has {key} {value}, but {other.folder} has {own}", stacklevel=3
                )
