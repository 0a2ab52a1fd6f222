"""The paper's gain tuning: minimise 15 Lp + Lv + Lf, with each gain from 0.1 to 30."""

import math
from dataclasses import replace

import numpy as np

from quad_reach_avoid.certify.published.lyapunov import enclosing_set, lyapunov_bounds
from quad_reach_avoid.certify.published.proof import largest_specific_force, require_ideal
from quad_reach_avoid.certify.route import Tuned
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import InitialSet, Scenario
from quad_reach_avoid.model.vehicle import Vehicle

GAIN_RANGE = (0.1, 30.0)
GAMMA_RANGE = (0.01, 0.99)
# The paper's range and weights suit its own vehicle. They are scaled by these for any other.
PAPER_MASS = 4.34  # kg
PAPER_MOMENT = 0.082  # kg·m², the least
FIRST_GUESSES = ((10, 10, 10, 10), (10, 10, 20, 2), (3, 5, 10, 1))
DEFAULT_ACCELERATION = 1.0  # m/s² on each axis
DEFAULT_YAW_RATE = 1.0  # rad/s
DEFAULT_YAW_ACCELERATION = 2.0  # rad/s²


def complete(scenario: Scenario) -> Scenario:
    """Fill in the limits and gains that the scenario leaves out."""
    require_ideal(scenario)
    limits = scenario.limits
    if limits.specific_force is None and limits.acceleration is None:
        limits = replace(limits, acceleration=np.full(3, DEFAULT_ACCELERATION))
    if scenario.turns and limits.yaw_rate is None:
        limits = replace(limits, yaw_rate=DEFAULT_YAW_RATE)
    if scenario.turns and limits.yaw_acceleration is None:
        limits = replace(limits, yaw_acceleration=DEFAULT_YAW_ACCELERATION)
    gains = scenario.gains or tune_published(
        scenario.vehicle, scenario.initial_set, largest_specific_force(limits)
    )
    return replace(scenario, limits=limits, gains=gains)


def retune(scenario: Scenario, margin: float | None) -> Tuned:
    from quad_reach_avoid.certify.robust.stability import delay_margin

    if margin is not None:
        raise BadInput("--delay-margin: the published method's tuning knows no delay.")
    tuned = complete(replace(scenario, gains=None))
    return Tuned(tuned, delay_margin(tuned.vehicle, tuned.given_gains, tuned.uncertainty), None)


def gentler_limits(scenario: Scenario, peak: float, settled: float) -> None:
    """The paper takes its limits as given."""


def published_objective(
    vehicle: Vehicle, gains: Gains, starts: InitialSet, specific_force: float
) -> float:
    bounds = lyapunov_bounds(vehicle, gains, enclosing_set(starts, vehicle, gains), specific_force)
    position, velocity, force = bounds.errors
    return 15 * position + velocity + force * PAPER_MASS / vehicle.mass


def tune_published(vehicle: Vehicle, starts: InitialSet, specific_force: float) -> Gains:
    """Return the best gains found. The search is deterministic."""
    from scipy.optimize import minimize  # slow to import, and most scenarios give their gains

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
