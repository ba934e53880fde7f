"""Columns in which each row names its own zone or datum."""

from functools import cache

import numpy as np

from sokuchi.errors import Choice, SokuchiError
from sokuchi.files import cells, statements
from sokuchi.files.batches import GEOGRAPHIC
from sokuchi.files.conversion import Conversion
from sokuchi.messages import Message, quote
from sokuchi.result import Integers
from sokuchi.systems import System
from sokuchi.tables import words
from sokuchi.tables.layout import Layout, zone_in
from sokuchi.tables.options import NONE
from sokuchi.tables.stated import datum_in, is_code


def read_zones(
    texts: list[str], errors: cells.Errors, default: int | None, conversion: Conversion
) -> Integers:
    """An empty cell takes the `default`."""
    read = cache(zone_in)
    zones = cells.read_each(
        texts, lambda text: read(text) if text.strip() or not default else default, errors
    )
    if default and (others := set(zones[np.isfinite(zones)].astype(int).tolist()) - {default}):
        conversion.report.doubt(Message("table.row_zones", found=tuple(sorted(others)), chosen=default))
    return np.nan_to_num(zones, nan=GEOGRAPHIC).astype(np.intp)


@cache
def zone_cell(old: str, target: System) -> str:
    """Empty, which changes nothing, where the cell names the right zone already."""
    if cells.read_each([old], zone_in, {})[0] == target.zone:
        return ""
    return (
        statements.restate(old, target, terse=True)
        if statements.read(old, terse=True).zones
        else str(target.zone)
    )


@cache
def datum_cell(old: str, target: System) -> str:
    new = str(target.epsg) if is_code(old) and datum_in(old) else statements.restate(old, target, terse=True)
    return "" if new == old else new


class DatumColumn:
    """A row that names another datum than the source's is not converted."""

    def __init__(self, layout: Layout, column: int, conversion: Conversion) -> None:
        self._conversion, self._name = conversion, layout.outline.name(column)
        texts = {text.strip() for text in layout.sample[column].given}
        self._codes = set() if any(datum_in(text).datums for text in texts) else texts
        self.objection = cache(self._objection)
        if not self._codes or conversion.route.trust_from:
            return
        about = {"name": self._name, "values": tuple(map(quote, sorted(texts)[:5]))}
        if len(self._codes) > 1:
            same = Choice(Message("choice.one_datum", system=conversion.source.title), {"datum_column": NONE})
            raise SokuchiError("table.datum_codes", **about).offering(same)
        if conversion.source.datum.horizontal != conversion.target.datum.horizontal:
            conversion.report.doubt(Message("table.datum_code", **about))

    def _objection(self, text: str) -> Message | None:
        conversion, said = self._conversion, datum_in(text)
        if conversion.route.trust_from or not text.strip() or text.strip() in self._codes:
            return None
        if said.datums and said.allows_datum(conversion.source.datum):
            return None
        if not said.datums and (said.zones or (self._codes and words.says_no_value(text))):
            return None
        conversion.report.doubt(
            Message("table.mixed_datums", name=self._name, source=conversion.source.datum_title)
        )
        return Message("table.other_datum", text=quote(text), source=conversion.source.datum_title)
