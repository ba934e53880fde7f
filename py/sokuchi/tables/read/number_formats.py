"""Formats values as a Japanese Excel shows them, except that no digit of a number is ever rounded away."""

import datetime
import itertools
import re
from decimal import Decimal
from functools import cache

from sokuchi import dates

_DAY = 86_400  # seconds
_LARGEST_WRITTEN_OUT = 1e21  # from here on, a float is shown with an exponent
_ERA_DAY = 'ggge"年"m"月"d"日"'
_DATE = 'yyyy"年"m"月"d"日"'
_MONTH = 'yyyy"年"m"月"'
_DAY_OF_MONTH = 'm"月"d"日"'
# The formats that a workbook gives by their number alone (ECMA-376, part 1, 18.8.30).
BUILT_IN = {
    0: "General",
    1: "0",
    2: "0.00",
    9: "0%",
    10: "0.00%",
    11: "0.00E+00",
    12: "# ?/?",
    13: "# ??/??",
    14: "yyyy/m/d",
    15: "d-mmm-yy",
    16: "d-mmm",
    17: "mmm-yy",
    18: "h:mm AM/PM",
    19: "h:mm:ss AM/PM",
    20: "h:mm",
    21: "h:mm:ss",
    22: "yyyy/m/d h:mm",
    30: "m/d/yy",
    31: _DATE,
    32: 'h"時"mm"分"',
    33: 'h"時"mm"分"ss"秒"',
    45: "mm:ss",
    46: "[h]:mm:ss",
    47: "mm:ss.0",
    48: "##0.0E+0",
    49: "@",
    **dict.fromkeys((3, 5, 6, 37, 38, 41, 42), "#,##0"),
    **dict.fromkeys((4, 7, 8, 39, 40, 43, 44), "#,##0.00"),
    **dict.fromkeys((27, 36, 50, 57), "ge.m.d"),
    **dict.fromkeys((28, 29, 51, 54, 58), _ERA_DAY),
    **dict.fromkeys((34, 52, 55), _MONTH),
    **dict.fromkeys((35, 53, 56), _DAY_OF_MONTH),
}
GENERAL = BUILT_IN[0]
# The tags that stand for the operating system's date or time format, with the Japanese ones.
_SYSTEM_FORMATS = {
    "[$-f800]": _DATE,
    "[$-x-sysdate]": _DATE,
    "[$-f400]": "h:mm:ss",
    "[$-x-systime]": "h:mm:ss",
}

_TOKEN = re.compile(
    r'"[^"]*"|[\\_*!].|\[[^\]]*\]|general|g/標準|am/pm|e[+-]|(?<=[s\]])\.0+|y+|m+|d+|h+|s+|g+|e+|a{3,4}|.',
    re.IGNORECASE | re.DOTALL,
)
_DATE_TOKEN = re.compile(r"y+|d+|g+|e+|a{3,4}|m{3,}")
_TIME_TOKEN = re.compile(r"\[?(h+|m+|s+)\]?")
_DIGITS = ("0", "#", "?")
_GENERAL_TOKENS = ("general", "g/標準", "@")  # each shows the number as it is
_MONTHS = "January February March April May June July August September October November December"
_WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"

Tokens = tuple[str, ...]


@cache
def _sections(code: str) -> tuple[Tokens, ...]:
    """Split a format code into the tokens of each section.

    The sections are for positive numbers, negative ones, zero and text, as far as the code has them.
    """
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return tuple(map(tuple, sections))


def _has_token(code: str, pattern: re.Pattern[str]) -> bool:
    """Tell whether a token of the code's first section matches the pattern."""
    return any(pattern.fullmatch(token.lower()) for token in _sections(code)[0])


@cache
def is_date(code: str) -> bool:
    """Tell whether a format code shows a date or a time."""
    return _has_token(code, _DATE_TOKEN) or _has_token(code, _TIME_TOKEN)


@cache
def is_clock(code: str) -> bool:
    """Tell whether a format code shows hours and minutes, but no date."""
    return (
        _has_token(code, re.compile(r"\[?h+\]?"))
        and _has_token(code, re.compile("mm?"))
        and not _has_token(code, _DATE_TOKEN)
    )


def _decimal_places(tokens: Tokens) -> int:
    return sum(token in _DIGITS for token in tokens[tokens.index(".") :]) if "." in tokens else 0


@cache
def decimals(code: str) -> int | None:
    """Return the number of decimals that an Excel format code shows.

    Return None if the format has no fixed number of decimals, scales the number (as % does), or shows a date.
    """
    tokens = _sections(code)[0]
    shows_thousands = "0," in code.replace("0,0", "")
    is_scaled = shows_thousands or any(token.lower() in ("%", "/", "e+", "e-") for token in tokens)
    if is_scaled or is_date(code) or not set(tokens) & set(_DIGITS):
        return None
    return _decimal_places(tokens)


