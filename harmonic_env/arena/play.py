"""The one loop through which every run is played."""

from collections.abc import Callable
from time import perf_counter

from harmonic_env._files import PathLike
from harmonic_env.arena.start import Run
from harmonic_env.engines.errors import AgentError, RunInterrupted
from harmonic_env.engines.interrupts import Interrupt, deferred_interrupt
from harmonic_env.results.result import Result, Results, measured
from harmonic_env.results.run_log import RunLog

_PLAY_PER_LOGGING = 10  # logging a large batch or network as it goes takes a tenth of the time


def play(
    run: Run,
    log_dir: PathLike | None = None,
    progress: Callable[[int], object] | None = None,
    interrupt: Interrupt | None = None,
) -> Result | Results:
    """Play slice by slice. However play ends, it is saved, and is returned or goes with the error.

    Args:
        progress: hears the number of rounds played after each slice.
        interrupt: that of a caller who already defers Ctrl-C, for many runs.
    """
    engine, setup = run
    log = None if log_dir is None else RunLog(log_dir, setup, len(setup.plan.schedule))
    status, next_logging = None, 0.0

    with deferred_interrupt(interrupt) as interrupt:
        try:
            while status is None:
                status = engine.advance(interrupt)
                if status is None and interrupt.requested:
                    status = "interrupted"
                if progress:
                    progress(engine.rounds_played)
                if log and status is None and (began := perf_counter()) >= next_logging:
                    log.append(engine.records(final=False))
                    next_logging = began + _PLAY_PER_LOGGING * (perf_counter() - began)
        except KeyboardInterrupt:  # a second Ctrl-C, which does not wait for the round to end
            status, interrupt.requested = "interrupted", True
        except AgentError as error:
            error.result = finish(run, "failed", log)
            raise
        except BaseException:
            finish(run, "failed", log)
            raise
        result = finish(run, status, log)

    if interrupt.requested:
        raise RunInterrupted(result if isinstance(result, Results) else [result])
    return result


def finish(run: Run, status: str, log: RunLog | None = None) -> Result | Results:
    result = measured(run.setup, run.engine.records(final=True), status)
    if log:
        log.finish(result)
    return result
