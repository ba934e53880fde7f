"""World files, LandXML and GeoPackage, held to PROJ and read back by GDAL or an XML parser."""

import re
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from converting import EACH_FORMAT, NEW_X, NEW_Y, PLANE, X, Y, convert
from delivery_making import (
    NEXT_ZONE,
    make_geopackage,
    make_image,
    make_landxml,
    make_las,
    tky2jgd_in_zone_9,
    to_next_zone,
)
from helpers import read_format_case, sample, unzipped, zipped
from sokuchi import System
from sokuchi.crs import ogc

WORLD = "0.5\r\n0\r\n0\r\n-0.5\r\n-19999.75\r\n-30000.25\r\n"


def pixels_to_ground(text, pixels):
    """Return the east and north at which a world file's text puts these pixels."""
    return np.column_stack([pixels, np.ones(len(pixels))]) @ np.array(text.split(), float).reshape(3, 2)


@pytest.mark.parametrize(
    ("kind", "image", "world"), [("PNG", "png", "pgw"), ("TIFF", "tif", "tfw"), ("JPEG", "jpg", "jgw")]
)
def test_an_image_is_placed_within_the_error_that_is_stated(kind, image, world):
    files = {f"a.{world}": WORLD, f"a.{image}": make_image(4000, 3000, kind)}
    run = convert(files, **NEXT_ZONE)
    corners = [(x, y) for x in (-0.5, 3999.5) for y in (-0.5, 2999.5)]
    off = np.hypot(
        *(pixels_to_ground(run.text, corners) - to_next_zone(pixels_to_ground(WORLD, corners))).T
    ).max()
    assert off < 0.005
    assert run.answers[0].data["greatest_error"] == pytest.approx(off, abs=1e-4)
    assert "4,000 × 3,000" in run.messages
    assert run.files[f"a_jgd2011-8.{image}"] == files[f"a.{image}"]


def test_a_world_file_alone_says_what_it_assumed():
    run = convert(f"0.01\n0\n0\n-0.01\n{Y}\n{X}\n", "a.tfw", **PLANE)
    assert pixels_to_ground(run.text, [(0, 0)])[0] == pytest.approx([float(NEW_Y), float(NEW_X)], abs=0.001)
    assert run.codes[0] == "delivery.world_alone"


@pytest.mark.parametrize("text", ["1\n0\n0\n-1\n5\n", "0\n0\n0\n0\n5\n6\n", "1\n0\n0\nx\n5\n6\n"])
def test_a_damaged_world_file_is_refused(text):
    assert convert(text, "a.tfw", **PLANE).outcome == 2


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


SHAPES = [
    shapely.Point(-20_000, -30_000),
    shapely.box(-21_000, -31_000, -20_900, -30_900).difference(shapely.Point(-20_950, -30_950).buffer(9)),
    shapely.MultiLineString(
        [[(-22_000, -32_000), (-22_100, -32_000)], [(-22_000, -32_100), (-22_050, -32_150)]]
    ),
    shapely.Polygon(),
    None,
]


def save_output(run, folder):
    """Check that the run succeeded, write its GeoPackage into the folder, and return the path."""
    assert run.outcome == 0, run.messages
    (folder / "new.gpkg").write_bytes(run.data)
    return folder / "new.gpkg"


def test_layers_move_with_their_index_and_their_system(tmp_path):
    in_degrees = shapely.Point(139.5, 35.5, 7)
    data = make_geopackage(地物=("EPSG:6677", SHAPES), 点=("EPSG:6668", [in_degrees]))
    path = save_output(convert(data, "a.gpkg", target="jgd2011:8"), tmp_path)
    about, _, shapes, fields = pyogrio.raw.read(path, layer="地物")
    wanted = to_next_zone(shapely.get_coordinates(SHAPES))
    assert about["crs"] == "EPSG:6676"
    assert fields[0][1] == "髙1"
    assert shapely.get_coordinates(shapely.from_wkb(shapes)) == pytest.approx(wanted, abs=1e-4)
    bounds = pyogrio.read_info(path, layer="地物")["total_bounds"]
    assert bounds == pytest.approx([*wanted.min(axis=0), *wanted.max(axis=0)], abs=1e-3)
    found = pyogrio.raw.read(path, layer="地物", bbox=(*wanted[0] - 1, *wanted[0] + 1))
    assert found[3][0].tolist() == ["髙0"]
    point = shapely.from_wkb(pyogrio.raw.read(path, layer="点")[2][0])
    there = pyproj.Transformer.from_crs(6668, 6676, always_xy=True).transform(139.5, 35.5, 7)
    assert point.coords[0] == pytest.approx(there, abs=1e-4)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("SELECT count(*) FROM rtree_地物_geom").fetchone() == (3,)
        assert database.execute(
            "SELECT 1 FROM sqlite_master WHERE name = 'rtree_地物_geom_insert'"
        ).fetchone()


