"""Checks that lines and areas which end on a sheet's neat line (its border) continue in the next sheet."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sokuchi.formats.dm.records import ConvertedSheet, DmElement, DmFile, DmSheet
from sokuchi.result import Floats, Integers

_EDGES = ((2, 0), (0, 1), (1, 3), (3, 2))  # clockwise, by their corners
# These three are metres on the printed map. Times the sheet's level, they are metres on the ground.
_NEAR_ON_MAP = 0.002  # a line's end this near the neat line is checked
_SEARCH_ON_MAP = 0.01  # how far from an end its partner is sought
_SHORT_ON_MAP = 0.0002  # a line that stops this near the neat line was meant to reach it
_BEND_METRES = 0.05  # how far the neat line of a sheet that was converted before may be off its chord
# In an element's header: its classes; its figure, data and accuracy classes; its value; when it was deleted.
_ATTRIBUTES = ((0, 12), (18, 27), (49, 65), (73, 77))
# Slices of the result of `attributes_of`. `_CLASS` is the kind of element and its classification code.
_ALL_ATTRIBUTES, _CLASS, _NO_ATTRIBUTES = slice(None), slice(6), slice(0)
_FIRST_SEARCH_METRES = 0.01  # the reach of the first search for a partner that is not at the same point
_EPSILON_METRES = 1e-6  # for floating-point error
# Boundaries, roads, railways, buildings, shores, vegetation limits and contours. Other lines, such as
# slopes and walls, have their symbol on one side, so they cannot be turned round.
_REVERSIBLE_CLASSES = ("11", "210", "230", "300", "510", "630", "7101", "7102", "7103", "7104")

Position = tuple[float, float]


def attributes_of(header: bytes) -> bytes:
    """Return the header fields that must be equal for two elements to count as parts of the same feature."""
    return b"".join(header[start:stop] for start, stop in _ATTRIBUTES).replace(b" ", b"0")


def is_reversible(attributes: bytes) -> bool:
    """Return whether a line with these attributes means the same when its direction is reversed."""
    return attributes[2:6].decode("latin-1").startswith(_REVERSIBLE_CLASSES)


def slack_of(sheet: DmSheet) -> float:
    """Return the metres by which rounding may make one point differ between two sheets.

    This is 0 unless the sheet's corners have fractions of a metre.
    """
    return 2 * sheet.unit if (sheet.corners % 1).any() else 0.0


def distances_inside(sheet: DmSheet, points: Floats) -> Floats:
    """Return the metres by which each point lies inside each of the four edges, negative if outside."""
    columns = []
    for first, last in _EDGES:
        (x, y), start = sheet.corners[last] - sheet.corners[first], sheet.corners[first]
        columns.append((points - start) @ np.array([-y, x]) / math.hypot(x, y))
    return np.column_stack(columns)


def edge_bits(sheet: DmSheet, points: Floats) -> Integers:
    """Return a bit mask for each point, with a bit set for each edge of the sheet that it lies on."""
    reach = max(_BEND_METRES, slack_of(sheet)) if slack_of(sheet) else sheet.unit / 2
    bits: Integers = (np.abs(distances_inside(sheet, points)) <= reach) @ (1 << np.arange(4))
    return bits


def open_ends(moved: ConvertedSheet, edges: Integers) -> Iterator[tuple[DmElement, int, bool]]:
    """Yield the ends of open lines and arcs that lie near or beyond the neat line.

    An end is left out if its segment runs along the neat line. Each end is given as (element, index of its
    position, whether the line starts there). `edges` holds the `edge_bits` of the positions before
    conversion.
    """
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


def _is_closed(element: DmElement, moved: ConvertedSheet) -> bool:
    """Return whether an element is an area, or a line that returns to its start, as many buildings do."""
    if element.kind != "E2":
        return element.kind == "E1"
    return bool((moved.old[element.span.start] == moved.old[element.span.stop - 1]).all())


def _stops_short(moved: ConvertedSheet, end: int, is_start: bool) -> bool:
    """Return whether a line heads for the neat line and ends just before it, touching no other position."""
    sheet, point = moved.sheet, moved.old[end]
    inner = end + 1 if is_start else end - 1
    end_distances, inner_distances = distances_inside(sheet, moved.old[[end, inner]])
    reach = _SHORT_ON_MAP * sheet.level
    heads_for_edge = ((end_distances <= reach) & (inner_distances > 2 * reach)).any()
    return bool(heads_for_edge and (moved.old == point).all(axis=1).sum() == 1)


def _ends_of_sides(element: DmElement, edges: Integers, nearly: Integers) -> list[int]:
    """Return the indexes of the positions where an area starts or stops running along the neat line.

    For each position, `edges` has a bit for each sheet edge that it lies on. `nearly` also has a bit for each
    edge that it is very close to. Being close counts only for an edge that the area touches nowhere.
    """
    if not nearly[element.span].any():
        return []
    exact = edges[element.span]
    close = np.where(exact, 0, nearly[element.span] & ~np.bitwise_or.reduce(exact))
    return _ends_of_runs(element, exact.tolist()) + _ends_of_runs(element, close.tolist())


def _ends_of_runs(element: DmElement, edges: list[int]) -> list[int]:
    """Return the indexes of a ring's positions that start or end a run along one edge.

    `edges` holds the `edge_bits` of the ring, whose last position repeats its first. A position at a corner
    of the sheet, which lies on two edges, is left out.
    """
    before, after = [edges[-2], *edges[:-1]], [*edges[1:], edges[1]]
    return [
        element.span.start + number
        for number, bits in enumerate(edges[:-1])
        if bits.bit_count() == 1 and bool(bits & before[number]) != bool(bits & after[number])
    ]


class EndPosition(IntEnum):
    """Where an end lies relative to the neat line."""

    NEAR = 0  # inside, and needs no partner
    SHORT = 1  # inside, but was meant to reach it
    ON = 2
    BEYOND = 3


@dataclass(frozen=True, eq=False, slots=True)
class SeamEnd:
    """A point where a line or an area may continue in the next sheet.

    `sheet` is an index into `Seams.names`, and `record` counts from 1. `is_start` is whether the line starts
    here, or None for an area.
    """

    sheet: int
    record: int
    attributes: bytes
    is_start: bool | None
    reach: EndPosition
    old: Position  # X and Y in metres, before conversion
    new: Position  # as written after it
    height: float  # metres, or 0 if the element has no heights

    @property
    def code(self) -> str:
        """Return the classification code of the end's element."""
        return self.attributes[2:6].decode("latin-1")


