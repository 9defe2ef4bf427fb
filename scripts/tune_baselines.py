"""Tune the baselines of `harmonic evaluate`: a plain sweep for each, on games like the suite's.

For each track and learner it prints the setting with the best mean anytime score. Each grid is the
neighbourhood in which a wider search ended. Under noise, near ties may fall either way.
"""

import argparse
from pathlib import Path

import harmonic_env as he

Grid = dict[str, list[float]]

GAMES = [
    f"suite:{skew}-{shape}"
    for shape in ("3x3", "10x10", "2x3x4", "2x2x3x3")
    for skew in ("mild", "skewed", "steep")
]
SEEDS = 10  # with fewer, a setting at the brink of instability can win by luck
TRACKS = {
    "exact": (1_000, "mixed", 0.0),
    "noisy": (2_000, "mixed", 0.1),
    "bandit": (3_000, "bandit", 0.0),
}
GRIDS: dict[str, dict[str, Grid]] = {
    "exact": {
        "optimistic": {"rate": [1, 1.5, 2, 3, 5]},
        "extra-step": {"rate": [1.5, 2, 3, 5, 7]},
        "ftrl": {"rate": [0.05, 0.07, 0.1, 0.15, 0.2]},
        "moving-anchor": {"rate": [1, 1.5, 2], "pull": [0.03, 0.05, 0.1], "period": [10, 30, 100]},
        "magnetic": {"rate": [0.5, 0.7, 1], "temperature": [0.02, 0.03, 0.05]},
        "damped:decay=0": {
            "rate": [1.5, 2, 3],
            "pull": [0.01, 0.02, 0.03],
            "follow": [0.01, 0.02, 0.03],
        },
    },
    "noisy": {
        "optimistic": {"rate": [3, 5, 7], "decay": [0.6, 0.7, 0.85]},
        "moving-anchor": {
            "rate": [0.2, 0.3, 0.5],
            "pull": [0.03, 0.05, 0.1],
            "period": [100, 300, 1000],
        },
        "magnetic": {"rate": [0.15, 0.3, 0.5], "temperature": [0.02, 0.03, 0.05]},
        "damped:decay=1,after=20": {
            "rate": [1.5, 2, 3],
            "pull": [0.03, 0.05, 0.1],
            "follow": [0.005, 0.01, 0.02],
        },
    },
    "bandit": {
        "bandit-optimistic": {"rate": [1.5, 2, 3], "decay": [0.6, 0.7, 0.85]},
        "bandit-policy-gradient": {"rate": [0.1, 0.15, 0.2], "entropy": [0.03, 0.05, 0.1]},
        "q-learning": {"rate": [0.005, 0.01, 0.02], "temperature": [0.03, 0.05, 0.1]},
        "bandit-damped:decay=1,after=200": {
            "rate": [0.15, 0.2, 0.3],
            "pull": [0.03, 0.05, 0.1],
            "follow": [0.005, 0.01, 0.02],
        },
    },
}


def rounds_within(queries: int, learner: str) -> int:
    """A sweep counts rounds, and a probe costs a query too."""
    if learner == "extra-step":  # it probes in every round
        return queries // 2
    if "optimistic" in learner or "damped" in learner:  # they probe in the first
        return queries - 1
    return queries


def tune(track: str, learner: str, grid: Grid, folder: Path, workers: int | None = None) -> str:
    queries, feedback, noise_std = TRACKS[track]
    rounds = rounds_within(queries, learner)
    sweep = he.sweep(
        GAMES, [learner], SEEDS, rounds, folder, axes=grid, start="uniform",
        feedback=feedback, noise_std=noise_std, noisy_reward=noise_std > 0, workers=workers,
    )  # fmt: skip
    scores = sweep.to_frame().groupby(list(grid), as_index=False).anytime_score.mean()
    best = scores.loc[scores.anytime_score.idxmax()]
    setting = ", ".join(f"{option}={best[option]:g}" for option in grid)
    edges = [option for option, values in grid.items() if best[option] in (values[0], values[-1])]
    remark = f", at the grid's edge in {' and '.join(edges)}" if edges else ""
    return f"{track}: {learner} with {setting} scores {best.anytime_score:.2f}{remark}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--track", choices=GRIDS, action="append", help="tune just this track")
    parser.add_argument("--out", type=Path, default=Path("logs", "tuning"), help="for the sweeps")
    options = parser.parse_args()
    for track in options.track or GRIDS:
        for learner, grid in GRIDS[track].items():
            folder = options.out / track / learner.partition(":")[0]
            print(tune(track, learner, grid, folder), flush=True)


if __name__ == "__main__":
    main()
