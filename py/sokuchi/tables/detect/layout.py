"""Detects a table's layout: all that is known of the table before its first row is converted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sokuchi import choices
from sokuchi.choices import trust_source
from sokuchi.crs import resolver
from sokuchi.crs.axis_order import EAST_FIRST
from sokuchi.crs.evidence import Evidence, Statement, combine_statements
from sokuchi.crs.statements import StatedSystem
from sokuchi.decisions import GIVEN, Reason
from sokuchi.errors import SokuchiError
from sokuchi.heights import Height
from sokuchi.messages import quote
from sokuchi.options import Options, Route
from sokuchi.pipeline import planning
from sokuchi.pipeline.checks.heights import height_kind_in_title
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
    system_statements,
)
from sokuchi.tables.detect.axes import OrderedMapping
from sokuchi.tables.detect.candidates import KnownFacts
from sokuchi.tables.detect.column_mapping import ColumnMapping, Support
from sokuchi.tables.detect.columns import TableSample
from sokuchi.tables.detect.outline import Outline
from sokuchi.tables.options import METRES_A_UNIT, TableOptions
from sokuchi.tables.read import cell_kinds
from sokuchi.tables.read.titles import ColumnRole
from sokuchi.tables.rows import row_systems


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A table's sample, its column mappings, what it states about its system, and its other columns."""

    sample: TableSample
    mappings: tuple[ColumnMapping, ...]  # those to convert, the main one first
    others: tuple[ColumnMapping, ...]  # further positions, which are left alone
    empty: tuple[ColumnMapping, ...]  # titled pairs without a value, which may be meant for the results
    open_order: bool  # whether X might as well be east
    order_reason: Reason  # why the main mapping has its north and its east that way round
    statements: tuple[Statement, ...]
    zone: int | None  # the column of zones
    datum: int | None  # the column of datums
    height: int | None  # the column of heights that is read

    @property
    def outline(self) -> Outline:
        return self.sample.outline

    @property
    def main(self) -> ColumnMapping:
        return self.mappings[0]

    @property
    def height_unit(self) -> float:
        """Return the number of metres in the unit of the height column."""
        return 1.0 if self.height is None else METRES_A_UNIT[self.sample[self.height].title.unit]

    @cached_property
    def coordinates(self) -> Columns:
        """Return all the columns of coordinates that are converted."""
        return tuple(column for mapping in self.mappings for column in mapping.columns)

    @cached_property
    def empty_coordinate_columns(self) -> Columns:
        """Return the unconverted columns that are titled as coordinates, but have none in the sample."""
        sample = self.sample
        taken = {*self.coordinates, *(column for mapping in self.others for column in mapping.columns)}
        return tuple(
            column
            for column in sample.indexes
            if column not in taken
            and (sample[column].title.names_an_axis or sample[column].title.role is ColumnRole.POSITION)
            and not any(map(cell_kinds.gives_a_coordinate, sample[column].texts))
        )

    @cached_property
    def given_height(self) -> int | None:
        """Return the column of the points' heights, whether or not they are converted, or None.

        Where none is converted, elevations are preferred to ellipsoidal heights.
        """
        if self.height is not None:
            return self.height
        sample, name = self.sample, self.outline.name
        found = heights.candidate_columns(sample, self.main, self.zone) or heights.height_like_columns(sample)
        if not found or (self.outline.header is None and len(found) > 1):
            return None
        elevations = [column for column in found if height_kind_in_title(name(column)) != Height.ELLIPSOIDAL]
        return (elevations or found)[0]


def find_layout(
    head: Sequence[Row], options: Options, inspection: Inspection, spaced: bool = False
) -> Layout:
    """Work out a table's layout from its first rows, or raise a question where they do not settle it.

    `spaced` says that blanks separate the cells.
    """
    table_options, route = options[TableOptions], options[Route]
    sample = TableSample(outline.find(head, table_options, spaced))
    known = replace(_known_facts(options), captions_unit=system_statements.unit_in_captions(sample.outline))
    found = candidates.list_mappings(sample, known)
    zone = row_systems.zone_column(sample, table_options.zone_column)
    datum = row_systems.datum_column(sample, table_options.datum_column)

    def system_of(mapping: ColumnMapping) -> System | None:
        """Return the system in which to try a mapping's two axis orders, or None."""
        return _trial_system(
            sample, known, combine_statements(system_statements.of_table(sample, mapping, datum)), zone
        )

    orders = _choose_mappings(sample, found, known, options, system_of)
    chosen = [explicit_columns.apply_cell_order(order.mapping, table_options.cell_order) for order in orders]
    if zone is None and not table_options.zone_column:
        zone = heights.find_untitled_zone_column(sample, chosen[0], options, inspection.report)
    statements = tuple(system_statements.of_table(sample, chosen[0], datum))
    evidence = Evidence(statements=statements, sidecar=inspection.sidecar)
    if not table_options.names_columns and not route.chosen_source:
        stated_system = combine_statements(resolver.statements_of(evidence))
        chosen[1:] = [
            other for other in chosen[1:] if stated_system.shares_a_datum(ranking.stated_by(sample, other))
        ]
    with_heights = options.replacing(planning.with_stated_heights(route, resolver.vertical_of(evidence)))
    height = heights.choose_column(sample, chosen[0], zone, with_heights)
    return Layout(
        sample=sample,
        mappings=heights.put_height_pair_first(sample, chosen, height),
        others=tuple(ranking.other_positions(sample, chosen, found)),
        empty=tuple(
            mapping
            for mapping in found
            if not any(sample[c].given for c in mapping.columns) and not mapping.overlaps(chosen[0])
        ),
        open_order=any(order.is_open for order in orders),
        order_reason=orders[0].reason,
        zone=zone,
        datum=datum,
        statements=statements,
        height=height,
    )


