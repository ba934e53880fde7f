"""Parses the positions of one column mapping from rows, and formats the converted positions as cells."""

from dataclasses import dataclass, field

import numpy as np

from sokuchi.io import cells, fillers
from sokuchi.messages import Message, quote
from sokuchi.notation import Notation
from sokuchi.result import Floats, Integers, Mask
from sokuchi.tables.blocks import Row, cell
from sokuchi.tables.detect.column_mapping import ColumnMapping, PositionLayout
from sokuchi.tables.read import cell_kinds, compound
from sokuchi.tables.read.compound import Span, Vertex
from sokuchi.tables.write.number_style import Cells, NumberStyle

_NOWHERE = (0, 0)  # an empty span, for a cell that cannot be read


@dataclass
class ParsedPoints:
    """The points that one pair has in some rows. A row has at least one, and may have more in WKT.

    `owners` is the row of each point. `errors` and `absent` are indexed by row.
    """

    north: Floats
    east: Floats
    owners: Integers
    errors: cells.Errors
    absent: Mask
    texts: tuple[Cells, Cells]  # north and east as they were written
    styles: tuple[list[Notation], list[Notation]]  # the notation of each angle that is in a single text
    height: Floats | None = None  # only from WKT
    # Where a cell holds both coordinates or WKT: each row's cell, and the spans of each point in its cell.
    whole_cells: list[str] = field(default_factory=list)
    places: list[Vertex] = field(default_factory=list)

    def firsts(self) -> Floats:
        """Return north and east of each row's first point."""
        firsts = np.searchsorted(self.owners, np.arange(self.absent.size))
        return np.array([self.north[firsts], self.east[firsts]])


class CoordinatePair:
    """A pair of coordinates that is converted: its columns, and the style of its numbers."""

    def __init__(self, mapping: ColumnMapping, style: NumberStyle) -> None:
        self.mapping, self.style = mapping, style

    def parse(self, rows: list[Row]) -> ParsedPoints:
        """Parse this pair's points in some rows.

        Rows that say they have no position are flagged as absent.
        """
        mapping = self.mapping
        if mapping.shape is PositionLayout.COLUMNS:
            north, east = (
                [[cell(row, c) for row in rows] for c in columns] for columns in (mapping.north, mapping.east)
            )
            points = self._read((north, east), np.arange(len(rows)), len(rows))
        else:
            points = self._parse_whole_cells([cell(row, mapping.north[0]) for row in rows])
        self._mark_absent(points, rows)
        return points

    def _read(self, texts: tuple[Cells, Cells], owners: Integers, count: int) -> ParsedPoints:
        """Parse the texts of north and east. `owners` is each point's row, of `count` rows."""
        errors: cells.Errors = {}
        (north, north_styles), (east, east_styles) = (
            self.style.read(texts[axis], axis, errors) for axis in (0, 1)
        )
        by_row = {int(owners[point]): cause for point, cause in errors.items()}
        return ParsedPoints(
            north, east, owners, by_row, np.zeros(count, bool), texts, (north_styles, east_styles)
        )

    def _parse_whole_cells(self, whole: list[str]) -> ParsedPoints:
        """Parse cells that each hold both coordinates or WKT.

        An unreadable cell gets an error and one point of NaN.
        """
        found = [self._spans_in(text) for text in whole]
        owners = [row for row, places in enumerate(found) for _ in range(len(places) or 1)]
        places = [place for vertices in found for place in vertices or [(_NOWHERE, _NOWHERE, None)]]

        def texts(spans: list[Span | None]) -> list[str]:
            return [whole[row][slice(*span)] if span else "" for row, span in zip(owners, spans, strict=True)]

        north, east, height = (texts([place[k] for place in places]) for k in range(3))
        points = self._read(([north], [east]), np.array(owners, np.intp), len(whole))
        points.errors |= {
            row: Message("convert.bad_position", text=quote(whole[row]))
            for row, vertices in enumerate(found)
            if not vertices
        }
        points.whole_cells, points.places = whole, places
        points.height = cells.read_heights(height, {}) if any(height) else None
        return points

    def _spans_in(self, text: str) -> list[Vertex]:
        """Return the spans of north, east and height for each point in a cell.

        An unreadable cell has none.
        """
        if self.mapping.shape is PositionLayout.WKT:
            written = compound.vertices(text) or []
        else:
            halves = compound.split_pair(text)
            written = [(*halves, None)] if halves else []
        return [(second, first, z) for first, second, z in written] if self.mapping.east_first else written

    def _mark_absent(self, points: ParsedPoints, rows: list[Row]) -> None:
        """Mark in `points.absent` the rows whose cells say that there is no position.

        Placeholders among angles count too, since no latitude or longitude in Japan is 0.
        """
        for row in points.errors:
            texts = [cell(rows[row], column) for column in self.mapping.columns]
            if self.mapping.shape is PositionLayout.CELL and (halves := compound.split_pair(texts[0])):
                texts = [texts[0][slice(*span)] for span in halves]
            points.absent[row] = all(map(_is_no_value, texts))
        if self.mapping.geographic:
            north, east = points.firsts()
            points.absent |= fillers.is_filler(north) & fillers.is_filler(east)

    def new_cells(self, parsed: ParsedPoints, new: Floats, in_place: bool) -> list[list[str]]:
        """Return the new text of every row, for each column that is written.

        `new` holds north, east and height of every point. A cell with both coordinates becomes two columns,
        unless it is rewritten `in_place`.
        """
        north, east = (
            self.style.format_values(new[axis], parsed.texts[axis], parsed.styles[axis], axis)
            for axis in (0, 1)
        )
        if self.mapping.shape is PositionLayout.COLUMNS or (
            self.mapping.shape is PositionLayout.CELL and not in_place
        ):
            return north + east
        changes: list[list[tuple[Span, str]]] = [[] for _ in parsed.whole_cells]
        points = zip(
            parsed.owners.tolist(), parsed.places, north[0], east[0], self.style.heights(new[2]), strict=True
        )
        for row, place, *texts in points:
            changes[row] += [(span, text) for span, text in zip(place, texts, strict=True) if span and text]
        old_cells = zip(parsed.whole_cells, map(compound.separate_numbers, changes), strict=True)
        return [[compound.splice(text, numbers) for text, numbers in old_cells]]

    def bare_degrees(self, points: ParsedPoints) -> Mask:
        """Tell which points were read as decimal degrees only because nothing said otherwise."""
        if self.style.notation or not points.styles[0]:
            return np.zeros(points.north.size, bool)
        both = zip(points.styles[0], points.texts[0][0], strict=True)
        return np.array([style is Notation.DEGREES and "°" not in text for style, text in both], bool)


def _is_no_value(text: str) -> bool:
    """Tell whether a cell is empty, a word for a missing value, or a placeholder such as −9999."""
    return cell_kinds.is_missing_value(text) or bool(
        fillers.is_filler(np.array([cell_kinds.number_in(text)]))[0]
    )
