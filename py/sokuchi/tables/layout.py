"""Everything that is known of a table before its first row is converted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sokuchi import choices
from sokuchi.choices import trust_source
from sokuchi.crs.statements import Stated
from sokuchi.errors import SokuchiError
from sokuchi.heights import Height
from sokuchi.messages import quote
from sokuchi.pipeline.checks.heights import kind_titled
from sokuchi.pipeline.conversion import Conversion
from sokuchi.systems import Datum, System
from sokuchi.tables import (
    asked,
    axes,
    candidates,
    heights,
    outline,
    questions,
    row_systems,
    stated,
    weighing,
    words,
)
from sokuchi.tables.axes import Order
from sokuchi.tables.blocks import Columns, Row
from sokuchi.tables.candidates import Known
from sokuchi.tables.columns import Sample
from sokuchi.tables.options import METRES_A_UNIT, TableReading
from sokuchi.tables.outline import Outline
from sokuchi.tables.readings import Reading, Support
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

    @property
    def height_unit(self) -> float:
        """In metres."""
        return 1.0 if self.height is None else METRES_A_UNIT[self.sample[self.height].title.unit]

    @cached_property
    def coordinates(self) -> Columns:
        return tuple(column for reading in self.readings for column in reading.columns)

    @cached_property
    def dormant(self) -> Columns:
        """Columns that are titled as coordinates, are not converted, and have none in the first rows."""
        sample, taken = self.sample, {*self.coordinates, *(c for r in self.others for c in r.columns)}
        return tuple(
            c
            for c in sample.indexes
            if c not in taken
            and (sample[c].title.names_an_axis or sample[c].title.role is Role.POSITION)
            and not any(map(words.gives_a_coordinate, sample[c].texts))
        )

    @cached_property
    def given_height(self) -> int | None:
        """The column of the points' heights, whether or not they are converted. Elevations come first."""
        sample, name = self.sample, self.outline.name
        found = heights.possible(sample, self.main, self.zone) or heights.like_heights(sample)
        elevations = [column for column in found if kind_titled(name(column)) != Height.ELLIPSOIDAL]
        is_clear = self.outline.header is not None or len(found) == 1
        return self.height if self.height is not None else next(iter((elevations or found) * is_clear), None)


def find_layout(
    head: Sequence[Row], conversion: Conversion, spaced: bool = False, beside: Sequence[stated.Statement] = ()
) -> Layout:
    """`spaced` says that blanks separate the cells. `beside` is what other files say of the table."""
    options, known = conversion.options[TableReading], _known(conversion)
    sample = Sample(outline.find(head, options, spaced))
    known = replace(known, captions_unit=stated.unit_in_captions(sample.outline))
    found = candidates.every_reading(sample, known)
    zone, datum = (
        row_systems.zone_column(sample, options.zone_column),
        row_systems.datum_column(sample, options.datum_column),
    )

    def place_of(reading: Reading) -> System | None:
        return _where_to_look(sample, known, stated.summed(stated.of_table(sample, reading, datum)), zone)

    def order_of(reading: Reading) -> Order:
        if (order := conversion.reading.axis_order) and not axes.names_its_axes(sample, reading):
            return Order(axes.as_asked(reading, order))
        return axes.settle(sample, reading, found, place_of(reading))

    def ways(reading: Reading) -> list[Reading]:
        order = order_of(reading)
        is_unsettled = order.is_open or order.needs_asking or not (reading.support or reading.geographic)
        return [order.reading, order.reading.exchanged()] if is_unsettled else [order.reading]

    named = asked.readings(sample, options, known, found)
    _check_asked(sample, named, found, known)
    if not named:
        weighing.refuse_if_transposed(sample, found)
    chosen = named or weighing.choose(sample, found, known, ways)
    _check_zone(chosen[0], found, place_of(chosen[0]), conversion)
    is_given = named or options.cell_order
    orders = [Order(reading) if is_given else order_of(reading) for reading in chosen]
    for reading, is_open, needs_asking in orders:
        if needs_asking:
            raise questions.which_order(sample.outline, reading, place_of(reading), is_open=False)
        if is_open and conversion.reading.asks_axis_order and conversion.chosen_source:
            raise questions.which_order(sample.outline, reading, place_of(reading), is_open=True)
    if not is_given and orders[0].reading != chosen[0]:  # a pair without numbers follows the main one
        orders = [
            Order(reading.exchanged()) if weighing.starts_late(reading) else order
            for reading, order in zip(chosen, orders, strict=True)
        ]
    chosen = [asked.in_asked_order(order.reading, options.cell_order) for order in orders]
    if zone is None and not options.zone_column:
        zone = heights.untitled_zones(sample, chosen[0], conversion)
    statements = [*stated.of_table(sample, chosen[0], datum), *beside]
    said = stated.summed(statements)
    if not named and not conversion.chosen_source:
        chosen[1:] = [other for other in chosen[1:] if said.shares_a_datum(weighing.stated_by(sample, other))]
    conversion.state_heights(said.vertical)
    height = heights.column(sample, chosen[0], zone, conversion)
    return Layout(
        sample=sample,
        readings=heights.own_pair_first(sample, chosen, height),
        others=tuple(weighing.positions_beside(sample, chosen, found)),
        empty=tuple(
            r for r in found if not any(sample[c].given for c in r.columns) and not r.overlaps(chosen[0])
        ),
        open_order=any(order.is_open for order in orders),
        zone=zone,
        datum=datum,
        statements=statements,
        height=height,
    )


