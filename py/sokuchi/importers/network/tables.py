"""Finds a network's tables by their titles. Several may share a file, a sheet or a workbook."""

import itertools
import re
from collections.abc import Iterator, Sequence

from sokuchi.errors import SokuchiError
from sokuchi.formats import seika, sima
from sokuchi.importers.network import titles
from sokuchi.importers.network.titles import ColumnKind
from sokuchi.io import unsupported
from sokuchi.io.streams import InputFile, Text
from sokuchi.messages import Message
from sokuchi.pipeline import records, truncation
from sokuchi.survey.adjustment.least_squares.solver import MOST_MEASURES, check_size
from sokuchi.tables.blocks import WIDEST, Row
from sokuchi.tables.detect import sections
from sokuchi.tables.detect.sections import Section, is_numeric
from sokuchi.tables.read.titles import AXES, BRACKETS, ColumnRole, is_unit, read_title, tidy
from sokuchi.tables.read.whole_sheets import NumberedRow, SheetRows, read_sheets
from sokuchi.tables.read.workbook import is_workbook

_POINT = (
    r"(?:(?:既知|基準|水準|三角|多角|図根|固定|新|与|測)?点等?の?"
    r"|(?:point|pt|station|stn|site|(?:bench_? ?)?mark|bm)_? ?)"
)
_POINT_NAME = re.compile(_POINT + "(?:名称?|name)?")
_POINT_NUMBER = re.compile(_POINT + r"(?:番号?|no\.?|id|コ-ド|number)")
_SIMA_TITLES = ["", "番号", "点名", "X", "Y", "H"]
_SEIKA_TITLES = ["", "番号", "点名", "緯度(dd.mmss)", "経度(dd.mmss)", "X", "Y", "系", "H"]


def label_role(title: str) -> ColumnRole | None:
    """Return ColumnRole.NAME or ColumnRole.NUMBER for a title of points' names or numbers, and else None."""
    bare = BRACKETS.sub("", tidy(title)).strip().lower()
    if _POINT_NAME.fullmatch(bare):
        return ColumnRole.NAME
    role = ColumnRole.NUMBER if _POINT_NUMBER.fullmatch(bare) else read_title(title).role
    return role if role in (ColumnRole.NAME, ColumnRole.NUMBER) else None


def _names_two_ends(row: Row) -> bool:
    """Return whether the row has the titles of both a station and a target."""
    return {ColumnKind.STATION, ColumnKind.TARGET} <= {titles.read(title).kind for title in row[:WIDEST]}


def holds_observations(table: Section) -> bool:
    """Return whether the table holds observations, which it does if it has a station and a target column."""
    return _names_two_ends(table.titles)


def _is_header(row: Row) -> bool:
    """Return whether the row is the header of a table of observations or of points."""
    has_coordinates = any(read_title(title).role in (*AXES, ColumnRole.HEIGHT) for title in row[:WIDEST])
    return _names_two_ends(row) or (has_coordinates and any(map(label_role, row[:WIDEST])))


def _names_points(title: str) -> bool:
    """Return whether the title is that of a column of points' names, numbers or targets."""
    return bool(label_role(title)) or titles.read(title).kind == ColumnKind.TARGET


def _join_titles(above: str, title: str, is_merged: bool) -> str:
    """Join a column's titles from two header rows into one title. A bare unit is put in brackets.

    The lower title is returned alone if the upper cell is merged, and the lower title is recognised but the
    joined title is not.
    """
    is_bare_unit = title and (is_unit(title) or (not titles.read(title).kind and titles.unit_in(title)))
    if is_bare_unit and not BRACKETS.search(title):
        title = f"({title})"
    joined = f"{above} {title}".strip()
    stands_alone = is_merged and titles.read(title).kind and not titles.read(joined).kind
    return title if stands_alone else joined


_VOCABULARY = sections.Vocabulary(_is_header, _names_points, _join_titles)


