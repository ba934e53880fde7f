"""Reads a table's rows as observations. As in a field book, a station's values may be written only once."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from sokuchi.dates import read_days
from sokuchi.errors import Choice, SokuchiError
from sokuchi.importers.network import columns, layout
from sokuchi.importers.network.columns import DITTO, ValueColumn
from sokuchi.importers.network.context import ParseContext, name_key
from sokuchi.importers.network.layout import CORRELATIONS, COVARIANCES, DEVIATIONS, VECTOR
from sokuchi.importers.network.titles import ColumnKind
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.survey.adjustment.least_squares.model import RowError
from sokuchi.survey.adjustment.observations import Observation
from sokuchi.tables.blocks import Row
from sokuchi.tables.detect.sections import Section

_TITLED_DISTANCES = {
    ColumnKind.ELLIPSOID: "ellipsoid",
    ColumnKind.SLOPE: "slope",
    ColumnKind.OLD: "old",
    ColumnKind.PLANE: "plane",
}
_STATION_COLUMNS = (ColumnKind.SET, ColumnKind.INSTRUMENT, ColumnKind.OFFSET, ColumnKind.OFFSET_ANGLE)
# Columns in which a ditto mark may stand under a blank.
_LABELS = (ColumnKind.SET, ColumnKind.SESSION, ColumnKind.PROCESSOR, ColumnKind.CLASS)
_CLASS = re.compile(r"(?:class)?([1-4一二三四])(?:\.0)?級?(?:基準点)?(?:測量)?", re.IGNORECASE)
_CLASS_STATED = re.compile(
    r"(?<![\d・~-])([1-4])級(?!水準|河川|ト-タル|セオ|GNSS測量機)|(?i:class) ?([1-4])\b"
)
_INSTRUMENT_WORDS = re.compile("機種|機器|器械|性能")
_FINE_LEVELLING = re.compile("[1-3一二三][級等]水準測量")
_AS_MEASURED = re.compile(
    "(?:水平|斜|平面|旧|測定|実測)距離|補正前|未補正|(?i:horizontal|slope|measured|unreduced)"
)
_TOTAL = re.compile("[合小総]?計|(?i:total|sum)")
_DATE = re.compile(r"20\d\d[-/年.]\d\d?[-/月.]\d\d?日?")
_REJECTED = re.compile(
    "不採用|除外|棄却|削除|使用しない|不使用|無効|(?i:reject|unused|do not use|exclude|discard)"
)
_LONGEST_ROUTE = 50  # kilometres. Route lengths without a unit are metres if any is larger.
_MIN_SIGNED_RISE = 0.01  # metres. The sign of a smaller rise says nothing about its direction.
_ZENITH_RANGE = (45, 315)  # degrees. A vertical angle in this range is from the zenith, on either face.


class _ObservationReader:
    """Reads one table of observations.

    `label` is put before its line numbers and set names, to keep them apart from those of other tables.
    """

    def __init__(self, table: Section, context: ParseContext, label: str) -> None:
        self._table, self._context, self._label = table, context, label
        self._layout = layout.map_columns(table, context)
        angles = [self._layout[kind] for kind in layout.ANGLES if kind in self._layout]
        self._notations = columns.decide_notations(angles, context.notation)
        self._route = self._take_route_column()
        self._is_zenith = self._holds_zenith_angles()
        self._stated_class = self._find_class()
        self._report_assumptions()

    def _take_route_column(self) -> ValueColumn | None:
        """Remove the column of levelling route lengths from the layout and return it, or return None.

        In a table of levelled differences without angles, a distance is the length of the route. If the title
        has no unit, one is guessed, with a warning.
        """
        kinds = [ColumnKind.ROUTE]
        if ColumnKind.RISE in self._layout and not self._layout.keys() & {*layout.TURNS, *layout.VERTICALS}:
            kinds += [ColumnKind.DISTANCE, ColumnKind.LEVEL]
        kind = next((kind for kind in kinds if kind in self._layout), None)
        if not kind:
            return None
        column = self._layout.pop(kind)
        if column.unit:
            return column
        unit = "m" if any(value > _LONGEST_ROUTE for _, value in column.bare_numbers()) else "km"
        self._context.warn(Message("fieldbook.route_unit", title=column.title, unit=unit))
        return replace(column, unit=unit)

    def _find_class(self) -> int | None:
        """Return the class that the sheet's name and the captions state, or None unless they state just one.

        Warn if the user has given another. Captions about instruments, which have classes too, are skipped.
        """
        captions = [caption for caption in self._table.captions if not _INSTRUMENT_WORDS.search(caption)]
        text = narrow(" ".join([self._table.sheet, *captions]))
        classes = {int(japanese or english) for japanese, english in _CLASS_STATED.findall(text)}
        if len(classes) != 1:
            return None
        [stated] = classes
        if self._context.survey_class not in (None, stated):
            self._context.warn(Message("fieldbook.class_stated", where=self._table.where, number=stated))
        return stated

    def _holds_zenith_angles(self) -> bool:
        """Return whether a column titled "vertical angle" has zenith angles, judging by its values.

        Raise if some look like zenith angles and others like elevation angles.
        """
        if not (column := self._layout.get(ColumnKind.VERTICAL)):
            return False
        is_zenith = set()
        for line, row in self._table.rows:
            try:
                value = None if DITTO.fullmatch(column.text(row)) else self._angle(ColumnKind.VERTICAL, row)
            except SokuchiError as error:
                raise error.at_line(line) from None
            if value is not None:
                is_zenith.add(_ZENITH_RANGE[0] < value < _ZENITH_RANGE[1])
        if len(is_zenith) > 1:
            raise SokuchiError("fieldbook.which_vertical", title=column.title)
        return True in is_zenith

    def _report_assumptions(self) -> None:
        """Warn of what is assumed about bearings, instrument heights, levelling and the kind of distances.

        Raise if the user's kind of distance contradicts a title and applies to no other column.
        """
        mapping, context = self._layout, self._context
        if ColumnKind.BEARING in mapping:
            context.warn(Message("fieldbook.bearings", title=mapping[ColumnKind.BEARING].title))
        if mapping.keys() & set(layout.VERTICALS) and ColumnKind.INSTRUMENT not in mapping:
            context.warn(Message("fieldbook.no_tripods"))
        remarks = narrow(" ".join([self._table.sheet, *self._table.remarks]))
        if ColumnKind.RISE in mapping and (finer := _FINE_LEVELLING.search(remarks)):
            context.warn(Message("fieldbook.finer_levelling", text=finer[0]))
        has_field_columns = bool(mapping.keys() & {*layout.VERTICALS, ColumnKind.INSTRUMENT})
        looks_raw = has_field_columns or _AS_MEASURED.search(remarks)
        may_be_unreduced = ColumnKind.DISTANCE in mapping and looks_raw
        if (ColumnKind.LEVEL in mapping or may_be_unreduced) and not context.distances:
            title = (mapping.get(ColumnKind.LEVEL) or mapping[ColumnKind.DISTANCE]).title
            choices = (
                Choice(Message(f"network.distance_{kind}"), {"distances": kind})
                for kind in ("ellipsoid", "horizontal", "slope", "old", "plane")
            )
            context.warn(Message("fieldbook.vague_distances", title=title), *choices)
        has_vague_column = ColumnKind.DISTANCE in mapping or ColumnKind.LEVEL in mapping
        for kind, titled_kind in _TITLED_DISTANCES.items():
            if kind in mapping and not has_vague_column and context.distances not in ("", titled_kind):
                raise SokuchiError("fieldbook.distances_titled", title=mapping[kind].title)

    def _fill_rows(self) -> Iterator[tuple[int, Row]]:
        """Yield each line number and row, with ditto marks and omitted values filled in from the row above.

        A blank station or class is always filled in. The set, the instrument's height and its eccentricity
        are filled in while the station and the set stay the same. Raise if a ditto mark for a point or a
        value stands under a blank.
        """
        mapping = self._layout
        width = max(column.number + column.parts for column in mapping.values())
        needs_value_above = {column.number for kind, column in mapping.items() if kind not in _LABELS}
        above: list[str] = []
        for line, given in self._table.rows:
            row = [*given, *[""] * (width - len(given))]
            for number, (text, text_above) in enumerate(zip(row, above, strict=False)):
                if DITTO.fullmatch(text):
                    if not text_above and number in needs_value_above:
                        title = self._table.title(number)
                        raise SokuchiError("fieldbook.idle_ditto", title=title, text=text).at_line(line)
                    row[number] = text_above
            if above:
                self._carry_down(row, above)
            above = row
            yield line, row

    def _carry_down(self, row: list[str], above: list[str]) -> None:
        """Copy the station's values from the row above into this row's blank cells, in place."""
        kinds = [ColumnKind.STATION, ColumnKind.CLASS]
        if all(self._is_unchanged(kind, row, above) for kind in (ColumnKind.STATION, ColumnKind.SET)):
            kinds += _STATION_COLUMNS
        for kind in kinds:
            if column := self._layout.get(kind):
                cells = slice(column.number, column.number + column.parts)
                if not any(row[cells]):
                    row[cells] = above[cells]

    def _is_unchanged(self, kind: str, row: Row, above: Row) -> bool:
        """Return whether the row's cell of this kind is blank, or the same as the one above."""
        return name_key(self._text(kind, row)) in ("", name_key(self._text(kind, above)))

    def _text(self, kind: str, row: Row) -> str:
        """Return the row's cell of this kind, or "" if it is blank or the table has no such column."""
        return self._layout[kind].text(row) if kind in self._layout else ""

    def _name(self, kind: str, row: Row) -> str:
        """Return the point's name in a column as it was first spelled, or "" for a blank or mere dashes.

        A new name is registered in the context.
        """
        text = row[self._layout[kind].number] if kind in self._layout else ""
        return self._context.name(text) if narrow(text).strip("-") else ""

    def _length(self, kind: str, row: Row) -> float | None:
        """Return the row's value of this kind in metres, or None if it has none."""
        return self._layout[kind].length(row) if kind in self._layout else None

    def _angle(self, kind: str, row: Row) -> float | None:
        """Return the row's angle of this kind in degrees, or None if it has none."""
        column = self._layout.get(kind)
        return column.angle(row, self._notations[column]) if column else None

    def _filled_kind(self, kinds: Sequence[ColumnKind], row: Row) -> ColumnKind | None:
        """Return which of the given kinds of column has a value in this row, or None. Raise if several do."""
        found = [kind for kind in kinds if self._text(kind, row)]
        if len(found) > 1:
            raise layout.two_columns_error(self._context, self._layout[found[0]], self._layout[found[1]])
        return found[0] if found else None

    def _has_all(self, kinds: Sequence[str], row: Row) -> bool:
        """Return True if the row has a value of every kind, and False if of none. Raise if only of some."""
        given = [kind for kind in kinds if self._text(kind, row)]
        empty = [kind for kind in kinds if kind not in given]
        if given and empty:
            has, lacks = self._layout[given[0]].title, self._layout[empty[0]].title
            raise SokuchiError("fieldbook.lacks_value", has=has, lacks=lacks)
        return bool(given)

    def _elevation(self, row: Row) -> float | None:
        """Return the row's vertical angle as degrees above the horizon, or None if it has none."""
        if not (kind := self._filled_kind(layout.VERTICALS, row)):
            return None
        value = self._angle(kind, row) or 0.0
        if kind == ColumnKind.ZENITH or (kind == ColumnKind.VERTICAL and self._is_zenith):
            return 90 - value if value < 180 else value - 270  # above 180° it is the second face
        return value - 360 if value > 270 else value  # 355° is 5° below the horizon

    def _offset(self, length: ColumnKind, angle: ColumnKind, row: Row) -> tuple[float, float] | None:
        """Return an eccentricity's distance and angle from these two columns, or None if blank or zero."""
        if self._length(length, row) == 0 or not self._has_all((length, angle), row):
            return None
        return self._length(length, row) or 0.0, self._angle(angle, row) or 0.0

    def _lengths(self, kinds: Sequence[str], row: Row) -> list[float] | None:
        """Return the row's values of all these kinds, or None if all are blank. Raise if only some are."""
        return [self._length(kind, row) or 0.0 for kind in kinds] if self._has_all(kinds, row) else None

    def _covariance(self, row: Row) -> list[float] | None:
        """Return a baseline's xx, xy, xz, yy, yz and zz in m², or None if the row has no precision.

        They are computed from its standard deviations and correlations if it has those.
        """
        if not (deviations := self._lengths(DEVIATIONS, row)):
            return self._lengths(COVARIANCES, row)
        (x, y, z), (xy, xz, yz) = deviations, self._lengths(CORRELATIONS, row) or (0, 0, 0)
        return [x * x, xy * x * y, xz * x * z, y * y, yz * y * z, z * z]

    def _class(self, row: Row) -> int | None:
        """Return the class in the row, or else the one that the table states, or None."""
        if not (text := self._text(ColumnKind.CLASS, row)):
            return self._stated_class
        if not (found := _CLASS.fullmatch(name_key(text))):
            raise SokuchiError("network.bad_class", text=quote(text))
        return "1234一二三四".index(found[1]) % 4 + 1  # a kanji stands four places after its digit

    def _tripod_heights(
        self, row: Row, has_angle: bool, has_slope: bool
    ) -> tuple[float, float, float | None]:
        """Return the heights of the instrument, the angle's target and the distance's reflector.

        The first two default to 0, and the last to None. Raise if the row's elevation angle or slope distance
        needs a height whose column exists but is blank in this row.
        """
        reflector = ColumnKind.REFLECTOR if ColumnKind.REFLECTOR in self._layout else ColumnKind.SIGHTED
        needed = []
        if has_angle:
            needed += [ColumnKind.INSTRUMENT, ColumnKind.SIGHTED]
        if has_slope:
            needed += [ColumnKind.INSTRUMENT, reflector]
        for kind in needed:
            if kind in self._layout and not self._text(kind, row):
                raise SokuchiError("fieldbook.lacks_tripod", title=self._layout[kind].title)
        instrument, target = (
            self._length(kind, row) or 0.0 for kind in (ColumnKind.INSTRUMENT, ColumnKind.SIGHTED)
        )
        return instrument, target, self._length(ColumnKind.REFLECTOR, row)

    def _observation(self, row: Row, place: str) -> Observation | None:
        """Return the row as an `Observation`, or None if it has no observed value."""
        turn_kind, back = self._filled_kind(layout.TURNS, row), self._name(ColumnKind.BACK, row)
        is_angle = turn_kind == ColumnKind.ANGLE or (
            turn_kind == ColumnKind.TURN and (back or ColumnKind.BACK in self._layout)
        )
        value = self._angle(turn_kind, row) if turn_kind else None
        distance_column = self._filled_kind(layout.DISTANCES, row)
        distance_kind = (
            _TITLED_DISTANCES.get(distance_column or ColumnKind.DISTANCE)
            or self._context.distances
            or "ellipsoid"
        )
        elevation = self._elevation(row)
        rise = self._length(ColumnKind.RISE, row)
        vector = self._lengths(VECTOR, row)
        is_empty = (value, distance_column, elevation, rise, vector) == (None,) * 5
        if is_empty and not self._text(ColumnKind.RETURN, row):
            return None
        if (
            turn_kind in (ColumnKind.DIRECTION, ColumnKind.BEARING)
            and back
            and ColumnKind.ANGLE not in self._layout
        ):
            raise SokuchiError("fieldbook.direction_and_back", title=self._layout[turn_kind].title)
        instrument, target, reflector = self._tripod_heights(
            row, elevation is not None, bool(distance_column and distance_kind == "slope")
        )
        route = self._route.length(row) if self._route else None
        return Observation(
            self._name(ColumnKind.STATION, row),
            self._name(ColumnKind.TARGET, row),
            direction=None if is_angle else value,
            set=self._label + name_key(self._text(ColumnKind.SET, row)),
            angle=value if is_angle else None,
            back=back if is_angle else "",
            distance=self._length(distance_column, row) if distance_column else None,
            distance_kind=distance_kind,
            elevation_angle=elevation,
            instrument_height=instrument,
            target_height=target,
            reflector_height=reflector,
            eccentricity=self._offset(ColumnKind.OFFSET, ColumnKind.OFFSET_ANGLE, row),
            target_eccentricity=self._offset(ColumnKind.TARGET_OFFSET, ColumnKind.TARGET_OFFSET_ANGLE, row),
            rise=rise,
            route_length=None if route is None else route / 1000,
            vector=vector,
            covariance=self._covariance(row) if vector else None,
            session=self._text(ColumnKind.SESSION, row),
            processor=self._text(ColumnKind.PROCESSOR, row),
            survey_class=self._class(row),
            place=place,
        )

    @cached_property
    def _return_sign(self) -> int:
        """Return 1 if the return runs are written as observed, or -1 if they have the outward runs' sign.

        The majority of the rows decides. A tie is broken by the sign of the sum of outward × return.
        """
        products = [
            (self._length(ColumnKind.RISE, row) or 0) * (self._length(ColumnKind.RETURN, row) or 0)
            for _, row in self._fill_rows()
        ]
        # Each row has one vote, so that a slip of the sign in a steep one does not turn all the others.
        votes = sum(math.copysign(1, product) for product in products if abs(product) > _MIN_SIGNED_RISE**2)
        return -1 if (votes or sum(products)) > 0 else 1

    def _return_run(self, out: Observation, row: Row, line: int) -> list[Observation]:
        """Return the row's return run of levelling as a list of one observation, or an empty list."""
        try:
            if not self._text(ColumnKind.RETURN, row) or not self._has_all(
                (ColumnKind.RETURN, ColumnKind.RISE), row
            ):
                return []
            rise = self._return_sign * (self._length(ColumnKind.RETURN, row) or 0)
        except SokuchiError as error:
            raise error.at_line(line) from None
        back = Observation(out.target, out.station, rise=rise, route_length=out.route_length)
        return [replace(back, survey_class=out.survey_class, place=out.place)]

    def observations(self) -> Iterator[Observation]:
        """Yield the table's observations, with a levelling's return run as one of its own.

        Totals are skipped, and so are rows without values, with a note if they name a target. The dates of
        baselines are added to the context. A row that is marked as rejected is still used, with a warning.
        Raise if a baseline has an antenna height or an eccentricity.
        """
        empty_places = []
        for line, row in self._fill_rows():
            place = f"{self._label}{line}"
            if not self._text(ColumnKind.TARGET, row) and any(map(_TOTAL.fullmatch, map(name_key, row))):
                continue
            try:
                observation = self._observation(row, place)
            except SokuchiError as error:
                raise (error if isinstance(error, RowError) else error.at_line(line)) from None
            if not observation:
                if self._text(ColumnKind.TARGET, row):
                    empty_places.append(place)
                continue
            if observation.vector:
                if (
                    observation.instrument_height
                    or observation.target_height
                    or observation.reflector
                    or observation.is_eccentric
                ):
                    raise SokuchiError("fieldbook.antennas").at_line(line)
                for date in _DATE.findall(narrow(" ".join(row))):
                    with suppress(SokuchiError):
                        self._context.dates.add(read_days(date))
            if rejected := _REJECTED.search(" ".join(row)):
                self._context.warn(Message("fieldbook.rejected", place=place, text=rejected[0]))
            yield observation
            yield from self._return_run(observation, row, line)
        if empty_places:
            self._context.note(
                Message("fieldbook.empty_rows", count=len(empty_places), place=empty_places[0])
            )


