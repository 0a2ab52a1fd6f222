"""The paper's piecewise Bézier curve, by iterative linear programming (Algorithm 2)."""

import warnings
from math import comb, log, perm

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from quad_reach_avoid.geometry import bezier
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.planning.refusals import GaveUp

DEGREE = 14
FIRST_HORIZON = 10.0  # s
GROWTH = 1.1
MAX_HORIZONS = 60  # that are tried: the last is 277 times the first
_LEAST_SHARE = 0.05  # of the mean leg: a leg of no length would get no time
_LEAST_ENTRY = 1e-8  # of the matrix: HiGHS takes those under 1e-9 for zero
_LARGEST_BOUND = 1e4  # of a row. Long horizons give far larger ones, on which HiGHS stalls
_PIVOTS = 20  # for each unknown, before a horizon counts as too short


def fit_curve(
    waypoints: Array,
    tube: BoxSet,
    end: Box,
    velocity: Array,
    lowest: Array,
    highest: Array,
    by_osqp: bool = False,
) -> tuple[Array, Array]:
    """Return the durations and control points of a C4 curve through the tube, ending at rest.

    Segment i stays in tube[i]. `lowest` and `highest`, of shape (5, 3), limit velocity to crackle.
    """
    lengths = np.linalg.norm(np.diff(waypoints, axis=0), axis=1)
    lengths = np.maximum(lengths, _LEAST_SHARE * lengths.mean() + 1e-12)
    shares = lengths / lengths.mean()
    count, origin = len(shares), waypoints[0]
    # With time in units of the mean duration, only the bounds change from one horizon to the next.
    to_points = _control_point_map(shares)
    orders = [order for order in range(1, 6) if np.isfinite([lowest, highest])[:, order - 1].any()]
    blocks = [to_points] + [_derivative_map(shares, order) @ to_points for order in orders]
    matrix = sparse.kron(sparse.vstack(blocks), sparse.eye(3), format="csc")

    least = np.full((to_points.shape[1], 3), -np.inf)
    most = -least
    least[:5] = most[:5] = least[-5:] = most[-5:] = 0.0
    least[-5], most[-5] = end.min - origin, end.max - origin
    first = _first_attempt(np.clip(origin, end.min, end.max) - origin, lowest, highest)
    for attempt in range(first, first + MAX_HORIZONS):
        unit = FIRST_HORIZON * GROWTH**attempt / count
        least[1] = most[1] = velocity * unit
        if not tube[0].contains(origin + 3 * least[1] * shares[0] / DEGREE):
            raise GaveUp("the start's velocity carries the curve out of the first safe box.")
        sides = []
        for corners, limits in ((tube.min, lowest), (tube.max, highest)):
            rows = [np.repeat(corners - origin, DEGREE + 1, axis=0)]
            rows += [
                np.tile(limits[order - 1] * unit**order, (count * (DEGREE + 1 - order), 1))
                for order in orders
            ]
            sides.append(np.vstack(rows).ravel())
        program = LinearConstraint(matrix, *sides), Bounds(least.ravel(), most.ravel())
        found = _solve_by_osqp(*program, 3 * to_points.shape[0]) if by_osqp else _solve(*program)
        if found is not None:
            unknowns = np.clip(found.reshape(-1, 3), least, most)
            return shares * unit, origin + (to_points @ unknowns).reshape(count, DEGREE + 1, 3)
    raise GaveUp(f"no curve fits the published method's tube in {unit * count:.0f} s.")


def _solve(rows: LinearConstraint, bounds: Bounds) -> Array | None:
    """Return a feasible point, if HiGHS finds one. Near infeasibility it can pivot for ever."""
    size, widest = rows.A.shape[1], np.maximum(np.abs(rows.lb), np.abs(rows.ub))
    scales = np.where(np.isfinite(widest), _LARGEST_BOUND / widest.clip(_LARGEST_BOUND), 1.0)
    if scales.min() < 1:
        rows = LinearConstraint(sparse.diags(scales) @ rows.A, scales * rows.lb, scales * rows.ub)
    options = {"simplex_iteration_limit": _PIVOTS * size}
    with warnings.catch_warnings():  # scipy does not know the option, and passes it on
        warnings.filterwarnings("ignore", "Unrecognized options")
        result = milp(np.zeros(size), constraints=rows, bounds=bounds, options=options)
    return result.x if result.success else None


def _solve_by_osqp(rows: LinearConstraint, bounds: Bounds, places: int) -> Array | None:
    """The first rows keep control points in their boxes, and the rest limit derivatives."""
    from quad_reach_avoid.planning.curve.admm import feasible_point

    scales = np.minimum(-rows.lb, rows.ub)
    scales[:places] = (rows.ub - rows.lb)[:places] / 2
    return feasible_point(rows, bounds, scales)


def _first_attempt(move: Array, lowest: Array, highest: Array) -> int:
    """Skip the horizons in which the limits rule out a move that ends at rest."""
    braking = np.maximum(highest[1], -lowest[1])
    least = np.max([np.abs(move) / highest[0], np.sqrt(2 * np.abs(move) / braking)])
    return int(log(max(least / FIRST_HORIZON, 1.0), GROWTH))


def _control_point_map(shares: Array) -> sparse.csr_matrix:
    """Take position to snap at each junction, and five free points a segment, to control points.

    Neighbours share their junction's five values, so the curve is C4 whatever the solver's error.
    """
    taylor = np.array([[comb(i, k) / perm(DEGREE, k) for k in range(5)] for i in range(5)])
    matrix = sparse.lil_matrix((15 * len(shares), 10 * len(shares) + 5))
    for index, share in enumerate(shares):
        row, column = 15 * index, 10 * index
        matrix[row : row + 5, column : column + 5] = taylor * share ** np.arange(5)
        matrix[row + 5 : row + 10, column + 5 : column + 10] = np.eye(5)
        ending = taylor * (-share) ** np.arange(5)
        matrix[row + 10 : row + 15, column + 10 : column + 15] = ending[::-1]
    # Beside a short segment, the snap gets a larger unit.
    units = np.ones(matrix.shape[1])
    shorter = np.minimum(np.append(shares, np.inf), np.append(np.inf, shares))
    units[4::10] = np.maximum(_LEAST_ENTRY / (taylor[4, 4] * shorter**4), 1.0)
    return sparse.csr_matrix(matrix.tocsr().multiply(units))


def _derivative_map(shares: Array, order: int) -> sparse.csr_matrix:
    differences = bezier.derivative(np.eye(DEGREE + 1), 1.0, order)
    return sparse.kron(sparse.diags(shares**-order), differences, format="csr")
