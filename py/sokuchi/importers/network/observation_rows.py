"""A table's rows as observations. As in a field book, what belongs to a station need be written only once."""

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
from sokuchi.importers.network.context import ParseContext, key_of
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
_LABELS = (ColumnKind.SET, ColumnKind.SESSION, ColumnKind.PROCESSOR, ColumnKind.CLASS)
_CLASS = re.compile(r"(?:class)?([1-4一二三四])(?:\.0)?級?(?:基準点)?(?:測量)?", re.IGNORECASE)
_CLASS_STATED = re.compile(
    r"(?<![\d・~-])([1-4])級(?!水準|河川|ト-タル|セオ|GNSS測量機)|(?i:class) ?([1-4])\b"
)
_INSTRUMENT_WORDS, _FINE_LEVELLING = (
    re.compile("機種|機器|器械|性能"),
    re.compile("[1-3一二三][級等]水準測量"),
)
_AS_MEASURED = re.compile(
    "(?:水平|斜|平面|旧|測定|実測)距離|補正前|未補正|(?i:horizontal|slope|measured|unreduced)"
)
_TOTAL = re.compile("[合小総]?計|(?i:total|sum)")
_DATE = re.compile(r"20\d\d[-/年.]\d\d?[-/月.]\d\d?日?")
_REJECTED = re.compile(
    "不採用|除外|棄却|削除|使用しない|不使用|無効|(?i:reject|unused|do not use|exclude|discard)"
)
_LONGEST_ROUTE = 50  # kilometres
_MIN_SIGNED_RISE = 0.01  # metres of rise, below which a sign says nothing


