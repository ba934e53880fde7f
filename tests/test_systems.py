"""Parsing the names of systems."""

import pytest

from sokuchi import SokuchiError, System


@pytest.mark.parametrize("text", ["jgd2000:9", "JGD2000:IX", "jgd2000:Ⅸ", "jgd2000:09", "EPSG:2451", 2451])
def test_each_spelling_of_a_system_is_read(text):
    assert str(System.parse(text)) == "jgd2000:9"


@pytest.mark.parametrize(
    "text", ["jgd2001", "tokyo:20", "tokyo:0", "tokyo:", "EPSG:3395", "tokyo:webmercator", "tokyo:utm50", ""]
)
def test_an_unknown_system_or_zone_is_refused(text):
    with pytest.raises(SokuchiError):
        System.parse(text)
