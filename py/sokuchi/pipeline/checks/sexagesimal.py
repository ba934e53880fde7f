"""Whether angles that were taken as decimal degrees could be dd.mmss.

In dd.mmss neither pair of digits reaches 60. In decimal degrees each pair does so four times in ten, so one
point that fits proves little, and a dozen that lie apart prove much.
"""

from collections.abc import Callable

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.box import JAPAN
from sokuchi.messages import Message
from sokuchi.notation import Notation
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.checks.base import Check
from sokuchi.pipeline.report import Report
from sokuchi.result import Floats, Mask

_METRES_A_DEGREE = 111_000
_CONVINCING = 10  # independent pairs of digits: all below 60 by chance, 6 times in 1,000
_SOME = 4  # points, of which most show where the table lies
_SAMPLE = 200  # points, for the middle of a block
_NO_CHANCE = 0.2  # of the far points
_CLOSE = 0.002  # degrees
_SEARCHED = 20_000  # points, for a stretch of dd.mmss among decimal degrees
_CHOICES = (
    Choice(Message("choice.dotted"), {"angles": Notation.DOTTED.value}),
    Choice(Message("choice.degrees"), {"angles": Notation.DEGREES.value}),
)


class SexagesimalSigns:
    """Collects the signs of dd.mmss. `ruled_out` says that the notation is known."""

    def __init__(self, ruled_out: bool) -> None:
        self._is_known = self._ruled_out = ruled_out
        self._seen = 0
        self._stretch: float | None = None  # the first latitude of one, among angles that are decimal
        self._example: tuple[float, float] | None = None  # a latitude, and the metres between the readings
        self._degrees: set[float] = set()
        self._minutes: set[float] = set()  # as dd.mm, of the angles that have seconds
        self.said_decimal = False  # by a title, which only convincing signs outweigh

    def observe(self, latitude: Floats, longitude: Floats) -> None:
        """Angles that were taken as decimal degrees only because nothing said otherwise."""
        if self._is_known or (self._ruled_out and self._seen > _SEARCHED):
            return
        self._seen += latitude.size
        inside = JAPAN.holds(latitude, longitude)
        angles = np.array([latitude[inside], longitude[inside]])
        digits = np.round(angles % 1 * 10_000, 6)
        minutes, seconds = digits // 100, digits % 100
        fits = np.maximum(minutes, seconds).max(axis=0) < 60
        self._ruled_out |= not fits.all()
        if self._ruled_out:
            self._find_stretch(angles, fits)
        if self._ruled_out or not inside.any():
            return
        self._degrees.update(np.floor(angles[minutes > 0]).tolist())
        self._minutes.update((np.floor(angles) + minutes / 100)[seconds > 0].tolist())
        if self._example is None and digits.any():
            point = int(digits.any(axis=0).argmax())
            north, east = (minutes / 60 + seconds / 3600 - angles % 1)[:, point] * _METRES_A_DEGREE
            first = float(angles[0, point])
            self._example = first, float(np.hypot(north, east * np.cos(np.radians(first))))

    def _find_stretch(self, angles: Floats, fits: Mask) -> None:
        """Rows that were typed in by someone else. Among so many, it takes twice the signs to convince."""
        edges = np.flatnonzero(np.diff(fits, prepend=False, append=False)).reshape(-1, 2)
        for start, end in edges[edges[:, 1] - edges[:, 0] >= _CONVINCING].tolist():
            hundredths = np.round(angles[:, start:end] * 100, 6)
            if (
                self._stretch is None
                and np.unique(np.floor(hundredths[hundredths % 1 > 0])).size >= 2 * _CONVINCING
            ):
                self._stretch = float(angles[0, start])

    def find_strays(self, angles: Floats, is_bare: Callable[[int], bool] = lambda _: True) -> None:
        """Rows far from the others of their block, which would lie among them as dd.mmss."""
        if self._is_known or self._stretch is not None:
            return
        rows = np.flatnonzero(JAPAN.holds(*angles))
        if rows.size < _SOME:
            return
        some = angles[:, rows[:: rows.size // _SAMPLE + 1]]
        centre = np.median(some, axis=1, keepdims=True)
        spread = np.sort(np.maximum(np.abs(some - centre).max(axis=0), _CLOSE))
        usual, edge = spread[spread.size // 2], spread[(spread.size - 1) * 9 // 10]
        far = rows[np.abs(angles - centre).max(axis=0)[rows] > min(10 * usual, 2 * edge)]
        digits = np.round(angles[:, far] % 1 * 10_000, 6)
        minutes, seconds = digits // 100, digits % 100
        as_dotted = np.floor(angles[:, far]) + minutes / 60 + seconds / 3600
        is_among = np.abs(as_dotted - centre).max(axis=0) < min(3 * usual, 1.5 * edge)
        strays = far[(np.maximum(minutes, seconds).max(axis=0) < 60) & is_among].tolist()
        if len(strays) >= _NO_CHANCE * far.size and (typed := list(filter(is_bare, strays))):
            self._stretch = float(angles[0, typed[0]])

    def conclude(self, report: Report) -> None:
        """A warning; or, if the signs are convincing and the user can say which it is, a question."""
        if self._stretch is not None:
            report.warn(Message("convert.partly_dotted", example=self._stretch))
        if self._ruled_out or not self._example:
            return
        about = {"example": self._example[0], "km": self._example[1] / 1000}
        convincing = max(len(self._minutes), len(self._degrees)) >= _CONVINCING
        can_choose = report.format is None or "angles" in report.format.takes
        if convincing and can_choose:
            raise SokuchiError("convert.surely_dotted", **about).offering(*_CHOICES)
        if convincing or (self._minutes and not self.said_decimal):
            report.warn(Message("convert.maybe_dotted", **about), *(_CHOICES if can_choose else ()))


class SexagesimalCheck(Check):
    """Checks for dd.mmss read as degrees. Formats that read several notations feed `signs` directly."""

    def start(self) -> None:
        reading = self._job.reading
        self.signs = SexagesimalSigns(ruled_out=reading.angles is not None and not reading.doubts_degrees)

    def screen(self, batch: Batch) -> None:
        kind = self._job.report.format
        if not self._job.source.zone and batch.zones is None and kind and "angles" not in kind.takes:
            self.signs.observe(batch.north, batch.east)

    def finish(self) -> None:
        self.signs.conclude(self._job.report)
