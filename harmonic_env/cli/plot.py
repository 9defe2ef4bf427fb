from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.cli.names import read_names
from harmonic_env.results.folders import RESULT_FILE, load_saved
from harmonic_env.studies.evaluation.scorecard import load_scorecard
from harmonic_env.studies.evaluation.store import is_scorecard
from harmonic_env.studies.sweeps.comparison import side_by_side
from harmonic_env.studies.sweeps.result import load_sweep
from harmonic_env.studies.sweeps.store import MANIFEST
from harmonic_env.studies.sweeps.summaries import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def command(
    runs: Annotated[
        list[Path],
        Argument(
            metavar="FOLDER...",
            help="Folders of runs and flows, of sweeps or of scorecards, or a folder of them.",
        ),
    ],
    out: Annotated[
        Path, Option("--out", "-o", metavar="FILE", help="A .png, .pdf or .svg file.")
    ] = Path("plot.png"),
    against: Annotated[
        str | None,
        Option(
            metavar="AXIS",
            help="round or queries, for curves. For a sweep's scores: an axis such as rate, or "
            "potentialness.",
        ),
    ] = None,
    average: Annotated[
        bool, Option("--average", help="For curves: also the gap of the average strategies.")
    ] = False,
    mean: Annotated[
        bool,
        Option("--mean", help="For sweeps' curves: the mean and its 95% interval."),
    ] = False,
    heat_map: Annotated[
        bool, Option("--heat-map", help="For sweeps: the heat map of two numeric axes.")
    ] = False,
    cross_play: Annotated[
        bool, Option("--cross-play", help="For a sweep: the matrix of cross-play's rewards.")
    ] = False,
    row: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="For a scorecard, repeatable: an agent to draw. 'New=old' renames it. "
            "Default: yours, the paper's learners and each family's best.",
        ),
    ] = None,
    all_rows: Annotated[
        bool, Option("--all-rows", help="For a scorecard: draw every agent.")
    ] = False,
    curves: Annotated[
        bool, Option("--curves", help="For a scorecard: the learning curves.")
    ] = False,
    as_json: opt.Json = False,
) -> None:
    """Draw saved runs, sweeps or scorecards."""
    from harmonic_env.plots import save_figure
    from harmonic_env.plots.figures import draw_overview
    from harmonic_env.studies.sweeps.figures import draw_sweep

    folders = _folders(runs)
    kind = _kind(folders)
    flags = {
        "sweep": {"--mean": mean, "--heat-map": heat_map, "--cross-play": cross_play},
        "scorecard": {"--row": bool(row), "--all-rows": all_rows, "--curves": curves},
    }
    for owner, own in flags.items():
        given = [flag for flag, value in own.items() if value]
        if given and owner != kind:
            raise ValueError(f"{given[0]} is for a {owner}'s folder, and {folders[0]} is not one")
    has_choice = against is not None or average
    if has_choice and kind == "scorecard":
        raise ValueError("--against and --average are for runs and sweeps, not for a scorecard")
    if sum((mean or has_choice, heat_map, cross_play)) > 1:
        raise ValueError(
            "--heat-map and --cross-play are figures of their own: choose one, without --mean, "
            "--against or --average"
        )
    if heat_map or cross_play:
        figure = _draw_matrices(folders, cross_play)
    elif kind == "sweep":
        figure = draw_sweep(_summaries(folders, mean), against, average=average, of_means=mean)
    elif kind == "scorecard":
        figure = _draw_scorecard(folders, row or [], all_rows, curves)
    else:
        figure = draw_overview(list(map(load_saved, folders)), None, against or "round", average)
    save_figure(figure, out)
    if as_json:
        output.emit_json({"runs": folders, "picture": out})
    else:
        output.say(f"Picture: {out}")


def _folders(given: list[Path]) -> list[Path]:
    # A shell's logs/* also matches the pictures and notes that lie beside the runs.
    paths = [path for path in given if not path.is_file()] or given
    return [folder for path in paths for folder in _folders_in(path)]


def _folders_in(path: Path) -> list[Path]:
    """The runs in it, else the sweeps, else the scorecards; or else the folder itself."""
    if runs := sorted(path.glob(f"*/{RESULT_FILE}")):
        return [run.parent for run in runs]
    if _kind_of(path) == "run":
        for kind in ("sweep", "scorecard"):
            if inside := [folder for folder in sorted(path.glob("*")) if _kind_of(folder) == kind]:
                return inside
    return [path]


def _kind_of(folder: Path) -> str:
    if is_scorecard(folder):
        return "scorecard"
    return "sweep" if (folder / MANIFEST).is_file() else "run"


def _kind(folders: list[Path]) -> str:
    examples = {_kind_of(folder): folder for folder in reversed(folders)}
    kind = next(kind for kind in ("scorecard", "sweep", "run") if kind in examples)
    if others := [folder for other, folder in examples.items() if other != kind]:
        raise ValueError(
            f"{examples[kind]} holds a {kind}, which is drawn alone or with other {kind}s, "
            f"and {others[0]} holds none"
        )
    return kind


def _draw_scorecard(folders: list[Path], rows: list[str], all_rows: bool, curves: bool) -> "Figure":
    if rows and all_rows:
        raise ValueError("--row chooses rows, and --all-rows takes them all: give one of the two")
    card = load_scorecard(folders)
    draw = card.plot_curves if curves else card.plot
    if all_rows:
        return draw(list(dict.fromkeys(row["agent"] for row in card.rows)))
    chosen: dict[str, str] = {}
    for row in rows:
        named = [row] if row in card.specs else read_names([row])  # its own name may have an `=`
        chosen |= named if isinstance(named, dict) else {row: row}
    return draw(chosen or None)


def _draw_matrices(folders: list[Path], cross_play: bool) -> "Figure":
    from harmonic_env.studies.sweeps.heat_maps import draw_cross_play, draw_heat_maps

    if cross_play and len({folder.resolve() for folder in folders}) > 1:
        raise ValueError("--cross-play draws one sweep at a time")
    draw = draw_cross_play if cross_play else draw_heat_maps
    if figure := draw(_summaries(folders, of_means=False)):
        return figure
    lack = "no cross-play" if cross_play else "no line-up with two numeric axes"
    raise ValueError(f"{folders[0]} has {lack}")


def _summaries(folders: list[Path], of_means: bool) -> list[Summary]:
    distinct = {folder.resolve(): folder for folder in folders}
    summaries = side_by_side(list(map(load_sweep, distinct.values())), of_means)
    if not any(cell.has_numbers for cell in summaries):
        raise ValueError(f"{folders[0]} has no run yet that finished without an error")
    return summaries
