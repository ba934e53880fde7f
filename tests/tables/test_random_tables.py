"""A random table of known points gives those points or a question, and never a wrong result."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from converting import convert, convert_with_points
from table_making import make_random_table


def converts_correctly(made, **options):
    """Return True if the table is converted and False if it raises a question. Fail on a wrong point."""
    run, points = convert_with_points(made.text, source=made.source, target=made.target, **options)
    if run.outcome == 2:
        assert run.warnings[0].choices, run.messages
        return False
    assert points.keys() == made.expected.keys(), run.messages
    for line, point in points.items():
        assert point == pytest.approx(made.expected[line], abs=2e-3 if ":" in made.target else 2e-8)
    old, new = made.text.splitlines(), run.text.splitlines()
    assert len(old) == len(new)
    assert all(new[line - 1].startswith(old[line - 1]) for line in made.untouched)
    return True


def assert_converted_or_answerable(made):
    """Check that the table is converted correctly, at once or by one of the choices that are offered."""
    if not converts_correctly(made):
        choices = convert(made.text, source=made.source, target=made.target).warnings[0].choices
        assert any(answer_gives_the_points(made, choice.options) for choice in choices)


def answer_gives_the_points(made, options):
    try:
        return converts_correctly(made, **options)
    except (AssertionError, TypeError):  # a wrong answer, or one that changes the systems
        return False


@settings(max_examples=300)
@given(st.integers(0, 2**32))
def test_a_table_gives_the_right_points_or_a_question_with_the_right_answer(seed):
    assert_converted_or_answerable(make_random_table(random.Random(seed)))


def test_nine_tables_in_ten_are_converted_without_a_question():
    assert sum(converts_correctly(make_random_table(random.Random(seed))) for seed in range(200)) >= 0.9 * 200
