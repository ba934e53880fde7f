"""What released pages have stored, and links that were made from them. These tests are never changed."""

import json

import pytest
from playwright.sync_api import expect

from helpers import ROOT

RESTORE = """stored => new Promise((done) => {
    Object.assign(localStorage, stored.localStorage);
    const opening = indexedDB.open(stored.database.name, stored.database.version);
    opening.onupgradeneeded = () => {
        for (const [name, records] of Object.entries(stored.stores)) {
            const store = opening.result.createObjectStore(name);
            for (const [key, record] of Object.entries(records)) {
                const blob = new Blob([Uint8Array.from(atob(record.blob), (c) => c.charCodeAt(0))]);
                store.put({ ...record, blob }, key);
            }
        }
    };
    opening.onsuccess = () => done(opening.result.close());
})"""


def test_storage_as_the_page_of_version_1_wrote_it(visit, site):
    """The record is of a page that was given two made-up grids, and was then switched to Japanese."""
    user = visit(site.url)
    user.page.goto(site.url + "manifest.json")
    user.page.evaluate(RESTORE, json.loads((ROOT / "tests/stored/browser-1.json").read_text()))
    user.strangers.clear()  # the browser asks for /favicon.ico beside a bare file
    user.open("#point?from=jgd2000&to=jgd2011&north=38.26&east=140.87")
    expect(user.page.locator("h2:visible")).to_have_text("1点の変換")
    expect(user.value("point", "latitude")).to_have_text("38°15′35.97000″")
    user.go("#point?from=jgd2011&to=jgd2011&north=38.26&east=140.87&grids=grid-fcded918&epoch=to-current")
    expect(user.value("point", "latitude")).to_have_text("38°15′36.01000″")


def test_settings_as_the_page_of_version_1_wrote_them(visit, site):
    """The record is of a page on which three forms were given systems, and a job was given its details."""
    stored = json.loads((ROOT / "tests/stored/settings-1.json").read_text(encoding="utf-8"))
    user = visit(site.url, script=f"Object.assign(localStorage, {json.dumps(stored['localStorage'])})").open()
    expect(user.control("point", "source_datum")).to_have_value("jgd2011")
    expect(user.control("point", "source_zone")).to_have_value("3")
    expect(user.control("to_plane", "system_zone")).to_have_value("5")
    expect(user.control("file", "source_zone")).to_have_value("6")
    expect(user.control("from_plane", "system_zone")).to_have_value("6")  # which follows the last zone set
    expect(user.control("survey", "planner")).to_have_value("○○市")
    expect(user.control("survey", "job_name")).to_have_value("基準点の座標変換")


@pytest.mark.parametrize(
    ("link", "form", "shown"),
    [
        ("#point?from=tokyo:9&to=jgd2000:9&north=58000.071&east=35400.234", "point", "58354.0996"),
        ("#to_plane?system=jgd2011:9&north=360615.8184&east=1400507.3140", "to_plane", "11611.8056"),
        ("#from_plane?system=jgd2011:10&north=-150000&east=120000", "from_plane", "38.6406561"),
        ("#height?north=26.21&east=127.68&height=100", "height", "68.4845"),
        ("#sheet?number=10HD5495", "sheet", "72300"),
        ("#sheet_tables?from=tokyo:9&to=jgd2000:9&sheets=09LD184", "sheet_tables", "09LD184"),
    ],
)
def test_a_link_gives_its_answer(link, form, shown, user):
    user.go(link)
    expect(user.result(form)).to_contain_text(shown)
