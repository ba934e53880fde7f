"""Finds the likeliest blunder: the measure or known point whose error would best explain the residuals."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from sokuchi.result import Floats
from sokuchi.survey.adjustment.least_squares.model import COMPONENTS, Measure
from sokuchi.survey.adjustment.least_squares.normals import Terms
from sokuchi.survey.adjustment.least_squares.solver import Solution

_FALSE_ALARM_RATE = 0.01  # the share of sound nets in which some measure may reach the critical value
_MIN_CRITICAL_VALUE = 3.29  # Baarda's, for one test at 0.1%
_CRITICAL_VALUE_IF_FAILED = 2.0  # the |w| that suffices in a net that has exceeded a limit
_RIVAL_RATIO = 0.97  # an explanation with more than this part of the largest w² is as good
_MAX_KNOWN_TRIED = 30  # known points that are tested
_RANK_TOLERANCE = 1e-8  # of a known point's largest normal entry. A weaker direction is not determined.
# A baseline is reversed if the cosine between it and its residual is below the first of these, and the
# residual is more than the second as a part of its length.
_REVERSED_COSINE = -0.95
_REVERSED_RESIDUAL_RATIO = 0.1


@dataclass(frozen=True)
class Suspect:
    """The measure that is most likely a blunder, and the other explanations of the residuals."""

    measure: Measure
    standardised: float  # its w
    error: float  # how much too large it seems, in metres or radians
    rivals: list[Measure]  # other measures that would explain the residuals as well
    known: list[str]  # fixed points that would explain them as well, or better
    is_known_likelier: bool  # whether a fixed point explains them significantly better
    is_reversed: bool  # whether it is part of a baseline whose ends seem exchanged


def _is_reversed(solution: Solution, index: int) -> bool:
    """Return whether this measure is part of a baseline whose residual runs straight back along it."""
    measures = solution.network.measures
    if measures[index].kind not in COMPONENTS:
        return False
    first = index - COMPONENTS.index(measures[index].kind)
    vector = np.array([measure.value for measure in measures[first : first + 3]])
    residual = solution.residuals[first : first + 3]
    length, residual_length = math.hypot(*vector), math.hypot(*residual)
    return (
        residual_length > _REVERSED_RESIDUAL_RATIO * length
        and float(vector @ residual) < _REVERSED_COSINE * length * residual_length
    )


def find_suspect(solution: Solution, is_failed: bool) -> Suspect | None:
    """Return the likeliest blunder, or None if no standardised residual is large enough.

    If the net has exceeded a limit (`is_failed`), a |w| of 2 is enough. Otherwise it must reach a critical
    value that grows with the number of measures, and with the scatter of the other residuals. Among measures
    that explain the residuals about equally well, a reversed baseline is preferred.
    """
    w = np.nan_to_num(solution.standardised)
    worst = int(np.abs(w).argmax())
    drop = float(w[worst] ** 2)  # by which vᵀPv would fall without this measure
    critical = max(_MIN_CRITICAL_VALUE, NormalDist().inv_cdf(1 - _FALSE_ALARM_RATE / 2 / w.size))
    # Leaving out a measure costs one degree of freedom.
    variance_of_rest = (solution.sum_of_squares - drop) / max(1, solution.freedom - 1)
    threshold = _CRITICAL_VALUE_IF_FAILED if is_failed else critical * math.sqrt(max(1, 2 * variance_of_rest))
    if drop < threshold**2:
        return None

    by_size = np.argsort(-(w**2), kind="stable").tolist()
    candidates = [index for index in by_size if w[index] ** 2 > _RIVAL_RATIO * drop]
    reversed_candidates = [index for index in candidates if _is_reversed(solution, index)]
    is_reversed = bool(reversed_candidates)
    if is_reversed:
        worst = reversed_candidates[0]

    known_drops = _drops_by_known(solution)
    best_known_drop = max(known_drops.values(), default=0.0)
    # Freeing a known point is counted as two degrees of freedom, those of a position.
    variance_without_known = (solution.sum_of_squares - best_known_drop) / max(1, solution.freedom - 2)
    rival_drop = _RIVAL_RATIO * max(drop, best_known_drop)
    is_known_better = best_known_drop - drop > critical**2 * max(1, variance_without_known)
    measures = solution.network.measures
    return Suspect(
        measure=measures[worst],
        standardised=float(w[worst]),
        error=-float(w[worst] ** 2) / float(solution.weighted_residuals[worst]),
        rivals=[measures[index] for index in candidates if index != worst],
        known=[name for name, fall in known_drops.items() if fall > rival_drop],
        is_known_likelier=not is_reversed and is_known_better,
        is_reversed=is_reversed,
    )


def _drops_by_known(solution: Solution) -> dict[str, float]:
    """Return, by name, how much vᵀPv would fall if a fixed point were set free.

    Only the fixed points on which the residuals pull hardest are tested.
    """
    equations, normals, design = solution.solver.equations, solution.solver.normals, solution.linear.design
    size, is_fixed = solution.start.size, equations.uses & ~normals.active
    sums = np.bincount(
        equations.slots[is_fixed], (design * solution.weighted_residuals[:, None])[is_fixed], size
    )
    pulls = sums.astype(np.float64).reshape(-1, 3)  # AᵀPv at the fixed coordinates
    strongest = np.argsort(-np.abs(pulls).sum(axis=1), kind="stable")[:_MAX_KNOWN_TRIED]
    points = [point for point in strongest.tolist() if pulls[point].any()]
    column_of = np.full(solution.state.size, -1)
    column_of[(3 * np.array(points, np.intp)[:, None] + np.arange(3)).ravel()] = np.arange(3 * len(points))
    columns = column_of[equations.slots]
    is_tried = is_fixed & (columns >= 0)

    def normal_block(terms: Terms, rows: np.ndarray, count: int) -> Floats:
        """Return the block of AᵀPA that has `count` rows, and a column for each tested coordinate."""
        block = np.zeros((count, 3 * len(points)))
        products = terms.products(design) * normals.weights.values[terms.weight]
        np.add.at(block, (rows[terms.left], columns[terms.right]), products)
        return block

    fixed_block = normal_block(Terms.between(normals.weights, is_tried, is_tried), columns, 3 * len(points))
    coupling = normal_block(
        Terms.between(normals.weights, normals.active, is_tried), normals.unknown_at, normals.count
    )
    following = solution.factors.solve(coupling)  # how the unknowns give way to each tested coordinate
    drops = {}
    for number, point in enumerate(points):
        part = slice(3 * number, 3 * number + 3)
        stiffness, directions = np.linalg.eigh(
            fixed_block[part, part] - coupling[:, part].T @ following[:, part]
        )
        is_held = stiffness > _RANK_TOLERANCE * fixed_block[part, part].max()
        drop = ((directions.T @ pulls[point])[is_held] ** 2 / stiffness[is_held]).sum()
        drops[solution.network.names[point]] = float(drop)
    return drops
