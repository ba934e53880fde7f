"""Behaviour that is particular to Windows, simulated so that it is tested on any system."""

import io
import json
import socket
import sys
from pathlib import Path

import pyproj
import pytest

from converting import NEW_X, PLANE_FLAGS, X, Y, shapefile_parts
from helpers import folder_contents, made_up_tohoku, unzipped
from sitebuild.server import make_server
from sokuchi.app.cli import main, shell

CSV = f"X,Y\n{X},{Y}\n"


@pytest.fixture
def shapefile_a(write):
    """Write the Shapefile a.shp into the test's folder."""
    for name, data in shapefile_parts(lambda writer: writer.point(Y, X), "a").items():
        write(name, data)


@pytest.mark.parametrize("held", ["b.shp", "b.dbf", "b.prj", "b.qix"])
def test_outputs_are_replaced_all_or_none(held, shapefile_a, command, write, tmp_path, monkeypatch):
    for size, name in enumerate(("b.prj", "b.dbf", "b.shp", "b.qix", "b.qmd"), 1):
        write(name, "old" * size)
    before, replace = folder_contents(tmp_path), Path.replace

    def unless_held(source, target):
        if held in (source.name, Path(target).name):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", unless_held)
    status, _, err = command("convert", "a.shp", *PLANE_FLAGS, "-o", "b.shp")
    assert status == 2
    assert f"{held} is open" in err
    assert folder_contents(tmp_path) == before


def test_nothing_of_a_replaced_layer_stays_beside_the_new_one(shapefile_a, command, write, tmp_path):
    (tmp_path / "a.cpg").unlink()
    for name in ("b.shp", "b.qix", "B.SBN", "b.idm", "b.name.atx", "b.shp.xml", "b.cpg", "b.txt"):
        write(name, "old")
    assert "b.shp.xml" in command("convert", "a.shp", *PLANE_FLAGS, "-o", "b.shp").err
    new = {"b.shp", "b.shx", "b.dbf", "b.prj", "b.txt", "b.shp.xml.old", "b.cpg.old"}
    assert {name for name in folder_contents(tmp_path) if name[0] != "a"} == new


def test_parts_are_found_in_any_case(shapefile_a, command, tmp_path):
    (tmp_path / "a.dbf").rename(tmp_path / "A.DBF")
    assert command("convert", "a.shp", *PLANE_FLAGS, "-o", "b.shp").status == 0
    assert (tmp_path / "b.dbf").read_bytes() == (tmp_path / "A.DBF").read_bytes()


def test_wildcards_are_expanded(command, write, tmp_path):
    for name in ("[1]a.CSV", "[1]b.csv", "c.csv"):
        write(name, CSV)
    assert command("convert", "[1]*.csv", *PLANE_FLAGS, "-o", "all.zip").status == 0
    new = unzipped((tmp_path / "all.zip").read_bytes())
    assert list(new) == ["[1]a.CSV", "[1]b.csv"]
    assert NEW_X.encode() in new["[1]b.csv"]
    assert "*.in cannot be read" in command("convert", "*.in", *PLANE_FLAGS).err


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("成果", "成果"),
        ("成果 表", '"成果 表"'),
        ("2,3,4", '"2,3,4"'),
        ("a&b", '"a&b"'),
        ('a"b\\', '"a""b\\\\"'),
    ],
)
def test_flags_are_quoted_for_cmd(word, expected, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell.quote_word(word) == expected


@pytest.mark.parametrize("language", ["en", "ja"])
@pytest.mark.parametrize(
    "arguments", ["grid info", "point 36.1 140.1 --from tokyo --to jgd2000 --detail", "selfcheck"]
)
def test_a_cp932_console_shows_everything(arguments, language, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    console = io.TextIOWrapper(io.BytesIO(), "cp932")
    monkeypatch.setattr(sys, "stdout", console)
    assert main([*arguments.split(), "--lang", language]) == 0
    assert "?" not in console.buffer.getvalue().decode("cp932")


def test_serving_does_not_share_a_port(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with make_server(tmp_path) as server:
        assert not server.socket.getsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR)


@pytest.mark.parametrize("output", [None, "t.gsb", "測量 grids/", "out/t.bin"])
def test_the_printed_pipeline_works_from_anywhere(output, command, write, tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    write("in/t.par", made_up_tohoku())
    pipeline = json.loads(
        command("grid", "ntv2", "in/t.par", "--json", *(["-o", output] if output else [])).out
    )["pipeline"]
    monkeypatch.chdir(tmp_path.parent)
    moved = pyproj.Transformer.from_pipeline(pipeline).transform(38.26, 140.87)
    assert moved == pytest.approx((38.26 - 0.03 / 3600, 140.87 + 0.13 / 3600), abs=1e-9)
