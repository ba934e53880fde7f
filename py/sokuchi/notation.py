"""Numbers and angles as people write them, read and printed."""

import math
import re
from enum import StrEnum

from sokuchi.errors import SokuchiError
from sokuchi.messages import quote


class Notation(StrEnum):
    DEGREES = "degrees"  # 36.104394
    PACKED = "ddmmss"  # 360615.8184
    DOTTED = "dd.mmss"  # 36.06158184
    SEXAGESIMAL = "dms"  # 36°06′15.8184″, 36度6分15.8184秒, 36:06:15.8184


# Decimals whose last place is 0.1 mm on the ground, or finer.
METRE_DECIMALS = 4
SECOND_DECIMALS = 6
DEGREE_DECIMALS = 10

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
_DEGREE_MARKS = "°˚º゜ﾟ度d"
_SEXAGESIMAL = re.compile(
    rf"""([+-]?)\ *(\d{{1,3}})(?:\ *[{_DEGREE_MARKS}:-]\ *|\ +)
    (?: (\d{{1,2}})(?:\ *['′’‘´分m:-]\ *|\ +) (\d{{1,2}}(?:\.\d*)?) \ *(?:["″”“〃秒s]|['′’]{{2}})?
      | (\d{{1,2}}(?:\.\d*)?) \ *['′’‘´分] )""",
    re.VERBOSE | re.ASCII,
)
_SECONDS_FRACTION = re.compile(r"""(\d)(["″”秒])\.?(\d+)$""")  # surveyors' 15″8184 and 15秒8184
_SMALLEST_PACKED = 10_000  # 1°00′00″


def narrow(text: str) -> str:
    """Full-width digits, letters, spaces and every kind of minus sign, as ASCII."""
    return text if text.isascii() else text.translate(_NARROW)


def _plain_digits(text: str, decimal_comma: bool) -> str:
    if " " in text and _SPACE_GROUPED.fullmatch(text):
        text = text.replace(" ", "")
    if decimal_comma and "," in text:
        return (text.replace(".", "") if _DOT_GROUPED.fullmatch(text) else text).replace(",", ".")
    return text.replace(",", "") if GROUPED.fullmatch(text) else text


def read_number(text: str, decimal_comma: bool = False) -> float:
    """A length, with or without its unit.

    >>> read_number("△１９３,５２４.０７１")
    -193524.071
    """
    bare = narrow(text).strip().removesuffix("m").rstrip()
    if not text.strip():
        raise SokuchiError("value.empty")
    match = _NUMBER.fullmatch(_plain_digits(bare, decimal_comma))
    if not match or not math.isfinite(value := float(match[1] + match[2])):
        raise SokuchiError("value.not_a_number", text=quote(text))
    return value


def read_angle(
    text: str, notation: Notation | None = None, decimal_comma: bool = False
) -> tuple[float, Notation]:
    """An angle in degrees, and the notation it was taken in.

    Marks between the parts always decide. A bare number follows `notation`; without one it is degrees,
    or ddmmss.ssss from 10000 up. dd.mmss cannot be told from degrees, so it has to be asked for.

    >>> read_angle("北緯３６度３０分００秒")
    (36.5, <Notation.SEXAGESIMAL: 'dms'>)
    """
    if not text.strip():
        raise SokuchiError("value.empty")
    match = _HEMISPHERE.fullmatch(narrow(text).strip())
    assert match  # every part of the pattern is optional
    body = _plain_digits(match[2], decimal_comma)
    sign = -1.0 if (match[1] or match[3] or "").upper() in ("S", "W", "南緯", "西経") else 1.0

    if parts := _SEXAGESIMAL.fullmatch(_SECONDS_FRACTION.sub(r"\1.\3\2", body)):
        value = join_dms(float(parts[2]), float(parts[3] or parts[5]), float(parts[4] or 0), text)
        return (-value if parts[1] == "-" else sign * value), Notation.SEXAGESIMAL

    bare = body.rstrip(_DEGREE_MARKS + " ")
    if not (number := _NUMBER.fullmatch(bare)) or not math.isfinite(value := float(number[2])):
        raise SokuchiError("value.not_an_angle", text=quote(text))
    if notation in (None, Notation.SEXAGESIMAL):
        notation = Notation.PACKED if value >= _SMALLEST_PACKED and bare == body else Notation.DEGREES
    if notation != Notation.DEGREES:
        # Rounded, or 36.30 × 10000 could come out as 36°29′99.99…″.
        packed = round(value * 10_000, 8) if notation == Notation.DOTTED else value
        value = join_dms(packed // 10_000, packed // 100 % 100, packed % 100, text)
    if not value <= 360:
        raise SokuchiError("value.not_an_angle", text=quote(text))
    return (-value if number[1] == "-" else sign * value), notation


def join_dms(degrees: float, minutes: float, seconds: float, text: str) -> float:
    if not (0 <= minutes < 60 and 0 <= seconds < 60):
        raise SokuchiError("value.sixty", text=quote(text))
    return degrees + minutes / 60 + seconds / 3600


def split_dms(angle: float, decimals: int) -> tuple[str, str, str]:
    """Signed degrees, two-digit minutes and seconds. Rounding comes first, so 60″ cannot appear."""
    unit = 10**decimals
    count = round(abs(angle) * 3600 * unit)
    minutes, seconds = divmod(count, 60 * unit)
    fraction = f".{seconds % unit:0{decimals}d}" if decimals else ""
    sign = "-" if angle < 0 and count else ""
    return f"{sign}{minutes // 60}", f"{minutes % 60:02d}", f"{seconds // unit:02d}{fraction}"


def format_angle(angle: float, notation: Notation, decimals: int | None = None) -> str:
    """`decimals` counts places of the degrees in that notation, and of the seconds in the others.

    >>> format_angle(35.99999999, Notation.SEXAGESIMAL, 4)
    '36°00′00.0000″'
    """
    if notation == Notation.DEGREES:
        return format_number(angle, DEGREE_DECIMALS if decimals is None else decimals)
    degrees, minutes, seconds = split_dms(angle, SECOND_DECIMALS if decimals is None else decimals)
    if notation == Notation.PACKED:
        return degrees + minutes + seconds
    if notation == Notation.DOTTED:
        return f"{degrees}.{minutes}{seconds.replace('.', '')}"
    return f"{degrees.replace('-', '−')}°{minutes}′{seconds}″"


def format_number(value: float, decimals: int = METRE_DECIMALS) -> str:
    return f"{value:z.{decimals}f}"


_DIGITS = re.compile(r"\d+(?:[.,]\d*)?", re.ASCII)


def restyle(old: str, new: str) -> str:
    """Dress a newly printed angle like the one it replaces: its marks, its N or E.

    >>> restyle("N36度6分15.8秒", "36°06′27.300000″"), restyle("36.1°N", "36.1031000000")
    ('N36度06分27.300000秒', '36.1031000000°N')
    """
    spans = [match.span() for match in _DIGITS.finditer(narrow(old))]
    numbers = _DIGITS.findall(new)
    if len(spans) != len(numbers):
        return new
    for (start, end), number in reversed(list(zip(spans, numbers, strict=True))):
        old = old[:start] + number + old[end:]
    return old
