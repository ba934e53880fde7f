"""Tables of points: the known ones, approximate ones, and old results. Only the rows in use must be sound."""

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
from sokuchi.importers.network.context import ParseContext, key_of
from sokuchi.importers.network.tables import label_role
from sokuchi.messages import Message, quote
from sokuchi.notation import Notation
from sokuchi.pipeline.checks.heights import kind_in_captions, kind_titled
from sokuchi.survey.adjustment.least_squares.model import Triple, list_names
from sokuchi.survey.adjustment.stages.job_state import geoid_of
from sokuchi.systems import Datum, System
from sokuchi.tables.blocks import Row, cell
from sokuchi.tables.detect.sections import Section
from sokuchi.tables.read.titles import BRACKETS, OLD, PAIRS, Role, Title, read_title, word


class PointRole(StrEnum):
    KNOWN = "known"
    APPROXIMATE = "approximate"
    OLD = "old"


_APPROXIMATE = "概算|概略|近似|" + word("approx(?:imate)?|start|initial|provisional")
_ROLE_WORDS = {
    PointRole.APPROXIMATE: re.compile(_APPROXIMATE),
    PointRole.OLD: re.compile("旧(?:成果|座標)|" + word("old")),
    PointRole.KNOWN: re.compile("既知点|与点|固定点|" + word("known|fixed|control")),
}
_NEW_POINT = re.compile(
    f"新点|新設|未知|求点|^新$|{_APPROXIMATE}|^(?i:new(?: point)?|free|adj(?:ust)?|unknown|float)$"
)
_FIXED_TITLE, _NO = (
    re.compile("(?i)固定|既知点?|fix(?:ed)?|known"),
    re.compile("(?i)|0|no?|false|[×x-]|いいえ"),
)
_CORS = re.compile(r"電子基準点(?!\W*付)|^電子点?$|^(?i:cors|geonet)$")
_GROUND_MARK = re.compile("三角点|[1-4１-４]級基準点")
_LOST = re.compile(
    "亡失|廃点|成果(?:停止|異常)|使用(?:不[可能]|しない)|^(?:不良|異常|傾斜)$|^(?i:lost|destroyed)$"
)
_MAX_DISAGREEMENT = 30.0  # metres: latitudes may be rounded to a second


@dataclass
class PointLists:
    """By the names that the observations use. `labels` has the number and name of those that have both."""

    points: dict[PointRole, dict[str, Triple]] = field(default_factory=lambda: {use: {} for use in PointRole})
    cors: set[str] = field(default_factory=set)
    ground_marks: set[str] = field(default_factory=set)  # known points that are said to be of another kind
    labels: dict[str, tuple[str, str]] = field(default_factory=dict)
    old_system: System | None = None

    def add(self, use: PointRole, name: str, given: Triple) -> None:
        """A point may have its position in one table and its height in another."""
        merged = np.array([self.points[use].get(name, given), given])
        if (np.abs(merged[0] - merged[1]) > 1e-3).any():
            raise SokuchiError("network.known_twice", name=quote(name))
        x, y, z = np.where(np.isnan(merged[0]), merged[1], merged[0]).tolist()
        self.points[use][name] = (x, y, z)


def use_named(table: Section) -> PointRole | None:
    """By the line above it, or its sheet's name, or its file's."""
    for text in (*reversed(table.captions), table.sheet, table.file):
        if len(found := [use for use, words in _ROLE_WORDS.items() if words.search(text)]) == 1:
            return found[0]
    return None


def _role_in_title(title: Title) -> PointRole | None:
    if OLD.search(title.text) or title.stated.datums == {Datum.TOKYO}:
        return PointRole.OLD
    return PointRole.APPROXIMATE if _ROLE_WORDS[PointRole.APPROXIMATE].search(title.text) else None


def _read_point_title(text: str) -> Title:
    """Under 新成果 or the like, a height may be a mere H."""
    title, last = read_title(text), read_title(re.sub(r"^\S+\s+(?=[HZ]\b)", "", text))
    return replace(title, role=Role.HEIGHT) if not title.role and last.role is Role.HEIGHT else title


