"""Each notation of angles and lengths in a table is recognised and written back."""

import io
import re

import openpyxl
import pyproj
import pytest

from converting import GEOGRAPHIC, LAT, LON, PLANE, TO_PLANE, convert, make_xlsx, numbers
from small_tables import PROJECTION, approx_points, converted_values, csv_rows


# 36°27′39.205″, 140°35′06.111″ becomes 36°27′50.58487″, 140°34′54.10080″ by GSI's TKY2JGD.
@pytest.mark.parametrize(
    ("header", "old", "new"),
    [
        ("緯度,経度", "36°27.65341667′,140°35.10185′", r"36°27\.84308\d+′,140°34\.9016[78]\d+′"),
        ("緯度,経度", "36 27.65341667,140 35.10185", r"36 27\.84308\d+,140 34\.9016[78]\d+"),
        ("緯度,経度", "2727.0,13000.0\n3627.65341667,14035.10185", r"3627\.84308\d+,14034\.9016[78]\d+"),
        ("緯度(度分),経度(度分)", "36.2765341667,140.3510185", r"36\.2784308\d+,140\.349016[78]\d+"),
        (
            "緯度(度),緯度(分),経度(度),経度(分)",
            "36,27.65341667,140,35.10185",
            r"36,27\.84308\d+,140,34\.9016[78]\d+",
        ),
        (
            "緯度(度),経度(度),緯度(分),経度(分)",
            "36,140,27.65341667,35.10185",
            r"36,140,27\.84308\d+,34\.9016[78]\d+",
        ),
        (
            "北緯,,,東経,,",
            "36度,27分,39.205秒,140度,35分,6.111秒",
            r"36度,27分,50\.5848\d+秒,140度,34分,54\.100[78]\d+秒",
        ),
        ("緯度,経度", "36.27.39.205,140.35.06.111", r"36\.27\.50\.5848\d+,140\.34\.54\.100[78]\d+"),
        ("緯度,経度", "36゚27′39.205″,140゚35′06.111″", r"36゚27′50\.5848\d+″,140゚34′54\.100[78]\d+″"),
        ("緯度(度分秒),経度(度分秒)", "362739205,1403506111", "362750585,1403454101"),
        ("緯度,経度", "131259.205,506106.111", r"131270\.5848\d+,506094\.100[78]\d+"),
        (
            "lat\tlon",
            "36 deg 27' 39.205\" N\t140 deg 35' 6.111\" E",
            r"36 deg 27' 50\.5848\d+\" N\t140 deg 34' 54\.100[78]\d+\" E",
        ),
        ("緯度,経度", "131259205,506106111", "131270585,506094101"),
        (
            "位置",
            "北緯36度27分39.205秒 東経140度35分6.111秒",
            r"北緯36度27分50\.5848\d+秒 東経140度34分54\.100[78]\d+秒",
        ),
        ("名,座標", 'a,"(140.585030833, 36.460890278)"', r'a,"\(140\.58169466\d+, 36\.46405135\d+\)"'),
        (
            "id,geom",
            "1,SRID=4301;POINT Z(140.585030833 36.460890278 5)",
            r"1,SRID=4612;POINT Z\(140\.58169466\d+ 36\.46405135\d+ 5\)",
        ),
    ],
)
def test_each_notation_is_written_back(header, old, new):
    assert re.fullmatch(new, convert(f"{header}\n{old}\n", **GEOGRAPHIC).text.splitlines()[-1])


def test_digits_that_fit_two_notations_are_asked_about():
    run = convert("緯度,経度\n362739205,1403506111\n", **GEOGRAPHIC)
    assert [run.choice(n)["angles"] for n in (0, 1)] == ["ddmmssSSS", "degrees-e7"]


def test_an_angle_that_excel_keeps_as_a_time_stays_one():
    def as_times(book):
        book.active["A2"].number_format = book.active["B2"].number_format = '[h]"°"mm"′"ss.000"″"'

    old = make_xlsx([["緯度", "経度"], [131259.205 / 86400, 506106.111 / 86400]], as_times)
    cells = openpyxl.load_workbook(io.BytesIO(convert(old, "a.xlsx", **GEOGRAPHIC).data)).active[2]
    assert [cell.value.total_seconds() for cell in cells] == pytest.approx(
        [131270.58487, 506094.1008], abs=1e-3
    )


