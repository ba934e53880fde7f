"""Inspecting a file, saving its plan, and applying that to other files."""

import json
import shutil
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sokuchi
from converting import EACH_FORMAT, NEW_X, NEW_Y, PLANE_FLAGS, X, Y, numbers
from helpers import MANUAL, ROOT, made_up_tohoku, zipped
from sokuchi.app.cli import arguments
from sokuchi.app.plans.fitting import STOPPING_WARNINGS
from sokuchi.app.plans.saved import OPTIONS
from sokuchi.messages import Message
from sokuchi.survey.papers.details import DETAILS

ROWS = [(f"p{n}", row[0], row[1]) for n, row in enumerate(MANUAL)]


def table(titles="点名,X,Y", pattern="{0},{1},{2}", rows=ROWS):
    """Return CSV text with this header, if any, and each row formatted by `pattern`."""
    return "".join(f"{line}\n" for line in [titles, *(pattern.format(*row) for row in rows)] if line)


@pytest.fixture
def run_json(command):
    """Return a function that runs the command with --json.

    That function returns the exit status, the JSON, and the codes of all that is worse than a note.
    """

    def run_json(*words):
        status, out, _ = command(*words, "--json")
        found = json.loads(out)
        return status, found, [item["code"] for item in found["diagnostics"] if item["severity"] != "note"]

    return run_json


@pytest.fixture
def apply_plan(run_json, write):
    """Return a function that makes a plan from one text and converts another with it.

    That function returns the exit status and the codes of all that is worse than a note.
    """

    def apply_plan(first, second, *flags, made_with=PLANE_FLAGS, name="a.csv"):
        assert run_json("inspect", write(name, first), *made_with, "-o", "plan.toml")[0] == 0
        status, _, codes = run_json(
            "convert", write("next.csv", second), "--plan", "plan.toml", "-o", "new.csv", *flags
        )
        return status, codes

    return apply_plan


def test_inspect_gives_each_decision_with_its_reason_and_writes_nothing(run_json, write, tmp_path):
    path = write("a.csv", ("成果表（日本測地系 第9系）\n" + table()).encode("cp932"))
    status, found, codes = run_json("inspect", path, "--to", "jgd2000:9")
    assert (status, codes, list(tmp_path.iterdir())) == (0, [], [path])
    assert {item["option"]: (item["value"], item["basis"]) for item in found["decisions"]} == {
        "format": ("table", "detected"),
        "encoding": ("cp932", "detected"),
        "delimiter": ("comma", "detected"),
        "header_row": ("2", "detected"),
        "north_column": ("X", "detected"),
        "east_column": ("Y", "detected"),
        "axes": ("north-first", "detected"),
        "unit": ("m", "assumed"),
        "source": ("tokyo:9", "stated"),
        "target": ("jgd2000:9", "given"),
    }
    assert len(found["steps"]) == 3
    assert all(step["reason"] for step in found["steps"])
    point = found["first_point"]
    assert (point["line"], point["north"], point["east"]) == (3, X, Y)
    assert "Ibaraki" in point["place"]
    assert (point["new_north"], point["new_east"]) == pytest.approx(MANUAL[0][4:6], abs=1e-4)


def test_inspect_shows_what_it_found_before_a_question(command, write):
    status, out, err = command("inspect", write("a.csv", table()), "--lang", "ja")
    assert status == 2
    assert "「X」が北" in out
    assert "--from" in err


def test_inspect_needs_no_target(run_json, write):
    status, found, _ = run_json("inspect", write("a.csv", table()), "--from", "tokyo:9")
    assert status == 0
    assert "to" not in found
    assert found["steps"] == []
    assert found["first_point"]["new_north"] is None


