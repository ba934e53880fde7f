"""The systems that a table states in its captions, titles and cells."""

import pyproj
import pytest

from converting import GEOGRAPHIC, PLANE, X, Y, convert, convert_with_points, make_xlsx, numbers
from small_tables import NEW, OLD, approx_points, converted_values, csv_rows, make_table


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


@pytest.mark.parametrize(
    ("title", "source_label", "other"), [("系", "9", "8"), ("測地系", "日本測地系", "世界測地系")]
)
def test_a_system_written_once_applies_to_its_group_of_rows(title, source_label, other):
    def left(cells):
        data = make_table(f"{title},X,Y", "{0},{1},{2}", [(text, *OLD[0]) for text in cells])
        return [line for line in range(2, 8) if line not in convert_with_points(data, **PLANE)[1]]

    assert left([source_label, "", "", other, "", ""])[-2:] == [6, 7]
    assert left([other, "〃", source_label, "〃", "〃", ""]) == ([] if title == "系" else [2, 3])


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


def test_rows_in_public_coordinates_are_converted_and_site_coordinates_are_left():
    data = "X,Y,座標系\n{},{},公共\n{},{},任意\n".format(*OLD[0], *OLD[1])
    assert converted_values(data, **PLANE) == approx_points(NEW[:1])


def test_sheets_in_different_zones_are_not_converted_together():
    def add_sheets(book):
        book.active.title = "9系"
        book.copy_worksheet(book.active).title = "8系"

    run = convert(make_xlsx([["X", "Y"], OLD[0]], add_sheets), "a.xlsx", **PLANE, every_sheet=True)
    assert run.outcome == 2
    assert "table.sheet_zones" in run.messages


def test_bare_codes_name_each_rows_system():
    text = convert(
        "点名,X,Y,EPSG\nA,9000.5,0.001,6677\nB,9100.5,0.001,6676\n",
        "a.csv",
        target="jgd2011",
        keep_zone=False,
    ).text
    longitudes = [float(line.split(",")[2]) for line in text.splitlines()[1:]]
    assert longitudes == pytest.approx([139 + 50 / 60, 138.5], abs=1e-6)  # the zones' central meridians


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
