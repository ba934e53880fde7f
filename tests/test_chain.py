"""The chain of datums from the Tokyo Datum to JGD2024, on made-up grids and on GSI's real ones."""

import jgdtrans
import numpy as np
import pytest

from helpers import MM, SENDAI, TSUKUBA_TOKYO, made_up_tohoku, par_text, random_points_on, sample, unzipped
from printed import expect_refusal
from sokuchi import Family, Status, Transformer, load_grid
from sokuchi.grids import events

TOHOKU = "par/touhokutaiheiyouoki2011.zip"
AROUND_SENDAI = (38.25, 38.375, 140.75, 140.9375)
SECOND = 1 / 3600


def position(result):
    """Return a result's north and east."""
    return result.north, result.east


@pytest.fixture
def tohoku(write):
    """Return the path of a made-up Tohoku grid whose name gives no hint of that."""
    return write("any-name.par", made_up_tohoku())


@pytest.mark.parametrize(
    ("source", "target"), [("jgd2000", "jgd2011"), ("tokyo", "jgd2024"), ("jgd2011", "tokyo")]
)
def test_eastern_japan_is_not_converted_without_the_tohoku_grid(source, target):
    result = Transformer(source, target).transform(*SENDAI)
    assert result.status is Status.NEEDS_GRID
    assert np.isnan(result.north)
    assert "touhokutaiheiyouoki2011.par" in str(result.status.explain()[0])
    assert Transformer(source, target, allow_uncorrected=True).transform(*SENDAI).status is Status.UNCORRECTED


def test_a_conversion_to_wgs84_without_the_tohoku_grid_is_marked_but_not_refused():
    result = Transformer("jgd2000", "wgs84").transform(*SENDAI)
    assert (position(result), result.status) == (SENDAI, Status.UNCORRECTED)
    assert "taken as JGD2011" in str(result.steps[-1])


def test_a_point_can_have_several_statuses():
    result = Transformer("tokyo", "wgs84", "3param").transform(*SENDAI)
    assert result.status == Status.THREE_PARAMETERS | Status.UNCORRECTED


@pytest.mark.parametrize(
    "city", [(35.01, 135.77), (34.69, 135.5), (33.59, 130.4), (43.06, 141.35), (26.21, 127.68)]
)
def test_outside_the_tohoku_region_jgd2000_equals_jgd2011(city):
    result = Transformer("jgd2000", "jgd2011").transform(*city)
    assert (position(result), result.status) == (city, Status.OK)


def test_jgd2024_leaves_positions_unchanged_and_says_so():
    result = Transformer("jgd2011", "jgd2024").transform(*SENDAI)
    assert position(result) == SENDAI
    assert "unchanged" in str(result.steps[0])


def test_the_tohoku_grid_is_known_by_its_content_and_its_holes_are_marked(tohoku):
    result = Transformer("jgd2000", "jgd2011", grids=[tohoku]).transform(
        [38.26, 38.305, 35], [140.87, 140.905, 135]
    )
    assert list(result.status) == [Status.OK, Status.GRID_HOLE, Status.OK]
    assert result.north == pytest.approx([38.26 - 0.03 * SECOND, 38.305, 35], abs=1e-12)
    assert "Ver.9.9.9" in str(result.steps[0])


