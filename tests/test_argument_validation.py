"""The library raises SokuchiError for every bad argument, whatever its type."""

import datetime
import inspect
from decimal import Decimal

import numpy as np
import pytest

import sokuchi
from converting import NEW_X, PLANE, X, Y
from helpers import MANUAL, made_up_tohoku
from printed import expect_refusal
from sokuchi.app.cli import arguments

OLD, NEW = [row[:2] for row in MANUAL], [row[4:6] for row in MANUAL]
OLD_ANGLES = [[36.5, 140.2], [36.52, 140.2], [36.5, 140.23]]
NEW_ANGLES = [[latitude + 0.0031, longitude - 0.0033] for latitude, longitude in OLD_ANGLES]
KNOWN = {"A": (0, 0), "B": (0, 800), "C": (1200, 400)}
ROWS = [sokuchi.Observation(n, "P", distance=d) for n, d in [("A", 500.05), ("B", 500.05), ("C", 900.09)]]
CONTROL = sokuchi.ControlPoints(list("abcd"), OLD, NEW)
OPTIONS = set(arguments.defaults("convert")) - {"files", "job", "json", "settle", "detail"}

# Each public callable, with arguments that it accepts.
GOOD_CALLS = [
    (sokuchi.make_grid, {"old": OLD_ANGLES, "new": NEW_ANGLES}),
    (sokuchi.convert_file, dict.fromkeys(OPTIONS) | {"path": "a.csv", "output": "b.csv", **PLANE}),
    (sokuchi.Ellipsoid, {"name": "a", "semimajor_axis": 6e6, "inverse_flattening": 300}),
    (sokuchi.GRS80.meridian_arc, {"latitude": 36}),
    (sokuchi.Helmert, {"t1": 1, "t2": 2, "t3": 3}),
    (sokuchi.TOKYO_TO_ITRF94.inverse, {"x": 1, "y": 2, "z": 3}),
    (sokuchi.from_geocentric, {"x": 6e6, "y": 1, "z": 1}),
    (sokuchi.to_geocentric, {"latitude": 36, "longitude": 140}),
    (sokuchi.Sheet.numbered, {"text": "09LD"}),
    (sokuchi.Sheet.containing, {"zone": 9, "x": 1, "y": 1, "level": 500}),
    (sokuchi.load_grid, {"path": "t.par"}),
    (sokuchi.load_grids, {"path": "t.par"}),
    (sokuchi.geoid_height, {"latitude": 36.0, "longitude": 140.0}),
    (sokuchi.Observation, {"station": "A", "target": "P", "distance": 500}),
    (sokuchi.adjust, {"observations": ROWS, "known": KNOWN, "system": "jgd2011:9", "survey_class": 3}),
    (sokuchi.ControlPoints, {"names": list("abcd"), "old": OLD, "new": NEW}),
    (sokuchi.check_distances, {"old": OLD, "new": NEW}),
    (sokuchi.LocalTransformer, {"control": CONTROL, "method": "affine"}),
    (sokuchi.System, {"datum": sokuchi.Datum.TOKYO, "zone": 9}),
    (sokuchi.System.parse, {"text": "tokyo"}),
    (sokuchi.System.from_epsg, {"code": 4301}),
    (sokuchi.Transformer, PLANE | {"method": "sea"}),
    (sokuchi.Transformer(**PLANE).transform, {"north": X, "east": Y}),
]
ODD_VALUES = [
    *(None, True, -1, 3.5, float("nan"), 1j, object()),
    *("", "abc", "12.5", "a\0b", b"x"),
    *([], [[]], [None], ["a"], [1, 2, 3], [[0, 9]], [[1, 2], [3]], np.zeros((2, 3))),
    *({}, {"A": "x"}, {"A": 5}, {1: (1, 2)}),
]


@pytest.fixture(autouse=True)
def input_files(write, monkeypatch, tmp_path):
    """Write the files that GOOD_CALLS name into the test's folder, and work there."""
    monkeypatch.chdir(tmp_path)
    write("a.csv", f"X,Y\n{X},{Y}\n")
    write("t.par", made_up_tohoku())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("function", "good"), GOOD_CALLS, ids=[call[0].__qualname__ for call in GOOD_CALLS])
def test_no_argument_raises_anything_but_our_error(function, good):
    function(**good)
    names = {*good, *inspect.signature(function).parameters} - {"options"}
    for name in sorted(names):
        is_file_option = name in OPTIONS and function is sokuchi.convert_file
        values = ODD_VALUES[::3] if is_file_option else ODD_VALUES
        for value in values:
            try:
                function(**(good | {name: value}))
            except sokuchi.SokuchiError as error:
                assert str(error)
                assert error.message.text("ja")


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: sokuchi.make_grid([], []), "old"),
        (lambda: sokuchi.make_grid(OLD_ANGLES * 2, NEW_ANGLES * 2), "no two of them in one place"),
        (lambda: sokuchi.make_grid(OLD, NEW), "survey.grid_outside_japan"),
        (lambda: sokuchi.Observation("A", "P", distance="500.05"), "distance must be a number"),
        (lambda: sokuchi.adjust_gama(None), "source"),
        (lambda: sokuchi.check_distances(np.zeros((2, 3)), np.zeros((2, 3))), "rows of two"),
        (lambda: sokuchi.check_distances(OLD, NEW[:3]), "argument.as_many_as_old"),
        (lambda: sokuchi.check_distances(OLD, NEW, [[0, 4]]), "from 0 to 3"),
        (lambda: sokuchi.Datum("nad83"), "jgd2011"),
        (lambda: sokuchi.convert_file([], **PLANE), "at least one path"),
        (lambda: sokuchi.convert_file("a.csv", metod="sea", **PLANE), "metod"),
        (lambda: sokuchi.convert_file("a.csv", dm_method="some", **PLANE), "point, corners, all"),
        (
            lambda: sokuchi.convert_file("a.csv", method="grid", land_point=(X, Y), **PLANE),
            "survey.land_point_unused",
        ),
    ],
)
def test_the_error_says_what_is_wrong(call, named):
    with expect_refusal(named):
        call()


def test_a_force_of_zero_replaces_nothing(write):
    old = write("a_jgd2000-9.csv", "the user's")
    with expect_refusal("exists"):
        sokuchi.convert_file("a.csv", force=0, **PLANE)
    assert old.read_text() == "the user's"


def test_other_kinds_of_numbers_dates_and_paths_are_accepted(tmp_path):
    row = sokuchi.Observation("A", "P", distance=Decimal("500.05"), vector=np.arange(3), set=1)
    assert (row.distance, row.vector, row.set) == (500.05, (0, 1, 2), "1")
    assert sokuchi.Sheet.containing(np.int64(9), -35363.24, -5992.92, 2500.0).name == "09LD184"
    report = sokuchi.convert_file(
        tmp_path / "a.csv", "new/", surveyed=datetime.date(1999, 1, 1), method="GRID", **PLANE
    )
    assert NEW_X in report.written[0].read_text()
    assert report.written[0].parent.name == "new"
