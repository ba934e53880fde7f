"""Excel's number formats, as a Japanese Excel shows them. No digit of a number is ever rounded away."""

import datetime
import itertools
import re
from decimal import Decimal
from functools import cache

from sokuchi import dates

_DAY = 86_400  # seconds
_ERA_DAY, _DATE, _MONTH, _DAY_OF_MONTH = (
    'ggge"年"m"月"d"日"',
    'yyyy"年"m"月"d"日"',
    'yyyy"年"m"月"',
    'm"月"d"日"',
)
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
_OF_THE_SYSTEM = {
    "[$-f800]": _DATE,
    "[$-x-sysdate]": _DATE,
    "[$-f400]": "h:mm:ss",
    "[$-x-systime]": "h:mm:ss",
}

_TOKEN = re.compile(
    r'"[^"]*"|[\\_*!].|\[[^\]]*\]|general|g/標準|am/pm|e[+-]|(?<=[s\]])\.0+|y+|m+|d+|h+|s+|g+|e+|a{3,4}|.',
    re.IGNORECASE | re.DOTALL,
)
_OF_A_DAY = re.compile(r"y+|d+|g+|e+|a{3,4}|m{3,}")
_OF_A_TIME = re.compile(r"\[?(h+|m+|s+)\]?")
_DIGITS = ("0", "#", "?")
_WHOLE_NUMBER = ("general", "g/標準", "@")
_MONTHS = "January February March April May June July August September October November December"
_WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"

Tokens = tuple[str, ...]


