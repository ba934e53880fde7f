"""The files that the command `convert` reads and writes."""

import json
import zipfile

from converting import NEW_X, PLANE_FLAGS, X, Y, shapefile_parts
from helpers import SAMPLE_IN, folder_contents, unzipped

CLEAN = f"点名,X,Y\nA,{X},{Y}\n"


def test_an_existing_output_needs_force_and_an_input_is_never_overwritten(command, write, tmp_path):
    source = write("a.in", SAMPLE_IN)
    older = write("a.out", "from GSI's program")
    (tmp_path / "link.out").hardlink_to(source)
    assert "--force" in command("convert", source, *PLANE_FLAGS).err
    for name in ("a.in", "link.out"):
        assert "file.is_input" in command("convert", source, *PLANE_FLAGS, "-o", name, "--force").err
    assert source.read_bytes() == SAMPLE_IN.encode()
    assert older.read_text() == "from GSI's program"
    assert command("convert", source, *PLANE_FLAGS, "--force").status == 0
    assert "58354.0996" in older.read_text(encoding="utf-8")


def test_a_late_failure_leaves_the_old_output(command, write, tmp_path):
    write("a.csv", "X,Y\n" + f"{X},{Y}\n" * 50_000 + '"open')
    write("b.csv", "old")
    assert command("convert", "a.csv", *PLANE_FLAGS, "-o", "b.csv").status == 2
    assert {path.name: path.stat().st_size == 3 for path in tmp_path.iterdir()} == {
        "a.csv": False,
        "b.csv": True,
    }


def test_the_report_of_marked_rows_is_removed_once_none_is_left(command, write, tmp_path):
    write("a.csv", f"X,Y\n{X},{Y}\n,\t1\n")
    status, _, err = command("convert", "a.csv", *PLANE_FLAGS, "-o", "b.csv")
    assert status == 1
    assert "line 3" in err
    assert (tmp_path / "b.report.csv").exists()
    write("a.csv", f"X,Y\n{X},{Y}\n")
    assert command("convert", "a.csv", *PLANE_FLAGS, "-o", "b.csv").status == 0
    assert not (tmp_path / "b.report.csv").exists()


def test_a_shapefile_is_written_with_its_sidecar_files(command, write, tmp_path):
    for name, data in shapefile_parts(lambda writer: writer.point(Y, X)).items():
        write(name, data)
    assert command("convert", "parcels.shp", *PLANE_FLAGS, "-o", "new/b.shp").status == 0
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == [
        "b.cpg",
        "b.dbf",
        "b.prj",
        "b.shp",
        "b.shx",
    ]
    assert command("convert", "parcels.shp", *PLANE_FLAGS, "-o", "b.zip").status == 0
    assert len(unzipped((tmp_path / "b.zip").read_bytes())) == 5


def test_a_folder_is_converted_as_a_zip_of_it_would_be(command, write, tmp_path):
    (tmp_path / "成果/図面").mkdir(parents=True)
    (tmp_path / "成果/.git").mkdir()
    layer = {
        f"図面/{name}": data for name, data in shapefile_parts(lambda writer: writer.point(Y, X)).items()
    }
    files = {"a.csv": CLEAN, "readme.txt": "測量成果です。\n", **layer}
    for name, data in {**files, ".git/config": "x"}.items():
        write(f"成果/{name}", data)
    before = folder_contents(tmp_path / "成果")
    assert command("convert", "成果", *PLANE_FLAGS).status == 0
    with zipfile.ZipFile(tmp_path / "成果_jgd2000-9.zip") as archive:
        assert set(archive.namelist()) >= set(files)
        assert ".git/config" not in archive.namelist()
        assert NEW_X.encode() in archive.read("a.csv")
    assert folder_contents(tmp_path / "成果") == before


def test_an_empty_folder_is_refused_by_name(command, tmp_path):
    (tmp_path / "empty").mkdir()
    status, out, _ = command("convert", "empty", *PLANE_FLAGS, "--json")
    assert status == 2
    assert json.loads(out)["diagnostics"][0]["code"] == "file.empty_folder"