@pytest.mark.parametrize("name", EACH_FORMAT)
def test_a_plan_repeats_the_conversion_of_its_own_file(name, command, write, tmp_path):
    data, systems, _ = EACH_FORMAT[name]
    path = write(name, data)
    flags = ("--from", systems["source"], "--to", systems["target"])
    assert command("inspect", path, *flags, "-o", "plan.toml").status == 0
    assert tomllib.loads((tmp_path / "plan.toml").read_text(encoding="utf-8"))["version"] == 1
    direct = command("convert", path, *flags, "-o", "out/", "--verbose")
    shutil.move(tmp_path / "out", tmp_path / "direct")
    assert command("convert", path, "--plan", "plan.toml", "-o", "out/", "--verbose") == direct
    for written in (tmp_path / "out").iterdir():
        if written.suffix not in (".xlsx", ".kmz", ".zip"):  # These archives hold a timestamp.
            assert written.read_bytes() == (tmp_path / "direct" / written.name).read_bytes()


@pytest.mark.parametrize(
    "second",
    [
        table("Y,備考,X", "{2},{0},{1}"),
        table("点名,Ｘ,Ｙ"),
        "令和8年5月分\n" + table(),
        table().replace(",", "\t").encode("utf-16"),
    ],
)
def test_columns_are_followed_by_their_titles(second, apply_plan, tmp_path):
    assert apply_plan(table(), second) == (0, [])
    written = (tmp_path / "new.csv").read_bytes().replace(b"\0", b"")
    assert NEW_X.encode() in written
    assert NEW_Y.encode() in written


DEGREES = [("a", 36.5291, 140.2288), ("b", 36.5378, 140.2391), ("c", 36.5487, 140.2463)]
ANGLES = ("--from", "tokyo", "--to", "jgd2000")


@pytest.mark.parametrize(
    ("first", "second", "made_with"),
    [
        (table(), table("点名,北,東"), PLANE_FLAGS),
        (table(), EACH_FORMAT["a.sim"][0], PLANE_FLAGS),
        (table(), "世界測地系\n" + table(), PLANE_FLAGS),
        (table(), table(pattern="{0},{2},{1}"), PLANE_FLAGS),
        (
            table(),
            "単位:mm\n" + table(rows=[(name, round(x * 1000), round(y * 1000)) for name, x, y in ROWS]),
            PLANE_FLAGS,
        ),
        (table(), table("点名,X,Y,終点X,終点Y", "{0},{1},{2},{1},{2}"), PLANE_FLAGS),
        (table(), table(rows=[(name, x - 110_000, y - 200_000) for name, x, y in ROWS]), PLANE_FLAGS),
        (table(), "X:東 Y:北\n" + table(pattern="{0},{2},{1}"), PLANE_FLAGS),
        (table(), table(rows=[(name, x, y + 120_000) for name, x, y in ROWS]), PLANE_FLAGS),
        (table(""), table("", "7,{0},{1},{2}"), PLANE_FLAGS),
        (table(""), table(), PLANE_FLAGS),
        (table("点名,値,値"), table("点名,Y,X"), (*PLANE_FLAGS, "--north-column", "2", "--east-column", "3")),
        (
            table("名,緯度,経度", rows=DEGREES),
            table("名,緯度,経度", rows=[("a", 363144.5, 1401343.5)]),
            ANGLES,
        ),
        (
            table("名,緯度,経度", rows=DEGREES),
            table("名,緯度,経度", rows=[("a", 36.31445, 140.13435)]),
            ANGLES,
        ),
    ],
    ids=[
        "other titles",
        "other format",
        "other datum",
        "exchanged",
        "other unit",
        "further pair",
        "other zone",
        "a note on the axes",
        "far out at sea",
        "wider",
        "gained titles",
        "titles of numbered columns",
        "other notation",
        "perhaps dd.mmss",
    ],
)
def test_a_file_that_no_longer_fits_is_refused(first, second, made_with, apply_plan, tmp_path):
    assert apply_plan(first, second, made_with=made_with) == (2, ["plan.misfit"])
    assert not (tmp_path / "new.csv").exists()


def test_flags_override_the_plan(apply_plan, tmp_path):
    assert apply_plan(table(), table(pattern="{0},{2},{1}"), "--axes", "east-first", "--decimals", "2") == (
        0,
        [],
    )
    assert numbers((tmp_path / "new.csv").read_text(encoding="utf-8"))[:2] == [35106.97, 58354.10]