class _ObservationReader:
    def __init__(self, table: Section, context: ParseContext, label: str) -> None:
        """`label` tells this table's lines and sets from the others'."""
        self._table, self._context, self._label = table, context, label
        self._layout = layout.map_columns(table, context)
        angles = [self._layout[kind] for kind in layout.ANGLES if kind in self._layout]
        self._notations = columns.decide_notations(angles, context.notation)
        self._route = self._take_route_column()
        self._is_zenith = self._holds_zenith_angles()
        self._stated_class = self._find_class()
        self._report_assumptions()

    def _take_route_column(self) -> ValueColumn | None:
        """Beside levelled differences alone, a distance is the length of the route."""
        own = self._layout
        is_levelling = ColumnKind.RISE in own and not own.keys() & {*layout.TURNS, *layout.VERTICALS}
        kinds = (ColumnKind.ROUTE, *(ColumnKind.DISTANCE, ColumnKind.LEVEL) * is_levelling)
        kind = next((kind for kind in kinds if kind in own), None)
        if not kind or (column := own.pop(kind)).unit:
            return column if kind else None
        unit = "m" if any(value > _LONGEST_ROUTE for _, value in column.bare_numbers()) else "km"
        self._context.warn(Message("fieldbook.route_unit", title=column.title, unit=unit))
        return replace(column, unit=unit)

    def _find_class(self) -> int | None:
        """By the sheet's name or the lines above the titles."""
        text = narrow(
            " ".join(
                [
                    self._table.sheet,
                    *(own for own in self._table.captions if not _INSTRUMENT_WORDS.search(own)),
                ]
            )
        )
        found = {int(a or b) for a, b in _CLASS_STATED.findall(text)}
        if len(found) != 1:
            return None
        if self._context.survey_class not in (None, *found):
            self._context.warn(Message("fieldbook.class_stated", where=self._table.where, number=min(found)))
        return min(found)

    def _holds_zenith_angles(self) -> bool:
        if not (column := self._layout.get(ColumnKind.VERTICAL)):
            return False
        sides = set()
        for line, row in self._table.rows:
            try:
                value = None if DITTO.fullmatch(column.text(row)) else self._angle(ColumnKind.VERTICAL, row)
            except SokuchiError as error:
                raise error.at_line(line) from None
            sides |= set() if value is None else {45 < value < 315}
        if len(sides) > 1:
            raise SokuchiError("fieldbook.which_vertical", title=column.title)
        return True in sides

    def _report_assumptions(self) -> None:
        own, context = self._layout, self._context
        if ColumnKind.BEARING in own:
            context.warn(Message("fieldbook.bearings", title=own[ColumnKind.BEARING].title))
        if own.keys() & set(layout.VERTICALS) and ColumnKind.INSTRUMENT not in own:
            context.warn(Message("fieldbook.no_tripods"))
        remarks = narrow(" ".join([self._table.sheet, *self._table.remarks]))
        if ColumnKind.RISE in own and (finer := _FINE_LEVELLING.search(remarks)):
            context.warn(Message("fieldbook.finer_levelling", text=finer[0]))
        signs = own.keys() & {*layout.VERTICALS, ColumnKind.INSTRUMENT} or _AS_MEASURED.search(remarks)
        is_as_measured = ColumnKind.DISTANCE in own and signs
        if (ColumnKind.LEVEL in own or is_as_measured) and not context.distances:
            title = (own.get(ColumnKind.LEVEL) or own[ColumnKind.DISTANCE]).title
            choices = (
                Choice(Message(f"network.distance_{kind}"), {"distances": kind})
                for kind in ("ellipsoid", "horizontal", "slope", "old", "plane")
            )
            context.warn(Message("fieldbook.vague_distances", title=title), *choices)
        is_of_use = ColumnKind.DISTANCE in own or ColumnKind.LEVEL in own
        for kind, named in _TITLED_DISTANCES.items():
            if kind in own and not is_of_use and context.distances not in ("", named):
                raise SokuchiError("fieldbook.distances_titled", title=own[kind].title)

    def _fill_rows(self) -> Iterator[tuple[int, Row]]:
        """With dittos, and what a station's first row says of it, written out."""
        own, above = self._layout, list[str]()
        width = max(column.number + column.parts for column in own.values())
        measured = {column.number for kind, column in own.items() if kind not in _LABELS}
        for line, given in self._table.rows:
            row = [*given, *[""] * (width - len(given))]
            for number, (text, top) in enumerate(zip(row, above, strict=False)):
                if DITTO.fullmatch(text):
                    if not top and number in measured:
                        title = self._table.title(number)
                        raise SokuchiError("fieldbook.idle_ditto", title=title, text=text).at_line(line)
                    row[number] = top
            carried = [ColumnKind.STATION, ColumnKind.CLASS]
            if above and all(
                self._is_unchanged(kind, row, above) for kind in (ColumnKind.STATION, ColumnKind.SET)
            ):
                carried += _STATION_COLUMNS
            for column in (own[kind] for kind in carried if kind in own and above):
                cells = slice(column.number, column.number + column.parts)
                row[cells] = row[cells] if any(row[cells]) else above[cells]
            yield line, (above := row)

    def _is_unchanged(self, kind: str, row: Row, above: Row) -> bool:
        return key_of(self._text(kind, row)) in ("", key_of(self._text(kind, above)))

    def _text(self, kind: str, row: Row) -> str:
        return self._layout[kind].text(row) if kind in self._layout else ""

    def _name(self, kind: str, row: Row) -> str:
        text = row[self._layout[kind].number] if kind in self._layout else ""
        return self._context.name(text * bool(narrow(text).strip("-")))

    def _length(self, kind: str, row: Row) -> float | None:
        return self._layout[kind].length(row) if kind in self._layout else None

    def _angle(self, kind: str, row: Row) -> float | None:
        column = self._layout.get(kind)
        return column.angle(row, self._notations[column]) if column else None

    def _filled_kind(self, kinds: Sequence[ColumnKind], row: Row) -> ColumnKind | None:
        found = [kind for kind in kinds if self._text(kind, row)]
        if len(found) > 1:
            raise layout.two_columns_error(self._context, self._layout[found[0]], self._layout[found[1]])
        return found[0] if found else None

    def _has_all(self, kinds: Sequence[str], row: Row) -> bool:
        given, empty = ([k for k in kinds if bool(self._text(k, row)) is wanted] for wanted in (True, False))
        if given and empty:
            has, lacks = (self._layout[own[0]].title for own in (given, empty))
            raise SokuchiError("fieldbook.lacks_value", has=has, lacks=lacks)
        return bool(given)

    def _elevation(self, row: Row) -> float | None:
        if not (kind := self._filled_kind(layout.VERTICALS, row)):
            return None
        value = self._angle(kind, row) or 0.0
        if kind == ColumnKind.ZENITH or (kind == ColumnKind.VERTICAL and self._is_zenith):
            return 90 - value if value < 180 else value - 270  # the second face
        return value - 360 if value > 270 else value

    def _offset(self, length: ColumnKind, angle: ColumnKind, row: Row) -> tuple[float, float] | None:
        if self._length(length, row) == 0 or not self._has_all((length, angle), row):
            return None
        return self._length(length, row) or 0.0, self._angle(angle, row) or 0.0

    def _lengths(self, kinds: Sequence[str], row: Row) -> list[float] | None:
        return [self._length(kind, row) or 0.0 for kind in kinds] if self._has_all(kinds, row) else None

    def _covariance(self, row: Row) -> list[float] | None:
        if not (deviations := self._lengths(DEVIATIONS, row)):
            return self._lengths(COVARIANCES, row)
        (x, y, z), (xy, xz, yz) = deviations, self._lengths(CORRELATIONS, row) or (0, 0, 0)
        return [x * x, xy * x * y, xz * x * z, y * y, yz * y * z, z * z]

    def _class(self, row: Row) -> int | None:
        if not (text := self._text(ColumnKind.CLASS, row)):
            return self._stated_class
        if not (found := _CLASS.fullmatch(key_of(text))):
            raise SokuchiError("network.bad_class", text=quote(text))
        return "1234一二三四".index(found[1]) % 4 + 1

    def _tripod_heights(
        self, row: Row, has_angle: bool, has_slope: bool
    ) -> tuple[float, float, float | None]:
        """The heights of the instrument, the angle's target and the distance's reflector."""
        reflector = ColumnKind.REFLECTOR if ColumnKind.REFLECTOR in self._layout else ColumnKind.SIGHTED
        needed = [ColumnKind.INSTRUMENT, ColumnKind.SIGHTED] * has_angle + [
            ColumnKind.INSTRUMENT,
            reflector,
        ] * has_slope
        for kind in needed:
            if kind in self._layout and not self._text(kind, row):
                raise SokuchiError("fieldbook.lacks_tripod", title=self._layout[kind].title)
        instrument, target = (
            self._length(kind, row) or 0.0 for kind in (ColumnKind.INSTRUMENT, ColumnKind.SIGHTED)
        )
        return instrument, target, self._length(ColumnKind.REFLECTOR, row)

    def _observation(self, row: Row, place: str) -> Observation | None:
        turn, back = self._filled_kind(layout.TURNS, row), self._name(ColumnKind.BACK, row)
        is_angle = turn == ColumnKind.ANGLE or (
            turn == ColumnKind.TURN and (back or ColumnKind.BACK in self._layout)
        )
        value = self._angle(turn, row) if turn else None
        distance = self._filled_kind(layout.DISTANCES, row)
        distance_kind = (
            _TITLED_DISTANCES.get(distance or ColumnKind.DISTANCE) or self._context.distances or "ellipsoid"
        )
        elevation, rise, vector = (
            self._elevation(row),
            self._length(ColumnKind.RISE, row),
            self._lengths(VECTOR, row),
        )
        if (value, distance, elevation, rise, vector) == (None,) * 5 and not self._text(
            ColumnKind.RETURN, row
        ):
            return None
        if (
            turn in (ColumnKind.DIRECTION, ColumnKind.BEARING)
            and back
            and ColumnKind.ANGLE not in self._layout
        ):
            raise SokuchiError("fieldbook.direction_and_back", title=self._layout[turn].title)
        instrument, target, reflector = self._tripod_heights(
            row, elevation is not None, bool(distance and distance_kind == "slope")
        )
        route = self._route.length(row) if self._route else None
        return Observation(
            self._name(ColumnKind.STATION, row),
            self._name(ColumnKind.TARGET, row),
            direction=None if is_angle else value,
            set=self._label + key_of(self._text(ColumnKind.SET, row)),
            angle=value if is_angle else None,
            back=back if is_angle else "",
            distance=self._length(distance, row) if distance else None,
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
        """The way back is written as observed, or turned round to stand beside the way out."""
        products = [
            (self._length(ColumnKind.RISE, row) or 0) * (self._length(ColumnKind.RETURN, row) or 0)
            for _, row in self._fill_rows()
        ]
        # Each row has one vote, so that a slip of the sign in a steep one does not turn all the others.
        votes = sum(math.copysign(1, own) for own in products if abs(own) > _MIN_SIGNED_RISE**2)
        return -1 if (votes or sum(products)) > 0 else 1

    def _return_run(self, out: Observation, row: Row, line: int) -> list[Observation]:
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
        empty = []
        for line, row in self._fill_rows():
            place = f"{self._label}{line}"
            if not self._text(ColumnKind.TARGET, row) and any(map(_TOTAL.fullmatch, map(key_of, row))):
                continue
            try:
                found = self._observation(row, place)
            except SokuchiError as error:
                raise (error if isinstance(error, RowError) else error.at_line(line)) from None
            if not found:
                empty += [place] * bool(self._text(ColumnKind.TARGET, row))
                continue
            if found.vector and (
                found.instrument_height or found.target_height or found.reflector or found.is_eccentric
            ):
                raise SokuchiError("fieldbook.antennas").at_line(line)
            for date in _DATE.findall(narrow(" ".join(row))) if found.vector else ():
                with suppress(SokuchiError):
                    self._context.dates.add(read_days(date))
            if rejected := _REJECTED.search(" ".join(row)):
                self._context.warn(Message("fieldbook.rejected", place=place, text=rejected[0]))
            yield found
            yield from self._return_run(found, row, line)
        if empty:
            self._context.note(Message("fieldbook.empty_rows", count=len(empty), place=empty[0]))


def _table_labels(tables: Sequence[Section]) -> list[str]:
    """The shortest names that tell the tables apart."""
    if len(tables) == 1:
        return [""]
    names = [quote(table.sheet or table.file) for table in tables]
    if len(set(names)) < len(names):
        names = [f"{name}({number})" for number, name in enumerate(names, 1)]
    return [f"{name}:" for name in names]


def read(tables: Sequence[Section], context: ParseContext) -> list[Observation]:
    """Directions of different tables are in different sets."""
    found: list[Observation] = []
    seen, repeats, repeated_rises = set(), [], dict[str, None]()
    tables = [table for table in tables if table.rows]
    for table, label in zip(tables, _table_labels(tables), strict=True):
        try:
            own = list(_ObservationReader(table, context, label).observations())
        except SokuchiError as error:
            raise error.in_file(table.where) from None
        for row in own:
            values = tuple(
                (vars(_normalise_direction(row)) | {"place": "", "set": row.set.removeprefix(label)}).values()
            )
            if values in seen and row.vector:
                raise SokuchiError("fieldbook.repeated_vector", what=row.title)
            if values in seen and row.rise is not None and not row.is_horizontal:
                repeated_rises[row.place] = None
                continue
            repeats += [row.place] * (values in seen and row.direction != 0)
            seen.add(values)
            found.append(row)
    if repeated_rises:
        about = {"count": len(repeated_rises), "place": next(iter(repeated_rises))}
        context.warn(Message("fieldbook.repeated_rise", **about))
    if repeats:
        context.warn(Message("fieldbook.repeated", count=len(repeats), place=repeats[0]))
    return found


def _normalise_direction(row: Observation) -> Observation:
    """A baseline is the same from either end."""
    if not row.vector or row.station < row.target:
        return row
    x, y, z = row.vector
    return replace(row, station=row.target, target=row.station, vector=(-x, -y, -z))