def _choose_mappings(
    sample: TableSample,
    found: list[ColumnMapping],
    known: KnownFacts,
    options: Options,
    system_of: Callable[[ColumnMapping], System | None],
) -> list[OrderedMapping]:
    """Choose the mappings to convert, the main one first, and settle the axis order of each.

    Ask where the columns, the zone or the order are in doubt. `system_of` gives the system in which to try a
    mapping's two orders.
    """
    table_options, route, read_options = options[TableOptions], options[Route], options[ReadOptions]

    def order_of(mapping: ColumnMapping) -> OrderedMapping:
        order = read_options.axis_order
        if order and axes.takes_axes_option(sample, mapping):
            return OrderedMapping(mapping.exchanged() if order == EAST_FIRST else mapping, GIVEN)
        return axes.settle(sample, mapping, found, system_of(mapping))

    def orders_to_offer(mapping: ColumnMapping) -> list[ColumnMapping]:
        """Return the mapping in its settled order, or in both orders if that is uncertain."""
        order = order_of(mapping)
        is_unsettled = order.is_open or order.needs_asking or not (mapping.support or mapping.geographic)
        return [order.mapping, order.mapping.exchanged()] if is_unsettled else [order.mapping]

    named = explicit_columns.named_mappings(sample, table_options, known, found)
    _check_named_columns(sample, named, found, known)
    if not named:
        ranking.refuse_if_transposed(sample, found)
    chosen = named or ranking.choose(sample, found, known, orders_to_offer)
    _check_zone(chosen[0], found, system_of(chosen[0]), route)
    if named or table_options.cell_order:
        return [OrderedMapping(mapping, GIVEN) for mapping in chosen]

    orders = list(map(order_of, chosen))
    can_ask = read_options.asks_axis_order and route.chosen_source
    for order in orders:
        if order.needs_asking or (order.is_open and can_ask):
            raise questions.which_order(
                sample.outline, order.mapping, system_of(order.mapping), order.is_open
            )
    if orders[0].mapping != chosen[0]:  # a pair without numbers follows the main one
        for index, mapping in enumerate(chosen):
            if ranking.starts_late(mapping):
                orders[index] = OrderedMapping(mapping.exchanged(), orders[0].reason)
    return orders


def _known_facts(options: Options) -> KnownFacts:
    """Collect the facts in the options that apply to every column mapping. Raise for an unknown unit."""
    route, unit = options[Route], options[TableOptions].unit
    if unit and unit not in METRES_A_UNIT:
        raise SokuchiError("system.unknown_name", text=quote(unit), names=tuple(METRES_A_UNIT))
    source = System.parse(route.source) if route.source else None
    plane = None
    if source:
        plane = bool(source.zone)
    elif route.local:
        plane = True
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


def _check_named_columns(
    sample: TableSample, chosen: list[ColumnMapping], found: list[ColumnMapping], known: KnownFacts
) -> None:
    """Ask about columns that the user named, if their mapping carries a question or includes a height.

    A column titled as a height is questioned only if other columns are titled as the coordinates.
    """
    for mapping in chosen:
        ranking.raise_pending_question(sample, mapping)
        heights = [column for column in mapping.columns if sample[column].title.role is ColumnRole.HEIGHT]
        titled = [other for other in found if other.support is Support.TITLES and other.real_points.size]
        if heights and titled and known.source and not known.trusted:
            error = SokuchiError("table.height_asked", name=sample.outline.name(heights[0]))
            raise questions.which_mapping(sample.outline, titled, error, trust_source(known.source))


def _trial_system(
    sample: TableSample, known: KnownFacts, stated_system: StatedSystem, zone_column: int | None
) -> System | None:
    """Return the system in which to try the two axis orders, or None unless the table has a single zone.

    Its datum matters little, so JGD2011 stands in for an unknown one.
    """
    zones: set[int | None] = {known.source.zone} if known.source else set()
    if zone_column is not None:
        zones = {
            system_statements.zone_in(text)
            for text in sample[zone_column].given
            if system_statements.is_zone(text)
        }
    elif stated_system.zones and not known.trusted:
        zones = set(stated_system.zones)
    return (known.source or System(Datum.JGD2011)).in_zone(zones.pop()) if len(zones) == 1 else None


def _check_zone(
    mapping: ColumnMapping, found: list[ColumnMapping], system: System | None, route: Route
) -> None:
    """Ask the user about the zone if the table's latitudes and longitudes put its X and Y in another one."""
    match = axes.match_other_pair(mapping, found, system)
    if not match or not match.zone or not route.source or not route.target or route.trust_from:
        return
    source, target = System.parse(route.source), System.parse(route.target)
    if system and match.zone not in (system.zone, source.zone):
        error = SokuchiError("table.zone_by_angles", zone=match.zone, chosen=system.zone)
        raise error.offering(choices.from_zone(source, target, match.zone), trust_source(source))
