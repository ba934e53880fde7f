"""In-place conversion of geometries whose numbers stand at known spans of one text.

GeoJSON, KML, GPX and LandXML share this.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.io import cells
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted, Label, group_starts
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Floats

Span = tuple[int, int]
NOWHERE = (0, 0)  # the span of something that is absent

_END_OF_LIST = re.compile(r"\]\s*\]|coordinates>|trkseg>|PntList|Center")
_BATCH_POINTS = 20_000
_PIECES_AT_ONCE = 1000  # pieces of output text that are joined into one string


@dataclass
class Bounds:
    """A bounding box to be recomputed from the converted points.

    `spans` locate its west, south, east and north in the text. `low` and `high` are east, north and height.
    """

    spans: list[Span]
    height_spans: list[Span] = field(default_factory=list)
    low: Floats = field(default_factory=lambda: np.full(3, math.inf))
    high: Floats = field(default_factory=lambda: np.full(3, -math.inf))


@dataclass
class Geometry:
    """A geometry that is converted whole or not at all.

    Each point is stored as three (start, end) offsets, which locate its east, north and height in the text.
    """

    start: int
    points: list[tuple[Span, Span, Span]] = field(default_factory=list)
    error: Message | None = None
    is_drawn: bool = True  # lines join its points
    attribute: Span = NOWHERE  # the span of a height that is stored apart from the points
    about: Span = NOWHERE  # the span of its name and other properties
    centres: list[tuple[int, int, int]] = field(default_factory=list)  # points of arcs: centre, start, end
    bounds: list[tuple[Bounds, int, int]] = field(default_factory=list)  # boxes round points[first:last]


class _Arcs:
    """The circular arcs of a batch, whose centres are placed relative to their converted ends.

    A centre may lie far off, at sea or in another cell of the grid, so it is not converted itself. The
    constructor overwrites each centre in `north` and `east` with the arc's start. Full circles are left
    alone.
    """

    def __init__(
        self, geometries: Sequence[Geometry], sizes: Sequence[int], north: Floats, east: Floats
    ) -> None:
        firsts = group_starts(np.array(sizes, np.intp)).tolist()
        arcs = [
            np.add(arc, first)
            for geometry, first in zip(geometries, firsts, strict=True)
            for arc in geometry.centres
        ]
        indices = np.array(arcs, np.intp).reshape(-1, 3)
        old = north[indices] + 1j * east[indices]
        is_open = old[:, 1] != old[:, 2]
        self._indices, (centres, starts, ends) = indices[is_open], old[is_open].T
        # As complex numbers, this ratio is unchanged when the arc is moved, turned or scaled.
        with np.errstate(invalid="ignore"):
            self._centre_ratios = (centres - starts) / (ends - starts)
        for axis in (north, east):
            axis[self._indices[:, 0]] = axis[self._indices[:, 1]]

    def place_centres(self, converted: Converted) -> None:
        """Set each centre in `converted` so that its triangle with the arc's ends keeps its shape."""
        _, starts, ends = (converted.north[self._indices] + 1j * converted.east[self._indices]).T
        centres = starts + self._centre_ratios * (ends - starts)
        converted.north[self._indices[:, 0]], converted.east[self._indices[:, 0]] = centres.real, centres.imag