class SeamFault(NamedTuple):
    """An end that does not continue properly in the sheet `neighbour`.

    If a partner was found there, it is `other`, and `cause` is "gap", "class", "attributes", "height" or
    "direction". If not, `cause` is "alone", or "short" for a line that stops just before the neat line.
    """

    cause: str
    end: SeamEnd
    other: SeamEnd | None
    neighbour: int

    @property
    def gap(self) -> float:
        """Return the metres between the two ends before conversion, or NaN if there is only one."""
        return math.dist(self.end.old, self.other.old) if self.other else math.nan


@dataclass
class SeamResult:
    """The result of checking seams: the pairs of ends that meet, and the faults."""

    met: list[tuple[SeamEnd, SeamEnd]] = field(default_factory=list)
    faults: list[SeamFault] = field(default_factory=list)


def _find_ends(dm: DmFile, moved: ConvertedSheet, sheet_number: int) -> Iterator[SeamEnd]:
    """Yield the points where a sheet's lines and areas may continue in the next sheet.

    The ends of lines at the neat line come first. Then come the points where an area starts or stops running
    along the neat line.
    """
    sheet, edges = moved.sheet, edge_bits(moved.sheet, moved.old)
    is_very_close = np.abs(distances_inside(sheet, moved.old)) <= _SHORT_ON_MAP * sheet.level
    nearly = edges | (is_very_close @ (1 << np.arange(4)))
    found: list[tuple[DmElement, int, bool | None]] = list(open_ends(moved, edges))
    for element in sheet.elements:
        if element.data_size > 3 and _is_closed(element, moved):
            found += [(element, end, None) for end in _ends_of_sides(element, edges, nearly)]

    outside = distances_inside(sheet, moved.old[[end for _, end, _ in found]]).min(axis=1) < 0
    for (element, end, is_start), is_outside in zip(found, outside.tolist(), strict=True):
        if edges[end]:
            reach = EndPosition.ON
        elif is_outside:
            reach = EndPosition.BEYOND
        elif is_start is not None and nearly[end] and _stops_short(moved, end, is_start):
            reach = EndPosition.SHORT
        else:
            reach = EndPosition.NEAR
        height = float(dm.heights(sheet, slice(end, end + 1))[0]) * sheet.unit if element.has_heights else 0.0
        attributes = attributes_of(dm.record(element.record))
        old, new = tuple(moved.old[end].tolist()), tuple(moved.written[end].tolist())
        yield SeamEnd(sheet_number, element.record + 1, attributes, is_start, reach, old, new, height)


def _near_pairs(
    ends: Sequence[SeamEnd], shared: slice, reach: float
) -> Iterator[tuple[SeamEnd, SeamEnd, float]]:
    """Yield each two ends from different sheets that lie within `reach` metres, with their distance.

    They must also agree in the `shared` slice of their attributes.
    """
    side = max(reach, _FIRST_SEARCH_METRES)
    # The ends seen so far, by their shared attributes and their square of a grid, and then by sheet.
    squares: dict[tuple[bytes, int, int], dict[int, list[SeamEnd]]] = defaultdict(dict)
    for end in ends:
        attributes, row, column = end.attributes[shared], *(math.floor(value / side) for value in end.old)
        for near in itertools.product([attributes], range(row - 1, row + 2), range(column - 1, column + 2)):
            for sheet, others in squares.get(near, {}).items():
                if sheet == end.sheet:
                    continue
                for other in others:
                    if (gap := math.dist(other.old, end.old)) <= reach:
                        yield other, end, gap
        squares[attributes, row, column].setdefault(end.sheet, []).append(end)


