"""The prefectures and well-known cities that a file's text names. They show where its points should lie."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from sokuchi.places import PREFECTURES

# The prefectural capitals and the other designated cities, with the latitude and longitude of their centres.
_CITIES = """\
札幌市 43.06 141.35  青森市 40.82 140.75  盛岡市 39.70 141.15  仙台市 38.27 140.87  秋田市 39.72 140.10
山形市 38.26 140.34  福島市 37.76 140.47  水戸市 36.37 140.47  宇都宮市 36.56 139.88  前橋市 36.39 139.06
さいたま市 35.86 139.65  千葉市 35.61 140.11  横浜市 35.45 139.64  川崎市 35.53 139.70  相模原市 35.57 139.37
新潟市 37.92 139.04  富山市 36.70 137.21  金沢市 36.56 136.66  福井市 36.06 136.22  甲府市 35.66 138.57
長野市 36.65 138.19  岐阜市 35.42 136.76  静岡市 34.98 138.38  浜松市 34.71 137.73  名古屋市 35.18 136.91
大津市 35.02 135.85  京都市 35.01 135.77  大阪市 34.69 135.50  堺市 34.57 135.48  神戸市 34.69 135.20
奈良市 34.69 135.80  和歌山市 34.23 135.17  鳥取市 35.50 134.24  松江市 35.47 133.05  岡山市 34.66 133.92
広島市 34.39 132.46  山口市 34.18 131.47  徳島市 34.07 134.55  高松市 34.34 134.05  松山市 33.84 132.77
高知市 33.56 133.53  福岡市 33.59 130.40  北九州市 33.88 130.88  佐賀市 33.26 130.30  長崎市 32.75 129.88
熊本市 32.80 130.71  大分市 33.24 131.61  宮崎市 31.91 131.42  鹿児島市 31.60 130.56  那覇市 26.21 127.68
津市 34.72 136.51"""
CITIES = {
    name: (float(north), float(east)) for name, north, east in re.findall(r"(\S+) (\S+) (\S+)", _CITIES)
}
_IN_ENGLISH = {japanese: english for english, japanese in PREFECTURES.items()}
_PREFECTURE = re.compile("|".join(_IN_ENGLISH))
# A city's name may be the end of another's, as 広島市 is of 東広島市. So no kanji may stand before it, unless
# that ends the name of a prefecture.
_CITY = re.compile(f"(?<![^都道府県\\x00-\u4dff\ua000-\uffff])(?:{'|'.join(CITIES)})")


class NamedPlaces(NamedTuple):
    """The prefectures and cities that a text names."""

    prefectures: frozenset[str] = frozenset()  # by their English names, as `places` has them
    cities: frozenset[str] = frozenset()


def named_in(texts: Iterable[str]) -> NamedPlaces:
    """Find the prefectures and cities in some cells or captions.

    >>> found = named_in(["熊本県熊本市中央区", "東広島市"])
    >>> set(found.prefectures), set(found.cities)
    ({'Kumamoto'}, {'熊本市'})
    """
    text = "\n".join(texts)
    prefectures = frozenset(_IN_ENGLISH[name] for name in _PREFECTURE.findall(text))
    return NamedPlaces(prefectures, frozenset(_CITY.findall(text)))


def prefecture_at_start(text: str) -> str:
    """Return the English name of the prefecture that an address starts with, or an empty string."""
    found = _PREFECTURE.match(text.lstrip())
    return _IN_ENGLISH[found[0]] if found else ""
