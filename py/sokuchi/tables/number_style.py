"""How a table writes its numbers: the decimal mark, the unit and the notation of angles."""

import re
from collections.abc import Sequence

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.files import cells
from sokuchi.files.options import Reading, Writing
from sokuchi.messages import Message, quote
from sokuchi.notation import (
    DEGREE_DECIMALS,
    GROUPED,
    METRE_DECIMALS,
    SECOND_DECIMALS,
    Notation,
    join_dms,
    narrow,
    read_number,
    restyle,
    split_dms,
)
from sokuchi.result import Floats
from sokuchi.systems import named
from sokuchi.tables import headers
from sokuchi.tables.layout import Layout, Row, cell

Cells = list[list[str]]  # the cells of one coordinate: one column, or degrees, minutes and seconds


def has_decimal_comma(body: Sequence[Row], layout: Layout, mark: str | None, semicolons: bool) -> bool:
    """With `semicolons` between cells, a comma in a number is its decimal mark."""
    texts = [cell(row, column) for row in body for column in layout.north + layout.east]
    if mark:
        return mark == "comma"
    with_comma = [text for text in map(narrow, texts) if re.fullmatch(r"\D*\d[\d. ]*,[\d,]*\d\D*", text)]
    if not with_comma or any(re.search(r"\.\d+\D*$", narrow(text)) for text in texts):
        return False
    if semicolons or not all(GROUPED.fullmatch(text.strip()) for text in with_comma):
        return True
    raise SokuchiError("table.which_decimal_mark", text=quote(with_comma[0])).offering(
        *(Choice(Message(f"choice.decimal_{mark}"), {"decimal_mark": mark}) for mark in ("comma", "point"))
    )


class NumberStyle:
    """`plane` says of the old and the new coordinates whether they are metres. `axis` is 0 for north."""

    def __init__(
        self,
        body: Sequence[Row],
        layout: Layout,
        reading: Reading,
        writing: Writing,
        comma: bool,
        plane: tuple[bool, bool],
    ) -> None:
        self._writing, self._comma = writing, comma
        self._from_plane, self._to_plane = plane
        self._printer = cells.Printer(writing.decimals)
        titles = [layout.titles[columns[0]] for columns in (layout.north, layout.east)]
        self._units = [headers.metres_a_unit(title) for title in titles]
        # Under the title 度分秒, 35.4123 can only be dd.mmss.
        first = cells.all_as_written([cell(row, layout.north[0]) for row in body], comma)
        dotted = headers.says_sexagesimal(titles[0]) and not (np.abs(first) > 360).any()
        self.notation = reading.notation or (Notation.DOTTED if dotted else None)

    @property
    def plain_decimals(self) -> int | None:
        """If old and new are both bare metres or degrees with a decimal point: the decimals to print."""
        degrees_in = self._from_plane or self.notation in (None, Notation.DEGREES)
        degrees_out = self._to_plane or self._writing.output_angles in (None, Notation.DEGREES)
        if self._comma or self._units != [1, 1] or not (degrees_in and degrees_out):
            return None
        return self._printer.places(METRE_DECIMALS if self._to_plane else DEGREE_DECIMALS)

    def read(self, texts: Cells, axis: int, errors: cells.Errors) -> tuple[Floats, list[Notation]]:
        if self._from_plane:
            return cells.read_numbers(texts[0], errors, self._comma) * self._units[axis], []
        if len(texts) == 1:
            return cells.read_angles(texts[0], errors, self.notation, self._comma)
        joined = ["\t".join(parts) for parts in zip(*texts, strict=True)]
        return cells.read_each(joined, self._read_split, errors), []

    def _read_split(self, text: str) -> float:
        parts = [
            read_number(part.strip().rstrip("度分秒°′″'\""), self._comma) for part in text.split("\t")[:3]
        ]
        return join_dms(parts[0], parts[1], parts[2], text)

    def printed(self, values: Floats, old: Cells, styles: list[Notation], axis: int) -> Cells:
        """The new cells of one coordinate, in the manner of the old ones: one column, or three."""
        asked = self._writing.output_angles
        if self._to_plane:
            unit = self._units[axis] if self._from_plane and not self._writing.appends else 1.0
            columns = [self._printer.numbers(values / unit, 4 + round(np.log10(unit)))]
        elif len(old) == 3 and not self._writing.appends:
            decimals = self._printer.places(SECOND_DECIMALS)
            parts = [split_dms(value, decimals) for value in np.nan_to_num(values).tolist()]
            columns = [[part[k] for part in parts] for k in range(3)]
        elif asked or not styles:
            columns = [self._printer.angles(values, named(Notation, asked or Notation.DEGREES))]
        else:
            printed = {style: self._printer.angles(values, style) for style in set(styles)}
            columns = [[printed[style][index] for index, style in enumerate(styles)]]
            if not cells.are_plain(old[0]):
                columns = [[restyle(was.strip(), text) for was, text in zip(old[0], columns[0], strict=True)]]
        return [self.marked(column) for column in columns]

    def marked(self, texts: list[str]) -> list[str]:
        return [text.replace(".", ",") for text in texts] if self._comma else texts

    def heights(self, values: Floats) -> list[str]:
        return self.marked([text.replace("nan", "") for text in self._printer.numbers(values)])