def _known(conversion: Conversion) -> Known:
    route, unit = conversion.route, conversion.options[TableReading].unit
    if unit and unit not in METRES_A_UNIT:
        raise SokuchiError("system.unknown_name", text=quote(unit), names=tuple(METRES_A_UNIT))
    source = System.parse(route.source) if route.source else None
    plane = bool(source.zone) if source else True if route.local else None
    writing, to_plane = conversion.writing, bool(route.target and System.parse(route.target).zone)
    return Known(
        source=source,
        plane=plane,
        notation=conversion.reading.notation,
        unit=unit,
        trusted=route.trust_from,
        every_pair=conversion.options[TableReading].every_pair,
        keeps_kind=plane == to_plane and not writing.appends and writing.save_as != "geojson",
    )


def _check_asked(sample: Sample, chosen: list[Reading], found: list[Reading], known: Known) -> None:
    """The user's columns stand, unless one is titled as a height and others as the coordinates."""
    for reading in chosen:
        weighing.refuse_if_doubted(sample, reading)
        heights = [column for column in reading.columns if sample[column].title.role is Role.HEIGHT]
        titled = [other for other in found if other.support is Support.TITLES and other.real_points.size]
        if heights and titled and known.source and not known.trusted:
            error = SokuchiError("table.height_asked", name=sample.outline.name(heights[0]))
            raise questions.which(sample.outline, titled, error, trust_source(known.source))


def _where_to_look(sample: Sample, known: Known, said: Stated, zone_column: int | None) -> System | None:
    """The zone in which to try the two orders, if the table has but one. Its datum matters little."""
    zones: set[int | None] = {known.source.zone} if known.source else set()
    if zone_column is not None:
        zones = {stated.zone_in(text) for text in sample[zone_column].given if stated.is_zone(text)}
    elif said.zones and not known.trusted:
        zones = set(said.zones)
    return (known.source or System(Datum.JGD2011)).in_zone(zones.pop()) if len(zones) == 1 else None


def _check_zone(reading: Reading, found: list[Reading], place: System | None, conversion: Conversion) -> None:
    """Ask, if the table's own latitudes and longitudes put its X and Y in another zone."""
    route, match = conversion.route, axes.like_another_pair(reading, found, place)
    if not match or not match.zone or not route.source or not route.target or route.trust_from:
        return
    source, target = System.parse(route.source), System.parse(route.target)
    if place and match.zone not in (place.zone, source.zone):
        error = SokuchiError("table.zone_by_angles", zone=match.zone, chosen=place.zone)
        raise error.offering(choices.from_zone(source, target, match.zone), trust_source(source))
