"""Moves a drawing's extents, limits, views and user coordinate systems.

These settings move with the drawing, so that opening, zooming and printing still show its contents. A setting
that lies far from the contents is taken to be left over from a template, and is not moved. The group codes
are those of Autodesk's DXF reference.
"""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from sokuchi.formats.dxf.moves import DrawingBox
from sokuchi.formats.dxf.tags import Entity, Tags

_NEAR_METRES = 1000  # metres from the contents, or their own size if that is more
_EXTENTS_SLACK_METRES = 100  # metres by which stated extents may pass twice the size of the contents
_UNSET = 1e19  # extents beyond this have never been worked out
_BASELINE_METRES = 10  # over which the rotation of a user coordinate system is measured
_VECTOR_DECIMALS = 12
_PAPER_SPACE_VIEW = 1  # among a named view's flags


class _ViewCodes(NamedTuple):
    """The group codes under which one kind of record stores its view."""

    centre: int  # on the view's own axes, counted from its target
    direction: int
    target: int
    twist: int
    height: int


_VIEW_CODES = {
    "VIEW": _ViewCodes(centre=10, direction=11, target=12, twist=50, height=40),
    "VPORT": _ViewCodes(centre=12, direction=16, target=17, twist=51, height=40),
    "VIEWPORT": _ViewCodes(centre=12, direction=16, target=17, twist=51, height=45),
}
# The origin, x axis and y axis of the user coordinate system that each kind of record holds.
_UCS_CODES = {"UCS": (10, 11, 12), "LAYOUT": (13, 16, 17), **dict.fromkeys(_VIEW_CODES, (110, 111, 112))}


