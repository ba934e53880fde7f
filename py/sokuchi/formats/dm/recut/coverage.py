"""Which old sheets make up a new one, and which of those were not given."""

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
_MIN_OVERLAP_METRES = 0.5  # metres across. Converted sheets are not quite rectangles.


@dataclass(frozen=True, kw_only=True)
class OldSheet:
    """What is kept of it once its elements are cut. `records` run from (a) to its last (f)."""

    name: str
    old: Floats
    new: Floats
    records: Sequence[bytes]
    revisions: Sequence[int]
    codes: bytes

    def neighbour(self, step: Cell) -> str:
        start = 8 * NEIGHBOUR_STEPS.index(step)
        return self.records[2][start : start + 8].decode("cp932", "replace").strip()


class Coverage(NamedTuple):
    """`shares` are by the old sheets' places in the job, the largest first."""

    shares: dict[int, float]
    missing: list[str]


def _box(corners: Floats) -> Floats:
    """South and west; north and east."""
    return np.array(
        [[corners[2:, 0].mean(), corners[::2, 1].mean()], [corners[:2, 0].mean(), corners[1::2, 1].mean()]]
    )


def _overlap(boxes: Floats, box: Floats) -> Floats:
    """The sides of what each has in common with it."""
    sides: Floats = np.minimum(boxes[..., 1, :], box[1]) - np.maximum(boxes[..., 0, :], box[0])
    return sides


class Mosaic:
    def __init__(self, sheets: Sequence[OldSheet], lattice: SheetLattice) -> None:
        self._sheets, self._lattice = sheets, lattice
        self._boxes = np.array([_box(sheet.new) for sheet in sheets])

    def overlapping(self) -> tuple[OldSheet, OldSheet] | None:
        for number, box in enumerate(self._boxes):
            # A few centimetres can come from converting each sheet by its own shift.
            if (
                found := np.flatnonzero(
                    (_overlap(self._boxes[:number], box) > _MIN_OVERLAP_METRES).all(axis=1)
                )
            ).size:
                return self._sheets[found[0]], self._sheets[number]
        return None

    def _neighbour_name(self, beside: OldSheet, step: Cell) -> str:
        """By the national scheme if the given sheet follows it; else as that names it; else by its corner."""
        lattice, (x, y) = self._lattice, beside.old[2].tolist()
        with suppress(SokuchiError):
            own = Sheet.numbered(beside.name)
            if (own.north - own.south, own.east - own.west) == lattice.size:
                south, west = own.south + step[0] * lattice.size[0], own.west + step[1] * lattice.size[1]
                return Sheet.containing(own.zone, south, west, own.level).name
        return (
            beside.neighbour(step)
            or f"X {x + step[0] * lattice.size[0]:.0f} Y {y + step[1] * lattice.size[1]:.0f}"
        )

    def coverage_of(self, cell: Cell) -> Coverage:
        box, size = _box(self._lattice.corners(cell)), np.array(self._lattice.size)
        sides = _overlap(self._boxes, box)
        shares = sides.clip(0).prod(axis=1) / size.prod()
        under = [
            n for n in np.argsort(-shares, kind="stable").tolist() if (sides[n] > _MIN_OVERLAP_METRES).all()
        ]
        nearest = int(np.abs(self._boxes - box).sum(axis=(1, 2)).argmin())
        missing = []
        for step in itertools.product((1, 0, -1), (-1, 0, 1)):
            place = self._boxes[nearest] + size * step
            is_given = (_overlap(self._boxes, place) > size / 2).all(axis=1).any()
            if (_overlap(place, box) > _MIN_OVERLAP_METRES).all() and not is_given:
                missing.append(self._neighbour_name(self._sheets[nearest], step))
        return Coverage({number: float(shares[number]) for number in under}, missing)
