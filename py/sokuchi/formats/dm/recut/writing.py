"""Writes the DM file of a new sheet, and the index of all the new sheets."""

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
    """A layer or a group: its header, its members in order, and its subgroups by key."""

    header: bytes = b""
    members: list["_Group | ElementPiece"] = field(default_factory=list)
    groups: dict[object, "_Group"] = field(default_factory=dict)


def _is_layer(header: bytes) -> bool:
    """Return whether a header starts a layer, rather than a group within one."""
    return int(header[16:18].strip() or 0) <= 1


def _build_tree(pieces: Iterable[ElementPiece]) -> _Group:
    """Sort pieces of elements into a tree of layers and groups.

    The same layer from different old sheets becomes one layer, but groups are never merged.
    """

    def order(piece: ElementPiece) -> tuple[object, ...]:
        layer = piece.parent_headers[0][0][2:12] if piece.parent_headers else b""
        return layer, piece.bundle or (piece.header[2:6], *piece.source), piece.source

    root = _Group()
    for piece in sorted(pieces, key=order):
        group = root
        for header, source in piece.parent_headers:
            key = header[2:12] if _is_layer(header) else source
            if key not in group.groups:
                group.groups[key] = _Group(header)
                group.members.append(group.groups[key])
            group = group.groups[key]
        group.members.append(piece)
    return root


def _header_with_counts(group: _Group) -> bytes:
    """Return a group's header with new counts of the members that stand directly under it."""
    kinds = Counter(member.kind if isinstance(member, ElementPiece) else "H" for member in group.members)
    header = with_numbers(group.header, 18, 5, len(group.members), *(kinds[kind] for kind in ("H", *_KINDS)))
    return with_numbers(header, 68, 1, min(9, kinds["G"] + kinds["T"]))


class _Body:
    """Writes a sheet's layers, groups and elements, numbering them afresh within each class."""

    def __init__(self) -> None:
        self._numbers: Counter[bytes] = Counter()

    def _renumber(self, header: bytes, is_new: bool = True) -> bytes:
        """Return a header with the next serial number of its class.

        If `is_new` is false, the class's previous number is used again.
        """
        class_code = header[2:6]
        if is_new:
            self._numbers[class_code] += 1
        rounds, number = divmod(self._numbers[class_code], _NUMBERS_PER_ROUND)
        if header[:1] == b"E" and (rounds or header[83:].strip()):
            header = with_numbers(header, 83, 1, rounds + 1)
        return with_numbers(header, 12, 4, number)

    def records(self, group: _Group) -> Iterator[bytes]:
        """Yield the records of everything in a group. An attribute element keeps its owner's number."""
        previous: ElementPiece | None = None
        for member in group.members:
            if isinstance(member, _Group):
                header = _header_with_counts(member)
                yield header if _is_layer(member.header) else self._renumber(header)
                yield from self.records(member)
                continue
            shares_number = (
                member.kind == "E8"
                and previous is not None
                and member.bundle is not None
                and previous.bundle == member.bundle
                and previous.header[2:16] == member.header[2:16]
            )
            yield self._renumber(member.header, is_new=not shares_number)
            yield from (
                member.data[start : start + RECORD_BYTES]
                for start in range(0, len(member.data), RECORD_BYTES)
            )
            previous = member


@dataclass(frozen=True, kw_only=True)
class SheetHeading:
    """The data for the records (a) to (f) at the start of a new sheet's file.

    `records` are an old sheet's records from (a) to its last (f), and serve as the template. `revisions`
    holds the index of each record (d) among them. The other fields replace the values in the template.
    """

    records: Sequence[bytes]
    revisions: Sequence[int]
    name: bytes
    title: bytes
    corners: Floats
    neighbours: Sequence[bytes]
    codes: bytes


def _join_records(records: Iterable[bytes]) -> bytes:
    """Return records as a file, each padded to full length and ended by CR LF."""
    return b"".join(record.ljust(RECORD_BYTES) + b"\r\n" for record in records)


def sheet_file(heading: SheetHeading, pieces: Sequence[ElementPiece]) -> bytes:
    """Return the DM file of a new sheet with these pieces as its elements."""
    body, head = list(_Body().records(_build_tree(pieces))), list(heading.records)
    head[0] = b"M " + heading.name.ljust(8) + heading.title.ljust(20) + head[0][30:]
    for corner, (column, _) in zip(
        np.rint(heading.corners).astype(int).tolist(), CORNER_COLUMNS, strict=True
    ):
        head[1] = with_numbers(head[1], column, COORDINATE_WIDTH, *corner)
    head[1] = with_numbers(with_numbers(head[1], 31, 6, len(pieces)), 37, COORDINATE_WIDTH, len(body))
    head[2] = b"".join(name.ljust(8) for name in heading.neighbours) + head[2][64:]
    for revision in heading.revisions:  # the new corners are whole metres, so each (e) has no fractions
        head[revision + 1] = with_numbers(head[revision + 1], 40, 4, *[0] * 8)
    last = heading.revisions[-1]
    head[last] = head[last][:CODES_COLUMN] + heading.codes + head[last][CODES_COLUMN + 3 :]
    return _join_records([*head, *body])


def index_file(
    old: Sequence[Sequence[bytes]], names: Sequence[bytes], used: Iterable[tuple[str, str]]
) -> bytes:
    """Return the index file for the new sheets with these names.

    `old` holds the records (a) and (c) of each old index. `used` holds each (class code, kind of element)
    that occurs in the new sheets.
    """
    classes = {}
    for _, *class_records in reversed(old):  # so that the earliest index prevails
        for record in class_records:
            classes[record[:4].decode("latin-1").strip()] = record
    for code, kind in used:
        if code in classes:
            flag = _KINDS.index(kind) if kind in _KINDS else len(_KINDS)
            classes[code] = with_numbers(classes[code], _FLAGS_COLUMN + flag, 1, 1)
    name_records = [
        b"".join(name.ljust(8) for name in names[start : start + _NAMES_PER_RECORD])
        for start in range(0, len(names), _NAMES_PER_RECORD)
    ]
    first = with_numbers(old[0][0], 34, 3, len(names))
    first = with_numbers(first, 37, 2, len(name_records))
    first = with_numbers(first, 39, 4, len(classes))
    return _join_records([first, *name_records, *(classes[code] for code in sorted(classes))])
