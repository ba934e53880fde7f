"""Writing a table's changes into a sheet's own XML."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from html import escape
from typing import IO

from sokuchi.formats.xlsx import formulas, lists, markup, widths
from sokuchi.formats.xlsx.formulas import CellSet
from sokuchi.formats.xlsx.markup import Area, Element, attribute
from sokuchi.formats.xlsx.package import Package
from sokuchi.formats.xlsx.styles import Styles
from sokuchi.io.refusals import CannotOverwrite
from sokuchi.messages import Message
from sokuchi.notation import read_angle
from sokuchi.pipeline.conversion import Conversion
from sokuchi.spreadsheets import escaped, typed
from sokuchi.tables.blocks import Block, Edits, Row
from sokuchi.tables.read.compound import spliced
from sokuchi.tables.table import TableConverter

_CLOCK = re.compile(r"\d+:\d\d:\d\d(?:\.\d+)?")
_PART_OF_ANGLE = re.compile(r"0\d(?:\.\d+)?")  # such as 05, which is a number too
_PLAIN_NUMBER, _DIGITS_TO_ONES = (
    re.compile(r"-?1{1,8}\.1{1,7}|-?1{1,3}\.1{1,12}"),
    str.maketrans("0123456789", "1" * 10),
)
_MANY = 20  # cells of a column
_MERGED = markup.element("mergeCell")


class _RowReader:
    """Reads a sheet's rows in step with the pieces of its XML."""

    def __init__(self, numbered_rows: Iterator[tuple[int, Row]]) -> None:
        self._rows = numbered_rows
        self._next = next(numbered_rows, None)

    def read_to(self, last_line: int) -> tuple[list[int], list[Row]]:
        lines, rows = [], []
        while self._next and self._next[0] <= last_line:
            lines.append(self._next[0])
            rows.append(self._next[1])
            self._next = next(self._rows, None)
        return lines, rows


