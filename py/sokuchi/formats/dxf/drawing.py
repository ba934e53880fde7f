"""Converting a drawing's model space, entity by entity, and then its extents and its views."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sokuchi.crs import axis_order
from sokuchi.crs.axis_order import NORTH_FIRST
from sokuchi.crs.evidence import Coordinates, Definition, Evidence, Statement
from sokuchi.errors import SokuchiError
from sokuchi.formats.dxf import geodata, lettering, units, views
from sokuchi.formats.dxf.blocks import Blocks
from sokuchi.formats.dxf.moves import DrawingBox, Move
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
from sokuchi.tables.detect import stated
from sokuchi.tables.options import METRES_A_UNIT

Complexes = NDArray[np.complex128]

_AT_ONCE, _SAMPLE = 5000, 1000  # entities
_DECIMALS = {"m": 7, "mm": 4, "cm": 5, "km": 10}
_FARTHEST = 1e6  # metres in a zone
_PAPER_SPACE = 67
_FELT = 0.005  # metres, by which something that moved as one piece may be off without a warning


def _paths(moves: Sequence[Move]) -> Iterator[tuple[int, int]]:
    """Of lines and polylines, without the two points that give their turn."""
    first = 0
    for move in moves:
        if move.parts[0].entity.kind.endswith(("LINE", "LEADER")):
            yield first + 2, first + len(move.places)
        first += len(move.places)


class _Contents:
    """The parts of a drawing: its model space, its blocks, its header variables and its location."""

    def __init__(self, tags: Tags) -> None:
        self.tags, self.sections = tags, tags.sections()
        self.blocks = self._read_blocks()
        listed = [entity for entity in self.sections.get("ENTITIES", []) if entity.kind != "SECTION"]
        self.model = [entity for entity in listed if not self._is_on_paper(entity)]
        self.model += self.blocks.in_model_space()
        header = self.sections.get("HEADER", [])[:1]
        self.variables = {tags.text(t): t + 1 for part in header for t in part.span if tags.codes[t] == 9}
        self.geodata = geodata.definition(tags, self.sections.get("OBJECTS", []))

    def _read_blocks(self) -> Blocks:
        return Blocks(self.tags, self.sections.get("BLOCKS", [])[1:])

    def _is_on_paper(self, entity: Entity) -> bool:
        return entity.kind == "VIEWPORT" or bool(self.tags.get(entity.span, _PAPER_SPACE))

    def sample(self) -> Complexes:
        """Return the first point of some entities from all over the drawing, in its own numbers."""
        blocks = self._read_blocks()  # apart from those that the conversion will move
        some = [
            entity for entity in self.model[:: len(self.model) // _SAMPLE + 1] if not blocks.obstacle(entity)
        ]
        return np.array([place for entity in some for place in blocks.move_of(entity, 1).places[:1]] or [0j])

    @property
    def unit_code(self) -> int:
        return int(self.tags.number(self.variables["$INSUNITS"])) if "$INSUNITS" in self.variables else 0


def _east_first(points: Complexes, order: str) -> Complexes:
    """Swap x and y if the drawing's x is north. The same call swaps converted points back."""
    return points.imag + 1j * points.real if order == NORTH_FIRST else points


