"""What a converted workbook shows, also after a spreadsheet has calculated it again."""

import csv
import datetime
import io
import json
import os
import re
import subprocess

import openpyxl
import pyproj
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table

from converting import (
    NEW_X,
    NEW_Y,
    PLANE,
    TO_ANGLES,
    TO_PLANE,
    X,
    Y,
    convert,
    convert_file_case,
    make_xls,
    make_xlsx,
)
from helpers import MANUAL, unpack_degrees, unzipped, zipped
from sitebuild.commands import find_program
from sokuchi.tables.read import number_formats

PROJECT = pyproj.Transformer.from_crs(6668, 6677).transform
UNPROJECT = pyproj.Transformer.from_crs(6677, 6668).transform
POINTS = [["点名", "X", "Y"], *([f"p{n}", *row[:2]] for n, row in enumerate(MANUAL))]
SHEET = "xl/worksheets/sheet1.xml"
FORMATS = [
    (1101, "00000"),
    (3050811, "000-0000"),
    (7, '"No."000'),
    (0.25, "0.0%"),
    (1234000, '0,"千円"'),
    ("山田", '@"様"'),
    ("-", "General"),
    (60.5, "0.000"),
    (-3.5, '0.0"m";▲0.0"m"'),
    (43922, "yyyy/m/d"),
    (43922.5625, "yyyy/mm/dd hh:mm:ss"),
    (43922, '[$-411]ggge"年"m"月"d"日"'),
    (32515, "[$-411]ge.m.d"),
    (43585, "[$-411]gee/mm/dd(aaa)"),
    (0.5625, "h:mm"),
    (0.5625, "[$-409]h:mm AM/PM"),
    (1.5, "[h]:mm"),
    (0.00105, "mm:ss.0"),
    (43922, "[$-409]d-mmm-yy"),
]


def load_output(run, **options):
    """Return a run's output as an openpyxl workbook."""
    assert run.outcome != 2, run.messages
    return openpyxl.load_workbook(io.BytesIO(run.data), **options)


