"""Parses a DM file (数値地形図データファイル) far enough to find and rewrite its positions.

Records are 84 bytes and numbers fill fixed columns, counted here from 0. Data records have no type mark, so
the file is walked by the counts in its headers. The index and sheet records follow appendix 2 of the
conversion manual, which letters them (a) to (f). The rest follows public parsers and two real files.

The kinds of element are E1 area, E2 line, E3 circle, E4 arc, E5 point, E6 direction, E7 annotation, E8
attribute, G height grid and T triangulated surface. Positions are X (north), Y (east). A sheet's corners are
in the order upper left, upper right, lower left, lower right.
"""

import codecs
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sokuchi.errors import SokuchiError
from sokuchi.messages import quote
from sokuchi.result import Floats, Integers, Mask

RECORD_BYTES = 84
COORDINATE_WIDTH = 7  # columns
FRACTION_WIDTH = 4  # columns, of the part of a corner's coordinate below a metre
CODES_COLUMN = 70  # in record (d): the datum, whether the sheet was re-cut, and the method
UNITS = {1: 0.001, 10: 0.01, 999: 1.0}  # metres, by the code in record (b)
# For each corner in the order above: its X's column in record (b), and its fraction's in (e).
CORNER_COLUMNS = ((47, 56), (14, 48), (0, 40), (61, 64))
REPRESENTATIVE_COLUMN, GRID_ORIGIN_COLUMN = 35, 44  # of the position in an element's header
NO_HEIGHT_METRES = -999  # the height of a position that has none
_BLANK, _MINUS, _ZERO = b" -0"

# Evenly spaced positions: the first one's offset, their count, and the bytes from one to the next.
_Run = tuple[int, int, int]


def _decode(text: bytes) -> str:
    """Decode text as UTF-8, or else as cp932."""
    try:
        return text.decode("utf-8")
    except UnicodeError:
        return text.decode("cp932", "replace")


class DmElement(NamedTuple):
    """One element of a sheet. Its `size` positions start at index `first` among the sheet's positions.

    A position in its header, if it has one, comes before those in its data records.
    """

    record: int  # the index of its header
    kind: str
    first: int
    size: int
    data_size: int  # how many of its positions are in its data records
    has_heights: bool  # whether those have a third coordinate
    data_records: int  # how many records follow its header

    @property
    def span(self) -> slice:
        """Return the slice of the sheet's positions that are in this element's data records."""
        return slice(self.first + self.size - self.data_size, self.first + self.size)


@dataclass
class DmSheet:
    """One map sheet. Records are given by their index in the file, and `unit` and `corners` are in metres."""

    record: int  # of (a); (b) follows it
    revisions: list[int]  # each (d); its (e) follows it
    body: int  # the first record after the sheet records
    name: str
    title: str  # 図郭名称
    level: int  # 地図情報レベル, the denominator of the map's scale
    unit: float  # of the stored positions
    corners: Floats
    elements: list[DmElement] = field(default_factory=list)
    headers: list[int] = field(default_factory=list)  # the records of layers and groups
    records: int = 0  # how many follow the sheet records
    stated_records: int = 0  # how many do according to (b)
    offsets: Integers = field(default_factory=lambda: np.empty(0, np.intp))  # of each position's X

    @property
    def last_revision(self) -> int:
        """Return the index of the latest record (d), which holds the codes for the datum and the method."""
        return self.revisions[-1]

    @property
    def parts_per_metre(self) -> int:
        """Return 1000 if the fractions of the corners are in millimetres, or 100 if in centimetres."""
        return 1000 if self.level <= 1000 else 100


class ConvertedSheet(NamedTuple):
    """A converted sheet with its new corners.

    `old` holds its positions before conversion, `new` after it, and `written` as rounded in the file.
    """

    sheet: DmSheet
    zone: int
    datum_code: bytes
    corners: Floats
    old: Floats
    new: Floats
    written: Floats