class Patcher:
    """Of one sheet. `computed` is the cells that formulas fill, which are never written over."""

    def __init__(
        self,
        package: Package,
        sheet: str,
        table: TableConverter,
        *,
        styles: Styles,
        computed: CellSet,
        excel_tables: Sequence[lists.ExcelTable],
        conversion: Conversion,
    ) -> None:
        self._archive, self._path, self._sheet = package.archive, package.sheets[sheet], sheet
        self._table, self._styles, self._computed, self._conversion = table, styles, computed, conversion
        self._excel_tables = [own for own in excel_tables if own.sheet == sheet]
        self._restyled = table.writer.restyled
        self.changed = CellSet()
        self.old_titles: list[str] = []
        self._outdated_formulas: list[Area] = []  # formulas that state the old system
        self._widths: dict[int, int] = {}
        self._merged_spans: dict[
            int, int
        ] = {}  # the last column that a merged number lies across, by its first
        self._value_cells = CellSet()

    def write(self, numbered_rows: Iterator[tuple[int, Row]], stream: IO[bytes]) -> None:
        """Write the sheet's XML with its new coordinates, given the values of its rows."""
        table, last, reader = self._table, 0, _RowReader(numbered_rows)
        if table.plan.appends:
            rows = (
                row
                for _, some in markup.rows_in_pieces(self._archive.chunks(self._path))
                for row in some.values()
            )
            table.writer.width = max(
                table.writer.width, 1 + max(max(markup.cells(row), default=0) for row in rows)
            )
        for piece in self._read_pieces():
            end = markup.last_row(piece, last)
            lines, values = reader.read_to(end)
            totals = {line for excel_table in self._excel_tables for line in excel_table.totals}
            if totals:
                values = [[] if line in totals else row for line, row in zip(lines, values, strict=True)]
            block = Block(values, lines, self._refuse_formula_rows(lines))
            edits = table.convert(block)
            patched = self._patch_plain_numbers(piece, block, edits)
            if changes := self._collect_changes(block, edits):
                patched = self._patch_rows(patched, markup.rows_in(patched, last), changes)
            stream.write(markup.encode(self._with_new_extent(patched) if table.plan.appends else patched))
            self._record_merged_cells(piece)
            last = end
        if self._outdated_formulas:
            places = formulas.describe_ranges((self._sheet, area) for area in self._outdated_formulas)
            self._conversion.report.warn(Message("table.formula_states_old", places=places))

    @property
    def appended(self) -> range:
        """The new columns."""
        writer = self._table.writer
        return range(writer.width, writer.width + len(writer.appended_titles()) * self._table.plan.appends)

    def widened(self, head: str) -> str:
        """The start of the sheet, once all of it has been written."""
        return widths.widen_columns(head, self._widths, self._merged_spans, self.appended)

    def _read_pieces(self) -> Iterator[str]:
        done = 0
        for piece in markup.split_between_rows(self._archive.chunks(self._path)):
            yield piece
            done += len(piece)
            self._conversion.progress(done / max(1, self._archive.members[self._path].file_size))

    def _refuse_formula_rows(self, lines: Sequence[int]) -> dict[int, Message]:
        """Replacing a formula would destroy it, and a cell of an array would go back to its old value."""
        written = self._table.writer.written if self._computed else ()
        cause = CannotOverwrite("table.formula")
        return {line: cause for line in lines for column in written if self._computed.contains(line, column)}

    def _with_new_extent(self, piece: str) -> str:
        """The stated extent is optional, and now too small. A filter must sort the new columns too."""
        writer = self._table.writer
        piece = markup.element("dimension").sub("", piece, count=1)
        return lists.with_wider_ranges(piece, writer.width, len(writer.appended_titles()))

    def _record_merged_cells(self, piece: str) -> None:
        """A number that lies across several columns, as in a form, has their room."""
        for merged in _MERGED.finditer(piece) if "mergeCell" in piece else ():
            area = Area.parse(attribute(merged[2], "ref") or "A1")
            if area.left < area.right and self._value_cells.contains(area.top, area.left):
                self._merged_spans[area.left] = min(area.right, self._merged_spans.get(area.left, area.right))

    def _patch_plain_numbers(self, piece: str, block: Block, edits: Edits) -> str:
        """Nearly all changes put a number for a number. Those are made here, and taken from `edits`."""
        for column, places, texts in edits.replaced:
            if len(places) < _MANY or self._computed.overlaps(
                Area(block.lines[0], column, block.lines[-1], column)
            ):
                continue
            new = {str(block.lines[place]): text for place, text in zip(places, texts, strict=True)}
            piece, done = self._replace_numbers(piece, column, new)
            left = [
                (own, text) for own, text in zip(places, texts, strict=True) if str(block.lines[own]) in new
            ]
            places[:], texts[:] = [own for own, _ in left], [text for _, text in left]
            for cells in (self.changed, self._value_cells):
                cells.add_lines(column, done)
        return piece

    def _replace_numbers(self, piece: str, column: int, new: dict[str, str]) -> tuple[str, list[int]]:
        """Takes those that it has put out of `new`, and gives their lines."""
        letters, done = markup.column_letters(column), list[int]()
        is_new_kind = column in self._restyled

        @cache
        def attributes(style: str | None, shape: str) -> str | None:
            if not _PLAIN_NUMBER.fullmatch(shape):
                return None
            style, width = self._styles.style_for(style, shape, is_new_kind)
            self._widths[column] = max(self._widths.get(column, 0), width)
            return f' s="{escape(style)}"' if style else ""

        def cell(old: re.Match[str]) -> str:
            line, style = old.groups()
            text = new.get(line, "")
            if (styled := attributes(style, text.translate(_DIGITS_TO_ONES))) is None or text.lstrip("-")[
                0
            ] == "0":
                return old[0]
            del new[line]
            done.append(int(line))
            return f'<c r="{letters}{line}"{styled}><v>{text}</v></c>'

        numbers = rf'<c r="{letters}([0-9]+)"(?: s="([0-9]+)")?(?: t="n")?><v>[^<]*</v></c>'
        return re.sub(numbers, cell, piece), done

    def _collect_changes(self, block: Block, edits: Edits) -> dict[int, dict[int, tuple[str, bool]]]:
        """By line and column: the new text, and whether it is a title."""
        changes: dict[int, dict[int, tuple[str, bool]]] = {}
        for column, places, texts in edits.replaced:
            for place, text in zip(places, texts, strict=True):
                line, is_title = block.lines[place], place in edits.titles
                area = Area(line, column, line, column)
                if self._computed.contains(line, column):
                    self._outdated_formulas += [area] * (text != block.rows[place][column])
                    continue
                if is_title:
                    self.old_titles.append(block.rows[place][column])
                    for own in self._excel_tables:
                        text = own.retitle(line, column, text)
                changes.setdefault(line, {})[column] = text, is_title
                self.changed.add(area)
        first = self._table.writer.width
        for place, texts in edits.appended.items():
            line, is_title = block.lines[place], place in edits.titles
            for own in self._excel_tables if is_title else ():
                texts = own.extend(line, first, texts)
            new = {column: (text, is_title) for column, text in enumerate(texts, first) if text}
            changes[line] = changes.get(line, {}) | new
            for column, text in enumerate(texts, first):
                self._widths[column] = max(self._widths.get(column, 0), len(text.encode("cp932", "replace")))
        return changes

    def _patch_rows(
        self, piece: str, rows: dict[int, Element], changes: dict[int, dict[int, tuple[str, bool]]]
    ) -> str:
        new = ((row, changes[line], line) for line, row in rows.items() if line in changes)
        return spliced(piece, [(row.span(), self._patch_row(row, line, own)) for row, own, line in new])

    def _patch_row(self, row: Element, line: int, changes: dict[int, tuple[str, bool]]) -> str:
        found, new = markup.cells(row), []
        for column, (text, is_title) in sorted(changes.items()):
            old = found.get(column)
            # A new cell goes after the last one to its left.
            after = max((match.end() for other, match in found.items() if other < column), default=0)
            cell = self._cell_xml(row[1], line, column, old[2] if old else "", text, is_title)
            new.append((old.span() if old else (after, after), cell))
        attributes = row[2] if set(changes) <= set(found) else markup.with_attribute(row[2], "spans", None)
        return markup.rebuild(row, attributes, spliced(row[3] or "", new))

    def _cell_xml(self, prefix: str, line: int, column: int, old: str, text: str, is_title: bool) -> str:
        """`old` is the attributes of the cell that it replaces."""
        style, is_new_kind = attribute(old, "s"), column in self._restyled
        is_text = is_title or attribute(old, "t") not in (None, "n")
        if old and not is_text and not is_new_kind and _CLOCK.fullmatch(text):
            style, width = self._styles.style_for(style, text, is_new_kind)
            self._widths[column] = max(self._widths.get(column, 0), width)
            text = f"{read_angle(text)[0] / 24:.15f}"  # an angle that is kept as a time, in days
        elif is_text or (isinstance(typed(text), str) and not _PART_OF_ANGLE.fullmatch(text)):
            is_text, width = True, 0 if is_title else len(text.encode("cp932", "replace"))
            self._widths[column] = max(self._widths.get(column, 0), width)
        else:
            style, width = self._styles.style_for(style, text, is_new_kind)
            self._widths[column] = max(self._widths.get(column, 0), width)
        if not is_title:
            self._value_cells.add(Area(line, column, line, column))
        attributes = f' r="{markup.column_letters(column)}{line}"' + (
            f' s="{escape(style)}"' if style else ""
        )
        if not is_text:
            return f"<{prefix}c{attributes}><{prefix}v>{text}</{prefix}v></{prefix}c>"
        value = f'<{prefix}t xml:space="preserve">{escape(escaped(text), False)}</{prefix}t>'
        return f'<{prefix}c{attributes} t="inlineStr"><{prefix}is>{value}</{prefix}is></{prefix}c>'
