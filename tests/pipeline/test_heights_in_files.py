"""Heights in files: the batch files of GSI's programs, attributes, and heights that were not revised."""

import io
import json
from functools import cache

import numpy as np
import pytest
import shapefile

from converting import EACH_FORMAT, FILE_CASES, convert, convert_file_case, make_xlsx, run
from helpers import sample
from sokuchi import load_grid

ZONE_X = {"source": "jgd2011:10", "target": "jgd2024:10"}
KINDS = {"height_from": "elevation2011", "height_to": "elevation2024"}
REVISED = {**ZONE_X, **KINDS, "grids": [load_grid(FILE_CASES / "hyokorev_made_2024.par")]}  # by −0.2 m
POINT = "24400.000 -70400.000"


def numeric_rows(data):
    """Return the words of each line that begins with a number."""
    return [
        line.split() for line in data.decode("latin-1").splitlines() if line[:1] in "-0123456789" and line
    ]


@cache
def real_revision_grid():
    return load_grid(sample("par/hyokorevBM_jgd2024_h.zip"))


@pytest.mark.parametrize("name", ["input.txt", "xy_h.in"])
def test_revised_heights_agree_with_gsis_344_results(name):
    data = sample(f"heights/{name}").read_bytes()
    result = convert(data, name, **ZONE_X, **KINDS, grids=[real_revision_grid()])
    ours, theirs = (
        np.array(numeric_rows(d), float) for d in (result.data, sample("heights/out.out").read_bytes())
    )
    assert (len(ours), result.warnings) == (344, [])
    assert np.abs(ours[:, [0, 1, -1]] - theirs[:, [0, 1, -1]]).max() <= 1.001e-4
    assert ours.shape[1] == 3 or set(ours[:, 2]) == {10}


@pytest.mark.parametrize("name", ["out.out", "xy_h.out"])
def test_gsis_outputs_are_not_revised_twice_and_name_their_zone(name):
    data = sample(f"heights/{name}").read_bytes()
    assert "be: Elevation (2024)" in convert(data, name, **REVISED).messages
    assert convert(data, name, **REVISED, height_column="4").outcome == 2
    assert convert(data, name, source="jgd2011:9", target="jgd2011").choice() == {"source": "jgd2011:10"}
    back = {"target": "jgd2011:10", "height_to": "elevation2011", "grids": [real_revision_grid()]}
    old, undone = np.array(numeric_rows(convert(data, name, **back).data), float)[:, 2:].T
    assert undone == pytest.approx(old, abs=6e-4)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.in", f"{POINT} 5.000 甲", "4.8000 甲"),
        ("a.in", f"{POINT} 10 5.000 甲", "10 4.8000 甲"),
        ("a.txt", f"{POINT} 10 5.000", "10 4.8000"),
        ("a.txt", f"{POINT} 5.000", "4.8000"),
        ("a.in", f"# X Y 番号 標高\n{POINT} 7 5", "7 4.8000"),
        ("a.in", f"# X(m) Y(m) 座標系 標高(m)\n{POINT} 10 5", "10 4.8000"),
    ],
)
def test_the_height_is_found_in_each_layout_of_a_line(name, text, expected):
    assert convert(text + "\n", name, **REVISED).text.endswith(f"24400.0000 -70400.0000 {expected}\n")


@pytest.mark.parametrize("name", ["a.in", "a.txt"])
def test_a_whole_number_before_the_height_is_asked_about(name):
    question = convert(f"{POINT} 7 5.000\n", name, **REVISED)
    assert convert(f"{POINT} 7 5.000\n", name, **REVISED, **question.choice(1)).text.endswith(" 7 4.8000\n")


def test_patchjgd_input_is_revised_with_or_without_a_zone_column():
    assert [row[2:] for row in numeric_rows(convert_file_case("hv-zone-as-height.txt", **REVISED).data)] == [
        ["10", "4.9200"],
        ["10", "7.0500"],
        ["10", "12.6300"],
    ]
    assert [row[2] for row in numeric_rows(convert_file_case("patchjgd-h.in", **REVISED).data)] == [
        "4.8000",
        "7.0500",
    ]
    assert numeric_rows(convert_file_case("patchjgd-h.in", **REVISED, echo=True).data)[0][2:4] == [
        "5.0000",
        "4.8000",
    ]


