"""Each kind of evidence, on other tables than those in cases/."""

import io
import re
from unittest import mock

import numpy as np
import openpyxl
import pyproj
import pytest

from converting import (
    GEOGRAPHIC,
    PLANE,
    TO_ANGLES,
    TO_PLANE,
    convert,
    convert_with_points,
    make_xlsx,
    numbers,
)
from helpers import MANUAL, sample
from sokuchi.io import streams
from sokuchi.tables.fast_path import byte_lines

PROJECTION = pyproj.Transformer.from_crs(6668, 6677)
OLD, NEW = [row[:2] for row in MANUAL], [row[4:6] for row in MANUAL]


def make_table(header, template, points=OLD):
    """Return text with this header, if any, and each point and its number n formatted by `template`."""
    lines = [header] if header else []
    lines += [template.format(*point, n=number) for number, point in enumerate(points, 1)]
    return "".join(line + "\n" for line in lines)


def approx_points(points):
    """Return the points' coordinates as one list that compares equal within 1.01e-4."""
    return pytest.approx([value for point in points for value in point], abs=1.01e-4)


def converted_values(data, **options):
    """Convert a table that must not be refused, and return its new coordinates as one list."""
    run, points = convert_with_points(data, **options)
    assert run.outcome != 2, run.messages
    return [value for point in points.values() for value in point]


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


def test_millimetres_are_asked_about_and_written_back():
    data = "X,Y\n58000071,35400234\n"
    assert numbers(convert(data, **PLANE, **convert(data, **PLANE).choice()).text) == [58354099.6, 35106973.3]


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


def test_angles_of_the_same_points_show_the_order_and_the_zone():
    angles = [(35.70, 139.55), (35.71, 139.56)]
    data = make_table(
        "lat,lon,X,Y",
        "{0},{1},{3:.4f},{2:.4f}",
        [(*point, *PROJECTION.transform(*point)) for point in angles],
    )
    assert converted_values(data, **TO_ANGLES) == approx_points(angles)
    assert convert(data, source="jgd2011:8", target="jgd2011").choice() == {"source": "jgd2011:9"}


def test_points_at_sea_that_would_be_on_land_if_exchanged_are_reported():
    points = [(-5992.92 + n, 120000.5 + n) for n in range(3)]
    assert convert(make_table("X,Y", "{0},{1}", points), **TO_ANGLES).choice(1) == {"axes": "east-first"}
    harbour = convert(make_table("点名,X,Y", "{n},{0},{1}", points), **TO_ANGLES)
    assert harbour.outcome == 0
    assert "convert.xy_exchanged" in harbour.messages


def test_lower_case_x_and_y_get_a_warning_that_can_be_answered():
    run = convert(make_table("x,y", "{0},{1}"), **PLANE)
    assert (numbers(run.text), run.codes) == (approx_points(NEW), ["table.open_order"])
    assert not convert(make_table("x,y", "{0},{1}"), **PLANE, **run.choice(1)).warnings


@pytest.mark.parametrize(
    ("rows", "counts"),
    [
        ("% p9,58000.1,35400.2\n; p9,58000.1,35400.2\n#p9,58000.1,35400.2\n", {}),
        ("\n点名,X,Y\n", {}),
        ("\n以上,,\n", {}),
        ("p9,,\np10,－,－\np11,9999.999,9999.999\n", {"missing": 3}),
        ("外周,617.28,617.00\n", {"invalid": 1}),
        ("p9,58000.071,0.000\n", {"missing": 1}),
        ("ぜんぶ,233201.675,143733.001\n", {"invalid": 1}),
        ("p9,1,58000.071,35400.234\n", {"invalid": 1}),
        ("\n辺長表\n" + "1-2,727.131,1.660\n" * 9, {"invalid": 9}),
    ],
)
def test_comments_totals_and_placeholders_keep_their_bytes(rows, counts):
    run = convert(make_table("点名,X,Y", "p{n},{0},{1}") + rows, **PLANE)
    assert run.text.endswith(rows)
    assert run.counts == {"ok": 4} | counts


def test_points_go_on_after_a_repeated_header_which_is_retitled_too():
    run = convert(make_table("点名,X,Y", "p{n},{0},{1}") * 2, **TO_ANGLES)
    assert (run.counts, run.text.count("点名,緯度,経度")) == ({"ok": 8}, 2)


