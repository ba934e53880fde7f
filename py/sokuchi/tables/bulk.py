"""Reading and replacing the numbers of thousands of regular lines at once, as arrays of bytes.

This is only a shortcut. Whatever is not plainly regular gives None, and the block then goes to the format's
tolerant reader; tests/test_bulk.py holds the two equal. Nothing is decoded: in UTF-8, CP932 and EUC-JP
no byte below 0x40 is part of a longer character, and all that we look for is below it.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sokuchi.result import Floats, Integers, Mask

Bytes = NDArray[np.uint8]

_DIGITS = 15  # that a float holds exactly
_WIDEST = _DIGITS + 2  # with a sign and a point
_WHOLE_DIGITS = 8  # that we print: no coordinate reaches 100,000 km
MOST_DECIMALS = 10
_POWERS = np.array([float(10**power) for power in range(_WIDEST)])
_LF, _CR, _TAB, _SPACE, _QUOTE, _MINUS, _POINT, _ZERO = b'\n\r\t "-.0'


class Spans(NamedTuple):
    """A stretch of each line."""

    starts: Integers
    ends: Integers


class Texts(NamedTuple):
    """A text for each line, somewhere in `data`."""

    data: Bytes
    starts: Integers
    lengths: Integers

    @classmethod
    def empty(cls, count: int) -> Self:
        return cls(np.zeros(0, np.uint8), np.zeros(count, np.intp), np.zeros(count, np.intp))

    def but(self, where: Mask, text: bytes) -> "Texts":
        if not where.any():
            return self
        data = np.concatenate([self.data, np.frombuffer(text, np.uint8)])
        return Texts(
            data, np.where(where, self.data.size, self.starts), np.where(where, len(text), self.lengths)
        )


class Lines:
    """`body` is each line without its end."""

    def __init__(self, data: Bytes, body: Spans) -> None:
        self._data, self.body = data, body

    @classmethod
    def of(cls, block: bytes) -> Self | None:
        """A block that ends with LF. None if it has a CR with no LF after it."""
        # Blanks in front, so that `numbers` can look back from the end of any number.
        data = np.frombuffer(b" " * _WIDEST + block, np.uint8)
        feeds = np.flatnonzero(data == _LF)
        returns = data[feeds - 1] == _CR
        if np.count_nonzero(data == _CR) != np.count_nonzero(returns):
            return None
        return cls(data, Spans(np.concatenate([[_WIDEST], feeds[:-1] + 1]), feeds - returns))

    def first_words(self) -> tuple[Spans, Spans] | None:
        """The first two words of each line, between spaces and tabs."""
        data = self._data
        blank = (data == _SPACE) | (data == _TAB) | (data == _CR) | (data == _LF)
        edges = np.flatnonzero(blank[1:] != blank[:-1]) + 1
        count, each = self.body.starts.size, edges.size // self.body.starts.size
        first = np.arange(count) * each
        if not each or each % 2 or (edges[first] != self.body.starts).any():
            first = np.searchsorted(edges, self.body.starts)  # lines differ in their number of words
        if first[-1] + 3 >= edges.size or (edges[first + 3] > self.body.ends).any():
            return None
        return Spans(edges[first], edges[first + 1]), Spans(edges[first + 2], edges[first + 3])

    def cells(self, delimiter: str, width: int, columns: Sequence[int]) -> list[Spans] | None:
        """Some columns, if every line has `width` cells and every cell an even number of quotes."""
        data, body = self._data, self.body
        marks = np.flatnonzero(data == ord(delimiter))
        if max(columns) >= width or marks.size != body.starts.size * (width - 1):
            return None
        bounds = [body.starts - 1, *marks.reshape(-1, width - 1).T, body.ends]
        if (bounds[1] < body.starts).any() or (bounds[-2] >= body.ends).any():
            return None
        quotes = np.flatnonzero(data == _QUOTE)
        if quotes.size and any((np.searchsorted(quotes, ends) & 1).any() for ends in (marks, body.ends)):
            return None
        return [Spans(bounds[column] + 1, np.ascontiguousarray(bounds[column + 1])) for column in columns]

    def suspects(self, cells: Spans, initials: bytes, endings: Mask | None) -> set[bytes]:
        """The cells, without their quotes, that start with one of these bytes or end as `endings` allows.

        `endings` is indexed by the last two bytes as one number.
        """
        data = self._data
        quoted = (data[cells.starts] == _QUOTE) & (cells.ends - cells.starts > 1)
        starts, ends = cells.starts + quoted, cells.ends - quoted
        is_initial = np.zeros(256, bool)
        is_initial[list(initials)] = True
        chosen = is_initial[data[starts]]
        if endings is not None:
            chosen |= endings[data[ends - 2].astype(np.intp) << 8 | data[ends - 1]]
        chosen &= ends > starts
        block = data.tobytes() if chosen.any() else b""
        return {
            block[start:end]
            for start, end in zip(starts[chosen].tolist(), ends[chosen].tolist(), strict=True)
        }

    def numbers(self, spans: Spans, needs_point: bool = False) -> Floats | None:
        """Exactly what `float` gives, if all are like 12, -12 or 12.5 with up to 15 digits."""
        data, lengths = self._data, spans.ends - spans.starts
        width = int(lengths.max())
        if width > _WIDEST or not lengths.min():
            return None
        negative = data[spans.starts] == _MINUS
        lengths = (lengths - negative).astype(np.uint8)
        # A row for each place, counted from the right, and a column for each number.
        text = _windows(data, width)[spans.ends - width].view(np.uint8).reshape(-1, width).T.copy()
        places = np.arange(width - 1, -1, -1, dtype=np.uint8)[:, None]
        text -= np.uint8(_ZERO)
        text *= (places < lengths).view(np.uint8)  # what comes before a number turns into zeros
        digits, decimals = _without_points(text, places)
        whole_digits = lengths - (decimals + (decimals > 0)).astype(np.int8)
        if digits.max() > 9 or whole_digits.min() < 1 or (whole_digits + decimals).max() > _DIGITS:
            return None
        if needs_point and not decimals.all():
            return None
        values: Floats = digits[0] * float(len(digits) % 2)
        for place in range(len(digits) % 2, len(digits), 2):  # two digits at a time still fit a byte
            values *= 100
            values += digits[place] * np.uint8(10) + digits[place + 1]
        # Both are exact, so the quotient is correctly rounded.
        values /= _POWERS[decimals.astype(np.intp)]
        values *= 1.0 - 2.0 * negative
        return values

    def replaced(self, changes: Sequence[tuple[Spans, Texts]], only: Mask | None = None) -> memoryview:
        """The block with new texts in these stretches, which are given from left to right."""
        count = self.body.starts.size
        lengths = np.empty((2 * len(changes) + 1, count), np.intp)
        pieces, position = [], self.body.starts
        for index, (spans, texts) in enumerate(changes):
            ends, new = spans.ends, texts.lengths
            if only is not None and not only.all():
                ends, new = np.where(only, ends, spans.starts), new * only
            pieces += [(self._data, position), (texts.data, texts.starts)]
            lengths[2 * index], lengths[2 * index + 1], position = spans.starts - position, new, ends
        pieces.append((self._data, position))
        lengths[-1] = np.append(self.body.starts[1:], self._data.size) - position

        totals = lengths.sum(axis=0)
        output, places = np.empty(totals.sum(), np.uint8), np.cumsum(totals) - totals
        for (source, starts), sizes in zip(pieces, lengths, strict=True):
            _copy(source, starts, output, places, sizes)
            places += sizes
        return output.data


def _without_points(text: Bytes, places: Bytes) -> tuple[Bytes, Bytes]:
    """Close up each column over one point, and count the places after it. Any other point stays."""
    point = np.uint8(_POINT - _ZERO + 256)
    row = int((text[:, 0] == point).argmax())
    if row < len(text) - 1 and (text[row] == point).all():  # the usual case: a program wrote them, all alike
        return np.delete(text, row, axis=0), places[row]
    decimals = ((text == point).view(np.uint8) * places).max(axis=0)
    moved = np.zeros_like(text)
    moved[1:] = text[:-1]
    text += (moved - text) * ((places >= decimals) & (decimals > 0)).view(np.uint8)
    return text, decimals


def _windows(data: Bytes, width: int) -> NDArray[Any]:
    """A view whose item i is the `width` bytes from i on."""
    return np.ndarray(data.size - width + 1, f"V{width}", data, strides=(1,))


def _copy(source: Bytes, starts: Integers, target: Bytes, places: Integers, lengths: Integers) -> None:
    """All the pieces of one length are copied in one go."""
    shortest, longest = int(lengths.min()), int(lengths.max())
    few = longest - shortest < 4
    for length in range(shortest, longest + 1) if few else np.flatnonzero(np.bincount(lengths)).tolist():
        if length:
            chosen = slice(None) if shortest == longest else np.flatnonzero(lengths == length)
            _windows(target, length)[places[chosen]] = _windows(source, length)[starts[chosen]]


@cache
def _four_digits() -> NDArray[np.uint32]:
    digits = np.arange(10_000)[:, None] // (1000, 100, 10, 1) % 10 + _ZERO
    table: NDArray[np.uint32] = digits.astype(np.uint8).view(np.uint32).ravel()
    return table


def printed(values: Floats, decimals: int, suffix: bytes = b"") -> Texts:
    """Exactly what the format "z.{decimals}f" gives, and then `suffix`. NaN comes out as zero."""
    size = np.fmax(np.abs(values), 0)
    whole = np.floor(size)
    scaled = (size - whole) * _POWERS[decimals]
    fraction = np.rint(scaled)
    for index in np.flatnonzero(np.abs(scaled - fraction) > 0.4999).tolist():  # too near a tie to call
        before, _, after = f"{size[index]:.{decimals}f}".partition(".")
        whole[index], fraction[index] = int(before), int(after or 0)
    carry = fraction == _POWERS[decimals]
    whole += carry
    fraction[carry] = 0

    # A row is a spare byte for the sign, the whole part with leading zeros, the point, and the rest.
    point = 1 + _WHOLE_DIGITS
    end = point + bool(decimals) + decimals
    text = np.empty((values.size, end + len(suffix)), np.uint8)
    _write_digits(text, end, fraction, decimals)  # first: its leading zeros may reach into the whole part
    _write_digits(text, point, whole, _WHOLE_DIGITS)
    if decimals:
        text[:, point] = _POINT
    text[:, end:] = np.frombuffer(suffix, np.uint8)

    shown = np.ones(values.size, np.uint8)
    for power in _POWERS[1:_WHOLE_DIGITS]:
        shown += (whole >= power).view(np.uint8)
    first = point - shown.astype(np.intp)
    rows, data = np.arange(0, text.size, text.shape[1]), text.ravel()
    data[rows + first - 1] = _MINUS
    first -= (values < 0) & (whole + fraction > 0)
    return Texts(data, rows + first, text.shape[1] - first)


def _write_digits(text: Bytes, end: int, numbers: Floats, count: int) -> None:
    """At least `count` digits of whole numbers, four at a time, so that they stop before column `end`."""
    for stop in range(end, end - count, -4):
        rest = np.floor(numbers / 10_000)
        four = (numbers - rest * 10_000).astype(np.intp)
        text[:, stop - 4 : stop].view(np.uint32)[:, 0] = _four_digits()[four]
        numbers = rest