def test_semidynaexe_input_gets_its_heights_corrected():
    options = {"source": "jgd2011", "target": "jgd2011", "epoch": "to-current", "height_from": "ellipsoidal"}
    result = convert_file_case("semidyna.in", **options, grids=[load_grid(sample("par/SemiDyna2024.par"))])
    assert [row[2] for row in numeric_rows(result.data)] == ["65.1007", "70.1021"]
    assert "from 2024-04-01 to 2025-03-31" in str(result.answers[0].steps[-1])


def test_a_line_of_minus_9999_is_not_converted():
    assert convert(f"{POINT}\n-9999. -9999. -9999.\n", "a.out", **ZONE_X).counts == {"ok": 1, "invalid": 1}


@pytest.mark.parametrize(
    ("name", "text"), [("a.in", f"{POINT} 5.0\n"), ("a.csv", "X,Y,標高\n24400,-70400,5\n")]
)
def test_our_own_output_is_not_revised_twice(name, text):
    (new_name, data), *_ = convert(text, name, **REVISED).files.items()
    assert "converted already" in convert(data, new_name, **REVISED).messages


@pytest.mark.parametrize("name", ["a.in", "a.gpx", "a.sim", "seika.txt", "a.dm"])
def test_heights_that_reach_jgd2024_unrevised_are_pointed_out(name):
    data, systems, _ = EACH_FORMAT[name]
    target = systems["target"].replace("jgd2000", "jgd2024")
    messages = convert(data, name, source=systems["source"], target=target, allow_uncorrected=True).messages
    assert "convert.heights_unrevised" in messages


def test_unrevised_heights_come_with_the_options_that_revise_them():
    for text in ("X,Y,標高\n24400.1,-70400.1,5\n", "24400.1,-70400.1,5.5\n"):
        assert convert(text, **ZONE_X).choice() == KINDS
    assert run("point", {}, **ZONE_X, north="24400", east="-70400", height="5").choice() == KINDS
    assert not convert("X,Y\n24400.1,-70400.1\n", **ZONE_X).warnings
    assert not convert("X,Y,H\n24400.1,-70400.1,5\n", **ZONE_X, height_from="ellipsoidal").warnings


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.in", f"{POINT} 甲\n"),
        ("a.csv", "X,Y,標高\n24400.1,-70400.1,\n"),
        ("a.sim", "A00,\nA01,1,a,24400.0,-70400.0,,\nA99,\n"),
        ("a.geojson", '{"type":"Point","coordinates":[-70400,24400]}'),
    ],
)
def test_a_height_conversion_of_a_file_without_heights_is_refused(name, text):
    result = convert(text, name, **REVISED)
    assert result.outcome == 2
    assert "convert.no_heights" in result.messages


def test_a_height_conversion_of_a_point_without_a_height_is_refused():
    assert run("point", {}, **REVISED, north="24400", east="-70400").outcome == 2


def test_a_height_in_a_geojson_property_is_revised():
    question = convert_file_case("flat-heights.geojson", **REVISED)
    assert (question.outcome, question.choice()) == (2, {"height_attribute": "標高"})
    point = {"type": "Point", "coordinates": [-70400, 24400, 0]}
    features = [
        {"type": "Feature", "properties": {"features": 1, "h": value}, "geometry": point}
        for value in (5.12, "7.25", None, -9999, "abc")
    ]
    data = json.dumps({"type": "FeatureCollection", "features": features})
    result = convert(data, "a.geojson", **REVISED, height_attribute="h")
    new = json.loads(result.text)["features"]
    assert [feature["properties"]["h"] for feature in new] == [4.92, "7.0500", None, -9999, "abc"]
    assert new[0]["geometry"]["coordinates"][2] == 0
    assert result.counts == {"ok": 4, "invalid": 1}
    assert (
        "The file has these: features, h"
        in convert(data, "a.geojson", **REVISED, height_attribute="z").messages
    )


