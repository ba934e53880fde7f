"""Cutting DM sheets along the new sheet lines. Shapely makes the old sheets, and judges the new ones."""

import io
import itertools
import math
import tracemalloc
from collections import Counter, defaultdict
from functools import cache
from typing import NamedTuple
from unittest import mock
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from shapely import LineString, Polygon, box

from converting import convert
from dm_making import EVERY_KIND, data_records, element, index_file, integer_fields, sheet
from helpers import read_format_case, sample, unzipped, zipped
from sokuchi import Sheet, Transformer
from sokuchi.formats.dm import seams
from sokuchi.formats.dm.records import DmFile
from sokuchi.formats.dm.recut import clipping
from sokuchi.formats.dm.recut.lattice import SheetLattice

RECUT = {"source": "tokyo:10", "target": "jgd2000:10", "dm_recut": True}
TO_NEW = Transformer("tokyo:10", "jgd2000:10")
BLOCK = [Sheet.containing(10, 72000 + 300 * i, -22000 + 400 * j, 500) for i in range(3) for j in range(3)]
LOWER, UPPER = BLOCK[0], BLOCK[3]  # they meet at X = 72300


class SheetElement(NamedTuple):
    """An element or a group header that was read from a new sheet."""

    sheet: str
    kind: str
    code: int
    points: np.ndarray  # on the ground, in metres
    header: bytes
    data: list


def read_elements(files):
    """Return the elements of every .dm among the files, read independently of the library."""
    found = []
    for name, data in files.items():
        if not name.endswith(".dm"):
            continue
        lines = data.splitlines()
        origin = np.array([int(lines[1][:7]), int(lines[1][7:14]), 0])
        number = 5  # The first five records describe the sheet.
        while number < len(lines):
            header = lines[number]
            kind = header[:2].decode().strip()
            count = {"H": 0, "G": header[26:30], "T": header[26:32]}.get(kind, header[31:35])
            rest = lines[number + 1 : number + 1 + int(count)]
            points = read_stored_points(kind, header, rest)
            ground = origin[: points.shape[1]] + points / 1000
            found.append(SheetElement(name.removesuffix(".dm"), kind, int(header[2:6]), ground, header, rest))
            number += 1 + len(rest)
    return found


def read_stored_points(kind, header, records):
    """Return an element's points in millimetres from its sheet's lower left corner."""
    if kind == "T":
        dimensions, count = 3, 3 * int(header[20:26])
    elif not kind.startswith("E"):
        return np.empty((0, 2))
    elif int(header[20:21]) in (2, 3):
        dimensions, count = int(header[20:21]), int(header[27:31])
    else:
        return np.array([[int(header[35:42]), int(header[42:49])]])
    values = [int(record[start : start + 7]) for record in records for start in range(0, 84, 7)]
    return np.array(values[: dimensions * count]).reshape(-1, dimensions)


def old_file(old, elements, **more):
    """Return the DM file of the `Sheet` `old` with these elements."""
    return sheet(elements, (old.south, old.west, old.north, old.east), old.name, **more)


def to_stored(old, points):
    """Return points on the ground as millimetres from the sheet's lower left corner, keeping heights."""
    return [
        (round(1000 * (x - old.south)), round(1000 * (y - old.west)), *map(int, z)) for x, y, *z in points
    ]


def recut(by_sheet, **more):
    """Recut old sheets, given with their elements. Return the `Run` and the new elements without headers."""
    run = convert(
        {f"{old.name}.dm": old_file(old, elements) for old, elements in by_sheet.items()}, **RECUT, **more
    )
    assert run.outcome == 0, run.messages
    return run, [item for item in read_elements(unzipped(run.data)) if item.kind != "H"]


def to_jgd2000(shape):
    """Return a shapely geometry converted from the Tokyo Datum."""

    def move(points):
        result = TO_NEW.transform(*points.T)
        return np.column_stack([result.north, result.east])

    return shapely.transform(shape, move)


def extent(map_sheet):
    """Return a sheet's area as a shapely box."""
    return box(map_sheet.south, map_sheet.west, map_sheet.north, map_sheet.east)


