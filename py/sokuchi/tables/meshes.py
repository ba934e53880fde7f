"""A table that is keyed by mesh codes. Each row gets its mesh's centre and corners, in new columns."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sokuchi.crs import statements
from sokuchi.crs.evidence import Coordinates, Evidence, Statement
from sokuchi.decisions import Reason
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.mesh import mesh_code
from sokuchi.io import cells, meshes
from sokuchi.io.refusals import NoColumnsError, UnsureColumnsError
from sokuchi.messages import Message, quote
from sokuchi.options import OptionGroup, Options
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.inspection import Inspection
from sokuchi.result import Status
from sokuchi.tables.blocks import Block, Row, cell
from sokuchi.tables.detect import outline, stated
from sokuchi.tables.options import TableOptions
from sokuchi.tables.read.titles import Role, read_title, tidy, titled_pair

_TITLE = re.compile(r"メッシュ(?!名)|ﾒｯｼｭ|(?i:mesh|^key_?code$|^grid_?(?:square_?)?code$)")
_PART = re.compile("[248]分の1|1/[248]|[23二三]次区画|分割区画")  # of a code that is split by order
_TITLE_ROWS, _ROWS_AT_ONCE = 20, 5000
_LONGEST_TITLE = 40  # characters: anything longer is a sentence
_NOMINAL = 120_000  # metres to a degree, as the meshes are named
_NAMES = ("", "_sw", "_se", "_nw", "_ne")  # in the order of `meshes.PLACES`


@dataclass(frozen=True)
class MeshOptions(OptionGroup):
    mesh_column: str | None = None


class MeshColumn(NamedTuple):
    """`header` is the row of titles, or -1; `first` is that of the first code."""

    header: int
    first: int
    column: int
    more: tuple[int, ...] = ()  # columns with the further digits of a code that is split by order

    def code(self, row: Row) -> str:
        code = cell(row, self.column)
        for part in (meshes.digits_of(cell(row, own)) for own in self.more):
            code += part and part.zfill(2 if len(meshes.digits_of(code)) < 8 else 1)
        return code


def _is_code(text: str) -> bool:
    try:
        return 20 < meshes.read(text).south < 46
    except SokuchiError:
        return False


def _asked(head: Sequence[Row], asked: str) -> MeshColumn:
    places = [
        (n, c)
        for n, row in enumerate(head[:_TITLE_ROWS])
        for c, text in enumerate(row)
        if text.strip() == asked
    ]
    header, column = (None, int(asked) - 1) if asked.isdecimal() else places[0] if places else (None, -1)
    first = next((n for n, row in enumerate(head) if column >= 0 and _is_code(cell(row, column))), None)
    if first is None:
        if found := [cell(row, column) for row in head if column >= 0 and cell(row, column)]:
            raise SokuchiError("mesh.not_codes", text=quote(asked), found=quote(found[-1]))
        raise SokuchiError("mesh.no_codes", text=quote(asked))
    return MeshColumn(first - 1 if header is None else header, first, column)


def offer(error: SokuchiError, head: Sequence[Row]) -> SokuchiError:
    """Add to the answers for a table in which no coordinates were found: its columns of mesh codes."""
    if not isinstance(error, NoColumnsError | UnsureColumnsError) or len(head) < 2:
        return error

    def holds_codes(column: int) -> bool:
        texts = [cell(row, column) for row in head[1:]]
        return sum(len(meshes.digits_of(text)) >= 6 and _is_code(text) for text in texts) > 0.9 * len(texts)

    found = [
        Choice(Message("mesh.choice_column", number=column + 1), {"mesh_column": str(column + 1)})
        for column in filter(holds_codes, range(len(head[0])))
    ]
    return error.offering(*found, *error.choices)


def may_be_keyed(texts: Iterable[str], options: Options) -> bool:
    """A quick look at a table's first lines or cells."""
    words = (word for text in itertools.islice(texts, _TITLE_ROWS) for word in re.split(r'[\s,;"]+', text))
    return bool(options[MeshOptions].mesh_column) or any(map(_TITLE.search, words))


