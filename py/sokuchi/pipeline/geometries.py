"""What GeoJSON, KML, GPX and LandXML share: geometries whose numbers stand at known places in one text."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.io import cells
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch, Converted, Label, firsts_of
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Floats

Span = tuple[int, int]
NOWHERE = (0, 0)

_END_OF_LIST = re.compile(r"\]\s*\]|coordinates>|trkseg>|PntList|Center")
_BATCH_POINTS, _PIECES_AT_ONCE = 20_000, 1000


@dataclass
class Bounds:
    """A box to be worked out again from the points. `spans` are its west, south, east and north."""

    spans: list[Span]
    height_spans: list[Span] = field(default_factory=list)
    low: Floats = field(default_factory=lambda: np.full(3, math.inf))
    high: Floats = field(default_factory=lambda: np.full(3, -math.inf))


@dataclass
class Geometry:
    """Converted whole or not at all. Each point is the spans of its east, north and height."""

    start: int
    points: list[tuple[Span, Span, Span]] = field(default_factory=list)
    error: Message | None = None
    is_drawn: bool = True  # lines join its points
    attribute: Span = NOWHERE  # of a height that it keeps apart from them
    about: Span = NOWHERE  # of what the file says of it besides
    centres: list[tuple[int, int, int]] = field(default_factory=list)  # points of arcs: centre, start, end
    bounds: list[tuple[Bounds, int, int]] = field(default_factory=list)  # boxes round points[first:last]


class _Arcs:
    """A centre may lie far off, at sea or in another cell of the grid, so it follows its arc's ends."""

    def __init__(
        self, geometries: Sequence[Geometry], sizes: Sequence[int], north: Floats, east: Floats
    ) -> None:
        firsts = firsts_of(np.array(sizes, np.intp)).tolist()
        found = [
            np.add(arc, first) for own, first in zip(geometries, firsts, strict=True) for arc in own.centres
        ]
        numbers = np.array(found, np.intp).reshape(-1, 3)
        old = north[numbers] + 1j * east[numbers]
        is_open = old[:, 1] != old[:, 2]
        self._numbers, (centres, starts, ends) = numbers[is_open], old[is_open].T
        with np.errstate(invalid="ignore"):
            self._along = (centres - starts) / (ends - starts)
        for axis in (north, east):
            axis[self._numbers[:, 0]] = axis[self._numbers[:, 1]]

    def place_centres(self, converted: Converted) -> None:
        _, starts, ends = (converted.north[self._numbers] + 1j * converted.east[self._numbers]).T
        centres = starts + self._along * (ends - starts)
        converted.north[self._numbers[:, 0]], converted.east[self._numbers[:, 0]] = centres.real, centres.imag


