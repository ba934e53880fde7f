"""The wording of dates, names and figures that the documents share, always in Japanese."""

import datetime
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress

from sokuchi import dates
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import Message
from sokuchi.result import Status
from sokuchi.spreadsheets import NumberCell
from sokuchi.survey.papers.details import DETAILS

NOT_GSI = "本書は sokuchi で作成したものであり、国土地理院のプログラム（TKY2JGD、DM Convert）の出力ではない。"
# The sentences that articles 46, 54 and 63 prescribe for a map's legend.
ANGLES_LEGEND, PLANE_LEGEND = "経緯度数値は、世界測地系", "平面直角座標値は、世界測地系に対応"
LEGEND_REMARK = Message("sheet.legend", angles=ANGLES_LEGEND, plane=PLANE_LEGEND)
_APRIL = 4  # the first month of a fiscal year
_SHORT_PERIOD_DAYS = 100  # a date that spans less is a day or a month, rather than a year


def _era_year(day: datetime.date) -> str:
    """Return a day's year in the Japanese era, such as 令和元年."""
    era, _, year = dates.era_of(day)
    return f"{era}{'元' if year == 1 else year}年"


def era_date(text: str) -> str:
    """Return a day, month or year in the Japanese era calendar. Return any other text unchanged.

    >>> era_date("2019-05-01"), era_date("1998-10"), era_date("○年○月")
    ('令和元年5月1日', '平成10年10月', '○年○月')
    """
    with suppress(SokuchiError):
        first, last = dates.read_days(text)
        if (first.year, first.month) == (last.year, last.month):
            month = f"{_era_year(first)}{first.month}月"
            return f"{month}{first.day}日" if first == last else month
        if re.match(r"\D", text):  # a year that is already written with its era
            return text
        return _era_year(last) if first.month == 1 else _era_year(first) + "度"
    return text


def fiscal_year(text: str) -> str:
    """Return the fiscal year of a date in the Japanese era calendar. Return any other text unchanged.

    >>> fiscal_year("1998"), fiscal_year("2027-03-31"), fiscal_year("H10")
    ('平成10年度', '令和8年度', '平成10年度')
    """
    with suppress(SokuchiError):
        first, last = dates.read_days(text.removesuffix("設置"))
        year = first.year
        if first.month < _APRIL and (last - first).days < _SHORT_PERIOD_DAYS:
            year -= 1
        named = re.match(r"(\D\D)(\d+|元)年", text)
        if named and year == first.year:
            return f"{named[0]}度"
        # A year in which the era changed takes the new era, so look at its last day.
        return _era_year(first.replace(year=year, month=12, day=31)) + "度"
    return text


def _format_period(text: str) -> str:
    """Return a range of two dates as 自：… 至：… in the era calendar. Return any other text unchanged."""
    ends = re.split(r"\s*[~～〜]\s*|\s+-\s+", text)
    return "自：{}　至：{}".format(*map(era_date, ends)) if len(ends) == 2 else text


_FORMS = {"converted_on": era_date, "established": fiscal_year, "period": _format_period}


def detail(job: Mapping[str, str], name: str) -> str:
    """Return one detail of the job as the documents print it, or "" if it was not given."""
    return _FORMS.get(name, str)(job.get(name) or "")


def facts(job: Mapping[str, str], *names: str) -> list[tuple[str, str]]:
    """Return the Japanese label and the printed value of each of these details of the job."""
    return [(DETAILS[name], detail(job, name)) for name in names]


def marks(status: Status) -> str:
    """Return short Japanese labels for the flags of a status, joined by 、, or "" if the status is `ok`."""
    return "、".join(Message(f"mark.{name}").text("ja") for name in status.label.split("+")) if status else ""


def zone_names(zones: Iterable[int]) -> str:
    """Return the names of the distinct zones in order as one text, leaving out 0, which means geographic."""
    return "、".join(f"{ZONES[zone].numeral}系" for zone in sorted(set(zones)) if zone)


def angle(packed: str) -> NumberCell:
    """Return an angle given as ddmmss.s with the signs for degrees, minutes and seconds.

    >>> angle("363131.0514")
    '36°31′31.0514″'
    """
    return NumberCell(re.sub(r"(\d+)(\d\d)(\d\d\.\d+)", r"\1°\2′\3″", packed))