def test_every_row_converts_totals_and_placeholders_too():
    assert convert(
        make_table("点名,X,Y", "p{n},{0},{1}") + "平均,58000,35400\no,0,0\n", **PLANE, every_row=True
    ).counts == {"ok": 6}


def test_a_far_point_is_converted_and_named():
    run = convert(make_table("X,Y", "{0},{1}", [*OLD, OLD[0], (-34567.891, -12345.678)]), **PLANE)
    assert run.counts == {"ok": 6}
    assert run.codes == ["convert.strays"]
    assert run.warnings[0].lines == (7,)


def test_the_origin_is_a_real_point_if_the_others_surround_it():
    run = convert("X,Y\n0,0\n10.5,20.25\n-30.5,8.75\n", **PLANE)
    assert run.counts == {"ok": 3}
    assert "任意座標" in run.messages


@pytest.mark.parametrize(
    "odd",
    [
        "合　計,58000.5,35400.5",
        "p,0,0",
        "p,-9999,-9999",
        "%p,58000.5,35400.5",
        "外周,617.28,617.00",
        '"Max (m)",58000.5,35400.5',
    ],
)
@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_the_fast_path_classifies_rows_like_the_general_path(odd, encoding):
    points = "西の点,58000.071,35400.234\n" * 300
    data = f"点名,X,Y\n{points}{odd}\n{points}".encode(encoding)
    with (
        mock.patch.object(streams, "_CHUNK", 500),
        mock.patch.object(
            byte_lines.Lines, "replaced", autospec=True, side_effect=byte_lines.Lines.replaced
        ) as quick,
    ):
        run = convert(data, **PLANE)
    assert odd.encode(encoding) in run.data
    assert run.counts["ok"] == 600
    assert quick.called is True


@pytest.mark.parametrize(
    "data",
    [
        make_table("座標一覧 JGD2011\nX,Y", "{0},{1}"),
        make_table("測地系,世界測地系\nX,Y", "{0},{1}"),
        make_table("平面直角座標系 第Ⅷ系\nX,Y", "{0},{1}"),
        make_table("# EPSG:6677", "{0},{1}"),
        make_table("業務名,測地系,系番号\n台帳,世界,8\n\nX,Y", "{0},{1}"),
        make_table("世界X,世界Y", "{0},{1}"),
        make_table("X_jgd2000_9,Y_jgd2000_9", "{0},{1}"),
        make_table("X,Y,datum", "{0},{1},WGS84"),
        make_table("X,Y", "{0},{1}") + "\n※座標は世界測地系による\n",
    ],
)
def test_a_table_that_contradicts_the_source_raises_a_question(data):
    assert "convert.contradiction" in convert(data, **PLANE).messages
    assert converted_values(data, **PLANE, trust_from=True) == approx_points(NEW)


@pytest.mark.parametrize(
    "caption", ["日本測地系から世界測地系へ", "Tokyo stations", "TKY2JGD 入力", "E231系", "3系統"]
)
def test_captions_that_state_no_system_are_kept_without_a_warning(caption):
    run = convert(make_table(f"{caption}\nX,Y", "{0},{1}"), **PLANE)
    assert (run.text.splitlines()[0], run.warnings) == (caption, [])


def test_a_table_can_name_its_system_in_place_of_the_source():
    assert converted_values(
        make_table("日本測地系 第九系\nX,Y", "{0},{1}"), target="jgd2000:9"
    ) == approx_points(NEW)


def test_the_source_chooses_between_pairs_that_name_their_datums():
    data = make_table("X(世界測地系),Y(世界測地系),X(日本測地系),Y(日本測地系)", "1234.5,6789.5,{0},{1}")
    assert converted_values(data, **PLANE) == approx_points(NEW)
    assert convert(data, **PLANE).warnings == []


def test_datum_codes_that_differ_are_asked_about():
    data = make_table("X,Y,測地系", "{0},{1},0{n}")
    assert converted_values(data, **PLANE, **convert(data, **PLANE).choice()) == approx_points(NEW)