@pytest.mark.parametrize(
    ("field", "old", "new", "is_rounded"),
    [(("N", 10, 3), 5.123, 4.923, False), (("N", 5, 0), 5, 5, True), (("C", 6), "5.123", "4.9230", False)],
)
def test_a_height_in_a_shapefile_attribute_is_revised(field, old, new, is_rounded):
    parts = {kind: io.BytesIO() for kind in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, shapeType=shapefile.POLYLINE, encoding="cp932") as writer:
        writer.field("名", "C", 8)
        writer.field("標高", *field)
        writer.null()
        writer.record("無", old)
        writer.line([[[-70400, 24400], [-70300, 24450]]])
        writer.record("髙田", old)
    files = {f"a.{kind}": stream.getvalue() for kind, stream in parts.items()}
    result = convert(files, **REVISED, **convert(files, **REVISED).choice())
    reader = shapefile.Reader(dbf=io.BytesIO(result.files["a_jgd2024-10.dbf"]), encoding="cp932")
    assert list(map(list, reader.records())) == [["無", old], ["髙田", new]]
    assert ("convert.dbf_rounded" in result.messages) == is_rounded


def column_of(run, index=-1):
    """Return one column of a run's CSV output, with its title."""
    return [line.split(",")[index] for line in run.text.splitlines()]


@pytest.mark.parametrize(
    ("title", "given", "expected"),
    [
        ("標高(cm)", "4512", ["標高2024(cm)", "4492.00"]),
        ("標高[mm]", "2500", ["標高2024[mm]", "2300.0"]),
        ("地盤高(m)", "5", ["地盤高_標高2024(m)", "4.8000"]),
        ("天端標高(測地成果2011)", "5", ["天端標高2024", "4.8000"]),
    ],
)
def test_a_height_keeps_its_unit_and_the_rest_of_its_title(title, given, expected):
    assert (
        column_of(convert(f"X,Y,{title}\n24400,-70400,{given}\n", **REVISED, height_column="3")) == expected
    )


def test_a_placeholder_is_no_height():
    nothing = ["-9999", "-999.9", "-999.999", "9999", "-", "不明"]
    run = convert(
        "X,Y,標高\n" + "".join(f"2440{n},-70400,{h}\n" for n, h in enumerate([*nothing, "999"])), **REVISED
    )
    assert column_of(run)[1:] == [*nothing, "998.8000"]
    assert "no height: 6" in run.messages


def test_heights_that_cannot_be_metres_are_pointed_out():
    assert "beyond 4,000 m: 1" in convert(f"{POINT} 4512.0\n{POINT} 5.0\n", "a.in", **REVISED).messages


@pytest.mark.parametrize(
    ("title", "warns"),
    [
        ("海抜(m)", True),
        ("管底高", True),
        ("海面上の高さ(ｍ)", True),
        ("樹高", False),
        ("楕円体高", False),
        ("標高2024", False),
    ],
)
def test_only_titles_of_old_elevations_get_the_unrevised_warning(title, warns):
    assert bool(convert(f"X,Y,{title}\n24400,-70400,5.5\n", **ZONE_X).warnings) == warns


def test_a_second_column_of_heights_is_offered():
    first = convert("X,Y,標高,管底高\n24400,-70400,5,3\n", **REVISED)
    second = convert(first.data, **REVISED, **first.choice())
    assert second.text.split() == ["X,Y,標高2024,管底高_標高2024", "24400.0000,-70400.0000,4.8000,2.8000"]
    assert second.warnings == []


