import re

import pytest
from playwright.sync_api import expect

from browsing import MANUAL_POINT
from sokuchi.analysis.layers import UNITS


def drawn(user, layer="land"):
    expect(user.page.locator("#map-widget")).to_have_attribute("data-drawn", layer)
    expect(user.page.locator("#map img").last).not_to_have_js_property("naturalWidth", 0)


def test_the_point_is_shown_and_a_click_fills_in_the_form(user):
    user.go(MANUAL_POINT)
    expect(user.page.get_by_role("link", name="Open on GSI's map")).to_have_attribute(
        "href", "https://maps.gsi.go.jp/#16/36.525292/140.225357/"
    )
    drawn(user)
    expect(user.page.locator("#map")).to_contain_text(re.compile(r"\+X.*km|km.*\+X"))
    expect(user.value("point", "trust")).to_have_text(re.compile("Good|Caution|Poor"))
    user.page.get_by_text("Every method side by side").click()
    expect(user.result("point").locator("[data-key=methods] tbody tr")).to_have_count(6)

    user.page.locator("#map").click()  # in the middle, where the point is
    expect(user.control("point", "north")).not_to_have_value("58000.071")
    assert float(user.control("point", "north").input_value()) == pytest.approx(58000, abs=1500)


def test_a_files_points_are_marked_on_the_map(user):
    user.convert({"a.csv": "X,Y\n58000,35400\n0,200000\n"})
    expect(user.page.locator("[data-map=file] #map-legend")).to_contain_text("With a warning")
    drawn(user)


@pytest.mark.parametrize("layer", UNITS)
def test_each_layer_has_a_legend(layer, user):
    user.go(f"#map?layer={layer}")
    drawn(user, layer)
    expect(user.page.locator("#map-legend .ticks")).to_contain_text(UNITS[layer])


def test_the_value_under_the_cursor_is_shown_and_a_formula_fits_the_view(user):
    user.go("#map?layer=geoid")
    drawn(user, "geoid")
    user.page.locator("#map").hover()
    expect(user.page.locator("#map-reading")).to_have_text(re.compile(r"°E: \d\d\.\d{3} m"))
    user.page.get_by_role("button", name="Fit", exact=True).click()
    expect(user.page.locator("#fit-output")).to_contain_text(re.compile("Nowral's formula15.682.01"))
    user.page.get_by_role("button", name="Use the map's view").click()
    expect(user.control("fit", "south")).not_to_have_value("")


def test_the_map_works_in_the_single_file(visit, dist):
    user = visit((dist / "sokuchi.html").as_uri(), offline=True).open("#map?layer=gradient")
    drawn(user, "gradient")
    user.assert_clean()


def test_a_map_without_a_size_is_not_drawn(user):
    user.go("#map?layer=geoid")
    drawn(user, "geoid")
    user.page.evaluate("document.getElementById('map').style.width = '0px'")
    user.page.wait_for_timeout(1000)
    legend = user.page.locator("#map-legend").inner_text()
    user.page.evaluate("document.getElementById('map').style.width = ''")
    assert "Error" not in legend
    drawn(user, "geoid")
