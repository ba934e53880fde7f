"""Ctrl-C and the signals that ask a process to end.

They raise `Interrupted`, so that temporary files are removed on the way out. While the program is loading,
and while outputs are being put in place, they are held back: stopping there would leave things half done.
"""

import signal

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # the last two exist only on Unix and on Windows

_received: int | None = None  # the number of the latest signal
_is_holding = False


class Interrupted(KeyboardInterrupt):
    """A signal has asked the process to end."""

    def __init__(self, signal_number: int) -> None:
        self.signal_number = signal_number


def exit_status(interrupt: KeyboardInterrupt) -> int:
    """Return the shell's usual exit status for a process ended by this signal, such as 130 for Ctrl-C."""
    return 128 + (interrupt.signal_number if isinstance(interrupt, Interrupted) else signal.SIGINT)


def install() -> None:
    """Install our handlers, and hold signals back until `release`. An ignored signal stays ignored."""
    hold()
    for name in _SIGNALS:
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _receive)


def hold() -> None:
    """Hold back signals from now on. Raise `Interrupted` if one has already arrived."""
    global _is_holding
    _raise_if_received()
    _is_holding = True


def release() -> None:
    """Let signals interrupt again, starting with any that was held back."""
    global _is_holding
    _is_holding = False
    _raise_if_received()


def _receive(signal_number: int, _frame: object) -> None:
    """Handle a signal: record it, and raise `Interrupted` unless signals are being held back."""
    global _received
    _received = signal_number
    if not _is_holding:
        _raise_if_received()


def _raise_if_received() -> None:
    """Raise `Interrupted` if a signal has arrived.

    The signal stays recorded, since a library may swallow the exception.
    """
    global _is_holding
    if _received is not None:
        _is_holding = True  # so that a second Ctrl-C does not cut the cleaning up short
        raise Interrupted(_received)
