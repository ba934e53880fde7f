"""Where lines and areas end on a sheet's neat line, and whether they go on in the next sheet."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sokuchi.formats.dm.records import DmElement, DmFile, DmSheet, Moved
from sokuchi.result import Floats, Integers

_EDGES = ((2, 0), (0, 1), (1, 3), (3, 2))  # clockwise, by their corners
_NEAR_ON_MAP, _SEARCH_ON_MAP = 0.002, 0.01  # metres on the map: from the neat line, and from each other
_SHORT_ON_MAP = 0.0002  # on the map: what stops this near the neat line was meant to reach it
_BEND_METRES = (
    0.05  # metres, by which the neat line of a sheet that was converted before may be off its chord
)
# In an element's header: its classes; its figure, data and accuracy classes; its value; when it was deleted.
_ATTRIBUTES = ((0, 12), (18, 27), (49, 65), (73, 77))
_ALL_ATTRIBUTES, _CLASS, _NO_ATTRIBUTES = slice(None), slice(6), slice(0)  # parts of those, joined
_FIRST_SEARCH_METRES = 0.01  # metres, within which the search for an end that has missed its partner starts
# Boundaries, roads, railways, buildings, shores, vegetation limits and contours. Other lines, such as
# slopes and walls, have their symbol on one side, so they cannot be turned round.
_REVERSIBLE_CLASSES = ("11", "210", "230", "300", "510", "630", "7101", "7102", "7103", "7104")

Position = tuple[float, float]


def attributes_of(header: bytes) -> bytes:
    """What two elements must share to be one."""
    return b"".join(header[start:stop] for start, stop in _ATTRIBUTES).replace(b" ", b"0")


def is_reversible(attributes: bytes) -> bool:
    return attributes[2:6].decode("latin-1").startswith(_REVERSIBLE_CLASSES)


def slack_of(sheet: DmSheet) -> float:
    """Metres by which one point may differ in two sheets. Only fractions in the corners leave any."""
    return 2 * sheet.unit if (sheet.corners % 1).any() else 0.0


def distances_inside(sheet: DmSheet, points: Floats) -> Floats:
    """How far inside each edge the points lie."""
    columns = []
    for first, last in _EDGES:
        (x, y), start = sheet.corners[last] - sheet.corners[first], sheet.corners[first]
        columns.append((points - start) @ np.array([-y, x]) / math.hypot(x, y))
    return np.column_stack(columns)


def edge_bits(sheet: DmSheet, points: Floats) -> Integers:
    """For each point, a bit for each edge that it lies on."""
    reach = max(_BEND_METRES, slack_of(sheet)) if slack_of(sheet) else sheet.unit / 2
    bits: Integers = (np.abs(distances_inside(sheet, points)) <= reach) @ (1 << np.arange(4))
    return bits


def open_ends(moved: Moved, edges: Integers) -> Iterator[tuple[DmElement, int, bool]]:
    """The lines' ends at or near the neat line: each one's position, and whether the line starts there."""
    is_near = (
        distances_inside(moved.sheet, moved.old).min(axis=1) <= _NEAR_ON_MAP * moved.sheet.level
    ).tolist()
    for element in moved.sheet.elements:
        if element.kind not in ("E2", "E4") or element.data_size < 2:
            continue
        first, last = element.span.start, element.span.stop - 1
        for end, inner in ((first, first + 1), (last, last - 1)):
            if is_near[end] and not edges[end] & edges[inner] and (moved.old[first] != moved.old[last]).any():
                yield element, end, end == first


def _is_closed(element: DmElement, moved: Moved) -> bool:
    """Many programs draw a building as a line that comes back to its start."""
    if element.kind != "E2":
        return element.kind == "E1"
    return bool((moved.old[element.span.start] == moved.old[element.span.stop - 1]).all())


def _stops_short(moved: Moved, end: int, is_start: bool) -> bool:
    """Whether a line heads for the neat line, and ends loose just before it."""
    sheet, point = moved.sheet, moved.old[end]
    last, before = distances_inside(sheet, moved.old[[end, end + (1 if is_start else -1)]])
    reach = _SHORT_ON_MAP * sheet.level
    return bool(
        ((last <= reach) & (before > 2 * reach)).any() and (moved.old == point).all(axis=1).sum() == 1
    )


def _ends_of_sides(element: DmElement, edges: Integers, nearly: Integers) -> list[int]:
    """Of an area: where it starts and stops running along the neat line, or just beside an edge of it."""
    if not nearly[element.span].any():
        return []
    exact = edges[element.span]
    beside = np.where(exact, 0, nearly[element.span] & ~np.bitwise_or.reduce(exact))
    return _ends_of_runs(element, exact.tolist()) + _ends_of_runs(element, beside.tolist())


def _ends_of_runs(element: DmElement, own: list[int]) -> list[int]:
    before, after = [own[-2], *own[:-1]], [*own[1:], own[1]]
    return [
        element.span.start + number
        for number, bits in enumerate(own[:-1])
        if bits.bit_count() == 1 and bool(bits & before[number]) != bool(bits & after[number])
    ]


class Reach(IntEnum):
    NEAR = 0
    SHORT = 1
    ON = 2
    BEYOND = 3


@dataclass(frozen=True, eq=False, slots=True)
class SeamEnd:
    """`is_start` is None for an area. `reach` is to the neat line."""

    sheet: int
    record: int
    attributes: bytes
    is_start: bool | None
    reach: Reach
    old: Position
    new: Position
    height: float

    @property
    def code(self) -> str:
        return self.attributes[2:6].decode("latin-1")


class Fault(NamedTuple):
    """`cause` is gap, class, attributes, height or direction; or, without an `other` end, alone or short."""

    cause: str
    end: SeamEnd
    other: SeamEnd | None
    neighbour: int

    @property
    def gap(self) -> float:
        return math.dist(self.end.old, self.other.old) if self.other else math.nan


@dataclass
class Joins:
    met: list[tuple[SeamEnd, SeamEnd]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)


def _near_pairs(
    ends: Sequence[SeamEnd], shared: slice, reach: float
) -> Iterator[tuple[SeamEnd, SeamEnd, float]]:
    """Yield pairs of line ends from different sheets that lie within `reach` and agree in `shared`."""
    side = max(reach, _FIRST_SEARCH_METRES)
    squares: dict[tuple[bytes, int, int], dict[int, list[SeamEnd]]] = defaultdict(
        dict
    )  # their ends, by sheet
    for end in ends:
        attributes, row, column = end.attributes[shared], *(math.floor(value / side) for value in end.old)
        for near in itertools.product([attributes], range(row - 1, row + 2), range(column - 1, column + 2)):
            for sheet, others in squares.get(near, {}).items():
                for other in others if sheet != end.sheet else ():
                    if (gap := math.dist(other.old, end.old)) <= reach:
                        yield other, end, gap
        squares[attributes, row, column].setdefault(end.sheet, []).append(end)


class Seams:
    """Keeps only the ends, so a job's sheets need not be held together."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._boxes: list[Floats] = []
        self._ends: list[SeamEnd] = []
        self._stacked_boxes = np.empty((0, 2, 2))  # the same as one array, once all have been added
        self._touched: dict[SeamEnd, list[int]] = {}
        self._slack = 0.0
        self._level = 1

    def add(self, dm: DmFile, moved: Moved) -> None:
        sheet, edges = moved.sheet, edge_bits(moved.sheet, moved.old)
        found: list[tuple[DmElement, int, bool | None]] = list(open_ends(moved, edges))
        areas = (
            element for element in sheet.elements if element.data_size > 3 and _is_closed(element, moved)
        )
        nearly = edges | (np.abs(distances_inside(sheet, moved.old)) <= _SHORT_ON_MAP * sheet.level) @ (
            1 << np.arange(4)
        )
        found += [(element, end, None) for element in areas for end in _ends_of_sides(element, edges, nearly)]
        outside = distances_inside(sheet, moved.old[[end for _, end, _ in found]]).min(axis=1) < 0
        for (element, end, is_start), is_outside in zip(found, outside.tolist(), strict=True):
            height = (
                float(dm.heights(sheet, slice(end, end + 1))[0]) * sheet.unit if element.has_heights else 0.0
            )
            attributes = attributes_of(dm.record(element.record))
            (x, y), (north, east) = moved.old[end].tolist(), moved.written[end].tolist()
            reach = Reach.ON if edges[end] else Reach.BEYOND if is_outside else Reach.NEAR
            if not reach and is_start is not None and nearly[end] and _stops_short(moved, end, is_start):
                reach = Reach.SHORT
            self._ends.append(
                SeamEnd(
                    len(self.names),
                    element.record + 1,
                    attributes,
                    is_start,
                    reach,
                    (x, y),
                    (north, east),
                    height,
                )
            )
        self.names.append(sheet.name)
        self._boxes.append(np.array([sheet.corners.min(axis=0), sheet.corners.max(axis=0)]))
        self._slack, self._level = max(self._slack, 1.5 * slack_of(sheet)), max(self._level, sheet.level)

    def _sheets_touched(self, end: SeamEnd) -> list[int]:
        """Return the other sheets that a line's end touches or nearly touches."""
        if end not in self._touched:
            boxes = self._stacked_boxes
            margin = max(_BEND_METRES + self._slack, _SHORT_ON_MAP * self._level * (end.reach is Reach.SHORT))
            holds = ((boxes[:, 0] - margin <= end.old) & (boxes[:, 1] + margin >= end.old)).all(axis=1)
            self._touched[end] = [number for number in np.flatnonzero(holds).tolist() if number != end.sheet]
        return self._touched[end]

    def _faces(self, end: SeamEnd, other: SeamEnd) -> bool:
        """Near a corner, it may lie on an edge that the other's sheet does not share."""
        return end.reach is not Reach.ON or other.sheet in self._sheets_touched(end)

    def _cause(self, a: SeamEnd, b: SeamEnd, gap: float) -> str | None:
        """Empty if they are one element, and None if they have nothing to do with each other."""
        if gap > self._slack + 1e-6:
            is_meant = max(a.reach, b.reach) >= Reach.ON or gap <= 2 * _NEAR_ON_MAP * self._level
            is_alike = a.attributes[_CLASS] == b.attributes[_CLASS]
            return "gap" if is_alike and is_meant and self._faces(a, b) and self._faces(b, a) else None
        if a.attributes != b.attributes:
            return "attributes" if a.attributes[_CLASS] == b.attributes[_CLASS] else "class"
        if a.height != b.height:
            return "height"
        is_opposed = a.is_start is not None and a.is_start == b.is_start
        return "direction" if is_opposed and not is_reversible(a.attributes) else ""

    def _searches(self) -> Iterator[tuple[slice, float, set[str]]]:
        """Yield the searches for an end's partner, likeliest first.

        Each has the part of the attributes that must agree, how far it looks, and the causes that it accepts.
        The reach grows step by step, so that an end on a crowded edge is compared with few others.
        """
        same_point, farthest = self._slack + 1e-6, _SEARCH_ON_MAP * self._level
        reaches = [same_point]
        while reaches[-1] < farthest:
            reaches.append(min(farthest, max(_FIRST_SEARCH_METRES, 4 * reaches[-1])))
        yield _ALL_ATTRIBUTES, same_point, {""}
        for shared in (_ALL_ATTRIBUTES, _CLASS):
            yield from ((shared, reach, {"gap", "attributes", "height", "direction"}) for reach in reaches)
        yield _NO_ATTRIBUTES, same_point, {"class"}

    def check(self) -> Joins:
        """Match the line ends on a sheet's edge with those on the next sheet, and list the mismatches."""
        self._stacked_boxes = np.array(self._boxes)
        joins, taken = Joins(), set[SeamEnd]()
        for shared, reach, causes in self._searches():
            free = [end for end in self._ends if end not in taken]
            for a, b, gap in sorted(_near_pairs(free, shared, reach), key=lambda pair: pair[2]):
                if a in taken or b in taken or (cause := self._cause(a, b, gap)) not in causes:
                    continue
                taken |= {a, b}
                if cause:
                    joins.faults.append(Fault(cause, a, b, b.sheet))
                else:
                    joins.met.append((a, b))
        for end in [end for end in self._ends if end.reach and end not in taken]:
            cause = "short" if end.reach is Reach.SHORT else "alone"
            joins.faults += [Fault(cause, end, None, number) for number in self._sheets_touched(end)[:1]]
        joins.faults.sort(key=lambda fault: (fault.end.sheet, fault.end.record))
        return joins
