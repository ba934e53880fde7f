"""The byte path for a delimited table: lines with the usual cells, and bare numbers as their coordinates."""

from functools import cached_property
from typing import IO

import numpy as np

from sokuchi.files.encodings import Encoding
from sokuchi.files.streams import has_word
from sokuchi.result import Mask
from sokuchi.tables import bulk, words
from sokuchi.tables.splitter import Splitter
from sokuchi.tables.table import Table
from sokuchi.tables.titles import COMMENT_MARKS


class Shortcut:
    def __init__(self, table: Table, splitter: Splitter, encoding: Encoding, stream: IO[bytes]) -> None:
        self._table, self._splitter, self._encoding, self._stream = table, splitter, encoding, stream

    def __call__(self, number: int, data: bytes) -> int:
        table, splitter = self._table, self._splitter
        decimals = table.plain_decimals
        if (
            decimals is None
            or decimals > bulk.MOST_DECIMALS
            or splitter.in_quotes
            or splitter.delimiter == " "
        ):
            return 0
        if any(has_word(data, hint) for hint in self._hints):
            return 0
        lines = bulk.Lines.of(data)
        wanted = (*table.layout.coordinates, 0, *table.sorter.label_columns)
        columns = lines and lines.cells(splitter.delimiter, table.layout.outline.usual_width, wanted)
        if not lines or not columns or self._has_comments_or_totals(lines, columns[2], columns[3:]):
            return 0
        north, east = map(lines.numbers, columns[:2])
        if north is None or east is None or not (converted := table.convert_plain(north, east, number)):
            return 0
        new = (bulk.printed(values, decimals) for values in (converted.north, converted.east))
        changes = sorted(zip(columns, new, strict=False), key=lambda change: change[0].starts[0])
        self._stream.write(lines.replaced(changes, only=converted.ok))
        return north.size

    def _has_comments_or_totals(self, lines: bulk.Lines, first: bulk.Spans, labels: list[bulk.Spans]) -> bool:
        def texts(suspects: set[bytes]) -> list[str]:
            return [self._encoding.decode(data).strip().strip('"').strip() for data in suspects]

        if any(
            words.is_comment([text]) for text in texts(lines.suspects(first, self._comment_initials, None))
        ):
            return True
        return any(
            any(map(words.names_a_total, texts(lines.suspects(cells, b" ", self._total_endings))))
            for cells in labels
        )

    @cached_property
    def _hints(self) -> list[bytes]:
        """That a remark names a system."""
        return list(map(self._encoding.encode, self._table.hints))

    @cached_property
    def _comment_initials(self) -> bytes:
        return bytes(self._encoding.encode(mark)[0] for mark in COMMENT_MARKS + " \t\x0c\u3000")

    @cached_property
    def _total_endings(self) -> Mask:
        endings = np.zeros((256, 256), bool)
        endings[:0x80, :0x80] = True
        endings[:, :0x40] = True  # no byte below 0x40 is part of a longer character
        endings[:, ord("0") : ord("9") + 1] = False
        for code in map(self._encoding.encode, words.TOTAL_ENDINGS):
            endings[code[-2] if len(code) > 1 else slice(None), code[-1]] = True
        endings[:, [ord("]"), ord("[")]] = True
        return endings.ravel()
