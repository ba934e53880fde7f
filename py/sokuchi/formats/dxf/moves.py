"""Moves one entity: first it lists the points to convert, and then it updates its tags from the results."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sokuchi.formats.dxf import entities
from sokuchi.formats.dxf.entities import TagRole
from sokuchi.formats.dxf.planes import UP, ObjectPlane, Similarity
from sokuchi.formats.dxf.tags import Entity, Tags

_FINE_DECIMALS = 12  # of angles, scales and vectors
_NORMAL_DECIMALS = 15  # an error in a normal is multiplied by the distance from the origin
_POSITIONS = (TagRole.WORLD, TagRole.OCS, TagRole.CENTRE)
_NORMAL, _ELEVATION, _SUBCLASS = 210, 38, 100  # group codes
# Proxy graphics are a picture of the entity, for programs that do not know it.
_GRAPHICS_DATA = 310
_GRAPHICS = (92, 160, _GRAPHICS_DATA)  # either of the first two holds its size
_WITH_ELEVATION_POINT = ("POLYLINE", "HATCH")
# The sizes and angles of a hatch's pattern follow the whole entity, and not the last arc of its boundary.
_PATTERN_CODES = (41, 49, 52, 53, 460)
_MIN_CHORD_RATIO = 1e-7  # to the radius; with a shorter chord, an arc's ends count as one point
_BASELINE_METRES = 10  # between the two helper points, which measure the rotation and scale
HELPER_POINTS = 2


class EntityPart:
    """One record of an entity, with the tags that change when it moves.

    The record is the entity itself or one of its followers, such as a polyline's vertex. `roles` lists the
    changing tags as (tag, role). `owner` is the entity that a follower belongs to, or else the entity itself.
    A vertex has its owner's plane and elevation.
    """

    def __init__(self, tags: Tags, entity: Entity, owner: Entity) -> None:
        self._tags, self.entity = tags, entity
        self.span = entities.main_span(tags, entity)
        self.roles = list(entities.roles_in(tags, entity, self.span, owner))
        holder = owner if entity.kind == "VERTEX" else entity
        self._normal_tag = tags.find(holder.span, _NORMAL)
        x, y, z = (tags.number(self._normal_tag + n) for n in range(3)) if self._normal_tag else UP
        self.plane = ObjectPlane.from_normal((x, y, z))
        elevation_code = 30 if holder.kind in _WITH_ELEVATION_POINT else _ELEVATION
        self._elevation_tag = tags.find(holder.span, elevation_code)
        self._elevation_value = 0.0
        if self._elevation_tag and not self.plane.is_level:
            self._elevation_value = tags.number(self._elevation_tag)

    def _height(self, tag: int) -> float:
        """Return how far a point lies along a tilted plane's normal: its z, or else the entity's elevation.

        In a level plane, where it does not matter, this is 0.
        """
        if self.plane.is_level or self.entity.kind == "VERTEX":
            return self._elevation_value
        height_tag = self._tags.height_tag(tag)
        return self._tags.number(height_tag) if height_tag else self._elevation_value

    def world_point(self, tag: int, role: TagRole, offset: complex = 0) -> complex:
        """Return the point at `tag` in world coordinates, after adding `offset` in the point's own axes."""
        point = self._tags.point(tag) + offset
        return point if role is TagRole.WORLD else self.plane.to_world(point, self._height(tag))

    def _arc_ends(self, tag: int) -> list[complex]:
        """Return two world points on the arc whose centre is at `tag`.

        They are its ends, or the ends of a diameter if the arc is more than half a circle or its ends
        coincide.
        """
        tags, rest = self._tags, range(tag, self.span.stop)
        is_anticlockwise = self.entity.kind == "ARC" or tags.get(rest, 73, 1)  # a hatch's arc has a flag
        sense = 1 if is_anticlockwise else -1
        radius = tags.get(rest, 40)
        start, end = (cmath.rect(radius, sense * math.radians(tags.get(rest, code))) for code in (50, 51))
        are_apart = abs(end - start) / (abs(start) or 1) > _MIN_CHORD_RATIO
        if not (are_apart and cmath.phase(end / start) * sense > 0):
            end = -start
        return [self.world_point(tag, TagRole.OCS, offset) for offset in (start, end)]

    def points(self) -> Iterator[complex]:
        """Yield the world points to convert: each position, and two points for each arc."""
        for tag, role in self.roles:
            if role is TagRole.CENTRE:
                yield from self._arc_ends(tag)
            elif role in _POSITIONS:
                yield self.world_point(tag, role)

    def _transform_scalar(self, value: float, role: TagRole, factor: complex) -> float:
        """Return a size scaled, or an angle rotated, by the complex factor."""
        if role is TagRole.SIZE:
            return value * abs(factor)
        rotation = self.plane.rotation_within(factor)
        if role is TagRole.RADIANS:
            return value + rotation
        return value + math.degrees(rotation) * (-1 if role is TagRole.CLOCKWISE else 1)

    def move(self, similarity: Similarity, images: Iterator[complex] | None, decimals: int) -> None:
        """Update the record's positions, sizes and angles, and drop its proxy graphics.

        An omitted tag is added if its default value is no longer right. `images` yields the converted
        position of each point from `points`. If it is None, the whole record is moved by `similarity`
        instead.
        """
        tags, plane = self._tags, self.plane
        local = similarity  # within an arc, the similarity that takes its two points to their images
        for tag, role in self.roles:
            if role is TagRole.CENTRE:
                if images:
                    (a, b), (new_a, new_b) = self._arc_ends(tag), (next(images), next(images))
                    local = Similarity(a, new_a, (new_b - new_a) / (b - a) if a != b else similarity.factor)
                self._move_point(tag, role, local(self.world_point(tag, role)), similarity, decimals)
            elif role in (TagRole.WORLD, TagRole.OCS, TagRole.ORIGIN):
                local = similarity
                if images and role is not TagRole.ORIGIN:
                    new = next(images)
                else:
                    new = similarity(self.world_point(tag, role))
                self._move_point(tag, role, new, similarity, decimals)
            elif role in (TagRole.VECTOR, TagRole.DIRECTION):
                scale = abs(similarity.factor) if role is TagRole.DIRECTION else 1
                tags.put_point(tag, tags.point(tag) * similarity.factor / scale, _FINE_DECIMALS)
            elif role is TagRole.OCS_VECTOR:
                factor = cmath.rect(abs(similarity.factor), plane.rotation_within(similarity.factor))
                tags.put_point(tag, tags.point(tag) * factor, _FINE_DECIMALS)
            else:
                factor = similarity.factor if tags.codes[tag] in _PATTERN_CODES else local.factor
                tags.put(tag, self._transform_scalar(tags.number(tag), role, factor), _FINE_DECIMALS)
        self._add_defaults(similarity.factor)
        self._drop_graphics()

    def _move_point(
        self, tag: int, role: TagRole, new: complex, similarity: Similarity, decimals: int
    ) -> None:
        """Put a point at `new`, which is in world coordinates."""
        tags = self._tags
        if role is TagRole.WORLD:
            tags.put_point(tag, new, decimals)
        elif self.plane.is_level:
            tags.put_point(tag, self.plane.to_world(new, 0), decimals)  # a mirroring is its own inverse
        else:
            point, elevation = self.plane.move_point(
                tags.point(tag), self._height(tag), new, similarity.factor
            )
            tags.put_point(tag, point, decimals)
            if (height_tag := tags.height_tag(tag)) and self.entity.kind != "VERTEX":
                tags.put(height_tag, elevation, decimals)

    def update_plane(self, similarity: Similarity, decimals: int) -> None:
        """Give a tilted entity its new normal and elevation.

        Call this only after its followers, such as a polyline's vertices, have been moved.
        """
        if self.plane.is_level or not self._normal_tag or self.entity.kind == "VERTEX":
            return
        for axis, component in enumerate(self.plane.transformed(similarity.factor).axes[2].tolist()):
            self._tags.put(self._normal_tag + axis, component, _NORMAL_DECIMALS)
        _, elevation = self.plane.move_point(
            0,
            self._elevation_value,
            similarity(self.plane.to_world(0, self._elevation_value)),
            similarity.factor,
        )
        if self._elevation_tag:
            self._tags.put(self._elevation_tag, elevation, decimals)
        elif self.entity.kind == "LWPOLYLINE":
            self._tags.insert(self._normal_tag - 1, _ELEVATION, elevation, decimals)

    def _add_defaults(self, factor: complex) -> None:
        """Insert the angle, scale or direction tags that were left out, whose defaults are now wrong."""
        tags, kind = self._tags, self.entity.kind
        first = tags.find(self.span, 10)
        if abs(factor - 1) < 10.0**-_FINE_DECIMALS or not first:
            return
        # New tags follow the first point, or in a rotated dimension the second point that it measures.
        after, defaults = tags.height_tag(first) or first + 1, entities.DEFAULTS.get(kind, {})
        if kind == "DIMENSION" and entities.dimension_type(tags, self.span) == entities.ROTATED_DIMENSION:
            second = tags.find(self.span, 14)
            if second:
                after, defaults = tags.height_tag(second) or second + 1, {50: 0.0}
        for code, value in defaults.items():
            if tags.find(self.span, code) is None:
                tags.insert(
                    after,
                    code,
                    self._transform_scalar(value, TagRole.ANGLE if code == 50 else TagRole.SIZE, factor),
                    _FINE_DECIMALS,
                )
        if kind in ("MTEXT", "TOLERANCE") and not tags.find(self.span, 11) and not tags.find(self.span, 50):
            direction = factor / abs(factor)  # it was the world's x, in any plane
            for code, value in ((11, direction.real), (21, direction.imag), (31, 0.0)):
                tags.insert(after, code, value, _FINE_DECIMALS)

    def _drop_graphics(self) -> None:
        """Remove the entity's proxy graphics, which would still be shown at the old position."""
        tags = self._tags
        if not tags.find(self.span, _GRAPHICS_DATA):
            return
        subclass_tags = [tag for tag in self.span if tags.codes[tag] == _SUBCLASS]
        if len(subclass_tags) > 1:
            for tag in range(subclass_tags[0], subclass_tags[1]):
                if tags.codes[tag] in _GRAPHICS:
                    tags.remove(tag)


