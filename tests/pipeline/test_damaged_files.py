"""A damaged file of any format gives a diagnostic and never an exception."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import EACH_FORMAT, GEOJSON, GPX, KML, PLANE, convert
from helpers import unzipped, zipped
from mutation import mutations
from sokuchi.app.answer import to_json


def convert_and_render_messages(files, systems):
    """Convert the files, check that every message can be written in both languages, and return the `Run`."""
    run = convert(files, **systems)
    assert to_json(run.answers, lambda message: message.text("ja") + message.text("en"))
    return run


@pytest.mark.parametrize("name", EACH_FORMAT)
@given(data=st.data())
def test_a_mutated_file_raises_nothing_and_loses_no_line(name, data):
    original, systems, _ = EACH_FORMAT[name]
    mutated = data.draw(mutations(original))
    run = convert_and_render_messages({name: mutated}, systems)
    # The lines of zips and of UTF-16 text cannot be counted in their bytes.
    if run.outcome != 2 and not original.startswith(b"PK") and b"\0" not in run.data:
        header = 6 if run.answers[0].data["detected"]["format"] == "tky2jgd" else 0
        header += run.data.count(b"# A line that names its zone")
        assert len(run.data.splitlines()) == len(mutated.splitlines()) + header


@pytest.mark.parametrize("name", ["a.xlsx", "parcels.zip"])
@given(data=st.data())
def test_a_mutated_member_raises_nothing(name, data):
    members = unzipped(EACH_FORMAT[name][0])
    which = data.draw(
        st.sampled_from([key for key in members if key.endswith(("sheet1.xml", ".shp", ".shx", "book.xml"))])
    )
    members[which] = data.draw(mutations(members[which]))
    assert convert_and_render_messages({name: zipped(members)}, PLANE).answers


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ('{"features": ' + "[" * 5000, "nested"),
        (GEOJSON[:-20], "convert.json_broken"),
        (GEOJSON + GEOJSON, "convert.json_broken"),
        ('{"a": 1}', "convert.not_geojson"),
        (GEOJSON.replace("4301", "3395"), "EPSG:3395"),
        (KML.replace("<kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml'), "DTD"),
        (GPX.replace("</wpt>", ""), "Line 4: The XML is broken"),
        ("<kml>" + "<a>" * 200, "nested"),
    ],
)
def test_a_broken_json_or_xml_file_is_refused_with_its_cause(data, cause):
    run = convert(data, "a", target="jgd2011")
    assert run.outcome == 2
    assert cause in run.messages
