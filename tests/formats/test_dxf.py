"""DXF drawings. ezdxf renders each one before and after, and PROJ says where its lines should be."""

import ezdxf
import numpy as np
import pytest
from ezdxf import disassemble
from ezdxf.math import Vec2
from ezdxf.render import mleader
from hypothesis import given, settings
from hypothesis import strategies as st

from converting import NEW_X, NEW_Y, PLANE, X, Y, convert
from delivery_making import NEXT_ZONE, make_dxf, read_dxf, tky2jgd_in_zone_9, to_next_zone
from helpers import read_format_case

AT = Vec2(-20_000, -30_000)
SQUARE = [AT, AT + (30, 0), AT + (30, 20), AT + (0, 20)]
MIRRORED = {"extrusion": (0, 0, -1)}
TILTED = {"extrusion": (0.3, 0.2, 1)}


def to_ocs(point, attributes):
    """Return a world point in the object coordinate system of an entity with these attributes."""
    return ezdxf.math.OCS(attributes["extrusion"]).from_wcs(point)


def add_block(space, name="印"):
    """Define a small block with an attribute, and return its name."""
    new = space.doc.blocks.new(name, base_point=(1, 1))
    new.add_line((1, 1), (9, 4))
    new.add_attdef("NO", (3, 3))
    return name


def add_hatch(space):
    new = space.add_hatch()
    new.set_pattern_fill("ANSI31", scale=2)
    new.paths.add_polyline_path([(*point, 0.3) for point in SQUARE])
    edges = new.paths.add_edge_path()
    edges.add_line(AT + (50, 0), AT + (70, 0))
    edges.add_arc(AT + (70, 10), 10, -90, 90)
    edges.add_ellipse(AT + (60, 20), (10, 0), 0.5, 0, 180)
    edges.add_arc(AT + (50, 10), 10, 270, 90, ccw=False)


def add_multileader(space):
    builder = space.add_multileader_mtext("Standard")
    builder.set_content("注")
    builder.add_leader_line(mleader.ConnectionSide.left, [AT])
    builder.build(AT + (20, 10))


def add_polyface(space):
    space.add_polyface().append_face([(*point, 4) for point in SQUARE])


DRAWINGS = {
    "line": lambda space: space.add_line((*AT, 3), (*SQUARE[2], 7)),
    "circle": lambda space: space.add_circle(AT, 40),
    "mirrored circle": lambda space: space.add_circle(to_ocs(AT, MIRRORED), 40, MIRRORED),
    "tilted circle": lambda space: space.add_circle(to_ocs(AT, TILTED), 2, TILTED),
    "arc": lambda space: space.add_arc(AT, 60, 350, 75),  # at 90°, ezdxf may split it or not
    "long arc": lambda space: space.add_arc(AT, 60, 10, 300),
    "mirrored arc": lambda space: space.add_arc(to_ocs(AT, MIRRORED), 60, 20, 95, dxfattribs=MIRRORED),
    "ellipse": lambda space: space.add_ellipse(AT, (30, 10), 0.5, 1, 4),
    "bulges": lambda space: space.add_lwpolyline([(*point, 0.4) for point in SQUARE], "xyb"),
    "mirrored bulges": lambda space: space.add_lwpolyline(
        [(-x, y, 0.4) for x, y in SQUARE], "xyb", dxfattribs=MIRRORED
    ),
    "polyline": lambda space: space.add_polyline2d(SQUARE),
    "polyline in space": lambda space: space.add_polyline3d([(*point, 5) for point in SQUARE]),
    "polyface": add_polyface,
    "spline": lambda space: space.add_open_spline(SQUARE),
    "fitted spline": lambda space: space.add_spline(SQUARE),
    "solid": lambda space: space.add_solid(SQUARE),
    "face": lambda space: space.add_3dface(SQUARE),
    "text": lambda space: space.add_text("髙", height=5).set_placement(AT),
    "turned text": lambda space: space.add_text("AB", height=5, rotation=30).set_placement(AT),
    "paragraph": lambda space: space.add_mtext("AB", {"insert": AT, "char_height": 5}),
    "reference": lambda space: space.add_blockref(add_block(space), AT).add_auto_attribs({"NO": "7"}),
    "mirrored reference": lambda space: space.add_blockref(add_block(space), to_ocs(AT, MIRRORED), MIRRORED),
    "array": lambda space: space.add_blockref(add_block(space), AT).grid((2, 3), (10, 10)),
    "hatch": add_hatch,
    "dimension": lambda space: space.add_linear_dim(AT + (0, 30), AT, SQUARE[2]).render(),
    "radius": lambda space: space.add_radius_dim(AT, radius=20, angle=45).render(),
    "angle": lambda space: space.add_angular_dim_cra(AT, 20, 10, 80, 5).render(),
    "leader": lambda space: space.add_leader(SQUARE[:3]),
    "multileader": add_multileader,
    "parallel lines": lambda space: space.add_mline(SQUARE),
    "wipeout": lambda space: space.add_wipeout(SQUARE),
}


