"""The planners' programs solved by OSQP, an alternating direction method of multipliers."""

from typing import Any

import numpy as np
import osqp
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.curve.program import Program

_NEAR = 0.5  # rows with more room than this are left out, until a solution breaks them
_PASSES = 4
_FINEST, _COARSEST = 1e-5, 1e-3  # tolerances
_NARROWING = 0.02  # of a row's scale
_SETTINGS = {
    "verbose": False,
    "eps_rel": 0.0,
    "max_iter": 4_000,
    "adaptive_rho_interval": 50,  # by default it goes by the clock, and plans would differ
}


def solve_admm(program: Program, gap: float) -> Array:
    """Return nearly the best point. Its rows are right to a tenth of `gap`, if OSQP converges."""
    rows, rough = _matrix(program, program.slopes), _matrix(program, program.roughness_slopes)
    curvature = rough.T @ rough + 1e-6 * sparse.eye(len(program.cost))
    cost = program.cost + rough.T @ program.roughness.ravel()
    room, prices = -program.excess.ravel(), program.prices.ravel()
    movable = np.diff(rows.indptr) > 0
    kept, tolerance = movable & (room < _NEAR), float(np.clip(gap / 10, _FINEST, _COARSEST))
    for _ in range(_PASSES):
        step = _minimise(curvature, cost, rows[kept], room[kept], tolerance)
        if step is None:  # it converges far better on hard rows, so only now do they get a price
            priced = sparse.block_diag([curvature, sparse.diags(prices[kept])])
            overrun = sparse.hstack([rows[kept], -sparse.eye(kept.sum())])
            step = _minimise(priced, np.pad(cost, (0, kept.sum())), overrun, room[kept], tolerance)
        step = np.zeros(len(cost)) if step is None else step[: len(cost)]
        left = room - rows @ step
        if not (movable & ~kept & (left < 0)).any():
            break
        kept |= movable & (left < _NEAR)
    assert step is not None
    return step


def feasible_point(rows: LinearConstraint, bounds: Bounds, scales: Array) -> Array | None:
    """Return a point that keeps every row, if OSQP finds one.

    OSQP meets rows only nearly, so each is narrowed by a part of its scale.
    """
    fixed = bounds.lb == bounds.ub
    point = np.where(fixed, bounds.lb, 0.0)
    matrix = sparse.vstack([rows.A, sparse.eye(len(point))], format="csr")
    low, high = np.append(rows.lb, bounds.lb), np.append(rows.ub, bounds.ub)
    scales, free = np.append(scales, (bounds.ub - bounds.lb) / 2), matrix[:, ~fixed]
    kept = (np.diff(free.indptr) > 0) & np.isfinite(scales)
    least, most = ((side - matrix @ point)[kept] / scales[kept] for side in (low, high))
    size, scaled = free.shape[1], sparse.diags(1 / scales[kept]) @ free[kept]
    nothing, tolerance = (sparse.csc_matrix((size, size)), np.zeros(size)), 0.9 * _NARROWING
    found = _minimise(*nothing, scaled, most - _NARROWING, tolerance, least + _NARROWING)
    if found is None:
        return None
    point[~fixed] = found
    return point if np.all((low <= matrix @ point) & (matrix @ point <= high)) else None


def _minimise(
    curvature: Any,
    cost: Array,
    rows: Any,
    most: Array,
    tolerance: float,
    least: Array | None = None,
) -> Array | None:
    """The matrices are sparse. Returns None if the rows conflict."""
    solver = osqp.OSQP()
    solver.setup(
        sparse.csc_matrix(sparse.triu(curvature)),
        cost,
        sparse.csc_matrix(rows),
        np.full(len(most), -np.inf) if least is None else least,
        most,
        eps_abs=tolerance,
        scaling=10 if tolerance <= _FINEST else 0,  # the rows' own units suit a coarse answer
        **_SETTINGS,
    )
    result = solver.solve(raise_error=False)
    failed = "infeasible" in result.info.status or not np.isfinite(result.x).all()
    return None if failed else np.array(result.x)


def _matrix(program: Program, slopes: Array) -> Any:
    blocks, rows, width = slopes.shape
    columns = np.repeat(program.columns[:, None], rows, axis=1).ravel()
    numbers = np.repeat(np.arange(blocks * rows), width)
    shape = blocks * rows, len(program.cost)
    matrix = sparse.csr_matrix((slopes.ravel(), (numbers, columns)), shape)
    matrix.eliminate_zeros()
    return matrix
