"""The solvers of a `Program`, by name."""

from collections.abc import Callable
from typing import TypeAlias

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.curve.interior import solve_interior
from quad_reach_avoid.planning.curve.program import Program

BANDED, OSQP = SOLVERS = ("banded", "osqp")
# Returns a point whose objective is within about the given gap of the least.
Solver: TypeAlias = Callable[[Program, float], Array]


def solver_named(name: str) -> Solver:
    if name == BANDED:
        return solve_interior
    from quad_reach_avoid.planning.curve.admm import solve_admm  # most plans never need OSQP

    return solve_admm
