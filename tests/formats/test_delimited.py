"""In CSV, TSV and space-separated text, only the coordinates change and no row is lost."""

import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import GEOGRAPHIC, NEW_X, NEW_Y, PLANE, X, Y, convert
from helpers import sample


@pytest.mark.parametrize(
    "template",
    [
        "X,Y\n{x},{y}\n",
        "Y,X\r{y},{x}\r",
        "点名,X座標(m),Y座標（ｍ）,標高\r\nA,{x},{y},60.55\r\n\x1a",
        "Ｘ\tＹ\n{x}\t{y}",
        "northing;easting\n{x};{y}\n",
        "基準点一覧\n作成日,2026/4/1\n\nno,X,Y\n,(m),(m)\n1,{x},{y}\n\n,,\n",
        'note,X,Y\n"two\r\nlines, ""quoted""","{x}", {y} \n',
        'note,X,Y\n5" pipe,{x},{y}\n',
        "X,Y,a,b\n{x},{y}\n{x},{y},1,2,,\n",
        "1,{x},{y},60.55\n",
        "sep=;\nX;Y\n{x};{y}\n",
        "# remark\nname X Y\nP1 {x}\u3000{y} end\n",
        "{x} {y}\n",
        "点名,縦,横\nA,{x},{y}\n",
        "id,X,Y\n#1,{x},{y}\n# a remark\n",
    ],
)
def test_only_the_coordinates_change(template):
    run = convert(template.format(x=X, y=Y), **PLANE)
    assert run.text == template.format(x=NEW_X, y=NEW_Y)
    assert (run.outcome, run.warnings) == (0, [])


def test_an_unreadable_coordinate_is_never_zero():
    data = f"name,X,Y\na,{X},{Y}\nb,,{Y}\nc,{X},=cmd\nd\n"
    run = convert(data, **PLANE)
    assert run.text == data.replace(f"a,{X},{Y}", f"a,{NEW_X},{NEW_Y}")
    listed = list(csv.reader(run.files["points_jgd2000-9.report.csv"].decode("utf-8-sig").splitlines()))
    assert [row[1] for row in listed] == ["line", "3", "4", "5"]
    assert "empty" in listed[1][3]
    assert run.outcome == 1


@pytest.mark.parametrize("data", [f'n,X,Y\n"a,{X},{Y}\nb,{X},{Y}\n', f'n,X,Y\n"a,{X},{Y}\n"b",{X},{Y}\n'])
def test_a_stray_quote_does_not_swallow_rows(data):
    assert "Line 2: A quote opens here" in convert(data, **PLANE).messages


@pytest.mark.parametrize("before", [2, 30_000])
@pytest.mark.parametrize("row", ["a,{},{},{}\n", "a,{2},{0},{1}\n"])
def test_two_ditto_marks_do_not_swallow_rows(row, before):
    rows = [row.format(X, Y, note) for note in [*["peg"] * before, '"', "peg", '"', "peg"]]
    run = convert(row.format("X", "Y", "note") + "".join(rows), **PLANE)
    assert run.outcome == 2
    assert f"Line {before + 2}: A quote opens here" in run.messages.replace(",", "")


def test_a_missing_field_in_spaced_text_is_pointed_out():
    assert "Line 3" in convert(f"a {X} {Y} 1\nb {X} {Y} 2\nc {Y} 3\n", **PLANE).messages


@pytest.mark.parametrize(
    ("name", "encoding"), [("localgovjp-sjis.csv", "cp932"), ("nasushiobara-AED.csv", "utf-8")]
)
def test_real_tables_keep_every_other_byte(name, encoding):
    old = sample(f"tables/{name}").read_bytes()
    run = convert(old, **GEOGRAPHIC)
    pair = re.compile(rb'(?<=[",])(\d\d(?:\.\d+)?)("?,"?)(1\d\d\.\d+)')
    assert pair.sub(rb"#\2#", run.data) == pair.sub(rb"#\2#", old)
    before, after = (np.array([(a, b) for a, _, b in pair.findall(data)], float) for data in (old, run.data))
    assert sum(run.counts.values()) == len(before) == len(old.decode(encoding).strip().splitlines()) - 1
    assert 0.001 < np.abs(after - before).max(axis=1).min() < np.abs(after - before).max() < 0.006


CELL = st.text(st.characters(codec="utf-8", exclude_characters="\0\x1a\ufeff#%;"), max_size=8)


@given(st.lists(st.tuples(CELL, st.booleans(), CELL), min_size=1, max_size=6), st.sampled_from(",\t;"))
def test_no_row_or_cell_is_lost(cases, delimiter):
    stream = io.StringIO()
    table = [[a, X if readable else "", Y, b] for a, readable, b in cases]
    csv.writer(stream, delimiter=delimiter).writerows([["a", "X", "Y", "b"], *table])
    run = convert(stream.getvalue(), **PLANE, encoding="utf-8")
    if not any(readable for _, readable, _ in cases):
        assert (run.outcome, sum(run.counts.values())) == (2, len(cases))
        return
    expected = [[a, NEW_X, NEW_Y, b] if readable else [a, "", str(Y), b] for a, readable, b in cases]
    assert list(csv.reader(io.StringIO(run.text, newline=""), delimiter=delimiter))[1:] == expected
    assert sum(run.counts.values()) == len(cases)
