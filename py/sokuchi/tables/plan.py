"""The plan for a table: its systems, how its numbers are written, and where the results go."""

from dataclasses import dataclass, replace

from sokuchi.choices import use_source
from sokuchi.crs import epochs
from sokuchi.crs.evidence import Coordinates, Evidence
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.zones import MERCATOR
from sokuchi.messages import Message
from sokuchi.options import Options
from sokuchi.pipeline import planning
from sokuchi.pipeline.checks import coordinate_kind
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.options import WriteOptions
from sokuchi.pipeline.plan import Plan
from sokuchi.systems import Datum, System
from sokuchi.tables.blocks import Columns
from sokuchi.tables.detect import explicit_columns, findings, plane_columns, ranking, system_statements
from sokuchi.tables.detect.angle_columns import FULL_CIRCLE
from sokuchi.tables.detect.column_mapping import ColumnMapping, PositionLayout
from sokuchi.tables.detect.layout import Layout
from sokuchi.tables.options import NONE, TableOptions
from sokuchi.tables.read.titles import ColumnRole
from sokuchi.tables.rows.pairs import CoordinatePair
from sokuchi.tables.write.number_style import NumberStyle, has_decimal_comma


@dataclass(frozen=True, kw_only=True)
class TablePlan:
    """Everything that is decided before the first row of a table is converted."""

    common: Plan  # what the plan of every format has
    layout: Layout
    pairs: list[CoordinatePair]
    zoned: bool  # each row names its source zone
    keeps_zones: bool  # each row's results are in the zone that it names
    appends: bool  # the results go into new columns
    results: Columns  # empty columns that take north and east, and perhaps the height
    comma: bool  # the decimal mark is a comma

    @property
    def in_place(self) -> bool:
        """Tell whether the results replace the old coordinates in their cells."""
        return not self.appends and not self.results


def _check_for_world_plane(mapping: ColumnMapping, plan: Plan) -> None:
    """Ask for the source if the numbers are of the size of UTM or Web Mercator, and the source is not."""
    planes, source = plane_columns.world_planes(mapping), plan.source
    if not planes or source.zone in planes or plan.route.is_unnamed:
        return
    systems = [System(Datum.WGS84 if zone == MERCATOR else source.datum, zone) for zone in planes]
    on_land = [system for system in systems if plane_columns.share_on_land(mapping, system) > 0.5] or systems
    in_millimetres = Choice(Message("delivery.choice_unit", unit="mm"), {"unit": "mm"})
    error = SokuchiError(
        "table.world_plane", name="UTM" if len(planes) > 1 else "Web Mercator", source=source.title
    )
    raise error.offering(*map(use_source, on_land), in_millimetres)


def _gather_evidence(layout: Layout, zoned: bool) -> Evidence:
    """Return what the table shows about its system. `zoned` says that each row names its zone."""
    outline, main = layout.outline, layout.main
    coordinates = Coordinates.GEOGRAPHIC if main.geographic else Coordinates.ONE_ZONE
    return Evidence(
        coordinates=Coordinates.ZONE_IN_EACH_ROW if zoned else coordinates,
        statements=layout.statements,
        current_epoch=epochs.current_in(system_statements.epoch_texts(outline, main)),
        height_title="" if layout.given_height is None else outline.name(layout.given_height),
        exchange=Choice(Message("choice.exchange"), main.exchanged().options),
    )


