"""Finds which old sheets make up a new one, and which of those are missing from the job."""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.formats.dm.recut.lattice import Cell, SheetLattice
from sokuchi.geodesy.sheets import Sheet
from sokuchi.result import Floats

# Record (c) lists a sheet's neighbours clockwise from the upper left.
NEIGHBOUR_STEPS = ((1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1))
_MIN_OVERLAP_METRES = 0.5  # less is ignored, since converted sheets are not quite rectangles


@dataclass(frozen=True, kw_only=True)
class OldSheet:
    """What is kept of an old sheet once its elements are cut.

    `old` and `new` are its corners before and after conversion. `records` runs from (a) to its last (f), and
    `revisions` holds the indexes of the (d)s among them. `codes` are those for a new sheet's record (d).
    """

    name: str
    old: Floats
    new: Floats
    records: Sequence[bytes]
    revisions: Sequence[int]
    codes: bytes

    def neighbour(self, step: Cell) -> str:
        """Return the name that record (c) gives for the sheet one step (north, east) away, or ""."""
        start = 8 * NEIGHBOUR_STEPS.index(step)
        return self.records[2][start : start + 8].decode("cp932", "replace").strip()


class Coverage(NamedTuple):
    """The old sheets that a new one is made of, and the names of those that are missing.

    `shares` holds the fraction of the area that each covers, by its index in the job, the largest first.
    """

    shares: dict[int, float]
    missing: list[str]


def _box(corners: Floats) -> Floats:
    """Return [[south, west], [north, east]] of a sheet, averaging the two corners of each edge."""
    return np.array(
        [[corners[2:, 0].mean(), corners[::2, 1].mean()], [corners[:2, 0].mean(), corners[1::2, 1].mean()]]
    )


def _overlap(boxes: Floats, box: Floats) -> Floats:
    """Return the height and width of each box's overlap with `box`, negative where they lie apart."""
    sides: Floats = np.minimum(boxes[..., 1, :], box[1]) - np.maximum(boxes[..., 0, :], box[0])
    return sides


class Mosaic:
    """The converted old sheets of a job, laid over the lattice of new sheets."""

    def __init__(self, sheets: Sequence[OldSheet], lattice: SheetLattice) -> None:
        self._sheets, self._lattice = sheets, lattice
        self._boxes = np.array([_box(sheet.new) for sheet in sheets])

    def overlapping(self) -> tuple[OldSheet, OldSheet] | None:
        """Return the first two old sheets that overlap, or None."""
        for number, box in enumerate(self._boxes):
            # A few centimetres can come from converting each sheet by its own shift.
            found = np.flatnonzero((_overlap(self._boxes[:number], box) > _MIN_OVERLAP_METRES).all(axis=1))
            if found.size:
                return self._sheets[found[0]], self._sheets[number]
        return None

    def _neighbour_name(self, sheet: OldSheet, step: Cell) -> str:
        """Return a name for the old sheet one step (north, east) from `sheet`.

        This is its national number if `sheet` has one, else the name in record (c), else its lower-left
        corner.
        """
        lattice, (x, y) = self._lattice, sheet.old[2].tolist()
        with suppress(SokuchiError):
            national = Sheet.numbered(sheet.name)
            if (national.north - national.south, national.east - national.west) == lattice.size:
                south = national.south + step[0] * lattice.size[0]
                west = national.west + step[1] * lattice.size[1]
                return Sheet.containing(national.zone, south, west, national.level).name
        return (
            sheet.neighbour(step)
            or f"X {x + step[0] * lattice.size[0]:.0f} Y {y + step[1] * lattice.size[1]:.0f}"
        )

    def coverage_of(self, cell: Cell) -> Coverage:
        """Return which old sheets cover a new sheet, and which others would be needed to fill it."""
        box, size = _box(self._lattice.corners(cell)), np.array(self._lattice.size)
        sides = _overlap(self._boxes, box)
        shares = sides.clip(0).prod(axis=1) / size.prod()
        under = [
            n for n in np.argsort(-shares, kind="stable").tolist() if (sides[n] > _MIN_OVERLAP_METRES).all()
        ]
        nearest = int(np.abs(self._boxes - box).sum(axis=(1, 2)).argmin())
        missing = []
        for step in itertools.product((1, 0, -1), (-1, 0, 1)):
            neighbour_box = self._boxes[nearest] + size * step
            is_given = (_overlap(self._boxes, neighbour_box) > size / 2).all(axis=1).any()
            if (_overlap(neighbour_box, box) > _MIN_OVERLAP_METRES).all() and not is_given:
                missing.append(self._neighbour_name(self._sheets[nearest], step))
        return Coverage({number: float(shares[number]) for number in under}, missing)
