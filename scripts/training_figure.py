"""The manual's figure: policy gradient and PPO, damped and not, beside FTRL and FTRL+.

Needs PyTorch and the `jaxmarl` extra.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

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
COLORS = "#D55E00", "#0072B2"
PPO_ROUNDS_FACTOR = 2  # as between the two scripts' defaults

Runs = dict[str, list[he.Result]]  # one a seed


def play(game: str, rounds: int, seeds: int, log_dir: str | None) -> Runs:
    runs: Runs = {name: [] for names in PANELS.values() for name in names}
    for suffix, damping in (("", False), (", damped", True)):
        runs[f"Policy gradient{suffix}"] = [
            train_policy_gradient.train(game, rounds, seed, log_dir, damping=damping)
            for seed in range(seeds)
        ]
        ppo = train_jax_ppo.train(
            game, PPO_ROUNDS_FACTOR * rounds, 0, log_dir, seeds, damping=damping
        )
        runs[f"PPO{suffix}"] = [ppo[seed] for seed in range(seeds)]
    rates = he.safe_learning_rates(he.load_game(game))
    for trained in runs["Policy gradient"]:
        starts = [policies[0] for policies in trained.strategies]
        for name, kind in (("FTRL", FTRL), ("FTRL+", FTRLPlus)):
            learners = [kind(len(x), rate, start=x) for x, rate in zip(starts, rates, strict=True)]
            runs[name].append(he.run(game, learners, rounds, log_dir))
    return runs


def draw(runs: Runs) -> Figure:
    figure = Figure(figsize=(11, 3.5), layout="constrained")
    panels = figure.subplots(1, len(PANELS), sharey=True)
    for ax, (title, names) in zip(panels, PANELS.items(), strict=True):
        for name, color in zip(names, COLORS, strict=True):
            for seed, result in enumerate(runs[name]):
                bold = {"linewidth": 1.0, "zorder": 3, "label": name}
                look = {"alpha": 0.25, "linewidth": 0.5} if seed else bold
                ax.plot(result.rounds, result.nash_gap, color=color, **look)
        ax.set(title=title, xlabel="Round", yscale="log")
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25, linewidth=0.5)
        ax.legend(loc="lower left", frameon=False)
    panels[0].set_ylabel("Nash gap of the policies")
    return figure


def summary(runs: Runs) -> str:
    lines = ["| Learner | Mean gap in the last quarter: median (range) | Seeds under 0.1 |"]
    for name, results in runs.items():
        gaps = np.array([r.nash_gap[r.rounds > 0.75 * r.rounds[-1]].mean() for r in results])
        median, low, high = (float(f"{x:.2g}") for x in np.quantile(gaps, [0.5, 0, 1]))
        lines.append(f"| {name} | {median:g} ({low:g} to {high:g}) | {(gaps < 0.1).sum()} |")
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
