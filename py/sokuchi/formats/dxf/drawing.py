"""Converting a drawing's model space, entity by entity, and then its extents and its views."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sokuchi.crs import axis_order
from sokuchi.crs.axis_order import EAST_FIRST, NORTH_FIRST
from sokuchi.crs.statements import Stated
from sokuchi.errors import SokuchiError
from sokuchi.formats.dxf import geodata, lettering, units, views
from sokuchi.formats.dxf.blocks import Blocks
from sokuchi.formats.dxf.moves import Box, Move
from sokuchi.formats.dxf.tags import Entity, Tags
from sokuchi.formats.shapefile import beside
from sokuchi.geodesy.zones import MERCATOR
from sokuchi.io.refusals import NoCoordinatesError
from sokuchi.io.streams import InputFile, Output
from sokuchi.messages import Message, quote
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.conversion import Conversion
from sokuchi.tables import stated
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


class _Drawing:
    def __init__(self, tags: Tags, conversion: Conversion) -> None:
        self._tags, self._conversion, self._sections = tags, conversion, tags.sections()
        self._blocks = Blocks(tags, self._sections.get("BLOCKS", [])[1:])
        listed = [own for own in self._sections.get("ENTITIES", []) if own.kind != "SECTION"]
        self.model = [own for own in listed if not self._is_on_paper(own)] + self._blocks.in_model_space()
        header = self._sections.get("HEADER", [])
        self._variables = {tags.text(t): t + 1 for own in header[:1] for t in own.span if tags.codes[t] == 9}
        self._order = conversion.reading.axis_order or EAST_FIRST
        conversion.report.exchange = (axis_order.choice_of_other(self._order, "axes"),)
        self._metres, self._decimals = 1.0, _DECIMALS["m"]
        # The corners of boxes round what has been converted, before and after.
        self._old_corners: list[complex] = []
        self._new_corners: list[complex] = []
        self.geodata = geodata.definition(tags, self._sections.get("OBJECTS", []))
        self._worst, self._quoting = (0.0, 0), list[int]()

    def _is_on_paper(self, entity: Entity) -> bool:
        return entity.kind == "VIEWPORT" or bool(self._tags.get(entity.span, _PAPER_SPACE))

    def _east_first(self, points: Complexes) -> Complexes:
        """Swap x and y if the drawing's x is north. The same call swaps converted points back."""
        return points.imag + 1j * points.real if self._order == NORTH_FIRST else points

    def settle_unit(self) -> None:
        tags, scout = self._tags, Blocks(self._tags, self._sections.get("BLOCKS", [])[1:])
        some = [own for own in self.model[:: len(self.model) // _SAMPLE + 1] if not scout.obstacle(own)]
        places = np.array([place for own in some for place in scout.move_of(own, 1).places[:1]] or [0j])
        places = self._east_first(places)
        stated = int(tags.number(self._variables["$INSUNITS"])) if "$INSUNITS" in self._variables else 0
        metres = places / (1000 if np.median(np.abs(places)) > _FARTHEST else 1)
        self._conversion.ask_if_unsure(metres.imag, metres.real, is_geographic=False)
        unit = self._conversion.report.detected["unit"] = units.settle(stated, places, self._conversion)
        self._metres, self._decimals = METRES_A_UNIT[unit], _DECIMALS[unit]
        how_read = Message("delivery.dxf_read", unit=unit, axes=axis_order.title_of(self._order))
        self._conversion.report.note_how_read(how_read)

    def convert(self, some: Sequence[Entity]) -> None:
        moves, left = list[Move](), list[tuple[int, str]]()
        for entity in some:
            if obstacle := self._blocks.obstacle(entity):
                left.append((entity.line, quote(obstacle)))
            elif (move := self._blocks.move_of(entity, 1 / self._metres)).places:
                moves.append(move)
        self._conversion.leave([line for line, _ in left], [name for _, name in left])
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
            self._old_corners += Box.round(old[is_moved].tolist())
            self._new_corners += Box.round(new[is_moved].tolist())

    def _converted(self, points: Sequence[complex]) -> list[complex] | None:
        old = self._east_first(np.array(points)) * self._metres
        result = self._conversion.transformer().transform(old.imag, old.real)
        new: list[complex] = (self._east_first(result.east + 1j * result.north) / self._metres).tolist()
        return new if result.converted.all() else None

    def _records(self) -> Iterator[Entity]:
        return (record for section in self._sections.values() for record in section)

    def move_views(self) -> None:
        if not self._new_corners:
            return
        old, new = Box.round(self._old_corners), Box.round(self._new_corners)
        followers = views.Views(
            self._tags, self._converted, old=old, new=new, metre=1 / self._metres, decimals=self._decimals
        )
        followers.move_variables(self._variables)
        for record in self._records():
            followers.move_record(record)

    def tell(self) -> None:
        report = self._conversion.report
        if count := sum(views.stays_behind(self._tags, record) for record in self._records()):
            report.warn(Message("delivery.dxf_viewports", count=count))
        if self.geodata is not None and not np.allclose(self._new_corners, self._old_corners, 0, 1e-4):
            report.warn(Message("delivery.dxf_geodata"))
        if (self._conversion.source.zone == MERCATOR) != (self._conversion.target.zone == MERCATOR):
            report.warn(Message("delivery.dxf_mercator"))
        if self._quoting:
            report.warn(Message("delivery.dxf_figures", count=len(self._quoting), line=self._quoting[0]))
        if self._worst[0] > _FELT:
            report.warn(Message("delivery.dxf_rigid", metres=self._worst[0], line=self._worst[1]))


def _tell_of_sayings(sayings: dict[int, stated.Statement], conversion: Conversion) -> None:
    """The first that is untrue of the converted drawing, or was of the old one."""
    for line, (said, text, _) in sayings.items() if not conversion.is_unnamed else ():
        if stated.is_stale(said, conversion) or not conversion.heeded(said).allows(conversion.source):
            conversion.report.warn(Message("table.stale_note", line=line, text=quote(text)), of_output=True)
            return


def _statements(
    file: InputFile, drawing: _Drawing, sayings: dict[int, stated.Statement], conversion: Conversion
) -> list[stated.Statement]:
    """Return what the drawing says of its system. A .prj beside it counts for more than its lettering."""
    found = []
    definition = drawing.geodata
    if definition and (system := conversion.unless_trusted(lambda: geodata.plane_system(definition))):
        found.append(stated.Statement(Stated.of(system), f"GEODATA: {system.authority}:{system.epsg}"))
    if sayings and not beside.read(file):
        found.append(stated.of_row([saying.text for saying in sayings.values()]))
    return found


def convert(file: InputFile, conversion: Conversion, output: Output) -> None:
    tags = Tags(file.read())
    conversion.keep_whole_at_sea()
    drawing, sayings = _Drawing(tags, conversion), lettering.statements_in(tags)
    stated.begin(_statements(file, drawing, sayings, conversion), conversion, plane=True, zoned=False)
    if conversion.wants_heights:
        raise SokuchiError("delivery.dxf_no_heights")
    conversion.checks.heights.see(can_change=False)
    if not drawing.model:
        raise NoCoordinatesError("convert.no_points")
    drawing.settle_unit()
    for first in range(0, len(drawing.model), _AT_ONCE):
        drawing.convert(drawing.model[first : first + _AT_ONCE])
        conversion.progress(first / len(drawing.model))
    drawing.move_views()
    drawing.tell()
    _tell_of_sayings(sayings, conversion)
    output(file.suffix or ".dxf").writelines(tags.pieces())
    beside.rewrite(file, conversion, output)
