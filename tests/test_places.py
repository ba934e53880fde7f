"""The prefecture and the zone in which a result lies."""

import csv

import pytest

from converting import convert, run
from helpers import sample
from sokuchi import places

KOBE, OSAKA = (34.69, 135.195), (34.69123, 135.50789)


@pytest.mark.parametrize(
    ("position", "title"),
    [
        (OSAKA, "Osaka Prefecture, zone VI"),
        (KOBE, "Hyogo Prefecture, zone V"),
        ((28.38, 129.49), "Kagoshima Prefecture, zone I"),  # Amami
        ((27.05, 128.42), "Kagoshima Prefecture, zone I"),  # Yoron
        ((24.34, 124.16), "Okinawa Prefecture, zone XVI"),
        ((27.09, 142.19), "Tokyo, zone XIV"),
        ((41.77, 140.73), "Hokkaido, zone XI"),
        ((42.92, 143.2), "Hokkaido, zone XIII"),
        ((36, 150), "At sea, or on an island that is not drawn"),
        ((float("nan"), 0), "At sea, or on an island that is not drawn"),
    ],
)
def test_a_position_gets_its_prefecture_and_its_official_zone(position, title):
    assert str(places.at(*position).title) == title


def test_near_a_border_both_zones_are_accepted():
    amagasaki = places.at(34.73, 135.43)
    assert "near the border" in str(amagasaki.title)
    assert set(amagasaki.zones) == {5, 6}


def test_every_municipal_office_is_in_a_prefecture_that_is_named():
    with sample("tables/localgovjp-sjis.csv").open(encoding="cp932") as stream:
        for row in csv.DictReader(stream):
            place = places.at(float(row["lat"]), float(row["lng"]))
            assert row["pref"] in map(places.PREFECTURES.get, place.prefectures), row["city"]


def test_a_zone_that_is_not_used_there_is_a_warning_with_its_remedy():
    point = {"north": str(KOBE[0]), "east": str(KOBE[1]), "angles": "degrees"}
    question = run("point", {}, source="jgd2011", target="jgd2011:6", **point)
    assert "Hyogo" in question.messages
    assert question.choice() == {"target": "jgd2011:5"}
    assert run("to_plane", {}, system="jgd2011:6", **point).choice() == {"system": "jgd2011:5"}
    assert not run("point", {}, source="jgd2011", target="jgd2011:5", **point).warnings


def test_a_files_points_are_counted_by_prefecture_and_zone():
    table = "lat,lon\n34.69123,135.50789\n34.67891,135.53789\n34.69789,135.19578\n"
    result = convert(table, source="jgd2011", target="jgd2011:6")
    (field,) = result.answers[0].fields
    assert str(field.text) == "Osaka Prefecture, zone VI: 2; Hyogo Prefecture, zone V: 1"
    assert "1 of 3 lie where zone VI is not used" in result.messages
