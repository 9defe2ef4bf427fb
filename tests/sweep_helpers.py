"""For tests that make many small sweeps."""

import harmonic_env as he
from harmonic_env import plots
from harmonic_env.studies.sweeps import play


def skip_pictures(monkeypatch):
    """Drawing them takes most of a small sweep's time."""
    monkeypatch.setattr(plots, "save_figure", lambda figure, path: None)


def quick_sweeps(monkeypatch):
    """Return a function that sweeps to a table, in this process even with a user's agent."""

    def swept(*grid, out="out", **options):
        return he.sweep(*grid, out, workers=1, **options).to_frame()

    run_jobs = play.run_jobs
    skip_pictures(monkeypatch)
    monkeypatch.setattr(play, "run_jobs", lambda jobs, *options: run_jobs(jobs, 1))
    return swept
