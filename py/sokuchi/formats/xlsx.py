"""Excel workbooks. openpyxl reads the values; the new ones are written into the sheet's own XML.

Saving through openpyxl would drop charts, shapes, pictures and the stored results of formulas. Patched
in place, everything but the changed cells keeps its bytes.
"""

import codecs
import itertools
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import IO, Any
from xml.etree import ElementTree

from sokuchi import archives, limits
from sokuchi.errors import Choice, SokuchiError
from sokuchi.files.conversion import Conversion
from sokuchi.files.format import Format, Holds
from sokuchi.files.streams import InputFile, Output
from sokuchi.messages import Message, quote
from sokuchi.options import Part
from sokuchi.spreadsheets import typed
from sokuchi.tables import exports
from sokuchi.tables.layout import Layout, Row
from sokuchi.tables.options import READING, WRITING
from sokuchi.tables.table import Block, Edits, Table, find_layout
from sokuchi.tables.workbook import LAST_ROW, WORKBOOK, is_workbook, open_workbook, reading, rows_of

_HEAD_ROWS = 200
_BLOCK_ROWS = 4096
_ROW = re.compile(r"<((?:\w+:)?)row\b([^>]*?)(?:/>|>(.*?)</\1row>)", re.DOTALL)
_ROW_END = re.compile(r"</(?:\w+:)?row>")
_CELL = re.compile(r"<((?:\w+:)?)c\b([^>]*?)(?:/>|>(.*?)</\1c>)", re.DOTALL)
_FORMULA = re.compile(r"<(?:\w+:)?f\b")


@dataclass(frozen=True)
class Sheets(Part):
    sheet: str | None = None


def _choose_sheet(book: Any, conversion: Conversion) -> tuple[Any, list[Row], Layout]:
    """The sheet that the user names, or the first with coordinates, preferring one with titles for them."""
    asked, report = conversion.options[Sheets].sheet, conversion.report
    names = [sheet.title for sheet in book.worksheets]
    report.detected["sheets"] = names
    if asked and asked not in names:
        raise SokuchiError("system.unknown_name", text=quote(asked), names=tuple(names))
    found, failures = [], []
    for sheet in book.worksheets:
        head = list(itertools.islice(rows_of(sheet), _HEAD_ROWS))
        try:
            found.append((sheet, head, find_layout(head, conversion)))
        except SokuchiError as error:
            if asked in (None, sheet.title):
                failures.append((error.message.key == "table.no_columns", error, head))
    fitting = [entry for entry in found if asked in (None, entry[0].title)]
    if not fitting:
        if not failures:
            raise SokuchiError("table.no_columns")
        _, failure, head = min(failures, key=lambda entry: entry[0])
        report.detected |= Table.unplaced(head)
        raise failure
    chosen = min(fitting, key=lambda entry: not entry[2].titled)
    report.detected["sheet"] = chosen[0].title
    report.notes.append(Message("table.sheet", name=chosen[0].title))
    if others := tuple(sheet.title for sheet, _, layout in found if sheet is not chosen[0] and layout.titled):
        choices = (Choice(Message("choice.sheet", name=name), {"sheet": name}) for name in others)
        report.doubt(Message("table.other_sheets", names=others), *choices)
    return chosen


def _related(archive: archives.Archive, part: str) -> dict[str, str]:
    """A part's relationships: id → the path that it leads to."""
    folder, name = posixpath.split(part)
    path = f"{folder}/_rels/{name}.rels"
    links = ElementTree.fromstring(archive.read(path)) if path in archive.members else ()
    targets = {link.get("Id", ""): posixpath.join("/", folder, link.get("Target", "")) for link in links}
    return {key: posixpath.normpath(target).lstrip("/") for key, target in targets.items()}


