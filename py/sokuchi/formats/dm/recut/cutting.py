"""Cuts one old sheet's elements into pieces of new sheets."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from sokuchi.formats.dm import seams
from sokuchi.formats.dm.records import (
    COORDINATE_WIDTH,
    GRID_ORIGIN_COLUMN,
    NO_HEIGHT_METRES,
    RECORD_BYTES,
    REPRESENTATIVE_COLUMN,
    ConvertedSheet,
    DmElement,
    DmFile,
)
from sokuchi.formats.dm.recut import clipping
from sokuchi.formats.dm.recut.clipping import NO_HEIGHT, Path, Point
from sokuchi.formats.dm.recut.curves import Curve
from sokuchi.formats.dm.recut.lattice import Cell, SheetLattice
from sokuchi.formats.dm.recut.pieces import (
    MAX_POINTS,
    OPEN_END,
    ElementPiece,
    format_data_records,
    with_numbers,
)

Parts = list[tuple[Cell, Path]]
_MAX_SHEETS_SPANNED = 12  # new sheets across one old sheet's data
_LAYER_LEVEL = 1  # the level of a header that only sorts elements by class; deeper ones make groups


class SeamPoints:
    """Remembers the points on the borders of old sheets, so that neighbouring sheets can share them exactly.

    Two sheets whose corners have fractions of a metre may round the same point differently.
    """

    def __init__(self) -> None:
        self._seen: dict[tuple[int, int], int] = {}

    def snap(self, point: Point, sheet: int, slack: int) -> Point:
        """Return the point moved onto another sheet's nearest point within `slack` units in X and Y.

        If there is none, remember the point and return it unchanged.
        """
        steps = sorted(
            itertools.product(range(-slack, slack + 1), repeat=2), key=lambda step: abs(complex(*step))
        )
        for x, y in ((point[0] + a, point[1] + b) for a, b in steps):
            if self._seen.get((x, y), sheet) != sheet:
                return x, y, *point[2:]
        self._seen[point[:2]] = sheet
        return point


def _integer_points(dm: DmFile, moved: ConvertedSheet, lattice: SheetLattice) -> Path:
    """Return all a sheet's converted positions in integer units, with their heights and seam flags."""
    sheet, edges = moved.sheet, seams.edge_bits(moved.sheet, moved.old)
    bits, heights = edges.copy(), np.zeros(edges.size, np.int64)
    for _, end, _ in seams.open_ends(moved, edges):
        bits[end] |= OPEN_END
    has_height = np.zeros(edges.size, bool)
    for element in sheet.elements:
        has_height[element.span] = element.has_heights
    heights[has_height] = dm.heights(sheet, has_height)
    heights[heights == NO_HEIGHT_METRES * lattice.per_metre] = NO_HEIGHT
    x, y = np.rint(moved.new * lattice.per_metre).astype(np.int64).T.tolist()
    return list(zip(x, y, heights.tolist(), bits.tolist(), strict=True))


