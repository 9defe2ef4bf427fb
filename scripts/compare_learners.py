"""Measure the learners against each other: the tables and the figure of docs/learners.md.

None of it depends on the machine's speed. Each part takes a few minutes.
"""

import argparse
import tempfile
from itertools import chain
from pathlib import Path

import numpy as np

from benchmarks import accelerated, learning
from benchmarks.last_iterate import LEARNERS, Trials, late_gap
from harmonic_env.plots import style

ON_VECTORS = ("damped", "restarted", "adaptive", "ir-prm", "moving-anchor")
PANELS = {
    "exact": ("Exact feedback", ("accelerated", *ON_VECTORS)),
    "noise": ("Noisy feedback, with noise of 0.1", ON_VECTORS),
    "sampled": ("Sampled feedback", ON_VECTORS),
    "bandit": ("Bandit feedback", ("damped", "restarted", "q-learning", "exp3")),
}


def draw(trials: Trials, path: Path) -> None:
    figure, lines = style.new_figure(2, 2), {}
    axes = figure.subplots(2, 2).flat
    for ax, (feedback, (title, names)) in zip(axes, PANELS.items(), strict=True):
        first, rounds = (4, 10**4) if feedback == "exact" else (400, 10**5)
        ends = np.geomspace(first, rounds, 40)
        for name in names:
            curves = trials.gaps(name, feedback, (3, 3), rounds)
            gaps = np.array([late_gap(*curves, end) for end in ends])
            (lines[name],) = ax.loglog(
                ends,
                style.loggable(gaps),
                linewidth=2.6 if name in ("accelerated", "damped", "restarted") else 1.3,
                **style.line_style(list(LEARNERS).index(name)),
            )
        ax.set(title=title, ylim=(1e-12, 2) if feedback == "exact" else (3e-3, 1))
        style.finish(ax, "Round", "Nash gap", with_legend=False)
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("exact", "adversaries", "short", "long", "figure"))
    parser.add_argument("--keep", type=Path, help="save the runs' gaps here, and reuse those found")
    parser.add_argument("--out", type=Path, default=Path("learners.png"), help="for the figure")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        trials = Trials(arguments.keep or Path(scratch))
        trials.folder.mkdir(parents=True, exist_ok=True)
        if arguments.part == "figure":
            draw(trials, arguments.out)
            return
        tables = {
            "exact": lambda: chain(
                accelerated.rounds_in_all_shapes(), learning.restarted(), learning.slow_games()
            ),
            "adversaries": learning.adversaries,
            "short": trials.short,
            "long": trials.long,
        }
        print(f"| Work | Ours | Peer | Ratio | Target |\n{'| --- ' * 5}|")
        for row in tables[arguments.part]():
            verdict = "" if row.met is None else ": met" if row.met else ": **missed**"
            print(f"| {' | '.join(row[:5])}{verdict} |", flush=True)


if __name__ == "__main__":
    main()
