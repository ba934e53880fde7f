"""The made-up tables in cases/, each of a kind that is easy to misread. The figures are pyproj's."""

import csv
import io
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest

from converting import convert, numbers

CASES = Path(__file__).with_name("cases")
TO_PLANE = {"source": "jgd2011", "target": "jgd2011:9"}
TO_ANGLES = {"source": "jgd2011:9", "target": "jgd2011"}
TOKYO_PLANE = {"source": "tokyo:9", "target": "jgd2000:9"}
TOKYO_ANGLES = {"source": "tokyo", "target": "jgd2000"}
OF_DEGREES, OF_SECONDS = (-34442.2981, -12816.7904), (-34442.2735, -12816.7702)
OF_METRES = (35.688345956, 139.696929183)


def path(case):
    (found,) = CASES.glob(f"{case}_*")
    return found


def run(case, systems, **more):
    return convert(path(case).read_bytes(), path(case).name, **systems, **more)


def lines(data):
    if data.startswith(b"PK"):
        return [",".join(map(str, row)) for row in openpyxl.load_workbook(io.BytesIO(data)).active.values]
    try:
        return data.decode().splitlines()
    except UnicodeError:
        return data.decode("cp932").splitlines()


def old_and_new(case, done):
    assert done.outcome != 2, done.said
    return lines(path(case).read_bytes()), lines(done.data)


def has(line, point):
    """Whether these two numbers stand side by side in it."""
    found, tolerance = numbers(line), 1.01e-4 if abs(point[0]) > 360 else 1e-9
    return any(found[i : i + 2] == pytest.approx(point, abs=tolerance) for i in range(len(found) - 1))


@pytest.mark.parametrize(
    ("cases", "systems", "first"),
    [
        ("a1 a2", TO_PLANE, (-34383.7133, -12821.7139)),
        ("a3 a4 a5 e9 f5 g1 g2 g3 h1 h6", TO_PLANE, OF_SECONDS),
        ("c6 f1 f2 f3 h4", TO_PLANE, OF_DEGREES),
        ("g4", TO_PLANE, (-34442.3350, -12816.8206)),
        ("h2", TO_PLANE, (-34442.8891, -12817.2739)),
        ("b1 b2 b3 b4 b5 b6 c1 h5", TO_ANGLES, OF_METRES[::-1]),
        ("c2 c3 e1 h3", TO_ANGLES, OF_METRES),
        ("c7", TO_ANGLES, (35.688417091, 139.696936553)),
    ],
)
def test_converted_unasked_and_without_a_warning(cases, systems, first):
    for case in cases.split():
        done = run(case, systems)
        assert (done.outcome, done.counts, done.warnings) == (0, {"ok": 5}, []), case
        assert has(old_and_new(case, done)[1][-5], first), case


@pytest.mark.parametrize(
    ("case", "kept"),
    [
        ("c1", slice(3, None)),
        ("c2", slice(3, None)),
        ("c3", slice(3, None)),
        ("c4", slice(1, None)),
        ("h7", slice(3, None)),
    ],
)
def test_errors_lengths_and_products_are_left(case, kept):
    done = run(case, TOKYO_PLANE)
    old, new = (list(csv.reader(text)) for text in old_and_new(case, done))
    assert [row[kept] for row in new] == [row[kept] for row in old]
    assert (done.outcome, done.counts) == (0, {"ok": 5})


@pytest.mark.parametrize(
    ("case", "systems", "counts", "left", "cause"),
    [
        ("d1", TO_ANGLES, {"ok": 4, "missing": 1}, [4], "No position is given"),
        ("d2", TO_ANGLES, {"ok": 3, "missing": 2}, [4, 5], "No position is given"),
        ("i2", TO_PLANE, {"ok": 4, "missing": 1}, [4], "No position is given"),
        ("d3", TOKYO_PLANE, {"ok": 5, "invalid": 3}, [7, 8, 9], "row of totals"),
        ("d5", TO_ANGLES, {"ok": 5, "invalid": 2}, [8, 9, 10], "under other titles"),
        ("d6", TO_ANGLES, {"ok": 4, "invalid": 1}, [4], "shifted"),
        ("e3", TOKYO_ANGLES, {"ok": 3, "invalid": 2}, [3, 5], "世界測地系"),
        ("i3", TOKYO_ANGLES, {"ok": 4, "out_of_range": 1}, [4], "exchanged here"),
    ],
)
def test_rows_that_are_left_and_listed(case, systems, counts, left, cause):
    done = run(case, systems)
    old, new = old_and_new(case, done)
    assert [new[line - 1] for line in left] == [old[line - 1] for line in left]
    assert (done.outcome, done.counts) == (1, counts)
    assert cause in next(data for name, data in done.files.items() if name.endswith(".report.csv")).decode()
    assert not any(notice.choices for notice in done.warnings)


