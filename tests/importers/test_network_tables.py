"""Reading observations and known points from tables as people write them."""

import io
import re

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adjusting import KNOWN, NET, TABLE, assert_adjusted, assert_refused
from network_making import dms
from printed import has_diagnostic


def test_known_points_are_read_east_first_if_their_caption_says_so(run_adjust):
    exchanged = re.sub(r"(?m)^([^,]*),([-\d.]+),([-\d.]+)", r"\1,\3,\2", KNOWN)
    assert_adjusted(run_adjust(TABLE, "X:東 Y:北\n" + exchanged))


def xlsx_from_csv(sheets):
    """Return an .xlsx from a dict of sheet names and CSV texts."""
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([float(c) if re.fullmatch(r"-?[\d.]+", c) else c or None for c in line.split(",")])
    book.save(stream)
    return stream.getvalue()


def as_field_book(table):
    """Return the table with each station's name only on the first of its rows."""
    return re.sub(r"(?m)^(\w+),.*\n(?:\1,.*\n)+", lambda m: re.sub(r"\n\w+,", "\n,", m[0]), table)


IN_COLUMNS = NET.table(titles="測点,視準点,水平角,,,距離\n,,度,分,秒,(m)", angle=lambda t: dms(t, "{},{},{}"))
OBSERVATION_TABLES = {
    "plain": TABLE,
    "Shift_JIS": NET.table(titles="器械点,視準点,方向観測値,球面距離 S (m)").encode("cp932"),
    "UTF-16 with tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "semicolons": TABLE.replace(",", ";").replace(".", ","),
    "marks": NET.table(angle=lambda t: dms(t, "{}°{}′{}″")),
    "ddmmss": NET.table(angle=lambda t: dms(t, "{}{:02d}{:05.2f}")),
    "decimal degrees": NET.table(angle=lambda t: f"{t:.7f}"),
    "gon": NET.table(titles="From,To,Direction [gon],Distance", angle=lambda t: f"{t / 0.9:.7f}"),
    "dd.mmss by title": NET.table(
        titles="from,to,direction (ddd.mmss),distance",
        angle=lambda t: dms(t, "{}_{:02d}{:05.2f}").replace(".", "").replace("_", "."),
    ),
    "three columns": IN_COLUMNS,
    "a field book": "観測記簿\n作業名,見本\n\n" + as_field_book(TABLE),
    "pages": TABLE.replace("1,K1,", "from,to,direction,distance\n1,K1,"),
    "full width": TABLE.replace("\nK1,", "\nＫ１,").replace("\n2,", "\n２,").replace("\n２,1", "\n2,1"),
    "millimetres": re.sub(r"\.(\d{3})(\d)\n", r"\1.\2\n", TABLE).replace("distance", "distance (mm)"),
}


@pytest.mark.parametrize("name", OBSERVATION_TABLES)
def test_observations_are_read_in_every_layout_and_notation(run_adjust, name):
    assert_adjusted(run_adjust(OBSERVATION_TABLES[name]))


def test_known_points_and_observations_may_share_a_workbook_or_a_text(run_adjust):
    assert_adjusted(run_adjust(xlsx_from_csv({"既知点": KNOWN, "観測": IN_COLUMNS}), None, name="net.xlsx"))
    assert_adjusted(run_adjust(f"既知点\n{KNOWN}\n観測\n{TABLE}", None))
    assert_refused(
        run_adjust(xlsx_from_csv({"A": KNOWN, "B": KNOWN, "C": TABLE}), None, name="net.xlsx"),
        "fieldbook.which_role",
    )


def test_angles_may_be_measured_from_a_back_sight(run_adjust):
    rows = NET.rows()
    zeros = {a: b for a, b, t, _ in rows if not t}
    lines = []
    for station, target, direction, distance in rows:
        if direction:
            lines.append(f"{zeros[station]},{station},{target},{dms(direction)},{distance or ''}")
        elif distance:
            lines.append(f",{station},{target},,{distance}")
    assert_adjusted(run_adjust("\n".join(["後視,測点,前視,夾角,距離", *lines])))


def test_a_second_set_of_directions_needs_its_set_number(run_adjust):
    again = "".join(f"2,{b},{dms((t + 90) % 360)},,2\n" for a, b, t, _ in NET.rows() if a == "2")
    assert_adjusted(run_adjust(TABLE.replace("distance", "distance,set") + again))
    assert_refused(run_adjust(TABLE + again.replace(",2\n", "\n")), r"line 24.*two different zeros")


