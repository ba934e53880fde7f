"""The command `geoid`, which stands in for GSI's geoidcalc."""

import pytest

from helpers import sample

MANUAL_INPUT = "Unit:DMS\n360615.8184 1400507.3140\n350937.4764 1393655.8952\n"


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
