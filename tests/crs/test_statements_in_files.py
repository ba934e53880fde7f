"""What a file states about its system prevents a second correction, and is kept true in the output."""

import io
import json

import pytest

from converting import NEW_X, PLANE, X, Y, convert
from helpers import par_text
from sokuchi import Transformer
from sokuchi.crs.statements import read, restate
from sokuchi.grids.load import read_grids
from sokuchi.systems import System

KUMAMOTO = "-25000.000,-20000.000"
BOX = (32.5, 33.0, 130.5, 131.0)
SAME = {"source": "jgd2011:2", "target": "jgd2011:2"}


def uniform_grid(name, first_line, values, spacing=1):
    """Return a grid over Kumamoto that has these values at every node."""
    text = par_text(first_line, lambda *_: values, BOX, spacing)
    return read_grids(io.BytesIO(text.encode()), f"{name}.par")[0]


QUAKE = uniform_grid("kumamoto2016_BL", "for PatchJGD Ver.1.0.0", (0.01, 0.0))
EPOCHS = [
    uniform_grid(f"SemiDyna{year}", "for SemiDynaEXE Ver.1.0.0", (0.01, 0.0, 0.0), 5) for year in (2023, 2024)
]


def files_with_caption(words):
    """Return a CSV, an .in and a SIMA file by name, each with one point under this caption."""
    return {
        "a.csv": f"{words}\n点名,X,Y\nA,{KUMAMOTO}\n",
        "a.in": f"# {words}\n{KUMAMOTO.replace(',', ' ')} A\n",
        "a.sim": f"G00,01,{words},\nA00,\nA01,1,A,{KUMAMOTO},,\nA99,\n",
    }


@pytest.mark.parametrize(("name", "data"), files_with_caption("測地成果2024").items())
def test_results_of_2024_raise_a_question_before_they_are_corrected_again(name, data):
    values = {"source": "jgd2011:2", "target": "jgd2024:2", "surveyed": "2014", "kept": [QUAKE]}
    question = convert(data, name, **values)
    assert (question.outcome, question.choice()) == (2, {"source": "jgd2024:2"})
    assert b"-25000.0000" in convert(data, name, **values | question.choice()).data
    assert b"-24999.69" in convert(data, name, **values, **question.choice(1)).data  # 0.01″ is 0.308 m


@pytest.mark.parametrize(("name", "data"), files_with_caption("今期座標一覧").items())
def test_coordinates_of_the_current_epoch_are_not_moved_to_it_again(name, data):
    assert convert(data, name, **SAME, epoch="to-current", grids=EPOCHS[:1]).outcome == 2
    assert "convert.current_stays" in convert(data, name, **SAME).messages
    assert b"-25000.30" in convert(data, name, **SAME, epoch="to-reference", grids=EPOCHS[:1]).data


def test_the_everyday_word_for_this_term_does_not_state_an_epoch():
    assert convert(files_with_caption("今期の調査地点")["a.csv"], "a.csv", **SAME).warnings == []


@pytest.mark.parametrize("language", ["en", "ja"])
def test_an_out_remembers_its_epoch(language):
    values = {**SAME, "language": language}
    current = convert(
        files_with_caption("")["a.in"], "a.in", **values, epoch="to-current", grids=EPOCHS[:1]
    ).data
    passed_on = convert(current, "a.out", **values).data
    for data in (current, passed_on):
        assert convert(data, "a.out", **values, epoch="to-current", grids=EPOCHS[1:]).outcome == 2
    back = convert(current, "a.out", **values, epoch="to-reference", grids=EPOCHS[:1])
    assert b"-25000.0000" in back.data
    assert back.warnings == []
    assert convert(back.data, "a.out", **values, epoch="to-current", grids=EPOCHS[:1]).outcome == 0


@pytest.mark.parametrize(("zone", "is_named"), [(2, True), (6, False)])
def test_an_out_names_only_the_earthquakes_that_moved_a_point(zone, is_named):
    values = {"source": f"jgd2011:{zone}", "target": f"jgd2024:{zone}", "surveyed": "2014", "kept": [QUAKE]}
    data = convert(b"\xef\xbb\xbf-25000.000 -20000.000 A\n", "a.in", **values).data
    assert (b"kumamoto" in data) == is_named
    assert data.count(b"\xef\xbb\xbf") == 1
    assert data[3:4] == b"#"


@pytest.mark.parametrize("terse", [False, True])
@pytest.mark.parametrize("words", ["日本測地系9系", "旧測地系IX系", "R5日本測地系九系", "日本測地系第9系"])
def test_a_rewritten_caption_reads_back_as_the_target_system(words, terse):
    target = System.parse("jgd2000:9")
    statement = read(restate(words, target, terse), terse)
    assert (statement.datums, statement.zones) == ({target.datum}, {9})


