"""Figures from results and orbits.

Each `plot_*` function draws on `ax` (a new one if None) and returns it. A new figure shows in a
notebook by itself, and with `plt.show()` in a script. Saving one needs no display. Of the figures
that have been saved, the last ten stay open.
"""

from harmonic_env.plots.curves import plot_distance, plot_nash_gap, plot_regret, plot_strategies
from harmonic_env.plots.figures import log_portrait, overview, save_figure
from harmonic_env.plots.network import plot_network
from harmonic_env.plots.portraits import plot_field, plot_portrait

__all__ = [
    "log_portrait",
    "overview",
    "plot_distance",
    "plot_field",
    "plot_nash_gap",
    "plot_network",
    "plot_portrait",
    "plot_regret",
    "plot_strategies",
    "save_figure",
]
