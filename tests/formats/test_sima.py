"""Converting SIMA files."""

import csv

import pytest

from converting import PLANE, SIMA, X, Y, convert, convert_file_case
from sokuchi import Transformer


def test_sima_changes_only_x_and_y():
    run = convert(SIMA.encode("cp932"), "a.sim", **PLANE)
    assert run.data.decode("cp932") == SIMA.replace(" 58000.071", "58354.0996").replace(
        " 35400.234", "35106.9733"
    )
    assert not run.warnings


def test_a_parcel_with_an_unconverted_corner_stops_the_conversion():
    broken = SIMA.replace("A99", "A01,2,東,,35400,,\r\nA99")
    assert convert(broken, "a.sim", **PLANE).counts == {"ok": 1, "invalid": 1}
    run = convert(broken.replace("D99", "B01,2,東,\r\nD99"), "a.sim", **PLANE)
    assert run.outcome == 2
    assert "Line 5: Point 2 is a corner" in run.messages


def test_a_table_of_points_named_a01_is_no_sima():
    assert convert("A01,58000.071,35400.234\n", **PLANE).text == "A01,58354.0996,35106.9733\n"


def sima_points(name):
    """Convert a SIMA case, and return the `Run` and the fields of its A01 records."""
    run = convert_file_case(name, **PLANE)
    return run, [row for row in csv.reader(run.data.decode("cp932").splitlines()) if row[0] == "A01"]


def test_sima_is_read_without_a_header_and_with_quoted_names():
    (bare, first), (quoted, second) = map(sima_points, ("sima-no-header.sim", "sima-quoted-name.sim"))
    expected = Transformer("tokyo:9", "jgd2000:9").transform(-35300, -6000)
    assert bare.counts == {"ok": 3}
    assert quoted.counts == {"ok": 2}
    assert second[0][2] == "乙,3"
    assert first[0][3:5] == second[0][3:5] == [f"{expected.north:.4f}", f"{expected.east:.4f}"]


def test_a_sima_row_with_a_field_too_many_is_marked():
    run, points = sima_points("sima-comma-in-name.sim")
    assert run.counts == {"ok": 1, "invalid": 1}
    assert points[0][2:6] == ["12", "4", "-35300.000", "-5950.000"]


@pytest.mark.parametrize(
    ("rows", "failed"),
    [
        ([f"a,{X},{Y},", f"12,4,{X},{Y},"], 1),
        ([f"12,4,{X},{Y},3.5,"] * 2 + [f"a,{X},{Y},3.5,"], 2),
        ([f"a,{X},{Y},"] * 2 + [f"b,{X},{Y},3.5,"], 0),
        ([f"a,{X},{Y},3.5,石標,"] * 2, 0),
        ([f"a,{X},{Y},3.5,"] * 2 + [f"12,5,{X},{Y},"], 1),
        ([f"a,{X},{Y},3.5,"] * 2 + [f"{X},{Y},3.5,"], 1),
        ([f"a,{X},{Y},3.5,"] * 2 + [f"b,{X},{Y},0.0,,,"], 0),
    ],
)
def test_only_rows_whose_fields_have_shifted_are_marked(rows, failed):
    text = "A00,\n" + "".join(f"A01,{n},{row}\n" for n, row in enumerate(rows, 1))
    assert convert("G00,03,a,\n" + text, "a.sim", **PLANE).counts.get("invalid", 0) == failed


@pytest.mark.parametrize("name", ["sima-local.sim", "local-xy.csv"])
def test_site_coordinates_are_pointed_out(name):
    assert "任意座標" in convert_file_case(name, **PLANE).messages


def test_a_sima_remark_names_the_system():
    text = SIMA.replace("座標ﾃﾞｰﾀ", "日本測地系 9系")
    assert "Z00,JGD2000 9系," in convert(text, "a.sim", target="jgd2000:9").text
    assert convert(text, "a.sim", source="jgd2011:9", target="jgd2011:8").choice() == {"source": "tokyo:9"}