def _columns_by_role(table: Section, use: PointRole) -> dict[PointRole, dict[int, Title]]:
    """The columns of coordinates and heights. Old ones may stand beside new ones."""
    found: dict[PointRole, dict[int, Title]] = {}
    own = {n: title for n, title in enumerate(map(_read_point_title, table.titles)) if not title.derived}
    has_both = (
        len({_role_in_title(title) == PointRole.OLD for title in own.values() if title.names_an_axis}) > 1
    )
    for number, title in own.items():
        if title.names_an_axis or (title.role is Role.HEIGHT and "ジオイド" not in title.text):
            unmarked = PointRole.KNOWN if has_both and use == PointRole.OLD else use
            titled = (
                _role_in_title(title)
                if has_both or use != PointRole.KNOWN or title.role is Role.HEIGHT
                else None
            )
            found.setdefault(titled or unmarked, {})[number] = title
    return found


class _CoordinateColumns:
    """The coordinates of one use in one table."""

    def __init__(self, table: Section, own: dict[int, Title], system: System, context: ParseContext) -> None:
        self._table, self._titles, self._system, self._context = table, own, system, context
        self._plane = self._find_pair(PAIRS[1]) or self._find_pair(PAIRS[2])
        self._angles = self._find_pair(PAIRS[0]) or self._find_pair(PAIRS[3])
        self.height, self.is_ellipsoidal = self._find_height()
        is_needed = not self._plane or any(self._has_only_angles(row) for _, row in table.rows)
        self._notations = (
            columns.decide_notations(self._angles, None) if is_needed and not context.notation else {}
        )

    def _single_column(self, role: Role, numbers: Sequence[int]) -> ValueColumn | None:
        found = [
            ValueColumn.of_angles(self._table, number, titles.unit_in(self._table.titles[number]))
            for number in numbers
        ]
        found = [own for own in found if own.parts > 1] or found
        if len(found) > 1:
            raise SokuchiError("fieldbook.two_columns", first=found[0].title, second=found[1].title)
        return found[0] if found else None

    def _find_pair(self, roles: Sequence[Role]) -> list[ValueColumn]:
        found = [
            self._single_column(role, [n for n, own in self._titles.items() if own.role is role])
            for role in roles
        ]
        pair = [column for column in found if column]
        if len(pair) == 1 and roles in (PAIRS[0], PAIRS[2]):
            raise SokuchiError(
                "fieldbook.lacks_column", has=pair[0].title, lacks=roles[found.index(None)].name
            )
        is_from_gis = pair and self._titles[pair[0].number].is_from_gis
        stated_order = (
            axis_order.order_stated_in(" ".join(self._table.remarks)) if roles == PAIRS[2] else None
        )
        if is_from_gis or stated_order == axis_order.EAST_FIRST:
            pair.reverse()
        return pair if len(pair) == 2 else []

    def _find_height(self) -> tuple[ValueColumn | None, bool]:
        """Beside H, a small h is the ellipsoidal height."""
        own = {n: title.text for n, title in self._titles.items() if title.role is Role.HEIGHT}
        is_captioned = kind_in_captions(self._table.captions) in ("楕円体高", "ellipsoidal")
        ellipsoidal = [
            number
            for number, text in own.items()
            if kind_titled(text) == heights.Height.ELLIPSOIDAL
            or (text.split("(")[0].strip() == "h" and len(own) > 1)
            or (is_captioned and "標高" not in text)
        ]
        elevations = [number for number in own if number not in ellipsoidal]
        return self._single_column(Role.HEIGHT, elevations or ellipsoidal), not elevations

    @property
    def may_be_ellipsoidal(self) -> bool:
        """A small h beside a capital X; or beside latitudes, any word that a GNSS receiver uses."""
        word = BRACKETS.sub("", self._titles[self.height.number].text).strip() if self.height else ""
        if self._plane:
            return word == "h" and self._titles[self._plane[0].number].text[:1] == "X"
        return word == "h" or word.lower() in ("height", "alt", "altitude", "高さ")

    def _has_only_angles(self, row: Row) -> bool:
        return bool(self._angles and self._angles[0].text(row)) and not any(
            own.text(row) for own in self._plane
        )

    def _project(self, row: Row, notation: Notation | None) -> tuple[float, float]:
        chosen = [notation or self._notations.get(own) or self._context.notation for own in self._angles]
        angles = (
            own.angle(row, way or Notation.DEGREES) for own, way in zip(self._angles, chosen, strict=True)
        )
        x, y = self._system.projection.forward(*(math.nan if own is None else own for own in angles))
        return float(x), float(y)

    def _check_agreement(self, name: str, row: Row, position: tuple[float, float]) -> None:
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
        x = y = math.nan
        if self._has_only_angles(row):
            x, y = self._project(row, None)
        elif self._plane:
            x, y = (
                math.nan if value is None else value for value in (own.length(row) for own in self._plane)
            )
        if x == y == 0:
            raise SokuchiError("fieldbook.placeholder", name=quote(name))
        if is_checked and self._plane and self._angles and self._angles[0].text(row):
            self._check_agreement(name, row, (x, y))
        z = self.height.length(row) if self.height else None
        if math.isnan(x) != math.isnan(y):
            raise SokuchiError("network.no_coordinates", names=list_names([name]))
        return x, y, math.nan if z is None else z


