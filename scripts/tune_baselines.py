"""Choose the baselines' options for each track of `harmonic evaluate`, and print them as specs.

Each gets the one setting with the best interquartile mean score in self-play. The games are of the
suite's harmonic families, from seeds that no evaluation can reach.
"""

import argparse
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from harmonic_env.games.suite_games import FAMILIES, HARMONIC
from harmonic_env.lineups.specs import parse_agent
from harmonic_env.studies.evaluation.evaluate import MOST_SEEDS
from harmonic_env.studies.evaluation.play import largest_batch, play_trials
from harmonic_env.studies.evaluation.statistics import interquartile_mean
from harmonic_env.studies.evaluation.suite_v2 import TRACKS, DrawnSuite
from harmonic_env.studies.evaluation.suites import SELF, Draw, Rules
from harmonic_env.studies.execution.workers import run_jobs

Grid = dict[str, tuple[float, ...]]

SEEDS = range(MOST_SEEDS, MOST_SEEDS + 4)
STEPS: tuple[float, ...] = (0.002, 0.003, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7)
STEPS += (1, 1.5, 2, 3, 5, 7, 10, 20, 30)


def between(low: float, high: float) -> tuple[float, ...]:
    return tuple(step for step in STEPS if low <= step <= high)


GRIDS: dict[str, dict[str, Grid]] = {
    "exact": {
        "optimistic": {"rate": between(0.2, 7)},
        "extra-step": {"rate": between(0.2, 7)},
        "ftrl": {"rate": between(0.003, 0.3)},
        "moving-anchor": {
            "rate": between(0.5, 3),
            "pull": between(0.01, 0.1),
            "period": (30, 100, 300),
        },
        "magnetic": {"rate": between(0.1, 1), "temperature": between(0.005, 0.1)},
    },
    "noisy": {
        "optimistic": {"rate": between(1, 30), "decay": (0.5, 0.7, 0.85)},
        "moving-anchor": {
            "rate": between(0.02, 0.1),
            "pull": between(0.02, 0.1),
            "period": (300, 1000, 2000),
        },
        "magnetic": {"rate": between(0.02, 0.2), "temperature": between(0.01, 0.1)},
    },
    "bandit": {
        "bandit-optimistic": {"rate": between(0.3, 10), "decay": (0.5, 0.7, 0.85)},
        "bandit-policy-gradient": {"rate": between(0.02, 0.2), "entropy": (0.03, 0.05, 0.1)},
        "q-learning": {"rate": between(0.002, 0.02), "temperature": between(0.02, 0.1)},
    },
}
# Options that may differ along a batch, so that many settings play at once.
BY_ROW = {"rate": "learning_rate", "pull": "pull", "temperature": "temperature"}


def spec_text(name: str, setting: dict[str, float]) -> str:
    return f"{name}:{','.join(f'{option}={value:g}' for option, value in setting.items())}"


def tune(track: str, name: str, grid: Grid) -> str:
    usual = TRACKS[track]
    suite = DrawnSuite(Rules(usual.queries, len(SEEDS), 0.0, usual.feedback, usual.noise_std))
    settings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    batches: dict[tuple[tuple[int, ...], str], list[tuple[dict[str, float], Draw]]] = {}
    for setting, family, seed in product(settings, FAMILIES, SEEDS):
        if family.group == HARMONIC:
            shared = str([value for option, value in setting.items() if option not in BY_ROW])
            rows = batches.setdefault((family.shape, shared), [])
            rows.append((setting, Draw(family.name, seed)))

    scores: dict[str, list[float]] = {spec_text(name, setting): [] for setting in settings}
    for (shape, _), rows in batches.items():
        size = largest_batch(shape, usual.queries)
        for first in range(0, len(rows), size):
            own, draws = zip(*rows[first : first + size], strict=True)
            spec = parse_agent(spec_text(name, own[0]))
            varied = {BY_ROW[key]: [each[key] for each in own] for key in grid if key in BY_ROW}
            trials = play_trials(
                replace(spec, arguments=spec.arguments | varied), SELF, draws, suite
            )
            for setting, trial in zip(own, trials, strict=True):
                if trial.error:
                    raise RuntimeError(trial.error)
                scores[spec_text(name, setting)].append(trial.scores.score)

    means = [float(interquartile_mean(np.array(own))) for own in scores.values()]
    best = settings[int(np.argmax(means))]
    edges = [option for option, values in grid.items() if best[option] in (values[0], values[-1])]
    remark = f", at the grid's edge in {' and '.join(edges)}" if edges else ""
    return f"{track}: {spec_text(name, best)} scores {max(means):.2f}{remark}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--track", choices=GRIDS, action="append", help="tune just this track")
    jobs = {
        (track, name): partial(tune, track, name, grid)
        for track in parser.parse_args().track or GRIDS
        for name, grid in GRIDS[track].items()
    }
    with run_jobs(jobs, None) as finished:
        for _, line in finished:
            print(line, flush=True)


if __name__ == "__main__":
    main()
