"""Converting LandXML, compared with PROJ."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from converting import PLANE, convert
from delivery_making import NEXT_ZONE, make_landxml, tky2jgd_in_zone_9, to_next_zone
from helpers import read_format_case, sample

DESIGN = """<CgPoints><CgPoint name="髙">-30000.0000 -20000.0000 12.5</CgPoint></CgPoints>
<Alignments><Alignment name="本線" length="257.0796" staStart="0"><CoordGeom>
<Line><Start>-30000.0000 -20000.0000</Start><End>-29900.0000 -20000.0000</End></Line>
<Curve rot="cw" radius="100"><Start>-29900.0000 -20000.0000</Start><Center>-29900.0000 -19900.0000</Center>
<End>-29800.0000 -19900.0000</End></Curve></CoordGeom>
<Profile><ProfAlign><PVI>0.0 12.5</PVI></ProfAlign>
<ProfSurf><PntList2D>0.0 11.5 20.0 11.9</PntList2D></ProfSurf>
</Profile></Alignment></Alignments>
<Surfaces><Surface><SourceData><Breaklines><Breakline><PntList3D>-30001.0 -20001.0 3.0 -30002.0 -20002.0 4.0
</PntList3D></Breakline></Breaklines></SourceData><Definition surfType="TIN"><Pnts>
<P id="1">-30010.0000 -20010.0000 5.0</P></Pnts><Faces><F>1 1 1</F></Faces></Definition></Surface></Surfaces>
<Parcels><Parcel name="1-1"><Center>-30020.0000 -20020.0000</Center></Parcel></Parcels>"""


def test_a_design_moves_but_its_stations_stay():
    run = convert(make_landxml(DESIGN), "a.xml", target="jgd2011:8")
    trees = [ElementTree.fromstring(text).iter() for text in (make_landxml(DESIGN), run.text)]
    for old, new in zip(*trees, strict=True):
        name = old.tag.partition("}")[2]
        if name in ("CgPoint", "Start", "End", "Center", "P", "PntList3D"):
            size = min(3, len(old.text.split()))
            before, after = (np.array(node.text.split(), float).reshape(-1, size) for node in (old, new))
            order = [1, 0, 2][:size]
            assert after[:, order] == pytest.approx(to_next_zone(before[:, order]), abs=2e-4)
        elif name == "CoordinateSystem":
            assert new.get("horizontalCoordinateSystemName") == "8(X,Y)"
        else:
            assert (old.text, old.attrib) == (new.text, new.attrib)
    assert "radius" in run.messages


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("9(X,Y)", "8(X,Y)"),
        ("JGD2011 / 9(X,Y)", "JGD2011 / 8(X,Y)"),
        ("９（Ｘ，Ｙ）", "8(X,Y)"),
        ("CRS1", "CRS1"),
    ],
)
def test_the_name_of_the_coordinate_system_is_updated(old, new):
    named = re.sub(r'<CoordinateSystem name="\w*"', f'<CoordinateSystem name="{old}"', make_landxml(DESIGN))
    run = convert(named, "a.xml", **NEXT_ZONE)
    assert f'name="{new}"' in run.text


def test_a_design_in_another_zone_than_the_chosen_is_a_question():
    assert convert(make_landxml(DESIGN), "a.xml", source="jgd2011:10", target="jgd2011:8").outcome == 2


def test_heights_are_not_converted_in_part():
    run = convert(
        make_landxml(DESIGN), "a.xml", height_from="ellipsoidal", height_to="elevation2011", **NEXT_ZONE
    )
    assert run.outcome == 2
    assert "PVI" in run.messages


def test_an_unknown_element_that_holds_a_position_is_counted():
    run = convert(make_landxml(DESIGN + "<Mine>-30000.5 -20000.5</Mine>"), "a.xml", **NEXT_ZONE)
    assert run.outcome == 1
    assert "<Mine>" in run.messages


def test_a_real_design_is_converted_to_utm():
    run = convert(sample("other/j_landxml_sample.xml").read_bytes(), "a.xml", target="jgd2011:utm54")
    assert run.outcome == 0
    assert "UTM zone 54N" in run.text


def test_the_output_states_its_new_system_and_kind_of_height():
    system = 'desc="Japan Geodetic Datum 2011 Plane No. 09" verticalDatum="T.P"'
    text = make_landxml(
        '<CgPoint>-30000.0 -20000.0 5.0</CgPoint><Property label="tangentDirectionAngle"/>', system
    )
    run = convert(text, "a.xml", height_from="elevation2011", height_to="ellipsoidal", **NEXT_ZONE)
    assert "ellipsoidal" in run.text
    assert "No. 09" not in run.text
    assert "tangentDirectionAngle" in run.messages
    again = convert(
        run.text, "a.xml", height_from="elevation2011", height_to="ellipsoidal", target="jgd2011:8"
    )
    assert again.outcome == 2


@pytest.mark.parametrize("start", ['<Start pnt="0.0 50.0"/>', '<Start x="0" y="50"/>'])
def test_a_position_in_an_attribute_is_counted(start):
    line = f'<Alignment name="1 2"><CoordGeom><Line>{start}</Line></CoordGeom></Alignment>'
    run = convert(make_landxml(DESIGN + line), "a.xml", **NEXT_ZONE)
    assert run.outcome == 1
    assert run.counts["invalid"] == 1


def test_attributes_that_still_name_the_old_system_are_pointed_out():
    run = convert(
        make_landxml(DESIGN, 'epsgCode="6677" proj4String="+proj=tmerc +lat_0=36"'), "a.xml", **NEXT_ZONE
    )
    assert "still name the old system: proj4String" in run.messages


def test_every_point_of_the_schema_is_converted():
    wall = "<RetWall><RetWallPnt>-34000.0 -5000.0 3.0</RetWallPnt></RetWall>"
    text = read_format_case("outlet.xml").decode().replace("</Watersheds>", "</Watersheds>" + wall)
    run = convert(text, "a.xml", **PLANE)
    assert run.outcome == 0
    for name, old in (("Outlet", (-4000, -33000)), ("RetWallPnt", (-5000, -34000))):
        north, east, height = map(float, ElementTree.fromstring(run.text).findtext(f".//{{*}}{name}").split())
        assert (east, north, height) == pytest.approx((*tky2jgd_in_zone_9(*old), 3), abs=2e-4)


def test_properties_labelled_x_and_y_are_counted_and_named():
    run = convert(read_format_case("property.xml"), "a.xml", **PLANE)
    assert run.outcome == 1
    assert "<Property X, Y> (1)" in run.messages


def feature_element(**properties):
    """Return a LandXML Feature with a Property for each keyword."""
    listed = "".join(f'<Property label="{label}" value="{value}"/>' for label, value in properties.items())
    return f"<Feature>{listed}</Feature>"


@pytest.mark.parametrize(
    "extra",
    [
        feature_element(始点X=-30005, 始点Y=-20005),
        feature_element(cadX=-20005.5, cadY=-30005.5),
        feature_element(position="-30005.0 -20005.0"),
        "<Mine><North>-30005</North><East>-20005</East></Mine>",
        '<Mine northing="-30005.0" easting="-20005.0"/>',
    ],
)
def test_a_position_outside_the_schema_is_counted(extra):
    run = convert(make_landxml(DESIGN + extra), "a.xml", **NEXT_ZONE)
    assert run.outcome == 1
    assert run.counts["invalid"] == 1


@pytest.mark.parametrize(
    "extra",
    [
        feature_element(X=3.5, Y=2),
        feature_element(designSpeed=60, traffic=20000),
        feature_element(cost=90000, area=50000),
    ],
)
def test_other_numbers_are_not_taken_for_a_position(extra):
    assert convert(make_landxml(DESIGN + extra), "a.xml", **NEXT_ZONE).outcome == 0