def test_a_damaged_package_is_refused():
    run = convert(make_geopackage(a=("EPSG:6677", SHAPES))[:30_000], "a.gpkg", target="jgd2011:8")
    assert run.outcome == 2
    assert "damaged" in run.messages


def test_a_real_design_is_converted_to_utm():
    run = convert(sample("other/j_landxml_sample.xml").read_bytes(), "a.xml", target="jgd2011:utm54")
    assert run.outcome == 0
    assert "UTM zone 54N" in run.text


def test_each_image_keeps_its_own_world_file():
    files = {
        "a.tfw": WORLD,
        "a.jgw": WORLD,
        "a.jpg": make_image(30, 20, "JPEG"),
        "a.tif": make_image(50, 40, "TIFF"),
    }
    assert "delivery.world_alone" not in convert(files, **NEXT_ZONE).messages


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


def test_a_package_says_that_it_cannot_state_ellipsoidal_heights():
    data = make_geopackage(a=("EPSG:6677", [shapely.Point(-20_000, -30_000, 5)]))
    run = convert(data, "a.gpkg", target="jgd2011:9", height_from="elevation2011", height_to="ellipsoidal")
    assert "convert.heights_unstated" in run.messages


def esri_wkt(code):
    """Return the text of an ESRI .prj for a code, as PROJ writes it."""
    return pyproj.CRS(code).to_wkt("WKT1_ESRI")


FILES_WITHOUT_A_SYSTEM = {
    "a.las": make_las([(Y, X, 5)]),
    **{name: EACH_FORMAT[name][0] for name in ("a.dxf", "a.tfw", "a.sim")},
}


@pytest.mark.parametrize("name", FILES_WITHOUT_A_SYSTEM)
def test_a_prj_is_evidence_for_a_file_of_any_format(name):
    run = convert({name: FILES_WITHOUT_A_SYSTEM[name], "a.prj": esri_wkt(6677)}, **PLANE)
    assert run.outcome == 2
    assert run.choice() == {"source": "jgd2011:9"}
    assert (
        convert({name: FILES_WITHOUT_A_SYSTEM[name], "a.prj": "[Project]\nName=現場"}, **PLANE).outcome == 0
    )


@pytest.mark.parametrize(
    "prj", [esri_wkt(6677).encode("utf-16"), "Projection JAPAN\nZone 9\nDatum JGD2000\n"]
)
def test_a_prj_in_utf_16_or_the_old_arcinfo_form_is_read(prj):
    assert convert({"a.tfw": FILES_WITHOUT_A_SYSTEM["a.tfw"], "a.prj": prj}, **PLANE).outcome == 2


@pytest.mark.parametrize("name", ["a.las", "a.dxf", "a.tfw"])
def test_a_prj_is_rewritten_for_the_new_system(name):
    run = convert({name: FILES_WITHOUT_A_SYSTEM[name], "a.prj": esri_wkt(30169)}, target="jgd2000:9")
    written = run.files["a_jgd2000-9.prj"]
    assert run.outcome == 0
    assert pyproj.CRS(written.decode()).to_epsg() == 2451


def test_a_prj_that_differs_from_the_header_is_pointed_out():
    run = convert({"a.las": EACH_FORMAT["a.las"][0], "a.prj": esri_wkt(6677)}, **PLANE)
    assert run.outcome == 0
    assert "convert.prj_outvoted" in run.messages


