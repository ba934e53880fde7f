"""The survey documents record what happened to each point, and list only accepted points as results."""

import io
import re
from decimal import ROUND_HALF_UP, Decimal
from functools import cache

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from converting import PLANE, convert
from helpers import MANUAL, SAMPLE_IN, made_up_tohoku, par_text, sample
from sokuchi import Transformer, load_grid
from sokuchi.grids.load import read_grids
from sokuchi.survey.papers import wording
from survey_documents import SURVEY_CASES, Documents, input_file, run_job

SENDAI = {"source": "tokyo:10", "target": "jgd2011:10"}


@cache
def real_tohoku_grid():
    return load_grid(sample("par/touhokutaiheiyouoki2011.zip"))


def test_heights_are_those_that_were_converted():
    systems = {"source": "jgd2011:9", "target": "jgd2024:9"}
    documents = Documents(
        "ellipsoidal_heights.csv", **systems, height_from="ellipsoidal", height_to="elevation2024"
    )
    assert documents.rows("成果表")[0][7] == 59.834
    assert documents.results[0][7] == "59.834"
    unchanged = Documents("ellipsoidal_heights.csv", **systems)
    assert unchanged.results[0][7] == ""
    assert "楕円体高 (m)" in unchanged.text("成果表")


def test_unrevised_elevations_are_not_labelled_as_results_of_2024():
    documents = Documents("sendai.csv", source="tokyo:10", target="jgd2024:10", grids=[real_tohoku_grid()])
    assert set(re.findall("測地成果2024対応.{0,8}", documents.html)) == {"測地成果2024対応（水平位置のみ）"}
    assert "改定していない" in documents.text("成果表")
    assert {row[7] for row in documents.results} == {""}


@pytest.mark.parametrize("name", ["two_zones.in", "two_zones.csv"])
def test_each_row_has_its_own_zone(name):
    documents = Documents(name, **PLANE)
    assert documents.results[2][4:7] == ["-29647.939", "9717.985", "08"]
    assert [row[8] for row in documents.rows("成果表")] == ["IX系", "IX系", "VIII系", "VIII系"]


def test_three_parameters_give_no_result():
    documents = Documents("at_sea.in", **PLANE)
    assert documents.run.outcome == 1
    assert documents.results == []
    assert documents.all_contain("3パラメータで変換")
    assert "助言" in documents.text("成果表")
    assert " 良" not in documents.text("精度管理表")
    assert documents.out.endswith(b"3parameters\r\n")


def test_uncorrected_points_are_never_labelled_as_results():
    documents = Documents("sendai.csv", **SENDAI, allow_uncorrected=True)
    assert (documents.run.outcome, documents.results) == (1, [])
    assert "測地成果2011" not in documents.html + "".join(documents.records)


def test_only_grids_that_were_applied_are_named():
    grids = [real_tohoku_grid(), load_grid(sample("par/kumamoto2016_BL.gsb"))]
    documents = Documents("sendai.csv", source="jgd2000:10", target="jgd2011:10", grids=grids)
    line = next(row[1] for row in documents.book["成果表"].values if row[0] == "座標変換の方法")
    assert line.endswith("（地震の座標補正 touhokutaiheiyouoki2011 Ver.4.0.0）")


def test_the_current_epoch_gives_no_results():
    options = {"epoch": "to-current", "grids": [load_grid(sample("par/SemiDyna2024.par"))]}
    documents = Documents("sendai.csv", source="jgd2011:10", target="jgd2011:10", **options)
    assert documents.run.outcome == 1
    assert documents.results == []
    assert documents.all_contain("今期座標")
    assert "2011対応" not in documents.html


def test_results_are_rounded_alike_and_long_remarks_are_wrapped():
    documents = Documents("manual_sample.in", **PLANE, district="長い地区の名前、" * 12)
    assert documents.rows("計算簿")[2][3] == 58754.4525
    assert documents.rows("成果表")[2][5] == 58754.453
    assert documents.results[2][2:5] == ["36.31440627", "140.13245809", "58754.453"]
    assert all(
        len(record.encode("cp932")) <= 126 and len(record) > 8
        for record in documents.records
        if "Z00" in record
    )


def test_latitude_and_longitude_are_accepted_as_input():
    old = Transformer("tokyo:9", "tokyo").transform(*np.array([row[:2] for row in MANUAL]).T)
    text = "".join(f"{north:.11f} {east:.11f}\n" for north, east in zip(old.north, old.east, strict=True))
    found = Documents("a.in", text, source="tokyo", target="jgd2000:9").rows("計算簿")
    assert np.array([row[3:5] for row in found]) == pytest.approx(
        np.array([row[4:6] for row in MANUAL]), abs=1.1e-4
    )
    assert len(Documents("latitude_longitude.in", source="tokyo", target="jgd2000:9").results) == 2


