"""Help with places and zones, pasted coordinates, and settings that the page remembers."""

import json

import pytest
from playwright.sync_api import expect

from browsing import MANUAL_POINT
from converting import NEW_X, X, Y


def paste(user, form, text):
    user.page.evaluate("text => navigator.clipboard.writeText(text)", text)
    user.control(form, "north").focus()
    user.page.keyboard.press("Control+V")


def test_a_result_says_where_it_is_beside_a_map_with_names(user):
    user.go("#point?from=jgd2011&to=jgd2011:6&north=34.69789&east=135.19578")
    expect(user.value("point", "where")).to_have_text("Hyogo Prefecture, zone V")
    expect(user.page.locator("#map")).to_contain_text("Osaka VI")
    assert user.page.locator("#map").bounding_box()["y"] < 360
    user.page.get_by_role("button", name="Convert to zone V").click()
    expect(user.result("point").locator(".notice")).to_have_count(0)


def test_an_unknown_zone_is_picked_from_a_list(user):
    user.go(MANUAL_POINT)
    expect(user.value("point", "x")).to_have_text(NEW_X)
    user.control("point", "source_zone").select_option("unknown")
    user.page.get_by_role("button", name="Zone IX: Tochigi").first.click()
    expect(user.value("point", "x")).to_have_text(NEW_X)


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("34.69123, 135.50789", "jgd2011"),
        ("34.69123\t135.50789\r\n", "jgd2011"),
        ("https://www.openstreetmap.org/#map=17/34.69123/135.50789", "wgs84"),
    ],
)
def test_a_pasted_pair_fills_both_fields_and_is_copied_whole(text, source, user):
    user.go("#point?from=tokyo&to=tokyo")
    user.go("#point?from=jgd2011&to=jgd2011")
    expect(user.control("point", "source_datum")).to_have_value("jgd2011")
    paste(user, "point", text)
    expect(user.value("point", "where")).to_have_text("Osaka Prefecture, zone VI")
    expect(user.control("point", "source_datum")).to_have_value(source)
    expect(user.control("point", "height")).to_be_hidden()
    assert ("that is now the source" in user.result("point").inner_text()) == (source == "wgs84")
    user.page.get_by_role("button", name="Copy both").click()
    expect(user.result("point")).to_contain_text("Copied")
    assert user.page.evaluate("navigator.clipboard.readText()") == "34.691230000\t135.507890000"


def test_lines_and_polygons_are_drawn_as_such(user):
    ring = [[135.5, 34.6], [135.6, 34.6], [135.6, 34.7], [135.5, 34.6]]
    shapes = [("Polygon", [ring]), ("MultiLineString", [ring[:2], ring[1:3]]), ("Point", ring[0])]
    geometries = [{"type": kind, "coordinates": points} for kind, points in shapes]
    features = [{"type": "Feature", "geometry": geometry} for geometry in geometries]
    user.convert({"a.geojson": json.dumps({"features": features})}, "jgd2011", "jgd2011:6")
    for name, count in {"polygons": "1", "lines": "2", "dots": "1"}.items():
        expect(user.page.locator("#map")).to_have_attribute(f"data-{name}", count)


def test_a_first_file_is_asked_only_for_its_datum(visit, site):
    user = visit(site.url).open()
    user.drop({"a.csv": "名称,緯度,経度\n大阪,34.69123,135.50789\n"})
    expect(user.result("file")).to_contain_text("Which datum")
    expect(user.page.locator("#file-actions")).to_be_hidden()
    user.page.get_by_role("button", name="Tokyo Datum").click()
    assert user.download()[0] == "a_jgd2000.csv"
    user.assert_clean()


def test_systems_and_details_are_remembered_until_they_are_cleared(visit, site):
    user = visit(site.url).open()
    user.control("point", "source_zone").select_option("6")
    user.go("#survey")
    user.page.evaluate("document.querySelectorAll('main details').forEach((part) => (part.open = true))")
    user.control("survey", "contractor").fill("測量会社")
    user.page.goto("about:blank")
    user.open()
    for form, name in (("point", "target_zone"), ("file", "source_zone"), ("to_plane", "system_zone")):
        expect(user.control(form, name)).to_have_value("6")
    expect(user.control("survey", "contractor")).to_have_value("測量会社")
    user.drop({"a.csv": f"X,Y\n{-X},{Y}\n"})
    assert user.download()[0] == "a_jgd2000-6.csv"
    user.page.get_by_role("button", name="Forget my").click()
    expect(user.control("point", "source_zone")).to_have_value("9")
    expect(user.control("survey", "contractor")).to_have_value("")
    assert user.page.evaluate("localStorage.length") == 0
    user.assert_clean()


def test_each_view_links_to_its_part_of_the_guide(user):
    links = user.page.evaluate("[...document.querySelectorAll('a[href^=\"#guide?\"]')].map((a) => a.hash)")
    assert len(links) > 20
    for link in set(links):
        user.go(link)
        expect(user.page.locator("#guide-" + link.partition("=")[2])).to_be_in_viewport()


def test_the_answer_for_one_file_is_not_taken_silently_for_the_next(visit, site):
    user = visit(site.url).open()
    user.drop({"a.csv": f"X,Y\n{X},{Y}\n"})
    user.page.get_by_role("button", name="Tokyo Datum").click()
    user.page.get_by_role("button", name="Zone IX: Tochigi").first.click()
    assert NEW_X.encode() in user.download()[1]
    user.drop({"b.csv": f"X,Y\n{X},{Y}\n"})
    expect(user.result("file")).to_contain_text("it was read as Tokyo Datum, zone IX")
