"""The role of each tag in each kind of entity, from Autodesk's DXF reference. No other kind is moved."""

from collections.abc import Iterator, Mapping
from enum import Enum, auto

from sokuchi.formats.dxf.tags import Entity, Tags


class TagRole(Enum):
    """What a tag's value means, and so how it changes. OCS is the entity's object coordinate system."""

    WORLD = auto()  # a point in world coordinates
    OCS = auto()  # a point in the OCS
    CENTRE = auto()  # an arc's centre in the OCS, which follows the arc's ends
    ORIGIN = auto()  # a point in the OCS that may lie far from the entity, and follows the entity
    VECTOR = auto()  # a vector in world coordinates, which is rotated and scaled
    DIRECTION = auto()  # a vector in world coordinates, which is only rotated
    OCS_VECTOR = auto()  # a vector in the OCS, which is rotated and scaled
    SIZE = auto()  # a length or a scale factor
    ANGLE = auto()  # degrees anticlockwise in the OCS
    CLOCKWISE = auto()  # degrees clockwise in the OCS
    RADIANS = auto()  # radians anticlockwise in the OCS


Roles = Mapping[int, TagRole]  # by group code
TagRoles = Iterator[tuple[int, TagRole]]


def _roles(**codes: tuple[int, ...]) -> dict[int, TagRole]:
    """Build a map from group code to role. For example, `size=(40, 41)` gives both codes `TagRole.SIZE`."""
    return {code: TagRole[name.upper()] for name, group in codes.items() for code in group}


_TEXT = _roles(ocs=(10, 11), size=(40,), angle=(50,))
_MTEXT = _roles(world=(10,), direction=(11,), size=(40, 41, 42, 43, 46), angle=(50,))
_UNDERLAY = _roles(ocs=(10,), size=(41, 42), angle=(50,))
_DIMENSION = _roles(world=(10, 13, 14, 15), ocs=(11, 16), angle=(50,), clockwise=(51,))
_KINDS: dict[str, Roles] = {
    **dict.fromkeys(("LINE", "3DLINE", "POINT", "3DFACE", "MESH"), _roles(world=(10, 11, 12, 13))),
    **dict.fromkeys(("SOLID", "TRACE"), _roles(ocs=(10, 11, 12, 13))),
    **dict.fromkeys(("RAY", "XLINE", "TOLERANCE"), _roles(world=(10,), direction=(11,))),
    **dict.fromkeys(("TEXT", "ATTRIB", "ATTDEF", "SHAPE"), _TEXT),
    **dict.fromkeys(("IMAGE", "WIPEOUT"), _roles(world=(10,), vector=(11, 12))),
    **dict.fromkeys(("PDFUNDERLAY", "DWFUNDERLAY", "DGNUNDERLAY"), _UNDERLAY),
    **dict.fromkeys(("DIMENSION", "LARGE_RADIAL_DIMENSION"), _DIMENSION),
    "ARC_DIMENSION": _roles(world=(10, 13, 14, 15, 16, 17), ocs=(11,), radians=(40, 41)),
    "CIRCLE": _roles(ocs=(10,), size=(40,)),
    "ARC": _roles(centre=(10,), size=(40,), angle=(50, 51)),
    "ELLIPSE": _roles(world=(10,), vector=(11,)),
    "MTEXT": _MTEXT,
    "INSERT": _roles(ocs=(10,), size=(41, 42, 44, 45), angle=(50,)),
    "LWPOLYLINE": _roles(ocs=(10,), size=(40, 41, 43)),
    "POLYLINE": _roles(size=(40, 41)),
    "VERTEX": _roles(ocs=(10,), size=(40, 41), angle=(50,)),
    "SEQEND": {},
    "SPLINE": _roles(world=(10, 11), direction=(12, 13)),
    "LEADER": _roles(world=(10,), direction=(211,), vector=(212, 213)),
    "MLINE": _roles(world=(10, 11), direction=(12, 13), size=(40, 41, 42)),
    "HATCH": {},
    "MULTILEADER": {},
    "MLEADER": {},
}
# These move as one piece, by the rotation and scale at their middle. In the others, each point is converted.
RIGID = ("INSERT", "IMAGE", "WIPEOUT", "DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION")
# Tags that a writer may leave out, with the values that they then have.
DEFAULTS: dict[str, dict[int, float]] = {
    **{kind: {50: 0.0} for kind in ("TEXT", "ATTRIB", "ATTDEF", "SHAPE")},
    **{kind: {50: 0.0, 41: 1.0, 42: 1.0} for kind in ("INSERT", "PDFUNDERLAY", "DWFUNDERLAY", "DGNUNDERLAY")},
}
_EXTENDED = _roles(world=(1011,), vector=(1012,), direction=(1013,))
_EMBEDDED, _FIRST_EXTENDED = 101, 1000  # group codes: an embedded object's start, the lowest of extended data
_MTEXT_COLUMNS = _roles(direction=(10,), world=(11,))  # in an MTEXT's embedded object, 10 and 11 swap roles
_IS_3D_OR_MESH, _FACE, _POLYFACE_VERTEX = 8 | 16 | 64, 128, 64  # flags of a polyline, and of its vertices

