"""A converted zip reports whatever stays on the old datum, and copies attachments without a failure."""

import io
import random

import pyproj
from PIL import Image

from converting import FILE_CASES, NEW_X, PLANE, X, Y, convert, convert_file_case, make_xlsx, shapefile_parts
from helpers import unzipped, zipped

CSV = f"X,Y\n{X},{Y}\n"
WORLD_FILE = (FILE_CASES / "ortho.tfw").read_bytes()


def make_tiff(**options):
    stream = io.BytesIO()
    Image.new("L", (2, 2)).save(stream, "TIFF", **options)
    return stream.getvalue()


def test_a_lone_world_file_drawing_or_photo_gets_the_right_answer():
    assert "delivery.world_alone" in convert_file_case("ortho.tfw", **PLANE).messages
    assert convert_file_case("one-point.dxf", **PLANE).counts == {"ok": 1}
    assert "picture" in convert_file_case("photo.jpg", **PLANE).messages


def test_every_format_in_a_mixed_delivery_is_converted():
    run = convert_file_case("mixed-delivery.zip", **PLANE)
    aside = {name.partition("/")[2] for name in unzipped(run.data) if name.startswith("not-converted/")}
    assert (run.outcome, aside) == (0, set())
    assert {"kui.dxf", "kui.gpkg", "ortho.tfw", "sekkei.xml"} <= {answer.title for answer in run.answers}


def test_an_image_goes_with_its_world_file():
    run = convert(
        zipped({"p.csv": CSV, "O.TIF": make_tiff(), "o.tfw": WORLD_FILE, "scan.tif": make_tiff()}),
        "a.zip",
        **PLANE,
    )
    assert run.outcome == 0
    assert set(unzipped(run.data)) == {"p.csv", "scan.tif", "O.TIF", "O.TIF.aux.xml", "o.tfw"}


def test_files_that_windows_leaves_behind_are_copied_without_a_failure():
    run = convert_file_case("windows-litter.zip", **PLANE)
    assert run.outcome == 0
    assert {"Thumbs.db", "~$b.xlsx", "readme.doc", "ortho.tfw"} <= set(unzipped(run.data))
    assert "Thumbs" not in run.messages


def test_attachments_keep_their_bytes():
    attachments = {
        "photo.jpg": (FILE_CASES / "photo.jpg").read_bytes(),
        "report.docx": zipped({"word/document.xml": "<a/>"}),
        "plan.xlsx": make_xlsx([["工程", "日数"], ["踏査", 3]]),
        "unknown.bin": random.Random(1).randbytes(4001),
        "INDEX_D.XML": b'<?xml version="1.0"?><!DOCTYPE a SYSTEM "INDE_D04.DTD"><a/>',
    }
    run = convert(zipped({"p.csv": CSV, **attachments}), "a.zip", **PLANE)
    assert run.outcome == 0
    assert attachments.items() <= unzipped(run.data).items()


def test_a_form_that_may_hold_a_position_makes_the_result_partial():
    form = make_xlsx([["点の記"], [f"位置は X={X} のあたり"]])
    assert convert(zipped({"p.csv": CSV, "form.xlsx": form}), "a.zip", **PLANE).outcome == 1


def test_descriptions_of_the_old_coordinates_are_left_out():
    run = convert_file_case("stale-metadata.zip", target="jgd2000:9")
    assert set(unzipped(run.data)) == {"g.shp", "g.shx", "g.dbf", "g.prj"}
    assert "g.qmd" in run.messages
    assert "g.shp.xml" in run.messages
    parts = shapefile_parts(lambda writer: writer.point(Y, X)) | {
        "PARCELS.QIX": b"1",
        "p.csv": CSV,
        "p.prj": pyproj.CRS(30169).to_wkt(),
    }
    new = unzipped(convert(zipped(parts), "a.zip", **PLANE).data)
    assert NEW_X.encode() in new["p.csv"]
    assert {"PARCELS.QIX", "p.prj"} & set(new) == set()


def test_a_table_without_coordinates_is_no_failure():
    people = '町,人口\n甲,"334,922"\n乙,"12,000"\n'
    assert convert(zipped({"p.csv": CSV, "people.csv": people}), "a.zip", **PLANE).outcome == 0


def test_a_world_file_in_a_separate_folder_is_converted():
    members = {"p.csv": CSV, "TIF/o.tif": make_tiff(), "TFW/o.tfw": WORLD_FILE}
    assert unzipped(convert(zipped(members), "a.zip", **PLANE).data)["TFW/o.tfw"] != WORLD_FILE


def test_an_output_named_zip_is_written_as_a_zip(command, write, tmp_path):
    command("convert", write("a.csv", CSV), "--from", "tokyo:9", "--to", "jgd2000:9", "-o", "b.zip")
    assert list(unzipped((tmp_path / "b.zip").read_bytes())) == ["a.csv"]


def test_coordinates_left_on_the_old_datum_make_the_result_partial():
    two_sheets = make_xlsx([["X", "Y"], [X, Y]], lambda book: book.copy_worksheet(book.active))
    for name, data in (("a.xlsx", two_sheets), ("a.json", str([{"x": X, "y": Y}] * 3))):
        assert convert(zipped({"p.csv": CSV, name: data}), "a.zip", **PLANE).outcome == 1
    index = "<a><測地系>00</測地系></a>".encode("cp932")
    assert (
        "answer.describing"
        in convert(zipped({"p.csv": CSV, "INDEX_D.XML": index}), "a.zip", **PLANE).messages
    )
