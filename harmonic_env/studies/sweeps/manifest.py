"""`sweep.json` as typed records: what a sweep plays, and how its seeds are cut up."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

from harmonic_env._arguments import whole_number
from harmonic_env.engines.plan import MAX_ROUNDS, checked_rounds

Json: TypeAlias = dict[str, Any]
_Value = TypeVar("_Value")

FORMAT_VERSION = 4

# What is asked for and what is read back meet the same limits.
MAX_RUNS = 100_000_000
MAX_CELLS = 100_000
MAX_CHUNKS = 1_000_000
MAX_CHUNK_RUNS = 100_000

_MOST_RECORDS = 64


class EnvOptions(NamedTuple):
    """The arguments of `parallel_env` that a sweep takes."""

    feedback: str | list[str] = "mixed"
    noise_std: float = 0.0
    actions: str = "mixed"
    dtype: str = "float64"
    noisy_reward: bool = False


class Turns(NamedTuple):
    """The pace of a game that changes."""

    every: int
    blend: bool


class CellRecord(NamedTuple):
    """One game and one line-up, as the folder knows them."""

    game: str
    players: int
    payoffs_checksum: str  # of a recipe, that of seed 0
    agent: str  # the line-up's name
    label: str  # its name with its values on the axes
    spec: str  # what identifies it, whatever it is called
    options: dict[str, str]
    code_checksum: str  # of the user's code in it
    pair: tuple[str, str] | None = None  # in cross-play
    turns: Turns | None = None


class Grid(NamedTuple):
    rounds: int
    seeds: int
    env: EnvOptions
    start: str | None
    swap_regret: bool
    setup: str | None  # the name and the checksum of the user's function
    axes: list[str]
    cells: list[CellRecord]


class Layout(NamedTuple):
    """How the seeds of one cell are played and stored."""

    number: int  # names its files
    chunk_size: int  # seeds a file
    batch_size: int  # seeds that play together
    earlier_seeds: tuple[int, ...] = ()  # the counts that it has grown from


class Manifest(NamedTuple):
    grid: Grid
    curve_rounds: list[int]
    layouts: list[Layout]  # one a cell
    begun_in_format: int
    versions: dict[str, str]  # of Python and the libraries, when it was begun


def check_runs(cells: int, seeds: int) -> None:
    for count, most, what in (
        (cells, MAX_CELLS, "configurations"),
        (cells * seeds, MAX_RUNS, "runs"),
    ):
        if count > most:
            shown = f"{count:,}" if count < 10**18 else "over 10^18"
            raise ValueError(f"the grid has {shown} {what}; the limit is {most:,}")


def check_chunks(seeds: int, layouts: Iterable[Layout]) -> None:
    sizes = [layout.chunk_size for layout in layouts]
    if (largest := min(seeds, max(sizes))) > MAX_CHUNK_RUNS:
        raise ValueError(f"the chunk size must be at most {MAX_CHUNK_RUNS:,}, got {largest:,}")
    if (count := sum(-(-seeds // size) for size in sizes)) > MAX_CHUNKS:
        raise ValueError(
            f"the sweep would be {count:,} chunks; the limit is {MAX_CHUNKS:,}: make them larger"
        )


def to_json(manifest: Manifest) -> Json:
    grid, layouts = manifest.grid, manifest.layouts
    cells = [_cell_to_json(cell) for cell in grid.cells]
    return {
        "versions": manifest.versions,
        "grid": grid._asdict() | {"env": grid.env._asdict(), "cells": cells},
        "begun_in_format": manifest.begun_in_format,
        "curve_rounds": manifest.curve_rounds,
        "cell_numbers": [layout.number for layout in layouts],
        "chunk_sizes": [layout.chunk_size for layout in layouts],
        "batch_sizes": [layout.batch_size for layout in layouts],
        "earlier_seeds": [list(layout.earlier_seeds) for layout in layouts],
    }


def _cell_to_json(cell: CellRecord) -> Json:
    content = {key: value for key, value in cell._asdict().items() if value is not None}
    if cell.pair:
        content["pair"] = list(cell.pair)
    if cell.turns:
        content["turns"] = cell.turns._asdict()
    return content


def from_json(content: Json) -> Manifest:
    """Raises a `ValueError` or a `TypeError` that says what is wrong with it."""
    grid = _read_grid(field(content, "grid", dict))
    return Manifest(
        grid,
        _read_curve_rounds(field(content, "curve_rounds", list), grid.rounds),
        _read_layouts(content, grid),
        _count(content, "begun_in_format", FORMAT_VERSION),
        _text_by_name(content, "versions"),
    )


def field(content: object, key: str, kind: type[_Value]) -> _Value:
    value = _entry(content, key)
    if not isinstance(value, kind):
        raise ValueError(f"its {key} cannot be {value!r:.60}")
    return value


def _read_grid(content: Json) -> Grid:
    seeds, cells = _count(content, "seeds", MAX_RUNS), field(content, "cells", list)
    check_runs(whole_number(len(cells), "the number of cells", 1), seeds)
    return Grid(
        rounds=checked_rounds(field(content, "rounds", int)),
        seeds=seeds,
        env=_read_env(field(content, "env", dict)),
        start=_text_or_none(content, "start"),
        swap_regret=field(content, "swap_regret", bool),
        setup=_text_or_none(content, "setup"),
        axes=_texts(content, "axes"),
        cells=[_read_cell(cell) for cell in cells],
    )


def _read_env(content: Json) -> EnvOptions:
    if content.keys() - EnvOptions._fields:
        raise ValueError("its env has unknown options")
    feedback, noise_std = _entry(content, "feedback"), _entry(content, "noise_std")
    if not isinstance(noise_std, int | float):
        raise ValueError(f"its noise_std cannot be {noise_std!r:.60}")
    return EnvOptions(
        feedback if isinstance(feedback, str) else _texts(content, "feedback"),
        noise_std,
        field(content, "actions", str),
        field(content, "dtype", str),
        field(content, "noisy_reward", bool),
    )


def _read_cell(content: Json) -> CellRecord:
    cell = CellRecord(
        game=field(content, "game", str),
        players=_count(content, "players"),
        payoffs_checksum=field(content, "payoffs_checksum", str),
        agent=field(content, "agent", str),
        label=field(content, "label", str),
        spec=field(content, "spec", str),
        options=_text_by_name(content, "options"),
        code_checksum=field(content, "code_checksum", str),
    )
    if "pair" in content:
        names = _texts(content, "pair")
        if len(names) != 2:
            raise ValueError(f"its pair cannot be {names!r:.60}")
        cell = cell._replace(pair=(names[0], names[1]))
    if "turns" in content:
        turns = content["turns"]
        every, blend = _count(turns, "every", MAX_ROUNDS), field(turns, "blend", bool)
        cell = cell._replace(turns=Turns(every, blend))
    return cell


def _read_layouts(content: Json, grid: Grid) -> list[Layout]:
    keys = ("cell_numbers", "chunk_sizes", "batch_sizes", "earlier_seeds")
    columns = [field(content, key, list) for key in keys]
    for key, column in zip(keys, columns, strict=True):
        if len(column) != len(grid.cells):
            raise ValueError(f"it has {len(grid.cells):,} cells, but {len(column):,} {key}")
    layouts = []
    for number, chunk_size, batch_size, earlier in zip(*columns, strict=True):
        if not isinstance(earlier, list):
            raise ValueError("its earlier_seeds are not a list for each cell")
        layout = Layout(
            whole_number(number, "each of cell_numbers", 0),
            whole_number(chunk_size, "each of chunk_sizes", 1),
            whole_number(batch_size, "each of batch_sizes", 1, MAX_CHUNK_RUNS),
            tuple(whole_number(each, "each of earlier_seeds", 1, grid.seeds) for each in earlier),
        )
        layouts.append(layout)
    if sorted(layout.number for layout in layouts) != list(range(len(layouts))):
        raise ValueError("its cell_numbers are not one for each cell")
    check_chunks(grid.seeds, layouts)
    return layouts


def _read_curve_rounds(entries: list[Any], last_round: int) -> list[int]:
    whole_number(len(entries), "the number of curve_rounds", 1, _MOST_RECORDS)
    rounds = [checked_rounds(entry) for entry in entries]
    if rounds[-1] != last_round or any(a >= b for a, b in pairwise(rounds)):
        raise ValueError("its curve_rounds do not rise to the last round")
    return rounds


def _entry(content: object, key: str) -> object:
    if not isinstance(content, Mapping) or key not in content:
        raise ValueError(f"it lacks {key}")
    return content[key]


def _count(content: Json, key: str, most: int | None = None) -> int:
    return whole_number(field(content, key, int), key, 1, most)


def _text_or_none(content: Json, key: str) -> str | None:
    return None if _entry(content, key) is None else field(content, key, str)


def _texts(content: Json, key: str) -> list[str]:
    texts = field(content, key, list)
    if not all(isinstance(text, str) for text in texts):
        raise ValueError(f"its {key} must be text")
    return texts


def _text_by_name(content: Json, key: str) -> dict[str, str]:
    texts = field(content, key, dict)
    if not all(isinstance(text, str) for text in texts.values()):
        raise ValueError(f"its {key} must be text")
    return texts
