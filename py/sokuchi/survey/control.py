"""Control points, whose coordinates are known in both the old and the new system."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import validation
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.result import Floats

FEWEST = 3  # control points that article 37 requires
_SAME_PLACE = 0.002  # metres: two points that are closer count as one
_MAX_COORDINATE = 1e8  # metres
# Points count as in a line if they stray from it by less than this part of their length along it.
_THINNEST = 1e-3


class ControlPoints:
    """Points whose coordinates are known in both the old and the new system, for a `LocalTransformer`.

    Args:
        names: A name for each point. A string gives one character to each.
        old: Rows of north, east in the old system. For a `LocalTransformer` they are X, Y in metres.
        new: The same points, in the same order, in the new system.

    Raises:
        SokuchiError: If there are fewer than three points, the three arguments differ in length, or a
            coordinate is not a number of a plausible size.

    >>> control = ControlPoints("ABC", [(0, 0), (100, 0), (0, 100)], [(5, 2), (105, 2), (5, 102)])
    >>> control.names, (control.new - control.old)[0].tolist()
    (['A', 'B', 'C'], [5.0, 2.0])
    """

    def __init__(self, names: Sequence[str], old: ArrayLike, new: ArrayLike) -> None:
        self.names = list(names) if isinstance(names, str) else validation.items("names", names)
        self.old, self.new = validation.rows_of_two("old", old), validation.rows_of_two("new", new)
        if (
            not len(self.names) == len(self.old) == len(self.new)
            or not np.abs([self.old, self.new]).max(initial=0) < _MAX_COORDINATE
        ):
            raise SokuchiError("survey.bad_controls")
        if len(self.names) < FEWEST:
            raise SokuchiError("survey.too_few_controls", count=len(self.names))

    def check_layout(self, metres: Floats) -> None:
        """Raise if two of the points coincide, or if all of them lie in a line.

        Args:
            metres: The points' positions on any plane, as rows of two coordinates in metres.

        Raises:
            SokuchiError: If two are less than 2 mm apart, or their width is under 1/1,000 of their length.
        """
        other, distance = Neighbours(metres).nearest()
        if distance.min() < _SAME_PLACE:
            first = int(distance.argmin())
            raise SokuchiError(
                "survey.repeated_control", first=self.names[first], second=self.names[other[first]]
            )
        length, width = np.linalg.svd(metres - metres.mean(axis=0), compute_uv=False)
        if width < _THINNEST * length:
            raise SokuchiError("survey.collinear")