def test_a_comment_that_is_no_longer_true_is_pointed_out():
    run = convert(make_table("# 日本測地系\nX,Y", "{0},{1}"), **PLANE)
    assert run.text.startswith("# 日本測地系")
    assert "table.stale_note" in run.messages


def test_a_filled_cell_of_a_result_column_is_never_overwritten():
    data = make_table("X,Y,新X,新Y", "{0},{1}", OLD[:2]) + "58000.071,35400.234,1,2\n"
    run = convert(data, **PLANE, north_column="1", east_column="2", result_columns="3,4")
    assert numbers(run.text.splitlines()[1]) == approx_points([OLD[0], NEW[0]])
    assert run.text.endswith(",1,2\n")
    assert run.counts == {"ok": 2, "invalid": 1}


@pytest.mark.parametrize("options", [{"every_pair": True}, {"north_column": "1+3", "east_column": "2+4"}])
def test_several_pairs_are_converted_in_one_run(options):
    (a, b, c, d), header = OLD, "始点X,始点Y,終点X,終点Y"
    data = make_table(header, "{0},{1},{2},{3}", [(*a, *b), (*c, "", ""), (*d, "x1", "y1")])
    run = convert(data, **PLANE, **options)
    assert numbers(run.text) == approx_points([*NEW[:3], d])
    assert run.counts == {"ok": 2, "invalid": 1}
    assert convert(data, **TO_ANGLES, **options).text.startswith("始点緯度,始点経度,終点緯度,終点経度")


def test_every_pair_also_converts_angles_and_a_line_in_wkt():
    wkt = ",".join(f"{y} {x}" for x, y in OLD)
    data = f'X,Y,B,L,WKT\n{OLD[0][0]},{OLD[0][1]},362739.205,1403506.111,"LINESTRING ({wkt})"\n'
    expected = [NEW[0], (362750.58487, 1403454.1008), *(point[::-1] for point in NEW)]
    assert numbers(convert(data, **PLANE, every_pair=True).text) == approx_points(expected)


def test_columns_that_repeat_the_same_angles_go_together():
    run = convert("X,Y,緯度,経度\n140.585030833,36.460890278,362739.205,1403506.111\n", **GEOGRAPHIC)
    assert numbers(run.text) == approx_points([(140.581694667, 36.464051353), (362750.58487, 1403454.1008)])


def test_an_answer_is_offered_in_the_order_that_the_titles_show():
    run = convert(make_table("START_X,START_Y,END_X,END_Y", "{1},{0},{1},{0}"), **PLANE)
    assert run.choice() == {"north_column": "2", "east_column": "1"}


def test_many_untitled_unrounded_numbers_leave_the_order_open():
    assert convert(make_table("", "{0}1{n},{1}", OLD * 3), **PLANE).codes == ["table.open_order"]


def test_angles_are_found_after_geocentric_columns_under_a_shifted_header():
    data = "% Columns: X(m) Y(m) Z(m) Lat(deg) Lon(deg) Height(m)\n"
    data += "-3963426.6 3350883.1 3694865.9 35.6293 139.7871 45.402\n"
    assert converted_values(data, **TO_PLANE) == approx_points([PROJECTION.transform(35.6293, 139.7871)])


@pytest.mark.parametrize(
    ("title", "source_label", "other"), [("系", "9", "8"), ("測地系", "日本測地系", "世界測地系")]
)
def test_a_system_written_once_applies_to_its_group_of_rows(title, source_label, other):
    def left(cells):
        data = make_table(f"{title},X,Y", "{0},{1},{2}", [(text, *OLD[0]) for text in cells])
        return [line for line in range(2, 8) if line not in convert_with_points(data, **PLANE)[1]]

    assert left([source_label, "", "", other, "", ""])[-2:] == [6, 7]
    assert left([other, "〃", source_label, "〃", "〃", ""]) == ([] if title == "系" else [2, 3])


def test_a_pair_without_directions_follows_one_that_has_them():
    data = make_table("X/Easting,Y/Northing,X_est,Y_est", "{1},{0},{1},{0}", OLD[:1])
    assert numbers(convert(data, **PLANE, every_pair=True).text) == approx_points([NEW[0][::-1]] * 2)


