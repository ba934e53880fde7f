"""The made-up tables in cases/tables/, each of a kind that is easy to misread. The figures are pyproj's."""

import csv
import io
import shlex
import shutil

import openpyxl
import pytest

from converting import GEOGRAPHIC, PLANE, TO_ANGLES, TO_PLANE, convert, numbers
from helpers import CASES

TABLE_CASES = CASES / "tables"
# The expected first point, by how the table gives it: in decimal degrees, in seconds or in metres.
OF_DEGREES = (-34442.2981, -12816.7904)
OF_SECONDS = (-34442.2735, -12816.7702)
OF_METRES = (35.688345956, 139.696929183)


def convert_case(case, systems, **more):
    """Convert the file of this name in cases/tables/, and return the `Run`."""
    return convert((TABLE_CASES / case).read_bytes(), case, **systems, **more)


def lines_of(data):
    """Return the lines of a text file, or the rows of a workbook joined by commas."""
    if data.startswith(b"PK"):
        return [",".join(map(str, row)) for row in openpyxl.load_workbook(io.BytesIO(data)).active.values]
    try:
        return data.decode().splitlines()
    except UnicodeError:
        return data.decode("cp932").splitlines()


def old_and_new(case, result):
    """Return the lines of a case before and after a run that was not refused."""
    assert result.outcome != 2, result.messages
    return lines_of((TABLE_CASES / case).read_bytes()), lines_of(result.data)


def contains_point(line, point):
    """Tell whether the point's two numbers stand side by side in the line."""
    found = numbers(line)
    tolerance = 1.01e-4 if abs(point[0]) > 360 else 1e-9
    return any(found[i : i + 2] == pytest.approx(point, abs=tolerance) for i in range(len(found) - 1))


@pytest.mark.parametrize(
    ("cases", "systems", "first"),
    [
        (
            ["degree_and_minute_columns.csv", "degree_and_minute_under_merged_titles.xlsx"],
            TO_PLANE,
            (-34383.7133, -12821.7139),
        ),
        (
            [
                "dms_cells_with_kanji.csv",
                "dms_marks_in_own_cells.csv",
                "dms_numbered_titles.csv",
                "angle_number_format.xlsx",
                "dms_spaces_three_titles.txt",
                "packed_dms_in_thousandths.csv",
                "angles_in_milliseconds.csv",
                "angles_in_seconds.csv",
                "dotted_dms.csv",
                "angles_as_time.xlsx",
            ],
            TO_PLANE,
            OF_SECONDS,
        ),
        (
            [
                "pair_in_one_cell_with_other_numbers.csv",
                "rtklib_header.pos",
                "percent_sign_before_titles.pos",
                "titles_with_spaces.txt",
                "pair_in_one_cell.csv",
            ],
            TO_PLANE,
            OF_DEGREES,
        ),
        (["packed_degrees_and_minutes.csv"], TO_PLANE, (-34442.3350, -12816.8206)),
        (["degrees_space_minutes.csv"], TO_PLANE, (-34442.8891, -12817.2739)),
        (
            [
                "x_easting_y_northing.csv",
                "titled_east_north.csv",
                "titled_e_n.csv",
                "titled_tozai_nanboku.csv",
                "x_east_in_brackets.csv",
                "opendronemap_control_points.txt",
                "with_error_columns.csv",
                "wkt_only.csv",
            ],
            TO_ANGLES,
            OF_METRES[::-1],
        ),
        (
            [
                "with_delta_columns.csv",
                "with_residual_columns.csv",
                "unit_row_in_km.csv",
                "cells_prefixed_x_equals.csv",
            ],
            TO_ANGLES,
            OF_METRES,
        ),
        (["whole_metre_grid.csv"], TO_ANGLES, (35.688417091, 139.696936553)),
    ],
)
def test_a_clear_layout_is_converted_without_a_question_or_a_warning(cases, systems, first):
    for case in cases:
        result = convert_case(case, systems)
        assert (result.outcome, result.counts, result.warnings) == (0, {"ok": 5}, []), case
        assert contains_point(old_and_new(case, result)[1][-5], first), case


