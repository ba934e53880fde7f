"""Control points, sheets and DM files on the page, and their documents in print."""

import re

from playwright.sync_api import expect

import dm_making
from browsing import A4, printed
from converting import PLANE, run
from helpers import MANUAL, ROOT, unzipped

PAIRS = "".join(f"p{n},{r[0]},{r[1]},{r[4]},{r[5]}\n" for n, r in enumerate(MANUAL))


def test_the_survey_form_leads_from_a_file_to_its_documents(user, write):
    user.go("#survey")
    user.page.locator("#survey-sample").click()
    expect(user.result("survey")).to_contain_text("3Pairs within the limit")
    user.control("survey", "method").select_option("affine")
    expect(user.result("survey")).to_contain_text("needs a table of control points")
    user.page.set_input_files("[data-slot='survey control'] input", write("known.csv", PAIRS))
    expect(user.result("survey")).to_contain_text("Affine parameters")
    user.control("survey", "method").select_option("auto")
    user.page.get_by_text("Name the pairs yourself").click()
    user.control("survey", "pairs").fill("西 東")
    expect(user.result("survey")).to_contain_text("1Pairs within the limit")

    user.control("survey", "district").fill("見本地区")
    user.page.get_by_role("button", name="Make the documents").click()
    html = user.download("sample_documents.html")[1]
    assert "見本地区" in html.decode()
    assert [sorted(size) for size in printed(user, html)] == [list(A4)] * 7
    shown = user.page.frame_locator("#survey-papers iframe")
    expect(shown.locator("h1").nth(2)).to_have_text("成果表")
    expect(shown.locator("h1").nth(2)).to_have_css("text-align", "center")
    frame = "document.querySelector('#survey-papers iframe').contentWindow"
    user.page.evaluate(f"() => {{ {frame}.print = () => (window.printed = true) }}")
    user.page.get_by_role("button", name="Print").click()
    user.page.wait_for_function("() => window.printed")
    user.assert_clean()
    assert b"A01,02222," in user.download("sample_documents.txt")[1]
    assert user.download("sample_documents.xlsx")[1].startswith(b"PK")


def test_200_points_print_on_the_pages_that_the_contents_name(user):
    data = (ROOT / "tests/cases/survey/two_hundred_points.csv").read_bytes()
    html = run("documents", {"a.csv": data}, **PLANE).files["a_documents.html"]
    sections = html.decode().split("<section")[1:]
    assert len(printed(user, html)) == len(sections)
    for title, page in re.findall(r"<tr><td>(\w+)<td>[^<]*<td class=n>(\d+)", sections[1]):
        assert [f"<h1>{title}<" in section for section in sections[int(page) - 2 : int(page)]] == [
            False,
            True,
        ]
    assert all("<h1>" in section for section in sections)


def test_a_grid_and_the_program_check_can_be_made(user, write):
    user.go("#survey")
    user.page.set_input_files("[data-slot='grid_make control'] input", write("known.csv", PAIRS))
    expect(user.page.locator("#grid_make-form")).to_contain_text("known.csv")
    user.page.get_by_role("button", name="Make the grid").click()
    assert user.download("known.par")[1].startswith(b"JGD2000-TokyoDatum")
    user.page.get_by_role("button", name="Run the check").click()
    expect(user.page.locator("#selfcheck-output")).to_contain_text("34 of 34 values agree")
    assert set(printed(user, user.download("sokuchi-check.html")[1])) == {A4}


def test_a_map_sheet_is_converted(user):
    user.go("#sheet?number=10HD5495")
    expect(user.value("sheet", "north")).to_have_text("72300")
    user.go("#sheet_of?system=jgd2011:9&north=-35363.24&east=-5992.92")
    expect(user.value("sheet_of", "level_1000")).to_have_text("09LD183C")
    user.go("#sheet_tables?from=tokyo:9&to=jgd2000:9&sheets=a 96000 -20000 94500 -18000")
    expect(user.result("sheet_tables")).to_contain_text("+96.35391")
    user.page.get_by_role("button", name="Make the tables").click()
    assert set(printed(user, user.download("a.html")[1])) == {A4[::-1]}
    assert user.download("a.svg")[1].startswith(b"<svg")


def test_a_dm_file_is_drawn_reported_and_saved_as_geojson(visit, site):
    user = visit(site.url).open("#file")  # one who has not chosen a source
    user.drop({"a.dm": dm_making.sheet(dm_making.EVERY_KIND)})
    expect(user.control("file", "target_zone")).to_have_value("10")
    expect(user.result("file").locator(".drawing img")).not_to_have_js_property("naturalWidth", 0)
    user.control("file", "dm_method").select_option("corners")
    expect(user.value("file", "worst")).to_have_text(re.compile(r"0\.00\d"))
    assert printed(user, user.download(".accuracy.html")[1]) == [A4[::-1]]
    user.page.locator("#file-writing summary").click()
    user.control("file", "save_as").select_option("geojson")
    assert b"EPSG::2452" in user.download("a_jgd2000-10.geojson")[1]
    user.assert_clean()


def test_dm_sheets_are_cut_along_the_new_lines(visit, site):
    user = visit(site.url).open("#file")
    user.drop({"a.dm": dm_making.sheet(dm_making.EVERY_KIND)})
    user.control("file", "dm_recut").check()
    expect(user.result("file")).to_contain_text("Old sheets missing")
    expect(user.result("file").locator(".drawing img")).not_to_have_js_property("naturalWidth", 0)
    assert "10HD5484.dm" in unzipped(user.download("a_jgd2000-10.zip")[1])
    user.assert_clean()


def test_the_list_of_sheets_prints_on_the_pages_that_it_counts(user):
    names = " ".join(f"09LD{n}{quarter}" for n in range(10, 16) for quarter in "1234")
    html = run("sheet_tables", {}, **PLANE, sheets=names).files["sheets.html"]
    assert printed(user, html) == [A4[::-1]] * html.count(b"<section")
