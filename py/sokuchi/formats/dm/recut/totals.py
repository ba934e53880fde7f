"""Sums the count, length and area of each class, to show that cutting and joining have lost nothing."""

from collections import defaultdict

import numpy as np

from sokuchi.formats.dm.features import class_code
from sokuchi.formats.dm.records import DmFile, DmSheet
from sokuchi.result import Floats


class Totals:
    """The counts and sizes of elements, by class code and kind of element.

    Only lines and areas have a size, in metres and square metres.
    """

    def __init__(self) -> None:
        self.counts: dict[tuple[str, str], int] = defaultdict(int)
        self.sizes: dict[tuple[str, str], float] = defaultdict(float)

    def add(self, dm: DmFile, sheet: DmSheet, positions: Floats) -> None:
        """Add the elements of a sheet, measured at these positions."""
        points = (positions - positions[:1]) @ (1, 1j)
        lengths = np.concatenate([[0], np.abs(np.diff(points)).cumsum()]).tolist()
        swept = np.concatenate([[0], (points[:-1].conj() * points[1:]).imag.cumsum()]).tolist()
        for element in sheet.elements:
            key = class_code(dm, element), element.kind
            first, last = element.span.start, element.span.stop - 1
            self.counts[key] += 1
            if element.data_size and element.kind == "E2":
                self.sizes[key] += lengths[last] - lengths[first]
            elif element.data_size and element.kind == "E1":
                closing = float((points[last].conjugate() * points[first]).imag)
                self.sizes[key] += abs(swept[last] - swept[first] + closing) / 2
