"""Converts a table that is keyed by mesh codes.

Each row gets its mesh's centre and corners in new columns.
"""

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
from sokuchi.tables.detect import outline, system_statements
from sokuchi.tables.options import TableOptions
from sokuchi.tables.read.titles import ColumnRole, read_title, tidy, titled_pair

_TITLE = re.compile(r"メッシュ(?!名)|ﾒｯｼｭ|(?i:mesh|^key_?code$|^grid_?(?:square_?)?code$)")
_PART = re.compile("[248]分の1|1/[248]|[23二三]次区画|分割区画")  # of a code that is split by order
_TITLE_ROWS = 20  # the first rows, in which the header is looked for
_ROWS_AT_ONCE = 5000
_SOUTH, _NORTH = 20, 46  # degrees: the latitudes between which Japan lies
_SECOND_ORDER_DIGITS, _THIRD_ORDER_DIGITS = 6, 8  # in the codes of 10 km and 1 km meshes
_AMBIGUOUS_DIGITS = 10  # in the codes of both 250 m and 100 m meshes
_LEAST_SHARE_OF_CODES = 0.9  # of a column's cells, for it to be offered without a title
_LONGEST_TITLE = 40  # characters: anything longer is a sentence
_NOMINAL_METRES_A_DEGREE = 120_000  # of latitude, as meshes are named: 30″ is "1 km"
_PLACE_SUFFIXES = ("", "_sw", "_se", "_nw", "_ne")  # in the order of `meshes.PLACES`


@dataclass(frozen=True)
class MeshOptions(OptionGroup):
    """The option that names the column of mesh codes, by its title or its number."""

    mesh_column: str | None = None


class MeshColumn(NamedTuple):
    """Where a table keeps its mesh codes.

    `header` is the index of the header row, or -1 if there is none. `first` is the index of the row with the
    first code.
    """

    header: int
    first: int
    column: int
    more: tuple[int, ...] = ()  # columns with the further digits of a code that is split by order

    def code(self, row: Row) -> str:
        """Return a row's whole mesh code, joined from its parts if it is split over several columns."""
        code = cell(row, self.column)
        for column in self.more:
            if digits := meshes.digits_of(cell(row, column)):
                # Each order up to the third adds two digits, and each further one a single digit.
                code += digits.zfill(2 if len(meshes.digits_of(code)) < _THIRD_ORDER_DIGITS else 1)
        return code


def _is_code(text: str) -> bool:
    """Tell whether a text is a valid mesh code at the latitudes of Japan."""
    try:
        return _SOUTH < meshes.read(text).south < _NORTH
    except SokuchiError:
        return False


def _named_column(head: Sequence[Row], spec: str) -> MeshColumn:
    """Return the mesh column that the user named by title or number. Raise if it holds no codes."""
    header, column = _locate(head, spec)
    if column < 0:
        raise SokuchiError("mesh.no_codes", text=quote(spec))
    texts = [cell(row, column) for row in head]
    first = next((index for index, text in enumerate(texts) if _is_code(text)), None)
    if first is None:
        if filled := [text for text in texts if text]:
            raise SokuchiError("mesh.not_codes", text=quote(spec), found=quote(filled[-1]))
        raise SokuchiError("mesh.no_codes", text=quote(spec))
    return MeshColumn(first - 1 if header is None else header, first, column)


def _locate(head: Sequence[Row], spec: str) -> tuple[int | None, int]:
    """Return the header row and the column that `spec` names, by title or by column number.

    The row is None if `spec` is a number. A title that is not found gives (None, -1).
    """
    if spec.isdecimal():
        return None, int(spec) - 1
    for index, row in enumerate(head[:_TITLE_ROWS]):
        for column, text in enumerate(row):
            if text.strip() == spec:
                return index, column
    return None, -1


def offer_mesh_columns(error: SokuchiError, head: Sequence[Row]) -> SokuchiError:
    """Add the columns that look like mesh codes to the choices of an error about missing coordinates.

    Any other error is returned unchanged.
    """
    if not isinstance(error, NoColumnsError | UnsureColumnsError) or len(head) < 2:
        return error

    def holds_codes(column: int) -> bool:
        texts = [cell(row, column) for row in head[1:]]
        count = sum(len(meshes.digits_of(text)) >= _SECOND_ORDER_DIGITS and _is_code(text) for text in texts)
        return count > _LEAST_SHARE_OF_CODES * len(texts)

    found = [
        Choice(Message("mesh.choice_column", number=column + 1), {"mesh_column": str(column + 1)})
        for column in filter(holds_codes, range(len(head[0])))
    ]
    return error.offering(*found, *error.choices)


def may_be_keyed(texts: Iterable[str], options: Options) -> bool:
    """Tell quickly, from its first lines or cells, whether a table may be keyed by mesh codes.

    The answer is always true if the user has named a mesh column.
    """
    words = (word for text in itertools.islice(texts, _TITLE_ROWS) for word in re.split(r'[\s,;"]+', text))
    return bool(options[MeshOptions].mesh_column) or any(map(_TITLE.search, words))


