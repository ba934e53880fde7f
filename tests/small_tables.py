"""Helpers that write small tables of the manual's points and read their converted values."""

import csv
import io

import pyproj
import pytest

from converting import convert_with_points
from helpers import MANUAL

PROJECTION = pyproj.Transformer.from_crs(6668, 6677)
OLD, NEW = [row[:2] for row in MANUAL], [row[4:6] for row in MANUAL]


def make_table(header, template, points=OLD):
    """Return the text of a table: the header, if any, and a line for each point.

    `template` formats a line. It gets the coordinates as `{0}` and `{1}`, and the point's number as `{n}`.
    """
    lines = [header] if header else []
    lines += [template.format(*point, n=number) for number, point in enumerate(points, 1)]
    return "".join(line + "\n" for line in lines)


def approx_points(points):
    """Return the points' coordinates as one list that compares equal within 1.01e-4."""
    return pytest.approx([value for point in points for value in point], abs=1.01e-4)


def converted_values(data, **options):
    """Convert a table that must not be refused, and return its new coordinates as one list."""
    run, points = convert_with_points(data, **options)
    assert run.outcome != 2, run.messages
    return [value for point in points.values() for value in point]


def csv_rows(run):
    """Return the cells of a run's CSV output."""
    return list(csv.reader(io.StringIO(run.text, newline="")))
