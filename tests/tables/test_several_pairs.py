"""Tables that hold more than one position in a row."""

import pytest

from converting import GEOGRAPHIC, NEW_X, NEW_Y, PLANE, TO_ANGLES, X, Y, convert, numbers
from small_tables import NEW, OLD, approx_points, csv_rows, make_table


@pytest.mark.parametrize("options", [{"every_pair": True}, {"north_column": "1+3", "east_column": "2+4"}])
def test_several_pairs_are_converted_in_one_run(options):
    (a, b, c, d), header = OLD, "始点X,始点Y,終点X,終点Y"
    data = make_table(header, "{0},{1},{2},{3}", [(*a, *b), (*c, "", ""), (*d, "x1", "y1")])
    run = convert(data, **PLANE, **options)
    assert numbers(run.text) == approx_points([*NEW[:3], d])
    assert run.counts == {"ok": 2, "invalid": 1}
    assert convert(data, **TO_ANGLES, **options).text.startswith("始点緯度,始点経度,終点緯度,終点経度")


def test_every_pair_also_converts_angles_and_a_line_in_wkt():
    wkt = ",".join(f"{y} {x}" for x, y in OLD)
    data = f'X,Y,B,L,WKT\n{OLD[0][0]},{OLD[0][1]},362739.205,1403506.111,"LINESTRING ({wkt})"\n'
    expected = [NEW[0], (362750.58487, 1403454.1008), *(point[::-1] for point in NEW)]
    assert numbers(convert(data, **PLANE, every_pair=True).text) == approx_points(expected)


def test_columns_that_repeat_the_same_angles_go_together():
    run = convert("X,Y,緯度,経度\n140.585030833,36.460890278,362739.205,1403506.111\n", **GEOGRAPHIC)
    assert numbers(run.text) == approx_points([(140.581694667, 36.464051353), (362750.58487, 1403454.1008)])


def test_an_answer_is_offered_in_the_order_that_the_titles_show():
    run = convert(make_table("START_X,START_Y,END_X,END_Y", "{1},{0},{1},{0}"), **PLANE)
    assert run.choice() == {"north_column": "2", "east_column": "1"}


def test_a_pair_without_directions_follows_one_that_has_them():
    data = make_table("X/Easting,Y/Northing,X_est,Y_est", "{1},{0},{1},{0}", OLD[:1])
    assert numbers(convert(data, **PLANE, every_pair=True).text) == approx_points([NEW[0][::-1]] * 2)


@pytest.mark.parametrize("nothing", [",", "0,0"])
def test_a_pair_that_starts_after_the_sample_is_reported_or_converted(nothing):
    x, y = OLD[0]
    data = "X,Y,X2,Y2\n" + f"{x},{y},{nothing}\n" * 300 + f"{x},{y},{x},{y}\n"
    assert "table.late_columns" in convert(data, **PLANE).messages
    last = convert(data, **PLANE, every_pair=True).data.decode().splitlines()[-1]
    assert list(map(float, last.split(","))) == approx_points([NEW[0], NEW[0]])


def test_a_late_pair_follows_the_order_of_the_main_one():
    x, y = OLD[0]
    data = "START_X,START_Y,END_X,END_Y\n" + f"{y},{x},,\n" * 300 + f"{y},{x},{y},{x}\n"
    last = convert(data, **PLANE, every_pair=True).data.decode().splitlines()[-1]
    assert list(map(float, last.split(","))) == approx_points([NEW[0][::-1]] * 2)


def test_several_pairs_of_columns_get_a_question():
    data = f"起点X,起点Y,終点X,終点Y\n{X},{Y},{X},{Y}\n"
    run = convert(data, **PLANE, **convert(data, **PLANE).choice(1))
    assert csv_rows(run)[1] == [str(X), str(Y), NEW_X, NEW_Y]
    assert "起点X, 起点Y" in run.messages
    assert convert(data, **PLANE, north_column="終点X", east_column="終点Y").text == run.text
