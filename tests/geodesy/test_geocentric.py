"""Geocentric coordinates and the Helmert transformation, compared with PROJ."""

import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import MM
from sokuchi import Helmert, from_geocentric, to_geocentric


@given(st.floats(-90, 90), st.floats(-179, 179), st.floats(-1e4, 2.1e7))
def test_geocentric_agrees_with_proj_and_comes_back(latitude, longitude, height):
    xyz = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80").transform(longitude, latitude, height)
    assert to_geocentric(latitude, longitude, height) == pytest.approx(xyz, abs=1e-6)
    back = from_geocentric(*xyz)
    assert back[0] == pytest.approx(latitude, abs=MM / 1000)
    assert back[2] == pytest.approx(height, abs=1e-6)


def test_seven_parameters_follow_the_position_vector_convention():
    helmert = Helmert(-146.4, 507.3, 680.5, d=2.5, r1=1.2, r2=-0.7, r3=3.1)
    proj = pyproj.Transformer.from_pipeline(
        "+proj=helmert +x=-146.4 +y=507.3 +z=680.5 +s=2.5 +rx=1.2 +ry=-0.7 +rz=3.1"
        " +convention=position_vector"
    )
    xyz = (-3957314.62, 3310254.13, 3737540.04)
    # PROJ scales the rotations too; equation (10) leaves that product, 0.2 mm here, out.
    assert helmert.forward(*xyz) == pytest.approx(proj.transform(*xyz), abs=3e-4)
    assert helmert.inverse(*helmert.forward(*xyz)) == pytest.approx(xyz, abs=1e-8)
