"""The command never destroys a file that the user did not ask it to replace."""

import shutil

import pytest

from converting import NEW_X, PLANE_FLAGS, X, Y
from helpers import CASES, folder_contents

DRAWING = ("convert", "plan.dxf", "--to", "jgd2000:9")
ADJUST = ("adjust", "obs.csv", "--known", "known.csv", "--system", "jgd2011:6", "--class", "2")
TABLE = f"X,Y\n{X},{Y}\n"


@pytest.fixture(autouse=True)
def folder(tmp_path):
    """Return the test's folder, with a drawing, an image, a net, and unrelated files site, photo and job."""
    shutil.copytree(CASES / "outputs", tmp_path, dirs_exist_ok=True)
    return tmp_path


@pytest.fixture
def refuses(command, folder):
    """Return a function that runs the command and expects a refusal that changes no file.

    That function returns standard error.
    """

    def refuses(*arguments):
        before = folder_contents(folder)
        status, _, err = command(*arguments)
        assert (status, folder_contents(folder)) == (2, before)
        return err

    return refuses


@pytest.mark.parametrize("flags", [(), ("--force",)])
@pytest.mark.parametrize("is_second_run", [False, True])
def test_the_prj_of_an_unrelated_shapefile_is_never_replaced(flags, is_second_run, refuses, write):
    if is_second_run:
        write("site.dxf", "an earlier output")
    err = refuses(*DRAWING, "-o", "site.dxf", *flags)
    assert "site.prj belongs to site.shp" in err
    assert "--force" not in err


def test_a_shapefile_without_a_prj_is_not_given_ours(refuses, folder):
    (folder / "site.prj").unlink()
    assert "site.prj belongs to site.shp" in refuses(*DRAWING, "-o", "site.dxf")


@pytest.mark.parametrize("part", ["site.dbf", "site.prj", "SITE.CPG"])
def test_a_part_of_another_dataset_cannot_be_named_as_the_output(part, refuses):
    assert "belongs to site.shp" in refuses("convert", "a.csv", *PLANE_FLAGS, "-o", part, "--force")


def test_an_image_that_has_another_world_file_is_never_replaced(refuses, write):
    write("photo.wld", "1\n0\n0\n-1\n0\n0\n")
    assert "belongs to photo.wld" in refuses(
        "convert", "image.pgw", *PLANE_FLAGS, "-o", "photo.pgw", "--force"
    )


@pytest.mark.parametrize(
    ("arguments", "side_file"),
    [
        (("convert", "image.pgw", *PLANE_FLAGS, "-o", "photo.pgw"), "photo.png"),
        ((*ADJUST, "-o", "job.html"), "job.txt"),
    ],
)
def test_a_side_file_is_replaced_only_with_force(arguments, side_file, refuses, command, folder):
    old = (folder / side_file).read_bytes()
    err = refuses(*arguments)
    assert side_file in err
    assert "--force" in err
    assert command(*arguments, "--force").status != 2
    assert (folder / side_file).read_bytes() != old


def test_a_second_run_replaces_its_side_files(command, folder):
    assert command(*DRAWING, "-o", "new.dxf").status == 0
    assert command("convert", "plan.dxf", "--to", "jgd2000:8", "-o", "new.dxf").status == 0
    assert "Japan_Zone_8" in (folder / "new.prj").read_text()


def test_a_second_run_of_a_shapefile_replaces_its_prj_despite_a_table_of_that_name(command, write, folder):
    assert command("convert", "site.shp", "--to", "jgd2000:9", "-o", "new.shp").status == 0
    write("new.csv", TABLE)
    assert command("convert", "site.shp", "--to", "jgd2000:8", "-o", "new.shp").status == 0
    assert "Japan_Zone_8" in (folder / "new.prj").read_text()


def test_two_outputs_in_one_system_may_share_their_prj(command):
    assert command("convert", "site.shp", "--to", "jgd2000:9", "-o", "new.shp").status == 0
    assert command(*DRAWING, "-o", "new.dxf").status == 0


def test_a_stray_table_is_not_taken_over_by_a_new_shapefile(refuses, write):
    write("new.dbf", "a register that has no geometry")
    assert "new.dbf" in refuses("convert", "site.shp", "--to", "jgd2000:9", "-o", "new.shp")


def test_a_file_that_the_job_does_not_write_is_not_renamed(command, folder):
    """An adjustment of a Gama file has no .txt, so it would retire that of an earlier run."""
    assert command("adjust", CASES / "networks/undeclared.gkf", "-o", "job.html").status == 0
    assert (folder / "job.txt").read_bytes() == (CASES / "outputs/job.txt").read_bytes()


def test_replacing_a_world_file_leaves_its_image_in_place(command, write, folder):
    (folder / "image.png").unlink()
    write("photo.pgw", "an earlier output")
    assert command("convert", "image.pgw", *PLANE_FLAGS, "-o", "photo.pgw").status == 0
    assert (folder / "photo.png").read_bytes() == (CASES / "outputs/photo.png").read_bytes()


def test_the_index_of_another_dataset_is_not_removed(command, write, folder):
    for name in ("b.csv", "b.las", "b.lax", "b.tab", "b.ind"):
        write(name, "old")
    assert command("convert", write("c.csv", TABLE), *PLANE_FLAGS, "-o", "b.csv").status == 0
    assert NEW_X in (folder / "b.csv").read_text()
    assert (folder / "b.lax").exists()
    assert (folder / "b.ind").exists()


def test_geoid_replaces_only_its_own_log(command, write, folder):
    write("input.txt", "Unit:DMS\n366015.0 1400507.0\n")
    log = write("log.txt", "The survey's diary\n")
    assert "log.txt" in command("geoid").err
    assert log.read_text() == "The survey's diary\n"
    log.write_text("error: of an earlier run\n")
    command("geoid")
    assert "366015.0" in log.read_text(encoding="utf-8")


def test_an_image_that_is_not_the_one_being_copied_always_needs_force(refuses, command, write):
    write("photo.pgw", "1\n0\n0\n-1\n0\n0\n")
    arguments = ("convert", "image.pgw", *PLANE_FLAGS, "-o", "photo.pgw")
    assert "photo.png" in refuses(*arguments)
    assert command(*arguments, "--force").status == command(*arguments).status == 0
