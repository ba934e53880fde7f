"""Rows that name their own zone or datum, in a column for that or in a remark."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from sokuchi.crs import epochs, resolver, statements
from sokuchi.errors import Choice, SokuchiError
from sokuchi.io import cells
from sokuchi.messages import Message, quote
from sokuchi.pipeline.batches import GEOGRAPHIC
from sokuchi.pipeline.checks.heights import heights_titled
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Integers
from sokuchi.systems import System
from sokuchi.tables.blocks import Row
from sokuchi.tables.detect import explicit_columns, stated
from sokuchi.tables.detect.columns import SampleColumn, TableSample
from sokuchi.tables.detect.stated import datum_in, is_code, is_zone, year_in, zone_in
from sokuchi.tables.options import NONE
from sokuchi.tables.read import words
from sokuchi.tables.read.titles import Role

DITTO = ("〃", "同上", "同", "々", "″", '"', "”", "↑")
_HINT = re.compile("|".join(statements.HINTS))
_HINT_OR_ZONE = re.compile(f"{_HINT.pattern}|{statements.ZONE_WORD.pattern}", re.VERBOSE)
_PUBLIC = re.compile("(?:公共|平面直角|国家)(?:座標系?)?")  # as against 任意
_LONGEST_NAME = 16  # characters: a longer remark is a sentence about a system, and not its name
_FEW_NAMES = 5


def zone_column(sample: TableSample, spec: str | None) -> int | None:
    if spec:
        return None if spec == NONE else explicit_columns.columns(sample.outline, spec)[0]
    return next((index for index in sample.indexes if _holds_zones(sample[index])), None)


def _holds_zones(column: SampleColumn) -> bool:
    """It is titled so, or all its cells say 系. Under 測地系, a small number is a code for a datum."""
    names_systems = not column.is_numeric or all(map(is_code, column.given))
    if column.title.role is Role.ZONE or (column.title.role is Role.DATUM and names_systems):
        return any(map(is_zone, column.given))
    says_so = (text.strip().endswith("系") and is_zone(text) for text in column.given)
    return column.title.neutral and bool(column.given) and all(says_so)


def datum_column(sample: TableSample, spec: str | None) -> int | None:
    if spec:
        return None if spec == NONE else explicit_columns.columns(sample.outline, spec)[0]
    return next((index for index in sample.indexes if _holds_datums(sample[index])), None)


def _holds_datums(column: SampleColumn) -> bool:
    """It is titled so, or holds nothing but a few names of datums."""
    texts = set(column.given).difference(DITTO)
    if column.title.role is Role.DATUM:
        return bool(texts)
    if column.title.role is Role.ZONE:
        return any(datum_in(text).datums or datum_in(text).is_local for text in texts)
    is_short = all(len(text) <= 2 * _LONGEST_NAME for text in texts)
    is_filled = 2 * len(column.given) > len(column.texts)
    return (
        len(texts) <= _FEW_NAMES
        and is_filled
        and is_short
        and all(statements.read(text).datums for text in texts)
    )


@cache
def zone_cell(old: str, target: System) -> str:
    """Empty, which changes nothing, where the cell names the right zone already."""
    if old.strip() in DITTO or (is_zone(old) and zone_in(old) == target.zone):
        return ""
    has_words = statements.read(old, terse=True).zones
    return statements.restate(old, target, terse=True) if has_words else str(target.zone)


@cache
def datum_cell(old: str, target: System, revised: bool = False) -> str:
    if year := year_in(old):
        renamed = statements.restate(f"JGD{year}", target, True, revised)
        return "" if renamed == f"JGD{year}" else renamed.removeprefix("JGD")
    is_epsg = is_code(old) and datum_in(old)
    new = str(target.epsg) if is_epsg else statements.restate(old, target, True, revised)
    return "" if new == old else new


class _Ledger:
    """A column as ledgers keep it: 〃 repeats the cell above, and so may a blank, as under a merged cell."""

    def __init__(self, column: SampleColumn) -> None:
        self._above = ""
        self.has_gaps = sum(not text.strip() for text in column.texts) != 1

    def read(self, texts: list[str]) -> Iterator[tuple[str, str]]:
        """What each cell says, and what the last one that was filled said."""
        for text in map(str.strip, texts):
            own = self._above if text in DITTO else text
            self._above = own or self._above
            yield own, self._above


class ZoneColumn:
    """An empty cell takes the `default`, unless it may belong to another zone above it."""

    def __init__(self, column: SampleColumn, default: int | None, conversion: Conversion) -> None:
        self._ledger, self._default, self._report = _Ledger(column), default, conversion.report
        self._converts_others = not conversion.route.local
        self._zone = cache(self._zone_of)

    def read(self, texts: list[str], errors: cells.Errors) -> Integers:
        zones = np.full(len(texts), GEOGRAPHIC, np.intp)
        for number, (own, above) in enumerate(self._ledger.read(texts)):
            try:
                zones[number] = self._zone(own, above)
            except SokuchiError as error:
                errors.setdefault(number, error.message)
        others = set(zones.tolist()) - {self._default, GEOGRAPHIC}
        if self._default and others and self._converts_others:
            self._report.warn(Message("table.row_zones", found=tuple(sorted(others)), chosen=self._default))
        return zones

    def _zone_of(self, own: str, above: str) -> int:
        if own or not self._default:
            return zone_in(own)
        if above and not (is_zone(above) and zone_in(above) == self._default):
            if self._ledger.has_gaps:
                raise SokuchiError("table.blank_under", text=quote(above))
            self._report.warn(Message("table.blank_zone", chosen=self._default))
        return self._default


class DatumColumn:
    """A row that names another datum than the source's is not converted, nor a blank one under it."""

    def __init__(self, column: SampleColumn, name: str, conversion: Conversion) -> None:
        self._conversion, self._name, self._ledger = conversion, name, _Ledger(column)
        texts = {text.strip() for text in column.given}.difference(DITTO)
        self._codes = set() if any(map(datum_in, texts)) or column.title.role is Role.ZONE else texts
        self._objection = cache(self._objection_to)
        if not self._codes or conversion.route.trust_from:
            return
        about = {"name": name, "values": tuple(map(quote, sorted(texts)[:_FEW_NAMES]))}
        if len(self._codes) > 1:
            same = Choice(Message("choice.one_datum", system=conversion.source.title), {"datum_column": NONE})
            raise SokuchiError("table.datum_codes", **about).offering(same)
        if conversion.source.datum.horizontal != conversion.target.datum.horizontal:
            conversion.report.warn(Message("table.datum_code", **about))

    def check(self, texts: list[str], errors: cells.Errors) -> None:
        for number, (own, above) in enumerate(self._ledger.read(texts)):
            cause = None if number in errors else self._objection(own or above)
            if cause:
                errors[number] = cause if own else Message("table.blank_under", text=quote(above))

    def _objection_to(self, text: str) -> Message | None:
        conversion, said = self._conversion, datum_in(text)
        if conversion.route.trust_from or not text or text in self._codes:
            return None
        if said and not resolver.without_site_axes(said, conversion.plan.choice):
            return None
        if said.denies_heights(conversion.route):
            return heights_titled(text, conversion.route).message
        if conversion.route.changes_heights and not said.allows_heights(conversion.route.height_from):
            return heights_titled(text, conversion.route).message
        if said and said.allows_datum(conversion.source.datum) and not said.is_local:
            return None
        if not said and (
            words.says_no_value(text) if self._codes else is_zone(text) or _PUBLIC.fullmatch(text)
        ):
            return None
        source = conversion.source.datum_title
        conversion.report.warn(Message("table.mixed_datums", name=self._name, source=source))
        return Message("table.other_datum", text=quote(text), source=source)