def test_bare_angles_that_could_be_either_get_a_question(run_adjust, command):
    table = NET.table(angle=lambda t: dms(t, "{}_{:02d}{:05.2f}").replace(".", "").replace("_", "."))
    assert_refused(run_adjust(table), "fieldbook.which_angles")
    assert "--angles dd.mmss" in command("adjust", "obs.csv", "--known", "points.csv").err
    assert_adjusted(run_adjust(table, KNOWN, "--angles", "dd.mmss"))


def test_an_unknown_column_of_numbers_is_refused_unless_ignored(run_adjust):
    table = re.sub(r"(?m)(?<=.)$", ",0.5", TABLE).replace("distance,0.5", "distance,偏心")
    assert_refused(run_adjust(table), "not known: 偏心")
    assert_adjusted(run_adjust(table, KNOWN, "--ignore-columns", "偏心"))


def test_a_horizontal_distance_gets_a_warning_until_its_surface_is_given(run_adjust):
    table = TABLE.replace("distance", "水平距離")
    assert_adjusted(run_adjust(table), "fieldbook.vague_distances")
    assert_adjusted(run_adjust(table, KNOWN, "--distances", "ellipsoid"))


def test_zenith_angles_and_instrument_heights_written_once_are_read(run_adjust):
    lines = ["測点,器械高,視準点,目標高,水平角,鉛直角,斜距離"]
    for a, b, t, _ in NET.rows():
        slope, angle = NET.slope_sight(a, b, 1.5, 1.2, geoid=38.0)
        station_cells = "," if t else f"{a},1.5"
        both_are_known = a in NET.known and b in NET.known
        slope_cells = "," if both_are_known else f"{dms(90 - angle)},{slope}"
        lines.append(f"{station_cells},{b},1.2,{dms(t)},{slope_cells}")
    outcome = run_adjust("\n".join(lines), NET.known_table("点名,X,Y,標高"), "--geoid-height", "38")
    assert NET.greatest_error(outcome[1]["points"], "xyz") < 0.002
    assert outcome[0] == 0


def test_covariances_of_baselines_are_read_in_their_unit(run_adjust):
    lines = [f"{row.station},{row.target},{','.join(map(str, row.vector))}" for row in NET.vectors(seed=1)]

    def table(unit, variance):
        titles = ",".join(f"{component}{unit}" for component in ("XX", "XY", "XZ", "YY", "YZ", "ZZ"))
        rows = (f"{line},{variance},0,0,{variance},0,{variance}" for line in lines)
        return "\n".join([f"始点,終点,ΔX,ΔY,ΔZ,{titles}", *rows])

    known = NET.known_table("name,X,Y,H")
    status, found = run_adjust(table("(mm2)", 9), known)
    assert status == 0
    assert 0.7 < found["sigma0"] < 1.5  # the errors were drawn with 3 mm
    assert run_adjust(table("", 9e-6), known)[1]["sigma0"] == pytest.approx(found["sigma0"])
    assert_refused(run_adjust(table("", 9), known), "mm²")


ROWS = [(name, x, y, *NET.angles(name)) for name, (x, y, _) in NET.known.items()]
KNOWN_POINT_TABLES = {
    "east first": "name,Easting,Northing\n" + "".join(f"{n},{y},{x}\n" for n, x, y, *_ in ROWS),
    "latitude and longitude": "点名,緯度,経度\n" + "".join(f"{n},{b},{e}\n" for n, _, _, b, e in ROWS),
    "rows counted like the new points": "No.,名称,X座標,Y座標\n"
    + "".join(f"{i},{n},{x},{y}\n" for i, (n, x, y, *_) in enumerate(ROWS, 1)),
    "SIMA": "G00,03,job,\nA00,\n"
    + "".join(f"A01,{i},{n},{x},{y},,\n" for i, (n, x, y, *_) in enumerate(ROWS, 1)),
    "with a new point": KNOWN.replace("Y", "Y,種別") + "2,-138479,-28450,新点\n",
    "old beside new": "点名,旧X,旧Y,X,Y\n" + "".join(f"{n},,,{x},{y}\n" for n, x, y, *_ in ROWS),
    "with a bad row that is not used": KNOWN + "other,unknown,\n",
}


@pytest.mark.parametrize("name", KNOWN_POINT_TABLES)
def test_known_points_are_read_in_every_layout(run_adjust, name):
    assert_adjusted(run_adjust(TABLE, KNOWN_POINT_TABLES[name]))


