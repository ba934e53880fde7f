"""The check of whether angles that were read as decimal degrees could be dd.mmss.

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
_MIN_BLOCK_POINTS = 4  # with this many points, the majority shows where the table lies
_SAMPLE = 200  # points that are used to find the centre of a block
_MIN_STRAY_SHARE = 0.2  # the share of a block's far points that must fit as dd.mmss for it not to be chance
_MIN_SPREAD = 0.002  # degrees: the least distance from the centre that a point is taken to have
_SEARCHED = 20_000  # points that are searched for a run of dd.mmss among decimal degrees
# A point is far beyond the lesser of these multiples of the median and the 90th percentile of the distances
# from the block's centre. It is among the others within the lesser of the second pair.
_FAR_MEDIANS, _FAR_PERCENTILES = 10, 2
_AMONG_MEDIANS, _AMONG_PERCENTILES = 3, 1.5
_CHOICES = (
    Choice(Message("choice.dotted"), {"angles": Notation.DOTTED.value}),
    Choice(Message("choice.degrees"), {"angles": Notation.DEGREES.value}),
)


def _mmss_digits(angles: Floats) -> Floats:
    """Return the decimals of each angle as the number mmss.s, so that 35.41225 gives 4122.5."""
    return np.round(angles % 1 * 10_000, 6)  # rounded, so that 4100 is not taken for 4099.999…


def _fits_dotted(minutes: Floats, seconds: Floats) -> Mask:
    """Tell which points have minutes and seconds below 60 in both their angles, which are the two rows."""
    fits: Mask = np.maximum(minutes, seconds).max(axis=0) < 60
    return fits


class SexagesimalSigns:
    """The evidence that a file's angles are dd.mmss. `ruled_out` says that the notation is already known."""

    def __init__(self, ruled_out: bool) -> None:
        self._is_known = ruled_out  # the notation was given, so nothing is looked for
        self._ruled_out = ruled_out  # the file as a whole is not dd.mmss, though some rows may be
        self._seen = 0  # points
        self._mixed_example: float | None = None  # a latitude in dd.mmss among decimal ones
        self._example: tuple[float, float] | None = None  # a latitude, and the metres between the readings
        self._degrees: set[float] = set()  # the whole degrees of the angles that have minutes
        self._minutes: set[float] = set()  # as dd.mm, of the angles that have seconds
        self.titled_decimal = False  # a title says decimal degrees, which only convincing signs outweigh

    def observe(self, latitude: Floats, longitude: Floats) -> None:
        """Collect evidence from angles that were read as decimal degrees only by default.

        Only points in Japan count. One whose minutes or seconds would reach 60 rules out dd.mmss for the file
        as a whole, and from then on only a run of dd.mmss rows is looked for. Until then, the distinct
        degrees and minutes are gathered, with one example for the warning.
        """
        if self._is_known or (self._ruled_out and self._seen > _SEARCHED):
            return
        self._seen += latitude.size
        inside = JAPAN.holds(latitude, longitude)
        angles = np.array([latitude[inside], longitude[inside]])
        digits = _mmss_digits(angles)
        minutes, seconds = digits // 100, digits % 100
        fits = _fits_dotted(minutes, seconds)
        self._ruled_out |= not fits.all()
        if self._ruled_out:
            self._find_dotted_run(angles, fits)
        if self._ruled_out or not inside.any():
            return
        self._degrees.update(np.floor(angles[minutes > 0]).tolist())
        self._minutes.update((np.floor(angles) + minutes / 100)[seconds > 0].tolist())
        if self._example is None and digits.any():
            point = int(digits.any(axis=0).argmax())  # the first that is not in whole degrees
            dotted_minus_decimal = minutes / 60 + seconds / 3600 - angles % 1  # degrees
            north, east = dotted_minus_decimal[:, point] * _METRES_A_DEGREE
            example_latitude = float(angles[0, point])
            metres_apart = float(np.hypot(north, east * np.cos(np.radians(example_latitude))))
            self._example = example_latitude, metres_apart

    def _find_dotted_run(self, angles: Floats, fits: Mask) -> None:
        """Look for consecutive rows in dd.mmss among rows in decimal degrees.

        The first latitude of such a run is kept for the warning. `fits` tells which points could be dd.mmss.
        A run needs twice as much evidence as a whole file, since among many rows some will fit by chance.
        """
        # Each row is the start and the end of one run of points that fit.
        edges = np.flatnonzero(np.diff(fits, prepend=False, append=False)).reshape(-1, 2)
        for start, end in edges[edges[:, 1] - edges[:, 0] >= _CONVINCING].tolist():
            # As ddmm.ss. The evidence is the number of distinct ddmm among the angles that have seconds.
            hundredths = np.round(angles[:, start:end] * 100, 6)
            if (
                self._mixed_example is None
                and np.unique(np.floor(hundredths[hundredths % 1 > 0])).size >= 2 * _CONVINCING
            ):
                self._mixed_example = float(angles[0, start])

    def find_strays(self, angles: Floats, is_bare: Callable[[int], bool] = lambda _: True) -> None:
        """Look for rows that are far from the rest of their block but would lie among it as dd.mmss.

        The first such latitude is kept for the warning. `is_bare` tells, by index, whether a row's angles
        were written as bare numbers.
        """
        if self._is_known or self._mixed_example is not None:
            return
        rows = np.flatnonzero(JAPAN.holds(*angles))
        if rows.size < _MIN_BLOCK_POINTS:
            return
        sample = angles[:, rows[:: rows.size // _SAMPLE + 1]]
        centre = np.median(sample, axis=1, keepdims=True)
        spread = np.sort(np.maximum(np.abs(sample - centre).max(axis=0), _MIN_SPREAD))
        median, percentile_90 = spread[spread.size // 2], spread[(spread.size - 1) * 9 // 10]
        far_limit = min(_FAR_MEDIANS * median, _FAR_PERCENTILES * percentile_90)
        among_limit = min(_AMONG_MEDIANS * median, _AMONG_PERCENTILES * percentile_90)
        far = rows[np.abs(angles - centre).max(axis=0)[rows] > far_limit]
        digits = _mmss_digits(angles[:, far])
        minutes, seconds = digits // 100, digits % 100
        as_dotted = np.floor(angles[:, far]) + minutes / 60 + seconds / 3600
        is_among = np.abs(as_dotted - centre).max(axis=0) < among_limit
        strays = far[_fits_dotted(minutes, seconds) & is_among].tolist()
        if len(strays) < _MIN_STRAY_SHARE * far.size:
            return
        if bare_strays := list(filter(is_bare, strays)):
            self._mixed_example = float(angles[0, bare_strays[0]])

    def conclude(self, report: Report) -> None:
        """Warn if all the angles, or some rows among decimal ones, may be dd.mmss.

        Raise a question instead if the evidence for all of them is convincing and the user can choose the
        notation.
        """
        if self._mixed_example is not None:
            report.warn(Message("convert.partly_dotted", example=self._mixed_example))
        if self._ruled_out or not self._example:
            return
        arguments = {"example": self._example[0], "km": self._example[1] / 1000}
        convincing = max(len(self._minutes), len(self._degrees)) >= _CONVINCING
        can_choose = report.format is None or "angles" in report.format.takes
        if convincing and can_choose:
            raise SokuchiError("convert.surely_dotted", **arguments).offering(*_CHOICES)
        if convincing or (self._minutes and not self.titled_decimal):
            report.warn(Message("convert.maybe_dotted", **arguments), *(_CHOICES if can_choose else ()))


class SexagesimalCheck(Check):
    """A check for angles in dd.mmss that were read as decimal degrees.

    A format that reads several notations passes its angles to `signs` itself.
    """

    def start(self) -> None:
        reading = self._job.reading
        self.signs = SexagesimalSigns(ruled_out=reading.angles is not None and not reading.checks_sexagesimal)

    def screen(self, batch: Batch) -> None:
        file_format = self._job.report.format
        if (
            not self._job.source.zone
            and batch.zones is None
            and file_format
            and "angles" not in file_format.takes
        ):
            self.signs.observe(batch.north, batch.east)

    def finish(self) -> None:
        self.signs.conclude(self._job.report)
