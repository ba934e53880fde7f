"""What a column's title says that it holds."""

import re
from enum import Enum, auto

from sokuchi.notation import narrow


class Role(Enum):
    LATITUDE = auto()
    LONGITUDE = auto()
    X = auto()  # north to a surveyor, east in a GIS
    Y = auto()
    NORTHING = auto()
    EASTING = auto()
    ZONE = auto()
    HEIGHT = auto()
    NUMBER = auto()
    NAME = auto()
    KIND = auto()


def _word(words: str) -> str:
    return rf"(?<![a-z])(?:{words})(?![a-z])"


_TITLES = {
    Role.LATITUDE: re.compile("緯度|北緯|" + _word("lat|latitude|ido")),
    Role.LONGITUDE: re.compile("経度|東経|" + _word("lon|lng|long|longitude|keido")),
    Role.X: re.compile(_word("x")),
    Role.Y: re.compile(_word("y")),
    Role.NORTHING: re.compile(_word("northing")),
    Role.EASTING: re.compile(_word("easting")),
    Role.ZONE: re.compile("^(?:平面直角)?(?:座標)?系(?:番号)?$|^(?:zone|kei)$"),
    Role.NUMBER: re.compile(r"^(?:点?番号|点番|no\.?|id|number)$"),
    Role.NAME: re.compile("^(?:点名称?|名称|測点名?|基準点名|name|point)$"),
    Role.KIND: re.compile("^(?:種類|種別|等級|kind|class)$"),
    Role.HEIGHT: re.compile(
        "標高|楕円体高|^高さ$|^[hz](?:座標)?$|^(?:height|elev|elevation|ele|alt|altitude)$"
    ),
}
_BRACKETS = re.compile(r"[(\[【〔<](.*?)[)\]】〕>]")
_MINUTES = re.compile(r"(?<!度)分(?!秒)|['′]|" + _word("min|minutes?|m"))
_SECONDS = re.compile(r"(?<!分)秒|[\"″]|" + _word("sec|seconds?|s"))
_SEXAGESIMAL = re.compile(r"度分秒|60進|dd\.?mm|" + _word("dms"))
_UNIT_ONLY = re.compile(r"[(\[]?(?:[度分秒°′″'\"]*|[kcm]?m|deg|degrees?|min|sec|dms)[)\]]?")
_METRES_A_UNIT = {"km": 1000.0, "cm": 0.01, "mm": 0.001, "㎞": 1000.0, "㎝": 0.01, "㎜": 0.001}
_LONGEST = 40


def _tidy(title: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", narrow(title)).lower().strip()


def role_of(title: str) -> Role | None:
    """None also for a title that names two things (緯度経度), or just an angle's minutes or seconds."""
    tidy = _tidy(title)
    name = _BRACKETS.sub("", tidy).strip()
    name = re.sub(r"(?<![a-z])\s+|\s+(?![a-z])", "", name)
    roles = [role for role, pattern in _TITLES.items() if pattern.search(name)]
    if len(roles) != 1 or len(name) > _LONGEST:
        return None
    angle = roles[0] in (Role.LATITUDE, Role.LONGITUDE)
    return (
        None
        if angle and not says_sexagesimal(title) and (says_minutes(title) or _SECONDS.search(tidy))
        else roles[0]
    )


def says_minutes(title: str) -> bool:
    return bool(_MINUTES.search(_tidy(title).replace("緯度", "").replace("経度", "")))


def says_sexagesimal(title: str) -> bool:
    return bool(_SEXAGESIMAL.search(_tidy(title)))


def is_unit(cell: str) -> bool:
    """A cell of a second header row: 度, 分, 秒 or (m)."""
    return bool(_UNIT_ONLY.fullmatch(_tidy(cell)))


def metres_a_unit(title: str) -> float:
    unit = re.search(_word("|".join(_METRES_A_UNIT)), _tidy(title))
    return _METRES_A_UNIT[unit[0]] if unit else 1.0