def _label_rows(table: Section, context: ParseContext) -> Iterator[tuple[int, Row, str, tuple[str, str]]]:
    """Each row's key, and its number and name. Numbers serve only where no name does: they may count rows."""
    roles = list(map(label_role, table.titles))

    def keys(number: int) -> list[str]:
        own = list(map(key_of, table.column(number)))
        padded = {key.lstrip("0"): key for key in context.names if key.isdecimal()}
        return [
            key if key in context.names or not key.isdecimal() else padded.get(key.lstrip("0"), key)
            for key in own
        ]

    candidates = [
        keys(n) for wanted in (Role.NAME, Role.NUMBER) for n, role in enumerate(roles) if role is wanted
    ]
    chosen = next((own for own in candidates if context.names.keys() & set(own)), candidates[0])
    is_numbered = [
        n
        for n, role in enumerate(roles)
        if role is Role.NUMBER and (keys(n) == chosen or "点" in table.titles[n])
    ]
    numbers = is_numbered or [1] * (table.titles[:2] == ["", "番号"] and "系" in table.titles)
    for index, (line, row) in enumerate(table.rows):
        key = chosen[index] or next((own[index] for own in candidates if own[index]), "")
        name = cell(row, roles.index(Role.NAME)) if Role.NAME in roles else ""
        yield line, row, key, (cell(row, numbers[0]) if numbers else "", name)


def _non_label_cells(table: Section, row: Row) -> list[str]:
    return [text for title, text in zip(table.titles, row, strict=False) if not label_role(title)]


def _is_new(table: Section, row: Row) -> bool:
    answers = [cell(row, n) for n, title in enumerate(table.titles) if _FIXED_TITLE.fullmatch(title)]
    is_refused = any(_NO.fullmatch(key_of(text)) for text in answers) and not any(
        label_role(title) for title in table.titles if _FIXED_TITLE.fullmatch(title)
    )
    return is_refused or any(map(_NEW_POINT.search, _non_label_cells(table, row)))