class DrawingBox(NamedTuple):
    """An axis-aligned box, given by its lower-left and upper-right corners as x + iy."""

    low: complex
    high: complex

    @classmethod
    def around(cls, points: Sequence[complex]) -> "DrawingBox":
        """Return the bounding box of the points."""
        xs, ys = [point.real for point in points], [point.imag for point in points]
        return cls(complex(min(xs), min(ys)), complex(max(xs), max(ys)))

    @property
    def middle(self) -> complex:
        return (self.low + self.high) / 2

    def distance_to(self, point: complex) -> float:
        """Return the distance from the box to a point, which is 0 inside it."""
        across = max(self.low.real - point.real, 0, point.real - self.high.real)
        up = max(self.low.imag - point.imag, 0, point.imag - self.high.imag)
        return math.hypot(across, up)

    @property
    def corners(self) -> list[complex]:
        low, high = self
        return [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]


class EntityMove:
    """The pending move of one entity with its followers, such as a polyline's vertices.

    `points` are the world points to convert: two helper points that measure the rotation and scale, and then
    the entity's own points. It is empty if the entity has no position. `metre` is a metre in drawing units.

    If an `outline` of the area that the entity covers is given, the entity's first record moves as one rigid
    piece. So does `picture`, which holds the records of the block that draws a dimension.
    """

    def __init__(
        self,
        parts: list[EntityPart],
        metre: float,
        outline: Sequence[complex] = (),
        picture: Sequence[EntityPart] = (),
    ) -> None:
        self.parts, self._picture, self._is_rigid = parts, picture, bool(outline)
        self._corners = DrawingBox.around(outline).corners if outline else []
        pointwise = parts[1:] if outline else parts
        points = [*self._corners, *(point for part in pointwise for point in part.points())]
        self.points: list[complex] = []
        if points:
            anchor = sum(self._corners) / 4 if outline else points[0]
            self.points = [anchor, anchor + _BASELINE_METRES * metre, *points]

    def apply(self, images: Sequence[complex], decimals: int) -> float:
        """Update the entity's tags, given the converted `points`, and return the error in drawing units.

        The error is the farthest that a corner of a rigid entity ends up from its converted position, or else
        0.
        """
        origin, second = self.points[:HELPER_POINTS]
        similarity = Similarity(origin, images[0], (images[1] - images[0]) / (second - origin))
        part_images = iter(images[HELPER_POINTS + len(self._corners) :])
        for number, part in enumerate(self.parts):
            part.move(similarity, None if self._is_rigid and number == 0 else part_images, decimals)
        for part in self._picture:
            part.move(similarity, None, decimals)
        for part in (*self.parts, *self._picture):
            part.update_plane(similarity, decimals)
        pairs = zip(self._corners, images[HELPER_POINTS:], strict=False)
        return max((abs(similarity(corner) - image) for corner, image in pairs), default=0)
