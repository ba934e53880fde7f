"""Dropping, previewing and downloading."""

import io
import re
import struct

import pyogrio.raw
import pytest
from playwright.sync_api import expect

from converting import EACH_FORMAT, NEW_X, NEW_Y, X, Y, convert, numbers, shapefile_parts
from delivery_making import make_image, make_las
from helpers import SAMPLE_IN, unzipped


def test_a_newcomer_drops_the_manuals_sample(visit, site):
    user = visit(site.url)
    user.page.goto(site.url)
    user.drop({"XY9.in": SAMPLE_IN.encode("cp932")})  # before Python is up, and on another view
    name, data = user.download()
    assert name == "XY9.out"
    assert "58354.0996 35106.9733 60.55 2222 西 1級 9系\r\n".encode("cp932") in data
    expect(user.result("file")).to_contain_text("it was read as Tokyo Datum, zone IX")
    user.drop({"a.geojson": EACH_FORMAT["a.geojson"][0]})  # which names its own system
    expect(user.control("file", "source_zone")).to_have_value("")
    user.assert_clean()


@pytest.mark.parametrize("name", EACH_FORMAT)
def test_each_format_comes_back_as_from_the_library(name, user):
    data, systems, north = EACH_FORMAT[name]
    got = user.convert({name: data}, **systems)[1]
    expect(user.result("file").locator("table[data-key=preview]")).to_contain_text(north[:6])
    expected = convert(data, name, **systems).data
    if expected.startswith(b"PK"):
        got, expected = unzipped(got), unzipped(expected)
    if name == "a.xls":  # a new workbook bears the time at which it was made
        for parts in (got, expected):
            parts["docProps/core.xml"] = re.sub(rb"\d{4}-[\d-]+T[\d:]+Z", b"", parts["docProps/core.xml"])
    if name == "parcels.zip":  # it holds whole doubles, whose last bits depend on the processor
        here, there = (struct.unpack("<2d", parts.pop("parcels.shp")[-16:]) for parts in (got, expected))
        assert here == pytest.approx(there, abs=1e-8)
        assert got.pop("parcels.shx")[100:] == expected.pop("parcels.shx")[100:]
    if name == "a.gpkg":  # it holds doubles too, and each SQLite signs the file with its version
        here, there = (pyogrio.raw.read(io.BytesIO(data))[2][0][-16:] for data in (got, expected))
        got, expected = struct.unpack("<2d", here), pytest.approx(struct.unpack("<2d", there), abs=1e-8)
    if name == "a.tfw":
        got, expected = numbers(got.decode()), pytest.approx(numbers(expected.decode()), abs=1e-8)
    assert got == expected


def test_an_image_is_converted_with_its_world_file(user):
    image = make_image(300, 200)
    files = unzipped(user.convert({"a.png": image, "a.pgw": EACH_FORMAT["a.tfw"][0]})[1])
    assert files["a.png"] == image and b"58354.09" in files["a.pgw"]


def test_the_page_says_that_it_cannot_read_laz(user):
    user.go("#file?from=tokyo:9&to=jgd2000:9")
    user.drop({"a.laz": make_las([(Y, X, 5)], compress=True)})
    expect(user.result("file")).to_contain_text("cannot unpack LAZ")


def test_a_mesh_code_gives_its_position(user):
    user.go("#mesh?code=53394546&from=jgd2011&to=jgd2011")
    expect(user.result("mesh")).to_contain_text("139.7125000")


def test_a_shapefiles_parts_are_converted_as_one(user):
    name, data = user.convert(shapefile_parts(lambda writer: writer.point(Y, X)))
    assert (name, len(unzipped(data))) == ("parcels_jgd2000-9.zip", 5)


def test_the_sample_is_converted_again_when_an_option_changes(user):
    user.go("#file")
    user.page.get_by_role("button", name="Try a sample").click()
    expect(user.result("file").locator(".count")).to_have_text("4Converted")
    user.page.locator("#file-writing summary").click()
    user.page.get_by_label("Give latitude and longitude too").check()
    assert b"363131.05144 1401331.28512 58354.0996" in user.download()[1]


def test_cells_pasted_from_excel_are_converted(user):
    user.go("#file?from=tokyo:9&to=jgd2000:9")
    user.page.evaluate("text => navigator.clipboard.writeText(text)", f"点名\tX\tY\n西\t{X}\t{Y}\n")
    user.page.locator("h2:visible").click()
    user.page.keyboard.press("Control+V")
    expect(user.page.locator("#file-names")).to_have_text("pasted")
    assert user.download() == ("pasted_jgd2000-9.tsv", f"点名\tX\tY\n西\t{NEW_X}\t{NEW_Y}\n".encode())


