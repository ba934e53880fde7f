"""Reads tables of points: known ones, approximate ones and old results.

A bad row is an error only if the observations use its point.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from sokuchi import heights
from sokuchi.crs import axis_order
from sokuchi.errors import SokuchiError
from sokuchi.grids.grid import Grid
from sokuchi.importers.network import columns, stated_systems, titles
from sokuchi.importers.network.columns import ValueColumn
from sokuchi.importers.network.context import ParseContext, name_key
from sokuchi.importers.network.tables import label_role
from sokuchi.messages import Message, quote
from sokuchi.notation import Notation
from sokuchi.pipeline.checks.heights import height_kind_in_title, kind_in_captions
from sokuchi.survey.adjustment.least_squares.model import Triple, list_names
from sokuchi.survey.adjustment.stages.job_state import geoid_of
from sokuchi.systems import Datum, System
from sokuchi.tables.blocks import Row, cell
from sokuchi.tables.detect.sections import Section
from sokuchi.tables.read.titles import BRACKETS, OLD, PAIRS, ColumnRole, Title, read_title, word


class PointRole(StrEnum):
    """What a table's coordinates are used for."""

    KNOWN = "known"
    APPROXIMATE = "approximate"
    OLD = "old"


_LATITUDE_LONGITUDE, _NORTHING_EASTING, _X_Y, _B_L = PAIRS
_APPROXIMATE = "概算|概略|近似|" + word("approx(?:imate)?|start|initial|provisional")
_ROLE_WORDS = {
    PointRole.APPROXIMATE: re.compile(_APPROXIMATE),
    PointRole.OLD: re.compile("旧(?:成果|座標)|" + word("old")),
    PointRole.KNOWN: re.compile("既知点|与点|固定点|" + word("known|fixed|control")),
}
_NEW_POINT = re.compile(
    f"新点|新設|未知|求点|^新$|{_APPROXIMATE}|^(?i:new(?: point)?|free|adj(?:ust)?|unknown|float)$"
)
_FIXED_TITLE = re.compile("(?i)固定|既知点?|fix(?:ed)?|known")
_NO = re.compile("(?i)|0|no?|false|[×x-]|いいえ")  # an empty cell matches too
_CORS = re.compile(r"電子基準点(?!\W*付)|^電子点?$|^(?i:cors|geonet)$")
_GROUND_MARK = re.compile("三角点|[1-4１-４]級基準点")
_LOST = re.compile(
    "亡失|廃点|成果(?:停止|異常)|使用(?:不[可能]|しない)|^(?:不良|異常|傾斜)$|^(?i:lost|destroyed)$"
)
# Metres between a row's X, Y and its latitude and longitude, which may be rounded to a second.
_MAX_DISAGREEMENT = 30.0
_SAME_COORDINATE = 1e-3  # metres by which two entries for one point may differ


@dataclass
class PointLists:
    """The known, approximate and old coordinates that were read from a job's tables of points.

    Each point is stored under its name as the observations spell it. `points` maps each `PointRole` to the X,
    Y and elevation of its points. `cors` names the known points that a table calls 電子基準点. `labels` holds
    (point number, point name) for each point whose table gives both.
    """

    points: dict[PointRole, dict[str, Triple]] = field(default_factory=lambda: {use: {} for use in PointRole})
    cors: set[str] = field(default_factory=set)
    ground_marks: set[str] = field(default_factory=set)  # known points marked as 三角点 or 1-4級基準点
    labels: dict[str, tuple[str, str]] = field(default_factory=dict)
    old_system: System | None = None

    def add(self, role: PointRole, name: str, given: Triple) -> None:
        """Add a point, or fill the gaps in its earlier entry. Raise if the two disagree.

        A point may have its position in one table and its height in another.
        """
        merged = np.array([self.points[role].get(name, given), given])
        if (np.abs(merged[0] - merged[1]) > _SAME_COORDINATE).any():
            raise SokuchiError("network.known_twice", name=quote(name))
        x, y, z = np.where(np.isnan(merged[0]), merged[1], merged[0]).tolist()
        self.points[role][name] = (x, y, z)


def stated_role(table: Section) -> PointRole | None:
    """Return the role that a table's captions, its sheet's name or its file's name gives it, or None.

    The nearest text that names exactly one role decides.
    """
    for text in (*reversed(table.captions), table.sheet, table.file):
        roles = [role for role, words in _ROLE_WORDS.items() if words.search(text)]
        if len(roles) == 1:
            return roles[0]
    return None