class LineFinder:
    """Finds the line of a position in a text. It is quickest if the positions come in order."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._line, self._counted = 1, 0
        self._newline = "\n" if "\n" in text else "\r"

    def line_at(self, position: int) -> int:
        if position < self._counted:
            self._line, self._counted = 1, 0
        self._line += self.text.count(self._newline, self._counted, position)
        self._counted = position
        return self._line

    def error(self, key: str, position: int, **arguments: object) -> SokuchiError:
        return SokuchiError(key, **arguments).at_line(self.line_at(position))


class Document(LineFinder):
    """Collects replacements of spans, then gives the text back with them made."""

    def __init__(self, text: str, conversion: Conversion) -> None:
        super().__init__(text)
        self.conversion = conversion
        self.read_attributes: Callable[[list[str], cells.Errors], Floats] | None = None
        self.read_about: Callable[[str], Sequence[tuple[str, str]]] = lambda _: ()
        self._printer = cells.NumberPrinter(conversion.writing.decimals)
        # A batch's many small replacements are joined early, as a tuple for each would not fit in memory.
        self._edits: list[tuple[int, int, str]] = []
        self.whole = Bounds([])

    def replace(self, span: Span, text: str) -> None:
        self._edits.append((*span, text))

    def replace_all(self, edits: Iterable[tuple[int, int, str]]) -> None:
        self._edits += edits

    def enclose(self, values: Floats) -> None:
        """Stretch the box round everything to these rows of east, north and height."""
        _stretch(self.whole, values)

    def convert(self, geometries: Iterable[Geometry]) -> None:
        batch: list[Geometry] = []
        size = 0
        for geometry in geometries:
            if geometry.points or geometry.error:
                batch.append(geometry)
                size += len(geometry.points) + 1
            if size >= _BATCH_POINTS:
                self._convert(batch)
                self.conversion.progress(geometry.start / len(self.text))
                batch, size = [], 0
        self._convert(batch)

    def _convert(self, geometries: list[Geometry]) -> None:
        text, conversion = self.text, self.conversion
        points = [point for geometry in geometries for point in geometry.points]
        sizes = [len(geometry.points) for geometry in geometries]
        unreadable: cells.Errors = {}
        east, north = (
            cells.read_numbers([text[slice(*point[k])] for point in points], unreadable) for k in (0, 1)
        )
        height = self._heights([text[slice(*point[2])] for point in points], unreadable)
        owner = np.repeat(np.arange(len(sizes)), sizes)
        errors = {int(owner[index]): cause for index, cause in unreadable.items()}
        errors |= {index: geometry.error for index, geometry in enumerate(geometries) if geometry.error}
        arcs = _Arcs(geometries, sizes, north, east)
        lines = [self.line_at(geometry.start) for geometry in geometries]
        batch = Batch(north, east, lines, height, sizes, errors, drawn=[own.is_drawn for own in geometries])
        batch.label = lambda n: self._label(geometries[n])
        batch.paths = lambda: self._paths(geometries)
        if self.read_attributes:
            batch.attributes = self.read_attributes(
                [text[slice(*own.attribute)] for own in geometries], errors
            )
        converted = conversion.convert(batch)
        arcs.place_centres(converted)
        if converted.attributes is not None:
            new = zip(geometries, self._printer.numbers(converted.attributes), converted.ok, strict=True)
            self._edits += [(*own.attribute, number) for own, number, ok in new if ok and number != "nan"]

        plane = bool(conversion.target.zone)
        printed = [self._printer.coordinates(values, plane) for values in (converted.east, converted.north)]
        if height is not None:
            printed.append(self._printer.numbers(converted.height))
        values = np.array([converted.east, converted.north, converted.height])
        self.enclose(values)
        first = 0
        for geometry, size, ok in zip(geometries, sizes, converted.ok.tolist(), strict=True):
            if ok:
                edits = [
                    (*point[k], column[index])
                    for index, point in enumerate(geometry.points, first)
                    for k, column in enumerate(printed)
                    if column[index] != "nan"
                ]
                for bounds, start, stop in geometry.bounds:
                    _stretch(bounds, values[:, first + start : first + stop])
                    edits += self._box_edits(bounds)
                edits = sorted(set(edits))
                self._edits.append((edits[0][0], edits[-1][1], "".join(self._spliced(edits, edits[0][0]))))
            first += size

    def _paths(self, geometries: list[Geometry]) -> Iterator[tuple[int, int]]:
        """A line or a ring ends where its list of positions does."""
        first = 0
        for geometry in geometries:
            points = geometry.points
            gaps = (
                (n, self.text[max(before[0][1], before[1][1]) : min(after[0][0], after[1][0])])
                for n, (before, after) in enumerate(pairwise(points), 1)
            )
            ends = [n for n, gap in gaps if _END_OF_LIST.search(gap)] if geometry.is_drawn else []
            yield from pairwise(first + n for n in (0, *ends, len(points)) if geometry.is_drawn)
            first += len(points)

    def _label(self, geometry: Geometry) -> Label:
        height = self.text[slice(*geometry.points[0][2])] if geometry.points else ""
        fields = self.read_about(self.text[slice(*geometry.about)])
        return Label(height=height if height.strip("-0. ") else "", fields=fields)

    def _heights(self, texts: list[str], errors: cells.Errors) -> Floats | None:
        is_flat = not any(text.strip("-0. ") for text in set(texts))
        is_read = self.conversion.checks.heights.takes_geometry(is_flat, bool(self.read_attributes))
        return cells.read_heights(texts, errors) if is_read else None

    def _box_edits(self, bounds: Bounds) -> list[tuple[int, int, str]]:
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
        """Make this the box round everything that was converted."""
        bounds.low, bounds.high = self.whole.low, self.whole.high
        self._edits += self._box_edits(bounds)

    def _spliced(self, edits: list[tuple[int, int, str]], position: int) -> Iterator[str]:
        for start, end, new in edits:
            if start < position:
                raise self.error("convert.tangled", start)
            yield self.text[position:start] + new
            position = end

    def pieces(self) -> Iterator[str]:
        self._edits.sort()
        pieces = self._spliced(self._edits, 0)
        while some := list(islice(pieces, _PIECES_AT_ONCE)):
            yield "".join(some)
        yield self.text[self._edits[-1][1] if self._edits else 0 :]


def _stretch(bounds: Bounds, values: Floats) -> None:
    bounds.low = np.fmin(bounds.low, np.fmin.reduce(values, axis=1, initial=math.inf))
    bounds.high = np.fmax(bounds.high, np.fmax.reduce(values, axis=1, initial=-math.inf))
