"""The base class of the plausibility checks, and their view of the conversion."""

from typing import Protocol

from sokuchi.options import Route
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.options import ReadOptions
from sokuchi.pipeline.plan import Plan
from sokuchi.pipeline.report import Report
from sokuchi.systems import System
from sokuchi.transformer import Transformer


class WatchedConversion(Protocol):
    """What a check may know of the conversion that it watches."""

    report: Report

    @property
    def plan(self) -> Plan: ...

    @property
    def source(self) -> System: ...

    @property
    def target(self) -> System: ...

    @property
    def route(self) -> Route: ...

    @property
    def reading(self) -> ReadOptions: ...

    def transformer(self, zone: int | None = None, target_zone: int | None = None) -> Transformer: ...


class Check:
    """A check for one kind of mistake in a file's points. It warns in the report, or raises a question.

    A subclass overrides whichever of `start`, `screen`, `observe` and `finish` it needs.
    """

    is_per_sheet = True  # each sheet of a workbook is judged by itself

    def __init__(self, job: WatchedConversion) -> None:
        self._job = job
        self.start()

    def start(self) -> None:
        """Reset the check's state for a file, or for a further sheet."""

    def screen(self, batch: Batch) -> None:
        """Look at points before they are converted."""

    def observe(self, batch: Batch, converted: Converted) -> None:
        """Look at points after they have been converted, and before they are counted."""

    def finish(self) -> None:
        """Warn or raise about problems that can be judged only at the end of the file or the sheet."""