def _role_in_title(title: Title) -> PointRole | None:
    """Return OLD or APPROXIMATE if a column's title says so, and otherwise None."""
    if OLD.search(title.text) or title.stated.datums == {Datum.TOKYO}:
        return PointRole.OLD
    return PointRole.APPROXIMATE if _ROLE_WORDS[PointRole.APPROXIMATE].search(title.text) else None


def _read_point_title(text: str) -> Title:
    """Parse a column's title. A bare H or Z after one other word, as in "新成果 H", is a height."""
    title, without_first_word = read_title(text), read_title(re.sub(r"^\S+\s+(?=[HZ]\b)", "", text))
    return (
        replace(title, role=ColumnRole.HEIGHT)
        if not title.role and without_first_word.role is ColumnRole.HEIGHT
        else title
    )


def _columns_by_role(table: Section, table_role: PointRole) -> dict[PointRole, dict[int, Title]]:
    """Return the titles of the coordinate and height columns, by role and then by column index.

    Old coordinates may stand next to new ones, so a column's title can overrule the role of its table.
    """
    parsed = {
        number: title
        for number, title in enumerate(map(_read_point_title, table.titles))
        if not title.derived
    }
    is_old = [_role_in_title(title) == PointRole.OLD for title in parsed.values() if title.names_an_axis]
    has_old_and_new = any(is_old) and not all(is_old)
    default_role = PointRole.KNOWN if has_old_and_new and table_role == PointRole.OLD else table_role
    by_role: dict[PointRole, dict[int, Title]] = {}
    for number, title in parsed.items():
        if title.names_an_axis or (title.role is ColumnRole.HEIGHT and "ジオイド" not in title.text):
            role = default_role
            # Known points with no old and new columns side by side stay known, whatever their axes' titles.
            if has_old_and_new or table_role != PointRole.KNOWN or title.role is ColumnRole.HEIGHT:
                role = _role_in_title(title) or default_role
            by_role.setdefault(role, {})[number] = title
    return by_role


