"""Finding the columns of coordinates in a table."""

import io
import re

import numpy as np
import openpyxl
import pyproj
import pytest

from converting import (
    GEOGRAPHIC,
    LAT,
    LON,
    PLANE,
    TO_ANGLES,
    TO_PLANE,
    convert,
    convert_with_points,
    is_tsukuba,
    make_xlsx,
)
from helpers import sample
from small_tables import NEW, OLD, PROJECTION, approx_points, converted_values, csv_rows, make_table


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("X,Y\n0.012,-0.003\n0.008,0.004\n", "table.tiny"),
        ("X,Y\n15322689.81,4120919.696\n", "Web Mercator"),
        ("x-ecef(m),y-ecef(m),z-ecef(m)\n-3810234.401,3567867.762,3652897.917\n", "ECEF"),
        ("id,the_geom\n1,0101000020E6100000A3B8A8E088016140F26E5A608CEE4140\n", "table.opaque"),
        ("商品,売上,利益\na,15000.5,16000.25\nb,35000.5,12000.75\n", "table.unsure"),
        ("町,2019,2020\na,15000.5,16000.2\nb,12000.1,11000.7\n", "table.unsure"),
        ("year,North,South,East,West\n2020,15000,16000,17000,18000\n", "table.unsure"),
        ("氏名,体重,身長\na,35.2,139.5\nb,36.1,140.2\n", "table.no_columns"),
        ("点名,X,Y\na,未測,未測\nb,0,0\n", "convert.nothing_converted"),
    ],
)
def test_a_table_without_coordinates_is_refused_and_nothing_is_written(data, cause, command, write, tmp_path):
    status, _, err = command("convert", write("a.csv", data), "--from", "tokyo:9", "--to", "jgd2000:9")
    assert status == 2, err
    assert cause in err, err
    assert len(list(tmp_path.iterdir())) == 1, err


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("POINT_X,POINT_Y", "{1},{0}"),
        ("※X:東、Y:北\nX,Y", "{1},{0}"),
        (",較差,,成果,\n点名,X,Y,X,Y", "p{n},1.5,2.5,{0},{1}"),
        ("No X coordinate Y coordinate code", "{n} {0} {1} 7"),
        ('"X","Y"', '"{n}",{0},{1}'),
        ("交差点X,交差点Y", "{0},{1}"),
        ("", "No.{n} X= {0} Y= {1}"),
        ("", "{n}0001,{0:.3f},{1:.3f},12"),
        ("# E N", "{1} {0}"),
        ("\tX\tY", "{0}\t{1}"),
        ("mapX,mapY", "{1},{0}"),
        ("名称,位置", 'p{n},"Y={1}, X={0}"'),
    ],
)
def test_columns_and_their_order_are_found_under_each_header(header, template):
    assert converted_values(make_table(header, template), name="a.dat", **PLANE) == approx_points(NEW)


def test_angles_are_found_after_geocentric_columns_under_a_shifted_header():
    data = "% Columns: X(m) Y(m) Z(m) Lat(deg) Lon(deg) Height(m)\n"
    data += "-3963426.6 3350883.1 3694865.9 35.6293 139.7871 45.402\n"
    assert converted_values(data, **TO_PLANE) == approx_points([PROJECTION.transform(35.6293, 139.7871)])


def test_every_sheet_gets_its_columns_detected_separately():
    def add_sheets(book):
        book.create_sheet("表紙")["A1"] = "成果"
        second = book.create_sheet("二")
        for row in [["Y", "X"], OLD[1][::-1], [0, 0]]:
            second.append(row)

    run = convert(make_xlsx([["X", "Y"], OLD[0]], add_sheets), "a.xlsx", **PLANE, every_sheet=True)
    book = openpyxl.load_workbook(io.BytesIO(run.data))
    assert [cell.value for cell in (*book.active[2], *book["二"][2])] == approx_points([NEW[0], NEW[1][::-1]])
    assert "二!3,missing" in run.files["a_jgd2000-9.report.csv"].decode()