@cache
def random_town(seed):
    """Return random areas and lines over BLOCK by their class, and the elements of each old sheet.

    Each shape has a different class: areas from 3000 and lines from 7000.
    """
    rng, shapes = np.random.default_rng(seed), {}
    whole = shapely.union_all([extent(old) for old in BLOCK])
    for number in range(40):
        centre = rng.uniform((72000, -22000), (72900, -20800))
        turns = np.exp(1j * np.linspace(0, 2 * math.pi, 14, endpoint=False)) * rng.uniform(10, 220, 14)
        shapes[3000 + number] = Polygon(centre + np.column_stack([turns.real, turns.imag]))
        shapes[7000 + number] = LineString(
            centre + (rng.normal(0, 60, (12, 2)) * (1, 0.1) + (0, 40)).cumsum(axis=0)
        )
    elements = defaultdict(list)
    for old in BLOCK:
        for code, shape in shapes.items():
            for part in shapely.get_parts(shape.intersection(extent(old))):
                if not part.is_empty:
                    points = to_stored(old, shapely.get_coordinates(part))
                    is_area = code < 4000
                    if is_area and code % 2:  # Every other area runs the other way round.
                        points.reverse()
                    elements[old].append(element(1 if is_area else 2, points, code=code))
        for number, place in enumerate(rng.integers((0, 0), (300_000, 400_000), (8, 2)).tolist()):
            elements[old].append(
                element(7, at=place, form=4, text=f"0      0   35   70 7{old.name}-{number}", code=8100)
            )
    return {code: shape.intersection(whole) for code, shape in shapes.items()}, elements


@pytest.mark.parametrize("seed", range(3))
def test_a_recut_block_of_sheets_agrees_with_shapely(seed):
    shapes, elements = random_town(seed)
    run, found = recut(elements)
    assert run.answers[0].data["seams"]["unmet"] == 0
    parts = defaultdict(list)
    for item in found:
        assert extent(Sheet.numbered(item.sheet)).covers(shapely.multipoints(item.points))
        if item.kind != "E7":
            geometry = Polygon(item.points) if item.kind == "E1" else LineString(item.points)
            parts[item.sheet, item.code].append(geometry)
    for code, shape in shapes.items():
        new = to_jgd2000(shape)
        ours = {name: pieces for (name, other), pieces in parts.items() if other == code}
        if code < 4000:
            assert sum(piece.area for pieces in ours.values() for piece in pieces) == pytest.approx(
                new.area, abs=0.002 * new.length
            )
        else:
            assert sum(piece.length for pieces in ours.values() for piece in pieces) == pytest.approx(
                new.length, abs=0.02
            )
        for name, pieces in ours.items():
            theirs = new.intersection(extent(Sheet.numbered(name)))
            assert len(pieces) == len(shapely.get_parts(theirs)), "the old seams are gone"
            assert all(part.is_valid for part in pieces)
            assert shapely.hausdorff_distance(shapely.union_all(pieces), theirs) < 0.1
    texts = Counter(item.data[0][20:].strip() for item in found if item.kind == "E7")
    assert len(texts) == 72
    assert set(texts.values()) == {1}


def test_both_sides_of_a_new_seam_have_the_same_point():
    at_seams = defaultdict(set)
    for item in recut(random_town(0)[1])[1]:
        if item.kind == "E7":
            continue
        for x, y in item.points.tolist():
            if x % 300 == 0 or y % 400 == 0:
                at_seams[item.code, x, y].add(item.sheet)
    assert len(at_seams) > 100
    assert min(map(len, at_seams.values())) >= 2


def test_the_sheet_records_are_rebuilt():
    run, _ = recut(random_town(0)[1])
    files = unzipped(run.data)
    for name, data in files.items():
        new, lines, (ours,) = Sheet.numbered(name[:-3]), data.splitlines(), DmFile(data).sheets
        assert {len(line) for line in lines} == {84}
        assert ours.name == new.name
        assert (ours.corners == new.corners).all()
        assert lines[3][70:73] == b"213"
        assert int(lines[1][31:37]) == len(ours.elements)
        assert int(lines[1][37:44]) == len(lines) - 5
        around = [(1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1)]
        neighbours = [
            Sheet.containing(10, new.south + 300 * i, new.west + 400 * j, 500).name for i, j in around
        ]
        assert lines[2][:64].decode() == "".join(n if f"{n}.dm" in files else " " * 8 for n in neighbours)
        kinds = Counter(item.kind for item in ours.elements)
        assert lines[5][18:68].decode() == integer_fields(
            [kinds.total(), 0, *(kinds[f"E{n}"] for n in range(1, 9))], 5
        )
        numbers = [item.header[2:16] for item in read_elements({name: data})]
        assert len(set(numbers)) == len(numbers)


