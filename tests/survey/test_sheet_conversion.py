"""The tables and overlays for converting the corners and lines of map sheets."""

import io
from collections import defaultdict
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from converting import PLANE, run
from sokuchi import Sheet, System, Transformer
from sokuchi.options import Route
from sokuchi.survey.sheet_conversion import SheetConversion

SAMPLE = Sheet("見本", 9, 2500, 94500, 96000, -20000, -18000)  # the manual's 図郭等の座標変換表


def sheet_conversion(sheet):
    return SheetConversion(sheet, System.parse("tokyo"), System.parse("jgd2000"), Route())


def convert_by_method(method, zone, points):
    """Convert rows of X and Y from the Tokyo Datum to JGD2000 by this method."""
    result = Transformer(f"tokyo:{zone}", f"jgd2000:{zone}", method).transform(*np.array(points).T)
    return np.column_stack([result.north, result.east])


def test_the_table_matches_the_manuals_sample():
    result = run("sheet_tables", {}, **PLANE, sheets="見本 96000 -20000 94500 -18000")
    html = result.files["見本.html"].decode()
    corners = [
        "+96.35391",
        "-20.29258",
        "+96.35389",
        "-18.29256",
        "+94.85392",
        "-20.29262",
        "+94.85391",
        "-18.29261",
    ]
    assert [value for value in corners if f">{value}<" not in html] == []
    rows = list(openpyxl.load_workbook(io.BytesIO(result.files["見本.xlsx"])).active.values)
    titles, *body = (row for row in rows if row[2] in ("隅", "上 X", "上 Y", "下 X", "下 Y"))
    columns = {title: [row[n] for row in body if row[n] is not None] for n, title in enumerate(titles)}
    sample = {
        "旧 上辺 Y": [-19.5, -19.0, -18.5],
        "新 上辺 Y": [-19.79258, -19.29258, -18.79258],
        "新 下辺 Y": [-19.79263, -19.29263, -18.79263],
        "新 左辺 X": [95.85392, 95.35392],
        "新 右辺 X": [95.85390, 95.35390],
    }
    for title, values in sample.items():
        assert columns[title] == pytest.approx(values, abs=2.01e-5)


def test_the_list_has_twelve_sheets_a_page_and_the_legend():
    names = " ".join(f"09LD{n}{quarter}" for n in range(10, 16) for quarter in "1234")
    html = run("sheet_tables", {}, **PLANE, sheets=names).files["sheets.html"].decode()
    pages = [page for page in html.split("<section")[1:] if "<h1>図郭等の座標変換表" in page]
    assert [page.count("<tbody>") for page in pages if "<tbody>" in page] == [12, 12]
    assert "「経緯度数値は、世界測地系」" in html
    assert "「平面直角座標値は、世界測地系に対応」" in html
    assert "<h1>精度管理表" in html
    assert "第47～53条" not in html


@pytest.mark.parametrize(
    ("method", "words"), [("lines", "旧図郭線と交わる位置"), ("recut", "構成する旧図郭")]
)
def test_each_method_has_its_table(method, words):
    result = run("sheet_tables", {}, **PLANE, sheets="09LD184", sheet_method=method)
    assert words in result.files["09LD184.html"].decode()


def test_coastal_sheets_that_disagree_on_a_corner_are_reported():
    result = run("sheet_tables", {}, **PLANE, sheets="09NE362 09NE264")
    (found,) = result.answers[0].data["disagreements"]
    assert found["metres"] == pytest.approx(0.17, abs=0.005)
    assert "sheet.corners_disagree" in result.messages
    assert "一致しない隅" in result.files["sheets.html"].decode()
    agreed = run("sheet_tables", {}, **PLANE, sheets="09NE362 09NE264", method="sea")
    html = agreed.files["sheets.html"].decode()
    assert not agreed.answers[0].data["disagreements"]
    assert "最寄りの陸地" in html
    assert "陸上の隅" not in html


def test_new_grid_lines_and_ticks_fall_on_round_values():
    sheet = sheet_conversion(SAMPLE)
    lines = sheet.crossings(True, False)
    ticks = sheet.crossings(True, True)
    assert [round(c.new) for c in lines if c.edge == "上辺"] == [-20000, -19500, -19000, -18500]
    for crossings, target, unit, step in ((lines, "jgd2000:9", 1, 500), (ticks, "jgd2000", 3600, 10)):
        for crossing in crossings:
            result = Transformer("tokyo:9", target).transform(*crossing.point)
            value = (result.east if crossing.edge in ("上辺", "下辺") else result.north) * unit
            assert value == pytest.approx(round(crossing.new / step) * step, abs=1e-6)
    assert len(ticks) == 26


def test_the_overlay_is_at_map_scale():
    svg = ElementTree.fromstring(
        run("sheet_tables", {}, **PLANE, sheets="a<b 96000 -20000 94500 -18000").files["a_b.svg"]
    )
    assert float(svg.get("width").removesuffix("mm")) == float(svg.get("viewBox").split()[2])
    assert svg.find("{*}rect").get("width") == "800.000"
    top = svg.find("{*}polyline").get("points").split()[0].split(",")
    # The new line Y = −20.0 km lies 292.58 m from the corner, which is at −20.29258 km.
    assert float(top[0]) == pytest.approx(292.58 / 2.5, abs=0.01)


def test_old_sheets_make_up_each_new_one():
    shares = defaultdict(dict)
    for piece in sheet_conversion(Sheet.numbered("09LD184")).pieces():
        shares[piece.new.name][piece.old.name] = piece.share
    assert len(shares) == 4
    assert [sum(parts.values()) for parts in shares.values()] == pytest.approx([1] * 4, abs=1e-3)
    assert shares["09LD184"]["09LD184"] == pytest.approx((1 - 355 / 1500) * (1 - 293 / 2000), abs=0.01)
    assert list(sheet_conversion(Sheet("odd", 9, 2500, 100, 1600, 0, 2000)).pieces()) == []


@pytest.mark.parametrize(
    ("on_land", "nearest"),
    [((0, 2), {1: 0, 3: 2}), ((2,), {0: 2, 1: 2, 3: 2})],
    ids=["two corners on land", "one corner on land"],
)
def test_corners_at_sea_follow_the_manuals_two_examples(on_land, nearest):
    coast = (
        Sheet.containing(10, x, y, 2500)
        for x in range(-200_000, 60_000, 1500)
        for y in range(90_000, 110_000, 2000)
    )
    sheet = next(
        s
        for s in coast
        if tuple(np.flatnonzero(np.isfinite(convert_by_method("grid", 10, s.corners)[:, 0]))) == on_land
    )
    grid = convert_by_method("grid", 10, sheet.corners)
    rough = convert_by_method("3param", 10, sheet.corners)
    for corner, land in nearest.items():
        assert sheet_conversion(sheet).corners[corner] == pytest.approx(
            rough[corner] + grid[land] - rough[land], abs=1e-6
        )
    result = run("sheet_tables", {}, source="tokyo", target="jgd2000", sheets=f"{sheet.name} 10HD5495")
    assert f"corner on land (article 15): {sheet.name}." in result.messages
    assert "海上の隅" in result.files["sheets.html"].decode()


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ("10HD5495", "in zone 10"),
        ("09LD184\nwhat", "Line 2"),
        ("a 96.0 -20.0 94.5 -18.0", "sheet.bad_corners"),
    ],
)
def test_a_bad_list_of_sheets_is_refused_with_its_cause(sheets, cause, command):
    status, _, err = command("sheet-tables", *sheets.split("\n"), "--from", "tokyo:9", "--to", "jgd2000:9")
    assert status == 2
    assert cause in err
