"""Reading and printing angles and numbers."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sokuchi import SokuchiError
from sokuchi.notation import Notation, format_angle, read_angle, read_number

TSUKUBA = 36.104394  # 36°06′15.8184″ in GSI's geoid manual


@pytest.mark.parametrize(
    "text",
    [
        "36.104394",
        "360615.8184",
        "36°06′15.8184″",
        "36°6'15.8184\"",
        "36度6分15.8184秒",
        "36度06分15秒8184",
        "36°06′15″.8184",
        "３６゜０６’１５．８１８４”",
        "３６０６１５．８１８４",
        "N36.104394",
        "36.104394°N",
        "北緯 36度 6分 15.8184秒",
        "36:06:15.8184",
        "36-06-15.8184",
        "36 06 15.8184",
        "36°06.26364′",
        "\u300036.104394 ",
    ],
)
def test_each_notation_of_an_angle_is_read(text):
    assert read_angle(text)[0] == pytest.approx(TSUKUBA, abs=1e-12)


def test_dotted_notation_is_read_only_when_asked():
    assert read_angle("36.06158184", Notation.DOTTED)[0] == pytest.approx(TSUKUBA, abs=1e-12)
    assert read_angle("36.30", Notation.DOTTED)[0] == 36.5
    assert read_angle("36.30") == (36.3, Notation.DEGREES)


@pytest.mark.parametrize("text", ["-0°07′19.70″", "−0度7分19.7秒", "0°07′19.70″S"])
def test_the_sign_survives_zero_degrees(text):
    assert read_angle(text)[0] == pytest.approx(-0.122138889, abs=1e-9)


@pytest.mark.parametrize(
    "text", ["", "abc", "366015.0", "360660", "36°60′0″", "nan", "1e999", "3_6", "①", "3606.5", "36.1.2", "N"]
)
def test_a_malformed_angle_is_refused(text):
    with pytest.raises(SokuchiError):
        read_angle(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("193,524.071", 193524.071),
        ("▲12.5", -12.5),
        ("−１２．５", -12.5),
        ("5.8E+04", 58000),
        ("12.5 m", 12.5),
    ],
)
def test_each_notation_of_a_number_is_read(text, value):
    assert read_number(text) == value


@pytest.mark.parametrize("text", ["", " ", "-", "1,5", "12,34.5", "inf", "1 234", "0x10", "m"])
def test_a_malformed_number_is_refused(text):
    with pytest.raises(SokuchiError):
        read_number(text)


def test_printing_rounds_before_it_splits():
    assert format_angle(35.99999999, Notation.SEXAGESIMAL, 4) == "36°00′00.0000″"
    assert format_angle(-0.122138889, Notation.SEXAGESIMAL, 2) == "−0°07′19.70″"
    assert format_angle(-1e-12, Notation.SEXAGESIMAL, 2) == "0°00′00.00″"


@given(st.floats(-180, 180), st.sampled_from(Notation))
def test_a_printed_angle_reads_back(angle, notation):
    assert read_angle(format_angle(angle, notation), notation)[0] == pytest.approx(angle, abs=2e-10)
