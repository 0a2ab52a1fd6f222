"""The planner's own convex steps, solved by its banded method, by OSQP and by HiGHS.

python -m benchmarks.planner_solvers
"""

import time
from unittest.mock import patch

import numpy as np
import osqp
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.planning.curve import stepper
from quad_reach_avoid.planning.curve.interior import solve_interior
from quad_reach_avoid.planning.planner import plan

FAR = 2.0  # rows with more room than this are left out for the libraries, in their favour


def as_matrix(program, slopes):
    blocks, rows, width = slopes.shape
    columns = np.repeat(program.columns[:, None], rows, axis=1).ravel()
    starts = np.arange(blocks * rows + 1) * width
    matrix = sparse.csr_matrix(
        (slopes.ravel(), columns, starts), (blocks * rows, len(program.cost))
    )
    return matrix.tocoo().tocsr()  # which sums repeated columns


def as_quadratic(program):
    """Return P, q, A and u, of: minimise ½ xᵀPx + qᵀx where Ax ≤ u."""
    rows, rough = as_matrix(program, program.slopes), as_matrix(program, program.roughness_slopes)
    rows.eliminate_zeros()
    room = -program.excess.ravel()
    kept = (room < FAR) & (np.diff(rows.indptr) > 0)
    return (
        rough.T @ rough,
        program.cost + rough.T @ program.roughness.ravel(),
        rows[kept],
        room[kept],
    )


def by_osqp(curvature, cost, rows, room):
    """Unknowns are a step from the last iterate, so the start at zero is a warm one."""
    solver = osqp.OSQP()
    settings = {"eps_abs": 1e-3, "eps_rel": 0, "max_iter": 10_000, "scaling": 0}  # its best here
    upper, lowest = sparse.triu(curvature, format="csc"), np.full(len(room), -np.inf)
    solver.setup(upper, cost, rows.tocsc(), lowest, room, verbose=False, **settings)
    return solver.solve(raise_error=False).x


def by_highs(_, cost, rows, room):
    """As a linear program: without the smoothing."""
    return milp(cost, constraints=LinearConstraint(rows, ub=room), bounds=Bounds(-10, 10)).x


def main():
    with patch.object(stepper, "solve_interior", wraps=solve_interior) as spy:
        plan(load_scenario("paper"))
    print(
        f"The {spy.call_count} programs of the paper's scenario: CPU ms, and the worst broken row"
    )
    for name, solver in (("banded", None), ("OSQP", by_osqp), ("HiGHS", by_highs)):
        seconds, broken = 0.0, []
        for call in spy.call_args_list:
            *_, rows, room = quadratic = as_quadratic(call.args[0])
            began = time.process_time()
            step = solver(*quadratic) if solver else solve_interior(*call.args)
            seconds += time.process_time() - began
            broken.append(np.inf if step is None else (rows @ step - room).max())
        print(f"{name:8}{seconds * 1e3:8.0f}   " + " ".join(f"{max(b, 0):8.0e}" for b in broken))


if __name__ == "__main__":
    main()