def test_partly_covered_sheets_report_their_coverage_and_missing_sheets():
    sheets = recut(random_town(0)[1])[0].answers[0].data["sheets"]
    for name, coverage in sheets.items():
        new = extent(Sheet.numbered(name))
        olds = [
            Sheet.containing(10, 71400 + 300 * i, -22800 + 400 * j, 500) for i in range(7) for j in range(7)
        ]
        under = [old for old in olds if to_jgd2000(extent(old)).intersects(new)]
        assert sorted(coverage["missing"]) == sorted(old.name for old in under if old not in BLOCK)
        covered = sum(to_jgd2000(extent(old)).intersection(new).area for old in under if old in BLOCK)
        assert coverage["covered"] == pytest.approx(covered / new.area, abs=1e-3)
    assert sum(not coverage["missing"] for coverage in sheets.values()) == 4


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=3, max_size=9, unique=True))
def test_rings_whose_corners_and_sides_lie_on_sheet_lines_are_cut_as_shapely_cuts_them(corners):
    middle = np.mean(corners, axis=0) + (0.01, 0.02)
    corners = sorted(corners, key=lambda corner: math.atan2(*(corner - middle)[::-1]))
    shape = Polygon(np.array(corners) * 60_000)
    assume(shape.is_valid and shape.exterior.is_ccw)
    ring = [(int(x), int(y), 0, 0) for x, y in shape.exterior.coords]
    ours = defaultdict(list)
    for cell, part in SheetLattice(10, (120, 120), (0, 0), 1000).cut(ring, clipping.split_ring):
        ours[cell].append(Polygon([vertex[:2] for vertex in part]))
    for i, j in np.ndindex(3, 3):
        theirs = shapely.get_parts(shape.intersection(box(*np.array([i, j, i + 1, j + 1]) * 120_000)))
        areas = sorted(part.area for part in theirs if part.area > 1)
        assert sorted(part.area for part in ours[i, j]) == pytest.approx(areas)


def test_heights_are_interpolated():
    slope = [(72010, -21990, 10_000), (72290, -21610, 48_000)]
    unknown = [(72010, -21990, -999_000), (72290, -21610, 48_000)]
    _, found = recut(
        {LOWER: [element(2, to_stored(LOWER, line), code=code) for code, line in ((1, slope), (2, unknown))]}
    )
    start = to_jgd2000(shapely.Point(slope[0][:2])).coords[0]
    points = np.concatenate([item.points for item in found if item.code == 1])
    assert len(points) == 4
    assert points[:, 2] == pytest.approx(10 + (points[:, 1] - start[1]) / 10, abs=0.002)
    assert sorted(z for item in found if item.code == 2 for z in item.points[:, 2]) == [-999, -999, -999, 48]


def line_across_seam(second, code=6110, **more):
    """Return two sheets' elements: a line that ends on their seam at Y = −21950, and `second` beyond it."""
    first = element(2, to_stored(LOWER, [(72295, -21950), (72300, -21950)]), code=code)
    return {LOWER: [first], UPPER: [element(2, to_stored(UPPER, second), **({"code": code} | more))]}


ONWARDS = [(72300, -21950), (72320, -21940)]


def test_a_line_is_reversed_for_joining_only_if_its_direction_has_no_meaning():
    for code, count in ((2101, 1), (6110, 2)):
        run, found = recut(line_across_seam(ONWARDS[::-1], code))
        assert len(found) == count
        assert run.answers[0].data["seams"]["unmet"] == count - 1
    assert [len(item.points) for item in recut(line_across_seam(ONWARDS))[1]] == [3]


@pytest.mark.parametrize(
    ("sheets", "row"),
    [
        (line_across_seam([(72300, -21949.88), ONWARDS[1]]), ["0.120", "the ends are apart"]),
        (line_across_seam([(72300.04, -21950), ONWARDS[1]]), ["0.040", "the ends are apart"]),
        (
            line_across_seam(ONWARDS) | {UPPER: [element(2, to_stored(UPPER, ONWARDS), code=6111)]},
            ["0.000", "another class or kind"],
        ),
        (line_across_seam([(72310, -21950), ONWARDS[1]]), ["", "no end matches it there"]),
    ],
)
def test_seams_that_do_not_meet_are_listed(sheets, row):
    run, found = recut(sheets)
    _, listed = run.files["sokuchi_jgd2000-10.seams.csv"].decode().splitlines()
    assert len(found) == 2
    assert listed.split(",")[-2:] == row
    assert listed.split(",")[:3] == [LOWER.name, "7", UPPER.name]


