"""Finds the datum defect: the motions of a whole net that change no measure, as in a free net.

They are found from the geometry, because in a long net rounding would hide them from the pivots.
"""

import numpy as np

from sokuchi.result import Floats, Integers
from sokuchi.survey.adjustment.least_squares.equations import Equations
from sokuchi.survey.adjustment.least_squares.model import Network

# A motion is free if a metre of it changes the measures by less than this many standard deviations.
_MAX_FREE_RESISTANCE = 1e-5
_FIXED_STIFFNESS = 1e3  # 1/σ of a fixed coordinate, per metre
_RANK_TOLERANCE = 1e-9  # of the largest singular value


def rigid_motions(network: Network, equations: Equations, state: Floats, design: Floats) -> Floats:
    """Return the translations, rotations and scalings that no measure and no fixed point resists.

    Each motion is a column with a row for every slot. There are no columns if the net is fully tied down.
    """
    # The candidates: every shift, rotation and scaling of the used coordinates, on a net of size 1.
    size = network.given.size
    is_used = np.zeros(state.size, bool)
    is_used[equations.slots[equations.uses]] = True
    used = is_used[:size].reshape(-1, 3)
    offsets = np.where(used, state[:size].reshape(-1, 3), np.nan)
    offsets = np.nan_to_num(offsets - np.fmin.reduce(offsets, axis=0))
    extent = max(1.0, float(offsets.max()))
    offsets /= extent
    rotations = [np.cross(axis, offsets) for axis in np.eye(3)[::-1]]  # the one about z is first
    scalings = [offsets * (1, 1, 0), offsets * (0, 0, 1)]
    translations = [np.broadcast_to(axis, offsets.shape) for axis in np.eye(3)]
    fields = [*rotations, *scalings, *translations]
    candidates = np.zeros((state.size, len(fields)))
    candidates[:size] = np.column_stack([(field * used).ravel() for field in fields])
    candidates[size:, 0] = network.turn / extent  # the sets' orientations rotate with the net

    # The free motions are the combinations of candidates that change no measure and no fixed coordinate.
    basis, singular_values, _ = np.linalg.svd(candidates, full_matrices=False)
    basis = basis[:, singular_values > _RANK_TOLERANCE * singular_values[0]]
    sigmas = np.array([measure.sigma for measure in network.measures])
    measure_changes = (design[:, :, None] * basis[equations.slots]).sum(axis=1) / sigmas[:, None]
    fixed_changes = _FIXED_STIFFNESS * basis[:size][~network.free.ravel()]
    padding = np.zeros((basis.shape[1],) * 2)  # so that every combination gets a singular value
    _, resistance, combinations = np.linalg.svd(
        np.vstack([measure_changes, fixed_changes, padding]), full_matrices=False
    )
    motions: Floats = basis @ combinations[resistance < _MAX_FREE_RESISTANCE].T
    return motions


def choose_pins(motions: Floats, preference: Floats) -> Integers:
    """Choose the unknowns to hold still so that a free net cannot move, and return their row indexes.

    `motions` has a column for each free motion and a row for each unknown. One unknown is chosen for each
    motion, favouring unknowns that are far apart and have a high `preference`.
    """
    rest, chosen = motions * preference[:, None], []
    for _ in range(motions.shape[1]):
        chosen.append(int((rest**2).sum(axis=1).argmax()))
        direction = rest[chosen[-1]] / np.linalg.norm(rest[chosen[-1]])
        rest = rest - np.outer(rest @ direction, direction)
    return np.array(chosen, np.intp)