def _is_caption(row: Row, following: Row, column: int) -> bool:
    return sum(map(bool, row)) < sum(map(bool, following)) and not _is_code(cell(following, column))


def _titled_columns(row: Row) -> list[int]:
    return [
        column for column, text in enumerate(row) if _TITLE.search(tidy(text)) and len(text) < _LONGEST_TITLE
    ]


def _columns_of_codes(head: Sequence[Row], header: int) -> list[int]:
    """Return the columns that this row titles as mesh codes, and that mostly hold such codes."""
    below = head[header + 1 :]
    found = [
        column
        for column in _titled_columns(head[header])
        if 2 * sum(_is_code(cell(row, column)) for row in below) >= max(1, len(below))
    ]
    return [] if found and _is_caption(head[header], below[0], found[0]) else found


def _finest(head: Sequence[Row], header: int) -> int:
    """Return the column with the longest codes. Ask if there are several."""
    below = head[header + 1 :]
    digits = {
        column: max(len(meshes.digits_of(cell(row, column))) for row in below if _is_code(cell(row, column)))
        for column in _columns_of_codes(head, header)
    }
    finest = [column for column, count in digits.items() if count == max(digits.values())]
    if len(finest) > 1:
        choices = (
            Choice(Message("mesh.choice", title=quote(head[header][c])), {"mesh_column": str(c + 1)})
            for c in finest
        )
        raise SokuchiError("mesh.which_column").offering(*choices)
    return finest[0]


def find(head: Sequence[Row], options: Options) -> MeshColumn | None:
    """Find the column of mesh codes. Unless the user names it, a table that has coordinates has none."""
    if asked := options[MeshOptions].mesh_column:
        return _asked(head, asked)
    if options[TableOptions].names_columns:
        return None
    header = outline.titled_header(head[:_TITLE_ROWS], lambda index: bool(_columns_of_codes(head, index)))
    if header is None:
        return None
    titles = [text for row in head[: header + 2] for text in row]
    if titled_pair(titles) or any(read_title(text).role is Role.POSITION for text in titles):
        return None
    column = _finest(head, header)
    first = next(
        number
        for number in range(header + 1, len(head))
        if re.search(r"\d{4}", meshes.digits_of(cell(head[number], column)))
    )
    parts = (c for c, text in enumerate(head[header]) if _PART.search(tidy(text)))
    further = [
        c
        for c in sorted({*_titled_columns(head[header]), *parts})
        if c > column and re.fullmatch(r"\d\d?", meshes.digits_of(cell(head[first], c)))
    ]
    return MeshColumn(header, first, column, tuple(further))


def _start(head: Sequence[Row], keyed: MeshColumn, title: str, inspection: Inspection) -> Conversion:
    writing = inspection.writing
    if inspection.route.wants_heights or writing.add or writing.save_as == "geojson":
        raise SokuchiError("mesh.plain")
    reason = Reason.detected(Message("reason.mesh_column"))
    inspection.record("mesh_column", str(keyed.column + 1), reason, quote(title) or None)
    found = [Statement(statements.read(title, terse=True), title), *map(stated.of_row, head[: keyed.first])]
    return inspection.start(Evidence(coordinates=Coordinates.MESH_CODES, statements=tuple(found)))


