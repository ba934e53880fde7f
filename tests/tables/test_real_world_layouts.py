"""Tables that are laid out as real ones were, and that were once misread."""

import io
import json

import openpyxl
import pyproj
import pytest

from converting import PLANE, convert, numbers
from helpers import CASES

FOLDER = CASES / "reading"


def convert_case(name, source, target, **options):
    """Convert the file of this name in cases/reading/, and return the `Run`."""
    return convert((FOLDER / name).read_bytes(), name, source=source, target=target, **options)


def test_two_numbers_that_only_their_labels_kept_apart_stay_apart():
    cell = convert_case("joined_cell.csv", "jgd2011", "jgd2011:9").text.splitlines()[1].split(",")[1]
    expected = pyproj.Transformer.from_crs(6668, 6677).transform(
        36 + 10 / 60 + 11.2 / 3600, 140 + 5 / 60 + 21.5 / 3600
    )
    assert list(map(float, cell.split())) == pytest.approx(expected, abs=1e-4)


def test_quoted_line_breaks_do_not_hide_the_commas():
    assert convert_case("line_breaks.csv", "tokyo", "jgd2000").counts == {"ok": 2}


def test_of_columns_on_two_datums_those_on_the_source_are_taken():
    run = convert_case("two_datums.xlsx", "tokyo", "jgd2000")
    _, latitude, longitude, converted = list(openpyxl.load_workbook(io.BytesIO(run.data)).active.values)[2]
    assert (latitude, longitude) == (36.412871, 139.081264)
    assert numbers(converted) == pytest.approx([latitude, longitude], abs=1e-4)


def test_the_titles_of_a_box_stay_distinct_and_keep_min_and_max():
    titles = (
        convert_case("box_titles.csv", "jgd2011", "jgd2011:3", every_pair=True)
        .text.splitlines()[0]
        .split(",")
    )
    assert titles[1:5] == ["Y座標_min", "X座標_min", "Y座標_max", "X座標_max"]


def test_valid_utf_8_stays_valid_however_odd_its_characters():
    run = convert_case("twice_encoded.csv", "jgd2011", "jgd2011:7")
    assert run.data.decode("utf-8").startswith(
        (FOLDER / "twice_encoded.csv").read_text("utf-8").split(",")[0]
    )


def test_a_comment_that_titles_every_field_makes_a_table():
    run = convert_case("hash_titles.pos", "jgd2011", "jgd2011:9")
    assert len(run.text.splitlines()) == 4
    assert "LATITUDE" not in run.text


def test_no_impossible_columns_are_offered():
    assert convert_case("fixed_width.txt", "tokyo", "jgd2000").codes == ["table.no_columns"]


@pytest.mark.parametrize("name", ["sections.csv", "sections.xlsx"])
def test_a_second_section_on_another_datum_is_refused(name):
    run = convert_case(name, *PLANE.values())
    assert (run.outcome, run.codes) == (2, ["table.sections"])


def test_a_datums_year_in_a_cell_is_understood_and_rewritten():
    assert convert_case("datum_cell_2011.csv", *PLANE.values()).codes == ["convert.contradiction"]
    assert (
        convert_case("datum_cell_2011.csv", "jgd2011:9", "jgd2011:8").text.splitlines()[1].endswith(",2011")
    )
    assert convert_case(
        "datum_cell_2011.csv", "jgd2011:9", "jgd2000:9", allow_uncorrected=True
    ).text.endswith(",2000\n")


def test_control_points_of_another_zone_raise_a_question(command):
    flags = ("--from", "tokyo:9", "--to", "jgd2000:9", "--method", "affine", "-o", "new.csv", "--json")
    control = FOLDER / "controls_zone8.csv"
    _, out, _ = command("convert", FOLDER / "points_zone9.csv", *flags, "--control", control)
    assert [(item["severity"], item["code"]) for item in json.loads(out)["diagnostics"]] == [
        ("question", "convert.contradiction")
    ]


def test_a_geographic_definition_over_plane_coordinates_is_pointed_out():
    assert "table.stale_note" in convert_case("cameras.txt", "wgs84", "jgd2024:9").codes


@pytest.mark.parametrize(("target", "codes"), [("jgd2011", []), ("tokyo", ["table.other_columns"])])
def test_angles_beside_x_and_y_get_a_warning_only_if_the_datum_changes(target, codes):
    run = convert_case("angles_still_true.csv", "jgd2011:2", target)
    assert [code for code in run.codes if code.startswith("table.")] == codes


def test_a_blank_position_is_no_error_but_the_exit_status_shows_it():
    run = convert_case("blank_position.csv", "jgd2011", "jgd2011:9")
    assert run.outcome == 1
    assert [(item.severity, item.code) for item in run.warnings] == [("warning", "status.missing")]


@pytest.mark.parametrize("name", ["island.csv", "island.sim", "island.dxf"])
def test_one_far_point_is_converted_and_named_in_every_format(name):
    run = convert_case(name, *PLANE.values())
    assert run.outcome == 0
    assert "convert.strays" in run.codes
    assert [item.severity for item in run.warnings] == ["warning", "warning"]  # the other names its method


@pytest.mark.parametrize("name", ["placeholders.csv", "placeholders.sim"])
def test_placeholders_are_kept_and_marked(name):
    assert convert_case(name, *PLANE.values()).counts == {"ok": 8, "missing": 2}


def test_x_and_y_show_that_the_angles_beside_them_are_dd_mmss():
    run = convert_case("ddmmss_beside_xy.csv", "jgd2011", "jgd2011:7")
    x, y, given_x, given_y = map(float, run.text.splitlines()[1].split(",")[1:])
    assert (x, y) == pytest.approx((given_x, given_y), abs=0.002)
    assert run.codes == []


def test_only_true_pairs_are_offered():
    (question,) = convert_case("repeated_pair.csv", "wgs84", "jgd2011:8").warnings
    pairs = [(c.options["north_column"], c.options["east_column"]) for c in question.choices[:-1]]
    assert pairs == [("5", "4"), ("7", "6"), ("11", "10")]


def test_rows_far_from_the_prefecture_that_they_name_get_one_warning():
    (warning,) = convert_case("prefectures.csv", "wgs84", "jgd2011").warnings
    assert (warning.code, warning.lines) == ("convert.other_prefecture", (3, 4))


def test_a_point_just_across_a_prefectures_border_gets_no_warning():
    rows = "東京都町田市,35.5466,139.4386\n東京都新宿区,35.6938,139.7034\n東京都立の施設,35.5713,139.3731\n"
    assert convert("住所,緯度,経度\n" + rows, source="jgd2011", target="jgd2011:9").codes == []
