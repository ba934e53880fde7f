"""The input.txt of GSI's geoidcalc: `Unit:Decimal` or `Unit:DMS`, then latitude and longitude a line.

It can be converted like any other file, or answered with geoid heights as geoidcalc's output.txt
(GSI's geoid manual, section 3).
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.formats import cells, delimited
from sokuchi.formats.conversion import Conversion
from sokuchi.formats.files import Output, Text
from sokuchi.formats.report import PREVIEWED
from sokuchi.grids.grid import Grid
from sokuchi.heights import DEFAULT_MODEL, geoid_parts, needs_island_correction, sum_of, title_of
from sokuchi.messages import Message
from sokuchi.notation import Notation, narrow
from sokuchi.result import Status
from sokuchi.version import __version__

_UNIT = re.compile(r"\s*unit\s*:\s*(decimal|dms)[\s,]*", re.IGNORECASE)
_NOTATIONS = {"decimal": Notation.DEGREES, "dms": Notation.PACKED}


def _unit(text: Text) -> tuple[int, Notation] | None:
    """The line that names the unit, and the notation that it means."""
    lines = ((n, line) for n, line in enumerate(text.head, 1) if line.strip() and not line.startswith("#"))
    number, line = next(lines, (0, ""))
    match = _UNIT.fullmatch(narrow(line))
    return (number, _NOTATIONS[match[1].lower()]) if match else None


def recognise(text: Text) -> bool:
    return _unit(text) is not None


def _required_unit(text: Text) -> tuple[int, Notation]:
    if not (unit := _unit(text)):
        raise SokuchiError("convert.needs_unit").at_line(1)
    return unit


def convert(text: Text, conversion: Conversion, output: Output) -> None:
    line, notation = _required_unit(text)
    options = conversion.options
    if options.geoid_model and not options.add:
        parts = geoid_parts(options.geoid_model, options.grids)
        write_heights(text, parts, title_of(parts), conversion, output(".txt"))
        return
    if not conversion.chosen_source:
        heights = Choice(Message("choice.geoid_heights"), {"geoid_model": DEFAULT_MODEL})
        raise SokuchiError("convert.geoid_or_datum").offering(heights)
    conversion.options = replace(
        options, header_row=line, north_column="1", east_column="2", angles=notation.value
    )
    conversion.begin()
    conversion.require(plane=False, format_name="geoidcalc")
    delimited.convert(text, conversion, output)


def write_heights(
    text: Text, parts: Sequence[Grid], label: str, conversion: Conversion, stream: IO[bytes]
) -> None:
    """geoidcalc's output. As there, no data gives NaN, and 60 minutes or seconds stops the job."""
    unit_line, notation = _required_unit(text)
    unit, decimals = ("deg", 9) if notation == Notation.DEGREES else ("dms", 4)
    newline, printer = text.newline, cells.Printer(decimals)
    conversion.report.steps.append(Message("step.geoid_height", model=label))
    header = [f"Geoid file: {label}", f"Program: sokuchi {__version__}", f"Lat({unit}) Lon({unit}) Geoid(m)"]

    def blocks() -> Iterator[list[str]]:
        yield header
        for first, lines in text.blocks():
            numbered = ((n, narrow(line).replace(",", " ").split()) for n, line in enumerate(lines, first))
            rows = {
                n: [*words, ""] for n, words in numbered if n > unit_line and words and words[0][0] != "#"
            }
            numbers, fields = list(rows), list(rows.values())
            errors: cells.Errors = {}
            north, east = (cells.read_angles([row[k] for row in fields], errors, notation)[0] for k in (0, 1))
            for index in sorted(errors):
                if errors[index].key == "value.sixty":
                    raise SokuchiError("value.sixty", **errors[index].arguments).at_line(numbers[index])
            heights = sum_of(parts, north, east)
            if needs_island_correction(parts, north, east):
                conversion.report.doubt(Message("convert.island_correction"))
            columns = (
                printer.angles(north, notation),
                printer.angles(east, notation),
                cells.Printer().numbers(heights),
            )
            table = [list(row) for row in zip(*columns, strict=True)]
            for index in errors:
                table[index][:2] = (text.encoding.plain(word) or "NaN" for word in fields[index][:2])
            table = [[a, b, c.replace("nan", "NaN")] for a, b, c in table]
            if table and "rows" not in conversion.report.detected:
                conversion.report.detected |= {"titles": header[2].split(), "rows": table[:PREVIEWED]}
            status = np.where(np.isnan(heights), Status.NO_HEIGHT_DATA, Status.OK).astype(np.uint32)
            status[list(errors)] = Status.INVALID
            conversion.count(numbers, status, errors)
            yield list(map(" ".join, table))

    for block in blocks():
        stream.write("".join(line + newline for line in block).encode("utf-8", "replace"))
