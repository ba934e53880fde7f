"""The one list of checks."""

from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.checks.base import Check, WatchedConversion
from sokuchi.pipeline.checks.coordinate_kind import CoordinateKindCheck
from sokuchi.pipeline.checks.double_correction import DoubleCorrectionCheck
from sokuchi.pipeline.checks.exchanged_axes import ExchangedAxesCheck
from sokuchi.pipeline.checks.grid_edges import GridEdgeCheck
from sokuchi.pipeline.checks.heights import HeightCheck
from sokuchi.pipeline.checks.named_prefecture import NamedPrefectureCheck
from sokuchi.pipeline.checks.placeholders import PlaceholderCheck
from sokuchi.pipeline.checks.sexagesimal import SexagesimalCheck
from sokuchi.pipeline.checks.small_extent import SmallExtentCheck
from sokuchi.pipeline.checks.strays import StrayPointCheck
from sokuchi.pipeline.checks.wrong_zone import WrongZoneCheck


class Checks:
    """The checks of one file. They run in the order in which they are named here.

    Each check is an attribute, so that a format can pass it information, as in
    `checks.heights.record_heights()`.
    """

    def __init__(self, job: WatchedConversion) -> None:
        self.placeholders = PlaceholderCheck(job)
        self.coordinate_kind = CoordinateKindCheck(job)
        self.double_correction = DoubleCorrectionCheck(job)
        self.exchanged_axes = ExchangedAxesCheck(job)
        self.strays = StrayPointCheck(job)
        self.named_prefecture = NamedPrefectureCheck(job)
        self.small_extent = SmallExtentCheck(job)
        self.sexagesimal = SexagesimalCheck(job)
        self.wrong_zone = WrongZoneCheck(job)
        self.grid_edges = GridEdgeCheck(job)
        self.heights = HeightCheck(job)
        # This collects the attributes above, so a new check must be added before it.
        self._all: list[Check] = list(vars(self).values())

    def screen(self, batch: Batch) -> None:
        for check in self._all:
            check.screen(batch)

    def observe(self, batch: Batch, converted: Converted) -> None:
        for check in self._all:
            check.observe(batch, converted)

    def finish_sheet(self) -> None:
        """Finish the checks that judge each sheet by itself."""
        for check in self._all:
            if check.is_per_sheet:
                check.finish()

    def start_sheet(self) -> None:
        """Reset the checks that judge each sheet by itself."""
        for check in self._all:
            if check.is_per_sheet:
                check.start()

    def finish(self) -> None:
        for check in self._all:
            check.finish()