def _read_record_file(text: Text) -> Section | None:
    """Return the points of a SIMA file or of 成果数値データ as a table, or None for any other file."""
    if seika.recognise(text):
        column_titles = _SEIKA_TITLES
    elif sima.recognise(text):
        column_titles = _SIMA_TITLES
    else:
        return None
    table = Section(file=text.file.name, titles=column_titles)
    for first, lines in text.blocks():
        for number, line in enumerate(map(text.encoding.plain, lines), first):
            record = records.TextRecord(number, records.kind_of(line), records.split(line.rstrip("\r\n")), "")
            fields = [record.get(index).strip() for index in range(len(record.fields))]
            if record.kind == "A01" and any(fields[len(column_titles) :]):
                wanted = len(column_titles)
                raise SokuchiError("fieldbook.uneven_row", found=len(fields), wanted=wanted).at_line(number)
            if record.kind == "A01":
                table.rows.append((number, ["", *fields[1:]]))
            elif record.kind in ("G00", "G01", "Z00"):
                table.captions.append(" ".join(fields[1:]))
    return table


def _read_untitled_points(file: str, sheet: SheetRows, rows: Sequence[NumberedRow]) -> Section | None:
    """Return rows without a header as a table of name, X, Y and perhaps H, or None if they are not that.

    Four columns are accepted only if the second has decimals. Otherwise they might be number, name, X and Y.
    """
    values = [(line, row) for line, row in rows if not sections.is_caption(row)]
    # A row's width does not count the blank cells at its end.
    widths = {len(list(itertools.dropwhile(lambda text: not text, reversed(row)))) for _, row in values}
    if (
        not values
        or not widths <= {3, 4}
        or not all(is_numeric(row[1]) and is_numeric(row[2]) for _, row in values)
    ):
        return None
    if 4 in widths and not any(set(".,") & set(row[1]) for _, row in values):
        return None
    captions = [" ".join(row) for _, row in rows if sections.is_caption(row)]
    column_titles, comma = ["name", "X", "Y", "H"][: max(widths)], sheet.has_decimal_comma
    return Section(
        file=file,
        sheet=sheet.name,
        titles=column_titles,
        captions=captions,
        rows=values,
        has_decimal_comma=comma,
    )


def _find_tables(file: InputFile, holds_points: bool, warnings: list[Message]) -> Iterator[Section]:
    """Yield the tables in a workbook or a text file, and append to `warnings`. Raise for other formats."""
    if not is_workbook(file):
        if unsupported.identify(file) or unsupported.is_binary(file):
            raise SokuchiError("fieldbook.other_format")
        text = Text(file, None, lambda _: None)
        if sign := truncation.sign_in_last_line(text):
            warnings.append(
                Message("file.in_file", name=file.name, cause=Message("convert.cut_short", sign=sign))
            )
        if table := _read_record_file(text):
            yield table
            return
    sheets = read_sheets(file)
    may_be_untitled = holds_points and len(sheets) == 1
    for sheet in sheets:
        yield from _tables_in_sheet(file.name, sheet, may_be_untitled, warnings)


def _tables_in_sheet(
    file: str, sheet: SheetRows, may_be_untitled: bool, warnings: list[Message]
) -> list[Section]:
    """Return a sheet's tables, or raise if it has too many rows.

    Warnings of guessed titles, of values above the first table and of hidden or struck-out rows are appended
    to `warnings`.
    """
    rows = list(itertools.islice(sheet.rows, 2 * MOST_MEASURES))
    check_size(0, len(rows) // 2 + 1)  # raises only if the slice is full, so that rows may have been cut off
    before, tables = sections.split(file, sheet, rows, _VOCABULARY)
    if not tables and may_be_untitled:
        untitled = _read_untitled_points(file, sheet, rows)
        if untitled:
            warnings.append(
                Message("fieldbook.untitled_points", where=untitled.where, columns=tuple(untitled.titles))
            )
            return [untitled]
    if unread_lines := [line for line, row in before if sections.holds_values(row)]:
        where = Section(file=file, sheet=sheet.name, titles=[]).where
        warnings.append(Message("fieldbook.unread", where=where, line=unread_lines[0]))
    hidden_or_struck = sheet.set_apart() if tables else set()
    for table in tables:
        if lines := [line for line, _ in table.rows if line in hidden_or_struck]:
            warnings.append(
                Message("fieldbook.set_apart", where=table.where, count=len(lines), line=lines[0])
            )
    return tables


def read_tables(file: InputFile, holds_points: bool, warnings: list[Message]) -> list[Section]:
    """Return the tables of observations and points in a file, or raise if it has none.

    If the user gave it as a file of points (`holds_points`), it needs no header. Warnings are appended to
    `warnings`.
    """
    try:
        if found := list(_find_tables(file, holds_points, warnings)):
            return found
        raise SokuchiError("fieldbook.no_table")
    except SokuchiError as error:
        raise error.in_file(file.name) from None