@pytest.mark.parametrize(("offset", "met"), [(0, 300), (0.03, 0)])
def test_an_end_on_a_crowded_edge_is_compared_with_few_others(offset, met, monkeypatch):
    """Within the 5 m that are searched, each of these ends has a hundred neighbours."""
    places = [-21950 + 0.1 * n for n in range(300)]
    lower = [element(2, to_stored(LOWER, [(72295, y), (72300, y)])) for y in places]
    upper = [element(2, to_stored(UPPER, [(72300, y + offset), (72305, y)])) for y in places]
    compared = mock.create_autospec(seams.Seams._cause, side_effect=seams.Seams._cause)
    monkeypatch.setattr(seams.Seams, "_cause", compared)
    run, _ = recut({LOWER: lower, UPPER: upper})
    assert run.answers[0].data["seams"] == {"met": met, "unmet": 300 - met}
    assert compared.call_count < 1000


def test_two_thousand_ends_that_miss_each_other_are_listed_in_pairs():
    run = convert(read_format_case("two_thousand_unmet_seams.zip"), "a.zip", **RECUT)
    assert run.answers[0].data["seams"] == {"met": 0, "unmet": 2000}


def seam_failures(sheets):
    """Recut the sheets, and return the gap and the cause of each seam that does not meet."""
    listed = recut(sheets)[0].files.get("sokuchi_jgd2000-10.seams.csv", b"").decode()
    return [line.split(",", 7)[-1] for line in listed.splitlines()[1:]]


def test_what_stops_just_short_of_a_seam_is_listed():
    def area(old, *corners):
        return element(1, to_stored(old, box(*corners).exterior.coords), code=3001)

    lower = area(LOWER, 72290, -21950, 72299.99, -21940)
    upper = area(UPPER, 72300.01, -21950, 72310, -21940)
    assert seam_failures({LOWER: [lower], UPPER: [upper]}) == ["0.020,the ends are apart"] * 2
    line = element(2, to_stored(LOWER, [(72290, -21900), (72299.99, -21900)]))
    far = area(UPPER, 72400, -21950, 72410, -21940)
    assert "just short" in seam_failures({LOWER: [line], UPPER: [far]})[0]


def test_closed_lines_are_checked_like_areas():
    lower = element(2, to_stored(LOWER, box(72290, -21950, 72300, -21940).exterior.coords), code=3001)
    upper = element(2, to_stored(UPPER, box(72300, -21949, 72310, -21939).exterior.coords), code=3001)
    assert seam_failures({LOWER: [lower], UPPER: [upper]}) == ["1.000,the ends are apart"] * 2


def test_ends_that_face_an_absent_sheet_are_no_pair():
    lower = element(2, to_stored(LOWER, [(72290, -21990), (72299, -22000)]))
    upper = element(2, to_stored(UPPER, [(72301, -22000), (72310, -21990)]))
    assert seam_failures({LOWER: [lower], UPPER: [upper]}) == []


def test_lines_with_different_attributes_are_not_joined():
    sheets = line_across_seam(ONWARDS)
    sheets[UPPER][0][0] = sheets[UPPER][0][0].replace("12345", "12346")
    run, found = recut(sheets)
    assert len(found) == 2
    assert "other attributes" in run.files["sokuchi_jgd2000-10.seams.csv"].decode()


def test_sheets_that_were_converted_before_are_joined_too():
    old = {f"{old.name}.dm": old_file(old, elements) for old, elements in random_town(1)[1].items()}
    converted = unzipped(convert(old, source="tokyo:10", target="jgd2000:10").data)
    run = convert(converted, source="jgd2000:10", target="jgd2000:10", dm_recut=True)
    direct = recut(random_town(1)[1])[0].answers[0].data
    assert run.answers[0].data["seams"] == direct["seams"]
    assert run.answers[0].data["elements"]["E2"]["written"] == direct["elements"]["E2"]["written"]


def test_circles_and_arcs_keep_their_length():
    """The new neat line Y = −22000 runs through LOWER, 298.02 m from its west edge."""
    circle = element(3, [(100_000, 290_000), (120_000, 310_000), (140_000, 290_000)], code=1)
    arc = element(4, [(100_000, 290_000), (120_000, 310_000), (140_000, 290_000)], code=2)
    whole = element(3, [(100_000, 90_000), (120_000, 110_000), (140_000, 90_000)], code=3)
    run, found = recut({LOWER: [circle, arc, whole]})

    def length(arc):
        a, b, c = arc.points @ (1, 1j)
        inscribed = abs(np.angle((a - b) / (c - b)))
        return abs(c - a) / math.sin(inscribed) * (math.pi - inscribed)

    lengths = [[length(item) for item in found if item.code == code] for code in (1, 2)]
    assert list(map(len, lengths)) == [2, 3]
    assert [item.kind for item in found if item.code == 3] == ["E3"]
    assert list(map(sum, lengths)) == pytest.approx([40 * math.pi, 20 * math.pi], abs=0.02)
    assert "1 circles cross" in run.messages