def test_what_was_detected_is_shown_and_can_be_changed(user, write):
    user.go("#file?from=tokyo:9&to=jgd2000:9")
    data = f"名称,起点X,起点Y,終点X,終点Y\n<img src=x onerror=alert(1)>髙,1,2,{X},{Y}\nb,1,2,,\n".encode(
        "cp932"
    )
    user.page.set_input_files("#file-picker", write("lines.csv", data))
    user.page.get_by_role("button", name="起点X and 起点Y").click()
    expect(user.control("file", "encoding").locator(":checked")).to_have_text("Shift_JIS (detected)")
    user.control("file", "north_column").select_option(label="終点X")
    user.control("file", "east_column").select_option(label="終点Y")
    expect(user.result("file").locator(".count")).to_have_text(["1Converted", "1Position missing"])
    expect(user.result("file").locator("table[data-key=rows]")).to_contain_text(
        "<img src=x onerror=alert(1)>髙"
    )
    assert f"1,2,{NEW_X},{NEW_Y}".encode() in user.download()[1]
    assert b"lines.csv,3,missing" in user.download("List of marked rows")[1]


def test_a_question_shows_each_reading_and_can_take_them_all(user):
    user.go("#file?from=tokyo:9&to=jgd2000:9")
    user.drop({"both.csv": f"始点X,始点Y,終点X,終点Y\n{X},{Y},{X},{Y}\n"})
    expect(user.page.get_by_role("button", name="終点X and 終点Y")).to_contain_text(f"{X} m north")
    user.page.get_by_role("button", name="Convert all of them").click()
    assert user.download("both_")[1].endswith(f"{NEW_X},{NEW_Y},{NEW_X},{NEW_Y}\n".encode())
    user.drop({"next.csv": f"WKT\nPOINT ({Y} {X})\n"})
    assert user.download("next_")[1] == f"WKT\nPOINT ({NEW_Y} {NEW_X})\n".encode()
    expect(user.control("file", "every_pair")).not_to_be_checked()
    expect(user.control("file", "cell_order").locator(":checked")).to_have_text("East first (detected)")


def test_a_table_can_be_saved_as_xlsx(user):
    user.go("#file?from=tokyo:9&to=jgd2000:9&save_as=xlsx")
    user.drop({"new.csv": f"X,Y\n{X},{Y}\n"})
    assert NEW_X.encode() in unzipped(user.download("new_jgd2000-9.xlsx")[1])["xl/worksheets/sheet1.xml"]


def test_a_large_file_is_previewed_can_be_cancelled_and_then_converts(user, write):
    """Large enough to be still converting when Cancel is clicked."""
    user.go("#file?from=tokyo:9&to=jgd2000:9")
    user.page.set_input_files("#file-picker", write("big.csv", "X,Y\n" + f"{X},{Y}\n" * 4_000_000))
    expect(user.page.locator("#file-actions")).to_contain_text("preview of the first rows")
    user.page.get_by_role("button", name="Convert", exact=True).click()
    expect(user.page.locator("#file-progress progress[value]")).to_be_visible()
    user.page.locator("#file-progress").get_by_role("button", name="Cancel").click()
    expect(user.result("file")).to_contain_text("Cancelled")
    user.page.get_by_role("button", name="Convert", exact=True).click()
    assert user.download()[1] == b"X,Y\n" + f"{NEW_X},{NEW_Y}\n".encode() * 4_000_000


def test_it_works_after_a_failure(user):
    user.drop({"broken.zip": b"PK\x03\x04 not really"})
    expect(user.result("file")).to_contain_text("The zip is damaged")
    expect(user.page.locator("#file-actions")).to_be_hidden()
    assert NEW_X.encode() in user.convert({"fine.in": SAMPLE_IN})[1]


def test_the_page_asks_for_the_axis_order_when_nothing_shows_it(user):
    user.go("#file?from=jgd2011:2&to=jgd2011")
    user.drop({"roads.csv": "x,y\n-21500.0,47200.0\n-21470.0,47230.0\n"})
    question = user.result("file").locator(".question")
    expect(question.get_by_role("button", name="Oita")).to_be_visible()
    question.get_by_role("button", name="Fukuoka").click()
    expect(user.result("file")).to_contain_text("Fukuoka Prefecture, zone II")
    expect(user.result("file").locator(".notice")).to_have_count(0)