def _table_labels(tables: Sequence[Section]) -> list[str]:
    """Return a distinct prefix for each table, from its sheet's or file's name. A single table needs none."""
    if len(tables) == 1:
        return [""]
    names = [quote(table.sheet or table.file) for table in tables]
    if len(set(names)) < len(names):
        names = [f"{name}({number})" for number, name in enumerate(names, 1)]
    return [f"{name}:" for name in names]


def read(tables: Sequence[Section], context: ParseContext) -> list[Observation]:
    """Return the observations of all the tables. Directions of different tables are in different sets.

    A row may repeat an earlier row exactly. A repeated baseline is an error, and a repeated levelled
    difference is dropped with a warning. Any other repeated row is kept, with a warning unless its direction
    is zero.
    """
    observations: list[Observation] = []
    seen, repeats, repeated_rises = set(), [], dict[str, None]()
    tables = [table for table in tables if table.rows]
    for table, label in zip(tables, _table_labels(tables), strict=True):
        try:
            table_rows = list(_ObservationReader(table, context, label).observations())
        except SokuchiError as error:
            raise error.in_file(table.where) from None
        for row in table_rows:
            # Rows are compared without their place, and without the table's label on their set.
            fields = vars(_normalise_baseline(row)) | {"place": "", "set": row.set.removeprefix(label)}
            values = tuple(fields.values())
            if values in seen and row.vector:
                raise SokuchiError("fieldbook.repeated_vector", what=row.title)
            if values in seen and row.rise is not None and not row.is_horizontal:
                repeated_rises[row.place] = None
                continue
            if values in seen and row.direction != 0:
                repeats.append(row.place)
            seen.add(values)
            observations.append(row)
    if repeated_rises:
        about = {"count": len(repeated_rises), "place": next(iter(repeated_rises))}
        context.warn(Message("fieldbook.repeated_rise", **about))
    if repeats:
        context.warn(Message("fieldbook.repeated", count=len(repeats), place=repeats[0]))
    return observations


def _normalise_baseline(row: Observation) -> Observation:
    """Return a baseline reversed, if necessary, so that its station's name sorts before its target's.

    A row that is not a baseline is returned unchanged.
    """
    if not row.vector or row.station < row.target:
        return row
    x, y, z = row.vector
    return replace(row, station=row.target, target=row.station, vector=(-x, -y, -z))