class PointReader:
    def __init__(
        self, system: System, old_system: System | None, grids: Sequence[Grid], context: ParseContext
    ) -> None:
        self._system, self._grids, self._context = system, grids, context
        self.places = PointLists(old_system=old_system)
        self._marked_new: list[str] = []
        self._zero_heights: list[str] = []

    def take(self, table: Section, use: PointRole) -> None:
        try:
            for own_use, own_titles in _columns_by_role(table, use).items():
                self._read_columns(table, own_use, own_titles)
        except SokuchiError as error:
            raise error.in_file(table.where) from None

    def _read_columns(self, table: Section, use: PointRole, own_titles: dict[int, Title]) -> None:
        context, rows = self._context, list(_label_rows(table, self._context))
        used = [row for _, row, key, _ in rows if key in context.names]
        is_shared = len(_columns_by_role(table, use)) > 1
        said = stated_systems.statements_in(
            table, own_titles, used, titles_only=is_shared and use == PointRole.OLD
        )
        system = self._system
        if use == PointRole.OLD:
            system = self.places.old_system = stated_systems.old_system(
                said, system, self.places.old_system, context.trusts_system
            )
        points = _CoordinateColumns(table, own_titles, system, context)
        if use == PointRole.KNOWN and not context.trusts_system:
            stated_systems.check_known(said, system)
            if points.height and not points.is_ellipsoidal and any(map(points.height.text, used)):
                stated_systems.check_heights(said, table.titles[points.height.number], system)
                if points.may_be_ellipsoidal:
                    raise stated_systems.which_heights_error(points.height.title)
        for line, row, key, label in rows:
            name = context.names.get(key, key)
            try:
                self._read_row(table, use, points, row, name, is_used=key in context.names)
            except SokuchiError as error:
                if key in context.names:
                    raise error.at_line(line) from None
            if all(label) and key in context.names:
                self.places.labels.setdefault(name, label)

    def _read_row(
        self, table: Section, use: PointRole, points: _CoordinateColumns, row: Row, name: str, is_used: bool
    ) -> None:
        x, y, z = points.read(name, row, is_checked=is_used and not self._context.trusts_system)
        if z == 0:
            self._zero_heights += [name] * (is_used and use == PointRole.KNOWN)
            z = math.nan
        if not name or (math.isnan(x) and math.isnan(z)):
            return
        if use == PointRole.KNOWN and _is_new(table, row):
            use = PointRole.APPROXIMATE
            self._marked_new += [name] * is_used
        if use == PointRole.KNOWN and (
            lost := next(filter(_LOST.search, _non_label_cells(table, row)), None)
        ):
            raise SokuchiError("fieldbook.lost", name=quote(name), text=quote(lost))
        if points.is_ellipsoidal and math.isfinite(z):
            z = self._to_elevation(name, (x, y, z)) if is_used and use != PointRole.OLD else math.nan
        self.places.add(use, name, (x, y, z))
        if use == PointRole.KNOWN and any(map(_CORS.search, row)):
            self.places.cors.add(name)
        elif use == PointRole.KNOWN and is_used and any("付属標" in text for text in row):
            self._context.warn(Message("fieldbook.auxiliary_mark"))
        elif use == PointRole.KNOWN and any(map(_GROUND_MARK.search, row)):
            self.places.ground_marks.add(name)

    def _to_elevation(self, name: str, point: Triple) -> float:
        geoid = geoid_of(self._system, self._grids)
        angles = self._system.projection.inverse(np.array(point[:1]), np.array(point[1:2]))
        if math.isnan(elevation := point[2] - float(heights.sum_of(geoid, *angles)[0])):
            raise SokuchiError("network.no_geoid", names=list_names([name]), model=heights.title_of(geoid))
        self._context.note(Message("fieldbook.from_ellipsoidal", model=heights.title_of(geoid)))
        return elevation

    def conclude(self) -> PointLists:
        context, names = self._context, set(self._context.names.values())
        if self._marked_new:
            context.note(Message("fieldbook.not_fixed", names=list_names(self._marked_new)))
        if self._zero_heights:
            context.warn(Message("fieldbook.zero_heights", names=list_names(self._zero_heights)))
        known = self.places.points[PointRole.KNOWN]
        placed = {name: own[:2] for name, own in known.items() if name in names and math.isfinite(own[0])}
        rough = [name for name, own in placed.items() if all(round(value, 1) == value for value in own)]
        if rough and len(placed) - len(rough) > 1:
            context.warn(Message("fieldbook.rough", names=list_names(rough)))
        if (
            placed
            and not context.trusts_system
            and (doubt := stated_systems.warn_if_at_sea(list(placed.values()), self._system))
        ):
            context.warn(doubt)
        return self.places
