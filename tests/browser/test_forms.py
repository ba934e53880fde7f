"""The forms that answer as one types."""

import re
import threading

import pytest
from playwright.sync_api import expect

from browsing import MANUAL_POINT
from helpers import ROOT


def test_a_link_opens_with_its_result(visit, site):
    user = visit(site.url).open(MANUAL_POINT)
    expect(user.value("point", "x")).to_have_text("58354.0996")
    expect(user.value("point", "y")).to_have_text("35106.9733")
    expect(user.value("point", "latitude")).to_have_text("36°31′31.05144″")
    expect(user.result("point")).to_contain_text("by the grid TKY2JGD Ver.2.1.1")
    user.assert_clean()


def test_the_interpolation_unfolds_and_a_value_can_be_copied(user):
    user.go("#point?from=tokyo&to=jgd2000&north=35.7&east=139.7")
    user.page.get_by_text("Interpolation in mesh 53394546").click()
    expect(user.result("point").locator("tbody tr").first).to_contain_text(re.compile("53394546.*1.000000"))
    user.go(MANUAL_POINT)
    user.page.get_by_label("Copy: X (north) 58354.0996").click()
    expect(user.result("point")).to_contain_text("Copied")
    assert user.page.evaluate("navigator.clipboard.readText()") == "58354.0996"


def test_the_address_follows_typing_and_swapping(user):
    user.go("#point?from=EPSG:30169&to=jgd2000:IX")
    # The worker resolves these names first. The page rewrites the address once it has applied the link.
    expect(user.page).to_have_url(re.compile(r"#point\?from=tokyo:9&to=jgd2000:9"))
    expect(user.control("point", "north")).to_have_value("")
    expect(user.control("point", "source_zone")).to_have_value("9")
    user.page.locator("#point-form .swap").click()
    user.control("point", "north").press_sequentially("５８３５４．０９９６")
    user.control("point", "east").press_sequentially("35106.9733")
    expect(user.value("point", "x")).to_have_text(re.compile(r"58000\.07(09|10|11)"))
    assert "#point?from=jgd2000:9&to=tokyo:9&north=" in user.page.url
    user.control("point", "east").fill("35106.9x")
    expect(user.control("point", "east")).to_have_attribute("aria-invalid", "true")
    expect(user.value("point", "x")).to_have_count(0)


def test_an_answer_about_dd_mmss_stays_in_sight(user):
    user.go("#point?from=jgd2011&to=jgd2011&north=35.4123&east=139.4530")
    expect(user.control("point", "angles")).to_be_hidden()
    user.page.get_by_role("button", name="They are dd.mmss").click()
    expect(user.value("point", "latitude")).to_have_text("35°41′23.00000″")
    expect(user.control("point", "angles")).to_be_visible()


def test_a_link_with_an_unknown_system_gets_no_default(user):
    user.go("#point?from=mars:9&to=jgd2000:9&north=1&east=1")
    expect(user.result("point")).to_contain_text("“mars:9” is not a reference system")


def test_three_parameters_and_the_missing_tohoku_grid_are_said(user):
    user.go("#point?from=tokyo&to=jgd2000&north=24.34&east=124.16&method=3param")
    expect(user.result("point").locator(".notice.error")).to_contain_text("80 to 800 m off")
    user.go("#point?from=jgd2000&to=jgd2011&north=38.26&east=140.87")
    expect(user.result("point")).to_contain_text("touhokutaiheiyouoki2011.par")
    expect(user.value("point", "latitude")).to_have_count(0)
    user.page.get_by_role("button", name="Go on without the correction").click()
    expect(user.value("point", "latitude")).to_have_text("38°15′36.00000″")
    expect(user.result("point").locator(".notice.warning")).to_contain_text("Not corrected")


