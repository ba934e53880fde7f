"""Converts a drawing's model space, entity by entity, and then its extents and views."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sokuchi.crs import axis_order
from sokuchi.crs.axis_order import NORTH_FIRST
from sokuchi.crs.evidence import Coordinates, Definition, Evidence, Statement
from sokuchi.errors import SokuchiError
from sokuchi.formats.dxf import geodata, lettering, units, views
from sokuchi.formats.dxf.blocks import Blocks
from sokuchi.formats.dxf.moves import HELPER_POINTS, DrawingBox, EntityMove
from sokuchi.formats.dxf.tags import Entity, Tags
from sokuchi.geodesy.zones import MERCATOR
from sokuchi.io.refusals import NoCoordinatesError
from sokuchi.io.streams import InputFile, Output
from sokuchi.messages import Message, quote
from sokuchi.pipeline import planning
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.sidecar_output import write_prj
from sokuchi.tables.detect import system_statements
from sokuchi.tables.options import METRES_A_UNIT

Complexes = NDArray[np.complex128]

_BATCH_ENTITIES, _SAMPLE_ENTITIES = 5000, 1000
_DECIMALS = {"m": 7, "mm": 4, "cm": 5, "km": 10}  # by unit, so that the last is 0.0001 mm in each
_MAX_ZONE_METRES = 1e6  # from a zone's origin; a drawing that lies farther out is likely in millimetres
_PAPER_SPACE, _VARIABLE_NAME = 67, 9  # group codes
_UNMOVED_UNITS = 1e-4  # a drawing that moves no farther, in its own units, keeps a valid geographic location
_RIGID_TOLERANCE_METRES = 0.005  # how far off an entity that moved as one piece may be without a warning


def _path_ranges(moves: Sequence[EntityMove]) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of each line, polyline or leader in a batch, without its helper points."""
    first = 0
    for move in moves:
        if move.parts[0].entity.kind.endswith(("LINE", "LEADER")):
            yield first + HELPER_POINTS, first + len(move.points)
        first += len(move.points)