def vertices(data):
    """Return the vertices of everything in model space, as ezdxf would draw it."""
    pieces = disassemble.recursive_decompose(read_dxf(data).modelspace())
    found = []
    for primitive in disassemble.to_primitives(pieces):
        found += primitive.path.control_vertices() if primitive.path else primitive.vertices()
    return np.array(found)


@pytest.mark.parametrize("name", DRAWINGS)
def test_each_kind_is_drawn_where_it_should_be(name):
    data = make_dxf(DRAWINGS[name])
    run = convert(data, "a.dxf", **NEXT_ZONE)
    assert run.outcome == 0, run.messages
    new, wanted = vertices(run.data), to_next_zone(vertices(data))
    if name in ("circle", "mirrored circle"):  # A circle has no start point, so compare radii.
        new, wanted = (np.hypot(*(points[::3, :2] - to_next_zone(AT)).T) for points in (new, wanted))
    assert new == pytest.approx(wanted, abs=0.001)
    assert not read_dxf(run.data).audit().has_errors


@settings(max_examples=20, deadline=None)
@given(st.floats(1, 200), st.integers(0, 359), st.integers(1, 80), st.booleans())
def test_an_arcs_ends_are_converted_as_points(radius, start, sweep, is_mirrored):
    plane = MIRRORED if is_mirrored else {"extrusion": (0, 0, 1)}
    data = make_dxf(
        lambda space: space.add_arc(to_ocs(AT, plane), radius, start, start + sweep, dxfattribs=plane)
    )
    old, new = (
        read_dxf(content).modelspace()[0] for content in (data, convert(data, "a.dxf", **NEXT_ZONE).data)
    )
    wanted = to_next_zone([old.start_point, old.end_point])
    assert np.array([new.start_point, new.end_point]) == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
def test_the_manuals_point_moves_and_no_other_line_changes(version):
    def draw(space):
        space.add_point((Y, X, 9), {"layer": "基準点"})
        add_block(space)
        space.doc.layout("Layout1").add_line((Y, X), (Y, X + 1))

    data = make_dxf(draw, version)
    new = convert(data, "a.dxf", **PLANE).data
    point = read_dxf(new).modelspace()[0]
    assert tuple(point.dxf.location) == pytest.approx((float(NEW_Y), float(NEW_X), 9), abs=1e-4)
    assert point.dxf.layer == "基準点"
    start = data.index(b"BLOCKS")
    pairs = zip(data[start:].splitlines(), new[new.index(b"BLOCKS") :].splitlines(), strict=True)
    assert [float(old) for old, new in pairs if old != new] == [Y, X]


def test_a_block_that_holds_the_whole_map_moves_by_where_it_is_drawn():
    def draw(space):
        space.doc.blocks.new("MAP").add_lwpolyline(SQUARE)
        space.add_blockref("MAP", (0, 0))

    new = convert(make_dxf(draw), "a.dxf", **NEXT_ZONE).data
    assert vertices(new)[:, :2] == pytest.approx(to_next_zone(SQUARE), abs=0.001)


