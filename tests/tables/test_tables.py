"""CSV, TSV and space-separated text."""

import csv
import io
import json
import re

import numpy as np
import openpyxl
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import GEOGRAPHIC, LAT, LON, NEW_X, NEW_Y, PLANE, X, Y, convert, is_tsukuba, numbers
from helpers import MANUAL, sample
from sokuchi.io.encodings import NAMES, Encoding


def csv_rows(run):
    """Return the cells of a run's CSV output."""
    return list(csv.reader(io.StringIO(run.text, newline="")))


@pytest.mark.parametrize(
    "template",
    [
        "X,Y\n{x},{y}\n",
        "Y,X\r{y},{x}\r",
        "点名,X座標(m),Y座標（ｍ）,標高\r\nA,{x},{y},60.55\r\n\x1a",
        "Ｘ\tＹ\n{x}\t{y}",
        "northing;easting\n{x};{y}\n",
        "基準点一覧\n作成日,2026/4/1\n\nno,X,Y\n,(m),(m)\n1,{x},{y}\n\n,,\n",
        'note,X,Y\n"two\r\nlines, ""quoted""","{x}", {y} \n',
        'note,X,Y\n5" pipe,{x},{y}\n',
        "X,Y,a,b\n{x},{y}\n{x},{y},1,2,,\n",
        "1,{x},{y},60.55\n",
        "sep=;\nX;Y\n{x};{y}\n",
        "# remark\nname X Y\nP1 {x}\u3000{y} end\n",
        "{x} {y}\n",
        "点名,縦,横\nA,{x},{y}\n",
        "id,X,Y\n#1,{x},{y}\n# a remark\n",
    ],
)
def test_only_the_coordinates_change(template):
    run = convert(template.format(x=X, y=Y), **PLANE)
    assert run.text == template.format(x=NEW_X, y=NEW_Y)
    assert (run.outcome, run.warnings) == (0, [])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932", "euc_jis_2004"]
)
def test_each_encoding_is_detected_and_kept(encoding):
    template = "名称,Ｘ座標,Ｙ座標\r\n①基準点ｱ 3㎝,{},{}\r\n"
    run = convert(template.format("５８０００．０７１", Y).encode(encoding), **PLANE)
    assert run.data == template.format(NEW_X, NEW_Y).encode(encoding)


def test_cp932_characters_with_two_codes_keep_their_bytes():
    takai = b"\xfb\xfc\xee\xe0\xfa\x5c\x87\x90"  # 髙 in both of its codes, one ending in "\", and NEC's ≒
    run = convert(b"name,X,Y\n" + takai + f",{X},{Y}\n".encode(), **PLANE)
    assert run.data == b"name,X,Y\n" + takai + f",{NEW_X},{NEW_Y}\n".encode()
    assert run.answers[0].data["detected"]["rows"][0][0] == "髙髙纊≒"


@given(st.binary(max_size=40), st.sampled_from(NAMES))
def test_any_bytes_decode_and_come_back(data, name):
    data = data * 2
    assert Encoding(name).encode(Encoding(name).decode(data)) == data


def test_japanese_that_starts_late_is_still_detected():
    data = b"X,Y\n" + f"{X},{Y}\n".encode() * 30_000 + "５８０００．０７１,35400.234\n".encode("cp932")
    assert convert(data, **PLANE).counts == {"ok": 30_001}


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


@pytest.mark.parametrize(
    "header", ["lng,lat", "Longitude (deg),Latitude (deg)", "x,y", "経度_旧,緯度_旧", "a,b"]
)
def test_longitude_may_come_first(header):
    assert is_tsukuba(*csv_rows(convert(f"{header}\n{LON},{LAT}\n", **GEOGRAPHIC))[1][::-1])


def test_titles_that_become_untrue_are_changed():
    run = convert(f"X,Y\n{X},{Y}\n", source="tokyo:9", target="jgd2000", output_angles="ddmmss", decimals="5")
    assert csv_rows(run) == [["lat", "lon"], ["363131.05144", "1401331.28512"]]


def test_a_zone_column_gives_each_rows_zone_and_is_rewritten():
    data = f"系,X,Y\nIX,{X},{Y}\n10,72300,-22000\n,{X},{Y}\n"  # the second is in the manual's DM精度管理表
    run = convert(data, **GEOGRAPHIC)
    assert numbers(run.text)[:4] == pytest.approx([58354.0996, 35106.9733, 72606.855, -22298.021], abs=0.6e-3)
    assert run.counts == {"ok": 2, "invalid": 1}
    moved = convert(data, **PLANE)
    assert [row[0] for row in csv_rows(moved)] == ["系", "IX", "9", "9"]
    expected = pyproj.Transformer.from_crs(2452, 2451).transform(72606.855, -22298.021)
    assert list(map(float, csv_rows(moved)[2][1:])) == pytest.approx(expected, abs=1e-3)
    assert "name zone 10" in moved.messages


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


def test_an_unreadable_coordinate_is_never_zero():
    data = f"name,X,Y\na,{X},{Y}\nb,,{Y}\nc,{X},=cmd\nd\n"
    run = convert(data, **PLANE)
    assert run.text == data.replace(f"a,{X},{Y}", f"a,{NEW_X},{NEW_Y}")
    listed = list(csv.reader(run.files["points_jgd2000-9.report.csv"].decode("utf-8-sig").splitlines()))
    assert [row[1] for row in listed] == ["line", "3", "4", "5"]
    assert "empty" in listed[1][3]
    assert run.outcome == 1


