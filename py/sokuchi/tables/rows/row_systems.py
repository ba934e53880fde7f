"""Handles rows that name their own zone or datum, in a column for that or in a remark."""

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
from sokuchi.pipeline.checks.heights import height_title_error
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Integers
from sokuchi.systems import System
from sokuchi.tables.blocks import Row
from sokuchi.tables.detect import explicit_columns
from sokuchi.tables.detect.columns import SampleColumn, TableSample
from sokuchi.tables.detect.system_statements import (
    datum_in,
    is_code,
    is_zone,
    warn_if_stale,
    year_in,
    zone_in,
)
from sokuchi.tables.options import NONE
from sokuchi.tables.read import cell_kinds
from sokuchi.tables.read.titles import ColumnRole

DITTO = ("〃", "同上", "同", "々", "″", '"', "”", "↑")
_HINT = re.compile("|".join(statements.HINTS))
_HINT_OR_ZONE = re.compile(f"{_HINT.pattern}|{statements.ZONE_WORD.pattern}", re.VERBOSE)
_PUBLIC = re.compile("(?:公共|平面直角|国家)(?:座標系?)?")  # as against 任意
_LONGEST_NAME = 16  # characters: a longer remark is a sentence about a system, and not its name
_FEW_NAMES = 5  # distinct texts, at most, in an untitled column of datums


def zone_column(sample: TableSample, spec: str | None) -> int | None:
    """Return the column of zones that `spec` names, or else the first that is detected, or None."""
    if spec:
        return None if spec == NONE else explicit_columns.parse_columns(sample.outline, spec)[0]
    return next((index for index in sample.indexes if _holds_zones(sample[index])), None)


def _holds_zones(column: SampleColumn) -> bool:
    """Tell whether a column holds zones: it is titled so, or all its cells end in 系.

    Under the title 測地系, a small number is a code for a datum and not a zone.
    """
    names_systems = not column.is_numeric or all(map(is_code, column.given))
    if column.title.role is ColumnRole.ZONE or (column.title.role is ColumnRole.DATUM and names_systems):
        return any(map(is_zone, column.given))
    are_zones = (text.strip().endswith("系") and is_zone(text) for text in column.given)
    return column.title.neutral and bool(column.given) and all(are_zones)


def datum_column(sample: TableSample, spec: str | None) -> int | None:
    """Return the column of datums that `spec` names, or else the first that is detected, or None."""
    if spec:
        return None if spec == NONE else explicit_columns.parse_columns(sample.outline, spec)[0]
    return next((index for index in sample.indexes if _holds_datums(sample[index])), None)


def _holds_datums(column: SampleColumn) -> bool:
    """Tell whether a column holds datums: it is titled so, or has nothing but a few names of datums."""
    texts = set(column.given).difference(DITTO)
    if column.title.role is ColumnRole.DATUM:
        return bool(texts)
    if column.title.role is ColumnRole.ZONE:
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
    """Rewrite a cell of a zone column to name the target's zone, in the style of the input text `old`.

    An empty string means no change: the cell is a ditto mark, or names that zone already.
    """
    if old.strip() in DITTO or (is_zone(old) and zone_in(old) == target.zone):
        return ""
    has_words = statements.read(old, terse=True).zones
    return statements.restate(old, target, terse=True) if has_words else str(target.zone)


@cache
def datum_cell(old: str, target: System, revised: bool = False) -> str:
    """Rewrite a cell of a datum column to name the target's datum, in the style of the input text `old`.

    That style may be a year, an EPSG code or a name. An empty string means no change. `revised` is passed on
    to `statements.restate`.
    """
    if year := year_in(old):
        renamed = statements.restate(f"JGD{year}", target, True, revised)
        return "" if renamed == f"JGD{year}" else renamed.removeprefix("JGD")
    is_epsg = is_code(old) and datum_in(old)
    new = str(target.epsg) if is_epsg else statements.restate(old, target, True, revised)
    return "" if new == old else new


class _Ledger:
    """Reads a column in which a ditto mark such as 〃 repeats the cell above, as is usual in ledgers.

    A blank cell may also repeat the cell above, as it does under a merged cell. `blanks_may_repeat` is false
    only if the sample has exactly one blank, which is then not taken for part of a merged cell.
    """

    def __init__(self, column: SampleColumn) -> None:
        self._above = ""
        self.blanks_may_repeat = sum(not text.strip() for text in column.texts) != 1

    def read(self, texts: list[str]) -> Iterator[tuple[str, str]]:
        """Yield each cell's text with a ditto mark resolved, and the last filled text up to that cell."""
        for text in map(str.strip, texts):
            value = self._above if text in DITTO else text
            self._above = value or self._above
            yield value, self._above