def test_all_grids_apply_in_date_order_and_are_undone_in_reverse(tohoku, write):
    def patch(name, year, shift):
        return write(
            name, par_text("for PatchJGD Ver.1.0.0", lambda *_: shift, AROUND_SENDAI, remark=f"{year}年")
        )

    epoch = write("semi.par", par_text("for SemiDynaEXE", lambda *_: (0.01, 0.02, 0.3), AROUND_SENDAI, 5))
    grids = [patch("b.par", 2022, (0.2, 0)), epoch, patch("a.par", 2021, (0.1, 0)), tohoku]
    grids.append(patch("early.par", 2008, (0, 0.4)))
    there = Transformer("tokyo", "jgd2024", grids=grids, epoch="to-current").transform(*SENDAI, 10)
    base = Transformer("tokyo", "jgd2000").transform(*SENDAI)
    assert position(there) == pytest.approx(
        (base.north + 0.28 * SECOND, base.east + 0.55 * SECOND), abs=1e-12
    )
    assert there.height == pytest.approx(10.3)
    used = [str(step).partition("grid ")[2].split()[0] for step in there.steps if "grid " in str(step)]
    assert used == ["TKY2JGD", "early", "any-name", "a", "b", "semi"]

    back = Transformer("jgd2024", "tokyo", grids=grids, epoch="to-reference")
    result = back.transform(*position(there), there.height)
    assert (*position(result), result.height) == pytest.approx((*SENDAI, 10), abs=MM / 100)
    undone = Transformer("jgd2011", "jgd2011", grids=grids[:1], reverse=True).transform(*SENDAI)
    assert undone.north == pytest.approx(SENDAI[0] - 0.2 * SECOND, abs=1e-12)

    with expect_refusal("system.which_epoch") as question:
        Transformer("jgd2011", "jgd2011", grids=[epoch])
    assert len(question.value.choices) == 2
    with expect_refusal("does not pass through JGD2011"):
        Transformer("tokyo", "jgd2000", grids=grids[:1])
    with expect_refusal("system.grid_twice"):
        Transformer("jgd2011", "jgd2011", grids=grids[:1] * 2)
    outside = Transformer("jgd2011", "jgd2011", grids=[epoch], epoch="to-current").transform(35, 135)
    assert outside.status is Status.OUTSIDE_GRID


def test_a_users_tky2jgd_grid_comes_before_the_bundled_one(write):
    iwo = par_text("JGD2000-TokyoDatum Ver.2.1.2", lambda *_: (1, 2), (24.75, 24.8, 141.3, 141.35))
    result = Transformer("tokyo", "jgd2000", grids=[write("new.par", iwo)]).transform(
        [24.78, 35], [141.32, 135.7]
    )
    assert list(result.status) == [Status.OK, Status.OK]
    assert result.north[0] == pytest.approx(24.78 + SECOND, abs=1e-12)
    assert [str(step).rpartition("Ver.")[2] for step in result.steps] == ["2.1.2", "2.1.1"]


def test_elevations_are_revised_only_by_the_revision_file(write):
    heights = {"height_from": "elevation2011", "height_to": "elevation2024"}
    with expect_refusal("hyokorevBM_jgd2024_h"):
        Transformer("jgd2011", "jgd2024", **heights)
    rows = par_text("for PatchJGD(H) Ver.1.0.0", lambda *_: (0.25, 0), AROUND_SENDAI)
    grid = load_grid(write("hyokorevBM_jgd2024_h.par", rows))
    assert grid.family is Family.REVISION
    result = Transformer("jgd2011", "jgd2024", grids=[grid], **heights).transform(
        [38.26, 35], [140.87, 135], 10
    )
    assert (result.height[0], result.status[1]) == (10.25, Status.NO_HEIGHT_DATA)
    back = Transformer(
        "jgd2024", "jgd2011", grids=[grid], height_from="elevation2024", height_to="elevation2011"
    )
    assert back.transform(*SENDAI, 10.25).height == 10


def test_an_earthquakes_height_grid_moves_only_heights(write):
    grid = write("quake2016_h.par", par_text("for PatchJGD(H)", lambda *_: (-1.263, 0), AROUND_SENDAI))
    result = Transformer("jgd2011", "jgd2011", grids=[grid]).transform(*SENDAI, 0)
    assert (*position(result), result.height) == (*SENDAI, -1.263)


