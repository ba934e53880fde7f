"""Telling the points of a table from its comments, totals and placeholders."""

from unittest import mock

import pytest

from converting import PLANE, TO_ANGLES, X, Y, convert
from small_tables import OLD, csv_rows, make_table
from sokuchi.io import streams
from sokuchi.tables.fast_path import byte_lines


@pytest.mark.parametrize(
    ("rows", "counts"),
    [
        ("% p9,58000.1,35400.2\n; p9,58000.1,35400.2\n#p9,58000.1,35400.2\n", {}),
        ("\n点名,X,Y\n", {}),
        ("\n以上,,\n", {}),
        ("p9,,\np10,－,－\np11,9999.999,9999.999\n", {"missing": 3}),
        ("外周,617.28,617.00\n", {"invalid": 1}),
        ("p9,58000.071,0.000\n", {"missing": 1}),
        ("ぜんぶ,233201.675,143733.001\n", {"invalid": 1}),
        ("p9,1,58000.071,35400.234\n", {"invalid": 1}),
        ("\n辺長表\n" + "1-2,727.131,1.660\n" * 9, {"invalid": 9}),
    ],
)
def test_comments_totals_and_placeholders_keep_their_bytes(rows, counts):
    run = convert(make_table("点名,X,Y", "p{n},{0},{1}") + rows, **PLANE)
    assert run.text.endswith(rows)
    assert run.counts == {"ok": 4} | counts


def test_points_go_on_after_a_repeated_header_which_is_retitled_too():
    run = convert(make_table("点名,X,Y", "p{n},{0},{1}") * 2, **TO_ANGLES)
    assert (run.counts, run.text.count("点名,緯度,経度")) == ({"ok": 8}, 2)


def test_every_row_converts_totals_and_placeholders_too():
    assert convert(
        make_table("点名,X,Y", "p{n},{0},{1}") + "平均,58000,35400\no,0,0\n", **PLANE, every_row=True
    ).counts == {"ok": 6}


def test_a_far_point_is_converted_and_named():
    run = convert(make_table("X,Y", "{0},{1}", [*OLD, OLD[0], (-34567.891, -12345.678)]), **PLANE)
    assert run.counts == {"ok": 6}
    assert run.codes == ["convert.strays"]
    assert run.warnings[0].lines == (7,)


def test_the_origin_is_a_real_point_if_the_others_surround_it():
    run = convert("X,Y\n0,0\n10.5,20.25\n-30.5,8.75\n", **PLANE)
    assert run.counts == {"ok": 3}
    assert "任意座標" in run.messages


@pytest.mark.parametrize(
    "odd",
    [
        "合　計,58000.5,35400.5",
        "p,0,0",
        "p,-9999,-9999",
        "%p,58000.5,35400.5",
        "外周,617.28,617.00",
        '"Max (m)",58000.5,35400.5',
    ],
)
@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_the_fast_path_classifies_rows_like_the_general_path(odd, encoding):
    points = "西の点,58000.071,35400.234\n" * 300
    data = f"点名,X,Y\n{points}{odd}\n{points}".encode(encoding)
    with (
        mock.patch.object(streams, "_CHUNK", 500),
        mock.patch.object(
            byte_lines.ByteLines, "replaced", autospec=True, side_effect=byte_lines.ByteLines.replaced
        ) as quick,
    ):
        run = convert(data, **PLANE)
    assert odd.encode(encoding) in run.data
    assert run.counts["ok"] == 600
    assert quick.called is True


def test_rows_of_a_second_district_are_not_taken_for_shifted_cells():
    rows = "1,-22000.1,-27000.2,12.3\n2,-22200.1,-27100.2,12.5\n"
    rows += "3,-23000.1,-17000.2,30.5\n4,-155000.1,-42000.2,8.5\n"
    assert convert("点番号,X,Y,標高\n" + rows, "a.csv", source="jgd2011:2", target="jgd2011").counts == {
        "ok": 4
    }


def test_a_total_whose_label_has_two_lines_is_not_converted():
    run = convert(f'n,X,Y\na,{X},{Y}\nb,{X},{Y}\n"合計\n(1)",{X},{Y}\n', **PLANE)
    assert run.text.endswith(f'(1)",{X},{Y}\n')


def test_a_row_of_totals_is_no_point():
    run = convert(f"点名,X,Y\na,{X},{Y}\n合計,{X},{Y}\n", **PLANE)
    assert csv_rows(run)[2] == ["合計", str(X), str(Y)]
    assert run.counts == {"ok": 1, "invalid": 1}
