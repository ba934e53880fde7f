"""Least squares by iteration, and the statistics of the result. Variances are a priori, with σ0 = 1."""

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
_REWEIGHTINGS = 30
_CONVERGED_STEP = 1e-6  # metres
_DIVERGED_STEP = 1e7
_MAX_POINT_SIGMA = 20.0  # metres of standard deviation. Rounding can hide a defect, but not its size.
_MIN_REDUNDANCY = 1e-4  # a redundancy number
_MAX_SEPARATE_MOTIONS = 8


def check_size(new_points: int, measures: int) -> None:
    if new_points > MOST_POINTS or measures > MOST_MEASURES:
        raise SokuchiError("network.too_large", points=MOST_POINTS, measures=MOST_MEASURES)


def undetermined_error(network: Network, points: Mask) -> SokuchiError:
    return UntiedError("network.undetermined", names=list_names(network.names_where(points)))


class NotConvergedError(SokuchiError):
    """Other start values may yet do better."""


@dataclass(frozen=True)
class _Datum:
    """Of a free net: the motions G that change no measure, and B, with which S = I − G·Bᵀ removes them."""

    motions: Floats
    measure: Floats


def _common_motion(motions: Floats, shifts: Floats, is_coordinate: Mask) -> Floats:
    """Return the shift, rotation and scaling of a free net that most of its points share.

    It is fitted by least absolute deviations. Least squares would spread one point's own shift over the rest.
    """
    design, observed = motions[is_coordinate], shifts[is_coordinate]
    weights = np.ones_like(observed)
    for _ in range(_REWEIGHTINGS):
        amounts = np.linalg.lstsq(design * weights, observed * weights)[0]
        weights = 1 / np.sqrt(np.abs(observed - design @ amounts) + _CONVERGED_STEP / 1e4)
    common: Floats = motions @ amounts
    return common


class Solver:
    def __init__(self, network: Network) -> None:
        check_size(int(network.free.any(axis=1).sum()), len(network.measures))
        self.network, self.equations = network, Equations(network)
        self.normals = Normals(network, self.equations)

    def at(self, coordinates: Floats) -> "Solution":
        """Unadjusted. It has the net's geometry, and raises if that fixes no points."""
        state = self.equations.start(coordinates)
        linear = self.equations.at(state)
        return Solution(self, coordinates, state, linear, *self._factorise(state, linear.design), rounds=0)

    def solve(self, start: Floats) -> "Solution":
        unadjusted, unknown = self.at(start), self.normals.slots
        first, state = unadjusted.state, unadjusted.state.copy()
        linear, factors, datum = unadjusted.linear, unadjusted.factors, unadjusted.datum
        for rounds in range(1, _MAX_ITERATIONS + 1):
            step = factors.solve(self.normals.right_hand_side(linear.design, -linear.residuals))[:, 0]
            if datum:
                step -= datum.motions @ (datum.measure.T @ (state[unknown] - first[unknown] + step))
            largest = np.abs(step[self.normals.is_coordinate]).max()
            if not largest < _DIVERGED_STEP:
                break
            state[unknown] += step
            try:
                linear = self.equations.at(state)
                if largest < _CONVERGED_STEP:
                    return Solution(self, start, state, linear, factors, datum, rounds)
                factors, datum = self._factorise(state, linear.design)
            except SokuchiError:  # it has wandered into a shape that is not the net's
                break
        unadjusted.check_determined()
        sigmas = np.array([measure.sigma for measure in self.network.measures])
        worst = self.network.measures[int(np.abs(unadjusted.residuals / sigmas).argmax())]
        raise NotConvergedError("network.not_converged", names=list_names(worst.ends), worst=worst.title)

    def expand_to_coordinates(self, columns: Floats) -> Floats:
        """Columns of unknowns as columns of all coordinates."""
        spread = np.zeros((self.network.given.size, columns.shape[1]))
        spread[self.normals.slots[self.normals.is_coordinate]] = columns[self.normals.is_coordinate]
        return spread

    def points_moved_by(self, columns: Floats, least: float = 1e-6) -> Mask:
        """The points that any column moves by that part of its greatest shift."""
        shifts = np.abs(self.expand_to_coordinates(columns))
        is_moved: Mask = (
            (shifts > least * shifts.max(axis=0)).reshape(len(self.network.names), -1).any(axis=1)
        )
        return is_moved

    def _factorise(self, state: Floats, design: Floats) -> tuple[Factors, _Datum | None]:
        """A net may move only as a whole, and only if coordinates are named to hold it."""
        network, normals = self.network, self.normals
        motions = rigid_motions(network, self.equations, state, design)[normals.slots]
        datum = None
        if motions.size:
            holds = np.zeros(state.size, bool)
            holds[: network.given.size] = False if network.datum is None else network.datum.ravel()
            held = motions * holds[normals.slots, None]
            if np.linalg.matrix_rank(held, tol=1e-7) < motions.shape[1]:
                raise undetermined_error(network, self.points_moved_by(motions))
            datum = _Datum(motions, held @ np.linalg.inv(held.T @ held))
        # A pin on a point that is itself loose would make all the others seem so.
        sighted = np.bincount(normals.unknown_at[normals.active], minlength=normals.count)
        factors = normals.factors(
            design, choose_pins(motions, normals.is_coordinate * np.minimum(sighted, 6) ** 2.0)
        )
        if factors.defect:
            raise undetermined_error(network, self.points_moved_by(factors.motions(_MAX_SEPARATE_MOTIONS)))
        return factors, datum


