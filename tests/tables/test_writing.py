"""The titles, added columns and exports of a converted table."""

import io
import json

import openpyxl
import pytest

from converting import NEW_X, NEW_Y, PLANE, TO_ANGLES, X, Y, convert, make_xlsx, numbers
from helpers import MANUAL
from small_tables import NEW, OLD, approx_points, csv_rows, make_table


def test_a_filled_cell_of_a_result_column_is_never_overwritten():
    data = make_table("X,Y,新X,新Y", "{0},{1}", OLD[:2]) + "58000.071,35400.234,1,2\n"
    run = convert(data, **PLANE, north_column="1", east_column="2", result_columns="3,4")
    assert numbers(run.text.splitlines()[1]) == approx_points([OLD[0], NEW[0]])
    assert run.text.endswith(",1,2\n")
    assert run.counts == {"ok": 2, "invalid": 1}


def test_columns_derived_from_the_old_coordinates_are_pointed_out():
    data = make_table("X,Y,縮尺係数", "{0},{1},0.999915")
    assert "left as they are: 縮尺係数" in convert(data, source="jgd2011:9", target="jgd2011:8").messages
    assert "left as they are: 縮尺係数" in convert(data, **PLANE).messages
    assert not convert(data, source="jgd2011:9", target="jgd2024:9").warnings


def test_the_result_names_every_column_that_it_changed():
    data = make_table("系,X,Y,楕円体高", "9,{0},{1},50")
    run = convert(
        data, source="jgd2024:9", target="jgd2024:8", height_from="ellipsoidal", height_to="elevation2024"
    )
    assert "columns: X, Y, 楕円体高." in run.messages
    assert "“系” was changed too" in run.messages


def test_formulas_over_coordinates_of_another_kind_are_pointed_out():
    data = make_xlsx([["X", "Y", "距離"], [*OLD[0], "=SQRT(A2^2+B2^2)"]])
    assert "table.formulas_stale" in convert(data, "a.xlsx", **TO_ANGLES).messages
    assert "another kind" not in convert(data, "a.xlsx", **PLANE).messages


def test_titles_that_become_untrue_are_changed():
    run = convert(f"X,Y\n{X},{Y}\n", source="tokyo:9", target="jgd2000", output_angles="ddmmss", decimals="5")
    assert csv_rows(run) == [["lat", "lon"], ["363131.05144", "1401331.28512"]]


def test_requested_columns_are_appended_with_a_status():
    data = "name,lat,lon,h\nGSI,36.104394,140.085365,100\nshort,36.104394,140.085365\nbad,,140\n"
    run = convert(
        data, source="jgd2011", target="jgd2011:9", add=["mesh", "gamma", "scale", "geoid", "elevation"]
    )
    header, good, short, bad = csv_rows(run)
    assert header[4:7] == ["X_jgd2011_9", "Y_jgd2011_9", "mesh_code"]
    assert good[:7] == ["GSI", "36.104394", "140.085365", "100", "11611.8056", "22691.8704", "54401026"]
    assert list(map(float, good[7:11])) == pytest.approx(
        [0.148511111, 0.99990634, 40.2920, 59.7080], abs=3e-6
    )
    assert (short[4], short[10:]) == ("11611.8056", ["", "ok"])
    assert bad == ["bad", "", "140", *[""] * 8, "invalid"]


def test_converted_heights_get_a_new_title_and_unreadable_ones_stay():
    data = "緯度,経度,楕円体高\n26.21,127.68,100\n26.21,127.68,\n26.21,127.68,x1\n"
    run = convert(
        data, source="jgd2024", target="jgd2024", height_from="ellipsoidal", height_to="elevation2024"
    )
    assert [row[2] for row in csv_rows(run)] == ["標高2024", "68.4845", "", "x1"]
    assert run.counts == {"ok": 2, "invalid": 1}


HAZARDS = f"name,code,X,Y\n=1+1,007,{X},{Y}\n@髙,-5,{X},\n"


def test_a_csv_for_excel_has_a_bom_and_defuses_formulas():
    run = convert(HAZARDS.encode("cp932"), **PLANE, save_as="csv")
    assert run.data.startswith(b"\xef\xbb\xbf")
    assert csv_rows(run)[1:] == [["'=1+1", "007", NEW_X, NEW_Y], ["'@髙", "-5", str(X), ""]]


def test_saved_as_xlsx_text_stays_text():
    sheet = openpyxl.load_workbook(io.BytesIO(convert(HAZARDS, **PLANE, save_as="xlsx").data)).active
    assert [(cell.value, cell.data_type) for cell in sheet[2][:3]] == [
        ("=1+1", "s"),
        ("007", "s"),
        (58354.0996, "n"),
    ]


def test_a_geojson_export_has_the_crs_and_keeps_failed_rows():
    saved = json.loads(convert(HAZARDS, **PLANE, save_as="geojson").text)
    good, bad = saved["features"]
    assert saved["crs"]["properties"]["name"].endswith("EPSG::2451")
    assert good["geometry"]["coordinates"] == list(MANUAL[0][5:3:-1])
    assert good["properties"]["code"] == "007"
    assert bad["properties"]["status"] == "invalid"
    assert bad["geometry"] is None
