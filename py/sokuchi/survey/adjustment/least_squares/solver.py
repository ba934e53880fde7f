"""Solves a network by iterated least squares, and gives its statistics. Variances are a priori (σ0 = 1)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sokuchi.errors import SokuchiError
from sokuchi.result import Floats, Mask
from sokuchi.survey.adjustment.least_squares.datum import choose_pins, rigid_motions
from sokuchi.survey.adjustment.least_squares.equations import Equations, Linearised
from sokuchi.survey.adjustment.least_squares.model import Network, UntiedError, list_names
from sokuchi.survey.adjustment.least_squares.normals import Normals
from sokuchi.survey.adjustment.least_squares.sparse import Factors

MOST_POINTS, MOST_MEASURES = 5_000, 100_000
_MAX_ITERATIONS = 40
_REWEIGHTINGS = 30  # iterations of a fit by least absolute deviations
_CONVERGED_STEP = 1e-6  # metres. The iteration ends when no coordinate changes by this much.
_DIVERGED_STEP = 1e7  # metres. The iteration is abandoned when one changes by this much.
_RESIDUAL_FLOOR = _CONVERGED_STEP / 1e4  # metres added to a residual, so that its weight stays finite
_ROUNDING_SHIFT = _CONVERGED_STEP / 100  # metres. A shift this small is only rounding.
# Metres. A point with a larger deviation is undetermined: rounding can hide a defect, but not its size.
_MAX_POINT_SIGMA = 20.0
_MIN_REDUNDANCY = 1e-4  # a measure with no higher redundancy number is unchecked
_MAX_SEPARATE_MOTIONS = 8  # that are solved for, to name the points of a singular net
_NOTICEABLE_SHIFT = 0.02  # of a point's standard deviation
_DATUM_RANK_TOLERANCE = 1e-7  # the least singular value at which the datum's coordinates stop a motion
_MAX_PIN_MEASURES = 6  # more measures than this make an unknown no better as a pin


def check_size(new_points: int, measures: int) -> None:
    """Raise if a net with this many new points or measures is too large to adjust."""
    if new_points > MOST_POINTS or measures > MOST_MEASURES:
        raise SokuchiError("network.too_large", points=MOST_POINTS, measures=MOST_MEASURES)


def undetermined_error(network: Network, points: Mask) -> SokuchiError:
    """Return the error that names the points in the mask as undetermined."""
    return UntiedError("network.undetermined", names=list_names(network.names_where(points)))


class NotConvergedError(SokuchiError):
    """The iteration did not converge. Other start values may do better."""


@dataclass(frozen=True)
class _Datum:
    """The datum of a free net. The transformation S = I − G·Bᵀ removes its free motions."""

    motions: Floats  # G, the motions that change no measure
    constraints: Floats  # B


def _common_motion(motions: Floats, shifts: Floats, is_coordinate: Mask) -> Floats:
    """Return the shift, rotation and scaling of a free net that most of its points share.

    It is fitted by least absolute deviations. Least squares would spread one point's own shift over the rest.
    """
    design, observed = motions[is_coordinate], shifts[is_coordinate]
    weights = np.ones_like(observed)
    for _ in range(_REWEIGHTINGS):
        amounts = np.linalg.lstsq(design * weights, observed * weights)[0]
        weights = 1 / np.sqrt(np.abs(observed - design @ amounts) + _RESIDUAL_FLOOR)
    common: Floats = motions @ amounts
    return common


class Solver:
    """Solves one network from given start coordinates."""

    def __init__(self, network: Network) -> None:
        check_size(int(network.free.any(axis=1).sum()), len(network.measures))
        self.network, self.equations = network, Equations(network)
        self.normals = Normals(network, self.equations)

    def at(self, coordinates: Floats) -> "Solution":
        """Return the solution at these coordinates without iterating, for the statistics of the geometry.

        Raise if the geometry leaves a point undetermined.
        """
        state = self.equations.start(coordinates)
        linear = self.equations.at(state)
        return Solution(self, coordinates, state, linear, *self._factorise(state, linear.design), rounds=0)

    def solve(self, start: Floats) -> "Solution":
        """Iterate from the start coordinates until they converge, and return the solution.

        Raise UntiedError if a point is undetermined. If the iteration fails otherwise, raise
        NotConvergedError, which names the measure that fits the start worst. A solution that converges is not
        checked for points that are merely too weak: `Solution.check_determined` does that.
        """
        unadjusted, unknown = self.at(start), self.normals.slots
        initial, state = unadjusted.state, unadjusted.state.copy()
        linear, factors, datum = unadjusted.linear, unadjusted.factors, unadjusted.datum
        for rounds in range(1, _MAX_ITERATIONS + 1):
            step = factors.solve(self.normals.right_hand_side(linear.design, -linear.residuals))[:, 0]
            if datum:  # remove the free motions from the whole correction so far
                step -= datum.motions @ (datum.constraints.T @ (state[unknown] - initial[unknown] + step))
            largest = np.abs(step[self.normals.is_coordinate]).max()
            if not largest < _DIVERGED_STEP:
                break
            state[unknown] += step
            try:
                linear = self.equations.at(state)
                if largest < _CONVERGED_STEP:
                    return Solution(self, start, state, linear, factors, datum, rounds)
                factors, datum = self._factorise(state, linear.design)
            except SokuchiError:  # the iteration has reached a degenerate shape
                break
        unadjusted.check_determined()
        sigmas = np.array([measure.sigma for measure in self.network.measures])
        worst = self.network.measures[int(np.abs(unadjusted.residuals / sigmas).argmax())]
        raise NotConvergedError("network.not_converged", names=list_names(worst.ends), worst=worst.title)

    def expand_to_coordinates(self, columns: Floats) -> Floats:
        """Convert a matrix with a row for each unknown to a matrix with a row for each coordinate.

        Fixed coordinates get rows of zeros, and the rows of orientation unknowns are dropped.
        """
        spread = np.zeros((self.network.given.size, columns.shape[1]))
        spread[self.normals.slots[self.normals.is_coordinate]] = columns[self.normals.is_coordinate]
        return spread

    def points_moved_by(self, columns: Floats, least: float = 1e-6) -> Mask:
        """Return a mask of the points that are moved by any of the given motions.

        Each column is a motion, with a shift for each unknown. A shift counts if it is more than `least`
        times the largest coordinate shift in its column.
        """
        shifts = np.abs(self.expand_to_coordinates(columns))
        is_moved: Mask = (
            (shifts > least * shifts.max(axis=0)).reshape(len(self.network.names), -1).any(axis=1)
        )
        return is_moved

    def _factorise(self, state: Floats, design: Floats) -> tuple[Factors, _Datum | None]:
        """Return the factorised normal matrix, and the datum if the net is free.

        A net may move only as a whole, and only if its `datum` names enough coordinates to stop that.
        Otherwise raise an error that names the points that can move.
        """
        network, normals = self.network, self.normals
        motions = rigid_motions(network, self.equations, state, design)[normals.slots]
        datum = None
        if motions.size:
            is_datum = np.zeros(state.size, bool)
            is_datum[: network.given.size] = False if network.datum is None else network.datum.ravel()
            held = motions * is_datum[normals.slots, None]
            if np.linalg.matrix_rank(held, tol=_DATUM_RANK_TOLERANCE) < motions.shape[1]:
                raise undetermined_error(network, self.points_moved_by(motions))
            datum = _Datum(motions, held @ np.linalg.inv(held.T @ held))
        # A pin on a point that is itself loose would make all the others seem so.
        measure_counts = np.bincount(normals.unknown_at[normals.active], minlength=normals.count)
        preference = normals.is_coordinate * np.minimum(measure_counts, _MAX_PIN_MEASURES) ** 2.0
        factors = normals.factors(design, choose_pins(motions, preference))
        if factors.defect:
            raise undetermined_error(network, self.points_moved_by(factors.motions(_MAX_SEPARATE_MOTIONS)))
        return factors, datum


@dataclass
class Solution:
    """A network's state after `rounds` iterations from `start`. Statistics are computed on first use."""

    solver: Solver
    start: Floats
    state: Floats
    linear: Linearised
    factors: Factors
    datum: _Datum | None
    rounds: int

    @property
    def network(self) -> Network:
        return self.solver.network

    @property
    def coordinates(self) -> Floats:
        """Return x, y and z, with a row for each point."""
        return self.state[: self.start.size].reshape(-1, 3)

    @property
    def residuals(self) -> Floats:
        """Return v, computed minus observed, in metres or radians."""
        return self.linear.residuals

    @cached_property
    def weighted_residuals(self) -> Floats:
        """Return P·v."""
        return self.solver.normals.weights.times(self.residuals)

    @property
    def sum_of_squares(self) -> float:
        """Return vᵀPv."""
        return float(self.residuals @ self.weighted_residuals)

    @property
    def freedom(self) -> int:
        """Return the degrees of freedom: measures minus unknowns, plus the datum defect."""
        return (
            self.residuals.size
            - self.solver.normals.count
            + (self.datum.motions.shape[1] if self.datum else 0)
        )

    @property
    def sigma0_ratio(self) -> float:
        """Return the estimated σ0 divided by its prior, or NaN if nothing is redundant."""
        return math.sqrt(self.sum_of_squares / self.freedom) if self.freedom > 0 else math.nan

    @cached_property
    def _inverse(self) -> Floats:
        """Return the inverse of the normal matrix, at the entries of its pattern."""
        return self.factors.inverse()

    @cached_property
    def cofactors(self) -> Floats:
        """Return each point's 3 × 3 cofactor matrix in m², with zeros for fixed coordinates."""
        normals, inverse = self.solver.normals, self._inverse
        if self.datum:  # S·Q·Sᵀ
            g, b = self.datum.motions, self.datum.constraints
            h = self.factors.solve(b)
            rows, columns = normals.pattern.rows, normals.pattern.columns
            inverse = inverse + ((g @ (b.T @ h) - h)[rows] * g[columns] - g[rows] * h[columns]).sum(axis=1)
        blocks = np.zeros(normals.is_pair.shape)
        blocks[normals.is_pair] = inverse[normals.point_entries]
        return blocks

    def check_determined(self) -> None:
        """Raise if a point's standard deviation is so large that the point is in effect undetermined."""
        is_loose = np.abs(np.trace(self.cofactors, axis1=1, axis2=2)) > _MAX_POINT_SIGMA**2
        if is_loose.any():
            raise undetermined_error(self.network, is_loose)

    @cached_property
    def _adjusted_cofactors(self) -> Floats:
        """Return A·Q·Aᵀ, the cofactors of the adjusted measures, at the entries of P."""
        normals = self.solver.normals
        terms = normals.terms.products(self.linear.design) * self._inverse[normals.term_entries]
        return np.bincount(normals.terms.weight, terms, normals.weights.values.size).astype(np.float64)

    @cached_property
    def _redundancy_diagonals(self) -> tuple[Floats, Floats]:
        """Return the diagonals of P·Qvv·P and of P."""
        weights = self.solver.normals.weights
        diagonal = weights.sum_by_measure(weights.values * (weights.first == weights.second))
        absorbed = weights.sum_by_measure(weights.values**2 * self._adjusted_cofactors)
        for measures, entries in weights.runs:
            size = measures.stop - measures.start
            p, m = (
                values[entries].reshape(size, size) for values in (weights.values, self._adjusted_cofactors)
            )
            absorbed[measures] = (p @ m * p).sum(axis=1)
        return diagonal - absorbed, diagonal

    @cached_property
    def redundancies(self) -> Floats:
        """Return each measure's redundancy number.

        This is the fraction, from 0 to 1, of an error in the measure that would show in the residuals.
        """
        shown, whole = self._redundancy_diagonals
        return np.clip(shown / whole, 0, 1)

    @cached_property
    def standardised(self) -> Floats:
        """Return Baarda's w for each measure, or NaN if it is unchecked. Without correlation, w is v/σᵥ."""
        return self.weighted_residuals / np.sqrt(
            np.where(self.redundancies > _MIN_REDUNDANCY, self._redundancy_diagonals[0], np.nan)
        )

    @cached_property
    def unchecked(self) -> Mask:
        """Return a mask of the points that an error in a measure could move without leaving a residual."""
        sigmas = np.array([measure.sigma for measure in self.network.measures])
        uneven = 1 + np.sqrt(np.arange(sigmas.size) + 0.5) % 1  # so that no two errors cancel
        errors = np.where(self.redundancies > _MIN_REDUNDANCY, 0, sigmas * uneven)
        shifts = self.factors.solve(self.solver.normals.right_hand_side(self.linear.design, errors))
        if self.datum:
            shifts -= _common_motion(self.datum.motions, shifts, self.solver.normals.is_coordinate)
        distances = np.sqrt((self.solver.expand_to_coordinates(shifts).reshape(-1, 3) ** 2).sum(axis=1))
        deviations = np.sqrt(np.abs(np.trace(self.cofactors, axis1=1, axis2=2)))
        is_moved: Mask = distances > _NOTICEABLE_SHIFT * deviations + _ROUNDING_SHIFT
        return is_moved