@cache
def _sections(code: str) -> tuple[Tokens, ...]:
    """For positive numbers, negative ones, zero and text, as far as the code has them."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return tuple(map(tuple, sections))


def _has(code: str, pattern: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(token.lower()) for token in _sections(code)[0])


@cache
def is_date(code: str) -> bool:
    """Or a time."""
    return _has(code, _OF_A_DAY) or _has(code, _OF_A_TIME)


@cache
def is_clock(code: str) -> bool:
    """Hours and minutes, and no day."""
    return _has(code, re.compile(r"\[?h+\]?")) and _has(code, re.compile("mm?")) and not _has(code, _OF_A_DAY)


def _decimal_places(tokens: Tokens) -> int:
    return sum(token in _DIGITS for token in tokens[tokens.index(".") :]) if "." in tokens else 0


@cache
def decimals(code: str) -> int | None:
    """How many a plain number is shown with. None if the code does not fix them, or scales the number."""
    tokens = _sections(code)[0]
    is_scaled = any(token.lower() in ("%", "/", "e+", "e-") for token in tokens) or "0," in code.replace(
        "0,0", ""
    )
    return None if is_scaled or is_date(code) or not set(tokens) & set(_DIGITS) else _decimal_places(tokens)


def with_decimals(code: str, count: int) -> str:
    """
    >>> with_decimals('#,##0.0"m";△#,##0', 3)
    '#,##0.000"m";△#,##0.000'
    """

    def widened(tokens: Tokens) -> str:
        end = max((place + 1 for place, token in enumerate(tokens) if token in (*_DIGITS, ".")), default=0)
        more = "." * ("." not in tokens) + "0" * (count - _decimal_places(tokens)) if end else ""
        return "".join([*tokens[:end], more, *tokens[end:]])

    return ";".join(map(widened, _sections(code)))


def has_own_point(code: str) -> bool:
    """Whether text stands between its last digits, as in 0"."000, so that more decimals would garble it."""
    tokens = _sections(code)[0]
    places = [place for place, token in enumerate(tokens) if token in _DIGITS]
    return (
        "." not in tokens
        and bool(places)
        and any(t not in (*_DIGITS, ",") for t in tokens[places[0] : places[-1]])
    )


def with_milliseconds(code: str) -> str:
    """A clock that shows the most that Excel can."""
    tokens = [token for token in _sections(code)[0] if not token.startswith(".0")]
    seconds = [place for place, token in enumerate(tokens) if token.lower() in ("s", "ss")]
    return (
        "".join([*tokens[: seconds[-1] + 1], ".000", *tokens[seconds[-1] + 1 :]])
        if seconds
        else "[h]:mm:ss.000"
    )


def shown_text(text: str, code: str) -> str:
    tokens = next((own for own in _sections(code) if "@" in own), ("@",))
    return "".join(text if token == "@" else _literal(token) for token in tokens)


def plain(value: float) -> str:
    """The fifteen digits that Excel keeps."""
    return f"{Decimal(f'{value:z.15g}'):f}" if isinstance(value, float) and abs(value) < 1e21 else str(value)


def shown(value: float, code: str, from_1904: bool = False) -> str:
    """Without thousands separators, and with all the decimals that the number has.

    >>> shown(1101, "00000"), shown(43922, BUILT_IN[28]), shown(-2.125, '0.0"m";△0.0"m"')
    ('01101', '令和2年4月1日', '△2.125m')
    """
    if is_date(code):
        code = next((own for tag, own in _OF_THE_SYSTEM.items() if tag in code.lower()), code)
        try:
            text = _as_date(value, next((s for s in _sections(code) if _meets(value, s)), ()), from_1904)
            return re.sub(r"(?<=\D)1年", "元年", text) if "gannen" in code.lower() else text
        except (OverflowError, ValueError):
            return plain(value)
    sections = _sections(code)
    if re.search(r"\[[<=>]", code):  # conditions choose the section
        tokens = next((own for own in sections if _meets(value, own)), sections[-1])
        return _as_number(value, tokens) or plain(value)
    if value < 0 and len(sections) > 1:
        # A colour is lost in text, so where nothing else marks the number as negative, it keeps its sign.
        text = _as_number(-value, sections[1])
        return text if re.search(r"[-(△▲]", text) else _as_number(value, sections[0]) or plain(value)
    return _as_number(value, sections[0]) or plain(value)


def _meets(value: float, tokens: Tokens) -> bool:
    conditions = (re.fullmatch(r"\[([<=>]{1,2})(-?\d+\.?\d*)\]", token) for token in tokens)
    return all(
        ("<" if value < float(found[2]) else ">" if value > float(found[2]) else "=") in found[1]
        for found in conditions
        if found
    )


def _literal(token: str) -> str:
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]  # a currency's sign
    if token[0] in "[_*,":
        return ""
    return token[1:-1] if token[0] == '"' else token[-1] if token[0] in "\\!" else token


def _as_number(value: float, tokens: Tokens) -> str:
    """Empty where the code would hide the number, or show it as a fraction or a power of ten."""
    if any(token.lower() in _WHOLE_NUMBER for token in tokens):
        return "".join(plain(value) if t.lower() in _WHOLE_NUMBER else _literal(t) for t in tokens).strip()
    places = [place for place, token in enumerate(tokens) if token in _DIGITS]
    if not places or any(token.lower() in ("/", "e+", "e-") for token in tokens):
        return ""
    thousands = len(list(itertools.takewhile(",".__eq__, tokens[places[-1] + 1 :])))
    whole, _, fraction = plain(abs(value) * 100 ** tokens.count("%") / 1000**thousands).partition(".")
    point = tokens.index(".") if "." in tokens else places[-1] + 1
    before, after = [p for p in places if p < point], [p for p in places if p > point]
    texts = ["" if token in (*_DIGITS, ".") else _literal(token) for token in tokens] + [""]

    whole = whole.zfill(sum(tokens[place] == "0" for place in before))
    for place in reversed(before[1:]):
        whole, texts[place] = whole[:-1], whole[-1:]
    fraction = fraction.ljust(sum(tokens[place] == "0" for place in after), "0")
    texts[point] = "." * bool(fraction) + fraction * (not after) + texts[point]
    for place in after:
        texts[place], fraction = (fraction, "") if place == after[-1] else (fraction[:1], fraction[1:])
    first = before[0] if before else point
    texts[first] = whole + texts[first]
    return "-" * (value < 0) + "".join(texts).strip()


def _as_date(value: float, tokens: Tokens, from_1904: bool) -> str:
    if value < 0:
        raise ValueError
    digits = max((len(token) - 1 for token in tokens if token.startswith(".0")), default=0)
    seconds = round(value * _DAY, digits)
    # Excel counts a 29 February 1900.
    start = (1904, 1, 1) if from_1904 else (1899, 12, 31 if value < 60 else 30)
    moment = datetime.datetime(*start) + datetime.timedelta(seconds=seconds)
    lowered = [token.lower() for token in tokens]
    fields = _day_fields(moment) | _time_fields(moment, seconds, digits, "am/pm" in lowered)
    units = [(place, token.strip("[]")[0]) for place, token in enumerate(lowered) if token in fields]
    for number, (place, _) in enumerate(units):
        earlier, later = units[max(0, number - 1)][1], units[min(number + 1, len(units) - 1)][1]
        if lowered[place] in ("m", "mm") and (earlier == "h" or later == "s"):
            lowered[place] = "n" * len(lowered[place])
    return "".join(
        fields.get(key, _literal(token)) for key, token in zip(lowered, tokens, strict=True)
    ).strip()


def _with_padded(numbers: dict[str, int]) -> dict[str, str]:
    return {letter * width: f"{n:0{width}}" for letter, n in numbers.items() for width in (1, 2)}


def _day_fields(day: datetime.datetime) -> dict[str, str]:
    era, letter, year = dates.era_of(day.date())
    month, weekday = _MONTHS.split()[day.month - 1], _WEEKDAYS.split()[day.weekday()]
    youbi = "月火水木金土日"[day.weekday()]
    return {
        **_with_padded({"e": year, "m": day.month, "d": day.day}),
        **dict.fromkeys(("y", "yy"), f"{day.year % 100:02}"),
        **dict.fromkeys(("yyy", "yyyy"), str(day.year)),
        **{"g": letter, "gg": era[0], "ggg": era, "aaa": youbi, "aaaa": f"{youbi}曜日"},
        **{"mmm": month[:3], "mmmm": month, "mmmmm": month[0], "ddd": weekday[:3], "dddd": weekday},
    }


def _time_fields(moment: datetime.datetime, seconds: float, digits: int, halves: bool) -> dict[str, str]:
    """Minutes are under n, since m is also the month."""
    hour = (moment.hour - 1) % 12 + 1 if halves else moment.hour
    elapsed = _with_padded({"h": int(seconds // 3600), "m": int(seconds // 60), "s": int(seconds)})
    return {
        **_with_padded({"h": hour, "n": moment.minute, "s": moment.second}),
        **{f"[{key}]": text for key, text in elapsed.items()},
        "am/pm": "AM" if moment.hour < 12 else "PM",
        ".0".ljust(digits + 1, "0"): f"{seconds % 1:.{digits}f}"[1:],
    }