@pytest.mark.parametrize(
    "edits",
    [
        {'# axes = "north-first"': 'axes = "east-first"'},
        {'# north_column = "X"': 'north_column = "Y"', '# east_column = "Y"': 'east_column = "X"'},
    ],
)
def test_the_axis_order_can_be_corrected_in_the_plan(edits, command, write, tmp_path):
    path = write("a.csv", table(pattern="{0},{2},{1}"))
    plan = tmp_path / "plan.toml"
    command("inspect", path, *PLANE_FLAGS, "-o", plan)
    text = plan.read_text(encoding="utf-8")
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new)
    assert (
        command("convert", path, "--plan", write("plan.toml", text), "-o", "new.csv", "--strict").status == 0
    )
    assert f"{NEW_Y},{NEW_X}" in (tmp_path / "new.csv").read_text(encoding="utf-8")


def test_inspect_says_which_control_columns_are_old_and_which_new(run_json, write):
    rows = "".join(f"p{n},{r[4]},{r[5]},{r[0]},{r[1]}\n" for n, r in enumerate(MANUAL))
    control = write("c.csv", "点名,新X,新Y,旧X,旧Y\n" + rows)
    found = run_json("inspect", write("a.csv", table()), "--method", "idw", "--control", control)[1]
    assert "old coordinates are in 旧X, 旧Y" in found["decisions"][-1]["reason"]
    assert found["first_point"]["new_north"] == pytest.approx(MANUAL[0][4], abs=1e-4)


def test_a_guess_at_the_axis_order_does_not_become_a_choice(apply_plan):
    text = table("id,x,y")
    assert apply_plan(text, text) == (0, ["table.open_order"])
    assert apply_plan(text, text, made_with=(*PLANE_FLAGS, "--axes", "north-first")) == (0, [])


def test_in_a_delivery_only_the_file_that_does_not_fit_is_set_aside(command, write):
    command("inspect", write("a.csv", table()), *PLANE_FLAGS, "-o", "plan.toml")
    path = write(
        "all.zip", zipped({"a.csv": table(), "b.csv": table("点名,北,東"), "readme.txt": "お読みください"})
    )
    status, out, _ = command("convert", path, "--plan", "plan.toml", "--json")
    refused = [item["file"] for item in json.loads(out) if "error" in item]
    assert (status, refused) == (1, ["b.csv"])