@pytest.mark.parametrize("rows_before", [2, 20_000])
@pytest.mark.parametrize(
    ("remark", "is_held"), [("8系", True), ("第Ⅷ系", True), ("9系", False), ("2系水処理", False)]
)
def test_a_row_whose_remark_names_another_zone_is_not_converted(remark, is_held, rows_before):
    rows = "".join(f"P{n},{X + n / 100 + 1:.3f},{Y + n / 100:.3f},\n" for n in range(rows_before))
    last = convert(f"点名,X,Y,備考\n{rows}A,{X},{Y},{remark}\n", "a.csv", **PLANE).text.splitlines()[-1]
    assert last.split(",")[1] == (str(X) if is_held else NEW_X)


def test_rows_already_at_the_target_epoch_do_not_move():
    data = f"点名,X,Y,備考\nA,{KUMAMOTO},今期\nB,{KUMAMOTO},元期\n"
    rows = convert(data, "a.csv", **SAME, epoch="to-reference", grids=EPOCHS[:1]).text.splitlines()
    assert [row.split(",")[1][:9] for row in rows[1:]] == ["-25000.30", "-25000.00"]


def test_an_out_remembers_what_was_applied_and_what_undone():
    corrected = convert(files_with_caption("")["a.in"], "a.in", **SAME, grids=[QUAKE]).data
    onward = convert(corrected, "a.out", target="jgd2024:2", kept=[QUAKE])
    assert b"-24999.69" in onward.data
    assert onward.warnings == []
    undone = convert(corrected, "a.out", **SAME, grids=[QUAKE], reverse=True).data
    assert b"-24999.69" in convert(undone, "a.out", target="jgd2024:2", surveyed="2015", kept=[QUAKE]).data


def test_a_height_in_an_attribute_is_reported_as_lacking_the_earthquake_correction():
    point = {"type": "Point", "coordinates": [130.75, 32.78]}
    data = json.dumps({"type": "Feature", "properties": {"標高": 14.8}, "geometry": point})
    kinds = {"height_from": "elevation2011", "height_to": "ellipsoidal", "height_attribute": "標高"}
    values = {"source": "jgd2011", "target": "jgd2024", "surveyed": "2015", "kept": [QUAKE], **kinds}
    assert "heights are not corrected for the 2016" in convert(data, "a.geojson", **values).messages


ROW = "A,35.0123,135.7123,50.12"


@pytest.mark.parametrize(
    "data", [f"EPSG:6667\n点名,緯度,経度,高さ\n{ROW}\n", f"点名,緯度,経度,高さ,EPSG\n{ROW},6667\n"]
)
def test_a_tables_code_says_what_its_heights_are(data):
    assert convert(data, "a.csv", source="6697", target="6667").outcome == 2
    height = Transformer("6667", "6697").transform(35.0123, 135.7123, 50.12).height
    assert f",{height:.4f}" in convert(data, "a.csv", target="6697").text


def test_a_row_with_other_heights_stays_and_a_comment_is_pointed_out():
    data = f"# EPSG:6697\n点名,緯度,経度,高さ,EPSG\n{ROW},6697\nB,35.0223,135.7823,88.12,6667\n"
    result = convert(data, "a.csv", source="6697", target="6667")
    assert result.outcome == 1
    assert result.text.endswith(",88.12,6667\n")
    assert "table.stale_note" in result.messages


def test_every_pair_skips_a_pair_that_names_another_datum():
    titles = "名,緯度(WGS84),経度(WGS84),位置(日本測地系)"
    rows = 'A,36.341737,140.446824,"36.338566,140.450145"\nB,36.565912,139.883592,"36.562779,139.886869"\n'
    result = convert(f"{titles}\n{rows}", "a.csv", target="jgd2011:9", every_pair=True)
    assert '"36.338566,140.450145"' in result.text
    assert result.warnings


def test_numbers_that_may_be_zones_are_pointed_out_in_an_out_too():
    first = convert(f"{X} {Y} 9 12.345\n{X} {Y} 8 14.567\n", "a.in", **PLANE)
    again = convert(first.data, "a.out", target="jgd2000")
    assert [result.warnings[0].message.key for result in (first, again)].count("convert.maybe_zones") == 2


@pytest.mark.parametrize(
    "words", ["8系(山梨)", "第8系の成果", "座標系:8", "系＝８", "八系", "平面直角座標系第Ⅷ系"]
)
def test_a_rows_zone_is_recognised_in_each_spelling(words):
    lines = convert(f"{X} {Y} A 9系\n{X} {Y} B {words}\n", "a.in", source="jgd2011:9", target="jgd2011")
    longitudes = [float(line.split()[1]) for line in lines.text.splitlines()[-2:]]
    assert [round(longitude / 10_000) for longitude in longitudes] == [
        140,
        139,
    ]  # 35 km east of 139°50′ and of 138°30′
    table = convert(f"点名,X,Y,備考\nA,{X},{Y},\nB,{X + 1},{Y},{words}\n", "a.csv", **PLANE)
    assert table.counts == {"ok": 1, "invalid": 1}


@pytest.mark.parametrize(("target", "is_stale"), [("jgd2000", True), ("jgd2000:9", False)])
def test_titles_over_another_kind_of_coordinates_are_pointed_out(target, is_stale):
    result = convert(f"# X(m) Y(m)\n{X} {Y}\n", "a.in", source="tokyo:9", target=target)
    assert ("table.stale_note" in result.messages) == is_stale
