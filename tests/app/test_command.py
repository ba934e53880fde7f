import json

import pytest

from converting import PLANE_FLAGS, X, Y, shapefile_parts
from helpers import SAMPLE_IN, SENDAI, made_up_tohoku, sample, unzipped
from sokuchi import load_grid

MANUAL_INPUT = "Unit:DMS\n360615.8184 1400507.3140\n350937.4764 1393655.8952\n"


def test_point_prints_the_manuals_result_with_its_details(command):
    status, out, err = command("point", X, Y, *PLANE_FLAGS, "--detail")
    assert (status, err) == (0, "")
    assert all(text in out for text in ("58354.0996", "35106.9733", "363131.05144", "Ver.2.1.1", "Weight"))


def test_point_takes_negative_coordinates_and_prints_json(command):
    found = json.loads(command("point", "-26906.788", "-11477.017", *PLANE_FLAGS, "--json").out)
    assert (found["north"], found["east"]) == pytest.approx((-26551.269, -11770.136), abs=0.6e-3)
    assert found["status"] == "ok"


def test_the_tohoku_grid_is_asked_for_with_its_remedies(command, write):
    arguments = ("point", *SENDAI, "--from", "jgd2000", "--to", "jgd2011")
    status, _, err = command(*arguments)
    assert status == 1
    assert "touhokutaiheiyouoki2011.par" in err
    assert "--allow-uncorrected" in err
    assert command(*arguments, "--allow-uncorrected").status == 0
    assert command(*arguments, "--grid", write("t.par", made_up_tohoku())).is_clean


def test_the_plane_height_and_xyz_commands_give_published_figures(command):
    out = command("to-plane", "33.1595", "129.7233", "--system", "jgd2011:1").out
    assert all(text in out for text in ("17709.9187", "−0°07′19.70″", "0.99990535"))
    assert "38.640656" in command("from-plane", "-150000", "120000", "--system", "jgd2011:10").out
    found = json.loads(command("height", 26.21, 127.68, 10, "--given", "elevation", "--json").out)
    assert (found["geoid"], found["island"], found["ellipsoidal"]) == pytest.approx(
        (30.8315, 0.684, 41.5155), abs=1e-4
    )
    shift = ("--ellipsoid", "bessel", "--to-ellipsoid", "grs80", "--shift", "-146.414", "507.337", "680.507")
    assert "361847.72512" in command("xyz", "361835.99", "1430000", 0, *shift).out  # GSI's point at sea
    assert "361847.72512" not in command("xyz", "361835.99", "1430000", 1000, *shift).out


@pytest.mark.parametrize(
    "arguments",
    [
        ("point", "abc", Y, *PLANE_FLAGS),
        ("point", X, Y, "--from", "tokyo:99", "--to", "jgd2000"),
        ("point", X, Y, *PLANE_FLAGS, "--grid", "absent.par"),
        ("convert", "absent.in", *PLANE_FLAGS),
        ("check", ".", *PLANE_FLAGS),
        ("convert", "a.in", "--to", "jgd2000"),
        ("convert", "a.in", *PLANE_FLAGS, "--decimals", "many"),
        ("convert", "a.in", *PLANE_FLAGS, "-o", "a.in/b.out"),
        ("grid", "ntv2", "jpgeo2024"),
        ("xyz", "0", "0", "0", "--given", "xyz"),
    ],
)
def test_bad_input_gives_a_message_and_status_2(arguments, command, write, tmp_path):
    write("a.in", SAMPLE_IN)
    status, out, err = command(*arguments)
    assert status == 2
    assert out == ""
    assert err.startswith("error: ")
    assert [path.name for path in tmp_path.iterdir()] == ["a.in"]


def test_messages_follow_a_japanese_locale(command, monkeypatch):
    monkeypatch.setenv("LC_ALL", "ja_JP.UTF-8")
    assert "数値として読めません" in command("point", "abc", Y, *PLANE_FLAGS).err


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


def test_geoid_reads_and_writes_the_files_of_geoidcalc(command, write, tmp_path):
    write("input.txt", MANUAL_INPUT)
    status, out, _ = command("geoid")
    assert status == 0
    assert out.splitlines()[1:] == [
        "Input file: ./input.txt",
        "Output file: ./output.txt",
        "Calculation succeeded",
    ]
    assert (tmp_path / "output.txt").read_text().splitlines()[2:] == [
        "Lat(dms) Lon(dms) Geoid(m)",
        "360615.8184 1400507.3140 40.2920",
        "350937.4764 1393655.8952 36.7434",
    ]


@pytest.mark.parametrize(
    ("flags", "naha"),
    [((), "30.8315"), (("-g", "Hrefconv2024.isg"), "0.6840"), (("-g", "jpgeo2024+hrefconv2024"), "31.5155")],
)
def test_geoid_uses_the_chosen_model_and_writes_nan_for_bad_lines(flags, naha, command, write, tmp_path):
    write("in.txt", "Unit:Decimal\n26.21 127.68\n14 130\nwhat\n")
    status, _, err = command("geoid", "-i", "in.txt", "-o", "out.txt", *flags)
    assert (tmp_path / "out.txt").read_text().splitlines()[3:] == [
        f"26.210000000 127.680000000 {naha}",
        "14.000000000 130.000000000 NaN",
        "what NaN NaN",
    ]
    assert status == 1
    assert ("convert.island_correction" in err) == (not flags)


def test_geoid_refuses_sixty_minutes_and_logs_the_line(command, write, tmp_path):
    write("input.txt", MANUAL_INPUT + "366015.0 1400507.0\n")
    assert command("geoid").status == 2
    assert "Line 4: “366015.0” has minutes or seconds of 60" in (tmp_path / "log.txt").read_text(
        encoding="utf-8"
    )
    assert not (tmp_path / "output.txt").exists()


def test_geoid_accepts_gsis_isg_file_as_its_model(command, write, tmp_path):
    write("input.txt", MANUAL_INPUT)
    assert command("geoid", "-g", sample("geoid/JPGEO2024+Hrefconv2024.zip")).status == 0
    assert "40.2920" in (tmp_path / "output.txt").read_text()


def test_grid_lists_packs_and_exports_grids(command, write, tmp_path):
    write("t.par", made_up_tohoku())
    assert "GSIGEO2011 Ver.2.2" in command("grid", "info").out
    assert command("grid", "pack", "t.par").status == 0
    assert "/t.gsb" in command("grid", "ntv2", "t.grid").out
    assert load_grid(tmp_path / "t.gsb").family == "tohoku2011"
