"""The progress bar on the terminal."""

import sys
import time
from typing import Self

_DELAY_SECONDS = 0.5  # seconds before the bar first appears, so that a short job shows none
_PAUSE = 0.1  # seconds between redrawings
_WIDTH = 30  # characters


class ProgressBar:
    """A bar on standard error, if that is a terminal. It is erased when the `with` block ends."""

    def __init__(self) -> None:
        # The earliest time at which the bar may next be drawn.
        self._due = time.monotonic() + _DELAY_SECONDS if sys.stderr.isatty() else float("inf")
        self._shown = ""  # the text that is now on the terminal

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._write(" " * len(self._shown) + "\r")

    def show(self, fraction: float) -> None:
        """Draw the bar at this fraction of the job, unless it is too soon to draw it again."""
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _PAUSE
            fraction = min(fraction, 1)
            self._shown = f"[{'#' * round(fraction * _WIDTH):<{_WIDTH}}] {fraction:4.0%}"
            self._write(self._shown)

    @staticmethod
    def _write(text: str) -> None:
        print("\r" + text, end="", file=sys.stderr, flush=True)
