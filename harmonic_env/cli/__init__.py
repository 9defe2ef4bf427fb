"""The `harmonic` command."""

import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from harmonic_env._version import __version__
from harmonic_env.cli import check, demo, evaluate, flow, games, inspect, output, plot, run, sweep
from harmonic_env.engines.errors import AgentError, what_was_kept
from harmonic_env.studies.execution.workers import WorkerLost

_BAD_INPUT = (ValueError, TypeError, OSError, ImportError, ArithmeticError, MemoryError, WorkerLost)
# The root of the parser's errors: Click's in older releases of Typer, and its own in newer ones.
_BAD_USAGE: type[Exception] = next(
    kind for kind in typer.BadParameter.__mro__ if Exception in kind.__bases__
)

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for _module in (demo, run, check, games, inspect, flow, plot, evaluate, sweep):
    app.command(_module.__name__.rpartition(".")[2])(_module.command)


@app.callback(invoke_without_command=True)
def _harmonic(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Multi-agent learning in harmonic games. Start with: harmonic demo"""
    if version or context.invoked_subcommand is None:
        print(f"harmonic-env {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Whatever the user can mend ends as one line on standard error."""
    command = typer.main.get_command(app)
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = output.warning_printer()
            with command.make_context(
                "harmonic", words, help_option_names=["-h", "--help"]
            ) as context:
                command.invoke(context)
    except typer.Exit as stop:
        sys.exit(stop.exit_code)
    except _BAD_USAGE as error:
        _fail(getattr(error, "format_message", error.__str__)(), 2)
    except KeyboardInterrupt as error:
        _fail(f"interrupted; {error}" if str(error) else "interrupted", 130)
    except AgentError as error:
        _fail(f"{error}{_origin(error.__cause__)}{_kept(error)}", 1)
    except BrokenPipeError:
        sys.exit(1)
    except _BAD_INPUT as error:
        _fail(_message(error), 1)
    sys.exit(0)


def _fail(message: str, status: int) -> NoReturn:
    output.aside(f"error: {message}")
    sys.exit(status)


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    return str(error) or type(error).__name__


def _origin(cause: BaseException | None) -> str:
    frames = traceback.extract_tb(cause.__traceback__) if cause else []
    del frames[:1]  # the arena's own call
    return f" (at {frames[-1].filename}, line {frames[-1].lineno})" if frames else ""


def _kept(error: AgentError) -> str:
    kept = what_was_kept(error.result)
    return f"; {kept}" if kept else ""
