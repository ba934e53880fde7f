"""A file that is cut short does not pass as whole, and a whole one is not taken for cut."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from converting import EACH_FORMAT, PLANE, X, Y, convert, shapefile_parts
from helpers import read_format_case

POINTS = [(X + 37.123 * n, Y + 53.457 * n) for n in range(6)]
CUT_SHORT = "convert.cut_short"


def point_lines(pattern):
    """Return one line for each of POINTS, formatted from its number n, x and y."""
    return "".join(pattern.format(n=n, x=x, y=y) + "\r\n" for n, (x, y) in enumerate(POINTS))


TABLES = {
    "a.csv": "name,X,Y\r\n" + point_lines("p{n},{x:.3f},{y:.3f}"),
    "a.tsv": point_lines("{x:.3f}\t{y:.3f}\t112.30"),
    "a.in": point_lines("{x:.3f} {y:.3f}"),
    "a.tfw": "".join(f"{value:.4f}\r\n" for value in (0.5, 0, 0, -0.5, Y, X)),
}
RECORDS = {
    "a.sim": "G00,01,a,\r\nA00,\r\n" + point_lines("A01,{n},p{n},{x:.3f},{y:.3f},12.345,") + "A99,\r\n",
    "seika.txt": "Z00,（測地系）日本測地系\r\nA00,\r\n"
    + point_lines("A01,{n},p{n},,,{x:.3f},{y:.3f},09,12.34,")
    + "A99,\r\n",
}


def test_a_record_that_is_cut_inside_a_number_is_not_converted():
    run = convert(read_format_case("cut_inside_a_number.sim"), "a.sim", **PLANE)
    assert (run.outcome, run.counts) == (1, {"ok": 6, "invalid": 1})
    assert CUT_SHORT in run.messages
    assert run.data.endswith(b"A01,7,P6,-34255.068,-58")


@pytest.mark.parametrize("name", RECORDS)
@settings(max_examples=30)
@given(st.integers(4, 100))
def test_records_cut_anywhere_are_reported_and_none_comes_out_wrong(name, lost):
    whole = convert(RECORDS[name], name, **PLANE).text.splitlines()
    cut = RECORDS[name][: -lost - 1]
    run = convert(cut, name, **PLANE)
    assert run.codes.count(CUT_SHORT) == 1
    *before, last = run.text.splitlines()
    assert before == whole[: len(before)]
    assert last in (whole[len(before)], cut.splitlines()[-1])


def test_a_parcel_that_is_not_closed_is_reported():
    text = RECORDS["a.sim"] + "D00,1,a,1,\r\nB01,1,p1,\r\n"
    assert "without the D99" in convert(text, "a.sim", **PLANE).messages


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("lost", [1, 2, 4, 5])
@pytest.mark.parametrize("encoding", ["cp932", "utf-16"])
def test_a_last_line_that_stops_inside_its_number_is_reported(name, lost, encoding):
    run = convert(TABLES[name].rstrip()[:-lost].encode(encoding), name, **PLANE)
    assert CUT_SHORT in run.messages


@pytest.mark.parametrize("name", [*TABLES, *RECORDS])
@pytest.mark.parametrize("ending", ["", "\r\n", "\r\n\x1a"])
def test_a_whole_file_needs_no_last_line_end(name, ending):
    run = convert((TABLES | RECORDS)[name].rstrip() + ending, name, **PLANE)
    assert run.outcome == 0
    assert CUT_SHORT not in run.messages


@pytest.mark.parametrize("last", ["以上 6", "p6,58000.5,35400.25"])
def test_a_footer_or_a_row_typed_freely_is_no_sign_of_a_cut(last):
    assert CUT_SHORT not in convert(TABLES["a.csv"] + last, "a.csv", **PLANE).messages


@pytest.fixture
def layer():
    """Return the files of a Shapefile of POINTS, by name."""
    return shapefile_parts(lambda writer: [writer.point(y, x) for x, y in POINTS])


def test_an_index_that_lacks_its_last_records_is_refused(layer):
    """The shapes that the index no longer lists would keep their old coordinates under the new .prj."""
    run = convert(layer | {"parcels.shx": layer["parcels.shx"][:-16]}, **PLANE)
    assert run.outcome == 2
    assert ".shx is cut short" in run.messages


def test_attributes_that_are_cut_short_are_reported(layer):
    assert "only 4 of its 6" in convert(layer | {"parcels.dbf": layer["parcels.dbf"][:-30]}, **PLANE).messages


UNEVEN = [f"{X + n / 7!r},{Y + n / 13!r},{10 + n / 3:.{n + 1}f}" for n in range(1, 7)]


@pytest.mark.parametrize(
    ("rows", "lost"),
    [(UNEVEN, 22), ([row.rpartition(",")[0] for row in UNEVEN], 9), ([row + ",a,b" for row in UNEVEN], 3)],
    ids=["without its height", "inside its last number", "without its last cell"],
)
def test_a_cut_is_found_among_numbers_of_uneven_length(rows, lost):
    whole = "\n".join(["X,Y,H,c,d"[: 2 * rows[0].count(",") + 1], *rows])
    assert "convert.cut_short" not in convert(whole, **PLANE).codes
    assert "convert.cut_short" in convert(whole[:-lost], **PLANE).codes


def test_a_zero_that_a_spreadsheet_has_dropped_is_no_sign_of_a_cut():
    rows = [f"{X + n:.3f},{Y + n:.3f}" for n in range(4)]
    assert convert("\n".join(["X,Y", *rows, f"{X:.3f},35400.23"]), **PLANE).codes == []


def test_a_table_of_known_points_that_is_cut_short_is_reported(command, write):
    write("obs.csv", "from,to,distance\nA,P,500.05\nB,P,500.05\nC,P,900.09\n")
    write("known.csv", "name,X,Y\nA,100.000,0.000\nB,100.000,800.000\nC,1300.000,400.000\nD,5000.000,40")
    assert (
        CUT_SHORT
        in command("adjust", "obs.csv", "--known", "known.csv", "--system", "jgd2011:9", "--class", 3).err
    )


def test_an_old_workbook_that_is_cut_short_is_called_damaged():
    assert "damaged" in convert(EACH_FORMAT["a.xls"][0][:2000], "a.xls", **PLANE).messages