@pytest.mark.parametrize(
    ("case", "kept"),
    [
        ("with_error_columns.csv", slice(3, None)),
        ("with_delta_columns.csv", slice(3, None)),
        ("with_residual_columns.csv", slice(3, None)),
        ("wkt_with_numeric_attributes.csv", slice(1, None)),
        ("area_sheet_xn_yn.csv", slice(3, None)),
    ],
)
def test_columns_of_errors_lengths_and_products_are_not_converted(case, kept):
    result = convert_case(case, PLANE)
    old, new = (list(csv.reader(text)) for text in old_and_new(case, result))
    assert [row[kept] for row in new] == [row[kept] for row in old]
    assert (result.outcome, result.counts) == (0, {"ok": 5})


@pytest.mark.parametrize(
    ("case", "systems", "counts", "left", "cause"),
    [
        ("placeholder_zero_metres.csv", TO_ANGLES, {"ok": 4, "missing": 1}, [4], "No position is given"),
        ("placeholder_minus_9999.csv", TO_ANGLES, {"ok": 3, "missing": 2}, [4, 5], "No position is given"),
        ("placeholder_zero_degrees.csv", TO_PLANE, {"ok": 4, "missing": 1}, [4], "No position is given"),
        ("footer_rows.csv", PLANE, {"ok": 5, "invalid": 3}, [7, 8, 9], "row of totals"),
        ("second_table_titled_y_x.csv", TO_ANGLES, {"ok": 5, "invalid": 2}, [8, 9, 10], "under other titles"),
        ("space_in_name.txt", TO_ANGLES, {"ok": 4, "invalid": 1}, [4], "shifted"),
        ("datum_column.csv", GEOGRAPHIC, {"ok": 3, "invalid": 2}, [3, 5], "世界測地系"),
        ("one_row_swapped.csv", GEOGRAPHIC, {"ok": 4, "out_of_range": 1}, [4], "exchanged here"),
    ],
)
def test_rows_that_hold_no_usable_point_are_kept_and_listed(case, systems, counts, left, cause):
    result = convert_case(case, systems)
    old, new = old_and_new(case, result)
    assert [new[line - 1] for line in left] == [old[line - 1] for line in left]
    assert (result.outcome, result.counts) == (1, counts)
    assert cause in next(data for name, data in result.files.items() if name.endswith(".report.csv")).decode()
    assert not any(notice.choices for notice in result.warnings)


@pytest.mark.parametrize(
    ("case", "kept", "warnings"),
    [("second_table.csv", slice(6, None), 1), ("notes_under_table.csv", slice(8, None), 0)],
)
def test_notes_and_a_second_table_are_no_failure(case, kept, warnings):
    result = convert_case(case, PLANE)
    old, new = old_and_new(case, result)
    assert result.outcome == 0
    assert result.counts == {"ok": 5}
    assert new[kept] == old[kept]
    assert len(result.warnings) == warnings


@pytest.mark.parametrize(
    ("case", "systems", "cause"),
    [
        ("areas_only.csv", PLANE, "table.no_columns"),
        ("two_lonlat_pairs.csv", TO_PLANE, "table.which_columns"),
        ("start_and_end_pairs.csv", PLANE, "table.which_columns"),
        ("titles_name_other_datum.csv", PLANE, "世界測地系"),
        ("packed_degrees_and_minutes.csv", PLANE, "table.titled_as_angles"),
        ("nmea_gga.nmea", TO_PLANE, "NMEA"),
        ("opendronemap_utm.txt", TO_ANGLES, "UTM"),
        (
            "percent_sign_before_titles.pos",
            TO_PLANE | {"north_column": "3", "east_column": "2"},
            "table.height_asked",
        ),
    ],
)
def test_questions_and_refusals_name_the_cause(case, systems, cause):
    result = convert_case(case, systems)
    assert result.outcome == 2
    assert cause in result.messages


@pytest.mark.parametrize(
    ("case", "systems"),
    [
        ("two_lonlat_pairs.csv", TO_PLANE),
        ("start_and_end_pairs.csv", PLANE),
        ("titles_name_other_datum.csv", PLANE),
        ("two_sheets.xlsx", PLANE),
        ("second_pair_of_columns.csv", PLANE),
    ],
)
def test_the_printed_flags_work(case, systems, command, tmp_path):
    shutil.copy(TABLE_CASES / case, tmp_path)
    call = (
        "convert",
        case,
        "--from",
        systems["source"],
        "--to",
        systems["target"],
        "--force",
        "--allow-uncorrected",
    )
    answers = [line.rpartition(": ")[2] for line in command(*call).err.splitlines() if ": --" in line]
    assert answers
    assert [command(*call, *shlex.split(flags)).status for flags in answers] == [0] * len(answers)


