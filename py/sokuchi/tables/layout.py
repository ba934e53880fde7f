"""Everything that is known of a table before its first row is converted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sokuchi.errors import Choice, SokuchiError
from sokuchi.files import doubts, statements
from sokuchi.files.conversion import Conversion
from sokuchi.files.statements import Stated
from sokuchi.messages import Message, quote
from sokuchi.systems import Datum, System, read_zone
from sokuchi.tables import asked, axes, candidates, outline, stated, weighing, words
from sokuchi.tables.blocks import Columns, Row
from sokuchi.tables.candidates import Known
from sokuchi.tables.columns import Sample
from sokuchi.tables.options import METRES_A_UNIT, NONE, TableReading
from sokuchi.tables.outline import Outline
from sokuchi.tables.readings import Reading, Shape, Support
from sokuchi.tables.titles import Role


@dataclass(frozen=True, kw_only=True)
class Layout:
    sample: Sample
    readings: tuple[Reading, ...]  # those to convert, the main one first
    others: tuple[Reading, ...]  # further positions, which are left alone
    empty: tuple[Reading, ...]  # titled pairs without a value, which may be waiting for the result
    open_order: bool  # whether X might as well be east
    statements: list[stated.Statement]
    zone: int | None
    datum: int | None
    height: int | None

    @property
    def outline(self) -> Outline:
        return self.sample.outline

    @property
    def main(self) -> Reading:
        return self.readings[0]

    @cached_property
    def coordinates(self) -> Columns:
        return tuple(column for reading in self.readings for column in reading.columns)

    @cached_property
    def label_columns(self) -> list[int | None]:
        """Those of a point's number, name, kind and height. Without titles, the first is the name."""
        roles = [self.outline.title(column).role for column in range(self.outline.width)]
        found = [
            roles.index(role) if role in roles else None
            for role in (Role.NUMBER, Role.NAME, Role.KIND, Role.HEIGHT)
        ]
        if found[:2] == [None, None] and 0 not in (*self.coordinates, self.height, self.zone):
            found[1] = 0
        return found


def find_layout(head: Sequence[Row], conversion: Conversion, spaced: bool = False, sheet: str = "") -> Layout:
    """`spaced` says that blanks separate the cells."""
    options, known = conversion.options[TableReading], _known(conversion)
    sample = Sample(outline.find(head, options, spaced))
    found = candidates.every_reading(sample, known)
    zone, datum = _zone_column(sample, options.zone_column), _datum_column(sample, options.datum_column)

    named = asked.readings(sample, options, known, found)
    _check_asked(sample, named, found, known)
    chosen, is_open = named or weighing.choose(sample, found, known, options.every_pair), False
    said = stated.of_table(sample, chosen[0], datum, sheet)
    if not named and not options.cell_order:
        source = _where_to_look(sample, known, stated.summed(said), zone)
        chosen, is_open = _in_order(sample, chosen, found, conversion, source)
    chosen = [asked.in_asked_order(reading, options.cell_order) for reading in chosen]
    return Layout(
        sample=sample,
        readings=tuple(chosen),
        others=tuple(weighing.positions_beside(sample, chosen, found)),
        empty=tuple(
            r for r in found if not any(sample[c].given for c in r.columns) and not r.overlaps(chosen[0])
        ),
        open_order=is_open,
        zone=zone,
        datum=datum,
        statements=said,
        height=_height_column(sample, chosen, conversion),
    )


def _known(conversion: Conversion) -> Known:
    route, unit = conversion.route, conversion.options[TableReading].unit
    if unit and unit not in METRES_A_UNIT:
        raise SokuchiError("system.unknown_name", text=quote(unit), names=tuple(METRES_A_UNIT))
    source = System.parse(route.source) if route.source else None
    plane = bool(source.zone) if source else True if route.local else None
    return Known(
        source=source, plane=plane, notation=conversion.reading.notation, unit=unit, trusted=route.trust_from
    )