def test_the_extents_in_the_header_are_updated():
    def draw(space):
        space.add_lwpolyline(SQUARE)
        space.dxf.extmin, space.dxf.extmax = (*SQUARE[0], 0), (*SQUARE[2], 0)

    header = read_dxf(convert(make_dxf(draw), "a.dxf", **NEXT_ZONE).data).header
    assert header["$EXTMIN"][:2] == pytest.approx(to_next_zone(SQUARE).min(axis=0), abs=0.001)
    assert header["$EXTMAX"][:2] == pytest.approx(to_next_zone(SQUARE).max(axis=0), abs=0.001)


def test_millimetres_are_converted_if_stated_and_asked_about_if_not():
    def draw(space):
        space.add_point(AT * 1000)

    stated = convert(make_dxf(draw, units=4), "a.dxf", **NEXT_ZONE)
    assert vertices(stated.data)[0, :2] == pytest.approx(to_next_zone(AT)[0] * 1000, abs=0.1)
    unstated = convert(make_dxf(draw, units=0), "a.dxf", **NEXT_ZONE)
    assert unstated.outcome == 2
    assert unstated.choice() == {"unit": "mm"}


def test_metres_on_a_template_in_millimetres_are_a_question():
    run = convert(make_dxf(DRAWINGS["line"], units=4), "a.dxf", **NEXT_ZONE)
    assert run.outcome == 2
    assert run.choice() == {"unit": "m"}


def test_what_cannot_be_moved_is_named_and_counted():
    def draw(space):
        space.add_point(AT)
        space.add_3dsolid().sat = ["made up"]

    run = convert(make_dxf(draw, "R2000"), "a.dxf", **NEXT_ZONE)
    assert run.outcome == 1
    assert "3DSOLID (1)" in run.messages
    assert "convert.some_unmovable" in run.messages


def test_a_drawing_that_is_cut_short_is_refused():
    run = convert(make_dxf(DRAWINGS["line"])[:-200], "a.dxf", **NEXT_ZONE)
    assert run.outcome == 2
    assert not run.files


def test_a_plan_of_a_house_is_not_taken_for_a_map():
    def draw(space):
        for x in range(500, 33_000, 1820):
            space.add_line((x, 500), (x, 14_000))

    assert convert(make_dxf(draw, units=0), "a.dxf", **NEXT_ZONE).outcome == 2


@pytest.mark.parametrize("words", ["X=-30000", "-20000", "Ｘ＝－３００００．０００", "-30,000.0", None])
def test_lettering_that_gives_its_place_is_pointed_out(words):
    def draw(space):
        if words:
            space.add_text(words).set_placement(AT)
        else:
            space.add_ordinate_x_dim(AT, (5, 5)).render()

    assert "delivery.dxf_figures" in convert(make_dxf(draw, "R2000"), "a.dxf", **NEXT_ZONE).messages


def test_a_paragraph_without_a_direction_runs_along_the_worlds_x():
    data = make_dxf(lambda space: space.add_mtext("AB", {"insert": AT, **MIRRORED}))
    new = read_dxf(convert(data, "a.dxf", **NEXT_ZONE).data).modelspace()[0]
    assert tuple(new.dxf.text_direction)[:2] == pytest.approx(
        np.diff(to_next_zone([AT, AT + (1, 0)]), axis=0)[0], abs=1e-3
    )


def drawing_with_text(words, version="R2018", on_paper=False):
    """Return a DXF file of one point and this text, in model space or on a layout."""

    def draw(space):
        space.add_point((Y, X))
        (space.doc.layout("Layout1") if on_paper else space).add_mtext(words)

    return make_dxf(draw, version)


