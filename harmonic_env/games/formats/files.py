"""Reading and writing a game's file, by its extension.

The formats are imported on first use: their many patterns would slow every command's start.
"""

from pathlib import Path

from harmonic_env._files import PathLike, atomic_write
from harmonic_env._text import printable, unknown
from harmonic_env._warnings import warn_caller
from harmonic_env.games.base import BaseGame
from harmonic_env.games.formats.reading import Options, Reading, checked_options
from harmonic_env.games.formats.text import FormatError, decode, shorten
from harmonic_env.games.game import require_game
from harmonic_env.games.networks.network import AnyGame, NetworkGame

_WORKBOOKS = (".xlsx", ".ods")
_WRITTEN = (".nfg", ".json", ".csv", ".tsv", ".npy", ".npz")
_ANY_FILE = ("encoding", "decimal")
_TABLE = (*_ANY_FILE, "layout", "labels", "matrix", "diagonal")
_OPTIONS = {
    ".nfg": _ANY_FILE,
    **dict.fromkeys((".json", ".npy", ".npz"), (*_ANY_FILE, "matrix", "diagonal", "players")),
    **dict.fromkeys((".csv", ".tsv", ".txt"), (*_TABLE, "delimiter")),
    **dict.fromkeys(_WORKBOOKS, (*_TABLE, "sheet")),
}
EXTENSIONS = tuple(_OPTIONS)


def save_game(game: AnyGame, path: PathLike, *, bare: bool = False) -> None:
    """Write a game in the format of the extension: .nfg, .json, .csv, .tsv, .npy or .npz.

    A network game takes .json or .npz.

    Args:
        bare: write an .nfg without action names or a comment, which is what OpenSpiel reads.
    """
    from harmonic_env.games.formats import json_file, network_file, nfg_file, numpy_file
    from harmonic_env.games.formats.tables import profile_table

    if not isinstance(game, NetworkGame):
        require_game(game)
    path = Path(path).expanduser()
    extension = checked_extension(path, _WRITTEN)
    if bare and extension != ".nfg":
        raise ValueError(f"only .nfg files have a bare form, not {path}")
    if isinstance(game, NetworkGame) and extension not in network_file.EXTENSIONS:
        raise ValueError(
            f"{extension} needs the dense form, from to_dense(). Networks take .json or .npz"
        )
    with atomic_write(path) as file:
        if isinstance(game, NetworkGame):
            network_file.write(game, file, extension)
        elif extension == ".npy":
            numpy_file.write_npy(game, file)
        elif extension == ".npz":
            numpy_file.write_npz(game, file)
        elif extension == ".nfg":
            file.writelines(line.encode() for line in nfg_file.lines(game, bare))
        elif extension == ".json":
            file.write(json_file.dumps(game).encode())
        else:
            profile_table.write(game, file, "\t" if extension == ".tsv" else ",")


def checked_extension(path: Path, known: tuple[str, ...] = EXTENSIONS) -> str:
    if path.suffix.lower() not in known:
        kind = "game file extension" if known == EXTENSIONS else "extension for saving a game"
        raise ValueError(f"{path}: {unknown(kind, path.suffix, known)}")
    return path.suffix.lower()


def read_game(path: Path, options: dict[str, str]) -> AnyGame:
    path, extension = path.expanduser(), checked_extension(path)
    checked = checked_options(options, _OPTIONS[extension])
    try:
        game, how, doubt = _read(path, extension, checked)
    except FormatError as error:
        unit = "row" if extension in _WORKBOOKS else "line"
        raise ValueError(f"{path}, {unit} {error.line}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except OSError as error:
        raise OSError(error.errno, f"cannot read {path}: {error.strerror}") from None
    if doubt:
        warn_caller(f"{path}: {doubt}")
    if how:
        game._derived["how_read"] = f"read {printable(path.name)} as {how}"
    return game


def how_read(game: BaseGame) -> str | None:
    """One printable line on how the game's table was read. None if it came from no table."""
    how: str | None = game._derived.get("how_read")
    return how


def _read(path: Path, extension: str, options: Options) -> Reading:
    from harmonic_env.games.formats import json_file, nfg_file, numpy_file
    from harmonic_env.games.formats.tables import delimited, workbook
    from harmonic_env.games.formats.tables import layout as tables

    if extension in (".npy", ".npz"):
        return numpy_file.read(path, options)
    if extension in _WORKBOOKS:
        sheet, grid = workbook.read_sheet(path, options)
        reading = tables.read(grid, path.stem, options)
        return reading._replace(how=f"{reading.how}; sheet {shorten(sheet)}")
    text = decode(path, options.encoding)
    if extension == ".nfg":
        return Reading(nfg_file.parse(text, path.stem))
    if extension == ".json":
        return json_file.parse(text, path.stem, options)
    grid = delimited.read_grid(text, options.delimiter)
    del text  # it is as large as the grid
    return tables.read(grid, path.stem, options)
