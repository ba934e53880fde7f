"""Reads and prints numbers and angles as people write them."""

import math
import re
from enum import StrEnum

from sokuchi.errors import SokuchiError
from sokuchi.messages import quote


class Notation(StrEnum):
    """The ways to write an angle."""

    DEGREES = "degrees"  # 36.104394
    PACKED = "ddmmss"  # 360615.8184
    DOTTED = "dd.mmss"  # 36.06158184
    SEXAGESIMAL = "dms"  # 36°06′15.8184″, 36度6分15.8184秒, 36:06:15.8184, 36.06.15.8184
    MINUTES = "dm"  # 36°06.26364′, 36 06.26364
    PACKED_MINUTES = "ddmm.mm"  # 3606.26364
    DOTTED_MINUTES = "dd.mm"  # 36.0626364
    PACKED_THOUSANDTHS = "ddmmssSSS"  # 360615818
    SECONDS = "seconds"  # 129975.8184
    MILLISECONDS = "milliseconds"  # 129975818
    DEGREES_E6 = "degrees-e6"  # 36104394
    DEGREES_E7 = "degrees-e7"  # 361043940


# Decimals whose last place is 0.1 mm on the ground, or finer.
METRE_DECIMALS = 4
SECOND_DECIMALS = 6
MINUTE_DECIMALS = 8
DEGREE_DECIMALS = 10

MARKED_NOTATIONS = (Notation.SEXAGESIMAL, Notation.MINUTES)
# These have no decimal point, as a rule: their last digit is 1 to 11 cm on the ground.
INTEGER_NOTATIONS = (
    Notation.PACKED_THOUSANDTHS,
    Notation.MILLISECONDS,
    Notation.DEGREES_E6,
    Notation.DEGREES_E7,
)
# Notations that count one unit: how many make a degree, and the decimals to print.
_SINGLE_UNIT = {
    Notation.DEGREES: (1, DEGREE_DECIMALS),
    Notation.SECONDS: (3600, SECOND_DECIMALS),
    Notation.MILLISECONDS: (3_600_000, 3),
    Notation.DEGREES_E6: (1_000_000, 4),
    Notation.DEGREES_E7: (10_000_000, 3),
}
# Notations that run the parts together, each with the factor that turns it into ddmmss.ssss or ddmm.mm.
_TO_PACKED = {Notation.PACKED: 1, Notation.DOTTED: 10_000, Notation.PACKED_THOUSANDTHS: 0.001}
_TO_PACKED_MINUTES = {Notation.PACKED_MINUTES: 1, Notation.DOTTED_MINUTES: 100}

# One character for one, so that a position in the narrowed text is a position in the original.
# NFKC would do more than is wanted: it makes digits of ① and ².
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NARROW |= dict.fromkeys(map(ord, "−‐‑‒–—―ーｰ△▲"), ord("-"))
_NARROW |= dict.fromkeys(map(ord, "\u3000\u00a0\u202f"), ord(" "))

_NUMBER = re.compile(r"([+-]?) *((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)", re.ASCII)
GROUPED = re.compile(r"[+-]? *[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?", re.ASCII)
_SPACE_GROUPED = re.compile(r"[+-]? *[1-9]\d{0,2}(?: \d{3})+[.,]\d+", re.ASCII)
_DOT_GROUPED = re.compile(r"[+-]? *[1-9]\d{0,2}(?:\.\d{3})+,\d*", re.ASCII)
_HEMISPHERE = re.compile(r"(北緯|東経|南緯|西経|[NSEW])?\s*(.*?)\s*([NSEW])?", re.IGNORECASE | re.DOTALL)
_DEGREE_MARKS = "°˚º゜ﾟ\u309a度d"
_SEXAGESIMAL = re.compile(
    rf"""([+-]?)\ *(\d{{1,3}})(?:\ *(?:deg|[{_DEGREE_MARKS}:-])\ *|\ +)
    (?: (\d{{1,2}})(?:\ *['′’‘´分m:-]\ *|\ +) (\d{{1,2}}(?:\.\d*)?) \ *(?:["″”“〃秒s]|['′’]{{2}})?
      | (\d{{1,2}}(?:\.\d*)?) \ *['′’‘´分]
      | (\d{{1,2}}\.\d+ | (?<=[{_DEGREE_MARKS}])\d{{1,2}}) )""",
    re.VERBOSE | re.ASCII,
)
# As in 35.41.22.1. Single digits for both minutes and seconds, as in 36.1.2, are taken for a typing error.
_ALL_DOTS = re.compile(r"([+-]?)(\d{1,3})\.(?!\d\.\d$)(\d{1,2})\.(\d{1,2}(?:\.\d+)?)", re.ASCII)
_SECONDS_FRACTION = re.compile(r"""(\d)(["″”秒])\.?(\d+)$""")  # surveyors' 15″8184 and 15秒8184
SMALLEST_PACKED = 10_000  # 1°00′00″


