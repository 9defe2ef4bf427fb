from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.results.folders import RESULT_FILE, load_saved


def command(
    runs: Annotated[
        list[Path],
        Argument(metavar="RUN...", help="Folders of runs or flows, or a folder of them."),
    ],
    out: Annotated[
        Path, Option("--out", "-o", metavar="FILE", help="A .png, .pdf or .svg file.")
    ] = Path("plot.png"),
    as_json: opt.Json = False,
) -> None:
    """Draw saved runs: portrait, Nash gap and regret."""
    from harmonic_env.plots import overview, save_figure

    # A shell's logs/* also matches the pictures and notes that lie beside the runs.
    paths = [path for path in runs if not path.is_file()] or runs
    folders = [
        folder
        for path in paths
        for folder in sorted(found.parent for found in path.glob(f"*/{RESULT_FILE}")) or [path]
    ]
    save_figure(overview([load_saved(folder) for folder in folders]), out)
    if as_json:
        output.emit_json({"runs": folders, "picture": out})
    else:
        output.say(f"Picture: {out}")