@dataclass
class Solution:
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
        return self.state[: self.start.size].reshape(-1, 3)

    @property
    def residuals(self) -> Floats:
        return self.linear.residuals

    @cached_property
    def weighted_residuals(self) -> Floats:
        return self.solver.normals.weights.times(self.residuals)

    @property
    def sum_of_squares(self) -> float:
        return float(self.residuals @ self.weighted_residuals)

    @property
    def freedom(self) -> int:
        return (
            self.residuals.size
            - self.solver.normals.count
            + (self.datum.motions.shape[1] if self.datum else 0)
        )

    @property
    def sigma0_ratio(self) -> float:
        """σ0 over its prior; NaN if nothing is redundant."""
        return math.sqrt(self.sum_of_squares / self.freedom) if self.freedom > 0 else math.nan

    @cached_property
    def _inverse(self) -> Floats:
        return self.factors.inverse()

    @cached_property
    def cofactors(self) -> Floats:
        """Each point's 3 × 3, with zeros for what is fixed."""
        normals, inverse = self.solver.normals, self._inverse
        if self.datum:  # S·Q·Sᵀ
            g, b = self.datum.motions, self.datum.measure
            h = self.factors.solve(b)
            rows, columns = normals.pattern.rows, normals.pattern.columns
            inverse = inverse + ((g @ (b.T @ h) - h)[rows] * g[columns] - g[rows] * h[columns]).sum(axis=1)
        blocks = np.zeros(normals.is_pair.shape)
        blocks[normals.is_pair] = inverse[normals.point_entries]
        return blocks

    def check_determined(self) -> None:
        if (is_loose := np.abs(np.trace(self.cofactors, axis1=1, axis2=2)) > _MAX_POINT_SIGMA**2).any():
            raise undetermined_error(self.network, is_loose)

    @cached_property
    def _adjusted_cofactors(self) -> Floats:
        """A·Q·Aᵀ, at the entries of P."""
        normals = self.solver.normals
        terms = normals.terms.products(self.linear.design) * self._inverse[normals.term_entries]
        return np.bincount(normals.terms.weight, terms, normals.weights.values.size).astype(np.float64)

    @cached_property
    def _redundancy_diagonals(self) -> tuple[Floats, Floats]:
        """The diagonals of P·Qvv·P and of P."""
        weights = self.solver.normals.weights
        diagonal = weights.sum_by_measure(weights.values * (weights.first == weights.second))
        absorbed = weights.sum_by_measure(weights.values**2 * self._adjusted_cofactors)
        for measures, entries in weights.runs:
            size = measures.stop - measures.start
            p, m = (own[entries].reshape(size, size) for own in (weights.values, self._adjusted_cofactors))
            absorbed[measures] = (p @ m * p).sum(axis=1)
        return diagonal - absorbed, diagonal

    @cached_property
    def redundancies(self) -> Floats:
        """From 0 to 1: how much of an error in each measure would show in the residuals."""
        shown, whole = self._redundancy_diagonals
        return np.clip(shown / whole, 0, 1)

    @cached_property
    def standardised(self) -> Floats:
        """Baarda's w, which for an uncorrelated measure is v/σᵥ. NaN where nothing checks it."""
        return self.weighted_residuals / np.sqrt(
            np.where(self.redundancies > _MIN_REDUNDANCY, self._redundancy_diagonals[0], np.nan)
        )

    @cached_property
    def unchecked(self) -> Mask:
        """The points that an error could move without leaving a residual."""
        sigmas = np.array([measure.sigma for measure in self.network.measures])
        uneven = 1 + np.sqrt(np.arange(sigmas.size) + 0.5) % 1  # so that no two errors cancel
        errors = np.where(self.redundancies > _MIN_REDUNDANCY, 0, sigmas * uneven)
        shifts = self.factors.solve(self.solver.normals.right_hand_side(self.linear.design, errors))
        if self.datum:
            shifts -= _common_motion(self.datum.motions, shifts, self.solver.normals.is_coordinate)
        distances = np.sqrt((self.solver.expand_to_coordinates(shifts).reshape(-1, 3) ** 2).sum(axis=1))
        deviations = np.sqrt(np.abs(np.trace(self.cofactors, axis1=1, axis2=2)))
        is_moved: Mask = distances > 0.02 * deviations + _CONVERGED_STEP / 100
        return is_moved
