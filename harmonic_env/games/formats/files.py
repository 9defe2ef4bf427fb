"""Reading and writing a game's file, by its extension.

The formats are imported on first use: their many patterns would slow every command's start.
"""

from collections.abc import Mapping
from pathlib import Path

from harmonic_env._files import PathLike, atomic_write
from harmonic_env._text import printable, unknown
from harmonic_env._warnings import warn_caller
from harmonic_env.games.base import BaseGame, findings_of
from harmonic_env.games.game import Game, require_game
from harmonic_env.games.networks.network import AnyGame, NetworkGame
from harmonic_env.tables.reading import Reading, checked_options
from harmonic_env.tables.text import FormatError, decode

_WORKBOOKS = (".xlsx", ".ods")
_WRITTEN = (".nfg", ".json", ".csv", ".tsv", ".npy", ".npz")
_ANY_FILE = ("encoding", "decimal")
_TABLE = (*_ANY_FILE, "layout", "labels", "matrix", "diagonal", "sum")
_BY_NAME = ("actions", "payoffs", "repeats", "drop", "keep")
_OPTIONS = {
    ".nfg": _ANY_FILE,
    **dict.fromkeys(
        (".json", ".npy", ".npz"), (*_ANY_FILE, "matrix", "diagonal", "sum", "players")
    ),
    **dict.fromkeys((".csv", ".tsv", ".txt"), (*_TABLE, *_BY_NAME, "delimiter")),
    **dict.fromkeys(_WORKBOOKS, (*_TABLE, *_BY_NAME, "sheet")),
}
EXTENSIONS = tuple(_OPTIONS)
_SHORT = 200_000  # bytes of a file that can be read several times to try options on it
_EXACT_WAYS = (
    ". To be exact, name a long table's columns with :actions= and :payoffs=, leave out rows or "
    "columns with :drop=, or read the file with pandas and call Game.from_frame"
)


def save_game(game: AnyGame, path: PathLike, *, bare: bool = False) -> None:
    """Write a game in the format of the extension: .nfg, .json, .csv, .tsv, .npy or .npz.

    `load_game` gives back the same payoffs, to the last digit. A .csv or .tsv has one row a
    profile, and a .npy holds no names. A network game takes .json or .npz.

    Args:
        bare: write an .nfg without action names or a comment, which is what OpenSpiel reads.

    Examples:
        >>> siege = he.load_game("siege")
        >>> he.save_game(siege, "siege.csv")
        >>> he.load_game("siege.csv") == siege
        True
    """
    from harmonic_env.games.formats import json_file, network_file, nfg_file, numpy_file
    from harmonic_env.tables.profile_table import write_text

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
            delimiter = "\t" if extension == ".tsv" else ","
            write_text(game.payoffs, game.player_names, game.action_names, file, delimiter)


def checked_extension(path: Path, known: tuple[str, ...] = EXTENSIONS) -> str:
    if path.suffix.lower() not in known:
        kind = "game file extension" if known == EXTENSIONS else "extension for saving a game"
        raise ValueError(f"{path}: {unknown(kind, path.suffix, known)}")
    return path.suffix.lower()


def read_game(path: Path, given: Mapping[str, str]) -> AnyGame:
    """Read a file, with one warning for all that had to be assumed."""
    from harmonic_env.games.formats.advice import Adviser

    path, extension = path.expanduser(), checked_extension(path)
    known = _OPTIONS[extension]
    reading = Reading(checked_options(given, known))

    def read_with(options: Mapping[str, str]) -> AnyGame:
        return _read(path, extension, Reading(checked_options(options, known)))

    is_short = path.is_file() and path.stat().st_size <= _SHORT
    adviser = Adviser(given, read_with if is_short else None)
    exact_ways = _EXACT_WAYS if "actions" in known else ""
    try:
        game = _read(path, extension, reading)
    except ValueError as error:
        line = error.line if isinstance(error, FormatError) else 0
        place = f", {'row' if 'sheet' in known else 'line'} {line}" if line else ""
        raise ValueError(f"{path}{place}: {adviser.refusal(error, reading)}{exact_ways}") from None
    except OSError as error:
        raise OSError(error.errno, f"cannot read {path}: {error.strerror}") from None
    if reading.assumptions:
        warn_caller(f"{path}: {printable(adviser.warning(game, reading))}{exact_ways}")
    if reading.facts:
        findings_of(game).how_read = f"read {printable(path.name)} as {'; '.join(reading.facts)}"
    return game


def how_read(game: BaseGame) -> str | None:
    """One printable line on how the game's table was read. None if it came from no table."""
    return findings_of(game).how_read


def _read(path: Path, extension: str, reading: Reading) -> AnyGame:
    from harmonic_env.games.formats import json_file, nfg_file, numpy_file
    from harmonic_env.tables.files import read_text, read_workbook

    if extension in (".npy", ".npz"):
        return numpy_file.read(path, reading)
    if extension == ".nfg":
        return nfg_file.parse(decode(path, reading.options.encoding), path.stem)
    if extension == ".json":
        return json_file.parse(decode(path, reading.options.encoding), path.stem, reading)
    read = read_workbook if extension in _WORKBOOKS else read_text
    return Game(name=path.stem, **read(path, reading))
