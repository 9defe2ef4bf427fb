"""Whether the grid that is asked for is a folder's own, or has grown from it."""

import re
from fractions import Fraction
from typing import Any

from harmonic_env.games.loading import is_drawn_by_seed
from harmonic_env.studies.sweeps.manifest import Manifest, check_chunks, is_format_1

_FIXED = ("rounds", "env", "start", "swap_regret", "setup")
_NUMBER = re.compile(r"(?<==)-?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?(?=[,: ]|$)")
_GROWS = "A sweep can only grow: give all that it has, or choose another folder"


def grown(stored: Manifest, wanted: Manifest, folder: object) -> Manifest:
    """`wanted`, with the files and batches of the cells that `stored` has. Or `stored` itself."""
    places = _places(stored["grid"]["cells"], wanted["grid"]["cells"])
    if found := _difference(stored, wanted, places):
        raise ValueError(f"{folder} holds a different sweep {found}")
    before, now = stored["grid"], wanted["grid"]
    if _as_shown(before) == _as_shown(now):
        return stored
    if is_format_1(stored):
        raise ValueError(
            f"{folder} holds a different sweep, of format 1, which cannot grow: give its own grid, "
            "or choose another folder"
        )
    origins = {place: old for old, place in places.items()}
    by_cell = ("chunk_sizes", "batch_sizes", "cell_numbers", "earlier_seeds")
    manifest = stored | {"grid": now} | {key: list(wanted[key]) for key in by_cell}
    next_number = len(places)
    for index in range(len(now["cells"])):
        if (old := origins.get(index)) is None:
            manifest["cell_numbers"][index], next_number = next_number, next_number + 1
            continue
        for key in by_cell:
            manifest[key][index] = stored[key][old]
        if now["seeds"] > before["seeds"]:
            manifest["earlier_seeds"][index] = [*stored["earlier_seeds"][old], before["seeds"]]
    check_chunks(now["seeds"], manifest["chunk_sizes"])
    return manifest


def _difference(stored: Manifest, wanted: Manifest, places: dict[int, int]) -> str | None:
    """The first thing that would keep stored runs from being runs of the wanted grid."""
    before, now = stored["grid"], wanted["grid"]
    for key in _FIXED:
        if before[key] != now[key]:
            return f"({key} {before[key]}, not {now[key]}): choose another folder"
    if before["seeds"] > now["seeds"]:
        return f"(seeds {before['seeds']}, not {now['seeds']}). {_GROWS}"
    for index, old in enumerate(before["cells"]):
        if index not in places:
            return f"(it has {old['spec']} on {old['game']}). {_GROWS}"
        new = now["cells"][places[index]]
        if (old["payoffs_checksum"], old["players"]) != (new["payoffs_checksum"], new["players"]):
            why = ", as another NumPy or processor may draw them" * is_drawn_by_seed(new["game"])
            return f"(the payoffs of {new['game']} have changed{why}): choose another folder"
        if old["code_checksum"] != new["code_checksum"]:
            return f"(the code of {new['label']} has changed): choose another folder"
    return None


def _places(before: list[dict[str, Any]], now: list[dict[str, Any]]) -> dict[int, int]:
    """Where each stored cell is in the wanted grid: spelled alike, or else with 1.0 for 1."""
    places: dict[int, int] = {}
    for spelling in (str, _with_plain_numbers):
        taken = set(places.values())
        free = {(c["game"], spelling(c["spec"])): k for k, c in enumerate(now) if k not in taken}
        for index, cell in enumerate(before):
            if index not in places and (key := (cell["game"], spelling(cell["spec"]))) in free:
                places[index] = free.pop(key)
    return places


def _with_plain_numbers(spec: str) -> str:
    return _NUMBER.sub(lambda number: str(Fraction(number[0])), spec)


def _as_shown(grid: dict[str, Any]) -> list[Any]:
    keys = ("game", "spec", "label", "pair")
    return [grid["seeds"], *([cell.get(key) for key in keys] for cell in grid["cells"])]