class _Drawing:
    """Moves a drawing's entities, and then its views."""

    def __init__(self, contents: _Contents, order: str, unit: str, conversion: Conversion) -> None:
        self._contents, self._order, self._conversion = contents, order, conversion
        self._tags, self._blocks = contents.tags, contents.blocks
        self._metres, self._decimals = METRES_A_UNIT[unit], _DECIMALS[unit]
        # The corners of boxes round what has been converted, before and after.
        self._old_corners: list[complex] = []
        self._new_corners: list[complex] = []
        self._worst, self._quoting = (0.0, 0), list[int]()

    def _east_first(self, points: Complexes) -> Complexes:
        return _east_first(points, self._order)

    def convert(self, some: Sequence[Entity]) -> None:
        moves, left = list[Move](), list[tuple[int, str]]()
        for entity in some:
            if obstacle := self._blocks.obstacle(entity):
                left.append((entity.line, quote(obstacle)))
            elif (move := self._blocks.move_of(entity, 1 / self._metres)).places:
                moves.append(move)
        self._conversion.record_skipped([line for line, _ in left], [name for _, name in left])
        if not moves:
            return
        old, sizes = (
            np.array([place for move in moves for place in move.places]),
            [len(own.places) for own in moves],
        )
        lines = [move.parts[0].entity.line for move in moves]
        on_ground = self._east_first(old) * self._metres
        batch = Batch(on_ground.imag, on_ground.real, lines, sizes=sizes, helper_points=2)
        batch.drawn_anywhere = [n for n, move in enumerate(moves) if move.parts[0].entity.kind != "POINT"]
        batch.paths = lambda: _paths(moves)
        converted = self._conversion.convert(batch)
        new = self._east_first(converted.east + 1j * converted.north) / self._metres
        images, first = new.tolist(), 0
        for move, size, line, is_converted in zip(moves, sizes, lines, converted.ok.tolist(), strict=True):
            if is_converted:
                self._quoting += [line] * lettering.quotes_its_place(self._tags, move, self._metres)
                off = move.make(images[first : first + size], self._decimals) * self._metres
                self._worst = max(self._worst, (off, line))
            first += size
        if (is_moved := np.isfinite(new)).any():
            self._old_corners += DrawingBox.round(old[is_moved].tolist())
            self._new_corners += DrawingBox.round(new[is_moved].tolist())

    def _converted(self, points: Sequence[complex]) -> list[complex] | None:
        old = self._east_first(np.array(points)) * self._metres
        result = self._conversion.transformer().transform(old.imag, old.real)
        new: list[complex] = (self._east_first(result.east + 1j * result.north) / self._metres).tolist()
        return new if result.converted.all() else None

    def _records(self) -> Iterator[Entity]:
        return (record for section in self._contents.sections.values() for record in section)

    def move_views(self) -> None:
        if not self._new_corners:
            return
        old, new = DrawingBox.round(self._old_corners), DrawingBox.round(self._new_corners)
        followers = views.Views(
            self._tags, self._converted, old=old, new=new, metre=1 / self._metres, decimals=self._decimals
        )
        followers.move_variables(self._contents.variables)
        for record in self._records():
            followers.move_record(record)

    def tell(self) -> None:
        report = self._conversion.report
        if count := sum(views.stays_behind(self._tags, record) for record in self._records()):
            report.warn(Message("delivery.dxf_viewports", count=count))
        if self._contents.geodata is not None and not np.allclose(
            self._new_corners, self._old_corners, 0, 1e-4
        ):
            report.warn(Message("delivery.dxf_geodata"))
        if (self._conversion.source.zone == MERCATOR) != (self._conversion.target.zone == MERCATOR):
            report.warn(Message("delivery.dxf_mercator"))
        if self._quoting:
            report.warn(Message("delivery.dxf_figures", count=len(self._quoting), line=self._quoting[0]))
        if self._worst[0] > _FELT:
            report.warn(Message("delivery.dxf_rigid", metres=self._worst[0], line=self._worst[1]))


def _tell_of_sayings(sayings: dict[int, Statement], conversion: Conversion) -> None:
    """Warn of the first lettering that is untrue of the converted drawing, or was of the old one."""
    if conversion.is_unnamed:
        return
    for line, saying in sayings.items():
        if conversion.plan.outdates(saying.stated) or not conversion.plan.agrees_with(saying.stated):
            conversion.report.warn(Message("table.stale_note", line=line, text=saying.quoted), of_output=True)
            return


def _evidence(contents: _Contents, sayings: dict[int, Statement], order: str, has_sidecar: bool) -> Evidence:
    """Return what the drawing says of its system. A .prj beside it counts for more than its lettering."""
    lettered = stated.of_row([] if has_sidecar else [saying.text for saying in sayings.values()])
    return Evidence(
        coordinates=Coordinates.ONE_ZONE,
        definition=Definition.read(lambda: geodata.plane_system(contents.geodata or "")),
        statements=(lettered,),
        is_a_picture=True,
        exchange=axis_order.choice_of_other(order, "axes"),
    )


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
    tags = Tags(file.read())
    contents, sayings = _Contents(tags), lettering.statements_in(tags)
    order = inspection.decide_axis_order(inspection.reading.axis_order)
    plan = inspection.resolve(_evidence(contents, sayings, order, bool(inspection.sidecar.file)))
    if plan.route.wants_heights:
        raise SokuchiError("delivery.dxf_no_heights")
    if not contents.model:
        raise NoCoordinatesError("convert.no_points")
    places = _east_first(contents.sample(), order)
    metres = places / 1000 if np.median(np.abs(places)) > _FARTHEST else places
    plan = planning.confirmed(plan, metres.imag, metres.real, is_geographic=False)
    unit = units.settle(contents.unit_code, places, plan)

    conversion = inspection.run(plan.deciding(unit))
    conversion.checks.heights.see(can_change=False)
    conversion.report.detected["unit"] = unit.value
    conversion.report.note_how_read(
        Message("delivery.dxf_read", unit=unit.value, axes=axis_order.title_of(order))
    )
    drawing = _Drawing(contents, order, unit.value, conversion)
    for first in range(0, len(contents.model), _AT_ONCE):
        drawing.convert(contents.model[first : first + _AT_ONCE])
        conversion.progress(first / len(contents.model))
    drawing.move_views()
    drawing.tell()
    _tell_of_sayings(sayings, conversion)
    output(file.suffix or ".dxf").writelines(tags.pieces())
    write_prj(file, conversion.plan, output)