def test_each_answer_shows_its_first_point():
    result = convert_case("two_lonlat_pairs.csv", TO_PLANE)
    assert "35.689472°N, 139.691722°E" in str(result.warnings[0].choices[0].label)
    assert contains_point(
        lines_of(convert_case("two_lonlat_pairs.csv", TO_PLANE, **result.choice()).data)[0], OF_DEGREES[::-1]
    )


@pytest.mark.parametrize(
    ("case", "systems", "line", "text"),
    [
        ("x_easting_y_northing.csv", TO_ANGLES, 1, "#Label,lon,lat,Z/Altitude"),
        ("opendronemap_control_points.txt", TO_ANGLES, 1, "EPSG:6668"),
        ("unit_row_in_km.csv", TO_ANGLES, 2, ",(度),(度)"),
        ("titles_name_old_datum.csv", GEOGRAPHIC, 1, "名称,緯度(JGD2000),経度(JGD2000)"),
        ("rtklib_header.pos", TO_PLANE, 1, "% program   : DEMO ver.1"),
        ("rtklib_header.pos", TO_PLANE, 4, "%  GPST                  X Y  height(m)   Q  ns"),
        ("angles_in_seconds.csv", TO_PLANE, 1, "名称,X座標,Y座標"),
        ("notes_under_table.csv", PLANE, 1, "基準点一覧表（JGD2000 第9系）"),
    ],
)
def test_titles_and_captions_are_rewritten_for_the_new_system(case, systems, line, text):
    assert lines_of(convert_case(case, systems).data)[line - 1] == text


def test_a_datum_column_follows_the_rows_that_moved():
    assert [
        line.split(",")[3] for line in lines_of(convert_case("datum_column.csv", GEOGRAPHIC).data)[1:3]
    ] == [
        "JGD2000",
        "世界測地系",
    ]


def test_empty_new_columns_are_filled():
    old, new = old_and_new("old_new_columns.csv", convert_case("old_new_columns.csv", PLANE))
    plain = lines_of(convert_case("footer_rows.csv", PLANE).data)  # the same points, replaced
    assert new == [
        old[0],
        *(was.rstrip(",") + row[row.index(",") :] for was, row in zip(old[1:], plain[1:], strict=False)),
    ]


def test_a_zone_column_with_an_unusual_title_is_found():
    assert contains_point(
        lines_of(convert_case("zone_column_with_unusual_title.csv", TO_ANGLES).data)[1],
        (35.688345956, 138.363595850),
    )


@pytest.mark.parametrize(
    ("case", "systems", "names"),
    [
        ("second_pair_of_columns.csv", PLANE, "B, L"),
        ("second_position_in_wkt.csv", GEOGRAPHIC, "WKT"),
        ("b_l_beside_x_y.csv", GEOGRAPHIC, "X, Y"),
    ],
)
def test_a_second_position_is_pointed_out(case, systems, names):
    assert f"were not converted: {names}." in convert_case(case, systems).messages


def test_titles_that_name_their_axes_are_read_east_first_under_a_geographic_definition():
    result = convert_case("x_longitude_y_latitude.csv", TO_PLANE)
    assert contains_point(lines_of(result.data)[2], OF_DEGREES[::-1])
    assert result.codes == ["table.stale_note"]


def test_angles_beside_plane_coordinates_are_taken_for_a_source_without_a_zone():
    assert contains_point(lines_of(convert_case("b_l_beside_x_y.csv", TO_PLANE).data)[1], OF_DEGREES)


def test_metres_do_not_show_as_an_angle():
    sheet = openpyxl.load_workbook(io.BytesIO(convert_case("angle_number_format.xlsx", TO_PLANE).data)).active
    assert sheet["B2"].number_format == "0.0000"
    assert sheet["C6"].number_format == "0.0000"
