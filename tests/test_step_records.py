"""The steps of a result are typed records, from which files and documents name the method."""

import pickle

import pytest

from helpers import MANUAL
from sokuchi import Transformer, methods
from sokuchi.step_records import FormulaStep, FromLandStep, GridStep, StepRecord, ThreeParameterStep

AT_SEA = (0, 200_000)


@pytest.mark.parametrize(
    ("method", "point", "kind"),
    [
        ("auto", MANUAL[0][:2], GridStep),
        ("auto", AT_SEA, ThreeParameterStep),
        ("sea", AT_SEA, FromLandStep),
        ("poly2", MANUAL[0][:2], FormulaStep),
    ],
)
def test_each_method_leaves_a_record_of_its_type(method, point, kind):
    steps = Transformer("tokyo:9", "jgd2000:9", method=method).transform(*point).steps
    assert [type(step) for step in steps if isinstance(step, StepRecord)] == [kind]
    assert methods.moves_positions(steps)
    assert methods.method_names(pickle.loads(pickle.dumps(steps))) == methods.method_names(steps)


def test_a_projection_or_a_geoid_moves_no_position():
    transformer = Transformer("jgd2024:9", "jgd2024", height_from="ellipsoidal", height_to="elevation2024")
    steps = transformer.transform(*MANUAL[0][:2], 100).steps
    assert len(methods.method_names(steps)) == 1
    assert not methods.moves_positions(steps)
