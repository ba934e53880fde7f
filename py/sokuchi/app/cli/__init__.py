"""The `sokuchi` command.

This module imports almost nothing, so that Ctrl-C is handled while numpy and the rest are still loading.
"""

import gc
import sys
from collections.abc import Sequence

from sokuchi.app.cli import interrupts

# The number of new objects between garbage collections. A block's rows are many small lists without cycles.
_YOUNG_OBJECTS = 50_000


def run() -> int:
    """Run the command as a process of its own, and return its exit status."""
    interrupts.install()
    # A library that is stopped halfway through a zip complains of it later, when its objects are freed.
    sys.unraisablehook = lambda _: None
    from sokuchi.app.cli import invocation

    gc.freeze()  # what has been imported lives to the end, so the collector need not look at it
    gc.set_threshold(_YOUNG_OBJECTS)
    status = invocation.main(None)
    # An unfinished workbook keeps its temporary files open until it is freed. openpyxl deletes them at exit,
    # which Windows refuses while they are open.
    gc.collect()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command within another program, leaving its signal handlers alone. Return the exit status."""
    from sokuchi.app.cli import invocation

    return invocation.main(arguments)
