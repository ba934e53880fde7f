"""Every question, error, warning and note has a stable code and a severity."""

import json

import pytest

import sokuchi
from converting import PLANE, PLANE_FLAGS, X, Y, convert


def diagnostics_of(command, *arguments):
    """Run the command with --json and return its diagnostics."""
    return json.loads(command(*arguments, "--json").out)["diagnostics"]


def test_json_lists_diagnostics_worst_first_with_their_lines(command, write):
    write("a.csv", f"点名,X,Y\nA,{X},{Y}\nB,,\nC,{X + 1},{Y + 1}\n")
    first, *others = diagnostics_of(command, "convert", "a.csv", *PLANE_FLAGS)
    assert first["severity"] == "warning"
    assert first["code"] == "status.missing"
    assert first["lines"] == [3]
    assert {diagnostic["severity"] for diagnostic in others} == {"note"}


def test_a_question_has_the_options_that_answer_it(command, write):
    write("a.csv", f"X,Y\n{X},{Y}\n")
    command("convert", "a.csv", *PLANE_FLAGS)
    (question,) = diagnostics_of(command, "convert", "a.csv", *PLANE_FLAGS)
    assert question["severity"] == "question"
    assert question["code"] == "file.exists"
    assert [(choice["options"], choice["flags"]) for choice in question["choices"]] == [
        ({"force": True}, "--force")
    ]


def test_a_code_does_not_depend_on_the_language_or_the_line(command, write):
    write("a.dxf", "0\nSECTION\n2\nENTITIES\n0\nPOINT\nten\n1\n")
    english, japanese = (
        diagnostics_of(command, "convert", "a.dxf", *PLANE_FLAGS, "--lang", x) for x in ("en", "ja")
    )
    assert english[0]["code"] == japanese[0]["code"] != "file.at_line"
    assert english[0]["lines"] == [7]


def test_one_cause_on_many_lines_gives_one_warning():
    lines = ["A00,", f"A01,1,a,{X},{Y},,", "A99,", "Q01,1,", "Q01,2,", "Q01,3,"]
    (warning,) = convert("\n".join(lines) + "\n", "a.sim", **PLANE).warnings
    assert (warning.code, warning.lines) == ("convert.other_records", (4, 5, 6))


def test_the_library_gives_the_same_codes(write):
    path = write("a.csv", f"点名,X,Y\nA,{X},{Y}\nB,,\n")
    assert sokuchi.convert_file(path, **PLANE).diagnostics[0].code == "status.missing"
    with pytest.raises(sokuchi.SokuchiError) as raised:
        sokuchi.convert_file(path, target="jgd2000:9")
    assert raised.value.code == "convert.needs_source"