@pytest.mark.parametrize(("version", "on_paper"), [("R2000", False), ("R2018", True)])
def test_a_title_block_that_names_another_system_is_a_question(version, on_paper):
    words = "{\\fMS Gothic|b0;備考" + "。" * 300 + "\\P世界測地系（測地成果2011）　第Ⅸ系}"
    run = convert(drawing_with_text(words, version, on_paper), "a.dxf", **PLANE)
    assert run.outcome == 2
    assert run.choice() == {"source": "jgd2011:9"}


def test_a_title_block_that_stops_being_true_is_pointed_out():
    run = convert(drawing_with_text("日本測地系 第9系"), "a.dxf", target="jgd2000:9")
    assert run.outcome == 0
    assert "keeps its words, “日本測地系 第9系”" in run.messages
    assert read_dxf(run.data).modelspace()[0].dxf.location.y == pytest.approx(float(NEW_X), abs=1e-4)


def test_text_about_other_things_does_not_state_a_zone():
    assert "2系" not in convert(drawing_with_text("第2系 水処理棟"), "a.dxf", **PLANE).messages


def test_a_block_of_an_unknown_kind_of_entity_moves_by_where_that_is_drawn():
    def corners(data):
        reference = read_dxf(data).modelspace().query("INSERT")[0]
        outline = reference.block()[0].paths[0].vertices
        return np.array([reference.matrix44().transform((x, y, 0)) for x, y, _ in outline])

    data = read_format_case("block_mpolygon.dxf")
    assert corners(convert(data, "a.dxf", **NEXT_ZONE).data) == pytest.approx(
        to_next_zone(corners(data)), abs=0.001
    )


@pytest.mark.parametrize("is_nested", [False, True])
@pytest.mark.parametrize(("insertion", "outcome"), [((0, 0), 1), (AT, 0)])
def test_a_block_that_does_not_show_where_it_is_drawn_is_counted(insertion, outcome, is_nested):
    """Inserted at the origin, it must be in world coordinates. Inserted on the map, it is a symbol."""

    def draw(space):
        space.add_point(AT)
        space.doc.blocks.new("INNER").add_3dsolid().sat = ["made up"]
        space.doc.blocks.new("OUTER").add_blockref("INNER", (0, 0))
        space.add_blockref("OUTER" if is_nested else "INNER", insertion)

    run = convert(make_dxf(draw, "R2000"), "a.dxf", **NEXT_ZONE)
    assert run.outcome == outcome
    assert ("INSERT: 3DSOLID (1)" in run.messages) == bool(outcome)


def world_vertices(data):
    """Return the vertices of the first entity in world coordinates."""
    return np.array(list(read_dxf(data).modelspace()[0].vertices_in_wcs()))


def test_each_vertex_of_a_nearly_level_polyline_is_converted():
    data = read_format_case("nearly_level.dxf")
    old = world_vertices(data)
    new = world_vertices(convert(data, "a.dxf", **PLANE).data)
    wanted = np.array([tky2jgd_in_zone_9(x, y) for x, y, _ in old])
    assert new[:, :2] == pytest.approx(wanted, abs=2e-4)
    assert new[:, 2] == pytest.approx(old[:, 2], abs=1e-5)


def test_a_tilted_polyline_keeps_its_heights():
    data = read_format_case("tilted.dxf")
    old = world_vertices(data)
    new = world_vertices(convert(data, "a.dxf", **PLANE).data)
    wanted = np.array([(*tky2jgd_in_zone_9(x, y), z) for x, y, z in old])
    assert new == pytest.approx(wanted, abs=2e-4)