class _CoordinateColumns:
    """The columns that hold the coordinates of one role in a table: plane ones, angles and a height.

    `_plane` and `_angles` each have the north and the east column, or are empty. `height` is a column or
    None. `is_ellipsoidal` is true if there is no column of elevations, even if there is no height at all.
    """

    def __init__(
        self, table: Section, column_titles: dict[int, Title], system: System, context: ParseContext
    ) -> None:
        self._table, self._titles, self._system, self._context = table, column_titles, system, context
        self._plane = self._find_pair(_NORTHING_EASTING) or self._find_pair(_X_Y)
        self._angles = self._find_pair(_LATITUDE_LONGITUDE) or self._find_pair(_B_L)
        self.height, self.is_ellipsoidal = self._find_height()
        needs_angles = not self._plane or any(self._has_only_angles(row) for _, row in table.rows)
        self._notations = (
            columns.decide_notations(self._angles, None) if needs_angles and not context.notation else {}
        )

    def _single_column(self, numbers: Sequence[int]) -> ValueColumn | None:
        """Return the only column in a list of column indexes, or None if the list is empty.

        An angle that is split into degrees, minutes and seconds counts as one column, and is preferred to
        unsplit columns. Raise if several candidates remain.
        """
        found = [
            ValueColumn.of_angles(self._table, number, titles.unit_in(self._table.titles[number]))
            for number in numbers
        ]
        found = [column for column in found if column.parts > 1] or found
        if len(found) > 1:
            raise SokuchiError("fieldbook.two_columns", first=found[0].title, second=found[1].title)
        return found[0] if found else None

    def _find_pair(self, roles: Sequence[ColumnRole]) -> list[ValueColumn]:
        """Return the columns of north and east that have these two roles, or an empty list.

        They are exchanged if the titles or the remarks say that east comes first. Raise if the table has only
        one of latitude and longitude, or of X and Y.
        """
        found = [
            self._single_column([number for number, title in self._titles.items() if title.role is role])
            for role in roles
        ]
        pair = [column for column in found if column]
        if len(pair) == 1 and roles in (_LATITUDE_LONGITUDE, _X_Y):
            raise SokuchiError(
                "fieldbook.lacks_column", has=pair[0].title, lacks=roles[found.index(None)].name
            )
        is_from_gis = pair and self._titles[pair[0].number].is_from_gis
        stated_order = axis_order.order_stated_in(" ".join(self._table.remarks)) if roles == _X_Y else None
        if is_from_gis or stated_order == axis_order.EAST_FIRST:
            pair.reverse()
        return pair if len(pair) == 2 else []

    def _find_height(self) -> tuple[ValueColumn | None, bool]:
        """Return the column of heights or None, and whether the table has no column of elevations.

        Elevations are preferred to ellipsoidal heights. Next to another height, a small h is the ellipsoidal
        one.
        """
        height_titles = {
            number: title.text for number, title in self._titles.items() if title.role is ColumnRole.HEIGHT
        }
        is_captioned = kind_in_captions(self._table.captions) in ("楕円体高", "ellipsoidal")
        ellipsoidal = [
            number
            for number, text in height_titles.items()
            if height_kind_in_title(text) == heights.Height.ELLIPSOIDAL
            or (text.split("(")[0].strip() == "h" and len(height_titles) > 1)
            or (is_captioned and "標高" not in text)
        ]
        elevations = [number for number in height_titles if number not in ellipsoidal]
        return self._single_column(elevations or ellipsoidal), not elevations

    @property
    def may_be_ellipsoidal(self) -> bool:
        """Return whether the height's title is one that is also used for ellipsoidal heights.

        That is a small h next to a capital X or, in a table without plane coordinates, any word that a GNSS
        receiver uses.
        """
        word = BRACKETS.sub("", self._titles[self.height.number].text).strip() if self.height else ""
        if self._plane:
            return word == "h" and self._titles[self._plane[0].number].text[:1] == "X"
        return word == "h" or word.lower() in ("height", "alt", "altitude", "高さ")

    def _has_only_angles(self, row: Row) -> bool:
        """Return whether the row has a latitude but no plane coordinates."""
        return bool(self._angles and self._angles[0].text(row)) and not any(
            column.text(row) for column in self._plane
        )

    def _project(self, row: Row, notation: Notation | None) -> tuple[float, float]:
        """Return X and Y from the row's latitude and longitude, read in `notation` or else the column's."""
        angles = []
        for column in self._angles:
            chosen = notation or self._notations.get(column) or self._context.notation or Notation.DEGREES
            angle = column.angle(row, chosen)
            angles.append(math.nan if angle is None else angle)
        x, y = self._system.projection.forward(*angles)
        return float(x), float(y)

    def _check_agreement(self, name: str, row: Row, position: tuple[float, float]) -> None:
        """Raise if the row's latitude and longitude are far from its X and Y, in every notation."""
        distances = []
        for notation in (Notation.DEGREES, Notation.DOTTED, Notation.PACKED):
            try:
                distances.append(math.dist(position, self._project(row, notation)))
            except SokuchiError:
                continue
        if min(distances, default=0) > _MAX_DISAGREEMENT:
            title = self._system.title
            raise SokuchiError(
                "fieldbook.pairs_disagree", name=quote(name), metres=min(distances), system=title
            )

    def read(self, name: str, row: Row, is_checked: bool) -> Triple:
        """Return the row's X, Y and height in metres, with NaN for what is blank.

        A row that has only latitude and longitude is projected. An ellipsoidal height is not converted. Raise
        if the position is (0, 0) or is only half given or, if `is_checked`, is far from the row's latitude
        and longitude.
        """
        x = y = math.nan
        if self._has_only_angles(row):
            x, y = self._project(row, None)
        elif self._plane:
            lengths = [column.length(row) for column in self._plane]
            x, y = (math.nan if length is None else length for length in lengths)
        if x == y == 0:
            raise SokuchiError("fieldbook.placeholder", name=quote(name))
        if is_checked and self._plane and self._angles and self._angles[0].text(row):
            self._check_agreement(name, row, (x, y))
        z = self.height.length(row) if self.height else None
        if math.isnan(x) != math.isnan(y):
            raise SokuchiError("network.no_coordinates", names=list_names([name]))
        return x, y, math.nan if z is None else z


