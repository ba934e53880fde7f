"""Several files, zips, limits, and damage to every format."""

import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from converting import EACH_FORMAT, NEW_X, PLANE, X, Y, convert, shapefile_parts
from helpers import SAMPLE_IN, unzipped, zipped
from mutation import mutations
from sokuchi import limits
from sokuchi.app.answer import to_json

CSV = f"X,Y\n{X},{Y}\n"


@pytest.mark.parametrize("name", EACH_FORMAT)
def test_each_format_is_recognised_by_its_content(name):
    data, systems, north = EACH_FORMAT[name]
    named, nameless = (convert(data, label, **systems).answers[0] for label in (name, "data"))
    assert named.data["detected"]["format"] == nameless.data["detected"]["format"]
    preview = next(listing for listing in nameless.listings if listing.key == "preview")
    assert float(preview.rows[0][3]) == pytest.approx(float(north), abs=1e-3 if float(north) > 90 else 1e-8)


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


@pytest.mark.parametrize(
    ("limit", "name", "data", "cause"),
    [
        ("LINE_FILE_BYTES", "a.csv", CSV * 20, "limit"),
        ("DOCUMENT_BYTES", "a.kml", EACH_FORMAT["a.kml"][0], "limit"),
        ("UNZIPPED_BYTES", "a.zip", zipped({"a.csv": CSV * 20}), "file.zip_size"),
        ("ZIP_MEMBERS", "a.zip", zipped({f"{n}.csv": CSV for n in range(101)}), "more than 100"),
        ("LINE_CHARACTERS", "a.csv", CSV + "9" * 200, "Line 3"),
    ],
)
def test_a_file_over_a_size_limit_is_refused(limit, name, data, cause, monkeypatch):
    monkeypatch.setattr(limits, limit, 100)
    systems = EACH_FORMAT[name][1] if name in EACH_FORMAT else PLANE
    run = convert(data, name, **systems)
    assert run.outcome == 2
    assert cause in run.messages


def test_zips_in_zips_have_a_limit():
    assert (
        "nested"
        in convert(zipped({"b.zip": zipped({"c.zip": zipped({"a.csv": CSV})})}), "a.zip", **PLANE).messages
    )


def test_a_preview_stops_early():
    run = convert(CSV + f"{X},{Y}\n" * 100_000, **PLANE, preview=True)
    assert run.answers[0].data["partial"]
    assert 0 < run.counts["ok"] < 50_000


def convert_and_render_messages(files, systems):
    """Convert the files, check that every message can be written in both languages, and return the `Run`."""
    run = convert(files, **systems)
    assert to_json(run.answers, lambda message: message.text("ja") + message.text("en"))
    return run


@pytest.mark.parametrize("name", EACH_FORMAT)
@given(data=st.data())
def test_a_mutated_file_raises_nothing_and_loses_no_line(name, data):
    original, systems, _ = EACH_FORMAT[name]
    mutated = data.draw(mutations(original))
    run = convert_and_render_messages({name: mutated}, systems)
    # The lines of zips and of UTF-16 text cannot be counted in their bytes.
    if run.outcome != 2 and not original.startswith(b"PK") and b"\0" not in run.data:
        header = 6 if run.answers[0].data["detected"]["format"] == "tky2jgd" else 0
        header += run.data.count(b"# A line that names its zone")
        assert len(run.data.splitlines()) == len(mutated.splitlines()) + header


@pytest.mark.parametrize("name", ["a.xlsx", "parcels.zip"])
@given(data=st.data())
def test_a_mutated_member_raises_nothing(name, data):
    members = unzipped(EACH_FORMAT[name][0])
    which = data.draw(
        st.sampled_from([key for key in members if key.endswith(("sheet1.xml", ".shp", ".shx", "book.xml"))])
    )
    members[which] = data.draw(mutations(members[which]))
    assert convert_and_render_messages({name: zipped(members)}, PLANE).answers
