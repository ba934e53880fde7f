"""Converting KML, KMZ and GPX."""

import pytest

from converting import EACH_FORMAT, GEOGRAPHIC, LAT, LON, convert, mask_coordinates, numbers
from helpers import TSUKUBA_JGD2000, unzipped

POSITION = [LON, LAT]
NEW_POSITION = TSUKUBA_JGD2000[::-1]


def test_every_position_in_kml_is_converted_and_nothing_else():
    old = f"""<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">
    <!-- <coordinates>1.5,2.5</coordinates> -->
    <LookAt><latitude>{LAT}</latitude><longitude> {LON} </longitude><range>100</range></LookAt>
    <Placemark><description><![CDATA[<coordinates>1.5,2.5</coordinates>]]></description>
    <MultiGeometry>
      <LineString><coordinates><![CDATA[{LON},{LAT},0
        {LON}, {LAT} {LON}, {LAT}, 7]]></coordinates></LineString>
      <gx:Track><gx:coord>{LON} {LAT} 5</gx:coord><gx:coord/></gx:Track></MultiGeometry></Placemark>
    <GroundOverlay><LatLonBox><north>{LAT}</north><south>{LAT}</south>
      <east>{LON}</east><west>{LON}</west>
    </LatLonBox></GroundOverlay></kml>"""
    run = convert(old, "a.kml", **GEOGRAPHIC)
    assert mask_coordinates(run.text) == mask_coordinates(old)
    assert sorted(number for number in numbers(run.text) if number > 30) == pytest.approx(
        [NEW_POSITION[1]] * 7 + [NEW_POSITION[0]] * 7, abs=1e-9
    )
    assert run.counts == {"ok": 3}
    assert "convert.not_wgs84" in run.messages


def test_absolute_heights_in_kml_and_gpx_are_converted():
    heights = {"target": "wgs84", "height_from": "ellipsoidal", "height_to": "elevation2024"}
    point = "<Placemark><Point>%s<coordinates>127.68,26.21,100.0</coordinates></Point></Placemark>"
    kml = f"<kml>{point % '<altitudeMode>absolute</altitudeMode>'}{point % ''}</kml>"
    assert numbers(convert(kml, "a.kml", **heights).text)[2::3] == [68.4845, 100]
    gpx = '<gpx><wpt lat="26.21" lon="127.68"><ele>100</ele></wpt></gpx>'
    assert "<ele>68.4845</ele>" in convert(gpx, "a.gpx", **heights).text


def test_gpx_routes_tracks_and_bounds_are_converted():
    point = f'lon="{LON}" lat="{LAT}"'
    old = (
        f'<gpx><metadata><bounds minlat="{LAT}" minlon="{LON}" maxlat="{LAT}" maxlon="{LON}"/></metadata>'
        f"<rte><rtept {point}/></rte>"
        f'<trk><trkseg><trkpt {point}/><trkpt lat="" lon="140"/></trkseg></trk></gpx>'
    )
    run = convert(old, "a.gpx", **GEOGRAPHIC)
    assert numbers(run.text) == pytest.approx([*NEW_POSITION[::-1] * 2, *NEW_POSITION, *POSITION], abs=1e-9)
    assert run.counts == {"ok": 1, "invalid": 1}
    assert convert(old, "a.gpx", target="jgd2011:9").choice() == {"source": "wgs84", "target": "jgd2011"}


def test_a_kmz_keeps_its_other_files():
    run = convert(EACH_FORMAT["a.kmz"][0], "a.kmz", **GEOGRAPHIC)
    assert list(run.files) == ["a_jgd2000.kmz"]
    assert unzipped(run.data)["files/icon.png"] == b"\x89PNG\0"
