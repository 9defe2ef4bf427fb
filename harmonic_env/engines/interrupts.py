"""Ctrl-C at a clean moment."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Interrupt:
    requested: bool = False


@contextmanager
def deferred_interrupt(outer: Interrupt | None = None) -> Iterator[Interrupt]:
    """Turn a first Ctrl-C into a flag, so that the round can end. A second one raises at once.

    Within another such context, also in a thread, pass its flag as `outer`.
    """
    interrupt = outer or Interrupt()

    def handle(signal_number: int, frame: object) -> None:
        if interrupt.requested:
            raise KeyboardInterrupt
        interrupt.requested = True

    in_charge = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if in_charge:
        signal.signal(signal.SIGINT, handle)
    try:
        yield interrupt
    finally:
        if in_charge:
            signal.signal(signal.SIGINT, signal.default_int_handler)
