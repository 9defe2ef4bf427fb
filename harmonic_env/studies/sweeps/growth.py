"""Whether the grid that is asked for is a folder's own, or has grown from it."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import count
from pathlib import Path

from harmonic_env.games.loading import is_drawn_by_seed
from harmonic_env.studies.sweeps.manifest import CellRecord, Grid, Manifest, check_chunks

_NUMBER = re.compile(r"(?<==)-?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?(?=[,: ]|$)")
_GROWS = "A sweep can only grow: give all that it has, or choose another folder"


def grown(stored: Manifest, wanted: Manifest, folder: Path) -> Manifest:
    """The wanted grid, with the files and batches of the cells that are stored."""
    before, now = stored.grid, wanted.grid
    places = _places(before.cells, now.cells)
    if found := _difference(before, now, places):
        raise ValueError(f"{folder} holds a different sweep {found}")
    kept = {place: stored.layouts[old] for old, place in places.items()}
    layouts, new_numbers = [], count(len(kept))
    for place, fresh in enumerate(wanted.layouts):
        if place not in kept:
            layout = fresh._replace(number=next(new_numbers))
        elif now.seeds > before.seeds:
            layout = kept[place]._replace(earlier_seeds=(*kept[place].earlier_seeds, before.seeds))
        else:
            layout = kept[place]
        layouts.append(layout)
    check_chunks(now.seeds, layouts)
    return stored._replace(grid=now, layouts=layouts)


def _difference(before: Grid, now: Grid, places: dict[int, int]) -> str | None:
    """The first thing that would keep stored runs from being runs of the wanted grid."""
    settings = _fixed_settings(now)
    for key, value in _fixed_settings(before).items():
        if value != settings[key]:
            return f"({key} {value}, not {settings[key]}): choose another folder"
    if before.seeds > now.seeds:
        return f"(seeds {before.seeds}, not {now.seeds}). {_GROWS}"
    for index, old in enumerate(before.cells):
        if index not in places:
            return f"(it has {old.spec} on {old.game}). {_GROWS}"
        new = now.cells[places[index]]
        if (old.payoffs_checksum, old.players) != (new.payoffs_checksum, new.players):
            change = f"the payoffs of {new.game} have changed"
            if is_drawn_by_seed(new.game):
                change += ", as another NumPy or processor may draw them"
            return f"({change}): choose another folder"
        if old.code_checksum != new.code_checksum:
            return f"(the code of {new.label} has changed): choose another folder"
    return None


def _fixed_settings(grid: Grid) -> dict[str, object]:
    return {
        "rounds": grid.rounds,
        **grid.env._asdict(),
        "start": grid.start,
        "swap_regret": grid.swap_regret,
        "setup": grid.setup,
    }


def _places(before: Sequence[CellRecord], now: Sequence[CellRecord]) -> dict[int, int]:
    """Where each stored cell is in the wanted grid: spelled alike, or else with 1.0 for 1."""
    places: dict[int, int] = {}
    for spelling in (str, _with_plain_numbers):
        taken = set(places.values())
        free = {(c.game, spelling(c.spec)): k for k, c in enumerate(now) if k not in taken}
        for index, cell in enumerate(before):
            if index not in places and (key := (cell.game, spelling(cell.spec))) in free:
                places[index] = free.pop(key)
    return places


def _with_plain_numbers(spec: str) -> str:
    return _NUMBER.sub(lambda number: str(Fraction(number[0])), spec)
