"""What each tag of each kind of entity is, by Autodesk's DXF reference. No other kind is moved."""

from collections.abc import Iterator, Mapping
from enum import Enum, auto

from sokuchi.formats.dxf.tags import Entity, Tags


class Is(Enum):
    WORLD = auto()  # a point in world coordinates
    OWN = auto()  # a point in the entity's own plane
    CENTRE = auto()  # the same, of an arc: it follows the arc's ends
    ORIGIN = auto()  # the same, but perhaps far from the entity: it follows the entity
    VECTOR = auto()  # in the world: it is turned and scaled
    WAY = auto()  # it is only turned
    OWN_VECTOR = auto()
    SIZE = auto()
    ANGLE = auto()  # degrees in the entity's own plane
    CLOCKWISE = auto()
    RADIANS = auto()


Roles = Mapping[int, Is]
Found = Iterator[tuple[int, Is]]


def _roles(**codes: tuple[int, ...]) -> dict[int, Is]:
    return {code: Is[name.upper()] for name, own in codes.items() for code in own}


_TEXT = _roles(own=(10, 11), size=(40,), angle=(50,))
_MTEXT = _roles(world=(10,), way=(11,), size=(40, 41, 42, 43, 46), angle=(50,))
_UNDERLAY = _roles(own=(10,), size=(41, 42), angle=(50,))
_DIMENSION = _roles(world=(10, 13, 14, 15), own=(11, 16), angle=(50,), clockwise=(51,))
_KINDS: dict[str, Roles] = {
    **dict.fromkeys(("LINE", "3DLINE", "POINT", "3DFACE", "MESH"), _roles(world=(10, 11, 12, 13))),
    **dict.fromkeys(("SOLID", "TRACE"), _roles(own=(10, 11, 12, 13))),
    **dict.fromkeys(("RAY", "XLINE", "TOLERANCE"), _roles(world=(10,), way=(11,))),
    **dict.fromkeys(("TEXT", "ATTRIB", "ATTDEF", "SHAPE"), _TEXT),
    **dict.fromkeys(("IMAGE", "WIPEOUT"), _roles(world=(10,), vector=(11, 12))),
    **dict.fromkeys(("PDFUNDERLAY", "DWFUNDERLAY", "DGNUNDERLAY"), _UNDERLAY),
    **dict.fromkeys(("DIMENSION", "LARGE_RADIAL_DIMENSION"), _DIMENSION),
    "ARC_DIMENSION": _roles(world=(10, 13, 14, 15, 16, 17), own=(11,), radians=(40, 41)),
    "CIRCLE": _roles(own=(10,), size=(40,)),
    "ARC": _roles(centre=(10,), size=(40,), angle=(50, 51)),
    "ELLIPSE": _roles(world=(10,), vector=(11,)),
    "MTEXT": _MTEXT,
    "INSERT": _roles(own=(10,), size=(41, 42, 44, 45), angle=(50,)),
    "LWPOLYLINE": _roles(own=(10,), size=(40, 41, 43)),
    "POLYLINE": _roles(size=(40, 41)),
    "VERTEX": _roles(own=(10,), size=(40, 41), angle=(50,)),
    "SEQEND": {},
    "SPLINE": _roles(world=(10, 11), way=(12, 13)),
    "LEADER": _roles(world=(10,), way=(211,), vector=(212, 213)),
    "MLINE": _roles(world=(10, 11), way=(12, 13), size=(40, 41, 42)),
    "HATCH": {},
    "MULTILEADER": {},
    "MLEADER": {},
}
# These move as one piece, by the turn and scale at their middle. In the others, each point is converted.
RIGID = ("INSERT", "IMAGE", "WIPEOUT", "DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION")
# Tags that a writer may leave out, with the values that they then have.
DEFAULTS: dict[str, dict[int, float]] = {
    **{kind: {50: 0.0} for kind in ("TEXT", "ATTRIB", "ATTDEF", "SHAPE")},
    **{kind: {50: 0.0, 41: 1.0, 42: 1.0} for kind in ("INSERT", "PDFUNDERLAY", "DWFUNDERLAY", "DGNUNDERLAY")},
}
_EXTENDED = _roles(world=(1011,), vector=(1012,), way=(1013,))
_EMBEDDED, _FIRST_EXTENDED = 101, 1000
_COLUMNS = _roles(way=(10,), world=(11,))  # of an MTEXT, where they are the other way round
_IN_SPACE, _FACE, _POLYFACE_VERTEX = 8 | 16 | 64, 128, 64  # flags of a polyline, and of its vertices

