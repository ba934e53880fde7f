"""Reading and writing the text of a .prj, compared with PROJ."""

import pyproj
import pytest

from sokuchi import SokuchiError, System
from sokuchi.crs import prj

ALL_CODES = [4301, 4612, 6668, 4326, *range(30161, 30180), *range(2443, 2462), *range(6669, 6688)]


@pytest.mark.parametrize("code", ALL_CODES)
def test_every_system_is_read_from_and_written_to_a_prj(code):
    system = System.from_epsg(code)
    for dialect in ("WKT1_ESRI", "WKT1_GDAL", "WKT2_2019"):
        assert prj.Prj(pyproj.CRS(code).to_wkt(dialect)).system() == system
    assert pyproj.CRS(prj.write(system)).to_epsg() == code


@pytest.mark.parametrize("code", [3395, 32650, 32754, 4269, 4904])
def test_other_systems_are_not_mistaken_for_ours(code):
    with pytest.raises(SokuchiError):
        prj.Prj(pyproj.CRS(code).to_wkt("WKT1_ESRI")).system()