@pytest.mark.parametrize(
    "data",
    [
        make_table("座標一覧（任意座標）\nX,Y", "{0},{1}"),
        make_table("X,Y,座標系", "{0},{1},任意"),
        make_table("X,Y", "{0},{1}") + "注）任意座標系による\n",
    ],
)
def test_stated_site_coordinates_raise_a_question(data):
    run = convert(data, **PLANE)
    assert run.outcome == 2
    assert "table.site" in run.messages
    assert run.choice() == {"trust_from": True}


def test_a_row_whose_remark_names_another_system_is_not_converted():
    remarks = ["", "世界測地系", "任意座標", "平成14年に世界測地系での再測量を予定していた点"]
    run = convert(
        make_table(
            "X,Y,備考", "{0},{1},{2}", [(*point, text) for point, text in zip(OLD, remarks, strict=True)]
        ),
        **PLANE,
    )
    assert run.counts == {"ok": 2, "invalid": 2}
    assert "Line 5 says" in run.messages


def test_a_cover_sheet_is_believed_and_pointed_out():
    def with_cover(datum):
        return make_xlsx(
            [["X", "Y"], OLD[0]], lambda book: book.create_sheet("表紙", 0).append(["測地系", datum])
        )

    assert "convert.contradiction" in convert(with_cover("世界"), "a.xlsx", **PLANE).messages
    assert "“表紙” keeps its words" in convert(with_cover("日本測地系"), "a.xlsx", **PLANE).messages


def test_sections_in_different_zones_are_refused():
    data = make_table("第9系\nX,Y", "{0},{1}") + make_table("\n第8系\nX,Y", "{0},{1}")
    assert "table.sections" in convert(data, **PLANE).messages


def test_captions_give_the_unit_and_the_notation_and_stay_true():
    assert converted_values("※単位はキロメートル\nX,Y\n58.000071,35.400234\n", **PLANE) == approx_points(
        NEW[:1]
    )
    assert converted_values(make_table("単位：mm\nX,Y,較差", "{0},{1},3"), **PLANE) == approx_points(NEW)
    assert (
        convert("度.分秒\n緯度,経度\n36.2739205,140.3506111\n", **GEOGRAPHIC)
        .text.splitlines()[2]
        .startswith("36.27505848")
    )
    run = convert(
        make_table("測地系,系番号\n日本測地系(Bessel),9\n\nX,Y", "{0},{1}"),
        source="tokyo:9",
        target="jgd2000:8",
    )
    assert run.text.splitlines()[1] == "JGD2000(GRS80),8"


def test_columns_derived_from_the_old_coordinates_are_pointed_out():
    data = make_table("X,Y,縮尺係数", "{0},{1},0.999915")
    assert "left as they are: 縮尺係数" in convert(data, source="jgd2011:9", target="jgd2011:8").messages
    assert "left as they are: 縮尺係数" in convert(data, **PLANE).messages
    assert not convert(data, source="jgd2011:9", target="jgd2024:9").warnings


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


def test_the_result_names_every_column_that_it_changed():
    data = make_table("系,X,Y,楕円体高", "9,{0},{1},50")
    run = convert(
        data, source="jgd2024:9", target="jgd2024:8", height_from="ellipsoidal", height_to="elevation2024"
    )
    assert "columns: X, Y, 楕円体高." in run.messages
    assert "“系” was changed too" in run.messages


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


@pytest.mark.parametrize("nothing", [",", "0,0"])
def test_a_pair_that_starts_after_the_sample_is_reported_or_converted(nothing):
    x, y = OLD[0]
    data = "X,Y,X2,Y2\n" + f"{x},{y},{nothing}\n" * 300 + f"{x},{y},{x},{y}\n"
    assert "table.late_columns" in convert(data, **PLANE).messages
    last = convert(data, **PLANE, every_pair=True).data.decode().splitlines()[-1]
    assert list(map(float, last.split(","))) == approx_points([NEW[0], NEW[0]])


