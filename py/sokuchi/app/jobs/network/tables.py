"""Finding the tables of a job by their titles: several may share a file, a sheet or a workbook."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sokuchi.app.jobs.network import titles
from sokuchi.app.jobs.network.titles import Kind
from sokuchi.errors import SokuchiError
from sokuchi.formats import seika, sima
from sokuchi.io import foreign
from sokuchi.io.streams import InputFile, Text
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.pipeline import records, truncation
from sokuchi.survey.adjustment.solver import MOST_MEASURES, check_size
from sokuchi.tables.blocks import WIDEST, Row, cell
from sokuchi.tables.rows import Numbered, Sheet, is_comment, read_sheets
from sokuchi.tables.titles import AXES, BRACKETS, Role, is_unit, read_title, tidy
from sokuchi.tables.workbook import is_workbook

_NUMERIC = re.compile(r"""[-+]?[\d.][-+\d.,:°度分秒′″'" eE]*m?""")
_POINT = (
    r"(?:(?:既知|基準|水準|三角|多角|図根|固定|新|与|測)?点等?の?"
    r"|(?:point|pt|station|stn|site|(?:bench_? ?)?mark|bm)_? ?)"
)
_POINT_NAME = re.compile(_POINT + "(?:名称?|name)?")
_POINT_NUMBER = re.compile(_POINT + r"(?:番号?|no\.?|id|コ-ド|number)")
_SIMA = ["", "番号", "点名", "X", "Y", "H"]
_SEIKA = ["", "番号", "点名", "緯度(dd.mmss)", "経度(dd.mmss)", "X", "Y", "系", "H"]


@dataclass(kw_only=True, eq=False)
class Table:
    """`captions` are the lines above its titles, which are on `line`."""

    file: str
    sheet: str = ""
    titles: Row
    line: int = 0
    captions: list[str] = field(default_factory=list)
    rows: list[Numbered] = field(default_factory=list)
    has_decimal_comma: bool = False

    @cached_property
    def is_of_observations(self) -> bool:
        return _names_two_ends(self.titles)

    @property
    def where(self) -> str:
        return f"{self.file} [{quote(self.sheet)}]" if self.sheet else self.file

    @cached_property
    def remarks(self) -> list[str]:
        """What stands above it, and the lines within or below it that hold no number."""
        lines = (" ".join(filter(None, row)) for _, row in self.rows if not any(map(is_numeric, row)))
        return [*self.captions, *lines]

    def column(self, number: int) -> list[str]:
        return [cell(row, number) for _, row in self.rows]

    def title(self, number: int) -> str | Message:
        return quote(cell(self.titles, number)) or Message("fieldbook.untitled", number=number + 1)


def is_numeric(text: str) -> bool:
    return bool(_NUMERIC.fullmatch(narrow(text)))


def label_role(title: str) -> Role | None:
    """Whether a column of points holds their names or their numbers."""
    bare = BRACKETS.sub("", tidy(title)).strip().lower()
    if _POINT_NAME.fullmatch(bare):
        return Role.NAME
    role = Role.NUMBER if _POINT_NUMBER.fullmatch(bare) else read_title(title).role
    return role if role in (Role.NAME, Role.NUMBER) else None


def _names_two_ends(row: Row) -> bool:
    return {Kind.STATION, Kind.TARGET} <= {titles.read(title).kind for title in row[:WIDEST]}


def _is_header(row: Row) -> bool:
    if any(map(is_numeric, row)) or sum(map(bool, row)) < 2:
        return False
    places = any(read_title(title).role in (*AXES, Role.HEIGHT) for title in row[:WIDEST])
    return _names_two_ends(row) or (places and any(map(label_role, row[:WIDEST])))


def _joined(upper: Row, lower: Row) -> Row | None:
    """Two rows of titles as one. A merged cell has its text in its first column only."""
    lower = [text * bool(narrow(text).strip("-")) for text in lower]
    if any(map(is_numeric, lower)) or sum(map(bool, upper)) < 2:
        return None
    pairs = list(itertools.zip_longest(upper, lower, fillvalue=""))
    is_label = [bool(label_role(top)) or titles.read(top).kind == Kind.TARGET for top, _ in pairs]
    if not any(is_label) or any(low for (_, low), named in zip(pairs, is_label, strict=True) if named):
        return None
    joined, above = [], ""
    for top, low in pairs:
        above = top or above * bool(low)
        is_bare_unit = low and (is_unit(low) or (titles.read(low).kind == "" and titles.unit_in(low)))
        low = f"({low})" if is_bare_unit and not BRACKETS.search(low) else low
        stands_alone = titles.read(low).kind and not titles.read(f"{above} {low}").kind and not top
        joined.append(low if stands_alone else f"{above} {low}".strip())
    return joined if _is_header(joined) else None


def _header_at(rows: Sequence[Numbered], index: int) -> tuple[Row, int] | None:
    """The titles that start there, and how many rows they take."""
    row = rows[index][1]
    if any(map(is_numeric, row)):
        return None
    row = row[1:] if row[0] == "#" else row
    if index + 1 < len(rows) and (joined := _joined(row, rows[index + 1][1])):
        return joined, 2
    return (row, 1) if _is_header(row) else None


def _is_caption(row: Row) -> bool:
    return is_comment(row) or (sum(map(bool, row)) < 3 and not any(map(is_numeric, row)))


def _split(file: str, sheet: Sheet, rows: Sequence[Numbered]) -> tuple[list[Numbered], list[Table]]:
    """The rows before the first titles, and the tables."""
    before: list[Numbered] = []
    tables: list[Table] = []
    index = 0
    while index < len(rows):
        taken = tables[-1].rows if tables else before
        if not (header := _header_at(rows, index)):
            taken.append(rows[index])
            index += 1
            continue
        captions: list[str] = []
        while taken and (_is_caption(taken[-1][1]) or (not tables and not _holds_values(taken[-1][1]))):
            captions.insert(0, " ".join(filter(None, taken.pop()[1])))
        line, comma = rows[index][0], sheet.has_decimal_comma
        if tables and tables[-1].titles == header[0] and not captions:  # the next page of the same table
            index += header[1]
            continue
        tables.append(
            Table(
                file=file,
                sheet=sheet.name,
                titles=header[0],
                line=line,
                captions=captions,
                has_decimal_comma=comma,
            )
        )
        index += header[1]
    for table in tables:
        table.captions += [" ".join(row) for _, row in table.rows if is_comment(row)]
        table.rows = [(line, row) for line, row in table.rows if not is_comment(row)]
        if sheet.delimiter == "space":
            _check_whole(table)
    return before, tables


def _holds_values(row: Row) -> bool:
    return not is_comment(row) and sum(map(is_numeric, row)) > 0 and sum(map(bool, row)) > 2


def _check_whole(table: Table) -> None:
    for line, row in table.rows:
        if len(row) != len(table.titles):
            raise SokuchiError("fieldbook.uneven_row", found=len(row), wanted=len(table.titles)).at_line(line)


def _of_records(text: Text) -> Table | None:
    """The points of a SIMA file or of 成果数値データ."""
    own_titles = _SEIKA if seika.recognise(text) else _SIMA if sima.recognise(text) else None
    if not own_titles:
        return None
    table = Table(file=text.file.name, titles=own_titles)
    for first, lines in text.blocks():
        for number, line in enumerate(map(text.encoding.plain, lines), first):
            record = records.Record(number, records.kind_of(line), records.split(line.rstrip("\r\n")), "")
            fields = [record.get(index).strip() for index in range(len(record.fields))]
            if record.kind == "A01" and any(fields[len(own_titles) :]):
                wanted = len(own_titles)
                raise SokuchiError("fieldbook.uneven_row", found=len(fields), wanted=wanted).at_line(number)
            if record.kind == "A01":
                table.rows.append((number, ["", *fields[1:]]))
            elif record.kind in ("G00", "G01", "Z00"):
                table.captions.append(" ".join(fields[1:]))
    return table


def _untitled(file: str, sheet: Sheet, rows: Sequence[Numbered]) -> Table | None:
    """Name, X, Y and perhaps H. A number before the name would put something else in X's place."""
    values = [(line, row) for line, row in rows if not _is_caption(row)]
    widths = {len(list(itertools.dropwhile(lambda text: not text, reversed(row)))) for _, row in values}
    if (
        not values
        or not widths <= {3, 4}
        or not all(is_numeric(row[1]) and is_numeric(row[2]) for _, row in values)
    ):
        return None
    if 4 in widths and not any(set(".,") & set(row[1]) for _, row in values):
        return None
    captions = [" ".join(row) for _, row in rows if _is_caption(row)]
    own_titles, comma = ["name", "X", "Y", "H"][: max(widths)], sheet.has_decimal_comma
    return Table(
        file=file,
        sheet=sheet.name,
        titles=own_titles,
        captions=captions,
        rows=values,
        has_decimal_comma=comma,
    )


def _tables(file: InputFile, holds_points: bool, doubts: list[Message]) -> Iterator[Table]:
    if not is_workbook(file):
        if foreign.identify(file) or foreign.is_binary(file):
            raise SokuchiError("fieldbook.other_format")
        text = Text(file, None, lambda _: None)
        if sign := truncation.sign_in_last_line(text):
            doubts.append(
                Message("file.in_file", name=file.name, cause=Message("convert.cut_short", sign=sign))
            )
        if table := _of_records(text):
            yield table
            return
    sheets = read_sheets(file)
    for sheet in sheets:
        rows = list(itertools.islice(sheet.rows, 2 * MOST_MEASURES))
        check_size(0, len(rows) // 2 + 1)
        before, tables = _split(file.name, sheet, rows)
        if not tables and holds_points and len(sheets) == 1 and (table := _untitled(file.name, sheet, rows)):
            doubts.append(
                Message("fieldbook.untitled_points", where=table.where, columns=tuple(table.titles))
            )
            yield table
        elif lines := [line for line, row in before if _holds_values(row)]:
            where = Table(file=file.name, sheet=sheet.name, titles=[]).where
            doubts.append(Message("fieldbook.unread", where=where, line=lines[0]))
        apart = sheet.set_apart() if tables else set()
        for table in tables:
            if lines := [line for line, _ in table.rows if line in apart]:
                doubts.append(
                    Message("fieldbook.set_apart", where=table.where, count=len(lines), line=lines[0])
                )
        yield from tables


def tables_in(file: InputFile, holds_points: bool, doubts: list[Message]) -> list[Table]:
    """A file that is given as one of points may do without titles."""
    try:
        if found := list(_tables(file, holds_points, doubts)):
            return found
        raise SokuchiError("fieldbook.no_table")
    except SokuchiError as error:
        raise error.in_file(file.name) from None