class MeshTable:
    """`codes` are all those of its column, which may show that ten digits mean 100 m."""

    def __init__(
        self, head: Sequence[Row], keyed: MeshColumn, codes: Iterable[str], inspection: Inspection
    ) -> None:
        self._keyed, self._seen, self.width = keyed, 0, max(map(len, head))
        title = cell(head[keyed.header], keyed.column) if keyed.header >= 0 else ""
        conversion = self._conversion = _start(head, keyed, title, inspection)
        self._printer = cells.NumberPrinter(conversion.writing.decimals)
        lengths, self._are_tenths = set(), bool(re.search(r"(?<!\d)100 ?m|1/10|10分の1", tidy(title).lower()))
        for code in codes:
            lengths.add(len(meshes.digits_of(code)))
            self._are_tenths |= meshes.is_a_tenth(code)
        self._check_size(title, keyed.code(head[keyed.first]))
        report = conversion.report
        report.detected |= {"mesh_column": str(keyed.column + 1), "titles": head[max(0, keyed.header)]}
        names = " + ".join([quote(title), *(quote(cell(head[keyed.header], own)) for own in keyed.more)])
        report.note(
            Message("mesh.read", title=names or keyed.column + 1, datum=conversion.source.datum_title)
        )
        self._header = head[keyed.header] if keyed.header >= 0 else None
        if 10 in lengths:
            report.warn(Message("mesh.tenths" if self._are_tenths else "mesh.quarters"))

    def _check_size(self, title: str, code: str) -> None:
        """Meshes outside the standard, such as those of 50 m, have codes that look like its own."""
        if _is_code(code) and (said := re.search(r"(\d+) ?(k?)m(?![a-z])", tidy(title).lower())):
            metres = meshes.read(code, self._are_tenths).height * _NOMINAL
            if not 0.9 < int(said[1]) * (1000 if said[2] else 1) / metres < 1.1:
                raise SokuchiError("mesh.other_size", title=quote(title), metres=metres)

    @property
    def _titles(self) -> Row:
        target, language = self._conversion.target, self._conversion.writing.language
        axes, tag = ("X", "Y") if target.zone else ("lat", "lon"), re.sub(r"\W", "_", str(target))
        places = [f"{axis}{name}_{tag}" for name in _NAMES for axis in axes]
        return [*places, f"mesh_{target.datum}", Message("column.status").text(language)]

    def added(self, block: Block) -> list[Row]:
        """The new cells of each row."""
        first, self._seen = self._seen, self._seen + len(block.rows)
        found: list[Row] = [self._titles * (first + n == self._keyed.header) for n in range(len(block.rows))]
        places = [
            n
            for n, row in enumerate(block.rows)
            if first + n >= self._keyed.first and any(map(str.strip, row)) and row != self._header
        ]
        points, errors, missing = np.full((len(places), len(_NAMES), 2), np.nan), dict[int, Message](), []
        for number, place in enumerate(places):
            code = self._keyed.code(block.rows[place])
            try:
                points[number] = meshes.read(code, self._are_tenths).points
            except SokuchiError as error:
                missing += [number] * (not code.strip())
                errors |= {number: error.message} if code.strip() else {}
        lines, sizes = [block.lines[place] for place in places], [len(_NAMES)] * len(places)
        north, east = points.reshape(-1, 2).T
        new = self._conversion.convert(Batch(north, east, lines, sizes=sizes, errors=errors, missing=missing))
        both = np.column_stack([new.north, new.east]).ravel()
        printed = iter(self._printer.coordinates(both, bool(self._conversion.target.zone)))
        codes = mesh_code(
            *(np.nan_to_num(own[:: len(_NAMES)]) for own in (new.latitude, new.longitude))
        ).tolist()
        for place, code, status, is_converted in zip(
            places, codes, new.status.tolist(), new.ok.tolist(), strict=True
        ):
            values = [*itertools.islice(printed, 2 * len(_NAMES)), str(code)]
            found[place] = [*(text * is_converted for text in values), Status(status).label]
        return found

    def rows(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Whole ones, from the first."""
        while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            block = Block(some, range(self._seen + 1, self._seen + 1 + len(some)))
            yield from (self.joined(row, more) for row, more in zip(some, self.added(block), strict=True))

    def joined(self, row: Row, more: Row) -> Row:
        if more and any(map(str.strip, row[self.width :])):
            raise SokuchiError("mesh.wider", width=self.width)
        return [*row[: self.width], *[""] * (self.width - len(row)), *more] if more else row