@pytest.mark.parametrize(
    ("known", "words"),
    [
        ("基準点成果（日本測地系）\n" + KNOWN, "convert.contradiction"),
        ("第7系\n" + KNOWN, "convert.contradiction"),
        (KNOWN.replace("X,Y", "旧X,旧Y"), "fieldbook.titled_old"),
        ("今期座標\n" + KNOWN, "fieldbook.current_epoch"),
        (NET.known_table("name,X,Y,標高(O.P.)"), "fieldbook.other_heights"),
        (NET.known_table("name,X,Y,標高(測地成果2024)"), "fieldbook.other_heights"),
        (NET.known_table("name,X,Y,h"), "fieldbook.which_heights"),
        (KNOWN + "※座標値は日本測地系による\n", "convert.contradiction"),
        (re.sub(r"(?m)(?<=\d)$", ",日本測地系", KNOWN).replace("Y", "Y,備考"), "convert.contradiction"),
        (re.sub(r"(?m)(?<=\d)$", ",2000", KNOWN).replace("Y", "Y,測地成果"), "convert.contradiction"),
        (KNOWN + "K1,-137000,-29000\n", "Line 6.*given twice"),
        (
            "name,Y,X,緯度,経度\n" + "".join(",".join(map(str, row)) + "\n" for row in ROWS),
            "fieldbook.pairs_disagree",
        ),
        (TABLE, "fieldbook.not_points"),
    ],
)
def test_known_points_with_another_system_or_an_ambiguity_are_refused(run_adjust, known, words):
    assert_refused(run_adjust(TABLE, known), words)


@settings(max_examples=60)
@given(st.data())
def test_a_damaged_table_gives_an_error_or_nearly_right_points(run_adjust, data):
    table = NET.table(seed=1)
    place = data.draw(st.integers(0, len(table) - 1))
    damaged = (
        table[:place]
        + data.draw(st.sampled_from(["", ",", "9", "-", ".", "\n", '"', "あ"]))
        + table[place + 1 :]
    )
    status, found = run_adjust(damaged)
    if status:
        assert found["errors"]
    else:
        assert NET.greatest_error(found["points"]) < 0.15


@pytest.mark.parametrize("language", ["en", "ja"])
def test_the_template_is_read_once_it_is_filled_in(command, run_adjust, tmp_path, language):
    command("adjust", "--template", "--lang", language)
    book = openpyxl.load_workbook(tmp_path / "network.xlsx")
    observations, gnss, levelling, known, *_ = book.worksheets
    for station, target, direction, distance in NET.rows():
        observations.append([station, target, None, dms(direction), distance, *[None] * 7, 3])
    for row in NET.vectors():
        gnss.append([row.station, row.target, *row.vector, 1e-5, 0, 0, 1e-5, 0, 1e-5, row.session, 1])
    for name, coordinates in NET.known.items():
        known.append([name, *coordinates])
    levelling.append(["K1", "bm", 1.0, 0.5])
    levelling.append(["bm", "K1", -1.002, 0.5])
    book.save(tmp_path / "filled.xlsx")
    status, found = run_adjust((tmp_path / "filled.xlsx").read_bytes(), None, name="filled.xlsx")
    assert status == 0
    assert found["points"].pop("bm")["z"] == pytest.approx(106.211)
    assert NET.greatest_error(found["points"], "xyz") < 0.0003


def test_a_bare_distance_with_vertical_angles_gets_a_warning(run_adjust):
    table = "from,to,zenith,distance,ih,th\nK1,P,89-00-00,100,1,1\n"
    assert has_diagnostic(run_adjust(table)[1]["warnings"][0], "fieldbook.vague_distances")


@pytest.mark.parametrize("back", ["-1.004", "1.004"])
def test_forward_and_backward_levelling_may_share_a_row(run_adjust, back):
    status, found = run_adjust(
        f"始点,終点,往観測,復観測,距離(km)\nA,P,1.000,{back},0.5\n", "点名,標高\nA,10\n"
    )
    assert (status, found["points"]["P"]["z"]) == (0, pytest.approx(11.002))
    assert found["points"]["P"]["marks"] == ["one_height"]


def test_one_wrong_sign_does_not_change_how_other_rows_are_read(run_adjust):
    rows = ["A,P,1.000,-1.001", "P,Q,12.000,12.001", "Q,B,0.500,-0.501"]
    table = "始点,終点,往,復,距離(km)\n" + "".join(f"{row},0.5\n" for row in rows)
    status, found = run_adjust(table, "点名,標高\nA,10\nB,23.5\n")
    failed = [
        check
        for check in found["nets"][0]["checks"]
        if check["what"] == "there_and_back" and check["exceeded"]
    ]
    assert status == 1
    assert [check["points"] for check in failed] == [["P", "Q"]]


