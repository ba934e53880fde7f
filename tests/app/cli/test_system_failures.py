"""A full disk, a closed stream and a signal each give one line, the right exit status, and no leftovers.

These tests run the command as a process of its own, since they are about its limits, streams and signals.
"""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import shapely

import delivery_making
from converting import NEW_X, PLANE_FLAGS, X, Y, make_xlsx
from helpers import CASES, ROOT, folder_contents, zipped

TABLE = f"X,Y\n{X},{Y}\n".encode()
POINTS = np.random.default_rng(1).uniform(-500, 500, (3000, 3)).round(3) + (Y, X, 500)

only_unix = pytest.mark.skipif(os.name == "nt", reason="Windows has no such limits, devices or signals")


@pytest.fixture
def start_command(tmp_path):
    """Return a function that starts the command as a process, after running the code in `prelude`.

    The process works in the test's folder, and its temporary files go there too.
    """
    (tmp_path / "temporary").mkdir()
    variables = {"PYTHONPATH": str(ROOT / "py"), "TMPDIR": str(tmp_path / "temporary"), "LC_ALL": "C"}
    variables["PYTHONDONTWRITEBYTECODE"] = "1"  # A limit on file sizes would truncate the .pyc files.

    def start_command(*arguments, prelude="pass", **streams):
        program = f"{prelude}\nfrom sokuchi.app.cli import run\nraise SystemExit(run())"
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        words = [sys.executable, "-c", program, *arguments]
        return subprocess.Popen(words, cwd=tmp_path, env=os.environ | variables, **streams)

    return start_command


@pytest.fixture
def fails_cleanly(start_command, tmp_path):
    """Return a function that runs the command and expects one line of error and an unchanged folder.

    That function returns the line.
    """

    def fails_cleanly(*arguments, status=2, given=None, **options):
        before = folder_contents(tmp_path)
        process = start_command(*arguments, **options)
        lines = process.communicate(given)[1].decode().splitlines()
        assert (process.returncode, len(lines)) == (status, 1), lines
        assert lines[0].startswith("error: ")
        assert folder_contents(tmp_path) == before
        return lines[0]

    return fails_cleanly


def resource_limit_prelude(name, value):
    """Return code that sets this resource limit on the process."""
    return f"import resource; resource.setrlimit(resource.{name}, ({value}, {value}))"


def long_table():
    return "X,Y\n" + "".join(f"{x},{y}\n" for y, x, _ in POINTS)


LARGE_FILES = {
    "a.csv": long_table,
    "a.xls": lambda: (CASES / "outputs/rows.xls").read_bytes(),
    "a.xlsx": lambda: make_xlsx([["X", "Y"], *POINTS[:, 1::-1].tolist()]),
    "a.las": lambda: delivery_making.make_las(POINTS),
    "a.laz": lambda: delivery_making.make_las(POINTS, compress=True),
    "a.gpkg": lambda: delivery_making.make_geopackage(a=("EPSG:30169", [shapely.Point(Y, X)])),
    "a.zip": lambda: zipped({"a.csv": long_table(), "b.csv": long_table()}),
}


@only_unix
@pytest.mark.parametrize("name", LARGE_FILES)
def test_a_full_disk_is_named_as_the_cause(name, fails_cleanly, write):
    write(name, LARGE_FILES[name]())
    line = fails_cleanly(
        "convert", name, *PLANE_FLAGS, "-o", "new/deep/", prelude=resource_limit_prelude("RLIMIT_FSIZE", 4096)
    )
    assert "File too large" in line
    assert name.removeprefix("a") in line
    assert "damaged" not in line


@only_unix
def test_a_disk_that_fills_while_a_workbook_is_made_is_reported(fails_cleanly, write):
    write("a.csv", long_table())
    arguments = ("convert", "a.csv", *PLANE_FLAGS, "--save-as", "xlsx")
    assert "File too large" in fails_cleanly(*arguments, prelude=resource_limit_prelude("RLIMIT_FSIZE", 4096))


@only_unix
def test_a_disk_that_fills_while_a_geopackage_grows_is_reported(fails_cleanly, write):
    """The copy fits, and SQLite is the first to find no room."""
    path = write("a.gpkg", delivery_making.make_geopackage(a=("EPSG:30169", shapely.points(POINTS[:, :2]))))
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("DELETE FROM rtree_a_geom")  # the conversion fills this index again
        database.execute("VACUUM")
    line = fails_cleanly(
        "convert", "a.gpkg", *PLANE_FLAGS, prelude=resource_limit_prelude("RLIMIT_FSIZE", path.stat().st_size)
    )
    assert "could not be written" in line


@pytest.mark.skipif(not Path("/dev/full").exists() or os.name == "nt", reason="there is no /dev/full")
class TestFullStandardOutput:
    @pytest.fixture
    def full(self):
        with Path("/dev/full").open("wb") as device:
            yield device

    @pytest.mark.parametrize("words", [("convert", "a.csv", *PLANE_FLAGS, "-o", "-"), ("sheet", "09LD184")])
    def test_a_lost_result_has_status_2(self, words, fails_cleanly, write, full):
        write("a.csv", TABLE)
        assert "No space left" in fails_cleanly(*words, stdout=full)

    def test_a_lost_report_has_status_1_and_names_the_output(self, start_command, write, full):
        write("a.csv", TABLE)
        process = start_command("convert", "a.csv", *PLANE_FLAGS, "-o", "b.csv", stdout=full)
        (line,) = process.communicate()[1].decode().splitlines()
        assert process.returncode == 1
        assert "No space left" in line
        assert "b.csv" in line