def _column_keys(table: Section, number: int, context: ParseContext) -> list[str]:
    """Return the lookup key (see `name_key`) of each point name in a column.

    Leading zeros are ignored in matching a numeric name to an observed point, so 007 matches 7.
    """
    observed_numbers = {key.lstrip("0"): key for key in context.names if key.isdecimal()}
    keys = []
    for key in map(name_key, table.column(number)):
        if key not in context.names and key.isdecimal():
            key = observed_numbers.get(key.lstrip("0"), key)
        keys.append(key)
    return keys


def _label_rows(table: Section, context: ParseContext) -> Iterator[tuple[int, Row, str, tuple[str, str]]]:
    """Yield each row's line number, its cells, its point's key, and the point's number and name.

    The keys come from the first column that names an observed point, or else from the first of all. Columns
    of names are tried before columns of numbers, which may merely count the rows. A row that is blank there
    takes its key from another of these columns.
    """
    roles = list(map(label_role, table.titles))
    name_columns = [number for number, role in enumerate(roles) if role is ColumnRole.NAME]
    number_columns = [number for number, role in enumerate(roles) if role is ColumnRole.NUMBER]
    candidates = {number: _column_keys(table, number, context) for number in (*name_columns, *number_columns)}
    all_keys = list(candidates.values())
    chosen = next((keys for keys in all_keys if context.names.keys() & set(keys)), all_keys[0])
    point_numbers = [
        number for number in number_columns if candidates[number] == chosen or "点" in table.titles[number]
    ]
    if not point_numbers and table.titles[:2] == ["", "番号"] and "系" in table.titles:  # 成果数値データ
        point_numbers = [1]
    for index, (line, row) in enumerate(table.rows):
        key = chosen[index] or next((keys[index] for keys in all_keys if keys[index]), "")
        point_number = cell(row, point_numbers[0]) if point_numbers else ""
        name = cell(row, name_columns[0]) if name_columns else ""
        yield line, row, key, (point_number, name)


def _non_label_cells(table: Section, row: Row) -> list[str]:
    """Return the row's cells, without those in the columns of names and numbers."""
    return [text for title, text in zip(table.titles, row, strict=False) if not label_role(title)]


def _is_new(table: Section, row: Row) -> bool:
    """Return whether the row says that its point is a new point.

    It may say so with a word such as 新点, or with "no" in a column titled "fixed".
    """
    answers = [
        cell(row, number) for number, title in enumerate(table.titles) if _FIXED_TITLE.fullmatch(title)
    ]
    # A title such as 既知点 may head the points' names, and then its cells are not answers.
    is_not_fixed = any(_NO.fullmatch(name_key(text)) for text in answers) and not any(
        label_role(title) for title in table.titles if _FIXED_TITLE.fullmatch(title)
    )
    return is_not_fixed or any(map(_NEW_POINT.search, _non_label_cells(table, row)))


