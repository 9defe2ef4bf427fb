"""Figures on the screen: in a notebook's cell, or in the window of `plt.show()`.

We draw without pyplot, which keeps every figure that it knows. Only a figure that goes to the user
is handed to it.
"""

import threading
import warnings
from collections import deque
from contextlib import suppress
from typing import Any

import matplotlib
from matplotlib.figure import Figure

_MOST_SAVED_OPEN = 10

# So that a loop which draws and saves does not fill the memory, only the latest stay open.
_saved_and_open: deque[Figure] = deque()


class HarmonicFigure(Figure):
    """A figure that a notebook shows once, and that pyplot does not keep for ever once saved."""

    def savefig(self, *args: Any, **options: Any) -> None:
        super().savefig(*args, **options)
        if self.canvas.manager is None or self in _saved_and_open:
            return
        _saved_and_open.append(self)
        if len(_saved_and_open) > _MOST_SAVED_OPEN:
            _close(_saved_and_open.popleft())

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> None:
        """IPython calls this as it shows a cell's last value, and then makes the picture itself.

        At the end of the cell it shows all open figures, so this one must be closed by then.
        """
        if "inline" in matplotlib.get_backend():
            _close(self)


def on_screen(figure: Figure) -> Figure:
    """Make it pyplot's current figure. Where no window could open, it can still be saved."""
    if threading.current_thread() is not threading.main_thread():
        return figure
    # An ImportError comes from a backend that lacks its display or its toolkit.
    with suppress(ImportError), warnings.catch_warnings():
        # Programs that never asked for pyplot are not to hear of its limits.
        warnings.filterwarnings("ignore", r"More than \d+ figures")
        _hand_to_pyplot(figure)
    return figure


def _hand_to_pyplot(figure: Figure) -> None:
    """A function in place of the class is undocumented, but gets all that pyplot does for a new
    figure. `pyplot.figure(figure)` needs matplotlib 3.11, and does not redraw at a prompt."""
    from matplotlib import pyplot

    def existing_figure(*args: object, **options: object) -> Figure:
        return figure

    try:
        pyplot.figure(FigureClass=existing_figure)  # type: ignore[arg-type]
    except (TypeError, AttributeError, ValueError):  # a later matplotlib insists on a class
        pyplot.figure(figure)
        # Without this a notebook would not show it.
        pyplot.draw_if_interactive()  # type: ignore[no-untyped-call]


def _close(figure: Figure) -> None:
    """It can still be changed, saved, and shown as a cell's value."""
    from matplotlib import pyplot

    pyplot.close(figure)
