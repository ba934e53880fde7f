"""Everything that is known of a table before its first row is converted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sokuchi import choices
from sokuchi.choices import trust_source
from sokuchi.crs import resolver
from sokuchi.crs.axis_order import EAST_FIRST
from sokuchi.crs.evidence import Evidence, Statement, combined
from sokuchi.crs.statements import Stated
from sokuchi.decisions import GIVEN, Reason
from sokuchi.errors import SokuchiError
from sokuchi.heights import Height
from sokuchi.messages import quote
from sokuchi.options import Options, Route
from sokuchi.pipeline import planning
from sokuchi.pipeline.checks.heights import kind_titled
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.options import ReadOptions, WriteOptions
from sokuchi.systems import Datum, System
from sokuchi.tables.blocks import Columns, Row
from sokuchi.tables.detect import (
    axes,
    candidates,
    explicit_columns,
    heights,
    outline,
    questions,
    ranking,
    stated,
)
from sokuchi.tables.detect.axes import Order
from sokuchi.tables.detect.candidates import KnownFacts
from sokuchi.tables.detect.column_mapping import ColumnMapping, Support
from sokuchi.tables.detect.columns import TableSample
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.options import METRES_A_UNIT, TableOptions
from sokuchi.tables.read import words
from sokuchi.tables.read.titles import Role
from sokuchi.tables.rows import row_systems


@dataclass(frozen=True, kw_only=True)
class Layout:
    sample: TableSample
    readings: tuple[ColumnMapping, ...]  # those to convert, the main one first
    others: tuple[ColumnMapping, ...]  # further positions, which are left alone
    empty: tuple[ColumnMapping, ...]  # titled pairs without a value, which may be waiting for the result
    open_order: bool  # whether X might as well be east
    order_reason: Reason  # why the main reading has its north and its east that way round
    statements: tuple[Statement, ...]
    zone: int | None
    datum: int | None
    height: int | None

    @property
    def outline(self) -> Outline:
        return self.sample.outline

    @property
    def main(self) -> ColumnMapping:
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
    head: Sequence[Row], options: Options, inspection: Inspection, spaced: bool = False
) -> Layout:
    """Work out a table's layout from its first rows. `spaced` says that blanks separate the cells."""
    asked_for, route = options[TableOptions], options[Route]
    sample = TableSample(outline.find(head, asked_for, spaced))
    known = replace(_known(options), captions_unit=stated.unit_in_captions(sample.outline))
    found = candidates.every_reading(sample, known)
    zone = row_systems.zone_column(sample, asked_for.zone_column)
    datum = row_systems.datum_column(sample, asked_for.datum_column)

    def place_of(reading: ColumnMapping) -> System | None:
        return _where_to_look(sample, known, combined(stated.of_table(sample, reading, datum)), zone)

    orders = _choose(sample, found, known, options, place_of)
    chosen = [explicit_columns.in_asked_order(order.reading, asked_for.cell_order) for order in orders]
    if zone is None and not asked_for.zone_column:
        zone = heights.untitled_zones(sample, chosen[0], options, inspection.report)
    statements = tuple(stated.of_table(sample, chosen[0], datum))
    evidence = Evidence(statements=statements, sidecar=inspection.sidecar)
    if not asked_for.names_columns and not route.chosen_source:
        said = combined(resolver.statements_of(evidence))
        chosen[1:] = [other for other in chosen[1:] if said.shares_a_datum(ranking.stated_by(sample, other))]
    with_heights = options.but(planning.with_stated_heights(route, resolver.vertical_of(evidence)))
    height = heights.column(sample, chosen[0], zone, with_heights)
    return Layout(
        sample=sample,
        readings=heights.own_pair_first(sample, chosen, height),
        others=tuple(ranking.positions_beside(sample, chosen, found)),
        empty=tuple(
            r for r in found if not any(sample[c].given for c in r.columns) and not r.overlaps(chosen[0])
        ),
        open_order=any(order.is_open for order in orders),
        order_reason=orders[0].reason,
        zone=zone,
        datum=datum,
        statements=statements,
        height=height,
    )


