"""The manual's figure: our learners in games that switch or drift, and under delay.

It prints the mean Nash gap over the second half of each run, as a median over the games, and takes
about a minute.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import harmonic_env as he
from harmonic_env.plots import save_figure

GAMES, EVERY, ROUNDS, NOISE_STD, DELAY = 16, 2_000, 8_000, 0.1, 4

LEARNERS = {
    "optimistic": "#0072B2",
    "adaptive": "#CC79A7",
    "restarted": "#009E73",
    "damped": "#D55E00",
    "damped:rate=0.05,decay=none": "#000000",
}
LATE_LEARNERS = {
    "optimistic": "#0072B2",
    "restarted": "#009E73",
    "damped": "#D55E00",
    "optimistic:rate=0.1,weights=0,5": "#56B4E9",
    "damped:decay=none,weights=0,5": "#E69F00",
}

Panel = dict[str, he.Results]  # by learner


def weighted_rock_paper_scissors(seed: int) -> he.Game:
    """A blend of two such games is one too, so it is harmonic all the way."""
    a, b, c = np.random.default_rng(seed).uniform(0.2, 1, 3)
    row = np.array([[0, -a, b], [a, 0, -c], [-b, c, 0]])
    return he.Game([row, -row])


def play(env: he.vector_env, spec: str) -> he.Results:
    return he.run_vector(env, [spec] * 2, ROUNDS, record_every=10, seed=0)


def delayed(spec: str) -> str:
    return f"delayed-{spec}{',' if ':' in spec else ':'}delay={DELAY}"


def play_all() -> dict[str, Panel]:
    fixed = [he.random_harmonic((3, 3), seed) for seed in range(2 * GAMES)]
    weighted = [weighted_rock_paper_scissors(seed) for seed in range(2 * GAMES)]
    switching = [he.ChangingGame(fixed[k::GAMES], EVERY) for k in range(GAMES)]
    drifting = [he.ChangingGame(weighted[k::GAMES], EVERY, blend=True) for k in range(GAMES)]
    envs = {
        "The game switches": he.vector_env(switching),
        "The game drifts": he.vector_env(drifting),
        f"The game switches, with noise of {NOISE_STD}": he.vector_env(
            switching, noise_std=NOISE_STD
        ),
    }
    panels = {name: {spec: play(env, spec) for spec in LEARNERS} for name, env in envs.items()}
    late = {spec: play(he.vector_env(fixed[:GAMES]), delayed(spec)) for spec in LATE_LEARNERS}
    return panels | {f"Feedback is {DELAY} rounds late": late}


def draw(panels: dict[str, Panel]) -> Figure:
    figure = Figure(figsize=(10, 6.6), layout="constrained")
    lines, colors = {}, LEARNERS | LATE_LEARNERS
    for ax, (name, panel) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        for spec, results in panel.items():
            gaps = np.median(results.nash_gap, axis=0)
            (lines[spec],) = ax.semilogy(results.rounds, gaps, color=colors[spec], linewidth=1)
        if isinstance(results.games[0], he.ChangingGame):
            for switch in range(EVERY + 1, ROUNDS, EVERY):
                ax.axvline(switch, color="grey", linewidth=0.7, linestyle="dashed", zorder=1)
        ax.set(title=name, xlabel="Round", ylabel="Nash gap")
        ax.spines[["top", "right"]].set_visible(False)
    figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="docs/images/changing.png")
    out, panels = parser.parse_args().out, play_all()
    for name, panel in panels.items():
        print(name)
        for spec, results in panel.items():
            late = results.nash_gap[:, results.rounds > ROUNDS / 2].mean(axis=1)
            print(f"  {spec:35}{np.median(late):.2g}")
    save_figure(draw(panels), out)


if __name__ == "__main__":
    main()
