"""The survey documents find each point's number, name, class and height in the input."""

import pytest

from converting import EACH_FORMAT, PLANE, make_xlsx, run, shapefile_parts
from helpers import MANUAL
from survey_documents import SURVEY_CASES, Documents


def test_comments_are_read_in_the_layout_of_article_14():
    assert [(row[0], row[1], row[7]) for row in Documents("labelled_comments.in", **PLANE).results] == [
        ("02222", "西", "60"),
        ("01111", "市役所\u3000屋上", "45.00"),
        ("03333", "北", "62.50"),
        ("A-1", "南", "34.56"),
    ]


@pytest.mark.parametrize(
    ("titles", "comment", "expected"),
    [
        ("", "2222 西 1級", ("02222", "西", "")),
        ("", "西", ("", "西", "")),
        ("", "60.5 7 第一 小学校 3級基準点 9系", ("00007", "第一 小学校", "60.5")),
        ("", "60.5 7 西 1級基準点 9", ("00007", "西", "60.5")),
        ("# X Y H 番号 点名 種類 系\n", "60.5 7 西 1 9", ("00007", "西", "60.5")),
        ("", "9 60.5 西", ("", "西", "60.5")),
        ("# X Y 点名 番号 標高\n", "西 7 60", ("00007", "西", "60")),
    ],
)
def test_number_name_and_height_are_found_in_other_layouts_of_comments(titles, comment, expected):
    text = titles + "".join(f"{row[0]} {row[1]} {comment}\n" for row in MANUAL[:2])
    row = Documents("a.in", text, **PLANE).results[0]
    assert (row[0], row[1], row[7]) == expected


@pytest.mark.parametrize(
    ("titles", "row"),
    [
        (
            "No.,基準点番号,市町村名,基準点名,X,Y,地盤高,種別,等級\n",
            "1,{n},甲市,西,{x},{y},60.55,三角点,三等",
        ),
        ("", "{n},西,{x},{y},60.55,三等三角点"),
    ],
)
def test_columns_of_numbers_names_kinds_and_heights_are_recognised(titles, row):
    text = titles + "".join(
        row.format(n=n + 7, x=point[0], y=point[1]) + "\n" for n, point in enumerate(MANUAL)
    )
    documents = Documents("a.csv", text, **PLANE)
    assert [documents.results[0][n] for n in (0, 1, 7)] == ["00007", "西", "60.55"]
    assert documents.all_contain("国家基準点")
    assert "※国家基準点" in documents.out.decode("cp932")


def test_points_of_gis_files_keep_their_names():
    kml, gpx = (Documents(name, EACH_FORMAT[name][0], target="jgd2011:9") for name in ("a.kml", "a.gpx"))
    assert kml.results[0][1] == "地理院"
    assert gpx.results[0][1] == "地理院"
    assert gpx.results[0][7] == ""
    assert "標高か楕円体高かは不明" in gpx.text("成果表")
    text = EACH_FORMAT["a.geojson"][0].decode().replace("\\u540d", "番号")
    assert Documents("a.geojson", text, target="jgd2000:9").results[0][0] == "00001"
    parts = shapefile_parts(lambda writer: writer.pointz(*MANUAL[0][1::-1], 60.55))
    records = run("documents", parts, **PLANE).files["parcels_documents.txt"].decode("cp932")
    assert "A01,,髙田," in records
    assert ",09,60.550," in records


def test_a_bare_zone_number_and_a_line_without_its_height_are_read():
    text = (
        (SURVEY_CASES / "two_zones.in").read_text("cp932").replace("系\n", "\n").replace("種類 ", "種類 系")
    )
    results = Documents("a.in", text.replace(" 45.00", ""), **PLANE).results
    assert results[2][4:7] == ["-29647.939", "9717.985", "08"]
    assert results[1][0] == "01111"
    assert results[1][7] == ""


def test_the_class_is_read_from_a_title_or_a_ditto_mark():
    corners = "".join(f"A01,{n},a,,,{52000 + n * 99}.000,32000.000,09,,\n" for n in (1, 2))
    for name, text in (
        ("a.txt", f"Z00,平成10年度2級基準点成果表,\nA00,\n{corners}A99,\n"),
        ("a.csv", "点名,等級,X,Y\na,2級,52000.5,32000.5\nb,〃,52100.5,32000.5\n"),
    ):
        rows = Documents(name, text, control="controls_near_and_far.csv", method="idw", **PLANE).rows(
            "成果表"
        )
        assert [row[9] for row in rows] == ["1・2級に適用"] * 2


def test_titles_merged_over_two_rows_are_read():
    rows = [["番号", "点名", "座標値", ""], ["", "", "X", "Y"], *([7, "西", *row[:2]] for row in MANUAL)]
    assert Documents("a.xlsx", make_xlsx(rows), **PLANE).results[0][:2] == ["00007", "西"]


@pytest.mark.parametrize(("kind", "is_gsis"), [("Ⅲ等三角点", True), ("三角点", True), ("街区三角点", False)])
def test_only_gsis_triangulation_points_are_marked_as_national(kind, is_gsis):
    documents = Documents(
        "a.csv", f"点名,X,Y,種別\nA,52000.0,32000.0,{kind}\nB,52100.0,32100.0,3級\n", **PLANE
    )
    assert ("国家基準点" in documents.html) == is_gsis


def test_the_class_may_be_a_bare_digit():
    data = "点名,X,Y,種別,等級\nA,52000.0,32000.0,基準点,2\nB,52100.0,32100.0,基準点,3\n"
    documents = Documents("a.csv", data, control="controls_near_and_far.csv", method="affine-near", **PLANE)
    assert ["1・2級" in str(row) for row in documents.rows("成果表")] == [True, False]