def narrow(text: str) -> str:
    """Return the text with full-width ASCII characters and spaces, and every kind of minus sign, as ASCII.

    The signs △ and ▲ and the long vowel mark ー become "-" too. The length of the text never changes.
    """
    return text if text.isascii() else text.translate(_NARROW)


def _normalise_separators(text: str, decimal_comma: bool) -> str:
    """Return a number's text without thousands separators, and with a point as its decimal mark."""
    if " " in text and _SPACE_GROUPED.fullmatch(text):
        text = text.replace(" ", "")
    if decimal_comma and "," in text:
        return (text.replace(".", "") if _DOT_GROUPED.fullmatch(text) else text).replace(",", ".")
    return text.replace(",", "") if GROUPED.fullmatch(text) else text


def read_number(text: str, decimal_comma: bool = False) -> float:
    """Parse a number, which may end in the unit "m". Raise if the text is empty or no finite number.

    >>> read_number("△１９３,５２４.０７１")
    -193524.071
    """
    bare = narrow(text).strip().removesuffix("m").rstrip()
    if not text.strip():
        raise SokuchiError("value.empty")
    match = _NUMBER.fullmatch(_normalise_separators(bare, decimal_comma))
    value = float(match[1] + match[2]) if match else math.nan
    if not math.isfinite(value):
        raise SokuchiError("value.not_a_number", text=quote(text))
    return value


def read_angle(
    text: str, notation: Notation | None = None, decimal_comma: bool = False
) -> tuple[float, Notation]:
    """Parse an angle, and return it in degrees with the notation that it was read in. Raise if it is none.

    Marks between the parts always decide the notation. A bare number follows `notation`; without one it is
    degrees, or ddmmss.ssss from 10000 up. dd.mmss cannot be told from degrees, so it has to be asked for.

    >>> read_angle("北緯３６度３０分００秒")
    (36.5, <Notation.SEXAGESIMAL: 'dms'>)
    """
    if not text.strip():
        raise SokuchiError("value.empty")
    match = _HEMISPHERE.fullmatch(narrow(text).strip())
    assert match  # every part of the pattern is optional
    body = _normalise_separators(match[2], decimal_comma)
    sign = -1.0 if (match[1] or match[3] or "").upper() in ("S", "W", "南緯", "西経") else 1.0

    if marked := _read_marked(body, text):
        minus, value, notation = marked
        return (-value if minus else sign * value), notation

    bare = body.rstrip(_DEGREE_MARKS + " ")
    number = _NUMBER.fullmatch(bare)
    value = float(number[2]) if number else math.nan
    if not number or not math.isfinite(value):
        raise SokuchiError("value.not_an_angle", text=quote(text))
    if notation is None or notation in MARKED_NOTATIONS:
        has_degree_mark = bare != body
        notation = Notation.PACKED if value >= SMALLEST_PACKED and not has_degree_mark else Notation.DEGREES
    value = _to_degrees(value, notation, text)
    if not value <= 360:
        raise SokuchiError("value.not_an_angle", text=quote(text))
    return (-value if number[1] == "-" else sign * value), notation


def _read_marked(body: str, text: str) -> tuple[bool, float, Notation] | None:
    """Parse an angle with separators, such as 36°06′15″, or return None if `body` is no such angle.

    Return whether it has a minus sign, its size in degrees, and its notation. Errors quote `text`.
    """
    parts = _ALL_DOTS.fullmatch(body) or _SEXAGESIMAL.fullmatch(_SECONDS_FRACTION.sub(r"\1.\3\2", body))
    if not parts:
        return None
    degrees, minutes, *seconds = (float(part) for part in parts.groups()[1:] if part)
    value = join_dms(degrees, minutes, sum(seconds), text)
    return parts[1] == "-", value, Notation.SEXAGESIMAL if seconds else Notation.MINUTES