_EDGES = {
    1: _roles(own=(10, 11)),
    2: _roles(centre=(10,), size=(40,), angle=(50, 51)),
    3: _roles(own=(10,), own_vector=(11,)),
    4: _roles(own=(10, 11), own_vector=(12, 13)),
}
_PATTERN = _roles(angle=(52, 53), size=(41, 49), origin=(43,), own_vector=(45,), own=(10,), radians=(460,))
_LEADER_PARTS = {
    "CONTEXT_DATA{": _roles(world=(10, 12, 15, 110), way=(11, 13, 14, 111, 112), radians=(42, 46)),
    "LEADER{": _roles(world=(10, 12, 13), way=(11,)),
    "LEADER_LINE{": _roles(world=(10, 11, 12)),
}


def is_known(tags: Tags, entity: Entity) -> bool:
    """A multileader that shows a block holds a matrix that we do not turn."""
    has_matrix = entity.kind.endswith("LEADER") and entity.kind != "LEADER" and tags.find(entity.span, 47)
    return entity.kind in _KINDS and not has_matrix


def own_span(tags: Tags, entity: Entity) -> range:
    """Without an embedded object, and without other programs' data."""
    codes = tags.codes
    return range(
        entity.span.start,
        next(
            (tag for tag in entity.span if codes[tag] == _EMBEDDED or codes[tag] >= _FIRST_EXTENDED),
            entity.span.stop,
        ),
    )


def _by(roles: Roles, tags: Tags, span: range) -> Found:
    return ((tag, roles[tags.codes[tag]]) for tag in span if tags.codes[tag] in roles)


def _hatch(tags: Tags, span: range) -> Found:
    """Before its boundaries stands a point that only gives the elevation; after them, its pattern."""
    roles: Roles = {}
    is_polyline = False
    for tag in span:
        code = tags.codes[tag]
        if code == 92 and tags.find(range(span.start, tag), 91):
            is_polyline, roles = bool(int(tags.number(tag)) & 2), _EDGES[1]
        elif code == 72 and not is_polyline:
            roles = _EDGES.get(int(tags.number(tag)), {})
        elif code in (75, 76, 98):
            roles = _PATTERN
        elif code in roles:
            is_backward = (
                roles is _EDGES[2] and roles[code] is Is.ANGLE and not tags.get(range(tag, span.stop), 73, 1)
            )
            yield tag, Is.CLOCKWISE if is_backward else roles[code]


def _multileader(tags: Tags, span: range) -> Found:
    within: list[Roles] = []
    for tag in span:
        code = tags.codes[tag]
        if code in (300, 302, 304) and tags.text(tag) in _LEADER_PARTS:
            within.append(_LEADER_PARTS[tags.text(tag)])
        elif code in (301, 303, 305) and within:
            within.pop()
        elif within and code in within[-1]:
            yield tag, within[-1][code]


def _plain(tags: Tags, entity: Entity, span: range, owner: Entity) -> Found:
    roles = _KINDS[entity.kind]
    if entity.kind == "VERTEX" and int(tags.get(owner.span, 70)) & _IN_SPACE:
        is_face = int(tags.get(span, 70)) & (_FACE | _POLYFACE_VERTEX) == _FACE
        roles = {} if is_face else _roles(world=(10,))
    if entity.kind == "DIMENSION" and int(tags.get(span, 70)) & 7 in (0, 1, 3, 4):  # 42 is then a length
        roles = {**roles, 42: Is.SIZE}
    if entity.kind == "MTEXT" and tags.find(span, 11):  # which rules; 50 may then be a column's height
        roles = {code: role for code, role in roles.items() if code != 50}
    has_dummies = roles is _TEXT or entity.kind.endswith("DIMENSION")
    for tag, role in _by(roles, tags, span):
        if not (has_dummies and tags.codes[tag] > 10 and role in (Is.WORLD, Is.OWN) and not tags.point(tag)):
            yield tag, role


def roles_in(tags: Tags, entity: Entity, span: range, owner: Entity) -> Found:
    """`span` is its own. `owner` is the entity that it follows, or itself."""
    if entity.kind == "HATCH":
        yield from _hatch(tags, span)
    elif entity.kind in ("MULTILEADER", "MLEADER"):
        yield from _multileader(tags, span)
    else:
        yield from _plain(tags, entity, span, owner)
    rest = range(span.stop, entity.span.stop)
    if rest and tags.codes[rest.start] == _EMBEDDED:
        yield from _by(_COLUMNS if entity.kind == "MTEXT" else _MTEXT, tags, rest)
    yield from _by(_EXTENDED, tags, rest)
