"""Tables made at random from known points: the outcome is those points or a question, never anything else."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from converting import convert, points_of
from table_making import make


def is_right(made, **options):
    """Whether it was converted. If it was, wrongly, that fails the test."""
    run, points = points_of(made.text, source=made.source, target=made.target, **options)
    if run.outcome == 2:
        assert run.warnings[0].choices, run.said
        return False
    assert points.keys() == made.expected.keys(), run.said
    for line, point in points.items():
        assert point == pytest.approx(made.expected[line], abs=2e-3 if ":" in made.target else 2e-8)
    old, new = made.text.splitlines(), run.text.splitlines()
    assert len(old) == len(new)
    assert all(new[line - 1].startswith(old[line - 1]) for line in made.untouched)
    return True


def check(made):
    if not is_right(made):
        choices = convert(made.text, source=made.source, target=made.target).warnings[0].choices
        assert any(_gives_the_points(made, choice.options) for choice in choices)


def _gives_the_points(made, options):
    try:
        return is_right(made, **options)
    except (AssertionError, TypeError):  # a wrong answer, or one that changes the systems
        return False


@settings(max_examples=300)
@given(st.integers(0, 2**32))
def test_the_right_points_or_a_question_with_the_right_answer(seed):
    check(make(random.Random(seed)))


def test_most_are_converted_unasked():
    assert sum(is_right(make(random.Random(seed))) for seed in range(200)) >= 0.9 * 200