def test_the_weather_agencys_degrees_and_minutes_are_read():
    data = sample("tables/snow_master.csv").read_bytes()
    points = convert_with_points(data, source="jgd2011", target="jgd2011")[1]
    rows = [line.split(",")[6:10] for line in data.decode().splitlines()[1:]]
    expected = [(float(a) + float(b) / 60, float(c) + float(d) / 60) for a, b, c, d in rows]
    assert np.abs(np.array(list(points.values())) - expected).max() < 1e-12


def test_a_real_rtklib_solution_agrees_with_proj():
    data = sample("tables/rtklib_static.pos").read_bytes()
    run, points = convert_with_points(data, "a.pos", source="wgs84", target="jgd2011:7")
    rows = [line.split()[2:4] for line in data.decode().splitlines() if not line.startswith("%")]
    expected = pyproj.Transformer.from_crs(6668, 6675).itransform([tuple(map(float, row)) for row in rows])
    assert [value for point in points.values() for value in point] == approx_points(expected)
    assert run.outcome == 0


def test_a_single_column_of_wkt_is_converted():
    assert converted_values(make_table("WKT", "POINT ({1} {0})"), **PLANE) == approx_points(NEW)


def test_stations_above_the_header_do_not_hide_it():
    stations = "器械点,T-1,{},{}\n後視点,T-2,{},{}\n".format(*OLD[0], *OLD[1])
    run, points = convert_with_points(
        stations + make_table("点名,水平角,距離,X,Y", "P{n},135.2030,35.100,{0},{1}"), **PLANE
    )
    assert [value for point in points.values() for value in point] == approx_points(NEW)
    assert "Line 1 is no row of the table" in run.messages


def test_a_form_on_another_sheet_is_named():
    def add_sheets(book):
        form = book.create_sheet("台帳")
        form.append(["X座標", OLD[0][0]])
        form.append(["Y座標", OLD[0][1]])

    run = convert(make_xlsx([["X", "Y"], OLD[0]], add_sheets), "a.xlsx", **PLANE, every_sheet=True)
    assert "seem to give a position, which was not converted: 台帳" in run.messages


def test_a_caption_of_keys_and_values_does_not_hide_a_split_header():
    data = "測地系,日本測地系,,座標系,第Ⅸ系,,\n点名,緯度,,,経度,,\n,度,分,秒,度,分,秒\n"
    data += "A,36,27,39.205,140,35,6.111\n"
    assert re.search(r"A,36,27,50\.5848\d+,140,34,54\.100[78]", convert(data, **GEOGRAPHIC).text)


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        ("公共座標（旧測地）\n" + make_table("X,Y", "{0},{1}"), TO_ANGLES, "旧測地"),
        ("点名,T1,T2\nX座標,-34770.644,-35315.856\nY座標,-9299.771,-9827.611\n", PLANE, "table.transposed"),
        ("点名,座標,,標高\nT1,X=,-35199.186,41.2\n,Y=,-21599.05,\n", PLANE, "table.transposed"),
        ("点名,X座標,標高\n,Y座標,\nT1,-35199.186,41.137\n,-21599.050,\n", PLANE, "table.transposed"),
        (make_table("Xn,Yn,Xn・(Yn+1-Yn-1)", "{0},{1},12.5"), PLANE, "left as they are: Xn・"),
        ("点名,区分,値\nT1,X,-35126.259\n,Y,-9654.928\n", PLANE, "table.transposed"),
        (
            "緯度,経度\n35.6865,139.7234\n35.6874,139.7247\n35.4113,139.4328\n"
            "35.6833,139.7215\n35.6882,139.7228\n",
            GEOGRAPHIC,
            "35.4113",
        ),
    ],
)
def test_a_layout_that_would_be_misread_is_reported(data, options, expected):
    assert expected in convert(data, **options).messages


@pytest.mark.parametrize(
    "header", ["lng,lat", "Longitude (deg),Latitude (deg)", "x,y", "経度_旧,緯度_旧", "a,b"]
)
def test_longitude_may_come_first(header):
    assert is_tsukuba(*csv_rows(convert(f"{header}\n{LON},{LAT}\n", **GEOGRAPHIC))[1][::-1])
