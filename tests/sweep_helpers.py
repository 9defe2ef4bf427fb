"""For tests that make many small sweeps."""

import harmonic_env as he
from harmonic_env.studies.execution.jobs import call
from harmonic_env.studies.execution.workers import Workers
from harmonic_env.studies.sweeps import report


def skip_pictures(monkeypatch):
    """Drawing them takes most of a small sweep's time."""
    monkeypatch.setattr(report, "_write_figures", lambda store, summaries: None)


def quick_sweeps(monkeypatch):
    """Return a function that sweeps to a table, in this process even with a user's agent."""

    def swept(*grid, out="out", **options):
        return he.sweep(*grid, out, workers=1, **options).to_frame()

    skip_pictures(monkeypatch)
    monkeypatch.setattr(Workers, "run", lambda _, jobs, *checks: ((k, call(jobs[k])) for k in jobs))
    return swept
