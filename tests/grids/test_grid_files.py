"""Reading grid files, packing them, and exporting them as NTv2."""

import io
import struct
import zlib

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import FILE_CASES, run
from helpers import (
    MM,
    ROOT,
    SENDAI,
    import_or_skip,
    made_up_tohoku,
    par_text,
    random_land_points,
    random_points_on,
    sample,
    zipped,
)
from mutation import mutations
from printed import expect_refusal
from sokuchi import Family, SokuchiError, Transformer, geoid_height, load_grid, load_grids
from sokuchi.grids import ntv2, packed
from sokuchi.grids.catalogue import bundled
from sokuchi.grids.load import read_grids

BOX = (36, 36.125, 140, 140.125)


def read_grid(data, name="grid"):
    """Return the one grid in this text or these bytes."""
    (grid,) = read_grids(io.BytesIO(data.encode() if isinstance(data, str) else data), name)
    return grid


def sloping_geoid(latitude, longitude):
    """Return the height of a tilted plane, which bilinear interpolation reproduces exactly."""
    return 30 + 6 * (latitude - 36) + 4 * (longitude - 140)


def isg_text(edges=False):
    """Return a small ISG geoid. With `edges`, its header gives the cells' edges and not the nodes."""
    half = 0.5 if edges else 0
    rows = (" ".join(f"{sloping_geoid(36 + r / 60, 140 + c / 40):.4f}" for c in range(4)) for r in (2, 1, 0))
    return (
        "begin_of_head ====\nmodel name : MADE-UP\ncoord units : deg\n"
        f"lat min = {36 - half / 60:.6f}\nlat max = {36 + (2 + half) / 60:.6f}\n"
        f"lon min = {140 - half / 40:.6f}\nlon max = {140 + (3 + half) / 40:.6f}\n"
        "delta lat = 0.016667\ndelta lon = 0.025000\nnrows = 3\nncols = 4\nnodata = -9999.0000\n"
        "end_of_head ====\n" + "\n".join(rows) + "\n"
    )


def asc_text(rows=601):
    """Return a geoid in GSI's .asc format with this many rows."""
    values = (f"{sloping_geoid(26 + r / 60, 140 + c / 40):9.4f}" for r in range(rows) for c in range(4))
    return f"26.00000 140.00000 0.016667 0.025000 {rows} 4 1 ver2.2\n" + "\n".join(values) + "\n"


def gml_text(west=140, kind="250mメッシュ（ジオイド高）"):
    """Return one sheet of a geoid in GSI's GML, whose west edge is at this longitude."""
    centres = ((36 + (r + 0.5) / 6, west + (c + 0.5) / 4) for r in (3, 2, 1, 0) for c in range(4))
    cells = (f"その他,{sloping_geoid(*centre):.4f}" for centre in centres)
    return (
        '<Dataset xmlns="http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema"'
        ' xmlns:gml="http://www.opengis.net/gml/3.2">'
        f"<type>{kind}</type><gml:lowerCorner>36 {west}</gml:lowerCorner>"
        f"<gml:upperCorner>36.666666667 {west + 1}</gml:upperCorner>"
        "<gml:GridEnvelope><gml:low>0 0</gml:low><gml:high>3 3</gml:high></gml:GridEnvelope>"
        "<gml:tupleList>\n" + "\n".join(cells) + "\n</gml:tupleList>"
        '<gml:sequenceRule order="+x-y">Linear</gml:sequenceRule>'
        "<gml:startPoint>0 0</gml:startPoint></Dataset>"
    )


def to_ntv2(grid):
    stream = io.BytesIO()
    ntv2.write(grid, stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("first_line", "values", "spacing", "family"),
    [
        ("JGD2000-TokyoDatum Ver.2.1.2", (1, 2), 1, Family.TKY2JGD),
        ("for PatchJGD    Ver.2.1.2", (1, 2), 1, Family.PATCH),
        ("for PatchJGD(H) Ver.2.1.2", (3, 0), 1, Family.PATCH_HEIGHT),
        ("for SemiDynaEXE Ver.2.1.2", (1, 2, 3), 5, Family.SEMIDYNAMIC),
        ("GRIDDED CORRECTION PARAMETER Ver.2.1.2", (1, 2, 3), 5, Family.POS2JGD),
    ],
)
@pytest.mark.parametrize("encoding", ["cp932", "utf-8-sig", "utf-16"])
def test_every_family_of_par_is_recognised_and_applied(first_line, values, spacing, family, encoding):
    grid = read_grid(par_text(first_line, lambda *_: values, BOX, spacing, "補正").encode(encoding))
    assert (grid.family, grid.version) == (family, "2.1.2")
    result = grid.forward(36.05, 140.05, 0)
    shift = (1 / 3600, 2 / 3600) if family.shifts_position else (0, 0)
    assert (result.north - 36.05, result.east - 140.05) == pytest.approx(shift, abs=1e-12)
    assert result.height == (3 if 3 in values else 0)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("54400000   1.00000", "Expected 3 values"),
        ("54400000   1.0x000   2.00000", "not a number"),
        ("54400000   nan   2.00000", "not a number"),
        ("54409900   1.00000   2.00000", "mesh code"),
        ("54400000   1.50000   2.00000", "repeats"),
        ("54407700   999.000   2.00000", "large"),
    ],
)
def test_a_broken_row_is_refused_with_its_line(row, cause):
    lines = par_text("for PatchJGD", lambda *_: (1, 2), BOX).splitlines()
    lines.insert(29, row)
    with expect_refusal(f"Line 30: .*{cause}"):
        read_grid("\n".join(lines))