def with_decimals(code: str, count: int) -> str:
    """Return the format code with each numeric section widened to at least `count` decimals.

    >>> with_decimals('#,##0.0"m";△#,##0', 3)
    '#,##0.000"m";△#,##0.000'
    """

    def widen(tokens: Tokens) -> str:
        end = max((place + 1 for place, token in enumerate(tokens) if token in (*_DIGITS, ".")), default=0)
        if not end:
            return "".join(tokens)
        point = "" if "." in tokens else "."
        zeros = "0" * (count - _decimal_places(tokens))
        return "".join([*tokens[:end], point, zeros, *tokens[end:]])

    return ";".join(map(widen, _sections(code)))


def has_literal_point(code: str) -> bool:
    """Tell whether a code has text between its digits in place of a decimal point, as 0"."000 has.

    More decimals would garble such a format.
    """
    tokens = _sections(code)[0]
    places = [place for place, token in enumerate(tokens) if token in _DIGITS]
    return (
        "." not in tokens
        and bool(places)
        and any(token not in (*_DIGITS, ",") for token in tokens[places[0] : places[-1]])
    )


def with_milliseconds(code: str) -> str:
    """Return a time format changed to show milliseconds, which is the most that Excel can show.

    Only its first section is kept. A format without seconds becomes [h]:mm:ss.000.
    """
    tokens = [token for token in _sections(code)[0] if not token.startswith(".0")]
    seconds = [index for index, token in enumerate(tokens) if token.lower() in ("s", "ss")]
    if not seconds:
        return "[h]:mm:ss.000"
    end = seconds[-1] + 1
    return "".join([*tokens[:end], ".000", *tokens[end:]])


def format_text(text: str, code: str) -> str:
    """Return a text cell as its format shows it, with any literals that the format puts round it."""
    tokens = next((section for section in _sections(code) if "@" in section), ("@",))
    return "".join(text if token == "@" else _literal(token) for token in tokens)


def format_general(value: float) -> str:
    """Return a number as text, with the fifteen significant digits that Excel keeps."""
    return (
        f"{Decimal(f'{value:z.15g}'):f}"
        if isinstance(value, float) and abs(value) < _LARGEST_WRITTEN_OUT
        else str(value)
    )


def format_as_shown(value: float, code: str, from_1904: bool = False) -> str:
    """Return a number as its format shows it, but with all its decimals and without thousands separators.

    `from_1904` says that the workbook counts its dates from 1904.

    >>> format_as_shown(1101, "00000"), format_as_shown(43922, BUILT_IN[28])
    ('01101', '令和2年4月1日')
    >>> format_as_shown(-2.125, '0.0"m";△0.0"m"')
    '△2.125m'
    """
    if is_date(code):
        code = next((japanese for tag, japanese in _SYSTEM_FORMATS.items() if tag in code.lower()), code)
        try:
            text = _format_date(
                value,
                next((section for section in _sections(code) if _meets_conditions(value, section)), ()),
                from_1904,
            )
            return re.sub(r"(?<=\D)1年", "元年", text) if "gannen" in code.lower() else text
        except (OverflowError, ValueError):
            return format_general(value)
    sections = _sections(code)
    if re.search(r"\[[<=>]", code):  # conditions choose the section
        tokens = next((section for section in sections if _meets_conditions(value, section)), sections[-1])
        return _format_number(value, tokens) or format_general(value)
    if value < 0 and len(sections) > 1:
        # A colour is lost in text, so where nothing else marks the number as negative, it keeps its sign.
        text = _format_number(-value, sections[1])
        if re.search(r"[-(△▲]", text):
            return text
    return _format_number(value, sections[0]) or format_general(value)


def _meets_conditions(value: float, tokens: Tokens) -> bool:
    """Tell whether a value meets all the conditions of a section, such as [>=100]."""
    for token in tokens:
        condition = re.fullmatch(r"\[([<=>]{1,2})(-?\d+\.?\d*)\]", token)
        if condition and _comparison_sign(value, float(condition[2])) not in condition[1]:
            return False
    return True


def _comparison_sign(value: float, limit: float) -> str:
    if value < limit:
        return "<"
    return ">" if value > limit else "="


def _literal(token: str) -> str:
    """Return the text that a token shows as a literal. Colours, conditions and padding show nothing."""
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]  # a currency's sign
    if token[0] in "[_*,":
        return ""
    if token[0] == '"':
        return token[1:-1]
    return token[-1] if token[0] in "\\!" else token