@only_unix
@pytest.mark.parametrize(
    ("descriptor", "name", "words"), [(0, "-", "Standard input"), (1, "a.csv", "Standard output")]
)
def test_a_closed_standard_stream_is_named_in_the_error(descriptor, name, words, fails_cleanly, write):
    write("a.csv", TABLE)
    assert words in fails_cleanly("convert", name, *PLANE_FLAGS, preexec_fn=lambda: os.close(descriptor))


@only_unix
def test_without_standard_error_the_report_stays_out_of_the_result(start_command):
    process = start_command("convert", "-", *PLANE_FLAGS, preexec_fn=lambda: os.close(2))
    assert process.communicate(TABLE)[0].decode().splitlines() == ["X,Y", f"{NEW_X},35106.9733"]
    assert process.returncode == 0


@pytest.mark.parametrize("words", [("sheet", "09LD184"), ("convert", "a.csv", *PLANE_FLAGS, "-o", "-")])
def test_a_reader_that_stops_early_is_no_error(words, start_command, write):
    write("a.csv", TABLE)
    reading, writing = os.pipe()
    os.close(reading)
    process = start_command(*words, stdout=writing)
    os.close(writing)
    err = process.communicate()[1]
    assert process.returncode == 0
    assert b"error" not in err.lower()


def test_a_file_redirected_to_standard_input_is_never_overwritten(fails_cleanly, write):
    with write("a.csv", TABLE).open("rb") as stream:
        assert "never overwritten" in fails_cleanly("convert", "-", *PLANE_FLAGS, "-o", "a.csv", stdin=stream)


def test_a_file_piped_to_standard_input_is_never_overwritten(fails_cleanly, write):
    write("a.csv", TABLE)
    assert "never overwritten" in fails_cleanly("convert", "-", *PLANE_FLAGS, "-o", "a.csv", given=TABLE)


def test_standard_input_may_replace_a_copy_of_itself(start_command, write):
    copy = write("b.csv", TABLE)
    with write("a.csv", TABLE).open("rb") as stream:
        start_command("convert", "-", *PLANE_FLAGS, "-o", "b.csv", stdin=stream).communicate()
    assert NEW_X in copy.read_text()


def signal_prelude(module, function, name):
    """Return code that sends the process the signal `name` when that function is first called."""
    return f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def trace(frame, event, _):
    if (frame.f_globals.get("__name__"), frame.f_code.co_name) == ({module!r}, {function!r}):
        sys.settrace(None)
        signal.raise_signal(signal.{name})
sys.settrace(trace)
"""


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
@pytest.mark.parametrize(
    "moment",
    [("numpy", "<module>"), ("sokuchi.pipeline.conversion", "conclude"), ("openpyxl.writer.excel", "save")],
    ids=["loading", "converting", "saving"],
)
def test_a_signal_leaves_nothing_behind(name, status, moment, fails_cleanly, write):
    write("a.csv", TABLE)
    arguments = ("convert", "a.csv", *PLANE_FLAGS, "--save-as", "xlsx", "-o", "new/")
    assert "interrupted" in fails_cleanly(*arguments, status=status, prelude=signal_prelude(*moment, name))


def test_a_signal_waits_until_all_the_outputs_are_in_place(start_command, tmp_path):
    shutil.copytree(CASES / "outputs", tmp_path, dirs_exist_ok=True)
    prelude = signal_prelude("sokuchi.app.cli.replacing", "replace_all", "SIGTERM")
    process = start_command("convert", "site.shp", "--to", "jgd2000:9", "-o", "new/b.shp", prelude=prelude)
    assert b"already been written" in process.communicate()[1]
    assert process.returncode == 143
    assert sorted(folder_contents(tmp_path / "new")) == ["b.dbf", "b.prj", "b.shp", "b.shx"]


@only_unix
def test_sigterm_while_waiting_for_input_leaves_nothing_behind(start_command, tmp_path):
    process = start_command("convert", "-", *PLANE_FLAGS)
    while not list(tmp_path.glob("temporary/*/stdin")):
        assert process.poll() is None
        time.sleep(0.02)
    process.send_signal(signal.SIGTERM)
    assert process.wait() == 143
    assert folder_contents(tmp_path) == {"temporary": None}


@only_unix
def test_more_inputs_than_a_process_may_hold_open_are_converted(start_command, write, tmp_path):
    for number in range(120):
        write(f"{number}.csv", TABLE)
    process = start_command(
        "convert", "*.csv", *PLANE_FLAGS, "-o", "all.zip", prelude=resource_limit_prelude("RLIMIT_NOFILE", 64)
    )
    process.communicate()
    assert process.returncode == 0
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        assert [NEW_X.encode() in archive.read(name) for name in archive.namelist()] == [True] * 120