def test_a_late_pair_follows_the_order_of_the_main_one():
    x, y = OLD[0]
    data = "START_X,START_Y,END_X,END_Y\n" + f"{y},{x},,\n" * 300 + f"{y},{x},{y},{x}\n"
    last = convert(data, **PLANE, every_pair=True).data.decode().splitlines()[-1]
    assert list(map(float, last.split(","))) == approx_points([NEW[0][::-1]] * 2)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (make_table("X,Y,区分", "{0},{1},新成果"), "marks rows as 新成果"),
        (
            "測地系,1,(1:日本測地系 2:世界測地系)\n" + make_table("点名,X,Y", "T{n},{0},{1}"),
            "Line 1 keeps its words",
        ),
        (make_table("名前,位置 X,位置 Y", "K,-2000{n}.125,-3500{n}.125"), "table.which_order"),
        (make_table("X,Y", "{0},{1}") + "【以下 世界測地系】\n" + make_table("", "{0},{1}"), "table.section"),
        (
            make_table("X,Y", "{0},{1}") + "【以下 日本測地系】\n" + make_table("", "{0},{1}"),
            "table.late_heading",
        ),
    ],
)
def test_signs_of_another_system_or_order_are_reported(data, expected):
    assert expected in convert(data, **PLANE).messages


def test_stations_above_the_header_do_not_hide_it():
    stations = "器械点,T-1,{},{}\n後視点,T-2,{},{}\n".format(*OLD[0], *OLD[1])
    run, points = convert_with_points(
        stations + make_table("点名,水平角,距離,X,Y", "P{n},135.2030,35.100,{0},{1}"), **PLANE
    )
    assert [value for point in points.values() for value in point] == approx_points(NEW)
    assert "Line 1 is no row of the table" in run.messages


def test_rows_in_public_coordinates_are_converted_and_site_coordinates_are_left():
    data = "X,Y,座標系\n{},{},公共\n{},{},任意\n".format(*OLD[0], *OLD[1])
    assert converted_values(data, **PLANE) == approx_points(NEW[:1])


def test_a_form_on_another_sheet_is_named():
    def add_sheets(book):
        form = book.create_sheet("台帳")
        form.append(["X座標", OLD[0][0]])
        form.append(["Y座標", OLD[0][1]])

    run = convert(make_xlsx([["X", "Y"], OLD[0]], add_sheets), "a.xlsx", **PLANE, every_sheet=True)
    assert "seem to give a position, which was not converted: 台帳" in run.messages


def test_sheets_in_different_zones_are_not_converted_together():
    def add_sheets(book):
        book.active.title = "9系"
        book.copy_worksheet(book.active).title = "8系"

    run = convert(make_xlsx([["X", "Y"], OLD[0]], add_sheets), "a.xlsx", **PLANE, every_sheet=True)
    assert run.outcome == 2
    assert "table.sheet_zones" in run.messages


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


def test_x_and_y_show_that_the_angles_beside_them_are_dotted():
    x, y = pyproj.Transformer.from_crs(4301, 30169).transform(36.460890278, 140.585030833)
    text = convert(f"X,Y,緯度,経度\n{x:.3f},{y:.3f},36.2739205,140.3506111\n", **PLANE, every_pair=True).text
    assert re.search(r",36\.27505848\d*,140\.3454100[78]", text)


def test_formulas_over_coordinates_of_another_kind_are_pointed_out():
    data = make_xlsx([["X", "Y", "距離"], [*OLD[0], "=SQRT(A2^2+B2^2)"]])
    assert "table.formulas_stale" in convert(data, "a.xlsx", **TO_ANGLES).messages
    assert "another kind" not in convert(data, "a.xlsx", **PLANE).messages


def test_rows_of_a_second_district_are_not_taken_for_shifted_cells():
    rows = "1,-22000.1,-27000.2,12.3\n2,-22200.1,-27100.2,12.5\n"
    rows += "3,-23000.1,-17000.2,30.5\n4,-155000.1,-42000.2,8.5\n"
    assert convert("点番号,X,Y,標高\n" + rows, "a.csv", source="jgd2011:2", target="jgd2011").counts == {
        "ok": 4
    }


def test_bare_codes_name_each_rows_system():
    text = convert(
        "点名,X,Y,EPSG\nA,9000.5,0.001,6677\nB,9100.5,0.001,6676\n",
        "a.csv",
        target="jgd2011",
        keep_zone=False,
    ).text
    longitudes = [float(line.split(",")[2]) for line in text.splitlines()[1:]]
    assert longitudes == pytest.approx([139 + 50 / 60, 138.5], abs=1e-6)  # the zones' central meridians
