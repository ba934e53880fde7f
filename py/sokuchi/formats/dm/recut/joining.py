"""Making one element of the pieces that met at an old seam."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

from sokuchi.formats.dm import seams
from sokuchi.formats.dm.records import COORDINATE_WIDTH, REPRESENTATIVE_COLUMN
from sokuchi.formats.dm.recut import clipping
from sokuchi.formats.dm.recut.clipping import Path
from sokuchi.formats.dm.recut.lattice import Cell, SheetLattice
from sokuchi.formats.dm.recut.pieces import MAX_POINTS, OPEN_END, ElementPiece

Joined = tuple[list[ElementPiece], Path]
Place = tuple[int, int, int]
_DATE_COLUMNS = (65, 69)  # columns: when it was acquired, and updated
_REPRESENTATIVE_POINT = slice(REPRESENTATIVE_COLUMN, REPRESENTATIVE_COLUMN + 2 * COORDINATE_WIDTH)


def _join_lines(pieces: Sequence[ElementPiece], can_turn: bool) -> Iterator[Joined]:
    paths = [piece.path or [] for piece in pieces]
    at: dict[Place, list[tuple[int, int]]] = defaultdict(list)
    for number, end in itertools.product(range(len(paths)), (0, -1)):
        if paths[number][end][3] & OPEN_END:
            at[paths[number][end][:3]].append((number, end))
    free = set(range(len(paths)))

    def grow(members: list[int], path: Path, wanted: int) -> Path:
        """From the path's last point. `wanted` is the end of another piece that would run the same way."""
        while path[-1][3] & OPEN_END:
            sheet = pieces[members[-1]].source[0]
            ways = [
                (end != wanted, number, end)
                for number, end in at[path[-1][:3]]
                if number in free and pieces[number].source[0] != sheet and (end == wanted or can_turn)
            ]
            if not ways or len(path) + len(paths[min(ways)[1]]) - 1 > MAX_POINTS:
                break
            _, number, end = min(ways)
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
    """A positive ring in stretches, and whether each runs along an old neat line."""
    sides = list(itertools.pairwise(ring))
    edges = [a[3] & b[3] for a, b in sides]
    start = next((n for n in range(len(sides)) if edges[n] != edges[n - 1]), 0)
    turned = zip(edges[start:] + edges[:start], sides[start:] + sides[:start], strict=True)
    stretches = (
        (bits, [side for _, side in own]) for bits, own in itertools.groupby(turned, lambda own: own[0])
    )
    return [(bool(bits), [own[0][0], *(b for _, b in own)]) for bits, own in stretches]


def _join_areas(pieces: Sequence[ElementPiece]) -> Iterator[Joined]:
    """Those whose union would have a hole stay apart: an area of DM has a single ring."""
    rings = [clipping.without_repeats([*path, path[0]]) for path in (piece.path or [] for piece in pieces)]
    ways = [1 if clipping.twice_area(ring) > 0 else -1 for ring in rings]
    chains = [_split_into_chains(ring[::way]) for ring, way in zip(rings, ways, strict=True)]
    waiting: dict[tuple[Place, Place], tuple[int, Path]] = {}
    shared, groups = set(), [{number} for number in range(len(pieces))]
    for number, own in enumerate(chains):
        for chain in [chain for is_on_seam, chain in own if is_on_seam]:
            other, opposite = waiting.get(key := (chain[-1][:3], chain[0][:3]), (number, chain))
            if pieces[other].source[0] == pieces[number].source[0]:
                waiting[key[1], key[0]] = number, chain
                continue
            del waiting[key]
            shared |= {id(chain), id(opposite)}
            merged = groups[number] | groups[other]
            for member in merged:
                groups[member] = merged
    for number, group in enumerate(groups):
        if len(group) > 1 and number == min(group):
            union = clipping.assemble_rings(
                c for n in sorted(group) for _, c in chains[n] if id(c) not in shared
            )
            if len(union) == 1 and len(union[0]) <= MAX_POINTS:
                yield [pieces[member] for member in sorted(group)], union[0][:: ways[number]]


def _merge_headers(members: Sequence[ElementPiece]) -> bytes:
    """The first one's, with the latest dates and any representative point. A date is YYMM."""
    header = bytearray(members[0].header)
    for start in _DATE_COLUMNS:
        dates = (piece.header[start : start + 4] for piece in members)
        header[start : start + 4] = max(dates, key=lambda own: (bool(own.strip(b" 0")), own < b"60", own))
    header[_REPRESENTATIVE_POINT] = max(
        (piece.header[_REPRESENTATIVE_POINT] for piece in members), key=lambda own: bool(own.strip(b" 0"))
    )
    return bytes(header)


def join_pieces(pieces: Sequence[ElementPiece], cell: Cell, lattice: SheetLattice) -> list[ElementPiece]:
    """A joined element takes the place of its first piece."""
    alike: dict[bytes, list[ElementPiece]] = defaultdict(list)
    for piece in pieces:
        if piece.path and not piece.bundle:
            alike[seams.attributes_of(piece.header)].append(piece)
    absorbed = set()
    for attributes, own in alike.items():
        found = _join_areas(own) if own[0].kind == "E1" else _join_lines(own, seams.is_reversible(attributes))
        for (first, *others), path in list(found):
            if others:
                first.header = _merge_headers([first, *others])
                first.set_points(path, cell, lattice)
                absorbed |= set(map(id, others))
    return [piece for piece in pieces if id(piece) not in absorbed]