# GSI's results as the tests of p4ken/jgd, jgdtrans and chiriin quote them.
@pytest.mark.parametrize(
    ("file", "way", "start", "end"),
    [
        (TOHOKU, "forward", (38.26, 140.87), (38.259991997, 140.870036378)),
        (TOHOKU, "forward", (38.2985120586605, 141.5559006163195), (38.298495306, 141.555963019)),
        (TOHOKU, "inverse", (38.29849530463122, 141.55596301776936), (38.298512058, 141.555900614)),
        ("par/SemiDyna2023.par", "forward", (*TSUKUBA_TOKYO, 0), (36.103773019, 140.087859244, 0.096)),
        (
            "par/SemiDyna2023.par",
            "inverse",
            (36.10377301875336, 140.08785924400115, 0),
            (*TSUKUBA_TOKYO, -0.096),
        ),
        ("par/SemiDyna2021.par", "inverse", (43.06431, 141.346879), (43.064314092, 141.346874164)),
        (
            "par/SemiDyna2021.par",
            "forward",
            (35.664108, 138.568455, 270),
            (35.664107178, 138.568458156, 270.067),
        ),
        (
            "par/SemiDyna2023.par",
            "forward",
            (36.651306, 138.180904, 371.5),
            (36.651305503, 138.180909614, 371.523),
        ),
        ("par/SemiDyna2021.par", "forward", (34.730278, 136.508611), (34.730276217, 136.508613992)),
        ("par/SemiDyna2021.par", "forward", (34.685274, 135.832861), (34.685272117, 135.832864386)),
        (
            "par/SemiDyna2021.par",
            "inverse",
            (35.503449, 134.238261, 4.8),
            (35.503451078, 134.238253492, 4.883),
        ),
    ],
)
def test_real_grids_give_gsis_published_results(file, way, start, end):
    result = getattr(load_grid(sample(file)), way)(*start)
    assert position(result) == pytest.approx(end[:2], abs=0.3 * MM)
    if len(end) == 3:
        assert result.height == pytest.approx(end[2], abs=0.5e-3)  # published to the millimetre


def test_the_hole_in_the_real_grid_at_iwaki_is_marked():
    result = Transformer("jgd2000", "jgd2011", grids=[sample(TOHOKU)]).transform(37.093698, 140.829111)
    assert position(result) == (37.093698, 140.829111)
    assert result.status == Status.GRID_HOLE


def test_the_region_holds_all_of_the_real_grid():
    grid = load_grid(sample(TOHOKU))
    rows, columns, _ = grid.lattice.nodes()
    assert events.tohoku_file().region.holds(*grid.lattice.frame.degrees(rows + 0.5, columns + 0.5)).all()


@pytest.mark.parametrize(("file", "kind"), [(TOHOKU, "PatchJGD"), ("par/SemiDyna2024.par", "SemiDynaEXE")])
def test_real_grids_agree_with_jgdtrans(file, kind):
    data = sample(file).read_bytes()
    (data,) = unzipped(data).values() if file.endswith(".zip") else [data]
    oracle = jgdtrans.loads(data.decode("cp932"), format=kind)
    grid = load_grid(sample(file))
    start = np.array(random_points_on(grid, 2000))
    there = grid.forward(*start, 0)
    ours = np.array([there.north, there.east, there.height])[:, there.converted]
    theirs = np.array([tuple(oracle.forward(*point, 0)) for point in start.T[there.converted].tolist()]).T
    assert ours.shape[1] > 1400
    assert np.abs(ours - theirs)[:2].max() < MM / 1000
    assert np.abs(ours - theirs)[2].max() < 1e-9
    assert np.abs(position(grid.inverse(*theirs)) - start[:, there.converted]).max() < MM / 100


@pytest.mark.parametrize(
    ("choices", "warning"),
    [
        ({"height_from": "ellipsoidal", "height_to": "elevation2024"}, "correction.other_elevations"),
        ({"height_from": "ellipsoidal", "height_to": "elevation2011"}, None),
        ({"surveyed": "2021-06"}, "correction.other_period"),
        ({"surveyed": "2025"}, None),
    ],
)
def test_a_semi_dynamic_grid_warns_of_dates_and_elevations_outside_its_period(choices, warning):
    grids = [sample("par/SemiDyna2024.par")]
    result = Transformer("jgd2011", "jgd2011", grids=grids, epoch="to-reference", **choices).transform(
        33.56, 133.53, 100
    )
    assert [caveat.message.key for caveat in result.caveats] == ([warning] if warning else [])
