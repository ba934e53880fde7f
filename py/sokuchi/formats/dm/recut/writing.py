"""A new sheet's file, and the index of them all."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from sokuchi.formats.dm.records import CODES_COLUMN, COORDINATE_WIDTH, CORNER_COLUMNS, RECORD_BYTES
from sokuchi.formats.dm.recut.pieces import ElementPiece, with_numbers
from sokuchi.result import Floats

_KINDS = ("E1", "E2", "E3", "E4", "E5", "E6", "E7", "E8")
_NUMBERS_PER_ROUND = 10_000  # an element's number then starts again, and its last column counts the rounds
_NAMES_PER_RECORD = 10
_FLAGS_COLUMN = 8  # in an index's record (c): the column of the first kind of element


@dataclass
class _Group:
    header: bytes = b""
    members: list["_Group | ElementPiece"] = field(default_factory=list)
    groups: dict[object, "_Group"] = field(default_factory=dict)


def _build_tree(pieces: Iterable[ElementPiece]) -> _Group:
    """The old sheets' layers become one. Their groups stay apart."""

    def order(piece: ElementPiece) -> tuple[object, ...]:
        layer = piece.parent_headers[0][0][2:12] if piece.parent_headers else b""
        return layer, piece.bundle or (piece.header[2:6], *piece.source), piece.source

    root = _Group()
    for piece in sorted(pieces, key=order):
        group = root
        for header, source in piece.parent_headers:
            key = header[2:12] if int(header[16:18].strip() or 0) <= 1 else source
            if key not in group.groups:
                group.groups[key] = _Group(header)
                group.members.append(group.groups[key])
            group = group.groups[key]
        group.members.append(piece)
    return root


def _header_with_counts(group: _Group) -> bytes:
    """A header counts what stands directly under it."""
    kinds = Counter(own.kind if isinstance(own, ElementPiece) else "H" for own in group.members)
    header = with_numbers(group.header, 18, 5, len(group.members), *(kinds[kind] for kind in ("H", *_KINDS)))
    return with_numbers(header, 68, 1, min(9, kinds["G"] + kinds["T"]))


class _Body:
    """Elements are numbered again within each class. Attributes keep their element's number."""

    def __init__(self) -> None:
        self._numbers: Counter[bytes] = Counter()

    def _renumber(self, header: bytes, is_new: bool = True) -> bytes:
        self._numbers[header[2:6]] += is_new
        rounds, number = divmod(self._numbers[header[2:6]], _NUMBERS_PER_ROUND)
        has_rounds = header[:1] == b"E" and (rounds or header[83:].strip())
        return with_numbers(with_numbers(header, 83, 1, rounds + 1) if has_rounds else header, 12, 4, number)

    def records(self, group: _Group) -> Iterator[bytes]:
        last: ElementPiece | None = None
        for member in group.members:
            if isinstance(member, _Group):
                is_layer = int(member.header[16:18].strip() or 0) <= 1
                yield _header_with_counts(member) if is_layer else self._renumber(_header_with_counts(member))
                yield from self.records(member)
                continue
            is_attached = member.kind == "E8" and last and last.bundle == member.bundle is not None
            yield self._renumber(
                member.header, not (is_attached and last and last.header[2:16] == member.header[2:16])
            )
            yield from (
                member.data[start : start + RECORD_BYTES]
                for start in range(0, len(member.data), RECORD_BYTES)
            )
            last = member


@dataclass(frozen=True, kw_only=True)
class SheetHeading:
    """`records` are an old sheet's, (a) to its last (f); `revisions` are the places of its (d)s."""

    records: Sequence[bytes]
    revisions: Sequence[int]
    name: bytes
    title: bytes
    corners: Floats
    neighbours: Sequence[bytes]
    codes: bytes


def _join_records(records: Iterable[bytes]) -> bytes:
    return b"".join(record.ljust(RECORD_BYTES) + b"\r\n" for record in records)


def sheet_file(heading: SheetHeading, pieces: Sequence[ElementPiece]) -> bytes:
    body, head = list(_Body().records(_build_tree(pieces))), list(heading.records)
    head[0] = b"M " + heading.name.ljust(8) + heading.title.ljust(20) + head[0][30:]
    for corner, (column, _) in zip(
        np.rint(heading.corners).astype(int).tolist(), CORNER_COLUMNS, strict=True
    ):
        head[1] = with_numbers(head[1], column, COORDINATE_WIDTH, *corner)
    head[1] = with_numbers(with_numbers(head[1], 31, 6, len(pieces)), 37, COORDINATE_WIDTH, len(body))
    head[2] = b"".join(name.ljust(8) for name in heading.neighbours) + head[2][64:]
    for revision in heading.revisions:
        head[revision + 1] = with_numbers(head[revision + 1], 40, 4, *[0] * 8)
    last = heading.revisions[-1]
    head[last] = head[last][:CODES_COLUMN] + heading.codes + head[last][CODES_COLUMN + 3 :]
    return _join_records([*head, *body])


def index_file(
    old: Sequence[Sequence[bytes]], names: Sequence[bytes], used: Iterable[tuple[str, str]]
) -> bytes:
    """`old` has each old index's (a) and (c)s. `used` is the new sheets' classes and kinds of element."""
    classes = {record[:4].decode("latin-1").strip(): record for _, *own in reversed(old) for record in own}
    for code, kind in used:
        if code in classes:
            classes[code] = with_numbers(
                classes[code], _FLAGS_COLUMN + (_KINDS.index(kind) if kind in _KINDS else 8), 1, 1
            )
    lists = [
        b"".join(name.ljust(8) for name in names[start : start + _NAMES_PER_RECORD])
        for start in range(0, len(names), _NAMES_PER_RECORD)
    ]
    first = with_numbers(
        with_numbers(with_numbers(old[0][0], 34, 3, len(names)), 37, 2, len(lists)), 39, 4, len(classes)
    )
    return _join_records([first, *lists, *(classes[code] for code in sorted(classes))])