def test_methods_that_are_not_allowed_or_inaccurate_are_marked():
    poor = Documents("distorted_area.in", **PLANE)
    assert poor.all_contain("国家基準点")
    assert poor.all_contain("歪みの大きい地域")
    assert "finding.triangulation_text" in poor.run.messages
    local = Documents("among_controls.in", control="controls_near_and_far.csv", method="idw", **PLANE)
    assert local.all_contain("1・2級に適用")
    assert [row[9] for row in local.rows("成果表")] == [
        None,
        "1・2級に適用",
    ]


def test_a_converted_data_file_names_the_method_of_this_conversion():
    data = (SURVEY_CASES / "tokyo_datum_seika.txt").read_bytes()
    result = convert(data, "a.txt", target="jgd2000")
    text = result.data.decode(result.answers[0].data["detected"]["encoding"])
    assert text.splitlines()[1] == "Z00, 地域毎の変換パラメータ TKY2JGD Ver.2.1.1による座標変換"


def test_the_attached_out_can_be_converted_back():
    back = convert(Documents("two_zones.in", **PLANE).out, "a.out", target="tokyo:9")
    lines = [line.split() for line in back.data.decode("cp932").splitlines() if line[0] != "#"]
    assert [float(words[0]) for words in lines] == pytest.approx(
        [58000.071, 58700.522, -30000, -30400], abs=2e-4
    )


def test_the_booklet_has_its_parts_in_order_and_japanese_dates():
    details = {"established": "1998", "converted_on": "2019-05-01", "period": "2019-04-01～2019-09-30"}
    documents = Documents("a.in", SAMPLE_IN, **PLANE, **details)
    titles = ["計算簿", "目次", "成果表", "基準点成果データ", "計算簿", "精度管理表", "取り扱い説明書"]
    assert re.findall("<h1>(.*?)<", documents.html) == titles
    for words in (
        "平成10年度設置",
        "令和元年5月1日",
        "令和元年度",
        "自：平成31年4月1日",
        "参考事項（測地成果2000対応）",
    ):
        assert words in documents.html
    assert wording.fiscal_year("2019-03-31") == "平成30年度"


def uniform_grid(first_line, values, name):
    """Return a grid round Sendai that has these values at every node."""
    return read_grids(
        io.BytesIO(par_text(first_line, lambda *_: values, (38, 38.6, 140.6, 141.6)).encode()), name
    )[0]


GRIDS = [
    *read_grids(io.BytesIO(made_up_tohoku()), "tohoku.par"),
    uniform_grid("for PatchJGD(H)       Ver.1.0.0         101", (-0.2, 0), "hyokorev_made_2024.par"),
]
DATUMS = ("tokyo", "jgd2000", "jgd2011", "jgd2024")
HEIGHTS = [
    {},
    *({"height_from": "elevation2011", "height_to": to} for to in ("ellipsoidal", "elevation2024")),
]
FURTHER_POINTS = st.lists(
    st.tuples(st.integers(-200_000, -185_000), st.integers(0, 25_000)), min_size=1, max_size=4
)


def round_half_up(text):
    return str(Decimal(text).quantize(Decimal("0.001"), ROUND_HALF_UP))


@settings(max_examples=40)
@given(
    st.sampled_from(DATUMS),
    st.sampled_from(DATUMS[1:]),
    st.sampled_from(["auto", "grid", "sea", "3param", "affine", "affine-near", "idw"]),
    st.sampled_from(HEIGHTS),
    FURTHER_POINTS,
)
def test_the_documents_hold_the_same_numbers_and_steps_as_the_conversion(
    source, target, method, heights, more
):
    points = [(-193_000, 3000), (-193_400, 3500), *more]
    text = "番号,X,Y,標高\n" + "".join(
        f"{n},{x}.123,{y}.456,{n}5.678\n" for n, (x, y) in enumerate(points, 1)
    )
    corners = [(x, y) for x in (-197_000, -190_000) for y in (0, 7000)]
    pairs = "".join(f"c,{x},{y},{x + 300 + y / 2e5},{y - 300}\n" for x, y in corners)
    is_local = "affine" in method or method == "idw"
    values = {"source": f"{source}:10", "target": f"{target}:10", "method": method}
    if not is_local:
        values |= {"grids": GRIDS, **heights}
    converted, result = (
        run_job(
            name,
            input_file("a.csv", text),
            input_file("c.csv", pairs) if is_local else None,
            **values,
            append=True,
        )
        for name in ("convert", "documents")
    )
    assert result.outcome != 2, result.messages
    rows = {row[0]: row for row in (line.split(",") for line in converted.text.splitlines()[1:])}
    book = openpyxl.load_workbook(io.BytesIO(result.files["a_documents.xlsx"]))
    calculated = [row for row in book["計算簿"].values if "′" in str(row[1]) and row[6] == "X系"]
    assert len(calculated) == sum(bool(row[4]) for row in rows.values())
    for label, _, _, *numbers in calculated:
        cells = rows[label]
        assert numbers[:3] == list(map(float, [*cells[4:6], cells[6] if "height_to" in values else cells[3]]))
    for record in result.files["a_documents.txt"].decode("cp932").splitlines():
        if record.startswith("A01"):
            cells = rows[record.split(",")[1].lstrip("0")]
            assert record.split(",")[5:7] == list(map(round_half_up, cells[4:6]))
            assert cells[-1] in ("ok", "from_land")

    if is_local:
        ran = set(converted.answers[0].steps)
    else:
        ran = set()
        for x, y in points:
            transformer = Transformer(values["source"], values["target"], method, grids=GRIDS, **heights)
            alone = transformer.transform(x + 0.123, y + 0.456, 5)
            if alone.converted:
                ran |= set(alone.steps)
    assert set(result.answers[0].steps) == ran


