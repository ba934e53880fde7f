"""Reads block definitions, to find where a block reference's content lies.

The content may be far from the insertion point. The definitions stay as they are, except for the blocks that
draw dimensions.
"""

import cmath
import math
from collections.abc import Sequence

from sokuchi import limits
from sokuchi.formats.dxf import entities
from sokuchi.formats.dxf.entities import TagRole
from sokuchi.formats.dxf.moves import DrawingBox, EntityMove, EntityPart
from sokuchi.formats.dxf.tags import Entity, Tags

_EXTERNAL_FLAG = 4  # among a block's flags
# The group codes of a block reference's array: the count and the spacing of its columns, and of its rows.
_ARRAY = ((70, 44), (71, 45))
_NEAR_ORIGIN = 1000  # drawing units. A block that is inserted this near is probably in world coordinates.
_MODEL_SPACE_NAMES = ("*MODEL_SPACE", "$MODEL_SPACE")


class Blocks:
    """A drawing's block definitions, which decide whether and how each entity can be moved."""

    def __init__(self, tags: Tags, section: Sequence[Entity]) -> None:
        self._tags = tags
        self._heads: dict[str, Entity] = {}  # each BLOCK record, by the block's upper-case name
        self._members: dict[str, list[Entity]] = {}
        self._outlines: dict[str, list[complex]] = {}  # the cache of `_outline`
        self._unlocated: dict[str, str] = {}  # by block: a kind of entity in it whose place we cannot read
        self._pictures: set[str] = set()  # the blocks of the dimensions that have a move already
        members: list[Entity] = []
        for entity in section:
            if entity.kind == "BLOCK":
                name = tags.name(entity.span)
                self._heads[name] = entity
                members = self._members[name] = []
            elif entity.kind != "ENDBLK":
                members.append(entity)

    def in_model_space(self) -> list[Entity]:
        """Return the entities of the model space block, where a few programs put the whole drawing."""
        return [entity for name in _MODEL_SPACE_NAMES for entity in self._members.get(name, ())]

    def _parts(self, entity: Entity) -> list[EntityPart]:
        """Return a part for the entity, and one for each of its followers."""
        return [EntityPart(self._tags, record, entity) for record in (entity, *entity.followers)]

    def _outline(self, name: str, depth: int) -> list[complex]:
        """Return the corners of a block's bounding box relative to its base point, or [] if none is known."""
        if name not in self._outlines and name in self._heads and depth < limits.NESTING:
            self._outlines[name] = []  # ends the recursion if the block contains itself
            points = [
                point for member in self._members[name] for point in self._member_points(name, member, depth)
            ]
            head = self._heads[name].span
            base = complex(self._tags.get(head, 10), self._tags.get(head, 20))
            self._outlines[name] = (
                [corner - base for corner in DrawingBox.around(points).corners] if points else []
            )
        return self._outlines.get(name, [])

    def _member_points(self, block: str, member: Entity, depth: int) -> list[complex]:
        """Return the points of an entity in a block.

        If its position cannot be read, return [], and record in `_unlocated` which kind of entity was
        unreadable.
        """
        tags = self._tags
        if entities.is_known(tags, member):
            unknown_kind = self._unlocated_kind(member, depth + 1)
            points = [] if unknown_kind else self._covered_points(self._parts(member), depth + 1)
        else:
            # Nearly every kind of entity has its positions under code 10. Zero is a placeholder there.
            found = (tag for tag in member.span[:-1] if tags.codes[tag : tag + 2] == [10, 20])
            points = [point for point in map(tags.point, found) if point]
            unknown_kind = "" if points else member.kind
        if unknown_kind:
            self._unlocated[block] = unknown_kind
        return points

    def _unlocated_kind(self, entity: Entity, depth: int = 0) -> str:
        """Return the kind of entity in a block reference whose position we cannot read, or "".

        This matters only if the block has no known outline and is inserted near the origin, where its content
        is probably in world coordinates.
        """
        name, insertion = self._tags.name(entity.span), self._tags.find(entity.span, 10)
        if entity.kind != "INSERT" or not insertion or self._outline(name, depth):
            return ""
        return self._unlocated.get(name, "") if abs(self._tags.point(insertion)) < _NEAR_ORIGIN else ""

    def _covered_points(self, parts: list[EntityPart], depth: int = 0) -> list[complex]:
        """Return world points that span the area which an entity covers."""
        tags, first = self._tags, parts[0]
        kind, span, position_tag = first.entity.kind, first.span, tags.find(first.span, 10)
        if kind == "INSERT" and position_tag:
            return self._reference_corners(first, position_tag, depth)
        if kind in ("IMAGE", "WIPEOUT") and position_tag:
            # The vectors along one pixel's sides, times the number of pixels.
            u, v = (complex(tags.get(span, code), tags.get(span, code + 10)) for code in (11, 12))
            u, v = u * tags.get(span, 13, 1), v * tags.get(span, 23, 1)
            return [tags.point(position_tag) + offset for offset in (0, u, v, u + v)]
        points = [point for part in parts for point in part.points()]
        if kind == "DIMENSION" and entities.dimension_type(tags, span) == entities.ORDINATE_DIMENSION:
            return points[1:]  # the first is the origin that it measures from
        return points

    def _reference_corners(self, reference: EntityPart, position_tag: int, depth: int) -> list[complex]:
        """Return the world corners of a block reference's content, or of an array's first and last copy."""
        tags, span = self._tags, reference.span
        rotation = cmath.rect(1, math.radians(tags.get(span, 50)))
        x_scale, y_scale = tags.get(span, 41, 1), tags.get(span, 42, 1)
        outline = self._outline(tags.name(span), depth) or [0j]
        last_copy = complex(
            *((tags.get(span, count, 1) - 1) * tags.get(span, step) for count, step in _ARRAY)
        )
        scaled = [complex(corner.real * x_scale, corner.imag * y_scale) for corner in outline]
        offsets = [corner + copy for corner in scaled for copy in {0j, last_copy}]
        return [reference.world_point(position_tag, TagRole.OCS, offset * rotation) for offset in offsets]

    def unmovable_kind(self, entity: Entity) -> str:
        """Return a label for why this entity cannot be moved, such as "XREF", or "" if it can be moved.

        We cannot move an unknown kind of entity, an external reference, or a block whose content cannot be
        located. Nor can we move a dimension if the block that draws it is offset, holds an unknown kind of
        entity, or has already moved with another dimension.
        """
        tags, name = self._tags, self._tags.name(entity.span)
        if not entities.is_known(tags, entity):
            return entity.kind
        if (
            entity.kind == "INSERT"
            and name in self._heads
            and int(tags.get(self._heads[name].span, 70)) & _EXTERNAL_FLAG
        ):
            return "XREF"
        if content := self._unlocated_kind(entity):
            return f"INSERT: {content}"
        if not entity.kind.endswith("DIMENSION"):
            return ""
        is_offset = any(tags.get(entities.main_span(tags, entity), code) for code in (12, 22))
        is_all_known = all(entities.is_known(tags, member) for member in self._members.get(name, ()))
        return entity.kind if is_offset or not is_all_known or name in self._pictures else ""

    def prepare_move(self, entity: Entity, metre: float) -> EntityMove:
        """Return the pending move of an entity. `metre` is a metre in drawing units.

        A dimension is drawn by a block in world coordinates, which must move with it. That block is recorded,
        so that no other dimension moves it again.
        """
        parts, name = self._parts(entity), self._tags.name(entity.span)
        if entity.kind not in entities.RIGID:
            return EntityMove(parts, metre)
        picture: list[EntityPart] = []
        if entity.kind.endswith("DIMENSION") and name in self._members:
            self._pictures.add(name)
            picture = [part for member in self._members[name] for part in self._parts(member)]
        return EntityMove(parts, metre, self._covered_points(parts), picture)
