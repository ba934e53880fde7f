"""Network adjustment on the page."""

import io

import openpyxl
from playwright.sync_api import expect

from browsing import A4, printed
from network_making import Net, dms

NET = Net()


def test_the_sample_network_gives_a_drawing_and_documents(user):
    user.go("#adjust")
    user.page.locator("#adjust-sample").click()
    expect(user.result("adjust")).to_contain_text("5Points that are results")
    expect(user.result("adjust").locator(".drawing img")).to_be_visible()
    user.page.locator("#adjust-form [data-action]").click()
    html = user.download("observations_adjusted.html")[1]
    pages = printed(user, html)
    assert "改算による座標変換" in html.decode()
    assert set(pages) == {A4} and len(pages) == html.count(b"<section")
    with user.page.expect_download() as started:
        user.page.locator("#adjust-template").click()
    assert "Known points" in openpyxl.load_workbook(io.BytesIO(started.value.path().read_bytes())).sheetnames


def test_questions_about_dropped_tables_can_be_answered(user):
    user.go("#adjust?system=jgd2011:6")
    expect(user.control("adjust", "system_zone")).to_have_value("6")
    table = NET.table(angle=lambda t: dms(t, "{}_{:02d}{:05.2f}").replace(".", "").replace("_", "."))
    user.drop({"obs.csv": table, "points.csv": NET.known_table()})
    user.result("adjust").get_by_role("button").first.click()
    user.result("adjust").get_by_role("button", name="Class 3").click()
    expect(user.result("adjust").locator("[data-key=points]")).to_contain_text(f"{NET.points['2'][0]:.3f}")
    user.drop({"obs.csv": table})
    expect(user.result("adjust")).to_contain_text("decimal degrees, or")
    user.page.locator("[data-slot='adjust observations'] .remove").click()
    expect(user.result("adjust")).to_be_empty()