@pytest.mark.parametrize(("case", "kept", "warnings"), [("d4", slice(6, None), 1), ("i1", slice(8, None), 0)])
def test_notes_and_a_second_table_are_no_failure(case, kept, warnings):
    done = run(case, TOKYO_PLANE)
    old, new = old_and_new(case, done)
    assert (done.outcome, done.counts, new[kept], len(done.warnings)) == (0, {"ok": 5}, old[kept], warnings)


@pytest.mark.parametrize(
    ("case", "systems", "cause"),
    [
        ("c5", TOKYO_PLANE, "table.no_columns"),
        ("c8", TO_PLANE, "table.which_columns"),
        ("i4", TOKYO_PLANE, "table.which_columns"),
        ("e2", TOKYO_PLANE, "世界測地系"),
        ("g4", TOKYO_PLANE, "table.titled_as_angles"),
        ("g6", TO_PLANE, "NMEA"),
        ("g7", TO_ANGLES, "UTM"),
        ("f2", TO_PLANE | {"north_column": "3", "east_column": "2"}, "table.height_asked"),
    ],
)
def test_questions_and_refusals_name_the_cause(case, systems, cause):
    done = run(case, systems)
    assert (done.outcome, cause in done.said) == (2, True)


@pytest.mark.parametrize(
    ("case", "systems"),
    [("c8", TO_PLANE), ("i4", TOKYO_PLANE), ("e2", TOKYO_PLANE), ("i5", TOKYO_PLANE), ("e7", TOKYO_PLANE)],
)
def test_the_printed_flags_work(case, systems, command, tmp_path):
    shutil.copy(path(case), tmp_path)
    call = (
        "convert",
        path(case).name,
        "--from",
        systems["source"],
        "--to",
        systems["target"],
        "--force",
        "--allow-uncorrected",
    )
    answers = [line.rpartition(": ")[2] for line in command(*call)[2].splitlines() if ": --" in line]
    assert answers
    assert [command(*call, *shlex.split(flags))[0] for flags in answers] == [0] * len(answers)


def test_each_answer_shows_its_first_point():
    done = run("c8", TO_PLANE)
    assert "35.689472°N, 139.691722°E" in str(done.warnings[0].choices[0].label)
    assert has(lines(run("c8", TO_PLANE, **done.choice()).data)[0], OF_DEGREES[::-1])


@pytest.mark.parametrize(
    ("case", "systems", "line", "text"),
    [
        ("b1", TO_ANGLES, 1, "#Label,lon,lat,Z/Altitude"),
        ("b6", TO_ANGLES, 1, "EPSG:6668"),
        ("e1", TO_ANGLES, 2, ",(度),(度)"),
        ("e5", TOKYO_ANGLES, 1, "名称,緯度(JGD2000),経度(JGD2000)"),
        ("f1", TO_PLANE, 1, "% program   : DEMO ver.1"),
        ("f1", TO_PLANE, 4, "%  GPST                  X Y  height(m)   Q  ns"),
        ("g3", TO_PLANE, 1, "名称,X座標,Y座標"),
        ("i1", TOKYO_PLANE, 1, "基準点一覧表（JGD2000 第9系）"),
    ],
)
def test_no_title_stays_untrue(case, systems, line, text):
    assert lines(run(case, systems).data)[line - 1] == text


def test_a_datum_column_follows_the_rows_that_moved():
    assert [line.split(",")[3] for line in lines(run("e3", TOKYO_ANGLES).data)[1:3]] == [
        "JGD2000",
        "世界測地系",
    ]


def test_empty_new_columns_are_filled():
    old, new = old_and_new("e4", run("e4", TOKYO_PLANE))
    plain = lines(run("d3", TOKYO_PLANE).data)  # the same points, replaced
    assert new == [
        old[0],
        *(was.rstrip(",") + row[row.index(",") :] for was, row in zip(old[1:], plain[1:], strict=False)),
    ]


def test_a_zone_column_by_another_name():
    assert has(lines(run("e6", TO_ANGLES).data)[1], (35.688345956, 138.363595850))


@pytest.mark.parametrize(
    ("case", "systems", "names"),
    [("e7", TOKYO_PLANE, "B, L"), ("e8", TOKYO_ANGLES, "WKT"), ("g5", TOKYO_ANGLES, "X, Y")],
)
def test_a_second_position_is_pointed_out(case, systems, names):
    assert f"were not converted: {names}." in run(case, systems).said


def test_titles_that_name_their_axes_are_read_east_first_under_a_geographic_definition():
    done = run("f4", TO_PLANE)
    assert has(lines(done.data)[2], OF_DEGREES[::-1]) and done.codes == ["table.stale_note"]


def test_angles_beside_plane_coordinates_are_taken_for_a_source_without_a_zone():
    assert has(lines(run("g5", TO_PLANE).data)[1], OF_DEGREES)


def test_metres_do_not_show_as_an_angle():
    sheet = openpyxl.load_workbook(io.BytesIO(run("e9", TO_PLANE).data)).active
    assert (sheet["B2"].number_format, sheet["C6"].number_format) == ("0.0000", "0.0000")
