"""The structure of a DM file (数値地形図データファイル): where its positions are.

Records are 84 bytes and numbers fill fixed columns, counted here from 0. Data records have no type mark,
so the file is walked by the counts in its headers. The index and sheet records follow appendix 2 of the
conversion manual; the rest follows public parsers and two real files.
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
COORDINATE_WIDTH = 7  # of a coordinate
CODES_COLUMN = 70  # in record (d): the datum, whether the sheet was re-cut, and the method
UNITS = {1: 0.001, 10: 0.01, 999: 1.0}
# For each corner in the order of `CORNER_NAMES`: its X's column in record (b), and its fraction's in (e).
CORNER_COLUMNS = ((47, 56), (14, 48), (0, 40), (61, 64))
REPRESENTATIVE_COLUMN, GRID_ORIGIN_COLUMN = 35, 44
NO_HEIGHT_METRES = -999
_BLANK, _MINUS, _ZERO = b" -0"


def _decode(text: bytes) -> str:
    try:
        return text.decode("utf-8")
    except UnicodeError:
        return text.decode("cp932", "replace")


class DmElement(NamedTuple):
    """Its positions are `first` to `first + size` of its sheet's."""

    record: int
    kind: str
    first: int
    size: int
    data: int  # how many of them, at the end, are in its data records
    has_heights: bool  # those have heights
    data_records: int  # data records

    @property
    def span(self) -> slice:
        """Of the positions in its data records."""
        return slice(self.first + self.size - self.data_size, self.first + self.size)


@dataclass
class DmSheet:
    record: int  # of (a); (b) follows it
    revisions: list[int]  # each (d); its (e) follows it
    body: int  # the first record after the sheet records
    name: str
    title: str  # 図郭名称
    level: int
    unit: float
    corners: Floats
    elements: list[DmElement] = field(default_factory=list)
    headers: list[int] = field(default_factory=list)  # the records of layers and groups
    records: int = 0  # after the sheet records
    stated_records: int = 0
    offsets: Integers = field(default_factory=lambda: np.empty(0, np.intp))  # of each position's X

    @property
    def codes(self) -> int:
        return self.revisions[-1]

    @property
    def parts_per_metre(self) -> int:
        """Parts of a metre in which the corners' fractions are given."""
        return 1000 if self.level <= 1000 else 100


class Moved(NamedTuple):
    """A sheet that has been converted: its corners, and its positions before, after, and as rounded."""

    sheet: DmSheet
    zone: int
    datum_code: bytes
    corners: Floats
    old: Floats
    new: Floats
    written: Floats