@pytest.mark.parametrize("name", ["a.in", "a.txt"])
def test_numbers_that_may_be_other_zones_are_pointed_out(name):
    options = {"source": "tokyo:10", "target": "jgd2000:10"}
    text = f"{POINT} 10 5.000\n58000.071 35400.234 9 60.550\n"
    warnings = convert(text, name, **options).warnings
    chosen = next(warning for warning in warnings if "own zone" in str(warning.choices)).choices[0]
    assert numeric_rows(convert(text, name, **options, **chosen.options).data)[1][:3] == [
        "58354.0996",
        "35106.9733",
        "9",
    ]
    assert not convert(f"{POINT} 1 5.000\n24500.000 -70400.000 2 6.000\n", name, **options).warnings


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "成果表（測地成果{}）\nX,Y,標高\n24400,-70400,5\n"),
        ("a.csv", "X,Y,標高,測地系\n24400,-70400,5,JGD{}\n"),
        ("a.sim", "G00,03,a,\nZ00,測地成果{},\nA00,\nA01,1,a,24400.0,-70400.0,5.0,\nA99,\n"),
    ],
)
def test_a_file_that_names_2024_is_not_revised_and_one_that_is_revised_names_it(name, text):
    assert "converted already" in convert(text.format(2024), name, **REVISED).messages
    revised = convert(text.format(2011), name, **REVISED).text
    assert "4.8000" in revised
    assert "2011" not in revised


def test_a_row_that_names_jgd2024_is_not_revised():
    text = "X,Y,標高,測地系\n24400,-70400,5,JGD2011\n24410,-70400,5,JGD2024\n"
    assert convert(text, **REVISED).counts == {"ok": 1, "invalid": 1}


def test_a_height_is_converted_at_the_position_that_it_belongs_to():
    text = "始点緯度,始点経度,始点標高,終点緯度,終点経度,終点標高\n35,135,0.0,36.104394,140.085365,50.0\n"
    options = {
        "source": "jgd2024",
        "target": "jgd2024",
        "height_from": "elevation2024",
        "height_to": "ellipsoidal",
    }
    assert column_of(convert(text, **options, every_pair=True, height_column="6"))[1] == "90.2920"


def test_revised_heights_are_remembered_through_a_further_conversion():
    revised = convert(f"{POINT} 5.000\n", "a.in", **REVISED)
    between = convert(revised.data, "a.out", target="jgd2024")
    assert convert(between.data, "a.out", **REVISED | {"source": None, "target": "jgd2024"}).outcome == 2


def test_heights_that_are_not_recognised_get_a_note():
    run = convert("X,Y,成果値\n24400,-70400,5.5\n", **ZONE_X)
    assert "convert.heights_unseen" in run.messages
    assert run.warnings == []


def test_a_sheet_without_heights_stops_a_height_conversion():
    def second(book):
        sheet = book.create_sheet("b")
        sheet.append(["X", "Y"])
        sheet.append([24400, -70400])

    data = make_xlsx([["X", "Y", "標高"], [24400, -70400, 5]], second)
    assert convert(data, "a.xlsx", **REVISED, every_sheet=True, height_column="3").outcome == 2


def test_an_out_says_that_its_heights_were_not_revised():
    left = convert(f"{POINT} 5.000\n", "a.in", **ZONE_X)
    assert numeric_rows(convert(left.data, "a.out", **REVISED | {"source": None}).data)[0][2] == "4.8000"
    assert (
        convert(
            left.data, "a.out", target="jgd2024", height_from="elevation2024", height_to="ellipsoidal"
        ).outcome
        == 2
    )


def test_a_points_number_is_not_revised_in_place_of_its_height():
    text = f"{POINT} 5.000 301 甲\n{POINT} 5.000 302 乙\n{POINT} 303 丙\n"
    assert [row[2] for row in numeric_rows(convert(text, "a.in", **REVISED).data)] == [
        "4.8000",
        "4.8000",
        "303",
    ]


def test_the_kind_of_height_chooses_the_column_and_the_geoid_is_pointed_out():
    run = convert("X,Y,標高,ジオイド高,楕円体高\n24400,-70400,5,41.7,46.7\n", **REVISED)
    assert column_of(run, 2)[1] == "4.8000"
    assert "ジオイド高" in str(run.warnings)


def test_attributes_that_are_coordinates_are_pointed_out_after_any_shift():
    point = {"type": "Point", "coordinates": [140.02, 36.104]}
    text = json.dumps({"type": "Feature", "properties": {"緯度": 36.104, "経度": 140.02}, "geometry": point})
    shifted = convert(text, "a.geojson", target="wgs84", grids=[load_grid(FILE_CASES / "quake2030_a.par")])
    assert "convert.position_attributes" in shifted.messages
    assert "old values" not in convert(text, "a.geojson", target="jgd2011:9").messages