class LineFinder:
    """A finder of the line number of a position in a text. It is quickest if positions come in order."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._line, self._counted = 1, 0  # the last answer, and the position that it was for
        self._newline = "\n" if "\n" in text else "\r"

    def line_at(self, position: int) -> int:
        """Return the number, from 1, of the line that holds this offset in the text."""
        if position < self._counted:
            self._line, self._counted = 1, 0
        self._line += self.text.count(self._newline, self._counted, position)
        self._counted = position
        return self._line

    def error(self, key: str, position: int, **arguments: object) -> SokuchiError:
        """Return an error with this message key, located at the line of `position`."""
        return SokuchiError(key, **arguments).at_line(self.line_at(position))


class EditableText(LineFinder):
    """A file's text, with a queue of replacements for ranges of its characters.

    `pieces` yields the text with the replacements applied.
    """

    def __init__(self, text: str, conversion: Conversion) -> None:
        super().__init__(text)
        self.conversion = conversion
        # A format may set these two, to parse the text at each geometry's `attribute` and `about` spans.
        self.read_attributes: Callable[[list[str], cells.Errors], Floats] | None = None
        self.read_about: Callable[[str], Sequence[tuple[str, str]]] = lambda _: ()
        self._printer = cells.NumberPrinter(conversion.writing.decimals)
        # A batch's many small replacements are joined early, as a tuple for each would not fit in memory.
        self._edits: list[tuple[int, int, str]] = []
        self.whole = Bounds([])  # around everything that has been converted

    def replace(self, span: Span, text: str) -> None:
        """Queue the replacement of a span by this text."""
        self._edits.append((*span, text))

    def replace_all(self, edits: Iterable[tuple[int, int, str]]) -> None:
        """Queue replacements, each given as (start, end, new text)."""
        self._edits += edits

    def enclose(self, values: Floats) -> None:
        """Extend the whole file's bounding box to cover these three rows of east, north and height."""
        _extend_bounds(self.whole, values)

    def convert(self, geometries: Iterable[Geometry]) -> None:
        """Convert the geometries in batches, and queue the replacements of their numbers."""
        batch: list[Geometry] = []
        size = 0
        for geometry in geometries:
            if geometry.points or geometry.error:
                batch.append(geometry)
                size += len(geometry.points) + 1  # so that a geometry without points counts too
            if size >= _BATCH_POINTS:
                self._convert_batch(batch)
                self.conversion.progress(geometry.start / len(self.text))
                batch, size = [], 0
        self._convert_batch(batch)

    def _read_batch(self, geometries: list[Geometry], sizes: list[int]) -> tuple[Batch, _Arcs]:
        """Parse the geometries' numbers, and return them as a batch, together with the batch's arcs."""
        text = self.text
        points = [point for geometry in geometries for point in geometry.points]
        unreadable: cells.Errors = {}
        east, north = (
            cells.read_numbers([text[slice(*point[axis])] for point in points], unreadable) for axis in (0, 1)
        )
        height = self._read_heights([text[slice(*point[2])] for point in points], unreadable)
        group_of_point = np.repeat(np.arange(len(sizes)), sizes)
        errors = {int(group_of_point[index]): cause for index, cause in unreadable.items()}
        errors |= {index: geometry.error for index, geometry in enumerate(geometries) if geometry.error}
        arcs = _Arcs(geometries, sizes, north, east)
        lines = [self.line_at(geometry.start) for geometry in geometries]
        batch = Batch(
            north, east, lines, height, sizes, errors, drawn=[geometry.is_drawn for geometry in geometries]
        )
        batch.label = lambda group: self._label(geometries[group])
        batch.paths = lambda: self._paths(geometries)
        if self.read_attributes:
            batch.attributes = self.read_attributes(
                [text[slice(*geometry.attribute)] for geometry in geometries], errors
            )
        return batch, arcs

    def _convert_batch(self, geometries: list[Geometry]) -> None:
        """Convert one batch, and queue the new numbers of each geometry that succeeded.

        A geometry's points and bounding boxes are joined into one replacement, and its height attribute is
        another. The whole file's bounding box is extended too.
        """
        conversion = self.conversion
        sizes = [len(geometry.points) for geometry in geometries]
        batch, arcs = self._read_batch(geometries, sizes)
        converted = conversion.convert(batch)
        arcs.place_centres(converted)
        if converted.attributes is not None:
            new = zip(geometries, self._printer.numbers(converted.attributes), converted.ok, strict=True)
            self._edits += [
                (*geometry.attribute, number) for geometry, number, ok in new if ok and number != "nan"
            ]

        is_plane = bool(conversion.target.zone)
        printed = [
            self._printer.coordinates(values, is_plane) for values in (converted.east, converted.north)
        ]
        if batch.height is not None:
            printed.append(self._printer.numbers(converted.height))
        values = np.array([converted.east, converted.north, converted.height])
        self.enclose(values)
        first = 0
        for geometry, size, ok in zip(geometries, sizes, converted.ok.tolist(), strict=True):
            if ok:
                edits = [
                    (*point[axis], column[index])
                    for index, point in enumerate(geometry.points, first)
                    for axis, column in enumerate(printed)
                    if column[index] != "nan"
                ]
                for bounds, start, stop in geometry.bounds:
                    _extend_bounds(bounds, values[:, first + start : first + stop])
                    edits += self._box_edits(bounds)
                edits = sorted(set(edits))
                self._edits.append((edits[0][0], edits[-1][1], "".join(self._splice(edits, edits[0][0]))))
            first += size

    def _paths(self, geometries: list[Geometry]) -> Iterator[tuple[int, int]]:
        """Yield the start and stop index in the batch of each line or ring.

        A line ends where the text between two points shows the end of a list of positions.
        """
        first = 0
        for geometry in geometries:
            points = geometry.points
            if geometry.is_drawn:
                gaps = (
                    self.text[max(before[0][1], before[1][1]) : min(after[0][0], after[1][0])]
                    for before, after in pairwise(points)
                )
                ends = [index for index, gap in enumerate(gaps, 1) if _END_OF_LIST.search(gap)]
                yield from pairwise(first + index for index in (0, *ends, len(points)))
            first += len(points)

    def _label(self, geometry: Geometry) -> Label:
        """Return a geometry's properties, and the height of its first point unless that is zero."""
        height = self.text[slice(*geometry.points[0][2])] if geometry.points else ""
        fields = self.read_about(self.text[slice(*geometry.about)])
        return Label(height=height if height.strip("-0. ") else "", fields=fields)

    def _read_heights(self, texts: list[str], errors: cells.Errors) -> Floats | None:
        """Parse the heights, adding failures to `errors`. Return None if they are not to be converted."""
        is_flat = not any(text.strip("-0. ") for text in set(texts))
        is_read = self.conversion.checks.heights.takes_geometry(is_flat, bool(self.read_attributes))
        return cells.read_heights(texts, errors) if is_read else None

    def _box_edits(self, bounds: Bounds) -> list[tuple[int, int, str]]:
        """Return the replacements that write a recomputed bounding box, or none if it holds no point."""
        if not np.isfinite(bounds.low[0]):
            return []
        corners = np.array([*bounds.low[:2], *bounds.high[:2]])
        printed = self._printer.coordinates(corners, bool(self.conversion.target.zone))
        edits = [(*span, text) for span, text in zip(bounds.spans, printed, strict=True)]
        if self.conversion.wants_heights and bounds.height_spans and np.isfinite(bounds.low[2]):
            printed = self._printer.numbers(np.array([bounds.low[2], bounds.high[2]]))
            edits += [(*span, text) for span, text in zip(bounds.height_spans, printed, strict=True)]
        return edits

    def enclose_all(self, bounds: Bounds) -> None:
        """Queue the replacements that make this bounding box cover everything that was converted."""
        bounds.low, bounds.high = self.whole.low, self.whole.high
        self._edits += self._box_edits(bounds)

    def _splice(self, edits: list[tuple[int, int, str]], position: int) -> Iterator[str]:
        """Yield the text from `position` to the end of the last edit, with these sorted edits applied.

        Raise if two edits overlap.
        """
        for start, end, new in edits:
            if start < position:
                raise self.error("convert.tangled", start)
            yield self.text[position:start] + new
            position = end

    def pieces(self) -> Iterator[str]:
        """Yield the whole text in pieces, with all the replacements applied."""
        self._edits.sort()
        pieces = self._splice(self._edits, 0)
        while chunk := list(islice(pieces, _PIECES_AT_ONCE)):
            yield "".join(chunk)
        yield self.text[self._edits[-1][1] if self._edits else 0 :]


def _extend_bounds(bounds: Bounds, values: Floats) -> None:
    """Extend `bounds` in place to cover these three rows of east, north and height, ignoring NaN."""
    bounds.low = np.fmin(bounds.low, np.fmin.reduce(values, axis=1, initial=math.inf))
    bounds.high = np.fmax(bounds.high, np.fmax.reduce(values, axis=1, initial=-math.inf))