class DmFile:
    """`cells` is every record, padded to full length, end to end. `index` is an index's (a) and (c)s."""

    def __init__(self, data: bytes) -> None:
        body = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
        start = len(codecs.BOM_UTF8) * data.startswith(codecs.BOM_UTF8)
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
        self.zone: int | None = None
        self.sheets: list[DmSheet] = []
        self.index: list[bytes] = []
        self._parse_records()

    def error(self, key: str, record: int, **arguments: object) -> SokuchiError:
        error = SokuchiError(key, **arguments)
        return SokuchiError("sheet.at_record", record=record + 1, cause=error.message)

    def field(self, record: int, start: int, stop: int) -> bytes:
        if record >= len(self._records):
            raise self.error("sheet.dm_cut_short", len(self._records) - 1)
        return self._records[record][start:stop]

    def record(self, record: int) -> bytes:
        return self._records[record]

    def data_of(self, element: DmElement) -> bytes:
        return b"".join(self._records[element.record + 1 : element.record + 1 + element.data_records])

    def positions(self, sheet: DmSheet) -> Floats:
        """As they stand in the file."""
        stored = self.read(
            np.column_stack([sheet.offsets, sheet.offsets + COORDINATE_WIDTH]).ravel()
        ).reshape(-1, 2)
        positions: Floats = sheet.corners[2] + stored * sheet.unit
        return positions

    def heights(self, sheet: DmSheet, chosen: slice | Mask) -> NDArray[np.int64]:
        """In the sheet's unit, of positions that have them."""
        return self.read(sheet.offsets[chosen] + 2 * COORDINATE_WIDTH)

    def integer(self, record: int, start: int, stop: int, signed: bool = False) -> int:
        text = self.field(record, start, stop).strip()
        if text and not (text.removeprefix(b"-") if signed else text).isdigit():
            raise self.error(
                "sheet.dm_number", record, text=quote(text.decode("cp932", "replace")), column=start + 1
            )
        return int(text or 0)

    def _parse_records(self) -> None:
        record = 0
        runs: list[tuple[int, int, int]] = []  # the first position's offset, how many, and bytes to the next
        total = 0
        while record < len(self._records):
            kind = self._records[record][:2].decode("latin-1")
            if kind == "I ":
                self.zone = self.integer(record, 2, 4) or None
                lists, classes = self.integer(record, 37, 39), self.integer(record, 39, 43)
                following = lists + classes
                self.index = [self._records[record], *self._records[record + 1 + lists :][:classes]]
            elif kind == "M ":
                self._finish_sheet(runs, record)
                runs, total = [], 0
                following = self._parse_sheet(record)
            elif kind == "H " and self.sheets:
                following = 0
                self.sheets[-1].headers.append(record)
            elif self.sheets and (kind in ("G ", "T ") or (kind[0] == "E" and kind[1] in "12345678")):
                following, own, count, solid = self._read_element_header(record, kind)
                step = COORDINATE_WIDTH * (3 if solid else 2)
                if count * step > following * RECORD_BYTES:
                    raise self.error("sheet.dm_count", record)
                runs += [(record * RECORD_BYTES + own, 1, 0)] * bool(own) + [
                    ((record + 1) * RECORD_BYTES, count, step)
                ]
                self.sheets[-1].elements.append(
                    DmElement(record, kind.strip(), total, count + bool(own), count, solid, following)
                )
                total += count + bool(own)
            else:
                raise self.error(
                    "sheet.dm_kind", record, text=quote(self._records[record][:12].decode("cp932", "replace"))
                )
            self.field(record + following, 0, 0)
            record += 1 + following
        self._finish_sheet(runs, record)

    def _read_element_header(self, record: int, kind: str) -> tuple[int, int, int, bool]:
        """Its data records, the column of its header's position (or 0), its data positions, and if 3D."""
        if kind == "G ":
            return self.integer(record, 26, 30), GRID_ORIGIN_COLUMN, 0, False
        if kind == "T ":
            return self.integer(record, 26, 32), 0, 3 * self.integer(record, 20, 26), True
        form = self.integer(record, 20, 21)
        count = self.integer(record, 27, 31) if form in (2, 3, 6) and kind not in ("E7", "E8") else 0
        # Elsewhere 0 0 stands for "none", but a lone point or an annotation may really lie on the corner.
        lone = kind == "E7" or (kind == "E5" and not count)
        own = lone or self._records[record][
            REPRESENTATIVE_COLUMN : REPRESENTATIVE_COLUMN + 2 * COORDINATE_WIDTH
        ].strip(b" 0")
        return self.integer(record, 31, 35), REPRESENTATIVE_COLUMN if own else 0, count, form in (3, 6)

    def _parse_sheet(self, record: int) -> int:
        following, revisions = record + 3, []
        for _ in range(self.integer(record, 65, 67) + 1):  # each revision has its own (d), (e) and (f)s
            revisions.append(codes := following)
            following += 2 + self.integer(codes, 9, 10)
        unit = UNITS.get(self.integer(record + 1, 44, 47))
        if not unit:
            raise self.error("sheet.dm_unit", record + 1)
        name, title = (quote(_decode(self.field(record, *own))) for own in ((2, 10), (10, 30)))
        level = self.integer(record, 30, 35)
        sheet = DmSheet(record, revisions, following, name, title, level, unit, np.zeros((4, 2)))
        for corner, (whole, part) in zip(sheet.corners, CORNER_COLUMNS, strict=True):
            for axis in (0, 1):
                metres = self.integer(
                    record + 1,
                    whole + COORDINATE_WIDTH * axis,
                    whole + COORDINATE_WIDTH * (axis + 1),
                    signed=True,
                )
                fraction = self.integer(codes + 1, part + 4 * axis, part + 4 * (axis + 1), signed=True)
                # The fraction has the corner's sign, whether or not the writer has repeated it.
                corner[axis] = metres + (-abs(fraction) if metres < 0 else fraction) / sheet.parts_per_metre
        (_, upper_right, lower_left, _) = corners = sheet.corners
        if not corners[[0, 3]].any():  # they are optional
            corners[0], corners[3] = (upper_right[0], lower_left[1]), (lower_left[0], upper_right[1])
        if not ((corners[:2, 0] > corners[2:, 0]).all() and (corners[1::2, 1] > corners[::2, 1]).all()):
            raise self.error("sheet.dm_corners", record + 1)
        sheet.stated_records, sheet.records = self.integer(record + 1, 37, 44), -following
        self.sheets.append(sheet)
        return following - record - 1

    def _finish_sheet(self, runs: list[tuple[int, int, int]], end: int) -> None:
        if self.sheets:
            starts, counts, steps = np.array(runs, np.intp).reshape(-1, 3).T
            within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            self.sheets[-1].offsets = np.repeat(starts, counts) + within * np.repeat(steps, counts)
            self.sheets[-1].records += end

    def read(self, offsets: Integers) -> NDArray[np.int64]:
        """The right-aligned numbers that start at these offsets."""
        values, negative = np.zeros(offsets.size, np.int64), np.zeros(offsets.size, bool)
        begun, good = np.zeros(offsets.size, bool), np.ones(offsets.size, bool)
        for column in range(COORDINATE_WIDTH):
            characters = self.cells[offsets + column]
            digit, minus = characters - np.uint8(_ZERO) < 10, characters == _MINUS
            good &= digit | (~begun & (minus | (characters == _BLANK)))
            values = values * 10 + (characters - np.uint8(_ZERO)) * digit
            negative |= minus
            begun |= digit | minus
        if not (good & digit).all():
            record, column = divmod(int(offsets[(good & digit).argmin()]), RECORD_BYTES)
            text = quote(self.field(record, column, column + COORDINATE_WIDTH).decode("cp932", "replace"))
            raise self.error("sheet.dm_number", record, text=text, column=column + 1)
        return np.where(negative, -values, values)

    def write(self, offsets: Integers, values: NDArray[np.int64], width: int = COORDINATE_WIDTH) -> None:
        fits = (values < 10**width) & (values > -(10 ** (width - 1)))
        if not fits.all():
            raise self.error(
                "sheet.dm_overflow",
                int(offsets[fits.argmin()]) // RECORD_BYTES,
                value=int(values[fits.argmin()]),
                width=width,
            )
        rest, sign = np.abs(values), values < 0
        for column in reversed(range(width)):
            digit = (rest > 0) | (column == width - 1)
            self.cells[offsets + column] = np.where(digit, _ZERO + rest % 10, np.where(sign, _MINUS, _BLANK))
            rest, sign = rest // 10, sign & digit

    def to_bytes(self) -> bytes:
        data, pieces = self.cells.tobytes(), [self._before]
        for number, line in enumerate(self._lines):
            record, length = (
                data[number * RECORD_BYTES : (number + 1) * RECORD_BYTES],
                len(line.rstrip(b"\r\n")),
            )
            pieces += [record if length == RECORD_BYTES else record.rstrip(b" ").ljust(length), line[length:]]
        return b"".join([*pieces, self._after])

    def zone_of(self, sheet: DmSheet) -> int | None:
        """From the index, or else from a sheet number in the standard scheme."""
        standard = re.match(r"(0[1-9]|1\d)[A-T][A-H]", sheet.name.upper(), re.ASCII)
        return self.zone or (int(standard[1]) if standard else None)