class SheetCutter:
    """Cuts the elements of one old sheet, the job's `number`th, along the new sheet lines.

    `counts` is keyed by (kind of element, action), where the action is "cut" or "changed" into another kind.
    The constructor raises SokuchiError if a position lies far outside the sheet.
    """

    def __init__(
        self, dm: DmFile, moved: ConvertedSheet, number: int, lattice: SheetLattice, seam_points: SeamPoints
    ) -> None:
        self._dm, self._sheet, self._number, self._lattice = dm, moved.sheet, number, lattice
        self._points = _integer_points(dm, moved, lattice)
        if slack := round(seams.slack_of(moved.sheet) * lattice.per_metre):
            self._points = [
                seam_points.snap(point, number, slack) if point[3] else point for point in self._points
            ]
        self._centre = lattice.cell(
            *np.rint(moved.corners.mean(axis=0) * lattice.per_metre).astype(int).tolist()
        )
        self.counts: Counter[tuple[str, str]] = Counter()
        self.anomalies: dict[str, list[int]] = defaultdict(
            list
        )  # the record numbers of odd elements, by cause
        sheets_away = np.abs(moved.new - moved.corners.mean(axis=0)) / lattice.size
        if sheets_away.size and sheets_away.max() > _MAX_SHEETS_SPANNED / 2:
            record = int(moved.sheet.offsets[sheets_away.max(axis=1).argmax()]) // RECORD_BYTES
            raise dm.error("recut.stray", record, name=moved.sheet.name)

    def _only_cell(self, path: Path) -> Cell | None:
        """Return the new sheet that holds the whole path, or None if it spans several."""
        xs, ys, _, _ = zip(*path, strict=True)
        rows, columns = self._lattice.spanned(0, min(xs), max(xs)), self._lattice.spanned(1, min(ys), max(ys))
        return (rows[0], columns[0]) if len(rows) == len(columns) == 1 else None

    def _cut_line(self, path: Path) -> Parts:
        """Cut a line into parts by new sheet.

        A part with more points than a header can count is split again.
        """
        parts = self._lattice.cut(path, clipping.split_line)
        step = MAX_POINTS - 1
        return [(cell, part[n : n + step + 1]) for cell, part in parts for n in range(0, len(part) - 1, step)]

    def _cut_area(self, path: Path) -> Parts:
        """Cut an area into closed rings by new sheet, each running the same way round as the original."""
        ring = clipping.without_repeats([*path, path[0]])
        sense = 1 if clipping.twice_area(ring) >= 0 else -1
        return [(cell, part[::sense]) for cell, part in self._lattice.cut(ring[::sense], clipping.split_ring)]

    def _cut_triangles(self, path: Path) -> Parts:
        """Return the triangles that lie in each new sheet, as three points for each triangle.

        A triangle that crosses a sheet line is cut, and each part is divided into a fan of smaller triangles.
        """
        by_cell: dict[Cell, Path] = defaultdict(list)
        for triangle in (path[first : first + 3] for first in range(0, len(path), 3)):
            if cell := self._only_cell(triangle):
                by_cell[cell] += triangle
                continue
            for cell, (apex, *others, _) in self._cut_area(triangle):
                by_cell[cell] += [point for pair in itertools.pairwise(others) for point in (apex, *pair)]
        return [(cell, vertices) for cell, vertices in by_cell.items() if vertices]

    def _distribute_points(self, path: Path, size: int) -> Parts:
        """Assign points to new sheets, keeping each group of `size` consecutive points together.

        A group goes to the sheet that holds its first point.
        """
        by_cell: dict[Cell, Path] = defaultdict(list)
        for first in range(0, len(path), size):
            by_cell[self._lattice.cell(*path[first][:2])] += path[first : first + size]
        return list(by_cell.items())

    def _cut_path(self, kind: str, path: Path) -> list[tuple[str, Cell, Path]]:
        """Cut an element's points as its kind requires, and return each part's kind, sheet and points.

        A cut circle becomes arcs, and an arc too flat to keep its curve becomes a line.
        """
        if kind in ("E3", "E4") and (curve := Curve.through(path, kind == "E3", self._lattice)):
            arcs = curve.cut(self._lattice)
            if len({cell for cell, _ in arcs}) < 2:
                return [(kind, arcs[0][0] if arcs else self._lattice.cell(*path[0][:2]), path)]
            return [("E4" if clipping.twice_area([*arc, arc[0]]) else "E2", cell, arc) for cell, arc in arcs]
        if kind not in ("E1", "E2", "E3", "E4", "T"):
            parts = self._distribute_points(path, 2 if kind == "E6" else 1)  # a direction is a pair of points
        elif cell := self._only_cell(path):
            parts = [(cell, path)]
        elif kind == "E1":
            parts = self._cut_area(path)
        elif kind == "T":
            parts = self._cut_triangles(path)
        else:
            kind, parts = "E2", self._cut_line(path)
        if not parts:  # it has no length or area, so it stays whole
            parts = [(self._lattice.cell(*path[0][:2]), path)]
        return [(kind, cell, part) for cell, part in parts]

    def _cut_grid(self, element: DmElement, whole: ElementPiece) -> Iterator[tuple[Cell, ElementPiece]]:
        """Yield the part of a height grid that lies in each new sheet. Rows run north, and columns east.

        Raise SokuchiError if its counts do not match its data, or if it spans too many sheets.
        """
        dm, record, lattice = self._dm, element.record, self._lattice
        shape = dm.integer(record, 18, 22), dm.integer(record, 22, 26)
        steps, origin = (dm.integer(record, 30, 37), dm.integer(record, 37, 44)), self._points[element.first]
        if shape[0] * shape[1] * COORDINATE_WIDTH > len(whole.data) or 0 in shape:
            raise dm.error("sheet.dm_count", record)
        if any(
            count * step > _MAX_SHEETS_SPANNED * size * lattice.per_metre
            for count, step, size in zip(shape, steps, lattice.size, strict=True)
        ):
            raise dm.error("recut.stray", record, name=self._sheet.name)
        values = dm.read(
            (record + 1) * RECORD_BYTES + COORDINATE_WIDTH * np.arange(shape[0] * shape[1])
        ).reshape(shape)

        def runs(axis: int) -> list[tuple[int, list[int]]]:
            groups = itertools.groupby(
                range(shape[axis]), lambda n: lattice.index_of(axis, origin[axis] + n * steps[axis])
            )
            return [(number, list(indexes)) for number, indexes in groups]

        for (row, rows), (column, columns) in itertools.product(runs(0), runs(1)):
            data = format_data_records(values[np.ix_(rows, columns)].ravel().tolist())
            header = with_numbers(whole.header, 18, 4, len(rows), len(columns), len(data) // RECORD_BYTES)
            x = origin[0] + rows[0] * steps[0] - lattice.line(0, row)
            y = origin[1] + columns[0] * steps[1] - lattice.line(1, column)
            yield (
                (row, column),
                ElementPiece(
                    with_numbers(header, GRID_ORIGIN_COLUMN, COORDINATE_WIDTH, x, y), data, whole.source
                ),
            )

    def _relocate_header(self, header: bytes, element: DmElement, cell: Cell) -> bytes:
        """Return a header with its representative point measured from the corner of the new sheet `cell`.

        If the point lies outside that sheet it is written as 0 0, which means that there is none.
        """
        if element.size == element.data_size:
            return header
        x, y, *_ = self._points[element.first]
        if self._lattice.cell(x, y) != cell:
            return with_numbers(header, REPRESENTATIVE_COLUMN, COORDINATE_WIDTH, 0, 0)
        return with_numbers(
            header,
            REPRESENTATIVE_COLUMN,
            COORDINATE_WIDTH,
            x - self._lattice.line(0, cell[0]),
            y - self._lattice.line(1, cell[1]),
        )

    def _cut_element(self, element: DmElement, bundle_cells: list[Cell]) -> list[tuple[Cell, ElementPiece]]:
        """Cut an element, and return each piece with the new sheet that it belongs in.

        `bundle_cells` are the new sheets that already hold a piece of the same bundle (see `_bundles`).
        """
        if not element.data_size:
            return self._copy_element(element, bundle_cells)
        header, source = self._dm.record(element.record), (self._number, element.record)
        parts = self._cut_path(element.kind, self._points[element.span])
        if element.kind == "E1" and len(parts) > 1:
            senses = {clipping.twice_area(ring) > 0 for _, _, ring in parts}
            if len(senses) > 1:  # the parts run opposite ways round, so the area crosses itself
                self.anomalies["crossed"].append(element.record + 1)
        pieces = []
        for kind, cell, path in parts:
            new_header = kind.encode().ljust(2) + self._relocate_header(header, element, cell)[2:]
            piece = ElementPiece(new_header, b"", source)
            piece.set_points(path, cell, self._lattice)
            is_at_seam = element.kind in ("E1", "E2") and any(point[3] for point in path)
            piece.path = path if is_at_seam else None
            pieces.append((cell, piece))
        self.counts[element.kind, "changed"] += any(piece.kind != element.kind for _, piece in pieces)
        return pieces

    def _copy_element(self, element: DmElement, bundle_cells: list[Cell]) -> list[tuple[Cell, ElementPiece]]:
        """Return the pieces of an element whose data records hold no positions.

        A height grid is cut. An attribute, or an element without a position, is copied to all `bundle_cells`
        if there are any. Anything else goes where its position lies, or failing that where the old sheet's
        centre does.
        """
        header, source = self._dm.record(element.record), (self._number, element.record)
        data = self._dm.data_of(element)
        if element.kind == "G":
            return list(self._cut_grid(element, ElementPiece(header, data, source)))
        placeless = self.anomalies["placeless"]
        if bundle_cells and (element.kind == "E8" or not element.size):
            cells = bundle_cells
        elif element.size:
            cells = [self._lattice.cell(*self._points[element.first][:2])]
        else:
            cells = [self._centre]
            placeless.append(element.record + 1)
        return [
            (cell, ElementPiece(self._relocate_header(header, element, cell), data, source)) for cell in cells
        ]

    def _nesting_level(self, record: int) -> int:
        """Return the level in the hierarchy of layers and groups that a header record states."""
        return self._dm.integer(record, 16, 18)

    def _elements_with_headers(self) -> Iterator[tuple[DmElement, tuple[int, ...]]]:
        """Yield each element with the header records of its layer and groups, outermost first."""
        level_of = self._nesting_level
        parents: list[int] = []
        upcoming = self._sheet.headers[::-1]
        for element in self._sheet.elements:
            while upcoming and upcoming[-1] < element.record:
                header = upcoming.pop()
                parents = [parent for parent in parents if level_of(parent) < level_of(header)]
                parents.append(header)
            level = level_of(element.record)
            parents = [
                parent for parent in parents if level_of(parent) <= _LAYER_LEVEL or level_of(parent) < level
            ]
            yield element, tuple(parents)

    def _bundles(self) -> dict[int, tuple[tuple[int, ...], list[DmElement]]]:
        """Sort the sheet's elements into bundles, which are sets of elements that belong together.

        A bundle is a group, or an element with its attribute elements. The result maps each bundle's first
        record to its parent headers and its elements.

        An attribute belongs to the element with the same class and number. If there is none and the attribute
        has no position, it belongs to the last element of its class.
        """
        dm, bundles = self._dm, dict[int, tuple[tuple[int, ...], list[DmElement]]]()
        owners: dict[bytes, int] = {}
        for element, parents in self._elements_with_headers():
            first = element.record
            code = dm.field(element.record, 2, 6)
            number = dm.field(element.record, 2, 16)  # with the class code before it
            if parents and self._nesting_level(parents[-1]) > _LAYER_LEVEL:
                first = parents[-1]
            elif element.kind == "E8":
                first = owners.get(number) or (not element.size and owners.get(code)) or first
            else:
                owners[number] = owners[code] = first
            bundles.setdefault(first, (parents, []))[1].append(element)
        return bundles

    def pieces(self) -> Iterator[tuple[Cell, ElementPiece]]:
        """Yield every piece of the sheet's elements with the new sheet that it belongs in."""
        for first, (headers, elements) in self._bundles().items():
            parent_headers = tuple((self._dm.record(header), (self._number, header)) for header in headers)
            is_bound = len(elements) > 1 or first in headers
            bundle = (self._dm.field(first, 2, 6), self._number, first) if is_bound else None
            bundle_cells: dict[Cell, None] = {}  # an ordered set
            # Elements that follow the rest of their bundle come last.
            for element in sorted(elements, key=lambda member: member.kind == "E8" or not member.size):
                pieces = self._cut_element(element, list(bundle_cells))
                self.counts[element.kind, "cut"] += len(pieces) > 1
                for cell, piece in pieces:
                    piece.parent_headers, piece.bundle = parent_headers, bundle
                    bundle_cells[cell] = None
                    yield cell, piece
