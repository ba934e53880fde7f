"""One old sheet's elements as pieces of new sheets."""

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
    DmElement,
    DmFile,
    Moved,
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
    """Makes points on old seams equal, where sheets with fractions in their corners rounded them apart."""

    def __init__(self) -> None:
        self._seen: dict[tuple[int, int], int] = {}

    def snap(self, point: Point, sheet: int, slack: int) -> Point:
        steps = sorted(
            itertools.product(range(-slack, slack + 1), repeat=2), key=lambda own: abs(complex(*own))
        )
        for x, y in ((point[0] + a, point[1] + b) for a, b in steps):
            if self._seen.get((x, y), sheet) != sheet:
                return x, y, *point[2:]
        self._seen[point[:2]] = sheet
        return point


def _points(dm: DmFile, moved: Moved, lattice: SheetLattice) -> Path:
    sheet, edges = moved.sheet, seams.edge_bits(moved.sheet, moved.old)
    bits, heights = edges.copy(), np.zeros(edges.size, np.int64)
    for _, end, _ in seams.open_ends(moved, edges):
        bits[end] |= OPEN_END
    is_solid = np.zeros(edges.size, bool)
    for element in sheet.elements:
        is_solid[element.span] = element.has_heights
    heights[is_solid] = dm.heights(sheet, is_solid)
    heights[heights == NO_HEIGHT_METRES * lattice.per_metre] = NO_HEIGHT
    x, y = np.rint(moved.new * lattice.per_metre).astype(np.int64).T.tolist()
    return list(zip(x, y, heights.tolist(), bits.tolist(), strict=True))


