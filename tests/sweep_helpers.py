"""For tests that make many small sweeps."""

import harmonic_env as he
from harmonic_env.studies.execution.jobs import call
from harmonic_env.studies.execution.workers import Workers
from harmonic_env.studies.sweeps import report


def skip_pictures(monkeypatch):
    """Drawing them takes most of a small sweep's time."""
    monkeypatch.setattr(report, "_write_figures", lambda store, summaries: None)


def skip_workers(monkeypatch):
    """Play even a user's agent in this process, since starting another takes over a second."""

    def run_here(workers, jobs, on_lost=None, lineups=()):
        return ((key, call(job)) for key, job in jobs.items())

    monkeypatch.setattr(Workers, "run", run_here)


def quick_sweeps(monkeypatch):
    """Return a function that sweeps to a table, without workers and pictures."""

    def swept(*grid, out="out", **options):
        return he.sweep(*grid, out, **options).to_frame()

    skip_pictures(monkeypatch)
    skip_workers(monkeypatch)
    return swept
