"""Converting DM files, with their accuracy table and their plot."""

import io
import json
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pyogrio
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import convert
from dm_making import EVERY_KIND, SHEET, corners_of, element, ground_position, index_file, sheet
from helpers import par_text, sample, unzipped
from sokuchi import Transformer, load_grid

ZONE_10 = {"source": "tokyo:10", "target": "jgd2000:10"}
BACK = {"source": "jgd2000:10", "target": "tokyo:10"}
METHODS = ["point", "corners", "all"]
FULL = sheet(EVERY_KIND)
# For each record of that sheet that holds positions, the columns at which their X begins.
POSITIONS = {
    7: range(0, 56, 14),
    9: range(0, 84, 14),
    10: [0],
    12: [0, 21],
    14: range(0, 42, 14),
    16: range(0, 42, 14),
}
POSITIONS |= {17: [35], 19: [0, 14], 20: [35], 24: [44], 27: range(0, 84, 21), 28: [0, 21]}


def convert_dm(data, **values):
    """Convert a DM file, check that all of it was converted, and return its new bytes."""
    run = convert(data, "a.dm", **values)
    assert run.outcome == 0, run.messages
    return run.data


def positions(data):
    """Return the X and Y in metres of every position in a sheet laid out like FULL."""
    return np.array(
        [ground_position(data, record, column) for record, columns in POSITIONS.items() for column in columns]
    )


@pytest.mark.parametrize("method", ["corners", "all"])
def test_the_corners_match_the_manuals_sample(method):
    new = convert_dm(FULL, **ZONE_10, dm_method=method)
    expected = [
        (72306.860, -22298.026),
        (72606.860, -21898.020),
        (72606.855, -22298.021),
        (72306.865, -21898.025),
    ]
    assert corners_of(new) == pytest.approx(np.array(expected), abs=1.01e-3)
    assert new.splitlines()[4][40:48] == b" 860 -26"


@pytest.mark.parametrize(
    ("method", "code", "tolerance"),
    [("point", b"201", 0.02), ("corners", b"202", 0.002), ("all", b"203", 0.00051)],
)
def test_every_position_moves_and_no_other_byte_changes(method, code, tolerance):
    new = convert_dm(FULL, **ZONE_10, dm_method=method)
    exact = Transformer(*ZONE_10.values()).transform(*positions(FULL).T)
    assert np.abs(positions(new) - np.column_stack([exact.north, exact.east])).max() < tolerance
    assert new.splitlines()[3][70:73] == code

    def blanked(data):
        lines = list(map(bytearray, data.splitlines(keepends=True)))
        spans = [(record, column, 14) for record, columns in POSITIONS.items() for column in columns]
        for record, start, length in [*spans, (1, 0, 28), (1, 47, 28), (3, 70, 3), (4, 40, 32)]:
            lines[record][start : start + length] = b"#" * length
        return lines

    assert blanked(new) == blanked(FULL)
    assert (new.splitlines()[5:] == FULL.splitlines()[5:]) == (method == "point")


@pytest.mark.parametrize("method", METHODS)
def test_a_round_trip_returns_within_a_millimetre(method):
    back = convert_dm(convert_dm(FULL, **ZONE_10, dm_method=method), **BACK, dm_method=method)
    assert np.abs(positions(back) - positions(FULL)).max() <= 0.001 + 1e-9
    assert back.splitlines()[3][70:71] == b"0"


@given(st.integers(0, 200_000), st.integers(-30, 30), st.sampled_from(METHODS[1:]))
def test_a_vertex_on_a_shared_edge_stays_one_point(along, column, method):
    """At level 2500, with fractions in centimetres; some of these sheets are at sea."""
    west = 2000 * column
    upper = sheet([element(2, [(0, along), (1, 1)])], (-3000, west, -1500, west + 2000), "1", 2500, 10)
    lower = sheet([element(2, [(150_000, along), (1, 1)])], (-4500, west, -3000, west + 2000), "2", 2500, 10)
    new = convert_dm(index_file(4) + upper + lower, source="tokyo", target="jgd2000", dm_method=method)
    first, second = (ground_position(new, 7, 0, start, 0.01, 100) for start in (3, 11))
    assert np.abs(first - second).max() <= 0.01 + 1e-9


