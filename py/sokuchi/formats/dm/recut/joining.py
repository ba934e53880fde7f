"""Joins the pieces that met at an old seam into one element."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

from sokuchi.formats.dm import seams
from sokuchi.formats.dm.records import COORDINATE_WIDTH, REPRESENTATIVE_COLUMN
from sokuchi.formats.dm.recut import clipping
from sokuchi.formats.dm.recut.clipping import Path
from sokuchi.formats.dm.recut.lattice import Cell, SheetLattice
from sokuchi.formats.dm.recut.pieces import MAX_POINTS, OPEN_END, ElementPiece

Joined = tuple[list[ElementPiece], Path]  # some pieces, and the path that they make together
Place = tuple[int, int, int]  # X, Y and height
_DATE_COLUMNS = (65, 69)  # columns: when it was acquired, and updated
_REPRESENTATIVE_POINT = slice(REPRESENTATIVE_COLUMN, REPRESENTATIVE_COLUMN + 2 * COORDINATE_WIDTH)


def _join_lines(pieces: Sequence[ElementPiece], is_reversible: bool) -> Iterator[Joined]:
    """Yield each set of pieces that form one line, with its path. A piece that joins none is yielded alone.

    Pieces join where open ends from different old sheets coincide. If `is_reversible`, their directions may
    differ.
    """
    paths = [piece.path or [] for piece in pieces]
    ends_at: dict[Place, list[tuple[int, int]]] = defaultdict(list)
    for number, end in itertools.product(range(len(paths)), (0, -1)):
        if paths[number][end][3] & OPEN_END:
            ends_at[paths[number][end][:3]].append((number, end))
    free = set(range(len(paths)))

    def grow(members: list[int], path: Path, wanted: int) -> Path:
        """Return the path extended from its last point, and add the pieces that it takes to `members`.

        `wanted` is the end, 0 or -1, at which another piece would join without being reversed.
        """
        while path[-1][3] & OPEN_END:
            sheet = pieces[members[-1]].source[0]
            candidates = [
                (end != wanted, number, end)
                for number, end in ends_at[path[-1][:3]]
                if number in free and pieces[number].source[0] != sheet and (end == wanted or is_reversible)
            ]
            if not candidates or len(path) + len(paths[min(candidates)[1]]) - 1 > MAX_POINTS:
                break
            _, number, end = min(candidates)
            free.remove(number)
            members.append(number)
            path = path + (paths[number][::-1] if end else paths[number])[1:]
        return path

    for first in range(len(paths)):
        if first in free:
            free.remove(first)
            members = [first]
            path = grow(members, paths[first], wanted=0)
            members.reverse()
            path = grow(members, path[::-1], wanted=-1)[::-1]
            yield [pieces[number] for number in sorted(members)], path


def _split_into_chains(ring: Path) -> list[tuple[bool, Path]]:
    """Split a ring into stretches, called chains, where it joins or leaves an edge of its old sheet.

    Return each chain as (whether it runs along an edge, its path).
    """
    sides = list(itertools.pairwise(ring))
    edges = [a[3] & b[3] for a, b in sides]
    start = next((n for n in range(len(sides)) if edges[n] != edges[n - 1]), 0)
    rotated = zip(edges[start:] + edges[:start], sides[start:] + sides[:start], strict=True)
    chains = []
    for bits, group in itertools.groupby(rotated, lambda pair: pair[0]):
        stretch = [side for _, side in group]
        chains.append((bool(bits), [stretch[0][0], *(end for _, end in stretch)]))
    return chains


def _match_chains(
    pieces: Sequence[ElementPiece], chains: Sequence[list[tuple[bool, Path]]]
) -> tuple[set[int], list[set[int]]]:
    """Pair the chains that run in opposite directions along an old seam, from different old sheets.

    Return the `id` of each paired chain, and for each piece the indexes of all the pieces connected to it.
    """
    waiting: dict[tuple[Place, Place], tuple[int, Path]] = {}  # by the chain's start and end
    shared, groups = set(), [{number} for number in range(len(pieces))]
    for number, piece_chains in enumerate(chains):
        for is_on_seam, chain in piece_chains:
            if not is_on_seam:
                continue
            start, end = chain[0][:3], chain[-1][:3]
            other, opposite = waiting.get((end, start), (number, chain))
            if pieces[other].source[0] == pieces[number].source[0]:
                waiting[start, end] = number, chain
                continue
            del waiting[end, start]
            shared |= {id(chain), id(opposite)}
            merged = groups[number] | groups[other]
            for member in merged:
                groups[member] = merged
    return shared, groups


def _join_areas(pieces: Sequence[ElementPiece]) -> Iterator[Joined]:
    """Yield each set of areas that share sides along old seams, with the ring of their union.

    Areas stay apart if their union would have too many points, or a hole: a DM area has a single ring.
    """
    paths = [piece.path or [] for piece in pieces]
    rings = [clipping.without_repeats([*path, path[0]]) for path in paths]
    senses = [1 if clipping.twice_area(ring) > 0 else -1 for ring in rings]
    chains = [_split_into_chains(ring[::sense]) for ring, sense in zip(rings, senses, strict=True)]
    shared, groups = _match_chains(pieces, chains)
    for number, group in enumerate(groups):
        if len(group) > 1 and number == min(group):
            members = sorted(group)
            outer = [chain for member in members for _, chain in chains[member] if id(chain) not in shared]
            union = clipping.assemble_rings(outer)
            if len(union) == 1 and len(union[0]) <= MAX_POINTS:
                yield [pieces[member] for member in members], union[0][:: senses[number]]


def _is_filled(field: bytes) -> bool:
    """Return whether a field holds anything but blanks and zeros."""
    return bool(field.strip(b" 0"))


def _date_order(date: bytes) -> tuple[bool, bool, bytes]:
    """Return a sort key for a YYMM date. An empty date is the earliest, and years below 60 are 20YY."""
    return _is_filled(date), date < b"60", date


def _merge_headers(members: Sequence[ElementPiece]) -> bytes:
    """Return the header for an element that is joined from these pieces.

    It is the first piece's header, with the latest dates of any piece. The representative point comes from
    the first piece that has one.
    """
    header = bytearray(members[0].header)
    for start in _DATE_COLUMNS:
        header[start : start + 4] = max(
            (piece.header[start : start + 4] for piece in members), key=_date_order
        )
    header[_REPRESENTATIVE_POINT] = max(
        (piece.header[_REPRESENTATIVE_POINT] for piece in members), key=_is_filled
    )
    return bytes(header)


def join_pieces(pieces: Sequence[ElementPiece], cell: Cell, lattice: SheetLattice) -> list[ElementPiece]:
    """Return a new sheet's pieces, after joining the lines and areas that met at the border of two old
    sheets.

    Only pieces with the same attributes are joined. The first piece of each joined element is changed in
    place, and the others are dropped.
    """
    alike: dict[bytes, list[ElementPiece]] = defaultdict(list)
    for piece in pieces:
        if piece.path and not piece.bundle:
            alike[seams.attributes_of(piece.header)].append(piece)
    absorbed = set()
    for attributes, group in alike.items():
        found = (
            _join_areas(group)
            if group[0].kind == "E1"
            else _join_lines(group, seams.is_reversible(attributes))
        )
        for (first, *others), path in list(found):
            if others:
                first.header = _merge_headers([first, *others])
                first.set_points(path, cell, lattice)
                absorbed |= set(map(id, others))
    return [piece for piece in pieces if id(piece) not in absorbed]