def test_a_par_cut_inside_its_last_number_is_refused():
    with expect_refusal("grid.cut_short"):
        read_grid(par_text("for PatchJGD", lambda *_: (1, 2.34567), BOX)[:-5])


@pytest.mark.parametrize(
    "text", [isg_text(), isg_text(edges=True), asc_text(603)], ids=["nodes", "edges", "asc"]
)
def test_isg_and_asc_geoids_are_read(text):
    assert geoid_height(36.02, 140.03, read_grid(text)) == pytest.approx(
        sloping_geoid(36.02, 140.03), abs=1e-9
    )


def test_a_short_isg_row_is_named():
    with expect_refusal("Line 15"):
        read_grid(isg_text().replace("30.1000 30.2000 30.3000 30.4000", "30.1000 30.3000 30.4000"))


def test_gml_sheets_are_joined_across_their_seam():
    names = "FG-GML-5440-dghm250-2025-04-01.xml", "FG-GML-5441-dghm250-2025-04-01.xml"
    grid = read_grid(zipped({names[0]: gml_text(140), names[1]: gml_text(141), "manual.pdf": "%PDF"}))
    assert grid.name == "JPGEO2024 (GML)"
    assert geoid_height(36.3, 141.0, grid) == pytest.approx(sloping_geoid(36.3, 141.0), abs=1e-9)


def test_an_elevation_model_is_not_taken_for_a_geoid():
    with expect_refusal("grid.elevation_model"):
        read_grid(gml_text(kind="5mメッシュ（標高）"))


def test_real_files_of_each_kind_are_read_or_refused():
    for number in (1, 2):  # the same nodes, given by cell edges and by their own positions
        grid = load_grid(sample(f"geoid/example.{number}.isg"))
        assert geoid_height(40 + 2 / 3, 120 + 1 / 3, grid) == pytest.approx(42.2345, abs=1e-9)
    with expect_refusal("sparse"):
        load_grid(sample("geoid/example.3.isg"))
    with expect_refusal("grid.elevation_model"):
        load_grid(sample("geoid/FG-GML-5238-74-00-DEM5A-20161001.xml"))
    assert load_grid(sample("par/touhokutaiheiyouoki2011.zip")).family is Family.TOHOKU
    assert load_grid(sample("par/SemiDyna2012.par")).family is Family.SEMIDYNAMIC


def test_a_zip_of_several_grids_asks_which(write):
    path = write(
        "several.zip", zipped({"a/one.isg": isg_text(), "two.par": made_up_tohoku(), "__MACOSX/._x": "x"})
    )
    assert [grid.name for grid in load_grids(path)] == ["MADE-UP", "two"]
    assert load_grid(path, "two").family is Family.TOHOKU
    with expect_refusal("MADE-UP, two"):
        load_grid(path)


def assert_proj_agrees(grid, path, points, tolerance):
    """Check that PROJ with this NTv2 file moves the points as `grid` does, and return its transformer."""
    ours = grid.forward(*points)
    proj = pyproj.Transformer.from_pipeline(ntv2.pipeline(str(path)))
    theirs = np.array(proj.transform(*points))
    assert ours.converted.mean() > 0.7
    assert np.abs([ours.north, ours.east] - theirs)[:, ours.converted].max() < tolerance
    return proj


@pytest.mark.parametrize("name", ["kumamoto2016_BL.gsb", "noto2024_BL.gsb"])
def test_real_ntv2_is_read_as_proj_reads_it(name):
    grid = load_grid(sample(f"par/{name}"))
    assert grid.family is Family.PATCH
    assert_proj_agrees(grid, sample(f"par/{name}"), random_points_on(grid, 5000), MM / 100)


