"""Taking one reading's positions out of rows, and making the cells that go back."""

from dataclasses import dataclass, field

import numpy as np

from sokuchi.io import cells, fillers
from sokuchi.messages import Message, quote
from sokuchi.notation import Notation
from sokuchi.result import Floats, Integers, Mask
from sokuchi.tables.blocks import Row, cell
from sokuchi.tables.detect.column_mapping import ColumnMapping, Shape
from sokuchi.tables.read import compound, words
from sokuchi.tables.read.compound import Span, Vertex
from sokuchi.tables.write.number_style import Cells, NumberStyle

_NOWHERE = (0, 0)


@dataclass
class TakenPoints:
    """The points of some rows. `owners` is each point's row; `errors` and `absent` go by row."""

    north: Floats
    east: Floats
    owners: Integers
    errors: cells.Errors
    absent: Mask
    texts: tuple[Cells, Cells]
    styles: tuple[list[Notation], list[Notation]]
    height: Floats | None = None  # WKT has its own
    whole_cells: list[str] = field(
        default_factory=list
    )  # of a cell or WKT, with where each point stands in its own
    places: list[Vertex] = field(default_factory=list)

    def firsts(self) -> Floats:
        """North and east of each row's first point."""
        firsts = np.searchsorted(self.owners, np.arange(self.absent.size))
        return np.array([self.north[firsts], self.east[firsts]])


class Pair:
    def __init__(self, reading: ColumnMapping, style: NumberStyle) -> None:
        self.reading, self.style = reading, style

    def take(self, rows: list[Row]) -> TakenPoints:
        reading = self.reading
        if reading.shape is Shape.COLUMNS:
            north, east = (
                [[cell(row, c) for row in rows] for c in columns] for columns in (reading.north, reading.east)
            )
            taken = self._read((north, east), np.arange(len(rows)), len(rows))
        else:
            taken = self._take_within([cell(row, reading.north[0]) for row in rows])
        self._find_absent(taken, rows)
        return taken

    def _read(self, texts: tuple[Cells, Cells], owners: Integers, count: int) -> TakenPoints:
        errors: cells.Errors = {}
        (north, north_styles), (east, east_styles) = (
            self.style.read(texts[axis], axis, errors) for axis in (0, 1)
        )
        by_row = {int(owners[point]): cause for point, cause in errors.items()}
        return TakenPoints(
            north, east, owners, by_row, np.zeros(count, bool), texts, (north_styles, east_styles)
        )

    def _take_within(self, whole: list[str]) -> TakenPoints:
        """A cell that cannot be read has one point, which is nowhere."""
        found = [self._places_in(text) for text in whole]
        owners = [row for row, places in enumerate(found) for _ in range(len(places) or 1)]
        places = [place for own in found for place in own or [(_NOWHERE, _NOWHERE, None)]]

        def texts(spans: list[Span | None]) -> list[str]:
            return [whole[row][slice(*span)] if span else "" for row, span in zip(owners, spans, strict=True)]

        north, east, height = (texts([place[k] for place in places]) for k in range(3))
        taken = self._read(([north], [east]), np.array(owners, np.intp), len(whole))
        taken.errors |= {
            row: Message("convert.bad_position", text=quote(whole[row]))
            for row, own in enumerate(found)
            if not own
        }
        taken.whole_cells, taken.places = whole, places
        taken.height = cells.read_heights(height, {}) if any(height) else None
        return taken

    def _places_in(self, text: str) -> list[Vertex]:
        """North first."""
        if self.reading.shape is Shape.WKT:
            written = compound.vertices(text) or []
        else:
            halves = compound.halves(text)
            written = [(*halves, None)] if halves else []
        return [(second, first, z) for first, second, z in written] if self.reading.east_first else written

    def _find_absent(self, taken: TakenPoints, rows: list[Row]) -> None:
        """Rows whose cells say that there is no position. No latitude or longitude in Japan is 0, either."""
        for row in taken.errors:
            texts = [cell(rows[row], column) for column in self.reading.columns]
            halves = compound.halves(texts[0]) if self.reading.shape is Shape.CELL else None
            taken.absent[row] = all(
                map(_is_no_value, [texts[0][slice(*span)] for span in halves] if halves else texts)
            )
        if self.reading.geographic:
            north, east = taken.firsts()
            taken.absent |= fillers.is_filler(north) & fillers.is_filler(east)

    def new_cells(self, taken: TakenPoints, new: Floats, in_place: bool) -> list[list[str]]:
        """A text a row, for each column that is written. `new` is north, east and height of every point."""
        north, east = (
            self.style.printed(new[axis], taken.texts[axis], taken.styles[axis], axis) for axis in (0, 1)
        )
        if self.reading.shape is Shape.COLUMNS or (self.reading.shape is Shape.CELL and not in_place):
            return north + east
        changes: list[list[tuple[Span, str]]] = [[] for _ in taken.whole_cells]
        points = zip(
            taken.owners.tolist(), taken.places, north[0], east[0], self.style.heights(new[2]), strict=True
        )
        for row, place, *texts in points:
            changes[row] += [(span, text) for span, text in zip(place, texts, strict=True) if span and text]
        old_cells = zip(taken.whole_cells, map(compound.set_apart, changes), strict=True)
        return [[compound.spliced(text, numbers) for text, numbers in old_cells]]

    def bare_degrees(self, taken: TakenPoints) -> Mask:
        """The points that were taken as decimal degrees only because nothing said otherwise."""
        if self.style.notation or not taken.styles[0]:
            return np.zeros(taken.north.size, bool)
        both = zip(taken.styles[0], taken.texts[0][0], strict=True)
        return np.array([style is Notation.DEGREES and "°" not in text for style, text in both], bool)


def _is_no_value(text: str) -> bool:
    return words.says_no_value(text) or bool(fillers.is_filler(np.array([words.number_in(text)]))[0])
