"""The mesh codes of positions."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sokuchi.geodesy import mesh


@given(st.integers(20 * 120, 46 * 120), st.integers(122 * 80, 154 * 80))
def test_a_south_west_corner_belongs_to_its_mesh(row, column):
    code = mesh.mesh_code(np.array(row / 120), np.array(column / 80))
    assert mesh.position_of(code) == (row, column, True)
