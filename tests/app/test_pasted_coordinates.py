"""Reading a pair of coordinates from pasted text or from the link to a map."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sokuchi.app.jobs import pasted


@pytest.mark.parametrize(
    ("text", "pair"),
    [
        ("34.69123, 135.50789", ("34.69123", "135.50789")),
        ("基準点1\t-145,000.123\t-45000.5", ("-145,000.123", "-45000.5")),
        ("Y=-45000.5 X=-145000.1", ("-145000.1", "-45000.5")),
        ("34°41'28.4\"N 135°30'28.4\"E", ("34°41'28.4\"N", "135°30'28.4\"E")),
        ("34 41 28.4 135 30 28.4", ("34 41 28.4", "135 30 28.4")),
        ("https://maps.gsi.go.jp/#16/34.691230/135.507890/&base=std", ("34.691230°", "135.507890°")),
        ("https://www.google.com/maps/place/x/@34.1,135.1,17z/data=!3d34.69!4d135.50", ("34.69°", "135.50°")),
        ("https://map.yahoo.co.jp/?lat=34.69&lon=135.50&zoom=15", ("34.69°", "135.50°")),
        ("-145000.1\t-45000.5\t12.5", ("-145000.1", "-45000.5")),
        (
            "https://www.google.com/maps/place/34%C2%B041'N+135%C2%B031'E/@34.70,135.50,14z",
            ("34°41'N", "135°31'E"),
        ),
        ("1\t-145000.1\t-45000.5", ("-145000.1", "-45000.5")),
        ("101\t-145000.1\t-45000.5\t12.5", ("-145000.1", "-45000.5")),
        ("P1\t-145000.1\t-45000.5\t12.5", ("-145000.1", "-45000.5")),
        ("No. 1\t-145000.1\t-45000.5", ("-145000.1", "-45000.5")),
        ("34\t41\t28.4\t135\t30\t28.4", ("34 41 28.4", "135 30 28.4")),
        ("POINT (135.5 34.7)", ("34.7", "135.5")),
        ("POINT(-45000.5 -145000.1)", ("-145000.1", "-45000.5")),
        ("101\t-145000.1\t12.5", None),
        ("-145000.1\t-45000.5 -146000.1\t-46000.5", None),
        ("-145000\t-45000\n-146000\t-46000", None),
        ("34.6\t135.5 34.7\t135.6", None),
        ("A\t34.6\t135.5 B\t34.7\t135.6", None),
        ("-145,000", None),
        ("E=-45000.5 N=-145000.1", ("-145000.1", "-45000.5")),
        ("-145000.1 -45000.5 12.5", ("-145000.1", "-45000.5")),
        (
            "https://www.google.co.jp/maps/place/x/data=!3d34.1!4d135.1!3m4!3d34.6!4d135.5",
            ("34.6°", "135.5°"),
        ),
        ("https://www.google.com/maps/@34.69,135.50,17z", ("34.69°", "135.50°")),
        ("https://www.google.com/maps/place/Osaka+Castle/@34.69,135.50,17z", None),
        ("https://www.google.com/maps/dir/Osaka/Kobe/@34.69,135.35,11z", None),
        ("http://www.mapion.co.jp/m/35.69223_139.7126_9/", None),
        ("https://maps.app.goo.gl/abc", None),
    ],
)
def test_pasted_text_gives_one_pair_of_coordinates_or_nothing(text, pair):
    values = pasted.read(text)
    assert ((values["north"], values["east"]) if values else None) == pair


@given(st.floats(-300_000, 300_000))
def test_one_number_is_never_taken_apart(value):
    assert pasted.read(f"{value:,.3f}") == pasted.read(f"{value:.3f}") == {}