def test_the_plane_forms_convert_in_both_directions(user):
    user.page.get_by_role("link", name="Lat/lon ↔ XY").click()
    user.control("to_plane", "system_zone").select_option("1")
    user.control("to_plane", "north").fill("33度9分34.2秒")
    user.control("to_plane", "east").fill("1294323.88")
    expect(user.value("to_plane", "x")).to_have_text("17709.9187")
    expect(user.value("to_plane", "gamma")).to_have_text("0°07′19.70″")
    expect(user.value("to_plane", "true_north")).to_have_text("−0°07′19.70″")
    expect(user.value("to_plane", "scale")).to_have_text("0.99990535")
    expect(user.page.locator("#to_plane-form")).to_contain_text("Read as 129°43′23.88000″ (ddmmss.ssss)")
    user.go("#from_plane?system=jgd2011:10&north=-150000&east=120000")
    expect(user.result("from_plane")).to_contain_text("38.6406561")
    expect(user.value("from_plane", "scale")).to_have_text("1.00007727")


def test_the_height_form_gives_geoid_heights(user):
    user.go("#height?north=26.21&east=127.68&height=100")
    for key, text in {"geoid": "30.8315", "island": "0.6840", "elevation": "68.4845"}.items():
        expect(user.value("height", key)).to_have_text(text)
    user.control("height", "given").select_option("elevation")
    expect(user.value("height", "ellipsoidal")).to_have_text("131.5155")


def test_the_geocentric_form_converts_coordinates(user):
    user.go("#xyz?north=361835.99&east=1430000&height=0")
    user.page.locator("#xyz-form summary").click()
    user.page.get_by_role("button", name="Use Tokyo97").click()
    expect(user.value("xyz", "latitude")).to_have_text("36°18′47.72512″")


def test_about_has_versions_credit_and_licences(user):
    user.go("#about")
    about = user.page.locator("[data-view=about]")
    for text in (
        "sokuchi 0.",
        "TKY2JGD Ver.2.1.1",
        "Geospatial Information Authority",
        "Pyodide",
        "numpy",
        "openpyxl",
    ):
        expect(about).to_contain_text(text)


def test_the_language_follows_the_browser_and_the_switch(visit, site):
    user = visit(site.url, locale="ja-JP").open("#point?from=tokyo&to=jgd2000&north=36.3&east=143")
    expect(user.result("point")).to_contain_text("3パラメータで変換しました")
    expect(user.page.locator("h2:visible")).to_have_text("1点の変換")
    user.page.get_by_role("button", name="English").click()
    expect(user.result("point")).to_contain_text("Converted by three parameters")
    user.page.reload()
    expect(user.page.locator("h2:visible")).to_have_text("Convert a point")


def test_forms_take_input_while_python_loads(visit, site):
    go_on = threading.Event()
    site.tamper = lambda path, data: data if not path.startswith("assets/") or go_on.wait(30) else None
    user = visit(site.url)
    user.page.goto(site.url)
    user.control("point", "north").fill("58000.071")
    user.control("point", "east").fill("35400.234")
    expect(user.page.locator("#loading")).to_be_visible()
    go_on.set()
    expect(user.value("point", "x")).to_have_text("58354.0996")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_no_serious_fault_and_nothing_overflows_a_phone(scheme, user):
    user.page.emulate_media(color_scheme=scheme)
    user.page.set_viewport_size({"width": 360, "height": 740})
    user.go(MANUAL_POINT)
    user.page.evaluate((ROOT / "node_modules/axe-core/axe.min.js").read_text(encoding="utf-8"))
    user.convert({"a.csv": "X,Y\n58000.071,35400.234\n0,200000\nbad,1\n"})
    for name in user.page.evaluate("[...document.querySelectorAll('nav a')].map((link) => link.hash)"):
        user.go(name)
        expect(user.page.locator(f"nav a[href='{name}']")).to_have_attribute("aria-current", "page")
        user.page.evaluate("document.querySelectorAll('main details').forEach((part) => (part.open = true))")
        user.page.wait_for_timeout(500)
        faults = user.page.evaluate("axe.run({ preload: false })")["violations"]
        serious = [(f["id"], f["nodes"][0]["html"]) for f in faults if f["impact"] in ("serious", "critical")]
        assert serious == [], name
        assert user.page.evaluate("document.documentElement.scrollWidth") <= 360, name
