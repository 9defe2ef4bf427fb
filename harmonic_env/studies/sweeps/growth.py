"""Whether the grid that is asked for is a folder's own, or has grown from it."""

from typing import Any

from harmonic_env.games.loading import is_drawn_by_seed
from harmonic_env.studies.sweeps.manifest import Manifest, check_chunks, is_format_1

_FIXED = ("rounds", "env", "start", "swap_regret", "setup")
_GROWS = "A sweep can only grow: give all that it has, or choose another folder"


def grown(stored: Manifest, wanted: Manifest, folder: object) -> Manifest:
    """`wanted`, with the files and batches of the cells that `stored` has. Or `stored` itself."""
    if found := _difference(stored, wanted):
        raise ValueError(f"{folder} holds a different sweep {found}")
    before, now = stored["grid"], wanted["grid"]
    if _as_shown(before) == _as_shown(now):
        return stored
    if is_format_1(stored):
        raise ValueError(
            f"{folder} holds a different sweep, of format 1, which cannot grow: give its own grid, "
            "or choose another folder"
        )
    places = {_identity(cell): index for index, cell in enumerate(before["cells"])}
    by_cell = ("chunk_sizes", "batch_sizes", "cell_numbers", "earlier_seeds")
    manifest = stored | {"grid": now} | {key: list(wanted[key]) for key in by_cell}
    next_number = len(places)
    for index, cell in enumerate(now["cells"]):
        if (old := places.get(_identity(cell))) is None:
            manifest["cell_numbers"][index], next_number = next_number, next_number + 1
            continue
        for key in by_cell:
            manifest[key][index] = stored[key][old]
        if now["seeds"] > before["seeds"]:
            manifest["earlier_seeds"][index] = [*stored["earlier_seeds"][old], before["seeds"]]
    check_chunks(now["seeds"], manifest["chunk_sizes"])
    return manifest


def _difference(stored: Manifest, wanted: Manifest) -> str | None:
    """The first thing that would keep stored runs from being runs of the wanted grid."""
    before, now = stored["grid"], wanted["grid"]
    for key in _FIXED:
        if before[key] != now[key]:
            return f"({key} {before[key]}, not {now[key]}): choose another folder"
    if before["seeds"] > now["seeds"]:
        return f"(seeds {before['seeds']}, not {now['seeds']}). {_GROWS}"
    cells = {_identity(cell): cell for cell in now["cells"]}
    for old in before["cells"]:
        if (new := cells.get(_identity(old))) is None:
            return f"(it has {old['spec']} on {old['game']}). {_GROWS}"
        if (old["payoffs_checksum"], old["players"]) != (new["payoffs_checksum"], new["players"]):
            why = ", as another NumPy or processor may draw them" * is_drawn_by_seed(new["game"])
            return f"(the payoffs of {new['game']} have changed{why}): choose another folder"
        if old["code_checksum"] != new["code_checksum"]:
            return f"(the code of {new['label']} has changed): choose another folder"
    return None


def _identity(cell: dict[str, Any]) -> tuple[str, str]:
    return cell["game"], cell["spec"]


def _as_shown(grid: dict[str, Any]) -> list[Any]:
    keys = ("game", "spec", "label", "pair")
    return [grid["seeds"], *([cell.get(key) for key in keys] for cell in grid["cells"])]