def _is_caption(row: Row, following: Row, column: int) -> bool:
    """Tell whether a row that mentions meshes is only a caption, above a fuller row that has no code."""
    return sum(map(bool, row)) < sum(map(bool, following)) and not _is_code(cell(following, column))


def _titled_columns(row: Row) -> list[int]:
    """Return the columns in which this row has a title for mesh codes."""
    return [
        column for column, text in enumerate(row) if _TITLE.search(tidy(text)) and len(text) < _LONGEST_TITLE
    ]


def _columns_of_codes(head: Sequence[Row], header: int) -> list[int]:
    """Return the columns that this row titles as mesh codes, and that mostly hold such codes.

    A row that is only a caption gives an empty list.
    """
    below = head[header + 1 :]
    found = [
        column
        for column in _titled_columns(head[header])
        if 2 * sum(_is_code(cell(row, column)) for row in below) >= max(1, len(below))
    ]
    return [] if found and _is_caption(head[header], below[0], found[0]) else found


def _finest_column(head: Sequence[Row], header: int) -> int:
    """Return the column with the longest mesh codes, and so the finest mesh. Ask the user if several tie."""
    below = head[header + 1 :]
    digits = {
        column: max(len(meshes.digits_of(cell(row, column))) for row in below if _is_code(cell(row, column)))
        for column in _columns_of_codes(head, header)
    }
    finest = [column for column, count in digits.items() if count == max(digits.values())]
    if len(finest) > 1:
        choices = (
            Choice(
                Message("mesh.choice", title=quote(head[header][column])), {"mesh_column": str(column + 1)}
            )
            for column in finest
        )
        raise SokuchiError("mesh.which_column").offering(*choices)
    return finest[0]


def find(head: Sequence[Row], options: Options) -> MeshColumn | None:
    """Find the column of mesh codes, or return None if there is none.

    The column with the finest mesh is chosen, and the user is asked if several tie. A table that also has
    coordinates gives None, unless the user names the column.
    """
    if asked := options[MeshOptions].mesh_column:
        return _named_column(head, asked)
    if options[TableOptions].names_columns:
        return None
    header = outline.titled_header(head[:_TITLE_ROWS], lambda index: bool(_columns_of_codes(head, index)))
    if header is None:
        return None
    titles = [text for row in head[: header + 2] for text in row]  # down to the row under the header
    if titled_pair(titles) or any(read_title(text).role is ColumnRole.POSITION for text in titles):
        return None
    column = _finest_column(head, header)
    first = next(
        number
        for number in range(header + 1, len(head))
        if re.search(r"\d{4}", meshes.digits_of(cell(head[number], column)))
    )
    parts = (other for other, text in enumerate(head[header]) if _PART.search(tidy(text)))
    further = [
        other
        for other in sorted({*_titled_columns(head[header]), *parts})
        if other > column and re.fullmatch(r"\d\d?", meshes.digits_of(cell(head[first], other)))
    ]
    return MeshColumn(header, first, column, tuple(further))


def _start_conversion(
    head: Sequence[Row], mesh_column: MeshColumn, title: str, inspection: Inspection
) -> Conversion:
    """Record the choice of column, and start the conversion with what its title and the captions state.

    Raise if heights, extra columns or GeoJSON are asked for, which a mesh table cannot give.
    """
    writing = inspection.writing
    if inspection.route.wants_heights or writing.add or writing.save_as == "geojson":
        raise SokuchiError("mesh.plain")
    reason = Reason.detected(Message("reason.mesh_column"))
    inspection.record("mesh_column", str(mesh_column.column + 1), reason, quote(title) or None)
    found = [
        Statement(statements.read(title, terse=True), title),
        *map(system_statements.of_row, head[: mesh_column.first]),
    ]
    return inspection.start(Evidence(coordinates=Coordinates.MESH_CODES, statements=tuple(found)))


