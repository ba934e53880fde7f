"""A .prj next to a file is evidence of its system, and is rewritten with it."""

import pyproj
import pytest

from converting import EACH_FORMAT, PLANE, X, Y, convert
from delivery_making import make_las
from helpers import esri_wkt

CSV = f"X,Y\n{X},{Y}\n"

FILES_WITHOUT_A_SYSTEM = {
    "a.las": make_las([(Y, X, 5)]),
    **{name: EACH_FORMAT[name][0] for name in ("a.dxf", "a.tfw", "a.sim")},
}


def test_a_prj_beside_a_table_names_its_system(command, write):
    write("a.prj", pyproj.CRS(6677).to_wkt("WKT1_ESRI"))
    assert (
        "--from jgd2011:9"
        in command("convert", write("a.csv", CSV), "--from", "tokyo:9", "--to", "jgd2000:9").err
    )


@pytest.mark.parametrize("name", FILES_WITHOUT_A_SYSTEM)
def test_a_prj_is_evidence_for_a_file_of_any_format(name):
    run = convert({name: FILES_WITHOUT_A_SYSTEM[name], "a.prj": esri_wkt(6677)}, **PLANE)
    assert run.outcome == 2
    assert run.choice() == {"source": "jgd2011:9"}
    assert (
        convert({name: FILES_WITHOUT_A_SYSTEM[name], "a.prj": "[Project]\nName=現場"}, **PLANE).outcome == 0
    )


@pytest.mark.parametrize(
    "prj", [esri_wkt(6677).encode("utf-16"), "Projection JAPAN\nZone 9\nDatum JGD2000\n"]
)
def test_a_prj_in_utf_16_or_the_old_arcinfo_form_is_read(prj):
    assert convert({"a.tfw": FILES_WITHOUT_A_SYSTEM["a.tfw"], "a.prj": prj}, **PLANE).outcome == 2


@pytest.mark.parametrize("name", ["a.las", "a.dxf", "a.tfw"])
def test_a_prj_is_rewritten_for_the_new_system(name):
    run = convert({name: FILES_WITHOUT_A_SYSTEM[name], "a.prj": esri_wkt(30169)}, target="jgd2000:9")
    written = run.files["a_jgd2000-9.prj"]
    assert run.outcome == 0
    assert pyproj.CRS(written.decode()).to_epsg() == 2451


def test_a_prj_that_differs_from_the_header_is_pointed_out():
    run = convert({"a.las": EACH_FORMAT["a.las"][0], "a.prj": esri_wkt(6677)}, **PLANE)
    assert run.outcome == 0
    assert "convert.prj_outvoted" in run.messages


@pytest.mark.parametrize("name", [*FILES_WITHOUT_A_SYSTEM, "a.csv"])
def test_a_prj_of_site_coordinates_stops_the_job(name):
    files = {
        name: FILES_WITHOUT_A_SYSTEM.get(name) or EACH_FORMAT[name][0],
        "a.prj": 'LOCAL_CS["site",UNIT["metre",1]]',
    }
    assert convert(files, **PLANE).outcome == 2
    assert convert(files, trust_from=True, **PLANE).outcome == 0
