"""Each earthquake correction is applied once where it is due, and is reported where it is missing."""

import json
from functools import cache

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import FILE_CASES, convert, run, shapefile_parts
from helpers import made_up_tohoku, par_text, sample
from printed import Printed, expect_refusal
from sokuchi import Status, Transformer, load_grid
from sokuchi.grids import events

WGS = pyproj.Geod(ellps="GRS80")
# For each of GSI's files: the place where its shift is greatest, and that shift in metres.
PLACES = {
    "tokachi2003": ((42.271, 143.319), 0.78),
    "tokachi2003b": ((43.537, 145.094), 0.27),
    "fukuoka2005": ((33.621, 130.219), 0.17),
    "noto2007_BL": ((37.212, 136.681), 0.37),
    "chuetsuoki2007": ((37.512, 138.656), 0.28),
    "iwatemiyagi2008": ((38.979, 140.719), 0.73),
    "miyakojima2008": ((24.737, 125.456), 1.18),
    "kumamoto2016_BL": ((32.754, 130.906), 1.01),
    "noto2024_BL": ((36.954, 137.481), 0.12),
    "noto2024_02BL": ((37.304, 136.956), 1.20),
}
TOKACHI = PLACES["tokachi2003"][0]
KUMAMOTO = PLACES["kumamoto2016_BL"][0]
SECOND = 1 / 3600


@cache
def real_grid(name):
    return load_grid(sample(f"par/{name}.gsb"))


def distance_to(point, result):
    """Return the distance in metres from a latitude and longitude to a result."""
    return WGS.inv(point[1], point[0], result.east, result.north)[2]


def datums_around(name):
    """Return the datums before and after the earthquake of this file."""
    return ("jgd2011", "jgd2024") if "2016" in name or "2024" in name else ("jgd2000", "jgd2011")


@pytest.fixture
def kumamoto(write):
    """Return a made-up grid that moves everything near Kumamoto 0.01″ north."""
    text = par_text("for PatchJGD Ver.9.0", lambda *_: (0.01, 0), (32.7, 32.8, 130.85, 130.95))
    return load_grid(write("kumamoto2016_BL.par", text))


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("name", PLACES)
def test_without_its_grid_each_place_is_marked(name, backward):
    systems = ("jgd2024", "tokyo") if backward else ("tokyo", "jgd2024")
    result = Transformer(*systems, allow_uncorrected=True).transform(*PLACES[name][0])
    assert result.converted
    assert Status.CORRECTION_DUE in result.status
    messages = " ".join(map(str, result.caveats))
    assert f"{name}.par, up to {PLACES[name][1]:.2f} m" in messages or name == "tokachi2003b"


@pytest.mark.parametrize("how", ["grids", "kept"])
@pytest.mark.parametrize("name", PLACES)
def test_with_its_grid_each_place_moves_as_proj_has_it_and_comes_back(name, how):
    (point, shift), (old, new) = PLACES[name], datums_around(name)
    options = {how: [real_grid(name)], "surveyed": 2000, "allow_uncorrected": True}
    there = Transformer(old, new, **options).transform(*point)
    proj = pyproj.Transformer.from_pipeline(f"+proj=hgridshift +grids={sample(f'par/{name}.gsb')}")
    assert distance_to(proj.transform(*point[::-1])[::-1], there) < 1e-4
    assert distance_to(point, there) == pytest.approx(shift, abs=0.011)
    assert not there.status & (Status.CORRECTION_DUE | Status.GRID_HOLE)
    assert distance_to(point, Transformer(new, old, **options).transform(there.north, there.east)) < 1e-5


@pytest.mark.parametrize("name", PLACES)
def test_the_listed_region_holds_the_real_grid_under_any_name(name, write):
    grid = load_grid(write("renamed.gsb", sample(f"par/{name}.gsb").read_bytes()))
    assert events.file_of(grid).name == name
    assert events.file_of(grid).region.holds(*grid.lattice.centres()).all()


@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_files_of_one_event_count_once(order):
    grids = [real_grid("tokachi2003"), real_grid("tokachi2003b")][::order]
    result = Transformer("jgd2000", "jgd2011", grids=grids).transform(43.5375, 145.10625)
    assert (result.north, result.east) == pytest.approx((43.537501918, 145.106247949), abs=1e-9)
    assert "only tokachi2003 Ver.1.0.0 is applied" in str(result.steps[1])


def test_overlapping_files_of_an_unlisted_event_count_once():
    grids = [FILE_CASES / "quake2030_a.par", FILE_CASES / "quake2030_b.par"]
    result = Transformer("jgd2011", "jgd2011", grids=grids).transform(36.104, 140.02)
    assert result.north == pytest.approx(36.104 + 0.01 * SECOND, abs=1e-12)