class Views:
    """Moves the settings that should follow a drawing's contents.

    `convert` returns the new positions of points in drawing units, or None if it cannot. `old` and `new` are
    the bounding boxes of the contents, and `metre` is a metre in drawing units.
    """

    def __init__(
        self,
        tags: Tags,
        convert: Callable[[Sequence[complex]], list[complex] | None],
        *,
        old: DrawingBox,
        new: DrawingBox,
        metre: float,
        decimals: int,
    ) -> None:
        self._tags, self._convert, self._old, self._new = tags, convert, old, new
        self._metre, self._decimals = metre, decimals
        self._reach = max(_NEAR_METRES * metre, abs(old.high - old.low))

    def move_variables(self, variables: Mapping[str, int]) -> None:
        """Move the header's variables, given the tag of each one's value."""
        self._move_extents(variables.get("$EXTMIN"), variables.get("$EXTMAX"))
        self._move_limits(variables.get("$LIMMIN"), variables.get("$LIMMAX"))
        self._move_ucs(variables.get("$UCSORG"), variables.get("$UCSXDIR"), variables.get("$UCSYDIR"))
        self._move_point(variables.get("$INSBASE"))
        self._move_point(variables.get("$VIEWCTR"))

    def move_record(self, record: Entity) -> None:
        """Move a view, a user coordinate system or the model's layout. Any other record is left alone."""
        if record.kind not in _UCS_CODES or self._is_of_paper_space(record):
            return

        def find(code: int) -> int | None:
            return self._tags.find(record.span, code)

        self._move_ucs(*map(find, _UCS_CODES[record.kind]))
        if record.kind in _VIEW_CODES:
            self._move_view(record, _VIEW_CODES[record.kind])
        elif record.kind == "LAYOUT":
            self._move_limits(find(10), find(11))
            self._move_point(find(12))  # the insertion base
            if abs(self._tags.get(record.span, 14)) < _UNSET:
                self._move_extents(find(14), find(15))

    def _is_of_paper_space(self, record: Entity) -> bool:
        """Return whether a layout, view or viewport shows paper space rather than the model."""
        tags = self._tags
        if record.kind == "LAYOUT":
            names = [tags.text(tag) for tag in record.span if tags.codes[tag] == 1]
            return not names or names[-1].lower() != "model"
        if record.kind == "VIEW":
            return bool(int(tags.get(record.span, 70)) & _PAPER_SPACE_VIEW)
        return record.kind == "VIEWPORT" and shows_paper_space(tags, record)

    def _new_position(self, point: complex, slack: float = 0) -> complex | None:
        """Return a point converted, or None if it is the origin or lies far from the contents.

        `slack` extends how far it may lie. A point that cannot be converted is shifted as the contents were.
        """
        if not point or self._old.distance_to(point) > self._reach + slack:
            return None
        converted = self._convert([point])
        return converted[0] if converted else point + self._new.middle - self._old.middle

    def _move_point(self, tag: int | None) -> None:
        """Convert the point at `tag` in place, if there is one and it lies near the contents."""
        if tag and (new := self._new_position(self._tags.point(tag))) is not None:
            self._tags.put_point(tag, new, self._decimals)

    def _move_ucs(self, origin_tag: int | None, *axis_tags: int | None) -> None:
        """Move and rotate a user coordinate system, so that the contents keep their coordinates in it.

        It stays if its origin is the world's, or lies far from the contents.
        """
        if not origin_tag or self._new_position(origin := self._tags.point(origin_tag)) is None:
            return
        self._move_point(origin_tag)
        if ends := self._convert([origin, origin + _BASELINE_METRES * self._metre]):
            turn = cmath.rect(1, cmath.phase(ends[1] - ends[0]))
            for tag in filter(None, axis_tags):
                self._tags.put_point(tag, self._tags.point(tag) * turn, _VECTOR_DECIMALS)

    def _move_limits(self, low_tag: int | None, high_tag: int | None) -> None:
        """Shift the drawing limits without resizing them, since they often match a sheet of paper.

        They stay if they start at the origin, or lie far from the contents.
        """
        if not low_tag or not high_tag:
            return
        limits = DrawingBox(self._tags.point(low_tag), self._tags.point(high_tag))
        middle = self._new_position(limits.middle, slack=abs(limits.high - limits.low) / 2)
        if limits.low and middle is not None:
            self._put_box(
                low_tag, high_tag, DrawingBox(*(corner + middle - limits.middle for corner in limits))
            )

    def _move_extents(self, low_tag: int | None, high_tag: int | None) -> None:
        """Set the extents to the box around the contents and the converted old extents.

        If that is far larger than the contents, the old extents were out of date, and the contents' own box
        is used.
        """
        if not low_tag or not high_tag:
            return
        stated = self._convert(DrawingBox(self._tags.point(low_tag), self._tags.point(high_tag)).corners)
        wider = DrawingBox.around([*self._new, *(stated or ())])
        greatest_size = 2 * abs(self._new.high - self._new.low) + _EXTENTS_SLACK_METRES * self._metre
        self._put_box(low_tag, high_tag, wider if abs(wider.high - wider.low) < greatest_size else self._new)

    def _put_box(self, low_tag: int, high_tag: int, box: DrawingBox) -> None:
        self._tags.put_point(low_tag, box.low, self._decimals)
        self._tags.put_point(high_tag, box.high, self._decimals)

    def _move_view(self, view: Entity, codes: _ViewCodes) -> None:
        """Move a view so that it still shows the drawing's contents.

        If the view looks straight down, its centre is moved. Otherwise its target is moved.
        """
        tags = self._tags

        def point(code: int) -> complex:
            return complex(tags.get(view.span, code), tags.get(view.span, code + 10))

        centre_tag, target_tag = tags.find(view.span, codes.centre), tags.find(view.span, codes.target)
        is_from_above = not point(codes.direction) and tags.get(view.span, codes.direction + 20, 1) > 0
        if is_from_above and centre_tag:
            twist = cmath.rect(1, math.radians(tags.get(view.span, codes.twist)))
            middle = point(codes.target) + point(codes.centre) / twist
            new = self._new_position(middle, slack=tags.get(view.span, codes.height))
            if new is not None:
                tags.put_point(centre_tag, (new - point(codes.target)) * twist, self._decimals)
        elif target_tag and (new := self._new_position(self._old.middle)) is not None:
            tags.put_point(target_tag, point(codes.target) + new - self._old.middle, self._decimals)


def shows_paper_space(tags: Tags, viewport: Entity) -> bool:
    """Return whether a viewport is the one in which paper space itself is shown."""
    return tags.get(viewport.span, 69, 2) == 1  # the viewport's id


def is_unmovable_viewport(tags: Tags, record: Entity) -> bool:
    """Return whether this is an R12 viewport, whose view is in extended data that we do not move."""
    return (
        record.kind == "VIEWPORT" and not shows_paper_space(tags, record) and not tags.find(record.span, 12)
    )
