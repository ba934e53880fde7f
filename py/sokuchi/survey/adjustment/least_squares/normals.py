"""The weight matrix P and the normal matrix AᵀPA, both stored as lists of their non-zero entries."""

from typing import NamedTuple

import numpy as np

from sokuchi.result import Floats, Integers, Mask
from sokuchi.survey.adjustment.least_squares.equations import Equations
from sokuchi.survey.adjustment.least_squares.model import Network
from sokuchi.survey.adjustment.least_squares.sparse import Factors, SparsityPattern


class Weights:
    """The weight matrix P: it has `values` in the rows `first` and the columns `second`.

    The entries of a correlated run of measures form a square, and are stored row by row.
    """

    def __init__(self, network: Network) -> None:
        self._count = len(network.measures)
        is_uncorrelated = np.ones(self._count, bool)
        self.runs: list[tuple[slice, slice]] = []  # each correlated run's measures, and its entries
        parts, entry_count = [], 0
        for start, covariance in network.correlated:
            size = len(covariance)
            members = np.arange(start, start + size)
            is_uncorrelated[members] = False
            parts.append((members.repeat(size), np.tile(members, size), np.linalg.inv(covariance).ravel()))
            self.runs.append((slice(start, start + size), slice(entry_count, entry_count + size**2)))
            entry_count += size**2
        members, sigmas = (
            np.flatnonzero(is_uncorrelated),
            np.array([measure.sigma for measure in network.measures]),
        )
        parts.append((members, members, sigmas[members] ** -2.0))
        self.first, self.second, self.values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))

    def times(self, vector: Floats) -> Floats:
        """Return P·vector."""
        return self.sum_by_measure(self.values * vector[self.second])

    def sum_by_measure(self, entries: Floats) -> Floats:
        """Return the row sums of a sparse matrix shaped like P, whose stored values are `entries`."""
        return np.bincount(self.first, entries, self._count).astype(np.float64)


class Terms(NamedTuple):
    """The indexes of the products aᵢ·pᵢⱼ·aⱼ that add up to a block of AᵀPA.

    `weight` is the entry of P. `left` and `right` are the row and the place of aᵢ and aⱼ in the design
    matrix.
    """

    weight: Integers
    left: tuple[Integers, Integers]
    right: tuple[Integers, Integers]

    @classmethod
    def between(cls, weights: Weights, left: Mask, right: Mask) -> "Terms":
        """Return the terms aᵢ·pᵢⱼ·aⱼ whose aᵢ is selected by `left` and whose aⱼ is selected by `right`.

        Both masks have the shape of the design matrix.
        """
        weight, a, b = np.nonzero(left[weights.first, :, None] & right[weights.second, None, :])
        return cls(weight, (weights.first[weight], a), (weights.second[weight], b))

    def products(self, design: Floats) -> Floats:
        """Return aᵢ·aⱼ for each term, without its weight."""
        return design[self.left] * design[self.right]


class Normals:
    """The structure of the normal equations, which stays the same from one iteration to the next.

    `slots` are the slots that are unknown, and `owner` is the point that each belongs to. For each place in
    the design matrix, `active` says whether it holds an unknown and `unknown_at` says which. `term_entries`
    and `point_entries` locate the terms and the points' 3 × 3 blocks among the entries of `pattern`.
    """

    def __init__(self, network: Network, equations: Equations) -> None:
        self.weights = Weights(network)
        is_unknown = np.concatenate([network.free.ravel(), np.ones(equations.set_stations.size, bool)])
        self.slots = np.flatnonzero(is_unknown)
        self.count = self.slots.size
        self.unknown_at = (np.cumsum(is_unknown) - 1)[equations.slots]
        self.active = equations.uses & is_unknown[equations.slots]
        self.terms = Terms.between(self.weights, self.active, self.active)
        self.is_coordinate = self.slots < network.given.size
        self.owner = np.concatenate([np.arange(network.given.size) // 3, equations.set_stations])[self.slots]

        # The unknown of each point's x, y and z, or -1 where the coordinate is fixed.
        self._by_axis = np.where(network.free, np.cumsum(network.free).reshape(-1, 3) - 1, -1)
        # A point's own unknowns are all coupled, so that the inverse has its whole covariance.
        # `is_pair` marks the cells of each point's 3 × 3 block in which both axes are free.
        self.is_pair = network.free[:, :, None] & network.free[:, None, :]
        # An entry's key is row × count + column.
        within_points = (self._by_axis[:, :, None] * self.count + self._by_axis[:, None, :])[self.is_pair]
        row_keys = self.unknown_at[self.terms.left].astype(np.int64) * self.count
        keys = np.concatenate([row_keys + self.unknown_at[self.terms.right], within_points])
        distinct, entries = np.unique(keys, return_inverse=True)
        self.term_entries, self.point_entries = np.split(entries, [row_keys.size])
        rows, columns = (part.astype(np.intp) for part in np.divmod(distinct, self.count))
        self.pattern = SparsityPattern(rows, columns, self.owner)

    def factors(self, design: Floats, pins: Integers) -> Factors:
        """Assemble and factorise AᵀPA. The unknowns in `pins` get extra weight that holds them in place."""
        products = self.terms.products(design) * self.weights.values[self.terms.weight]
        values = np.bincount(self.term_entries, products, self.pattern.rows.size).astype(np.float64)
        on_diagonal = np.flatnonzero(self.pattern.rows == self.pattern.columns)
        diagonal = values[on_diagonal]
        # x and y get one scale, or a point's weakness would depend on how it lies to the axes.
        horizontal = self._by_axis[(self._by_axis[:, :2] >= 0).all(axis=1), :2]
        diagonal[horizontal] = diagonal[horizontal].max(axis=1, keepdims=True)
        diagonal[diagonal <= 0] = 1
        values[on_diagonal[pins]] += diagonal[pins]
        return Factors(self.pattern, values, diagonal**-0.5)

    def right_hand_side(self, design: Floats, vector: Floats) -> Floats:
        """Return AᵀP·vector as a column."""
        weighted = design * self.weights.times(vector)[:, None]
        total = np.bincount(self.unknown_at[self.active], weighted[self.active], self.count)
        return total.astype(np.float64)[:, None]