def test_the_survey_class_is_read_from_a_sheets_name(run_adjust):
    outcome = run_adjust(xlsx_from_csv({"4級TS": TABLE}), KNOWN, name="net.xlsx")
    assert_adjusted(outcome, "of class 4", "at most 500 m")
    assert outcome[1]["points"]["1"]["class"] == 4


def test_the_new_results_are_taken_from_a_table_of_old_and_new(run_adjust):
    rows = "".join(f"{name},,,9,{x},{y},{h}\n" for name, (x, y, h) in NET.known.items())
    outcome = run_adjust(TABLE, "点名,旧成果,,,新成果,,\n,X,Y,H,X,Y,H\n" + rows)
    assert_adjusted(outcome)
    assert outcome[1]["known"]["K1"]["z"] == NET.known["K1"][2]


def test_captions_and_footnotes_of_the_observations_are_read(run_adjust):
    assert_adjusted(run_adjust(TABLE + "合計,,,7000\n※距離は水平距離\n"), "fieldbook.vague_distances")
    assert_refused(run_adjust("観測記簿（第VIII系）\n" + TABLE), "convert.contradiction")


def test_the_mean_of_two_levelling_runs_does_not_count_as_a_run(run_adjust):
    table = "始点,終点,距離(km),往,復,高低差\nA,P,0.5,1.000,-1.020,1.010\n"
    known = "点名,標高\nA,10\n"
    assert run_adjust(table, known)[0] == 1  # The runs differ by 20 mm, and the limit is 20 mm × √0.5.
    assert "halved" in str(run_adjust(table, known, "--ignore-columns", "往")[1]["warnings"])


@pytest.mark.parametrize("how", ["hidden", "struck"])
def test_a_hidden_or_struck_out_row_gets_a_warning(run_adjust, how):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (["始点", "終点", "高低差", "距離(km)"], ["A", "P", 1.0, 0.5], ["P", "A", -1.001, 0.5]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = how == "hidden"
    book.active["C3"].font = openpyxl.styles.Font(strike=how == "struck")
    book.save(stream)
    assert "The first is line 3" in str(
        run_adjust(stream.getvalue(), "点名,標高\nA,10\n", name="a.xlsx")[1]["warnings"]
    )


def test_a_reversed_copy_of_a_baseline_is_refused(run_adjust):
    table = "始点,終点,ΔX,ΔY,ΔZ\nA,P,-40.172,-497.808,400.862\nP,A,40.172,497.808,-400.862\n"
    assert_refused(run_adjust(table), "fieldbook.repeated_vector")


@pytest.mark.parametrize("titles", ["目標高,反射鏡高", "target height,prism height"])
def test_the_reflector_may_stand_below_the_target(run_adjust, titles):
    lines = [f"測点,視準点,器械高,{titles},水平角,高低角,斜距離"]
    for a, b, t, _ in NET.rows():
        _, angle = NET.slope_sight(a, b, 1.5, 1.6, geoid=38.0)
        slope, _ = NET.slope_sight(a, b, 1.5, 1.2, geoid=38.0)
        both_are_known = a in NET.known and b in NET.known
        slope_cells = "," if both_are_known else f"{dms(angle)},{slope}"
        lines.append(f"{a},{b},1.5,1.6,1.2,{dms(t)},{slope_cells}")
    status, found = run_adjust("\n".join(lines), NET.known_table("点名,X,Y,標高"), "--geoid-height", "38")
    assert status == 0
    assert NET.greatest_error(found["points"], "xyz") < 0.002
    assert found["sigma0"] < 0.1


@pytest.mark.parametrize("title", ["水準点番号", "三角点No.", "多角点名", "BM No", "基準点等名称"])
def test_the_column_of_names_is_recognised_for_any_kind_of_point(run_adjust, title):
    assert_adjusted(run_adjust(known=NET.known_table(f"{title},X,Y")))


@pytest.mark.parametrize(
    ("cells", "words"),
    [(("", "", ""), "fieldbook.empty_column"), (("1.5", "", "〃"), "Line 4.*cell above it is empty")],
)
def test_a_missing_target_height_is_refused_with_its_cause(run_adjust, cells, words):
    rows = [
        f"K1,{name},1.4,{cell},{number}-00-00"
        for number, (name, cell) in enumerate(zip("123", cells, strict=True))
    ]
    assert_refused(run_adjust("\n".join(["測点,視準点,器械高,目標高,水平角", *rows])), words)