def test_whole_degrees_next_to_unexplained_numbers_raise_a_question():
    data = "緯度,甲,経度,乙\n35,41.4,139,41.5\n35,42.2,139,43.1\n"
    run = convert(data, **TO_PLANE)
    assert "table.whole_degrees" in run.messages
    assert converted_values(data, **TO_PLANE, **run.choice(0))[:2] == approx_points(
        [PROJECTION.transform(35 + 41.4 / 60, 139 + 41.5 / 60)]
    )
    assert converted_values(data, **TO_PLANE, **run.choice(1))[:2] == approx_points(
        [PROJECTION.transform(35, 139)]
    )


def test_millimetres_are_asked_about_and_written_back():
    data = "X,Y\n58000071,35400234\n"
    assert numbers(convert(data, **PLANE, **convert(data, **PLANE).choice()).text) == [58354099.6, 35106973.3]


def test_x_and_y_show_that_the_angles_beside_them_are_dotted():
    x, y = pyproj.Transformer.from_crs(4301, 30169).transform(36.460890278, 140.585030833)
    text = convert(f"X,Y,緯度,経度\n{x:.3f},{y:.3f},36.2739205,140.3506111\n", **PLANE, every_pair=True).text
    assert re.search(r",36\.27505848\d*,140\.3454100[78]", text)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("X;Y\n58000,071;35400,234\n", "X;Y\n58354,0996;35106,9733\n"),
        ("X;Y\n58.000,071;35.400,234\n", "X;Y\n58354,0996;35106,9733\n"),
        ("X;Y\n58 000,071;35 400,234\n", "X;Y\n58354,0996;35106,9733\n"),
        ('X,Y\n"58,000.071","35,400.234"\n', 'X,Y\n"58354.0996","35106.9733"\n'),
        ('X,Y\n"58000,071","35400,234"\n', 'X,Y\n"58354,0996","35106,9733"\n'),
        ("X(km),Y(km)\n58.000071,35.400234\n", "X(km),Y(km)\n58.3540996,35.1069733\n"),
    ],
)
def test_decimal_commas_grouping_and_kilometres_are_read_and_written_back(old, new):
    assert convert(old, **PLANE).text == new


@pytest.mark.parametrize("minus", "-−－△▲")
def test_each_kind_of_minus_sign_is_read(minus):
    # The manual's sample 精度管理表.
    run = convert(f"X,Y\n{minus}26906.788,{minus}11477.017\n", **PLANE)
    assert numbers(run.text) == pytest.approx([-26551.269, -11770.136], abs=0.6e-3)


def test_a_comma_that_could_be_decimal_or_grouping_is_asked_about():
    data = "X\tY\n58,000\t35,400\n"
    assert convert(data, **PLANE).outcome == 2
    assert numbers(convert(data, **PLANE, **convert(data, **PLANE).choice(1)).text)[0] == pytest.approx(
        58354, abs=1
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("362739.205,1403506.111", r"362750\.5848\d\d,1403454\.100[78]\d\d"),
        ("36度27分39.205秒,140度35分6.111秒", r"36度27分50\.5848\d\d秒,140度34分54\.100[78]\d\d秒"),
        ("N36°27'39.205\",E140°35'06.111\"", r"N36°27'50\.5848\d\d\",E140°34'54\.100[78]\d\d\""),
        ("36-27-39.205,140-35-06.111", r"36-27-50\.5848\d\d,140-34-54\.100[78]\d\d"),
        (f"{LAT}N,{LON}E", r"36\.10696628\d\dN,140\.08457686\d\dE"),
    ],
)
def test_angles_keep_their_notation(old, new):
    assert re.fullmatch(new, convert(f"北緯,東経\n{old}", **GEOGRAPHIC).text.splitlines()[1])


@pytest.mark.parametrize(
    "header",
    [
        "緯度(度),緯度(分),緯度(秒),経度(度),経度(分),経度(秒)\n",
        "緯度,,,経度,,\n度,分,秒,度,分,秒\n",
        "度,分,秒,度,分,秒\n",
        "",
    ],
)
def test_degrees_minutes_and_seconds_may_have_separate_columns(header):
    run = convert(header + "36,27,39.205,140,35,6.111\n", **GEOGRAPHIC)
    assert run.text.startswith(header)
    assert list(map(float, csv_rows(run)[-1])) == pytest.approx(
        [36, 27, 50.58487, 140, 34, 54.10080], abs=1e-5
    )
    assert run.counts == {"ok": 1}
