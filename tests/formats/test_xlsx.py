"""An .xlsx is patched in place, so that only its coordinates change."""

import io
from unittest import mock

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font
from openpyxl.worksheet.table import Table

from converting import NEW_X, NEW_Y, PLANE, X, Y, convert, make_xlsx
from helpers import MANUAL, read_format_case, unzipped, zipped
from sokuchi.formats.xlsx import patching
from sokuchi.io.streams import InputFile
from sokuchi.tables import table
from sokuchi.tables.read import sheet_xml
from sokuchi.tables.read.workbook import open_workbook, rows_of

NEW = MANUAL[0][4:6]


def sheet_values(run, sheet=0):
    """Return the rows of one sheet of a run's output."""
    assert run.outcome != 2, run.messages
    return list(openpyxl.load_workbook(io.BytesIO(run.data)).worksheets[sheet].values)


def test_all_but_the_coordinates_keep_their_bytes():
    def decorate(book):
        book.active["B3"].font = Font(bold=True)
        chart = BarChart()
        chart.add_data(Reference(book.active, min_col=2, min_row=3, max_row=4))
        book.active.add_chart(chart)
        book.create_sheet("表紙", 0)["A1"] = "成果表"

    old = make_xlsx(
        [["一覧"], ["点名", "X", "Y", "和"], ["西", X, Y, "=B3+C3"], [], ["字", str(X), Y]], decorate
    )
    run = convert(old, "a.xlsx", **PLANE)
    assert sheet_values(run, 1)[2:] == [
        ("西", *NEW, "=B3+C3"),
        (None,) * 4,
        ("字", str(NEW[0]), NEW[1], None),
    ]
    assert openpyxl.load_workbook(io.BytesIO(run.data)).worksheets[1]["B3"].font.bold
    before, after = unzipped(old), unzipped(run.data)
    assert before.keys() == after.keys()
    assert {name for name in before if before[name] != after[name]} <= {
        "xl/worksheets/sheet2.xml",
        "xl/workbook.xml",
    }
    assert b'fullCalcOnLoad="1"' in after["xl/workbook.xml"]


def test_new_columns_go_right_of_everything():
    old = make_xlsx([["X", "Y"], *[[X, Y]] * 300, [X, None, "far down"]])
    table = sheet_values(convert(old, "a.xlsx", **PLANE, append=True))
    assert table[0] == ("X", "Y", None, "X_jgd2000_9", "Y_jgd2000_9", "status")
    assert table[1] == (X, Y, None, *NEW, "ok")
    assert table[-1] == (X, None, "far down", None, None, "invalid")


def test_a_formula_is_not_replaced():
    parts = unzipped(make_xlsx([["X", "Y"], [X, Y], ["=A2", Y]]))
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = (
        parts[sheet].replace(b"<v />", b"<v>58000.071</v>").replace(b"<v></v>", b"<v>58000.071</v>")
    )
    run = convert(zipped(parts), "a.xlsx", **PLANE)
    assert (sheet_values(run)[2], run.counts) == (("=A2", Y), {"ok": 1, "invalid": 1})
    assert "formula" in run.files["a_jgd2000-9.report.csv"].decode()
    assert sheet_values(convert(zipped(parts), "a.xlsx", **PLANE, append=True))[2][2:4] == NEW


def test_an_excel_table_follows_its_new_titles():
    old = make_xlsx(
        [["X", "Y"], [X, Y]], lambda book: book.active.add_table(Table(displayName="t", ref="A1:B2"))
    )
    run = convert(old, "a.xlsx", source="tokyo:9", target="jgd2000")
    assert sheet_values(run)[0] == ("lat", "lon")
    assert openpyxl.load_workbook(io.BytesIO(run.data)).active.tables["t"].column_names == ["lat", "lon"]


def test_another_sheet_with_coordinates_is_pointed_out():
    old = make_xlsx([["X", "Y"], [X, Y]], lambda book: book.copy_worksheet(book.active))
    run = convert(old, "a.xlsx", **PLANE, **convert(old, "a.xlsx", **PLANE).choice())
    assert (sheet_values(run, 0)[1], sheet_values(run, 1)[1]) == ((X, Y), NEW)


@pytest.mark.parametrize(
    ("part", "content", "cause"),
    [
        ("xl/styles.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DTD"),
        ("xl/workbook.xml", "<a/>", "found|damaged"),
    ],
)
def test_a_workbook_with_a_dtd_or_a_damaged_part_is_refused(part, content, cause):
    run = convert(zipped(unzipped(make_xlsx([["X", "Y"], [X, Y]])) | {part: content}), "a.xlsx", **PLANE)
    assert run.outcome == 2
    assert any(word in run.messages for word in cause.split("|"))


VALUES = st.none() | st.booleans() | st.integers(-(10**9), 10**9) | st.floats(-1e30, 1e30) | st.dates()
VALUES |= st.text("a点 &<>\n_x0", max_size=6) | st.just("=1+1")


@given(st.lists(st.lists(VALUES, max_size=4), max_size=5))
def test_the_fast_reader_gives_the_same_rows_as_openpyxl(rows):
    sheet = open_workbook(InputFile("a.xlsx", io.BytesIO(make_xlsx(rows)))).book.worksheets[0]
    with mock.patch.object(sheet_xml, "rows", side_effect=sheet_xml.UnsupportedXmlError):
        slow = list(rows_of(sheet))
    assert list(rows_of(sheet)) == slow


def test_patching_cells_in_bulk_equals_patching_them_one_by_one():
    def decorate(book):
        book.active["B9"].number_format, book.active["B12"] = "0.0", str(X)

    data = make_xlsx([["名", "X", "Y"], *([f"p{n}", X + n, Y - 900 * n] for n in range(60))], decorate)
    with mock.patch.object(patching, "_FAST_PATH_CELLS", 1000):
        singly = unzipped(convert(data, "a.xlsx", **PLANE).data)
    in_bulk = convert(data, "a.xlsx", **PLANE).data

    def cells_of(book):
        sheet = openpyxl.load_workbook(io.BytesIO(book)).active
        return [(cell.value, cell.number_format) for row in sheet for cell in row]

    assert cells_of(zipped(singly)) == cells_of(in_bulk)


@pytest.mark.parametrize("options", [{}, {"append": True}, {"save_as": "csv"}])
def test_the_empty_rows_above_a_far_cell_are_not_converted_one_by_one(options, monkeypatch):
    sizes, convert_block = [], table.TableConverter.convert

    def counting(self, block):
        sizes.append(len(block.rows))
        return convert_block(self, block)

    monkeypatch.setattr(table.TableConverter, "convert", counting)
    run = convert(read_format_case("one_far_cell.xlsx"), "a.xlsx", **PLANE, **options)
    assert run.outcome == 0
    assert sum(sizes) < 2000


@pytest.mark.parametrize("options", [{}, {"save_as": "xlsx"}])
def test_a_point_below_a_long_gap_is_converted_in_its_own_row(options):
    def add_far_rows(book):
        for line in (900, 50_000):
            book.active[f"A{line}"], book.active[f"B{line}"], book.active[f"C{line}"] = f"at {line}", X, Y

    run = convert(make_xlsx([["名称", "X", "Y"], ["near", X, Y]], add_far_rows), "a.xlsx", **PLANE, **options)
    rows = list(openpyxl.load_workbook(io.BytesIO(run.data)).active.values)
    new = (float(NEW_X), float(NEW_Y))
    assert rows[899] == ("at 900", *new)
    assert rows[-1] == ("at 50000", *new)
    assert len(rows) == (1901 if options else 50_000)
