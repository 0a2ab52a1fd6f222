"""Mehrotra's interior-point method for a `Program`, whose normal equations are banded."""

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.curve.program import Program

_ITERATIONS = 40
_TO_BOUNDARY = 0.99


def solve_interior(program: Program, gap: float) -> Array:
    """Return a point whose objective is within about `gap` of the least."""
    size, columns, slopes = len(program.cost), program.columns, program.slopes
    transposed = slopes.transpose(0, 2, 1).copy()
    rough = program.roughness_slopes
    curvature = rough.transpose(0, 2, 1) @ rough
    bending = (program.roughness[:, None] @ rough)[:, 0]
    # Where each entry of a block goes in LAPACK's band storage; the upper half goes to a spare.
    below = columns[:, :, None] - columns[:, None, :]
    bands = int(below.max()) + 1
    places = np.where(below >= 0, columns[:, None, :] * bands + below, size * bands).ravel()

    def gathered(blocks: Array) -> Array:
        return np.asarray(np.bincount(columns.ravel(), blocks.ravel(), size), dtype=np.float64)

    x = np.zeros(size)
    # Each row has room to spare and an overrun, with a price for each; the prices sum to its own.
    room = np.maximum(-program.excess, 0.0) + 0.1
    dual = np.minimum(0.02 / room, program.prices / 2)
    primal = np.array([room, 0.02 / (program.prices - dual)])
    duals = np.array([dual, program.prices - dual])
    for _ in range(_ITERATIONS):
        local = x[columns][..., None]
        mismatch = program.excess + (slopes @ local)[..., 0] + primal[0] - primal[1]
        products = primal * duals
        total = products.sum()
        if total < gap and np.abs(mismatch).max() < gap:
            break
        ratios = primal / duals
        weights = 1 / (ratios[0] + ratios[1])
        blocks = (transposed * weights[:, None]) @ slopes + curvature
        normal = np.bincount(places, blocks.ravel(), size * bands + 1)[:-1].reshape(size, bands).T
        normal[0] += 1e-9 + 1e-13 * normal[0]
        factor, failed = dpbtrf(normal, lower=1, overwrite_ab=1)
        if failed:
            break
        gradient = program.cost + gathered(bending + (curvature @ local)[..., 0])
        wanted = -primal
        for corrector in (False, True):
            shift = mismatch + wanted[0] - wanted[1]
            pull = (transposed @ (duals[0] + weights * shift)[..., None])[..., 0]
            step = dpbtrs(factor, -gradient - gathered(pull), lower=1)[0]
            change = weights * ((slopes @ step[columns][..., None])[..., 0] + shift)
            dual_step = np.array([change, -change])
            primal_step = wanted - ratios * dual_step
            forward = 1 / max(1.0, -(primal_step / primal).min() / _TO_BOUNDARY)
            backward = 1 / max(1.0, -(dual_step / duals).min() / _TO_BOUNDARY)
            if not corrector:
                left = np.vdot(primal + forward * primal_step, duals + backward * dual_step)
                centre = (left / total) ** 3 * total / products.size
                second_order = forward * backward * primal_step * dual_step
                wanted = (centre - second_order) / duals - primal
        x += forward * step
        primal += forward * primal_step
        duals += backward * dual_step
    return x
