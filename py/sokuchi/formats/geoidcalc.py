"""The input.txt of GSI's geoidcalc: `Unit:Decimal` or `Unit:DMS`, then lines of latitude and longitude.

It can be converted like any other file, or answered with geoid heights as geoidcalc's output.txt
(GSI's geoid manual, section 3).
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import IO

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats import delimited
from sokuchi.grids.grid import Grid
from sokuchi.heights import DEFAULT_MODEL, geoid_parts, needs_island_correction, sum_heights, title_of
from sokuchi.io import cells
from sokuchi.io.streams import Output, Text
from sokuchi.messages import Message
from sokuchi.notation import Notation, narrow
from sokuchi.pipeline.format import Format
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.report import PREVIEWED
from sokuchi.pipeline.traits import Holds
from sokuchi.result import Floats, Status
from sokuchi.tables.options import TableOptions
from sokuchi.version import __version__

_UNIT = re.compile(r"\s*unit\s*:\s*(decimal|dms)[\s,]*", re.IGNORECASE)
_NOTATIONS = {"decimal": Notation.DEGREES, "dms": Notation.PACKED}
_DEGREE_DECIMALS, _SECOND_DECIMALS = 9, 4  # of the angles in output.txt


def _find_unit(text: Text) -> tuple[int, Notation] | None:
    """Return the number of the `Unit:` line and the notation that it names, or None if there is none.

    Only comments and blank lines may come before it.
    """
    lines = ((n, line) for n, line in enumerate(text.head, 1) if line.strip() and not line.startswith("#"))
    number, line = next(lines, (0, ""))
    match = _UNIT.fullmatch(narrow(line))
    return (number, _NOTATIONS[match[1].lower()]) if match else None


def recognise(text: Text) -> bool:
    """Return whether the text starts with geoidcalc's `Unit:` line."""
    return _find_unit(text) is not None


def _require_unit(text: Text) -> tuple[int, Notation]:
    """Return the number of the `Unit:` line and the notation that it names.

    Raise `SokuchiError` if the file has no such line.
    """
    if not (unit := _find_unit(text)):
        raise SokuchiError("convert.needs_unit").at_line(1)
    return unit


def convert(text: Text, inspection: Inspection, output: Output) -> None:
    """Write geoid heights if the user asks only for those, and otherwise convert the points as a table.

    The table needs a source system. If the user has chosen none, ask which of the two jobs is wanted.
    """
    line, notation = _require_unit(text)
    options, writing = inspection.options, inspection.writing
    if writing.geoid_model and not writing.add:
        parts = geoid_parts(writing.geoid_model, inspection.route.grids)
        write_heights(text, parts, title_of(parts), inspection, output(".txt"))
        return
    if not inspection.route.chosen_source:
        heights = Choice(Message("choice.geoid_heights"), {"geoid_model": DEFAULT_MODEL})
        raise SokuchiError("convert.geoid_or_datum").offering(heights)
    table_options = options.replacing(
        replace(options[TableOptions], header_row=line, north_column="1", east_column="2"),
        replace(inspection.reading, angles=notation.value, checks_sexagesimal=notation == Notation.DEGREES),
    )
    delimited.convert_table(text, table_options, inspection, output)


def write_heights(
    text: Text, parts: Sequence[Grid], label: str, inspection: Inspection, stream: IO[bytes]
) -> None:
    """Write the geoid height of each point to `stream`, in the layout of geoidcalc's output.txt.

    The height is the sum of the grids in `parts`, and `label` names them in the header. As in geoidcalc, a
    point without data gets NaN, and an angle with 60 minutes or seconds stops the job. The report gets the
    step, the counts of points and a preview of the first rows.
    """
    unit_line, notation = _require_unit(text)
    unit = "deg" if notation == Notation.DEGREES else "dms"
    titles = [f"Lat({unit})", f"Lon({unit})", "Geoid(m)"]
    report = inspection.report
    report.steps.append(Message("step.geoid_height", model=label))

    def write(lines: Iterable[str]) -> None:
        stream.write("".join(line + text.newline for line in lines).encode("utf-8", "replace"))

    write([f"Geoid file: {label}", f"Program: sokuchi {__version__}", " ".join(titles)])
    for first, lines in text.blocks():
        numbers, fields = _data_lines(lines, first, unit_line)
        north, east, errors = _read_positions(numbers, fields, notation)
        heights = sum_heights(parts, north, east)
        if needs_island_correction(parts, north, east):
            report.warn(Message("convert.island_correction"))

        table = _format_rows(north, east, heights, notation)
        for index in errors:
            table[index][:2] = (text.encoding.plain(word) or "NaN" for word in fields[index][:2])
        if table and "rows" not in report.detected:
            report.detected |= {"titles": titles, "rows": table[:PREVIEWED]}
        status = np.where(np.isnan(heights), Status.NO_HEIGHT_DATA, Status.OK).astype(np.uint32)
        status[list(errors)] = Status.INVALID
        inspection.tally.count(numbers, status, errors)
        write(map(" ".join, table))


def _data_lines(lines: list[str], first: int, unit_line: int) -> tuple[list[int], list[list[str]]]:
    """Return the numbers of the lines that should hold a point, and their words, padded to at least two.

    `first` is the number of the first of `lines`, and `unit_line` that of the file's `Unit:` line.
    """
    numbers, fields = [], []
    for number, line in enumerate(lines, first):
        words = narrow(line).replace(",", " ").split()
        if number > unit_line and words and words[0][0] != "#":
            numbers.append(number)
            fields.append([*words, ""])
    return numbers, fields


def _read_positions(
    numbers: list[int], fields: list[list[str]], notation: Notation
) -> tuple[Floats, Floats, cells.Errors]:
    """Return the rows' latitudes and longitudes in degrees, and the errors of the unreadable rows.

    An angle with 60 minutes or seconds raises `SokuchiError` at its line, which `numbers` gives.
    """
    errors: cells.Errors = {}
    north, east = (cells.read_angles([row[k] for row in fields], errors, notation)[0] for k in (0, 1))
    for index in sorted(errors):
        if errors[index].code == "value.sixty":
            raise SokuchiError.of(errors[index]).at_line(numbers[index])
    return north, east, errors


def _format_rows(north: Floats, east: Floats, heights: Floats, notation: Notation) -> list[list[str]]:
    """Format each point as three words: latitude, longitude and geoid height."""
    decimals = _DEGREE_DECIMALS if notation == Notation.DEGREES else _SECOND_DECIMALS
    angles = cells.NumberPrinter(decimals).angles
    metres = [height.replace("nan", "NaN") for height in cells.NumberPrinter().numbers(heights)]
    return [list(row) for row in zip(angles(north, notation), angles(east, notation), metres, strict=True)]


FORMAT = Format(
    name="geoidcalc",
    title="geoidcalc",
    reads=Text,
    recognise=recognise,
    convert=convert,
    holds=Holds.GEOGRAPHIC | Holds.SYSTEM | Holds.TABLE,
    takes=("geoid_model",),
)
