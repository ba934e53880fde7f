"""A bar on the terminal, once a job has proved to be long."""

import sys
import time
from typing import Self

_WAIT, _PAUSE = 0.5, 0.1  # seconds
_WIDTH = 30


class ProgressBar:
    def __init__(self) -> None:
        self._due = time.monotonic() + _WAIT if sys.stderr.isatty() else float("inf")
        self._shown = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._write(" " * len(self._shown) + "\r")

    def show(self, fraction: float) -> None:
        if time.monotonic() >= self._due:
            self._due, fraction = time.monotonic() + _PAUSE, min(fraction, 1)
            self._shown = f"[{'#' * round(fraction * _WIDTH):<{_WIDTH}}] {fraction:4.0%}"
            self._write(self._shown)

    @staticmethod
    def _write(text: str) -> None:
        print("\r" + text, end="", file=sys.stderr, flush=True)