class SheetCutter:
    """`counts` has, by kind of element, how many were "cut", and how many "changed" into another kind."""

    def __init__(
        self, dm: DmFile, moved: Moved, number: int, lattice: SheetLattice, known: SeamPoints
    ) -> None:
        self._dm, self._sheet, self._number, self._lattice = dm, moved.sheet, number, lattice
        self._points = _points(dm, moved, lattice)
        if slack := round(seams.slack_of(moved.sheet) * lattice.per_metre):
            self._points = [known.snap(own, number, slack) if own[3] else own for own in self._points]
        self._centre = lattice.cell(
            *np.rint(moved.corners.mean(axis=0) * lattice.per_metre).astype(int).tolist()
        )
        self.counts: Counter[tuple[str, str]] = Counter()
        self.doubted: dict[str, list[int]] = defaultdict(list)  # records, by what is odd about them
        away = np.abs(moved.new - moved.corners.mean(axis=0)) / lattice.size
        if away.size and away.max() > _MAX_SHEETS_SPANNED / 2:
            record = int(moved.sheet.offsets[away.max(axis=1).argmax()]) // RECORD_BYTES
            raise dm.error("recut.stray", record, name=moved.sheet.name)

    def _only_cell(self, path: Path) -> Cell | None:
        xs, ys, _, _ = zip(*path, strict=True)
        rows, columns = self._lattice.spanned(0, min(xs), max(xs)), self._lattice.spanned(1, min(ys), max(ys))
        return (rows[0], columns[0]) if len(rows) == len(columns) == 1 else None

    def _cut_line(self, path: Path) -> Parts:
        """A part that has gained more points than a header can count is broken in two."""
        parts = self._lattice.cut(path, clipping.split_line)
        step = MAX_POINTS - 1
        return [(cell, own[n : n + step + 1]) for cell, own in parts for n in range(0, len(own) - 1, step)]

    def _cut_area(self, path: Path) -> Parts:
        ring = clipping.without_repeats([*path, path[0]])
        way = 1 if clipping.twice_area(ring) >= 0 else -1
        return [(cell, own[::way]) for cell, own in self._lattice.cut(ring[::way], clipping.split_ring)]

    def _cut_triangles(self, path: Path) -> Parts:
        by_cell: dict[Cell, Path] = defaultdict(list)
        for triangle in (path[first : first + 3] for first in range(0, len(path), 3)):
            if cell := self._only_cell(triangle):
                by_cell[cell] += triangle
                continue
            for cell, (apex, *others, _) in self._cut_area(triangle):
                by_cell[cell] += [point for pair in itertools.pairwise(others) for point in (apex, *pair)]
        return [(cell, own) for cell, own in by_cell.items() if own]

    def _distribute_points(self, path: Path, size: int) -> Parts:
        """Points, or for directions pairs of them, each to the sheet that it stands in."""
        by_cell: dict[Cell, Path] = defaultdict(list)
        for first in range(0, len(path), size):
            by_cell[self._lattice.cell(*path[first][:2])] += path[first : first + size]
        return list(by_cell.items())

    def _cut_path(self, kind: str, path: Path) -> list[tuple[str, Cell, Path]]:
        """Each with the kind of element that it is."""
        if kind in ("E3", "E4") and (curve := Curve.through(path, kind == "E3", self._lattice)):
            arcs = curve.cut(self._lattice)
            if len({cell for cell, _ in arcs}) < 2:
                return [(kind, arcs[0][0] if arcs else self._lattice.cell(*path[0][:2]), path)]
            return [("E4" if clipping.twice_area([*own, own[0]]) else "E2", cell, own) for cell, own in arcs]
        if kind not in ("E1", "E2", "E3", "E4", "T"):
            parts = self._distribute_points(path, 2 if kind == "E6" else 1)
        elif cell := self._only_cell(path):
            parts = [(cell, path)]
        elif kind in ("E1", "T"):
            parts = self._cut_area(path) if kind == "E1" else self._cut_triangles(path)
        else:
            kind, parts = "E2", self._cut_line(path)
        return [(kind, *own) for own in parts or [(self._lattice.cell(*path[0][:2]), path)]]

    def _cut_grid(self, element: DmElement, whole: ElementPiece) -> Iterator[tuple[Cell, ElementPiece]]:
        """Each height goes to the sheet that it stands in. Rows run north, and columns east."""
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
            places = itertools.groupby(
                range(shape[axis]), lambda n: lattice.index_of(axis, origin[axis] + n * steps[axis])
            )
            return [(number, list(own)) for number, own in places]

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
        """With its representative point, in the sheet that holds that."""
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

    def _cut_element(self, element: DmElement, company: list[Cell]) -> list[tuple[Cell, ElementPiece]]:
        """`company` is the sheets of its bundle so far, where an element without a position goes too."""
        header, source = self._dm.record(element.record), (self._number, element.record)
        if not element.data_size:
            whole = ElementPiece(header, self._dm.data_of(element), source)
            if element.kind == "G":
                return list(self._cut_grid(element, whole))
            follows = company and (element.kind == "E8" or not element.size)
            own = [self._lattice.cell(*self._points[element.first][:2])] if element.size else [self._centre]
            cells = company if follows else own
            self.doubted["placeless"] += [element.record + 1] * (not follows and not element.size)
            return [
                (cell, ElementPiece(self._relocate_header(header, element, cell), whole.data, source))
                for cell in cells
            ]
        found, parts = [], self._cut_path(element.kind, self._points[element.span])
        if (
            element.kind == "E1"
            and len(parts) > 1
            and len({clipping.twice_area(own[2]) > 0 for own in parts}) > 1
        ):
            self.doubted["crossed"].append(element.record + 1)
        for kind, cell, path in parts:
            piece = ElementPiece(
                kind.encode().ljust(2) + self._relocate_header(header, element, cell)[2:], b"", source
            )
            piece.set_points(path, cell, self._lattice)
            is_at_seam = element.kind in ("E1", "E2") and any(point[3] for point in path)
            piece.path = path if is_at_seam else None
            found.append((cell, piece))
        self.counts[element.kind, "changed"] += any(piece.kind != element.kind for _, piece in found)
        return found

    def _nesting_level(self, record: int) -> int:
        return self._dm.integer(record, 16, 18)

    def _elements_with_headers(self) -> Iterator[tuple[DmElement, tuple[int, ...]]]:
        """Each element, with the headers of the layer and the groups that it is in."""
        above: list[int] = []
        waiting = self._sheet.headers[::-1]
        for element in self._sheet.elements:
            while waiting and waiting[-1] < element.record:
                above = [
                    own for own in above if self._nesting_level(own) < self._nesting_level(waiting[-1])
                ] + [waiting.pop()]
            level = self._nesting_level(element.record)
            above = [
                own
                for own in above
                if self._nesting_level(own) <= _LAYER_LEVEL or self._nesting_level(own) < level
            ]
            yield element, tuple(above)

    def _bundles(self) -> dict[int, tuple[tuple[int, ...], list[DmElement]]]:
        """Elements that belong together, by their first record: a group, or an element and its attributes.

        Attributes belong to the element of their class and number, or else to the last of their class.
        """
        dm, bundles = self._dm, dict[int, tuple[tuple[int, ...], list[DmElement]]]()
        owners: dict[bytes, int] = {}
        for element, above in self._elements_with_headers():
            first, number, code = (
                element.record,
                dm.field(element.record, 2, 16),
                dm.field(element.record, 2, 6),
            )
            if above and self._nesting_level(above[-1]) > _LAYER_LEVEL:
                first = above[-1]
            elif element.kind == "E8":
                first = owners.get(number) or (not element.size and owners.get(code)) or first
            else:
                owners[number] = owners[code] = first
            bundles.setdefault(first, (above, []))[1].append(element)
        return bundles

    def pieces(self) -> Iterator[tuple[Cell, ElementPiece]]:
        for first, (headers, elements) in self._bundles().items():
            above = tuple((self._dm.record(own), (self._number, own)) for own in headers)
            is_bound = len(elements) > 1 or first in headers
            bundle = (self._dm.field(first, 2, 6), self._number, first) if is_bound else None
            company: dict[Cell, None] = {}
            for element in sorted(elements, key=lambda own: own.kind == "E8" or not own.size):
                found = self._cut_element(element, list(company))
                self.counts[element.kind, "cut"] += len(found) > 1
                for cell, piece in found:
                    piece.parent_headers, piece.bundle, company[cell] = above, bundle, None
                    yield cell, piece