def _format_number(value: float, tokens: Tokens) -> str:
    """Format a number by one section of a format code.

    Return an empty string if the section would hide the number, or show it as a fraction or a power of ten.
    """
    if any(token.lower() in _GENERAL_TOKENS for token in tokens):
        return "".join(
            format_general(value) if t.lower() in _GENERAL_TOKENS else _literal(t) for t in tokens
        ).strip()
    places = [place for place, token in enumerate(tokens) if token in _DIGITS]
    if not places or any(token.lower() in ("/", "e+", "e-") for token in tokens):
        return ""
    # Each % multiplies by 100, and each comma after the last digit divides by 1000.
    thousands = len(list(itertools.takewhile(",".__eq__, tokens[places[-1] + 1 :])))
    scaled = abs(value) * 100 ** tokens.count("%") / 1000**thousands
    whole, _, fraction = format_general(scaled).partition(".")
    point = tokens.index(".") if "." in tokens else places[-1] + 1
    before, after = [p for p in places if p < point], [p for p in places if p > point]
    texts = ["" if token in (*_DIGITS, ".") else _literal(token) for token in tokens] + [""]

    # Each digit token takes one digit. The first and the last take all that are left over.
    whole = whole.zfill(sum(tokens[place] == "0" for place in before))
    for place in reversed(before[1:]):
        whole, texts[place] = whole[:-1], whole[-1:]
    fraction = fraction.ljust(sum(tokens[place] == "0" for place in after), "0")
    if fraction:
        texts[point] = ("." if after else "." + fraction) + texts[point]
    for place in after:
        texts[place], fraction = (fraction, "") if place == after[-1] else (fraction[:1], fraction[1:])
    first = before[0] if before else point
    texts[first] = whole + texts[first]
    sign = "-" if value < 0 else ""
    return sign + "".join(texts).strip()


def _format_date(value: float, tokens: Tokens, from_1904: bool) -> str:
    """Format a serial day number by one section of a date format. Raise ValueError if it is negative."""
    if value < 0:
        raise ValueError
    digits = max((len(token) - 1 for token in tokens if token.startswith(".0")), default=0)
    seconds = round(value * _DAY, digits)
    if from_1904:
        start = (1904, 1, 1)
    elif value < 60:  # day 60 is a 29 February 1900, which Excel counts although there was none
        start = (1899, 12, 31)
    else:
        start = (1899, 12, 30)
    moment = datetime.datetime(*start) + datetime.timedelta(seconds=seconds)
    lowered = [token.lower() for token in tokens]
    fields = _day_fields(moment) | _time_fields(moment, seconds, digits, "am/pm" in lowered)
    units = [(place, token.strip("[]")[0]) for place, token in enumerate(lowered) if token in fields]
    # After hours or before seconds, m means minutes and not the month.
    for number, (place, _) in enumerate(units):
        earlier, later = units[max(0, number - 1)][1], units[min(number + 1, len(units) - 1)][1]
        if lowered[place] in ("m", "mm") and (earlier == "h" or later == "s"):
            lowered[place] = "n" * len(lowered[place])
    return "".join(
        fields.get(key, _literal(token)) for key, token in zip(lowered, tokens, strict=True)
    ).strip()


def _with_padded(numbers: dict[str, int]) -> dict[str, str]:
    """Map each format letter to its number as text, and the doubled letter to the zero-padded number.

    For example, {"d": 5} gives {"d": "5", "dd": "05"}.
    """
    return {letter * width: f"{n:0{width}}" for letter, n in numbers.items() for width in (1, 2)}


def _day_fields(day: datetime.datetime) -> dict[str, str]:
    """Return the text that each date token, such as yyyy or ggg, shows for a day."""
    era, letter, year = dates.era_of(day.date())
    month, weekday = _MONTHS.split()[day.month - 1], _WEEKDAYS.split()[day.weekday()]
    japanese_weekday = "月火水木金土日"[day.weekday()]
    return {
        **_with_padded({"e": year, "m": day.month, "d": day.day}),
        **dict.fromkeys(("y", "yy"), f"{day.year % 100:02}"),
        **dict.fromkeys(("yyy", "yyyy"), str(day.year)),
        **{"g": letter, "gg": era[0], "ggg": era, "aaa": japanese_weekday, "aaaa": f"{japanese_weekday}曜日"},
        **{"mmm": month[:3], "mmmm": month, "mmmmm": month[0], "ddd": weekday[:3], "dddd": weekday},
    }


def _time_fields(moment: datetime.datetime, seconds: float, digits: int, has_am_pm: bool) -> dict[str, str]:
    """Return the text that each time token shows. Minutes are under n, since m is also the month.

    `seconds` is the whole elapsed time, for tokens such as [h], and `digits` the decimals of a second.
    """
    hour = (moment.hour - 1) % 12 + 1 if has_am_pm else moment.hour
    elapsed = _with_padded({"h": int(seconds // 3600), "m": int(seconds // 60), "s": int(seconds)})
    return {
        **_with_padded({"h": hour, "n": moment.minute, "s": moment.second}),
        **{f"[{key}]": text for key, text in elapsed.items()},
        "am/pm": "AM" if moment.hour < 12 else "PM",
        ".0".ljust(digits + 1, "0"): f"{seconds % 1:.{digits}f}"[1:],
    }
