"""The ways in which a whole net can move without changing any measure, as a free net does.

They are found from the geometry. In a long net, rounding would hide them from the pivots.
"""

import numpy as np

from sokuchi.result import Floats, Integers
from sokuchi.survey.adjustment.least_squares.equations import Equations
from sokuchi.survey.adjustment.least_squares.model import Network

_MAX_FREE_RESISTANCE = 1e-5  # standard deviations, for a motion of a metre
_FIXED_STIFFNESS = 1e3  # of a fixed coordinate, as 1/σ


def rigid_motions(network: Network, equations: Equations, state: Floats, design: Floats) -> Floats:
    """Columns of all slots: the shifts, turns and scales that neither a measure nor a fixed point resists."""
    size = network.given.size
    is_used = np.zeros(state.size, bool)
    is_used[equations.slots[equations.uses]] = True
    used = is_used[:size].reshape(-1, 3)
    offsets = np.where(used, state[:size].reshape(-1, 3), np.nan)
    offsets = np.nan_to_num(offsets - np.fmin.reduce(offsets, axis=0))
    extent = max(1.0, float(offsets.max()))
    offsets /= extent
    ways = [np.cross(axis, offsets) for axis in np.eye(3)[::-1]] + [offsets * (1, 1, 0), offsets * (0, 0, 1)]
    ways += [np.broadcast_to(axis, offsets.shape) for axis in np.eye(3)]
    every = np.zeros((state.size, len(ways)))
    every[:size] = np.column_stack([(way * used).ravel() for way in ways])
    every[size:, 0] = network.turn / extent  # the sets turn with the net

    basis, lengths, _ = np.linalg.svd(every, full_matrices=False)
    basis = basis[:, lengths > 1e-9 * lengths[0]]
    sigmas = np.array([measure.sigma for measure in network.measures])
    felt = (design[:, :, None] * basis[equations.slots]).sum(axis=1) / sigmas[:, None]
    held = _FIXED_STIFFNESS * basis[:size][~network.free.ravel()]
    padding = np.zeros((basis.shape[1],) * 2)
    _, resistance, mixes = np.linalg.svd(np.vstack([felt, held, padding]), full_matrices=False)
    motions: Floats = basis @ mixes[resistance < _MAX_FREE_RESISTANCE].T
    return motions


def choose_pins(motions: Floats, preference: Floats) -> Integers:
    """Rows that, held still, stop all the motions: far apart, and of high preference."""
    rest, chosen = motions * preference[:, None], []
    for _ in range(motions.shape[1]):
        chosen.append(int((rest**2).sum(axis=1).argmax()))
        way = rest[chosen[-1]] / np.linalg.norm(rest[chosen[-1]])
        rest = rest - np.outer(rest @ way, way)
    return np.array(chosen, np.intp)