def test_two_earthquakes_of_one_year_add_up(write):
    box = (36.0, 36.1, 140.0, 140.1)
    grids = [
        write(f"{n}2030.par", par_text("for PatchJGD", lambda *_, v=v: (v, 0), box))
        for n, v in (("a", 0.01), ("b", 0.05))
    ]
    result = Transformer("jgd2011", "jgd2011", grids=grids).transform(36.05, 140.05)
    assert result.north == pytest.approx(36.05 + 0.06 * SECOND, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("noto2024_02BL", (37.39, 136.9)),
        ("noto2024_02BL", (37.44, 137.26)),
        ("kumamoto2016_BL", (32.79, 130.83)),
    ],
)
def test_a_point_where_the_ground_broke_up_is_marked_as_a_hole(name, point):
    assert (
        Transformer("jgd2011", "jgd2024", grids=[real_grid(name)]).transform(*point).status
        == Status.GRID_HOLE
    )


@pytest.mark.parametrize(
    ("source", "target", "surveyed", "point", "expected"),
    [
        ("tokyo", "jgd2011", 2020, TOKACHI, "marked"),
        ("tokyo", "jgd2000", None, TOKACHI, "info"),
        ("tokyo", "wgs84", None, KUMAMOTO, "info"),
        ("wgs84", "jgd2000", None, TOKACHI, "info"),
        ("tokyo", "jgd2011", None, KUMAMOTO, "warning"),
        ("tokyo", "jgd2000", None, KUMAMOTO, None),
        ("jgd2000", "jgd2011", None, TOKACHI, "asked"),
        ("jgd2000", "jgd2011", 2002, TOKACHI, "marked"),
        ("jgd2000", "jgd2011", 2004, TOKACHI, None),
        ("jgd2000", "jgd2024", None, KUMAMOTO, "marked"),
        ("jgd2011", "jgd2024", None, TOKACHI, None),
        ("jgd2011", "jgd2024", None, KUMAMOTO, "asked"),
        ("jgd2011", "jgd2024", 2016, KUMAMOTO, "asked"),
        ("jgd2011", "jgd2024", "2016-03", KUMAMOTO, "marked"),
        ("jgd2011", "jgd2024", "平成28年5月", KUMAMOTO, None),
        ("jgd2024", "jgd2011", 2012, KUMAMOTO, "marked"),
        ("jgd2011", "jgd2011:2", None, KUMAMOTO, None),
        ("jgd2011", "jgd2011:2", 2012, KUMAMOTO, "warning"),
        ("jgd2024", "wgs84", None, KUMAMOTO, None),
    ],
)
def test_a_missing_correction_is_reported_according_to_datums_and_survey_date(
    source, target, surveyed, point, expected
):
    result = Transformer(source, target, surveyed=surveyed).transform(*point)

    def kind(caveat):
        asks = any("surveyed" in choice.options for choice in caveat.choices)
        if caveat.status:
            return "marked"
        return "asked" if asks else caveat.level

    assert list(map(kind, result.caveats)) == ([expected] if expected else [])
    assert result.status == (Status.CORRECTION_DUE if expected == "marked" else Status.OK)
    assert all("gsi.go.jp" in caveat.choices[-1].link for caveat in result.caveats)


@pytest.mark.parametrize("point", [("34.6937°", "135.5023°"), ("33.5597°", "133.5311°")])
def test_osaka_and_kochi_get_no_diagnostic(point):
    answer = run("point", {}, source="tokyo", target="jgd2024", north=point[0], east=point[1]).answers[0]
    assert (answer.data["status"], answer.diagnostics) == ("ok", [])


def test_the_extent_of_hyuganada_is_reported_as_unknown():
    (caveat,) = Transformer("jgd2011", "jgd2024", surveyed=2020).transform(31.91, 131.42).caveats
    assert "extent is unknown" in str(caveat)


@pytest.mark.parametrize(
    ("how", "source", "target", "surveyed", "moves"),
    [
        ("kept", "jgd2011", "jgd2024", 2012, True),
        ("kept", "jgd2011", "jgd2024", None, False),
        ("kept", "jgd2011", "jgd2024", 2018, False),
        ("kept", "jgd2000", "jgd2024", None, True),
        ("kept", "jgd2000", "jgd2011", None, False),
        ("kept", "jgd2011", "jgd2011", 2012, True),
        ("kept", "jgd2000", "jgd2000", 2005, False),
        ("grids", "jgd2011", "jgd2024", None, True),
        ("grids", "jgd2011", "jgd2024", 2018, False),
    ],
)
def test_a_grid_is_applied_according_to_datums_and_survey_date(
    kumamoto, how, source, target, surveyed, moves
):
    result = Transformer(source, target, surveyed=surveyed, **{how: [kumamoto]}).transform(*KUMAMOTO)
    shift = 0.01 * SECOND if moves else 0
    assert result.north == pytest.approx(KUMAMOTO[0] + shift, abs=1e-12)
    assert any("by the grid kumamoto2016_BL Ver.9.0" in str(step) for step in result.steps) == moves


def test_a_grid_that_is_both_chosen_and_kept_counts_once(kumamoto, write):
    copy = write("熊本2016.par", par_text("for PatchJGD", lambda *_: (0.01, 0), (32.7, 32.8, 130.85, 130.95)))
    result = Transformer("jgd2000", "jgd2024", grids=[copy], kept=[kumamoto]).transform(*KUMAMOTO)
    assert result.north == pytest.approx(KUMAMOTO[0] + 0.01 * SECOND, abs=1e-12)


