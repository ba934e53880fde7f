"""Sparse normal equations in numpy alone: a multifrontal LDLᵀ, and the inverse where the matrix has entries.

The page has no SciPy and no fast BLAS, so a dense inverse for 1,000 points would take minutes there. Unknowns
are eliminated a point at a time, the one with the fewest neighbours first. The inverse comes from the same
fronts in reverse order (Takahashi's equations).
"""

import heapq
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.result import Floats, Integers

_MAX_WORK = 600_000_000  # the limit on the sum of the fronts' squared sizes
_SINGULAR_PIVOT = 1e-11  # a smaller pivot counts as zero, where the point's diagonal is scaled to 1


@dataclass
class _Front:
    """The dense block in which one point is eliminated."""

    eliminated: Integers  # the point's unknowns
    rest: Integers  # the later unknowns that they are coupled to by then
    entries: Integers  # the matrix's entries that are assembled here
    cells: tuple[Integers, Integers]  # the rows and columns of those entries in the block
    parent: int  # the front that receives the update, or -1
    in_parent: Integers = field(default_factory=lambda: np.empty(0, np.intp))  # where `rest` stands in it


def _group_indexes(labels: Integers, count: int) -> list[Integers]:
    """Return, for each label from 0 to count − 1, the indexes at which it occurs."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels, minlength=count))[:-1])


def _minimum_degree(neighbours: list[set[int]], width: float) -> list[int]:
    """Return the order in which to eliminate the points, always taking one with the fewest neighbours.

    `neighbours` is changed in place: each set is left as it was when its point was eliminated. `width` is the
    mean number of unknowns of a point. Raise if the factorisation would take too much work.
    """
    heap = sorted((len(adjacent), node) for node, adjacent in enumerate(neighbours))
    order: dict[int, None] = {}
    work = 0.0
    while heap:
        degree, node = heapq.heappop(heap)
        if node in order or degree != len(neighbours[node]):
            continue
        order[node] = None
        work += (width * degree) ** 2
        if work > _MAX_WORK:
            raise SokuchiError("network.too_dense")
        for other in neighbours[node]:
            neighbours[other] |= neighbours[node]
            neighbours[other] -= {other, node}
            heapq.heappush(heap, (len(neighbours[other]), other))
    return list(order)


class SparsityPattern:
    """The positions of a symmetric matrix's entries, in both halves, and the fronts that factorise it.

    `owner` gives the point that each unknown belongs to.
    """

    def __init__(self, rows: Integers, columns: Integers, owner: Integers) -> None:
        self.rows, self.columns = rows, columns
        points, nodes = np.unique(owner, return_inverse=True)
        count = points.size
        neighbours: list[set[int]] = [set() for _ in range(count)]
        for key in np.unique(nodes[rows] * count + nodes[columns]).tolist():
            if key // count != key % count:  # the key of two nodes is first × count + second
                neighbours[key // count].add(key % count)
        order = _minimum_degree(neighbours, owner.size / count)
        rank = np.argsort(order)  # each node's position in the order, which is the number of its front
        unknowns = _group_indexes(rank[nodes], count)
        entries = _group_indexes(np.minimum(rank[nodes[rows]], rank[nodes[columns]]), count)

        self.fronts: list[_Front] = []
        children: list[list[_Front]] = [[] for _ in order]
        place = np.zeros(owner.size, np.intp)  # each unknown's row in the front that is being built
        for number, node in enumerate(order):
            later = sorted(rank[list(neighbours[node])].tolist())
            front_unknowns = np.concatenate([unknowns[position] for position in (number, *later)])
            place[front_unknowns] = np.arange(front_unknowns.size)
            for child in children[number]:
                child.in_parent = place[child.rest]
            eliminated, front_entries = unknowns[number], entries[number]
            cells = place[rows[front_entries]], place[columns[front_entries]]
            self.fronts.append(
                _Front(
                    eliminated,
                    front_unknowns[eliminated.size :],
                    front_entries,
                    cells,
                    later[0] if later else -1,
                )
            )
            if later:
                children[later[0]].append(self.fronts[-1])


class Factors:
    """The LDLᵀ factors of a symmetric matrix that has `values` at the entries of a pattern.

    `scale` brings each point's diagonal to about 1, so that a pivot can be judged. Where the matrix is
    singular, the point is pinned in its loose direction, and `defect` counts the pins.
    """

    def __init__(self, pattern: SparsityPattern, values: Floats, scale: Floats) -> None:
        self._pattern, self._scale = pattern, scale
        self._pivots: list[Floats] = []  # inverted
        self._factors: list[Floats] = []
        self._pins: list[tuple[Integers, Floats]] = []  # the unknowns of each pin, and the force on them
        scaled = values * scale[pattern.rows] * scale[pattern.columns]
        waiting: dict[int, Floats] = {}  # fronts that hold their children's updates
        for number, front in enumerate(pattern.fronts):
            size = front.eliminated.size
            block = waiting.pop(number) if number in waiting else self._zero_block(front)
            block[front.cells] += scaled[front.entries]
            self._pivots.append(self._invert_pivot(block[:size, :size], front))
            self._factors.append(self._pivots[-1] @ block[:size, size:])
            if front.parent >= 0:
                if front.parent not in waiting:
                    waiting[front.parent] = self._zero_block(pattern.fronts[front.parent])
                update = block[size:, size:] - block[size:, :size] @ self._factors[-1]
                waiting[front.parent][front.in_parent[:, None], front.in_parent] += update

    @staticmethod
    def _zero_block(front: _Front) -> Floats:
        """Return a square matrix of zeros with a row for each of the front's unknowns."""
        return np.zeros((front.eliminated.size + front.rest.size,) * 2)

    def _invert_pivot(self, pivot: Floats, front: _Front) -> Floats:
        """Return the inverse of a pivot block. Each singular direction is pinned, and recorded in `_pins`."""
        stiffness, directions = np.linalg.eigh(pivot)
        for loose in np.flatnonzero(stiffness < _SINGULAR_PIVOT).tolist():
            self._pins.append((front.eliminated, directions[:, loose] / self._scale[front.eliminated]))
            stiffness[loose] = 1
        inverse: Floats = (directions / stiffness) @ directions.T
        return inverse

    @property
    def defect(self) -> int:
        """Return the rank defect of the matrix."""
        return len(self._pins)

    def motions(self, most: int) -> Floats:
        """Return the motions of the net that change no measure, as up to `most` columns.

        There is a row for each unknown. If there are more motions than columns, several are mixed in one
        column, with unequal weights so that they do not cancel.
        """
        forces = np.zeros((self._scale.size, min(most, self.defect)))
        for number, (unknowns, force) in enumerate(self._pins):
            forces[unknowns, number % most] += force * (1 + number / self.defect)
        return self.solve(forces)

    def solve(self, right: Floats) -> Floats:
        """Return the solution of the equations for each column of `right`."""
        work = right * self._scale[:, None]
        steps = list(zip(self._pattern.fronts, self._pivots, self._factors, strict=True))
        for front, _, factor in steps:
            work[front.rest] -= factor.T @ work[front.eliminated]
        for front, pivot, factor in reversed(steps):
            work[front.eliminated] = pivot @ work[front.eliminated] - factor @ work[front.rest]
        return work * self._scale[:, None]

    def inverse(self) -> Floats:
        """Return the values of the inverse matrix at the pattern's entries."""
        pattern = self._pattern
        found, blocks = np.zeros(pattern.rows.size), dict[int, Floats]()
        # A block is kept only until the last of its children has used it.
        children = Counter(front.parent for front in pattern.fronts)
        for number in reversed(range(len(pattern.fronts))):
            front, factor = pattern.fronts[number], self._factors[number]
            size, block = front.eliminated.size, self._zero_block(front)
            if front.parent >= 0:
                block[size:, size:] = blocks[front.parent][front.in_parent[:, None], front.in_parent]
                children[front.parent] -= 1
                if not children[front.parent]:
                    del blocks[front.parent]
            block[:size, size:] = -factor @ block[size:, size:]
            block[size:, :size] = block[:size, size:].T
            block[:size, :size] = self._pivots[number] - block[:size, size:] @ factor.T
            found[front.entries] = block[front.cells]
            if children[number]:
                blocks[number] = block
        return found * self._scale[pattern.rows] * self._scale[pattern.columns]