def test_grids_and_tins_are_divided_among_the_new_sheets():
    grid = ["G 7501 0   0   1 2   2   3   1  10000  10000  50000 280000", integer_fields([1, 2, 3, 4, 5, 6])]
    corners = [(50_000, 280_000), (90_000, 320_000), (50_000, 330_000)]
    tin = ["T 7521 0   0   1 2 0     1     1", *data_records([v for x, y in corners for v in (x, y, x + y)])]
    _, found = recut({LOWER: [grid, tin]})
    grids = sorted(
        (item.data[0][:28].split(), item.header[18:26].split()) for item in found if item.kind == "G"
    )
    assert grids == [([b"1", b"2", b"4", b"5"], [b"2", b"2"]), ([b"3", b"6", b"0", b"0"], [b"2", b"1"])]
    points = np.concatenate([item.points for item in found if item.kind == "T"])
    assert sum(Polygon(triangle).area for triangle in points.reshape(-1, 3, 3)) == pytest.approx(
        1000, abs=0.1
    )
    assert np.ptp(points[:, 2] - points[:, 0] - points[:, 1]) < 0.005


def test_a_group_is_repeated_with_its_attributes():
    def member(records):
        return [records[0][:16] + " 3" + records[0][18:], *records[1:]]

    house = element(
        1, [(0, 290_000), (9000, 290_000), (9000, 310_000), (0, 310_000), (0, 290_000)], code=3001
    )
    group = ["H 3001 0   0   7 2", *member(house), *member(element(8, form=5, text="owner", code=3001))]
    run, _ = recut({LOWER: [group, element(5, at=(5000, 5000), code=3001)]})
    kinds = sorted([item.kind for item in read_elements({n: data})] for n, data in unzipped(run.data).items())
    assert kinds == [["H", "H", "E1", "E8"], ["H", "H", "E1", "E8", "E5"]]


def test_every_kind_is_accounted_for_and_the_index_rebuilt():
    old = zipped({"a.dm": sheet(EVERY_KIND), "a.dmi": index_file(), "readme.pdf": b"%PDF-1.4"})
    run = convert(old, "job.zip", **RECUT, dm_report=True, dm_plot=True, draw=True)
    files = unzipped(run.data)
    account = run.answers[0].data["elements"]
    written = Counter(item.kind for item in read_elements(files) if item.kind != "H")
    assert written == {kind: counts["written"] for kind, counts in account.items()}
    assert len(written) == 10
    first, names, classes = files.pop("index.dmi").splitlines()
    assert int(first[34:37]) == len(files)
    assert names.decode().strip() == "".join(name[:-3] for name in files)
    assert classes.startswith(b"21012101")
    assert "readme.pdf" in run.messages
    assert all(
        ElementTree.fromstring(plot) is not None
        for plot in unzipped(run.files["job_jgd2000-10.plots.zip"]).values()
    )
    assert "Old sheet lines" in "".join(ElementTree.fromstring(run.answers[0].drawing).itertext())
    html = run.files["job_jgd2000-10.accuracy.html"].decode()
    assert all(
        words in html for words in ("図郭割の変更", "不足する旧図郭", "平面直角座標値は、世界測地系に対応")
    )


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (old_file(LOWER, []), "recut.overlap"),
        (old_file(UPPER, [], level=1000), "recut.unlike"),
        (old_file(UPPER, EVERY_KIND)[:-86], "sheet.dm_cut_short"),
        (old_file(UPPER, [element(2, [(0, 0), (9_000_000, 0)])]), "Record 8: This position"),
        (b"X,Y\n72000.123,-22000.456\n", "recut.not_dm"),
    ],
)
def test_nothing_is_written_if_any_input_is_unusable(other, words, command, write, tmp_path):
    files = write("a.dm", old_file(LOWER, EVERY_KIND)), write("b.dm" if other[:1] == b"M" else "b.csv", other)
    status, _, err = command("convert", *files, "--from", "tokyo:10", "--to", "jgd2000:10", "--dm-recut")
    assert status == 2, err
    assert words in err, err
    assert len(list(tmp_path.iterdir())) == 2, err