class PointReader:
    """Collects the points of a job's tables. Call `take` for each table, and then `conclude`.

    The observations must have been read already, so that the context has the names of their points.
    """

    def __init__(
        self, system: System, old_system: System | None, grids: Sequence[Grid], context: ParseContext
    ) -> None:
        self._system, self._grids, self._context = system, grids, context
        self.places = PointLists(old_system=old_system)
        self._marked_new: list[str] = []  # observed points that a table of known points marks as new
        self._zero_heights: list[str] = []  # observed known points whose height of 0 was dropped

    def take(self, table: Section, table_role: PointRole) -> None:
        """Add the points of a table, in `table_role` unless a column's title gives another."""
        try:
            for role, column_titles in _columns_by_role(table, table_role).items():
                self._read_columns(table, role, column_titles)
        except SokuchiError as error:
            raise error.in_file(table.where) from None

    def _read_columns(self, table: Section, role: PointRole, column_titles: dict[int, Title]) -> None:
        """Check what the table says of its system, and add the points and labels in the columns of one role.

        For old results, this also sets `places.old_system`. An error in a row is raised only if the
        observations use its point.
        """
        context, rows = self._context, list(_label_rows(table, self._context))
        used_rows = [row for _, row, key, _ in rows if key in context.names]
        has_several_roles = len(_columns_by_role(table, role)) > 1
        statements = stated_systems.statements_in(
            table, column_titles, used_rows, titles_only=has_several_roles and role == PointRole.OLD
        )
        system = self._system
        if role == PointRole.OLD:
            system = self.places.old_system = stated_systems.old_system(
                statements, system, self.places.old_system, context.trusts_system
            )
        points = _CoordinateColumns(table, column_titles, system, context)
        if role == PointRole.KNOWN and not context.trusts_system:
            stated_systems.check_known(statements, system)
            if points.height and not points.is_ellipsoidal and any(map(points.height.text, used_rows)):
                stated_systems.check_heights(statements, table.titles[points.height.number], system)
                if points.may_be_ellipsoidal:
                    raise stated_systems.which_heights_error(points.height.title)
        for line, row, key, label in rows:
            name = context.names.get(key, key)
            try:
                self._read_row(table, role, points, row, name, is_used=key in context.names)
            except SokuchiError as error:
                if key in context.names:
                    raise error.at_line(line) from None
            if all(label) and key in context.names:
                self.places.labels.setdefault(name, label)

    def _read_row(
        self, table: Section, role: PointRole, points: _CoordinateColumns, row: Row, name: str, is_used: bool
    ) -> None:
        """Add one row's point, unless it has no name or no values. `is_used` says whether it is observed.

        A height of 0 is taken for no height. An ellipsoidal height becomes an elevation, or is dropped if the
        point is old or unused. In a table of known points, one that is marked as new becomes an approximate
        point, and one that is marked as lost raises an error. A 電子基準点 or a ground mark is recorded as
        such, and a used 付属標 gets a warning.
        """
        x, y, z = points.read(name, row, is_checked=is_used and not self._context.trusts_system)
        if z == 0:
            if is_used and role == PointRole.KNOWN:
                self._zero_heights.append(name)
            z = math.nan
        if not name or (math.isnan(x) and math.isnan(z)):
            return
        if role == PointRole.KNOWN and _is_new(table, row):
            role = PointRole.APPROXIMATE
            if is_used:
                self._marked_new.append(name)
        if role == PointRole.KNOWN and (
            lost := next(filter(_LOST.search, _non_label_cells(table, row)), None)
        ):
            raise SokuchiError("fieldbook.lost", name=quote(name), text=quote(lost))
        if points.is_ellipsoidal and math.isfinite(z):
            z = self._to_elevation(name, (x, y, z)) if is_used and role != PointRole.OLD else math.nan
        self.places.add(role, name, (x, y, z))
        if role == PointRole.KNOWN and any(map(_CORS.search, row)):
            self.places.cors.add(name)
        elif role == PointRole.KNOWN and is_used and any("付属標" in text for text in row):
            self._context.warn(Message("fieldbook.auxiliary_mark"))
        elif role == PointRole.KNOWN and any(map(_GROUND_MARK.search, row)):
            self.places.ground_marks.add(name)

    def _to_elevation(self, name: str, point: Triple) -> float:
        """Return the elevation of a point given as X, Y and ellipsoidal height, and note the conversion."""
        geoid = geoid_of(self._system, self._grids)
        angles = self._system.projection.inverse(np.array(point[:1]), np.array(point[1:2]))
        elevation = point[2] - float(heights.sum_heights(geoid, *angles)[0])
        if math.isnan(elevation):
            raise SokuchiError("network.no_geoid", names=list_names([name]), model=heights.title_of(geoid))
        self._context.note(Message("fieldbook.from_ellipsoidal", model=heights.title_of(geoid)))
        return elevation

    def conclude(self) -> PointLists:
        """Add the notes and warnings that concern all the tables to the context, and return the points."""
        context, observed = self._context, set(self._context.names.values())
        if self._marked_new:
            context.note(Message("fieldbook.not_fixed", names=list_names(self._marked_new)))
        if self._zero_heights:
            context.warn(Message("fieldbook.zero_heights", names=list_names(self._zero_heights)))
        known = self.places.points[PointRole.KNOWN]
        positions = {
            name: point[:2] for name, point in known.items() if name in observed and math.isfinite(point[0])
        }
        # Among precise points, one that is given only to a decimetre may be an approximate one.
        rough = [name for name, (x, y) in positions.items() if round(x, 1) == x and round(y, 1) == y]
        if rough and len(positions) - len(rough) > 1:
            context.warn(Message("fieldbook.rough", names=list_names(rough)))
        if positions and not context.trusts_system:
            warning = stated_systems.at_sea_warning(list(positions.values()), self._system)
            if warning:
                context.warn(warning)
        return self.places