def test_a_plan_moves_together_with_its_grid_and_its_control_points(command, write, tmp_path):
    (tmp_path / "job").mkdir()
    write("job/t.par", made_up_tohoku())
    write("job/c.csv", "".join(f"p{n},{r[0]},{r[1]},{r[4]},{r[5]}\n" for n, r in enumerate(MANUAL)))
    path = write("a.csv", table())
    command(
        "inspect", path, "--from", "jgd2000:9", "--to", "jgd2011:9", "--grid", "job/t.par", "-o", "job/a.toml"
    )
    command("inspect", path, "--method", "idw", "--control", "job/c.csv", "-o", "job/b.toml")
    shutil.move(tmp_path / "job", tmp_path / "moved")
    for plan in ("a", "b"):
        assert command("convert", path, "--plan", f"moved/{plan}.toml", "-o", "new.csv").status == 0
    assert NEW_X in (tmp_path / "new.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
def test_a_plan_of_version_1_opens_however_an_editor_saved_it(encoding, command, write, tmp_path):
    text = "# 毎月の変換\n" + (ROOT / "tests/stored/plan-1.toml").read_text()
    plan = write("plan.toml", text.replace("\n", "\r\n").encode(encoding))
    assert (
        command("convert", write("a.csv", table(pattern="{0},{2},{1}")), "--plan", plan, "-o", "b.csv").status
        == 0
    )
    assert numbers((tmp_path / "b.csv").read_text(encoding="utf-8"))[:2] == [35106.973, 58354.100]


@pytest.mark.parametrize(
    ("text", "code", "lines"),
    [
        ('from = "tokyo:9"', "plan.no_version", []),
        ("version = 2", "plan.too_new", []),
        ("version = 1\nfrom = tokyo", "plan.not_toml", [2]),
        ('version = 1\n[reading]\nnorth_colum = "X"', "plan.unknown_key", [3]),
        ('version = 1\nappend = "yes"', "plan.bad_value", [2]),
        ("version = 1\n[expected]\ndecimals = 3", "plan.option_under_expected", [3]),
        ('version = 1\n[expected]\nnear = "Mito"', "plan.bad_value", [3]),
        ('version = 1\n[systems]\nto = "tokyo"\n[writing]\nto = "wgs84"', "plan.twice", [5]),
        ('version = 1\nmethod = "best"', "argument.bad", []),
        ('version = 1\noutput = "elsewhere.csv"', "plan.unknown_key", [2]),
    ],
)
def test_a_bad_plan_is_refused_with_its_line(text, code, lines, run_json, write):
    status, found, codes = run_json("convert", write("a.csv", table()), "--plan", write("plan.toml", text))
    assert status == 2
    assert codes == [code]
    assert found["diagnostics"][0]["lines"] == lines


def test_saving_a_plan_never_overwrites_data(run_json, write):
    path, other = write("a.csv", table()), write("b.csv", "kept")
    assert run_json("inspect", path, *PLANE_FLAGS, "-o", other)[2] == ["plan.needs_suffix"]
    assert run_json("inspect", path, write("c.csv", table()), *PLANE_FLAGS, "-o", "p.toml")[2] == [
        "plan.one_file"
    ]
    assert other.read_text() == "kept"


def test_a_plan_can_hold_every_flag_that_changes_the_result():
    of_one_run = {
        "help",
        "language",
        "json",
        "files",
        "output",
        "force",
        "plan",
        "verbose",
        "detail",
        *DETAILS,
    }
    as_two_options = {"land_point", "dm_point"}
    assert arguments.flags_of("convert").keys() - set(OPTIONS) == of_one_run | as_two_options


def test_the_library_saves_applies_and_enforces_plans(write, tmp_path):
    plan = sokuchi.inspect_file(write("a.csv", table()), source="tokyo:9", target="jgd2000:9", decimals=4)
    assert plan.source == "tokyo:9"
    assert plan.target == "jgd2000:9"
    assert plan.first_point["north"] == X
    plan.save(tmp_path / "plan.toml")
    for given_plan in (plan, tmp_path / "plan.toml"):
        report = sokuchi.convert_file(write("b.csv", table()), tmp_path / "new.csv", plan=given_plan)
        assert report.ok
        assert NEW_X in (tmp_path / "new.csv").read_text(encoding="utf-8")
        with pytest.raises(sokuchi.SokuchiError) as refusal:
            sokuchi.convert_file(write("c.csv", table("点名,北,東")), plan=given_plan)
        assert refusal.value.code == "plan.misfit"


@settings(max_examples=25)
@given(st.text(st.characters(codec="utf-8"), min_size=1, max_size=6))
def test_any_title_survives_in_a_saved_plan(tmp_path, text):
    title = '"北' + text.replace('"', '""') + '"'
    (path := tmp_path / "a.csv").write_bytes(table(f"点名,{title},東").encode())
    columns = {"delimiter": "comma", "header_row": 1, "north_column": 2, "east_column": 3, "trust_from": True}
    plan = sokuchi.inspect_file(path, source="tokyo:9", target="jgd2000:9", **columns)
    plan.save(tmp_path / "plan.toml", "ja")
    sokuchi.convert_file(path, tmp_path / "new.csv", plan=tmp_path / "plan.toml")
    assert f"{NEW_X},{NEW_Y}" in (tmp_path / "new.csv").read_text(encoding="utf-8")


def test_every_code_that_stops_a_planned_conversion_belongs_to_a_message():
    assert {Message(code).code for code in STOPPING_WARNINGS} == STOPPING_WARNINGS