# Types of dimension, in the low three bits of group code 70.
ROTATED_DIMENSION, ORDINATE_DIMENSION = 0, 6
_LENGTH_DIMENSIONS = (0, 1, 3, 4)  # rotated, aligned, diameter and radius

# By the type of a boundary's edge: line, circular arc, elliptic arc and spline.
_HATCH_EDGES = {
    1: _roles(ocs=(10, 11)),
    2: _roles(centre=(10,), size=(40,), angle=(50, 51)),
    3: _roles(ocs=(10,), ocs_vector=(11,)),
    4: _roles(ocs=(10, 11), ocs_vector=(12, 13)),
}
_POLYLINE_BOUNDARY = 2  # among the flags of a hatch's boundary
_HATCH_PATTERN = _roles(
    angle=(52, 53), size=(41, 49), origin=(43,), ocs_vector=(45,), ocs=(10,), radians=(460,)
)
_LEADER_PARTS = {
    "CONTEXT_DATA{": _roles(world=(10, 12, 15, 110), direction=(11, 13, 14, 111, 112), radians=(42, 46)),
    "LEADER{": _roles(world=(10, 12, 13), direction=(11,)),
    "LEADER_LINE{": _roles(world=(10, 11, 12)),
}


def dimension_type(tags: Tags, span: range) -> int:
    """Return the type of the dimension with these tags, such as `ORDINATE_DIMENSION`."""
    return int(tags.get(span, 70)) & 7


def is_known(tags: Tags, entity: Entity) -> bool:
    """Return whether we know how to move this entity.

    A multileader that shows a block is excluded, since it holds a matrix that we do not rotate.
    """
    has_matrix = entity.kind.endswith("LEADER") and entity.kind != "LEADER" and tags.find(entity.span, 47)
    return entity.kind in _KINDS and not has_matrix


def main_span(tags: Tags, entity: Entity) -> range:
    """Return an entity's tags up to any embedded object or extended data."""
    codes = tags.codes
    for tag in entity.span:
        if codes[tag] == _EMBEDDED or codes[tag] >= _FIRST_EXTENDED:
            return range(entity.span.start, tag)
    return entity.span


def _look_up_roles(roles: Roles, tags: Tags, span: range) -> TagRoles:
    """Return (tag, role) for each tag in `span` whose group code is in `roles`."""
    return ((tag, roles[tags.codes[tag]]) for tag in span if tags.codes[tag] in roles)