class MeshTable:
    """Appends each mesh's converted centre and corners to its row, a block of rows at a time.

    Making one starts the conversion, and reports how the codes are read. `codes` must be all the codes in the
    column, because any of them may show that ten digits mean a mesh of 100 m.
    """

    def __init__(
        self, head: Sequence[Row], mesh_column: MeshColumn, codes: Iterable[str], inspection: Inspection
    ) -> None:
        self._mesh_column = mesh_column
        self._rows_seen = 0
        self.width = max(map(len, head))
        title = cell(head[mesh_column.header], mesh_column.column) if mesh_column.header >= 0 else ""
        conversion = self._conversion = _start_conversion(head, mesh_column, title, inspection)
        self._printer = cells.NumberPrinter(conversion.writing.decimals)
        # Whether ten digits mean a tenth of a 1 km mesh (100 m), and not a quarter (250 m).
        self._are_tenths = bool(re.search(r"(?<!\d)100 ?m|1/10|10分の1", tidy(title).lower()))
        lengths = set()
        for code in codes:
            lengths.add(len(meshes.digits_of(code)))
            self._are_tenths |= meshes.is_100m_mesh(code)
        self._check_size(title, mesh_column.code(head[mesh_column.first]))
        report = conversion.report
        report.detected |= {
            "mesh_column": str(mesh_column.column + 1),
            "titles": head[max(0, mesh_column.header)],
        }
        names = " + ".join(
            [quote(title), *(quote(cell(head[mesh_column.header], column)) for column in mesh_column.more)]
        )
        report.note(
            Message("mesh.read", title=names or mesh_column.column + 1, datum=conversion.source.datum_title)
        )
        self._header = head[mesh_column.header] if mesh_column.header >= 0 else None
        if _AMBIGUOUS_DIGITS in lengths:
            report.warn(Message("mesh.tenths" if self._are_tenths else "mesh.quarters"))

    def _check_size(self, title: str, code: str) -> None:
        """Raise if the mesh size in the title differs by 10% or more from the size that the code implies.

        Non-standard meshes, such as 50 m meshes, have codes that look like standard codes.
        """
        if _is_code(code) and (size := re.search(r"(\d+) ?(k?)m(?![a-z])", tidy(title).lower())):
            metres = meshes.read(code, self._are_tenths).height * _NOMINAL_METRES_A_DEGREE
            titled_metres = int(size[1]) * (1000 if size[2] else 1)
            if not 0.9 < titled_metres / metres < 1.1:
                raise SokuchiError("mesh.other_size", title=quote(title), metres=metres)

    @property
    def _titles(self) -> Row:
        """Return the titles of the appended columns."""
        target, language = self._conversion.target, self._conversion.writing.language
        axes, tag = ("X", "Y") if target.zone else ("lat", "lon"), re.sub(r"\W", "_", str(target))
        places = [f"{axis}{name}_{tag}" for name in _PLACE_SUFFIXES for axis in axes]
        return [*places, f"mesh_{target.datum}", Message("column.status").text(language)]

    def added(self, block: Block) -> list[Row]:
        """Convert the next block, and return the cells to append to each of its rows.

        They are the centre, the corners, the code of the 1 km mesh at the new centre, and the status. The
        header gets the new titles. Captions, blank rows and repeated headers get an empty list.
        """
        first = self._rows_seen
        self._rows_seen += len(block.rows)
        new_cells: list[Row] = []
        indexes = []
        for index, row in enumerate(block.rows):
            new_cells.append(self._titles if first + index == self._mesh_column.header else [])
            if first + index >= self._mesh_column.first and any(map(str.strip, row)) and row != self._header:
                indexes.append(index)

        new = self._conversion.convert(self._make_batch(block, indexes))
        both = np.column_stack([new.north, new.east]).ravel()
        printed = iter(self._printer.coordinates(both, bool(self._conversion.target.zone)))
        centres = (np.nan_to_num(angles[:: len(_PLACE_SUFFIXES)]) for angles in (new.latitude, new.longitude))
        codes = mesh_code(*centres).tolist()
        for index, code, status, is_converted in zip(
            indexes, codes, new.status.tolist(), new.ok.tolist(), strict=True
        ):
            values = [*itertools.islice(printed, 2 * len(_PLACE_SUFFIXES)), str(code)]
            if not is_converted:
                values = [""] * len(values)
            new_cells[index] = [*values, Status(status).label]
        return new_cells

    def _make_batch(self, block: Block, indexes: list[int]) -> Batch:
        """Return a batch with the centre and the four corners of each of these rows' meshes, as one group."""
        points = np.full((len(indexes), len(_PLACE_SUFFIXES), 2), np.nan)
        errors: dict[int, Message] = {}
        missing = []
        for number, index in enumerate(indexes):
            code = self._mesh_column.code(block.rows[index])
            try:
                points[number] = meshes.read(code, self._are_tenths).points
            except SokuchiError as error:
                if code.strip():
                    errors[number] = error.message
                else:
                    missing.append(number)
        lines = [block.lines[index] for index in indexes]
        north, east = points.reshape(-1, 2).T
        return Batch(
            north, east, lines, sizes=[len(_PLACE_SUFFIXES)] * len(indexes), errors=errors, missing=missing
        )

    def rows(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Yield each row with its new cells appended. `rows` must start at the table's first row."""
        while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            block = Block(chunk, range(self._rows_seen + 1, self._rows_seen + 1 + len(chunk)))
            yield from (self.joined(row, more) for row, more in zip(chunk, self.added(block), strict=True))

    def joined(self, row: Row, more: Row) -> Row:
        """Return a row padded to the table's width, with `more` after it. Without `more` it is unchanged.

        Raise if the row has text beyond that width, where the new cells go.
        """
        if more and any(map(str.strip, row[self.width :])):
            raise SokuchiError("mesh.wider", width=self.width)
        return [*row[: self.width], *[""] * (self.width - len(row)), *more] if more else row
