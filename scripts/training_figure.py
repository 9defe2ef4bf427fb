"""The manual's figure: policy gradient and PPO, damped and not, beside our own learners.

Needs PyTorch and the `jaxmarl` extra.
"""

import argparse

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.stats import binned_statistic

import harmonic_env as he
import train_jax_ppo
import train_policy_gradient
from harmonic_agents import FTRL, FTRLPlus
from harmonic_env.plots import save_figure

PANELS = {  # one that cycles, and its cure
    "Policy gradient, in PyTorch": ("Policy gradient", "Policy gradient, damped"),
    "Independent PPO, in JAX": ("PPO", "PPO, damped"),
    "On exact payoff vectors": ("FTRL", "FTRL+"),
}
BY_SAMPLES = "Policy gradient, damped", "PPO, damped", "bandit-damped, equal samples"
COLORS = "#D55E00", "#0072B2"
BY_SAMPLES_COLORS = "#009E73", "#CC79A7", "#333333"
STRETCHES = 16
COPIES = 256  # of the game, for policy gradient. PPO has half as many, for twice the rounds

Runs = dict[str, list[he.Result]]  # one a seed
Curve = tuple[NDArray[np.number], NDArray[np.float64]]


def play(game: str, rounds: int, seeds: int, log_dir: str | None) -> Runs:
    runs: Runs = {name: [] for names in PANELS.values() for name in names}
    for suffix, damping in (("", False), (", damped", True)):
        runs[f"Policy gradient{suffix}"] = [
            train_policy_gradient.train(game, rounds, seed, log_dir, COPIES, damping=damping)
            for seed in range(seeds)
        ]
        ppo = train_jax_ppo.train(game, 2 * rounds, 0, log_dir, seeds, COPIES // 2, damping=damping)
        runs[f"PPO{suffix}"] = [ppo[seed] for seed in range(seeds)]
    rates = he.safe_learning_rates(he.load_game(game))
    for trained in runs["Policy gradient"]:
        starts = [policies[0] for policies in trained.strategies]
        for name, kind in (("FTRL", FTRL), ("FTRL+", FTRLPlus)):
            learners = [kind(len(x), rate, start=x) for x, rate in zip(starts, rates, strict=True)]
            runs[name].append(he.run(game, learners, rounds, log_dir))
    bandit = he.parallel_env(game, feedback="bandit")
    for what, length in (("rounds", rounds), ("samples", rounds * COPIES)):
        runs[f"bandit-damped, equal {what}"] = [
            he.run(bandit, "bandit-damped", length, log_dir, seed=seed, max_queries=length)
            for seed in range(seeds)
        ]
    return runs


def draw(runs: Runs) -> Figure:
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    *by_rounds, by_samples = figure.subplots(2, 2, sharey=True).flat
    for ax, (title, names) in zip(by_rounds, PANELS.items(), strict=True):
        for name, color in zip(names, COLORS, strict=True):
            draw_seeds(ax, [(r.rounds, r.nash_gap) for r in runs[name]], name, color)
        ax.set(title=title, xlabel="Round")
    for name, color in zip(BY_SAMPLES, BY_SAMPLES_COLORS, strict=True):
        curves = list(map(mean_gaps_by_samples, runs[name]))
        draw_seeds(by_samples, curves, name.removesuffix(", equal samples"), color)
    by_samples.set(
        title=f"At equal samples, as means of {STRETCHES} stretches",
        xlabel="Rewards seen by a player",
    )
    by_samples.xaxis.set_major_formatter("{x:,.0f}")
    for ax in figure.axes:
        ax.set_yscale("log")
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25, linewidth=0.5)
        ax.legend(loc="lower left", frameon=False)
    figure.supylabel("Nash gap of the policies", fontsize="medium")
    return figure


def mean_gaps_by_samples(result: he.Result) -> Curve:
    """The ends of equal stretches of samples, and the mean recorded gap in each."""
    gaps, edges, _ = binned_statistic(result.queries[:, 0], result.nash_gap, bins=STRETCHES)
    return edges[1:], gaps.astype(float)


def draw_seeds(ax: Axes, curves: list[Curve], name: str, color: str) -> None:
    first, *others = curves
    ax.plot(*first, color=color, linewidth=1.0, zorder=3, label=name)
    for curve in others:
        ax.plot(*curve, color=color, linewidth=0.5, alpha=0.25)


def summary(runs: Runs) -> str:
    lines = ["| Learner | Rounds | Samples | Mean gap in the last quarter: median (range) |"]
    for name, results in runs.items():
        gaps = np.array([r.nash_gap[r.rounds > 0.75 * r.rounds[-1]].mean() for r in results])
        median, low, high = (float(f"{x:.2g}") for x in np.quantile(gaps, [0.5, 0, 1]))
        length = f"{results[0].rounds[-1]:,} | {results[0].queries[-1, 0]:,}"
        lines.append(f"| {name} | {length} | {median:g} ({low:g} to {high:g}) |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--game", default="siege")
    parser.add_argument("--rounds", type=int, default=2_000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--log-dir", help="keep the runs there")
    parser.add_argument("--out", default="docs/images/training.png")
    options = parser.parse_args()
    runs = play(options.game, options.rounds, options.seeds, options.log_dir)
    save_figure(draw(runs), options.out)
    print(summary(runs))


if __name__ == "__main__":
    main()
