"""Moving one entity: first the points to convert are asked of it, and then its tags are changed by them."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sokuchi.formats.dxf import entities
from sokuchi.formats.dxf.entities import Is
from sokuchi.formats.dxf.planes import UP, ObjectPlane, Similarity
from sokuchi.formats.dxf.tags import Entity, Tags

_FINE = 12  # decimals of angles, scales and vectors
_NORMAL_DECIMALS = 15  # an error in a normal is multiplied by the distance from the origin
_POSITIONS = (Is.WORLD, Is.OWN, Is.CENTRE)
_NORMAL, _ELEVATION, _SUBCLASS = 210, 38, 100
_GRAPHICS = (92, 160, 310)  # a picture of the entity, for programs that do not know it
_WITH_ELEVATION_POINT = ("POLYLINE", "HATCH")


class EntityPart:
    """An entity, or one of its followers, with the tags that are to change."""

    def __init__(self, tags: Tags, entity: Entity, owner: Entity) -> None:
        self._tags, self.entity = tags, entity
        self.span = entities.own_span(tags, entity)
        self.roles = list(entities.roles_in(tags, entity, self.span, owner))
        holder = owner if entity.kind == "VERTEX" else entity
        self._normal = tags.find(holder.span, _NORMAL)
        x, y, z = (tags.number(self._normal + n) for n in range(3)) if self._normal else UP
        self.plane = ObjectPlane.of((x, y, z))
        self._elevation = tags.find(holder.span, 30 if holder.kind in _WITH_ELEVATION_POINT else _ELEVATION)
        self._level = tags.number(self._elevation) if self._elevation and not self.plane.is_level else 0.0

    def _height(self, tag: int) -> float:
        own = None if self.plane.is_level or self.entity.kind == "VERTEX" else self._tags.height_tag(tag)
        return self._tags.number(own) if own else self._level

    def place(self, tag: int, role: Is, offset: complex = 0) -> complex:
        """In the world."""
        point = self._tags.point(tag) + offset
        return point if role is Is.WORLD else self.plane.to_world(point, self._height(tag))

    def _arc_ends(self, tag: int) -> list[complex]:
        """Or, of an arc that is nearly a circle, the ends of a diameter."""
        tags, rest = self._tags, range(tag, self.span.stop)
        way = 1 if self.entity.kind == "ARC" or tags.get(rest, 73, 1) else -1
        start, end = (
            cmath.rect(tags.get(rest, 40), way * math.radians(tags.get(rest, code))) for code in (50, 51)
        )
        end = (
            end
            if abs(end - start) / (abs(start) or 1) > 1e-7 and cmath.phase(end / start) * way > 0
            else -start
        )
        return [self.place(tag, Is.OWN, own) for own in (start, end)]

    def places(self) -> Iterator[complex]:
        for tag, role in self.roles:
            if role is Is.CENTRE:
                yield from self._arc_ends(tag)
            elif role in _POSITIONS:
                yield self.place(tag, role)

    def _changed(self, value: float, role: Is, factor: complex) -> float:
        if role is Is.SIZE:
            return value * abs(factor)
        turn = self.plane.turn_within(factor)
        if role is Is.RADIANS:
            return value + turn
        return value + math.degrees(turn) * (-1 if role is Is.CLOCKWISE else 1)

    def move(self, how: Similarity, images: Iterator[complex] | None, decimals: int) -> None:
        """`images` are its `places`, converted. Without them it moves as one piece."""
        tags, plane, local = self._tags, self.plane, how
        for tag, role in self.roles:
            if role is Is.CENTRE and images:
                (a, b), (new_a, new_b) = self._arc_ends(tag), (next(images), next(images))
                local = Similarity(a, new_a, (new_b - new_a) / (b - a) if a != b else how.factor)
            elif role in (Is.WORLD, Is.OWN, Is.ORIGIN):
                local = how
            if role in (*_POSITIONS, Is.ORIGIN):
                is_converted = images and role in (Is.WORLD, Is.OWN)
                new = next(images) if images and is_converted else local(self.place(tag, role))
                self._move_point(tag, role, new, how, decimals)
            elif role in (Is.VECTOR, Is.WAY):
                scale = abs(how.factor) if role is Is.WAY else 1
                tags.put_point(tag, tags.point(tag) * how.factor / scale, _FINE)
            elif role is Is.OWN_VECTOR:
                factor = cmath.rect(abs(how.factor), plane.turn_within(how.factor))
                tags.put_point(tag, tags.point(tag) * factor, _FINE)
            else:
                factor = how.factor if tags.codes[tag] in (41, 49, 52, 53, 460) else local.factor
                tags.put(tag, self._changed(tags.number(tag), role, factor), _FINE)
        self._add_defaults(how.factor)
        self._drop_graphics()

    def _move_point(self, tag: int, role: Is, new: complex, how: Similarity, decimals: int) -> None:
        """Put a point at `new`, which is in world coordinates."""
        tags = self._tags
        if role is Is.WORLD:
            tags.put_point(tag, new, decimals)
        elif self.plane.is_level:
            tags.put_point(tag, self.plane.to_world(new, 0), decimals)  # a mirroring is its own inverse
        else:
            point, elevation = self.plane.moved(tags.point(tag), self._height(tag), new, how.factor)
            tags.put_point(tag, point, decimals)
            if (height_tag := tags.height_tag(tag)) and self.entity.kind != "VERTEX":
                tags.put(height_tag, elevation, decimals)

    def tilt(self, how: Similarity, decimals: int) -> None:
        """Give a tilted entity its new normal and elevation. Its followers must have moved by now."""
        if self.plane.is_level or not self._normal or self.entity.kind == "VERTEX":
            return
        for axis, component in enumerate(self.plane.after(how.factor).axes[2].tolist()):
            self._tags.put(self._normal + axis, component, _NORMAL_DECIMALS)
        _, elevation = self.plane.moved(0, self._level, how(self.plane.to_world(0, self._level)), how.factor)
        if self._elevation:
            self._tags.put(self._elevation, elevation, decimals)
        elif self.entity.kind == "LWPOLYLINE":
            self._tags.insert(self._normal - 1, _ELEVATION, elevation, decimals)

    def _add_defaults(self, factor: complex) -> None:
        tags, kind = self._tags, self.entity.kind
        first = tags.find(self.span, 10)
        if abs(factor - 1) < 10.0**-_FINE or not first:
            return
        after, defaults = tags.height_tag(first) or first + 1, entities.DEFAULTS.get(kind, {})
        if (
            kind == "DIMENSION"
            and not int(tags.get(self.span, 70)) & 7
            and (second := tags.find(self.span, 14))
        ):
            after, defaults = tags.height_tag(second) or second + 1, {50: 0.0}  # a rotated one
        for code, value in defaults.items():
            if tags.find(self.span, code) is None:
                tags.insert(
                    after, code, self._changed(value, Is.ANGLE if code == 50 else Is.SIZE, factor), _FINE
                )
        if kind in ("MTEXT", "TOLERANCE") and not tags.find(self.span, 11) and not tags.find(self.span, 50):
            way = factor / abs(factor)  # it was the world's x, in any plane
            for code, value in ((11, way.real), (21, way.imag), (31, 0.0)):
                tags.insert(after, code, value, _FINE)

    def _drop_graphics(self) -> None:
        """It would be shown at the old place."""
        tags = self._tags
        if tags.find(self.span, _GRAPHICS[-1]):
            marks = [tag for tag in self.span if tags.codes[tag] == _SUBCLASS]
            for tag in range(marks[0], marks[1]) if len(marks) > 1 else ():
                if tags.codes[tag] in _GRAPHICS:
                    tags.remove(tag)


class DrawingBox(NamedTuple):
    low: complex
    high: complex

    @classmethod
    def round(cls, points: Sequence[complex]) -> "DrawingBox":
        xs, ys = [own.real for own in points], [own.imag for own in points]
        return cls(complex(min(xs), min(ys)), complex(max(xs), max(ys)))

    @property
    def middle(self) -> complex:
        return (self.low + self.high) / 2

    def distance_to(self, point: complex) -> float:
        """Return 0 for a point inside the box."""
        across = max(self.low.real - point.real, 0, point.real - self.high.real)
        up = max(self.low.imag - point.imag, 0, point.imag - self.high.imag)
        return math.hypot(across, up)

    @property
    def corners(self) -> list[complex]:
        low, high = self
        return [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]


class Move:
    """`places` are the points to convert: two that give its turn and scale, and then its own.

    With an `outline`, the world's points that it covers, its first part and `picture` move as one piece.
    """

    def __init__(
        self,
        parts: list[EntityPart],
        metre: float,
        outline: Sequence[complex] = (),
        picture: Sequence[EntityPart] = (),
    ) -> None:
        self.parts, self._picture, self._is_rigid = parts, picture, bool(outline)
        self._corners = DrawingBox.round(outline).corners if outline else []
        own = [*self._corners, *(place for part in parts[self._is_rigid :] for place in part.places())]
        middle = sum(self._corners) / 4 if outline else own[0] if own else None
        self.places = [] if middle is None else [middle, middle + 10 * metre, *own]

    def make(self, images: Sequence[complex], decimals: int) -> float:
        """Gives the most by which a corner of what moved as one piece is off its converted place."""
        (origin, second), rest = self.places[:2], iter(images[2 + len(self._corners) :])
        how = Similarity(origin, images[0], (images[1] - images[0]) / (second - origin))
        for number, part in enumerate(self.parts):
            part.move(how, None if self._is_rigid and not number else rest, decimals)
        for part in self._picture:
            part.move(how, None, decimals)
        for part in (*self.parts, *self._picture):
            part.tilt(how, decimals)
        return max(
            (abs(how(own) - image) for own, image in zip(self._corners, images[2:], strict=False)), default=0
        )