def test_all_files_of_a_job_share_one_representative_point():
    boxes = {f"{n}.dm": (72000, -22000 + 6000 * n, 72300, -21600 + 6000 * n) for n in range(3)}
    files = {name: sheet([], box) for name, box in boxes.items()}
    run = convert(files, **ZONE_10, dm_method="point")
    shifts = [corners_of(unzipped(run.data)[name]) - corners_of(files[name]) for name in files]
    assert np.ptp(shifts, axis=(0, 1)) == pytest.approx([0, 0], abs=1e-9)
    assert "X 72000.000, Y -16000.000" in run.messages
    assert "12.4 km at level 500, article 65's standard is the four corners" in run.messages
    assert (
        "X 1.000, Y 2.000" in convert(files, **ZONE_10, dm_method="point", dm_north="1", dm_east="2").messages
    )


def test_the_file_gives_its_datum_and_zone():
    assert convert_dm(FULL, target="jgd2000") == convert_dm(FULL, **ZONE_10)
    assert convert_dm(FULL, source="tokyo:9", source_is_default=True, target="jgd2000:9") == convert_dm(
        FULL, **ZONE_10
    )
    assert convert(FULL, "a.dm", source="tokyo:9", target="jgd2000:9").choice() == ZONE_10
    assert convert(sheet([], name="A08-4"), "a.dm", target="jgd2000").codes == ["convert.needs_source"]


def test_a_file_on_the_world_datum_is_not_converted_twice():
    new = convert_dm(FULL, **ZONE_10)
    run = convert(new, "a.dm", **ZONE_10)
    assert run.outcome == 2
    assert run.codes == ["convert.contradiction"]
    assert run.choice(2) == {"trust_from": True}
    assert corners_of(convert_dm(new, **ZONE_10, trust_from=True))[0, 0] == pytest.approx(
        72306.86 + 306.86, abs=0.05
    )


def test_an_earthquake_correction_moves_every_position(write):
    patch = par_text(
        "for PatchJGD", lambda *_: (0.01, 0), (40.6, 40.7, 140.5, 140.7), remark="2011年 東北地方太平洋沖"
    )
    world = sheet(EVERY_KIND, codes="100")
    systems = {"source": "jgd2000", "target": "jgd2011"}
    assert convert(world, "a.dm", **systems).choice() == {"allow_uncorrected": True}
    new = convert_dm(world, **systems, grids=[load_grid(write("t.par", patch))])
    assert (positions(new) - positions(world))[:, 0] == pytest.approx(0.01 * 30.85, abs=1e-3)
    assert new.splitlines()[3][70:73] == b"103"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (
            sheet([element(2, [(0, 0), (9_999_999, 9_999_999), (-999_999, -999_999)])]),
            "Record 8: The new value",
        ),
        (FULL[:-86], "Record 28: The file ends here"),
        (FULL[:-40], "Record 29: It is 46 bytes"),
        (FULL.replace(b" 100000      0", b" 1000x0      0"), "Record 8: “1000x0”"),
        (FULL.decode("cp932").encode("utf-8"), "sheet.dm_length"),
    ],
)
def test_errors_name_the_record_and_write_nothing(data, cause, command, write, tmp_path):
    status, _, err = command("convert", write("a.dm", data), "--from", "tokyo:10", "--to", "jgd2000:10")
    assert status == 2
    assert cause in err
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.replace(b"\r\n", b""),
        lambda d: d.replace(b"\r", b"") + b"\x1a",
        lambda d: b"\n".join(line.rstrip() for line in d.splitlines()) + b"\n",
    ],
)
def test_other_line_ends_are_kept(change):
    assert convert_dm(change(FULL), **ZONE_10) == change(convert_dm(FULL, **ZONE_10))


@pytest.mark.parametrize("name", ["02JF613", "02JF711"])
@pytest.mark.parametrize("method", METHODS)
def test_real_files_come_back_byte_for_byte(name, method):
    data = sample(f"dm/{name}.EXCERPT.dm").read_bytes()
    run = convert(data, "real", source="jgd2011", target="jgd2011", dm_method=method)
    assert (run.data, run.answers[0].data["from"]) == (data, "jgd2011:2")
    assert "sheet.dm_stated" in run.messages
    assert convert_dm(data, source="jgd2000", target="tokyo", dm_method=method) != data


