"""Reading and printing thousands of plain numbers at once, as arrays of bytes."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from sokuchi.io.splicing import Bytes, Spans, Texts, windows
from sokuchi.result import Floats

_DIGITS = 15  # that a float holds exactly
WIDEST = 24  # characters of a number that is read, and so the bytes that must come before the first
_WHOLE_DIGITS = 8  # that we print: no coordinate reaches 100,000 km
MOST_DECIMALS, MOST_SECOND_DECIMALS = 10, 7
LARGEST = 10.0**_WHOLE_DIGITS - 1
_POWERS = np.array([float(10**power) for power in range(WIDEST)])
_MINUS, _POINT, _ZERO = b"-.0"


def read(data: Bytes, spans: Spans, needs_point: bool = False) -> Floats:
    """Exactly what `float` gives for those like 12, -12 or 12.5, and NaN for any other."""
    lengths = spans.ends - spans.starts
    lengths *= lengths <= WIDEST
    width = max(1, int(lengths.max()))
    negative = (data[spans.starts] == _MINUS) & (lengths > 0)
    lengths = (lengths - negative).astype(np.uint8)
    # A row for each place, counted from the right, and a column for each number.
    text = windows(data, width)[spans.ends - width].view(np.uint8).reshape(-1, width).T.copy()
    places = np.arange(width - 1, -1, -1, dtype=np.uint8)[:, None]
    text -= np.uint8(_ZERO)
    text *= (places < lengths).view(np.uint8)  # what comes before a number turns into zeros
    digits, decimals = _without_points(text, places)
    whole_digits = lengths - (decimals + (decimals > 0)).astype(np.int8)
    is_plain = (digits.max(axis=0) <= 9) & (whole_digits > 0) & ((decimals > 0) | (not needs_point))
    values: Floats = digits[0] * float(len(digits) % 2)
    for place in range(len(digits) % 2, len(digits), 2):  # two digits at a time still fit a byte
        values *= 100
        values += digits[place] * np.uint8(10) + digits[place + 1]
    # Both are exact, so the quotient is correctly rounded.
    values /= _POWERS[decimals.astype(np.intp)]
    values *= 1.0 - 2.0 * negative
    if (long := np.flatnonzero(is_plain & (whole_digits + decimals > _DIGITS))).size:
        whole, ends = data.tobytes(), zip(spans.starts[long].tolist(), spans.ends[long].tolist(), strict=True)
        values[long] = [float(whole[start:end]) for start, end in ends]
    values[~is_plain] = np.nan
    return values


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


def from_packed(values: Floats) -> Floats:
    """ddmmss.ssss as degrees; NaN with 60 minutes or seconds."""
    whole_minutes = np.floor(np.floor(values) / 100)
    degrees = np.floor(whole_minutes / 100)
    minutes, seconds = whole_minutes - 100 * degrees, values - 100 * whole_minutes
    return np.where((minutes < 60) & (seconds < 60), degrees + minutes / 60 + seconds / 3600, np.nan)


def to_packed(angles: Floats, decimals: int) -> Floats:
    """Rounded first, so that 60 cannot appear."""
    unit = _POWERS[decimals]
    counts = np.rint(angles * 3600 * unit)
    minutes = np.floor(counts / (60 * unit))
    packed: Floats = (counts + 40 * unit * (minutes + 100 * np.floor(minutes / 60))) / unit
    return packed