@given(st.lists(st.tuples(st.floats(24, 45.5), st.floats(123, 146)), min_size=1, max_size=8))
def test_a_points_marks_do_not_depend_on_its_neighbours(points):
    transformer = Transformer("jgd2000", "jgd2024", surveyed=2001, allow_uncorrected=True)
    together = transformer.transform(*np.array(points).T)
    for index, point in enumerate(points):
        alone = transformer.transform(*point)
        assert alone.status == together.status[index]
        assert set(alone.caveats) == {caveat for caveat, where in together.caveats.items() if where[index]}


def test_a_file_counts_and_lists_the_rows_that_lack_a_correction():
    data = "lat,lon\n42.271,143.319\n34.6937,135.5023\n32.754,130.906\n"
    result = convert(data, source="tokyo", target="jgd2024")
    assert result.counts == {"ok": 1, "correction_due": 2}
    assert "1 of 3: Not corrected for the 2003 Tokachi-oki earthquake" in result.messages
    rows = result.files["points_jgd2024.report.csv"].decode().splitlines()[1:]
    assert "tokachi2003.par" in rows[0]
    assert "kumamoto2016_BL.par" in rows[1]


def test_sheet_tables_report_a_missing_correction_too():
    result = run("sheet_tables", {}, source="tokyo:2", target="jgd2024:2", sheets="02KD871", preview=True)
    assert "Kumamoto" in result.messages


class TestGeometriesAcrossAGridEdge:
    INSIDE, OUTSIDE = [140.87, 38.26], [140.70, 38.26]
    SIZE = WGS.inv(140.8, 38.26, 140.8 + 0.13 * SECOND, 38.26 - 0.03 * SECOND)[2]

    @pytest.fixture
    def options(self, write):
        return {
            "source": "jgd2000",
            "target": "jgd2011",
            "grids": [load_grid(write("t.par", made_up_tohoku()))],
        }

    def test_the_gap_is_reported_in_each_format(self, options):
        line = [self.INSIDE, self.OUTSIDE]
        files = (
            {"a.geojson": json.dumps({"type": "LineString", "coordinates": line})},
            {"a.csv": 'id,WKT\n1,"LINESTRING (140.87 38.26, 140.70 38.26)"\n'},
            shapefile_parts(lambda writer: writer.line([line])),
        )
        for data in files:
            assert f"by up to {self.SIZE:.3f} m" in convert(data, **options).messages

    def test_separate_points_cannot_tear(self, options):
        data = json.dumps({"type": "MultiPoint", "coordinates": [self.INSIDE, self.OUTSIDE]})
        assert "tears" not in convert(data, "a.geojson", **options).messages

    def test_the_gap_is_reported_at_the_coast_of_the_real_grid(self):
        grids = [load_grid(sample("par/touhokutaiheiyouoki2011.zip"))]
        messages = convert(
            (FILE_CASES / "coast-line.geojson").read_bytes(), "a.geojson", target="jgd2011", grids=grids
        ).messages
        assert "tears them by up to 3.6" in messages

    def test_the_gap_is_reported_where_the_tokyo_grid_gives_way_to_three_parameters(self):
        data = json.dumps({"type": "LineString", "coordinates": [[124.16, 24.34], [124.16, 24.0]]})
        assert (
            "tears them by up to 2" in convert(data, "a.geojson", source="tokyo", target="jgd2000").messages
        )


def caveat_text(source, target, place, height=None, **options):
    """Convert one point, and return the text of all its caveats."""
    return Printed(
        " ".join(map(str, Transformer(source, target, **options).transform(*place, height).caveats))
    )


def test_heights_are_reported_as_lacking_an_earthquake_correction():
    options = {"height_from": "ellipsoidal", "surveyed": 2013}
    kumamoto, osaka = (32.754, 130.906), (34.69, 135.5)
    assert "heights are not corrected for the 2016" in caveat_text(
        "jgd2011", "jgd2024", kumamoto, 200, **options
    )
    assert "heights" not in caveat_text("jgd2011", "jgd2024", kumamoto, **options)
    assert not caveat_text("jgd2011", "jgd2024", osaka, 200, **options)
    assert not caveat_text("jgd2011", "jgd2024", kumamoto, 200, **options | {"surveyed": 2018})


def test_the_library_warns_of_unrevised_heights():
    assert "convert.heights_unrevised" in caveat_text("jgd2011", "jgd2024", (34.69, 135.5), 5)
    assert not caveat_text("jgd2011", "jgd2024", (34.69, 135.5))


def test_a_date_that_speaks_against_the_datum_is_pointed_out():
    sendai = 38.26, 140.87
    assert "correction.too_early" in caveat_text("jgd2011", "jgd2024", sendai, surveyed=2009)
    assert "correction.too_late" in caveat_text(
        "jgd2000", "jgd2024", sendai, surveyed=2018, allow_uncorrected=True
    )
    assert not caveat_text("jgd2011", "jgd2024", (34.69, 135.5), surveyed=2009)
    with expect_refusal("correction.future"):
        Transformer("jgd2011", "jgd2024", surveyed=2961)