def test_an_earlier_data_file_does_not_stay_beside_new_documents(command, write, tmp_path):
    for name in ("西", "𠮷"):
        write("a.in", SAMPLE_IN.replace("西", name))
        command("documents", "a.in", "--from", "tokyo:9", "--to", "jgd2000:9", "--force")
    assert [path.name for path in tmp_path.glob("*.txt*")] == ["a_documents.txt.old"]


def test_input_of_the_current_epoch_is_no_result():
    data = "点名,X(今期),Y(今期)\nA,52000.0,32000.0\nB,52100.0,32100.0\n"
    documents = Documents("a.csv", data, source="jgd2011:9", target="jgd2011:9")
    assert documents.results == []
    assert documents.all_contain("今期座標")
    assert "2011対応" not in documents.html


@pytest.mark.parametrize("head", ["点名,X,Y,標高(O.P.)", "標高はO.P.表示\n点名,X,Y,H"])
def test_heights_on_a_local_datum_are_no_elevations(head):
    data = f"{head}\nA,52000.0,32000.0,4.100\nB,52100.0,32100.0,4.200\n"
    documents = Documents("a.csv", data, **PLANE)
    assert "O.P. 基準" in documents.text("成果表")
    assert [row[-1] for row in documents.results] == ["", ""]
    kinds = {"height_from": "elevation2011", "height_to": "ellipsoidal"}
    assert "convert.own_level" in convert(data, "a.csv", **PLANE, **kinds).messages


def test_an_unknown_height_is_marked_but_not_as_a_failure():
    documents = Documents(
        "a.csv", "点名,X,Y,標高\nA,52000.0,32000.0,不明\nB,52100.0,32100.0,4.200\n", **PLANE
    )
    points = [line for line in documents.out.splitlines() if not line.startswith(b"#")]
    assert documents.all_contain("高さを読めない")
    assert b"-9999." not in b"".join(points)


TWO_POINTS = [["A", 52000.0, 32000.0, 68.25], ["B", 52100.0, 32100.0, 69.25]]


def files_with_caption(words):
    """Return a CSV, a SIMA file and an .in by name, each with TWO_POINTS under this caption."""
    table = "".join(",".join(map(str, row)) + "\n" for row in TWO_POINTS)
    points = "".join(f"A01,{n},{name},{x},{y},{h},\n" for n, (name, x, y, h) in enumerate(TWO_POINTS, 1))
    return {
        "a.csv": f"{words}\n点名,X,Y,H\n{table}",
        "a.sim": f"G00,01,t,\nZ00,{words},\nA00,\n{points}A99,\n",
        "a.in": f"# {words}\n" + "".join(f"{x} {y} {h} {name}\n" for name, x, y, h in TWO_POINTS),
    }


@pytest.mark.parametrize("name", files_with_caption(""))
@pytest.mark.parametrize(
    ("words", "expected"), [("高さは楕円体高", "標高ではない"), ("標高はA.P.表示", "A.P. 基準")]
)
def test_a_caption_says_what_the_heights_are(name, words, expected):
    data = files_with_caption(words)[name]
    systems = {"source": "jgd2011:9", "target": "jgd2011:9"}
    documents = Documents(name, data, **systems)
    assert expected in documents.text("成果表")
    assert [row[-1] for row in documents.results] == ["", ""]
    assert convert(data, name, **systems, height_from="elevation2011", height_to="ellipsoidal").outcome == 2


def test_sheets_with_different_kinds_of_height_get_no_documents_together():
    book = openpyxl.Workbook()
    for sheet, title in ((book.active, "標高"), (book.create_sheet(), "楕円体高")):
        for row in (["点名", "X", "Y", title], *TWO_POINTS):
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    result = run_job("documents", input_file("a.xlsx", stream.getvalue()), every_sheet=True, **PLANE)
    assert result.outcome == 2
    assert "survey.several_heights" in result.messages


def test_a_row_of_the_current_epoch_is_no_result():
    data = "点名,X,Y,備考\nA,52000.0,32000.0,元期\nB,52100.0,32100.0,今期\nC,52200.0,32100.0,\n"
    documents = Documents("a.csv", data, source="jgd2011:9", target="jgd2011:9")
    assert [row[1] for row in documents.results] == ["A", "C"]
    assert documents.run.outcome == 1


def test_the_out_says_that_its_old_coordinates_are_projected():
    documents = Documents("a.in", files_with_caption("")["a.in"], source="tokyo:9", target="jgd2000:8")
    assert "成果と同じ系に投影した値".encode("cp932") in documents.out
