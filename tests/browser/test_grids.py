"""The user's own grids."""

import io

import pytest
from playwright.sync_api import expect

from browsing import Site
from helpers import ROOT, made_up_tohoku, par_text, sample, zipped
from sitebuild import site as building
from sokuchi.grids.load import read_grids

SENDAI = "#point?from=jgd2000&to=jgd2011&north=38.26&east=140.87"
CORRECTED = "38°15′35.97000″"


@pytest.fixture
def user(collector):
    yield collector
    collector.assert_clean()


def test_a_dropped_grid_is_used_kept_offline_and_removed(visit, site):
    user = visit(site.url).open(SENDAI)
    expect(user.result("point")).to_contain_text("Not converted")
    user.drop({"download.zip": zipped({"tohoku.par": made_up_tohoku()})})
    expect(user.value("point", "latitude")).to_have_text(CORRECTED)
    user.offline_state("ready")
    user.assert_clean()

    site.stop()
    user.page.reload()
    expect(user.value("point", "latitude")).to_have_text(CORRECTED)
    user.go("#grids")
    row = user.page.locator("#grid-list li", has_text="tohoku Ver.9.9.9")
    expect(row).to_contain_text("38.2°–38.4°N")
    row.get_by_role("button", name="Export as NTv2").click()
    assert read_grids(io.BytesIO(user.download()[1]), "a.gsb")[0].family == "tohoku2011"
    row.get_by_role("button", name="Remove").click()
    expect(row).to_have_count(0)
    user.page.reload()
    user.ready().go(SENDAI)
    expect(user.result("point")).to_contain_text("Not converted")


def test_storage_version_1_stays_readable(visit, site):
    """What a released page has stored. This test is never changed: a new layout needs a migration."""
    user = visit(site.url)
    user.page.goto(site.url + "manifest.json")
    user.page.evaluate(
        """bytes => new Promise((done) => {
            localStorage["sokuchi.1.language"] = "ja";
            const opening = indexedDB.open("sokuchi", 1);
            const info = JSON.stringify({ name: "made-up", family: "tohoku2011", version: "9.9.9",
                extent: [38.2, 38.35, 140.8, 140.95] });
            const blob = new Blob([new Uint8Array(bytes)]);
            const record = { version: 1, id: "grid-stored", info, blob };
            opening.onupgradeneeded = () => opening.result.createObjectStore("grids").put(record, record.id);
            opening.onsuccess = () => done(opening.result.close());
        })""",
        list((ROOT / "tests/stored/format-1.grid").read_bytes()),
    )
    user.strangers.clear()  # the browser asks for /favicon.ico beside a bare file
    expect(user.open(SENDAI).value("point", "latitude")).to_have_text(CORRECTED)
    expect(user.page.locator("h2:visible")).to_have_text("1点の変換")


def test_an_epoch_grid_is_ticked_and_asks_for_its_direction(user):
    box = (38.25, 38.375, 140.75, 140.9375)
    user.go("#point?from=jgd2011&to=jgd2011&north=38.26&east=140.87&height=10")
    user.drop({"Semi.par": par_text("for SemiDynaEXE Ver.1.0.0", lambda *_: (0.01, 0.02, 0.3), box, 5)})
    user.page.locator("#point-form").get_by_label("Semi Ver.1.0.0").check()
    user.page.get_by_role("button", name="Current epoch → reference epoch").click()
    expect(user.value("point", "latitude")).to_have_text("38°15′35.99000″")
    expect(user.value("point", "height")).to_have_text("9.7000")


def test_a_broken_grid_names_its_line(user):
    user.drop({"bad.par": made_up_tohoku().replace(b"-0.03000", b"-0.03x00", 1)})
    expect(user.page.locator("#news")).to_contain_text("bad.par: Line 17")


def test_a_link_that_needs_a_missing_grid_says_so(user):
    user.go(SENDAI + "&grids=grid-00000000")
    expect(user.result("point")).to_contain_text("not in this browser")


def test_gsis_37_mb_isg_file_can_be_added(user):
    user.page.set_input_files("#grid-picker", sample("geoid/JPGEO2024+Hrefconv2024.zip"))
    expect(user.page.locator("#news progress[value]")).to_be_visible()
    expect(user.page.locator("#news")).to_contain_text("Added JPGEO2024+Hrefconv2024")
    user.go("#height?north=26.21&east=127.68")
    expect(user.result("height").locator("h3")).to_have_text("JPGEO2024+Hrefconv2024")
    expect(user.value("height", "geoid_total")).to_have_text("31.5155")


def test_a_site_can_be_built_with_one_grid_more_and_one_less(visit, write, tmp_path):
    building.build(tmp_path / "dist", ["jpgeo2024"], [write("tohoku.par", made_up_tohoku())])
    assert not list((tmp_path / "dist/assets").glob("jpgeo*"))
    site = Site(tmp_path / "dist")
    user = visit(site.url).open(SENDAI)
    expect(user.value("point", "latitude")).to_have_text(CORRECTED)
    user.go("#height?north=26.21&east=127.68")
    expect(user.result("height")).to_contain_text("Get JPGEO2024.isg")
    user.offline_state("ready")
    user.assert_clean()
    site.stop()


def add_from_notice(user, view, path):
    with user.page.expect_file_chooser() as chooser:
        user.result(view).get_by_text("Add the file").click()
    chooser.value.set_files(path)


def test_a_missing_grid_is_added_from_its_notice_and_the_job_goes_on(visit, site, write):
    user = visit(site.url).open("#file?from=jgd2000&to=jgd2011")
    user.drop({"a.csv": "lat,lon\n38.26,140.87\n"})
    link = user.result("file").get_by_role("link", name="touhokutaiheiyouoki2011.par")
    expect(link).to_have_attribute("href", "https://www.gsi.go.jp/sokuchikijun/sokuchikijun41012.html")
    add_from_notice(user, "file", write("tohoku.par", made_up_tohoku()))
    assert b"38.2599916667" in user.download()[1]
    user.assert_clean()


def test_the_date_decides_whether_an_added_earthquake_is_used(visit, site, write):
    grid = par_text("for PatchJGD", lambda *_: (0.01, 0), (32.7, 32.8, 130.85, 130.95))
    user = visit(site.url).open("#point?from=jgd2011&to=jgd2024&north=324514.4&east=1305421.6")
    add_from_notice(user, "point", write("kumamoto2016_BL.par", grid))
    expect(user.result("point").get_by_text("Add the file")).to_have_count(0)
    user.result("point").get_by_role("button", name="Give the date").click()
    expect(user.control("point", "surveyed")).to_be_focused()
    user.page.keyboard.type("2012")
    expect(user.value("point", "latitude")).to_have_text("32°45′14.41000″")
    user.control("point", "surveyed").fill("2020")
    expect(user.value("point", "latitude")).to_have_text("32°45′14.40000″")

    user.go("#map?layer=corrections")
    expect(user.page.locator(".regions .present")).to_have_text(
        ["2016 Kumamoto earthquake (kumamoto2016_BL)"]
    )
    user.assert_clean()


def test_a_grid_that_must_be_chosen_is_ticked_when_added_from_its_notice(visit, site, write):
    grid = par_text("for PatchJGD", lambda *_: (0.01, 0), (32.7, 32.8, 130.85, 130.95))
    user = visit(site.url).open("#point?from=jgd2000&to=jgd2011&north=324514.4&east=1305421.6")
    add_from_notice(user, "point", write("kumamoto2016_BL.par", grid))
    expect(user.value("point", "latitude")).to_have_text("32°45′14.41000″")
    user.assert_clean()
