"""Input files for GSI's geoidcalc."""

import pytest

from converting import GEOGRAPHIC, convert, numbers


def test_geoidcalc_input_is_converted_or_gets_its_geoid_heights():
    old = "Unit:DMS\r\n362739.2050 1403506.1110\r\n"
    assert numbers(convert(old, "input.txt", **GEOGRAPHIC).text) == pytest.approx(
        [362750.58487, 1403454.1008], abs=1e-5
    )
    question = convert(old, "input.txt", source="tokyo:9", source_is_default=True, target="jgd2000:9")
    run = convert("Unit:DMS\n360615.8184 1400507.3140\n", "input.txt", **question.choice())
    assert run.text.splitlines()[2:] == ["Lat(dms) Lon(dms) Geoid(m)", "360615.8184 1400507.3140 40.2920"]