@pytest.mark.parametrize("data", [f'n,X,Y\n"a,{X},{Y}\nb,{X},{Y}\n', f'n,X,Y\n"a,{X},{Y}\n"b",{X},{Y}\n'])
def test_a_stray_quote_does_not_swallow_rows(data):
    assert "Line 2: A quote opens here" in convert(data, **PLANE).messages


@pytest.mark.parametrize("before", [2, 30_000])
@pytest.mark.parametrize("row", ["a,{},{},{}\n", "a,{2},{0},{1}\n"])
def test_two_ditto_marks_do_not_swallow_rows(row, before):
    rows = [row.format(X, Y, note) for note in [*["peg"] * before, '"', "peg", '"', "peg"]]
    run = convert(row.format("X", "Y", "note") + "".join(rows), **PLANE)
    assert run.outcome == 2
    assert f"Line {before + 2}: A quote opens here" in run.messages.replace(",", "")


def test_a_total_whose_label_has_two_lines_is_not_converted():
    run = convert(f'n,X,Y\na,{X},{Y}\nb,{X},{Y}\n"合計\n(1)",{X},{Y}\n', **PLANE)
    assert run.text.endswith(f'(1)",{X},{Y}\n')


def test_a_row_of_totals_is_no_point():
    run = convert(f"点名,X,Y\na,{X},{Y}\n合計,{X},{Y}\n", **PLANE)
    assert csv_rows(run)[2] == ["合計", str(X), str(Y)]
    assert run.counts == {"ok": 1, "invalid": 1}


def test_exchanged_latitude_and_longitude_raise_a_question():
    data = f"緯度,経度\n{LON},{LAT}\n"
    run = convert(data, **GEOGRAPHIC)
    assert "exchanged" in run.messages
    assert is_tsukuba(*csv_rows(convert(data, **GEOGRAPHIC, **run.choice()))[1][::-1])


def test_x_and_y_that_seem_exchanged_come_with_the_other_order_as_a_choice():
    data = "x,y\n-5992.92,120000.5\n"  # at sea east of Ibaraki; the other way round, in Tochigi
    run = convert(data, source="jgd2011:9", target="jgd2011")
    assert "X (north) was taken from “x”" in run.messages
    assert run.choice() == {"north_column": "2", "east_column": "1"}
    assert not convert(data, source="jgd2011:9", target="jgd2011", **run.choice()).warnings


def test_a_point_far_from_the_zone_gets_a_warning():
    assert convert("lat,lon\n33.59,130.4\n", source="wgs84", target="jgd2011:9").codes == ["place.misplaced"]


def test_the_warning_about_dd_mmss_gives_the_distance_and_can_be_answered():
    data = "lat,lon\n35.4123,139.4530\n"
    systems = {"source": "jgd2011", "target": "jgd2011"}
    assert "41 km apart" in convert(data, **systems).messages
    assert not convert(data + "35.6812,139.7671\n", **systems).warnings
    dotted = convert(data, **systems, **convert(data, **systems).choice(), output_angles="dms", decimals="0")
    assert csv_rows(dotted)[1] == ["35°41′23″", "139°45′30″"]


def test_several_pairs_of_columns_get_a_question():
    data = f"起点X,起点Y,終点X,終点Y\n{X},{Y},{X},{Y}\n"
    run = convert(data, **PLANE, **convert(data, **PLANE).choice(1))
    assert csv_rows(run)[1] == [str(X), str(Y), NEW_X, NEW_Y]
    assert "起点X, 起点Y" in run.messages
    assert convert(data, **PLANE, north_column="終点X", east_column="終点Y").text == run.text


def test_a_missing_field_in_spaced_text_is_pointed_out():
    assert "Line 3" in convert(f"a {X} {Y} 1\nb {X} {Y} 2\nc {Y} 3\n", **PLANE).messages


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


@pytest.mark.parametrize(
    ("name", "encoding"), [("localgovjp-sjis.csv", "cp932"), ("nasushiobara-AED.csv", "utf-8")]
)
def test_real_tables_keep_every_other_byte(name, encoding):
    old = sample(f"tables/{name}").read_bytes()
    run = convert(old, **GEOGRAPHIC)
    pair = re.compile(rb'(?<=[",])(\d\d(?:\.\d+)?)("?,"?)(1\d\d\.\d+)')
    assert pair.sub(rb"#\2#", run.data) == pair.sub(rb"#\2#", old)
    before, after = (np.array([(a, b) for a, _, b in pair.findall(data)], float) for data in (old, run.data))
    assert sum(run.counts.values()) == len(before) == len(old.decode(encoding).strip().splitlines()) - 1
    assert 0.001 < np.abs(after - before).max(axis=1).min() < np.abs(after - before).max() < 0.006


CELL = st.text(st.characters(codec="utf-8", exclude_characters="\0\x1a\ufeff#%;"), max_size=8)


@given(st.lists(st.tuples(CELL, st.booleans(), CELL), min_size=1, max_size=6), st.sampled_from(",\t;"))
def test_no_row_or_cell_is_lost(cases, delimiter):
    stream = io.StringIO()
    table = [[a, X if readable else "", Y, b] for a, readable, b in cases]
    csv.writer(stream, delimiter=delimiter).writerows([["a", "X", "Y", "b"], *table])
    run = convert(stream.getvalue(), **PLANE, encoding="utf-8")
    if not any(readable for _, readable, _ in cases):
        assert (run.outcome, sum(run.counts.values())) == (2, len(cases))
        return
    expected = [[a, NEW_X, NEW_Y, b] if readable else [a, "", str(Y), b] for a, readable, b in cases]
    assert list(csv.reader(io.StringIO(run.text, newline=""), delimiter=delimiter))[1:] == expected
    assert sum(run.counts.values()) == len(cases)