class Seams:
    """Collects the ends at the neat lines of a job's sheets, and matches them.

    Only the ends are kept, so the sheets need not be in memory together.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self._boxes: list[Floats] = []  # each sheet's least and greatest X and Y
        self._stacked_boxes = np.empty((0, 2, 2))  # the same as one array, once all have been added
        self._ends: list[SeamEnd] = []
        self._touched: dict[SeamEnd, list[int]] = {}  # the cache of `_sheets_touched`
        self._slack = 0.0  # metres by which two ends may differ and still be one point
        self._level = 1  # the greatest of any sheet

    def add(self, dm: DmFile, moved: ConvertedSheet) -> None:
        """Record a converted sheet's name, its bounding box and the ends at its neat line."""
        sheet = moved.sheet
        self._ends += _find_ends(dm, moved, len(self.names))
        self.names.append(sheet.name)
        self._boxes.append(np.array([sheet.corners.min(axis=0), sheet.corners.max(axis=0)]))
        self._slack = max(self._slack, 1.5 * slack_of(sheet))
        self._level = max(self._level, sheet.level)

    def _sheets_touched(self, end: SeamEnd) -> list[int]:
        """Return the numbers of the other sheets whose bounding box an end touches or nearly touches."""
        if end not in self._touched:
            boxes = self._stacked_boxes
            margin = _BEND_METRES + self._slack
            if end.reach is EndPosition.SHORT:
                margin = max(margin, _SHORT_ON_MAP * self._level)
            holds = ((boxes[:, 0] - margin <= end.old) & (boxes[:, 1] + margin >= end.old)).all(axis=1)
            self._touched[end] = [number for number in np.flatnonzero(holds).tolist() if number != end.sheet]
        return self._touched[end]

    def _faces(self, end: SeamEnd, other: SeamEnd) -> bool:
        """Return False if an end lies on a part of the neat line that the other end's sheet does not touch.

        That can happen near a corner.
        """
        return end.reach is not EndPosition.ON or other.sheet in self._sheets_touched(end)

    def _cause(self, a: SeamEnd, b: SeamEnd, gap: float) -> str | None:
        """Return why two ends `gap` metres apart fail to join, "" if they do join, or None if unrelated."""
        if gap > self._slack + _EPSILON_METRES:
            one_reaches_line = max(a.reach, b.reach) >= EndPosition.ON
            should_meet = one_reaches_line or gap <= 2 * _NEAR_ON_MAP * self._level
            is_alike = a.attributes[_CLASS] == b.attributes[_CLASS]
            return "gap" if is_alike and should_meet and self._faces(a, b) and self._faces(b, a) else None
        if a.attributes != b.attributes:
            return "attributes" if a.attributes[_CLASS] == b.attributes[_CLASS] else "class"
        if a.height != b.height:
            return "height"
        is_opposed = a.is_start is not None and a.is_start == b.is_start
        return "direction" if is_opposed and not is_reversible(a.attributes) else ""

    def _searches(self) -> Iterator[tuple[slice, float, set[str]]]:
        """Yield the searches to try when looking for an end's partner in the next sheet, likeliest first.

        Each is (slice of the attributes that must agree, search radius in metres, accepted results of
        `_cause`). The radius grows step by step, so that an end on a crowded edge is compared with few
        others.
        """
        same_point, farthest = self._slack + _EPSILON_METRES, _SEARCH_ON_MAP * self._level
        reaches = [same_point]
        while reaches[-1] < farthest:
            reaches.append(min(farthest, max(_FIRST_SEARCH_METRES, 4 * reaches[-1])))
        yield _ALL_ATTRIBUTES, same_point, {""}
        for shared in (_ALL_ATTRIBUTES, _CLASS):
            yield from ((shared, reach, {"gap", "attributes", "height", "direction"}) for reach in reaches)
        yield _NO_ATTRIBUTES, same_point, {"class"}

    def check(self) -> SeamResult:
        """Match the ends of lines and areas with those in the next sheet, and return the pairs and faults.

        An end without a partner is a fault only if it was meant to reach the neat line, and another of the
        job's sheets lies there.
        """
        self._stacked_boxes = np.array(self._boxes)
        joins, taken = SeamResult(), set[SeamEnd]()
        for shared, reach, causes in self._searches():
            free = [end for end in self._ends if end not in taken]
            for a, b, gap in sorted(_near_pairs(free, shared, reach), key=lambda pair: pair[2]):
                if a in taken or b in taken or (cause := self._cause(a, b, gap)) not in causes:
                    continue
                taken |= {a, b}
                if cause:
                    joins.faults.append(SeamFault(cause, a, b, b.sheet))
                else:
                    joins.met.append((a, b))
        for end in [end for end in self._ends if end.reach is not EndPosition.NEAR and end not in taken]:
            cause = "short" if end.reach is EndPosition.SHORT else "alone"
            joins.faults += [SeamFault(cause, end, None, number) for number in self._sheets_touched(end)[:1]]
        joins.faults.sort(key=lambda fault: (fault.end.sheet, fault.end.record))
        return joins
