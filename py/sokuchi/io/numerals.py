"""Reads and prints thousands of plain numbers at once, as arrays of bytes."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from sokuchi.io.splicing import Bytes, LineTexts, Spans, windows
from sokuchi.result import Floats

_EXACT_DIGITS = 15  # a float holds this many digits exactly
WIDEST = 24  # the most characters of a number that is read; this many bytes must precede the first number
_WHOLE_DIGITS = 8  # the most that are printed before the point, since no coordinate reaches 100,000 km
MOST_DECIMALS, MOST_SECOND_DECIMALS = 10, 7  # the most to print of a plain number, and of ddmmss.ssss
LARGEST = 10.0**_WHOLE_DIGITS - 1
_POWERS = np.array([float(10**power) for power in range(WIDEST)])
_MINUS, _POINT, _ZERO = b"-.0"


def read(data: Bytes, spans: Spans, needs_point: bool = False) -> Floats:
    """Parse the number in each span of `data`, exactly as `float` would.

    Only plain forms such as 12, -12 and 12.5 are read, and any other gives NaN. With `needs_point`, so does a
    number without decimals.
    """
    lengths = spans.ends - spans.starts
    # Arrays are multiplied by masks here to zero some of their items without selecting them.
    lengths *= lengths <= WIDEST
    width = max(1, int(lengths.max()))
    negative = (data[spans.starts] == _MINUS) & (lengths > 0)
    lengths = (lengths - negative).astype(np.uint8)
    # A row for each place, counted from the right, and a column for each number.
    text = windows(data, width)[spans.ends - width].view(np.uint8).reshape(-1, width).T.copy()
    places = np.arange(width - 1, -1, -1, dtype=np.uint8)[:, None]
    text -= np.uint8(_ZERO)
    text *= (places < lengths).view(np.uint8)  # what comes before a number turns into zeros
    digits, decimals = _remove_points(text, places)
    whole_digits = lengths - (decimals + (decimals > 0)).astype(np.int8)
    is_plain = (digits.max(axis=0) <= 9) & (whole_digits > 0) & ((decimals > 0) | (not needs_point))
    # Add up the digits in pairs. If their count is odd, start with the first digit, or else with zero.
    values: Floats = digits[0] * float(len(digits) % 2)
    for place in range(len(digits) % 2, len(digits), 2):  # two digits at a time still fit a byte
        values *= 100
        values += digits[place] * np.uint8(10) + digits[place + 1]
    # Both are exact, so the quotient is correctly rounded.
    values /= _POWERS[decimals.astype(np.intp)]
    values *= 1.0 - 2.0 * negative
    too_long = np.flatnonzero(is_plain & (whole_digits + decimals > _EXACT_DIGITS))
    if too_long.size:
        raw = data.tobytes()
        bounds = zip(spans.starts[too_long].tolist(), spans.ends[too_long].tolist(), strict=True)
        values[too_long] = [float(raw[start:end]) for start, end in bounds]
    values[~is_plain] = np.nan
    return values


def _remove_points(text: Bytes, places: Bytes) -> tuple[Bytes, Bytes]:
    """Remove one decimal point from each column of digits, and return the digits and the counts of decimals.

    If all have the point in the same place, there is one count for all. Any second point stays, and so makes
    its number invalid. `text` may be changed in place.
    """
    point = np.uint8(_POINT - _ZERO + 256)  # what a point has wrapped round to, after `read` took "0" away
    row = int((text[:, 0] == point).argmax())
    if row < len(text) - 1 and (text[row] == point).all():  # the usual case: a program wrote them, all alike
        return np.delete(text, row, axis=0), places[row]
    decimals = ((text == point).view(np.uint8) * places).max(axis=0)
    # Move the digits before each point one place to the right, over the point.
    moved = np.zeros_like(text)
    moved[1:] = text[:-1]
    text += (moved - text) * ((places >= decimals) & (decimals > 0)).view(np.uint8)
    return text, decimals


@cache
def _four_digit_table() -> NDArray[np.uint32]:
    """Return the four ASCII digits of each number from 0 to 9999, packed into one 32-bit item."""
    digits = np.arange(10_000)[:, None] // (1000, 100, 10, 1) % 10 + _ZERO
    table: NDArray[np.uint32] = digits.astype(np.uint8).view(np.uint32).ravel()
    return table


def format_numbers(values: Floats, decimals: int, suffix: bytes = b"") -> LineTexts:
    """Print each value exactly as the format "z.{decimals}f" would, and then `suffix`.

    NaN becomes zero. No value may be larger in size than `LARGEST`.
    """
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

    # Each text starts at its first significant digit. A minus sign is written before that in every row,
    # and only the texts of negative numbers are extended to include it.
    shown = np.ones(values.size, np.uint8)
    for power in _POWERS[1:_WHOLE_DIGITS]:
        shown += (whole >= power).view(np.uint8)
    first = point - shown.astype(np.intp)
    rows, data = np.arange(0, text.size, text.shape[1]), text.ravel()
    data[rows + first - 1] = _MINUS
    first -= (values < 0) & (whole + fraction > 0)
    return LineTexts(data, rows + first, text.shape[1] - first)


def _write_digits(text: Bytes, end: int, numbers: Floats, count: int) -> None:
    """Write whole numbers into the rows of `text`, with leading zeros, so that they end before column `end`.

    Digits are written four at a time, so `count` is rounded up to a multiple of four.
    """
    for stop in range(end, end - count, -4):
        rest = np.floor(numbers / 10_000)
        four = (numbers - rest * 10_000).astype(np.intp)
        text[:, stop - 4 : stop].view(np.uint32)[:, 0] = _four_digit_table()[four]
        numbers = rest


def from_packed(values: Floats) -> Floats:
    """Convert ddmmss.ssss to degrees. A value with 60 or more minutes or seconds becomes NaN."""
    whole_minutes = np.floor(np.floor(values) / 100)
    degrees = np.floor(whole_minutes / 100)
    minutes, seconds = whole_minutes - 100 * degrees, values - 100 * whole_minutes
    return np.where((minutes < 60) & (seconds < 60), degrees + minutes / 60 + seconds / 3600, np.nan)


def to_packed(angles: Floats, decimals: int) -> Floats:
    """Convert degrees to ddmmss.ssss. The seconds are rounded first, so that 60 cannot appear."""
    unit = _POWERS[decimals]
    counts = np.rint(angles * 3600 * unit)  # of the last decimal place of a second
    minutes = np.floor(counts / (60 * unit))
    # A minute is 60 seconds but 100 in packed form, so add 40 for each. A degree likewise gains 40 minutes.
    packed: Floats = (counts + 40 * unit * (minutes + 100 * np.floor(minutes / 60))) / unit
    return packed
