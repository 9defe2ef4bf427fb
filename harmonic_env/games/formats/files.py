"""Reading and writing a game's file, by its extension."""

from pathlib import Path

from harmonic_env._arguments import check_options
from harmonic_env._files import PathLike, atomic_write
from harmonic_env._text import unknown
from harmonic_env.games.formats import json_file, nfg_file, numpy_file, profile_table
from harmonic_env.games.formats.text import FormatError, decode
from harmonic_env.games.game import Game, require_game

EXTENSIONS = (".nfg", ".json", ".csv", ".tsv", ".npy", ".npz")


def save_game(game: Game, path: PathLike, *, bare: bool = False) -> None:
    """Write a game in the format of the extension: .nfg, .json, .csv, .tsv, .npy or .npz.

    Args:
        bare: write an .nfg without action names or a comment, which is what OpenSpiel reads.
    """
    require_game(game)
    path = Path(path).expanduser()
    extension = checked_extension(path)
    if bare and extension != ".nfg":
        raise ValueError(f"only .nfg files have a bare form, not {path}")
    with atomic_write(path) as file:
        if extension == ".npy":
            numpy_file.write_npy(game, file)
        elif extension == ".npz":
            numpy_file.write_npz(game, file)
        elif extension == ".nfg":
            file.writelines(line.encode() for line in nfg_file.lines(game, bare))
        elif extension == ".json":
            file.write(json_file.dumps(game).encode())
        else:
            profile_table.write(game, file, "\t" if extension == ".tsv" else ",")


def checked_extension(path: Path) -> str:
    if path.suffix.lower() not in EXTENSIONS:
        raise ValueError(f"{path}: {unknown('game file extension', path.suffix, EXTENSIONS)}")
    return path.suffix.lower()


def read_game(path: Path, options: dict[str, str]) -> Game:
    path, extension = path.expanduser(), checked_extension(path)
    check_options(options, ("encoding", "decimal"), "file")
    try:
        if extension in (".npy", ".npz"):
            return numpy_file.read(path)
        text = decode(path, options.get("encoding"))
        if extension == ".nfg":
            return nfg_file.parse(text, path.stem)
        if extension == ".json":
            return json_file.parse(text, path.stem)
        return profile_table.parse(text, path.stem, options.get("decimal"))
    except FormatError as error:
        raise ValueError(f"{path}, line {error.line}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except OSError as error:
        raise OSError(error.errno, f"cannot read {path}: {error.strerror}") from None
