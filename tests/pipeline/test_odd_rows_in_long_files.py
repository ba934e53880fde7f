"""One odd row is found deep in a long file, where the fast path reads the other rows."""

import numpy as np
import pytest

from converting import GEOGRAPHIC, PLANE, convert

RNG = np.random.default_rng(1)
WIDE = RNG.uniform((-15_000, -40_000), (10_000, 2000), (20_000, 2))
TOWN = RNG.uniform((-14_000, -34_000), (-10_000, -30_000), (20_000, 2))


def with_row(lines, row, place):
    """Return the lines as text, with `row` inserted as line number `place`."""
    return "\n".join([*lines[: place - 1], row, *lines[place - 1 :], ""])


@pytest.mark.parametrize("place", [100, 15_001])
@pytest.mark.parametrize("row", ["-1234.567,-23456.789,12.25,杭,", "基,2,-1234.567,-23456.789,12.25"])
def test_shifted_cells_are_found_among_widely_spread_points(row, place):
    lines = ["点名,X,Y,標高,備考", *(f"{n},{x:.3f},{y:.3f},{n % 90}.25," for n, (x, y) in enumerate(WIDE))]
    run = convert(with_row(lines, row, place), **PLANE)
    assert run.counts["invalid"] == 1
    assert run.text.splitlines()[place - 1] == row


@pytest.mark.parametrize("row", ["12.1,-12345.678,300.125,12.25,", "基,2,-23456.789,12.25,"])
def test_a_branch_number_or_a_whole_metre_is_no_shift(row):
    lines = ["点名,X,Y,標高,備考", *(f"{n},{x:.3f},{y:.3f},{n % 90}.25," for n, (x, y) in enumerate(WIDE))]
    assert convert(with_row(lines, row, 15_001), **PLANE).outcome == 0


@pytest.mark.parametrize("place", [3, 15_001])
@pytest.mark.parametrize("points", [TOWN, WIDE])
@pytest.mark.parametrize(
    ("row", "status"), [("101 -12345.567 -32456.789", "invalid"), ("0.000 0.000", "missing")]
)
def test_a_line_of_an_in_that_is_no_point_is_marked(points, row, status, place):
    run = convert(with_row([f"{x:.3f} {y:.3f} 基" for x, y in points], row, place), "a.in", **PLANE)
    assert run.outcome == 1
    assert run.counts[status] == 1


def test_a_far_line_of_an_in_is_named():
    lines = [f"{x:.3f} {y:.3f} 基" for x, y in TOWN]
    (warning,) = convert(with_row(lines, "62345.678 -32456.789", 15_001), "a.in", **PLANE).warnings
    assert (warning.code, warning.lines) == ("convert.strays", (15_001,))


@pytest.mark.parametrize("place", [100, 25_001])
def test_a_row_in_dd_mmss_among_decimal_degrees_is_reported(place):
    points = np.random.default_rng(2).uniform((35.89, 139.46), (35.95, 139.53), (30_000, 2))
    lines = ["緯度,経度", *(f"{north:.8f},{east:.8f}" for north, east in points)]
    assert "convert.partly_dotted" not in convert("\n".join(lines), **GEOGRAPHIC).messages
    assert (
        "convert.partly_dotted"
        in convert(with_row(lines, "35.55001234,139.30001234", place), **GEOGRAPHIC).messages
    )


def test_a_line_in_another_zone_turns_no_check_off():
    lines = [f"{x:.3f} {y:.3f} 基" for x, y in TOWN[:900]]
    lines += ["-12000.123 61000.456 隣 8系", "0 0 未測", "12 -12345.567 -32456.789"]
    run = convert("\n".join(lines), "a.in", **PLANE)
    assert (run.counts["missing"], run.counts["invalid"]) == (1, 1)
    assert "far from all" not in run.messages


def format_ddmmss(degrees):
    minutes, seconds = divmod(round(degrees * 3600, 2), 60)
    return f"{minutes // 60:.0f}{minutes % 60:02.0f}{seconds:05.2f}"


@pytest.mark.parametrize("count", [30, 20_000])
@pytest.mark.parametrize("written", ["{:.8f}".format, format_ddmmss])
@pytest.mark.parametrize(("name", "title", "gap"), [("a.csv", "緯度,経度", ","), ("a.in", "# B L", " ")])
def test_a_row_in_dd_mmss_is_reported_among_points_all_over_a_town(count, written, name, title, gap):
    points = np.random.default_rng(3).uniform((35.82, 139.40), (35.93, 139.57), (count, 2)).tolist()
    lines = [title, f"35.87654321{gap}139.48765432", *(gap.join(map(written, point)) for point in points)]
    assert "convert.partly_dotted" not in convert("\n".join(lines), name, **GEOGRAPHIC).messages
    text = with_row(lines, f"35.52069801{gap}139.29082588", count * 2 // 3)
    assert "convert.partly_dotted" in convert(text, name, **GEOGRAPHIC).messages


def test_every_commented_out_point_is_counted_in_the_warning():
    lines = ["点名,X,Y", *(f"基{n},{x:.3f},{y:.3f}" for n, (x, y) in enumerate(TOWN))]
    for place in range(7000, 8300, 100):
        lines[place - 1] = "#" + lines[place - 1]
    messages = convert("\n".join(lines), **PLANE).messages
    assert "Line 7000 is a comment" in messages
    assert "further lines (12): 7100, 7200" in messages
