"""The library function `convert_file`."""

import pytest

import sokuchi
from converting import NEW_X, NEW_Y, PLANE, X, Y
from printed import expect_refusal

TABLE = f"名称,X,Y\r\n西,{X},{Y}\r\n".encode("cp932")
NEW = f"名称,X,Y\r\n西,{NEW_X},{NEW_Y}\r\n".encode("cp932")


def test_convert_file_writes_its_output_and_reports_failed_rows(write, tmp_path):
    report = sokuchi.convert_file(write("a.csv", TABLE), tmp_path / "b.csv", **PLANE)
    assert report.ok is True
    assert report.counts == {"ok": 1}
    assert report.written == (tmp_path / "b.csv",)
    assert report.written[0].read_bytes() == NEW
    partly = sokuchi.convert_file(write("c.csv", TABLE + b"a,1x,2\r\n"), decimals=2, **PLANE)
    assert not partly.ok
    assert partly.errors
    assert b"58354.10," in partly.written[0].read_bytes()


def test_convert_file_raises_questions_and_errors_as_exceptions(write):
    path = write("a.csv", TABLE)
    with expect_refusal("place.which_zone") as refusal:
        sokuchi.convert_file(path, source="tokyo:unknown", target="jgd2000:same")
    assert PLANE in [choice.options for choice in refusal.value.choices]
    with expect_refusal("input"):
        sokuchi.convert_file(path, path, **PLANE)
    with pytest.raises(TypeError, match="metod"):
        sokuchi.convert_file(path, metod="sea", **PLANE)
