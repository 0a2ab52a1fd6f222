"""The paper's gain tuning: minimise 15 Lp + Lv + Lf, with each gain from 0.1 to 30."""

import math

import numpy as np
from scipy.optimize import minimize

from quad_reach_avoid.certify.lyapunov import enclosing_set, lyapunov_bounds
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import InitialSet
from quad_reach_avoid.model.vehicle import Vehicle

GAIN_RANGE = (0.1, 30.0)
GAMMA_RANGE = (0.01, 0.99)
# The paper's range and weights suit its own vehicle. They are scaled by these for any other.
PAPER_MASS = 4.34  # kg
PAPER_MOMENT = 0.082  # kg·m², the least
FIRST_GUESSES = ((10, 10, 10, 10), (10, 10, 20, 2), (3, 5, 10, 1))


def published_objective(
    vehicle: Vehicle, gains: Gains, starts: InitialSet, specific_force: float
) -> float:
    bounds = lyapunov_bounds(vehicle, gains, enclosing_set(starts, vehicle, gains), specific_force)
    position, velocity, force = bounds.errors
    return 15 * position + velocity + force * PAPER_MASS / vehicle.mass


def tune_published(vehicle: Vehicle, starts: InitialSet, specific_force: float) -> Gains:
    """Return the best gains found. The search is deterministic."""
    moment = float(np.linalg.eigvalsh(vehicle.inertia)[0])
    scale = np.array([vehicle.mass / PAPER_MASS] * 2 + [moment / PAPER_MOMENT] * 2 + [1, 1])

    def gains_at(logs: Array) -> Gains:
        return Gains(*(float(f"{gain:.6g}") for gain in np.exp(logs) * scale))

    def cost(logs: Array) -> float:
        try:
            objective = published_objective(vehicle, gains_at(logs), starts, specific_force)
        except NotCertified:
            objective = math.inf
        return math.log(min(objective, 1e300))

    ranges = np.log([GAIN_RANGE] * 4 + [GAMMA_RANGE] * 2)
    options = {"adaptive": True, "xatol": 1e-3, "fatol": 1e-6, "maxfev": 1500}
    results = [
        minimize(
            cost, np.log([*guess, 0.5, 0.5]), method="Nelder-Mead", bounds=ranges, options=options
        )
        for guess in FIRST_GUESSES
    ]
    return gains_at(min(results, key=lambda result: result.fun).x)
