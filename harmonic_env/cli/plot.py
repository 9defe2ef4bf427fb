from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.results.folders import RESULT_FILE, load_saved
from harmonic_env.studies.sweeps.store import MANIFEST, load_sweep


def command(
    runs: Annotated[
        list[Path],
        Argument(
            metavar="RUN...", help="Folders of runs or flows, a folder of them, or a sweep's."
        ),
    ],
    out: Annotated[
        Path, Option("--out", "-o", metavar="FILE", help="A .png, .pdf or .svg file.")
    ] = Path("plot.png"),
    mean: Annotated[
        bool,
        Option("--mean", help="For a sweep: the mean and its 95% interval, not the quartiles."),
    ] = False,
    as_json: opt.Json = False,
) -> None:
    """Draw saved runs or a sweep: portrait, Nash gap and regret."""
    from harmonic_env.plots import overview, save_figure
    from harmonic_env.studies.sweeps.figures import draw_sweep

    # A shell's logs/* also matches the pictures and notes that lie beside the runs.
    paths = [path for path in runs if not path.is_file()] or runs
    folders = [
        folder
        for path in paths
        for folder in sorted(found.parent for found in path.glob(f"*/{RESULT_FILE}")) or [path]
    ]
    sweeps = [folder for folder in folders if (folder / MANIFEST).is_file()]
    if sweeps and len(folders) > 1:
        raise ValueError(f"{sweeps[0]} holds a sweep, which is drawn alone")
    if sweeps:
        summaries = load_sweep(sweeps[0])._summaries(of_means=mean)
        if all(cell.failures == cell.runs for cell in summaries):
            raise ValueError(f"{sweeps[0]} has no run yet that finished without an error")
        figure = draw_sweep(summaries, of_means=mean)
    elif mean:
        raise ValueError(f"--mean is for a sweep's folder, and {paths[0]} has no {MANIFEST}")
    else:
        figure = overview([load_saved(folder) for folder in folders])
    save_figure(figure, out)
    if as_json:
        output.emit_json({"runs": folders, "picture": out})
    else:
        output.say(f"Picture: {out}")
