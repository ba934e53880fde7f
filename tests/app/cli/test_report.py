"""The command's report is short, gives each cause once, and can be made strict."""

import json

import pytest

from converting import PLANE_FLAGS, X, Y
from helpers import folder_contents

CLEAN = f"点名,X,Y\nA,{X},{Y}\n"
AT_SEA = CLEAN + "B,1.5,200000.5\n"
IN_EARTHQUAKE_AREAS = (
    "name,lat,lon\na,32.871893,130.762871\nb,37.283277,136.898195\n"  # in Kumamoto and on Noto
)


def test_a_clean_file_gets_five_lines_and_nothing_on_standard_error(command, write):
    write("a.csv", CLEAN)
    status, out, err = command("convert", "a.csv", *PLANE_FLAGS)
    read, where, systems, result, written = out.splitlines()
    assert (status, err) == (0, "")
    assert "“X”" in read
    assert "Tochigi" in where
    assert "JGD2000" in systems
    assert result.endswith(": 1")
    assert written.endswith("a_jgd2000-9.csv")


def test_verbose_adds_the_steps_and_the_notes(command, write):
    write("a.csv", CLEAN)
    _, out, err = command("convert", "a.csv", *PLANE_FLAGS, "--verbose")
    assert "TKY2JGD Ver.2.1.1" in out
    assert err.startswith("note: ")


def test_earthquakes_that_wgs84_is_too_coarse_for_take_one_line_of_the_report(command, write):
    write("a.csv", IN_EARTHQUAKE_AREAS)
    _, out, err = command("convert", "a.csv", "--from", "wgs84", "--to", "jgd2011")
    (line,) = (line for line in out.splitlines() if "earthquake" in line)
    assert "Kumamoto" in line
    assert "Noto" in line
    assert err == ""


def test_several_earthquakes_share_one_warning_and_keep_their_own_notes(command, write):
    write("a.csv", IN_EARTHQUAKE_AREAS)
    arguments = ("convert", "a.csv", "--from", "jgd2000", "--to", "jgd2011", "--allow-uncorrected", "--json")
    diagnostics = json.loads(command(*arguments).out)["diagnostics"]
    of_earthquakes = [item for item in diagnostics if item["code"].startswith("correction.")]
    assert [item["code"] for item in of_earthquakes if item["severity"] == "warning"] == [
        "correction.several"
    ]
    assert len(of_earthquakes) >= 3


def test_a_wrong_source_zone_and_a_wrong_target_zone_get_one_warning_each(command, write):
    write("a.csv", "点名,X,Y\nA,-9120.4,331200.15\n")  # in Saitama, where zone IX is used
    out = command("convert", "a.csv", "--from", "tokyo:6", "--to", "jgd2000:5", "--json").out
    warned = [item["code"] for item in json.loads(out)["diagnostics"] if item["severity"] == "warning"]
    assert warned == ["place.misplaced"] * 2


def test_a_cause_that_many_files_share_is_printed_once_and_the_worst_comes_first(command, write):
    for number in range(8):
        write(f"{number}.csv", AT_SEA)
    write("9.csv", CLEAN + "B,58000.5,abc\n")
    _, out, err = command("convert", "*.csv", *PLANE_FLAGS, "--every-row")
    levels = [line.partition(":")[0] for line in err.splitlines() if not line.startswith(" ")]
    assert len(out.splitlines()) == 10
    assert levels[0] == "error"
    assert err.count("three parameters") == 1
    assert "7 more files" in err


@pytest.mark.parametrize(("text", "status"), [(CLEAN, 0), (AT_SEA, 2), (CLEAN + "B,,\n", 2)])
def test_strict_turns_a_warning_or_a_lost_row_into_a_refusal(text, status, command, write, tmp_path):
    write("a.csv", text)
    assert command("convert", "a.csv", *PLANE_FLAGS, "--strict").status == status
    assert len(folder_contents(tmp_path)) == (1 if status else 2)