def test_a_package_from_a_proj_string_is_not_taken_for_one_without_a_system():
    bessel = (
        "+proj=tmerc +lat_0=36 +lon_0=139.833333333333 +k=0.9999 +ellps=bessel +towgs84=-146.4,507.3,680.5"
    )
    run = convert(make_geopackage(a=(bessel, [shapely.Point(Y, X)])), "a.gpkg", **NEXT_ZONE)
    assert run.outcome == 2
    assert run.choice() == {"source": "tokyo:9"}
    other = make_geopackage(a=(bessel.replace("-146.4", "-115.8"), [shapely.Point(Y, X)]))
    assert "convert.prj_differs" in convert(other, "a.gpkg", **NEXT_ZONE).messages


def test_an_images_system_is_read_from_its_metadata():
    metadata = f"<PAMDataset><SRS>{pyproj.CRS(30169).to_wkt('WKT1_GDAL')}</SRS></PAMDataset>"
    run = convert({"a.pgw": WORLD, "a.png": make_image(9, 9), "a.png.aux.xml": metadata}, **NEXT_ZONE)
    assert run.outcome == 2
    assert run.choice() == {"source": "tokyo:9"}
    run = convert({"a.pgw": WORLD, "a.png": make_image(9, 9), "a.png.aux.xml": metadata}, target="jgd2000:9")
    assert pyproj.CRS(run.files["a_jgd2000-9.prj"].decode()).to_epsg() == 2451


def test_a_half_mesh_number_in_a_separate_column_is_read():
    run = convert("3次メッシュコード,2分の1区画\n53394546,4\n", source="jgd2000", target="jgd2000")
    centre = [float(cell) for cell in run.text.splitlines()[1].split(",")[2:4]]
    assert centre == pytest.approx([35.7 + 0.75 / 120, 139.7 + 0.75 / 80], abs=1e-8)
    assert "3次メッシュコード + 2分の1区画" in run.messages


def test_coordinates_in_a_table_without_geometry_are_pointed_out(tmp_path):
    (tmp_path / "a.gpkg").write_bytes(EACH_FORMAT["a.gpkg"][0])
    columns = [np.array([X]), np.array([Y])]
    pyogrio.raw.write(tmp_path / "a.gpkg", None, columns, ["X座標", "Y座標"], layer="成果表")
    assert (
        "“成果表” (X座標, Y座標)" in convert((tmp_path / "a.gpkg").read_bytes(), "a.gpkg", **PLANE).messages
    )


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


@pytest.mark.parametrize("code", ["53 394 546", '"53,394,546"'])
def test_a_mesh_code_with_thousands_separators_is_read(code):
    run = convert(f"メッシュコード,数\n{code},4\n", source="jgd2000", target="jgd2000")
    assert f"{35.7 + 0.5 / 120:.8f}"[:-1] in run.text


@pytest.mark.parametrize("name", [*FILES_WITHOUT_A_SYSTEM, "a.csv"])
def test_a_prj_of_site_coordinates_stops_the_job(name):
    files = {
        name: FILES_WITHOUT_A_SYSTEM.get(name) or EACH_FORMAT[name][0],
        "a.prj": 'LOCAL_CS["site",UNIT["metre",1]]',
    }
    assert convert(files, **PLANE).outcome == 2
    assert convert(files, trust_from=True, **PLANE).outcome == 0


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


def test_every_table_that_keeps_its_coordinates_is_named(write):
    path = write("a.gpkg", read_format_case("plain_table.gpkg"))
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("CREATE TABLE unlisted (id INTEGER, shape POINT)")
        database.execute("CREATE TABLE owners (id INTEGER, name TEXT)")
    (warning,) = convert(path.read_bytes(), "a.gpkg", **PLANE).warnings
    assert re.findall("“(.*?)”", str(warning.message)) == ["kijun", "unlisted"]


def test_a_system_given_only_in_wkt_2_is_read():
    run = convert(read_format_case("wkt2_only.gpkg"), "a.gpkg", source="jgd2011:8", target="jgd2011")
    assert run.outcome == 2
    assert run.choice()["source"].endswith(":9")