def test_proj_on_our_ntv2_agrees_with_us(write):
    path = write("tky 2jgd.gsb", to_ntv2(bundled("tky2jgd")))
    proj = assert_proj_agrees(bundled("tky2jgd"), path, random_land_points(100_000), MM / 10)
    at_sea = Transformer("tokyo", "jgd2000").transform(36.3, 143.0)
    assert proj.transform(36.3, 143.0) == pytest.approx((at_sea.north, at_sea.east), abs=MM / 10)


def test_our_ntv2_reads_back_with_its_holes():
    grid = read_grid(made_up_tohoku())
    again = read_grid(to_ntv2(grid))
    assert again.family is Family.TOHOKU
    assert again.lattice.nodes()[0].size == grid.lattice.nodes()[0].size
    assert again.forward(*SENDAI).east == pytest.approx(SENDAI[1] + 0.13 / 3600, abs=MM / 100)


def test_the_committed_grids_are_the_sources_digit_for_digit():
    for key, grid in import_or_skip("sitebuild.grid_data").make_grids().items():
        assert bundled(key).title == grid.title
        assert bundled(key).lattice.frame == grid.lattice.frame
        np.testing.assert_array_equal(bundled(key).lattice.tiles, grid.lattice.tiles)
    assert bundled("tky2jgd").lattice.nodes()[0].size == 392_262
    assert sum(path.stat().st_size for path in (ROOT / "data").glob("*.grid")) <= 3_500_000


def test_format_version_1_stays_readable():
    """Users keep packed grids. This file is never made again: a new format must still open it."""
    grid = load_grid(ROOT / "tests" / "stored" / "format-1.grid")
    assert grid.title == "made-up Ver.9.9.9"
    assert grid.family == Family.TOHOKU
    assert grid.year == 2011
    assert grid.forward(*SENDAI).north == pytest.approx(SENDAI[0] - 0.03 / 3600, abs=1e-12)


@given(st.integers(0, 2**32), st.integers(0, 7))
def test_packing_loses_nothing(seed, decimals):
    rng = np.random.default_rng(seed)
    grid = read_grid(made_up_tohoku())
    tiles = grid.lattice.tiles
    tiles[:] = np.rint(rng.uniform(-119, 119, tiles.shape) * 10**decimals) / 10**decimals + tiles * 0
    np.testing.assert_array_equal(packed.unpack(packed.pack(grid)).lattice.tiles, tiles)


PACKED = packed.pack(read_grid(made_up_tohoku()))


@given(mutations(PACKED))
def test_a_damaged_packed_grid_is_an_error(data):
    if data != PACKED:
        with pytest.raises(SokuchiError):
            read_grid(data)


def test_a_newer_format_is_named():
    content = PACKED[:12] + struct.pack("<I", 2) + PACKED[16:-4]
    with expect_refusal("version 2"):
        read_grid(content + struct.pack("<I", zlib.crc32(content)))


@pytest.mark.parametrize("kind", ["par", "isg", "asc", "gml", "ntv2", "zip"])
@given(data=st.data())
def test_a_mutated_file_gives_a_grid_or_our_own_error(kind, data):
    small = par_text("for PatchJGD", lambda *_: (1, 2), (36, 36.025, 140, 140.025)).encode()
    files = {
        "isg": isg_text().encode(),
        "asc": asc_text(3).encode(),
        "gml": gml_text().encode(),
        "par": small,
    }
    files |= {"ntv2": to_ntv2(read_grid(small)), "zip": zipped({"a.par": small})}
    try:
        grid = read_grid(data.draw(mutations(files[kind])))
    except SokuchiError as error:
        assert error.message.text("ja")
    else:
        assert packed.unpack(packed.pack(grid)).family == grid.family


def test_a_pos2jgd_grid_is_read_with_its_period(write):
    text = (FILE_CASES / "pos2jgd-end-of-header.par").read_text()
    grid = load_grid(FILE_CASES / "pos2jgd-end-of-header.par")
    assert grid.forward(36.1, 140.1, 0).height == pytest.approx(0.1)
    assert grid.period is None
    period = "START_OF_APPLICABLE_PERIOD = 20300101\nEND_OF_APPLICABLE_PERIOD   = 20300331\nEND OF"
    path = write("pos.par", text.replace("END OF", period))
    assert packed.unpack(packed.pack(load_grid(path))).period == ("2030-01-01", "2030-03-31")
    assert "2030-01-01 – 2030-03-31" in str(
        run("grid_info", {"pos.par": path.read_bytes()}).answers[0].fields
    )
