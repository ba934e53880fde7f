"""Finds the words and cells of thousands of lines at once, in arrays of bytes.

This is only the fast path. Whatever is not plainly regular goes to the format's tolerant reader, and
tests/tables/test_fast_path.py checks that the two agree. Nothing is decoded: in UTF-8, CP932 and EUC-JP
no byte below 0x40 is part of a longer character, and all the separators are below it.
"""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from sokuchi.io import numerals, splicing
from sokuchi.io.splicing import Bytes, LineTexts, Spans
from sokuchi.result import Floats, Integers, Mask

_LF, _CR, _TAB, _SPACE, _QUOTE = b'\n\r\t "'
_MARGIN = numerals.WIDEST  # blanks put before a block, so that reading back from a number stays within it


class ByteLines:
    """A block of undecoded lines. `body` holds the span of each line without its line ending."""

    def __init__(self, block: bytes, data: Bytes, body: Spans) -> None:
        self._block, self._data, self.body = block, data, body

    @classmethod
    def of(cls, block: bytes) -> Self | None:
        """Find the lines of a block that ends with LF. Return None if it has a CR without an LF after it."""
        block = b" " * _MARGIN + block
        data = np.frombuffer(block, np.uint8)
        feeds = np.flatnonzero(data == _LF)
        returns = data[feeds - 1] == _CR
        if np.count_nonzero(data == _CR) != np.count_nonzero(returns):
            return None
        return cls(block, data, Spans(np.concatenate([[_MARGIN], feeds[:-1] + 1]), feeds - returns))

    @property
    def count(self) -> int:
        return self.body.starts.size

    @property
    def next_starts(self) -> Integers:
        """Return, for each line, the offset at which the next one starts."""
        return np.append(self.body.starts[1:], self._data.size)

    def whole(self, line: int) -> bytes:
        """Return the bytes of one line, with its line ending."""
        return self._block[self.body.starts[line] : self._block.index(b"\n", self.body.ends[line]) + 1]

    def holding(self, word: bytes) -> Integers:
        """Search the block for `word`, and return the index of the line that each match is on."""

        def places() -> Iterator[int]:
            place = -1
            while (place := self._block.find(word, place + 1)) >= 0:
                yield place

        # Looking for one byte is many times quicker, and as a rule it settles the matter.
        found = list(places()) if all(byte in self._block for byte in word) else []
        return np.searchsorted(self.body.ends, np.array(found, np.intp))

    def first_words(self) -> tuple[Spans, Spans] | None:
        """Return the spans of the first and of the second word of each line, or None if a line has fewer.

        Spaces and tabs separate the words.
        """
        data = self._data
        blank = (data == _SPACE) | (data == _TAB) | (data == _CR) | (data == _LF)
        # Each word has two edges, its start and its end, so a line's first four edges are the ones wanted.
        edges = np.flatnonzero(blank[1:] != blank[:-1]) + 1
        count, edges_a_line = self.body.starts.size, edges.size // self.body.starts.size
        first = np.arange(count) * edges_a_line  # the index of each line's first edge, if all are alike
        if not edges_a_line or edges_a_line % 2 or (edges[first] != self.body.starts).any():
            first = np.searchsorted(edges, self.body.starts)  # lines differ in their number of words
        if first[-1] + 3 >= edges.size or (edges[first + 3] > self.body.ends).any():
            return None
        return Spans(edges[first], edges[first + 1]), Spans(edges[first + 2], edges[first + 3])

    def cells(self, delimiter: str, width: int, columns: Sequence[int]) -> tuple[Mask, dict[int, Spans]]:
        """Return which lines are whole records of `width` cells, and the spans of the cells in `columns`.

        The spans exclude quotes, and are empty for the other lines.
        """
        data, body = self._data, self.body
        if has_quotes := _QUOTE in self._block:
            delimiters, is_regular = self._outside_quotes(ord(delimiter))
        else:
            delimiters, is_regular = np.flatnonzero(data == ord(delimiter)), np.ones(self.count, bool)
        delimiters_a_line = width - 1
        # The index of each line's first delimiter, on the guess that every line has the right number.
        firsts = np.arange(self.count) * delimiters_a_line
        has_right_total = delimiters.size == self.count * delimiters_a_line
        if (
            not has_right_total
            or (delimiters[firsts] < body.starts).any()
            or (delimiters[firsts + delimiters_a_line - 1] >= body.ends).any()
        ):
            firsts = np.searchsorted(delimiters, body.starts)
            is_regular &= np.diff(firsts, append=delimiters.size) == delimiters_a_line
            # Padding, so that indexing stays in range for a short last line.
            delimiters = np.append(delimiters, np.full(width, body.ends[-1]))
        found = {}
        for column in columns:
            starts = delimiters[firsts + (column - 1)] + 1 if column else body.starts
            ends = delimiters[firsts + column] if column < width - 1 else body.ends
            if not is_regular.all():
                starts, ends = (np.where(is_regular, offsets, body.starts) for offsets in (starts, ends))
            if has_quotes:
                is_quoted = (data[starts] == _QUOTE) & is_regular
                starts, ends = starts + is_quoted, ends - is_quoted
            found[column] = Spans(starts, ends)
        return is_regular, found

    def _outside_quotes(self, delimiter: int) -> tuple[Integers, Mask]:
        """Return the offsets of the delimiters outside quotes, and which lines are regularly quoted.

        In such a line, each pair of quotes encloses a whole cell.
        """
        data, body = self._data, self.body
        places = np.flatnonzero((data == _QUOTE) | (data == delimiter) | (data == _LF))
        signs = data.take(places)
        is_open = np.bitwise_xor.accumulate(signs == _QUOTE)
        quotes, ends_open = places.compress(signs == _QUOTE), is_open.compress(signs == _LF)
        opening, closing = quotes[::2], quotes[1::2]
        borders = np.zeros(256, bool)  # by byte: whether it may stand just outside a pair of quotes
        borders[[delimiter, _QUOTE, _LF, _CR]] = True
        is_stray = ~borders.take(data.take(opening - 1)) & (opening > _MARGIN)
        strays = np.concatenate([opening[is_stray], closing[~borders.take(data.take(closing + 1))]])
        # A line is irregular if it ends within quotes, or starts within them.
        is_regular = ~(ends_open | np.append(False, ends_open[:-1]))
        is_regular[np.searchsorted(body.ends, strays)] = False
        return places.compress((signs == delimiter) & ~is_open), is_regular

    def matching_cells(self, cells: Spans, initials: bytes, endings: Mask | None) -> dict[bytes, list[int]]:
        """Return the cells that start with one of `initials` or have one of `endings`, each with its lines.

        `endings` is a mask that is indexed by a cell's last two bytes as one number.
        """
        data, (starts, ends) = self._data, cells
        is_initial = np.zeros(256, bool)
        is_initial[list(initials)] = True
        chosen = is_initial.take(data.take(starts))
        if endings is not None:
            chosen |= endings.take(data.take(ends - 2).astype(np.intp) << 8 | data.take(ends - 1))
        lines = np.flatnonzero(chosen & (ends > starts))
        found: dict[bytes, list[int]] = {}
        for line, start, end in zip(
            lines.tolist(), starts[lines].tolist(), ends[lines].tolist(), strict=True
        ):
            found.setdefault(self._block[start:end], []).append(line)
        return found

    def numbers(self, spans: Spans, needs_point: bool = False) -> Floats:
        """Parse the bare number in each span, giving NaN for anything else.

        With `needs_point`, a number must have a decimal point.
        """
        return numerals.read(self._data, spans, needs_point)

    def replaced(self, changes: Sequence[tuple[Spans, LineTexts]]) -> memoryview:
        """Return the block with spans replaced by new texts.

        Each change has one span and text for each line.
        """
        return splicing.replace_spans(self._data, self.body.starts, changes)
