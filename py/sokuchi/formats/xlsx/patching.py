"""Writes a table's converted cells into the XML of its sheet."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from html import escape
from typing import IO

from sokuchi.formats.xlsx import formulas, lists, markup, widths
from sokuchi.formats.xlsx.formulas import CellSet
from sokuchi.formats.xlsx.markup import CellRange, Element, attribute
from sokuchi.formats.xlsx.package import Package
from sokuchi.formats.xlsx.styles import Styles
from sokuchi.io.refusals import CannotOverwrite
from sokuchi.messages import Message
from sokuchi.notation import read_angle
from sokuchi.pipeline.conversion import Conversion
from sokuchi.spreadsheets import escape_cell_text, to_cell_value
from sokuchi.tables.blocks import Block, Edits, Row
from sokuchi.tables.read.compound import splice
from sokuchi.tables.table import TableConverter

_CLOCK = re.compile(r"\d+:\d\d:\d\d(?:\.\d+)?")
_PART_OF_ANGLE = re.compile(r"0\d(?:\.\d+)?")  # such as 05, which is a number too
# The fast path matches a number's shape, which is its text with every digit turned into 1.
_PLAIN_NUMBER = re.compile(r"-?1{1,8}\.1{1,7}|-?1{1,3}\.1{1,12}")
_DIGITS_TO_ONES = str.maketrans("0123456789", "1" * 10)
_FAST_PATH_CELLS = 20  # changed cells in a column of a block, from which the fast path is used
_HOURS_PER_DAY = 24
_MERGED = markup.element("mergeCell")

_RowChanges = dict[int, tuple[str, bool]]  # by column: the new text, and whether it is a title


class _RowReader:
    """Reads a sheet's row values in batches, one batch for each piece of XML that is being rewritten."""

    def __init__(self, numbered_rows: Iterator[tuple[int, Row]]) -> None:
        self._rows = numbered_rows
        self._next = next(numbered_rows, None)

    def read_to(self, last_line: int) -> tuple[list[int], list[Row]]:
        """Return the numbers and the values of the unread rows up to and including `last_line`."""
        lines, rows = [], []
        while self._next and self._next[0] <= last_line:
            lines.append(self._next[0])
            rows.append(self._next[1])
            self._next = next(self._rows, None)
        return lines, rows


