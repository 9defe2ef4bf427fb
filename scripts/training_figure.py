"""The manual's figure: the two training scripts on Siege, beside FTRL and FTRL+.

Needs the `interop` extra, and about four minutes of one core.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import harmonic_env as he
import train_policy_gradient
import train_ppo
from harmonic_agents import FTRL, FTRLPlus
from harmonic_env.plots import save_figure

GAME = "siege"
COLORS = {"PPO": "#CC79A7", "Policy gradient": "#009E73", "FTRL": "#D55E00", "FTRL+": "#0072B2"}

Runs = dict[str, list[he.Result | he.Results]]  # one a seed


def play(rounds: int, seeds: int, log_dir: str | None) -> Runs:
    runs: Runs = {name: [] for name in COLORS}
    rates = he.safe_learning_rates(he.load_game(GAME))
    for seed in range(seeds):
        runs["PPO"].append(train_ppo.train(GAME, rounds, seed, log_dir))
        runs["Policy gradient"].append(train_policy_gradient.train(GAME, rounds, seed, log_dir))
        starts = [policies[0] for policies in runs["Policy gradient"][-1].strategies]
        for name, kind in (("FTRL", FTRL), ("FTRL+", FTRLPlus)):
            learners = [kind(len(x), rate, start=x) for x, rate in zip(starts, rates, strict=True)]
            runs[name].append(he.run(GAME, learners, rounds, log_dir))
    return runs


def draw(runs: Runs) -> Figure:
    figure = Figure(figsize=(11, 3.3), layout="constrained")
    panels = figure.subplots(1, len(runs), sharey=True)
    for ax, (name, results) in zip(panels, runs.items(), strict=True):
        for seed, result in enumerate(results):
            gaps = np.atleast_2d(result.nash_gap).mean(axis=0)  # PPO's differ from copy to copy
            look = {"alpha": 0.3, "linewidth": 0.6} if seed else {"linewidth": 1.1, "zorder": 3}
            ax.plot(result.rounds, gaps, color=COLORS[name], **look)
        ax.set(title=name, xlabel="Round", yscale="log")
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25, linewidth=0.5)
    panels[0].set_ylabel("Nash gap of the policies")
    return figure


def summary(runs: Runs) -> str:
    def over_seeds(values: list[float]) -> str:
        median, low, high = (float(f"{x:.2g}") for x in np.quantile(values, [0.5, 0, 1]))
        return f"{median:g} ({low:g} to {high:g})"

    lines = ["| Learner | Gap in the last quarter | `average_gap` | Largest regret |"]
    for name, results in runs.items():
        columns = (
            [r.nash_gap[..., r.rounds > 0.75 * r.rounds[-1]].mean() for r in results],
            [np.asarray(r.average_gap)[..., -1].mean() for r in results],
            [r.regret[..., -1, :].max(axis=-1).mean() for r in results],
        )
        lines.append(f"| {name} | {' | '.join(map(over_seeds, columns))} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2_000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--log-dir", help="keep the runs there")
    parser.add_argument("--out", default="docs/images/training.png")
    options = parser.parse_args()
    runs = play(options.rounds, options.seeds, options.log_dir)
    save_figure(draw(runs), options.out)
    print(summary(runs))


if __name__ == "__main__":
    main()