def _to_degrees(number: float, notation: Notation, text: str) -> float:
    """Convert an unsigned number in this notation to degrees. Errors quote `text`."""
    if notation in _SINGLE_UNIT:
        return number / _SINGLE_UNIT[notation][0]
    # Rounded, or 36.30 × 10000 could come out as 36°29′99.99…″.
    if notation in _TO_PACKED_MINUTES:
        packed = round(number * _TO_PACKED_MINUTES[notation], 10)
        return join_dms(packed // 100, packed % 100, 0, text)
    packed = number if notation == Notation.PACKED else round(number * _TO_PACKED[notation], 8)
    return join_dms(packed // 10_000, packed // 100 % 100, packed % 100, text)


def join_dms(degrees: float, minutes: float, seconds: float, text: str) -> float:
    """Add up degrees, minutes and seconds. Raise, quoting `text`, if the last two are out of range."""
    if not (0 <= minutes < 60 and 0 <= seconds < 60):
        raise SokuchiError("value.sixty", text=quote(text))
    return degrees + minutes / 60 + seconds / 3600


def _whole_and_sixtieths(value: float, decimals: int) -> tuple[int, str]:
    """Divide a count of seconds or minutes by 60, and return the quotient and the printed remainder.

    Rounding comes first, so the remainder is never printed as 60.
    """
    unit = 10**decimals
    whole, rest = divmod(round(value * unit), 60 * unit)
    fraction = f".{rest % unit:0{decimals}d}" if decimals else ""
    return whole, f"{rest // unit:02d}{fraction}"


def _format_degrees(degrees: int, angle: float, rest: str) -> str:
    """Print the whole degrees of an angle, with a minus sign if the angle is negative.

    `rest` holds the printed minutes and any seconds. An angle that prints as zero gets no sign.
    """
    is_zero = not degrees and not rest.strip("0.")
    return f"-{degrees}" if angle < 0 and not is_zero else str(degrees)


def split_dms(angle: float, decimals: int) -> tuple[str, str, str]:
    """Print an angle as three parts: signed degrees, two-digit minutes, and seconds with these decimals."""
    all_minutes, seconds = _whole_and_sixtieths(abs(angle) * 3600, decimals)
    minutes = f"{all_minutes % 60:02d}"
    return _format_degrees(all_minutes // 60, angle, minutes + seconds), minutes, seconds


def split_dm(angle: float, decimals: int) -> tuple[str, str]:
    """Print an angle as two parts: signed degrees, and minutes with these decimals."""
    degrees, minutes = _whole_and_sixtieths(abs(angle) * 60, decimals)
    return _format_degrees(degrees, angle, minutes), minutes


def format_angle(angle: float, notation: Notation, decimals: int | None = None) -> str:
    """Print an angle that is given in degrees in this notation.

    `decimals` counts places of the notation's smallest part. The default resolves 0.1 mm on the ground.

    >>> format_angle(35.99999999, Notation.SEXAGESIMAL, 4), format_angle(35.69, Notation.PACKED_MINUTES, 2)
    ('36°00′00.0000″', '3541.40')
    """

    def places(default: int) -> int:
        return default if decimals is None else decimals

    if notation in _SINGLE_UNIT:
        units_a_degree, default = _SINGLE_UNIT[notation]
        return format_number(angle * units_a_degree, places(default))
    if notation == Notation.PACKED_THOUSANDTHS:
        # The first three decimals of the seconds go before the point: 15.818400 becomes 15818.400.
        degrees, minutes, seconds = split_dms(angle, 3 + places(3))
        return f"{degrees}{minutes}{seconds[:2]}{seconds[3:6]}.{seconds[6:]}".removesuffix(".")
    in_minutes = notation == Notation.MINUTES or notation in _TO_PACKED_MINUTES
    degrees, *rest = (
        split_dm(angle, places(MINUTE_DECIMALS)) if in_minutes else split_dms(angle, places(SECOND_DECIMALS))
    )
    if notation in MARKED_NOTATIONS:
        marked = "".join(part + mark for part, mark in zip(rest, "′″", strict=False))
        return degrees.replace("-", "−") + "°" + marked
    if notation in (Notation.DOTTED, Notation.DOTTED_MINUTES):
        return f"{degrees}.{''.join(rest).replace('.', '')}"
    return degrees + "".join(rest)


def format_number(value: float, decimals: int = METRE_DECIMALS) -> str:
    """Print a number with fixed decimals, and never as a negative zero."""
    return f"{value:z.{decimals}f}"


_DIGITS = re.compile(r"\d+(?:[.,]\d*)?", re.ASCII)
_DOTS_WITHIN = re.compile(r"\d+(?:\.\d+){2,3}", re.ASCII)


def restyle(old: str, new: str) -> str:
    """Return the numbers of the angle `new` in the style of `old`, keeping its marks and its N or E.

    If the two have different numbers of parts, return `new` as it is.

    >>> restyle("N36度6分15.8秒", "36°06′27.300000″"), restyle("36.1°N", "36.1031000000")
    ('N36度06分27.300000秒', '36.1031000000°N')
    """
    spans = [match.span() for match in _DIGITS.finditer(narrow(old))]
    numbers = _DIGITS.findall(new)
    dotted = _DOTS_WITHIN.search(narrow(old))
    if dotted and len(numbers) == 3:
        spans, numbers = [dotted.span()], [".".join(numbers)]
    if len(spans) != len(numbers):
        return new
    for (start, end), number in reversed(list(zip(spans, numbers, strict=True))):
        old = old[:start] + number + old[end:]
    return old
