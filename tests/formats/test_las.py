"""Point clouds, read back by laspy."""

import io
import struct
import tracemalloc

import laspy
import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from converting import NEW_X, NEW_Y, PLANE, X, Y, convert
from delivery_making import NEXT_ZONE, make_las, to_next_zone
from helpers import import_or_skip, read_format_case, sample
from sokuchi.app import jobs
from sokuchi.app.answer import Request
from sokuchi.io.streams import InputFile

POINTS = np.random.default_rng(1).uniform((-20_000, -30_000, 0), (-19_000, -29_000, 90), (300, 3)).round(3)


def read_output(run):
    """Return a run's output as laspy reads it."""
    assert run.outcome != 2, run.messages
    return laspy.read(io.BytesIO(run.data))


@pytest.mark.parametrize(
    ("version", "form", "suffix"),
    [("1.2", 0, "las"), ("1.2", 3, "laz"), ("1.3", 1, "las"), ("1.4", 6, "las"), ("1.4", 8, "laz")],
)
def test_only_positions_change(version, form, suffix):
    if suffix == "laz":
        import_or_skip("lazrs")

    def decorate(las):
        las.add_extra_dim(laspy.ExtraBytesParams("幅", "f4"))
        las["幅"] = np.arange(len(POINTS))
        las.vlrs.append(laspy.VLR("mine", 7, "kept", b"before"))
        if version == "1.4":
            las.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("mine", 8, "kept", b"after")])

    data = make_las(POINTS, version, form, 6677, compress=suffix == "laz", decorate=decorate)
    run = convert(data, f"a.{suffix}", target="jgd2011:8")
    old, new = laspy.read(io.BytesIO(data)), read_output(run)
    assert run.outcome == 0
    assert new.header.parse_crs().to_epsg() == 6676
    assert new.xyz == pytest.approx(to_next_zone(POINTS), abs=0.00051)
    assert [*new.header.mins, *new.header.maxs] == pytest.approx([*new.xyz.min(0), *new.xyz.max(0)], abs=1e-6)
    assert all((old[name] == new[name]).all() for name in list(old.point_format.dimension_names)[2:])
    kept = [record.record_data for record in (*new.vlrs, *(new.evlrs or ())) if record.user_id == "mine"]
    assert kept == ([b"before", b"after"] if version == "1.4" else [b"before"])


def test_version_1_5_keeps_what_it_adds_to_the_header():
    data = read_format_case("version15.las")
    run = convert(data, "a.las", target="jgd2011:8")
    old, new = laspy.read(io.BytesIO(data)), read_output(run)
    assert str(new.header.version) == "1.5"
    assert new.header.parse_crs().to_epsg() == 6676
    assert new.xyz == pytest.approx(to_next_zone(old.xyz), abs=0.00051)
    assert run.data[375:393] == data[375:393]


def test_the_manuals_point_gives_its_published_result():
    new = read_output(convert(make_las([(Y, X, 5)], scale=0.0001), "a.las", **PLANE))
    assert new.xyz[0] == pytest.approx([float(NEW_Y), float(NEW_X), 5], abs=1.1e-4)


def test_x_may_be_north():
    run = convert(make_las(POINTS[:, [1, 0, 2]]), "a.las", las_axes="north-first", **NEXT_ZONE)
    assert read_output(run).xyz[:, [1, 0, 2]] == pytest.approx(to_next_zone(POINTS), abs=0.00051)


@settings(max_examples=15, deadline=None)
@given(st.sampled_from([6668, 6691, 3857, 6678]), st.sampled_from([1e-2, 1e-3, 1e-5]))
def test_scales_and_offsets_suit_the_new_system(code, scale):
    data = make_las(POINTS, code=6677, scale=scale)
    old = laspy.read(io.BytesIO(data))
    new = read_output(convert(data, "a.las", target=f"EPSG:{code}"))
    wanted = pyproj.Transformer.from_crs(6677, code, always_xy=True).transform(old.x, old.y)
    assert new.header.parse_crs().to_epsg() == code
    assert pytest.approx(np.array(wanted), abs=1e-9 if code == 6668 else scale) == new.xyz[:, :2].T


def test_heights_are_revised_when_asked():
    """GSI's calculator gives a geoid height of 40.2920 m at this point in Tsukuba."""
    place = (140 + 5 / 60 + 7.3140 / 3600, 36 + 6 / 60 + 15.8184 / 3600, 100)
    data = make_las([place], "1.4", 6, scale=1e-9)
    systems = {"source": "jgd2024", "target": "jgd2024"}
    assert read_output(convert(data, "a.las", **systems)).z[0] == 100
    new = read_output(convert(data, "a.las", height_from="ellipsoidal", height_to="elevation2024", **systems))
    assert new.z[0] == pytest.approx(100 - 40.292, abs=0.0011)
    assert new.header.mins[2] == pytest.approx(new.z[0])


def test_a_header_that_contradicts_the_user_is_a_question():
    run = convert(make_las(POINTS, code=6676), "a.las", **NEXT_ZONE)
    assert run.outcome == 2
    assert run.choice() == {"source": "jgd2011:8"}


def test_false_bounds_are_not_believed():
    data = bytearray(make_las(POINTS))
    struct.pack_into("<6d", data, 179, *[0] * 6)
    assert read_output(convert(bytes(data), "a.las", **NEXT_ZONE)).xyz == pytest.approx(
        to_next_zone(POINTS), abs=0.00051
    )


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data[:-100], "delivery.las_short"),
        (lambda data: data + data[-340:], "room for 310"),
        (lambda data: data[:107] + b"\xff" * 4 + data[111:], "4,294,967,295"),
        (lambda data: data[:131] + bytes(8) + data[139:], "scale"),
    ],
)
def test_damage_is_refused(damage, words):
    run = convert(damage(make_las(POINTS)), "a.las", **NEXT_ZONE)
    assert run.outcome == 2
    assert words in run.messages


def test_memory_does_not_grow_with_the_cloud(tmp_path):
    class Disk:
        def open(self, stem, suffix, main=True):
            return files.setdefault(suffix, (tmp_path / f"new{suffix}").open("w+b"))

    peaks, files = [], {}
    for copies in (1, 500, 2000):
        (tmp_path / "a.las").write_bytes(make_las(np.tile(POINTS, (copies, 1))))
        with (tmp_path / "a.las").open("rb") as stream:
            tracemalloc.start()
            jobs.run("convert", Request(NEXT_ZONE, Disk(), [InputFile("a.las", stream)]))
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        files.pop(".las").close()
    assert peaks[2] < 1.2 * peaks[1]


def test_a_real_cloud_agrees_with_proj():
    data = sample("other/nirayama.las").read_bytes()
    old = laspy.read(io.BytesIO(data))
    new = read_output(convert(data, "a.las", source="jgd2011:8", target="6691"))
    wanted = pyproj.Transformer.from_crs(6676, 6691, always_xy=True).transform(old.x, old.y)
    assert np.abs(new.xyz[:, :2].T - wanted).max() <= old.header.scales[0]