class ZoneColumn:
    """Reads each row's zone from a column of zones.

    An empty cell takes the `default` zone. It is an error instead if it may stand for a different zone above
    it, as in a merged cell.
    """

    def __init__(self, column: SampleColumn, default: int | None, conversion: Conversion) -> None:
        self._ledger, self._default, self._report = _Ledger(column), default, conversion.report
        self._warns_of_other_zones = not conversion.route.local
        self._zone = cache(self._zone_of)

    def read(self, texts: list[str], errors: cells.Errors) -> Integers:
        """Return the zone of each cell, and warn of zones other than the default.

        A cell that cannot be read gets an entry in `errors`.
        """
        zones = np.full(len(texts), GEOGRAPHIC, np.intp)
        for number, (text, above) in enumerate(self._ledger.read(texts)):
            try:
                zones[number] = self._zone(text, above)
            except SokuchiError as error:
                errors.setdefault(number, error.message)
        others = set(zones.tolist()) - {self._default, GEOGRAPHIC}
        if self._default and others and self._warns_of_other_zones:
            self._report.warn(Message("table.row_zones", found=tuple(sorted(others)), chosen=self._default))
        return zones

    def _zone_of(self, text: str, above: str) -> int:
        """Return the zone that one cell names, or raise if it cannot be determined.

        `above` is the last filled cell above it. A blank cell takes the default zone. A blank under a
        different zone is an error, unless the sample has only one blank, in which case it takes the default
        with a warning.
        """
        if text or not self._default:
            return zone_in(text)
        if above and not (is_zone(above) and zone_in(above) == self._default):
            if self._ledger.blanks_may_repeat:
                raise SokuchiError("table.blank_under", text=quote(above))
            self._report.warn(Message("table.blank_zone", chosen=self._default))
        return self._default


class DatumColumn:
    """Checks each row's datum against the source datum.

    A row on a different datum is not converted, and neither are the rows below it whose datum cell is blank.

    Some tables use their own codes, such as 1 and 2, in place of datum names. Several such codes raise a
    question. A single code gets a warning if the conversion changes the datum.
    """

    def __init__(self, column: SampleColumn, name: str, conversion: Conversion) -> None:
        self._conversion, self._name, self._ledger = conversion, name, _Ledger(column)
        texts = {text.strip() for text in column.given}.difference(DITTO)
        # The column's private codes, or none if any cell names a system or the column is one of zones.
        self._codes = set() if any(map(datum_in, texts)) or column.title.role is ColumnRole.ZONE else texts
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
        """Add an entry to `errors` for each row whose datum cell conflicts with the source."""
        for number, (text, above) in enumerate(self._ledger.read(texts)):
            cause = None if number in errors else self._objection(text or above)
            if cause:
                errors[number] = cause if text else Message("table.blank_under", text=quote(above))

    def _objection_to(self, text: str) -> Message | None:
        """Return the reason why a row with this datum cell must not be converted, or None.

        A cell that names another datum, or that is not understood, also adds a warning to the report.
        """
        conversion, stated_system = self._conversion, datum_in(text)
        if conversion.route.trust_from or not text or text in self._codes:
            return None
        if stated_system and not resolver.without_site_axes(stated_system, conversion.plan.choice):
            return None
        if stated_system.contradicts_height_kind(conversion.route):
            return height_title_error(text, conversion.route).message
        if conversion.route.changes_heights and not stated_system.allows_heights(
            conversion.route.height_from
        ):
            return height_title_error(text, conversion.route).message
        if (
            stated_system
            and stated_system.allows_datum(conversion.source.datum)
            and not stated_system.is_local
        ):
            return None
        if not stated_system:
            if self._codes and cell_kinds.is_missing_value(text):
                return None
            if not self._codes and (is_zone(text) or _PUBLIC.fullmatch(text)):
                return None
        source = conversion.source.datum_title
        conversion.report.warn(Message("table.mixed_datums", name=self._name, source=source))
        return Message("table.other_datum", text=quote(text), source=source)


class RemarkRows(NamedTuple):
    """Rows whose other cells are to be searched for the name of a system."""

    rows: list[Row]
    lines: list[int]
    skipped: set[int]  # the columns of coordinates, zones and datums
    is_in_one_zone: bool  # so that a bare 8系 speaks of the coordinates


def check_epochs(rows: list[Row], errors: cells.Errors, conversion: Conversion) -> None:
    """Add an error for each row that states the target's epoch, so that it is not moved again."""
    route = conversion.route
    if not route.epoch or route.trust_from:
        return
    for number, row in enumerate(rows):
        if epochs.named_in_row(row) == route.epoch:
            errors.setdefault(number, Message("table.epoch_already"))


def check_remarks(remarks: RemarkRows, errors: cells.Errors, conversion: Conversion) -> None:
    """Check the remarks in each row for a coordinate system that conflicts with the conversion.

    A row gets an error if a remark is just the name of another system, or contradicts the kind of height. A
    longer remark that mentions another system gets a warning, as does a remark that the conversion makes
    untrue.
    """
    rows, lines, skipped, is_in_one_zone = remarks
    source = conversion.source
    hint = _HINT_OR_ZONE if is_in_one_zone else _HINT
    for number, row in enumerate(rows):
        whole = " ".join(row)
        if number in errors or not (_HINT.search(whole) or ("系" in whole and hint.search(whole))):
            continue
        for text in (text.strip() for column, text in enumerate(row) if column not in skipped):
            stated_system = statements.read(text) if hint.search(text) else None
            stated_system = stated_system and resolver.without_site_axes(
                stated_system, conversion.plan.choice
            )
            if not stated_system:
                continue
            if stated_system.contradicts_height_kind(conversion.route):
                errors[number] = height_title_error(text, conversion.route).message
            elif conversion.plan.agrees_with(stated_system):
                warn_if_stale(stated_system, text, lines[number], conversion)
            elif len(text) <= _LONGEST_NAME and not conversion.route.trust_from:
                names_only_zone = stated_system.zones and not stated_system.datums
                key = "table.other_zone" if names_only_zone else "table.other_datum"
                errors[number] = Message(key, text=quote(text), source=source.title)
            else:
                conversion.report.warn(Message("table.remark_differs", line=lines[number], text=quote(text)))
