"""Points that are known in both systems."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sokuchi import validation
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.neighbours import Neighbours
from sokuchi.result import Floats

FEWEST = 3
_SAME_PLACE = 0.002  # metres
# Points count as in a line if they stray from it by less than this part of their length along it.
_THINNEST = 1e-3


class ControlPoints:
    """`old` and `new` are rows of north, east."""

    def __init__(self, names: Sequence[str], old: ArrayLike, new: ArrayLike) -> None:
        self.names = list(names) if isinstance(names, str) else validation.items("names", names)
        self.old, self.new = validation.rows_of_two("old", old), validation.rows_of_two("new", new)
        if (
            not len(self.names) == len(self.old) == len(self.new)
            or not np.abs([self.old, self.new]).max(initial=0) < 1e8
        ):
            raise SokuchiError("survey.bad_controls")
        if len(self.names) < FEWEST:
            raise SokuchiError("survey.too_few_controls", count=len(self.names))

    def check_layout(self, metres: Floats) -> None:
        """Refuse points that repeat or lie in a line, given their positions on some plane."""
        other, distance = Neighbours(metres).nearest()
        if distance.min() < _SAME_PLACE:
            first = int(distance.argmin())
            raise SokuchiError(
                "survey.repeated_control", first=self.names[first], second=self.names[other[first]]
            )
        length, width = np.linalg.svd(metres - metres.mean(axis=0), compute_uv=False)
        if width < _THINNEST * length:
            raise SokuchiError("survey.collinear")
