"""Whether the grid that is asked for is a folder's own, or has grown from it."""

from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import count, product
from pathlib import Path

from harmonic_env.games.loading import is_drawn_by_seed
from harmonic_env.studies.sweeps.manifest import CellRecord, Grid, Manifest, check_chunks
from harmonic_env.studies.sweeps.spelling import loose_game, loose_lineup, plain_lineup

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


def refuse_twins(cells: Sequence[CellRecord], stored: Sequence[CellRecord]) -> None:
    """Two spellings of one line-up pass only if both are stored, since a sweep cannot shrink."""
    kept = {cell.spec for cell in stored}
    labels: set[tuple[str, str]] = set()
    specs: dict[tuple[str, str], CellRecord] = {}
    for cell in cells:
        twin = specs.setdefault((cell.game, plain_lineup(cell.spec)), cell)
        if (cell.game, cell.label) in labels or (twin is not cell and twin.spec == cell.spec):
            name = cell.label if (cell.game, cell.label) in labels else cell.spec
            raise ValueError(f"the grid has {name} on {cell.game} twice, or two of one name")
        if twin is not cell and not kept.issuperset([twin.spec, cell.spec]):
            raise ValueError(
                f"the grid has {twin.label} on {cell.game} twice: also as {cell.label}"
            )
        labels.add((cell.game, cell.label))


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
    """Where each stored cell is in the wanted grid. The closest spellings are paired first."""
    places: dict[int, int] = {}
    for game_key, lineup_key in product((_game_as_written, _game_anywhere), _LINEUP_KEYS):
        free: dict[tuple[object, object], deque[int]] = defaultdict(deque)
        for place in sorted(set(range(len(now))) - set(places.values())):
            free[game_key(now[place]), lineup_key(now[place])].append(place)
        for index, cell in enumerate(before):
            if index not in places and (alike := free[game_key(cell), lineup_key(cell)]):
                places[index] = alike.popleft()
        if len(places) == len(before):
            break
    return places


def _game_as_written(cell: CellRecord) -> object:
    return cell.game


def _game_anywhere(cell: CellRecord) -> object:
    return loose_game(cell.game), cell.payoffs_checksum


def _lineup_as_written(cell: CellRecord) -> object:
    return cell.spec


def _lineup_in_any_order(cell: CellRecord) -> object:
    return plain_lineup(cell.spec)


def _lineup_under_any_name(cell: CellRecord) -> object:
    """Two functions may still be alike so. Playing stored runs again tells them apart."""
    return loose_lineup(cell.spec), cell.code_checksum


_LINEUP_KEYS = (_lineup_as_written, _lineup_in_any_order, _lineup_under_any_name)