@settings(max_examples=25)
@given(st.floats(0, 180), st.floats(0, 360), st.floats(-50, 3000), st.booleans())
def test_a_polyline_at_any_tilt_is_converted_and_keeps_its_heights(tilt, bearing, height, is_old_kind):
    tilt, bearing = np.radians([tilt, bearing])
    normal = (np.sin(tilt) * np.cos(bearing), np.sin(tilt) * np.sin(bearing), np.cos(tilt))
    x, y, elevation = ezdxf.math.OCS(normal).from_wcs((*AT, height))
    corners = [(x, y), (x + 30, y), (x + 30, y + 20)]

    def draw(space):
        if is_old_kind:
            space.add_polyline2d(corners, dxfattribs={"extrusion": normal, "elevation": (0, 0, elevation)})
        else:
            space.add_lwpolyline(corners, dxfattribs={"extrusion": normal, "elevation": elevation})

    data = make_dxf(draw)
    assert vertices(convert(data, "a.dxf", **NEXT_ZONE).data) == pytest.approx(
        to_next_zone(vertices(data)), abs=1e-4
    )


def test_views_limits_and_user_coordinate_systems_follow():
    new = read_dxf(convert(read_format_case("views.dxf"), "a.dxf", **PLANE).data)
    layout, view = new.modelspace().dxf, new.views.get("V1").dxf
    corners = [new.header[name] for name in ("$INSBASE", "$UCSORG", "$LIMMIN", "$EXTMIN")]
    corners += [new.ucs.get("U1").dxf.origin, layout.limmin, layout.extmin, view.center + view.target]
    wanted = tky2jgd_in_zone_9(-6848, -35476)
    assert [tuple(corner)[:2] for corner in corners] == [pytest.approx(wanted, abs=0.01)] * len(corners)
    assert Vec2(new.header["$LIMMAX"]) - Vec2(new.header["$LIMMIN"]) == Vec2(200, 200)
    assert new.header["$PLIMMAX"] == (420, 297)
    assert layout.ucs_origin == (0, 0, 0)


def test_the_contents_keep_their_coordinates_in_a_user_coordinate_system():
    def draw(space):
        space.add_point(AT + (30, 40))
        space.doc.ucs.new("SITE", {"origin": AT, "xaxis": (0, 1, 0), "yaxis": (-1, 0, 0)})

    new = read_dxf(convert(make_dxf(draw), "a.dxf", **NEXT_ZONE).data)
    local = new.ucs.get("SITE").ucs().from_wcs(new.modelspace()[0].dxf.location)
    assert tuple(local) == pytest.approx((40, -30, 0), abs=0.02)  # the zones differ in scale by 300 ppm


@pytest.mark.parametrize("twist", [0, 30])
def test_a_sheets_viewport_still_shows_the_same_place(twist):
    def draw(space):
        space.add_lwpolyline(SQUARE)
        viewport = space.doc.layout("Layout1").add_viewport((100, 100), (150, 150), AT.rotate_deg(twist), 80)
        viewport.dxf.view_twist_angle = twist

    run = convert(make_dxf(draw), "a.dxf", **NEXT_ZONE)
    centre = Vec2(read_dxf(run.data).layout("Layout1").viewports()[-1].dxf.view_center_point)
    assert tuple(centre.rotate_deg(-twist)) == pytest.approx(to_next_zone(AT)[0], abs=0.001)
    assert "delivery.dxf_viewports" not in run.messages


def test_a_viewport_of_r12_is_reported_as_not_moved():
    def draw(space):
        space.add_point(AT)
        space.doc.layout("Layout1").add_viewport((100, 100), (150, 150), AT, 80)

    assert "1 viewports" in convert(make_dxf(draw, "R12"), "a.dxf", **NEXT_ZONE).messages


def test_the_system_in_geodata_is_compared_with_the_chosen_one():
    question = convert(read_format_case("geodata.dxf"), "a.dxf", **PLANE)
    assert question.outcome == 2
    assert question.choice() == {"source": "jgd2011:8"}
    assert convert(read_format_case("geodata.dxf"), "a.dxf", trust_from=True, **PLANE).outcome == 0
    believed = convert(read_format_case("geodata.dxf"), "a.dxf", target="jgd2011:9")
    assert believed.answers[0].data["from"] == "jgd2011:8"
    assert "delivery.dxf_geodata" in believed.messages