def _sheet_path(archive: archives.Archive, title: str) -> str:
    sheets = ElementTree.fromstring(archive.read(WORKBOOK)).iterfind(".//{*}sheet")
    attributes = next(sheet.attrib for sheet in sheets if sheet.get("name") == title)
    return _related(archive, WORKBOOK)[
        next(value for key, value in attributes.items() if key.endswith("}id"))
    ]


def convert(file: InputFile, conversion: Conversion, output: Output) -> None:
    archive, book = open_workbook(file)
    sheet, head, layout = _choose_sheet(book, conversion)
    table = Table(head, layout, conversion)
    if conversion.writing.save_as:
        exports.save(table, _blocks(rows_of(sheet)), conversion, output)
        return
    with reading():
        path = _sheet_path(archive, sheet.title)
        lists = [part for part in _related(archive, path).values() if "/tables/" in part]

    patcher = _Patcher(archive, path, table, conversion)
    with zipfile.ZipFile(output(), "w", zipfile.ZIP_DEFLATED) as new:
        # The sheet goes first: the other parts depend on what is found in it.
        with new.open(
            path, "w", force_zip64=archive.members[path].file_size > limits.UNZIPPED_BYTES // 2
        ) as part:
            patcher.write(rows_of(sheet), part)
        for name in archive.members:
            if name == WORKBOOK:
                new.writestr(name, _recalculating(archive.read(name)))
            elif name in lists:
                new.writestr(name, patcher.retitled(archive.read(name)))
            elif name != path:
                archive.copy(name, new)


def _blocks(rows: Iterator[Row]) -> Iterator[Block]:
    line = 1
    while some := list(itertools.islice(rows, _BLOCK_ROWS)):
        yield Block(some, range(line, line + len(some)))
        line += len(some)


def _recalculating(workbook: bytes) -> bytes:
    """Formulas that use the coordinates still hold their old results: have Excel work them out on opening."""
    workbook = re.sub(rb"""\sfullCalcOnLoad=["']\w*["']""", b"", workbook)
    return re.sub(rb"(<(?:\w+:)?calcPr)\b", rb'\1 fullCalcOnLoad="1"', workbook)


def _attribute(attributes: str, name: str) -> str | None:
    match = re.search(rf"""\s{name}=["']([^"']*)""", attributes)
    return match[1] if match else None