def test_sheets_of_a_nonstandard_size_keep_their_lattice():
    old = sheet([element(2, [(0, 0), (250_000, 350_000)])], (72010, -22020, 72260, -21670), "A-1")
    run = convert(old, "a.dm", **RECUT)
    corners = [DmFile(data).sheets[0].corners[2] for data in unzipped(run.data).values()]
    assert "no sheet of 250 × 350 m" in run.messages
    assert not ((np.array(corners) - (72010, -22020)) % (250, 350)).any()


def test_the_real_excerpts_keep_their_level_and_their_annotations():
    old = {name: sample(f"dm/{name}.EXCERPT.dm").read_bytes() for name in ("02JF613", "02JF711")}
    run = convert(
        {f"{n}.dm": data for n, data in old.items()},
        source="tokyo:2",
        target="jgd2000:2",
        trust_from=True,
        dm_recut=True,
    )
    sheets = [DmFile(data).sheets[0] for data in unzipped(run.data).values()]
    assert {(new.level, Sheet.numbered(new.name).level) for new in sheets} == {(1000, 2500)}
    assert sum(item.kind == "E7" for new in sheets for item in new.elements) == 8


def test_memory_does_not_grow_with_the_job():
    def peak(count):
        line = [(1000 * (n % 290), 390 * n) for n in range(1000)]
        olds = [
            Sheet.containing(10, 72000 + 300 * (n // 6), -22000 + 400 * (n % 6), 500) for n in range(count)
        ]
        files = {f"{old.name}.dm": old_file(old, [element(2, line)] * 5) for old in olds}
        tracemalloc.start()
        run = convert(files, **RECUT)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most - 2 * len(run.data)

    peak(1)
    assert peak(24) < 1.5 * peak(6)


def test_the_accuracy_table_has_the_length_or_area_of_each_class():
    shapes, elements = random_town(2)
    run, _ = recut(elements, dm_report=True)
    rows = openpyxl.load_workbook(io.BytesIO(run.files["sokuchi_jgd2000-10.accuracy.xlsx"])).active.values
    sizes = {int(row[0]): row[4:6] for row in rows if row[1] in ("面", "線")}
    for code, measured in sizes.items():
        new = to_jgd2000(shapes[code])
        assert measured == pytest.approx([new.area or new.length] * 2, abs=1 if new.area else 0.02)
    assert len(sizes) > 70


def test_cutting_alone_claims_no_conversion():
    old = convert(sheet(EVERY_KIND), "a.dm", source="tokyo:10", target="jgd2000:10", dm_method="point").data
    run = convert(old, "a.dm", source="jgd2000:10", target="jgd2000:10", dm_recut=True, dm_report=True)
    assert {data.splitlines()[3][70:73] for data in unzipped(run.data).values()} == {b"211"}
    assert "全座標" not in run.files["a_jgd2000-10.accuracy.html"].decode()


def test_attributes_find_their_elements_by_number():
    def numbered(records, number):
        return [f"{records[0][:12]}{number:4d}{records[0][16:]}", *records[1:]]

    points = [numbered(element(5, at=(5000, y)), n) for n, y in ((1, 5000), (2, 350_000))]
    notes = [numbered(element(8, form=5, text=f"of {n}"), n) for n in (1, 2)]
    run, found = recut({LOWER: [*points, *notes, element(8, form=5, text="lost", code=9999)]})
    pairs = [(a, b) for a, b in itertools.pairwise(found) if a.kind == "E5"]
    assert [(a.header[12:16] == b.header[12:16], b.data[0].strip()) for a, b in pairs] == [
        (True, b"of 1"),
        (True, b"of 2"),
    ]
    assert "1 attribute records have no position" in run.messages


def test_an_area_that_crosses_itself_is_closed_and_reported():
    bow = [(0, 290_000), (9000, 310_000), (0, 310_000), (9000, 290_000), (0, 290_000)]
    run, found = recut({LOWER: [element(1, bow)]})
    assert all((item.points[0] == item.points[-1]).all() for item in found)
    assert "recut.crossed" in run.messages


def test_ends_that_both_stop_short_are_listed():
    sheets = line_across_seam([(72300.4, -21950), ONWARDS[1]])
    sheets[LOWER] = [element(2, to_stored(LOWER, [(72295, -21950), (72299.6, -21950)]), code=6110)]
    assert ",0.800," in recut(sheets)[0].files["sokuchi_jgd2000-10.seams.csv"].decode()
