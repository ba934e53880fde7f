"""Block definitions. They stay, but say where a reference's content lies, which may be far from its point."""

import cmath
import math
from collections.abc import Sequence

from sokuchi import limits
from sokuchi.formats.dxf import entities
from sokuchi.formats.dxf.entities import Is
from sokuchi.formats.dxf.moves import DrawingBox, EntityPart, Move
from sokuchi.formats.dxf.tags import Entity, Tags

_EXTERNAL = 4  # among a block's flags
_ARRAY = ((70, 44), (71, 45))  # the count and the spacing of its columns, and of its rows
_NEAR_ORIGIN = 1000  # drawing units. A block that is inserted there is drawn in world coordinates.
_MODEL = ("*MODEL_SPACE", "$MODEL_SPACE")


class Blocks:
    def __init__(self, tags: Tags, section: Sequence[Entity]) -> None:
        self._tags = tags
        self._heads: dict[str, Entity] = {}
        self._members: dict[str, list[Entity]] = {}
        self._outlines: dict[str, list[complex]] = {}
        self._unlocated: dict[str, str] = {}  # by block: a kind of entity in it whose place we cannot read
        self._pictures: set[str] = set()  # of dimensions, that have moved
        members: list[Entity] = []
        for entity in section:
            if entity.kind == "BLOCK":
                self._heads[name := tags.name(entity.span)] = entity
                members = self._members[name] = []
            elif entity.kind != "ENDBLK":
                members.append(entity)

    def in_model_space(self) -> list[Entity]:
        """A few programs put it here."""
        return [entity for name in _MODEL for entity in self._members.get(name, ())]

    def _parts(self, entity: Entity) -> list[EntityPart]:
        return [EntityPart(self._tags, own, entity) for own in (entity, *entity.followers)]

    def _outline(self, name: str, depth: int) -> list[complex]:
        """The corners of a box round its content, from its base point."""
        if name not in self._outlines and name in self._heads and depth < limits.NESTING:
            self._outlines[name] = []  # should it hold itself
            points = [point for member in self._members[name] for point in self._located(name, member, depth)]
            head = self._heads[name].span
            base = complex(self._tags.get(head, 10), self._tags.get(head, 20))
            self._outlines[name] = [own - base for own in DrawingBox.round(points).corners] if points else []
        return self._outlines.get(name, [])

    def _located(self, block: str, member: Entity, depth: int) -> list[complex]:
        """Return the points of an entity in a block. If it has none that we can read, record its kind."""
        tags = self._tags
        if entities.is_known(tags, member):
            unknown_kind = self._unlocated_in(member, depth + 1)
            points = [] if unknown_kind else self._covered(self._parts(member), depth + 1)
        else:
            # Nearly every kind of entity has its positions under code 10. Zero is a placeholder there.
            found = (tag for tag in member.span[:-1] if tags.codes[tag : tag + 2] == [10, 20])
            points = [point for point in map(tags.point, found) if point]
            unknown_kind = "" if points else member.kind
        if unknown_kind:
            self._unlocated[block] = unknown_kind
        return points

    def _unlocated_in(self, entity: Entity, depth: int = 0) -> str:
        """For a block reference whose contents we cannot locate, return their kind of entity, else ""."""
        name, insertion = self._tags.name(entity.span), self._tags.find(entity.span, 10)
        if entity.kind != "INSERT" or not insertion or self._outline(name, depth):
            return ""
        return self._unlocated.get(name, "") if abs(self._tags.point(insertion)) < _NEAR_ORIGIN else ""

    def _covered(self, parts: list[EntityPart], depth: int = 0) -> list[complex]:
        tags, first = self._tags, parts[0]
        span, at = first.span, tags.find(first.span, 10)
        if first.entity.kind == "INSERT" and at:
            turn = cmath.rect(1, math.radians(tags.get(span, 50)))
            x, y = tags.get(span, 41, 1), tags.get(span, 42, 1)
            outline = self._outline(tags.name(span), depth) or [0j]
            array = complex(
                *((tags.get(span, count, 1) - 1) * tags.get(span, step) for count, step in _ARRAY)
            )
            drawn = [
                complex(own.real * x, own.imag * y) + corner for own in outline for corner in {0j, array}
            ]
            return [first.place(at, Is.OWN, own * turn) for own in drawn]
        if first.entity.kind in ("IMAGE", "WIPEOUT") and at:
            u, v = (complex(tags.get(span, code), tags.get(span, code + 10)) for code in (11, 12))
            u, v = u * tags.get(span, 13, 1), v * tags.get(span, 23, 1)
            return [tags.point(at) + own for own in (0, u, v, u + v)]
        places = [place for part in parts for place in part.places()]
        is_ordinate = first.entity.kind == "DIMENSION" and int(tags.get(span, 70)) & 7 == 6
        return places[is_ordinate:]  # whose first point is the origin that it measures from

    def obstacle(self, entity: Entity) -> str:
        """The name of what cannot be moved, if this cannot."""
        tags, name = self._tags, self._tags.name(entity.span)
        if not entities.is_known(tags, entity):
            return entity.kind
        if (
            entity.kind == "INSERT"
            and name in self._heads
            and int(tags.get(self._heads[name].span, 70)) & _EXTERNAL
        ):
            return "XREF"
        if content := self._unlocated_in(entity):
            return f"INSERT: {content}"
        if not entity.kind.endswith("DIMENSION"):
            return ""
        is_offset = any(tags.get(entities.own_span(tags, entity), code) for code in (12, 22))
        is_whole = all(entities.is_known(tags, own) for own in self._members.get(name, ()))
        return entity.kind * (is_offset or not is_whole or name in self._pictures)

    def move_of(self, entity: Entity, metre: float) -> Move:
        """A dimension is drawn by a block of its own, in world coordinates, which must go with it."""
        parts, name = self._parts(entity), self._tags.name(entity.span)
        if entity.kind not in entities.RIGID:
            return Move(parts, metre)
        picture: list[EntityPart] = []
        if entity.kind.endswith("DIMENSION") and name in self._members:
            self._pictures.add(name)
            picture = [part for own in self._members[name] for part in self._parts(own)]
        return Move(parts, metre, self._covered(parts), picture)