class Patcher:
    """Rewrites the XML of one sheet.

    `computed` holds the cells that formulas fill, which are never overwritten. After `write`, `changed` holds
    the cells that were replaced, and `old_titles` holds the former text of each replaced column title.
    """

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
        self._excel_tables = [excel_table for excel_table in excel_tables if excel_table.sheet == sheet]
        self._restyled = table.writer.restyled_columns  # whose old number format no longer applies
        self.changed = CellSet()
        self.old_titles: list[str] = []
        self._outdated_formulas: list[CellRange] = []  # formulas that state the old system
        self._widths: dict[int, int] = {}  # the characters that each column must hold
        self._merged_spans: dict[int, int] = {}  # the last column of a merged value cell, by its first
        self._value_cells = CellSet()  # the written cells, other than titles

    def write(self, numbered_rows: Iterator[tuple[int, Row]], stream: IO[bytes]) -> None:
        """Convert the sheet and write its new XML, given the values of its rows.

        Warn of any formulas that still state the old system. Column widths are only recorded, for
        `widen_columns`.
        """
        table, previous_line, reader = self._table, 0, _RowReader(numbered_rows)
        if table.plan.appends:
            table.writer.width = max(table.writer.width, self._count_columns())
        for piece in self._read_pieces():
            last_line = markup.last_row(piece, previous_line)
            block = self._make_block(*reader.read_to(last_line))
            edits = table.convert(block)
            patched = self._patch_plain_numbers(piece, block, edits)
            if changes := self._collect_changes(block, edits):
                patched = self._patch_rows(patched, markup.rows_in(patched, previous_line), changes)
            if table.plan.appends:
                patched = self._with_new_extent(patched)
            stream.write(markup.encode(patched))
            self._record_merged_cells(piece)
            previous_line = last_line
        if self._outdated_formulas:
            places = formulas.describe_ranges((self._sheet, area) for area in self._outdated_formulas)
            self._conversion.report.warn(Message("table.formula_states_old", places=places))

    def _count_columns(self) -> int:
        """Return the number of columns up to the rightmost cell in the XML, even if that cell is empty."""
        pieces = markup.rows_in_pieces(self._archive.chunks(self._path))
        return 1 + max(max(markup.cells(row), default=0) for _, rows in pieces for row in rows.values())

    def _make_block(self, lines: list[int], rows: list[Row]) -> Block:
        """Return the rows as a block to convert, with the totals rows of Excel tables left blank."""
        totals = {line for excel_table in self._excel_tables for line in excel_table.totals}
        if totals:
            rows = [[] if line in totals else row for line, row in zip(lines, rows, strict=True)]
        return Block(rows, lines, self._refuse_formula_rows(lines))

    @property
    def appended_columns(self) -> range:
        """Return the indexes of the columns that the conversion adds, if any."""
        writer = self._table.writer
        count = len(writer.appended_titles()) if self._table.plan.appends else 0
        return range(writer.width, writer.width + count)

    def widen_columns(self, head: str) -> str:
        """Return the start of the sheet's XML with columns that fit the new cells. Call it after `write`."""
        return widths.widen_columns(head, self._widths, self._merged_spans, self.appended_columns)

    def _require_width(self, column: int, characters: int) -> None:
        """Record that a column must be wide enough for this many characters."""
        self._widths[column] = max(self._widths.get(column, 0), characters)

    def _read_pieces(self) -> Iterator[str]:
        """Yield the sheet's XML in pieces of whole rows, and report progress."""
        done = 0
        for piece in markup.split_between_rows(self._archive.chunks(self._path)):
            yield piece
            done += len(piece)
            self._conversion.progress(done / max(1, self._archive.members[self._path].file_size))

    def _refuse_formula_rows(self, lines: Sequence[int]) -> dict[int, Message]:
        """Return an error for each line in which a formula fills a cell that would be written.

        Replacing a formula would destroy it, and a cell of an array would go back to its old value.
        """
        written = self._table.writer.written if self._computed else ()
        cause = CannotOverwrite("table.formula")
        return {line: cause for line in lines for column in written if self._computed.contains(line, column)}

    def _with_new_extent(self, piece: str) -> str:
        """Return the XML without the sheet's stated extent, and with filters that span the new columns.

        The extent is optional, and would now be too small.
        """
        writer = self._table.writer
        piece = markup.element("dimension").sub("", piece, count=1)
        return lists.with_wider_ranges(piece, writer.width, len(writer.appended_titles()))

    def _record_merged_cells(self, piece: str) -> None:
        """Record which new values lie in cells merged across columns, as in a form, and so have more room."""
        if "mergeCell" not in piece:
            return
        for merged in _MERGED.finditer(piece):
            area = CellRange.parse(attribute(merged[2], "ref") or "A1")
            if area.left < area.right and self._value_cells.contains(area.top, area.left):
                self._merged_spans[area.left] = min(area.right, self._merged_spans.get(area.left, area.right))

    def _patch_plain_numbers(self, piece: str, block: Block, edits: Edits) -> str:
        """Apply the edits that replace one plain number by another, and return the new XML.

        This is the fast path, and covers nearly all edits. The applied edits are removed from `edits`, their
        cells are added to `changed`, and the column widths that they need are recorded.
        """
        for column, indexes, texts in edits.replaced:
            if len(indexes) < _FAST_PATH_CELLS:
                continue
            if self._computed.overlaps(CellRange(block.lines[0], column, block.lines[-1], column)):
                continue
            pending = {str(block.lines[index]): text for index, text in zip(indexes, texts, strict=True)}
            piece, done = self._replace_numbers(piece, column, pending)
            remaining = [
                (index, text)
                for index, text in zip(indexes, texts, strict=True)
                if str(block.lines[index]) in pending
            ]
            indexes[:] = [index for index, _ in remaining]
            texts[:] = [text for _, text in remaining]
            self.changed.add_lines(column, done)
            self._value_cells.add_lines(column, done)
        return piece

    def _replace_numbers(self, piece: str, column: int, pending: dict[str, str]) -> tuple[str, list[int]]:
        """Replace the plain numeric cells of one column, and return the new XML and the lines that changed.

        `pending` holds the new texts by row number, as a string. Those that are written are removed from it.
        A text that starts with 0 is left pending. The width that the column needs is recorded.
        """
        letters, done = markup.column_letters(column), list[int]()
        is_new_kind = column in self._restyled

        @cache
        def style_attribute(style: str | None, shape: str) -> str | None:
            if not _PLAIN_NUMBER.fullmatch(shape):
                return None
            style, width = self._styles.style_for(style, shape, is_new_kind)
            self._require_width(column, width)
            return f' s="{escape(style)}"' if style else ""

        def replace_cell(old: re.Match[str]) -> str:
            line, style = old.groups()
            text = pending.get(line, "")
            styled = style_attribute(style, text.translate(_DIGITS_TO_ONES))
            if styled is None or text.lstrip("-")[0] == "0":
                return old[0]
            del pending[line]
            done.append(int(line))
            return f'<c r="{letters}{line}"{styled}><v>{text}</v></c>'

        numbers = rf'<c r="{letters}([0-9]+)"(?: s="([0-9]+)")?(?: t="n")?><v>[^<]*</v></c>'
        return re.sub(numbers, replace_cell, piece), done

    def _collect_changes(self, block: Block, edits: Edits) -> dict[int, _RowChanges]:
        """Return the cells to replace or append, by line.

        This has the side effects of `_collect_replaced`. It also adds the appended columns to any Excel table
        that they adjoin, and records the widths that they need.
        """
        changes = self._collect_replaced(block, edits)
        first_column = self._table.writer.width
        for index, texts in edits.appended.items():
            line, is_title = block.lines[index], index in edits.titles
            if is_title:
                for excel_table in self._excel_tables:
                    texts = excel_table.extend(line, first_column, texts)
            row_changes = changes.setdefault(line, {})
            for column, text in enumerate(texts, first_column):
                if text:
                    row_changes[column] = text, is_title
                self._require_width(column, len(text.encode("cp932", "replace")))
        return changes

    def _collect_replaced(self, block: Block, edits: Edits) -> dict[int, _RowChanges]:
        """Return the cells to replace, by line, and add them to `changed`.

        A replaced title is added to `old_titles`, and renamed in its Excel table. A cell with a formula is
        left out, and recorded as outdated if its text should have changed.
        """
        changes: dict[int, _RowChanges] = {}
        for column, indexes, texts in edits.replaced:
            for index, text in zip(indexes, texts, strict=True):
                line, is_title = block.lines[index], index in edits.titles
                area = CellRange(line, column, line, column)
                if self._computed.contains(line, column):
                    if text != block.rows[index][column]:
                        self._outdated_formulas.append(area)
                    continue
                if is_title:
                    self.old_titles.append(block.rows[index][column])
                    for excel_table in self._excel_tables:
                        text = excel_table.retitle(line, column, text)
                changes.setdefault(line, {})[column] = text, is_title
                self.changed.add(area)
        return changes

    def _patch_rows(self, piece: str, rows: dict[int, Element], changes: dict[int, _RowChanges]) -> str:
        """Return a piece of XML with the changes made. `rows` holds its row elements by number."""
        replacements = [
            (row.span(), self._patch_row(row, line, changes[line]))
            for line, row in rows.items()
            if line in changes
        ]
        return splice(piece, replacements)

    def _patch_row(self, row: Element, line: int, changes: _RowChanges) -> str:
        """Return a row's XML with the changed cells replaced, or inserted where the row has none."""
        old_cells, replacements = markup.cells(row), []
        for column, (text, is_title) in sorted(changes.items()):
            old = old_cells.get(column)
            # A new cell goes after the last one to its left.
            after = max((match.end() for other, match in old_cells.items() if other < column), default=0)
            cell = self._cell_xml(row[1], line, column, old[2] if old else "", text, is_title)
            replacements.append((old.span() if old else (after, after), cell))
        # The row's optional span of columns may be wrong once a cell has been inserted.
        attributes = (
            row[2] if set(changes) <= set(old_cells) else markup.with_attribute(row[2], "spans", None)
        )
        return markup.rebuild(row, attributes, splice(row[3] or "", replacements))

    def _cell_xml(
        self, prefix: str, line: int, column: int, old_attributes: str, text: str, is_title: bool
    ) -> str:
        """Return the XML of a cell that holds `text`, and record its width and whether it holds a value.

        It is written as a number where possible, but a title or a cell that held text stays text. `prefix` is
        the namespace prefix. `old_attributes` are those of the cell that is replaced, or "".
        """
        style, is_new_kind = attribute(old_attributes, "s"), column in self._restyled
        is_text = is_title or attribute(old_attributes, "t") not in (None, "n")
        if old_attributes and not is_text and not is_new_kind and _CLOCK.fullmatch(text):
            style, width = self._styles.style_for(style, text, is_new_kind)
            text = f"{read_angle(text)[0] / _HOURS_PER_DAY:.15f}"  # an angle kept as a time, in days
        elif is_text or (isinstance(to_cell_value(text), str) and not _PART_OF_ANGLE.fullmatch(text)):
            is_text = True
            width = 0 if is_title else len(text.encode("cp932", "replace"))
        else:
            style, width = self._styles.style_for(style, text, is_new_kind)
        self._require_width(column, width)
        if not is_title:
            self._value_cells.add(CellRange(line, column, line, column))
        attributes = f' r="{markup.column_letters(column)}{line}"'
        if style:
            attributes += f' s="{escape(style)}"'
        if not is_text:
            return f"<{prefix}c{attributes}><{prefix}v>{text}</{prefix}v></{prefix}c>"
        value = f'<{prefix}t xml:space="preserve">{escape(escape_cell_text(text), False)}</{prefix}t>'
        return f'<{prefix}c{attributes} t="inlineStr"><{prefix}is>{value}</{prefix}is></{prefix}c>'