def make(
    layout: Layout, options: Options, inspection: Inspection, semicolons: bool = False, sheet: str = ""
) -> TablePlan:
    """Make the plan for a table, or raise a question where the evidence is not enough.

    What was detected is also recorded in the report. `semicolons` says that semicolons separate the cells.
    `sheet` is the table's name, if it is one of several sheets that are converted.
    """
    writing = options[WriteOptions]
    zoned = layout.zone is not None and not layout.main.geographic
    texts = [
        text
        for mapping in layout.mappings
        if mapping.shape is PositionLayout.COLUMNS
        for column in mapping.columns
        for text in layout.sample[column].texts
    ]
    inspection.report.detected |= findings.for_the_page(layout)
    comma = has_decimal_comma(texts, options[TableOptions].decimal_mark, semicolons)
    decisions = findings.decisions(layout, comma, inspection)
    plan = inspection.resolve(_gather_evidence(layout, zoned), decisions, options=options, part=sheet)
    _check_for_world_plane(layout.main, plan)
    north, east = layout.main.real_points
    plan = planning.confirm_source(plan, north, east, layout.main.geographic)
    main = _match_source_kind(layout, plan, zoned)

    has_no_zones = not plan.source.zone and not plan.target.zone
    stays_in_zone = has_no_zones or (writing.for_record and plan.source.zone == plan.target.zone)
    keeps_zones = (zoned and stays_in_zone) if writing.keep_zone is None else writing.keep_zone
    if keeps_zones and layout.zone is None:
        raise SokuchiError("table.no_zone_column")
    to_plane = keeps_zones or plan.target.zone is not None

    mappings = [main, *layout.mappings[1:]]
    results = () if writing.appends else _find_result_columns(layout, plan, to_plane)
    # X and Y cannot take the place of an angle's two or three columns.
    no_room = to_plane and any(
        mapping.is_split and mapping.geographic == main.geographic for mapping in mappings
    )
    appends = writing.appends or (no_room and not results and writing.save_as != "geojson")

    def make_pair(mapping: ColumnMapping) -> CoordinatePair:
        """Give a mapping its number style. A pair of another kind than the main one keeps its kind.

        Ask for the zone if the mapping has plane coordinates and none is known.
        """
        if not mapping.geographic and not (plan.source.zone or zoned):
            raise coordinate_kind.plane_as_angles_error(
                plan.source,
                plan.target,
                mapping.real_points[0],
                mapping.real_points[1],
                plan.exchange_options,
            )
        plane = to_plane if mapping.geographic == main.geographic else not mapping.geographic
        in_place = not appends and not results and not (no_room and mapping.is_split)
        style = NumberStyle(
            mapping,
            writing,
            comma=comma and mapping.shape is PositionLayout.COLUMNS,
            to_plane=plane,
            in_place=in_place,
        )
        return CoordinatePair(mapping, style)

    return TablePlan(
        common=plan,
        layout=layout,
        pairs=list(map(make_pair, mappings)),
        zoned=zoned,
        keeps_zones=keeps_zones,
        appends=appends,
        results=results,
        comma=comma,
    )


def _match_source_kind(layout: Layout, plan: Plan, zoned: bool) -> ColumnMapping:
    """Return the main mapping, after checking that angles are not being read for a plane source.

    A mapping without any point in the sample takes its kind from the source. Raise also if the columns are
    meant as angles, but no notation fits their numbers.
    """
    main, source = layout.main, plan.source
    first = layout.sample[main.north[0]]
    names, titled_as_angles = main.names(layout.outline), first.title.role is ColumnRole.LATITUDE
    if main.geographic and not main.real_points.size and first.size > FULL_CIRCLE and not main.notation:
        raise SokuchiError("table.unknown_angles", names=names, datum=str(source.datum))
    if not main.real_points.size and not main.is_split:
        return replace(main, geographic=not (source.zone or zoned))
    if main.geographic and source.zone:
        error = coordinate_kind.angles_as_plane_error(source, plan.target)
        if titled_as_angles:
            error = SokuchiError("table.titled_as_angles", names=names, source=source.title).offering(
                *error.choices
            )
        # The second choice insists on the plane source, which is not offered for split angles.
        raise error.offering(*error.choices[: 1 if main.is_split else 2])
    return main


def _find_result_columns(layout: Layout, plan: Plan, to_plane: bool) -> Columns:
    """Return the empty columns that are to take north, east and perhaps the height, or an empty tuple.

    Columns that the user named are used first. Otherwise the table must have exactly one empty pair whose
    titles fit the target, such as 新X and 新Y. Raise if the user's columns cannot take the results.
    """
    spec, sample = plan.options[TableOptions].result_columns, layout.sample
    if spec == NONE:
        return ()
    if spec:
        columns = explicit_columns.parse_columns(layout.outline, spec, most=3)
        unused = set(columns) - set(layout.coordinates)
        if len(unused) < max(2, len(columns)) or not _is_one_point_a_row(layout):
            raise SokuchiError("table.bad_result_columns")
        return columns

    def awaits_results(mapping: ColumnMapping) -> bool:
        """Tell whether an empty pair is titled for coordinates of the target's kind and system."""
        title = sample[mapping.north[0]].title
        titled_plane = title.role not in (ColumnRole.LATITUDE, ColumnRole.B)
        stated_system = ranking.stated_by(sample, mapping)
        is_for_new = title.is_new or bool(stated_system.datums) or titled_plane == layout.main.geographic
        return (
            titled_plane == to_plane
            and is_for_new
            and stated_system.allows(plan.target)
            and len(mapping.columns) == 2
        )

    candidates = [mapping for mapping in layout.empty if awaits_results(mapping)]
    if len(candidates) != 1 or not _is_one_point_a_row(layout):
        return ()
    heights = [
        column
        for column in sample.indexes
        if sample[column].title.role is ColumnRole.HEIGHT
        and not sample[column].given
        and column > max(candidates[0].columns)
    ]
    return candidates[0].columns + tuple(heights[:1] if plan.route.wants_heights else ())


def _is_one_point_a_row(layout: Layout) -> bool:
    return len(layout.mappings) == 1 and layout.main.shape is not PositionLayout.WKT