def _check_asked(sample: Sample, chosen: list[Reading], found: list[Reading], known: Known) -> None:
    """The user's columns stand, unless one is titled as a height and others as the coordinates."""
    for reading in chosen:
        weighing.refuse_if_doubted(sample, reading)
        heights = [column for column in reading.columns if sample[column].title.role is Role.HEIGHT]
        titled = [other for other in found if other.support is Support.TITLES and other.real_points.size]
        if heights and titled and known.source and not known.trusted:
            error = weighing.question(
                sample, titled, Message("table.height_asked", name=sample.outline.name(heights[0]))
            )
            raise error.offering(*error.choices, doubts.insist_on(known.source))


def _where_to_look(sample: Sample, known: Known, said: Stated, zone_column: int | None) -> System | None:
    """The zone in which to try the two orders, if the table has but one. Its datum matters little."""
    if zone_column is not None:
        zones: set[int | None] = {zone_in(text) for text in sample[zone_column].given if _is_zone(text)}
    else:
        zones = (
            set(said.zones)
            if said.zones and not known.trusted
            else {known.source.zone}
            if known.source
            else set()
        )
    return (known.source or System(Datum.JGD2011)).in_zone(zones.pop()) if len(zones) == 1 else None


def _in_order(
    sample: Sample, chosen: list[Reading], found: list[Reading], conversion: Conversion, source: System | None
) -> tuple[list[Reading], bool]:
    route = conversion.route
    target = System.parse(route.target) if route.target and not route.trust_from else None
    orders = [axes.settle(sample, reading, found, source, target) for reading in chosen]
    return [order.reading for order in orders], any(order.is_open for order in orders)


def zone_in(text: str) -> int:
    """9, IX, 第9系, or a whole system such as EPSG:6677."""
    zones = set() if len(text) <= 2 else statements.read(text, terse=True).zones
    return min(zones) if len(zones) == 1 else read_zone(text)


def _is_zone(text: str) -> bool:
    try:
        return bool(zone_in(text))
    except SokuchiError:
        return False


def _zone_column(sample: Sample, spec: str | None) -> int | None:
    """One that is titled so and holds zones, or whose cells all say 系."""
    if spec:
        return None if spec == NONE else asked.columns(sample.outline, spec)[0]
    for index in sample.indexes:
        column = sample[index]
        titled = column.title.role in (Role.ZONE, Role.DATUM) and (
            column.title.role is Role.ZONE or not column.is_numeric
        )
        if titled and any(map(_is_zone, column.given)):
            return index
        if (
            column.title.neutral
            and column.given
            and all(text.strip().endswith("系") and _is_zone(text) for text in column.given)
        ):
            return index
    return None


def _datum_column(sample: Sample, spec: str | None) -> int | None:
    if spec:
        return None if spec == NONE else asked.columns(sample.outline, spec)[0]
    for index in sample.indexes:
        column = sample[index]
        texts = set(column.given)
        if column.title.role is Role.DATUM and texts:
            return index
        # Whatever its title, a column of nothing but datums' names is one.
        few = 0 < len(texts) <= 5 and all(len(text) <= 30 and not words.is_number(text) for text in texts)
        if few and all(statements.read(text).datums for text in texts):
            return index
    return None


def _height_column(sample: Sample, chosen: list[Reading], conversion: Conversion) -> int | None:
    if not conversion.wants_heights and "elevation" not in conversion.writing.add:
        return None
    spec, table = conversion.options[TableReading].height_column, sample.outline
    found = (
        asked.columns(table, spec)
        if spec
        else [
            c for c in sample.indexes if sample[c].title.role is Role.HEIGHT and not sample[c].title.derived
        ]
    )
    found = [column for column in found if sample[column].given] or found
    following = max(chosen[0].columns) + 1
    if not found and chosen[0].shape is Shape.WKT:
        return None
    if not found and table.header is None and sample[following].is_numeric:
        found = [following]
    if len(found) != 1:
        choices = (
            Choice(Message("choice.height", name=table.name(c)), {"height_column": str(c + 1)}) for c in found
        )
        raise SokuchiError("table.which_height").offering(*choices)
    return found[0]