class DmFile:
    """A parsed DM file, whose numbers can be rewritten in place.

    `cells` holds the bytes of all the records, each padded to full length. `index` holds the records (a) and
    (c) of the file's index, if it has one. The constructor raises SokuchiError if the file is malformed.
    """

    def __init__(self, data: bytes) -> None:
        body = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
        start = len(codecs.BOM_UTF8) if data.startswith(codecs.BOM_UTF8) else 0
        # What surrounds the records is kept for writing: a BOM, and blank lines or an end-of-file mark.
        self._before, self._after = data[:start], data[start + len(body) :]
        if b"\n" in body or b"\r" in body:
            self._lines = body.splitlines(keepends=True)
        else:
            self._lines = [body[first : first + RECORD_BYTES] for first in range(0, len(body), RECORD_BYTES)]
        while self._lines and len(self._lines[-1]) < RECORD_BYTES and not self._lines[-1].strip():
            self._after = self._lines.pop() + self._after
        bodies = [line.rstrip(b"\r\n") for line in self._lines]
        for number, text in enumerate(bodies):
            # An editor may have trimmed the blanks at a line's end, but then the line end is there.
            if len(text) > RECORD_BYTES or len(self._lines[number]) == len(text) < RECORD_BYTES:
                raise self.error("sheet.dm_length", number, length=len(text))
        self._records = [text.ljust(RECORD_BYTES) for text in bodies]
        self.cells = np.frombuffer(b"".join(self._records), np.uint8).copy()
        self.zone: int | None = None  # as the index states it
        self.sheets: list[DmSheet] = []
        self.index: list[bytes] = []
        self._parse_records()

    def error(self, key: str, record: int, **arguments: object) -> SokuchiError:
        """Return the error with this message key, prefixed with the number of the record."""
        error = SokuchiError(key, **arguments)
        return SokuchiError("sheet.at_record", record=record + 1, cause=error.message)

    def field(self, record: int, start: int, stop: int) -> bytes:
        """Return columns of a record as it was read.

        Raise SokuchiError if the file ends before that record.
        """
        if record >= len(self._records):
            raise self.error("sheet.dm_cut_short", len(self._records) - 1)
        return self._records[record][start:stop]

    def record(self, record: int) -> bytes:
        """Return the record with this index as it was read, padded to full length."""
        return self._records[record]

    def data_of(self, element: DmElement) -> bytes:
        """Return an element's data records as they were read, end to end."""
        return b"".join(self._records[element.record + 1 : element.record + 1 + element.data_records])

    def positions(self, sheet: DmSheet) -> Floats:
        """Return the X and Y in metres of all a sheet's positions, as the file now has them."""
        stored = self.read(
            np.column_stack([sheet.offsets, sheet.offsets + COORDINATE_WIDTH]).ravel()
        ).reshape(-1, 2)
        lower_left = sheet.corners[2]
        positions: Floats = lower_left + stored * sheet.unit
        return positions

    def heights(self, sheet: DmSheet, chosen: slice | Mask) -> NDArray[np.int64]:
        """Return the heights of the chosen positions, in the sheet's unit. They must all have one."""
        return self.read(sheet.offsets[chosen] + 2 * COORDINATE_WIDTH)

    def integer(self, record: int, start: int, stop: int, signed: bool = False) -> int:
        """Return the number in some columns of a record, or 0 if blank. Raise SokuchiError if malformed."""
        text = self.field(record, start, stop).strip()
        if text and not (text.removeprefix(b"-") if signed else text).isdigit():
            raise self.error(
                "sheet.dm_number", record, text=quote(text.decode("cp932", "replace")), column=start + 1
            )
        return int(text or 0)

    def _parse_records(self) -> None:
        """Walk from header to header, filling in `zone`, `index` and `sheets`."""
        record = 0
        runs: list[_Run] = []  # of the current sheet
        while record < len(self._records):
            kind = self._records[record][:2].decode("latin-1")
            if kind == "I ":
                following = self._parse_index(record)
            elif kind == "M ":
                self._finish_sheet(runs, record)
                runs = []
                following = self._parse_sheet(record)
            elif kind == "H " and self.sheets:
                following = 0
                self.sheets[-1].headers.append(record)
            elif self.sheets and (kind in ("G ", "T ") or (kind[0] == "E" and kind[1] in "12345678")):
                following = self._parse_element(record, kind, runs)
            else:
                text = quote(self._records[record][:12].decode("cp932", "replace"))
                raise self.error("sheet.dm_kind", record, text=text)
            self.field(record + following, 0, 0)  # raises if the file is cut short
            record += 1 + following
        self._finish_sheet(runs, record)

    def _parse_index(self, record: int) -> int:
        """Read the file's index, which starts at `record`, into `zone` and `index`.

        Return how many more records belong to the index.
        """
        self.zone = self.integer(record, 2, 4) or None
        b_records, c_records = self.integer(record, 37, 39), self.integer(record, 39, 43)
        self.index = [self._records[record], *self._records[record + 1 + b_records :][:c_records]]
        return b_records + c_records

    def _parse_element(self, record: int, kind: str, runs: list[_Run]) -> int:
        """Add an element to the last sheet, and its positions to `runs`.

        Return its number of data records.
        """
        data_records, position_column, data_size, has_heights = self._read_element_header(record, kind)
        step = COORDINATE_WIDTH * (3 if has_heights else 2)
        if data_size * step > data_records * RECORD_BYTES:
            raise self.error("sheet.dm_count", record)
        size = data_size
        if position_column:
            runs.append((record * RECORD_BYTES + position_column, 1, 0))
            size += 1
        runs.append(((record + 1) * RECORD_BYTES, data_size, step))
        elements = self.sheets[-1].elements
        first = elements[-1].first + elements[-1].size if elements else 0
        elements.append(DmElement(record, kind.strip(), first, size, data_size, has_heights, data_records))
        return data_records

    def _read_element_header(self, record: int, kind: str) -> tuple[int, int, int, bool]:
        """Return four facts from an element's header.

        They are the number of its data records, the column of the position in the header (0 if there is
        none), the number of positions in the data records, and whether those have heights.
        """
        if kind == "G ":
            return self.integer(record, 26, 30), GRID_ORIGIN_COLUMN, 0, False
        if kind == "T ":  # its header counts triangles
            return self.integer(record, 26, 32), 0, 3 * self.integer(record, 20, 26), True
        form = self.integer(record, 20, 21)  # of its data: 2 is X and Y, and 3 or 6 is X, Y and height
        count = self.integer(record, 27, 31) if form in (2, 3, 6) and kind not in ("E7", "E8") else 0
        # Elsewhere 0 0 stands for "none", but a lone point or an annotation may really lie on the corner.
        is_lone = kind == "E7" or (kind == "E5" and not count)
        has_position = is_lone or self._records[record][
            REPRESENTATIVE_COLUMN : REPRESENTATIVE_COLUMN + 2 * COORDINATE_WIDTH
        ].strip(b" 0")
        return (
            self.integer(record, 31, 35),
            REPRESENTATIVE_COLUMN if has_position else 0,
            count,
            form in (3, 6),
        )

    def _parse_sheet(self, record: int) -> int:
        """Read the sheet whose record (a) is at `record`, and add it to `sheets`.

        Return how many of the sheet records, (b) to (f), follow record (a).
        """
        body, revisions = record + 3, []  # past (a), (b) and (c)
        revision_count = self.integer(record, 65, 67) + 1  # including the first edition
        for _ in range(revision_count):
            revisions.append(body)
            f_records = self.integer(body, 9, 10)
            body += 2 + f_records  # each revision has its own (d), (e) and (f)s
        unit = UNITS.get(self.integer(record + 1, 44, 47))
        if not unit:
            raise self.error("sheet.dm_unit", record + 1)
        name = quote(_decode(self.field(record, 2, 10)))
        title = quote(_decode(self.field(record, 10, 30)))
        level = self.integer(record, 30, 35)
        sheet = DmSheet(record, revisions, body, name, title, level, unit, np.zeros((4, 2)))
        self._read_corners(sheet)
        sheet.stated_records = self.integer(record + 1, 37, 44)
        self.sheets.append(sheet)
        return body - record - 1

    def _read_corners(self, sheet: DmSheet) -> None:
        """Fill in a sheet's corners from the metres in record (b) and the fractions in its last (e).

        If the upper-left and lower-right corners are blank, they are made to complete a rectangle. Raise
        SokuchiError unless the upper corners lie north of the lower, and the right ones east of the left.
        """
        corners, record_b, record_e = sheet.corners, sheet.record + 1, sheet.last_revision + 1
        for corner, (metres_column, fraction_column) in zip(corners, CORNER_COLUMNS, strict=True):
            for axis in (0, 1):
                start = metres_column + COORDINATE_WIDTH * axis
                metres = self.integer(record_b, start, start + COORDINATE_WIDTH, signed=True)
                start = fraction_column + FRACTION_WIDTH * axis
                fraction = self.integer(record_e, start, start + FRACTION_WIDTH, signed=True)
                # The fraction has the corner's sign, whether or not the writer has repeated it.
                corner[axis] = metres + (-abs(fraction) if metres < 0 else fraction) / sheet.parts_per_metre
        _, upper_right, lower_left, _ = corners
        if not corners[[0, 3]].any():  # the upper left and the lower right are optional
            corners[0], corners[3] = (upper_right[0], lower_left[1]), (lower_left[0], upper_right[1])
        if not ((corners[:2, 0] > corners[2:, 0]).all() and (corners[1::2, 1] > corners[::2, 1]).all()):
            raise self.error("sheet.dm_corners", record_b)

    def _finish_sheet(self, runs: list[_Run], end: int) -> None:
        """Complete the sheet that was read last, whose records stop just before the record `end`.

        This sets its number of records, and expands `runs` into the byte offset of each position.
        """
        if self.sheets:
            starts, counts, steps = np.array(runs, np.intp).reshape(-1, 3).T
            index_in_run = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            self.sheets[-1].offsets = np.repeat(starts, counts) + index_in_run * np.repeat(steps, counts)
            self.sheets[-1].records = end - self.sheets[-1].body

    def read(self, offsets: Integers) -> NDArray[np.int64]:
        """Return the right-aligned integers of `COORDINATE_WIDTH` columns at these offsets in `cells`.

        Raise SokuchiError if one is blank or malformed.
        """
        values, negative = np.zeros(offsets.size, np.int64), np.zeros(offsets.size, bool)
        begun, is_valid = np.zeros(offsets.size, bool), np.ones(offsets.size, bool)
        # All the numbers are read together, a column at a time: blanks, perhaps a minus, and then digits.
        for column in range(COORDINATE_WIDTH):
            characters = self.cells[offsets + column]
            # The subtraction is unsigned, so a character below "0" wraps round to a large value.
            digit, minus = characters - np.uint8(_ZERO) < 10, characters == _MINUS
            is_valid &= digit | (~begun & (minus | (characters == _BLANK)))
            values = values * 10 + (characters - np.uint8(_ZERO)) * digit
            negative |= minus
            begun |= digit | minus
        if not (is_valid & digit).all():  # the last column must hold a digit
            record, column = divmod(int(offsets[(is_valid & digit).argmin()]), RECORD_BYTES)
            text = quote(self.field(record, column, column + COORDINATE_WIDTH).decode("cp932", "replace"))
            raise self.error("sheet.dm_number", record, text=text, column=column + 1)
        return np.where(negative, -values, values)

    def write(self, offsets: Integers, values: NDArray[np.int64], width: int = COORDINATE_WIDTH) -> None:
        """Write integers right-aligned at these offsets in `cells`.

        Raise SokuchiError if one does not fit.
        """
        fits = (values < 10**width) & (values > -(10 ** (width - 1)))  # a minus takes one column
        if not fits.all():
            raise self.error(
                "sheet.dm_overflow",
                int(offsets[fits.argmin()]) // RECORD_BYTES,
                value=int(values[fits.argmin()]),
                width=width,
            )
        rest, needs_minus = np.abs(values), values < 0
        for column in reversed(range(width)):
            is_digit = (rest > 0) | (column == width - 1)  # zero has one digit too
            filler = np.where(needs_minus, _MINUS, _BLANK)
            self.cells[offsets + column] = np.where(is_digit, _ZERO + rest % 10, filler)
            rest, needs_minus = rest // 10, needs_minus & is_digit

    def to_bytes(self) -> bytes:
        """Return the edited file with its original line endings.

        A line whose trailing blanks were trimmed in the input is not padded to full length.
        """
        data, pieces = self.cells.tobytes(), [self._before]
        for number, line in enumerate(self._lines):
            record = data[number * RECORD_BYTES : (number + 1) * RECORD_BYTES]
            length = len(line.rstrip(b"\r\n"))
            pieces += [record if length == RECORD_BYTES else record.rstrip(b" ").ljust(length), line[length:]]
        return b"".join([*pieces, self._after])

    def zone_of(self, sheet: DmSheet) -> int | None:
        """Return a sheet's zone from the index or else from its national sheet number, or None."""
        standard = re.match(r"(0[1-9]|1\d)[A-T][A-H]", sheet.name.upper(), re.ASCII)
        return self.zone or (int(standard[1]) if standard else None)