def _choose(
    sample: TableSample,
    found: list[ColumnMapping],
    known: KnownFacts,
    options: Options,
    place_of: Callable[[ColumnMapping], System | None],
) -> list[Order]:
    """Choose the readings to convert, the main one first, and settle the axis order of each."""
    asked_for, route, reading_options = options[TableOptions], options[Route], options[ReadOptions]

    def order_of(reading: ColumnMapping) -> Order:
        order = reading_options.axis_order
        if order and axes.is_open_to_asking(sample, reading):
            return Order(reading.exchanged() if order == EAST_FIRST else reading, GIVEN)
        return axes.settle(sample, reading, found, place_of(reading))

    def ways(reading: ColumnMapping) -> list[ColumnMapping]:
        order = order_of(reading)
        is_unsettled = order.is_open or order.needs_asking or not (reading.support or reading.geographic)
        return [order.reading, order.reading.exchanged()] if is_unsettled else [order.reading]

    named = explicit_columns.readings(sample, asked_for, known, found)
    _check_asked(sample, named, found, known)
    if not named:
        ranking.refuse_if_transposed(sample, found)
    chosen = named or ranking.choose(sample, found, known, ways)
    _check_zone(chosen[0], found, place_of(chosen[0]), route)
    if named or asked_for.cell_order:
        return [Order(reading, GIVEN) for reading in chosen]

    orders = list(map(order_of, chosen))
    can_ask = reading_options.asks_axis_order and route.chosen_source
    for order in orders:
        if order.needs_asking or (order.is_open and can_ask):
            raise questions.which_order(sample.outline, order.reading, place_of(order.reading), order.is_open)
    if orders[0].reading != chosen[0]:  # a pair without numbers follows the main one
        for index, reading in enumerate(chosen):
            if ranking.starts_late(reading):
                orders[index] = Order(reading.exchanged(), orders[0].reason)
    return orders


def _known(options: Options) -> KnownFacts:
    route, unit = options[Route], options[TableOptions].unit
    if unit and unit not in METRES_A_UNIT:
        raise SokuchiError("system.unknown_name", text=quote(unit), names=tuple(METRES_A_UNIT))
    source = System.parse(route.source) if route.source else None
    plane = bool(source.zone) if source else True if route.local else None
    writing, to_plane = options[WriteOptions], bool(route.target and System.parse(route.target).zone)
    return KnownFacts(
        source=source,
        plane=plane,
        notation=options[ReadOptions].notation,
        unit=unit,
        trusted=route.trust_from,
        every_pair=options[TableOptions].every_pair,
        keeps_kind=plane == to_plane and not writing.appends and writing.save_as != "geojson",
    )


def _check_asked(
    sample: TableSample, chosen: list[ColumnMapping], found: list[ColumnMapping], known: KnownFacts
) -> None:
    """The user's columns stand, unless one is titled as a height and others as the coordinates."""
    for reading in chosen:
        ranking.refuse_if_doubted(sample, reading)
        heights = [column for column in reading.columns if sample[column].title.role is Role.HEIGHT]
        titled = [other for other in found if other.support is Support.TITLES and other.real_points.size]
        if heights and titled and known.source and not known.trusted:
            error = SokuchiError("table.height_asked", name=sample.outline.name(heights[0]))
            raise questions.which(sample.outline, titled, error, trust_source(known.source))


def _where_to_look(
    sample: TableSample, known: KnownFacts, said: Stated, zone_column: int | None
) -> System | None:
    """The zone in which to try the two orders, if the table has but one. Its datum matters little."""
    zones: set[int | None] = {known.source.zone} if known.source else set()
    if zone_column is not None:
        zones = {stated.zone_in(text) for text in sample[zone_column].given if stated.is_zone(text)}
    elif said.zones and not known.trusted:
        zones = set(said.zones)
    return (known.source or System(Datum.JGD2011)).in_zone(zones.pop()) if len(zones) == 1 else None


def _check_zone(
    reading: ColumnMapping, found: list[ColumnMapping], place: System | None, route: Route
) -> None:
    """Ask, if the table's own latitudes and longitudes put its X and Y in another zone."""
    match = axes.like_another_pair(reading, found, place)
    if not match or not match.zone or not route.source or not route.target or route.trust_from:
        return
    source, target = System.parse(route.source), System.parse(route.target)
    if place and match.zone not in (place.zone, source.zone):
        error = SokuchiError("table.zone_by_angles", zone=match.zone, chosen=place.zone)
        raise error.offering(choices.from_zone(source, target, match.zone), trust_source(source))
