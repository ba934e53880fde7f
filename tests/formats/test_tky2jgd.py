"""Converting TKY2JGD's .in files into .out files."""

import pytest

from converting import GEOGRAPHIC, NEW_X, NEW_Y, PLANE, convert, numbers
from helpers import MANUAL, SAMPLE_IN


def convert_to_out(data, **values):
    """Convert an .in, and return the header of the .out as text and its other lines as a list."""
    lines = convert(data, "a.in", **(PLANE | values)).data.decode("utf-8").splitlines()
    return "\n".join(lines[:6]), lines[6:]


def test_the_manuals_sample_gives_its_published_results():
    run = convert(SAMPLE_IN.encode("cp932"), "XY9.in", **PLANE, language="ja")
    assert (run.outcome, list(run.files), run.warnings) == (0, ["XY9.out"], [])
    header, _, body = run.data.decode("cp932").partition("# X Y H 番号 点名 種類 系\r\n")
    assert all(word in header for word in ("sokuchi", "Ver.2.1.1", "IX系"))
    for line, row in zip(body.splitlines(), MANUAL, strict=True):
        assert numbers(line)[:2] == pytest.approx(row[4:6], abs=1.01e-4)
        assert line.split(" ", 2)[2] == row[6]


def test_the_input_and_latitude_and_longitude_can_be_added_to_each_line():
    line = convert_to_out(SAMPLE_IN, echo=True, lat_lon=True)[1][1]
    assert (
        line == "58000.0710 35400.2340 363131.05144 1401331.28512 58354.0996 35106.9733 60.55 2222 西 1級 9系"
    )


def test_a_point_at_sea_is_marked_as_converted_by_three_parameters():
    body = convert_to_out("362739.20500 1403506.11100 a\n361835.99 1430000.00 b\n", **GEOGRAPHIC)[1]
    assert body == ["362750.58487 1403454.10080 a", "361847.72512 1425947.29009 b 3parameters"]


def test_a_point_that_is_not_converted_is_marked_and_listed():
    run = convert("361835.99 1430000.00 sea\n", "a.in", **GEOGRAPHIC, method="grid")
    assert run.text.splitlines()[-1] == "-9999. -9999. sea -9999."
    assert (run.outcome, run.counts) == (1, {"outside_grid": 1})
    assert run.files["a.report.csv"].decode().splitlines()[1].startswith("a.in,1,outside_grid,")


@pytest.mark.parametrize(
    "line",
    [
        "58000.071\t35400.234\tx",
        "58000.071,35400.234,x",
        "  58000.071 , 35400.234 x",
        "５８０００．０７１\u3000３５４００．２３４\u3000x",
        "58,000.071 35,400.234 x",
        '"58,000.071","35,400.234",x',
    ],
)
def test_any_usual_separator_and_digit_style_is_read(line):
    assert convert_to_out(line)[1] == [f"{NEW_X} {NEW_Y}{line[-2:]}"]


@pytest.mark.parametrize(
    "line",
    [
        "193 524.071 34 235.133",
        "58000.071 35 400.234",
        "193,524.071,34,235.133",
        "580,354.234 60.55",
        "58000,071 35400,234",
        "58000.071 35400,234",
        "58000.071",
        "58000.071,,35400.234",
        "西 58000.071 35400.234",
    ],
)
def test_an_unclear_line_passes_through_and_is_counted(line):
    run = convert(f"58000.071 35400.234\n{line}\n", "a.in", **PLANE)
    assert run.text.splitlines()[-1] == line
    assert run.counts == {"ok": 1, "invalid": 1}


def test_latitude_and_longitude_are_not_taken_for_metres():
    run = convert("362739.205 1403506.111\n", "a.in", **PLANE)
    assert (run.outcome, run.choice()) == (2, GEOGRAPHIC)
    assert "convert.looks_plane" in convert(SAMPLE_IN, "a.in", **GEOGRAPHIC).messages


def test_many_blocks_keep_every_line_and_its_number():
    run = convert("58000.071 35400.234 西\r\n" * 50_000 + "bad\r\n\x1a", "a.in", **PLANE)
    assert run.text.endswith(f"{NEW_X} {NEW_Y} 西\r\n" * 50_000 + "bad\r\n\x1a")
    assert ",50001,invalid," in run.files["a.report.csv"].decode()
