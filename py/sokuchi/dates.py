"""Reads dates as surveyors write them. A year or a month stands for all of its days."""

import calendar
import datetime
import re
from contextlib import suppress
from typing import NamedTuple

from sokuchi.errors import SokuchiError
from sokuchi.messages import quote
from sokuchi.notation import narrow

_ERA_STARTS = {
    ("明治", "M"): datetime.date(1868, 1, 1),
    ("大正", "T"): datetime.date(1912, 7, 30),
    ("昭和", "S"): datetime.date(1926, 12, 25),
    ("平成", "H"): datetime.date(1989, 1, 8),
    ("令和", "R"): datetime.date(2019, 5, 1),
}
# The year before each era's first.
_ERAS = {name: start.year - 1 for names, start in _ERA_STARTS.items() for name in names}
_DATE = re.compile(
    rf"(?:(?P<era>{'|'.join(_ERAS)})(?P<reign>\d\d?|元)|(?P<year>\d{{4}}))"
    r"(?:(?P<fiscal>年度)|年|[-/.年](?P<month>\d\d?)(?:月|[-/.月](?P<day>\d\d?)日?)?)?",
    re.ASCII,
)
_FIRST_YEAR = 1868


class Days(NamedTuple):
    """A span of days, including both ends."""

    first: datetime.date
    last: datetime.date

    @classmethod
    def of_year(cls, year: int) -> "Days":
        return cls(datetime.date(year, 1, 1), datetime.date(year, 12, 31))


def read_days(given: str | int | datetime.date) -> Days:
    """Return the span of days that a date, a month, a year or a fiscal year covers.

    Japanese eras are understood. Raise if the text is no date, or if it lies before 1868 or beyond next year.

    >>> [str(day) for day in read_days("平成22年度")]
    ['2010-04-01', '2011-03-31']
    """
    text = f"{given:%Y-%m-%d}" if isinstance(given, datetime.date) else "".join(narrow(str(given)).split())
    match = _DATE.fullmatch(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text).upper())
    if match:
        if match["year"]:
            year = int(match["year"])
        else:
            year = _ERAS[match["era"]] + int(match["reign"].replace("元", "1"))
        if year > datetime.date.today().year + 1:
            raise SokuchiError("correction.future", text=quote(str(given)))
        with suppress(ValueError):
            if year >= _FIRST_YEAR:
                return _span_of(year, match)
    raise SokuchiError("correction.bad_date", text=quote(str(given)))


def _span_of(year: int, match: re.Match[str]) -> Days:
    """Return the days that a match of `_DATE` covers in this year. Raise ValueError for a bad day."""
    if match["fiscal"]:
        return Days(datetime.date(year, 4, 1), datetime.date(year + 1, 3, 31))
    if not match["month"]:
        return Days.of_year(year)
    month = int(match["month"])
    days = [int(match["day"])] * 2 if match["day"] else [1, calendar.monthrange(year, month)[1]]
    return Days(*(datetime.date(year, month, day) for day in days))


def era_of(day: datetime.date) -> tuple[str, str, int]:
    """Return a day's Japanese era as its name, its letter and the year within it."""
    name, letter = [names for names, start in _ERA_STARTS.items() if start <= day][-1]
    return name, letter, day.year - _ERAS[name]