class _Contents:
    """The parts of a drawing: its model space, its blocks, its header variables and its location."""

    def __init__(self, tags: Tags) -> None:
        self.tags, self.sections = tags, tags.sections()
        self.blocks = self._read_blocks()
        listed = [entity for entity in self.sections.get("ENTITIES", []) if entity.kind != "SECTION"]
        self.model = [entity for entity in listed if not self._is_on_paper(entity)]
        self.model += self.blocks.in_model_space()
        header = self.sections.get("HEADER", [])[:1]
        # The first tag of each header variable's value, by the variable's name.
        self.variables = {
            tags.text(tag): tag + 1
            for part in header
            for tag in part.span
            if tags.codes[tag] == _VARIABLE_NAME
        }
        self.geodata = geodata.read_definition(tags, self.sections.get("OBJECTS", []))

    def _read_blocks(self) -> Blocks:
        return Blocks(self.tags, self.sections.get("BLOCKS", [])[1:])  # without the SECTION record

    def _is_on_paper(self, entity: Entity) -> bool:
        return entity.kind == "VIEWPORT" or bool(self.tags.get(entity.span, _PAPER_SPACE))

    def sample(self) -> Complexes:
        """Return a sample of the drawing's positions, as x + iy in drawing units.

        One point is taken from each of up to about 1000 evenly chosen entities. If none of them has a point
        to move, the result holds just the origin.
        """
        blocks = self._read_blocks()  # a separate copy, since preparing a move records a dimension's block
        movable = [
            entity
            for entity in self.model[:: len(self.model) // _SAMPLE_ENTITIES + 1]
            if not blocks.unmovable_kind(entity)
        ]
        return np.array(
            [point for entity in movable for point in blocks.prepare_move(entity, 1).points[:1]] or [0j]
        )

    @property
    def unit_code(self) -> int:
        """Return the header's $INSUNITS, or 0 if it has none."""
        return int(self.tags.number(self.variables["$INSUNITS"])) if "$INSUNITS" in self.variables else 0


def _east_first(points: Complexes, order: str) -> Complexes:
    """Swap x and y if the drawing's x is north. The same call swaps converted points back."""
    return points.imag + 1j * points.real if order == NORTH_FIRST else points


class _Drawing:
    """Moves a drawing's entities, and then its views."""

    def __init__(self, contents: _Contents, order: str, unit: str, conversion: Conversion) -> None:
        self._contents, self._order, self._conversion = contents, order, conversion
        self._tags, self._blocks = contents.tags, contents.blocks
        self._metres_per_unit, self._decimals = METRES_A_UNIT[unit], _DECIMALS[unit]
        # The corners of the bounding boxes of the converted batches, before and after.
        self._old_corners: list[complex] = []
        self._new_corners: list[complex] = []
        self._worst_error = (0.0, 0)  # of an entity that moved as one piece: metres, and its line
        self._lines_showing_coordinates: list[int] = []

    def _east_first(self, points: Complexes) -> Complexes:
        return _east_first(points, self._order)

    def convert(self, entities: Sequence[Entity]) -> None:
        """Convert these entities as one batch, and update the tags of those that succeed.

        Also report those that cannot be moved, and record what `move_views` and `add_warnings` need.
        """
        moves = self._prepare_moves(entities)
        if not moves:
            return
        old = np.array([point for move in moves for point in move.points])
        sizes = [len(move.points) for move in moves]
        lines = [move.parts[0].entity.line for move in moves]
        metres = self._east_first(old) * self._metres_per_unit
        batch = Batch(metres.imag, metres.real, lines, sizes=sizes, helper_points=HELPER_POINTS)
        batch.drawn_anywhere = [n for n, move in enumerate(moves) if move.parts[0].entity.kind != "POINT"]
        batch.paths = lambda: _path_ranges(moves)
        converted = self._conversion.convert(batch)
        new = self._east_first(converted.east + 1j * converted.north) / self._metres_per_unit

        images, first = new.tolist(), 0
        for move, size, line, is_converted in zip(moves, sizes, lines, converted.ok.tolist(), strict=True):
            if is_converted:
                if lettering.shows_coordinates(self._tags, move, self._metres_per_unit):
                    self._lines_showing_coordinates.append(line)
                error = move.apply(images[first : first + size], self._decimals) * self._metres_per_unit
                self._worst_error = max(self._worst_error, (error, line))
            first += size
        is_moved = np.isfinite(new)
        if is_moved.any():
            self._old_corners += DrawingBox.around(old[is_moved].tolist())
            self._new_corners += DrawingBox.around(new[is_moved].tolist())

    def _prepare_moves(self, entities: Sequence[Entity]) -> list[EntityMove]:
        """Return the moves of the entities that have a position, and report those that cannot be moved."""
        moves, skipped_lines, skipped_kinds = [], [], []
        for entity in entities:
            if kind := self._blocks.unmovable_kind(entity):
                skipped_lines.append(entity.line)
                skipped_kinds.append(quote(kind))
                continue
            move = self._blocks.prepare_move(entity, 1 / self._metres_per_unit)
            if move.points:
                moves.append(move)
        self._conversion.record_skipped(skipped_lines, skipped_kinds)
        return moves

    def _convert_uncounted(self, points: Sequence[complex]) -> list[complex] | None:
        """Convert points in drawing units without counting them in the report. Return None if any fails."""
        old = self._east_first(np.array(points)) * self._metres_per_unit
        result = self._conversion.transformer().transform(old.imag, old.real)
        new: list[complex] = (
            self._east_first(result.east + 1j * result.north) / self._metres_per_unit
        ).tolist()
        return new if result.converted.all() else None

    def _records(self) -> Iterator[Entity]:
        """Return the records of every section."""
        return (record for section in self._contents.sections.values() for record in section)

    def move_views(self) -> None:
        """Move the extents, limits, views and user coordinate systems, if any entity has moved."""
        if not self._new_corners:
            return
        old, new = DrawingBox.around(self._old_corners), DrawingBox.around(self._new_corners)
        settings = views.Views(
            self._tags,
            self._convert_uncounted,
            old=old,
            new=new,
            metre=1 / self._metres_per_unit,
            decimals=self._decimals,
        )
        settings.move_variables(self._contents.variables)
        for record in self._records():
            settings.move_record(record)

    def add_warnings(self) -> None:
        """Warn about anything in the drawing that is now out of date, was not moved, or moved only
        approximately.
        """
        report = self._conversion.report
        if count := sum(views.is_unmovable_viewport(self._tags, record) for record in self._records()):
            report.warn(Message("delivery.dxf_viewports", count=count))
        if self._contents.geodata is not None and not np.allclose(
            self._new_corners, self._old_corners, rtol=0, atol=_UNMOVED_UNITS
        ):
            report.warn(Message("delivery.dxf_geodata"))
        if (self._conversion.source.zone == MERCATOR) != (self._conversion.target.zone == MERCATOR):
            report.warn(Message("delivery.dxf_mercator"))
        if self._lines_showing_coordinates:
            report.warn(
                Message(
                    "delivery.dxf_figures",
                    count=len(self._lines_showing_coordinates),
                    line=self._lines_showing_coordinates[0],
                )
            )
        if self._worst_error[0] > _RIGID_TOLERANCE_METRES:
            report.warn(Message("delivery.dxf_rigid", metres=self._worst_error[0], line=self._worst_error[1]))


def _warn_of_stale_text(statements: dict[int, Statement], conversion: Conversion) -> None:
    """Warn about the first text in the drawing that names the wrong coordinate system.

    The text may have become wrong through the conversion, or may already disagree with the source system.
    """
    if conversion.is_unnamed:
        return
    for line, statement in statements.items():
        if conversion.plan.outdates(statement.stated) or not conversion.plan.agrees_with(statement.stated):
            conversion.report.warn(
                Message("table.stale_note", line=line, text=statement.quoted), of_output=True
            )
            return


def _evidence(
    contents: _Contents, statements: dict[int, Statement], order: str, has_sidecar: bool
) -> Evidence:
    """Return the evidence for the drawing's system. Its text is ignored if it has a .prj sidecar file."""
    from_text = system_statements.of_row(
        [] if has_sidecar else [statement.text for statement in statements.values()]
    )
    return Evidence(
        coordinates=Coordinates.ONE_ZONE,
        definition=Definition.read(lambda: geodata.plane_system(contents.geodata or "")),
        statements=(from_text,),
        is_a_picture=True,
        exchange=axis_order.choice_of_other(order, "axes"),
    )


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
    """Write the drawing with its model space converted, after deciding its system, axis order and unit.

    Also write a new .prj if a sidecar file stated the old system. Raise SokuchiError if heights are asked
    for, or if model space is empty.
    """
    tags = Tags(file.read())
    contents, statements = _Contents(tags), lettering.statements_in(tags)
    order = inspection.decide_axis_order(inspection.reading.axis_order)
    plan = inspection.resolve(_evidence(contents, statements, order, bool(inspection.sidecar.file)))
    if plan.route.wants_heights:
        raise SokuchiError("delivery.dxf_no_heights")
    if not contents.model:
        raise NoCoordinatesError("convert.no_points")
    points = _east_first(contents.sample(), order)
    # The unit is decided only once the system is confirmed, so this is a guess between mm and metres.
    metres = points / 1000 if np.median(np.abs(points)) > _MAX_ZONE_METRES else points
    plan = planning.confirm_source(plan, metres.imag, metres.real, is_geographic=False)
    unit = units.decide(contents.unit_code, points, plan)

    conversion = inspection.run(plan.with_decisions(unit))
    conversion.checks.heights.record_heights(can_change=False)
    conversion.report.detected["unit"] = unit.value
    conversion.report.note_how_read(
        Message("delivery.dxf_read", unit=unit.value, axes=axis_order.title_of(order))
    )
    drawing = _Drawing(contents, order, unit.value, conversion)
    for first in range(0, len(contents.model), _BATCH_ENTITIES):
        drawing.convert(contents.model[first : first + _BATCH_ENTITIES])
        conversion.progress(first / len(contents.model))
    drawing.move_views()
    drawing.add_warnings()
    _warn_of_stale_text(statements, conversion)
    output(file.suffix or ".dxf").writelines(tags.output_lines())
    write_prj(file, conversion.plan, output)