class Remarks(NamedTuple):
    rows: list[Row]
    lines: list[int]
    passed: set[int]  # the columns that are read for themselves
    is_in_one_zone: bool  # so that a bare 8系 speaks of the coordinates


def check_epochs(rows: list[Row], errors: cells.Errors, conversion: Conversion) -> None:
    """A row that says that it is of the epoch asked for is not moved again."""
    route = conversion.route
    for number, row in enumerate(rows) if route.epoch and not route.trust_from else ():
        if epochs.named_in_row(row) == route.epoch:
            errors.setdefault(number, Message("table.epoch_already"))


def check_remarks(remarks: Remarks, errors: cells.Errors, conversion: Conversion) -> None:
    """A remark that is just another system's name keeps its row back. One that mentions it is pointed out."""
    (rows, lines, passed, is_in_one_zone), source = remarks, conversion.source
    hint = _HINT_OR_ZONE if is_in_one_zone else _HINT
    for number, row in enumerate(rows):
        whole = " ".join(row)
        if number in errors or not (_HINT.search(whole) or ("系" in whole and hint.search(whole))):
            continue
        for text in (text.strip() for column, text in enumerate(row) if column not in passed):
            said = statements.read(text) if hint.search(text) else None
            said = said and resolver.without_site_axes(said, conversion.plan.choice)
            if said and said.denies_heights(conversion.route):
                errors[number] = heights_titled(text, conversion.route).message
            elif said and conversion.plan.agrees_with(said):
                stated.say_if_stale(said, text, lines[number], conversion)
            elif said and len(text) <= _LONGEST_NAME and not conversion.route.trust_from:
                key = "table.other_zone" if said.zones and not said.datums else "table.other_datum"
                errors[number] = Message(key, text=quote(text), source=source.title)
            elif said:
                conversion.report.warn(Message("table.remark_differs", line=lines[number], text=quote(text)))
