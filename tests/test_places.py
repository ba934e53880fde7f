"""Where a result lies, and the questions for a system that nobody has named."""

import csv

import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dm_making
from converting import EACH_FORMAT, NEW_X, X, Y, convert, run
from helpers import sample
from sokuchi import places
from sokuchi.app.jobs import pasted

KOBE, OSAKA = (34.69, 135.195), (34.69123, 135.50789)
DEFAULT_SYSTEMS = {"source": "tokyo:9", "target": "jgd2000:9", "source_is_default": True}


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


def offered_choices(result):
    """Return the options of each choice in the run's first question, by its label."""
    return {str(choice.label): choice.options for choice in result.warnings[0].choices}


def test_an_unknown_zone_gives_a_list_in_both_orders():
    east, north = pyproj.Proj(6674)(*OSAKA[::-1])
    systems = {"source": "jgd2011:unknown", "target": "jgd2011"}
    assert offered_choices(run("point", {}, north=north, east=east, **systems))[
        "Zone VI: Osaka Prefecture (34.69°N 135.51°E)"
    ] == {"source": "jgd2011:6", "target": "jgd2011"}
    table = f"name,X,Y\na,{east:.4f},{north:.4f}\n"
    question = convert(table, **systems)
    answer = offered_choices(question)["Zone VI: Osaka Prefecture (34.69°N 135.51°E), with X and Y exchanged"]
    assert not question.files
    assert "34.69123" in convert(table, **answer).text


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.sim", "a.dxf", "a.tfw", "parcels.zip"])
def test_a_default_is_never_taken_for_a_plane_files_system(name):
    data = EACH_FORMAT[name][0]
    datum = convert(data, name, **DEFAULT_SYSTEMS)
    assert datum.outcome == 2
    assert datum.choice() == {"source": "tokyo:unknown", "target": "jgd2000:same"}
    zones = offered_choices(convert(data, name, **datum.choice()))
    assert {"source": "tokyo:9", "target": "jgd2000:9"} in zones.values()


def test_a_sheet_without_a_zone_is_asked_about():
    data = dm_making.sheet(dm_making.EVERY_KIND, name="A1")
    assert "place.which_zone" in convert(data, "a.dm", **DEFAULT_SYSTEMS).messages


def test_angles_get_the_one_question_of_their_datum():
    question = convert("名称,緯度,経度\n大阪,34.69123,135.50789\n", **DEFAULT_SYSTEMS)
    assert question.outcome == 2
    assert "place.which_datum" in question.messages
    assert "IX" not in question.messages
    assert question.choice(2) == {"source": "jgd2011", "target": "jgd2000"}


def test_a_zone_that_puts_it_just_offshore_is_offered_too():
    east, north = pyproj.Proj(6670)(131.035, 33.845)  # Kitakyushu Airport
    question = run("point", {}, north=north, east=east, source="jgd2011:unknown", target="jgd2011")
    assert {"source": "jgd2011:2", "target": "jgd2011"} in offered_choices(question).values()


def test_no_document_is_made_on_a_default_system():
    assert (
        "place.which_datum"
        in run("documents", {"a.csv": f"点名,X,Y\na,{X},{Y}\n"}, **DEFAULT_SYSTEMS).messages
    )


def test_a_remembered_system_passes_with_a_warning():
    result = convert(f"X,Y\n{X},{Y}\n", source_is_remembered=True, **DEFAULT_SYSTEMS)
    assert NEW_X in result.text
    assert "convert.assumed" in result.messages


@pytest.mark.parametrize(
    ("text", "pair"),
    [
        ("34.69123, 135.50789", ("34.69123", "135.50789")),
        ("基準点1\t-145,000.123\t-45000.5", ("-145,000.123", "-45000.5")),
        ("Y=-45000.5 X=-145000.1", ("-145000.1", "-45000.5")),
        ("34°41'28.4\"N 135°30'28.4\"E", ("34°41'28.4\"N", "135°30'28.4\"E")),
        ("34 41 28.4 135 30 28.4", ("34 41 28.4", "135 30 28.4")),
        ("https://maps.gsi.go.jp/#16/34.691230/135.507890/&base=std", ("34.691230°", "135.507890°")),
        ("https://www.google.com/maps/place/x/@34.1,135.1,17z/data=!3d34.69!4d135.50", ("34.69°", "135.50°")),
        ("https://map.yahoo.co.jp/?lat=34.69&lon=135.50&zoom=15", ("34.69°", "135.50°")),
        ("-145000.1\t-45000.5\t12.5", ("-145000.1", "-45000.5")),
        (
            "https://www.google.com/maps/place/34%C2%B041'N+135%C2%B031'E/@34.70,135.50,14z",
            ("34°41'N", "135°31'E"),
        ),
        ("1\t-145000.1\t-45000.5", ("-145000.1", "-45000.5")),
        ("101\t-145000.1\t-45000.5\t12.5", ("-145000.1", "-45000.5")),
        ("P1\t-145000.1\t-45000.5\t12.5", ("-145000.1", "-45000.5")),
        ("No. 1\t-145000.1\t-45000.5", ("-145000.1", "-45000.5")),
        ("34\t41\t28.4\t135\t30\t28.4", ("34 41 28.4", "135 30 28.4")),
        ("POINT (135.5 34.7)", ("34.7", "135.5")),
        ("POINT(-45000.5 -145000.1)", ("-145000.1", "-45000.5")),
        ("101\t-145000.1\t12.5", None),
        ("-145000.1\t-45000.5 -146000.1\t-46000.5", None),
        ("-145000\t-45000\n-146000\t-46000", None),
        ("34.6\t135.5 34.7\t135.6", None),
        ("A\t34.6\t135.5 B\t34.7\t135.6", None),
        ("-145,000", None),
        ("E=-45000.5 N=-145000.1", ("-145000.1", "-45000.5")),
        ("-145000.1 -45000.5 12.5", ("-145000.1", "-45000.5")),
        (
            "https://www.google.co.jp/maps/place/x/data=!3d34.1!4d135.1!3m4!3d34.6!4d135.5",
            ("34.6°", "135.5°"),
        ),
        ("https://www.google.com/maps/@34.69,135.50,17z", ("34.69°", "135.50°")),
        ("https://www.google.com/maps/place/Osaka+Castle/@34.69,135.50,17z", None),
        ("https://www.google.com/maps/dir/Osaka/Kobe/@34.69,135.35,11z", None),
        ("http://www.mapion.co.jp/m/35.69223_139.7126_9/", None),
        ("https://maps.app.goo.gl/abc", None),
    ],
)
def test_pasted_text_gives_one_pair_of_coordinates_or_nothing(text, pair):
    values = pasted.read(text)
    assert ((values["north"], values["east"]) if values else None) == pair


@given(st.floats(-300_000, 300_000))
def test_one_number_is_never_taken_apart(value):
    assert pasted.read(f"{value:,.3f}") == pasted.read(f"{value:.3f}") == {}


def test_a_conversion_into_the_same_system_is_pointed_out():
    table = "緯度,経度\n34.69,135.5\n"
    assert "convert.same_system" in convert(table, source="jgd2011", target="jgd2011").messages
    assert "convert.same_system" not in convert(table, source="jgd2011", target="jgd2011:6").messages