def _column_index(reference: str) -> int:
    index = 0
    for letter in reference.upper().rstrip("0123456789"):
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def _column_letters(index: int) -> str:
    return (_column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _cells(content: str) -> dict[int, re.Match[str]]:
    """A row's cells by column. One without a reference follows the one before."""
    found, column = {}, -1
    for match in _CELL.finditer(content):
        reference = _attribute(match[2], "r")
        column = _column_index(reference) if reference else column + 1
        found[column] = match
    return found


class _Patcher:
    def __init__(self, archive: archives.Archive, path: str, table: Table, conversion: Conversion) -> None:
        self._archive, self._path, self._table, self._conversion = archive, path, table, conversion
        self._new_titles: dict[str, str] = {}

    def _pieces(self) -> Iterator[str]:
        """The sheet's XML, cut only between rows."""
        held, done = "", 0
        decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
        for chunk in self._archive.chunks(self._path):
            held += decoder.decode(chunk)
            cut = max((match.end() for match in _ROW_END.finditer(held)), default=0)
            yield held[:cut]
            held, done = held[cut:], done + len(chunk)
            limits.check_size(len(held), limits.DOCUMENT_BYTES)
            self._conversion.progress(done / self._archive.members[self._path].file_size)
        yield held

    def write(self, values: Iterator[Row], stream: IO[bytes]) -> None:
        table = self._table
        if table.append:
            rows = (row[3] or "" for piece in self._pieces() for row in _ROW.finditer(piece))
            table.width = max(table.width, 1 + max(max(_cells(row), default=0) for row in rows))
        line = 0
        for piece in self._pieces():
            first, elements = line + 1, {}
            for row in _ROW.finditer(piece):
                number = _attribute(row[2], "r") or str(line + 1)
                if not number.isdecimal() or not line < int(number) <= LAST_ROW:
                    raise SokuchiError("table.xlsx_damaged")
                line = int(number)
                elements[line] = row
            block = Block(list(itertools.islice(values, line + 1 - first)), range(first, line + 1))
            if not table.append:
                block.refused = {
                    n: Message("table.formula") for n, row in elements.items() if self._computed(row)
                }
            patched = self._patched(piece, elements, block, table.convert(block))
            if table.append and first == 1:  # the stated extent is optional, and would now be too small
                patched = re.sub(r"<(?:\w+:)?dimension\b[^>]*/>", "", patched, count=1)
            stream.write(patched.encode("utf-8", "surrogateescape"))

    def _computed(self, row: re.Match[str]) -> bool:
        """Whether a coordinate is a formula, which replacing it would destroy."""
        if not _FORMULA.search(row[3] or ""):
            return False
        found = _cells(row[3])
        return any(
            column in found and _FORMULA.search(found[column][0]) for column in self._table.layout.written
        )

    def _patched(self, piece: str, elements: dict[int, re.Match[str]], block: Block, edits: Edits) -> str:
        changes: dict[int, dict[int, str]] = {}
        for column, places, texts in edits.replaced:
            for place, text in zip(places, texts, strict=True):
                changes.setdefault(block.lines[place], {})[column] = text
                if block.lines[place] - 1 == self._table.layout.header:
                    self._new_titles[block.rows[place][column]] = text
        for place, texts in edits.appended.items():
            changes[block.lines[place]] = {
                self._table.width + i: text for i, text in enumerate(texts) if text
            }
        parts, position = [], 0
        for line, row in elements.items():
            if line in changes:
                parts += [piece[position : row.start()], _patched_row(row, line, changes[line])]
                position = row.end()
        return "".join([*parts, piece[position:]])

    def retitled(self, definition: bytes) -> bytes:
        """An Excel table repeats its columns' titles, and the file counts as damaged if they differ."""
        for old, new in self._new_titles.items():
            pattern = (
                rb'(<(?:\w+:)?tableColumn\b[^>]*\sname=")' + re.escape(escape(old, False).encode()) + b'"'
            )
            definition = re.sub(pattern, b"\\g<1>" + escape(new, False).encode() + b'"', definition)
        return definition


def _patched_row(row: re.Match[str], line: int, changes: dict[int, str]) -> str:
    prefix, content = row[1], row[3] or ""
    found = _cells(content)
    parts, position = [], 0
    end = max((match.end() for match in found.values()), default=0)
    for column, text in sorted(changes.items()):
        old = found.get(column)
        start, stop = old.span() if old else (max(end, position), max(end, position))
        style = _attribute(old[2], "s") if old else None
        was_text = old is not None and _attribute(old[2], "t") not in (None, "n")
        attributes = f' r="{_column_letters(column)}{line}"' + (f' s="{style}"' if style else "")
        if was_text or isinstance(typed(text), str):
            attributes += ' t="inlineStr"'
            value = (
                f'<{prefix}is><{prefix}t xml:space="preserve">{escape(text, False)}</{prefix}t></{prefix}is>'
            )
        else:
            value = f"<{prefix}v>{text}</{prefix}v>"
        parts += [content[position:start], f"<{prefix}c{attributes}>{value}</{prefix}c>"]
        position = stop
    attributes = row[2] if set(changes) <= set(found) else re.sub(r"""\sspans=["'][^"']*["']""", "", row[2])
    return f"<{prefix}row{attributes}>{''.join(parts)}{content[position:]}</{prefix}row>"


FORMAT = Format(
    name="xlsx",
    title="Excel",
    reads=InputFile,
    recognise=is_workbook,
    convert=convert,
    holds=Holds.COORDINATES,
    takes=(*READING, *WRITING, *Sheets.names()),
    saves_as=tuple(exports.KINDS),
    suffixes=(".xlsx",),
)
