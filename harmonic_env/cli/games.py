from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.games.catalog import CATALOG
from harmonic_env.games.formats.files import EXTENSIONS
from harmonic_env.games.shapes import shape_text
from harmonic_env.games.structure.measure import harmonic_measure


def command(as_json: opt.Json = False) -> None:
    """List the named games."""
    games = {name: make() for name, make in CATALOG.items()}
    entries = [
        (
            name,
            game.shape,
            harmonic_measure(game) is not None,
            (CATALOG[name].__doc__ or "").partition("\n")[0],
        )
        for name, game in games.items()
    ]
    if as_json:
        keys = ("name", "shape", "harmonic", "description")
        output.emit_json([dict(zip(keys, entry, strict=True)) for entry in entries])
        return
    rows = ([name, shape_text(shape), *rest] for name, shape, *rest in entries)
    output.table(["Game", "Shape", "Harmonic", "Description"], rows)
    output.say(
        "Also: random:3x4x2:seed=7, network:ring:players=100, siege:cost=2, or a file: "
        + ", ".join(EXTENSIONS)
    )
