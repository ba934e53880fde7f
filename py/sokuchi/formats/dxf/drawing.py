"""Converting a drawing's model space, entity by entity, and then its extents and its view."""

from collections.abc import Iterator, Sequence

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.files.batches import Batch
from sokuchi.files.conversion import Conversion
from sokuchi.files.streams import InputFile, Output
from sokuchi.formats.dxf import lettering, units
from sokuchi.formats.dxf.blocks import Blocks
from sokuchi.formats.dxf.moves import Box, Move
from sokuchi.formats.dxf.tags import Entity, Tags
from sokuchi.formats.shapefile import beside
from sokuchi.geodesy.zones import MERCATOR
from sokuchi.messages import Message, quote
from sokuchi.tables import stated
from sokuchi.tables.options import METRES_A_UNIT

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
        self._metres, self._decimals = 1.0, _DECIMALS["m"]
        self._corners: list[complex] = []  # of the boxes round what has been converted
        self._worst, self._quoting = (0.0, 0), list[int]()

    def _is_on_paper(self, entity: Entity) -> bool:
        return entity.kind == "VIEWPORT" or bool(self._tags.get(entity.span, _PAPER_SPACE))

    def settle_unit(self) -> None:
        tags, scout = self._tags, Blocks(self._tags, self._sections.get("BLOCKS", [])[1:])
        some = [own for own in self.model[:: len(self.model) // _SAMPLE + 1] if not scout.obstacle(own)]
        places = np.array([place for own in some for place in scout.move_of(own, 1).places[:1]] or [0j])
        stated = int(tags.number(self._variables["$INSUNITS"])) if "$INSUNITS" in self._variables else 0
        metres = places / (1000 if np.median(np.abs(places)) > _FARTHEST else 1)
        self._conversion.ask_if_unsure(metres.imag, metres.real, is_geographic=False)
        unit = self._conversion.report.detected["unit"] = units.settle(stated, places, self._conversion)
        self._metres, self._decimals = METRES_A_UNIT[unit], _DECIMALS[unit]
        self._conversion.report.note(Message("delivery.dxf_read", unit=unit))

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
        batch = Batch(old.imag * self._metres, old.real * self._metres, lines, sizes=sizes)
        batch.paths = lambda: _paths(moves)
        converted = self._conversion.convert(batch)
        new = (converted.east + 1j * converted.north) / self._metres
        images, first = new.tolist(), 0
        for move, size, line, is_converted in zip(moves, sizes, lines, converted.ok.tolist(), strict=True):
            if is_converted:
                self._quoting += [line] * lettering.quotes_its_place(self._tags, move, self._metres)
                off = move.make(images[first : first + size], self._decimals) * self._metres
                self._worst = max(self._worst, (off, line))
            first += size
        if (kept := new[np.isfinite(new)]).size:
            self._corners += Box.round(kept.tolist())

    def _converted(self, points: Sequence[complex]) -> list[complex] | None:
        old = np.array(points) * self._metres
        result = self._conversion.transformer().transform(old.imag, old.real)
        return ((result.east + 1j * result.north) / self._metres).tolist() if result.converted.all() else None

    def _put(self, tag: int, point: complex) -> None:
        self._tags.put(tag, point.real, self._decimals)
        self._tags.put(tag + 1, point.imag, self._decimals)

    def restate_extents(self) -> None:
        """The old ones allow for radii and lettering, but many programs leave them stale."""
        ends = [self._variables.get(name) for name in ("$EXTMIN", "$EXTMAX")]
        if not ends[0] or not ends[1] or not self._corners:
            return
        box = Box.round(self._corners)
        old = self._converted(Box(self._tags.point(ends[0]), self._tags.point(ends[1])).corners)
        wider = Box.round([*box, *(old or ())])
        is_sound = abs(wider.high - wider.low) < 2 * abs(box.high - box.low) + 100 / self._metres
        for tag, point in zip((ends[0], ends[1]), wider if is_sound else box, strict=True):
            self._put(tag, point)

    def _plan_views(self) -> Iterator[tuple[int, complex]]:
        """The tags of their centres, which are counted from their targets."""
        tags = self._tags
        for view in (own for own in self._sections.get("TABLES", []) if own.kind == "VPORT"):
            if (centre := tags.find(view.span, 12)) and not any(
                tags.get(view.span, code) for code in (16, 26, 51)
            ):
                yield centre, complex(tags.get(view.span, 17), tags.get(view.span, 27))

    def restate_view(self) -> None:
        """So that the drawing opens on what it showed."""
        views = list(self._plan_views())
        views += [(self._variables["$VIEWCTR"], 0j)] if "$VIEWCTR" in self._variables else []
        for tag, target in views:
            if new := self._converted([self._tags.point(tag) + target]):
                self._put(tag, new[0] - target)

    def tell(self) -> None:
        tags, report = self._tags, self._conversion.report
        every = [entity for section in self._sections.values() for entity in section]
        if views := sum(own.kind == "VIEWPORT" and tags.get(own.span, 69, 2) != 1 for own in every):
            report.doubt(Message("delivery.dxf_viewports", count=views))
        if any(own.kind == "GEODATA" for own in every):
            report.doubt(Message("delivery.dxf_geodata"))
        if (self._conversion.source.zone == MERCATOR) != (self._conversion.target.zone == MERCATOR):
            report.doubt(Message("delivery.dxf_mercator"))
        if self._quoting:
            report.doubt(Message("delivery.dxf_figures", count=len(self._quoting), line=self._quoting[0]))
        if self._worst[0] > _FELT:
            report.doubt(Message("delivery.dxf_rigid", metres=self._worst[0], line=self._worst[1]))


def _tell_of_sayings(sayings: dict[int, stated.Statement], conversion: Conversion) -> None:
    """The first that is untrue of the converted drawing, or was of the old one."""
    for line, (said, text, _) in sayings.items() if not conversion.is_unnamed else ():
        if stated.is_stale(said, conversion) or not conversion.heeded(said).allows(conversion.source):
            conversion.report.doubt(Message("table.stale_note", line=line, text=quote(text)))
            return


def convert(file: InputFile, conversion: Conversion, output: Output) -> None:
    tags = Tags(file.read())
    conversion.keep_whole_at_sea()
    sayings = lettering.statements_in(tags)
    together = [stated.of_row([own.text for own in sayings.values()])]
    stated.begin(together if sayings and not beside.read(file) else [], conversion, plane=True, zoned=False)
    if conversion.wants_heights:
        raise SokuchiError("delivery.dxf_no_heights")
    conversion.heights.see(can_change=False)
    drawing = _Drawing(tags, conversion)
    if not drawing.model:
        raise SokuchiError("convert.no_points")
    drawing.settle_unit()
    for first in range(0, len(drawing.model), _AT_ONCE):
        drawing.convert(drawing.model[first : first + _AT_ONCE])
        conversion.progress(first / len(drawing.model))
    drawing.restate_extents()
    drawing.restate_view()
    drawing.tell()
    _tell_of_sayings(sayings, conversion)
    output(file.suffix or ".dxf").writelines(tags.pieces())
    beside.rewrite(file, conversion, output)
