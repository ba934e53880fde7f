"""Mesh codes of JIS X 0410 as input, singly and in tables."""

import csv
import io

import pyproj
import pytest

from converting import convert, run
from sokuchi.io import meshes


def test_a_half_mesh_number_in_a_separate_column_is_read():
    run = convert("3次メッシュコード,2分の1区画\n53394546,4\n", source="jgd2000", target="jgd2000")
    centre = [float(cell) for cell in run.text.splitlines()[1].split(",")[2:4]]
    assert centre == pytest.approx([35.7 + 0.75 / 120, 139.7 + 0.75 / 80], abs=1e-8)
    assert "3次メッシュコード + 2分の1区画" in run.messages


@pytest.mark.parametrize("code", ["53 394 546", '"53,394,546"'])
def test_a_mesh_code_with_thousands_separators_is_read(code):
    run = convert(f"メッシュコード,数\n{code},4\n", source="jgd2000", target="jgd2000")
    assert f"{35.7 + 0.5 / 120:.8f}"[:-1] in run.text


@pytest.mark.parametrize(
    ("code", "seconds"),
    [
        ("5339", (127_200, 500_400, 2400, 3600)),
        ("533945", (128_400, 502_650, 300, 450)),
        ("5339452", (128_400, 502_875, 150, 225)),
        ("５３３９-４５-４６", (128_520, 502_920, 30, 45)),
        ("533945465", (128_520, 502_920, 60, 90)),
        ("533945463", (128_535, 502_920, 15, 22.5)),
        ("5339454644", (128_542.5, 502_953.75, 7.5, 11.25)),
        ("5339454609", (128_520, 502_960.5, 3, 4.5)),
    ],
)
def test_a_mesh_code_of_each_order_gives_its_corner_and_size(code, seconds):
    assert [3600 * degrees for degrees in meshes.read(code)] == pytest.approx(seconds)


def test_a_mesh_code_is_converted_as_its_centre():
    data = run("mesh", {}, code="53394546", source="jgd2011", target="jgd2011:9").answers[0].data
    east, north = pyproj.Proj(6677)(139.70625, 35 + 42.25 / 60)
    assert (data["north"], data["east"]) == pytest.approx((north, east), abs=1e-4)


def test_a_table_of_meshes_gets_centres_and_corners():
    result = convert("種名,3次メッシュ\nスギ,5339-45-46\nブナ,53399999\n", source="jgd2011", target="jgd2011")
    good, bad = csv.DictReader(io.StringIO(result.text))
    assert [float(good[f"{key}_jgd2011"]) for key in ("lat_sw", "lon_ne")] == [35.7, 139.7125]
    assert result.outcome == 1
    assert bad["種名"] == "ブナ"
    assert not bad["lat_jgd2011"]


def test_codes_without_a_title_are_offered():
    table = "623927494,26,8,18\n623927592,12,5,7\n623927593,40,19,21\n"
    question = convert(table, source="tokyo", target="jgd2000")
    assert question.choice() == {"mesh_column": "1"}
    assert convert(table, source="tokyo", target="jgd2000", mesh_column="1").outcome == 0


@pytest.mark.parametrize(
    "table",
    [
        "1次メッシュ,2次メッシュ,3次メッシュ\n5339,45,6\n",
        "令和2年 地域メッシュ統計,\nメッシュ,人口\n53394506,3\n",
    ],
)
def test_codes_split_over_columns_or_under_a_caption_are_read(table):
    *_, titles, row = csv.reader(io.StringIO(convert(table, source="jgd2011", target="jgd2011").text))
    assert float(row[titles.index("lon_sw_jgd2011")]) == 139.7


def test_a_mesh_of_another_size_than_its_title_is_refused():
    assert "125 m" in convert("50mメッシュ,n\n53394546231,1\n", source="jgd2011", target="jgd2011").messages