def _hatch_roles(tags: Tags, span: range) -> TagRoles:
    """Yield (tag, role) for the boundaries of a hatch, and for the pattern that follows them.

    The point before the boundaries only gives the elevation, and is skipped.
    """
    roles: Roles = {}
    is_polyline = False
    for tag in span:
        code = tags.codes[tag]
        if code == 92 and tags.find(range(span.start, tag), 91):  # a boundary's flags; 91 counts boundaries
            is_polyline, roles = bool(int(tags.number(tag)) & _POLYLINE_BOUNDARY), _HATCH_EDGES[1]
        elif code == 72 and not is_polyline:  # an edge's type
            roles = _HATCH_EDGES.get(int(tags.number(tag)), {})
        elif code in (75, 76, 98):  # these come after the last boundary
            roles = _HATCH_PATTERN
        elif code in roles:
            is_clockwise = (
                roles is _HATCH_EDGES[2]
                and roles[code] is TagRole.ANGLE
                and not tags.get(range(tag, span.stop), 73, 1)  # the arc's anticlockwise flag
            )
            yield tag, TagRole.CLOCKWISE if is_clockwise else roles[code]


def _multileader_roles(tags: Tags, span: range) -> TagRoles:
    """Yield (tag, role) for a multileader, in which a code's meaning depends on the section that it is in."""
    within: list[Roles] = []  # of the open sections, the innermost last
    for tag in span:
        code = tags.codes[tag]
        if code in (300, 302, 304) and tags.text(tag) in _LEADER_PARTS:
            within.append(_LEADER_PARTS[tags.text(tag)])
        elif code in (301, 303, 305) and within:  # a section's closing brace
            within.pop()
        elif within and code in within[-1]:
            yield tag, within[-1][code]


def _simple_roles(tags: Tags, entity: Entity, span: range, owner: Entity) -> TagRoles:
    """Yield (tag, role) for an entity in which each group code has one meaning.

    In text and dimensions, a secondary point at (0, 0) is an unused placeholder, and is skipped.
    """
    roles = _KINDS[entity.kind]
    if entity.kind == "VERTEX" and int(tags.get(owner.span, 70)) & _IS_3D_OR_MESH:
        is_face = int(tags.get(span, 70)) & (_FACE | _POLYFACE_VERTEX) == _FACE
        roles = {} if is_face else _roles(world=(10,))
    if entity.kind == "DIMENSION" and dimension_type(tags, span) in _LENGTH_DIMENSIONS:
        roles = {**roles, 42: TagRole.SIZE}  # the measured value
    if entity.kind == "MTEXT" and tags.find(span, 11):
        # The direction vector overrides the angle, and code 50 may then be a column's height.
        roles = {code: role for code, role in roles.items() if code != 50}
    has_placeholders = roles is _TEXT or entity.kind.endswith("DIMENSION")
    for tag, role in _look_up_roles(roles, tags, span):
        if not (
            has_placeholders
            and tags.codes[tag] > 10
            and role in (TagRole.WORLD, TagRole.OCS)
            and not tags.point(tag)
        ):
            yield tag, role


def roles_in(tags: Tags, entity: Entity, span: range, owner: Entity) -> TagRoles:
    """Yield (tag, role) for every tag of an entity that changes when it moves.

    `span` is the entity's `main_span`. For a vertex or an attribute, `owner` is the polyline or block
    reference that it belongs to. Otherwise `owner` is the entity itself.
    """
    if entity.kind == "HATCH":
        yield from _hatch_roles(tags, span)
    elif entity.kind in ("MULTILEADER", "MLEADER"):
        yield from _multileader_roles(tags, span)
    else:
        yield from _simple_roles(tags, entity, span, owner)
    rest = range(span.stop, entity.span.stop)
    if rest and tags.codes[rest.start] == _EMBEDDED:
        yield from _look_up_roles(_MTEXT_COLUMNS if entity.kind == "MTEXT" else _MTEXT, tags, rest)
    yield from _look_up_roles(_EXTENDED, tags, rest)