@pytest.mark.parametrize(("source", "target"), [(6667, 6667), (6697, 6697), (6668, 6667), (4947, 4979)])
def test_a_package_keeps_a_code_that_includes_its_heights(source, target, tmp_path):
    data = make_geopackage(a=(f"EPSG:{source}", [shapely.Point(135.5, 34.6, 50)]))
    run = convert(data, "a.gpkg", target=str(target), height_from="ellipsoidal" if source == 6668 else None)
    assert pyogrio.read_info(save_output(run, tmp_path))["crs"] == f"EPSG:{target}"
    assert "convert.heights_unstated" not in run.messages


def test_a_three_dimensional_code_written_by_gdal_is_kept(tmp_path):
    run = convert(read_format_case("epsg6667.gpkg"), "a.gpkg", target="6667")
    with closing(sqlite3.connect(save_output(run, tmp_path))) as database:
        assert database.execute("SELECT srs_id FROM gpkg_geometry_columns").fetchall() == [(6667,)]


def test_our_three_dimensional_definition_equals_epsgs():
    assert pyproj.CRS(ogc.write_3d(System.parse("wgs84"))).equals(pyproj.CRS(4979))


def test_an_image_with_embedded_georeferencing_is_set_aside_with_its_world_file():
    members = unzipped(read_format_case("georeferenced_jpeg2000.zip"))
    run = convert(zipped(members | {"a.csv": f"X,Y\n{X},{Y}\n"}), "a.zip", **PLANE)
    new = unzipped(run.data)
    assert run.outcome == 1
    assert {name: new[f"not-converted/{name}"] for name in members} == members


def test_a_raster_that_is_not_read_is_set_aside_with_all_its_parts():
    members = {"r.bil": b"\0" * 12, "r.hdr": b"NROWS 3\nNCOLS 4\n", "r.blw": WORLD.encode()}
    run = convert(zipped(members | {"a.pgw": WORLD, "a.png": make_image(9, 9)}), "a.zip", **NEXT_ZONE)
    assert set(unzipped(run.data)) == {
        "a.pgw",
        "a.png",
        "a.png.aux.xml",
        *(f"not-converted/{name}" for name in members),
    }


def test_a_plain_jpeg_2000_goes_with_its_new_world_file():
    files = {
        "a.j2w": WORLD,
        "a.jp2": make_image(64, 32, "JPEG2000"),
        "a.jgw": WORLD,
        "a.jpg": make_image(9, 8, "JPEG"),
    }
    run = convert(files, **NEXT_ZONE)
    assert run.outcome == 0
    assert set(unzipped(run.data)) == {*files, "a.jpg.aux.xml", "a.jp2.aux.xml"}
    assert "64 × 32" in run.messages
    assert "9 × 8" in run.messages


def system_for_gdal(metadata):
    """Return the EPSG code in an .aux.xml, from the only element that GDAL's PNG driver takes it from."""
    return pyproj.CRS(ElementTree.fromstring(metadata).findtext("SRS")).to_epsg()


def test_an_images_metadata_names_the_new_system_and_keeps_the_rest():
    files = {name: read_format_case(f"aux_xml/{name}") for name in ("p.wld", "p.png", "p.png.aux.xml")}
    run = convert(files, target="jgd2000:9")
    metadata = run.files["p_jgd2000-9.png.aux.xml"]
    assert system_for_gdal(metadata) == 2451
    assert b"AREA_OR_POINT" in metadata
    assert "left out" not in run.messages


def test_an_images_metadata_file_keeps_the_case_of_its_name():
    members = {"a.pgw": WORLD, "A.PNG": make_image(9, 9), "a.prj": esri_wkt(6677)}
    new = unzipped(convert(zipped(members), "a.zip", target="jgd2011:8").data)
    assert set(new) == {*members, "A.PNG.aux.xml"}
    assert system_for_gdal(new["A.PNG.aux.xml"]) == 6676


def test_an_image_gets_its_new_system_even_if_nothing_stated_the_old_one():
    metadata = (
        b"<PAMDataset><PAMRasterBand band='1'><NoDataValue>7</NoDataValue></PAMRasterBand></PAMDataset>"
    )
    for sidecars in ({}, {"a.png.aux.xml": metadata}):
        run = convert({"a.pgw": WORLD, "a.png": make_image(9, 9), **sidecars}, **PLANE)
        new = run.files["a_jgd2000-9.png.aux.xml"]
        assert system_for_gdal(new) == 2451
        assert (b"<NoDataValue>7<" in new) == bool(sidecars)
