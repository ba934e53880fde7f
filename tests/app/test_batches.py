"""Converting several files or a zip at once, and previewing a long file."""

import zipfile

import pytest

from converting import NEW_X, PLANE, X, Y, convert, shapefile_parts
from helpers import SAMPLE_IN, unzipped, zipped

CSV = f"X,Y\n{X},{Y}\n"


def test_several_files_give_one_zip():
    run = convert(
        {"a.in": SAMPLE_IN, "b.csv": CSV, "c.csv": 'X,Y\n"', **shapefile_parts(lambda w: w.point(Y, X))},
        **PLANE,
    )
    parts = [f"parcels.{kind}" for kind in ("shp", "shx", "prj", "dbf", "cpg")]
    assert list(unzipped(run.data)) == ["a.out", "b.csv", "not-converted/c.csv", *parts]
    assert [answer.outcome for answer in run.answers] == [0, 0, 2, 0]
    assert run.outcome == 1


def test_a_zip_comes_back_whole_with_its_japanese_names():
    readme = "Made in 2001 from 3 sheets.\nScale 1 2500\n\nAsk the office.\nThanks.\nNo warranty.\n"
    old = zipped({"XXXX/a.csv": CSV, "readme.txt": readme, "photo.jpg": b"\xff\xd8\0\0\1"})
    run = convert(old.replace(b"XXXX", "測量".encode("cp932")), "job.zip", **PLANE)
    new = unzipped(run.data)
    assert list(new) == ["測量/a.csv", "readme.txt", "photo.jpg"]
    assert NEW_X.encode() in new["測量/a.csv"]
    assert new["readme.txt"] == readme.encode()
    assert "copied unchanged: readme.txt" in run.messages
    assert "copied unchanged: photo.jpg" in run.messages


@pytest.mark.parametrize("name", ["../a.csv", "/a.csv", "C:\\a.csv", "b\\..\\..\\a.csv"])
def test_paths_cannot_leave_a_zip(name):
    run = convert(zipped({zipfile.ZipInfo(name): CSV}), "a.zip", **PLANE)
    assert run.outcome == 2
    assert "file.zip_path" in run.messages


def test_a_preview_stops_early():
    run = convert(CSV + f"{X},{Y}\n" * 100_000, **PLANE, preview=True)
    assert run.answers[0].data["partial"]
    assert 0 < run.counts["ok"] < 50_000