def csv_rows(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def with_stored_results(data, result=b"1"):
    """Return the workbook with a stored result for every formula, as if a spreadsheet had saved it."""
    parts = unzipped(data)
    return zipped({n: re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>%b</v>" % result, d) for n, d in parts.items()})


def add_number_formats(book):
    book.active["D1"] = "備考"
    for line, (_, code) in enumerate(FORMATS, 2):
        book.active.cell(line, 4).number_format = code


def add_sheet_of_formulas(book):
    book.defined_names["北"] = DefinedName("北", attr_text="Sheet!$B$2")
    other = book.create_sheet("表 紙", 0)
    other.append(["=B1*2", "=Sheet!B2", "=北", '=INDIRECT("Sheet!B"&2)', "=SUM(Sheet!B:B)", "=Sheet!A2"])


def add_excel_table(book):
    book.active.add_table(Table(displayName="成果", ref="A1:C5"))
    book.create_sheet("計", 0)["A1"] = "=MIN(成果[X])"


FORMATTED = make_xlsx(
    [POINTS[0], *(["p", X + n, Y, value] for n, (value, _) in enumerate(FORMATS))], add_number_formats
)


@pytest.fixture(scope="module")
def displayed(tmp_path_factory):
    """Return the rows of each workbook's first sheet, as LibreOffice calculates and displays them."""
    program = find_program("libreoffice")
    if not program:
        if os.environ.get("CI"):
            pytest.fail("LibreOffice is not installed")
        pytest.skip("LibreOffice is not installed")
    books = {
        **{
            name: convert_file_case(f"{name}.xlsx", **PLANE).data
            for name in (
                "dependent_formula",
                "dependent_formula_uncalculated",
                "strict_open_xml",
                "auto_filter",
            )
        },
        **{
            name: convert_file_case(f"{name}.xlsx", **TO_PLANE).data
            for name in (
                "angle_number_format",
                "table_with_structured_references",
                "table_with_line_break_in_title",
                "table_with_clashing_titles",
            )
        },
        "metre_number_format": convert_file_case("metre_number_format.xlsx", **TO_ANGLES).data,
        "array_formula": convert_file_case("array_formula.xlsx", **PLANE, append=True).data,
        "other": convert(
            with_stored_results(make_xlsx(POINTS, add_sheet_of_formulas)), "a.xlsx", **PLANE
        ).data,
        "table": convert(with_stored_results(make_xlsx(POINTS, add_excel_table)), "a.xlsx", **TO_ANGLES).data,
        "xls": convert(make_xls(POINTS), "a.xls", **PLANE).data,
        "formatted": FORMATTED,
    }
    folder = tmp_path_factory.mktemp("books")
    for name, data in books.items():
        (folder / f"{name}.xlsx").write_bytes(data)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    as_shown = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true"
    names = [f"{name}.xlsx" for name in books]
    subprocess.run([program, profile, "--headless", "--convert-to", as_shown, *names], cwd=folder, check=True)
    return {name: csv_rows((folder / f"{name}.csv").read_text("utf-8")) for name in books}


@pytest.mark.parametrize("name", ["dependent_formula", "dependent_formula_uncalculated", "strict_open_xml"])
def test_a_formula_gives_the_new_coordinates(name, displayed):
    assert displayed[name][1][1:] == [NEW_X, NEW_Y, f"{NEW_X}/{NEW_Y}"]
    run = convert_file_case(f"{name}.xlsx", **PLANE)
    assert "Sheet1!D2:D4" in run.messages
    assert b"58000.071" not in unzipped(run.data)[SHEET]


@pytest.mark.parametrize("name", ["auto_filter", "xls"])
def test_workbooks_without_formulas_display_the_new_coordinates(name, displayed):
    assert displayed[name][1][1:] == [NEW_X, NEW_Y]


def test_formulas_are_followed_across_sheets_and_names(displayed):
    *numbers, _ = displayed["other"][0]
    total = sum(row[4] for row in MANUAL)
    assert list(map(float, numbers)) == pytest.approx(
        [2 * float(NEW_X), *[float(NEW_X)] * 3, total], abs=1e-3
    )
    run = convert(with_stored_results(make_xlsx(POINTS, add_sheet_of_formulas)), "a.xlsx", **PLANE)
    assert next(load_output(run, data_only=True).worksheets[0].values) == (*[None] * 5, 1)


def test_a_shared_formula_moves_with_its_cell():
    parts = unzipped(make_xlsx([["X", "Y", "名", "写"], [X, Y, "a", "=C2", "=1"], [X, Y, "b", "=1", "=1"]]))
    xml = parts[SHEET].replace(b"<f>C2</f>", b'<f t="shared" ref="D2:E3" si="0">B2</f>')
    parts[SHEET] = xml.replace(b"<f>1</f>", b'<f t="shared" si="0"></f>')
    run = convert(with_stored_results(zipped(parts)), "a.xlsx", **PLANE)
    assert [row[3:] for row in load_output(run, data_only=True).active.values][1:] == [(None, 1)] * 2


@pytest.mark.parametrize("name", ["dependent_formula.xlsx", "dependent_formula_uncalculated.xlsx"])
def test_no_old_result_is_exported(name):
    run = convert_file_case(name, **PLANE, save_as="csv")
    assert csv_rows(run.text)[1] == ["p1", NEW_X, NEW_Y, ""]
    assert "table.formulas_left_out" in run.messages
    assert csv_rows(convert_file_case(name, **PLANE, save_as="csv", append=True).text)[1][3] == f"{X}/{Y}"


def test_a_formula_that_does_not_use_the_coordinates_is_exported():
    rows = [["番号", "X", "Y", "隣"], ["=ROW(B2)-1", X, Y, "=OFFSET(A2,0,0)"]]
    run = convert(with_stored_results(make_xlsx(rows)), "a.xlsx", **PLANE, save_as="csv")
    assert csv_rows(run.text)[1] == ["1", NEW_X, NEW_Y, "1"]
    assert "table.formulas_unknown" in run.messages


def test_the_cells_of_an_array_are_formulas(displayed):
    run = convert_file_case("array_formula.xlsx", **PLANE)
    assert run.outcome == 2
    assert run.counts == {"invalid": 3}
    assert run.choice() == {"append": True}
    assert displayed["array_formula"][1] == ["p1", str(X), str(Y), NEW_X, NEW_Y, "ok"]


def test_a_title_that_is_a_formula_stays_and_is_pointed_out():
    def decorate(book):
        book.active["A1"] = ArrayFormula("A1:B1", '={"X","Y"}')

    data = with_stored_results(make_xlsx([["X", "Y"], [X, Y]], decorate), b"X")
    data = zipped({n: d.replace(b'<c r="A1"', b'<c r="A1" t="str"') for n, d in unzipped(data).items()})
    run = convert(data, "a.xlsx", **TO_ANGLES)
    assert "table.formula_states_old" in run.messages
    assert load_output(run).active["A1"].value.ref == "A1:B1"


def test_the_format_suits_the_new_kind_of_value(displayed):
    assert list(map(float, displayed["metre_number_format"][1][1:])) == pytest.approx(
        UNPROJECT(X, Y), abs=1e-9
    )
    expected = PROJECT(unpack_degrees(360615.8184), unpack_degrees(1400507.314))
    assert list(map(float, displayed["angle_number_format"][1][1:])) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new"),
    [("0.000", "0.000"), ("General", "General"), ('#,##0.0"m"', '#,##0.0000"m"'), ("0.00E+00", "0.0000")],
)
def test_a_format_is_kept_if_it_shows_millimetres(old, new):
    def decorate(book):
        book.active["B2"].number_format = old
        book.active.column_dimensions["B"].width = 5
        book.active.column_dimensions["C"].width = 30

    sheet = load_output(convert(make_xlsx(POINTS, decorate), "a.xlsx", **PLANE)).active
    assert sheet["B2"].number_format == new
    assert sheet.column_dimensions["B"].width > len(NEW_X)
    assert sheet.column_dimensions["C"].width == 30


def test_structured_references_follow_the_titles(displayed):
    pair = list(map(float, displayed["table_with_structured_references"][1][3].split(",")))
    assert pair == pytest.approx(PROJECT(36.1, 140.08), abs=1e-4)
    assert float(displayed["table"][0][0]) == pytest.approx(UNPROJECT(X, Y)[0], abs=1e-7)
    assert (
        "緯度"
        not in unzipped(convert_file_case("table_with_structured_references.xlsx", **TO_PLANE).data)[
            "xl/tables/table1.xml"
        ].decode()
    )


@pytest.mark.parametrize("append", [False, True])
@pytest.mark.parametrize(
    "name",
    [
        "table_with_line_break_in_title",
        "table_with_quoted_title",
        "table_with_clashing_titles",
        "table_with_structured_references",
    ],
)
def test_an_excel_table_stays_valid(name, append):
    sheet = load_output(convert_file_case(f"{name}.xlsx", **TO_PLANE, append=append)).active
    table, titles = sheet.tables["Table1"], list(next(sheet.values))
    assert [name.replace("_x000a_", "\n") for name in table.column_names] == titles
    assert len(set(titles)) == len(titles)
    assert table.ref == table.autoFilter.ref == ("A1:G4" if append else "A1:D4")


def test_a_filter_is_extended_to_new_columns():
    assert (
        load_output(convert_file_case("auto_filter.xlsx", **PLANE, append=True)).active.auto_filter.ref
        == "A1:F4"
    )


def test_cells_are_exported_as_excel_shows_them(displayed):
    rows = csv_rows(convert_file_case("dates_and_padded_codes.xlsx", **PLANE, save_as="csv").text)
    assert [row[3:5] for row in rows[1:3]] == [["2020年4月1日", "01101"], ["令和2年4月1日", "01101"]]
    assert "\r" in rows[1][5]
    assert "_x" not in rows[1][5]
    ours = csv_rows(convert(FORMATTED, "a.xlsx", **PLANE, save_as="csv").text)
    assert [row[3] for row in ours] == [row[3] for row in displayed["formatted"]]


@given(
    st.decimals(-(10**7), 10**7, places=5).map(float),
    st.sampled_from(["General", "0", "0.00", "#,##0.000", "00000", "0.0_ ;[Red]0.0", "#.##", "0%", "0.0E+0"]),
)
def test_an_exported_number_loses_no_digit(value, code):
    text = number_formats.format_as_shown(value, code)
    assert float(text.rstrip("%")) / 100 ** text.count("%") == pytest.approx(value, rel=1e-14)


def test_an_xls_comes_back_as_xlsx_with_its_formatting():
    def decorate(sheet):
        sheet.write(1, 3, datetime.date(2020, 4, 1), xlwt.easyxf("font: bold on", "yyyy/mm/dd"))
        sheet.write(2, 3, "=1+1")
        sheet.write_merge(6, 6, 0, 2, "以上")
        sheet.col(0).width = 20 * 256

    run = convert(make_xls(POINTS, decorate), "a.xls", **PLANE)
    sheet = load_output(run)["成果"]
    assert (list(run.files), run.warnings) == (["a_jgd2000-9.xlsx"], [])
    assert [cell.value for cell in sheet[2]] == ["p0", *MANUAL[0][4:6], datetime.datetime(2020, 4, 1)]
    assert sheet["D2"].font.bold is True
    assert sheet["D3"].data_type == "s"
    assert sheet.column_dimensions["A"].width == 20
    assert str(sheet.merged_cells) == "A7:C7"


def test_the_formulas_of_an_xls_are_named():
    data = make_xls([*POINTS[:2], [*POINTS[2], xlwt.Formula("B3-B2")]])
    assert "plain values: 成果!D3" in convert(data, "a.xls", **PLANE).messages
    assert "table.formulas_frozen" not in convert(data, "a.xls", **PLANE, append=True).messages


def test_sumif_reaches_past_the_cell_that_it_names():
    data = make_xlsx(
        POINTS, lambda book: book.create_sheet("計").append(['=SUMIF(Sheet!A2:A5,"p1",Sheet!B1)'])
    )
    assert "計!A1" in convert(with_stored_results(data), "a.xlsx", **PLANE).messages


def test_room_is_made_in_merged_cells_and_for_large_fonts():
    def decorate(book):
        sheet = book.active
        for line in range(1, 6):
            sheet.merge_cells(f"C{line}:D{line}")
            sheet.cell(line, 2).font = Font(size=22)
        sheet.column_dimensions["C"].width = sheet.column_dimensions["D"].width = 3

    widths = load_output(convert(make_xlsx(POINTS, decorate), "a.xlsx", **TO_ANGLES)).active.column_dimensions
    assert widths["B"].width > 2 * len("36.1234567890")
    assert 14 < widths["C"].width + widths["D"].width < 18


def test_new_columns_are_not_hidden_and_the_print_area_is_pointed_out():
    def decorate(book):
        book.active.column_dimensions.group("D", "XFD", hidden=True)
        book.active.print_area = "A1:C5"

    run = convert(make_xlsx(POINTS, decorate), "a.xlsx", **PLANE, append=True)
    assert [load_output(run).active.column_dimensions[letter].hidden for letter in "DEFG"] == [False] * 3 + [
        True
    ]
    assert "D to F" in run.messages
    assert "leftover.print_area" in run.messages


def test_validations_headers_comments_and_links_for_the_old_coordinates_are_pointed_out():
    def decorate(book):
        sheet = book.active
        limits = DataValidation("decimal", formula1="58000", formula2="59000")
        sheet.add_data_validation(limits)
        limits.add("B2:B5")
        sheet.oddHeader.center.text = "日本測地系"
        sheet["A2"].comment = Comment("旧日本測地系の値", "a")
        sheet["A3"].hyperlink = f"https://example.invalid/map/{X}/{Y}"

    messages = convert(make_xlsx(POINTS, decorate), "a.xlsx", **PLANE).messages
    assert "a data validation, the page's header or footer, a comment, a link." in messages


def test_geojson_keeps_text_as_text_and_warns_of_old_coordinates_in_properties():
    run = convert(make_xlsx([["地番", "X", "Y"], ["1.10", X, Y]]), "a.xlsx", **PLANE, save_as="geojson")
    assert json.loads(run.text)["features"][0]["properties"]["地番"] == "1.10"
    assert "keep the old coordinates" in str(run.warnings)


def test_a_word_that_is_struck_out_in_an_xls_stays_so():
    def decorate(sheet):
        sheet.write_rich_text(1, 0, [("亡失", xlwt.easyfont("struck_out on")), ("現存", xlwt.easyfont(""))])

    cell = load_output(convert(make_xls(POINTS, decorate), "a.xls", **PLANE), rich_text=True).active["A2"]
    assert [(block.text, bool(block.font.strike)) for block in cell.value] == [
        ("亡失", True),
        ("現存", False),
    ]


def test_a_heading_names_the_datum_of_the_columns_under_it():
    rows = [
        ["", "世界測地系", "", "", "日本測地系"],
        ["", "10進数"],
        ["名", "", "緯度", "経度", "備考"],
        ["a", "", 36.1234, 140.1234],
    ]
    assert "世界測地系" in convert(make_xlsx(rows), "a.xlsx", source="tokyo", target="jgd2000").messages
    assert convert(make_xlsx(rows), "a.xlsx", source="tokyo", target="jgd2000").outcome == 2


def test_a_pair_under_another_datums_heading_is_left():
    rows = [["", "世界測地系", "", "", "日本測地系"], ["", "10進数"], ["名", "", "緯度", "経度", "緯度,経度"]]
    data = make_xlsx([*rows, ["a", "", 36.1234, 140.1234, "36.1202,140.1267"]])
    run = convert(data, "a.xlsx", source="jgd2000", target="tokyo", every_pair=True)
    assert load_output(run).active["E4"].value == "36.1202,140.1267"
    assert "keeps its words, “世界測地系”" in run.messages


def test_a_station_beside_the_table_is_pointed_out():
    rows = [
        [*row, "", *more]
        for row, more in zip(POINTS, [["器械点"], ["X", X + 9], ["Y", Y + 9], [], []], strict=True)
    ]
    assert "table.position_beside" in convert(make_xlsx(rows), "a.xlsx", **PLANE).messages


def test_an_excel_tables_totals_are_no_point():
    def decorate(book):
        book.active.add_table(Table(displayName="t", ref="A1:C6", totalsRowCount=1))

    run = convert(
        with_stored_results(make_xlsx([*POINTS, ["集計", "=SUBTOTAL(101,t[X])"]], decorate)),
        "a.xlsx",
        **PLANE,
    )
    assert run.counts == {"ok": 4}
