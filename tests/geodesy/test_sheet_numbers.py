"""The numbers of map sheets, and the areas that they stand for."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sokuchi import Sheet, SokuchiError
from sokuchi.geodesy.sheets import SIZES


def test_tokyo_station_has_its_sheet_number_at_every_level(command):
    out = command("sheet", "-35363.24", "-5992.92", "--system", "jgd2011:9").out
    assert [line.split()[-1] for line in out.splitlines()[1:]] == [
        "09LD",
        "09LD18",
        "09LD184",
        "09LD183C",
        "09LD1875",
    ]
    assert (
        "09LD184"
        in command("sheet", "35.681236", "139.767125", "--system", "jgd2011:9", "--given", "geographic").out
    )


def test_the_manuals_dm_sheet_number_gives_its_corners(command):
    assert Sheet.numbered("１０hd-5495") == Sheet("10HD5495", 10, 500, 72000, 72300, -22000, -21600)
    assert "72300 m" in command("sheet", "10HD5495").out


@given(
    st.integers(1, 19),
    st.floats(-300_000, 299_999),
    st.floats(-160_000, 159_999),
    st.sampled_from(list(SIZES)),
)
def test_a_point_lies_in_its_sheet(zone, x, y, level):
    sheet = Sheet.containing(zone, x, y, level)
    assert (sheet.zone, sheet.level) == (zone, level)
    assert sheet.south <= x < sheet.north
    assert sheet.west <= y < sheet.east


@pytest.mark.parametrize("text", ["20LD", "09UD", "09LI", "09LD1", "09LD185", "09LD185F", "09LD18755", ""])
def test_a_malformed_sheet_number_is_refused(text):
    with pytest.raises(SokuchiError):
        Sheet.numbered(text)
