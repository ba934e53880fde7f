"""The likeliest blunder: the measure, or the known point, whose error would best explain the residuals."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from sokuchi.result import Floats
from sokuchi.survey.adjustment.least_squares.model import COMPONENTS, Measure
from sokuchi.survey.adjustment.least_squares.normals import Terms
from sokuchi.survey.adjustment.least_squares.solver import Solution

_FALSE_ALARM_RATE = 0.01  # of sound nets
_MIN_CRITICAL_VALUE = 3.29  # Baarda's, for one test at 0.1%
_RIVAL_RATIO = 0.97  # of the largest w²
_MAX_KNOWN_TRIED = 30  # known points
_REVERSED_COSINE = -0.95  # the cosine between a baseline and its residual, if its ends are exchanged
_REVERSED_RESIDUAL_RATIO = 0.1  # of its length


@dataclass(frozen=True)
class Suspect:
    """`error` is how much too large the measure seems. `rivals` would explain the residuals as well.

    `known` are the fixed points that would too, or better if `is_known_likelier`.
    """

    measure: Measure
    standardised: float
    error: float
    rivals: list[Measure]
    known: list[str]
    is_known_likelier: bool
    is_reversed: bool


def _is_reversed(solution: Solution, index: int) -> bool:
    """Whether this is a component of a baseline whose residual runs straight back along it."""
    measures = solution.network.measures
    if measures[index].kind not in COMPONENTS:
        return False
    first = index - COMPONENTS.index(measures[index].kind)
    vector = np.array([own.value for own in measures[first : first + 3]])
    residual = solution.residuals[first : first + 3]
    length, miss = math.hypot(*vector), math.hypot(*residual)
    return (
        miss > _REVERSED_RESIDUAL_RATIO * length
        and float(vector @ residual) < _REVERSED_COSINE * length * miss
    )


def find_suspect(solution: Solution, is_failed: bool) -> Suspect | None:
    """In a net that has failed a limit, any that is significant. In another, only one that stands out."""
    w = np.nan_to_num(solution.standardised)
    worst = int(np.abs(w).argmax())
    drop = float(w[worst] ** 2)  # of vᵀPv, were it left out
    critical = max(_MIN_CRITICAL_VALUE, NormalDist().inv_cdf(1 - _FALSE_ALARM_RATE / 2 / w.size))
    variance_of_rest = (solution.sum_of_squares - drop) / max(1, solution.freedom - 1)
    if drop < (2.0 if is_failed else critical * math.sqrt(max(1, 2 * variance_of_rest))) ** 2:
        return None
    measures = solution.network.measures
    alike = [own for own in np.argsort(-(w**2), kind="stable").tolist() if w[own] ** 2 > _RIVAL_RATIO * drop]
    turned = [own for own in alike if _is_reversed(solution, own)]
    worst, is_reversed = turned[0] if turned else worst, bool(turned)
    drops = _drops_by_known(solution)
    best = max(drops.values(), default=0.0)
    variance_without_known = (solution.sum_of_squares - best) / max(1, solution.freedom - 2)
    return Suspect(
        measures[worst],
        float(w[worst]),
        -float(w[worst] ** 2) / float(solution.weighted_residuals[worst]),
        [measures[own] for own in alike if own != worst],
        [name for name, own in drops.items() if own > _RIVAL_RATIO * max(drop, best)],
        not is_reversed and best - drop > critical**2 * max(1, variance_without_known),
        is_reversed,
    )


def _drops_by_known(solution: Solution) -> dict[str, float]:
    """By how much vᵀPv would fall if each fixed point were set free."""
    equations, normals, design = solution.solver.equations, solution.solver.normals, solution.linear.design
    size, is_fixed = solution.start.size, equations.uses & ~normals.active
    sums = np.bincount(
        equations.slots[is_fixed], (design * solution.weighted_residuals[:, None])[is_fixed], size
    )
    pulls = sums.astype(np.float64).reshape(-1, 3)
    strongest = np.argsort(-np.abs(pulls).sum(axis=1), kind="stable")[:_MAX_KNOWN_TRIED]
    points = [point for point in strongest.tolist() if pulls[point].any()]
    column_of = np.full(solution.state.size, -1)
    column_of[(3 * np.array(points, np.intp)[:, None] + np.arange(3)).ravel()] = np.arange(3 * len(points))
    columns = column_of[equations.slots]
    is_tried = is_fixed & (columns >= 0)

    def normal_block(terms: Terms, rows: np.ndarray, count: int) -> Floats:
        block = np.zeros((count, 3 * len(points)))
        products = terms.products(design) * normals.weights.values[terms.weight]
        np.add.at(block, (rows[terms.left], columns[terms.right]), products)
        return block

    own = normal_block(Terms.between(normals.weights, is_tried, is_tried), columns, 3 * len(points))
    coupling = normal_block(
        Terms.between(normals.weights, normals.active, is_tried), normals.unknown_at, normals.count
    )
    following = solution.factors.solve(coupling)
    drops = {}
    for number, point in enumerate(points):
        part = slice(3 * number, 3 * number + 3)
        stiffness, ways = np.linalg.eigh(own[part, part] - coupling[:, part].T @ following[:, part])
        is_held = stiffness > 1e-8 * own[part, part].max()
        drop = ((ways.T @ pulls[point])[is_held] ** 2 / stiffness[is_held]).sum()
        drops[solution.network.names[point]] = float(drop)
    return drops