def test_the_accuracy_table_lists_the_old_and_new_corners():
    run = convert(FULL, "a.dm", **ZONE_10, dm_method="corners", dm_report=True, district="見本地区")
    rows = list(openpyxl.load_workbook(io.BytesIO(run.files["a_jgd2000-10.accuracy.xlsx"])).active.values)
    first = next(row for row in rows if row[0] == "10HD5495")
    assert first[1:9] == (
        "左上",
        SHEET[2],
        SHEET[1],
        72606.855,
        -22298.021,
        306.855,
        -298.021,
        pytest.approx(427.758, abs=1.01e-3),
    )
    assert all(
        text in run.files["a_jgd2000-10.accuracy.html"].decode()
        for text in ("見本地区", "図郭四隅", "最大差")
    )
    assert "sheet.height_grid" in run.messages


def test_every_kind_of_element_is_exported_as_geojson_and_drawn(write):
    run = convert(FULL, "a.dm", **ZONE_10, save_as="geojson", draw=True)
    features = json.loads(run.text)["features"]
    kinds = [feature["geometry"] and feature["geometry"]["type"] for feature in features]
    assert kinds == [
        "Polygon",
        "LineString",
        "LineString",
        "Polygon",
        "LineString",
        "Point",
        "MultiLineString",
        "Point",
        None,
        "Point",
        "MultiPolygon",
    ]
    assert features[5]["geometry"]["coordinates"] == pytest.approx([-21898.020, 72606.860], abs=1.01e-3)
    assert features[2]["geometry"]["coordinates"][0][2] == 55.555
    assert features[7]["properties"]["text"] == "髙<1234567"
    circle = np.array(features[3]["geometry"]["coordinates"][0])
    arc = np.array(features[4]["geometry"]["coordinates"])
    assert np.ptp(circle, axis=0) == pytest.approx([20, 20], abs=0.01)
    assert np.ptp(arc, axis=0) == pytest.approx([10, 20], abs=0.01)
    assert pyogrio.read_info(write("a.geojson", run.data))["crs"] == "EPSG:2452"
    assert "髙<1234567" in "".join(ElementTree.fromstring(run.answers[0].drawing).itertext())


def accuracy_html(data, **options):
    """Convert a DM file and return its accuracy table as HTML."""
    return convert(data, "a.dm", dm_report=True, **options).files["a_jgd2000-10.accuracy.html"].decode()


def test_the_accuracy_table_names_the_sheet_the_point_and_the_standard_method():
    wide = sheet([]) + sheet([], (12000, -22000, 12300, -21600), "10JD5495")
    html = accuracy_html(wide, **ZONE_10, dm_method="point")
    assert all(words in html for words in (">見本<", "代表点（自動）", "注意：広がり 60.3 km"))
    assert "代表点（任意）" in accuracy_html(
        FULL, **ZONE_10, dm_method="point", dm_north="72000", dm_east="-22000"
    )
    assert "10000 の標準の方法はありません" in accuracy_html(sheet([], level=10000, unit=999), **ZONE_10)


def test_the_accuracy_table_checks_the_seams():
    lower = sheet([element(2, [(0, y), (300_000, y)]) for y in (1000, 200_000)])
    upper = sheet(
        [element(2, [(0, y), (9000, y)]) for y in (1000, 200_250)], (72300, -22000, 72600, -21600), "10HD5485"
    )
    run = convert({"a.dm": lower, "b.dm": upper}, **ZONE_10, dm_report=True)
    assert run.answers[0].data["seams"] == {"met": 1, "unmet": 1}
    assert ">0.250<" in run.files["sokuchi_jgd2000-10.accuracy.html"].decode()


def test_the_plot_is_at_the_sheets_scale():
    svg = ElementTree.fromstring(
        convert(FULL, "a.dm", **ZONE_10, dm_plot=True).files["a_jgd2000-10.plot.svg"]
    )
    assert float(svg.get("width").removesuffix("mm")) == pytest.approx(400 / 0.5 + 50, abs=0.1)
    assert "髙<1234567" in "".join(svg.itertext())
    assert "X 72306.860" in "".join(svg.itertext())
